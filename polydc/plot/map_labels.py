"""A map's names, placed so that none covers another, and its scale."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from ..location.problem import Location
from .canvas import literal

_CORNERS = [(1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1.6), (0, -1.6), (2.2, 0), (-2.2, 0)]


class Label(NamedTuple):
    text: str
    point: Array
    colour: str


def chosen(location: Location, x: Array | None, marks: Sequence[tuple[str, Array]]) -> list[Label]:
    """In order of importance: the place nearest to the answer, the marks, the heaviest sites."""
    nearest = [] if x is None else [p for at in np.atleast_2d(x) for p in location.nearest(at, 1)]
    labels = [Label(place.name, place.point, "black") for place in nearest]
    labels += [Label(text, point, "#00694C") for text, point in marks if text]
    shown = {place.name for place in nearest}
    for sites, count, colour in (location.attract, 10, "#00436A"), (location.repel, 6, "#8A3C00"):
        if sites is not None and sites.names is not None:
            heaviest = np.argsort(-sites.weights, kind="stable")[:count]
            named = [k for k in heaviest if sites.names[k] and sites.names[k] not in shown]
            labels += [Label(sites.names[k], sites.points[k], colour) for k in named]
            shown |= {sites.names[k] for k in named}
    return labels


def place(
    ax: Any,
    labels: list[Label],
    star: Array | None,
    clear: Any,
    others: Sequence[Any] = (),
    corners: Sequence[tuple[float, float]] = _CORNERS,
) -> None:
    """Write each label at the first free corner of its point. One that has none is left out.

    No label covers the star, the points `clear` or the artists `others`.
    """
    from matplotlib.patheffects import withStroke
    from matplotlib.transforms import Bbox

    ax.figure.draw_without_rendering()
    frame, taken = ax.get_window_extent(), [artist.get_window_extent() for artist in others]
    if star is not None:
        reach = 7 * ax.figure.dpi / 72
        taken.append(Bbox(ax.transData.transform(star) + np.array([[-reach], [reach]])))
    taken += [
        Bbox([point - 4, point + 4]) for point in ax.transData.transform(np.reshape(clear, (-1, 2)))
    ]
    halo = [withStroke(linewidth=2.2, foreground="white")]
    for label in labels:
        farther = [(k * right, k * up) for k in (4, 8) for right, up in corners[:4]]
        for right, up in [*corners, *farther]:
            text = ax.annotate(
                literal(label.text, 28),
                label.point,
                xytext=(3.5 * right, 3.5 * up),
                textcoords="offset points",
                ha=("center", "left", "right")[int(np.sign(right))],
                va=("center", "bottom", "top")[int(np.sign(up))],
                color=label.colour,
                fontsize=8,
                path_effects=halo,
                zorder=9,
                in_layout=False,
            )
            box = text.get_window_extent().padded(1)
            if (
                frame.contains(*box.min)
                and frame.contains(*box.max)
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                if (right, up) in farther:
                    _lead(ax, label, text.xyann)
                break
            text.remove()


def _lead(ax: Any, label: Label, offset: tuple[float, float]) -> None:
    """A line from a label that had to move to its point."""
    line = {"arrowstyle": "-", "lw": 0.5, "color": label.colour, "shrinkA": 0, "shrinkB": 1.5}
    style = {"textcoords": "offset points", "zorder": 8.5, "in_layout": False, "gid": "leader"}
    ax.annotate("", label.point, offset, arrowprops=line, **style)


def graticule(ax: Any, to_degrees: Callable[[Array], Array]) -> None:
    """Mark the axes where round meridians and parallels meet them, and draw those."""
    from matplotlib.ticker import MaxNLocator

    x, y = np.meshgrid(
        *(np.linspace(low, high, 60) for low, high in (ax.get_xlim(), ax.get_ylim()))
    )
    lon, lat = to_degrees(np.column_stack([x.ravel(), y.ravel()])).T.reshape(2, *x.shape)
    if not np.isfinite(lon + lat).all():
        return
    lon = lon[30, 30] + (lon - lon[30, 30] + 180) % 360 - 180
    for axis, name, angles, edge, along in (
        (ax.xaxis, "longitude", lon, lon[0], x[0]),
        (ax.yaxis, "latitude", lat, lat[:, 0], y[:, 0]),
    ):
        levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(angles.min(), angles.max())
        ax.contour(x, y, angles, levels, colors="#999999", linewidths=0.3, linestyles=":", zorder=1)
        levels = levels[(edge[0] <= levels) & (levels <= edge[-1]) & (np.diff(edge) > 0).all()]
        texts = [f"{round((level + 180) % 360 - 180, 9) + 0.0:.9g}°" for level in levels]
        axis.set_ticks(np.interp(levels, edge, along), texts)
        axis.set_label_text(name)


def scale_bar(ax: Any, factor: float, unit: str, points: Array) -> Any:
    """A bar of a round length, about a fifth of the map's width, where it hides fewest points."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    most = np.ptp(ax.get_xlim()) / factor / 4.5
    power = 10.0 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= most)
    thickness = np.ptp(ax.get_ylim()) / 200
    label = f"{length:g} {unit}".strip()
    across, up = ax.transLimits.transform(points).T
    hidden = {
        f"{row} {column}": np.count_nonzero((abs(up - y) < 0.09) & (abs(across - x) < 0.14))
        for row, y in (("lower", 0.0), ("upper", 1.0))
        for column, x in (("left", 0.13), ("right", 0.87), ("center", 0.5))
    }
    corner = min(hidden, key=hidden.__getitem__)
    bar = AnchoredSizeBar(
        ax.transData, length * factor, label, corner, pad=0.4, size_vertical=thickness, sep=3
    )
    bar.patch.set(edgecolor="none", alpha=0.8)
    bar.set_zorder(7)
    return ax.add_artist(bar)
