"""Features as a table of sites: points as they are, and polygons at their centroids."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ..selection import Selection
from ..tables import Reading, Table, headers, read_frame
from .features import Features
from .systems import system

_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON, _COLLECTION = 0, 3, 4, 6, 7
"""Shapely's numbers for the types."""


def feature_table(features: Features, reading: Reading) -> Table:
    shapely, features = areas.load_shapely(), features.selected(reading.selection)
    features = features.taken(~np.isin(features.numbers, list(reading.skip_rows)))
    if not len(shapes := features.shapes):
        raise InputError(f"{features.name} holds no sites")
    kinds = shapely.get_type_id(shapes)
    is_area = np.isin(kinds, [_POLYGON, _MULTIPOLYGON, _COLLECTION]) & (
        shapely.get_dimensions(shapes) == 2
    )
    is_empty = shapely.is_empty(shapes) | (kinds < 0)
    if (wrong := is_empty | ~(is_area | np.isin(kinds, [_POINT, _MULTIPOINT]))).any():
        k = int(wrong.argmax())
        raise InputError(
            f"{features.place(k)}: a site must be a Point or a polygon, not "
            f"{'empty' if is_empty[k] else shapes[k].geom_type}"
            + reading.skipping("feature", features.numbers[k])
        )
    in_angles = features.crs is not None and system(features.crs, features.name).is_geographic
    if is_area.any():
        shapes = shapes.copy()
        shapes[is_area] = centroids(shapes[is_area], in_angles, features.name)
    points, rows = shapely.get_coordinates(shapes, return_index=True)
    features, pair = features.taken(rows), ["lon", "lat"] if in_angles else ["x", "y"]
    # The geometry has the last word, even where the fields repeat coordinates.
    fields = zip(features.titles, features.columns, strict=True)
    frame = dict(zip(pair, points.T, strict=True))
    frame |= {title: column for title, column in fields if headers.key(title) not in pair}
    named = {field: field for field in pair} | dict(reading.columns)
    reading = replace(reading, columns=named, skip_rows=(), selection=Selection())
    table = read_frame(frame, features.name, reading, "feature", features.numbers)
    if features.crs is not None and pair[0] in table.columns and table.columns[pair[0]] == 0:
        table.systems = dict.fromkeys(features.numbers.tolist(), features.crs)
    return table


def centroids(polygons: Any, in_angles: bool, name: str) -> Array:
    """In the polygons' own coordinates. One that the date line cuts is joined again first."""
    shapely, count = areas.load_shapely(), len(polygons)
    warnings.warn(
        f"{name}: each polygon counts at its centroid ({count:,} in all)",
        InputWarning,
        stacklevel=2,
    )
    polygons = np.array(polygons)
    with np.errstate(all="ignore"):
        if not np.isfinite(shapely.get_coordinates(polygons)).all():
            raise InputError(f"{name}: a polygon has a coordinate that is not a number")
        west, _, east, _ = shapely.bounds(polygons).T
        is_cut = in_angles & (west < -179) & (east > 179)
        polygons[is_cut] = shapely.transform(
            polygons[is_cut], lambda X: X + [360, 0] * (X[:, :1] < 0)
        )
        broken = ~shapely.is_valid(polygons)
        polygons[broken] = shapely.make_valid(polygons[broken], method="structure")
    found = shapely.centroid(polygons)
    found[is_cut] = shapely.transform(found[is_cut], lambda X: X - [360, 0] * (X[:, :1] > 180))
    return np.asarray(found)
