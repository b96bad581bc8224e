"""Tables of sites."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError, InputWarning
from ..location import areas
from ..location.sites import Sites
from .gauges import Gauges
from .geo import geojson
from .geo import projection as projections
from .geo.alignment import aligned
from .geo.projection import Projection
from .geo.shapes import read_outline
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
    sites' plane and degrees. `columns` gives the header that each field was read from.
    """

    attract: Sites | None
    repel: Sites | None
    keep_away: Array
    projection: Projection | None
    columns: dict[str, str]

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
    repel_sheet: str | None = None,
    repel_skip_row: Collection[int] | int = (),
) -> SiteTable:
    """Read sites from a CSV, TSV, xlsx or GeoJSON file, a data frame or a dictionary of columns.

    `repel` is a second such source, whose sites all repel. `gauge` serves the rows that name
    none, and is "l2" unless given. `column` maps fields to headers, as in {"weight": "People"}.
    Every option is that of `polydc locate` with the same name.
    Degrees are projected, so the sites are in metres.

    >>> table = read_sites({"x": [0, 4, 1], "y": [0, 0, 3], "weight": [2, 1, -1]})
    >>> len(table.attract), len(table.repel)
    (2, 1)
    """
    named = _named_columns(column)
    reading = Reading(
        headers.SITE_FIELDS, named, None, _decimal_mark(decimal), _delimiter(delimiter), encoding
    )
    tables = [_table(source, "the table", _choosing(reading, "--", sheet, skip_row))]
    if repel is not None:
        second = _choosing(reading, "--repel-", repel_sheet, repel_skip_row)
        tables.append(_table(repel, "the table repel", second))
    _check_named(named, tables)
    gauges = Gauges(_dictionary(define_gauge, "define_gauge", '{"road": "l1"}'), reading)
    default = None if gauge is None else gauges.from_option(gauge, "--gauge")
    parts = [site_rows(table, gauges, default, k == 1) for k, table in enumerate(tables)]
    projection = _project(tables, parts, None if crs is None else str(crs))
    rows = SiteRows.joined(parts)
    columns = {field: t.header[k] for t in reversed(tables) for field, k in t.columns.items()}
    if (ignored := rows.keep_away[~rows.repels] > 0).any():
        warnings.warn(
            f"{tables[0].name}: keep-away distances hold for repelling sites only, so those of "
            f"{ignored.sum()} attracting ones are not used",
            InputWarning,
            stacklevel=2,
        )
    keep_away = rows.keep_away[rows.repels]
    return SiteTable(
        rows.sites(~rows.repels), rows.sites(rows.repels), keep_away, projection, columns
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
        shapes = read_outline(source, "the shape", _plain_reading(decimal, encoding)).shapes
    else:
        shapes = shapes_for(source, sites, "the shape", decimal, encoding)
    polygons = [polygon for shape in shapes for polygon in areas.polygons(shape, str(source))]
    return areas.load_shapely().GeometryCollection(polygons)


def shapes_for(
    source: PathLike, sites: SiteTable, option: str, decimal: str | None, encoding: str | None
) -> list[Any]:
    """The shapes that an option gives, in the plane of the sites."""
    outline = read_outline(source, option, _plain_reading(decimal, encoding))
    return aligned(outline, sites.points, sites.projection, option == "--region")


def _plain_reading(decimal: str | None, encoding: str | None) -> Reading:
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


def _named_columns(column: Any) -> dict[str, str]:
    named = {}
    for given, title in _dictionary(column, "column", '{"weight": "People"}').items():
        field = arrays.choice(given.lower().replace("-", "_"), "field", headers.SITE_FIELDS)
        named[field] = "" if title is None else str(title)
    return named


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


def _project(tables: list[Table], parts: list[SiteRows], crs: str | None) -> Projection | None:
    """Bring every part's points into one plane."""
    systems: list[str | None] = []
    for table, part in zip(tables, parts, strict=True):
        own = projections.DEGREES if "lon" in table.columns else table.crs or crs
        if (
            own is not None
            and projections.system(own, table.name if table.crs else "--crs").is_geographic
        ):
            projections.check_degrees(part.points, table.place)
            own = projections.DEGREES
        systems.append(own)
    if crs is not None and projections.system(crs).is_geographic:
        crs = None
    if not any(systems):
        if projections.resemble_degrees(parts[0].points):
            warnings.warn(
                f"{tables[0].name}: x and y look like degrees; if they are, add --crs EPSG:4326",
                InputWarning,
                stacklevel=3,
            )
        return None
    crs = crs or next((own for own in systems if own not in (None, projections.DEGREES)), None)
    if crs is None and None in systems:
        raise InputError(
            f"{tables[0].name} and {tables[1].name} are in different coordinates; "
            "name the system of x and y with --crs"
        )

    def place(row: int) -> str:
        first = len(parts[0].points)
        return tables[0].place(row) if row < first else tables[1].place(row - first)

    if all(own == projections.DEGREES for own in systems):
        projection = projections.for_degrees(np.vstack([p.points for p in parts]), crs, place)
        for part in parts:
            part.points = projection.to_plane(part.points)
        return projection
    assert crs is not None
    for own, part in zip(systems, parts, strict=True):
        if own not in (None, crs):
            part.points = projections.convert(part.points, str(own), crs)
    return projections.for_plane(np.vstack([p.points for p in parts]), crs, place)
