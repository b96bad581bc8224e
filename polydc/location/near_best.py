"""The area in which one facility is nearly as good as at its best site.

Squares whose bound passes the limit are dropped, so no part of the area is overlooked for being
small or far away. Its border is then interpolated between the corners of the squares that are left.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..errors import InputError
from ..numerics import EPS
from . import areas
from .borders import box_corners, clipped
from .boxes import kernel as k
from .boxes.field import Field
from .boxes.ground import Ground, grounds, sampled
from .problem import Location

_SQUARES = 8000
"""The squares are quartered until there are at least so many."""
_SQUARES_FOR_CROWDS = 1500
_SIDES = 64
"""Of a quarter of a disc's polygon."""
_PIECES = 1000
"""No side is longer than this share of the border, so that it stays true in other systems."""
_FARTHEST = 1000
"""An area without end is cut off beyond so many times the extent of the sites."""


class NearBest(NamedTuple):
    """`limit` is the worst value within `shape`, which is a Shapely MultiPolygon."""

    percent: float
    limit: float
    shape: Any


def check_near_best(location: Location, percent: Any) -> None:
    plan = location.plan
    if arrays.scalar(percent, "--within") <= 0:
        raise InputError(f"--within must be a positive percentage, not {percent:g}")
    if plan.facilities > 1:
        raise InputError("--within is for one facility, but --facilities is more")
    if plan.candidates is not None:
        raise InputError("--within gives an area, which --candidates rules out; those are ranked")
    if location.attract is None and not plan.is_maximin:
        raise InputError("--within is a share of the attraction, but no site attracts")
    areas.load_shapely()


def near_best(location: Location, x: Array, percent: float) -> NearBest:
    shapely, (attraction, repulsion) = areas.load_shapely(), location.account(x)
    is_maximin = location.plan.is_maximin
    room = percent / 100 * (repulsion if is_maximin else attraction)
    level = (0.0 if is_maximin else attraction) - repulsion + room
    field = Field(location, math.inf if is_maximin else 1.0)
    far = _FARTHEST * max(location.surroundings, float(np.abs(x - location.origin).max()))
    for ground in grounds(location, field):
        squares = _squares_below(field, ground, level)
        reach = (np.abs(squares[:, :2]) + squares[:, k.HALF, None]).max(initial=0.0)
        if np.abs(x - location.origin).max() < ground.half > min(reach, far):
            break
    shape = shapely.MultiPolygon()
    if len(squares):
        shape = _allowed_part(location, ground, _contoured(field, squares, level))
    parts = shapely.segmentize(shapely.get_parts(shape), shape.length / _PIECES or 1.0)
    shape = shapely.MultiPolygon(list(parts))
    shape = shapely.orient_polygons(shapely.transform(shape, lambda X: X + location.origin))
    return NearBest(percent, -level if is_maximin else level, shape)


def _squares_below(field: Field, ground: Ground, level: float) -> Array:
    squares, enough = ground.grid(8), _SQUARES_FOR_CROWDS if field.grouping else _SQUARES
    while True:
        _budget.current().check_time()
        ground.examine(field, squares, np.full(1, np.nextafter(level, np.inf)))
        squares = squares[squares[:, k.BOUND] <= level]
        if not 0 < len(squares) < enough or squares[0, k.HALF] < 1024 * EPS * ground.size:
            return squares
        squares = k.quartered(squares)


def _contoured(field: Field, squares: Array, level: float) -> Any:
    shapely, h = areas.load_shapely(), squares[0, k.HALF]
    corners = squares[:, None, :2] + h * box_corners(-np.ones(2), np.ones(2))
    points, index = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    heights = (level - sampled(field, points, squares[:, k.COARSE].min()))[index].reshape(-1, 4)
    inside = (heights >= 0).sum(axis=1)
    cut = (inside > 0) & (inside < 4)
    rings = map(clipped, corners[cut], heights[cut])
    pieces = [
        *shapely.polygons(corners[inside == 4]),
        *(shapely.Polygon(r) for r in rings if len(r) > 2),
    ]
    return shapely.simplify(shapely.union_all(shapely.make_valid(pieces)), h / 100)


def _allowed_part(location: Location, ground: Ground, shape: Any) -> Any:
    """A disc becomes a polygon around it, so that no point of the area is too close."""
    shapely, origin = areas.load_shapely(), location.origin
    shape = shape.intersection(shapely.MultiPoint(ground.outline).convex_hull)
    if location.parts:
        parts = shapely.transform(location.parts, lambda X: X - origin)
        shape = shape.intersection(shapely.union_all(parts))
    closed = list(location.union.merged) if location.polygons else []
    for curve in location.curves:
        closed.append(shapely.make_valid(shapely.Polygon(curve(np.arange(1024) / 1024) - origin)))
    centres, radii = shapely.points(location.centres - origin), location.radii
    radii = radii / math.cos(math.pi / 4 / _SIDES)
    shapely.prepare(shape)
    near = shapely.dwithin(shape, centres, radii)
    closed += list(shapely.buffer(centres[near], radii[near], quad_segs=_SIDES))
    if closed:
        shape = shape.difference(
            shapely.union_all(np.array(closed)[shapely.intersects(shape, closed)])
        )
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
