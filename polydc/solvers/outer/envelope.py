"""Many subproblems (10) at once, on one outer approximation of epi g that all of them share."""

from __future__ import annotations

import math

import numpy as np

from ... import _budget
from ..._arrays import Array, blocks
from ...cone import Cone
from ...errors import AccuracyError
from ...numerics import EPS
from ...numerics.approximations import ENVELOPE_TOLERANCE
from ...numerics.scaling import power_of_two
from ..model.unscaled import FEW
from ..search import Search
from .kelley import CuttingPlanes
from .minimisers import Minimiser, Minimisers, Subproblem

_MOST_WALLS = 300


class Envelope(Subproblem):
    """A polyhedral g with a closed form, in few variables, on a polytope.

    For each y the lowest vertex gives a bound, and the tangent of g there cuts that vertex off
    unless it is the answer. Points are (z, s): the step from the start and the height above
    the tangent there, both scaled. If rounding breaks the vertices, LPs take over.
    """

    is_batched = True

    @staticmethod
    def fits(search: Search) -> bool:
        problem = search.problem
        g, region = problem.g, problem.region
        if problem.n > FEW or not (problem.g_is_polyhedral and g.is_explicit and g.is_finite):
            return False
        low, high = region.bounds
        is_solid = len(region.frame(search.start, problem.lengths).basis) == problem.n
        return is_solid and bool(np.isfinite(high - low).all()) and len(region.walls) <= _MOST_WALLS

    def __init__(self, search: Search) -> None:
        self.search, self.problem, self.origin = search, search.problem, search.start
        problem = self.problem
        self.frame = frame = problem.region.frame(self.origin, problem.lengths)
        self.base, self.slope = problem.g.tangent(self.origin)
        ends = problem.g.values(
            self.origin + np.vstack([np.diag(frame.scale), -np.diag(frame.scale)])
        )
        self.unit = float(power_of_two(np.abs(ends - self.base).max() or abs(self.base)))
        self.tolerance = ENVELOPE_TOLERANCE + 16 * (frame.noise + EPS * abs(self.base) / self.unit)
        self.cone: Cone | None = None
        self.fallback: CuttingPlanes | None = None

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        (x,), (height,), (least,) = self.minimise_many(
            y[None], self.origin, accuracy, np.array([enough])
        )
        return Minimiser(x, height, max(0.0, height - y @ (x - self.origin) - least))

    def extreme(self, cost: Array) -> Minimiser:
        found = self.problem.region.support.minimise(cost)
        return Minimiser(found.y, 0.0, found.slack)

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Minimisers:
        if self.fallback is None:
            try:
                X, heights, leasts = self._refined(Y, accuracy, enough)
                return Minimisers(X, heights, leasts + Y @ (origin - self.origin))
            except AccuracyError:
                self.fallback = CuttingPlanes(self.search)
        return self.fallback.minimise_many(Y, origin, accuracy, enough)

    def _refined(self, Y: Array, accuracy: float, enough: Array) -> Minimisers:
        if self.cone is None:
            n, walls = self.problem.n, self.frame.normals_in(self.problem.region.walls)
            rows = np.vstack([np.eye(n + 2)[[n + 1, n]], np.insert(walls, n, 0.0, axis=1)])
            self.cone = Cone(rows, self.tolerance)
        cone, scale, box = self.cone, self.frame.scale, self.problem.region.box
        costs = np.column_stack([(self.slope - Y) * scale, np.full(len(Y), self.unit)])
        sizes = np.abs(costs).sum(axis=1)
        found = Minimisers(np.tile(self.origin, (len(Y), 1)), np.full(len(Y), self.base), 0 * sizes)
        unsettled = np.arange(len(Y))
        while len(unsettled):
            _budget.current().check_time()
            alive = cone.alive()
            alive = alive[cone.rays[alive, -1] > 0]
            if not len(alive):
                raise AccuracyError("rounding left the approximation without a vertex")
            points = cone.rays[alive, :-1] / cone.rays[alive, -1:]
            own, lowest = costs[unsettled], np.empty(len(unsettled), np.intp)
            for block in blocks(len(own), len(points)):
                lowest[block] = (own[block] @ points.T).argmin(axis=1)
            error = self.tolerance / (1 if cone.doubtful else 16) * np.abs(points).max(initial=1.0)
            leasts = self.base + (own * points[lowest]).sum(axis=1) - error * sizes[unsettled]
            found.leasts[unsettled] = leasts
            is_low = leasts < enough[unsettled]
            unsettled = unsettled[is_low]
            if not len(unsettled):
                break
            chosen, which = np.unique(lowest[is_low], return_inverse=True)
            X = self.origin + points[chosen, :-1] * scale
            X = X if box is None else np.clip(X, *box)
            heights, slopes = self.problem.g.tangents(X)
            found.points[unsettled], found.heights[unsettled] = X[which], heights[which]
            offsets = self.base - heights + ((X - self.origin) * slopes).sum(axis=1)
            cuts = np.column_stack(
                [(self.slope - slopes) * scale, 0 * heights + self.unit, offsets]
            )
            depths = -(cuts[:, :-1] * points[chosen]).sum(axis=1) - offsets
            is_deep, before = depths > accuracy / 2, cone.skeleton.cuts
            cone.cut_many(cuts[is_deep], alive[chosen[is_deep]])
            unsettled = unsettled[is_deep[which] & (cone.skeleton.cuts > before)]
        return found
