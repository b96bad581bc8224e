"""Tables of sites."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from .._lengths import METRES, in_plane
from ..errors import InputError, InputWarning
from ..location import areas
from ..location.sites import Sites
from .column_advice import advise_on_columns
from .gauges import Gauges
from .geo.alignment import aligned, check_one_system
from .geo.features import is_geo_frame
from .geo.projection import Projection
from .geo.repair import Repair
from .geo.shapes import read_outline
from .geo.site_plane import into_one_plane, unit_length
from .geo.systems import system
from .selection import Selection
from .site_columns import SiteRows, own_unit, site_names, site_rows
from .site_sources import opened
from .tables import Reading, Table, headers
from .tables.numerals import MARKS

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, eq=False)
class SiteTable:
    """What `read_sites` found, ready for `locate`.

    `attract` and `repel` are None where there are no such sites. `keep_away` has a distance for
    each repelling site. If the coordinate system is known, `projection` converts between the
    sites' plane and degrees. `columns` gives the header that each field was read from, and
    `repel_columns` does so for the second table alone. `existing` and `candidates` hold the points
    of those tables, if they were given. `metres` is the length of the plane's unit, if known.
    """

    attract: Sites | None
    repel: Sites | None
    keep_away: Array
    projection: Projection | None
    columns: dict[str, str]
    repel_columns: dict[str, str] = dataclasses.field(default_factory=dict)
    existing: Sites | None = None
    candidates: Sites | None = None
    metres: float | None = None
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
    where: Any = None,
    layer: str | None = None,
) -> SiteTable:
    """Read sites from a table, a GIS file, a data frame or a dictionary of columns.

    `repel` is a second such source, whose sites all repel. `gauge` serves the rows that name
    none, and is "l2" unless given. `column` maps fields to headers, as in {"weight": "People"}.
    It holds for both sources, except for the fields that `repel_column` maps for the second.
    `where`, as in {"state": "Hesse"}, and `layer` choose within `source`, and
    `role` is that of its every row. `existing` and `candidates` are further sources, of which
    only the points and names are read. Every option is that of `polydc locate` with the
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
    first = replace(
        _choosing(reading, "--", sheet, skip_row), selection=Selection.of(where, layer, "--")
    )
    readings = [(opened(source, "the table", first), first)]
    if repel is not None:
        second = _choosing(reading, "--repel-", repel_sheet, repel_skip_row)
        second = replace(second, columns=_overridden(named, apart))
        readings.append((opened(repel, "the table repel", second), second))
    elif apart:
        warnings.warn("--repel-column has no effect without --repel", InputWarning, stacklevel=2)
    defined = _dictionary(define_gauge, "define_gauge", '{"road": "l1"}')

    def read(fields: Mapping[str, str]) -> tuple[list[Table], SiteRows]:
        tables = [make(replace(own, fields=fields)) for make, own in readings]
        _check_named(apart if repel is not None else {}, tables[1:])
        _check_named(
            {field: named[field] for field in named if not role or field != "role"}, tables
        )
        gauges = Gauges(defined, reading)
        default = None if gauge is None else gauges.from_option(gauge, "--gauge")
        parts = [
            site_rows(
                table,
                gauges,
                default,
                own,
                unit_length(table, tables, crs),
                _plane_unit(tables, crs),
            )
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
    own = {field: named[field] for field in named if field in headers.POINT_FIELDS}
    plain = replace(reading, fields=headers.POINT_FIELDS, columns=own)
    further = {
        name: opened(given, f"the table {name}", plain)(plain)
        for name, given in (("existing", existing), ("candidates", candidates))
        if given is not None
    }
    blocks = [rows.points, *map(_points, further.values())]
    points = np.vstack(blocks) if further else rows.points
    points, projection = into_one_plane([*tables, *further.values()], points, crs)
    rows.points, *blocks = np.split(points, np.cumsum(list(map(len, blocks[:-1])), dtype=int))
    found = {
        name: Sites(block, names=site_names(table))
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
        1.0 if projection else _plane_unit(tables, crs),
        reach,
    )


def _points(table: Table) -> Array:
    if not len(table.lines):
        raise InputError(f"{table.name} holds no points below its header")
    return table.points()


def _plane_unit(tables: list[Table], crs: str | None) -> float | None:
    """The metres in a unit of the plane, which a coordinate system or the header of x may tell."""
    if crs is not None or any("lon" in table.columns or table.systems for table in tables):
        return 1.0
    return METRES.get(own_unit(tables[0]))


def read_shapes(
    source: Any,
    sites: SiteTable | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Any = None,
    layer: Any = None,
    buffer: float | str = 0.0,
) -> Any:
    """The polygons in a GIS file, a GeoDataFrame, WKT or a table of corners, as one collection.

    With `sites`, they are brought into the plane of those. `where` and `layer` choose among them,
    and `buffer` widens them, lines and points too. The result serves `locate` as `region` or as
    `forbidden`.
    """
    if not (isinstance(source, str | os.PathLike) or is_geo_frame(source)):
        raise InputError(f"source must be a path or a shape's text, not {type(source).__name__}")
    if not isinstance(sites, SiteTable | None):
        raise InputError(f"sites must be what read_sites returns, not {type(sites).__name__}")
    reading = replace(plain_reading(decimal, encoding), selection=Selection.of(where, layer, "--"))
    width = arrays.scalar(
        in_plane(buffer, "buffer", sites.metres if sites else None), "buffer", least=0
    )
    outline, repair = read_outline(source, "the shape", reading), Repair(False, None, width, True)
    if sites is not None:
        shapes = aligned([outline], sites.points, sites.projection, repair)
    else:
        check_one_system(
            parts := outline.by_system(), "pass the sites, to bring them into one plane"
        )
        if width and any(crs and system(crs).is_geographic for _, crs in parts):
            raise InputError(f"{outline.name} is in degrees; pass the sites, to widen it in metres")
        shapes = repair.finished(repair.polygons(outline, None).shapes if outline.shapes else [])
    polygons = areas.many_polygons(shapes) if len(shapes) > 1 else None
    polygons = polygons or [own for shape in shapes for own in areas.polygons(shape, outline.name)]
    return areas.load_shapely().GeometryCollection(polygons)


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
