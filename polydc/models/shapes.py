"""The convex sets that the geometric models take, and the constraints that they make."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..formulas.operations import maximum, norm, sqrt, squared_distance
from ..functions.interface import ConvexFunction
from ..numerics.places import ON_EDGE
from ..polyhedra.polyhedron import Polyhedron, definition_of


class Ball:
    """The points within a Euclidean distance of `radius` from `centre`."""

    def __init__(self, centre: Any, radius: float) -> None:
        self.centre = arrays.vector(centre, "centre")
        self.radius = arrays.scalar(radius, "radius", least=0)
        self.n = len(self.centre)

    def __repr__(self) -> str:
        return f"Ball({self.centre.tolist()}, {self.radius})"


Shape: TypeAlias = Ball | Polyhedron | ConvexFunction
"""A convex function stands for the set on which it is at most zero."""


def checked_shape(shape: Any, name: str, n: int | None = None, functions: bool = True) -> Any:
    if not isinstance(shape, Shape if functions else Ball | Polyhedron):
        kinds = (
            "a Ball, a Polyhedron or a convex function" if functions else "a Ball or a Polyhedron"
        )
        raise InputError(f"{name} must be {kinds}, not {type(shape).__name__}")
    if n is not None and shape.n != n:
        raise InputError(f"{name} has {shape.n} dimensions, but needs {n}")
    return shape


def rows(P: Polyhedron) -> tuple[Array, Array]:
    """A and b with P = {x : Ax <= b}, where the rows of A have unit length."""
    if (given := definition_of(P).rows).is_plain:
        A, b = -arrays.dense(given.B), -given.c
    else:
        found = P.inequalities()
        A = np.vstack([found.A_ub, found.A_eq, -found.A_eq])
        b = np.concatenate([found.b_ub, found.b_eq, -found.b_eq])
    lengths = np.linalg.norm(A, axis=1)
    kept, lengths = (lengths > 0) | (b < 0), np.where(lengths > 0, lengths, 1.0)
    return (A / lengths[:, None])[kept], (b / lengths)[kept]


def corners(P: Polyhedron, name: str) -> Array:
    found = P.generators()
    if len(found.directions) or len(found.lines) or not len(found.vertices):
        raise InputError(f"{name} must be bounded and not empty")
    return found.vertices


def excess(shape: Shape, x: Any) -> Any:
    """A vector of convex formulas that are all at most zero exactly where x lies in the shape."""
    if isinstance(shape, Polyhedron):
        A, b = rows(shape)
        return A @ x - b if len(b) else 0 * x - 1
    return [norm(x - shape.centre) - shape.radius if isinstance(shape, Ball) else shape(x)]


def inside(shape: Shape, x: Any) -> list[Any]:
    found = excess(shape, x)
    return [(found[0] if isinstance(found, list) else found) <= 0]


def outside(shape: Shape, x: Any) -> Any:
    """The reverse-convex constraint that x is not in the shape's interior."""
    return maximum(excess(shape, x)) >= 0


def clear_of(P: Polyhedron, name: str, x: Any, size: Any, distance: Any) -> list[Any]:
    """Constraints that keep x at least `distance` away from the polytope size * P.

    In the plane, each edge gives one constraint in closed form.
    """
    A, b = rows(P)
    points = corners(P, name)
    constraints = [maximum(A @ x - size * b) >= 0]
    if P.n > 2:
        if not isinstance(size, int):
            raise InputError("beyond the plane, a ball-shaped hole needs the shape to be a Ball")
        return [*constraints, sqrt(squared_distance(x, P)) >= distance]
    for normal, level in zip(A, b, strict=True):
        along = np.array([-normal[-1], normal[0]]) if P.n == 2 else np.zeros(1)
        heights = points @ normal
        if level - heights.max() <= ON_EDGE * np.ptp(heights):
            ends = (points @ along)[heights >= heights.max() - ON_EDGE * np.ptp(heights)]
            beyond = maximum(size * ends.min() - along @ x, along @ x - size * ends.max(), 0)
            constraints.append(norm([normal @ x - size * level, beyond]) >= distance)
    return constraints
