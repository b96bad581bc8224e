"""The results file: JSON lines, appended by one run at a time."""

from __future__ import annotations

import codecs
import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import IO, Any, NamedTuple, TypeAlias

from .._output import replacing
from .._version import __version__
from ..errors import InputError, PolydcError
from ..formats.text import PathLike
from ..result import FORMAT, NO_PROOF
from .jobs import Job, identify
from .summary import ERROR, FAILED, STATUSES

Record: TypeAlias = dict[str, Any]

_OPENING = f'{{"format": {FORMAT}, "polydc": "'.encode()
"""How every line begins, which tells even a torn first line from somebody else's file."""

_TYPES: dict[str, Any] = {"job": str, "options": dict, "hash": str | None, "stats": dict | None}
_SYNC_SECONDS = 0.05
_FAR_BYTE = 2**31 - 2  # A lock on Windows keeps readers out, so it lies beyond the lines.


class Entry(NamedTuple):
    """What a run keeps in memory of a job's last line. `stamp` stands for its hash."""

    offset: int
    stamp: int
    status: str
    went_unproven: bool


def read(path: PathLike) -> list[Record]:
    """The results in a file, one dictionary for each job, even while a run is adding to it.

    Where a job has run more than once, its last line counts. A torn last line is left out.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's path is needed, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            return list({key: record for key, record, _, _ in _scan(file, path)}.values())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def make_record(job: Job, digest: str | None, document: Record) -> Record:
    """A line of results: what was solved, and then the matching command's JSON document."""
    head = {
        "format": FORMAT,
        "polydc": __version__,
        "job": job.path,
        "command": job.kind,
        "options": job.options,
        "hash": digest,
    }
    return head | {key: value for key, value in document.items() if key not in head}


@contextmanager
def open_results(path: PathLike) -> Iterator[ResultsFile]:
    """The results file, created if need be, locked, and with a torn last line repaired."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot write {path}: results need a regular file, to resume from")
    try:
        file = open(path, "a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    with file:  # The system drops the lock with the file, however the process ends.
        # A run that ended just now may have put a tidied file in this one's place.
        if not (_lock(file, path) and _is_at(file, path)):
            raise InputError(f"{path} is in use by another run; wait until that one ends")
        _sync_folder(path)
        yield ResultsFile(file, path)


def _lock(file: IO[bytes], path: PathLike) -> bool:
    """Take the lock, unless another run has it. Readers are never kept out."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_FAR_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}; keep it on another disk") from None
    return True


def _is_at(file: IO[bytes], path: PathLike) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    except OSError:
        return False


