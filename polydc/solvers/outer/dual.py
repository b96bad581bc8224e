"""Algorithm 21, pruned: outer approximation of epi h*.

By Toland and Singer, the least value of g - h is that of h* - g*. At a vertex (y, s) the
subproblem (10) gives g*(y) and a point x, and Young's inequality at x is the cut.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array, blocks
from ...functions.calculus import total
from ...functions.quadratic import Squares
from ...numerics import EPS
from ...numerics.approximations import NEGLIGIBLE_ERROR, NO_WIDTH, TIE, WELL_ABOVE
from ...numerics.cones import NO_STEP
from ...numerics.scaling import power_of_two
from ..model.reduction import Reduction
from ..search import Search
from . import pruned
from .existence import check_direction, rates
from .minimisers import Minimisers
from .subproblem import subproblem
from .supporting import solve_convex

_MOST_BOXED = 8


def solve(search: Search) -> None:
    if len(search.problem.h_forms[0]):
        search.route = "conjugate"
        pruned.solve(search, Dual)
    else:
        solve_convex(search)


class Dual(pruned.Side):
    """Points (z, s): a scaled slope of the reduction's k, and a scaled height over k*'s least."""

    def __init__(self, search: Search, centre: Array, zoom: float) -> None:
        self.search, self.problem = search, search.problem
        self.oracle = subproblem(search, centre, zoom)
        self.reduction = reduction = Reduction(self.problem, centre, zoom)
        self.rank, self.zoom = reduction.rank, zoom
        lengths = reduction.lengths
        self.steps = np.vstack([np.diag(lengths), -np.diag(lengths)])
        self.limits = reduction.k.recession(self.steps).reshape(2, -1) / lengths
        """The largest slope of k along each axis, forwards and backwards."""
        spread = self.limits.sum(axis=0)
        if self.rank <= _MOST_BOXED:
            self._box_quadratic()
        if not np.isfinite(spread).all():
            rises = reduction.k.values(self.steps).reshape(2, -1) - reduction.base
            spread = np.where(np.isfinite(spread), spread, rises.sum(axis=0) / lengths)
        self.size, variation = search.variation(centre, self.problem.lengths * zoom)
        bend = float(np.where(np.isfinite(spread), spread * lengths, 0.0).max())
        self.unit = float(power_of_two(max(variation, bend) or self.size))
        is_wide = np.isfinite(spread) & (spread * lengths > NO_WIDTH * self.unit)
        self.scale = power_of_two(np.where(is_wide, spread, self.unit / lengths))
        self.noise = EPS * float((np.abs(reduction.P) @ np.abs(centre) / lengths).max())
        self.is_polyhedral = self.problem.h_is_polyhedral
        self.batch = 8 if self.oracle.is_batched else 1

    def _box_quadratic(self) -> None:
        """Only the slopes at feasible points matter, and a quadratic's are linear in the point.

        Without these limits, rounding turns directions into vertices that lie too far to resolve.
        """
        reduction, terms = self.reduction, self.reduction.k.terms()
        quadratics = [term for term in terms if isinstance(term, Squares)]
        if len(quadratics) != 1 or self.problem.convex:
            return
        (quadratic,) = quadratics
        others = total([term for term in terms if term is not quadratic], self.rank)
        rest = others.recession(self.steps).reshape(2, -1) / reduction.lengths
        for i, row in enumerate(2 * quadratic.Q @ reduction.P):
            for side, sign in enumerate((1, -1)):
                if not np.isfinite(self.limits[side, i]):
                    rise = -self.oracle.extreme(-sign * row).least(sign * row, reduction.centre)
                    self.limits[side, i] = rest[side, i] + sign * quadratic.q[i] + 1.01 * rise

    def start(self) -> Array:
        """Young's inequality at the centre, and the box around dom k*."""
        known = np.isfinite(self.limits.ravel())
        rises = (self.limits * self.reduction.lengths).ravel()
        walls = [
            self._wall(d, rise) for d, rise in zip(self.steps[known], rises[known], strict=True)
        ]
        return np.array([np.eye(1, self.rank + 2, self.rank)[0], *walls])

    def _wall(self, d: Array, rate: float) -> Array:
        """No slope of k rises faster along d than k does in the end."""
        return np.concatenate([-d * self.scale, [0.0, rate - d @ self.reduction.slope]])

    def _young(self, X: Array) -> Array:
        reduction = self.reduction
        W = (X - reduction.centre) @ reduction.P.T
        rises = reduction.k.values(W) - reduction.base
        errors = 4 * EPS * (np.abs(rises) + np.abs(W) @ (np.abs(reduction.slope) + self.scale))
        gaps = (
            rises
            - W @ reduction.slope
            + np.where(errors > NEGLIGIBLE_ERROR * self.unit, errors, 0.0)
        )
        return np.column_stack([-W * self.scale, np.full(len(W), self.unit), gaps])

    def _slopes(self, points: Array) -> Array:
        return self.reduction.full_slope(self.reduction.slope + points[..., :-1] * self.scale)

    def _solve(self, points: Array) -> tuple[Minimisers, Array]:
        search, reduction, Y = self.search, self.reduction, self._slopes(points)
        heights = self.unit * points[:, -1] - reduction.base
        # A vertex that is proven to lie well above the best value needs no exact score.
        enough = (
            search.value
            + WELL_ABOVE * self.unit * np.abs(points).max(axis=1, initial=1.0)
            - heights
        )
        enough += Y @ (self.search.start - reduction.centre)
        found = self.oracle.minimise_many(Y, reduction.centre, search.allowance / 4, enough)
        scores = heights + found.leasts
        better = (scores < search.value) & (found.heights < math.inf)
        if better.any():
            X = found.points[better]
            search.offer(X, found.heights[better] - self.problem.h.values(X))
        return found, scores

    def scores(self, points: Array) -> Array:
        scores = np.empty(len(points))
        # An iterative solver stops sooner for each better value that it hears of.
        for block in blocks(len(points), self.problem.n if self.oracle.is_batched else 16_384):
            self.search.budget.check_time()
            scores[block] = self._solve(points[block])[1]
        return scores

    def cuts(self, points: Array) -> Array:
        found = self._solve(points)[0]
        cuts = self._young(found.points)
        for i in np.flatnonzero(found.heights == math.inf):
            ray = self.oracle.minimise(self._slopes(points[i])).ray
            if ray is not None:
                cuts[i] = self._block(ray)
        return cuts

    def _block(self, ray: Array) -> Array:
        """The cut for a feasible direction, or the proof that h outgrows g along it."""
        reduction = self.reduction
        check_direction(self.search, ray, self.unit / self.zoom)
        d = reduction.P @ (ray / np.abs(ray / self.problem.lengths).max())
        return self._wall(d, rates(self.search, reduction.k, np.zeros(self.rank), d[None])[0])

    def direction_cut(self, direction: Array) -> Array | None:
        length = np.abs(direction[:-1]).max()
        if length <= NO_STEP:
            return None
        row = (direction[:-1] / length * self.scale) @ self.reduction.P
        rise = self.unit * direction[-1] / length
        answer = self.oracle.extreme(-row)
        needed = -answer.least(row, self.reduction.centre)
        if needed < math.inf and rise >= needed - TIE * (self.unit + abs(rise)):
            if not self.problem.h_is_finite:
                self._charge_border(answer.x, (needed - rise) / (abs(needed) or self.unit))
            return None
        return self._young(answer.x[None])[0] if answer.ray is None else self._block(answer.ray)

    def _charge_border(self, x: Array, share: float) -> None:
        """The cuts stop this share of the way short of x. At the foot of a root, h gains much."""
        inner = x + (max(share, 0.0) + 64 * EPS) * (self.search.start - x)
        with np.errstate(all="ignore"):
            gain = float(np.ptp(self.problem.h.values(np.array([x, inner]))))
        self.hidden_fall = max(self.hidden_fall, gain if gain < math.inf else math.inf)
