"""The trade-off between attraction and repulsion, alone or beside its map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.study import Study
from ..formats.text import PathLike
from ..location.tradeoff import Tradeoff
from . import map_labels
from .canvas import GREEN, drawing
from .facility_marks import STAR
from .maps import MAP_SIZE, draw_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = 12
_MEASURES = {
    "distance": "repulsion: weighted distance to repelling sites",
    "nuisance": "repulsion: minus the nuisance",
    "least distance": "least distance to a repelling site",
}


def plot_tradeoff(front: Tradeoff, path: PathLike | None = None, *, ax: Any = None) -> Figure:
    """Draw each site's repulsion against its attraction, with its number and first weight.

    The picture is saved to `path` if that is given, and drawn into `ax` if that is.
    """
    if ax is not None:
        _draw(ax, front, None)
        return ax.figure
    with drawing(path, (7, 5.5)) as figure:
        _draw(figure.add_subplot(), front, None)
    return figure


def plot_report(study: Study, path: PathLike) -> None:
    """The map, with the trade-off beside it if there is one."""
    location, result, front = study.location, study.result, study.tradeoff
    others = [other.x for other in study.alternatives[1:] if other.x is not None]
    choices = others, study.near_best, study.table.projection
    if front is None or not front.sites:
        with drawing(path, MAP_SIZE) as figure:
            draw_map(figure.add_subplot(), location, result, study.unit, (), *choices)
        return
    with drawing(path, (MAP_SIZE[0] + 5.5, MAP_SIZE[1])) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[MAP_SIZE[0], 5.5])
        totals = None if result.x is None else np.array(location.account(result.x))
        numbered = _numbered(front)
        marks = [
            (str(k + 1) * (k in numbered), point)
            for k, site in enumerate(front.sites)
            for point in np.atleast_2d(site.x)
        ]
        _draw(right, front, totals)
        draw_map(left, location, result, study.unit, marks, *choices)


def _totals(front: Tradeoff) -> Any:
    return np.array([(site.attraction, site.repulsion) for site in front.sites]).reshape(-1, 2)


def _numbered(front: Tradeoff) -> list[int]:
    """The sites that get a label: all if they are few, or else some at even distances."""
    if len(front.sites) <= _LABELS:
        return list(range(len(front.sites)))
    totals = _totals(front)
    steps = np.hypot(*(np.diff(totals, axis=0) / np.ptp(totals, axis=0)).T)
    along = np.concatenate([[0], np.cumsum(steps)])
    wanted = np.linspace(0, along[-1], _LABELS)
    return sorted({int(k) for k in np.abs(along - wanted[:, None]).argmin(axis=1)})


def _draw(ax: Any, front: Tradeoff, best: Any) -> None:
    totals = _totals(front)
    ax.plot(*totals.T, color="#999999", lw=0.8, ls="-" if front.exact else ":")
    ax.plot(*totals.T, marker="D", ms=5, mfc=GREEN, mec="#00543D", mew=0.4, ls="")
    if best is not None:
        ax.plot(*best, **STAR)
    ax.set(
        title="The best sites, by the weight of repulsion",
        xlabel="attraction: weighted distance to attracting sites (less is better)",
        ylabel=f"{_MEASURES[front.measure]} (more is better)",
    )
    ax.set_box_aspect(1)
    ax.margins(0.12)
    ax.grid(color="#E5E5E5", lw=0.5)
    ax.set_axisbelow(True)
    labels = []
    for k in _numbered(front):
        site = front.sites[k]
        word = "from" if site.weight_to > site.weight_from else "at"
        text = f"{k + 1}: {word} {site.weight_from:.3g}"
        labels.append(map_labels.Label(text, totals[k], "#00694C"))
    map_labels.place(ax, labels, best, totals, corners=[(1.6, -1), (-1.6, 1)])