class ResultsFile:
    """A locked results file, with an index of each job's last line."""

    def __init__(self, file: IO[bytes], path: PathLike) -> None:
        self._file, self._path = file, path
        self._index: dict[bytes, Entry] = {}
        self._replaced: set[int] = set()
        self._end = self._synced = 0
        self._synced_at = -math.inf
        with self._reader() as reader:
            for key, record, start, end in _scan(reader, path):
                self._note(key, record, start)
                self._end = end
            reader.seek(max(self._end - 1, 0))
            ending = reader.read(1)
        with self._writing():
            if os.fstat(file.fileno()).st_size > self._end:
                file.truncate(self._end)
            if self._end and ending != b"\n":
                self._write(b"\n")

    def __contains__(self, key: bytes) -> bool:
        return key in self._index

    def status(self, key: bytes, digest: str | None) -> str | None:
        """The status of the job's last line, unless that was for files with another hash."""
        entry = self._index.get(key)
        return entry.status if entry and entry.stamp == hash(digest) else None

    def went_unproven(self, key: bytes) -> bool:
        """Whether the job's last run was asked for a proof, and could not give one."""
        return self._index[key].went_unproven

    def append(self, key: bytes, record: Record) -> None:
        """Add a line, whole or not at all. It outlives this process; `sync` saves it to disk."""
        line = json.dumps(record, allow_nan=False).encode() + b"\n"
        start = self._end
        with self._writing():
            self._write(line)
        self._note(key, record, start)

    def sync_soon(self) -> None:
        """Sync new lines, unless a sync has only just ended: quick jobs then share the next."""
        if self._end > self._synced and monotonic() > self._synced_at + _SYNC_SECONDS:
            self.sync()

    def sync(self) -> None:
        with self._writing():
            os.fsync(self._file.fileno())
        self._synced, self._synced_at = self._end, monotonic()
        if not _is_at(self._file, self._path):
            raise PolydcError(f"{self._path} was moved, deleted or replaced during the run")

    def tidy(self) -> None:
        """Drop the lines of failures that were run again. This may close the file: do it last."""
        if not self._replaced:
            return
        # Without room for a copy the lines stay, which loses nothing: a job's last line counts.
        # They also stay on Windows if another run opens the file as soon as this one lets go.
        with (
            suppress(InputError),
            replacing(self._path, held=self._file) as copy,
            self._reader() as reader,
        ):
            offset = 0
            for line in reader:
                if offset not in self._replaced:
                    copy.write(line)
                offset += len(line)

    def records(self, keys: Iterator[bytes]) -> Iterator[Record]:
        """The last line of each of these jobs."""
        with self._reader() as reader:
            for key in keys:
                reader.seek(self._index[key].offset)
                yield json.loads(reader.readline())

    def _note(self, key: bytes, record: Record, offset: int) -> None:
        status = STATUSES[STATUSES.index(record["status"])]  # All entries share these strings.
        entry = Entry(offset, hash(record["hash"]), status, NO_PROOF in str(record.get("message")))
        earlier = self._index.get(key)
        # A partial answer for files that have changed since cannot be had again, and so stays.
        if earlier and (
            earlier.status == ERROR or (earlier.status in FAILED and earlier.stamp == entry.stamp)
        ):
            self._replaced.add(earlier.offset)
        self._index[key] = entry

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._end += len(data)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._end)
            raise PolydcError(
                f"cannot write {self._path}: {error.strerror or error}; the finished results "
                "are kept, so make room on the disk and run again to resume"
            ) from None

    def _reader(self) -> IO[bytes]:
        self._file.seek(0)
        return open(self._file.fileno(), "rb", closefd=False)


def _scan(file: IO[bytes], path: PathLike) -> Iterator[tuple[bytes, Record, int, int]]:
    """The key, record, start and end of each whole line. Only the last line may be torn."""
    opening = file.read(4096).removeprefix(codecs.BOM_UTF8).lstrip()
    foreign = InputError(f"{path} is not a results file of polydc, so it is left as it is")
    if opening and not opening.startswith(b"{"):
        raise foreign
    file.seek(0)
    end, ours = 0, False
    torn: InputError | None = None
    for number, line in enumerate(file, 1):
        start, end = end, end + len(line)
        text = line.removeprefix(codecs.BOM_UTF8).strip()
        if not text:
            continue
        if torn:
            raise torn
        damaged = f"{path}, line {number}: not a line of results; delete that line to go on"
        try:
            record = json.loads(text)
        except (ValueError, RecursionError):
            text = text.partition(b"\0")[0]  # A power cut can leave a tail of zeros.
            opening = b"{" if ours else _OPENING
            torn = InputError(damaged) if ours or text.startswith(_OPENING) else foreign
            if not (text.startswith(opening) or opening.startswith(text)):
                raise torn from None
            continue
        key = _key(record, f"{path}, line {number}")
        if key is None:
            raise InputError(damaged) if ours else foreign
        ours = True
        yield key, record, start, end


def _key(record: Any, place: str) -> bytes | None:
    """The key of the job that a line records, or None if it is no line of results."""
    try:
        if "polydc" not in record or "job" not in record:
            return None
        if record["format"] > FORMAT:
            raise InputError(f"{place}: the results have a newer format; upgrade polydc")
        fits = all(isinstance(record[name], kind) for name, kind in _TYPES.items())
        if not fits or record["status"] not in STATUSES:
            return None
        return identify(record["job"], record["options"])
    except (TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None


def _sync_folder(path: PathLike) -> None:
    """Save a new file's name to disk, on systems that can."""
    with suppress(OSError):
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
