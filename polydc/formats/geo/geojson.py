"""GeoJSON and lists of records as tables of sites, and GeoJSON as shapes."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, compress
from typing import Any

import numpy as np

from ... import _limits
from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ..selection import Selection
from ..tables import headers
from ..tables.table import Reading, Table, as_cell, from_rows
from .feature_sites import centroids
from .systems import DEGREES

_BARE = "was a bare list"


def is_json(text: str) -> bool:
    return re.match(r"""(?:\s|//.*+)*+(?:\[\s*)?\{\s*["}'/]""", text) is not None


def read_points(text: str, name: str, reading: Reading) -> Table:
    """A row for each point, with its feature's properties as further columns."""
    document = _parse(text, name)
    if (records := _records(document)) is not None:
        return _record_table(records, name, reading)
    rows, systems, polygons = list[Any](), {}, {}
    for number, geometry, properties, crs in _selected(document, name, reading.selection):
        place = f"{name}, feature {number}"
        kind = geometry and geometry.get("type")
        if number in reading.skip_rows:
            continue
        if kind in ("Polygon", "MultiPolygon") and (parts := _shapes(geometry, place, crs, 0)):
            polygons[len(rows)] = areas.load_shapely().MultiPolygon([part[0] for part in parts])
            points = np.zeros((1, 2))
        elif kind in ("Point", "MultiPoint"):
            given = geometry.get("coordinates")
            points = _positions([given] if kind == "Point" else given, place)
        else:
            raise InputError(
                f"{place}: a site must be a Point or a polygon, not "
                f"{str(kind)[:30] if kind else 'empty'}" + reading.skipping("feature", number)
            )
        rows += [(number, point, properties) for point in points.tolist()]
        if crs := _crs(geometry, place, crs):
            systems[number] = crs
    if polygons:
        shapes = list(polygons.values())
        in_angles = bool(np.abs(areas.load_shapely().total_bounds(shapes)).max() <= 360)
        for k, point in zip(polygons, centroids(shapes, in_angles, name), strict=True):
            rows[k][1][:] = point.x, point.y
    reading = replace(reading, selection=Selection())
    if not rows:
        raise InputError(f"{name} holds no sites")
    titles = _titles([properties for _, _, properties in rows], name)
    is_plain = set(systems.values()) <= {DEGREES}
    degrees = is_plain and all(abs(v) <= 360 for _, point, _ in rows for v in point)
    if is_plain and not degrees:  # Programs write WGS 84 where they know no better.
        systems = {}
    pair = ["lon", "lat"] if degrees else ["x", "y"]
    # The geometry has the last word, even where the properties repeat coordinates.
    titles = [title for title in titles if headers.key(title) not in pair]
    cells = (
        (number, [*point, *(as_cell(properties.get(title)) for title in titles)])
        for number, point, properties in rows
    )
    reading = replace(reading, columns={**{field: field for field in pair}, **reading.columns})
    table = from_rows(name, "feature", chain([(0, pair + titles)], cells), reading, True)
    if pair[0] in table.columns:  # Or else the user has chosen other coordinates.
        table.systems = systems
    return table


def _records(document: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The objects of a list that is no GeoJSON. It may be the one list in an outer object."""
    lists = [item for item in document.values() if isinstance(item, list)]
    if len(lists) != 1 or ("type" in document and _BARE not in document):
        return None
    are_plain = all(
        isinstance(item, dict) and not item.keys() & {"geometry", "coordinates", "geometries"}
        for item in lists[0]
    )
    return lists[0] if lists[0] and are_plain else None


def _record_table(records: list[dict[str, Any]], name: str, reading: Reading) -> Table:
    """The members of an inner object, such as {"lon": 11, "lat": 51}, are columns too."""
    flat = [
        {
            key: cell
            for item in record.values()
            if isinstance(item, dict)
            for key, cell in item.items()
        }
        | {key: cell for key, cell in record.items() if not isinstance(cell, dict)}
        for record in records
    ]
    titles = _titles(flat, name)
    cells = ((k, [as_cell(record.get(t)) for t in titles]) for k, record in enumerate(flat, 1))
    return from_rows(name, "record", chain([(0, titles)], cells), reading, True)


def _titles(records: list[dict[str, Any]], name: str) -> list[str]:
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) * len(records) > _limits.SHEET_CELLS:
        raise InputError(f"{name}: more than the limit of {_limits.SHEET_CELLS:,} properties")
    return titles


def _selected(
    document: dict[str, Any], name: str, selection: Selection
) -> Iterable[tuple[int, Any, dict[str, Any], str | None]]:
    if not selection.where:
        return _features(document, name)
    features = list(_features(document, name))
    titles = _titles([feature[2] for feature in features], name)
    return compress(
        features, selection.rows(name, titles, lambda k: [f[2].get(titles[k]) for f in features])
    )


def read_shapes(text: str, name: str, selection: Selection) -> list[tuple[Any, str | None, str]]:
    """Shapely shapes as they are, each with its coordinate system if named, and its place."""
    found = []
    for number, geometry, _, crs in _selected(_parse(text, name), name, selection):
        place = f"{name}, feature {number}"
        if geometry is None:
            warnings.warn(f"{place} has no geometry, and is left out", InputWarning, stacklevel=2)
        else:
            found += _shapes(geometry, place, crs, 0)
    return found


def _shapes(
    geometry: Any, place: str, crs: str | None, depth: int
) -> list[tuple[Any, str | None, str]]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if depth > _limits.NESTING:
        raise InputError(f"{place}: nested deeper than the limit of {_limits.NESTING}")
    crs = _crs(geometry, place, crs) if kind else crs
    if kind == "GeometryCollection":
        members = _list(geometry.get("geometries"), place, "geometries")
        return [entry for part in members for entry in _shapes(part, place, crs, depth + 1)]
    if (single := str(kind).removeprefix("Multi")) not in ("Polygon", "LineString", "Point"):
        raise InputError(f"{place}: a Polygon or MultiPolygon is needed, not {str(kind)[:30]}")
    given, shapely = _list(geometry.get("coordinates"), place, "coordinates"), areas.load_shapely()
    parts, found = [given] if kind == single else given, []
    for k, part in enumerate(parts, 1):
        label = place if len(parts) == 1 else f"{place}, part {k}"
        if single == "Polygon":
            rings = [_positions(ring, label) for ring in _list(part, label, "rings") if ring != []]
            found += [(areas.as_given(rings), crs, label)] if rings else []
        elif len(points := _positions([part] if single == "Point" else part, label)):
            shape = shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
            found.append((shape, crs, label))
    return found


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}: the JSON is nested too deeply, or a number is too long"
        ) from None
    is_list = isinstance(document, list)
    bare = {"type": "FeatureCollection", "features": document, _BARE: True}
    return bare if is_list else dict(document)


def _features(
    document: dict[str, Any], name: str
) -> Iterator[tuple[int, Any, dict[str, Any], str | None]]:
    """Each feature's number, geometry, properties and coordinate system."""
    if document.get("type") == "FeatureCollection":
        members = _list(document.get("features"), name, "features")
    elif "type" in document:
        members = [document]
    else:
        raise InputError(f"{name}: this JSON is not GeoJSON, because it has no 'type'")
    outer = _crs(document, name, None)
    for number, member in enumerate(members, 1):
        if isinstance(member, dict) and member.get("type") != "Feature":
            member = {"geometry": member.get("geometry", member)} | member
        if not isinstance(member, dict) or not all(
            isinstance(member.get(key), dict | None) for key in ("geometry", "properties")
        ):
            raise InputError(f"{name}, feature {number}: geometry and properties must be objects")
        crs = _crs(member, f"{name}, feature {number}", outer)
        yield number, member.get("geometry"), member.get("properties") or {}, crs


def _crs(owner: dict[str, Any], place: str, outer: str | None) -> str | None:
    """The member `crs` of 2008's GeoJSON, which QGIS, GDAL and PostGIS still write.

    It holds for all that lies inside its owner and names no other.
    """
    crs = owner.get("crs")
    if not crs:
        return outer
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        crs = properties.get("name") or properties.get("code") or properties.get("href")
    if type(crs) not in (str, int):
        raise InputError(
            f"{place}: its crs names no coordinate system; write it like "
            '{"type": "name", "properties": {"name": "EPSG:25832"}}'
        )
    name = f"EPSG:{crs}" if str(crs).isdecimal() else str(crs)
    return DEGREES if name.endswith(("CRS84", ":4326")) else name


def _list(value: Any, place: str, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: its {what} must be a list")
    return value


def _positions(value: Any, place: str) -> Array:
    """Rows of two coordinates. A height is dropped."""
    for k, position in enumerate(_list(value, place, "coordinates"), 1):
        if not (
            isinstance(position, list)
            and len(position) >= 2
            and all(type(v) in (int, float) and abs(v) <= _limits.COORDINATE for v in position[:2])
        ):
            raise InputError(f"{place}: position {k} is not a pair of finite numbers")
    return np.array([position[:2] for position in value], dtype=float).reshape(-1, 2)
