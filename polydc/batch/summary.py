"""How far a batch has come, counted by status."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..result import FORMAT, Status

ERROR = "error"
"""The status of a job that gave no result."""

STATUSES = (*(status.value for status in Status), ERROR)
FAILED = (Status.STOPPED.value, Status.INACCURATE.value, ERROR)


@dataclass(frozen=True)
class Summary:
    """The state of a batch of `total` jobs.

    `counts` holds the number of recorded jobs of each status that occurs. It includes the
    `skipped` jobs, which an earlier run had finished.
    """

    total: int
    counts: dict[str, int]
    skipped: int = 0

    @property
    def pending(self) -> int:
        """The jobs that have no result yet. After a run, only Ctrl-C leaves any."""
        return self.total - sum(self.counts.values())

    @property
    def failed(self) -> int:
        """The jobs that ended as `error`, `stopped` or `inaccurate`."""
        return sum(self.counts.get(status, 0) for status in FAILED)

    @property
    def exit_code(self) -> int:
        """The command's exit code: 1 after an error, else 5 if an answer is missing, else 0."""
        if ERROR in self.counts:
            return 1
        return Status.STOPPED.exit_code if self.failed or self.pending else 0

    def to_dict(self) -> dict[str, Any]:
        """The fields, `failed` and `pending`, as JSON data."""
        names = ("total", "counts", "skipped", "failed", "pending")
        return {"format": FORMAT, **{name: getattr(self, name) for name in names}}
