"""A location problem with its arguments checked, in coordinates around the sites."""

from __future__ import annotations

import os
from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..functions.polyhedral import Polyhedral
from ..numerics import EPS, HUGE
from ..numerics.places import PROBE
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron, definition_of, polyhedron_of
from ..solvers.model.region import Region
from . import areas
from .borders import Walls, box_corners
from .curves import CurvedArea, obstacle_of
from .hull import hull, hull_corners, polygon
from .objective import Objective
from .obstacles import EVERYWHERE, box_of
from .plan import Plan
from .seams import Union
from .sites import Sites

REGIONS = ("hull", "box", "plane")
_PAPERS = Plan()


class Place(NamedTuple):
    name: str
    role: str
    point: Array
    distance: float


class Location(Objective):
    """The arguments of `locate`. `repulsion` multiplies the repelling weights.

    `g`, `h` and `domains` take x - origin, which saves digits on a map; all else takes x.
    """

    def __init__(
        self,
        attract: Sites | None,
        repel: Sites | None,
        region: Any = "hull",
        forbidden: Any = (),
        keep_away: Any = 0.0,
        repulsion: float = 1.0,
        plan: Plan = _PAPERS,
    ) -> None:
        self.attract, self.repel = _checked(attract, "attract"), _checked(repel, "repel")
        groups = [sites.points for sites in (self.attract, self.repel) if sites is not None]
        if not groups:
            raise InputError("attract and repel are both empty, but at least one site is needed")
        self.n = groups[0].shape[1]
        if groups[-1].shape[1] != self.n:
            raise InputError(f"attract lies in R^{self.n}, but repel in R^{groups[-1].shape[1]}")
        self.plan = plan.checked(self.attract, self.repel, self.n)
        if self.plan.candidates is not None:
            groups.append(self.plan.candidates.points)
        self.points = np.vstack(groups)
        """The sites and the candidates, around which a named region lies."""
        self.extent = np.array([[pick(c) for c in self.points.T] for pick in (np.min, np.max)])
        self.origin = _central(*self.extent)
        self.repulsion = repulsion
        self.parts: list[Any] = []
        """The region's Shapely polygons, unless it is convex."""
        self.region = self._checked_region(region)
        self.polygons: list[Any] = []
        self.curves: list[CurvedArea] = []
        self._forbid_all(_listed(forbidden))
        self.keep_away = 0.0 if keep_away is None else keep_away
        self.centres, self.radii = self._discs(self.keep_away)

    def apart_from(self, x: Array, spacing: float) -> Location:
        """The same problem, with a further disc closed. It comes after those of `keep_away`."""
        other = copy(self)
        other.centres, other.radii = np.vstack([self.centres, x]), np.append(self.radii, spacing)
        return other

    def _checked_region(self, region: Any) -> str | Polyhedron | Array:
        """A name, a polyhedron or corners: the region itself if it is convex, or else its box."""
        if isinstance(region, str):
            return arrays.choice(region, "region", REGIONS)
        if isinstance(region, Polyhedron):
            return checked_polyhedron(region, "region", self.n)
        self._need_plane("a polygon as region")
        if not (shapes := _listed(region)):
            raise InputError(f"region must be a shape or one of {', '.join(REGIONS)}, not {region}")
        is_ring = len(shapes) == 1 and not areas.is_geometry(shapes[0])
        if is_ring and areas.is_convex(ring := areas.ring(shapes[0], "region")):
            return ring
        for k, shape in enumerate(shapes):
            self.parts += areas.polygons(shape, f"region[{k}]" if len(shapes) > 1 else "region")
        if not self.parts:
            return Polyhedron.box([1, 1], [0, 0])
        rings = [ring for part in self.parts for ring in areas.rings(part)]
        if len(rings) == 1 and areas.is_convex(areas.ring(rings[0], "region")):
            self.parts = []
            return rings[0]
        return Polyhedron.box(*box_of(np.vstack(rings)))

    def _forbid_all(self, forbidden: list[Any]) -> None:
        if forbidden:
            self._need_plane("forbidden")
        if forbidden and not isinstance(forbidden[0], CurvedArea):
            self.polygons = areas.many_polygons(forbidden) or []
        if len(self.polygons) < len(forbidden):
            self.polygons = []
            for k, area in enumerate(forbidden):
                self._forbid(area, f"forbidden[{k}]")

    def _forbid(self, area: Any, name: str) -> None:
        if isinstance(area, CurvedArea):
            self.curves.append(area)
        elif isinstance(area, Polyhedron):
            shape = checked_polyhedron(area, name, 2).generators()
            if len(shape.directions) + len(shape.lines):
                raise InputError(f"{name} is unbounded; cut it off beyond the region")
            if len(shape.vertices) > 2:
                self.polygons += areas.polygons(hull_corners(shape.vertices), name)
        elif isinstance(area, str | os.PathLike):
            raise InputError(f"{name} must be a shape, not text; read_shapes reads a file")
        else:
            self.polygons += areas.polygons(area, name)

    def _discs(self, keep_away: Any) -> tuple[Array, Array]:
        centres = np.zeros((0, self.n)) if self.repel is None else self.repel.points
        radii = arrays.vector(keep_away, "keep_away", len(centres) if np.ndim(keep_away) else 1)
        if (radii < 0).any():
            raise InputError(f"keep_away holds {radii.min():g}, but must not be negative")
        if not radii.any():
            return centres[:0], radii[:0]
        radii = np.broadcast_to(radii, len(centres))
        return centres[radii > 0], radii[radii > 0]

    def _need_plane(self, what: str) -> None:
        if self.n != 2:
            raise InputError(f"{what} needs sites in the plane, but these lie in R^{self.n}")

    @cached_property
    def domains(self) -> list[Polyhedron]:
        """The region, or the box around its `parts`, as none or one polyhedron."""
        region = self.region
        if isinstance(region, Polyhedron):
            if (box := definition_of(region).box) is not None:
                return [Polyhedron.box(*(np.array(box) - self.origin))]
            return [polyhedron_of(definition_of(region).rows.preimage(np.eye(self.n), self.origin))]
        if not isinstance(region, str):
            return [polygon(hull_corners(region - self.origin))]
        if region == "hull":
            return [hull(self.points - self.origin)]
        return [Polyhedron.box(*(self.extent - self.origin))] if region == "box" else []

    @cached_property
    def outline(self) -> Array | None:
        """The corners of `domains` in the plane, anticlockwise, or None if it is unbounded."""
        return self.outline_within(EVERYWHERE)

    def outline_within(self, window: Array) -> Array | None:
        """`outline` for the part in a box. Like that, the box is measured from the origin."""
        boxes = [Polyhedron.box(*window)] if np.isfinite(window).any() else []
        region = Region([*self.domains, *boxes], 2)
        if region.point is None:
            return np.zeros((0, 2))
        if region.box is not None:
            if not np.isfinite(region.box).all():
                return None
            corners = box_corners(*region.box)
        elif (corners := region.corners) is None:  # type: ignore[assignment]
            shape = region.polyhedron.generators()
            if len(shape.directions) + len(shape.lines):
                return None
            corners = shape.vertices
        return hull_corners(corners) if len(corners) else corners

    @property
    def reach_of_areas(self) -> float:
        """How far from the origin the obstacles extend, roughly."""
        points = [curve(np.arange(32) / 32) for curve in self.curves]
        if shapes := self.polygons + self.parts:
            points.append(areas.load_shapely().total_bounds(shapes).reshape(2, 2))
        points += [self.centres + sign * self.radii[:, None] for sign in (-1, 1)]
        return float(np.abs(np.vstack(points) - self.origin).max(initial=0.0))

    @property
    def surroundings(self) -> float:
        """A distance from the origin within which the best site usually lies."""
        lengths = [np.ptp(self.extent, axis=0).max() / 2, self.radii.max(initial=0.0)]
        if self.plan.fades:
            lengths.append(self.plan.reach.max(initial=0.0))
        offset = float(np.abs(self.extent.mean(axis=0) - self.origin).max())
        return offset + (float(max(lengths)) or self.reach_of_areas or 1.0)

    def allows(self, X: Array) -> Array:
        """Which of some points close together are surely allowed, with nothing for rounding.

        Outside the plane, a named region is taken to hold them, as it does every site.
        """
        return self.avoids(X) & self._in_convex_region(X)

    def _in_convex_region(self, X: Array) -> Array:
        good = np.ones(len(X), dtype=bool)
        if isinstance(self.region, Polyhedron):
            is_projection = not definition_of(self.region).rows.is_plain
            if self.n > 3 and is_projection:  # Its walls may be countless.
                return np.zeros(len(X), dtype=bool)
            walls = Region([self.region], self.n).walls
            good &= (X @ walls[:, :-1].T + walls[:, -1] >= 0).all(axis=1)
        elif self.n == 2 and (outline := self.outline) is not None:
            good &= Walls(outline).depths(X - self.origin) >= 0
        return good

    def avoids(self, X: Array) -> Array:
        """`allows`, for all but the convex region."""
        good = np.ones(len(X), dtype=bool)
        reach = self.radii + 2 * np.ptp(X, axis=0).sum() + 8 * EPS * self.radii
        close = np.linalg.norm(self.centres - X[0], axis=1) <= reach
        for centre, radius in zip(self.centres[close], self.radii[close], strict=True):
            offsets = X - centre
            good &= np.linalg.norm(offsets, axis=1) >= radius
            good &= np.hypot.reduce(np.abs(offsets), axis=1) >= radius
        if self.parts:
            good &= _in_any(self.parts, "intersects_xy", X)
        if self.polygons:
            good &= ~self._in_polygons(X)
        for curve in self.curves:
            obstacle = obstacle_of(curve, self.origin, float(np.abs(X - self.origin).max()))
            good[good] = [obstacle.allows(x) for x in X[good] - self.origin]
        return good

    @cached_property
    def union(self) -> Union:
        """Of the forbidden polygons, of which there must be some."""
        return Union(self.polygons, self.origin, float(np.ptp(self.extent, axis=0).max()))

    def _in_polygons(self, X: Array) -> Array:
        return _in_any(self.polygons, "contains_xy", X) | self.union.encloses(X - self.origin)

    def is_squeezed(self, x: Array, size: float) -> bool:
        """Whether forbidden polygons cover all of the region around x, which is on its border."""
        if not self.polygons:
            return False
        angles = np.radians(np.arange(0.5, 360))
        X = x + PROBE * size * np.column_stack([np.cos(angles), np.sin(angles)])
        inside = self._in_convex_region(X)
        if self.parts:
            inside &= _in_any(self.parts, "intersects_xy", X)
        return bool(inside.any() and not inside.all() and self._in_polygons(X[inside]).all())

    @property
    def is_convex(self) -> bool:
        return not (self.parts or self.polygons or self.curves or len(self.radii))

    @property
    def has_finite_front(self) -> bool:
        """Whether finitely many sites are best, whatever the weight of h."""
        if self.plan.candidates is not None:
            return True
        return self.is_one_difference and isinstance(self.g, Polyhedral) and not self.curves

    def nearest(self, x: Array, count: int) -> list[Place]:
        """The named sites that are nearest as the crow flies."""
        places = []
        for role, sites, rows, points in self._named:
            distances = np.sqrt(
                sum((column - at) ** 2 for column, at in zip(points, x, strict=True))
            )
            close = distances.argpartition(count)[:count] if len(rows) > count else range(len(rows))
            places += [
                Place(str(sites.names[rows[k]]), role, points[:, k], float(distances[k]))
                for k in sorted(close)
            ]
        once: dict[Any, Place] = {}
        for place in sorted(places, key=lambda place: place.distance):
            twin = once.setdefault((place.name, *place.point), place)
            if twin.role != place.role:
                once[place.name, *place.point] = place._replace(role="both")
        return list(once.values())[:count]

    @cached_property
    def _named(self) -> list[tuple[str, Any, Array, Array]]:
        named = []
        for role, sites in ("attract", self.attract), ("repel", self.repel):
            if sites is not None and sites.names is not None:
                rows = np.flatnonzero(np.fromiter(map(bool, sites.names), bool, len(sites)))
                named.append((role, sites, rows, sites.points.T.take(rows, axis=1)))
        return named


