"""The flat summary of a batch, for spreadsheets and data frames."""

from __future__ import annotations

import codecs
import json
import os
from collections.abc import Iterable, Sequence
from typing import Any

from .._output import check_writable, write_csv
from ..errors import InputError
from ..formats.text import PathLike
from .results import Record

_FIRST = ("job", "command", "status", "value", "bound", "gap")
_LAST = (
    *("x", "site_x", "site_y", "total_attraction", "total_repulsion", "solved_by", "seconds"),
    *("iterations", "vertices", "directions", "lines", "inequalities", "equations", "message"),
    *("warnings", "hash", "polydc", "route"),
)
_COUNTED = {
    "vertices": "vertices",
    "directions": "directions",
    "lines": "lines",
    "inequalities": "b_ub",
    "equations": "b_eq",
}
_OPENING = ",".join(_FIRST).encode()


def is_table(path: PathLike) -> bool:
    """Whether a file is the summary of a batch."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            return file.read(100).removeprefix(codecs.BOM_UTF8).startswith(_OPENING)
    except OSError:
        return False


def check_replaceable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that holds anything but an earlier summary."""
    check_writable(path)
    if os.path.isfile(path) and os.path.getsize(path) and not is_table(path):
        raise InputError(f"{path} is not the summary of a batch, so it is left as it is")


def write_table(
    path: PathLike, options: Sequence[str], records: Iterable[Record], has_proofs: bool = False
) -> None:
    """One row for each record, with a column for each of the named options."""
    check_replaceable(path)
    header = [*_FIRST, *options, *_LAST, *["proof"] * has_proofs]
    rows = (_fields(record, options) for record in records)
    write_csv(path, header, ([_cell(row.get(name)) for name in header] for row in rows))


def _fields(record: Record, options: Sequence[str]) -> Record:
    stats = record.get("stats") or {}
    fields = record | {name: stats.get(name) for name in ("seconds", "iterations")}
    fields["solved_by"] = record.get("method")
    lists = {key: value for key, value in record.items() if isinstance(value, list)}
    fields["warnings"] = "; ".join(map(str, lists.get("warnings", ())))
    for column, key in _COUNTED.items():
        fields[column] = len(lists[key]) if key in lists else None
    if record.get("command") == "locate":
        fields.update(zip(("site_x", "site_y"), lists.get("x", ()), strict=False))
        fields |= {f"total_{key}": record.get(key) for key in ("attraction", "repulsion")}
    constants = record["options"].get("constants", {})
    given = record["options"] | {f"constants.{name}": value for name, value in constants.items()}
    return fields | {name: given.get(name) for name in options}


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict | bool) else value
