"""Shapes brought into the plane of the sites, or refused if they are in other coordinates."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ...numerics.places import STRAIGHT_SIDE
from . import projection as projections
from . import systems
from .projection import Projection, unnamed_systems
from .repair import Repair
from .shapes import Outline, single_parts
from .systems import DEGREES, Conversion, system

_FAR = 10
"""A shape is far off if this many times its own extent, and the sites', lies between them."""
_WINDOW = 20.0
"""How many degrees around the sites a projection is trusted not to fold over."""
_DEGREE = 111_000.0
"""About its length in metres."""
_STEP = 0.002
"""The degrees after which a side gets a corner, so that it bends as it should, to a millimetre."""
_CORNERS = 200_000


def aligned(
    outlines: list[Outline], sites: Array, projection: Projection | None, repair: Repair
) -> list[Any]:
    """The outlines' shapes as valid polygons in the plane of `sites`."""
    shapes = repair.finished(_aligned(outlines, sites, projection, repair))
    if repair.is_region and not shapes:
        raise InputError(f"{outlines[0].name} holds no polygon with an area")
    return shapes


def _aligned(
    outlines: list[Outline], sites: Array, projection: Projection | None, repair: Repair
) -> list[Any]:
    is_region = repair.is_region
    for outline in outlines:
        if not outline.shapes:
            if is_region:
                raise InputError(f"{outline.name} holds no polygon")
            warnings.warn(f"{outline.name} holds no polygon", InputWarning, stacklevel=2)
    parts = [part for outline in outlines if outline.shapes for part in outline.by_system()]
    if projection is None:
        for part, crs in parts:
            _check_plain(part, crs, sites)
        check_one_system(parts, "name the sites' coordinate system with --crs")
        return [shape for part, _ in parts for shape in repair.polygons(part, None).shapes]
    sites = projections.sample(sites)
    shapes: list[Any] = []
    foreign: dict[str, list[Outline]] = {}
    for part, named in parts:
        crs = _system_of(part, named, sites, projection)
        if crs == projection.crs:
            _check_near(part.name, part.corners, sites)
            shapes += repair.polygons(part, None).shapes
            continue
        conversion = Conversion(crs, projection.crs)
        there = conversion.inverse(sites)
        if not np.isfinite(there).all():
            raise InputError(f"{part.name} is in {systems.title(crs)}, which ends before the sites")
        near = _near_angles if system(crs).is_geographic else _near_plane
        if (part := repair.polygons(part, conversion)).shapes:
            foreign.setdefault(crs, []).append(near(part, crs, there, is_region))
        conversion.warn_of_unknown_shift(there[0], part.name)
    for crs, group in foreign.items():
        name = " or ".join(part.name for part in group)
        polygons = [polygon for part in group for polygon in part.shapes]
        shapes += _moved(polygons, name, crs, projection.crs) if polygons else []
    return shapes


def check_one_system(parts: list[tuple[Outline, str | None]], cure: str) -> None:
    """Refuse shapes in several systems, where there is no plane to bring them into."""
    named = [(part.name, crs) for part, crs in parts if crs is not None]
    for name, crs in named[1:]:
        first = named[0][1]
        if crs != first and not system(crs, name).equals(system(first, named[0][0])):
            titles = f"{systems.title(first)} and {systems.title(crs)}"
            raise InputError(f"{name}: the shapes are in different systems, {titles}; {cure}")


def _check_plain(outline: Outline, crs: str | None, sites: Array) -> None:
    """Refuse a shape that cannot share the coordinates of sites whose system is unknown."""
    name, corners = outline.name, outline.corners
    if outline.is_geojson and crs == DEGREES:  # Programs write it where they know no better.
        crs = None
    far, small, small_sites = _is_far(corners, sites), _is_small(corners), _is_small(sites)
    in_angles = outline.is_lon_lat or (crs is not None and system(crs, name).is_geographic)
    if in_angles or (far and small and not small_sites):
        raise InputError(
            f"{name} seems to be in degrees, but the sites are in x and y; "
            "name the sites' coordinate system with --crs"
        )
    if far and small_sites and np.abs(corners).max(axis=1).min() > 10_000:
        raise InputError(f"{name} is in other coordinates than the sites")
    _check_near(name, corners, sites)
    if crs is not None and not far:
        degrees = Conversion(crs, DEGREES).forward(projections.sample(sites))
        error = projections.distortion(crs, degrees) if np.isfinite(degrees).all() else 0.0
        if error > projections.LARGE_DISTORTION:
            raise InputError(
                f"{name} is in {systems.title(crs)}, whose distances are off by up to {error:.1%} "
                "at the sites; name the sites' coordinate system with --crs, to solve in metres"
            )


def _system_of(outline: Outline, named: str | None, sites: Array, projection: Projection) -> str:
    """The system that the file names, or else the one that its numbers and the sites suggest."""
    corners, (xy_crs, lon_lat_crs) = outline.corners, unnamed_systems(projection)
    small = _is_small(corners * systems.unit_size(lon_lat_crs))
    if named is not None and (small or not (outline.is_geojson and named == DEGREES)):
        system(named, outline.name)
        return named
    if outline.is_lon_lat:
        return lon_lat_crs
    if small and (projection.degrees or _is_far(corners, projection.to_given(sites))):
        if outline.is_geojson:
            return systems.geojson_system(outline.name, corners, lon_lat_crs)
        return lon_lat_crs
    if xy_crs is None:
        raise InputError(
            f"{outline.name} is not in degrees, but the sites are; "
            "name its coordinate system with --crs"
        )
    return xy_crs


