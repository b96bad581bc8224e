"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeAlias

from ... import _limits
from ..._arrays import suggestion
from ..._extras import require
from ...errors import InputError, InputWarning, PolydcError
from .sheet_markup import Block, Uncomputed, merged_blocks, uncomputed_blocks
from .table import TITLE_ROWS, Reading, Row, Table, as_cell, filled, find_header, start

_SHEET_ROWS = 1_048_576  # Excel's own limit.

_Grid: TypeAlias = dict[int, list[Any]]
"""The cells of each row that has any, by the row's number."""


def read_workbook(data: bytes, name: str, reading: Reading) -> Table:
    with _damage_reported(name):
        settings = _inspect(data, name)
        openpyxl = require("openpyxl", "xlsx", "A workbook")
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheet = _choose(book.worksheets, name, reading)
        label = name if len(book.worksheets) == 1 else f"{name}, sheet {sheet.title!r}"
        grid = {line: row for line, row in _rows(sheet, label) if row.count("") < len(row)}
        with sheet._get_source() as source:  # openpyxl has no public way to a sheet's markup.
            markup = source.read()
        has_uncomputed = _mark(grid, uncomputed_blocks(markup, settings), label)
        # Cells to the right of the header are notes here, not a sign of a stray separator.
        width = max(map(len, grid.values()), default=0)
        _check_size(len(grid) * width, label)
        for row in grid.values():
            row += [""] * (width - len(row))
        _spread(grid, merged_blocks(markup), label)
    rows = list(filled(sorted(grid.items()), reading))
    if has_uncomputed and not find_header(rows, reading):
        _refuse_uncomputed(rows, range(width), label)
    table, index = start(label, "row", rows[: 2 * TITLE_ROWS], reading)
    if has_uncomputed:
        _check_computed(table, rows[index], rows[index + 1 :])
    table.fill(rows[index + 1 :], False)
    return table


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (PolydcError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and the XML parser raise.
        raise InputError(f"{name}: the workbook is damaged ({str(error)[:80]})") from None


def _inspect(data: bytes, name: str) -> bytes:
    """Refuse what is no workbook or unpacks to too much, and return the book's own markup."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError(f"{name}: this archive is no .xlsx workbook; save it as .xlsx or CSV")
        # zipfile never unpacks more than an entry declares.
        size = sum(part.file_size for part in parts)
        if size > _limits.FILE_BYTES or size > max(10**7, _limits.PACKING * len(data)):
            raise InputError(
                f"{name}: unpacks to {size / 1e6:.0f} MB; the limit is "
                f"{_limits.FILE_BYTES // 10**6} MB, and {_limits.PACKING} times the file's size"
            )
        books = (part for part in parts if re.fullmatch(r"xl/workbook\w*\.xml", part.filename))
        return b"".join(map(archive.read, books))


def _choose(sheets: list[Any], name: str, reading: Reading) -> Any:
    titles = {sheet.title: sheet for sheet in sheets}
    if reading.sheet is not None:
        for title, sheet in titles.items():
            if title.strip().casefold() == reading.sheet.strip().casefold():
                return sheet
        raise InputError(f"{name}: no sheet {reading.sheet!r}; {suggestion(reading.sheet, titles)}")
    fitting = [
        title
        for title, sheet in titles.items()
        if find_header(list(islice(filled(_rows(sheet, name), reading), TITLE_ROWS)), reading)
    ]
    if len(fitting) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, fitting))} all hold coordinates; "
            + (f"choose one with {reading.flags}sheet" if reading.flags else "keep one")
        )
    return titles[fitting[0]] if fitting else sheets[0]


def _rows(sheet: Any, name: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        _check_size(cells, name)
        if line > _SHEET_ROWS:
            raise InputError(f"{name}: more than the {_SHEET_ROWS:,} rows that a sheet can have")
        yield line, list(map(as_cell, row))


def _check_size(cells: int, name: str) -> None:
    if cells > _limits.SHEET_CELLS:
        raise InputError(f"{name}: more than the limit of {_limits.SHEET_CELLS:,} cells")


def _mark(grid: _Grid, formulas: Iterable[tuple[Block, Uncomputed]], name: str) -> bool:
    """Put each formula's mark into its cells, and tell whether there was any."""
    cells = 0
    for block, mark in formulas:
        added = len(block.rows) * block.columns.stop
        if len(block.rows) == 1:
            added = max(len(block.columns), added - len(grid.get(block.rows[0], ())))
        cells += added
        _check_size(cells, name)
        for line in block.rows:
            row = grid.setdefault(line, [])
            row += [""] * (block.columns.stop - len(row))
            row[block.columns.start : block.columns.stop] = [mark] * len(block.columns)
    return cells > 0


def _spread(grid: _Grid, blocks: list[Block], name: str) -> None:
    """Give a merged cell's value to all the cells that it covers.

    A row or a column without any value of its own only makes its neighbour larger. It stays
    blank, or else a site would count twice.
    """
    if not (blocks and grid):
        return
    lines = sorted(grid)
    width = len(grid[lines[0]])
    merged, cells = [], 0
    for block in blocks:
        covered = lines[bisect_left(lines, block.rows.start) : bisect_left(lines, block.rows.stop)]
        columns = block.columns[: max(0, width - block.columns.start)]
        cells += len(covered) * max(1, len(columns))
        _check_size(cells, name)
        if not (covered and columns):
            continue
        first = grid.get(block.rows.start, [""] * width)
        value = first[columns.start]
        for line in covered:  # Some programs keep the values that merging has hidden.
            grid[line][columns.start : columns.stop] = [""] * len(columns)
        first[columns.start] = value
        merged.append((covered, columns, value))
    own_rows = {line for line, row in grid.items() if row.count("") < width}
    own_columns = [any(row[k] != "" for row in grid.values()) for k in range(width)]
    for covered, columns, value in merged:
        for line in own_rows.intersection(covered):
            for k in columns:
                if own_columns[k]:
                    grid[line][k] = value


def _check_computed(table: Table, header: Row, body: list[Row]) -> None:
    """Formulas without a result do harm only in the header and in the columns that are read."""
    _refuse_uncomputed([header], range(len(table.header)), table.name)
    _refuse_uncomputed(body, sorted(table.columns.values()), table.name)
    if "role" in table.reading.fields and "role" not in table.columns:
        # A column of roles is known by its words, which are missing here.
        headed = [k for k, title in enumerate(table.header) if title]
        if fault := _first_uncomputed(body, headed, table.name):
            warnings.warn(f"{fault} if that column matters", InputWarning, stacklevel=2)


def _refuse_uncomputed(rows: list[Row], columns: Sequence[int], name: str) -> None:
    if fault := _first_uncomputed(rows, columns, name):
        raise InputError(fault)


def _first_uncomputed(rows: list[Row], columns: Sequence[int], name: str) -> str | None:
    for line, row in rows:
        for k in columns:
            if isinstance(cell := row[k], Uncomputed):
                formula = f" {'=' + cell.formula[:40]!r}" if cell.formula else ""
                return (
                    f"{name}, row {line}: the formula{formula} in cell {cell} was never computed; "
                    "recalculate and save the file in a spreadsheet program"
                )
    return None
