"""The plane in which places on the earth are solved."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._extras import require
from ...errors import InputError, InputWarning

DEGREES = "EPSG:4326"

_UTM_DISTORTION = 0.001
"""What UTM keeps within its zones. Beyond that a projection around the sites does better."""
_LARGE_DISTORTION = 0.005
_NEAR = 10.0
"""How many degrees outside a system's area of use a site may lie."""


@dataclass(frozen=True, eq=False)
class Projection:
    """A projected coordinate system.

    `distortion` is the largest relative error of a short distance at the sites, and `degrees`
    tells whether the sites were given as longitude and latitude.
    """

    crs: str
    name: str
    unit: str
    distortion: float
    degrees: bool
    _transformer: Any = field(repr=False)
    _is_chosen: bool = field(default=False, repr=False)
    """Whether polydc chose the system, so that no other file can be in it."""

    def to_plane(self, points: Any) -> Array:
        """Rows of longitude and latitude, or one such point, as x and y."""
        return _apply(self._transformer, points, "FORWARD")

    def to_degrees(self, points: Any) -> Array:
        """Rows of x and y, or one such point, as longitude and latitude."""
        return _apply(self._transformer, points, "INVERSE")


def system(crs: str, name: str = "--crs") -> Any:
    """pyproj's object for a name such as EPSG:25832."""
    pyproj = _pyproj()
    try:
        found = pyproj.CRS.from_user_input(int(crs) if crs.isdecimal() else crs).to_2d()
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(
            f"{name}: unknown coordinate system {crs[:60]!r}; write it like EPSG:25832"
        ) from None
    if not (found.is_projected or found.is_geographic):
        raise InputError(f"{name}: {found.name} is not a coordinate system of maps")
    return found


def convert(points: Array, source: str, target: str) -> Array:
    return _apply(_transformer(source, target), points, "FORWARD")


def check_degrees(points: Array, place: Callable[[int], str]) -> None:
    """Refuse what cannot be longitude and latitude, and say if the two look swapped."""
    wrong = (np.abs(points) > [360, 90]).any(axis=1)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    if (np.abs(points) <= [90, 360]).all():
        cure = "longitude and latitude look swapped; without headers, longitude comes first"
    else:
        cure = "projected coordinates belong in columns x and y, with --crs"
    lon, lat = points[row]
    raise InputError(f"{place(row)}: ({lon:.10g}, {lat:.10g}) is no longitude and latitude; {cure}")


def resemble_degrees(points: Array) -> bool:
    """Whether x and y have the size, the many decimals and the small spread of a district's."""
    sample = points[:1000]
    if len(sample) < 3 or (np.abs(sample) > [180, 75]).any():
        return False
    spread, decimals = np.ptp(sample, axis=0).max(), sample.round(2) != sample
    return bool(0.01 < spread < abs(sample[:, 1].mean()) / 5 and decimals.mean() > 0.8)


