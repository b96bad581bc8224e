"""The two routes, each a race between the searches over slopes and over selections."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ...numerics.searches import NEGLIGIBLE_AXIS
from ..search import Search
from . import selections, slopes
from .incumbent import Incumbent
from .sums import Simplices, over_zonotope, under_parabola


def over_image(search: Search) -> None:
    """Example 28's class. Under `auto`, give up early where a few axes dominate many others,
    since a search over the ranges of the axes is then faster."""
    _solve(search, over_zonotope(search.problem), briefly=search.options.method == "auto")


def over_conjugate(search: Search) -> None:
    """Example 29's class."""
    _solve(search, under_parabola(search.problem), briefly=False)


def _solve(search: Search, simplices: Simplices | None, briefly: bool) -> None:
    if simplices is None:
        return
    incumbent = Incumbent(search, simplices)
    # The gap that is allowed can shrink as better points are found, which calls for a second run.
    for _ in range(2):
        allowed = search.allowance
        _race(incumbent, _searches(simplices, incumbent, briefly))
        if search.is_closed or search.allowance >= allowed:
            break


def _searches(
    simplices: Simplices, incumbent: Incumbent, briefly: bool
) -> dict[str, Iterator[float]]:
    """The searches that may be the faster one, by route. Each yields ever tighter bounds."""
    if simplices.selections <= selections.LISTED:
        return {"selections": selections.listed(simplices, incumbent)}
    choices, sizes = simplices.choices, simplices.principal[1]
    rank = int((sizes > NEGLIGIBLE_AXIS * sizes[0]).sum())
    dominant = int((sizes > 0.15 * sizes[0]).sum())
    found = {}
    if len(simplices.points) == 2:
        segments = simplices.segments()
        if segments.dimension <= slopes.WIDEST and choices > 3 * segments.dimension:
            found["slopes"] = slopes.search(segments, incumbent)
    if found:
        is_promising = rank > 6 and choices <= 20 * rank
    else:  # Many choices in few dimensions are left to the outer approximation.
        is_promising = choices <= (selections.MOST if rank > 8 else 8 * (rank + 1))
    if is_promising:
        found["selections"] = selections.search(simplices, incumbent)
    is_brief = briefly and rank >= 10 and dominant <= 6
    return {route: islice(bounds, 5 if is_brief else None) for route, bounds in found.items()}


def _race(incumbent: Incumbent, searches: dict[str, Iterator[float]]) -> None:
    """Advance the searches in turn, until one of them ends."""
    search = incumbent.search
    while searches:
        for search.route, bounds in searches.items():
            bound = next(bounds, None)
            if bound is None:
                return
            incumbent.limit(bound)
            if search.is_closed:
                return
            search.tick()
