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
from .._lengths import METRES
from ..errors import InputError, InputWarning
from ..location.sites import Sites
from ..numerics.places import TOTALS_ROW
from .gauges import Gauges
from .tables import Table, headers
from .tables.numerals import shows_thousands

_TOTALS = {"total", "totals", "grandtotal", "totale", "sum", "summe", "somme"}
_TOTALS |= {"gesamt", "insgesamt"}


@dataclass
class SiteRows:
    """A table's sites, row by row. `kinds` holds indices into `gauges`."""

    points: Array
    weights: Array
    attracts: Array
    repels: Array
    keep_away: Array
    reach: Array
    """NaN where a cell is empty."""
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
            np.concatenate([first.attracts, second.attracts]),
            np.concatenate([first.repels, second.repels]),
            np.concatenate([first.keep_away, second.keep_away]),
            np.concatenate([first.reach, second.reach]),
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
    table: Table,
    gauges: Gauges,
    default: Any,
    role: str | None,
    metres: float | None,
    plane: float | None,
) -> SiteRows:
    """`role` is that of every row, or "--repel" for that option's table. `metres` is the length of
    the unit of x and y, if their coordinate system is known, and `plane` that of the plane's."""
    if not len(table.lines):
        raise InputError(f"{table.name} holds no sites below its header")
    points = table.points()
    weights = _weights(table) if "weight" in table.columns else np.ones(len(points))
    _refuse_totals(table, points, weights)
    attracts, repels = _roles(table, weights, role)
    kinds, balls = np.zeros(len(points), dtype=np.intp), [default or "l2"]
    if "gauge" in table.columns:
        kinds, balls = _by_word(
            table,
            "gauge",
            lambda word, place: gauges.from_cell(word, place()) if word else default or "l2",
        )
        if default is not None and all(map(str.strip, table.values["gauge"])):
            _warn(f"{table.name}: every row names its gauge, so --gauge is not used")
    names = site_names(table)
    keep_away, reach = (_distances(table, f, metres, plane) for f in ("keep_away", "reach"))
    for field, wrong, fault in (
        ("keep_away", keep_away < 0, "a distance cannot be negative"),
        ("reach", repels & (reach <= 0), "a reach must be positive"),
    ):
        if wrong.any():
            raise InputError(f"{table.place(int(wrong.argmax()), field)}: {fault}")
    keep_away[np.isnan(keep_away)] = 0.0
    return SiteRows(
        points, np.abs(weights), attracts, repels, keep_away, reach, kinds, balls, names
    )


def site_names(table: Table) -> list[str] | None:
    return list(map(str.strip, table.values["name"])) if "name" in table.columns else None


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


def _roles(table: Table, weights: Array, role: str | None) -> tuple[Array, Array]:
    """Which rows attract, and which repel."""
    all_repel = role == "--repel"

    def meaning(word: str, place: Callable[[], str]) -> str:
        own = headers.ROLES.get(headers.key(word), "repel" if all_repel and not word else None)
        if own is None:
            raise InputError(
                f"{place()}: the role must be attract or repel, or both, not {word[:40]!r}"
            )
        if all_repel and own != "repel":
            raise InputError(f"{place()}: this site attracts, but its file is given as --repel")
        return own

    everywhere = np.ones(len(weights), dtype=bool)
    if role is not None and not all_repel:
        if (negative := weights < 0).any():
            place = table.place(int(negative.argmax()), "weight")
            raise InputError(f"{place}: a weight cannot be negative where --role gives the role")
        return everywhere & (role != "repel"), everywhere & (role != "attract")
    if "role" not in table.columns:
        repels = everywhere if all_repel else weights < 0
        return ~repels, repels
    kinds, meanings = _by_word(table, "role", meaning)
    if (negative := weights < 0).any():
        raise InputError(
            f"{table.place(int(negative.argmax()), 'weight')}: a weight cannot be negative where a "
            "column gives the role; to let the signs decide, add "
            + table.reading.naming("role", "")
        )
    return (np.array(meanings) != "repel")[kinds], (np.array(meanings) != "attract")[kinds]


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


def _distances(table: Table, field: str, metres: float | None, plane: float | None) -> Array:
    """A column of distances in the plane's unit. NaN stands for an empty cell."""
    if field not in table.columns:
        return np.full(len(table.lines), np.nan)
    title, own = table.header[table.columns[field]], own_unit(table)
    unit, factors = headers.unit(title), table.units.get(field, np.full(len(table.lines), np.nan))
    distances = np.where(np.isnan(table.values[field]), np.nan, table.numbers(field, blank=0.0))
    factor = 1.0
    if unit and unit == own and (metres is not None or plane is None):
        factor = metres or 1.0
    elif unit in METRES and plane is not None:
        factor = METRES[unit] / plane
    elif unit and not (METRES.get(unit) == 1 and not own):
        raise InputError(
            f"{table.name}: the column {title!r} must be in the unit of the coordinates; m, km, ft "
            "and mi are converted if that is known, as with --crs"
        )
    if plane is None and not np.isnan(factors).all():
        place = table.place(int(np.isnan(factors).argmin()), field)
        raise InputError(
            f"{place}: the cell has a unit, but that of x and y is not known; add --crs"
        )
    return np.asarray(distances * np.where(np.isnan(factors), factor, factors / (plane or 1.0)))


def own_unit(table: Table) -> str:
    """The unit that the header of x gives, if any."""
    return headers.unit(table.header[table.columns["x"]]) if "x" in table.columns else ""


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
