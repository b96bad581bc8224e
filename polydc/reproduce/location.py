"""What Tables 1 and 2 share: Example 25, solved by one algorithm and checked by the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..location.locate import locate
from ..result import Result
from .examples import sites, square
from .experiment import Cell, Settings
from .runner import contradiction

NOTES = (
    "The paper's instances are unpublished, so these are polydc's own, of the same sizes: seeded "
    "sites in a square, each with the l1 or the maximum norm.",
    "Each value is checked against the other algorithm, pruned.",
)


def cells(
    method: str,
    attracting: Sequence[int],
    repelling: Sequence[int],
    published: Sequence[Sequence[float | None]],
) -> list[Cell]:
    """The table with a row for each number of attracting sites."""
    other = "dual" if method == "primal" else "primal"
    return [
        Cell(
            str(attract),
            str(repel),
            {"attracting": attract, "repelling": repel},
            partial(_solve, attract, repel, method),
            {} if seconds is None else {"seconds": seconds},
            check=partial(_compare, attract, repel, other),
        )
        for attract, times in zip(attracting, published, strict=True)
        for repel, seconds in zip(repelling, times, strict=True)
    ]


def _solve(attract: int, repel: int, method: str, settings: Settings) -> Result:
    both = sites(attract, "attract"), sites(repel, "repel")
    return locate(*both, region=square(), method=method, **settings.options)


def _compare(attract: int, repel: int, method: str, ours: Result, settings: Settings) -> str | None:
    other = _solve(attract, repel, method, replace(settings, full=False, engine="auto"))
    if contradiction(other, ours.value, 1e-8):
        return f"the value is {ours.value:.12g}, but the {method} algorithm has {other.value:.12g}"
    return None
