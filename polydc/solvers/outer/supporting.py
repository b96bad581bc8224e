"""Algorithm 13, pruned, on the image of epi g in the few dimensions on which h depends.

The cut for a vertex is the supporting plane of the image whose slope is that of h there. Either
it cuts the vertex off, or the point at which it touches is as good as the vertex.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...functions.pieces import is_affine
from ...numerics import EPS
from ...numerics.approximations import NEGLIGIBLE_ERROR, NO_NORMAL, NO_WIDTH
from ...numerics.cones import NO_STEP
from ...numerics.scaling import power_of_two
from ..model.reduction import Reduction
from ..search import Search, Unbounded
from . import pruned
from .existence import check_direction, rates
from .level import keeps_up
from .minimisers import Minimiser
from .subproblem import subproblem
from .tangents import far_tangent, highest_nearby

_MOST_VERTICES, _FEW_VERTICES = 40_000, 1000


def solve(search: Search) -> None:
    if len(search.problem.h_forms[0]):
        search.route = "supports"
        pruned.solve(search, Supporting)
    else:
        solve_convex(search)


def while_small(search: Search) -> None:
    """The same, but give up once the approximation has many vertices."""
    pruned.solve(search, Supporting, _MOST_VERTICES)


def briefly(search: Search) -> None:
    pruned.solve(search, Supporting, _FEW_VERTICES)


def solve_convex(search: Search) -> None:
    """With an affine h, one subproblem is the whole problem."""
    problem, search.route = search.problem, "convex"
    for attempt in range(5):  # The accuracy that is needed depends on the value that is found.
        origin, zoom = pruned.close_up(search) if attempt > 1 else (search.start, 1.0)
        base, slope = problem.h.tangent(origin)
        answer = subproblem(search, origin, zoom).minimise(slope, search.allowance / 2)
        if answer.ray is not None:
            raise Unbounded(origin, answer.ray)
        search.iterations += 1
        search.offer(answer.x[None])
        terms = abs(base) + np.abs(slope) @ np.abs(answer.x - origin)  # A far origin cancels.
        search.raise_bound(answer.least(slope, origin) - base - 4 * EPS * float(terms))
        if search.is_closed:
            return
        search.tick()


class Supporting(pruned.Side):
    """Points (z, s): z is the scaled w of the reduction, and s the scaled height of g - linear
    above a first supporting plane. If that difference is affine in w, it needs no height."""

    def __init__(self, search: Search, centre: Array, zoom: float) -> None:
        self.search, self.problem = search, search.problem
        problem = self.problem
        self.oracle = subproblem(search, centre, zoom)
        self.reduction = reduction = Reduction(problem, centre, zoom)
        self.rank, self.zoom = reduction.rank, zoom
        self.sides = np.array(
            [[self._reach(sign * row) for row in reduction.P] for sign in (1, -1)]
        )
        widths = self.sides.sum(axis=0) / 2
        is_wide = np.isfinite(widths) & (widths > NO_WIDTH * reduction.lengths)
        self.scale = np.where(is_wide, power_of_two(widths * zoom), reduction.lengths)
        self.base, slope = problem.g.tangent(centre)
        self.tilt = slope @ reduction.L
        beyond = np.abs(slope - reduction.full_slope(self.tilt)) @ problem.lengths
        terms = (np.abs(slope) + np.abs(reduction.linear)) @ problem.lengths
        self.has_height = not is_affine(problem.g) or beyond > 16 * EPS * terms
        if self.has_height:
            self.tilt = reduction.slope
        self.size, variation = search.variation(centre, problem.lengths * zoom)
        steps = np.vstack([np.diag(self.scale), -np.diag(self.scale)])
        bends = np.abs(reduction.k.values(steps) - reduction.base)
        variation = max(variation, bends[np.isfinite(bends)].max(initial=0.0))
        self.unit = float(power_of_two(variation or self.size))
        self.noise = EPS * float((np.abs(reduction.P) @ np.abs(centre) / self.scale).max())
        self.is_polyhedral = problem.h_is_polyhedral

    def _reach(self, row: Array) -> float:
        """How far row'(x - centre) can rise on the feasible set."""
        answer = self.oracle.extreme(-row)
        if answer.ray is None:
            self.search.offer(answer.x[None])
        return -answer.least(row, self.reduction.centre)

    def start(self) -> Array:
        normals = np.vstack([-np.diag(self.scale), np.diag(self.scale)])
        reaches = self.sides.ravel()
        rows = np.column_stack([normals, reaches])[np.isfinite(reaches)]
        if not self.has_height:
            return rows
        return np.vstack([self._cut(self.tilt), np.insert(rows, self.rank, 0.0, axis=1)])

    def _cut(self, slope: Array) -> Array:
        """The supporting plane for a slope of k."""
        search, reduction = self.search, self.reduction
        y = reduction.full_slope(slope)
        answer = self.oracle.minimise(y, search.allowance / 4)
        if answer.ray is not None:  # h rises at least at the rate y, and g at less.
            raise Unbounded(self.search.start, answer.ray)
        self._offer(answer)
        cut = np.full(self.rank + 1 + self.has_height, self.unit)
        cut[: self.rank] = (self.tilt - slope) * self.scale
        cut[-1] = self.base - answer.least(y, reduction.centre)
        error = 4 * EPS * np.abs(y) @ np.abs(answer.x - reduction.centre)
        cut[-1] += error if error > NEGLIGIBLE_ERROR * self.unit else 0.0
        if np.abs(cut[:-1]).max() <= NO_NORMAL * self.unit:
            cut[:] = 0.0
        return cut

    def _offer(self, answer: Minimiser) -> None:
        self.search.offer(answer.x[None], np.array([answer.height - self.reduction.h(answer.x)]))

    def scores(self, points: Array) -> Array:
        W = points[:, : self.rank] * self.scale
        if self.problem.has_fading_terms:
            blur = 64 * (EPS * np.abs(W) + (EPS + self.noise) * self.scale)
            heights = highest_nearby(self.reduction.k, W, blur)
        else:
            heights = self.reduction.k.values(W)
        scores = self.base + W @ self.tilt - heights
        return scores + self.unit * points[:, -1] if self.has_height else scores

    def cuts(self, points: Array) -> Array:
        slopes = self.reduction.k.tangents(points[:, : self.rank] * self.scale)[1]
        return np.array([self._cut(slope) for slope in slopes])

    def direction_cut(self, direction: Array) -> Array | None:
        search, reduction = self.search, self.reduction
        length = np.abs(direction[: self.rank]).max()
        if length <= NO_STEP:
            return None
        direction = direction / (length * self.zoom)
        d, origin = direction[: self.rank] * self.scale, np.zeros(self.rank)
        rate = d @ self.tilt + self.has_height * self.unit * direction[-1]
        needed, unit = rates(search, reduction.k, origin, d[None])[0], self.unit / self.zoom

        def ask_subproblem() -> None:
            """Its LP knows the direction in x, and notes a faint fall for the second look."""
            if (w := far_tangent(reduction.k, origin, d, needed)) is not None:
                self._cut(reduction.k.tangent(w)[1])

        if keeps_up(rate, needed, unit, self.is_polyhedral, ask_subproblem):
            return None
        if needed == np.inf:
            row = (d / self.scale**2) @ reduction.P
            answer = self.oracle.extreme(-row)
            if answer.ray is None:
                cut = np.zeros(self.rank + 1 + self.has_height)
                cut[: self.rank], cut[-1] = -d / self.scale, -answer.least(row, reduction.centre)
                return cut
            check_direction(search, answer.ray, unit)
        for wanted in needed, (needed + rate) / 2, rate + unit + abs(rate):
            w = far_tangent(reduction.k, origin, d, wanted) if wanted < np.inf else None
            if w is not None:
                return self._cut(reduction.k.tangent(w)[1])
        raise AccuracyError("far out, g and h grow too nearly alike to prove a bound")
