"""Convex functions and their differences: the arithmetic, and what the solvers ask of them."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array, Matrix
from ..errors import InputError

if TYPE_CHECKING:
    from .polyhedral import PolyhedralFunction


class ConvexFunction:
    """A closed convex function on R^n. Call it with a point, or with points as rows.

    Sums and non-negative multiples are convex again, and `g - h` is a `DCFunction`.
    """

    __array_ufunc__ = None

    n: int
    """The number of variables."""
    _is_explicit = True
    """Whether values and tangents need no LP."""
    _is_finite = True
    """Whether the function is known to be finite on all of R^n."""
    _has_slopes = True
    """Whether `_tangents` works."""

    def _values(self, X: Array) -> Array:
        """The values at the rows of X, infinite outside the domain."""
        return self._tangents(X)[0]

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        """Heights and slopes of an affine minorant at each row of X.

        A height is the function's value wherever a subgradient exists. On the border of the
        domain of a function that is not `_is_finite`, it may be lower.
        """
        raise NotImplementedError

    def _recession(self, D: Array) -> Array:
        """The limit of f(x + td) / t for each row d: possibly infinite, and NaN if unknown."""
        return np.where(D.any(axis=1), np.nan, 0.0)

    def _forms(self) -> Matrix | None:
        """A matrix F with f(x) = k(Fx) + a linear function, or None if none is known."""
        return None

    def _terms(self) -> tuple[ConvexFunction, ...]:
        """Summands, none of which is a sum itself."""
        return (self,)

    def _scaled(self, factor: float) -> ConvexFunction:
        """The function times a positive number."""
        from .calculus import transformed

        return transformed(self, factor=factor)

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        """x -> f(Mx + t), for checked arguments."""
        from .calculus import transformed

        return transformed(self, M, t)

    def __call__(self, x: Any) -> Any:
        if hasattr(x, "_applied"):  # A vector formula gives a formula.
            return x._applied(self)
        X, single = arrays.points(x, "x", self.n)
        values = self._values(X)
        return float(values[0]) if single else values

    def subgradient(self, x: Any) -> Array:
        """A subgradient at a point of the domain, or one for each row."""
        X, single = arrays.points(x, "x", self.n)
        outside = np.zeros(1, bool) if self._is_finite else np.isinf(self._values(X))
        if outside.any():
            point = X[outside.argmax()].tolist()
            raise InputError(f"x = {point} lies outside the domain, so it has no subgradient")
        slopes = self._tangents(X)[1]
        return slopes[0] if single else slopes

    def compose(self, M: Matrix, t: Any = None) -> Any:
        """The function x -> f(Mx + t)."""
        return self._composed(*_affine_map(M, t, self.n))

    def maximum(self, *others: ConvexFunction | float) -> Any:
        """The pointwise maximum of this function and the others."""
        from .calculus import largest

        return largest([self, *(checked_function(other, "others", self.n) for other in others)])

    def __add__(self, other: Any) -> Any:
        from .calculus import total

        if not isinstance(other, ConvexFunction | Real):
            return NotImplemented
        if isinstance(other, Real) and other == 0:
            return self
        return total([self, checked_function(other, "the other summand", self.n)], self.n)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Any:
        from .calculus import vanished

        if not isinstance(factor, Real):
            return NotImplemented
        value = arrays.scalar(factor, "the factor")
        if value < 0:
            return -self._scaled(-value)
        return self._scaled(value) if value else vanished(self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * _reciprocal(divisor) if isinstance(divisor, Real) else NotImplemented

    def __neg__(self) -> DCFunction:
        return DCFunction(constant(self.n), self)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, ConvexFunction):
            return DCFunction(self, other)
        return self + -1 * other if isinstance(other, Real | DCFunction) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other if isinstance(other, Real) else NotImplemented

    def __repr__(self) -> str:
        return f"<convex function on R^{self.n}>"


class DCFunction:
    """The difference g - h of two convex functions. It is +inf wherever g is."""

    __array_ufunc__ = None

    def __init__(self, g: ConvexFunction, h: ConvexFunction) -> None:
        self.g = checked_function(g, "g")
        self.h = checked_function(h, "h", self.g.n)
        self.n = self.g.n

    def _values(self, X: Array) -> Array:
        values = np.array(self.g._values(X))
        inside = values < np.inf
        values[inside] -= self.h._values(X[inside])
        return values

    def __call__(self, x: Any) -> Any:
        if hasattr(x, "_applied"):  # A vector formula gives a formula.
            return x._applied(self)
        X, single = arrays.points(x, "x", self.n)
        values = self._values(X)
        return float(values[0]) if single else values

    def compose(self, M: Matrix, t: Any = None) -> DCFunction:
        """The function x -> f(Mx + t)."""
        M, t = _affine_map(M, t, self.n)
        return DCFunction(self.g._composed(M, t), self.h._composed(M, t))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, DCFunction):
            return DCFunction(self.g + other.g, self.h + other.h)
        if isinstance(other, ConvexFunction | Real):
            return DCFunction(self.g + other, self.h)
        return NotImplemented

    __radd__ = __add__

    def __neg__(self) -> DCFunction:
        return DCFunction(self.h, self.g)

    def __sub__(self, other: Any) -> Any:
        known = isinstance(other, DCFunction | ConvexFunction | Real)
        return self + -1 * other if known else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __mul__(self, factor: Any) -> Any:
        if not isinstance(factor, Real):
            return NotImplemented
        value = arrays.scalar(factor, "the factor")
        scaled = DCFunction(self.g * abs(value), self.h * abs(value))
        return -scaled if value < 0 else scaled

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * _reciprocal(divisor) if isinstance(divisor, Real) else NotImplemented

    def __repr__(self) -> str:
        return f"<DC function on R^{self.n}>"


def constant(n: int, value: float = 0.0) -> PolyhedralFunction:
    from .pieces import affine

    return affine(np.zeros(n), value)


def checked_function(candidate: Any, name: str, n: int | None = None) -> ConvexFunction:
    """`candidate` as a convex function on R^n. If n is given, a number counts as one."""
    if n is not None and isinstance(candidate, Real):
        return constant(n, arrays.scalar(candidate, name))
    if not isinstance(candidate, ConvexFunction):
        raise InputError(f"{name} must be a convex function, not {type(candidate).__name__}")
    if n is not None and candidate.n != n:
        raise InputError(f"{name} has {candidate.n} variables, but needs {n}")
    return candidate


def _affine_map(M: Matrix, t: Any, rows: int) -> tuple[Matrix, Array]:
    M = arrays.either_matrix(M, "M", rows)
    if not M.shape[1]:
        raise InputError("M has no columns, but a function needs at least one variable")
    return M, np.zeros(rows) if t is None else arrays.vector(t, "t", rows)


def _reciprocal(divisor: Any) -> float:
    if arrays.scalar(divisor, "the divisor") == 0:
        raise InputError("the divisor is 0")
    return 1 / float(divisor)
