"""A job, what identifies it, and the hash of the files that it reads."""

from __future__ import annotations

import hashlib
import json
import os
import stat
from dataclasses import dataclass
from functools import lru_cache

from .. import _limits
from .._model_files import name_files
from .._shapefile import shapefile_parts
from ..errors import InputError
from .options import OPTIONS, Options, relocated, side_files


@dataclass(frozen=True)
class Job:
    """One input under one set of options. `kind` names the command that reads it, if any does."""

    path: str
    kind: str | None
    options: Options
    wants_proof: bool = False

    @property
    def files(self) -> list[str]:
        named = [self.path, *side_files(self.options)]
        shapefiles = [path for path in named if path.lower().endswith(".shp")]
        parts = [part for path in shapefiles for part in shapefile_parts(path).values()]
        names = name_files(self.path).values() if self.path.lower().endswith(".nl") else ()
        return [*named, *parts, *names]

    @property
    def key(self) -> bytes:
        return identify(self.path, self.options)


def identify(path: str, options: Options) -> bytes:
    """A short key that ignores how paths and numbers are spelled, and options at their default.

    Keys are never stored, but computed afresh from each line of results.
    """
    chosen = {
        name: value + 0.0 if type(value) is int else value
        for name, value in relocated(options, os.path.abspath).items()
        if name not in OPTIONS or value != OPTIONS[name].default
    }
    text = json.dumps([os.path.abspath(path), chosen], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


class Hasher:
    """Hashes jobs' files. A file that many jobs share is read again only once it has changed."""

    def __init__(self) -> None:
        self._digest = lru_cache(maxsize=256)(_digest)

    def __call__(self, job: Job) -> str:
        """The input's SHA-256, or with side files the SHA-256 of all their hex digests in a row."""
        digests = [self._file(path) for path in job.files]
        if len(digests) == 1:
            return digests[0]
        return hashlib.sha256("".join(digests).encode()).hexdigest()

    def _file(self, path: str) -> str:
        try:
            state = os.stat(path)
            if not stat.S_ISREG(state.st_mode):
                raise InputError(f"{path}: not a regular file")
            if state.st_size > _limits.FILE_BYTES:
                limit = _limits.FILE_BYTES // 10**6
                raise InputError(f"{path}: larger than the limit of {limit} MB")
            version = state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns
            return self._digest(path, version)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror or error}") from None


def _digest(path: str, _version: tuple[int, ...]) -> str:
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:
        while block := file.read(1 << 16):
            digest.update(block)
    return digest.hexdigest()
