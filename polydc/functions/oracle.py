"""A convex function that the user gives as callables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from .convex import Convex


class BlackBox(Convex):
    """`value(x)` and `subgradient(x)` take one point. What they return is checked."""

    label, is_finite = "OracleFunction", False

    def __init__(
        self, n: int, value: Callable[[Array], Any], subgradient: Callable[[Array], Any] | None
    ) -> None:
        self.n, self._value, self._subgradient = n, value, subgradient
        self.has_slopes = subgradient is not None

    def values(self, X: Array) -> Array:
        values = np.empty(len(X))
        for i, x in enumerate(X):
            values[i] = _checked(self._value(x.copy()), "value", x, 1, infinite=True)[0]
        return values

    def tangents(self, X: Array) -> tuple[Array, Array]:
        if self._subgradient is None:
            raise InputError("this OracleFunction needs a subgradient, but was given none")
        values, slopes = self.values(X), np.zeros(X.shape)
        for i in np.flatnonzero(np.isfinite(values)):
            slopes[i] = _checked(self._subgradient(X[i].copy()), "subgradient", X[i], self.n)
        return values, slopes


def _checked(answer: Any, name: str, x: Array, size: int, infinite: bool = False) -> Array:
    try:
        return arrays.vector(answer, name, size, infinite=infinite)
    except InputError as error:
        raise InputError(f"at x = {x.tolist()}, the OracleFunction's {error}") from None
