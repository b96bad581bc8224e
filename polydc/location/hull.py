"""The convex hull of many points, as a polyhedron that the solver takes without an LP."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..numerics.places import FLAT_HULL
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows


def hull(points: Array) -> Polyhedron:
    if points.shape[1] == 1:
        return Polyhedron.box(points.min(axis=0), points.max(axis=0))
    if points.shape[1] > 2:
        return Polyhedron.from_generators(_by_qhull(points) if points.shape[1] <= 4 else points)
    return polygon(hull_corners(points))


def polygon(corners: Array) -> Polyhedron:
    """The convex polygon with these corners, anticlockwise. It may be a segment or a point."""
    result = Polyhedron.from_generators(corners)
    if len(corners) > 2 and _area(corners) > FLAT_HULL * np.prod(np.ptp(corners, axis=0)):
        inward = (np.roll(corners, -1, axis=0) - corners)[:, ::-1] * [-1, 1]
        definition_of(result).rows = Rows.plain(inward, (inward * corners).sum(axis=1))
    return result


def _area(corners: Array) -> float:
    x, y = (corners - corners[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def hull_corners(points: Array) -> Array:
    """The corners of the convex hull of points in the plane, anticlockwise."""
    # Akl and Toussaint: no point inside the octagon of the extreme points is a corner.
    x, y = np.ascontiguousarray(points.T)
    sums, differences = x + y, y - x
    ends = [pick(row) for pick in (np.argmax, np.argmin) for row in (x, sums, y, differences)]
    octagon = points[ends]
    outside = np.zeros(len(points), dtype=bool)
    for (ax, ay), (bx, by) in zip(octagon.tolist(), np.roll(octagon, -1, 0).tolist(), strict=True):
        outside |= (bx - ax) * (y - ay) < (by - ay) * (x - ax)
    candidates = np.vstack([octagon, points[outside]])
    if len(candidates) > 20_000:
        candidates = _by_qhull(candidates)
    ordered = sorted(set(map(tuple, candidates.tolist())))
    return np.array(_chain(ordered)[:-1] + _chain(ordered[::-1])[:-1] or ordered)


def _chain(ordered: list[tuple[float, ...]]) -> list[tuple[float, ...]]:
    """Andrew's monotone chain: the lower border of the hull of sorted points."""
    chain: list[tuple[float, ...]] = []
    for x, y in ordered:
        while len(chain) > 1:
            (ax, ay), (bx, by) = chain[-2:]
            if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                break
            chain.pop()
        chain.append((x, y))
    return chain


def _by_qhull(points: Array) -> Array:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # The points lie in a hyperplane.
        return np.unique(points, axis=0)
