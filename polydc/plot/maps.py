"""The map of a location problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from ..errors import InputError
from ..formats.phrases import rounded_length
from ..formats.text import PathLike
from ..location import areas, report
from ..location.obstacles import box_of
from ..location.plan import Plan
from ..location.problem import Location
from ..location.sites import Sites
from ..numerics.cones import DRAWING
from ..result import Result
from . import facility_marks, map_labels
from .canvas import BLUE, GREEN, VERMILION, drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..formats.geo.projection import Projection
    from ..location.near_best import NearBest

_CROWD = 2000
"""More sites of one role than this are drawn as a haze."""
MAP_SIZE = (8.5, 7.2)


def plot_map(
    result: Result,
    attract: Sites | None,
    repel: Sites | None = None,
    path: PathLike | None = None,
    *,
    region: Any = "hull",
    forbidden: Any = (),
    keep_away: Any = 0.0,
    nuisance: str = "distance",
    reach: Any = None,
    objective: str = "sum",
    facilities: int = 1,
    existing: Any = None,
    candidates: Any = None,
    unit: str = "",
    projection: Projection | None = None,
    ax: Any = None,
) -> Figure:
    """Draw the sites, the objective's contours, the region, what is forbidden, and the best site.

    The problem's arguments are those of `locate`. `unit` is that of the coordinates, such as "m".
    With a table's `projection`, sites that were given in degrees get axes in degrees.
    The picture is saved to `path` if that is given, and drawn into `ax` if that is.
    """
    count = facilities if result.x is None else len(np.atleast_2d(result.x))
    plan = Plan(nuisance, reach, objective, count, existing, candidates)
    location = Location(attract, repel, region, forbidden, keep_away, plan=plan)
    unit = unit or (projection.unit if projection else "")
    if ax is not None:
        draw_map(ax, location, result, unit, projection=projection)
        return ax.figure
    with drawing(path, MAP_SIZE) as figure:
        draw_map(figure.add_subplot(), location, result, unit, projection=projection)
    return figure


def draw_map(
    ax: Any,
    location: Location,
    result: Result,
    unit: str,
    marks: Sequence[tuple[str, Array]] = (),
    runners_up: Sequence[Array] = (),
    near: NearBest | None = None,
    projection: Projection | None = None,
) -> None:
    """`marks` holds the sites of a trade-off, with their labels."""
    if location.n != 2:
        raise InputError(f"a map needs sites in the plane, but these lie in R^{location.n}")
    plan, x = location.plan, result.x
    others = [*(point for _, point in marks), *runners_up]
    others += [] if plan.existing is None else list(plan.existing.points)
    found = others if x is None else [*others, *np.atleast_2d(x)]
    has_area = near is not None and not near.shape.is_empty
    window = window_of(
        location, found + ([np.reshape(near.shape.bounds, (2, 2))] if near and has_area else [])
    )
    ax.set(
        xlim=window[:, 0], ylim=window[:, 1], aspect="equal", title=title_of(location, result, unit)
    )
    legend = _contours(ax, location, window) if plan.facilities == 1 else []
    legend += _region(ax, location, window) + _closed_areas(ax, location)
    legend += _near_best(ax, near) if near and has_area else []
    colours = facility_marks.place_colours(location, x)
    legend += _sites(ax, location.attract, "o", BLUE, "attracting", colours)
    legend += _repelling(ax, location)
    if marks:
        style = {"marker": "D", "ms": 5, "mfc": GREEN, "mec": "#00543D", "mew": 0.4, "ls": ""}
        label = "best at another weight of repulsion"
        legend += ax.plot(
            *np.array([point for _, point in marks]).T, zorder=6, label=label, **style
        )
    legend += facility_marks.draw(ax, location, result, runners_up)
    factor, shown = (1000.0, "km") if unit == "m" and np.ptp(window[:, 0]) > 5000 else (1.0, unit)
    for axis, name in (ax.xaxis, "x"), (ax.yaxis, "y"):
        axis.set_major_formatter(lambda value, _: f"{value / factor + 0.0:.10g}")
        axis.set_label_text(f"{name} ({shown})" if shown else name)
    ax.locator_params(nbins=6)
    if projection is not None and projection.degrees:
        map_labels.graticule(ax, projection.to_given)
    ax.legend(
        handles=legend,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=3,
        frameon=False,
    )
    bar = map_labels.scale_bar(ax, factor, shown, np.vstack([location.points, *found]))
    labels = map_labels.chosen(location, x, marks)
    if len(location.points) > _CROWD:
        for _, point, colour in labels:
            ax.plot(*point, marker="o", ms=3, color=colour, zorder=5)
    is_one = x is None or x.ndim == 1
    map_labels.place(ax, labels, x if is_one else None, others if is_one else found, [bar])


def title_of(location: Location, result: Result, unit: str) -> str:
    if result.status != "optimal" or result.x is None:
        return {
            "infeasible": "No site is allowed",
            "unbounded": "No best site: farther away is always better",
        }.get(result.status, f"No site is proven best ({result.status})")
    count, figures = location.plan.facilities, []
    if (mean := report.services(location, result.x)[0].mean_distance) is not None:
        figures.append(f"mean distance travelled {rounded_length(mean, unit)}")
    if closest := report.nearest_repelling(location, result.x):
        figures.append(f"nearest repelling site {rounded_length(closest['distance'], unit)} away")
    return f"The best {f'{count} sites' if count > 1 else 'site'}\n{'; '.join(figures)}".strip()


def window_of(location: Location, found: list[Array]) -> Array:
    """A box around the sites, the answers and a bounded region, not much wider than high."""
    points, outline = [location.extent, *found], location.outline
    if outline is None:
        points += [curve(np.linspace(0, 1, 100)) for curve in location.curves]
    elif len(outline) and np.ptp(outline) <= 20 * (
        np.ptp(location.extent - location.origin) or np.inf
    ):
        points.append(outline + location.origin)
    low, high = box_of(np.vstack(points))
    longest = (high - low).max() or max(1.0, 1e-4 * np.abs(low).max())
    half = np.maximum(high - low, 0.6 * longest) / 2 + 0.05 * longest
    return np.array([(low + high) / 2 - half, (low + high) / 2 + half])


def _contours(ax: Any, location: Location, window: Array) -> list[Any]:
    work = 2e8 if location.is_one_difference and not location.plan.fades else 4e7
    side = int(np.clip(math.sqrt(work / len(location.points)), 40, 200))
    x, y = np.meshgrid(*np.linspace(window[0], window[1], side).T)
    attraction, repulsion = location.totals(np.column_stack([x.ravel(), y.ravel()]))
    attraction = attraction * (not location.plan.is_maximin)
    values = (attraction - repulsion).reshape(x.shape)
    values = np.minimum(values, values[np.isfinite(values)].max())
    if np.ptp(values) <= DRAWING * attraction.max():
        return []
    # The levels crowd towards the low ground, where the choice is made.
    levels = np.unique(np.quantile(values, np.linspace(0, 1, 13) ** 2))
    ax.contourf(x, y, values, levels, colors=shades(len(levels) - 1), zorder=0)
    style = {"colors": "#6E9E7E", "linewidths": 0.5, "linestyles": "solid"}
    ax.contour(x, y, values, levels[1:-1], zorder=3.5, **style)
    return list(ax.plot([], [], color="#6E9E7E", lw=0.8, label="equal value; greener is better"))


def shades(count: int) -> Array:
    return np.linspace([0.72, 0.88, 0.74], [1.0, 1.0, 0.99], count)


def _region(ax: Any, location: Location, window: Array) -> list[Any]:
    from matplotlib.patches import PathPatch

    rings = _rings(location.parts)
    if not rings:
        corners = location.outline
        if corners is None and location.domains:
            corners = location.outline_within(2 * window - window[::-1] - location.origin)
        if corners is None or not len(corners):
            return []
        rings = [np.vstack([corners, corners[:1]]) + location.origin]
    ax.add_artist(PathPatch(_path(rings), fill=False, ec="#333333", lw=1.1, zorder=4))
    return list(ax.plot([], [], color="#333333", lw=1.1, label="region"))


def _closed_areas(ax: Any, location: Location) -> list[Any]:
    from matplotlib.collections import EllipseCollection
    from matplotlib.patches import PathPatch

    legend = []
    merged = location.union.merged if location.polygons else []
    rings = [ring + location.origin for ring in _rings(merged)]
    rings += [curve(np.linspace(0, 1, 600)) for curve in location.curves]
    if rings:
        hatch = "////" if len(rings) < 100 else None
        style = {"fc": (0.35, 0.35, 0.35, 0.3), "ec": "#555555", "lw": 0.7 if hatch else 0.25}
        patch = PathPatch(_path(rings), hatch=hatch, zorder=3.2, label="forbidden", **style)
        legend.append(ax.add_artist(patch))
    if len(location.radii):
        few = len(location.radii) < 200
        discs = EllipseCollection(
            2 * location.radii,
            2 * location.radii,
            0,
            units="xy",
            offsets=location.centres,
            offset_transform=ax.transData,
            facecolors=(0.84, 0.37, 0.0, 0.13) if few else "#F7E0CE",
            edgecolors=VERMILION if few else "none",
            linewidths=0.5,
            rasterized=not few,
            zorder=2,
        )
        ax.add_collection(discs, autolim=False)
        style = {"marker": "o", "ms": 11, "mfc": "#F7E0CE", "mec": VERMILION, "mew": 0.5, "ls": ""}
        legend += ax.plot([], [], label="too close to a repelling site", **style)
    return legend


def _near_best(ax: Any, near: NearBest) -> list[Any]:
    from matplotlib.patches import PathPatch

    style = {"fc": (1.0, 0.82, 0.12, 0.45), "ec": "#9A7A00", "lw": 0.9, "zorder": 3.8}
    label = f"within {near.percent:g}% of the best"
    return [ax.add_artist(PathPatch(_path(_rings(list(near.shape.geoms))), label=label, **style))]


def _rings(polygons: Any) -> list[Array]:
    """Holes run against their outer ring, which leaves them unfilled."""
    if not len(polygons):
        return []
    oriented = areas.load_shapely().orient_polygons(polygons)
    return [ring for polygon in oriented for ring in areas.rings(polygon)]


def _path(rings: list[Array]) -> Any:
    from matplotlib.path import Path

    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _repelling(ax: Any, location: Location) -> list[Any]:
    """Where all places both attract and repel, triangles would only hide them."""
    attract, repel = location.attract, location.repel
    if attract and repel and np.array_equal(attract.points, repel.points):
        return list(ax.plot([], [], ls="", label="each of them also repels"))
    colour = "#444444" if location.plan.shares_places else VERMILION
    return _sites(ax, repel, "^", colour, "repelling")


def _sites(
    ax: Any, sites: Sites | None, marker: str, colour: str, role: str, own: Array | None = None
) -> list[Any]:
    """`own` has a colour for each site."""
    if sites is None or not len(sites):
        return []
    count, heaviest = len(sites), sites.weights.max() or 1.0
    label = f"{count:,} {role} site{'s' * (count != 1)}"
    if count > _CROWD:
        style = {"marker": "o", "ms": 1.1, "mew": 0, "ls": "", "rasterized": True, "zorder": 3}
        alpha = float(np.clip(12_000 / count, 0.02, 0.8))
        for shade in [colour] if own is None else np.unique(own):
            points = sites.points if own is None else sites.points[own == shade]
            ax.plot(*points.T, color=shade, alpha=alpha, **style)
    else:
        largest = np.clip(0.15 * 20_000 / (sites.weights.sum() / heaviest or 1), 8, 110)
        sizes = 5 + largest * sites.weights / heaviest
        style = {"marker": marker, "edgecolors": "white", "linewidths": 0.3, "alpha": 0.85}
        ax.scatter(*sites.points.T, s=sizes, c=colour if own is None else own, zorder=5, **style)
        label += ", by weight" * bool(np.ptp(sites.weights))
    if own is not None:
        label, colour = f"{label}, in their facility's colour", "#888888"
    return list(
        ax.plot([], [], marker="o" if count > _CROWD else marker, color=colour, ls="", label=label)
    )
