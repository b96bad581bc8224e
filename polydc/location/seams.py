"""Forbidden polygons merged along their seams, which rounding or a projection may have cracked.

Two sides form a seam if they face each other, and are a hair apart at most at both ends of the
stretch that they share. Both then get the same corners, so that the union dissolves them exactly.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from ..numerics.places import HAIR, WIDEST_SEAM
from .areas import load_shapely
from .borders import nearest_points
from .obstacles import ROUNDING, Obstacle, Polygons


class Union:
    """The interior of the union of polygons. All points are measured from `origin`.

    `extent` is that of the sites. The polygons are merged only once a seam is met.
    """

    def __init__(self, polygons: list[Any], origin: Array, extent: float) -> None:
        self._shapely = shapely = load_shapely()
        self.polygons = shapely.transform(polygons, lambda X: X - origin)
        self._far, self._extent = float(np.abs(origin).max()), extent
        self._index = shapely.STRtree(self.polygons)
        self._box = shapely.total_bounds(self.polygons)[None]
        self._groups: dict[tuple[int, ...], Any] = {}
        self.widest_crack = 0.0
        """The widest gap that `merged` has closed, not counting rounding."""

    @cached_property
    def merged(self) -> Any:
        """Polygons that meet in single points at most."""
        shapely, boxes = self._shapely, self._shapely.bounds(self.polygons)
        hair = 2 * self._hairs(_diagonals(boxes), np.abs(boxes).sum(axis=1), boxes)
        widened = shapely.box(*(boxes + np.outer(hair, [-1, -1, 1, 1])).T)
        is_alone = np.bincount(shapely.STRtree(widened).query(widened)[0]) == 1
        if is_alone.all():
            return self.polygons
        merged, self.widest_crack = self._merge(self.polygons[~is_alone])
        return np.concatenate([merged, self.polygons[is_alone]])

    def encloses(self, X: Array) -> Array:
        """Which of some points close together lie inside two or more polygons merged."""
        shapely = self._shapely
        hair = self._hairs(_diagonals(self._box), np.hypot(*X[0]), self._box)[0]
        reach = 2 * hair + np.ptp(X, axis=0).sum()
        near = tuple(sorted(self._index.query(shapely.points(X[0]), "dwithin", reach)))
        if len(near) < 2:
            return np.zeros(len(X), dtype=bool)
        if near not in self._groups:
            self._groups[near] = self._merge(self.polygons[list(near)])[0]
        return shapely.contains_xy(self._groups[near][:, None], *X.T).any(axis=0)

    def _hairs(self, lengths: Array, distances: Array, rows: Array) -> Array:
        """The widest cracks beside things of these lengths, distances and coordinates."""
        reach = np.maximum(self._extent, distances)
        return np.minimum(HAIR * lengths, WIDEST_SEAM * reach) + self._rounding(rows)

    def _rounding(self, rows: Array) -> Array:
        return ROUNDING * (self._far + np.abs(rows).max(axis=1))

    def _merge(self, polygons: Any) -> tuple[Any, float]:
        """The union's parts, and the widest crack in it.

        All borders are cut at once. A union taken pair by pair would round a crossing on one side
        of a seam only, and so crack it again.
        """
        shapely = self._shapely
        welded, widest = self._welded(shapely.orient_polygons(polygons))
        lines = shapely.get_parts(shapely.union_all(shapely.boundary(welded)))
        faces = shapely.get_parts(shapely.polygonize(lines))
        boxes = shapely.bounds(faces)
        kept = shapely.area(faces) <= self._rounding(boxes) * shapely.length(faces)
        inner = shapely.STRtree(shapely.point_on_surface(faces))
        kept[inner.query(welded, "intersects")[1]] = True
        holes = np.flatnonzero(~kept)
        pinholes = holes[self._are_pinholes(boxes[holes], polygons)]
        kept[pinholes] = True
        widest = max(widest, _diagonals(boxes[pinholes]).max(initial=0.0))
        merged = shapely.coverage_union_all(faces[kept])
        if not merged.is_valid:  # The fast union may leave a ring that touches itself.
            merged = shapely.union_all(faces[kept])
        return shapely.get_parts(merged), float(widest)

    def _are_pinholes(self, boxes: Array, polygons: Any) -> Array:
        """Which holes, given by their boxes, are a hair wide and lie between several polygons."""
        shapely = self._shapely
        hole, polygon = shapely.STRtree(polygons).query(shapely.box(*boxes.T), "intersects")
        lengths = np.zeros(len(boxes))
        np.maximum.at(lengths, hole, _diagonals(shapely.bounds(polygons))[polygon])
        hairs = self._hairs(lengths, np.hypot(*boxes[:, :2].T), boxes)
        return (_diagonals(boxes) <= hairs) & (np.bincount(hole, minlength=len(boxes)) > 1)

    def _welded(self, polygons: Any) -> tuple[Any, float]:
        """The polygons with the same corners on both sides of each seam, and the widest crack."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        shapely = self._shapely
        rings, owners = shapely.get_rings(
            shapely.remove_repeated_points(polygons), return_index=True
        )
        points, ring = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero(ring[:-1] == ring[1:])
        corners, numbers = np.unique(points, axis=0, return_inverse=True)
        ends, ring = np.column_stack([numbers[starts], numbers[starts + 1]]), ring[starts]
        corner, side, gap, hair = self._contacts(corners, ends, owners[ring])
        if not len(corner):
            return polygons, 0.0
        # A corner joins an end of the side if it is that close, and else becomes a corner of it.
        apart = np.linalg.norm(corners[ends[side]] - corners[corner, None], axis=2)
        joins = apart.min(axis=1) <= hair
        pairs = corner[joins], ends[side, apart.argmin(axis=1)][joins]
        links = coo_array((np.ones(joins.sum()), pairs), shape=(len(corners),) * 2)
        labels = connected_components(links, directed=False)[1]
        joined = corners[np.unique(labels, return_index=True)[1][labels]]
        sides = np.concatenate([np.arange(len(ends)), side[~joins]])
        order = np.lexsort([np.concatenate([np.zeros(len(ends)), apart[~joins, 0]]), sides])
        chain = joined[np.concatenate([ends[:, 0], corner[~joins]])[order]]
        rings = shapely.linearrings(chain, indices=ring[sides[order]])
        welded = shapely.polygons(rings, indices=owners)
        welded = shapely.make_valid(welded, method="structure", keep_collapsed=False)
        return welded, float(gap[gap > self._rounding(corners[corner])].max(initial=0.0))

    def _contacts(self, corners: Array, ends: Array, owners: Array) -> tuple[Array, ...]:
        """Each corner on a seam, the side across from it, their distance, and the most allowed."""
        shapely, segments = self._shapely, corners[ends].reshape(-1, 4)
        along = segments[:, 2:] - segments[:, :2]
        hairs = self._hairs(np.hypot(*along.T), nearest_points(np.zeros(2), segments)[0], segments)
        low, high = corners[ends].min(axis=1).T - hairs, corners[ends].max(axis=1).T + hairs
        boxes = shapely.box(*low, *high)
        i, j = shapely.STRtree(boxes).query(boxes)
        facing = (owners[i] < owners[j]) & ((along[i] * along[j]).sum(axis=1) < 0)
        i, j = i[facing], j[facing]
        corner, side = np.hstack([ends[i], ends[j]]), np.column_stack([j, j, i, i])
        gap = nearest_points(corners[corner.ravel()], segments[side.ravel()])[0].reshape(-1, 4)
        hair = np.maximum(hairs[i], hairs[j])[:, None].repeat(4, axis=1)
        close, at = gap <= hair, corners[corner]
        apart = np.linalg.norm(at[:, :, None] - at[:, None], axis=3)
        stretch = (apart * close[:, :, None] * close[:, None]).max(axis=(1, 2))
        chosen = close & (stretch[:, None] > 2 * hair)
        return corner[chosen], side[chosen], gap[chosen], hair[chosen]


def _diagonals(boxes: Array) -> Array:
    return np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T)


class Seams(Obstacle):
    """What a union closes beyond its polygons. It lies idle until a point on a seam is tried."""

    def __init__(self, union: Union, size: float) -> None:
        super().__init__()
        self._union, self._size = union, size
        self._merged: Polygons | None = None

    def allows(self, x: Array) -> bool:
        if self._merged is None:
            if not self._is_on_seam(x):
                return True
            self._merged = Polygons(self._union.merged, self._size)
            self._merged.discoveries = self.discoveries
        return self._merged.allows(x)

    def _is_on_seam(self, x: Array) -> bool:
        """Whether x is enclosed by more than rounding, unlike a point where two borders cross."""
        steps = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]) * ROUNDING * self._size
        return bool(self._union.encloses(x + steps).all())

    def blocks(self, X: Array) -> Array:
        return np.zeros(len(X), dtype=bool) if self._merged is None else self._merged.blocks(X)

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        assert self._merged is not None
        return self._merged.exits(x, tol)
