"""From formulas and constraints to the `Problem` that the methods take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..errors import InputError
from ..functions.convex import ConvexFunction, DCFunction, constant
from ..functions.formulas import graph, rules
from ..functions.formulas.constraint import Constraint
from ..functions.formulas.formula import Formula
from ..functions.formulas.graph import ABS, LOG, MAX, NORM, POWER, XLOGX, Linear
from ..functions.formulas.intervals import ALL, INF, Interval
from ..functions.formulas.lowering import Lowering
from ..functions.formulas.narrowing import narrowed
from ..functions.formulas.ranges import Ranges
from ..functions.formulas.space import Space
from ..functions.formulas.vectors import Spread
from ..functions.pieces import is_affine
from ..functions.polyhedral import PolyhedralFunction
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from ..polyhedra.rows import Rows
from .extents import Extents
from .problem import Problem
from .region import Region


class Model:
    """A problem as it was written, for the methods that read formulas.

    `objective` is minimised. `convex` and `reverse` are the formulas, each at most zero, behind
    the problem's constraints of those names. `nonlinear` holds those of the piecewise-linear
    convex constraints too, and `domains` all the rest.
    """

    objective: Formula

    def __init__(self, space: Space) -> None:
        self.space = space
        self.lower, self.upper = space.lower.copy(), space.upper.copy()
        self.convex: list[Formula] = []
        self.reverse: list[Formula] = []
        self.nonlinear: list[Linear] = []
        self._polyhedra: list[Polyhedron] = []
        self._rows: list[Linear] = []
        self._extents: Extents | None = None

    def formula(self, u: Linear) -> Formula:
        return Formula(self.space, [u], True)

    def add(self, constraint: Constraint | Polyhedron) -> None:
        self._extents = None
        if isinstance(constraint, Polyhedron):
            if constraint._box is None:
                self._polyhedra.append(constraint)
            else:
                self.confine(*constraint._box)
            return
        entries = constraint._excess._entries
        for sign in (1.0, -1.0) if constraint._is_equation else (1.0,):
            if isinstance(entries, Spread) and entries.scale.all():
                ends, is_upper = -entries.shift / entries.scale, sign * entries.scale > 0
                np.minimum.at(self.upper, entries.ids, np.where(is_upper, ends, INF))
                np.maximum.at(self.lower, entries.ids, np.where(is_upper, -INF, ends))
            else:
                self.require(u * sign for u in entries)

    def confine(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)

    def require(self, excesses: Iterable[Linear]) -> None:
        """Add constraints u <= 0. A bound on a maximum is one on each of its pieces."""
        self._extents = None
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
                self._rows.append(u)

    @property
    def domains(self) -> list[Polyhedron]:
        if self._rows:
            A, consts = graph.matrix(self._rows, self.space.n)
            self._polyhedra.append(Polyhedron._of(Rows.plain(-sparse.csr_array(A), consts)))
            self._rows = []
        box = Polyhedron._blank(self.space.n)
        box._box = self.lower + 0.0, self.upper + 0.0
        is_needed = np.isfinite(box._box).any() or not self._polyhedra
        return [box] * bool(is_needed) + self._polyhedra

    def ranges(self, lower: Array | None = None, upper: Array | None = None) -> Ranges:
        """The ranges over the linear constraints, within a box if one is given."""
        lower = self.lower if lower is None else np.maximum(self.lower, lower)
        upper = self.upper if upper is None else np.minimum(self.upper, upper)
        if self._extents is None and (self._rows or self._polyhedra):
            self._extents = Extents(Region(self.domains, self.space.n))
        return Ranges(np.minimum(lower, upper), upper.copy(), self._extents)

    def decompose(
        self, formula: Formula, lower: Array | None = None, upper: Array | None = None
    ) -> DCFunction:
        """g and h that give the formula at the box's points within the linear constraints."""
        return rules.decompose(formula._root(), self.space, self.ranges(lower, upper))

    def range(
        self, formula: Formula, lower: Array | None = None, upper: Array | None = None
    ) -> Interval:
        return self.ranges(lower, upper).of(formula._root())


