"""Where a formula's slopes fade or grow without end, which methods by tangents cannot follow."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.evaluation import Expression
from ...formulas.graph import Atom, Linear
from ...formulas.ranges import Ranges
from ...numerics import intervals
from ...numerics.operations import EXP, LOG, POWER, QUOTIENT
from ...numerics.searches import NEAR_POLE, SLOPE_SPREAD
from .written import Model


class Fading:
    """The terms such as log x, exp x, 1 / x and roots, and what the model's box makes of them."""

    def __init__(self, model: Model | None) -> None:
        self._model = model
        self.terms = [
            atom
            for atom in (model.atoms if model else [])
            if atom.kind in (LOG, EXP, QUOTIENT) or (atom.kind == POWER and atom.p < 1)
        ]

    @cached_property
    def in_open_terms(self) -> Array:
        """The terms' variables that lack a bound."""
        return open_variables(self._model, [atom.linear for atom in self.terms])

    @cached_property
    def loosens_without_end(self) -> bool:
        """Whether a convex constraint has such a term, whose faded slope an LP takes for zero."""
        roots = [constraint.root for constraint in self._model.convex] if self._model else []
        held = set(graph.ordered(roots)).intersection(self.terms)
        return len(open_variables(self._model, [atom.linear for atom in held])) > 0

    @cached_property
    def endless(self) -> Array:
        """Those, and the ones without a bound in a curved border, such as a parabola."""
        curved = self._model.convex if self._model else []
        borders = open_variables(self._model, [constraint.root for constraint in curved])
        return np.union1d(self.in_open_terms, borders)

    @cached_property
    def variables(self) -> Array:
        """Those, and the variables of the terms that are infinite at the border of the box."""
        poles = [a.linear for a, (low, high) in self._spans if _has_pole(a) and low <= 0 <= high]
        return np.union1d(self.endless, np.array(graph.variables_of(poles), dtype=int))

    @cached_property
    def is_extreme(self) -> bool:
        """Whether a term's slopes, or a border's, span more magnitudes than an LP resolves."""
        return bool(len(self.variables)) or any(_spreads(*pair) for pair in self._spans)

    @cached_property
    def weight_of_logarithms(self) -> float:
        """In the objective. Even at a value of zero, each has the rounding of its argument."""
        atoms = self._model.objective.root.atoms if self._model and self.terms else {}
        return sum(abs(weight) for atom, weight in atoms.items() if atom.kind == LOG)

    @cached_property
    def crossings(self) -> list[Expression]:
        """The denominators whose sign the box does not keep."""
        return [
            self._model.expression(atom.args[-1])
            for atom, (low, high) in self._spans
            if self._model and (atom.kind == QUOTIENT or atom.p < 0) and low < 0 < high
        ]

    @cached_property
    def at_poles(self) -> list[int]:
        """The variables of the denominators and logarithms that the box lets come near zero."""
        near = (atom for atom, span in self._spans if intervals.absolute(span)[0] < NEAR_POLE)
        return graph.variables_of([atom.args[-1] for atom in near if _has_pole(atom)])

    @cached_property
    def _spans(self) -> list[tuple[Atom, intervals.Interval]]:
        if self._model is None or not self.terms:
            return []
        ranges = Ranges(self._model.lower, self._model.upper)
        return [(atom, ranges.of(atom.args[-1])) for atom in self.terms]


def _has_pole(atom: Atom) -> bool:
    return atom.kind in (LOG, QUOTIENT) or atom.p < 0


def _spreads(atom: Atom, span: intervals.Interval) -> bool:
    inner = atom.args[-1].atoms
    if atom.p == 0.5 and inner and all(term.is_quadratic for term in inner):
        return False  # That is a norm, written out.
    if atom.kind == EXP:
        return span[1] - span[0] > np.log(SLOPE_SPREAD)
    near, far = intervals.absolute(span)
    degree = {LOG: 0.0, QUOTIENT: -1.0}.get(atom.kind, atom.p)
    return far > near * SLOPE_SPREAD ** min(1 / (1 - degree), 2.0)


def open_variables(model: Model | None, roots: list[Linear]) -> Array:
    """Those of these formulas that lack a bound."""
    is_open = np.isinf(model.upper - model.lower) if model and roots else np.zeros(0, bool)
    held = np.array(graph.variables_of(roots) if is_open.any() else [], dtype=int)
    return held[is_open[held]]
