"""One worker process that is handed one job at a time, so that a crash has one known victim.

The threads of an executor, local or Dask's, each own a sandbox. The process is a fresh
interpreter, not a child of `multiprocessing`, which would run the user's script again and which
Dask's daemonic workers may not use.
"""

from __future__ import annotations

import json
import math
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import psutil

from ..errors import PolydcError
from ..result import Status
from .jobs import Job
from .kinds import failure
from .summary import ERROR
from .worker import COMPILING, DONE, MARK, STARTED

GRACE_SECONDS = 2.0
"""The time, and a tenth of the limit more, in which a job past its limit may stop by itself."""

SPARE_MEGABYTES = 400.0
"""The memory that the interpreter, the libraries and the compiler may take beyond a limit."""

_SETUP_SECONDS = 120.0  # For loading libraries, or for compiling one kernel.
_POLL_SECONDS = 0.05
_STARTS = 3
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")


class Sandbox:
    """Solves jobs in a process of its own, which it replaces when that dies or must be killed."""

    def __init__(self) -> None:
        self._worker: _Worker | None = None

    def solve(self, job: Job, cancelled: Callable[[], bool]) -> dict[str, Any]:
        """The job's document. Once `cancelled()` is true, `CancelledError` is raised."""
        try:
            for _ in range(_STARTS):  # A worker that dies before it takes the job costs nothing.
                worker = self._worker = self._worker or _Worker()
                document = self._attend(worker, job, cancelled)
                if document is not None:
                    return document
                self.close()
        except BaseException:
            self.close()
            raise
        raise PolydcError(f"cannot start a worker process: it {worker.fate()}")

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker.kill()

    def _attend(
        self, worker: _Worker, job: Job, cancelled: Callable[[], bool]
    ) -> dict[str, Any] | None:
        """Watch over one job. The result is None if the worker never took it."""
        seconds = job.options.get("time_limit", math.inf)
        megabytes = job.options.get("memory_limit", math.inf)
        if megabytes < math.inf and worker.used and worker.megabytes() > SPARE_MEGABYTES:
            self.close()  # What earlier jobs left behind must not count against this one.
            worker = self._worker = _Worker()
        worker.send(job)
        taken, deadline = False, monotonic() + _SETUP_SECONDS
        while not cancelled():
            overdue = monotonic() > deadline  # After Ctrl-Z, a reply still gets one poll to come.
            try:
                word, text = worker.replies.get(timeout=_POLL_SECONDS)
            except Empty:
                if overdue:
                    cause = f"the time limit of {seconds:g} s"
                elif taken and worker.megabytes() > megabytes + SPARE_MEGABYTES:
                    cause = f"the memory limit of {megabytes:g} MB"
                else:
                    continue
                self.close()
                message = f"the job passed {cause}, and its worker was killed"
                return failure(job.kind, Status.STOPPED, message) if taken else None
            if word == DONE:
                return json.loads(text)
            if word == STARTED:
                taken, deadline = True, monotonic() + 1.1 * seconds + GRACE_SECONDS
            elif word == COMPILING:
                deadline = max(deadline, monotonic() + _SETUP_SECONDS)
            else:
                self.close()
                return failure(job.kind, ERROR, f"the worker {worker.fate()}") if taken else None
        raise CancelledError


class _Worker:
    """A process that runs `worker.serve`, and the queue of its replies, which ends with b""."""

    def __init__(self) -> None:
        environment = os.environ | {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS}
        environment["VECLIB_MAXIMUM_THREADS"] = "1"
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            # In a group of its own, Ctrl-C cannot reach the worker and pass for a crash.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise PolydcError(f"cannot start a worker process: {error.strerror}") from None
        self.used = False
        self.replies: SimpleQueue[tuple[bytes, bytes]] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, job: Job) -> None:
        assert self._process.stdin
        self.used = True
        with suppress(OSError):  # If the process has died, its replies say so.
            self._process.stdin.write(json.dumps(vars(job)).encode() + b"\n")
            self._process.stdin.flush()

    def megabytes(self) -> float:
        try:
            process = psutil.Process(self._process.pid)
            # On Windows, a virtual environment's python.exe only launches the real one.
            family = [process, *(process.children() if os.name == "nt" else [])]
            return sum(member.memory_info().rss for member in family) / 1e6
        except psutil.Error:
            return 0.0

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def fate(self) -> str:
        """How the process ended, as the end of a sentence."""
        code = self._process.wait()
        if code >= 0:
            return f"ended with exit code {code}"
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        if name == "SIGKILL":
            return "was killed (SIGKILL), perhaps because the machine's memory ran out"
        return f"was ended by {name}"

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(MARK) and line.endswith(b"\n"):
                    word, _, text = line[len(MARK) : -1].partition(b" ")
                    self.replies.put((word, text))
        self._process.wait()
        self.replies.put((b"", b""))
