"""Ctrl-C in code that native libraries call back, where an exception would be lost or do harm."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deferred_interrupt(raised: list[BaseException]) -> Iterator[None]:
    """Append to `raised` what Ctrl-C would raise. The caller raises it where that is safe."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def note(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is note:  # The handler may have installed another.
            signal.signal(signal.SIGINT, handler)
