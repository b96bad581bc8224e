"""cddlib's files: one representation of a polyhedron in, the other out."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, LimitError
from ..molp.description import Description
from ..polyhedra import cdd
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..result import FORMAT, Stats, Status
from .cdd_reader import CddFile, parse_cdd
from .text import PathLike

__all__ = ["Conversion", "convert", "enumerate_file", "parse_cdd", "read_cdd"]

_KEYS = ("vertices", "directions", "lines", "A_ub", "b_ub", "A_eq", "b_eq")


def read_cdd(path: PathLike) -> Polyhedron:
    """The polyhedron in an H-file (.ine) or a V-file (.ext).

    It keeps the file's numbers exactly, and `generators` and `inequalities` compute with them.
    """
    return parse_cdd(path).polyhedron


@dataclass(frozen=True, eq=False)
class Conversion:
    """Both representations of a file's set, or None if the status says why there are none."""

    given: CddFile
    status: Status
    message: str
    description: Description | None
    stats: Stats

    def to_dict(self) -> dict[str, Any]:
        """The document of `polydc enumerate --json`."""
        arrays = dict.fromkeys(_KEYS)
        if (found := self.description) is not None:
            both = vars(found.generators) | vars(found.inequalities)
            arrays = {key: (both[key] + 0.0).tolist() for key in _KEYS}
        head = {"format": FORMAT, "status": self.status.value}
        return head | arrays | {"message": self.message, "stats": asdict(self.stats)}

    def summary(self) -> str:
        """The status and the counts, as cdd's comment lines."""
        lines = [": ".join(filter(None, (self.status, self.message)))]
        if self.description is not None and len(self.description.rays):
            lines.append(", ".join(f"{k} {v}" for k, v in self.description.counts.items()))
        return "".join(f"* {line}\n" for line in lines)

    def to_cdd(self) -> str:
        """The representation that the file did not hold."""
        assert self.description is not None
        found = self.description
        found = found if self.given.is_real else found.exact or found
        if self.given.has_generators:
            name, both, others = "H-representation", found.equations, found.facets
        else:
            name, both, others = "V-representation", found.lines, found.rays
        rows = np.roll(np.vstack([both, others]), 1, axis=1)
        lines = [name]
        if len(both):
            lines.append(" ".join(map(str, ["linearity", len(both), *range(1, len(both) + 1)])))
        kind = "real" if self.given.is_real else "rational"
        lines += ["begin", f" {len(rows)} {rows.shape[1]} {kind}"]
        lines += [" " + " ".join(map(_text, row)) for row in rows.tolist()]
        return self.summary() + "\n".join([*lines, "end\n"])


def enumerate_file(
    path: PathLike,
    *,
    cross_check: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> Conversion:
    return convert(parse_cdd(path), cross_check, time_limit, memory_limit)


def convert(
    given: CddFile, cross_check: bool, time_limit: float | None, memory_limit: float | None
) -> Conversion:
    """Enumerate exactly. A limit, or a difference from cdd, is reported by the status."""
    if cross_check:
        cdd.gmp()
    with _budget.limited(time_limit, memory_limit) as budget:
        try:
            found = definition_of(given.polyhedron).description()
            notes = [_near_repeats(found) if len(found.rays) else "the set is empty"]
            if cross_check:
                cdd.check(found, definition_of(given.polyhedron).description("cdd"))
                notes.append("exact cdd agrees")
        except (LimitError, KeyboardInterrupt, AccuracyError) as error:
            status = Status.INACCURATE if isinstance(error, AccuracyError) else Status.STOPPED
            message = str(error) or "interrupted"
            return Conversion(given, status, message, None, Stats(budget.seconds))
        stats = Stats(budget.seconds, vertices=found.counts["vertices"])
    status = Status.OPTIMAL if len(found.rays) else Status.INFEASIBLE
    return Conversion(given, status, "; ".join(filter(None, notes)), found, stats)


def _near_repeats(found: Description) -> str:
    """A note if the exact answer has rows that floating point can hardly tell apart."""
    for name, rows in ("generators", found.rays), ("facets", found.facets):
        if len(rows) and _distinct(rows) < len(rows):
            return f"some {name} agree to 9 digits, though the file's numbers make them distinct"
    return ""


def _distinct(rows: Array) -> int:
    size = np.abs(rows).max(axis=0)
    return len(np.unique(np.round(rows / np.where(size > 0, size, 1.0), 9) + 0.0, axis=0))


def _text(value: float | Fraction) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    # Decimal prints whole numbers of any length, which str refuses.
    above, below = (format(Decimal(part), "f") for part in value.as_integer_ratio())
    return above if below == "1" else f"{above}/{below}"
