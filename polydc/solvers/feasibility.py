"""Whether a point that a method found counts as feasible."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..formulas.blur import is_blurred_at
from ..formulas.evaluation import Evaluation, Expression
from ..functions.convex import Difference, Function
from ..numerics import EPS, TINY
from ..numerics.searches import (
    BESIDE_POLE,
    CURVED_GAP,
    FAR_REACH,
    FEASIBILITY,
    OUTSIDE,
    WIDEST_MISS,
)
from .model.problem import Problem

_MOST_STEPPED = 200


def admitted(problem: Problem, x: Array) -> Array | None:
    """The point, moved into the region, or None if rounding has put it too far out."""
    x, excess = problem.region.repaired(x, problem.lengths)
    if excess > 0 and excess > OUTSIDE * (problem.reach(x, closely=True) / problem.lengths).min():
        return None
    return x


def is_trusted(problem: Problem, x: Array, value: float) -> bool:
    """Whether the objective's value at a feasible point means anything."""
    return not (_is_lost_in_rounding(problem, x, value) or _is_astride_a_pole(problem, x))


def _is_lost_in_rounding(problem: Problem, x: Array, value: float) -> bool:
    """Whether x has followed a fading term so far out that the objective's terms, or the
    coordinates, cancel. Its value could be anything, and its rounding would excuse any gap."""
    if (moderate := problem.drawn_in(x)) is None or not problem.has_fading_terms:
        return False
    f = problem.objective
    if 256 * EPS * f.size(x) > CURVED_GAP * (abs(value) + FAR_REACH * f.size(moderate)):
        return True
    far, near = (_levers(f, x, at) for at in (x, moderate))
    return 16 * EPS * far > CURVED_GAP * (abs(value) + near / 100)


def _is_astride_a_pole(problem: Problem, x: Array) -> bool:
    """Whether a denominator is so near zero that the constraints' tolerance decides its sign, or
    rounding the quotient."""
    if problem.fading.at_poles and problem.tape is not None and is_blurred_at(problem.tape, x):
        return True
    for denominator in problem.fading.crossings:
        with np.errstate(all="ignore"):
            value, slope = denominator.tangent(x)
            size = abs(denominator.root.const) + np.abs(slope) @ (np.abs(x) + problem.reach(x))
        if abs(value) <= FEASIBILITY * size < np.inf:
            return True
    return False


def value_error(problem: Problem, x: Array) -> float:
    """The rounding in the objective's value, of which a formula's linear terms have their part."""
    return 16 * EPS * (problem.objective.size(x) + problem.objective.linear_size(x))


def split_error(problem: Problem, x: Array) -> float:
    """The rounding in g - h, where its terms dwarf those of the formula that they make up."""
    parts = problem.g, problem.h, problem.given.g, problem.given.h
    if problem.obstacle or not all(part.is_explicit for part in parts):
        return 0.0
    with np.errstate(all="ignore"):
        sizes = [part.size(x) for part in parts]
    # What a presolve has cancelled has left its rounding behind.
    error = 4 * EPS * max(sum(sizes[:2]), sum(sizes[2:]))
    return error if 16 * value_error(problem, x) < error < np.inf else 0.0


def violation(problem: Problem, x: Array, enough: float = np.inf) -> float:
    """The worst nonlinear constraint at x, as a multiple of its tolerance. The look ends with the
    first one that is worse than `enough`."""
    source = problem.source
    written: list[Expression] = [*source.convex, *source.reverse] if source else []
    constraints: Sequence[Function] = written or [*problem.convex, *problem.reverse]
    if not constraints:
        return 0.0
    worst, moderate, reach = 0.0, problem.drawn_in(x), problem.reach(x)
    if source and len(written) > 1 and moderate is None and source.excesses.is_finite:
        shares = _rough_shares(source.excesses, x, reach)
        worst = float(shares[shares <= 1].max(initial=0.0))
        constraints = [written[k] for k in np.flatnonzero(~(shares <= 1))]
    for constraint in constraints:
        if np.isnan(excess := constraint.value(x)):
            return np.inf
        if excess > 0:
            tolerance = _tolerance(constraint, x, reach)
            if moderate is not None and isinstance(constraint, Expression) and constraint.is_finite:
                usual = _tolerance(constraint, moderate, problem.reach(moderate))
                tolerance = min(tolerance, np.nan_to_num(usual) + _share_of_terms(constraint, x))
            is_loose = tolerance > BESIDE_POLE and problem.has_fading_terms
            if is_loose and isinstance(constraint, Expression):
                tolerance = min(tolerance, BESIDE_POLE + 10 * _share_of_terms(constraint, x))
            if tolerance > WIDEST_MISS and isinstance(constraint, Expression):
                tolerance = min(tolerance, _widest_miss(constraint, x))
            worst = max(worst, excess / (tolerance or TINY))
            if worst > enough:
                break
    return worst


