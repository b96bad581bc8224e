"""The folder in which a batch keeps a proof for each job that can have one."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import PurePath

from .._output import PathLike, make_folder, write_text
from ..errors import InputError, PolydcError
from .jobs import Job
from .results import Record

_OPENING = re.compile(rb'\{\s*"format": \d+,\s*"status": "\w+",\s*"x":')


def is_proof(path: str) -> bool:
    """Whether a file is a proof, which a folder of inputs may hold as well."""
    try:
        if not (path.lower().endswith(".json") and os.path.isfile(path)):
            return False
        with open(path, "rb") as file:
            start = file.read(100)
    except OSError:
        return False
    return start.startswith(b"{\n") and bool(_OPENING.match(start))


class Proofs:
    """A proof's name depends on its job's options and files, so none is ever out of date."""

    def __init__(self, folder: PathLike) -> None:
        make_folder(folder)
        self._folder = folder

    def wanted(self, job: Job) -> bool:
        return job.kind in ("locate", "solve")

    def path(self, job: Job, digest: str | None) -> str:
        mark = hashlib.blake2b(job.key + str(digest).encode(), digest_size=6).hexdigest()
        return os.path.join(self._folder, f"{PurePath(job.path).stem[:50]}-{mark}.proof.json")

    def stored(self, job: Job, digest: str, document: Record) -> Record:
        """The document, with the path of its proof in the place of the text."""
        if not document.get("proof"):
            return document
        try:
            write_text(path := self.path(job, digest), document["proof"])
        except InputError as error:
            raise PolydcError(str(error)) from None
        return document | {"proof": path}
