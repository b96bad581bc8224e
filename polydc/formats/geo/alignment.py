"""Shapes brought into the plane of the sites, or refused if they are in other coordinates."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from . import projection as projections
from .projection import DEGREES, Projection
from .shapes import Outline

_FAR = 10
"""A shape is far off if this many times its own extent, and the sites', lies between them."""
_WINDOW = 20.0
"""How many degrees around the sites a projection is trusted not to fold over."""
_STEP = 0.002
"""The degrees after which a side gets a corner, so that it bends as it should, to a millimetre."""
_CORNERS = 200_000


def aligned(
    outline: Outline, sites: Array, projection: Projection | None, is_region: bool
) -> list[Any]:
    """The outline's shapes in the plane of `sites`."""
    if not outline.shapes:
        if is_region:
            raise InputError(f"{outline.name} holds no polygon")
        warnings.warn(f"{outline.name} holds no polygon", InputWarning, stacklevel=2)
        return []
    corners = outline.corners
    crs = outline.crs
    if crs is not None and (crs == DEGREES or projections.system(crs, outline.name).is_geographic):
        crs = DEGREES
    small = bool(np.abs(corners).max() <= 360)
    if projection is None:
        far = _is_far(corners, sites)
        small_sites = bool(np.abs(sites).max() <= 360)
        if crs == DEGREES or (far and small and not small_sites):
            raise InputError(
                f"{outline.name} seems to be in degrees, but the sites are in x and y; "
                "name the sites' coordinate system with --crs"
            )
        if far and small_sites and np.abs(corners).max(axis=1).min() > 10_000:
            raise InputError(f"{outline.name} is in other coordinates than the sites")
    elif crs == DEGREES or (
        crs is None and small and (projection.degrees or _is_far(corners, sites))
    ):
        return _from_degrees(outline, sites, projection, is_region)
    elif crs is not None:
        shapes = _moved(outline, lambda points: projections.convert(points, crs, projection.crs))
        outline = Outline(outline.name, shapes)
    elif projection._is_chosen:
        raise InputError(
            f"{outline.name} is not in degrees, but the sites are; "
            "name its coordinate system with --crs"
        )
    _check_near(outline.name, outline.corners, sites)
    return outline.shapes


def _from_degrees(
    outline: Outline, sites: Array, projection: Projection, is_region: bool
) -> list[Any]:
    shapely = areas.load_shapely()
    projections.check_degrees(outline.corners, lambda _: outline.name)
    degrees = projection.to_degrees(sites[:: len(sites) // 10_000 + 1])
    lon, _ = projections.centre(degrees)
    degrees[:, 0] = lon + projections.wrapped(degrees[:, 0] - lon)
    shapes = [
        polygon for shape in outline.shapes for polygon in areas.polygons(shape, outline.name)
    ]
    low, high = degrees.min(axis=0) - _WINDOW, degrees.max(axis=0) + _WINDOW
    window = shapely.box(*np.maximum(low, [lon - 175, -90]), *np.minimum(high, [lon + 175, 90]))
    copies = np.concatenate(  # One turn of the earth to each side, for the date line.
        [
            shapely.transform(shapes, lambda p, by=turn: p + np.array([by, 0]))
            for turn in (0, -360, 360)
        ]
    )
    copies = copies[shapely.intersects(copies, window)]
    corners = shapely.get_coordinates(copies) if len(copies) else outline.corners
    # In degrees a swap moves a shape only a few extents away, so the test is stricter.
    _check_near(outline.name, corners, degrees, 1 if len(copies) else 0, outline.corners)
    whole = shapely.covers(window, copies)
    if is_region and (len(copies) < len(shapes) or not whole.all()):
        raise InputError(
            f"{outline.name} reaches more than {_WINDOW:g} degrees beyond the sites, "
            "which is too far for one projection"
        )
    copies[~whole] = shapely.intersection(copies[~whole], window)
    parts = shapely.get_parts(copies)
    parts = parts[shapely.area(parts) > 0]
    step = max(_STEP, shapely.length(parts).sum() / _CORNERS)
    return _moved(Outline(outline.name, list(shapely.segmentize(parts, step))), projection.to_plane)


def _moved(outline: Outline, move: Any) -> list[Any]:
    shapely = areas.load_shapely()
    moved = []
    for shape in outline.shapes:
        polygon = shapely.transform(shape, move)
        if not np.isfinite(shapely.get_coordinates(polygon)).all():
            raise InputError(f"{outline.name} lies outside the area of the sites' projection")
        if not polygon.is_valid:  # Rings that touched may cross by a rounding error now.
            polygon = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        moved += areas.polygons(polygon, outline.name)
    return moved


def _check_near(
    name: str, corners: Array, sites: Array, far: float = _FAR, given: Array | None = None
) -> None:
    if not _is_far(corners, sites, far):
        return
    if not _is_far((corners if given is None else given)[:, ::-1], sites, 0):
        raise InputError(
            f"{name} lies far from the sites, but meets them with its two coordinates swapped; "
            "x or longitude must come first, in this file and in the sites' columns"
        )
    if _is_far(corners, sites):
        message = f"{name} lies far from the sites; is it in other coordinates?"
        warnings.warn(message, InputWarning, stacklevel=2)


def _is_far(corners: Array, sites: Array, far: float = _FAR) -> bool:
    gap = np.maximum(
        corners.min(axis=0) - sites.max(axis=0), sites.min(axis=0) - corners.max(axis=0)
    )
    return bool(gap.max() > far * max(np.ptp(corners, axis=0).max(), np.ptp(sites, axis=0).max()))
