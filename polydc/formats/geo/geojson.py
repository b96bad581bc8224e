"""GeoJSON: points as a table of sites, and polygons as shapes."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ... import _limits
from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ..tables import headers
from ..tables.table import Reading, Table, as_cell, from_rows


def is_json(text: str) -> bool:
    return re.match(r"""(?:\s|//.*+)*+(?:\[\s*)?\{\s*["}'/]""", text) is not None


def read_points(text: str, name: str, reading: Reading) -> Table:
    """A row for each point, with its feature's properties as further columns."""
    document = _parse(text, name)
    rows = []
    for number, geometry, properties in _features(document, name):
        place = f"{name}, feature {number}"
        kind = geometry and geometry.get("type")
        if number in reading.skip_rows:
            continue
        if kind not in ("Point", "MultiPoint"):
            raise InputError(
                f"{place}: a site must be a Point, not {str(kind)[:30] if kind else 'empty'}"
                + reading.skipping("feature", number)
            )
        given = geometry.get("coordinates")
        points = _positions([given] if kind == "Point" else given, place)
        rows += [(number, point, properties) for point in points.tolist()]
    if not rows:
        raise InputError(f"{name} holds no sites")
    titles = list(dict.fromkeys(key for _, _, properties in rows for key in properties))
    if len(titles) * len(rows) > _limits.SHEET_CELLS:
        raise InputError(f"{name}: more than the limit of {_limits.SHEET_CELLS:,} properties")
    crs = _crs(document)
    degrees = crs is None and all(abs(v) <= 360 for _, point, _ in rows for v in point)
    pair = ["lon", "lat"] if degrees else ["x", "y"]
    # The geometry has the last word, even where the properties repeat coordinates.
    titles = [title for title in titles if headers.key(title) not in pair]
    cells = (
        (number, [*point, *(as_cell(properties.get(title)) for title in titles)])
        for number, point, properties in rows
    )
    reading = replace(reading, columns={**{field: field for field in pair}, **reading.columns})
    table = from_rows(name, "feature", chain([(0, pair + titles)], cells), reading, True)
    table.crs = crs
    return table


def read_polygons(text: str, name: str) -> tuple[list[Any], str | None]:
    """Valid Shapely polygons, and the coordinate system if the file names one."""
    document = _parse(text, name)
    found = []
    for number, geometry, _ in _features(document, name):
        place = f"{name}, feature {number}"
        if geometry is None:
            warnings.warn(f"{place} has no geometry, and is left out", InputWarning, stacklevel=2)
        else:
            found += _polygons(geometry, place, 0)
    return found, _crs(document)


def _polygons(geometry: Any, place: str, depth: int) -> list[Any]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if depth > _limits.NESTING:
        raise InputError(f"{place}: nested deeper than the limit of {_limits.NESTING}")
    if kind == "GeometryCollection":
        members = _list(geometry.get("geometries"), place, "geometries")
        return [polygon for part in members for polygon in _polygons(part, place, depth + 1)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"{place}: a Polygon or MultiPolygon is needed, not {str(kind)[:30]}")
    given = _list(geometry.get("coordinates"), place, "coordinates")
    parts = [given] if kind == "Polygon" else given
    found = []
    for k, part in enumerate(parts, 1):
        label = place if len(parts) == 1 else f"{place}, part {k}"
        rings = [areas.ring(_positions(ring, label), label) for ring in _list(part, label, "rings")]
        if rings:
            found += areas.polygons(areas.load_shapely().Polygon(rings[0], rings[1:]), label)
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
    return {"type": "FeatureCollection", "features": document} if is_list else dict(document)


def _features(document: dict[str, Any], name: str) -> Iterator[tuple[int, Any, dict[str, Any]]]:
    if document.get("type") == "FeatureCollection":
        members = _list(document.get("features"), name, "features")
    elif "type" in document:
        members = [document]
    else:
        raise InputError(f"{name}: this JSON is not GeoJSON, because it has no 'type'")
    for number, member in enumerate(members, 1):
        if isinstance(member, dict) and member.get("type") != "Feature":
            member = {"geometry": member.get("geometry", member)} | member
        if not isinstance(member, dict) or not all(
            isinstance(member.get(key), dict | None) for key in ("geometry", "properties")
        ):
            raise InputError(f"{name}, feature {number}: geometry and properties must be objects")
        yield number, member.get("geometry"), member.get("properties") or {}


def _crs(document: dict[str, Any]) -> str | None:
    """The member `crs` of 2008's GeoJSON, which QGIS and GDAL still write, unless it is WGS 84."""
    crs = document.get("crs")
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(properties, dict):
        return None
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")
    return None if name.endswith(("CRS84", ":4326")) else name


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
