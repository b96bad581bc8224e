"""The meaning of a site table's cells: roles, weights, gauges and distances to keep."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress, count
from typing import Any

import numpy as np

from .._arrays import Array
from ..errors import InputError, InputWarning
from ..location.sites import Sites
from ..numerics.places import TOTALS_ROW
from .gauges import Gauges
from .tables import Table, headers
from .tables.numerals import shows_thousands

_TOTALS = {"total", "totals", "grandtotal", "totale", "sum", "summe", "somme"}
_TOTALS |= {"gesamt", "insgesamt"}
_METRES = ("", "m", "metre", "metres", "meter", "meters")


@dataclass
class SiteRows:
    """A table's sites, row by row. `kinds` holds indices into `gauges`."""

    points: Array
    weights: Array
    repels: Array
    keep_away: Array
    kinds: Array
    gauges: list[Any]
    names: list[str] | None

    @staticmethod
    def joined(parts: list[SiteRows]) -> SiteRows:
        if len(parts) == 1:
            return parts[0]
        first, second = parts
        names = [name for part in parts for name in part.names or [""] * len(part.points)]
        return SiteRows(
            np.vstack([first.points, second.points]),
            np.concatenate([first.weights, second.weights]),
            np.concatenate([first.repels, second.repels]),
            np.concatenate([first.keep_away, second.keep_away]),
            np.concatenate([first.kinds, second.kinds + len(first.gauges)]),
            first.gauges + second.gauges,
            names if any(names) else None,
        )

    def sites(self, chosen: Array) -> Sites | None:
        if not chosen.any():
            return None
        rows = np.flatnonzero(chosen)
        kinds = self.kinds[rows]
        gauge = self.gauges[kinds[0]]
        if (kinds != kinds[0]).any():
            gauge = list(map(self.gauges.__getitem__, kinds.tolist()))
        names = self.names and list(compress(self.names, chosen.tolist()))
        return Sites(self.points.take(rows, axis=0), self.weights[rows], gauge, names=names)


def site_rows(
    table: Table, gauges: Gauges, default: Any, all_repel: bool, metres: float | None
) -> SiteRows:
    """`metres` is the length of the unit of x and y, if their coordinate system is known."""
    if not len(table.lines):
        raise InputError(f"{table.name} holds no sites below its header")
    points = table.points()
    weights = _weights(table) if "weight" in table.columns else np.ones(len(points))
    _refuse_totals(table, points, weights)
    repels = _roles(table, weights, all_repel)
    kinds, balls = np.zeros(len(points), dtype=np.intp), [default or "l2"]
    if "gauge" in table.columns:
        kinds, balls = _by_word(
            table,
            "gauge",
            lambda word, place: gauges.from_cell(word, place()) if word else default or "l2",
        )
        if default is not None and all(map(str.strip, table.values["gauge"])):
            _warn(f"{table.name}: every row names its gauge, so --gauge is not used")
    names = list(map(str.strip, table.values["name"])) if "name" in table.columns else None
    keep_away = _keep_away(table, metres)
    return SiteRows(points, np.abs(weights), repels, keep_away, kinds, balls, names)


def _by_word(
    table: Table, field: str, meaning: Callable[[str, Callable[[], str]], Any]
) -> tuple[Array, list[Any]]:
    """The meanings of a column's different words, and each row's index into them."""
    cells = table.values[field]
    index: dict[str, int] = defaultdict(count().__next__)
    kinds = np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))
    # The words are numbered as they first appear, so the running maximum steps at those rows.
    firsts = np.searchsorted(np.maximum.accumulate(kinds), np.arange(len(index)))
    return kinds, [
        meaning(word.strip(), lambda row=row: table.place(row, field))  # type: ignore[misc]
        for word, row in zip(index, firsts, strict=True)
    ]


def _roles(table: Table, weights: Array, all_repel: bool) -> Array:
    def meaning(word: str, place: Callable[[], str]) -> bool:
        repels = headers.ROLES.get(headers.key(word), True if all_repel and not word else None)
        if repels is None:
            raise InputError(f"{place()}: the role must be attract or repel, not {word[:40]!r}")
        if all_repel and not repels:
            raise InputError(f"{place()}: this site attracts, but its file is given as --repel")
        return repels

    if "role" not in table.columns:
        return np.ones(len(weights), dtype=bool) if all_repel else weights < 0
    kinds, meanings = _by_word(table, "role", meaning)
    repels = np.array(meanings)[kinds]
    if (negative := weights < 0).any():
        raise InputError(
            f"{table.place(int(negative.argmax()), 'weight')}: a weight cannot be negative where a "
            "column gives the role; to let the signs decide, add "
            + table.reading.naming("role", "")
        )
    return repels


def _weights(table: Table) -> Array:
    weights, k = table.numbers("weight"), table.columns["weight"]
    cells = [row[k] for row in table.sample]
    is_small = np.abs(weights[: len(cells)]).max() < 1000
    if table.reading.decimal is None and is_small and (cell := shows_thousands(cells)):
        row = cells.index(cell)
        _warn(
            f"{table.place(row, 'weight')}: {cell!r} is read as {weights[row]:g}; "
            "if its mark separates thousands, save the column without that mark"
        )
    return weights


def _keep_away(table: Table, metres: float | None) -> Array:
    if "keep_away" not in table.columns:
        return np.zeros(len(table.lines))
    title = table.header[table.columns["keep_away"]]
    unit = headers.unit(title)
    own = headers.unit(table.header[table.columns["x"]]) if "x" in table.columns else ""
    in_metres = unit in _METRES and (own in _METRES or metres is not None)
    if unit not in ("", own) and not in_metres:
        raise InputError(
            f"{table.name}: the column {title!r} must be in the unit of the coordinates, "
            "or in metres if their system is known"
        )
    distances = table.numbers("keep_away", blank=0.0)
    if (negative := distances < 0).any():
        place = table.place(int(negative.argmax()), "keep_away")
        raise InputError(f"{place}: a distance cannot be negative")
    return distances if in_metres or metres is None else distances * metres


def _refuse_totals(table: Table, points: Array, weights: Array) -> None:
    """A last row that sums the others would pass for a very heavy site."""
    if len(points) < 3:
        return
    sums = np.isclose(points[-1], points[:-1].sum(axis=0), rtol=TOTALS_ROW, atol=0)
    weight_sums = np.isclose(weights[-1], weights[:-1].sum(), rtol=TOTALS_ROW, atol=0)
    called_so = "name" in table.columns and headers.key(table.values["name"][-1]) in _TOTALS
    far_out = len(points) > 5 and (np.abs(points[-1]) > 4 * np.abs(points[:-1]).max(axis=0)).all()
    if (called_so and (weight_sums or sums.all())) or (sums.all() and far_out):
        raise InputError(f"{table.place(-1)}: this looks like a row of totals{table.cure(-1)}")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
