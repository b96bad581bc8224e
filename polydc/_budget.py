"""The time and memory that one run may use, and the count of its LPs.

The budget lives in a context variable, so the LP layer and the cone see it without being handed
it, and threads do not share it.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import perf_counter

from .errors import LimitError

DEFAULT_MEGABYTES = 2000.0


@dataclass
class Budget:
    """Limits and counters of one run."""

    deadline: float = math.inf
    megabytes: float = DEFAULT_MEGABYTES
    started: float = field(default_factory=perf_counter)
    lps: int = 0
    outer: Budget | None = field(default=None, repr=False)
    takes_shortcuts: bool = True
    """If not, every LP goes to HiGHS, and every projection to the outer approximation."""
    exact_seconds: float = math.inf
    """How long exact arithmetic may take to settle one doubtful enumeration."""

    def __post_init__(self) -> None:
        if self.outer is not None:
            self.exact_seconds = self.outer.exact_seconds
        self.takes_shortcuts &= self.outer is None or self.outer.takes_shortcuts

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return self.deadline - perf_counter()

    def check_time(self) -> None:
        if perf_counter() >= self.deadline:
            raise LimitError("the time limit was reached")

    def check_memory(self, size: float) -> None:
        """Refuse to grow a structure to `size` bytes if that passes the limit."""
        if size > self.megabytes * 1e6:
            raise LimitError(f"the memory limit of {self.megabytes:g} MB was reached")


def cores() -> int:
    """The cores that this process may use, which a cluster's job system often restricts."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current() -> Budget:
    """The budget of the run in progress, or an unlimited one outside a run."""
    return _current.get() or Budget()


@contextmanager
def limited(time_limit: float | None = None, memory_limit: float | None = None) -> Iterator[Budget]:
    """Run a block under limits in seconds and megabytes, within those of any enclosing block."""
    from ._arrays import scalar  # The driver of a batch needs `cores`, but not NumPy.

    outer = current()
    budget = Budget(outer.deadline, outer.megabytes, outer=outer)
    if time_limit is not None:
        seconds = scalar(time_limit, "time_limit", least=0, infinite=True)
        budget.deadline = min(outer.deadline, budget.started + seconds)
    if memory_limit is not None:
        budget.megabytes = scalar(memory_limit, "memory_limit", least=0, infinite=True)
    token = _current.set(budget)
    try:
        yield budget
    finally:
        _current.reset(token)
        outer.lps += budget.lps


@contextmanager
def exact_within(seconds: float) -> Iterator[None]:
    """In this block, exact arithmetic gets no longer to settle a doubtful enumeration."""
    budget = current()
    before, budget.exact_seconds = budget.exact_seconds, seconds
    try:
        yield
    finally:
        budget.exact_seconds = before


@contextmanager
def untimed(grace: float = math.inf) -> Iterator[None]:
    """Put off the deadline by `grace` seconds, for the short work that finishes a stopped run."""
    outer = current()
    deadline = max(outer.deadline, perf_counter()) + grace
    token = _current.set(Budget(deadline, outer.megabytes, outer=outer))
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def paused() -> Iterator[None]:
    """Keep the block's time from counting against the run's limit, or any enclosing one."""
    started = perf_counter()
    try:
        yield
    finally:
        seconds, budget = perf_counter() - started, _current.get()
        while budget is not None:
            budget.deadline += seconds
            budget = budget.outer
