"""Jobs on this machine: a pool of threads, each of which watches one worker process."""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor

from .._budget import cores
from .jobs import Job
from .results import Record
from .sandbox import Sandbox


class LocalPool:
    """Up to `size` worker processes, by default one per core. They start when jobs need them."""

    def __init__(self, size: int | None) -> None:
        self._size = size or cores()
        self._executor = ThreadPoolExecutor(self._size, "polydc-batch", self._equip)
        self._closed = threading.Event()
        self._own = threading.local()
        self._sandboxes: list[Sandbox] = []

    def has_room(self, running: int) -> bool:
        # Enough jobs wait to keep the workers busy while the disk syncs.
        return running < 32 * self._size

    def submit(self, job: Job) -> Future[Record]:
        return self._executor.submit(self._solve, job)

    def document(self, job: Job, future: Future[Record]) -> Record:
        return future.result()

    def check(self) -> None:
        """Nothing can get lost unnoticed on this machine."""

    def close(self) -> None:
        self._closed.set()
        self._executor.shutdown(cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()

    def _equip(self) -> None:
        self._own.sandbox = Sandbox()
        self._sandboxes.append(self._own.sandbox)

    def _solve(self, job: Job) -> Record:
        return self._own.sandbox.solve(job, self._closed.is_set)
