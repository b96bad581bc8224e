"""Numba's compiler, run outside the time limit and so that Ctrl-C is heard."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
from numba.core import event
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, overload, register_jitable

from .. import _budget
from .._collector import uncollected
from .._interrupts import deferred_interrupt
from .cache import KernelCache
from .fingerprint import fingerprint
from .marks import HELPERS, popcount

_NOTICE = (
    "polydc: compiling {} to machine code, which happens only once; "
    "`polydc compile` does that for all solvers"
)
_NEWEST_TESTED = 0, 68
"""A later Numba compiles by its own pipeline, which takes twice as long."""
_registered: set[Callable[..., Any]] = set()


class Compiled:
    """A kernel whose `run` loads or compiles machine code for each new type of arguments."""

    def __init__(
        self, function: Callable[..., Any], reorder: bool, is_large: bool, has_short_loops: bool
    ) -> None:
        for_kernels, for_helpers = _pipelines(has_short_loops)
        _register_helpers(for_helpers)
        options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
        if reorder:
            options["fastmath"] = {"reassoc", "contract", "nsz"}
        self.run: Any = numba.njit(pipeline_class=for_kernels, **options)(function)
        self._is_large, self._name = is_large, function.__module__.removeprefix("polydc.")
        self._cache: KernelCache | None = None
        if self.run is function:  # NUMBA_DISABLE_JIT is set.
            return
        digest = fingerprint((function, options, for_kernels, _teach_popcount), HELPERS)
        processor = self.run.targetctx.codegen().magic_tuple()
        with suppress(RuntimeError):
            self.run._cache = self._cache = KernelCache(function, digest, processor)
        self._load_or_compile, self.run.compile = self.run.compile, self._prepare

    def is_cached(self, arguments: tuple[Any, ...]) -> bool:
        return self._holds(tuple(map(numba.typeof, arguments)))

    def _holds(self, signature: Any) -> bool:
        return self._cache is not None and self._cache.holds(signature)

    def _prepare(self, signature: Any) -> Any:
        """Numba calls this for types that it has no code for. Only loading counts as run time."""
        with ExitStack() as stack:
            with _budget.paused():  # Another thread may be compiling.
                stack.enter_context(global_compiler_lock)
            if signature not in self.run.overloads and not self._holds(signature):
                stack.enter_context(_budget.paused())
                if self._is_large and sys.stderr is not None and sys.stderr.isatty():
                    print(_NOTICE.format(self._name), file=sys.stderr)
                stack.enter_context(uncollected())
                if self._cache is not None:
                    stack.enter_context(self._cache.reserved())
            with _interrupted_between_passes():
                return self._load_or_compile(signature)


@contextmanager
def _interrupted_between_passes() -> Iterator[None]:
    """Keep Ctrl-C for the compiler's next pass, since LLVM's callbacks and finalisers drop it."""
    raised: list[BaseException] = []
    try:
        with deferred_interrupt(raised), event.install_listener("numba:run_pass", _Brake(raised)):
            yield
    finally:
        if raised:
            raise raised[0] from None


class _Brake(event.Listener):
    def __init__(self, raised: list[BaseException]) -> None:
        self._raised = raised

    def on_start(self, _: Any) -> None:
        if self._raised:
            raise KeyboardInterrupt  # Numba would take an `Exception` for a fault in the kernel.

    def on_end(self, _: Any) -> None:
        pass


def _pipelines(has_short_loops: bool) -> tuple[Any, Any]:
    """Those for kernels and for helpers."""
    if numba.version_info.short > _NEWEST_TESTED:
        return Compiler, Compiler
    from .pipelines import HelperPipeline, KernelPipeline, ShortLoopsPipeline

    return ShortLoopsPipeline if has_short_loops else KernelPipeline, HelperPipeline


def _register_helpers(pipeline: Any) -> None:
    for function, options in list(HELPERS.items()):
        if function not in _registered:
            register_jitable(pipeline_class=pipeline, **options)(function)
            _registered.add(function)


def _teach_popcount() -> None:
    @intrinsic
    def instruction(_: Any, word: Any) -> Any:
        return word(word), lambda _context, builder, _signature, values: builder.ctpop(values[0])

    emit: Any = instruction
    overload(popcount, strict=False)(lambda word: lambda word: emit(word))


_teach_popcount()
