"""The sites in a document of `polydc locate`, as GeoJSON, GeoPackage or CSV."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._output import check_writable, replacing, write_csv, write_text
from ...errors import InputError
from ...location import areas
from ...result import FORMAT
from ..text import PathLike, read_bytes
from . import gdal
from .systems import DEGREES

_COLUMNS = (
    *("kind", "status", "x", "y", "lon", "lat", "crs", "value", "bound", "gap"),
    *("attraction", "repulsion", "weight_from", "weight_to", "nearest", "nearest_distance"),
)
_TEXTS = ("kind", "status", "crs", "nearest", "name")
_OF_THE_AREA = ("percent", "limit", "area")
_POSITION = ("x", "xy", "lon_lat")
_FURTHER = (
    *("number", "name", "places", "load", "mean_distance", "largest_distance"),
    *("percent", "limit", "area", "wkt"),
)
"""These columns follow where a row has one."""


def check_export(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if _suffix(path) not in (".geojson", ".json", ".csv", ".gpkg"):
        raise InputError(f"cannot write {path}: the name must end in .gpkg, .geojson or .csv")
    if _suffix(path) == ".gpkg":
        gdal.check_installed(str(path))
    check_writable(path, inputs)


def export(document: dict[str, Any], path: PathLike) -> None:
    """The new facilities, then existing ones, alternatives, candidates, the trade-off, the area."""
    projection = document["projection"] or {}
    crs, xy = projection.get("given_crs"), "x"
    if crs == DEGREES:  # Those are in lon and lat, which leaves x and y to the plane.
        crs, xy = projection["crs"], "xy"
    rows = [_row(kind, site, crs, xy) for kind, site in _sites(document)]
    geometries: list[Any] = []
    for row in rows:
        point = [row[key] for key in (("lon", "lat") if crs else ("x", "y"))]
        geometries.append(None if None in point else {"type": "Point", "coordinates": point})
    is_csv = _suffix(path) == ".csv"
    if area := document.get("within"):
        figures = {key: area[key] for key in _OF_THE_AREA}
        rows.append(
            {"kind": "within", "crs": crs} | figures | ({"wkt": _wkt(area[xy])} if is_csv else {})
        )
        geometries.append({"type": "MultiPolygon", "coordinates": area["lon_lat" if crs else "x"]})
    columns = [*_COLUMNS, *(key for key in _FURTHER if any(key in row for row in rows))]
    rows = [{column: row.get(column) for column in columns} for row in rows]
    if is_csv:
        write_csv(path, columns, (list(row.values()) for row in rows))
        return
    if _suffix(path) == ".gpkg":
        _write_package(path, rows, document)
        return
    features = [
        {"type": "Feature", "geometry": geometry, "properties": row}
        for geometry, row in zip(geometries, rows, strict=True)
    ]
    collection = {"type": "FeatureCollection", "format": FORMAT, "features": features}
    write_text(path, json.dumps(collection, indent=1, allow_nan=False) + "\n")


def _write_package(path: PathLike, rows: list[dict[str, Any]], document: dict[str, Any]) -> None:
    """The layers `sites` and `within`, in the system that the sites were given in."""
    shapely, crs = areas.load_shapely(), (document["projection"] or {}).get("given_crs")
    pair = ("lon", "lat") if crs == DEGREES else ("x", "y")
    sites = [row for row in rows if row["kind"] != "within"]
    points = [
        None if row[pair[0]] is None else shapely.Point([row[key] for key in pair]) for row in sites
    ]
    layers = [_layer("sites", "Point", points, sites, crs)]
    if area := document.get("within"):
        shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in area["x"]])
        figures = [{key: area[key] for key in _OF_THE_AREA}]
        layers.append(_layer("within", "MultiPolygon", [shape], figures, crs))
    with tempfile.TemporaryDirectory(prefix="polydc-") as folder:
        draft = os.path.join(folder, "result.gpkg")
        gdal.run("write", str(path), ["GPKG"], 1000 * len(rows), path=draft, layers=layers)
        with replacing(path) as file:
            file.write(read_bytes(draft))


def _layer(
    name: str, kind: str, shapes: list[Any], rows: list[dict[str, Any]], crs: str | None
) -> dict[str, Any]:
    fields = [key for key in rows[0] if kind != "Point" or key not in _OF_THE_AREA]
    texts = [[row[key] and str(row[key]) for row in rows] for key in fields]
    columns = [
        np.array(text, dtype=object)
        if key in _TEXTS
        else np.array([row[key] for row in rows], dtype=float)
        for key, text in zip(fields, texts, strict=True)
    ]
    wkb = areas.load_shapely().to_wkb(np.array(shapes, dtype=object))
    return {
        "layer": name,
        "geometry_type": kind,
        "crs": crs,
        "geometry": wkb,
        "fields": fields,
        "field_data": columns,
    }


def _sites(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each point's kind and fields."""
    whole = {key: document[key] for key in document if key in _COLUMNS or key in _POSITION}
    for site in document.get("facilities") or [{}]:
        site = site and site | {"number": site["facility"]}
        yield (("existing", site) if site.get("existing") else ("best", whole | site))
    for number, site in enumerate(document.get("alternatives", [])[1:], 2):
        yield "alternative", site | {"number": number}
    for site in document.get("candidates", []):
        status = "chosen" if site["chosen"] else "allowed" if site["allowed"] else "closed"
        yield "candidate", site | {"number": site["rank"], "status": status}
    for number, site in enumerate(document.get("tradeoff", {}).get("sites", []), 1):
        site = site | {"status": "optimal"}
        if not isinstance(site["x"][0], list):
            yield "tradeoff", site
            continue
        for k in range(len(site["x"])):
            position = {key: site[key] and site[key][k] for key in _POSITION}
            yield "tradeoff", site | position | {"number": number, "nearest": []}


def _row(kind: str, site: dict[str, Any], crs: str | None, xy: str) -> dict[str, Any]:
    fields = site | {"kind": kind, "crs": crs}
    fields["x"], fields["y"] = site[xy] or (None, None)
    fields["lon"], fields["lat"] = site["lon_lat"] or (None, None)
    nearest = site["nearest"][0] if site.get("nearest") else {}
    fields["nearest"], fields["nearest_distance"] = nearest.get("name"), nearest.get("distance")
    return fields


def _wkt(polygons: list[Any]) -> str:
    def listed(parts: Iterable[str]) -> str:
        return f"({', '.join(parts)})"

    rings = (listed(listed(f"{x:.12g} {y:.12g}" for x, y in r) for r in own) for own in polygons)
    return f"MULTIPOLYGON {listed(rings) if polygons else 'EMPTY'}"


def _suffix(path: PathLike) -> str:
    return os.path.splitext(path)[1].lower()
