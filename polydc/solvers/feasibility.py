"""Whether a point that a method found counts as feasible."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..formulas.evaluation import Expression
from ..functions.convex import Difference, Function
from ..numerics import EPS, TINY
from ..numerics.searches import FEASIBILITY, OUTSIDE
from .model.problem import Problem


def admitted(problem: Problem, x: Array) -> Array | None:
    """The point, moved into the region, or None if rounding has put it too far out."""
    x, excess = problem.region.repaired(x, problem.lengths)
    if excess > 0 and excess > OUTSIDE * (problem.reach(x, closely=True) / problem.lengths).min():
        return None
    return x


def violation(problem: Problem, x: Array, enough: float = np.inf) -> float:
    """The worst nonlinear constraint at x, as a multiple of its tolerance. The look ends with the
    first one that is worse than `enough`."""
    worst, source = 0.0, problem.source
    written: list[Function] = [*source.convex, *source.reverse] if source else []
    for constraint in written or [*problem.convex, *problem.reverse]:
        if (excess := constraint.value(x)) > 0:
            worst = max(worst, excess / (_tolerance(constraint, x, problem.reach(x)) or TINY))
            if worst > enough:
                break
    return worst


def _tolerance(constraint: Function, x: Array, reach: Array) -> float:
    """The constraint's own slope counts, not what its g and h have in common."""
    parts = [constraint.g, constraint.h] if isinstance(constraint, Difference) else [constraint]
    heights, slopes = zip(*(part.tangent(x) for part in parts), strict=True)
    net = np.abs(slopes[0] - sum(slopes[1:]))
    if not np.isfinite(net).all():
        return 0.0
    rounding = np.abs(slopes).sum(axis=0) @ np.abs(x) + np.abs(heights).sum()
    if all(part.is_finite for part in parts):
        # Where the slope vanishes, as that of (x - 1)^2 does, only the values show the scale.
        near = x + np.vstack([np.diag(reach)[:8], -reach]) / 1024
        changes = np.abs(constraint.values(near) - (heights[0] - sum(heights[1:])))
        rounding += 1024**2 * changes[np.isfinite(changes)].max(initial=0.0)
    if isinstance(constraint, Expression):
        rounding += abs(constraint.root.const)
    return float(FEASIBILITY * net @ reach + 16 * EPS * rounding)
