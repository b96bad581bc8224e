"""The facilities on a map: new and existing ones, candidates and runners-up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from ..location.problem import Location
from ..result import Result

STAR = {"marker": "*", "ms": 17, "mfc": "#FFD21F", "mec": "black", "mew": 0.9, "ls": ""}
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#7B5EA7", "#8C9A1B", "#8C564B", "#17A2A8", "#E0457B", "#2F3C7E"),
)
"""The first six are Okabe and Ito's, which the colour-blind tell apart."""
_MOST_NUMBERS = 60


def place_colours(location: Location, x: Array | None) -> Array | None:
    """That of each attracting site's facility, if there is a choice."""
    if x is None or not location.plan.shares_places:
        return None
    return np.take(COLOURS, location.ways(x)[0], mode="wrap")


def draw(ax: Any, location: Location, result: Result, runners_up: Sequence[Array]) -> list[Any]:
    """Returns the legend's entries."""
    plan, legend = location.plan, []
    if plan.candidates is not None:
        style = {"marker": "s", "ms": 4.5, "mfc": "none", "mec": "#333333", "mew": 0.7, "ls": ""}
        legend += ax.plot(*plan.candidates.points.T, zorder=6, label="candidate", **style)
    if len(runners_up):
        style = STAR | {"ms": 12, "mfc": "white"}
        legend += ax.plot(*np.array(runners_up).T, zorder=7, label="alternative", **style)
        _number(ax, runners_up, 2)
    if result.x is None:
        return legend
    count = plan.facilities
    label = "best site" if result.status == "optimal" else f"site reached ({result.status})"
    if not plan.shares_places:
        return legend + list(ax.plot(*result.x, zorder=8, label=label, **STAR))
    square = STAR | {"marker": "s", "ms": 9}
    points = np.atleast_2d(result.x)
    legend += ax.plot([], [], label=label, **STAR | {"mfc": "white"})
    if plan.existing is not None:
        points = np.vstack([points, plan.existing.points])
        legend += ax.plot([], [], label="existing facility", **square | {"mfc": "white"})
    for k, point in enumerate(points):
        style = (STAR if k < count else square) | {"mfc": COLOURS[k % len(COLOURS)]}
        ax.plot(*point, zorder=8, **style)
    _number(ax, points, 1)
    return legend


def _number(ax: Any, points: Any, first: int) -> None:
    from matplotlib.patheffects import withStroke

    style = {"textcoords": "offset points", "ha": "right", "weight": "bold", "zorder": 9}
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for number, point in enumerate(points[:_MOST_NUMBERS], first):
        ax.annotate(str(number), point, (-7, 6), path_effects=halo, **style)
