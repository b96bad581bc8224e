"""From files, folders, patterns and manifests to the jobs of a batch."""

from __future__ import annotations

import glob
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import PurePath
from typing import Any, NamedTuple

from .. import _limits
from .._output import check_writable
from ..errors import InputError, InputWarning
from ..formats.text import PathLike
from .jobs import Job
from .kinds import SUFFIXES, applicable, is_input, kind_of
from .manifest import is_manifest, read_manifest
from .options import OPTIONS, Choices, choices, merged, side_files
from .proofs import is_proof
from .table import is_table


class _Group(NamedTuple):
    inputs: dict[str, str | None]
    """The kind of each path."""
    options: Choices


class Plan:
    """The jobs of a batch, each with its key, made one by one and always in the same order."""

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        options: dict[str, Any],
        outputs: Sequence[PathLike],
    ) -> None:
        self._outputs = outputs
        self._groups: list[_Group] = []
        given = choices(options, "")
        patterns = _patterns(paths)
        manifests = list(filter(is_manifest, patterns))
        if direct := [pattern for pattern in patterns if pattern not in manifests]:
            self._add(direct, "", given)
        for manifest in manifests:
            inputs, listed = read_manifest(manifest)
            try:
                self._add(inputs, os.path.dirname(manifest), merged(listed, given))
            except InputError as error:
                raise InputError(f"{manifest}: {error}") from None
        found = [path for group in self._groups for path in group.inputs]
        if not any(map(os.path.exists, found)):
            for output in outputs:
                check_writable(output, patterns)
            raise InputError(f"{found[0]}: no such file" if found else "there are no inputs")
        self.option_names = self._check_options()
        self.total = sum(1 for _ in self)

    def __iter__(self) -> Iterator[tuple[bytes, Job]]:
        seen: set[bytes] = set()
        for inputs, options in self._groups:
            for path, kind in inputs.items():
                lists = applicable(path, options)
                for values in product(*lists.values()):
                    chosen = {n: v for n, v in zip(lists, values, strict=True) if v is not None}
                    job = Job(path, kind, chosen)
                    if (key := job.key) not in seen:
                        seen.add(key)
                        yield key, job

    def _add(self, patterns: list[str], folder: str, options: Choices) -> None:
        outputs = _identities(self._outputs)
        sides = _identities(
            path
            for name, values in options.items()
            for value in values
            for path in side_files({name: value})
        )
        if outputs & sides:
            raise InputError("an output file is also one of the files that the options name")
        inputs: dict[str, str | None] = {}
        for pattern in patterns:
            paths = _expand(pattern, folder, outputs | sides)
            # A shell's * also matches what the last run wrote.
            inputs |= {p: kind_of(p) for p in paths if not _identities([p]) & outputs}
        self._groups.append(_Group(inputs, options))

    def _check_options(self) -> list[str]:
        """The names of the options that some job takes, with one for each constant."""
        size, used = 0, set()
        for inputs, options in self._groups:
            taken: set[str] = set()
            for path in inputs:
                lists = applicable(path, options)
                size += math.prod(map(len, lists.values()))
                taken.update(lists)
            for name in options:
                if name not in taken and inputs:
                    message = f"the option {name} applies to none of the inputs"
                    warnings.warn(message, InputWarning, stacklevel=4)
            used |= taken
        if size > _limits.BATCH_JOBS:
            raise InputError(
                f"the batch has {size:,} jobs, but the limit is {_limits.BATCH_JOBS:,}"
            )
        names = [name for name in OPTIONS if name in used and name != "constants"]
        tables = (table for _, options in self._groups for table in options.get("constants", []))
        swept = sorted({name for table in tables for name in table}) if "constants" in used else []
        return names + [f"constants.{name}" for name in swept]


def _patterns(paths: Any) -> list[str]:
    several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    patterns = list(paths) if several else [paths]
    for pattern in patterns:
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(f"paths must hold paths, not {type(pattern).__name__}")
    return [os.fsdecode(pattern) for pattern in patterns]


def _expand(pattern: str, folder: str, ignored: set[tuple[int, int]]) -> list[str]:
    """The files that a path or a pattern names. A file named outright is always among them."""
    if not pattern or "\0" in pattern:
        raise InputError(f"{pattern!r} is not a path")
    pattern = os.path.expanduser(pattern)
    path = os.path.join(folder, pattern)
    if os.path.isdir(path):
        matches = [path]
    elif os.path.lexists(path):
        return [str(PurePath(path))]
    elif set(pattern) & set("*?["):
        found = glob.glob(pattern, root_dir=folder or None, recursive=True)
        matches = [os.path.join(folder, match) for match in sorted(found)]
    elif kind_of(path):  # A missing file is one failed job, and must not hold up the others.
        return [str(PurePath(path))]
    else:
        raise InputError(f"{path}: no such file or folder")
    files = [
        str(PurePath(file))
        for match in matches
        for file in _walk(match)
        if (kind_of(file) if file == match else is_input(file))
        and not (_identities([file]) & ignored or is_manifest(file) or is_table(file))
        and not is_proof(file)
    ]
    if not files:
        raise InputError(f"{path}: no input files found; they end in {', '.join(SUFFIXES)}")
    return files


def _walk(path: str) -> Iterator[str]:
    """A file, or the files below a folder, without hidden ones and office programs' locks."""

    def complain(error: OSError) -> None:
        warnings.warn(f"{error.filename}: {error.strerror}", InputWarning, stacklevel=2)

    if not os.path.isdir(path):
        yield path
        return
    for folder, folders, names in os.walk(path, onerror=complain):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        visible = sorted(name for name in names if not name.startswith((".", "~$")))
        yield from (os.path.join(folder, name) for name in visible)


def _identities(paths: Iterable[PathLike]) -> set[tuple[int, int]]:
    """The device and inode of each path that exists."""
    found = set()
    for path in paths:
        try:
            state = os.stat(path)
        except OSError:
            continue
        found.add((state.st_dev, state.st_ino))
    return found
