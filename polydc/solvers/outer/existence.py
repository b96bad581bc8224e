"""Whether a minimum exists, which Löhne and Wagner assume and Proposition 8 characterises."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array, dense
from ...errors import AccuracyError, InputError
from ...formulas.rules import NeedsBounds
from ...functions.convex import Convex
from ...functions.pieces import is_affine
from ...functions.quadratic import Squares
from ...numerics.approximations import CLEAR_BEND, CLEARLY_CONCAVE, CLEARLY_STEEPER, OUTSIDE_H, TIE
from ...numerics.functions import OTHER_ENTRIES
from ...polyhedra.polyhedron import definition_of
from ..model.problem import Problem
from ..search import Infeasible, Search, Unbounded
from .interior import interior_point
from .level import settle_tie
from .subproblem import subproblem

_FAR = 4096.0
"""A black box is probed this many lengths away for its rate of growth."""
_SHARES = 0.25 ** np.arange(40)
_MOST_SAMPLED = 1000
"""Finding the middle of a region takes two points, and perhaps two LPs, for each variable."""


def begin(search: Search) -> None:
    """Find a first feasible point, and make sure that h is finite wherever g is."""
    problem = search.problem
    if search.has_begun:
        return
    if problem.point is None:
        raise Infeasible
    for function in problem.g, *problem.convex:
        if not function.has_slopes:
            raise InputError("an OracleFunction in g or in a constraint needs a subgradient")
    if problem.convex:
        search.anchor = interior_point(search)
    if problem.fading.is_extreme:
        search.anchor = _off_poles(problem, search.start)
        _check_poles(search)
    for domain in problem.h_domains:
        rows = definition_of(domain).rows
        if rows.is_plain:
            _check_inside(search, dense(rows.B), rows.c)
        else:
            found = domain.inequalities()
            A = np.vstack([found.A_ub, found.A_eq, -found.A_eq])
            _check_inside(search, -A, -np.concatenate([found.b_ub, found.b_eq, -found.b_eq]))
    search.has_begun = True
    search.offer(search.start[None])
    if search.x is not None and not problem.is_free.any():
        search.raise_bound(search.value)
    if search.x is not None and is_affine(problem.g) and is_affine(problem.h):
        ours, theirs = (part.tangents(search.x[None])[1] for part in (problem.g, problem.h))
        if (ours == theirs).all():  # Any feasible point will do.
            search.raise_bound(search.value)


def _off_poles(problem: Problem, x: Array) -> Array:
    """A first point may lie on a wall, where g can be infinite or nearly so. This is the lowest
    one on the way to the middle of the region that keeps its room in the convex constraints."""
    if problem.n > _MOST_SAMPLED and (not problem.convex or np.isfinite(problem.g.value(x))):
        return x
    Y = x + np.outer([*_SHARES, 0.0], problem.domain.samples(problem.lengths)[0] - x)
    with np.errstate(all="ignore"):
        for constraint in problem.convex:
            Y = np.vstack([Y[constraint.values(Y) <= constraint.value(x) / 2], x])
        heights = problem.g.values(Y)
    if problem.convex and not np.isfinite(heights).any():
        raise AccuracyError("the convex constraints leave too little room beside a pole")
    return Y[heights.argmin()]


def _check_poles(search: Search) -> None:
    """Where h has a pole at a bound, no tangent or chord of it gives a bound."""
    problem = search.problem
    assert problem.source is not None
    if problem.obstacle or not problem.fades:
        return
    held = problem.fading.variables
    for side, end in enumerate((problem.source.lower, problem.source.upper)):
        for j in held[np.isfinite(end[held])]:
            x = np.where(np.arange(problem.n) == j, end, search.start)
            with np.errstate(all="ignore"):
                if problem.h.value(x) < np.inf:
                    continue
                search.offer_any(x)
            if abs(problem.domain.bounds[side][j] - end[j]) <= OUTSIDE_H * problem.lengths[j]:
                raise AccuracyError(f"h has a pole at a bound of {problem.name(j)}")


def _check_inside(search: Search, B: Array, c: Array) -> None:
    problem = search.problem
    if problem.reverse:
        raise InputError("with non-convex constraints, h must be finite everywhere")
    oracle = subproblem(search)
    for row, limit in zip(B, c, strict=True):
        answer = oracle.extreme(row)
        x = answer.x
        if answer.ray is not None:
            room = abs(row @ x - limit) + np.abs(row) @ problem.lengths
            x = x + answer.ray * (2 * room / -(row @ answer.ray))
        if row @ x - limit < -OUTSIDE_H * (
            np.abs(row) @ (np.abs(x) + OTHER_ENTRIES * problem.reach(x))
        ):
            raise Unbounded(x, np.zeros(problem.n), "h is +inf at the feasible point x")


def rates(search: Search, function: Convex, origin: Array, D: Array) -> Array:
    """A function's recession along directions that are about one of the problem's lengths long.

    Where only values are known, a secant far out stands in for it, and the result says so.
    """
    found = function.recession(D)
    for i in np.flatnonzero(np.isnan(found)):
        search.note("a minimum was assumed to exist: far out, the OracleFunction was only probed")
        try:
            with np.errstate(all="ignore"):
                near, far = function.values(origin + np.outer([_FAR, 2 * _FAR], D[i]))
        except OverflowError:
            near = far = np.inf
        found[i] = (far - near) / _FAR if far < np.inf else np.inf
    return found


def check_direction(search: Search, d: Array, unit: float = 0.0) -> None:
    """Raise `Unbounded` if h outgrows g along d, a direction that no constraint blocks.

    `unit` is the size of a change in the objective over one length.
    """
    problem, x = search.problem, search.start
    if not d.any():
        raise AccuracyError("rounding left a ray that moves no variable")
    d = d / np.abs(d / problem.lengths).max()
    if not problem.region.recedes(d, problem.lengths):
        raise AccuracyError("the bounds are too wide for floating point to tell them from none")
    own, other = (rates(search, part, x, d[None])[0] for part in (problem.g, problem.h))
    if own == other == np.inf:
        _check_curvature(search, d)
    elif own < other == np.inf and _is_nearly_straight(problem, d):
        raise AccuracyError("h bends so little along a feasible direction that rounding hides it")
    elif own < other and other - own > TIE * (abs(own) + unit):
        raise Unbounded(x, d)
    else:
        settle_tie(search, d)


def _is_nearly_straight(problem: Problem, d: Array) -> bool:
    """Whether h outgrows every line along d only by a bend that an error in d could explain."""
    for term in problem.h.terms():
        if isinstance(term, Squares):
            F = term.F
            if (np.abs(F @ d) > CLEAR_BEND * (abs(F) @ problem.lengths)).any():
                return False
        elif not term.recession(d[None])[0] < np.inf:
            return False
    return True


def _check_curvature(search: Search, d: Array) -> None:
    """Both parts outgrow every linear function along d. Quadratics can still be compared."""
    problem = search.problem
    for way in d, *_concave_axes(problem):
        own, other = (_bend(part, way) for part in (problem.g, problem.h))
        if own < other * (1 - CLEARLY_STEEPER):
            raise Unbounded(search.start, way)
    raise needs_bounds(problem, d)


def _bend(function: Convex, d: Array) -> float:
    """The factor of t^2 along d, or NaN if a term that is no quadratic outgrows every line."""
    steep = [term for term in function.terms() if not term.recession(d[None])[0] < np.inf]
    return sum(t.curvature(d[None])[0] if isinstance(t, Squares) else np.nan for t in steep)


def _concave_axes(problem: Problem) -> list[Array]:
    """The feasible directions among the principal axes along which the quadratic terms fall."""
    if problem.convex or problem.n > 1000:
        return []
    Q, lengths = np.zeros((problem.n, problem.n)), problem.lengths
    for sign, part in (1, problem.g), (-1, problem.h):
        Q += sign * sum(term.Q for term in part.terms() if isinstance(term, Squares))
    sizes, axes = np.linalg.eigh(Q * lengths * lengths[:, None])
    ways = axes.T[sizes < -CLEARLY_CONCAVE * np.abs(sizes).max()] * lengths
    region = problem.region
    is_known = region.box is not None or definition_of(region.polyhedron).rows.is_plain
    return [d for d in (*ways, *-ways) if is_known and region.recedes(d, lengths)]


def needs_bounds(problem: Problem, d: Array) -> InputError:
    j = int(np.abs(d).argmax())
    name = problem.name(j)
    direction = np.round(d / np.abs(d).max(), 6) + 0.0
    shown = direction.tolist() if len(d) <= 8 else f"mainly of {name}"
    return NeedsBounds(
        f"the feasible set is unbounded in the direction {shown}, along which both g and h grow "
        "faster than linearly, so no bound can be proven; add bounds on the "
        f"variables, first on {name}"
    )
