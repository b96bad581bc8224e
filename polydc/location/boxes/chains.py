"""Obstacles whose borders are chains of segments: polygons, a region's parts, and curves.

The segments near a square lie in a strip. The part of the square on either side of that strip meets
no border, so one probe tells whether all of it is closed. If so, the strip's edge is a rule.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from ..obstacles import ROUNDING, Obstacle
from . import kernel as k
from . import tree as t
from .rules import WALL
from .tree import nearest_square

_EAST, _NORTH = t.HIGH + 1, t.HIGH + 2
"""The rows for the way from a segment's middle to its end."""
_MOST_SEGMENTS = 64
# Columns of a survey: the count of near segments, the strip's unit normal and its two edges,
# measured from the centre, the border's nearest point, and the nearest start of a segment.
_COUNT, _A, _B, _LOW, _HIGH, _FOOT_X, _FOOT_Y, _NEAREST = range(8)


class Chain:
    """An obstacle, with an index of the `bands` that hold its border."""

    def __init__(self, obstacle: Obstacle, size: float) -> None:
        self._obstacle, self._size = obstacle, size
        self._bands: Array | None = None

    def _surveyed(self, squares: Array) -> Array:
        if (bands := self._obstacle.bands) is not self._bands:
            middle, half = (
                (bands[:, 2:4] + bands[:, :2]).T / 2,
                (bands[:, 2:4] - bands[:, :2]).T / 2,
            )
            width = bands[:, 4] + ROUNDING * np.maximum(
                self._size, np.abs(bands[:, :4]).max(axis=1)
            )
            rows = [*middle, 1.0, width, 0.0, *(np.abs(half) + width), *half]
            self._bands, (self._tree, self._order) = bands, t.planted(rows)
        return _survey(*self._tree, np.ascontiguousarray(squares[:, :3]))

    def rules(self, squares: Array) -> tuple[Array, Array, Array]:
        """Two rules for each square, which squares are closed, and which are clear for good."""
        survey, centres, h = self._surveyed(squares), squares[:, :2], squares[:, k.HALF]
        rules = np.full((len(squares), 2, 4), np.inf)
        is_apart = survey[:, _COUNT] == 0
        is_closed = is_apart.copy()
        is_closed[is_apart] = self._obstacle.holds(centres[is_apart])
        has_strip = ~is_apart & (survey[:, _COUNT] <= _MOST_SEGMENTS)
        for side, (sign, edge) in enumerate([(1.0, _HIGH), (-1.0, _LOW)]):
            normals, edges = sign * survey[:, _A : _B + 1], sign * survey[:, edge]
            rows = np.flatnonzero(has_strip & (h * np.abs(normals).sum(axis=1) > edges))
            probes = centres[rows] + np.copysign(h[rows, None], normals[rows])
            rows = rows[self._obstacle.holds(probes)]
            limits = (normals[rows] * centres[rows]).sum(axis=1) + edges[rows]
            rules[rows, side] = np.column_stack([np.full(len(rows), WALL), normals[rows], limits])
        return rules, is_closed, is_apart & self._obstacle.is_exact

    def mended(self, X: Array, h: Array, most: int) -> Array:
        """The points, with each closed one moved to the border within h, or else to NaN.

        A curve is asked about one point after another, until it has allowed `most`.
        """
        X, is_closed = X.copy(), self._refuses(X, most)
        if is_closed.any():
            survey = self._surveyed(np.column_stack([X, h])[is_closed])
            assert self._bands is not None
            feet = survey[:, _FOOT_X : _FOOT_Y + 1]
            if not self._obstacle.is_exact:
                feet = self._bands[self._order[survey[:, _NEAREST].astype(int)], :2]
            X[is_closed] = np.where(survey[:, :1] > 0, feet, np.nan)
        return X

    def corners(self, squares: Array) -> Array:
        """For each square, the nearer end of the nearest segment, or NaN if that is far off."""
        survey = self._surveyed(squares)
        assert self._bands is not None
        ends = self._bands[self._order[survey[:, _NEAREST].astype(int)], :4].reshape(-1, 2, 2)
        apart = np.abs(ends - squares[:, None, :2]).max(axis=2)
        found = ends[np.arange(len(ends)), apart.argmin(axis=1)]
        return np.where(
            apart.min(axis=1, keepdims=True) <= 2 * squares[:, k.HALF, None], found, np.nan
        )

    def sharpen(self, X: Array) -> None:
        """See `Obstacle.sharpen`."""
        self._obstacle.sharpen(X)

    def _refuses(self, X: Array, most: int) -> Array:
        if self._obstacle.is_exact:
            return self._obstacle.holds(X)
        is_closed = np.ones(len(X), dtype=bool)
        for i, x in enumerate(X):
            is_closed[i] = not self._obstacle.allows(x)
            if (most := most - (not is_closed[i])) == 0:
                break
        return is_closed

    def allows(self, X: Array) -> Array:
        return ~self._refuses(X, len(X))


@kernel(interpreted_calls=0)
def _survey(items: Array, nodes: Array, links: Array, squares: Array) -> Array:
    found, near = np.zeros((len(squares), 8)), np.empty(_MOST_SEGMENTS + 1, np.int64)
    for s in range(len(squares)):
        x, y, radius, out = squares[s, 0], squares[s, 1], 1.5 * squares[s, 2], found[s]
        count, node, least = 0, 0, np.inf
        while node < len(nodes) and count <= _MOST_SEGMENTS:
            first, after = links[node, t.FIRST], links[node, t.SKIP]
            if nearest_square(nodes, node, x, y, 0.0) > radius * radius:
                node = after
                continue
            node += 1
            for i in range(first, links[node - 1, t.END] if after == node else first):
                east, north = items[_EAST, i], items[_NORTH, i]
                u, v, square = x - items[t.X, i], y - items[t.Y, i], east * east + north * north
                share = min(max((u * east + v * north) / square, -1.0), 1.0) if square else 0.0
                apart = math.hypot(u - share * east, v - share * north)
                if apart > radius + items[t.RANGE, i] or count > _MOST_SEGMENTS:
                    continue
                near[count] = i
                count += 1
                if apart < least:
                    least, length = apart, math.sqrt(square)
                    out[_A], out[_B] = (-north / length, east / length) if square else (1.0, 0.0)
                    out[_FOOT_X] = items[t.X, i] + share * east
                    out[_FOOT_Y], out[_NEAREST] = items[t.Y, i] + share * north, i
        out[_COUNT], out[_LOW], out[_HIGH] = count, np.inf, -np.inf
        for j in range(count):
            i = near[j]
            east, north, width = items[_EAST, i], items[_NORTH, i], items[t.RANGE, i]
            u, v, length = x - items[t.X, i], y - items[t.Y, i], math.hypot(east, north)
            for end in (-1.0, 1.0):  # Only the stretch beside the square counts.
                share = 0.0
                if length:
                    share = ((u * east + v * north) / length + end * (radius + width)) / length
                share = min(max(share, -1.0), 1.0)
                height = out[_A] * (share * east - u) + out[_B] * (share * north - v)
                out[_LOW] = min(out[_LOW], height - width)
                out[_HIGH] = max(out[_HIGH], height + width)
    return found