def _near_angles(outline: Outline, crs: str, sites: Array, is_region: bool) -> Outline:
    """What lies around the sites of shapes in longitude and latitude. Both are in `crs`."""
    shapely, unit = areas.load_shapely(), systems.unit_size(crs)
    systems.check_angles(outline.corners, crs, lambda _: outline.name)
    degrees = sites * unit
    lon, _ = projections.centre(degrees)
    degrees[:, 0] = lon + projections.wrapped(degrees[:, 0] - lon)
    shapes = _polygons(outline)
    low = np.maximum(degrees.min(axis=0) - _WINDOW, [lon - 175, -90])
    high = np.minimum(degrees.max(axis=0) + _WINDOW, [lon + 175, 90])
    window = shapely.box(*low / unit, *high / unit)
    copies = np.concatenate(  # One turn of the earth to each side, for the date line.
        [
            shapely.transform(shapes, lambda p, by=turn: p + np.array([by / unit, 0]))
            for turn in (0, -360, 360)
        ]
    )
    copies = copies[shapely.intersects(copies, window)]
    corners = shapely.get_coordinates(copies) if len(copies) else outline.corners
    # In degrees a swap moves a shape only a few extents away, so the test is stricter.
    _check_near(outline.name, corners, degrees / unit, 1 if len(copies) else 0, outline.corners)
    if is_region and len(copies) < len(shapes):
        raise _too_far(outline.name)
    return _clipped(outline.name, copies, window, is_region)


def _near_plane(outline: Outline, crs: str, sites: Array, is_region: bool) -> Outline:
    """The same for shapes in a projection."""
    _check_near(outline.name, outline.corners, sites)
    reach = _WINDOW * _DEGREE / systems.unit_size(crs)
    window = areas.load_shapely().box(*sites.min(axis=0) - reach, *sites.max(axis=0) + reach)
    return _clipped(outline.name, np.array(_polygons(outline)), window, is_region)


def _polygons(outline: Outline) -> list[Any]:
    """Its shapes are valid polygons by now, unless it holds the corners of a single one."""
    first = outline.shapes[0]
    return outline.shapes if areas.is_geometry(first) else areas.polygons(first, outline.name)


def _clipped(name: str, polygons: Array, window: Any, is_region: bool) -> Outline:
    shapely = areas.load_shapely()
    whole = shapely.covers(window, polygons)
    if is_region and not whole.all():
        raise _too_far(name)
    polygons[~whole] = shapely.intersection(polygons[~whole], window)
    parts = shapely.get_parts(polygons)
    return Outline(name, list(parts[shapely.area(parts) > 0]))


def _too_far(name: str) -> InputError:
    return InputError(
        f"{name} reaches more than {_WINDOW:g} degrees beyond the sites, "
        "which is too far for one projection"
    )


def _moved(polygons: list[Any], name: str, source: str, target: str) -> list[Any]:
    """The polygons in the plane `target`, with sides that are straight in `source`."""
    shapely, move = areas.load_shapely(), Conversion(source, target).forward
    parts, is_geographic = _merged(polygons), system(source).is_geographic
    if is_geographic or _bends(parts, move):
        step = _STEP * (1 if is_geographic else _DEGREE) / systems.unit_size(source)
        parts = shapely.segmentize(parts, max(step, shapely.length(parts).sum() / _CORNERS))
    parts = shapely.transform(parts, move)
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"{name} lies outside the area of the sites' projection")
    broken = ~shapely.is_valid(parts)  # Rings that touched may cross by a rounding error now.
    parts[broken] = shapely.make_valid(parts[broken], method="structure", keep_collapsed=False)
    return list(single_parts(parts)[0])


def _merged(polygons: list[Any]) -> Array:
    """Neighbours as one polygon, because moving them one by one would open gaps between them."""
    shapely, parts = areas.load_shapely(), np.array(polygons)
    first, second = shapely.STRtree(parts).query(parts, "intersects")
    meets = np.isin(np.arange(len(parts)), first[first != second])
    if not meets.any():
        return parts
    return np.concatenate(
        [parts[~meets], shapely.get_parts(shapely.disjoint_subset_union_all(parts[meets]))]
    )


def _bends(polygons: Array, move: Callable[[Array], Array]) -> bool:
    """Whether a side is no longer straight. It is tried off its middle, where an S would hide."""
    shapely = areas.load_shapely()
    corners, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    moved = move(corners)
    with np.errstate(invalid="ignore"):
        error = move((2 * corners[:-1] + corners[1:]) / 3) - (2 * moved[:-1] + moved[1:]) / 3
    return not (np.abs(error[ring[:-1] == ring[1:]]) <= STRAIGHT_SIDE).all()


def _is_small(points: Array) -> bool:
    """Whether the numbers could be degrees."""
    return bool(np.abs(points).max() <= 360)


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
