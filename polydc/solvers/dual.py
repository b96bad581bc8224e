"""Algorithm 21, pruned: outer approximation of epi h*.

By Toland and Singer, the least value of g - h is that of h* - g*. At a vertex (y, s) the
subproblem (10) gives g*(y) and a point x, and Young's inequality at x is the cut.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays import EPS, Array, power_of_two
from . import pruned
from .answer import Answer
from .existence import TIE, check_direction, rates
from .reduction import Reduction
from .search import Search
from .subproblem import subproblem
from .supporting import solve_convex


def solve(search: Search) -> None:
    if len(search.problem.h_forms[0]):
        pruned.solve(search, Dual)
    else:
        solve_convex(search)


class Dual(pruned.Side):
    """Points (z, s): a scaled slope of the reduction's k, and a scaled height over k*'s least."""

    def __init__(self, search: Search, centre: Array, zoom: float) -> None:
        self.search, self.problem = search, search.problem
        self.oracle = subproblem(self.problem, centre, zoom)
        self.reduction = reduction = Reduction(self.problem, centre, zoom)
        self.rank, self.zoom = reduction.rank, zoom
        lengths = reduction.lengths
        self.steps = np.vstack([np.diag(lengths), -np.diag(lengths)])
        self.limits = reduction.k._recession(self.steps).reshape(2, -1) / lengths
        """The largest slope of k along each axis, forwards and backwards."""
        spread = self.limits.sum(axis=0)
        if not np.isfinite(spread).all():
            rises = reduction.k._values(self.steps).reshape(2, -1) - reduction.base
            spread = np.where(np.isfinite(spread), spread, rises.sum(axis=0) / lengths)
        self.size, variation = search.variation(centre, self.problem.lengths * zoom)
        bend = float(np.where(np.isfinite(spread), spread * lengths, 0.0).max())
        self.unit = float(power_of_two(max(variation, bend) or self.size))
        is_wide = np.isfinite(spread) & (spread * lengths > 1e-9 * self.unit)
        self.scale = power_of_two(np.where(is_wide, spread, self.unit / lengths))
        self.noise = EPS * float((np.abs(reduction.P) @ np.abs(centre) / lengths).max())
        self.is_polyhedral = self.problem.h_is_polyhedral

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

    def _young(self, x: Array) -> Array:
        reduction = self.reduction
        w = reduction.image(x)
        rise = reduction.k._values(w[None])[0] - reduction.base
        error = 4 * EPS * (abs(rise) + np.abs(w) @ (np.abs(reduction.slope) + self.scale))
        gap = rise - reduction.slope @ w + (error if error > 3e-14 * self.unit else 0.0)
        return np.concatenate([-w * self.scale, [self.unit, gap]])

    def _solve(self, point: Array) -> tuple[Answer, float]:
        search, reduction = self.search, self.reduction
        y = reduction.full_slope(reduction.slope + point[:-1] * self.scale)
        height = self.unit * point[-1] - reduction.base
        # A vertex that is proven to lie well above the best value needs no exact score.
        enough = search.value + 1e-9 * self.unit * np.abs(point).max(initial=1.0) - height
        enough += y @ (self.problem.start - reduction.centre)
        answer = self.oracle.minimise(y, search.allowance / 4, enough)
        score = height + answer.least(y, reduction.centre)
        if answer.ray is None and score < search.value:
            search.offer(answer.x[None], np.array([answer.height - reduction.h(answer.x)]))
        return answer, score

    def scores(self, points: Array) -> Array:
        scores = np.empty(len(points))
        for i, point in enumerate(points):
            if not i % 64:
                self.search.budget.check_time()
            scores[i] = self._solve(point)[1]
        return scores

    def cuts(self, points: Array) -> Array:
        answers = [self._solve(point)[0] for point in points]
        return np.array(
            [self._young(a.x) if a.ray is None else self._block(a.ray) for a in answers]
        )

    def _block(self, ray: Array) -> Array:
        """The cut for a feasible direction, or the proof that h outgrows g along it."""
        reduction = self.reduction
        check_direction(self.search, ray, self.unit / self.zoom)
        d = reduction.P @ (ray / np.abs(ray / self.problem.lengths).max())
        return self._wall(d, rates(self.search, reduction.k, np.zeros(self.rank), d[None])[0])

    def direction_cut(self, direction: Array) -> Array | None:
        length = np.abs(direction[:-1]).max()
        if length <= 1e-14:
            return None
        row = (direction[:-1] / length * self.scale) @ self.reduction.P
        rise = self.unit * direction[-1] / length
        answer = self.oracle.extreme(-row)
        needed = -answer.least(row, self.reduction.centre)
        if needed < math.inf and rise >= needed - TIE * (self.unit + abs(rise)):
            return None
        return self._young(answer.x) if answer.ray is None else self._block(answer.ray)