def translated(f: Any, constraints: Sequence[Any], sign: int) -> Problem:
    """The problem of minimising sign * f, where f or some of the constraints are formulas."""
    model = modelled(f, constraints, sign)
    try:
        return _problem(model, None if isinstance(f, Formula) else _as_difference(f) * sign)
    except InputError:
        # What is undefined or unbounded does not matter where no point is feasible.
        if Region(model.domains, model.space.n).point is not None:
            raise
    return Problem(_as_difference(constant(model.space.n)), model.domains)


def modelled(f: Any, constraints: Sequence[Any], sign: int) -> Model:
    """The checked arguments, with the constraints that keep all formulas defined."""
    if not isinstance(f, Formula | ConvexFunction | DCFunction):
        raise InputError(
            f"f must be a formula, a convex function or a difference of two, not {type(f).__name__}"
        )
    constraints = [
        c for item in constraints for c in (item if isinstance(item, list | tuple) else [item])
    ]
    formulas = [f, *(c._excess for c in constraints if isinstance(c, Constraint))]
    spaces = {item._space for item in formulas if isinstance(item, Formula)}
    if len(spaces) > 1:
        raise InputError("f and subject_to must come from one call of variables")
    model = Model(spaces.pop() if spaces else Space({"x": f.n}))
    if f.n != model.space.n:
        raise InputError(f"f has {f.n} variables, but subject_to has {model.space.n}")
    for i, item in enumerate(constraints):
        if not isinstance(item, Constraint | Polyhedron):
            raise InputError(
                f"subject_to[{i}] must be a constraint or a Polyhedron, not {type(item).__name__}"
            )
        is_set = isinstance(item, Polyhedron)
        model.add(checked_polyhedron(item, f"subject_to[{i}]", f.n) if is_set else item)
    root = (f if isinstance(f, Formula) else model.formula(graph.constant(0.0)) + f)._root("f")
    model.objective = model.formula(root * sign)
    _keep_defined(model, [root, *model.nonlinear])
    return model


def _as_difference(f: ConvexFunction | DCFunction) -> DCFunction:
    return f if isinstance(f, DCFunction) else DCFunction(f, constant(f.n))


def _keep_defined(model: Model, roots: list[Linear]) -> None:
    """Require that roots and logarithms are not taken of negative numbers."""
    bases = {
        atom.args[0].key: atom.args[0]
        for atom in graph.ordered(roots)
        if atom.kind in (LOG, XLOGX) or (atom.kind == POWER and atom.p % 1)
    }
    if bases:
        lowering = Lowering(model.ranges())
        model.require([-u for u in bases.values() if lowering.span(u)[0] < 0])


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


def _problem(model: Model, given: DCFunction | None) -> Problem:
    if model.nonlinear:
        _narrow(model, model.nonlinear)
    if (model.lower > model.upper).any():
        return Problem(_as_difference(constant(model.space.n)), model.domains)
    f = given or model.decompose(model.objective)
    convex, reverse = [], []
    for u in model.nonlinear:
        formula = model.formula(u)
        parts = model.decompose(formula)
        if not is_affine(parts.h):
            reverse.append(parts)
            model.reverse.append(formula)
        else:
            convex.append(parts.g)
            model.convex += [formula] * (not isinstance(parts.g, PolyhedralFunction))
    problem = Problem(f, model.domains, convex, reverse, source=model)
    if given is None and not problem.h_domains:
        problem.objective = model.objective
    return problem


def _narrow(model: Model, constraints: list[Linear]) -> None:
    """Add the box that the constraints imply, a little wider, so that it touches nothing."""
    ranges = model.ranges()
    box = narrowed([*constraints, *model._rows], ranges)
    if box is None:
        model.require([graph.constant(1.0)])
        return
    with np.errstate(invalid="ignore"):
        width = box[1] - box[0]
    lower, upper = (
        end
        + sign
        * np.where(np.isfinite(end), np.minimum(width, np.abs(end)) / 64 + np.abs(end) * 1e-9, 0.0)
        for sign, end in zip((-1, 1), box, strict=True)
    )
    model.confine(lower, upper)
