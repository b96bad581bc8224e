"""The search in the plane: around obstacles, and out to where an unbounded region ends it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, InputError, LimitError
from ..functions.convex import Difference
from ..numerics.places import FINEST_EXIT
from ..numerics.searches import CURVED_GAP
from ..polyhedra.polyhedron import Polyhedron
from ..result import Progress, Result, Status
from ..solvers import choice
from ..solvers.judge import judged
from ..solvers.model.problem import Problem
from ..solvers.options import Options
from ..solvers.search import Infeasible, Search, Unbounded
from . import areas, cones
from .borders import Walls, box_corners
from .curves import obstacle_of
from .obstacles import ROUNDING, Discs, Obstacle, Outside, Polygons, box_of
from .planar import Pool
from .problem import Location
from .seams import Seams

_MANY_CORNERS = 2000
"""With more, it is faster to search a polygon's box, and to treat its outside as an obstacle."""
_VAST = 1000
"""A region this many times wider than the sites' surroundings is treated like an unbounded one."""
_CENTRE = np.zeros((1, 2))


def is_level_far_out(location: Location, f: Difference) -> bool:
    """Whether round gauges cancel far out, in the whole plane or in a region that stands for it."""
    if not cones.is_balanced(f):
        return False
    if not location.domains:
        return True
    outline, reach = location.outline, _VAST * np.abs(location.extent - location.origin).max()
    return outline is not None and len(outline) > 2 and Walls(outline).depths(_CENTRE)[0] > reach


