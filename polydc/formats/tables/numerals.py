"""Numbers as people write them: decimal points or commas, and thousands separators.

A column is read in one convention. Where both fit it, as for 1.234, the other columns decide.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning

MARKS = {"point": ".", "comma": ","}

_PLAIN = {
    **{0xFF00 + k: 0x20 + k for k in range(1, 0x5F)},  # Full-width forms.
    **dict.fromkeys([0xA0, 0x2009, 0x202F, 0x2019, 0x27], " "),
    0x2212: "-",
    0x0A: "?",
}


_PART = r"(\d{1,3}+(?:[.,]\d{1,20}+)?+) ?"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART}(?:[°º] ?(?:{_PART}['\u2032\u2019] ?"
    rf"(?:{_PART}(?:[\"\u2033\u201d]|'') ?)?)?)?([NSEW]?)",
    re.ASCII,
)
_SIGNS = {"lon": {"E": 1, "W": -1}, "lat": {"N": 1, "S": -1}}


def _column_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{gap}]\d{{3}})++" for gap in (other, " "))
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d(?=,))++,\d{3}"  # India's lakhs and crores.
    number = rf"[+-]?(?:(?:{grouped}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)(?:[eE][+-]?\d++)?"
    return re.compile(rf"(?:{number}\n)*+", re.ASCII)


_PATTERNS = {".": _column_pattern(".", ","), ",": _column_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", "), ",": str.maketrans(",", ".", ". ")}


def is_number(cell: Any) -> bool:
    """Whether either convention reads the cell as a number."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return any(pattern.fullmatch(_lines([cell])) for pattern in _PATTERNS.values())


def proven_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark, if exactly one reads all these cells."""
    text = _lines(cells)
    marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def _lines(cells: Sequence[str]) -> str:
    text = "\n".join([*cells, ""])
    if text.isascii() and "'" not in text and text.count("\n") == len(cells):
        return text
    return "".join(f"{cell.translate(_PLAIN)}\n" for cell in cells)


@dataclass
class _Column:
    values: Array
    """The cells that were numbers already, with NaN for the rest."""
    rows: list[int]
    """Where the cells of `text` belong."""
    text: str
    marks: list[str]
    """The decimal marks under which all of `text` is numbers."""


def read_numbers(
    columns: Mapping[str, Sequence[Any]],
    place: Callable[[int, str], str],
    cure: Callable[[int], str],
    decimal: str | None,
    points_are_decimal: bool,
) -> dict[str, Array]:
    """Columns of floats and stripped strings as arrays, with NaN for an empty cell.

    `place` names a cell by its row and field, and `cure` tells how to leave a row out.
    """
    scanned = {}
    for field, cells in columns.items():
        if field in _SIGNS:
            cells = [_angle(cell, field) if isinstance(cell, str) else cell for cell in cells]
        rows = [k for k, cell in enumerate(cells) if cell and isinstance(cell, str)]
        values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
        text = _lines([cells[k] for k in rows])
        reach = {mark: _reach(text, mark) for mark in ([decimal] if decimal else _PATTERNS)}
        marks = [mark for mark, end in reach.items() if end == len(text)]
        if not marks:
            row = rows[text.count("\n", 0, max(reach.values()))]
            if not is_number(cells[row]):
                kind = {"lon": "longitude", "lat": "latitude"}.get(field, "number")
                fault = f"is not a {kind}{cure(row)}"
            elif decimal:
                fault = "does not fit --decimal"
            else:
                fault = "has another decimal mark than the cells above it"
            raise InputError(f"{place(row, field)}: {cells[row][:40]!r} {fault}")
        if field in ("lon", "lat") and len(marks) == 2:  # Degrees do not run to thousands.
            marks = [mark for mark in marks if mark in text] or marks
        scanned[field] = _Column(values, rows, text, marks)
    evidence = {column.marks[0] for column in scanned.values() if len(column.marks) == 1}
    if points_are_decimal and any("." in c.text and "." in c.marks for c in scanned.values()):
        evidence.add(".")
    for field, column in scanned.items():
        marks = column.marks
        if len(marks) == 2 and (found := re.search("[.,]", column.text)):
            marks = list(evidence)
            if len(marks) != 1:
                row = column.rows[column.text.count("\n", 0, found.start())]
                doubt = f"{place(row, field)}: {_two_readings(columns[field][row])}"
                if evidence or field != "weight" or not _only_scales(column, found[0], scanned):
                    raise InputError(doubt)
                warnings.warn(f"{doubt}; the smaller is taken", InputWarning, stacklevel=2)
                marks = [found[0]]
        words = column.text.translate(_TO_PYTHON[marks[0]]).split()
        column.values[column.rows] = np.fromiter(map(float, words), float, len(words))
    return {field: column.values for field, column in scanned.items()}


def _angle(cell: str, field: str) -> str | float:
    """The degrees in a cell such as 11.5°, 11.5 W or 11°30'E. Any other cell stays as it is."""
    if cell[-1:].isdigit() and not cell[0].isalpha():
        return cell
    if not (found := _ANGLE.fullmatch(cell.replace("\u2212", "-"))):
        return cell
    before, *given, after = found.groups()
    sign = (_SIGNS[field] | {"": 1, "+": 1, "-": -1}).get(before + after)
    parts = [float(part.replace(",", ".")) for part in given if part]
    if sign is None or max(parts[1:], default=0) >= 60 or any(part % 1 for part in parts[:-1]):
        return cell
    return sign * sum(part / 60**k for k, part in enumerate(parts))


def shows_thousands(cells: Sequence[Any]) -> str | None:
    """A cell such as 2.500 beside one such as 950. No format for decimals writes both."""
    if not all(re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})?", str(cell)) for cell in cells):
        return None
    padded = [cell for cell in cells if re.fullmatch(r"[-+]?[1-9]\d*[.,]\d\d0", str(cell))]
    return padded[0] if padded and any(str(cell).lstrip("+-").isdigit() for cell in cells) else None


def _reach(text: str, mark: str) -> int:
    found = _PATTERNS[mark].match(text)
    return found.end() if found else 0


def _only_scales(column: _Column, mark: str, scanned: Mapping[str, _Column]) -> bool:
    """Whether the two readings differ by one factor throughout, in a table that writes its other
    large numbers without that mark. Then the mark is likely decimal, and cannot move the site."""
    is_uniform = column.text.count(mark) == len(column.values)
    return is_uniform and any(re.search(r"\d ?\d{3}", other.text) for other in scanned.values())


def _two_readings(cell: str) -> str:
    point, comma = (float(_lines([cell]).translate(_TO_PYTHON[mark])) for mark in ".,")
    return (
        f"{cell!r} is ambiguous; --decimal point reads it as {point:.12g}, "
        f"and --decimal comma as {comma:.12g}"
    )
