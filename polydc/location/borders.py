"""Segments and circles in the plane, and the points where they cross.

A crossing is computed on the smaller of its two pieces. It then misses each piece by no more than
that piece's own rounding error, however flat the angle between them. A point too many does no
harm to the search, so near misses count as crossings.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Array
from ..numerics.places import NEARLY_CROSSING
from .areas import cross, load_shapely

_INDEX_FROM = 20_000_000
"""From this many pairs of segments on, a spatial index finds those that are close."""


class Border:
    """Rows (x0, y0, x1, y1) of segments, and rows (x, y, radius) of circles."""

    def __init__(self, segments: Any = (), circles: Any = ()) -> None:
        self._segments = _boxed(np.reshape(segments, (-1, 4)))
        self._circles = _boxed(np.reshape(circles, (-1, 3)))

    @property
    def starts(self) -> Array:
        return self._segments[4:6].T

    @property
    def bytes(self) -> int:
        return self._segments.nbytes + self._circles.nbytes

    def extend(self, other: Border) -> None:
        if other._segments.size:
            self._segments = np.concatenate([self._segments, other._segments], axis=1)
        if other._circles.size:
            self._circles = np.concatenate([self._circles, other._circles], axis=1)

    def crossings(self, other: Border) -> Array:
        """Where this border crosses the other. Ends of segments may be left out."""
        found = [np.zeros((0, 2))]
        for first, second, meet in (
            (self._segments, other._segments, _segment_crossings),
            (self._segments, other._circles, _mixed_crossings),
            (other._segments, self._circles, _mixed_crossings),
            (self._circles, other._circles, _circle_crossings),
        ):
            if first.size and second.size:
                i, j = _close_pairs(first[:4], second[:4])
                if len(i):
                    found.append(meet(first[4:, i].T, second[4:, j].T))
        return np.concatenate(found)


def sides(corners: Array) -> Array:
    """The segments around a ring."""
    return np.concatenate([corners, np.concatenate([corners[1:], corners[:1]])], axis=1)


def nearest_points(x: Array, segments: Array) -> tuple[Array, Array]:
    """The distance from x to each segment, and the point at which that is reached."""
    start, along = segments[:, :2], segments[:, 2:4] - segments[:, :2]
    square = (along * along).sum(axis=1)
    share = np.clip(((x - start) * along).sum(axis=1) / np.where(square > 0, square, 1.0), 0, 1)
    feet = start + share[:, None] * along
    return np.hypot(*(feet - x).T), feet


def box_corners(low: Array, high: Array) -> Array:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]]])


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


class Walls:
    """The sides of a convex polygon, which may be flat, from its corners in anticlockwise order."""

    def __init__(self, corners: Array) -> None:
        self._low, self._high = corners.min(axis=0), corners.max(axis=0)
        along = np.roll(corners, -1, axis=0) - corners
        lengths = np.hypot(*along.T)
        self._starts = corners[lengths > 0]
        self._along = along[lengths > 0] / lengths[lengths > 0, None]
        # Of the sides that run left or right, a point faces only those above and below it.
        self._chains = [
            chain[self._starts[chain, 0].argsort()]
            for chain in (np.flatnonzero(sign * self._along[:, 0] > 0) for sign in (1, -1))
        ]
        self._kinks = [self._starts[chain, 0] for chain in self._chains]

    def depths(self, points: Array) -> Array:
        """How far inside the points lie, or a negative number for those outside."""
        least = np.minimum(points - self._low, self._high - points).min(axis=1)
        for chain, kinks, back in zip(self._chains, self._kinks, (1, 0), strict=True):
            if len(chain):
                k = chain.take(kinks.searchsorted(points[:, 0]) - back, mode="clip")
                least = np.minimum(least, cross(self._along[k], points - self._starts[k]))
        return least


def _boxed(pieces: Array) -> Array:
    """A column for each piece: the lowest x and y of a box around it, the highest, and itself."""
    rows = np.ascontiguousarray(pieces.T)
    if not len(pieces):
        return np.zeros((4 + len(rows), 0))
    if len(rows) == 3:
        low, high = rows[:2] - rows[2], rows[:2] + rows[2]
    else:
        low, high = np.minimum(rows[:2], rows[2:]), np.maximum(rows[:2], rows[2:])
    margin = NEARLY_CROSSING * np.maximum(high, -low).max(axis=0)
    return np.concatenate([low - margin, high + margin, rows])


def _close_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    def meet(a: Array, b: Array) -> Array:
        return (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])

    def near(boxes: Array, others: Array) -> Array:
        around = np.concatenate([others[:2].min(axis=1), others[2:].max(axis=1)])
        return np.flatnonzero(meet(boxes, around))

    if first.shape[1] * second.shape[1] < 20_000:
        return np.nonzero(meet(first[:, :, None], second))  # type: ignore[return-value]
    columns = near(second, first)
    if not len(columns):
        return columns, columns
    second = second[:, columns]
    rows = near(first, second)
    first = first[:, rows]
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
    return points[
        (progress >= -NEARLY_CROSSING * square) & (progress <= (1 + NEARLY_CROSSING) * square)
    ]


def _mixed_crossings(segments: Array, circles: Array) -> Array:
    start, centre, radius = segments[:, :2], circles[:, :2], circles[:, 2]
    along = segments[:, 2:] - start
    length = np.hypot(*along.T)
    along = along / np.where(length > 0, length, 1.0)[:, None]
    foot, aside = ((centre - start) * along).sum(axis=1), cross(along, start - centre)
    half = np.sqrt(np.maximum((radius - aside) * (radius + aside), 0.0))
    margin = NEARLY_CROSSING * (length + radius)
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
    meets = (apart > 0) & (
        np.abs(apart - large[:, 2]) <= small[:, 2] + NEARLY_CROSSING * large[:, 2]
    )
    small, large, apart = small[meets], large[meets], apart[meets]
    along = (large[:, :2] - small[:, :2]) / apart[:, None]
    r, R = small[:, 2], large[:, 2]
    reach = np.clip((apart + (r - R) * (r + R) / apart) / 2, -r, r)
    middle = small[:, :2] + reach[:, None] * along
    aside = np.sqrt((r - reach) * (r + reach))[:, None] * _left(along)
    return np.concatenate([middle + aside, middle - aside])


def _left(directions: Array) -> Array:
    return directions[:, ::-1] * [-1.0, 1.0]
