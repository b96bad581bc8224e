"""From formulas and constraints to the `Problem` that the methods take."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ... import _arrays as arrays
from ...errors import InputError
from ...formulas import graph, rules
from ...formulas.constraint import Constraint, excess_of
from ...formulas.evaluation import Expression
from ...formulas.formula import Formula
from ...formulas.graph import Linear
from ...formulas.lowering import Lowering, needed_signs
from ...formulas.parts import Boxed, Curved
from ...formulas.printing import written
from ...formulas.recording import recorded
from ...formulas.space import Space
from ...formulas.spelling import spelled
from ...formulas.symbolic import root_of, space_of
from ...formulas.vectors import Spread
from ...functions.calculus import split
from ...functions.convex import Difference
from ...functions.interface import (
    ConvexFunction,
    DCFunction,
    as_difference,
    unwrapped,
)
from ...functions.pieces import constant, is_affine
from ...functions.polyhedral import Polyhedral
from ...functions.quadratic import Squares
from ...numerics import EPS, intervals
from ...numerics.cones import CROSSING
from ...numerics.operations import APPLIED
from ...polyhedra.polyhedron import Polyhedron, checked_polyhedron
from .bounding import derive_bounds, narrow, wants_bounds
from .problem import Problem
from .region import Region
from .written import Model


def translated(
    f: Any,
    constraints: Sequence[Any],
    sign: int,
    as_written: Callable[[Model], Problem | None] | None = None,
) -> Problem:
    """The problem of minimising sign * f, where f or some of the constraints are formulas.

    `as_written` may state it for a route that needs no g and h, which saves finding them.
    """
    model = modelled(f, constraints, sign)
    if as_written and isinstance(f, Formula) and (direct := as_written(model)):
        return direct
    given = None if isinstance(f, Formula) else as_difference(f).signed(sign)
    if model.nonlinear:
        narrow(model, model.nonlinear)
    if (model.lower <= model.upper).all() and wants_bounds(model):
        derive_bounds(model, is_needed=False)
    first: InputError | None = None
    for is_last in False, True:
        try:
            if (model.lower <= model.upper).all():
                return _problem(model, given, is_last, is_last and as_written is not None)
        except InputError as error:
            # What is undefined or unbounded does not matter where no point is feasible.
            if Region(model.domains, model.space.n).point is None:
                break
            if is_last and isinstance(error, rules.Pole) and isinstance(first, rules.Pole):
                raise first from None  # It shows the range that the user knows.
            if is_last or not isinstance(error, rules.NeedsBounds):
                raise
            first = error
            derive_bounds(model, is_needed=True)
    return Problem.of(Difference(constant(model.space.n), constant(model.space.n)), model.domains)


def as_objective(f: Any, constraints: Sequence[Any]) -> Any:
    """f itself, or for a number the constant function of the constraints' variables."""
    if isinstance(f, np.ndarray) and f.size == 1:
        f = f.item()
    if not isinstance(f, Real) or isinstance(f, bool):
        return f
    value, flat = arrays.scalar(f, "f"), _flat(constraints)
    for item in flat:
        if isinstance(item, Constraint):
            return Formula(space_of(excess_of(item)[0]), [graph.constant(value)], ())
    for item in flat:
        if isinstance(item, Polyhedron):
            return Formula(Space({"x": (item.n,)}), [graph.constant(value)], ())
    raise InputError("f is a number, so subject_to needs a constraint that shows the variables")


def _flat(constraints: Sequence[Any]) -> list[Any]:
    groups = (item if isinstance(item, list | tuple) else [item] for item in constraints)
    return [c for group in groups for c in group]


def space_of_problem(f: Any, constraints: Sequence[Any]) -> Space:
    """The variables that the arguments share."""
    if not isinstance(f, Formula | ConvexFunction | DCFunction):
        raise InputError(
            f"f must be a formula, a convex function or a difference of two, not {type(f).__name__}"
        )
    formulas = [f, *(excess_of(c)[0] for c in _flat(constraints) if isinstance(c, Constraint))]
    spaces = {space_of(item) for item in formulas if isinstance(item, Formula)}
    if len(spaces) > 1:
        raise InputError("f and subject_to must come from one call of variables")
    return spaces.pop() if spaces else Space({"x": (f.n,)})


def checked_arguments(f: Any, constraints: Sequence[Any]) -> tuple[Space, list[Any]]:
    """The variables that the arguments share, and the constraints in one flat list."""
    space, constraints = space_of_problem(f, constraints), _flat(constraints)
    if f.n != space.n:
        raise InputError(f"f has {f.n} variables, but subject_to has {space.n}")
    for i, item in enumerate(constraints):
        if not isinstance(item, Constraint | Polyhedron):
            raise InputError(
                f"subject_to[{i}] must be a constraint or a Polyhedron, not {type(item).__name__}"
            )
        if isinstance(item, Polyhedron):
            checked_polyhedron(item, f"subject_to[{i}]", f.n)
    return space, constraints


def modelled(f: Any, constraints: Sequence[Any], sign: int) -> Model:
    """The checked arguments, with the constraints that keep all formulas defined."""
    space, constraints = checked_arguments(f, constraints)
    model = Model(space)
    for item in constraints:
        model.add(item)
    if isinstance(f, Formula):
        root = root_of(f, "f")
    else:
        root = spelled(unwrapped(f), Spread.whole(f.n), f.n)
    model.objective = model.expression(root * sign)
    _keep_defined(model, [root, *model.nonlinear])
    _pin(model)
    model.nonlinear = [u for u in model.nonlinear if not _is_met_by_pins(model, u)]
    return model


