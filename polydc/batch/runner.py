"""The driver of a batch: skip what is finished, hand out the rest, and record each result."""

from __future__ import annotations

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from .._display import printable
from .._output import check_writable
from ..errors import InputError, InputWarning, PolydcError
from ..formats.text import PathLike
from .jobs import Hasher, Job
from .kinds import failure, unknown_kind
from .local import LocalPool
from .plan import Plan
from .proofs import Proofs
from .results import Record, ResultsFile, make_record, open_results
from .summary import ERROR, FAILED, STATUSES, Summary
from .table import check_replaceable, write_table

Callback = Callable[[Summary, Record | None], object]

_LOGGED = ("value", "bound")


class _Pool(Protocol):
    def has_room(self, running: int) -> bool:
        """Whether to submit another job, beside those that have not been recorded yet."""

    def submit(self, job: Job) -> Future[Record]: ...

    def document(self, job: Job, future: Future[Record]) -> Record:
        """The result of a future that is done. A `PolydcError` ends the whole run."""

    def check(self) -> None:
        """Raise a `PolydcError` if the workers are out of reach."""

    def close(self) -> None:
        """End the jobs that still run."""


def run(
    paths: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    csv: PathLike | None = None,
    proofs: PathLike | None = None,
    retry_failed: bool = False,
    progress: Callback | None = None,
    verbose: bool = False,
    **options: Any,
) -> Summary:
    """Solve every input under every combination of options, and append the results to `out`.

    `paths` are files, folders, glob patterns and TOML manifests. An option, such as `method`,
    `time_limit` or `gauge`, is one value or a list of values to try. Jobs that `out` already
    holds are skipped, unless their files have changed, or they failed and `retry_failed` is set.

    `jobs` is the number of worker processes, by default one per core. With `scheduler`, the
    address of a Dask scheduler, the jobs run on its workers. `csv` names a flat summary to write.
    `proofs` names a folder, which gets a proof for each job that can have one.
    `progress(summary, record)` is called at the start, with None, and with each new line.
    `verbose` writes a line for each job to standard error. `constants` maps names in the problem
    files to the values to try.

    Ctrl-C ends the run, and the summary then counts the `pending` jobs. A job's failure is its
    status; a `PolydcError` means that the batch as a whole cannot start or go on.
    """
    _check_arguments(out, jobs, scheduler, csv, proofs, progress)
    plan = Plan(paths, options, outputs=[out] if csv is None else [out, csv])
    if str(out).lower().endswith((".csv", ".tsv", ".xlsx")):
        message = f"{out} gets JSON lines, whatever its name; for a table, add --csv FILE"
        warnings.warn(message, InputWarning, stacklevel=2)
    if verbose:
        progress = partial(_logging, progress)
    with open_results(out) as results:
        driver = _Driver(plan, results, progress, None if proofs is None else Proofs(proofs))
        pool = _pool(jobs, scheduler)
        try:
            with closing(pool), suppress(KeyboardInterrupt):
                driver.work(pool, retry_failed)
        except PolydcError:
            with suppress(PolydcError):
                driver.tabulate(csv)
            raise
        results.sync()
        driver.tabulate(csv)
        results.tidy()
        return driver.summary()


def _logging(progress: Callback | None, summary: Summary, record: Record | None) -> None:
    if record is not None:
        options = "".join(f" {name}={value}" for name, value in record["options"].items())
        figures = (f", {key} {record[key]:.10g}" for key in _LOGGED if record.get(key) is not None)
        done = f"{summary.total - summary.pending}/{summary.total}"
        line = f"{done} {record['job']}{options}: {record['status']}{''.join(figures)}"
        with suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)
    if progress is not None:
        progress(summary, record)


def _check_arguments(
    out: Any, jobs: Any, scheduler: Any, csv: Any, proofs: Any, progress: Any
) -> None:
    others = {name: path for name, path in (("csv", csv), ("proofs", proofs)) if path is not None}
    for name, path in ({"out": out} | others).items():
        if not isinstance(path, str | os.PathLike) or str(path) in ("", "-") or "\0" in str(path):
            raise InputError(f"{name} must be a file's path, not {path!r}")
    check_writable(out)
    if csv is not None:
        if os.path.realpath(csv) == os.path.realpath(out):
            raise InputError(f"{csv} cannot hold both the results and their summary")
        check_replaceable(csv)
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address like tcp://HOST:8786, not {scheduler!r}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")


