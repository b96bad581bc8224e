"""Tables of sites."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError, InputWarning
from ..location import areas
from ..location.sites import Sites
from .column_advice import advise_on_columns
from .gauges import Gauges
from .geo import geojson
from .geo.alignment import aligned, check_one_system
from .geo.projection import Projection
from .geo.shapes import read_outline
from .geo.site_plane import into_one_plane, unit_length
from .site_columns import SiteRows, site_rows
from .tables import Reading, Table, headers, read_delimited, read_frame, text_or_table
from .tables.numerals import MARKS
from .text import PathLike, read_bytes

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, eq=False)
class SiteTable:
    """What `read_sites` found, ready for `locate`.

    `attract` and `repel` are None where there are no such sites. `keep_away` has a distance for
    each repelling site. If the coordinate system is known, `projection` converts between the
    sites' plane and degrees. `columns` gives the header that each field was read from, and
    `repel_columns` does so for the second table alone. `existing` and `candidates` hold the points
    of those tables, if they were given.
    """

    attract: Sites | None
    repel: Sites | None
    keep_away: Array
    projection: Projection | None
    columns: dict[str, str]
    repel_columns: dict[str, str] = dataclasses.field(default_factory=dict)
    existing: Sites | None = None
    candidates: Sites | None = None
    _reach: Array | InputError | None = dataclasses.field(default=None, repr=False)

    @property
    def reach(self) -> Array | None:
        """That of each repelling site, with NaN for an empty cell, or None without such a column.

        A fault in the column shows only here, since it may be about something else.
        """
        if isinstance(self._reach, InputError):
            raise self._reach
        return self._reach

    @property
    def points(self) -> Array:
        """All sites, the attracting ones first."""
        return np.vstack([s.points for s in (self.attract, self.repel) if s is not None])


def read_sites(
    source: Any,
    *,
    repel: Any = None,
    gauge: Any = None,
    define_gauge: Mapping[str, Any] | None = None,
    crs: str | int | None = None,
    column: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    skip_row: Collection[int] | int = (),
    repel_column: Mapping[str, str | None] | None = None,
    repel_sheet: str | None = None,
    repel_skip_row: Collection[int] | int = (),
    role: str | None = None,
    existing: Any = None,
    candidates: Any = None,
) -> SiteTable:
    """Read sites from a CSV, TSV, xlsx or GeoJSON file, a data frame or a dictionary of columns.

    `repel` is a second such source, whose sites all repel. `gauge` serves the rows that name
    none, and is "l2" unless given. `column` maps fields to headers, as in {"weight": "People"}.
    It holds for both sources, except for the fields that `repel_column` maps for the second.
    `role` is that of every row of `source`. `existing` and `candidates` are further sources, of
    which only the points and names are read. Every option is that of `polydc locate` with the
    same name. If the coordinate system is known, all come in a plane of true metres.

    >>> table = read_sites({"x": [0, 4, 1], "y": [0, 0, 3], "weight": [2, 1, -1]})
    >>> len(table.attract), len(table.repel)
    (2, 1)
    """
    named, apart = _named_columns(column, "column"), _named_columns(repel_column, "repel_column")
    crs = None if crs is None else str(crs)
    reading = Reading(
        headers.SITE_FIELDS, named, None, _decimal_mark(decimal), _delimiter(delimiter), encoding
    )
    if role is not None:
        role = arrays.choice(str(role).strip().lower(), "--role", ("attract", "repel", "both"))
        reading = replace(reading, columns=named | {"role": ""})
    readings = [(source, "the table", _choosing(reading, "--", sheet, skip_row))]
    if repel is not None:
        second = _choosing(reading, "--repel-", repel_sheet, repel_skip_row)
        readings.append(
            (repel, "the table repel", replace(second, columns=_overridden(named, apart)))
        )
    elif apart:
        warnings.warn("--repel-column has no effect without --repel", InputWarning, stacklevel=2)
    defined = _dictionary(define_gauge, "define_gauge", '{"road": "l1"}')

    def read(fields: Mapping[str, str]) -> tuple[list[Table], SiteRows]:
        tables = [_table(given, name, replace(own, fields=fields)) for given, name, own in readings]
        _check_named(apart if repel is not None else {}, tables[1:])
        _check_named(
            {field: named[field] for field in named if not role or field != "role"}, tables
        )
        gauges = Gauges(defined, reading)
        default = None if gauge is None else gauges.from_option(gauge, "--gauge")
        parts = [
            site_rows(table, gauges, default, own, unit_length(table, tables, crs))
            for table, own in zip(tables, (role, "--repel"), strict=False)
        ]
        return tables, SiteRows.joined(parts)

    reach: Array | InputError | None
    try:
        tables, rows = read(headers.SITE_FIELDS)
        reach = rows.reach[rows.repels] if any("reach" in t.columns for t in tables) else None
    except InputError as fault:
        if "reach" in named | apart:
            raise
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            tables, rows = read(
                {f: words for f, words in headers.SITE_FIELDS.items() if f != "reach"}
            )
        reach = fault
    advise_on_columns(tables, apart)
    plain = replace(
        reading,
        fields=headers.POINT_FIELDS,
        columns={f: named[f] for f in named if f in headers.POINT_FIELDS},
    )
    sources = {"existing": existing, "candidates": candidates}
    further = {
        name: _table(given, f"the table {name}", plain)
        for name, given in sources.items()
        if given is not None
    }
    for table in further.values():
        if not len(table.lines):
            raise InputError(f"{table.name} holds no points below its header")
    points = (
        np.vstack([rows.points, *(table.points() for table in further.values())])
        if further
        else rows.points
    )
    points, projection = into_one_plane([*tables, *further.values()], points, crs)
    rows.points, *blocks = np.split(
        points, np.cumsum([len(rows.points), *(len(t.lines) for t in further.values())])[:-1]
    )
    found = {
        name: Sites(
            block,
            names=list(map(str.strip, table.values["name"])) if "name" in table.columns else None,
        )
        for (name, table), block in zip(further.items(), blocks, strict=True)
    }
    titles = [{field: t.header[k] for field, k in t.columns.items()} for t in tables]
    repel_columns = {} if repel is None else titles[1]
    if (ignored := rows.keep_away[~rows.repels] > 0).any():
        warnings.warn(
            f"{tables[0].name}: keep-away distances hold for repelling sites only, so those of "
            f"{ignored.sum()} attracting ones are not used",
            InputWarning,
            stacklevel=2,
        )
    return SiteTable(
        rows.sites(rows.attracts),
        rows.sites(rows.repels),
        rows.keep_away[rows.repels],
        projection,
        repel_columns | titles[0],
        repel_columns,
        found.get("existing"),
        found.get("candidates"),
        reach,
    )


def read_shapes(
    source: PathLike,
    sites: SiteTable | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Any:
    """The polygons in a GeoJSON or WKT file or a table of corners, as one Shapely collection.

    With `sites`, they are brought into the plane of those. The result serves `locate` as
    `region` or as `forbidden`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source must be a path or a shape's text, not {type(source).__name__}")
    if not isinstance(sites, SiteTable | None):
        raise InputError(f"sites must be what read_sites returns, not {type(sites).__name__}")
    if sites is None:
        outline = read_outline(source, "the shape", plain_reading(decimal, encoding))
        check_one_system(outline.by_system(), "pass the sites, to bring them into one plane")
        shapes = outline.shapes
    else:
        shapes = shapes_for([source], sites, "the shape", decimal, encoding)
    polygons = [polygon for shape in shapes for polygon in areas.polygons(shape, str(source))]
    return areas.load_shapely().GeometryCollection(polygons)


