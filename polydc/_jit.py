"""Numba kernels that are compiled, or loaded from the cache, only when that pays.

Importing Numba costs about half a second. A process therefore interprets its kernels until they
have been handed `_ALLOWANCE` array entries, which only tiny problems stay below.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_ALLOWANCE = 12_000
_lock = threading.RLock()
_helpers: list[Callable[..., Any]] = []
_interpreted = 0
_popcount_known = False


def popcount(word: Any) -> int:
    """The number of set bits of a non-negative word; one instruction in a kernel."""
    return int(word).bit_count()


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It must be in their file, which keys Numba's cache."""
    _helpers.append(function)
    return function


def kernel(function: Function | None = None, *, reorder: bool = False) -> Any:
    """Mark a kernel. With `reorder`, its sums may be reordered, so that they vectorise."""
    if function is None:
        return lambda late: kernel(late, reorder=reorder)
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        global _interpreted
        if compiled is None:
            _interpreted += sum(getattr(argument, "size", 0) for argument in arguments)
            if _interpreted < _ALLOWANCE:
                with np.errstate(all="ignore"):
                    return function(*arguments)
            compiled = _compile(function, reorder)
        return compiled(*arguments)

    return cast(Function, update_wrapper(call, function))


def _compile(function: Callable[..., Any], reorder: bool) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    with _lock:
        _teach_popcount()
        while _helpers:
            register_jitable(error_model="numpy")(_helpers.pop())
        if reorder:
            options["fastmath"] = {"reassoc", "contract", "nsz"}
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Numba found no folder that it may write its cache to.
            return numba.njit(**options)(function)


def _teach_popcount() -> None:
    global _popcount_known
    if _popcount_known:
        return
    from numba.extending import intrinsic, overload

    @intrinsic
    def instruction(_: Any, word: Any) -> Any:
        return word(word), lambda _context, builder, _signature, values: builder.ctpop(values[0])

    overload(popcount, strict=False)(lambda word: lambda word: instruction(word))
    _popcount_known = True
