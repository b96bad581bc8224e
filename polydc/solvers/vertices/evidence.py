"""What turns a list of vertices in floating point into a proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...numerics import EPS
from ...numerics.approximations import (
    FINEST_CHECKED_DETAIL,
    FINEST_DETAIL,
    NEARLY_LEAST,
    NO_NORMAL,
    VERTEX_ERROR,
)
from ...numerics.frame import rounding
from ..outer.existence import check_direction, rates
from ..outer.level import keeps_up, settle_tie
from ..outer.minimisers import Minimiser
from ..outer.pruned import close_up
from ..search import Search

_BLOCK = 64
"""The vertices between two looks at the limits and the callback."""


def along_a_path(points: Array) -> Array:
    """The points' indices in an order that keeps neighbours together, which saves LPs pivots."""
    from scipy.spatial import cKDTree

    return cKDTree(points, leafsize=1).indices


def report(search: Search, order: Array) -> Iterator[Array]:
    """The indices in blocks, each counted and followed by a look at the limits."""
    for start in range(0, len(order), _BLOCK):
        yield (block := order[start : start + _BLOCK])
        search.iterations += len(block)
        search.tick()


def check_directions(search: Search, directions: Array) -> None:
    """Raise `Unbounded` if r - h(x) falls along one of these directions (x, r) of epi g."""
    problem = search.problem
    unit = search.variation(search.start, problem.lengths)[1]
    for direction in directions:
        length = np.abs(direction[:-1] / problem.lengths).max()
        is_upward = not length or 0 < length * unit <= NO_NORMAL * abs(direction[-1])
        if is_upward:
            continue
        d, rate = direction[:-1] / length, direction[-1] / length
        needed = rates(search, problem.h, search.start, d[None])[0]
        if not keeps_up(rate, needed, unit, True, partial(settle_tie, search, d)):
            check_direction(search, d, unit)
            raise AccuracyError("a direction of the epigraph is not confirmed by g itself")


def conclude(
    search: Search,
    heights: Array,
    scores: Array,
    solution: Callable[[int], Minimiser],
    is_dual: bool = False,
) -> None:
    """Offer the point of the best vertex, and take its score as the bound.

    `solution` gives a vertex's point, whose value less a slack is at most its exact score. The
    lowest scores are raised to that, since they carry the rounding of the vertices.
    """
    problem = search.problem
    scores = scores - 16 * EPS * (np.abs(heights) + np.abs(heights - scores))
    is_exact = search.options.engine == "cdd"
    spread = float(np.ptp(heights)) if is_dual and not is_exact else 0.0
    whole = max(search.variation(search.start, problem.lengths)[1], spread)
    # Far from the origin, the rounding of the coordinates outweighs the algorithm's own error.
    blur = (rounding(search.start[None]) / problem.lengths)[problem.is_free].max(initial=0.0)
    error = 0.0 if is_exact else max(VERTEX_ERROR, float(blur))
    scores -= error * whole
    ceiling, least = scores.min() + max(NEARLY_LEAST, 4 * error) * whole, np.inf
    for j in scores.argsort().tolist():
        is_settled = search.x is not None and scores[j] >= search.value
        if is_settled or scores[j] > ceiling:
            least = min(least, scores[j])
            break
        for _ in range(2):  # The accuracy that is needed depends on the value that is found.
            answer = solution(j)
            x = problem.region.repaired(answer.x, problem.lengths)[0]
            search.offer(x[None])
            if answer.slack <= search.allowance / 2:
                break
        value = problem.objective.value(x) - answer.slack
        least = min(least, max(scores[j], value) if value <= ceiling else scores[j])
        search.budget.check_time()
    check_heights(search, spread)
    if search.x is not None and (is_exact or _resolves(search, search.x)):
        search.raise_bound(float(least - 8 * EPS * abs(least)))


def check_heights(search: Search, spread: float) -> None:
    """Raise `AccuracyError` if the vertices of epi h* lie this far apart in height.

    A piece of h that is far from active has a vertex far up, beside which the others may merge.
    """
    whole = search.variation(search.start, search.problem.lengths)[1] if spread else 0.0
    if 0 < whole < FINEST_CHECKED_DETAIL * spread:
        raise AccuracyError("a piece of h lies so far below the others that it blurs the vertices")


def remote_blur(search: Search, X: Array) -> float:
    """How far the rounding of remote vertices of epi g may move the scores of the near ones.

    An enumeration resolves vertices relative to the whole set, which a remote kink or wall
    stretches. Raises `AccuracyError` if the near ones may have merged.
    """
    problem = search.problem
    stretch = (np.abs(X - search.start) / problem.lengths)[:, problem.is_free].max(initial=0.0)
    if FINEST_CHECKED_DETAIL * stretch > 1:
        raise AccuracyError("a kink of g lies so far from the others that it blurs the vertices")
    if stretch <= 2:  # The vertices lie within the problem's own lengths.
        return 0.0
    return float(EPS * stretch * search.variation(search.start, problem.lengths)[1])


def _resolves(search: Search, x: Array) -> bool:
    """Whether Benson's algorithm tells the vertices around x apart."""
    return _is_precise(search) or search.problem.detail(x) >= FINEST_CHECKED_DETAIL


def _is_precise(search: Search) -> bool:
    """Whether the errors of the vertices are within the tolerance."""
    whole = search.variation(search.start, search.problem.lengths)[1]
    return VERTEX_ERROR * whole <= search.allowance


def take_least_score(search: Search, least: float) -> None:
    """Raise the bound to the least score of all vertices, unless their errors may hide too much.

    An enumeration resolves vertices relative to the whole set. That can be too coarse for the
    tolerance, as in a generous box.
    """
    if search.x is not None and (_is_precise(search) or close_up(search)[1] >= FINEST_DETAIL):
        search.raise_bound(least - 8 * EPS * abs(least))