def _in_any(shapes: list[Any], test: str, X: Array) -> Array:
    """Which of some points close together pass this test of Shapely's with one of the shapes."""
    shapely = areas.load_shapely()
    low, high = shapely.bounds(shapes).reshape(-1, 2, 2).transpose(1, 0, 2)
    near = ((low <= X.max(axis=0)) & (high >= X.min(axis=0))).all(axis=1)
    return getattr(shapely, test)(np.array(shapes)[near, None], *X.T).any(axis=0)


def _checked(sites: Any, name: str) -> Sites | None:
    if sites is not None and not isinstance(sites, Sites):
        hint = (
            "read_sites makes them from a table" if hasattr(sites, "columns") else "try Sites(...)"
        )
        raise InputError(f"{name} must be Sites or None, not {type(sites).__name__}; {hint}")
    return sites or None


def _central(low: Array, high: Array) -> Array:
    """A round point amid the sites, which moves short decimals without rounding them."""
    farthest = np.abs(high).max()  # A single site in small units may still lie far from zero.
    width = (high - low).max() or (farthest / 1000 if 1 / HUGE < farthest < 0.5 else 1.0)
    step = 10.0 ** np.floor(np.log10(width))
    return np.round((low + high) / 2 / step) * step


def _listed(given: Any) -> list[Any]:
    """The areas as a list. A single one needs none."""
    if given is None:
        return []
    if areas.is_geometry(given) or isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    found = list(given)
    first = found[0] if found else None
    is_corner = (
        isinstance(first, list | tuple | np.ndarray) and len(first) and np.isscalar(first[0])
    )
    return [found] if is_corner else found
