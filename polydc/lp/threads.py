"""Runs of HiGHS on one thread, which leave its pool of threads as they found it.

HiGHS keeps a pool for each thread that calls it. The first run fixes the pool's size, and a later
run that asks for another size fails. A forked process inherits the pool without its threads, and
waits for them for ever. So polydc ends its own pool after each run: a pool of one starts no thread,
and costs a few microseconds. It never ends a pool that may be in use or have lost its threads.
"""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

import highspy

_ANY_SIZE = 0
_pool_size: Callable[[], int] | None = getattr(highspy.Highs, "getThreadSchedulerNumThreads", None)
_own = threading.local()


def run(highs: Any) -> None:
    """Solve an LP. That hands no work to other threads, so any pool will do."""
    if _has_pool():
        highs.setOptionValue("threads", _ANY_SIZE)
        highs.run()
        return
    highs.setOptionValue("threads", 1)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(False)


def run_alone(highs: Any, stop: Callable[[BaseException], None]) -> None:
    """Solve a MIP, which would hand work to the threads of somebody else's pool.

    If there is such a pool, the run and its callbacks move to a new thread, and this one waits.
    `stop` gets whatever is raised meanwhile, and must make the run end.
    """
    if not _has_pool():
        run(highs)
        return
    with ThreadPoolExecutor(1, "polydc-mip") as thread:
        future = thread.submit(copy_context().run, run, highs)
        try:
            future.result()
        except BaseException as error:  # A signal's handler may raise anything.
            stop(error)


def _has_pool() -> bool:
    """Whether the calling thread has a pool that must stay."""
    if _pool_size is not None:
        return _pool_size() > 0
    # An older highspy does not tell. A pool of one can go unless a run is using it.
    return _is_in_callback() or _refuses_one_thread()


def _is_in_callback() -> bool:
    frame, names = inspect.currentframe(), vars(highspy.highs)
    while frame is not None and frame.f_globals is not names:
        frame = frame.f_back
    return frame is not None


def _refuses_one_thread() -> bool:
    if not hasattr(_own, "empty"):
        _own.empty = highspy.Highs()
        _own.empty.setOptionValue("output_flag", False)
        _own.empty.setOptionValue("threads", 1)
    return bool(_own.empty.run() == highspy.HighsStatus.kError)
