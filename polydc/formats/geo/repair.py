"""Shapes as files have them, made fit to be solved with: repaired, widened, or dropped if far."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError, InputWarning
from ...location import areas
from ...location.borders import box_corners
from ...numerics.places import BUFFER_ROOM, DISPUTED
from .shapes import Outline, single_parts
from .systems import Conversion

_SIDES = 16
"""Of a quarter of a buffer's round end."""
_PIECES = 2000
"""A line is cut into pieces of the window's width over this, so that it bends as it should."""


@dataclass
class Repair:
    """The work on one option's shapes. `window` is a box of the plane beyond which none matters.

    GEOS can read a tangled polygon by counting the borders crossed, or as its outer ring less its
    holes. Where the two differ, the ground is left open to the facility, and kept in `disputed`.
    """

    is_region: bool
    window: Array | None = None
    buffer: float = 0.0
    is_lenient: bool = False
    """Whether nobody will test the answer against `disputed`, so that a warning must do."""
    thin: list[Any] = field(default_factory=list)
    """The lines and points, in the plane."""
    disputed: list[tuple[str, Any]] = field(default_factory=list)
    _mended: list[tuple[str, float, float]] = field(default_factory=list)

    def polygons(self, outline: Outline, conversion: Conversion | None) -> Outline:
        """The valid polygons of an outline. `conversion` leads from its system to the plane."""
        if not areas.is_geometry(outline.shapes[0]):
            return outline
        shapely, shapes = areas.load_shapely(), np.array(outline.shapes)
        with np.errstate(all="ignore"):
            is_polygon = shapely.get_dimensions(shapes) == 2
            is_sound = is_polygon & shapely.is_valid(shapes)
        if is_sound.all():
            return outline
        kept, box = list(shapes[is_sound]), self._window_in(conversion)
        rows = np.flatnonzero(~is_sound)
        if box is not None:
            rows = rows[shapely.intersects(shapely.envelope(shapes[rows]), box)]
        if len(thin := rows[~is_polygon[rows]]):
            if not self.buffer:
                cure = "a polygon is needed" if self.is_region else "add --buffer, or use polygons"
                kind = shapes[thin[0]].geom_type
                raise InputError(
                    f"{outline.place(thin[0])} is a {kind}, which has no interior; {cure}"
                )
            self.thin += list(_moved(shapes[thin], conversion, box))
        for k in rows[is_polygon[rows]]:
            kept += self._repaired(shapes[k], outline.place(k), conversion, box)
        return replace(outline, shapes=kept, places=())

    def _window_in(self, conversion: Conversion | None) -> Any:
        if self.window is None:
            return None
        shapely = areas.load_shapely()
        margin = self.buffer + 0.1 * np.ptp(self.window, axis=0).max()
        border = shapely.Polygon(box_corners(self.window[0] - margin, self.window[1] + margin))
        if conversion is None or not margin:
            return border.envelope if conversion is None else None
        points = conversion.inverse(shapely.get_coordinates(border.segmentize(border.length / 200)))
        steps = np.hypot(*np.diff(points, axis=0).T) if np.isfinite(points).all() else None
        if steps is None or steps.max() > 50 * np.median(steps):  # As across the date line.
            return None
        return shapely.box(*points.min(axis=0), *points.max(axis=0))

    def _repaired(
        self, shape: Any, place: str, conversion: Conversion | None, box: Any
    ) -> list[Any]:
        shapely = areas.load_shapely()
        with np.errstate(all="ignore"):
            one, other = (
                _area_of(shapely.make_valid(shape, method=way)) for way in ("linework", "structure")
            )
        doubt, mended = _area_of(one.symmetric_difference(other)), other
        if doubt.area > DISPUTED * other.area:
            mended = _area_of(one.union(other) if self.is_region else one.intersection(other))
            self.disputed += [(place, part) for part in _moved([doubt], conversion, box)]
        if self.buffer:  # A ring without an area still marks a line.
            self.thin += list(_moved([shape.boundary], conversion, box)) if mended.is_empty else []
        self._mended.append((place, shape.area, mended.area))
        return list(mended.geoms)

    def finished(self, polygons: list[Any]) -> list[Any]:
        """Warn of the repairs, and widen the polygons, lines and points, all now in the plane."""
        if self._mended:
            places, before, after = zip(*self._mended, strict=True)
            count, change = (
                len(places),
                (sum(after) - sum(before)) / (max(sum(before), sum(after)) or 1),
            )
            what = f"{count:,} invalid polygons were" if count > 1 else "1 invalid polygon was"
            message = (
                f"{what} repaired, which changed {'their' if count > 1 else 'its'} area by "
                f"{100 * round(change, 8) + 0.0:+.2g}% ({'the first is ' * (count > 1)}{places[0]})"
            )
            if self.disputed and self.is_lenient:
                message += (
                    f"; {self.disputed[0][0]} is ambiguous, and the doubtful part is left out"
                )
            warnings.warn(message, InputWarning, stacklevel=2)
        if not self.buffer:
            return polygons
        shapely = areas.load_shapely()
        shapes = [own if areas.is_geometry(own) else shapely.Polygon(own) for own in polygons]
        self.disputed = [(place, _widened([part], self.buffer)[0]) for place, part in self.disputed]
        return list(single_parts(_widened(shapes + self.thin, self.buffer))[0])

    def check(self, X: Array) -> None:
        """Refuse an answer with a point on ground that one reading of a polygon would close."""
        shapely = areas.load_shapely() if self.disputed else None
        for place, ground in self.disputed:
            assert shapely is not None
            # The border counts, since the ground beyond it may be closed either way.
            if (hit := shapely.dwithin(ground, shapely.points(X), DISPUTED * ground.length)).any():
                x, y = X[hit.argmax()]
                raise InputError(
                    f"{place}: the polygon overlaps itself, and the answer at ({x:.10g}, {y:.10g}) "
                    "depends on whether that part is inside it; repair it in a GIS"
                )


def _area_of(shape: Any) -> Any:
    shapely, parts = areas.load_shapely(), single_parts([shape])[0]
    return shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))


def _moved(shapes: Any, conversion: Conversion | None, box: Any) -> Array:
    """The part of the shapes within the box, in the plane."""
    shapely, shapes = areas.load_shapely(), np.array(shapes)
    if conversion is None:
        return shapes
    if box is not None:
        shapes = shapely.clip_by_rect(shapes, *box.bounds)
    shapes = shapes[~shapely.is_empty(shapes)]
    if len(shapes) and (width := np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()):
        shapes = shapely.segmentize(shapes, width / _PIECES)
    shapes = shapely.transform(shapes, conversion.forward)
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    return np.delete(shapes, owners[~np.isfinite(points).all(axis=1)])


def _widened(shapes: list[Any], distance: float) -> Array:
    """GEOS puts a round end's corners on the circle, so the radius is larger, and then tested."""
    shapely, given = areas.load_shapely(), np.array(shapes, dtype=object)
    found, rows = given.copy(), np.arange(len(given))
    radius = distance * (1 + BUFFER_ROOM) / math.cos(math.pi / 4 / _SIDES)
    while len(rows):
        found[rows] = shapely.buffer(given[rows], radius, quad_segs=_SIDES)
        borders = shapely.boundary(found[rows])
        shapely.prepare(borders)
        rows = rows[shapely.dwithin(borders, given[rows], distance) | shapely.is_empty(found[rows])]
        radius *= 1 + 20 * BUFFER_ROOM
        if radius > 2 * distance:
            raise InputError(f"--buffer {distance:g} is too small for the size of the coordinates")
    return found
