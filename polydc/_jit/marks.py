"""The functions that kernels may call, from any file."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

HELPERS: dict[Callable[..., Any], dict[str, Any]] = {}
"""Each marked function, with its options for the compiler."""


def popcount(word: Any) -> int:
    """The number of set bits of a non-negative word; one instruction in a kernel."""
    return int(word).bit_count()


def helper(function: Function) -> Function:
    """Mark a function that kernels call."""
    HELPERS[function] = {"error_model": "numpy"}
    return function


def routine(function: Function) -> Function:
    """Mark a helper that allocates nothing. It compiles faster and counts no references."""
    HELPERS[function] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return function
