"""A convex function that the user gives as callables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from .convex import ConvexFunction


class OracleFunction(ConvexFunction):
    """A convex function of n variables: `value(x)` and `subgradient(x)` take one point.

    Convexity is the caller's promise. As h, values are enough. As g, the function needs
    subgradients too. It must be finite on the polyhedron that the linear constraints describe.

    >>> OracleFunction(2, lambda x: x @ x)([3, 4])
    25.0
    """

    _is_finite = False

    def __init__(
        self,
        n: int,
        value: Callable[[Array], Any],
        subgradient: Callable[[Array], Any] | None = None,
    ) -> None:
        self.n = arrays.count(n, "n")
        if not callable(value):
            raise InputError(f"value must be a callable, not {type(value).__name__}")
        if subgradient is not None and not callable(subgradient):
            raise InputError(f"subgradient must be a callable, not {type(subgradient).__name__}")
        self._value, self._subgradient = value, subgradient
        self._has_slopes = subgradient is not None

    def _values(self, X: Array) -> Array:
        values = np.empty(len(X))
        for i, x in enumerate(X):
            values[i] = _checked(self._value(x.copy()), "value", x, 1, infinite=True)[0]
        return values

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        if self._subgradient is None:
            raise InputError("this OracleFunction needs a subgradient, but was given none")
        values, slopes = self._values(X), np.zeros(X.shape)
        for i in np.flatnonzero(np.isfinite(values)):
            slopes[i] = _checked(self._subgradient(X[i].copy()), "subgradient", X[i], self.n)
        return values, slopes

    def __repr__(self) -> str:
        return f"<OracleFunction on R^{self.n}>"


def _checked(answer: Any, name: str, x: Array, size: int, infinite: bool = False) -> Array:
    try:
        return arrays.vector(answer, name, size, infinite=infinite)
    except InputError as error:
        raise InputError(f"at x = {x.tolist()}, the OracleFunction's {error}") from None
