"""Tables as people save them: CSV, TSV, workbooks and data frames."""

from __future__ import annotations

import re
import unicodedata
import warnings
from itertools import chain
from typing import Any

import numpy as np

from ...errors import InputError, InputWarning
from ..text import decode
from . import headers
from .delimited import read_delimited
from .table import TITLE_ROWS, Reading, Table, as_cell, as_text, from_rows, start

__all__ = ["Reading", "Table", "read_delimited", "read_frame", "text_or_table"]

_FOREIGN = {rb"\W*<.*(?:gml|gpx)\b": "GML or GPX", rb"\W*<(?:\?xml|OGRVRT)": "this XML"}


def text_or_table(data: bytes, name: str, reading: Reading) -> str | Table:
    """A workbook's table, or the text of any other file."""
    for signature, kind in _FOREIGN.items():
        if re.match(signature, data[:1000], re.DOTALL):
            raise InputError(f"{name}: {kind} is not read; export it as GeoJSON or CSV")
    if data.startswith(b"PK\x03\x04"):
        from .workbook import read_workbook

        return read_workbook(data, name, reading)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old or encrypted workbook; save it as plain .xlsx or CSV")
    text = decode(data, name, reading.encoding)
    if text.startswith("```"):  # Copied with its Markdown fence. The lines keep their numbers.
        text = re.sub(r"\A```.*|```\s*\Z", "", text)
    if text.isascii():
        return text
    if reading.encoding is None and b"\0" not in data[:2000]:
        try:
            data.decode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            warnings.warn(
                f"{name}, line {line}: not UTF-8, so read as Windows-1252; "
                "if names look wrong, give the code page with --encoding",
                InputWarning,
                stacklevel=2,
            )
    return unicodedata.normalize("NFC", text)


def read_frame(
    frame: Any, name: str, reading: Reading, word: str = "row", numbers: Any = None
) -> Table:
    """A data frame of pandas or Polars, or a dictionary of columns. Rows count from 1, unless
    they have `numbers`."""
    titles = list(frame.columns if hasattr(frame, "columns") else frame)
    if len(set(titles)) < len(titles):
        raise InputError(f"{name} has two columns of the same name")
    columns = [_column(frame[title], f"{name}, column {title!r}") for title in titles]
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"{name} has columns of different lengths")

    lines = range(1, len(columns[0]) + 1 if columns else 1) if numbers is None else numbers.tolist()

    def rows(stop: int | None) -> Any:
        cells = (map(as_cell, column[:stop].tolist()) for column in columns)
        return chain(
            [(0, list(map(str, titles)))], zip(lines, zip(*cells, strict=True), strict=False)
        )

    table, index = start(name, word, list(rows(TITLE_ROWS)), reading)
    numeric = {f: columns[k] for f, k in table.columns.items() if f in headers.NUMERIC}
    plain = all(c.dtype.kind in "iuf" and np.isfinite(c).all() for c in numeric.values())
    if index or reading.skip_rows or reading.selection.where or not plain:
        return from_rows(name, word, rows(None), reading, True)
    table.lines = lines
    for field, k in table.columns.items():
        if field in numeric:
            table.values[field] = columns[k].astype(float)
        else:
            table.values[field] = [
                c if isinstance(c, str) else as_text(as_cell(c)) for c in columns[k].tolist()
            ]
    return table


def _column(cells: Any, name: str) -> Any:
    column = np.asarray(cells, dtype=None if hasattr(cells, "dtype") else object)
    if column.ndim != 1:
        raise InputError(f"{name} must be a list of cells")
    if hasattr(cells, "isna") and cells.isna().any():
        column = column.astype(object)
        column[np.asarray(cells.isna())] = None
    return column
