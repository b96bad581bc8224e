"""An answer in a planner's terms: who is served from how far, who lives next door, what binds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from ..numerics.places import PROBE
from . import areas
from .borders import Walls
from .curves import obstacle_of
from .problem import Location
from .sites import Sites, distances

_COMPASS = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2)
_MOST_RULES = 6


class Service(NamedTuple):
    """A facility's attracting sites, their weight, and their weighted mean and largest distance."""

    places: int
    load: float
    mean_distance: float | None
    largest_distance: float | None


def services(location: Location, x: Array) -> tuple[Service, list[Service]]:
    """That of all facilities together, and that of each, with the existing ones last."""
    owners, ways = location.ways(x)
    weights = np.zeros(0) if location.attract is None else location.attract.weights
    count = len(np.atleast_2d(x)) + len(location.plan.existing or ())

    def service(chosen: Array | slice) -> Service:
        own, way = weights[chosen], ways[chosen]
        mean = float(own @ way / own.sum()) if own.any() else None
        return Service(len(own), float(own.sum()), mean, float(way.max()) if len(way) else None)

    whole = service(slice(None))
    return whole, [whole] if count == 1 else [service(owners == k) for k in range(count)]


def name_of(sites: Sites, row: int) -> str | None:
    return (str(sites.names[row]) or None) if sites.names is not None else None


def nearest_repelling(location: Location, x: Array) -> dict[str, Any] | None:
    """The repelling site nearest to any row, as the crow flies; for maximin, by its gauge."""
    if (repel := location.repel) is None:
        return None
    measured = repel if location.plan.is_maximin else Sites(repel.points)
    ways = np.minimum.reduce([distances(measured, row[None])[0] for row in np.atleast_2d(x)])
    row = int(ways.argmin())
    return {"name": name_of(repel, row), "index": row, "distance": float(ways[row])}


def binding(location: Location, x: Array, facility: int = 0) -> list[dict[str, Any]]:
    """The rules on whose border a facility stands, if it would do better a step away."""
    if location.n != 2 or location.plan.candidates is not None:
        return []
    X = np.atleast_2d(x)
    point = X[facility]
    step = PROBE * max(location.surroundings, float(np.abs(point - location.origin).max()))
    rules = list(_touched(location, point, step))[:_MOST_RULES]
    if not rules:
        return []
    probes = np.vstack([point, point + 16 * step * _COMPASS])
    values = -location.repulsions(probes)
    if not location.plan.is_maximin:
        others = location.ways(np.delete(X, facility, axis=0))[1] if len(X) > 1 else None
        values = values + location.attractions(probes, others)
    noise = PROBE * np.ptp(values[np.isfinite(values)]) + PROBE**2 * abs(values[0])
    return rules if values[1:].min() < values[0] - noise else []


def _touched(location: Location, x: Array, step: float) -> Iterator[dict[str, Any]]:
    centres, centred, repel = location.centres, x - location.origin, location.repel
    kept = np.count_nonzero(np.broadcast_to(location.keep_away, len(repel or ())))
    for k in np.flatnonzero(np.hypot(*(centres - x).T) <= location.radii + step):
        if repel is None or k >= kept:
            yield {"rule": "spacing", "name": None, "index": int(k - kept)}
        else:
            row = int(np.flatnonzero(np.broadcast_to(location.keep_away, len(repel)))[k])
            yield {"rule": "keep_away", "name": name_of(repel, row), "index": row}
    around = (
        location.outline_within(centred + 64 * step * np.array([[-1.0, -1.0], [1.0, 1.0]]))
        if location.outline is None
        else location.outline
    )
    is_on_border = (
        around is not None and len(around) and Walls(around).depths(centred[None])[0] <= step
    )
    if location.parts and not is_on_border:
        shapely = areas.load_shapely()
        parts = shapely.STRtree(location.parts)
        inside = parts.query(shapely.points(x + 2 * step * _COMPASS), "intersects")[0]
        is_on_border = len(set(inside)) < len(_COMPASS)
    if is_on_border:
        yield {"rule": "region", "name": None, "index": None}
    if location.polygons:
        shapely = areas.load_shapely()
        for k in np.flatnonzero(shapely.dwithin(location.polygons, shapely.points(x), step)):
            yield {"rule": "forbidden", "name": None, "index": int(k)}
    for curve in location.curves:
        obstacle = obstacle_of(curve, location.origin, location.surroundings)
        if not all(map(obstacle.allows, centred + 4 * step * _COMPASS)):
            yield {"rule": "forbidden", "name": None, "index": None}
