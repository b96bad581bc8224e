"""The plane in which places on the earth are solved."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...numerics.places import UTM_DISTORTION
from . import systems
from .systems import DEGREES, Conversion, system

LARGE_DISTORTION = 0.005
"""A plane that is less true than this at the sites gives way to a truer one."""
_NEAR = 10.0
"""How many degrees outside a system's area of use a site may lie."""


@dataclass(frozen=True, eq=False)
class Projection:
    """The projected coordinate system in which a problem is solved.

    `distortion` is the largest relative error of a short distance at the sites. `given_crs` is the
    system that the sites were given in, and `degrees` tells whether that has longitude and
    latitude.
    """

    crs: str
    name: str
    unit: str
    distortion: float
    degrees: bool
    given_crs: str
    _from_degrees: Conversion = field(repr=False)
    _from_given: Conversion = field(repr=False)
    _xy_crs: str | None = field(default=None, repr=False)
    """The system of x and y in a file that names none, if the user has told."""
    _lon_lat_crs: str = field(default=DEGREES, repr=False)
    """The same for longitude and latitude."""

    def to_plane(self, points: Any) -> Array:
        """Rows of longitude and latitude in WGS 84, or one such point, as x and y."""
        return self._from_degrees.forward(points)

    def to_degrees(self, points: Any) -> Array:
        """Rows of x and y, or one such point, as longitude and latitude in WGS 84."""
        return self._from_degrees.inverse(points)

    def from_given(self, points: Any) -> Array:
        """Rows in the system that the sites were given in, or one such point, as x and y."""
        return self._from_given.forward(points)

    def to_given(self, points: Any) -> Array:
        """Rows of x and y, or one such point, in the system that the sites were given in."""
        return self._from_given.inverse(points)


def resemble_degrees(points: Array) -> bool:
    """Whether x and y have the size, the many decimals and the small spread of a district's."""
    sample = points[:1000]
    if len(sample) < 3 or (np.abs(sample) > [180, 75]).any():
        return False
    spread, decimals = np.ptp(sample, axis=0).max(), sample.round(2) != sample
    return bool(0.01 < spread < abs(sample[:, 1].mean()) / 5 and decimals.mean() > 0.8)


def unnamed_systems(projection: Projection) -> tuple[str | None, str]:
    """The systems of x and y, and of longitude and latitude, in a file that names none."""
    return projection._xy_crs, projection._lon_lat_crs


def true_plane(degrees: Array, wanted: str | None, given: str) -> Projection:
    """A plane of true metres at these places: `wanted` if it is one, or else one around them."""
    crs = _around(degrees) if wanted is None else _instead_of(wanted, degrees)
    name, error = systems.title(crs), distortion(crs, degrees)
    if not error <= LARGE_DISTORTION:
        _warn(
            f"the extent is too large for {name}: distances in that plane are off by "
            f"up to {error:.1%}, so the best site on the earth may differ"
        )
    conversions = Conversion(DEGREES, crs), Conversion(given, crs)
    return Projection(crs, name, "m", error, system(given).is_geographic, given, *conversions)


def _around(degrees: Array) -> str:
    """The UTM zone of these places, or a projection centred on them."""
    lon, lat = centre(degrees)
    zone = int((lon + 180) // 6) % 60 + 1
    utm = f"EPSG:{(32600 if lat >= 0 else 32700) + zone}"
    if distortion(utm, degrees) <= UTM_DISTORTION and -80 < lat < 84:
        return utm
    return f"+proj=aeqd +lon_0={lon:.3f} +lat_0={lat:.3f} +datum=WGS84 +units=m"


def _instead_of(wanted: str, degrees: Array) -> str:
    name, error = systems.title(wanted), distortion(wanted, degrees)
    if not error <= LARGE_DISTORTION and distortion(local := _around(degrees), degrees) < error:
        _warn(
            f"distances in {name} are off by up to {error:.1%} at the sites, so the problem is "
            f"solved in {systems.title(local)}; all distances are in true metres"
        )
        return local
    if systems.unit_size(wanted) != 1:
        _warn(
            f"the unit of {name} is the {system(wanted).axis_info[0].unit_name}, but the problem "
            "is solved in metres; so are all distances, also those to keep away"
        )
        return systems.in_metres(wanted)
    return wanted


def centre(degrees: Array) -> tuple[float, float]:
    """The middle of the places' extent, also across the date line."""
    angle = np.radians(degrees[:, 0])
    mean = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    east = wrapped(degrees[:, 0] - mean)
    lon = wrapped(mean + (east.min() + east.max()) / 2)
    return float(lon), float(degrees[:, 1].min() + degrees[:, 1].max()) / 2


def wrapped(longitude: Any) -> Any:
    return (longitude + 180) % 360 - 180


def check_area(crs: str, degrees: Array, swapped: Array, place: Callable[[int], str]) -> None:
    """Refuse places far from where `crs` is used. `swapped` has them with their axes exchanged."""
    inside = in_area(crs, degrees, _NEAR)
    if not inside.all():
        row = int(inside.argmin())
        swap = not inside.any() and in_area(crs, swapped, _NEAR).all()
        cure = "the two coordinates look swapped" if swap else "check the row and --crs"
        raise InputError(f"{place(row)}: lies far outside the area of {system(crs).name}; {cure}")


def in_area(crs: str, degrees: Array, margin: float) -> Array:
    finite = np.isfinite(degrees[:, 0]) & np.isfinite(degrees[:, 1])
    area = system(crs).area_of_use
    if area is None:
        return finite
    lon, lat = np.where(finite, degrees.T, 0.0)
    width = area.east - area.west + (360 if area.east < area.west else 0)
    along = (lon - area.west + margin) % 360 <= width + 2 * margin
    return finite & along & (area.south - margin <= lat) & (lat <= area.north + margin)


def distortion(crs: str, degrees: Array) -> float:
    """Tissot's indicatrix gives the largest and the least scale at each place."""
    # On the system's own datum no step crosses the border between two datum shifts.
    base = system(crs).geodetic_crs
    project, to_degrees = Conversion(base.to_wkt(), crs).forward, systems.unit_size(base.to_wkt())
    lon, lat = Conversion(DEGREES, base.to_wkt()).forward(sample(degrees)).T * to_degrees
    lat = np.clip(lat, -89.999, 89.999)
    is_sphere = base.ellipsoid.inverse_flattening == 0  # A sphere only stands in for the earth.
    geod = systems.load_pyproj().Geod(ellps="WGS84") if is_sphere else base.get_geod()
    step = np.full(len(lon), 10.0)
    with np.errstate(all="ignore"):
        here = project(np.column_stack([lon, lat]) / to_degrees)
        moved = [np.column_stack(geod.fwd(lon, lat, 0 * step + way, step)[:2]) for way in (0, 90)]
        jacobian = np.stack([project(end / to_degrees) - here for end in moved], axis=2)
    if not np.isfinite(jacobian).all():
        return np.inf
    scales = np.linalg.svd(jacobian, compute_uv=False) * systems.unit_size(crs) / step[0]
    return float(np.abs(scales - 1).max())


def sample(points: Array) -> Array:
    """The outermost points in eight directions, and an even share of the others."""
    along = points @ np.array([[1, 0, 1, 1], [0, 1, 1, -1]])
    outer = np.concatenate([along.argmin(axis=0), along.argmax(axis=0)])
    return np.vstack([points[outer], points[:: len(points) // 1000 + 1]])


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
