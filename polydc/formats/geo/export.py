"""The sites in a document of `polydc locate`, as GeoJSON or CSV."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import Any

from ..._output import check_writable, write_csv, write_text
from ...errors import InputError
from ...result import FORMAT
from ..text import PathLike
from .systems import DEGREES

_COLUMNS = (
    *("kind", "status", "x", "y", "lon", "lat", "crs", "value", "bound", "gap"),
    *("attraction", "repulsion", "weight_from", "weight_to", "nearest", "nearest_distance"),
)


def check_export(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if _suffix(path) not in (".geojson", ".json", ".csv"):
        raise InputError(f"cannot write {path}: the name must end in .geojson or .csv")
    check_writable(path, inputs)


def export(document: dict[str, Any], path: PathLike) -> None:
    """A row or a point for the best site, and then one for each site of the trade-off."""
    projection = document["projection"] or {}
    crs, xy = projection.get("given_crs"), "x"
    if crs == DEGREES:  # Those are in lon and lat, which leaves x and y to the plane.
        crs, xy = projection["crs"], "xy"
    rows = [_row("best", document, crs, xy)]
    if front := document.get("tradeoff"):
        rows += [_row("tradeoff", site | {"status": "optimal"}, crs, xy) for site in front["sites"]]
    if _suffix(path) == ".csv":
        write_csv(path, _COLUMNS, (list(row.values()) for row in rows))
        return
    features = []
    for row in rows:
        point = [row[key] for key in (("lon", "lat") if crs else ("x", "y"))]
        geometry = None if None in point else {"type": "Point", "coordinates": point}
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    collection = {"type": "FeatureCollection", "format": FORMAT, "features": features}
    write_text(path, json.dumps(collection, indent=1, allow_nan=False) + "\n")


def _row(kind: str, site: dict[str, Any], crs: str | None, xy: str) -> dict[str, Any]:
    fields = site | {"kind": kind, "crs": crs}
    fields["x"], fields["y"] = site[xy] or (None, None)
    fields["lon"], fields["lat"] = site["lon_lat"] or (None, None)
    nearest = site["nearest"][0] if site["nearest"] else {}
    fields["nearest"], fields["nearest_distance"] = nearest.get("name"), nearest.get("distance")
    return {column: fields.get(column) for column in _COLUMNS}


def _suffix(path: PathLike) -> str:
    return os.path.splitext(path)[1].lower()
