"""Running an experiment's cells, and judging their values."""

from __future__ import annotations

import math
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from .. import _jit
from ..numerics.searches import CURVED_GAP
from ..proofs.request import Request
from ..result import Result, Status
from .experiment import Cell, Outcome, Record, Settings


def run_cell(cell: Cell, settings: Settings) -> Record:
    """Solve a cell and check it. Ctrl-C ends the whole run, and not just this cell."""
    assert cell.solve is not None
    for _ in range(2):  # A cell that had to load compiled code is timed again.
        with _interrupts_passed_on():
            kernels, start = _jit.loaded(), perf_counter()
            found = cell.solve(settings)
            seconds = perf_counter() - start
        outcome = found if isinstance(found, Outcome) else Outcome(found)
        if _jit.loaded() == kernels:
            break
    result = outcome.result
    figures = {
        "value": result.value,
        "bound": result.bound,
        "seconds": seconds,
        "iterations": result.stats.iterations,
        "vertices": result.stats.vertices,
        "lps": result.stats.lps,
        "x": result.x,
        **outcome.figures,
    }
    with _interrupts_passed_on():
        return Record(cell, result, figures, _fault(cell, result, settings))


def proved(record: Record, settings: Settings, folder: Path, name: str) -> Record:
    """The record with a proof, if its cell can have one. That takes a solve of its own, so that it
    adds nothing to the cell's time."""
    cell = record.cell
    assert cell.solve is not None
    words = [name, *(f"{key}-{item}" for key, item in cell.parameters.items())]
    path = folder / (re.sub(r"[^\w.]+", "-", "-".join(words)) + ".proof.json")
    request = Request(str(path), is_optional=True)
    with _interrupts_passed_on():
        found = cell.solve(replace(settings, full=False, engine="auto", proof=request))
    result = found.result if isinstance(found, Outcome) else found
    fault = record.fault
    if result.proof and contradiction(record.result, result.value, max(cell.tolerance, CURVED_GAP)):
        fault = fault or f"the value is {record.result.value:.12g}, but {path} proves another"
    return replace(record, fault=fault, proof=result)


def contradiction(result: Result, value: float, tolerance: float) -> bool:
    """Whether a result rules out `value` as the optimum. That needs no closed gap."""
    slack = tolerance * max(1.0, abs(value))
    if result.status is Status.OPTIMAL:
        return not abs(result.value - value) <= slack
    low, high = sorted([result.value, result.bound])
    return not low - slack <= value <= high + slack


def _fault(cell: Cell, result: Result, settings: Settings) -> str | None:
    expected = cell.expected
    if expected is not None and math.isinf(expected):
        return None if expected in (result.value, result.bound) else f"it is {result.status}"
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return f"it has an optimum, but was reported as {result.status}"
    if expected is not None and contradiction(result, expected, cell.tolerance):
        found = f"{result.value:.12g} with the bound {result.bound:.12g}"
        return f"the value is {found}, but should be {expected:.12g}"
    if cell.check is not None and result.status is Status.OPTIMAL:
        return cell.check(result, settings)
    return None


@contextmanager
def _interrupts_passed_on() -> Iterator[None]:
    """Raise `KeyboardInterrupt` after the block if a solver inside it has absorbed one."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    seen = []

    def note(*_: Any) -> None:
        seen.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if seen:
        raise KeyboardInterrupt
