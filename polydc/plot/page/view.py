"""The page's own coordinates: Web Mercator where the earth is known, so that tiles fit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._arrays import Array
from ...formats.geo.projection import Projection
from ...location import areas
from ...location.borders import box_corners
from ...location.obstacles import box_of
from ...location.problem import Location

_RADIUS = 6378137.0
_POLAR = 84.0
_MOST_CORNERS = 150_000
"""Polygons with more are simplified for the picture."""
_SURFACE_WORK = 40_000_000
_BANDS = 12


class View:
    """`box` is the first window, given in the plane."""

    def __init__(self, projection: Projection | None, window: Array) -> None:
        self._projection, self.window = None, window
        if projection is not None:
            degrees = projection.to_degrees(np.vstack([window.mean(axis=0), box_corners(*window)]))
            if np.abs(degrees[:, 1]).max() < _POLAR:
                self._projection, self._middle = projection, degrees[0, 0]
        self.box = box_of(self.of(box_corners(*window)))
        self.note = ""

    @property
    def has_tiles(self) -> bool:
        return self._projection is not None

    def of(self, X: Any) -> Array:
        X = np.reshape(X, (-1, 2))
        if self._projection is None or not len(X):
            return np.asarray(X, dtype=float)
        lon, lat = self._projection.to_degrees(X).T
        with np.errstate(invalid="ignore"):
            lon = self._middle + (lon - self._middle + 180) % 360 - 180
            north = np.arcsinh(np.tan(np.radians(np.clip(lat, -89, 89))))
        return _RADIUS * np.column_stack([np.radians(lon), north])

    def back(self, V: Array) -> Array:
        if self._projection is None:
            return V
        angles = np.column_stack([V[:, 0] / _RADIUS, np.arctan(np.sinh(V[:, 1] / _RADIUS))])
        return self._projection.to_plane(np.degrees(angles))

    def stretch(self, V: Array) -> Array:
        """How much longer a length appears at these points of the view."""
        return np.cosh(V[:, 1] / _RADIUS) if self.has_tiles else np.ones(len(V))

    def polygons(self, shapes: Any) -> tuple[Array, list[list[Array]]]:
        """Those without holes as one path with NaN between them, and the rings of the others."""
        shapely, shapes = areas.load_shapely(), np.array(shapes, dtype=object)
        wide = 3 * self.window - 2 * self.window[::-1]
        shapes = shapes[shapely.intersects(shapely.envelope(shapes), shapely.box(*wide.ravel()))]
        if shapely.get_num_coordinates(shapes).sum() > _MOST_CORNERS:
            shapes = self._simplified(shapes)
        else:  # Long sides bend in the view.
            shapes = shapely.segmentize(
                shapes, max(np.ptp(wide[:, 0]) / 100, shapely.length(shapes).sum() / _MOST_CORNERS)
            )
        shapes = shapely.transform(shapes, self.of)
        has_holes = shapely.get_num_interior_rings(shapes) > 0
        points, owners = shapely.get_coordinates(shapes[~has_holes], return_index=True)
        path = np.insert(points, np.flatnonzero(np.diff(owners)) + 1, np.nan, axis=0)
        return path, [areas.rings(shape) for shape in shapes[has_holes]]

    def _simplified(self, shapes: Array) -> Array:
        shapely, tolerance = areas.load_shapely(), np.ptp(self.window[:, 0]) / 8000
        for _ in range(6):
            tolerance *= 2
            rough = shapely.simplify(shapes, tolerance, preserve_topology=False)
            if shapely.get_num_coordinates(rough).sum() <= _MOST_CORNERS:
                break
        rough = np.where(shapely.is_empty(rough), shapely.envelope(shapes), rough)
        self.note = "The borders are drawn simplified; the search used them in full."
        return np.asarray(shapely.get_parts(rough))

    def surface(self, location: Location) -> Array | None:
        """Bands of the objective over `box`, from 0 for the best. They crowd where it is low."""
        side = int(np.clip(math.sqrt(_SURFACE_WORK / len(location.points)), 24, 240))
        x, y = np.meshgrid(*np.linspace(self.box[0], self.box[1], side).T)
        X = self.back(np.column_stack([x.ravel(), y.ravel()]))
        if not np.isfinite(X).all():
            return None
        values = -location.repulsions(X)
        if not location.plan.is_maximin:
            values += location.attractions(X)
        values = np.minimum(values, values[np.isfinite(values)].max(initial=0.0)).reshape(x.shape)
        if not np.ptp(values):
            return None
        steps = np.linspace(0, side - 1, 720)
        for _ in range(2):
            values = np.array([np.interp(steps, np.arange(side), row) for row in values]).T
        levels = np.quantile(values[::4, ::4], np.linspace(0, 1, _BANDS + 1)[1:-1] ** 2)
        return np.asarray(levels.searchsorted(values), dtype=np.uint8)