def _pool(jobs: int | None, scheduler: str | None) -> _Pool:
    if scheduler is None:
        return LocalPool(jobs)
    from .cluster import ClusterPool

    return ClusterPool(scheduler.strip(), jobs)


class _Driver:
    """Keeps a few jobs in flight, so that memory does not grow with the results."""

    def __init__(
        self, plan: Plan, results: ResultsFile, progress: Callback | None, proofs: Proofs | None
    ) -> None:
        self._plan, self._results, self._progress, self._proofs = plan, results, progress, proofs
        self._hash = Hasher()
        self._counts: Counter[str] = Counter()
        self._skipped = 0
        self._running: dict[Future[Record], tuple[Job, bytes, str]] = {}
        self._done: SimpleQueue[Future[Record]] = SimpleQueue()

    def summary(self) -> Summary:
        counts = {status: self._counts[status] for status in STATUSES if status in self._counts}
        return Summary(self._plan.total, counts, self._skipped)

    def work(self, pool: _Pool, retry_failed: bool) -> None:
        wanted = bytes(not self._skip(key, job, retry_failed) for key, job in self._plan)
        self._report(None)
        for key, job in compress(self._plan, wanted):
            digest, fault = self._examine(job)
            if digest is None or job.kind is None:
                self._refuse(key, job, digest, fault or unknown_kind(job.path))
            else:
                while not pool.has_room(len(self._running)):
                    self._collect(pool)
                try:
                    future = pool.submit(replace(job, wants_proof=self._wants_proof(job)))
                except InputError as error:
                    self._refuse(key, job, None, str(error))
                    continue
                self._running[future] = job, key, digest
                future.add_done_callback(self._done.put)
            if not self._done.empty():
                self._collect(pool)
        while self._running:
            self._collect(pool)

    def tabulate(self, path: PathLike | None) -> None:
        """Write the summary of the jobs that have a result for their files as they are now."""
        if path is not None:
            keys = (key for key, job in self._plan if self._status(key, job))
            write_table(
                path, self._plan.option_names, self._results.records(keys), self._proofs is not None
            )

    def _skip(self, key: bytes, job: Job, retry_failed: bool) -> bool:
        """Count the job, if an earlier run has finished it."""
        status = self._status(key, job)
        if status is None or (retry_failed and status in FAILED):
            return False
        if status not in FAILED and self._lacks_proof(key, job, retry_failed):
            return False
        self._skipped += 1
        self._counts[status] += 1
        return True

    def _wants_proof(self, job: Job) -> bool:
        return self._proofs is not None and self._proofs.wanted(job)

    def _lacks_proof(self, key: bytes, job: Job, retry_failed: bool) -> bool:
        """Whether a finished job is to run again for its proof. One attempt is enough."""
        if self._proofs is None or not self._proofs.wanted(job):
            return False
        is_there = os.path.isfile(self._proofs.path(job, self._examine(job)[0]))
        return not is_there and (retry_failed or not self._results.went_unproven(key))

    def _status(self, key: bytes, job: Job) -> str | None:
        return self._results.status(key, self._examine(job)[0]) if key in self._results else None

    def _examine(self, job: Job) -> tuple[str | None, str]:
        """The hash of a job's files, or None and the reason."""
        try:
            return self._hash(job), ""
        except InputError as error:
            return None, str(error)

    def _collect(self, pool: _Pool) -> None:
        """Wait a moment for results, and record all that have come."""
        try:
            futures = [self._done.get(timeout=0.2)]
        except Empty:
            futures = []
        futures += [self._done.get() for _ in range(self._done.qsize())]
        # A future that ends the run comes last, so that the results beside it are kept.
        for future in sorted(futures, key=lambda one: one.cancelled() or bool(one.exception())):
            job, key, digest = self._running.pop(future)
            document = pool.document(job, future)
            if self._examine(job)[0] == digest:
                if self._proofs is not None:
                    document = self._proofs.stored(job, digest, document)
                self._record(key, make_record(job, digest, document))
            else:
                self._refuse(key, job, None, f"{job.path}: the job's files changed while it ran")
        self._results.sync_soon()
        pool.check()

    def _refuse(self, key: bytes, job: Job, digest: str | None, message: str) -> None:
        self._record(key, make_record(job, digest, failure(job.kind, ERROR, message)))
        self._results.sync_soon()

    def _record(self, key: bytes, record: Record) -> None:
        self._results.append(key, record)
        self._counts[record["status"]] += 1
        self._report(record)

    def _report(self, record: Record | None) -> None:
        if self._progress:
            self._progress(self.summary(), record)
