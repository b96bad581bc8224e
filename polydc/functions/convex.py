"""The protocol between functions and solvers: all that a solver may ask of a convex function.

A new kind of function subclasses `Convex`, or `Polyhedral` if it can give its epigraph's rows.
Users never see these classes: those of `interface.py` check their arguments and wrap them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Matrix


class Function:
    """Anything that can be evaluated. Points are the rows of an array, and are not checked."""

    n: int
    """The number of variables."""
    is_explicit = True
    """Whether values and tangents need no LP."""
    is_finite = True
    """Whether the function is known to be finite on all of R^n."""
    has_slopes = True
    """Whether `tangents` works. A black box may give values only."""

    def values(self, X: Array) -> Array:
        """The value at each point: infinite outside the domain, or NaN where it is undefined."""
        return self.tangents(X)[0]

    def value(self, x: Array) -> float:
        """The value at one point."""
        return float(self.values(x[None])[0])

    def tangents(self, X: Array) -> tuple[Array, Array]:
        """The height and the slope of a tangent at each point."""
        raise NotImplementedError

    def tangent(self, x: Array) -> tuple[float, Array]:
        """The same at one point."""
        heights, slopes = self.tangents(x[None])
        return heights[0], slopes[0]

    def size(self, x: Array) -> float:
        """The size of the terms that add up to the value, which its rounding is relative to."""
        return abs(self.value(x))

    def linear_size(self, x: Array) -> float:
        """The same for a formula's linear terms, which `size` leaves out."""
        return 0.0


class Convex(Function):
    """A closed convex function on R^n. It must implement `tangents`, and may refine the rest.

    Each tangent is an affine minorant. Its height is the function's value wherever a subgradient
    exists, and may be lower on the border of the domain.
    """

    label = "convex function"
    """What its `repr` calls it."""
    slope_range: tuple[float, float] | None = None
    """Bounds on every partial derivative, if they are known."""
    least = -math.inf
    """A lower bound on the values."""

    def recession(self, D: Array) -> Array:
        """The limit of f(x + td) / t for each row d: possibly infinite, and NaN if unknown."""
        return np.where(D.any(axis=1), np.nan, 0.0)

    def forms(self) -> Matrix | None:
        """A matrix F with f(x) = k(Fx) + a linear function, or None if none is known."""
        return None

    def terms(self) -> tuple[Convex, ...]:
        """Summands, none of which is a sum itself."""
        return (self,)

    def size(self, x: Array) -> float:
        return sum(abs(term.value(x)) for term in self.terms())

    def scaled(self, factor: float) -> Convex:
        """The function times a positive number."""
        return self.transformed(None, np.zeros(self.n), factor)

    def composed(self, M: Matrix, t: Array) -> Convex:
        """The function x -> f(Mx + t)."""
        return self.transformed(M, t, 1.0)

    def transformed(self, M: Matrix | None, t: Array, factor: float) -> Convex:
        """Both at once, for a function with no better way to say that."""
        return Transformed(self, M, t, factor)


class Compound(Convex):
    """A function made of others, with the qualities that all of them share."""

    def __init__(self, parts: Sequence[Convex]) -> None:
        self.n, self.given = parts[0].n, tuple(parts)
        self.is_explicit = all(part.is_explicit for part in parts)
        self.is_finite = all(part.is_finite for part in parts)
        self.has_slopes = all(part.has_slopes for part in parts)


class Transformed(Compound):
    """x -> factor * inner(Mx + t), where M=None stands for the identity."""

    def __init__(self, inner: Convex, M: Matrix | None, t: Array, factor: float) -> None:
        super().__init__([inner])
        self.inner, self.M, self.t, self.factor = inner, M, t, factor
        self.n = inner.n if M is None else M.shape[1]

    def _forward(self, X: Array) -> Array:
        return X if self.M is None else np.ascontiguousarray((self.M @ X.T).T)

    def values(self, X: Array) -> Array:
        return self.factor * self.inner.values(self._forward(X) + self.t)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self.inner.tangents(self._forward(X) + self.t)
        return self.factor * values, self.factor * (slopes if self.M is None else slopes @ self.M)

    def recession(self, D: Array) -> Array:
        return self.factor * self.inner.recession(self._forward(D))

    def forms(self) -> Matrix | None:
        forms = self.inner.forms()
        return forms if self.M is None else self.M if forms is None else forms @ self.M

    def scaled(self, factor: float) -> Convex:
        return self.inner.transformed(self.M, self.t, self.factor * factor)

    def composed(self, M: Matrix, t: Array) -> Convex:
        if self.M is not None:
            M, t = self.M @ M, self.M @ t
        return self.inner.transformed(M, t + self.t, self.factor)


class Difference(Function):
    """g - h, for convex g and h. It is +inf wherever g is."""

    def __init__(self, g: Convex, h: Convex) -> None:
        self.n, self.g, self.h = g.n, g, h

    def values(self, X: Array) -> Array:
        values = np.array(self.g.values(X))
        inside = values < np.inf
        values[inside] -= self.h.values(X[inside])
        return values

    def size(self, x: Array) -> float:
        return self.g.size(x) + self.h.size(x)

    def signed(self, sign: int) -> Difference:
        """The function times 1 or -1."""
        return self if sign > 0 else Difference(self.h, self.g)
