"""What a facility must stay out of. An obstacle shows its border only where the search hits it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, blocks
from ..numerics import EPS
from .areas import load_shapely, rings
from .borders import Border, nearest_points

ROUNDING = 32 * EPS
"""How far, relative to the coordinates' size, a computed point of a border may miss it."""

EVERYWHERE = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])


@dataclass(frozen=True, eq=False)
class Discovery:
    """A new piece of border, and the box in which more points are blocked than before.

    `is_tangled` tells that the border may cross itself. `trials` lie on the true border.
    """

    border: Border
    box: Array
    is_tangled: bool = False
    trials: Array = field(default_factory=lambda: np.zeros((0, 2)))


class Obstacle:
    """An open set. Each kind takes the `size` of the coordinates that the search computes with."""

    is_exact = False
    """Whether `bands` are the border itself, and `holds` knows all of the obstacle."""

    def __init__(self) -> None:
        self.discoveries: list[Discovery] = []

    @property
    def bands(self) -> Array:
        """Rows that start with a segment and a width. `holds` changes its answer only within them.

        It is the same array until the obstacle learns more of its border.
        """
        raise NotImplementedError

    def holds(self, X: Array) -> Array:
        """Which rows are known to lie inside, whether or not that border has been discovered."""
        return self.blocks(X)

    def allows(self, x: Array) -> bool:
        """Whether x lies outside or on the border. If not, it is blocked from now on."""
        raise NotImplementedError

    def sharpen(self, X: Array) -> None:
        """Follow the border more closely where `bands` leave these points in doubt."""

    def blocks(self, X: Array) -> Array:
        """Which rows lie inside the part whose border has been discovered."""
        raise NotImplementedError

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        """For a blocked x, a distance within which all is blocked, and a near point of the border.

        Further pairs follow until the two agree to this relative tolerance.
        """
        raise NotImplementedError


def box_of(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


class Discs(Obstacle):
    """The open discs around the repelling sites."""

    def __init__(self, centres: Array, radii: Array, size: float) -> None:
        super().__init__()
        self._circles = np.vstack([centres.T, radii])
        self._cores = self._circles.copy()
        self._cores[2] -= ROUNDING * np.maximum(size, radii + np.abs(centres).max(axis=1))
        self._known: list[int] = []

    def allows(self, x: Array) -> bool:
        depth = self._depths(x[None], self._cores)[0]
        deepest = int(depth.argmax())
        if depth[deepest] > 0 and deepest not in self._known:
            self._known.append(deepest)
            circle = self._circles[:, deepest]
            box = np.array([circle[:2] - circle[2], circle[:2] + circle[2]])
            self.discoveries.append(Discovery(Border(circles=circle[None]), box))
        return bool(depth[deepest] <= 0)

    def blocks(self, X: Array) -> Array:
        circles = self._cores[:, self._known]
        inside = np.zeros(len(X), dtype=bool)
        for block in blocks(len(X), circles.size + 1):
            inside[block] = (self._depths(X[block], circles) > 0).any(axis=1)
        return inside

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        depths = self._depths(x[None], self._circles)[0]
        *centre, radius = self._circles[:, depths.argmax()]
        outwards = x - centre if (x != centre).any() else np.array([1.0, 0.0])
        yield float(depths.max()), centre + radius * outwards / np.hypot(*outwards)

    @staticmethod
    def _depths(X: Array, circles: Array) -> Array:
        east, north = X[:, :1] - circles[0], X[:, 1:] - circles[1]
        return circles[2] - np.sqrt(east * east + north * north)


class _Shapes(Obstacle):
    """Shapely polygons, with an index."""

    is_exact = True

    def __init__(self, polygons: Any, size: float) -> None:
        super().__init__()
        self._shapely = shapely = load_shapely()
        self._polygons = polygons
        self._boxes = shapely.bounds(polygons).reshape(-1, 2, 2)
        self._slack = ROUNDING * np.maximum(size, np.abs(self._boxes).max(axis=(1, 2)))
        low, high = self._boxes[:, 0].T - self._slack, self._boxes[:, 1].T + self._slack
        self._index = shapely.STRtree(shapely.box(*low, *high))
        shapely.prepare(polygons)

    @cached_property
    def bands(self) -> Array:
        outlines = self._shapely.get_rings(self._polygons)
        points, ring = self._shapely.get_coordinates(outlines, return_index=True)
        starts = np.flatnonzero(ring[:-1] == ring[1:])
        return np.column_stack([points[starts], points[starts + 1], np.zeros(len(starts))])

    def _segments(self, k: int) -> Array:
        return np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings(self._polygons[k])])

    def _exit(self, x: Array, polygons: Any) -> tuple[float, Array]:
        distances, feet = nearest_points(x, np.vstack([self._segments(k) for k in polygons]))
        return float(distances.min()), feet[distances.argmin()]


class Polygons(_Shapes):
    """The interiors of polygons, each on its own. `Seams` closes the sides that they share."""

    def __init__(self, polygons: Any, size: float) -> None:
        super().__init__(polygons, size)
        self._known = np.zeros(len(polygons), dtype=bool)
        self._outlines = self._shapely.boundary(polygons)
        self._shapely.prepare(self._outlines)

    def allows(self, x: Array) -> bool:
        around = self._deep(x[None], None)[1]
        if len(around) and not self._known[around].any():
            k = around[self._shapely.area(self._polygons[around]).argmax()]
            self._known[k] = True
            self.discoveries.append(Discovery(Border(self._segments(k)), self._boxes[k]))
        return not len(around)

    def blocks(self, X: Array) -> Array:
        inside = np.zeros(len(X), dtype=bool)
        if self._known.any():
            inside[self._deep(X, self._known)[0]] = True
        return inside

    def holds(self, X: Array) -> Array:
        return np.bincount(self._deep(X, None)[0], minlength=len(X)) > 0

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        return (self._exit(x, [k]) for k in self._deep(x[None], None)[1])

    def _deep(self, X: Array, chosen: Array | None) -> tuple[Array, Array]:
        """The pairs of a row and a chosen polygon that has it inside by more than rounding."""
        points = self._shapely.points(X)
        pairs = self._index.query(points)
        i, k = pairs if chosen is None else pairs[:, chosen[pairs[1]]]
        inside = self._shapely.contains_xy(self._polygons[k], X[i, 0], X[i, 1])
        i, k = i[inside], k[inside]
        deep = ~self._shapely.dwithin(self._outlines[k], points[i], self._slack[k])
        return i[deep], k[deep]


class Outside(_Shapes):
    """Whatever lies in none of a region's polygons."""

    _is_known = False

    def allows(self, x: Array) -> bool:
        allowed = not self.holds(x[None])[0]
        if not (allowed or self._is_known):
            self._is_known = True
            segments = np.vstack([self._segments(k) for k in range(len(self._polygons))])
            self.discoveries.append(Discovery(Border(segments), EVERYWHERE))
        return allowed

    def blocks(self, X: Array) -> Array:
        return self.holds(X) if self._is_known else np.zeros(len(X), dtype=bool)

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        yield self._exit(x, range(len(self._polygons)))

    def holds(self, X: Array) -> Array:
        points = self._shapely.points(X)
        i, k = self._index.query(points)
        within = self._shapely.intersects_xy(self._polygons[k], X[i, 0], X[i, 1])
        out = np.flatnonzero(~within)
        within[out] = self._shapely.dwithin(
            self._polygons[k[out]], points[i[out]], self._slack[k[out]]
        )
        return np.bincount(i[within], minlength=len(X)) == 0
