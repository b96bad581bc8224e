"""Checked polygons. Only what is not one convex ring of corners needs Shapely."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from .._extras import require
from ..errors import InputError
from ..numerics.places import STRAIGHT_ANGLE
from ..numerics.scaling import unit_rows

_FAULTS = {
    "Self-intersection": "crosses itself",
    "Ring Self-intersection": "touches itself",
    "Hole lies outside shell": "has a hole outside itself",
    "Too few points in geometry component": "has fewer than three different corners",
    "Invalid Coordinate": "has a coordinate that is not finite",
}


def load_shapely() -> Any:
    return require("shapely", "geo", "This shape")


def is_geometry(shape: Any) -> bool:
    """Whether this is a shape of Shapely, of a package that follows its protocol, or GeoJSON."""
    if isinstance(shape, dict):
        return True
    # Asking the class first spares Shapely from building the whole mapping.
    return hasattr(type(shape), "__geo_interface__") or hasattr(shape, "__geo_interface__")


def ring(data: Any, name: str) -> Array:
    """Corners in the plane, without repeats in a row and without the closing one."""
    corners = arrays.matrix(data, name, columns=2)
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if len(corners) < 3:
        raise InputError(f"{name} has fewer than three different corners")
    return corners


def as_given(rings: list[Array]) -> Any:
    """The Shapely polygon of these rings, valid or not. Too short a ring repeats its corners."""
    closed = [
        np.vstack([ring, np.repeat(ring[:1], max(4 - len(ring), 0), axis=0)]) for ring in rings
    ]
    return load_shapely().Polygon(closed[0], closed[1:])


def is_convex(corners: Array) -> bool:
    """Whether a ring turns one way only, and once around."""
    sides = unit_rows(np.roll(corners, -1, axis=0) - corners)
    following = np.roll(sides, -1, axis=0)
    turns = np.arctan2(cross(sides, following), (sides * following).sum(axis=1))
    turns *= np.sign(turns.sum())
    return bool(turns.min() > -STRAIGHT_ANGLE and turns.max() < np.pi and 6 < turns.sum() < 7)


def cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def many_polygons(shapes: list[Any]) -> list[Any] | None:
    """What `polygons` gives for each shape, if all are valid and can be checked at once."""
    shapely = load_shapely()
    try:
        if not all(isinstance(shape, shapely.Polygon) for shape in shapes):
            owners = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
            corners = arrays.matrix(np.concatenate(shapes), "corners", columns=2)
            shapes = shapely.polygons(shapely.linearrings(corners, indices=owners))
    except (TypeError, ValueError, shapely.errors.ShapelyError):
        return None
    with np.errstate(all="ignore"):
        plain = shapely.is_valid(shapes) & ~shapely.is_empty(shapes) & ~shapely.has_z(shapes)
    return list(shapes) if plain.all() else None


def polygons(shape: Any, name: str) -> list[Any]:
    """The valid Shapely polygons that make up a shape or a ring of corners."""
    shapely = load_shapely()
    if not is_geometry(shape):
        shape = shapely.polygons(ring(shape, name))
    elif not isinstance(shape, shapely.Geometry):
        shape = _foreign(getattr(shape, "__geo_interface__", shape), name)
    if isinstance(shape, shapely.MultiPolygon | shapely.GeometryCollection):
        parts = shape.geoms
        label = name if len(parts) == 1 else name + ", part {}"
        return [
            polygon
            for k, part in enumerate(parts, 1)
            for polygon in polygons(part, label.replace("{}", str(k)))
        ]
    if not isinstance(shape, shapely.Polygon):
        raise InputError(
            f"{name} is a {shape.geom_type}, which has no interior; a polygon is needed"
        )
    with np.errstate(all="ignore"):
        reason = shapely.is_valid_reason(shape)
    if found := re.fullmatch(r"(.*)\[(\S+) (\S+).*\]", reason):
        fault = _FAULTS.get(found[1], f"is not valid ({found[1].lower()})")
        place = f"({float(found[2]):.10g}, {float(found[3]):.10g})"
        raise InputError(f"{name}: the polygon {fault} at {place}")
    return [] if shape.is_empty else [shapely.force_2d(shape) if shape.has_z else shape]


def _foreign(mapping: Any, name: str) -> Any:
    shapely = load_shapely()
    try:
        if mapping["type"] == "FeatureCollection":
            parts = [_foreign(feature, name) for feature in mapping["features"]]
            return shapely.GeometryCollection(parts)
        return shapely.geometry.shape(mapping)
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{name} is not a shape that Shapely can read") from None


def rings(polygon: Any) -> list[Array]:
    """The closed rings of a Shapely polygon: the outer one, and then the holes."""
    shapely = load_shapely()
    return [shapely.get_coordinates(part) for part in shapely.get_rings(polygon)]
