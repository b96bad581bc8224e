"""The log that `verbose` asks for: a heading, a table of progress, and the result."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .. import _display
from .._version import __version__
from ..result import Progress, Result
from .options import Options

_COLUMNS = "{:>1}{:>9} {:>11} {:>18} {:>18} {:>9}"
_LEAST_PAUSE, _MOST_PAUSE = 0.1, 5.0
"""Seconds between lines. The pause grows with the run, and a better point ends it sooner."""


def logged(options: Options, title: Callable[[], str], run: Callable[[Options], Result]) -> Result:
    """The result of a run, with a log if the options ask for one."""
    if not options.verbose:
        return run(options)
    log = _Log(title(), options.callback)
    return log.finish(run(replace(options, callback=log, verbose=False)))


class _Log:
    """A callback that writes to standard error, and then calls the user's own."""

    def __init__(self, title: str, callback: Any) -> None:
        self._callback, self._last, self._value = callback, -math.inf, math.nan
        _write(f"polydc {__version__}: {title}")
        _write(_COLUMNS.format("", "Seconds", "Iterations", "Best value", "Bound", "Gap"))

    def __call__(self, state: Progress) -> Any:
        pause = min(max(state.seconds / 2, _LEAST_PAUSE), _MOST_PAUSE)
        if state.seconds >= self._last + pause / (10 if self._is_better(state.value) else 1):
            self._line(state.seconds, state.iterations, state.value, state.bound, state.gap)
        return self._callback and self._callback(state)

    def _is_better(self, value: float) -> bool:
        return math.isfinite(value) and value != self._value

    def _line(
        self, seconds: float, iterations: int, value: float, bound: float, gap: float
    ) -> None:
        share = gap / max(abs(value), abs(bound)) if gap else 0.0
        figures = (f"{own:.10g}" if math.isfinite(own) else "-" for own in (value, bound))
        percent = f"{100 * share:.3g}%" if math.isfinite(share) else "-"
        mark = "*" * self._is_better(value)
        _write(_COLUMNS.format(mark, f"{seconds:.2f}", iterations, *figures, percent))
        self._last, self._value = seconds, value

    def finish(self, result: Result) -> Result:
        stats = result.stats
        self._line(stats.seconds, stats.iterations, result.value, result.bound, result.gap)
        _write(_display.as_text(_display.rows(result, {}, {})))
        return result


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _write(text: str) -> None:
    with suppress(OSError):  # A closed terminal must not end the run.
        print(text, file=sys.stderr, flush=True)
