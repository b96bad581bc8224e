"""CSV and its relatives. A regular file goes through NumPy's parser, any other through `csv`."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice
from typing import Any

import numpy as np

from ... import _limits
from ..._arrays import Array
from ...errors import InputError
from . import headers
from .numerals import proven_mark
from .table import TITLE_ROWS, Reading, Row, Table, filled, find_header, from_rows, no_header, start

_DELIMITERS = (",", ";", "\t", "|", " ")


def read_delimited(text: str, name: str, reading: Reading) -> Table:
    lines = split_lines(text, name)
    delimiter, head = _sniff(lines, name, reading)
    table, index = start(name, "line", head, reading)
    # NumPy takes a quote for text if a space stands before it.
    late_quote = '"' in text and re.search(rf'[\n{re.escape(delimiter)}] +"', text)
    if (
        table.sample
        and not (late_quote or reading.selection.where)
        and _fill_quickly(table, lines, head[index + 1][0], delimiter)
    ):
        return table
    return from_rows(name, "line", split_rows(lines, name, delimiter), reading, delimiter in ", ")


def split_lines(text: str, name: str) -> list[str]:
    """The lines, without the blank ones at the end."""
    lines = text.split("\n", _limits.DECLARED_SIZE)
    if len(lines) > _limits.DECLARED_SIZE:
        raise InputError(f"{name}: more than the limit of {_limits.DECLARED_SIZE:,} lines")
    if len(longest := max(lines, key=len)) > _limits.LINE_CHARACTERS:
        raise InputError(
            f"{name}, line {lines.index(longest) + 1}: longer than the limit of "
            f"{_limits.LINE_CHARACTERS:,} characters"
        )
    while lines and not lines[-1].strip():
        lines.pop()
    return lines


def _sniff(lines: list[str], name: str, reading: Reading) -> tuple[str, list[Row]]:
    """The delimiter under which a header names the most fields, and the first rows under it."""
    heads: dict[str, list[Row]] = {}
    scores: dict[str, int] = {}
    fault = None
    for delimiter in [reading.delimiter] if reading.delimiter else _DELIMITERS:
        if delimiter == " " and scores:
            break
        head: list[Row] = []
        try:
            head.extend(islice(filled(split_rows(lines, name, delimiter), reading), 2 * TITLE_ROWS))
        except InputError as error:  # If the delimiter is right, reading meets the fault again.
            fault = fault or error
        heads[delimiter] = head
        if located := find_header(head, reading):
            scores[delimiter] = len(located[1])
    if not scores:
        likely = max(list(heads)[:4], key=lambda mark: sum(line.count(mark) for line in lines[:10]))
        raise fault or no_header(name, heads[likely], reading)
    best = max(scores, key=lambda delimiter: scores[delimiter])
    return best, heads[best]


def split_rows(lines: list[str], name: str, delimiter: str) -> Iterator[Row]:
    # The empty last line shows a quote that is never closed.
    source = (f"{line.strip() if delimiter == ' ' else line}\n" for line in chain(lines, [""]))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and (
                reader.line_num > len(lines) or _swallows_rows(row, delimiter)
            ):
                raise csv.Error
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quote is not closed, or a cell is far too long"
        ) from None


def _swallows_rows(row: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what looks like a row's worth of numbers."""
    number = re.compile(rf"(?:^|{re.escape(delimiter)}) ?[-+]?\d", re.MULTILINE)
    return any(
        "\n" in cell and cell.count(delimiter) >= len(row) - 1 and len(number.findall(cell)) > 1
        for cell in row
    )


def _fill_quickly(table: Table, lines: list[str], first: int, delimiter: str) -> bool:
    """Fill the table if each line from `first` on is one row of plain numbers, and say so."""
    numeric = {field: k for field, k in table.columns.items() if field in headers.NUMERIC}
    texts = {field: k for field, k in table.columns.items() if field not in numeric}
    width, reading = len(table.header), table.reading
    if delimiter == " " or len(set(table.columns.values())) < len(table.columns):
        return False
    if any(len(row) != width for row in table.sample):
        return False
    body, numbers = lines[first - 1 :], np.arange(first, len(lines) + 1)
    if reading.skip_rows or not all(body):
        keep = np.fromiter(map(bool, body), bool) & ~np.isin(numbers, list(reading.skip_rows))
        body, numbers = list(compress(body, keep.tolist())), numbers[keep]
    mark = reading.decimal or ("." if delimiter == "," else None)
    mark = mark or proven_mark([row[k] for row in table.sample for k in numeric.values()])
    if mark == delimiter or body[-1].count('"') % 2:
        return False
    kinds: dict[int, Any] = dict.fromkeys(numeric.values(), float if mark else np.int64)
    words = dict.fromkeys(texts.values(), object)
    if mark == ",":  # A point, which would separate thousands, must fail here.
        swapped = "\n".join(body).replace(".", "?").replace(",", ".").split("\n")
        data = _load(swapped, delimiter, width, kinds)
        labels = _load(body, delimiter, width, words) if words else data
    else:
        data = labels = _load(body, delimiter, width, kinds | words)
    if data is None or labels is None:
        return False
    values: dict[str, Any] = {field: data[f"f{k}"].astype(float) for field, k in numeric.items()}
    if not all(np.isfinite(column).all() for column in values.values()):
        return False
    table.lines = numbers
    table.values = values | {field: labels[f"f{k}"].tolist() for field, k in texts.items()}
    return True


def _load(body: list[str], delimiter: str, width: int, kinds: dict[int, Any]) -> Array | None:
    dtype = np.dtype([(f"f{k}", kinds.get(k, "U1")) for k in range(width)])
    try:
        data = np.loadtxt(body, dtype, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except (ValueError, DeprecationWarning):
        return None
    return data if len(data) == len(body) else None
