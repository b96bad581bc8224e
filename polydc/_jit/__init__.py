"""Numba kernels that are compiled, or loaded from the cache, only when that pays.

Importing Numba costs about half a second. A process therefore interprets its kernels until they
have been handed `_ALLOWANCE` array entries, which only tiny problems stay below. A command
that solves one problem waits longer, since no later solve would gain from the compiled code.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, update_wrapper
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from .._interrupts import deferred_interrupt
from .marks import helper, popcount, routine

if TYPE_CHECKING:
    from .compiler import Compiled

__all__ = ["helper", "interpret_nothing", "kernel", "loaded", "popcount", "postponed", "routine"]

_ALLOWANCE = 12_000
_SMALL_CALL = 40_000
_lock = threading.RLock()
_compiled: dict[Callable[..., Any], Compiled] = {}
_in_use: set[Callable[..., Any]] = set()
_interpreted = 0
_patience = 0.0


@contextmanager
def postponed(seconds: float) -> Iterator[None]:
    """Interpret small calls for this long in all, in a process that ends after one problem."""
    global _patience
    _patience = seconds
    try:
        yield
    finally:
        _patience = 0.0


def interpret_nothing() -> None:
    """From now on, every call of a kernel loads or compiles it."""
    global _interpreted, _patience
    _interpreted, _patience = _ALLOWANCE, 0.0


def loaded() -> int:
    """A count that grows whenever this process prepares a kernel, or starts to run its code."""
    return len(_compiled) + len(_in_use)


def kernel(
    function: Callable[..., Any] | None = None,
    *,
    reorder: bool = False,
    is_large: bool = False,
    has_short_loops: bool = False,
    interpreted_calls: int = _ALLOWANCE,
) -> Any:
    """Mark a kernel. With `reorder`, its sums may be reordered, so that they vectorise.

    A kernel that `is_large` takes seconds to compile, and is loaded as soon as it is cached.
    One that `has_short_loops` compiles sooner, since they are neither unrolled nor vectorised.
    If a call is much work even on small arrays, `interpreted_calls` says how many to interpret.
    With zero, not even a command that ends after one problem interprets it.
    """
    if function is None:
        return lambda late: kernel(
            late,
            reorder=reorder,
            is_large=is_large,
            has_short_loops=has_short_loops,
            interpreted_calls=interpreted_calls,
        )
    overhead = _ALLOWANCE // (interpreted_calls + 1)
    compiled = partial(_compile, function, reorder, is_large, has_short_loops)
    run: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal run
        global _patience
        if run is None:
            large = compiled if is_large else None
            if interpreted_calls and _should_interpret(large, arguments, overhead):
                started = perf_counter()
                with np.errstate(all="ignore"):
                    answer = function(*arguments)
                _patience -= perf_counter() - started
                return answer
            run = compiled().run
            _in_use.add(function)
        return run(*arguments)

    return update_wrapper(call, function)


def _should_interpret(
    large: Callable[[], Compiled] | None, arguments: tuple[Any, ...], overhead: int
) -> bool:
    global _interpreted
    entries = overhead + sum(getattr(argument, "size", 0) for argument in arguments)
    _interpreted += entries
    if _patience > 0:
        return _interpreted < _ALLOWANCE or entries < _SMALL_CALL
    if _interpreted >= _ALLOWANCE:
        return False
    # Interpreting a large kernel only saves its first compilation, not its loading.
    return large is None or not large().is_cached(arguments)


def _compile(function: Callable[..., Any], *options: bool) -> Compiled:
    raised: list[BaseException] = []
    # Ctrl-C must not leave Numba half imported, or a helper half registered.
    with _lock, deferred_interrupt(raised):
        from .compiler import Compiled

        if function not in _compiled:
            _compiled[function] = Compiled(function, *options)
    if raised:
        raise raised[0]
    return _compiled[function]