def shapes_for(
    sources: Sequence[PathLike],
    sites: SiteTable,
    option: str,
    decimal: str | None,
    encoding: str | None,
) -> list[Any]:
    """The shapes that an option gives, in the plane of the sites."""
    reading = plain_reading(decimal, encoding)
    outlines = [read_outline(source, option, reading) for source in sources]
    return aligned(outlines, sites.points, sites.projection, option == "--region")


def plain_reading(decimal: str | None, encoding: str | None) -> Reading:
    return Reading({}, decimal=_decimal_mark(decimal), encoding=encoding)


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is None or decimal in MARKS.values():
        return decimal
    return MARKS[arrays.choice(decimal, "decimal mark", MARKS)]


def _choosing(reading: Reading, flags: str, sheet: Any, rows: Any) -> Reading:
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        rows = [] if rows is None else [rows]
    skipped = frozenset(arrays.count(row, f"{flags}skip-row") for row in rows)
    title = None if sheet is None else str(sheet)
    return replace(reading, flags=flags, sheet=title, skip_rows=skipped)


def _delimiter(given: str | None) -> str | None:
    delimiter = None if given is None else _DELIMITERS.get(str(given).lower(), str(given))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise InputError(f"the delimiter must be one character, or tab, not {given!r}")
    return delimiter


def _named_columns(column: Any, name: str) -> dict[str, str]:
    named = {}
    for given, title in _dictionary(column, name, '{"weight": "People"}').items():
        field = arrays.choice(given.lower().replace("-", "_"), "field", headers.SITE_FIELDS)
        named[field] = "" if title is None else str(title)
    return named


def _overridden(named: dict[str, str], apart: dict[str, str]) -> dict[str, str]:
    """The second table's headers. One pair of coordinates named for it displaces the other."""
    for pair, other in permutations([{"x", "y"}, {"lon", "lat"}]):
        if pair & apart.keys():
            named = {field: title for field, title in named.items() if field not in other}
    return named | apart


def _dictionary(given: Any, name: str, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} must be a dictionary such as {example}, not {given!r:.60}")
    return {str(key): value for key, value in (given or {}).items()}


def _check_named(named: Mapping[str, str], tables: list[Table]) -> None:
    """A header that the user names must be used in one of the tables."""
    for field, title in named.items():
        used = [table.header[table.columns[field]] for table in tables if field in table.columns]
        if not headers.is_nothing(title) and headers.key(title) not in map(headers.key, used):
            advice = arrays.suggestion(title, [cell for t in tables for cell in t.header if cell])
            raise InputError(f"{tables[0].name}: no column {title!r} for {field}; {advice}")


def _table(source: Any, name: str, reading: Reading) -> Table:
    if hasattr(source, "columns") or isinstance(source, Mapping):
        return read_frame(source, name, reading)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{name} must be a path or a data frame, not {type(source).__name__}")
    content = text_or_table(read_bytes(source), str(source), reading)
    if isinstance(content, Table):
        return content
    read = geojson.read_points if geojson.is_json(content) else read_delimited
    return read(content, str(source), reading)