def for_degrees(points: Array, crs: str | None, place: Callable[[int], str]) -> Projection:
    """The projection `crs`, or else the UTM zone of these places, or one centred on them."""
    if crs is not None:
        _check_area(crs, points, points[:, ::-1], place)
        return _warned(_measured(crs, points, True))
    lon, lat = centre(points)
    zone = int((lon + 180) // 6) % 60 + 1
    projection = _measured(f"EPSG:{(32600 if lat >= 0 else 32700) + zone}", points, True)
    if not (projection.distortion <= _UTM_DISTORTION and -80 < lat < 84):
        local = f"+proj=aeqd +lon_0={lon:.3f} +lat_0={lat:.3f} +datum=WGS84 +units=m"
        projection = _measured(local, points, True)
    return _warned(replace(projection, _is_chosen=True))


def for_plane(points: Array, crs: str, place: Callable[[int], str]) -> Projection:
    """The projection that these points are in already."""
    degrees = convert(points, crs, DEGREES)
    if np.abs(points).max() <= 180 and not _in_area(crs, degrees, 1.0).any():
        raise InputError(
            f"{place(0)}: these look like degrees, not {system(crs).name}; "
            "name the columns lon and lat"
        )
    _check_area(crs, degrees, convert(_sample(points)[:, ::-1], crs, DEGREES), place)
    return _warned(_measured(crs, degrees, False))


def centre(degrees: Array) -> tuple[float, float]:
    """The middle of the places' extent, also across the date line."""
    angle = np.radians(degrees[:, 0])
    mean = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    east = wrapped(degrees[:, 0] - mean)
    lon = wrapped(mean + (east.min() + east.max()) / 2)
    return float(lon), float(degrees[:, 1].min() + degrees[:, 1].max()) / 2


def wrapped(longitude: Any) -> Any:
    return (longitude + 180) % 360 - 180


def _check_area(crs: str, degrees: Array, swapped: Array, place: Callable[[int], str]) -> None:
    inside = _in_area(crs, degrees, _NEAR)
    if not inside.all():
        row = int(inside.argmin())
        swap = not inside.any() and _in_area(crs, swapped, _NEAR).all()
        cure = "the two coordinates look swapped" if swap else "check the row and --crs"
        raise InputError(f"{place(row)}: lies far outside the area of {system(crs).name}; {cure}")


def _in_area(crs: str, degrees: Array, margin: float) -> Array:
    finite = np.isfinite(degrees[:, 0]) & np.isfinite(degrees[:, 1])
    area = system(crs).area_of_use
    if area is None:
        return finite
    lon, lat = np.where(finite, degrees.T, 0.0)
    width = area.east - area.west + (360 if area.east < area.west else 0)
    along = (lon - area.west + margin) % 360 <= width + 2 * margin
    return finite & along & (area.south - margin <= lat) & (lat <= area.north + margin)


def _measured(crs: str, degrees: Array, given_in_degrees: bool) -> Projection:
    """Tissot's indicatrix gives the largest and the least scale at each place."""
    found, transformer = system(crs), _transformer(DEGREES, crs)
    lon, lat = _sample(degrees).T
    lat = np.clip(lat, -89.999, 89.999)
    geod, step = _pyproj().Geod(ellps="WGS84"), np.full(len(lon), 10.0)
    axis = found.axis_info[0]
    with np.errstate(all="ignore"):
        here = _apply(transformer, np.column_stack([lon, lat]), "FORWARD")
        moved = [np.column_stack(geod.fwd(lon, lat, 0 * step + way, step)[:2]) for way in (0, 90)]
        jacobian = np.stack([_apply(transformer, end, "FORWARD") - here for end in moved], axis=2)
    distortion = np.inf
    if np.isfinite(jacobian).all():
        scales = np.linalg.svd(jacobian, compute_uv=False) * axis.unit_conversion_factor / step[0]
        distortion = np.abs(scales - 1).max()
    name = found.name
    if name == "unknown":
        name = found.coordinate_operation.method_name if found.coordinate_operation else crs
    unit = {"metre": "m", "kilometre": "km", "foot": "ft"}.get(axis.unit_name, axis.unit_name)
    return Projection(crs, name, unit, float(distortion), given_in_degrees, transformer)


def _warned(projection: Projection) -> Projection:
    if not projection.distortion <= _LARGE_DISTORTION:
        warnings.warn(
            f"the extent is too large for {projection.name}: distances in that plane are off by "
            f"up to {projection.distortion:.1%}, so the best site on the earth may differ",
            InputWarning,
            stacklevel=4,
        )
    return projection


def _sample(points: Array) -> Array:
    """The outermost points in eight directions, and an even share of the others."""
    along = points @ np.array([[1, 0, 1, 1], [0, 1, 1, -1]])
    outer = np.concatenate([along.argmin(axis=0), along.argmax(axis=0)])
    return np.vstack([points[outer], points[:: len(points) // 1000 + 1]])


def _pyproj() -> Any:
    pyproj = require("pyproj", "geo", "A map projection")
    pyproj.network.set_network_enabled(False)  # An answer must not depend on a download.
    return pyproj


def _transformer(source: str, target: str) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.Transformer.from_crs(system(source), system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"coordinates in {source} cannot be converted to {target}") from None


def _apply(transformer: Any, points: Any, direction: str) -> Array:
    given = np.asarray(points, dtype=float)
    x, y = given.reshape(-1, 2).T
    pair = (x.tolist(), y.tolist()) if len(x) == 1 else (x, y)
    return np.column_stack(transformer.transform(*pair, direction=direction)).reshape(given.shape)
