"""A problem as it was written: its formulas, and its constraints sorted by kind."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ...formulas import graph
from ...formulas.constraint import Constraint, excess_of
from ...formulas.evaluation import Evaluation, Expression
from ...formulas.graph import Atom, Linear
from ...formulas.ranges import Ranges
from ...formulas.space import Space
from ...formulas.symbolic import entries_of
from ...formulas.vectors import Spread
from ...functions.polyhedral import Polyhedral
from ...numerics.intervals import INF, Interval
from ...numerics.operations import ABS, MAX, NORM
from ...polyhedra.definition import Definition
from ...polyhedra.polyhedron import Polyhedron, definition_of, polyhedron_of
from ...polyhedra.rows import Rows
from .form_ranges import FormRanges
from .region import Region


class Model:
    """A problem as it was written, for the methods that read formulas.

    `objective` is minimised. `convex` and `reverse` are the formulas, each at most zero, behind
    the problem's constraints of those names. `nonlinear` holds those of the piecewise-linear
    convex constraints too, and `domains` all the rest.
    """

    objective: Expression
    obstacle: str | None = None
    """Why the problem's g is not convex, where a formula has no decomposition."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.lower, self.upper = space.lower.copy(), space.upper.copy()
        self.convex: list[Expression] = []
        self.reverse: list[Expression] = []
        self.nonlinear: list[Linear] = []
        self.borders: list[Atom] = []
        """The roots and logarithms whose domains have curved borders."""
        self._polyhedra: list[Polyhedron] = []
        self.rows: list[Linear] = []
        self._linear: Polyhedron | None = None
        self._form_ranges: FormRanges | None = None

    def expression(self, u: Linear) -> Expression:
        return Expression(u, self.space.n)

    @cached_property
    def atoms(self) -> list[Atom]:
        """Those of the objective and of `nonlinear`, in order, once all constraints are added."""
        return graph.ordered([self.objective.root, *self.nonlinear])

    @cached_property
    def excesses(self) -> Evaluation:
        """`convex` and `reverse` together, once the problem is stated."""
        return Evaluation([c.root for c in (*self.convex, *self.reverse)], self.space.n)

    def add(self, constraint: Constraint | Polyhedron) -> None:
        self._form_ranges = None
        if isinstance(constraint, Polyhedron):
            if (box := definition_of(constraint).box) is None:
                self._polyhedra.append(constraint)
            else:
                self.confine(*box)
            return
        excess, is_equation = excess_of(constraint)
        entries = entries_of(excess)
        for sign in (1.0, -1.0) if is_equation else (1.0,):
            if isinstance(entries, Spread) and entries.scale.all():
                ends, is_upper = -entries.shift / entries.scale, sign * entries.scale > 0
                np.minimum.at(self.upper, entries.ids, np.where(is_upper, ends, INF))
                np.maximum.at(self.lower, entries.ids, np.where(is_upper, -INF, ends))
            else:
                self.require(u * sign for u in entries)

    def confine(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        self._form_ranges = None

    def require(self, excesses: Iterable[Linear]) -> None:
        """Add constraints u <= 0. A bound on a maximum is one on each of its pieces."""
        self._form_ranges = None
        waiting, splits = list(excesses)[::-1], 0
        while waiting:
            u = waiting.pop()
            if pieces := _pieces(u) if splits < 100_000 else []:
                waiting += pieces[::-1]
                splits += len(pieces)
            elif u.atoms:
                self.nonlinear.append(u)
            elif len(u.slope) == 1:
                ((i, c),) = u.slope.items()
                if c > 0:
                    self.upper[i] = min(self.upper[i], -u.const / c)
                else:
                    self.lower[i] = max(self.lower[i], -u.const / c)
            elif u.slope or u.const > 0:
                self.rows.append(u)
                self._linear = None

    @property
    def domains(self) -> list[Polyhedron]:
        if self._linear is None and self.rows:
            self._linear = polyhedron(self.rows, self.space.n)
        others = self._polyhedra + ([self._linear] if self._linear else [])
        bounds = self.lower + 0.0, self.upper + 0.0
        box = polyhedron_of(Definition(self.space.n, box=bounds))
        is_needed = np.isfinite(bounds).any() or not others
        return [box] * bool(is_needed) + others

    def ranges(self) -> Ranges:
        """The ranges over the linear constraints."""
        if self._form_ranges is None and (self.rows or self._polyhedra):
            self._form_ranges = FormRanges(Region(self.domains, self.space.n))
        return Ranges(np.minimum(self.lower, self.upper), self.upper.copy(), self._form_ranges)

    def box_range(self, u: Linear) -> Interval:
        return Ranges(self.lower, self.upper).of(u)


def polyhedron(excesses: Sequence[Linear], n: int) -> Polyhedron:
    """The set on which affine combinations are at most zero."""
    starts, indices, entries = graph.compressed(excesses)
    B = sparse.csr_array((-entries, indices, starts), shape=(len(excesses), n))
    B.sort_indices()
    return polyhedron_of(Rows.plain(B, np.array([u.const for u in excesses], dtype=float)))


def curved_atoms(atoms: list[Atom]) -> set[Atom]:
    """Those of the ordered atoms that are not piecewise linear."""
    curved: set[Atom] = set()
    for atom in atoms:
        is_kink = atom.kind in (ABS, MAX) or isinstance(atom.function, Polyhedral)
        is_kink |= atom.kind == NORM and (atom.p in (1, np.inf) or len(atom.args) == 1)
        if not is_kink or any(child in curved for u in atom.args for child in u.atoms):
            curved.add(atom)
    return curved


def _pieces(u: Linear) -> list[Linear]:
    """Simpler combinations that are all at most zero exactly if u is, or none."""
    if len(u.atoms) != 1:
        return []
    ((atom, c),) = u.atoms.items()
    is_largest = atom.kind == NORM and (atom.p == INF or len(atom.args) == 1)
    if c < 0 or atom.rule != "auto" or not (is_largest or atom.kind in (ABS, MAX)):
        return []
    rest, signs = Linear(u.slope, {}, u.const), (c,) if atom.kind == MAX else (c, -c)
    return [graph.combine([(1.0, rest), (sign, v)]) for v in atom.args for sign in signs]