def linear_terms(function: Function, x: Array) -> float:
    """The sum of |slope * x| over the variables in which the slope is finite."""
    return _levers(function, x, x)


def _levers(function: Function, x: Array, arms: Array) -> float:
    if isinstance(function, Difference):
        return _levers(function.g, x, arms) + _levers(function.h, x, arms)
    if not function.has_slopes:
        return 0.0
    with np.errstate(all="ignore"):
        terms = np.abs(function.tangent(x)[1] * arms)
    return float(terms[np.isfinite(terms)].sum())


def _share_of_terms(constraint: Expression, x: Array) -> float:
    """What a formula may miss by for the size of its own terms at x."""
    terms = constraint.size(x) + abs(constraint.root.const) + linear_terms(constraint, x)
    return FEASIBILITY * terms if terms < np.inf else 0.0


def _widest_miss(constraint: Expression, x: Array) -> float:
    """Across a narrow valley, a point can be very near a constraint and still miss it by much."""
    terms = max(1.0, constraint.size(x) + abs(constraint.root.const))
    change = FAR_REACH * linear_terms(constraint, x)
    if change > terms and len(x) <= _MOST_STEPPED:
        # At the foot of a root, the tangent is far steeper than any step shows.
        steps = FAR_REACH * np.diag(x)
        moves = np.abs(constraint.values(x + np.vstack([steps, -steps])) - constraint.value(x))
        change = min(change, float(np.nansum(np.fmax(*moves.reshape(2, -1)))))
    return WIDEST_MISS * (terms + 10 * change)


def _rough_shares(excesses: Evaluation, x: Array, reach: Array) -> Array:
    """Each excess over the part of its tolerance that values show. That settles most equations."""
    values = excesses.values(np.vstack([x, _around(x, reach)]))
    with np.errstate(all="ignore"):
        shares = values[0] / (16 * EPS * _rounding(values[1:], values[0]))
    return np.where(values[0] <= 0, 0.0, np.where(values[0] > BESIDE_POLE, np.inf, shares))


def _around(x: Array, reach: Array) -> Array:
    return x + np.vstack([np.diag(reach)[:8], -reach]) / 1024


def _rounding(around: Array, value: Array | float) -> Array:
    with np.errstate(invalid="ignore"):
        changes = np.abs(around - value)
    return 1024**2 * np.where(np.isfinite(changes), changes, 0.0).max(axis=0)


def _tolerance(constraint: Function, x: Array, reach: Array) -> float:
    """The constraint's own slope counts, not what its g and h have in common."""
    parts = [constraint.g, constraint.h] if isinstance(constraint, Difference) else [constraint]
    heights, given = zip(*(part.tangent(x) for part in parts), strict=True)
    # A variable at the foot of a root excuses nothing, but the others still do.
    slopes = np.where(np.isfinite(given).all(axis=0), given, 0.0)
    net = np.abs(slopes[0] - sum(slopes[1:]))
    with np.errstate(over="ignore"):
        rounding = np.abs(slopes).sum(axis=0) @ np.abs(x) + np.abs(heights).sum()
    if all(part.is_finite for part in parts):
        # Where the slope vanishes, as that of (x - 1)^2 does, only the values show the scale.
        rounding += _rounding(constraint.values(_around(x, reach)), heights[0] - sum(heights[1:]))
    if isinstance(constraint, Expression):
        rounding += abs(constraint.root.const)
    return float(FEASIBILITY * net @ reach + 16 * EPS * rounding) if rounding < np.inf else 0.0
