"""The functions that the formulas of a problem file may call."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..formulas import operations
from ..formulas.curves import CURVES


class Function(NamedTuple):
    """A function with the least and the most arguments that it takes by position."""

    call: Callable[..., Any]
    least: int = 1
    most: float = 1
    kind: Literal["entrywise", "reducing", "moving", "joining", "product"] = "entrywise"
    """How the result's shape follows from the arguments'. "joining" takes a list of arrays."""
    keywords: tuple[str, ...] = ()
    is_quadratic: bool = False
    """Whether the terms that it makes can grow with the square of its argument's length."""


def whole(value: Any, what: str) -> int:
    if not isinstance(value, float) or not abs(value) < 1e15 or value % 1:
        raise InputError(f"{what} must be a whole number")
    return int(value)


def _counting(function: Callable[..., Any], what: str) -> Callable[..., Any]:
    """A function whose arguments after the first are whole numbers."""
    return lambda v, *rest, **named: function(v, *(whole(k, what) for k in rest), **named)


def _reshape(v: Any, *lengths: Any) -> Any:
    return np.reshape(v, [whole(k, "a length") for one in lengths for k in _listed(one)])


def _listed(value: Any) -> list[Any]:
    return value.tolist() if isinstance(value, np.ndarray) else [value]


_AXIS = ("axis",)
_SPREAD = ("axis", "ddof")
FUNCTIONS = {
    **{name: Function(partial(operations.curve, name)) for name in CURVES},
    "hypot": Function(np.hypot, 2, 2),
    "clip": Function(np.clip, 3, 3),
    "max": Function(operations.maximum, 1, math.inf, "reducing", _AXIS),
    "min": Function(operations.minimum, 1, math.inf, "reducing", _AXIS),
    "sum": Function(operations.sum, 1, 1, "reducing", _AXIS),
    "sum_squares": Function(operations.sum_squares, 1, 1, "reducing", _AXIS),
    "norm": Function(operations.norm, 1, 2, "reducing", _AXIS),
    "sum_largest": Function(_counting(operations.sum_largest, "k"), 2, 2, "reducing", _AXIS),
    "kth_largest": Function(_counting(operations.kth_largest, "k"), 2, 2, "reducing", _AXIS),
    "squared_distance": Function(operations.squared_distance, 2, 2, "reducing"),
    "mean": Function(np.mean, 1, 1, "reducing", _AXIS),
    "median": Function(np.median, 1, 1, "reducing", _AXIS),
    "prod": Function(np.prod, 1, 1, "reducing", _AXIS),
    "var": Function(np.var, 1, 1, "reducing", _SPREAD, is_quadratic=True),
    "std": Function(np.std, 1, 1, "reducing", _SPREAD, is_quadratic=True),
    "trace": Function(np.trace, 1, 1, "reducing"),
    "quad_form": Function(operations.quad_form, 2, 2, "product"),
    "dot": Function(np.dot, 2, 2, "product"),
    "inner": Function(np.inner, 2, 2, "product"),
    "outer": Function(np.outer, 2, 2, "product"),
    "cumsum": Function(np.cumsum, 1, 1, "moving", _AXIS, is_quadratic=True),
    "diff": Function(np.diff, 1, 1, "moving", _AXIS),
    "diag": Function(np.diag, 1, 1, "moving", is_quadratic=True),
    "flip": Function(np.flip, 1, 1, "moving", _AXIS),
    "roll": Function(_counting(np.roll, "the shift"), 2, 2, "moving", _AXIS),
    "transpose": Function(np.transpose, 1, 1, "moving"),
    "ravel": Function(np.ravel, 1, 1, "moving"),
    "reshape": Function(_reshape, 2, math.inf, "moving"),
    "stack": Function(np.stack, 1, 1, "joining", _AXIS),
    "concatenate": Function(np.concatenate, 1, 1, "joining", _AXIS),
    "hstack": Function(np.hstack, 1, 1, "joining"),
    "vstack": Function(np.vstack, 1, 1, "joining"),
}

RESERVED = {"abs", "max", "min", "sum", "norm", "sqrt", "exp", "log", "sin", "cos"}
RESERVED |= {"sum_largest", "kth_largest", "squared_distance"}
"""No variable or constant may have these names. The others stay free, as format 1 allows them."""
