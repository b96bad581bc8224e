"""The DC algorithm of Pham Dinh Tao, the local search that the trees and the partitions share."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..model.problem import Problem
from ..outer.subproblem import subproblem
from ..search import Search, Unbounded

_BOOSTS = 2.0 ** np.arange(1, 14)


def descend(search: Search, x: Array, most_steps: float = math.inf) -> None:
    """Offer x, and the points that follow from it while they gain more than the allowed gap.

    A step replaces h by its tangent, and solves the convex problem that remains. With constraints
    that are not convex, or without tangents of h, there is no such step.
    """
    problem, last, steps = search.problem, math.inf, 0
    search.offer(x[None])
    if problem.reverse or not problem.h.has_slopes:
        return
    while steps < most_steps and not search.is_closed:
        search.budget.check_time()
        slope = problem.h.tangent(x)[1]
        answer = subproblem(search).minimise(slope, search.allowance)
        if answer.ray is not None:
            raise Unbounded(search.start, answer.ray)
        x, value = _boosted(problem, x, answer.x)
        search.offer(x[None])
        if not value < last - search.allowance:
            return
        last, steps = value, steps + 1


def _boosted(problem: Problem, x: Array, target: Array) -> tuple[Array, float]:
    """The best point on the ray from x through the target, and its value.

    Curvature that g and h have in common keeps a step short, so longer ones are tried (Aragón
    Artacho, Fleming and Vuong, 2018). That is done where clipping keeps them feasible.
    """
    points, box = target[None], problem.domain.box
    if box is not None and not problem.convex and not problem.g_is_polyhedral:
        points = np.vstack([points, np.clip(x + np.outer(_BOOSTS, target - x), *box)])
    values = np.nan_to_num(problem.objective.values(points), nan=math.inf, posinf=math.inf)
    return points[values.argmin()], float(values.min())
