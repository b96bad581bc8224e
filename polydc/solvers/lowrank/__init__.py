"""Branch and bound over the vertices of a sum of simplices, which are never stored.

Two classes of problems ask for the farthest point of such a sum: a convex quadratic maximised over
a box (Löhne and Wagner's Example 28, where the sum is the image of epi g), and a strictly convex
quadratic less a sum of maxima (Example 29, where it is epi h*). An outer approximation of these
sets has far too many vertices beyond a few dimensions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

from ..model.problem import Problem
from ..search import Search
from . import selections, slopes
from .record import Record
from .sums import Simplices, Zonotope, over_zonotope, parabola, under_parabola


def method(problem: Problem) -> str | None:
    """The algorithm whose vertices can be searched in this way, if there is one."""
    if problem.reverse or problem.convex:
        return None
    if parabola(problem) is not None:
        return "dual"
    return "primal" if Zonotope.under_quadratic(problem) else None


def solve(search: Search, otherwise: Callable[[Search], None]) -> None:
    """Close the gap in this way if the problem and the method allow it, or else `otherwise`."""
    if not is_solved(search):
        otherwise(search)


def is_solved(search: Search, briefly: bool = False) -> bool:
    """Try to close the gap. With `briefly`, give up early where a few axes dominate many others,
    since a search over the ranges of the axes is then faster."""
    problem = search.problem
    kind = method(problem)
    if kind != search.method:
        return False
    simplices = over_zonotope(problem) if kind == "primal" else under_parabola(problem)
    if simplices is None:
        return False
    record = Record(search, simplices)
    # The gap that is allowed can shrink as better points are found, which calls for a second run.
    for _ in range(2):
        allowed = search.allowance
        _race(record, _searches(simplices, record, briefly))
        if search.is_closed or search.allowance >= allowed:
            break
    return search.is_closed


def _searches(simplices: Simplices, record: Record, briefly: bool) -> dict[str, Iterator[float]]:
    """The searches that may be the faster one, by route. Each yields ever tighter bounds."""
    if simplices.selections <= selections.LISTED:
        return {"selections": selections.listed(simplices, record)}
    choices, sizes = simplices.choices, simplices.principal[1]
    rank, dominant = (int((sizes > share * sizes[0]).sum()) for share in (1e-12, 0.15))
    found = {}
    if len(simplices.points) == 2:
        segments = simplices.segments()
        if segments.dimension <= slopes.WIDEST and choices > 3 * segments.dimension:
            found["slopes"] = slopes.search(segments, record)
    if found:
        is_promising = rank > 6 and choices <= 20 * rank
    else:  # Many choices in few dimensions are left to the outer approximation.
        is_promising = choices <= (selections.MOST if rank > 8 else 8 * (rank + 1))
    if is_promising:
        found["selections"] = selections.search(simplices, record)
    is_brief = briefly and rank >= 10 and dominant <= 6
    return {route: islice(bounds, 5 if is_brief else None) for route, bounds in found.items()}


def _race(record: Record, searches: dict[str, Iterator[float]]) -> None:
    """Advance the searches in turn, until one of them ends."""
    search = record.search
    while searches:
        for search.route, bounds in searches.items():
            bound = next(bounds, None)
            if bound is None:
                return
            record.limit(bound)
            if search.is_closed:
                return
            search.tick()
