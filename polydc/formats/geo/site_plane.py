"""The sites of some tables, from their own coordinate systems into one plane."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ..tables import Table
from . import projection as projections
from . import systems
from .projection import Projection
from .systems import DEGREES, Conversion, system


@dataclass(frozen=True)
class _Group:
    """Those rows of a table that share a coordinate system."""

    table: Table
    rows: Array
    points: Array
    crs: str | None

    def place(self, k: int) -> str:
        return self.table.place(int(self.rows[k]))


def unit_length(table: Table, tables: list[Table], crs: str | None) -> float | None:
    """The metres in a unit of the table's x and y, if they are in a known projection."""
    own = _first(None, [table], "is_projected") or _first(crs, tables, "is_projected")
    return systems.unit_size(own) if own and "x" in table.columns else None


def _first(crs: str | None, tables: list[Table], kind: str) -> str | None:
    """`crs` if it is of this kind, or else the first such system that the tables name."""
    named = [(crs, "--crs")] if crs is not None else []
    for table in tables:
        named += [(own, table.name) for own in dict.fromkeys((table.systems or {}).values())]
    return next((own for own, name in named if getattr(system(own, name), kind)), None)


def into_one_plane(
    tables: list[Table], points: Array, crs: str | None
) -> tuple[Array, Projection | None]:
    """`points`, which holds one table's rows after the other's, in a plane of true metres."""
    blocks = np.split(points, np.cumsum([len(table.lines) for table in tables[:-1]]))
    xy_crs = _first(crs, tables, "is_projected")
    lon_lat_crs = _first(crs, tables[:1], "is_geographic") or DEGREES
    groups = [
        group
        for k, table in enumerate(tables)
        for group in _groups(table, blocks[k], crs, lon_lat_crs, is_first=k == 0)
    ]
    named = [group.crs for group in groups if group.crs is not None]
    if not named:
        if projections.resemble_degrees(blocks[0]):
            warnings.warn(
                f"{tables[0].name}: x and y look like degrees; if they are, add --crs EPSG:4326",
                InputWarning,
                stacklevel=3,
            )
        return points, None
    if xy_crs is None and len(named) < len(groups):
        raise InputError(
            f"{' and '.join(table.name for table in tables)} are in different coordinates; "
            "name the system of x and y with --crs"
        )
    sources = [str(group.crs or xy_crs) for group in groups]
    degrees = [_in_degrees(group, own, xy_crs) for group, own in zip(groups, sources, strict=True)]
    given = sources[0]
    if not all(system(own).is_geographic for own in sources):
        given = str(xy_crs)
    elif not systems.differs_from_wgs84(given, projections.sample(groups[0].points)):
        given = DEGREES
    projection = projections.true_plane(np.vstack(degrees), xy_crs, given)
    for group, own in zip(groups, sources, strict=True):
        conversion = Conversion(own, projection.crs)
        conversion.warn_of_unknown_shift(group.points[0], group.table.name)
        block = next(b for b, table in zip(blocks, tables, strict=True) if table is group.table)
        block[group.rows] = conversion.forward(group.points)
    return np.vstack(blocks), replace(projection, _xy_crs=xy_crs, _lon_lat_crs=lon_lat_crs)


def _groups(
    table: Table, points: Array, crs: str | None, lon_lat_crs: str, is_first: bool
) -> list[_Group]:
    """The rows by the system that their file names, or else by what `crs` and the headers say."""
    by_name: dict[str | None, list[int]] = {}
    for row, line in enumerate(table.lines if table.systems else ()):
        by_name.setdefault((table.systems or {}).get(int(line)), []).append(row)
    chosen = {own: np.array(rows) for own, rows in by_name.items()}
    groups = []
    for own, rows in (chosen or {None: np.arange(len(points))}).items():
        if own is not None:
            system(own, table.place(int(rows[0])))
        elif "lon" in table.columns or (table.systems and np.abs(points[rows]).max() <= 360):
            own = lon_lat_crs
            if table.systems is not None and not (is_first and own == crs):
                own = systems.geojson_system(table.name, points[rows], own)
        else:
            own = crs
        groups.append(_Group(table, rows, points[rows], own))
    return groups


def _in_degrees(group: _Group, crs: str, xy_crs: str | None) -> Array:
    """The group's places in WGS 84, unless they cannot be in `crs`, or are far from `xy_crs`."""
    points, convert = group.points, Conversion(crs, DEGREES).forward
    is_geographic = system(crs).is_geographic
    if is_geographic:
        systems.check_angles(points, crs, group.place)
        _check_angle_marks(group.table, crs)
    degrees, swapped = convert(points), convert(projections.sample(points)[:, ::-1])
    if not is_geographic and (
        np.abs(points).max() <= 180 and not projections.in_area(crs, degrees, 1.0).any()
    ):
        raise InputError(
            f"{group.place(0)}: these look like degrees, not {system(crs).name}; "
            "name the columns lon and lat"
        )
    if not is_geographic or systems.differs_from_wgs84(crs, projections.sample(points)):
        projections.check_area(crs, degrees, swapped, group.place)
    if xy_crs not in (None, crs):
        projections.check_area(str(xy_crs), degrees, swapped, group.place)
    return degrees


def _check_angle_marks(table: Table, crs: str) -> None:
    """Cells that say they are degrees must not be read as grads."""
    if "lon" not in table.columns or systems.unit_size(crs) == 1:
        return
    k = table.columns["lon"]
    if any(mark in str(row[k : k + 1]) for row in table.sample for mark in "°º"):
        raise InputError(
            f"{table.name}: the column {table.header[k]!r} is in degrees, but the unit of "
            f"{systems.title(crs)} is the {system(crs).axis_info[0].unit_name}; check --crs"
        )
