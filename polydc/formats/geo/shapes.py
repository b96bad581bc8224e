"""Polygons from GeoJSON, WKT or a table of corners, in the coordinates of their file."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby
from typing import Any

import numpy as np

from ... import _limits
from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ..tables import Reading, Table, read_delimited, text_or_table
from ..tables.delimited import split_lines, split_rows
from ..tables.headers import CORNER_FIELDS, key
from ..tables.numerals import is_number
from ..tables.table import from_rows
from ..text import PathLike, read_bytes
from . import geojson

_WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?((?:(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)"
    r"\s*(?:Z?M?\s*)(\(|EMPTY))",
    re.IGNORECASE,
)
_WKT_HEADERS = {"wkt", "geometry", "geom", "wktgeom", "thegeom", "geomwkt", "stastext", "shape"}
_COMMENT = re.compile(r"^[ \t]*(?:#|--|```).*", re.MULTILINE)
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_CORNERS = re.compile(rf"[\s,;()\[\]]*+(?:{_NUMBER}(?:[\s,;()\[\]]++|$))++", re.ASCII)


@dataclass(frozen=True, eq=False)
class Outline:
    """Shapely polygons, or the corners of a single convex one.

    `systems` has the coordinate system that the source names for each shape, if it can name any.
    `is_lon_lat` tells that the source's headers call the coordinates so.
    """

    name: str
    shapes: list[Any]
    systems: Sequence[str | None] = ()
    is_lon_lat: bool = False
    is_geojson: bool = False

    def by_system(self) -> list[tuple[Outline, str | None]]:
        """An outline for each system that is named, and one for the shapes without any."""
        if not self.systems:
            return [(self, None)]
        groups: dict[str | None, list[Any]] = {}
        for shape, crs in zip(self.shapes, self.systems, strict=True):
            groups.setdefault(crs, []).append(shape)
        return [(replace(self, shapes=group, systems=()), crs) for crs, group in groups.items()]

    @property
    def corners(self) -> Array:
        if len(self.shapes) == 1 and not areas.is_geometry(self.shapes[0]):
            return np.asarray(self.shapes[0])
        return np.asarray(areas.load_shapely().get_coordinates(self.shapes))


def is_inline(text: Any) -> bool:
    """Whether an option's value is itself a shape: WKT, or numbers such as `0,0 4,0 0,3`."""
    return isinstance(text, str) and bool(_WKT.match(text.strip()) or _CORNERS.fullmatch(text))


def inline_outline(text: str, name: str) -> Outline:
    if _WKT.match(text.strip()):
        return _from_wkt(text, name)
    numbers = np.array(re.findall(_NUMBER, text), dtype=float)
    if len(numbers) % 2:
        raise InputError(f"{name}: {len(numbers)} numbers do not make pairs of x and y")
    return _from_rings([[numbers.reshape(-1, 2)]], [name], name)


def read_outline(source: PathLike, option: str, reading: Reading) -> Outline:
    """The polygons in a file, or in the option's own text."""
    if isinstance(source, str) and is_inline(source) and not os.path.isfile(source):
        return inline_outline(source, option)
    name, data = str(source), read_bytes(source)
    reading = Reading(CORNER_FIELDS, decimal=reading.decimal, encoding=reading.encoding)
    content = text_or_table(data, name, reading)
    if isinstance(content, Table):
        return _from_table(content)
    if geojson.is_json(content):
        found = geojson.read_polygons(content, name)
        shapes, systems = [shape for shape, _ in found], [crs for _, crs in found]
        return Outline(name, shapes, systems, is_geojson=True)
    if _WKT.search(content):
        return _from_wkt(content, name)
    for delimiter in ";\t, ":
        cells = [
            cell.strip() for cell in content[:10_000].lstrip().partition("\n")[0].split(delimiter)
        ]
        if sum(map(bool, cells)) == sum(map(is_number, cells)) == 2:  # Two columns, no header.
            rows = chain([(0, ["x", "y"])], split_rows(split_lines(content, name), name, delimiter))
            return _from_table(from_rows(name, "line", rows, reading, delimiter in ", "))
    return _from_table(read_delimited(content, name, reading))


