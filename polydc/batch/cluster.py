"""Jobs on Dask Distributed. A job's files travel with it, and it runs in a sandbox there too."""

from __future__ import annotations

import asyncio
import logging
import os
import tempfile
import threading
import warnings
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from time import monotonic
from typing import Any

from .._extras import require
from .._version import __version__
from ..errors import InputError, InputWarning, PolydcError
from ..formats.text import read_bytes
from .jobs import Job
from .kinds import failure
from .options import relocated
from .results import Record
from .sandbox import Sandbox
from .summary import ERROR

_CONNECT_SECONDS = 10
_DASK_CONNECT_DEFAULT = "30s"
_BYTES_IN_FLIGHT = 200_000_000
_RESUME = "the finished results are kept, so run again to resume"

_own = threading.local()


class ClusterPool:
    """The workers of the Dask scheduler at `address`, with at most `size` jobs at a time."""

    def __init__(self, address: str, size: int | None) -> None:
        self._distributed = require("distributed", "dask", "a batch on a Dask cluster")
        import dask
        from dask.utils import parse_timedelta

        self._address, self._size = address, size
        timeout = dask.config.get("distributed.comm.timeouts.connect")
        seconds = _CONNECT_SECONDS if timeout == _DASK_CONNECT_DEFAULT else parse_timedelta(timeout)
        try:
            _probe(address, seconds)
            self._client = self._distributed.Client(
                address, timeout=seconds, set_as_default=False, name="polydc-batch"
            )
        except Exception as error:  # Dask has no one exception for a bad address.
            cause = f"no answer within {seconds:g} s" if isinstance(error, TimeoutError) else error
            raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
        # Dask logs a traceback for what it recovers from, or for what this class reports anyway.
        logging.getLogger("distributed.client").addFilter(_silence)
        self._sizes: dict[Future[Record], int] = {}
        self._threads, self._checked = 1, -float("inf")

    def has_room(self, running: int) -> bool:
        if self._size and running >= self._size:
            return False
        if running < self._threads:
            return True
        return running < 4 * self._threads + 8 and sum(self._sizes.values()) < _BYTES_IN_FLIGHT

    def submit(self, job: Job) -> Future[Record]:
        files = {path: read_bytes(path) for path in job.files}
        try:
            with warnings.catch_warnings():
                # Dask's advice is to scatter large data, but that is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                task = self._client.submit(
                    solve_remotely, job, _Parcel(files), __version__, pure=False
                )
            future = asyncio.run_coroutine_threadsafe(
                self._gather(task), self._client.loop.asyncio_loop
            )
        except Exception as error:
            raise self._lost() from error
        self._sizes[future] = sum(map(len, files.values()))
        return future

    def document(self, job: Job, future: Future[Record]) -> Record:
        del self._sizes[future]
        if future.cancelled():
            raise self._lost()
        error = future.exception()
        if error is None:
            return future.result()
        if isinstance(error, self._distributed.KilledWorker):
            return failure(job.kind, ERROR, "each Dask worker that took this job was lost")
        if isinstance(error, CancelledError) or self._client.status != "running":
            raise self._lost()
        if isinstance(error, PolydcError):
            raise PolydcError(f"on the cluster at {self._address}: {error}; {_RESUME}")
        raise PolydcError(
            f"the cluster at {self._address} cannot run a job ({type(error).__name__}: {error}); "
            f"its scheduler and workers all need polydc {__version__}; {_RESUME}"
        )

    def check(self) -> None:
        """Follow the cluster's size, and notice when it is gone."""
        if self._client.status != "running":
            raise self._lost()
        if monotonic() < self._checked + 1:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost() from error
        if self._threads and not threads:
            message = f"the Dask scheduler at {self._address} has no workers; waiting for one"
            warnings.warn(message, InputWarning, stacklevel=2)
        self._threads, self._checked = threads, monotonic()

    def close(self) -> None:
        with suppress(Exception):  # The scheduler also drops the jobs of a client that vanishes.
            self._client.close(timeout=2)
        logging.getLogger("distributed.client").removeFilter(_silence)

    async def _gather(self, task: Any) -> Record:
        """Unlike `Client.get_executor`, this also copes with a result that is lost on its way."""
        return await self._client.gather(task, asynchronous=True)

    def _lost(self) -> PolydcError:
        return PolydcError(f"lost the Dask scheduler at {self._address}; {_RESUME}")


def _probe(address: str, seconds: float) -> None:
    """Shake hands with the scheduler. A `Client` waits for ever on a port that stays silent."""
    from distributed import Security
    from distributed.comm import connect

    async def greet() -> None:
        settings = Security().get_connection_args("client")
        comm = await asyncio.wait_for(connect(address, 2 * seconds, **settings), seconds)
        await comm.close()

    def attempt() -> None:
        try:
            outcome.set_result(asyncio.run(greet()))
        except Exception as error:
            outcome.set_exception(error)

    outcome: Future[None] = Future()
    threading.Thread(target=attempt, daemon=True).start()  # A notebook's thread has its own loop.
    outcome.result()


def _silence(_: logging.LogRecord) -> bool:
    return False


class _Parcel:
    """Files by path. Dask would search a bare dictionary for the keys of other tasks."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = files


def solve_remotely(job: Job, parcel: _Parcel, version: str) -> Record:
    """The task on a Dask worker: unpack the files, and solve the job in this thread's sandbox."""
    from distributed import get_worker

    if version != __version__:
        raise PolydcError(f"a worker has polydc {__version__}, but this machine has {version}")
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if not hasattr(_own, "sandbox"):
        _own.sandbox = Sandbox()
    with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
        copies = _unpack(parcel.files, os.path.abspath(folder))
        options = relocated(job.options, copies.__getitem__, copies.__contains__)
        moved = Job(copies[job.path], job.kind, options, job.wants_proof)
        document = _own.sandbox.solve(moved, lambda: task is None or task.state == "cancelled")
    return {key: _restored(value, copies) for key, value in document.items()}


def _unpack(files: dict[str, bytes], folder: str) -> dict[str, str]:
    """Write the files under plain names with their own suffixes, and say where each went.

    Files of one stem, as the parts of a Shapefile are, keep one stem.
    """
    copies, numbers = {}, dict[str, int]()
    for path, data in files.items():
        number = numbers.setdefault(os.path.splitext(path)[0], len(numbers))
        suffix = "".join(filter(str.isalnum, os.path.splitext(path)[1]))
        copies[path] = os.path.join(folder, f"{number}-input.{suffix}")
        try:
            with open(copies[path], "wb") as file:
                file.write(data)
        except OSError as error:
            raise PolydcError(f"a worker cannot write to {folder}: {error.strerror}") from None
    return copies


def _restored(value: Any, copies: dict[str, str]) -> Any:
    """A message, or a list of them, with the user's own paths."""
    if isinstance(value, list) and value and isinstance(value[0], str):
        return [_restored(item, copies) for item in value]
    if isinstance(value, str):
        for path, copy in copies.items():
            value = value.replace(copy, path)
    return value
