"""Segments and circles in the plane, and the points where they cross.

A crossing is computed on the smaller of its two pieces. It then misses each piece by no more than
that piece's own rounding error, however flat the angle between them. A point too many does no
harm to the search, so near misses count as crossings.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array, blocks
from .areas import cross, load_shapely

_NEARLY = 1e-9
_INDEX_FROM = 20_000_000
"""From this many pairs of segments on, a spatial index finds those that are close."""


@dataclass(frozen=True, eq=False)
class Border:
    """Rows (x0, y0, x1, y1) of segments, and rows (x, y, radius) of circles."""

    segments: Array = field(default_factory=lambda: np.zeros((0, 4)))
    circles: Array = field(default_factory=lambda: np.zeros((0, 3)))

    def __add__(self, other: Border) -> Border:
        return Border(
            np.concatenate([self.segments, other.segments]),
            np.concatenate([self.circles, other.circles]),
        )

    def crossings(self, other: Border) -> Array:
        """Where this border crosses the other. Ends of segments may be left out."""
        found = [np.zeros((0, 2))]
        for first, second, meet in (
            (self.segments, other.segments, _segment_crossings),
            (self.segments, other.circles, _mixed_crossings),
            (other.segments, self.circles, _mixed_crossings),
            (self.circles, other.circles, _circle_crossings),
        ):
            if len(first) and len(second):
                i, j = _close_pairs(_boxes(first), _boxes(second))
                if len(i):
                    found.append(meet(first[i], second[j]))
        return np.concatenate(found)


def sides(corners: Array) -> Array:
    """The segments around a ring."""
    return np.concatenate([corners, np.concatenate([corners[1:], corners[:1]])], axis=1)


def clipped(corners: Array, heights: Array) -> Array:
    """The part of a convex polygon where an affine function, given at the corners, is >= 0."""
    inside = heights >= 0
    after = np.arange(1, len(corners) + 1) % len(corners)
    i = np.flatnonzero(inside != inside[after])
    # Each new corner is measured from the kept end, which it then equals if the height is zero.
    kept, lost = np.where(inside[i], i, after[i]), np.where(inside[i], after[i], i)
    share = heights[kept] / (heights[kept] - heights[lost])
    new = corners[kept] + share[:, None] * (corners[lost] - corners[kept])
    order = np.concatenate([np.flatnonzero(inside), i[share > 0] + 0.5]).argsort()
    return np.concatenate([corners[inside], new[share > 0]])[order]


def depths(corners: Array, points: Array) -> Array:
    """How far inside an anticlockwise convex polygon, which may be flat, the points lie."""
    along = np.diff(sides(corners).reshape(-1, 2, 2), axis=1)[:, 0]
    lengths = np.hypot(*along.T)
    starts, along = corners[lengths > 0], along[lengths > 0] / lengths[lengths > 0, None]
    least = np.minimum(points - corners.min(axis=0), corners.max(axis=0) - points).min(axis=1)
    for block in blocks(len(points) * bool(len(along)), len(corners)):
        heights = cross(along, points[block, None] - starts)
        least[block] = np.minimum(least[block], heights.min(axis=1))
    return least


def _boxes(pieces: Array) -> Array:
    """The columns are the pieces' boxes, widened a little: lowest x and y, then highest."""
    rows = pieces.T
    if len(rows) == 3:
        low, high = rows[:2] - rows[2], rows[:2] + rows[2]
    else:
        low, high = np.minimum(rows[:2], rows[2:]), np.maximum(rows[:2], rows[2:])
    margin = _NEARLY * np.maximum(high, -low).max(axis=0)
    return np.concatenate([low - margin, high + margin])


def _close_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    def meet(a: Array, b: Array) -> Array:
        return (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])

    def near(boxes: Array, others: Array) -> Array:
        around = np.concatenate([others[:2].min(axis=1), others[2:].max(axis=1)])
        return np.flatnonzero(meet(boxes, around))

    if first.shape[1] * second.shape[1] < 20_000:
        return np.nonzero(meet(first[:, :, None], second))  # type: ignore[return-value]
    rows, columns = near(first, second), near(second, first)
    first, second = first[:, rows], second[:, columns]
    if len(rows) * len(columns) < _INDEX_FROM:
        i, j = np.nonzero(meet(first[:, :, None], second))
    else:
        shapely = load_shapely()
        i, j = shapely.STRtree(shapely.box(*second)).query(shapely.box(*first))
    return rows[i], columns[j]


def _segment_crossings(first: Array, second: Array) -> Array:
    def length(segments: Array) -> Array:
        return np.abs(segments[:, 2:] - segments[:, :2]).max(axis=1, keepdims=True)

    swap = length(first) > length(second)
    short, long = np.where(swap, second, first), np.where(swap, first, second)
    along = long[:, 2:] - long[:, :2]
    before, after = (cross(along, end - long[:, :2]) for end in (short[:, :2], short[:, 2:]))
    crosses = (before < 0) != (after < 0)
    short, long, along = short[crosses], long[crosses], along[crosses]
    share = before[crosses] / (before - after)[crosses]
    points = short[:, :2] + share[:, None] * (short[:, 2:] - short[:, :2])
    points = np.where(along == 0, long[:, :2], points)  # Exactly on a side along an axis.
    progress, square = ((points - long[:, :2]) * along).sum(axis=1), (along * along).sum(axis=1)
    return points[(progress >= -_NEARLY * square) & (progress <= (1 + _NEARLY) * square)]


def _mixed_crossings(segments: Array, circles: Array) -> Array:
    start, centre, radius = segments[:, :2], circles[:, :2], circles[:, 2]
    along = segments[:, 2:] - start
    length = np.hypot(*along.T)
    along = along / np.where(length > 0, length, 1.0)[:, None]
    foot, aside = ((centre - start) * along).sum(axis=1), cross(along, start - centre)
    half = np.sqrt(np.maximum((radius - aside) * (radius + aside), 0.0))
    margin = _NEARLY * (length + radius)
    found = []
    for step in (-half, half):
        on_line = start + (foot + step)[:, None] * along
        on_circle = centre + aside[:, None] * _left(along) + step[:, None] * along
        points = np.where((length < radius)[:, None] | (along == 0), on_line, on_circle)
        within = (foot + step >= -margin) & (foot + step <= length + margin)
        found.append(points[within & (np.abs(aside) <= radius + margin)])
    return np.concatenate(found)


def _circle_crossings(first: Array, second: Array) -> Array:
    swap = first[:, 2:] > second[:, 2:]
    small, large = np.where(swap, second, first), np.where(swap, first, second)
    apart = np.hypot(*(large[:, :2] - small[:, :2]).T)
    meets = (apart > 0) & (np.abs(apart - large[:, 2]) <= small[:, 2] + _NEARLY * large[:, 2])
    small, large, apart = small[meets], large[meets], apart[meets]
    along = (large[:, :2] - small[:, :2]) / apart[:, None]
    r, R = small[:, 2], large[:, 2]
    reach = np.clip((apart + (r - R) * (r + R) / apart) / 2, -r, r)
    middle = small[:, :2] + reach[:, None] * along
    aside = np.sqrt((r - reach) * (r + reach))[:, None] * _left(along)
    return np.concatenate([middle + aside, middle - aside])


def _left(directions: Array) -> Array:
    return directions[:, ::-1] * [-1.0, 1.0]
