"""Coordinate systems and conversions between them, through pyproj and without the network."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._extras import require
from ...errors import InputError, InputWarning
from ...numerics.places import NO_SHIFT

DEGREES = "EPSG:4326"


class Conversion:
    """Moves points between two systems. Longitude or easting comes first in both."""

    def __init__(self, source: str, target: str) -> None:
        self._source, self._target = source, target
        self._transformer = None if source == target else _transformer(source, target)

    def forward(self, points: Any) -> Array:
        return self._apply(points, "FORWARD")

    def inverse(self, points: Any) -> Array:
        return self._apply(points, "INVERSE")

    def warn_of_unknown_shift(self, point: Array, name: str) -> None:
        """Where PROJ knows no way between two datums, it silently takes them for the same."""
        if self._transformer is None or not np.isfinite(self.forward(point)).all():
            return
        with _offline():
            try:
                operation = self._transformer.get_last_used_operation()
            except load_pyproj().exceptions.ProjError:  # There was nothing to do.
                operation = self._transformer
        if "ballpark" in operation.description.lower():
            warnings.warn(
                f"{name}: no datum shift from {title(self._source)} to {title(self._target)} is "
                "known here, so places may be off by some hundred metres",
                InputWarning,
                stacklevel=2,
            )

    def _apply(self, points: Any, direction: str) -> Array:
        given = np.array(points, dtype=float)
        if self._transformer is None:
            return given
        x, y = given.reshape(-1, 2).T
        pair = (x.tolist(), y.tolist()) if len(x) == 1 else (x, y)
        with _offline():
            moved = self._transformer.transform(*pair, direction=direction)
        return np.column_stack(moved).reshape(given.shape)


def system(crs: str, name: str = "--crs") -> Any:
    """pyproj's object for a name such as EPSG:25832."""
    try:
        found = _parsed(crs)
    except (load_pyproj().exceptions.ProjError, ValueError):
        raise InputError(
            f"{name}: unknown coordinate system {crs[:60]!r}; write it like EPSG:25832"
        ) from None
    if not (found.is_projected or found.is_geographic):
        raise InputError(f"{name}: {found.name} is not a coordinate system of maps")
    if found.is_geographic and found.axis_info[0].unit_conversion_factor == 1:
        # pyproj takes such coordinates for degrees in some conversions, and not in others.
        raise InputError(f"{name}: {found.name} is in radians; convert the coordinates to degrees")
    return found


def title(crs: str) -> str:
    found = system(crs)
    if found.name != "unknown":
        return str(found.name)
    return str(found.coordinate_operation.method_name) if found.coordinate_operation else crs[:60]


def unit_size(crs: str) -> float:
    """The system's unit, in metres or in degrees."""
    found = system(crs)
    size = found.axis_info[0].unit_conversion_factor
    return round(math.degrees(size), 12) if found.is_geographic else float(size)


def in_metres(crs: str) -> str:
    """The same projection with the metre as its unit, as WKT."""
    definition = system(crs).to_json_dict()
    projected = definition.get("source_crs", definition)  # It may be bound to a datum shift.
    for part in projected, projected["coordinate_system"]:
        part.pop("id", None)
        part.pop("ids", None)
    projected["name"] = f"{title(crs)}, in metres"
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return str(load_pyproj().CRS.from_json_dict(definition).to_wkt())


def differs_from_wgs84(crs: str, points: Array) -> bool:
    """Whether these longitudes and latitudes mean other places in `crs`. In ETRS89 they do not."""
    with np.errstate(invalid="ignore"):
        shift = (Conversion(crs, DEGREES).forward(points) - points + 180) % 360 - 180
    return not (np.abs(shift) < NO_SHIFT).all()


def check_angles(points: Array, crs: str, place: Callable[[int], str]) -> None:
    """Refuse what cannot be longitude and latitude, and say if the two look swapped."""
    degrees = np.abs(points) * unit_size(crs)
    wrong = (degrees > [360, 90]).any(axis=1)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    if (degrees <= [90, 360]).all():
        cure = "longitude and latitude look swapped; without headers, longitude comes first"
    else:
        cure = "projected coordinates belong in columns x and y, with --crs"
    lon, lat = points[row]
    raise InputError(f"{place(row)}: ({lon:.10g}, {lat:.10g}) is no longitude and latitude; {cure}")


def geojson_system(name: str, points: Array, others: str) -> str:
    """The system of GeoJSON that names none, beside sites whose angles are in `others`."""
    if differs_from_wgs84(others, points[:1]):
        warnings.warn(
            f"{name} names no crs, so it is read as WGS 84, like all such GeoJSON, "
            f"and not as {title(others)}",
            InputWarning,
            stacklevel=2,
        )
    return DEGREES


def load_pyproj() -> Any:
    return require("pyproj", "geo", "A map projection")


@lru_cache(maxsize=64)
def _parsed(crs: str) -> Any:
    return load_pyproj().CRS.from_user_input(int(crs) if crs.isdecimal() else crs).to_2d()


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Any:
    pyproj = load_pyproj()
    try:
        with _offline():
            return pyproj.Transformer.from_crs(system(source), system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"coordinates in {title(source)} cannot be converted to {title(target)}"
        ) from None


@contextmanager
def _offline() -> Iterator[None]:
    """An answer must not depend on a download, but pyproj has only one switch for all its users."""
    network = load_pyproj().network
    if not network.is_network_enabled():
        yield
        return
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(True)
