"""What openpyxl's fast reader does not tell: merged cells, and formulas without a result."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

_MERGED = re.compile(rb"""mergeCell\s[^<>]*?\bref\s*=\s*["']([^"'<>]+)""")
_FORMULA = rb"<(?:\w++:)?f\b[^<>]*(?:/>|>[^<]*+</[\w:]++>)"
_WITHOUT_VALUE = re.compile(_FORMULA + rb"(?!<(?:\w++:)?v>[^<])")
_WITHOUT_VALUE_OR_ZERO = re.compile(_FORMULA + rb"(?!<(?:\w++:)?v>[0.]*+[^<])")
_TO_BE_COMPUTED = re.compile(rb"""\bfullCalcOnLoad\s*=\s*["'](?:1|true)""")


class Block(NamedTuple):
    """A rectangle of cells. Rows count from 1, as in the sheet, and columns from 0."""

    rows: range
    columns: range


class Uncomputed(str):
    """Stands in a cell for a formula that has no result. The string is the cell's address."""

    formula: str


def merged_blocks(sheet: bytes) -> list[Block]:
    return [_block(reference.decode()) for reference in _MERGED.findall(sheet)]


def uncomputed_blocks(sheet: bytes, book: bytes) -> Iterator[tuple[Block, Uncomputed]]:
    """The formulas that were saved without a result, each with the cells that it should fill.

    Libraries that cannot compute save no value, or else save 0 and ask whoever opens the book to
    compute it all. A spreadsheet program drops that request when it saves.
    """
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    is_due = _TO_BE_COMPUTED.search(book) is not None
    if not (_WITHOUT_VALUE_OR_ZERO if is_due else _WITHOUT_VALUE).search(sheet):
        return
    line = 0
    for _, row in iterparse(io.BytesIO(sheet)):
        namespace, _, tag = row.tag.rpartition("}")
        if tag != "row":
            continue
        line, column = int(float(row.get("r", line + 1))), 0
        formula_tag, value_tag = f"{namespace}}}f", f"{namespace}}}v"
        for cell in row:
            address = cell.get("r")
            column = coordinate_to_tuple(address)[1] if address else column + 1
            formula = cell.find(formula_tag)
            if formula is not None and not _has_result(cell, cell.findtext(value_tag), is_due):
                mark = Uncomputed(f"{get_column_letter(column)}{line}")
                mark.formula = formula.text or ""
                spills = formula.get("t") in ("array", "dataTable")
                yield _block(formula.get("ref", mark) if spills else mark), mark
        row.clear()


def _has_result(cell: Element, value: str | None, is_due: bool) -> bool:
    if value is None:
        return cell.get("t") == "inlineStr"
    if is_due:
        return bool(value.strip("0.")) or cell.get("t") == "s"
    return bool(value) or cell.get("t") == "str"  # The result may be an empty text.


def _block(reference: str) -> Block:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    # A range such as A:B or 3:4 reaches the sheet's edges.
    return Block(range(top or 1, (bottom or 2**20) + 1), range((left or 1) - 1, right or 2**14))
