"""The protocol between functions and solvers: all that a solver may ask of a function.

A new kind of function subclasses `ConvexFunction`, and implements the hook of the same name with
a leading underscore. The hooks are private so that users see only the public interface. Outside
`functions/` and `formulas/`, they are reached through this module alone. Points are rows.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from .._arrays import Array, Matrix

if TYPE_CHECKING:
    from .convex import ConvexFunction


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


def is_explicit(function: ConvexFunction) -> bool:
    """Whether values and tangents need no LP."""
    return function._is_explicit


def is_finite(function: ConvexFunction) -> bool:
    """Whether the function is known to be finite everywhere."""
    return function._is_finite


def has_slopes(function: ConvexFunction) -> bool:
    """Whether `tangents` works. A black box may give values only."""
    return function._has_slopes
