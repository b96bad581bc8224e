"""A table's columns, found below its title rows and read as numbers or text."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice
from typing import Any, TypeAlias

import numpy as np

from ... import _limits
from ..._arrays import Array
from ..._lengths import split_unit
from ...errors import InputError
from ..selection import Selection
from . import headers
from .numerals import is_number, read_numbers

Row: TypeAlias = tuple[int, Sequence[Any]]
"""The number of a line, and its cells, which are strings or floats."""

TITLE_ROWS = 100
"""How far down the header is looked for."""


@dataclass(frozen=True)
class Reading:
    """What to look for in a table, and the user's word on what the file leaves open."""

    fields: Mapping[str, str]
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    skip_rows: Collection[int] = ()
    flags: str | None = None
    """How the flags for this table's sheet, columns and rows begin, if it has any."""
    selection: Selection = field(default_factory=Selection)

    def naming(self, field: str, title: str) -> str:
        """The option that reads a field of this table from the column `title`."""
        return f'{self.flags}column "{field}={title}"'

    def skipping(self, word: str, line: int) -> str:
        """The end of a message about a row that may be no data."""
        if self.flags is None:
            return ""
        return f"; if the {word} is no site, {self.flags}skip-row {line} leaves it out"


@dataclass
class Table:
    """`values` holds an array for each numeric field found, and strings for each other one."""

    name: str
    word: str
    """What the source calls a row."""
    reading: Reading
    header: list[str]
    columns: dict[str, int]
    sample: list[Sequence[Any]]
    """The first rows of data."""
    lines: Sequence[int] | Array = ()
    values: dict[str, Any] = field(default_factory=dict)
    systems: Mapping[int, str] | None = None
    """The coordinate system of each feature that has one named."""
    units: dict[str, Array] = field(default_factory=dict)
    """For a column of distances, the metres in the unit after each number, or else NaN."""

    def place(self, row: int, field: str | None = None) -> str:
        column = "" if field is None else f", column {self.header[self.columns[field]]!r}"
        return f"{self.name}, {self.word} {self.lines[row]}{column}"

    def cure(self, row: int) -> str:
        return self.reading.skipping(self.word, self.lines[row])

    def numbers(self, field: str, blank: float | None = None) -> Array:
        """A numeric column. An empty cell is an error unless `blank` stands in for it."""
        values = self.values[field]
        if blank is not None:
            values = np.where(np.isnan(values), blank, values)
        if (wrong := ~(np.abs(values) <= _limits.COORDINATE)).any():
            row = int(wrong.argmax())
            fault = f"is empty{self.cure(row)}" if np.isnan(values[row]) else "is too large"
            raise InputError(f"{self.place(row, field)}: the cell {fault}")
        return values

    def points(self) -> Array:
        pair = ("lon", "lat") if "lon" in self.columns else ("x", "y")
        return np.column_stack([self.numbers(field) for field in pair])

    def unused(self) -> dict[int, list[Any]]:
        """The first filled cells of each column that no field took."""
        return {
            k: [row[k] for row in self.sample if k < len(row) and row[k] != ""]
            for k in range(len(self.header))
            if k not in self.columns.values()
        }

    def fill(self, rows: Iterable[Row], points_are_decimal: bool) -> None:
        """Read the rows below the header."""
        cells: dict[str, list[Any]] = {field: [] for field in self.columns}
        targets = [(cells[field].append, k) for field, k in self.columns.items()]
        width = len(self.header)
        named = max(k for k, title in enumerate(self.header) if title) + 1
        self.lines = lines = []
        if (selection := self.reading.selection).where:
            whole = [(line, [*row, *[""] * (width - len(row))]) for line, row in rows]
            chosen = selection.rows(self.name, self.header, lambda k: [row[k] for _, row in whole])
            rows = compress(whole, chosen)
        for line, row in rows:
            lines.append(line)
            if len(row) < width:
                row = [*row, *[""] * (width - len(row))]
            elif len(row) > width and any(cell != "" for cell in row[named:]):
                raise InputError(
                    f"{self.place(-1)}: {len(row)} cells under {named} headers; "
                    "a cell that holds the separator needs quotes around it"
                )
            for append, k in targets:
                append(row[k])
        numeric = {field: cells.pop(field) for field in headers.NUMERIC if field in cells}
        for own in numeric.keys() & headers.DISTANCES:
            pairs = [split_unit(c) if isinstance(c, str) else (c, None) for c in numeric[own]]
            numeric[own] = [number for number, _ in pairs]
            self.units[own] = np.array([metres for _, metres in pairs], dtype=float)
        self.values = {field: list(map(as_text, column)) for field, column in cells.items()}
        self.values |= read_numbers(
            numeric, self.place, self.cure, self.reading.decimal, points_are_decimal
        )


