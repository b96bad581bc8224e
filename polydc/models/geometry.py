"""Bridges, design centering, location and packing: Horst and Thoai's Sections 3.2 to 3.5."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .. import _arrays as arrays
from ..errors import InputError
from ..formulas.declaring import variables
from ..formulas.operations import maximum, minimum, norm, vector
from ..polyhedra.polyhedron import Polyhedron
from ..result import Result
from ..solvers.minimize import maximize, minimize
from .shapes import Ball, Shape, checked_shape, clear_of, corners, inside, outside, rows

_MOST_POINTS = 100


def bridge(island: Shape, other: Shape, **options: Any) -> Result:
    """The shortest bridge between two convex islands. `x` holds one end and then the other.

    An island is a `Ball`, a `Polyhedron`, or a convex function that is at most zero on it.

    >>> round(bridge(Ball([0, 0], 1), Polyhedron.box([4, 5], [6, 7])).value ** 2 + 2 * 41**0.5, 4)
    42.0
    """
    n = checked_shape(island, "island").n
    z = variables(2 * n)
    constraints = inside(island, z[:n]) + inside(checked_shape(other, "other", n), z[n:])
    return minimize(norm(z[:n] - z[n:]), constraints, **options)


def bridge_to_shore(island: Shape, lake: Shape, **options: Any) -> Result:
    """The shortest bridge from a convex island to the shore of the convex lake around it.

    `x` holds the end on the island and then the one on the shore.

    >>> round(bridge_to_shore(Ball([1, 0], 1), Ball([0, 0], 5)).value, 6)
    3.0
    """
    n = checked_shape(island, "island").n
    z = variables(2 * n)
    constraints = [*inside(island, z[:n]), outside(checked_shape(lake, "lake", n), z[n:])]
    return minimize(norm(z[:n] - z[n:]), constraints, **options)


def design_centering(
    shape: Ball | Polyhedron,
    region: Ball | Polyhedron,
    holes: Iterable[Ball | Polyhedron] = (),
    **options: Any,
) -> Result:
    """The largest r, and a point c, such that c + r * shape is in the region, clear of the holes.

    `x` holds c and then r. The shape has the origin inside it, and all sets are bounded.

    >>> square = Polyhedron.box([0, 0], [2, 2])
    >>> round(design_centering(Ball([0, 0], 1), square, [Ball([1, 1], 0.5)]).value, 5)
    0.37868
    """
    n = checked_shape(shape, "shape", functions=False).n
    z = variables(n + 1)
    c, r = z[:n], z[n]
    if isinstance(shape, Ball):
        points, radius = shape.centre[None], shape.radius
        depth = radius - np.linalg.norm(shape.centre)
    else:
        points, radius = corners(shape, "shape"), 0.0
        depth = rows(shape)[1].min()
    if depth <= 0:
        raise InputError("shape must have the origin in its interior")
    constraints = [r >= 0]
    checked_shape(region, "region", n, functions=False)
    if isinstance(region, Ball):
        constraints += [
            norm(c + r * p - region.centre) + r * radius <= region.radius for p in points
        ]
    else:
        corners(region, "region")
        A, b = rows(region)
        constraints.append(A @ c + r * (A @ points.T).max(axis=1) + r * radius <= b)
    for i, hole in enumerate([holes] if isinstance(holes, Ball | Polyhedron) else holes):
        name = f"holes[{i}]"
        constraints += _apart(shape, checked_shape(hole, name, n, functions=False), name, c, r)
    return maximize(r, constraints, **options)


def _apart(
    shape: Ball | Polyhedron, hole: Ball | Polyhedron, name: str, c: Any, r: Any
) -> list[Any]:
    """Constraints that keep c + r * shape out of a hole's interior."""
    if isinstance(shape, Ball):
        centre, radius = c + r * shape.centre, r * shape.radius
        if isinstance(hole, Ball):
            return [norm(centre - hole.centre) >= hole.radius + radius]
        return clear_of(hole, name, centre, 1, radius)
    if isinstance(hole, Ball):
        return clear_of(shape, "shape", hole.centre - c, r, hole.radius)
    # The two overlap where c lies inside hole - r * shape, whose normals do not depend on r.
    ours, theirs = corners(shape, "shape"), corners(hole, name)
    A = rows(Polyhedron.from_generators((theirs[:, None] - ours).reshape(-1, shape.n)))[0]
    return [maximum(A @ c + r * (A @ ours.T).min(axis=1) - (A @ theirs.T).max(axis=1)) >= 0]


def attraction(
    customers: Any,
    decay: Callable[[Any], Any],
    region: Shape | None = None,
    weights: Any = None,
    **options: Any,
) -> Result:
    """The place in a convex region that attracts the customers most.

    `decay` turns the vector of Euclidean distances into that of the attractions, as a formula.
    The weighted sum of those is maximised. The region is by default the customers' bounding box.

    >>> attraction([[0, 0], [4, 0], [4, 1]], lambda d: 1 / (1 + d), weights=[1, 1, 2]).x.tolist()
    [4.0, 1.0]
    """
    customers = arrays.matrix(customers, "customers")
    count, n = customers.shape
    if not count or not n:
        raise InputError("customers needs at least one row and one column")
    if not callable(decay):
        raise InputError(f"decay must be a callable, not {type(decay).__name__}")
    weights = np.ones(count) if weights is None else arrays.vector(weights, "weights", count)
    if region is None:
        region = Polyhedron.box(customers.min(axis=0), customers.max(axis=0))
    x = variables(n)
    pulls = decay(vector([norm(x - customer) for customer in customers]))
    if getattr(pulls, "shape", None) != (count,):
        raise InputError("decay must return a vector formula with an entry for each customer")
    return maximize(weights @ pulls, inside(checked_shape(region, "region", n), x), **options)


def packing(count: int, **options: Any) -> Result:
    """Scatter points in the unit square so that the least distance d between two is largest.

    `x.reshape(-1, 2)` holds the points, from left to right. As centres, scaled into the square,
    they pack equal circles of the largest radius, d / (2 + 2d).

    >>> round(packing(4).value, 6)
    1.0
    """
    if arrays.count(count, "count", least=2) > _MOST_POINTS:
        raise InputError(f"count is {count}, but must be at most {_MOST_POINTS}")
    z = variables(2 * count, 0, 1)
    x, y = z[::2], z[1::2]
    distances = [norm([x[i] - x[k], y[i] - y[k]]) for k in range(count) for i in range(k)]
    # Of the arrangements that differ by the points' order or by a reflection, one is enough.
    one_of_each = [x[:-1] <= x[1:], x[(count - 1) // 2] + x[count // 2] <= 1, y[0] <= 0.5]
    return maximize(minimum(distances), one_of_each, **options)