class Avoiding(Search):
    """A search in the plane that takes only the points which every obstacle allows."""

    def __init__(self, location: Location, f: Difference, options: Options) -> None:
        with _budget.untimed():
            problem = Problem.of(f, location.domains)
        tol = CURVED_GAP if options.tol is None and location.curves else options.tol
        super().__init__(problem, tol, options.callback)
        self.location, self.options, self.f = location, options, f
        self.size = 0.0
        """The size of the coordinates that the best point was computed from."""
        self._accepted_gap = 0.0

    @property
    def allowance(self) -> float:
        """The obstacles belong to the problem's scale, which the objective alone does not show."""
        return max(super().allowance, self._accepted_gap)

    def explore(self) -> None:
        location, options = self.location, self.options
        outline, window = location.outline, self._surroundings()
        if outline is not None and not len(outline):
            raise Infeasible("the region is empty")
        own = "primal" if self.problem.g_is_polyhedral else "covering"
        is_small = outline is not None and np.abs(outline).max() <= _VAST * np.abs(window).max()
        is_own = options.method in ("auto", "primal", "covering") and options.prune
        if is_own and options.method != "auto":
            own = options.method  # In the plane, the two are one algorithm.
        self.method, self.route = own, "planar"
        if is_level_far_out(location, self.f) and (is_own or outline is None):
            if not is_own:
                self._stand_in()
            self._balanced(window)
            if self.is_closed:
                return
            if outline is None:
                raise AccuracyError(
                    "attraction and repulsion weigh the same, so sites ever farther out may be "
                    "better; choose a bounded region"
                )
        if is_own and self._leave_by_the_shortest_way(float(np.abs(window).max())):
            return
        if not (is_small and is_own):
            if options.method != "auto":
                self.method = options.method
            relaxed = self._convex([], options)
            self.method = relaxed.method
            self.raise_bound(relaxed.bound, relaxed.route)
            self._accept_gaps([relaxed])
            if self.is_closed:
                return
            if is_own and outline is None and relaxed.bound == -math.inf:
                # The direction that has no bound lies beyond every window too.
                if (near := location.outline_within(window)) is not None and len(near):
                    self._planar(near, -math.inf)
                raise AccuracyError("sites ever farther out may be better; choose a bounded region")
            if not is_own:
                self.note(f"{relaxed.method} found a site that is not allowed, and {own} took over")
            self.method = own
        if is_small:
            assert outline is not None
            self._planar(outline, math.inf)
        else:
            self._widening(window)
        if self.bound == math.inf:
            raise Infeasible("every point of the region is forbidden or too close to a site")

    def _stand_in(self) -> None:
        """Where the weights balance, refuse options that do not fit, or say that they gave way."""
        method, prune = self.options.method, self.options.prune
        if reason := choice.misfit(self.problem, self.options):
            advice = f"use method {self.method!r}" if prune else "leave pruning on"
            raise InputError(f"{reason}; {advice}")
        asked = method if prune else f"{method} without pruning"
        self.note(
            f"{self.method} with pruning ran in place of {asked}, which cannot bound the whole "
            "plane when attraction and repulsion weigh the same"
        )

    def _leave_by_the_shortest_way(self, size: float) -> bool:
        """Bound a single cone by its distance to the border around it, and say if that settles it.

        A whole circle may be best, and tangents would have to cover it inch by inch.
        """
        if (cone := cones.single_cone(self.f, size)) is None:
            return False
        tip, slope, spread = cone
        obstacles = self._obstacles(size)
        outline = self.location.outline_within(size * np.array([[-2.0, -2.0], [2.0, 2.0]]))
        assert outline is not None
        for obstacle in obstacles if len(outline) else []:
            if obstacle.allows(tip):
                continue
            for distance, x in obstacle.exits(tip, max(self.tol or 0.0, FINEST_EXIT) / 2):
                self.raise_bound(slope * (distance - spread - ROUNDING * size), "nearest-exit")
                value = self.f.value(x)
                if (
                    value < self.value
                    and Walls(outline).depths(x[None])[0] >= 0
                    and all(other.allows(x) for other in obstacles)
                ):
                    self.x, self.value, self.size = x, value, size
                    self.yardstick.samples = [tip]
                if self.is_closed:
                    return True
                self.tick()
        return False

    def _surroundings(self) -> Array:
        """A box around the sites, wide enough that the best site is usually in it."""
        location = self.location
        low, high = location.extent - location.origin
        margin = (
            max((high - low).max(), location.radii.max(initial=0.0)) or self.location.reach_of_areas
        )
        return np.array([low - 2 * margin, high + 2 * margin])

    def _widening(self, window: Array) -> None:
        """Search a box, and bound the rest without obstacles. Widen it until that suffices."""
        plain = replace(self.options, method="auto", prune=True)
        for _ in range(24):
            rest = []
            for axis, side in np.ndindex(2, 2):
                half = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])
                half[1 - side, axis] = window[side, axis]
                rest.append(self._convex([Polyhedron.box(*half)], plain))
            outline = self.location.outline_within(window)
            assert outline is not None
            beyond = min(result.bound for result in rest)
            if len(outline):
                self._planar(outline, beyond)
            else:
                self.raise_bound(beyond, min(rest, key=lambda result: result.bound).route)
            self._accept_gaps(rest)
            if self.is_closed or not any(r.value < self.value - self.allowance for r in rest):
                return
            window = window.mean(axis=0) + 8 * (window - window.mean(axis=0))

    def _balanced(self, window: Array) -> None:
        """Search a box, and widen it while its best point beats all that lies far out."""
        f, location = self.f, self.location
        assert location.attract is not None
        site = location.attract.points[location.attract.weights.argmax()]
        x = site - location.origin
        self.raise_bound(cones.triangle_bound(f, x), "triangle")
        if location.allows(site[None])[0]:
            self.x, self.value, self.size = x, f.value(x), np.abs(window).max()
        for radius in np.abs(window).max() * 8.0 ** np.arange(4):
            outline = location.outline_within(radius * np.array([[-1.0, -1.0], [1.0, 1.0]]))
            assert outline is not None
            self._planar(outline, cones.far_bound(f, radius))
            if self.is_closed or math.inf > self.value >= cones.far_bound(f, math.inf):
                break

    def _accept_gaps(self, results: list[Result]) -> None:
        """A gap that counted as closed without obstacles counts so for a point that is as good."""
        for result in results:
            if result.status is Status.OPTIMAL and result.bound <= self.value <= result.value:
                self._accepted_gap = max(self._accepted_gap, result.gap)

    def _convex(self, further: Sequence[Polyhedron], options: Options) -> Result:
        """Solve without obstacles, and take the answer if they allow it."""

        def tick(_: Progress) -> None:
            if not further:
                self.raise_bound(inner.bound_as_given, inner.proven_by)
            self.tick()

        domains = [*self.location.domains, *further]
        with _budget.limited():
            with _budget.untimed():
                problem = Problem.of(self.f, domains)
            inner = Search(problem, self.tol, tick)
            result = judged(inner, lambda search: choice.run(search, options))
        self.iterations += result.stats.iterations
        self.cuts += result.stats.cuts
        if (x := result.x) is not None:
            if result.ray is not None:
                x = x + 8 * (np.abs(x).max() + self.location.reach_of_areas) * result.ray
            size = max(np.abs(x).max(), np.abs(self._surroundings()).max())
            allowed = all(obstacle.allows(x) for obstacle in self._obstacles(size))
            if result.ray is not None:
                if not allowed:
                    raise AccuracyError("a forbidden area seems to have no end")
                self.route = result.route
                raise Unbounded(x, result.ray)
            if allowed and result.value < self.value:
                self.x, self.value, self.size = x, result.value, size
        if result.status is Status.STOPPED:
            raise LimitError(result.message)
        return result

    def _planar(self, polygon: Array, beyond: float) -> None:
        """Search a convex polygon. `beyond` is a bound for the rest of the region."""
        size = float(np.abs(polygon).max())
        self.yardstick.samples = list(polygon[:: len(polygon) // 8 + 1])
        obstacles = self._obstacles(size)
        if len(polygon) > _MANY_CORNERS:
            obstacles.append(Outside(areas.load_shapely().polygons([polygon]), size))
            polygon = box_corners(*box_of(polygon))
        pool = Pool(self.f, polygon, obstacles, self.value)
        cuts = self.cuts
        while True:
            if pool.x is not None:
                self.x, self.value, self.size = pool.x, pool.value, size
            self.raise_bound(min(pool.bound, beyond))
            self._accepted_gap = max(self._accepted_gap, 2 * pool.noise)
            self.cuts, self.vertices = cuts + pool.cuts, len(pool)
            if not len(pool) or self.is_closed or self.value - pool.bound <= self.allowance:
                return
            self.tick()
            self.budget.check_memory(pool.bytes)
            pool.step()
            self.iterations += 1

    def _obstacles(self, size: float) -> list[Obstacle]:
        location, origin = self.location, self.location.origin
        found: list[Obstacle] = []
        if location.parts:
            parts = areas.load_shapely().transform(location.parts, lambda X: X - origin)
            found.append(Outside(parts, size))
        if location.polygons:
            found.append(Polygons(location.union.polygons, size))
        if len(location.polygons) > 1:
            found.append(Seams(location.union, size))
        if len(location.radii):
            found.append(Discs(location.centres - origin, location.radii, size))
        return found + [obstacle_of(curve, origin, size) for curve in location.curves]
