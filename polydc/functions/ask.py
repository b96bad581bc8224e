"""The protocol between functions and solvers: all that a solver may ask of a function.

A new kind of function subclasses `ConvexFunction`, and implements the hook of the same name with
a leading underscore. The hooks are private so that users see only the public interface. Outside
`functions/`, they are reached through this module alone. Points are rows.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

from .._arrays import Array, Matrix
from ..polyhedra.rows import Rows
from .convex import ConvexFunction
from .distances import NormSum
from .polyhedral import PolyhedralFunction
from .quadratic import Quadratic


class HasValues(Protocol):
    """A convex function, a difference of two, or a formula."""

    def _values(self, X: Array) -> Array: ...


class HasTangents(Protocol):
    """A convex function, or a formula."""

    def _tangents(self, X: Array) -> tuple[Array, Array]: ...


def values(function: HasValues, X: Array) -> Array:
    """The values at the points, infinite outside the domain."""
    return function._values(X)


def value(function: HasValues, x: Array) -> float:
    """The value at one point."""
    return float(function._values(x[None])[0])


def tangents(function: HasTangents, X: Array) -> tuple[Array, Array]:
    """The height and the slope of an affine minorant at each point.

    A height is the function's value wherever a subgradient exists. On the border of the domain,
    it may be lower.
    """
    return function._tangents(X)


def recession(function: ConvexFunction, D: Array) -> Array:
    """The limit of f(x + td) / t for each direction d: possibly infinite, and NaN if unknown."""
    return function._recession(D)


def forms(function: ConvexFunction) -> Matrix | None:
    """A matrix F with f(x) = k(Fx) + a linear function, or None if none is known."""
    return function._forms()


def terms(function: ConvexFunction) -> tuple[ConvexFunction, ...]:
    """The summands, none of which is a sum itself."""
    return function._terms()


def composed(function: ConvexFunction, M: Matrix, t: Array) -> ConvexFunction:
    """The function x -> f(Mx + t)."""
    return function._composed(M, t)


def scaled(function: ConvexFunction, factor: float) -> ConvexFunction:
    """The function times a positive number."""
    return function._scaled(factor)


def is_explicit(function: ConvexFunction) -> bool:
    """Whether values and tangents need no LP."""
    return function._is_explicit


def is_finite(function: ConvexFunction) -> bool:
    """Whether the function is known to be finite everywhere."""
    return function._is_finite


def has_slopes(function: ConvexFunction) -> bool:
    """Whether `tangents` works. A black box may give values only."""
    return function._has_slopes


# Polyhedral functions


def epigraph(function: ConvexFunction) -> Rows:
    """The rows of a polyhedral function's epigraph, in (x, r)."""
    assert isinstance(function, PolyhedralFunction)
    return function._rows


def from_epigraph(rows: Rows) -> PolyhedralFunction:
    """The function with this epigraph, which is not checked."""
    return PolyhedralFunction._of(rows)


def values_by_lp(function: PolyhedralFunction, X: Array) -> Array:
    """The values from one LP for each point, even if the function has a closed form."""
    return function._evaluator().tangents(X)[0]


# Quadratic functions


class Squares(NamedTuple):
    """The function |Fx + f|^2 + slope'x + offset."""

    F: Matrix
    f: Array
    slope: Array
    offset: float


def squares(function: Quadratic) -> Squares:
    """A quadratic function as it is stored."""
    return Squares(function._F, function._f, function._slope, function._offset)


def from_squares(F: Matrix, f: Array, slope: Array, offset: float = 0.0) -> Quadratic:
    """The function |Fx + f|^2 + slope'x + offset."""
    return Quadratic._of(F, f, slope, offset)


def rank(function: Quadratic) -> int:
    """The number of squares, which is at least the rank of Q."""
    return function._rank


def curvature(function: Quadratic, D: Array) -> Array:
    """d'Qd for each direction d, with exact zeros where only rounding is left."""
    return function._curvature(D)


def inverse_root(function: Quadratic) -> Array | None:
    """A matrix G for which G'G is the inverse of Q, or None if Q is singular or nearly so."""
    return function._inverse_root()


# Sums of distances


def sites(function: NormSum) -> Array:
    """The points from which the distances are measured."""
    return function._columns.T