def _from_wkt(text: str, name: str) -> Outline:
    shapely = areas.load_shapely()
    text = _COMMENT.sub("", text)
    header, *rows = text.split("\n", _limits.DECLARED_SIZE)
    if _WKT_HEADERS & set(map(key, re.split(r"[,;\t]", header[:2000]))):
        text = "\n".join(["", *map(_wkt_cell, rows)])
    brackets = re.compile(r"[()]")
    shapes: list[Any] = []
    systems: list[str | None] = []
    end, line = 0, 1
    while found := _WKT.search(text, end):
        _check_gap(text[end : found.start()], name, line)
        line += text.count("\n", end, found.start())
        place = f"{name}, line {line}" if "\n" in text.strip() else name
        depth, end = int(found[3] == "("), found.end()
        while depth:
            bracket = brackets.search(text, end)
            if bracket is None:
                raise InputError(f"{place}: a bracket is not closed")
            depth, end = depth + (1 if bracket[0] == "(" else -1), bracket.end()
            if depth > _limits.NESTING:
                raise InputError(f"{place}: nested deeper than the limit of {_limits.NESTING}")
        try:
            with np.errstate(all="ignore"):
                shape = shapely.from_wkt(text[found.start(2) : end], on_invalid="raise")
        except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
            reason = str(error).partition(": ")[2].strip()[:120]
            raise InputError(f"{place}: not valid WKT ({reason})") from None
        _check_size(shapely.get_coordinates(shape), place)
        polygons = areas.polygons(shape, place)
        crs = f"EPSG:{found[1]}" if found[1] and found[1].strip("0") else None
        if polygons and systems and (crs is None) != (systems[0] is None):
            raise InputError(f"{place}: some shapes have an SRID and some do not; give each one")
        shapes += polygons
        systems += [crs] * len(polygons)
        line += text.count("\n", found.start(), end)
    _check_gap(text[end:], name, line)
    return Outline(name, shapes, systems)


def _wkt_cell(row: str) -> str:
    """A row of a table with a column of WKT, as GIS programs export, without its other cells."""
    found = _WKT.search(row)
    if found is None:
        return row
    return row[found.start() : found.start(2)] + re.split(r'[";\t]', row[found.start(2) :])[0]


def _check_gap(gap: str, name: str, line: int) -> None:
    if stray := re.search(r"""[^\s,;"'].*""", gap):
        line += gap.count("\n", 0, stray.start())
        raise InputError(f"{name}, line {line}: {stray[0][:30]!r} is not part of a WKT polygon")


def _check_size(corners: Array, place: str) -> None:
    if not (np.abs(corners) <= _limits.COORDINATE).all():
        raise InputError(f"{place}: a coordinate is too large, or not a number")


def _from_table(table: Table) -> Outline:
    """A polygon ends where the column `polygon` changes, or where it returns to its start."""
    if not len(table.lines):
        return Outline(table.name, [])
    points = table.points()
    count = len(points)
    labels, holes = (
        [cell.strip() for cell in table.values.get(field, [""] * count)]
        for field in ("polygon", "ring")
    )
    if 3 * len(set(labels)) > count:  # They name the corners, not the polygons.
        labels = [""] * count
    parts: list[list[Array]] = []
    places: list[str] = []
    first = outer = 0
    for row in range(count):
        closes = row > first + 2 and (points[row] == points[first]).all()
        last = row + 1 == count
        if (
            closes
            or last
            or labels[row + 1] not in ("", labels[first])
            or holes[row + 1] != holes[row]
        ):
            if parts and holes[first] != holes[outer] and labels[first] in ("", labels[outer]):
                parts[-1].append(points[first : row + 1])
            else:
                outer = first
                parts.append([points[first : row + 1]])
                places.append(table.place(first))
            first = row + 1
        elif (
            table.lines[row + 1] > table.lines[row] + 1
            and not labels[first]
            and first + 2 <= row < count - 3
        ):
            raise InputError(
                f"{table.place(row + 1)}: a new polygon may or may not begin after the blank "
                f"{table.word}; delete that, or add a column polygon that numbers them"
            )
    if len(parts) == len(parts[0]) == 1:
        _warn_of_groups(table)
    outline = _from_rings(parts, places, table.name)
    return replace(outline, is_lon_lat="lon" in table.columns)


def _warn_of_groups(table: Table) -> None:
    """A column under an unknown header may be what tells several polygons apart."""
    for k, cells in table.unused().items():
        runs = [len(list(run)) for _, run in groupby(cells)]
        if len(runs) == len(set(cells)) > 1 and min(runs[:-1]) >= 3 and len(cells) >= 3 * len(runs):
            warnings.warn(
                f"{table.name} is read as one polygon; if the column {table.header[k]!r} "
                "tells polygons apart, rename it to polygon",
                InputWarning,
                stacklevel=2,
            )


def _from_rings(parts: list[list[Array]], places: list[str], name: str) -> Outline:
    shapes = []
    for part, place in zip(parts, places, strict=True):
        _check_size(np.vstack(part), place)
        rings = [areas.ring(corners, f"{place}: the polygon") for corners in part]
        if len(parts) == len(rings) == 1 and areas.is_convex(rings[0]):
            return Outline(name, rings)
        shapes += areas.polygons(areas.load_shapely().Polygon(rings[0], rings[1:]), place)
    return Outline(name, shapes)
