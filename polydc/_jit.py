"""Numba kernels that are compiled, or loaded from the cache, only when that pays.

Importing Numba costs about half a second. A process therefore interprets its kernels until they
have been handed `_ALLOWANCE` array entries, which only tiny problems stay below. A command
that solves one problem waits longer, since no later solve would gain from the compiled code.
"""

from __future__ import annotations

import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from . import _budget

Function = TypeVar("Function", bound=Callable[..., Any])

_ALLOWANCE = 12_000
_SMALL_CALL = 40_000
_lock = threading.RLock()
_helpers: list[Callable[..., Any]] = []
_routines: list[Callable[..., Any]] = []
_shared_folders: set[Path] = set()
_loaded: list[Callable[..., Any]] = []
_interpreted = 0
_patience = 0.0
_popcount_known = False


def popcount(word: Any) -> int:
    """The number of set bits of a non-negative word; one instruction in a kernel."""
    return int(word).bit_count()


@contextmanager
def postponed(seconds: float) -> Iterator[None]:
    """Interpret small calls for this long in all, in a process that ends after one problem."""
    global _patience
    _patience = seconds
    try:
        yield
    finally:
        _patience = 0.0


def loaded() -> int:
    """How many kernels this process has compiled, or loaded from the cache."""
    return len(_loaded)


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It must be in their file, which keys Numba's cache."""
    _helpers.append(function)
    return function


def routine(function: Function) -> Function:
    """Mark a helper that allocates nothing, for kernels anywhere in its folder.

    It compiles faster and counts no references. The whole folder keys those kernels' cache.
    """
    _routines.append(function)
    _shared_folders.add(Path(function.__code__.co_filename).parent)
    return function


def kernel(function: Function | None = None, *, reorder: bool = False) -> Any:
    """Mark a kernel. With `reorder`, its sums may be reordered, so that they vectorise."""
    if function is None:
        return lambda late: kernel(late, reorder=reorder)
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        global _interpreted, _patience
        if compiled is None:
            is_large = Path(function.__code__.co_filename).parent in _shared_folders
            entries = sum(getattr(argument, "size", 0) for argument in arguments)
            _interpreted += entries
            # Interpreting a large kernel only saves its first compilation, not its loading.
            is_ready = is_large and _patience <= 0 and _is_cached(_compile(function, reorder))
            if (_interpreted < _ALLOWANCE and not is_ready) or (
                _patience > 0 and entries < _SMALL_CALL
            ):
                started = perf_counter()
                with np.errstate(all="ignore"):
                    answer = function(*arguments)
                _patience -= perf_counter() - started
                return answer
            compiled = _compile(function, reorder)
            if is_large and not _is_cached(compiled):
                _prepare(compiled, arguments)
        return compiled(*arguments)

    return cast(Function, update_wrapper(call, function))


def _compile(function: Callable[..., Any], reorder: bool) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    with _lock:
        _loaded.append(function)
        _teach_popcount()
        while _helpers:
            register_jitable(error_model="numpy")(_helpers.pop())
        while _routines:
            lean = register_jitable(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
            lean(_routines.pop())
        if (folder := Path(function.__code__.co_filename).parent) in _shared_folders:
            # Numba names the cache's files after the function.
            sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
            function.__qualname__ = f"{function.__name__}_{zlib.crc32(sources):08x}"
        if reorder:
            options["fastmath"] = {"reassoc", "contract", "nsz"}
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Numba found no folder that it may write its cache to.
            return numba.njit(**options)(function)


def _is_cached(compiled: Any) -> bool:
    folder, name = compiled.stats.cache_path, compiled.py_func.__qualname__
    return bool(folder) and any(Path(folder).glob(f"*.{name}-*.nbi"))


def _prepare(compiled: Any, arguments: tuple[Any, ...]) -> None:
    """Compile a large kernel that is not in the cache, outside the run's time limit.

    That takes so long that the limit would otherwise end every first run with nothing to show.
    """
    import numba

    if sys.stderr is not None and sys.stderr.isatty():
        print("polydc: compiling a solver, which happens only once", file=sys.stderr)
    started = perf_counter()
    compiled.compile(tuple(map(numba.typeof, arguments)))
    _budget.current().deadline += perf_counter() - started


def _teach_popcount() -> None:
    global _popcount_known
    if _popcount_known:
        return
    from numba.extending import intrinsic, overload

    @intrinsic
    def instruction(_: Any, word: Any) -> Any:
        return word(word), lambda _context, builder, _signature, values: builder.ctpop(values[0])

    emit: Any = instruction
    overload(popcount, strict=False)(lambda word: lambda word: emit(word))
    _popcount_known = True
