"""Shapes from a GIS file, GeoJSON, WKT or a table of corners, just as their file has them."""

from __future__ import annotations

import csv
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
from ..selection import Selection
from ..tables import Reading, Table, read_delimited, text_or_table
from ..tables.delimited import split_lines, split_rows
from ..tables.headers import CORNER_FIELDS, key
from ..tables.numerals import is_number
from ..tables.table import from_rows
from ..text import read_bytes
from . import geojson
from .features import Features, frame_features, is_geo_frame, read_features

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
    """Shapely shapes of one part each, valid or not, or the corners of a single convex polygon.

    `systems` has the coordinate system that the source names for each shape, if it can name any.
    `is_lon_lat` tells that the source's headers call the coordinates so. `places` names
    where each shape stands in the source.
    """

    name: str
    shapes: list[Any]
    systems: Sequence[str | None] = ()
    is_lon_lat: bool = False
    is_geojson: bool = False
    places: Sequence[str] = ()

    def by_system(self) -> list[tuple[Outline, str | None]]:
        """An outline for each system that is named, and one for the shapes without any."""
        if not self.systems:
            return [(self, None)]
        groups: dict[str | None, list[int]] = {}
        for k, crs in enumerate(self.systems):
            groups.setdefault(crs, []).append(k)
        return [(self._part(rows), crs) for crs, rows in groups.items()]

    def _part(self, rows: list[int]) -> Outline:
        shapes, places = [self.shapes[k] for k in rows], [self.place(k) for k in rows]
        return replace(self, shapes=shapes, places=places, systems=())

    def place(self, k: int) -> str:
        return self.places[k] if self.places else self.name

    def checked(self) -> Outline:
        """The same, if all shapes are valid polygons."""
        for k, shape in enumerate(self.shapes):
            if areas.is_geometry(shape):
                areas.polygons(shape, self.place(k))
        return self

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


def read_outline(source: Any, option: str, reading: Reading) -> Outline:
    """The shapes in a file, in a GeoDataFrame, or in the option's own text."""
    selection = reading.selection
    if is_geo_frame(source):
        selection.refuse_layers(option)
        return _from_features(option, [frame_features(source, option)], selection)
    if isinstance(source, str) and is_inline(source) and not os.path.isfile(source):
        selection.refuse_layers(option)
        _refuse_where(selection, option)
        return inline_outline(source, option)
    name, data = str(source), read_bytes(source)
    if (layers := read_features(data, name, selection, reading.encoding, False)) is not None:
        return _from_features(name, layers, selection)
    selection.refuse_layers(name)
    reading = Reading(
        CORNER_FIELDS, decimal=reading.decimal, encoding=reading.encoding, selection=selection
    )
    content = text_or_table(data, name, reading)
    if isinstance(content, Table):
        return _from_table(content)
    if geojson.is_json(content):
        found = geojson.read_shapes(content, name, selection)
        shapes, systems, places = (list[Any](entry[k] for entry in found) for k in range(3))
        return Outline(name, shapes, systems, is_geojson=True, places=places)
    if _WKT.search(content):
        return _from_wkt(_selected_rows(content, name, selection), name)
    for delimiter in ";\t, ":
        cells = [
            cell.strip() for cell in content[:10_000].lstrip().partition("\n")[0].split(delimiter)
        ]
        if sum(map(bool, cells)) == sum(map(is_number, cells)) == 2:  # Two columns, no header.
            rows = chain([(0, ["x", "y"])], split_rows(split_lines(content, name), name, delimiter))
            return _from_table(from_rows(name, "line", rows, reading, delimiter in ", "))
    return _from_table(read_delimited(content, name, reading))


def _refuse_where(selection: Selection, name: str) -> None:
    if selection.where:
        selection.rows(name, [], lambda _: [])


def _from_features(name: str, layers: list[Features], selection: Selection) -> Outline:
    shapely, shapes, systems, places = areas.load_shapely(), [], [], list[str]()
    for layer in (own.selected(selection) for own in layers):
        if missing := int(shapely.is_missing(layer.shapes).sum()):
            message = f"{layer.name}: features without a geometry are left out ({missing:,})"
            warnings.warn(message, InputWarning, stacklevel=2)
        parts, owners = single_parts(layer.shapes)
        _check_size(shapely.get_coordinates(parts), layer.name)
        shapes += list(parts)
        systems += [layer.crs] * len(parts)
        places += map(layer.place, owners.tolist())
    return Outline(name, shapes, systems, places=places)


def single_parts(shapes: Any) -> tuple[Array, Array]:
    """The points, lines and polygons in some shapes, and the index of the shape that each is in."""
    shapely = areas.load_shapely()
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    is_filled = ~shapely.is_empty(parts)
    return parts[is_filled], owners[is_filled]


def _selected_rows(text: str, name: str, selection: Selection) -> str:
    """A table with a column of WKT, in which the rows that are not chosen are blank lines."""
    if not selection.where:
        return text
    header, *lines = split_lines(text, name)
    if not _WKT_HEADERS & set(map(key, re.split(r"[,;\t]", header[:2000]))):
        _refuse_where(selection, name)
    delimiter = max(",;\t", key=header.count)
    short = [re.sub(r"\([-+\d\s.,()eE]*\)", "", line) for line in lines]
    titles, *rows = (next(csv.reader([line], delimiter=delimiter), []) for line in [header, *short])
    chosen = selection.rows(name, titles, lambda k: ["".join(row[k : k + 1]) for row in rows])
    return "\n".join(
        [header, *(line * bool(keep) for line, keep in zip(lines, chosen, strict=True))]
    )


def _from_wkt(text: str, name: str) -> Outline:
    shapely = areas.load_shapely()
    text = _COMMENT.sub("", text)
    header, *rows = text.split("\n", _limits.DECLARED_SIZE)
    if _WKT_HEADERS & set(map(key, re.split(r"[,;\t]", header[:2000]))):
        text = "\n".join(["", *map(_wkt_cell, rows)])
    brackets = re.compile(r"[()]")
    shapes: list[Any] = []
    systems: list[str | None] = []
    places: list[str] = []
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
        polygons = list(single_parts([shapely.force_2d(shape)])[0])
        crs = f"EPSG:{found[1]}" if found[1] and found[1].strip("0") else None
        if polygons and systems and (crs is None) != (systems[0] is None):
            raise InputError(f"{place}: some shapes have an SRID and some do not; give each one")
        shapes += polygons
        systems += [crs] * len(polygons)
        places += [place] * len(polygons)
        line += text.count("\n", found.start(), end)
    _check_gap(text[end:], name, line)
    return Outline(name, shapes, systems, places=places)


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
        shapes.append(areas.as_given(rings))
    return Outline(name, shapes, places=places)
