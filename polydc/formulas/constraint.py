"""Constraints, which come from comparing formulas."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .. import _arrays as arrays
from .symbolic import Symbolic, Unsupported, space_of


class Constraint:
    """What comparing formulas gives: one condition for each entry."""

    def __init__(self, excess: Symbolic, is_equation: bool) -> None:
        self._excess, self._is_equation = excess, is_equation

    def violation(self, x: Any) -> Any:
        """By how much the worst entry fails at a point, or at each row. Zero if all hold."""
        X, single = arrays.points(space_of(self._excess).flattened(x), "x", self._excess.n)
        excess = np.reshape(self._excess(X), (len(X), self._excess.size))
        worst = (np.abs(excess) if self._is_equation else excess).max(axis=1, initial=0.0)
        return float(worst[0]) if single else worst

    def __bool__(self) -> NoReturn:
        raise Unsupported(
            "a constraint is neither true nor false; Python cannot chain comparisons of "
            "formulas, so write [a <= x, x <= b] for a <= x <= b; for an array or a series of "
            "formulas, use polydc.vector, polydc.maximum or polydc.minimum"
        )

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        only_collects = function in (np.append, np.hstack, np.atleast_1d, np.ravel)
        if only_collects:
            return function.__wrapped__(*args, **options)
        raise _refusal(function.__name__)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> NoReturn:
        raise _refusal(ufunc.__name__)

    def __repr__(self) -> str:
        return f"{self._excess!r} {'==' if self._is_equation else '<='} 0"


def excess_of(constraint: Constraint) -> tuple[Symbolic, bool]:
    """The formula whose entries must be at most zero, and whether they must be zero."""
    return constraint._excess, constraint._is_equation


def _refusal(name: str) -> Unsupported:
    return Unsupported(
        f"numpy.{name} cannot take a constraint, which holds for all of its entries; use a list "
        "for several constraints, polydc.maximum or polydc.minimum for cases, and "
        "constraint.violation(point) for numbers"
    )