def _pin(model: Model) -> None:
    """Bounds that are worked out from different rows may cross by rounding alone. Join them."""
    space, is_crossed = model.space, model.lower > model.upper
    lower, upper = model.lower[is_crossed], model.upper[is_crossed]
    widths = np.nan_to_num((space.upper - space.lower)[is_crossed], posinf=0.0)
    is_near = lower - upper <= CROSSING * np.maximum(np.abs(upper), np.minimum(widths, 1.0))
    pinned = np.flatnonzero(is_crossed)[is_near & np.isfinite(upper)]
    pins = np.clip(model.upper, space.lower, space.upper)
    model.lower[pinned] = model.upper[pinned] = pins[pinned]


def _is_met_by_pins(model: Model, u: Linear) -> bool:
    """Whether u <= 0 holds up to rounding, where no variable of u can move. Its decomposition
    would be a constant, which rounding may leave positive."""
    is_free = model.lower != model.upper
    if is_free.all() or is_free[graph.variables_of([u])].any():
        return False
    x, excess = np.where(is_free, 0.0, model.lower), model.expression(u)
    return excess.value(x) <= 16 * EPS * (excess.size(x) + abs(u.const)) < np.inf


def _keep_defined(model: Model, roots: list[Linear]) -> None:
    """Require that roots and logarithms are not taken of negative numbers."""
    for atom in graph.ordered(roots):
        if needed_signs(atom) == (1.0,):
            (u,) = atom.args
            # The box alone settles an affine argument, as a row too many costs less than two LPs.
            span = Lowering(model.ranges()).span(u, [1.0]) if u.atoms else model.box_range(u)
            if span[0] < 0:
                model.require([-u])
                model.borders += [atom] * bool(u.atoms)


def _problem(model: Model, given: Difference | None, is_last: bool, is_lenient: bool) -> Problem:
    """With `is_last`, no more bounds are to come. With `is_lenient`, a formula that needs more
    stands as it is written, for the routes that branch on ranges without an end."""
    model.convex, model.reverse, convex, reverse = [], [], [], []
    for u in model.nonlinear:
        formula = model.expression(u)
        parts = _decomposed(model, formula, is_last, is_lenient)
        if not is_affine(parts.h) or model.obstacle:
            reverse.append(parts)
            model.reverse.append(formula)
        else:
            convex.append(parts.g)
            model.convex += [formula] * (not isinstance(parts.g, Polyhedral))
    f = given or _decomposed(model, model.objective, is_last, is_lenient)
    if given is None and not (is_last and (reverse or model.obstacle)):
        try:
            _check_growth(model, f)
        except rules.NeedsBounds as error:
            if not (is_lenient and _is_spelled(model)):
                raise
            model.obstacle = str(error)
    return Problem.of(f, model.domains, convex, reverse, model, None if given else model.objective)


def _decomposed(model: Model, formula: Expression, is_last: bool, is_lenient: bool) -> Difference:
    """The formula's g and h. If it has none, it stands as g itself, and the model says so."""
    try:
        parts = rules.decompose(formula.root, model.space, model.ranges())
        for atom in model.borders:
            curved = [term for term in parts.h.terms() if isinstance(term, Curved)]
            if any(a.floor and a.origin is atom for term in curved for a in term.evaluation.atoms):
                (text,) = written([atom.linear], model.space.name)
                raise rules.NotDC(f"h holds {text:.80}, which is undefined beyond a curved border")
    except rules.NeedsBounds as error:
        if not (is_last and isinstance(error, rules.NotDC)) and not (
            is_lenient and _is_spelled(model)
        ):
            raise
        model.obstacle = str(error)
        whole = Boxed(formula.root, model.lower, model.upper)
        return Difference(whole, constant(model.space.n))
    return parts


def _is_spelled(model: Model) -> bool:
    """Whether every function has a closed form."""
    tape = recorded(model.objective.root, model.nonlinear, model.lower, model.upper)
    return not (tape.nodes[:, 0] == APPLIED).any()


def _check_growth(model: Model, f: Difference) -> None:
    """Raise `NeedsBounds` unless the methods can compare g and h far out. They can if h grows at
    most linearly, or if nothing but quadratics grows faster."""
    g, h = split(f.g)[1], split(f.h)[1]
    curved = [t for t in g + h if isinstance(t, Curved) and not isinstance(t, Polyhedral)]
    if not curved:
        return
    ranges = model.ranges()
    for i in np.flatnonzero(np.isinf(model.upper - model.lower)).tolist():
        ends = [sign for sign, end in ((-1, model.lower[i]), (1, model.upper[i])) if np.isinf(end)]
        D = np.outer(ends, np.eye(1, f.n, i))
        rates = {term: term.recession(D) for term in g + h if isinstance(term, Curved | Squares)}
        steep = [term for term, rate in rates.items() if not (rate < np.inf).all()]
        is_unknown = any(np.isnan(rate).any() for rate in rates.values())
        is_race = any(term in h for term in steep) and any(term in curved for term in steep)
        if (is_unknown or is_race) and not intervals.is_bounded(span := ranges.form({i: 1.0})):
            raise rules.needs_bounds("comparing the growth of g and h", model.space.name(i), span)