def filled(rows: Iterable[Row], reading: Reading) -> Iterator[Row]:
    """The rows that are neither blank nor left out by the user."""
    for line, row in rows:
        if row.count("") < len(row) and line not in reading.skip_rows:
            yield line, row


def as_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_cell(value: Any) -> str | float:
    """A value of a workbook, a data frame or a JSON file as a float or a stripped string."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if value != value else float(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e308 else float("inf")
    return str(value).strip()


def find_header(head: Sequence[Row], reading: Reading) -> tuple[int, dict[str, list[int]]] | None:
    """The first of these rows that names two coordinates, and the columns it offers."""
    for k, (_, row) in enumerate(head[:TITLE_ROWS]):
        if found := headers.candidates(list(map(as_text, row)), reading.fields, reading.columns):
            return k, found
    return None


def start(name: str, word: str, head: Sequence[Row], reading: Reading) -> tuple[Table, int]:
    """The table that begins in these filled rows, without values, and its header's index."""
    located = find_header(head, reading)
    if located is None:
        raise no_header(name, head, reading)
    index, found = located
    header = list(map(as_text, head[index][1]))
    sample = [row for _, row in head[index + 1 :]]
    if header[0] == "#" and {len(row) for row in sample} == {len(header) - 1}:
        # NumPy and gnuplot write the header as a comment, whose sign heads no column.
        header = header[1:]
        found = {field: [k - 1 for k in columns] for field, columns in found.items()}
    columns = headers.settle(found, header, name, reading.flags)
    coordinates = [columns[field] for field in ("x", "y", "lon", "lat") if field in columns]
    for line, row in head[:index]:
        if all(k < len(row) and is_number(row[k]) for k in coordinates):
            raise InputError(
                f"{name}, {word} {line}: this looks like data, but stands above the header"
                + reading.skipping(word, line)
            )
    table = Table(name, word, reading, header, columns, sample)
    if "role" in reading.fields and "role" not in columns and "role" not in reading.columns:
        for k, cells in table.unused().items():  # Its words give a column of roles away.
            roles = [role for cell in cells if (role := headers.ROLES.get(headers.key(cell)))]
            if 2 * len(roles) > len(cells) and set(roles) != {"both"}:
                columns.setdefault("role", k)
    return table, index


def from_rows(
    name: str, word: str, rows: Iterable[Row], reading: Reading, points_are_decimal: bool
) -> Table:
    rows = filled(rows, reading)
    head = list(islice(rows, 2 * TITLE_ROWS))
    table, index = start(name, word, head, reading)
    table.fill(chain(head[index + 1 :], rows), points_are_decimal)
    return table


def no_header(name: str, head: Sequence[Row], reading: Reading) -> InputError:
    if not head:
        return InputError(f"{name} is empty")
    widest = max((row for _, row in head[:10]), key=lambda row: len(row) - row.count(""))
    seen = ", ".join(repr(as_text(cell)[:30]) for cell in widest[:12])
    flag = f"{reading.flags}column"
    cure = f", or name them with {flag} x=HEADER {flag} y=HEADER" if reading.flags else ""
    return InputError(
        f"{name}: no header names the columns x and y, or lon and lat (found {seen}); add one{cure}"
    )
