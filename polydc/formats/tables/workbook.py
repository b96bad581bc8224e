"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ... import _limits
from ..._arrays import suggestion
from ..._extras import require
from ...errors import InputError, PolydcError
from .table import TITLE_ROWS, Reading, Row, Table, as_cell, filled, find_header, from_rows

_SHEET_ROWS = 1_048_576  # Excel's own limit.


def read_workbook(data: bytes, name: str, reading: Reading) -> Table:
    with _damage_reported(name):
        has_formulas = _inspect(data, name)
        openpyxl = require("openpyxl", "xlsx", "A workbook")
        options = {"read_only": True, "keep_links": False}
        book = openpyxl.load_workbook(io.BytesIO(data), data_only=True, **options)
        sheet = _choose(book.worksheets, name, reading)
        label = name if len(book.worksheets) == 1 else f"{name}, sheet {sheet.title!r}"
        rows = list(filled(_rows(sheet, label), reading))
        # Cells to the right of the header are notes here, not a sign of a stray separator.
        width = max((len(row) for _, row in rows), default=0)
        padded = ((line, row + [""] * (width - len(row))) for line, row in rows)  # type: ignore
        _check_size(len(rows) * width, label)
        if has_formulas and any("" in row or len(row) < width for _, row in rows):
            formulas = openpyxl.load_workbook(io.BytesIO(data), **options)[sheet.title]
            padded = _with_unsaved_formulas(dict(padded), formulas, sheet, width)
        return from_rows(label, "row", padded, reading, False)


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


def _inspect(data: bytes, name: str) -> bool:
    """Refuse what is no workbook or unpacks to too much, and tell whether it has formulas."""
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
        sheets = (archive.read(part) for part in parts if "worksheets/" in part.filename)
        return any(b"f>" in sheet for sheet in sheets)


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


def _rows(sheet: Any, name: str) -> Iterator[Row]:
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


def _with_unsaved_formulas(rows: dict[int, Any], formulas: Any, values: Any, width: int) -> Any:
    """The rows, with its own text for a formula that was saved without a result."""
    formulas.reset_dimensions()
    both = zip(formulas.iter_rows(values_only=True), values.iter_rows(), strict=True)
    for line, (written, saved) in enumerate(both, 1):
        for k, (text, cell) in enumerate(zip(written[:width], saved, strict=False)):
            if text is not None and cell.value is None and cell.data_type == "n":
                rows.setdefault(line, [""] * width)[k] = str(text)
    return sorted(rows.items())
