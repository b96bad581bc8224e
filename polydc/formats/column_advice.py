"""Warnings about weights that were not found, or that were named for the other table."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection
from typing import Any

from ..errors import InputWarning
from .tables import Table, headers
from .tables.numerals import is_number
from .tables.table import as_text

_IDENTIFIER = re.compile(
    r"\b(?:ids?|[fgou]id|index|idx|code|key|zip|plz|cap|cp|ags|ars|gkz|fips|insee|istat|nuts|lau"
    r"|bfs|ref|serial|row|rank|phone|tel|fax|unnamed)\b"
    r"|(?:id|code|nr|nummer|number|numero|schlussel|kennziffer|identifier|\bno|\bnum)$"
)
"""Finds it in the words of a header. `Site number` is one, and `Number of beds` is not."""
_NO_AMOUNT = re.compile(r"\b(?:year|jahr|date|z|alt|altitude|elevation|ele|height|hohe|zone|srid)$")
"""The same for numbers that say when or where, and not how much."""
_PLACES = frozenset(" ".join(headers.SITE_FIELDS[f] for f in ("x", "y", "lon", "lat")).split())


def advise_on_columns(tables: list[Table], apart: Collection[str]) -> None:
    """`apart` has the fields that the user has named for the second table alone."""
    other = tables[1] if len(tables) == 2 and "weight" not in apart else None
    for table in tables:
        if title := _likely_weight(table):
            cure = table.reading.naming("weight", title)
            if other is not None and other is not table and _would_follow(other, title):
                cure += f" {other.reading.naming('weight', _weight_title(other) or 'none')}"
            _warn(
                f"{table.name} has no column weight, so every site weighs 1; "
                f"to use {title!r}, add {cure}"
            )
    if other is not None and "weight" in other.reading.columns:
        _warn_if_displaced(other)


def _likely_weight(table: Table) -> str | None:
    """The header of the first unused column that holds amounts, if the weights are missing."""
    if "weight" in table.columns or headers.is_nothing(table.reading.columns.get("weight", "?")):
        return None
    for k, cells in table.unused().items():
        title = table.header[k]
        if cells and all(map(is_number, cells)) and not _is_label(title) and not _are_codes(cells):
            return title
    return None


def _is_label(title: str) -> bool:
    """Whether the header is that of an identifier, a coordinate or the like."""
    if title.endswith("#") or headers.folded(title).startswith("n°"):
        return True
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    words = [word for part in re.split(r"[\s\d_.:/-]+", spaced) if (word := headers.key(part))]
    if not words:
        return not title.isdecimal()  # A year may head a column of amounts.
    text = " ".join(words)
    return bool(_IDENTIFIER.search(text) or _NO_AMOUNT.search(text)) or "".join(words) in _PLACES


def _are_codes(cells: list[Any]) -> bool:
    """Whether these numbers count the rows, have leading zeros, or are keys of one length."""
    texts = list(map(as_text, cells))
    if not all(text.isdecimal() and len(text) < 40 for text in texts):
        return False
    if any(len(text) > 1 and text[0] == "0" for text in texts):
        return True
    numbers = set(map(int, texts))
    if len(numbers) < max(len(texts), 2):
        return False
    if max(numbers) - min(numbers) + 1 == len(numbers):
        return True
    return (
        len(texts) >= 5
        and len(texts[0]) >= 5
        and len({text[0] + str(len(text)) for text in texts}) == 1
    )


def _would_follow(other: Table, title: str) -> bool:
    """Whether naming `title` with --column could change the weights of the second table."""
    return "weight" in other.reading.columns or headers.key(title) in map(headers.key, other.header)


def _weight_title(table: Table) -> str | None:
    return table.header[table.columns["weight"]] if "weight" in table.columns else None


def _warn_if_displaced(table: Table) -> None:
    """--column holds for both tables, though the user may have thought of the first alone."""
    rest = {field: title for field, title in table.reading.columns.items() if field != "weight"}
    own = (headers.candidates(table.header, table.reading.fields, rest) or {}).get("weight")
    if own and table.columns.get("weight") not in own:
        title = table.header[own[0]]
        _warn(
            f"--column also holds for {table.name}, so its column {title!r} is not read; "
            f"to use it, add {table.reading.naming('weight', title)}"
        )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
