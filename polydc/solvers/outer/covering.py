"""Outer approximation of epi g by tangent planes: Algorithm 13, pruned, where g is polyhedral
and has a closed form, and the covering method where it is curved."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...functions.convex import Convex
from ...functions.pieces import is_affine
from ...numerics import EPS
from ...numerics.approximations import (
    BEYOND_CONSTRAINT,
    BEYOND_WALL,
    CONE_TOLERANCE,
    INWARD,
    NEGLIGIBLE_ERROR,
)
from ...numerics.cones import NO_STEP
from ...numerics.scaling import power_of_two, unit_rows
from ...numerics.trees import LEVEL_WALL
from ...polyhedra.rows import Rows
from ..search import Contradiction, Search
from . import pruned
from .existence import check_direction, rates
from .level import Flattening, Tie, Unattained, keeps_up, settle_tie
from .tangents import far_tangent, highest_nearby

_MANY_WALLS, _MOST_VERTICES = 60, 25_000
_ALIKE = "far out, g and h grow too nearly alike to prove a bound"


def while_small(search: Search) -> None:
    """Give up once the approximation has many vertices, as along a whole curve of optima."""
    solve(search, _MOST_VERTICES)


def solve(search: Search, most: float = np.inf) -> None:
    problem, search.route = search.problem, "tangents"
    samples = problem.domain.samples(problem.lengths)
    if search.anchor is None:
        search.anchor = samples[0]
    search.offer(_pulled(search, samples))
    if not len(problem.domain.frame(samples[0], problem.lengths).basis):
        return search.raise_bound(search.value, "presolve")
    ties: list[Tie] = []
    try:
        pruned.solve(search, partial(Covering, visited=[], ties=ties), most)
    except AccuracyError as error:
        if isinstance(error, Contradiction | Flattening) or not any(tie.hides for tie in ties):
            raise
    if not search.is_closed and any(tie.hides for tie in ties):
        raise Unattained


def _pulled(search: Search, X: Array) -> Array:
    inner = (search.pulled_inside(x) for x in X)
    return np.reshape([x for x in inner if x is not None], (-1, X.shape[1]))


class Covering(pruned.Side):
    """Points (z, s): z are the frame's coordinates of x, and s is the height above the tangent of
    g at the centre. An affine g needs no height.

    `visited` gathers the points of a curved g's tangents, so that a closer look starts with them.
    `ties` gathers the directions along which it grows like h.
    """

    def __init__(
        self, search: Search, centre: Array, zoom: float, visited: list[Array], ties: list[Tie]
    ) -> None:
        self.search, self.problem, self.ties = search, search.problem, ties
        self.known, self.visited = visited.copy(), [] if visited else visited
        visited.clear()
        problem = self.problem
        if self.known:  # The cone resolves values to about 1e-12 of their change over the frame.
            change = search.variation(centre, problem.lengths * zoom)[1] or search.allowance
            zoom *= float(power_of_two(np.clip(3e10 * search.allowance / (change or 1), 2**-10, 1)))
        self.frame = frame = problem.domain.frame(centre, problem.lengths * zoom)
        self.axes = frame.basis * frame.scale
        self.k = len(self.axes)
        self.has_height = not is_affine(problem.g)
        self.base, slope = problem.g.tangent(centre)
        if not np.isfinite(self.base):
            raise AccuracyError("g is infinite at the first point")
        self.base -= self._hidden_falls(centre[None], slope[None], ties)[0]
        self.tilt = self.axes @ slope
        self.size, variation = search.variation(centre, frame.scale)
        self.unit = float(power_of_two(variation or self.size))
        self.noise, self.zoom = frame.noise, zoom
        self.waiting: Array | None = None
        """The region's walls, where they are so many that each waits for a vertex beyond it."""
        is_cheap = problem.g.is_finite and not problem.convex
        self.batch = 8 if problem.g.is_explicit and (problem.g_is_polyhedral or is_cheap) else 1
        self.is_polyhedral = problem.g_is_polyhedral

    def start(self) -> Array:
        walls, frame = self.problem.domain.walls, self.frame
        rows = frame.normals_in(walls)
        # A wall that is level on the affine hull is one of its equations, or holds everywhere.
        sizes = np.abs(walls[:, :-1] * frame.scale).max(axis=1, initial=0.0)
        rows = rows[np.abs(rows[:, :-1]).max(axis=1, initial=0.0) > LEVEL_WALL * sizes]
        if len(rows) > _MANY_WALLS and self.problem.h_is_finite:
            bounds = self.problem.domain.bounds
            if np.isfinite(bounds).all():
                self.waiting = unit_rows(self._lifted(rows))
                box = Rows.box(*bounds)
                rows = frame.normals_in(np.column_stack([box.B.toarray(), -box.c]))
        floor = np.eye(int(self.has_height), self.k + 1 + self.has_height, self.k)
        known = [self._tangent_cuts(np.vstack(self.known))[0]] if self.known else []
        return np.vstack([floor, self._lifted(rows), *known])

    def _lifted(self, rows: Array) -> Array:
        return np.insert(rows, self.k, 0.0, axis=1) if self.has_height else rows

    def _place(self, points: Array) -> Array:
        X = self.frame.centre + points[:, : self.k] @ self.axes
        if not self.problem.h_is_finite:  # At the foot of a root, only the bound itself will do.
            for end in self.problem.region.given_bounds:
                X = np.where(np.abs(X - end) <= self._blur(X), end, X)
        box = self.problem.domain.box
        return X if box is None else np.minimum(np.maximum(X, box[0]), box[1])

    def _blur(self, X: Array) -> Array:
        """The rounding of each coordinate of these vertices."""
        return 64 * EPS * (np.abs(self.frame.centre) + np.abs(X) + self.frame.scale)

    def _inside(self, X: Array, values: Array) -> Array:
        """X, with the points at which rounding has left the domain moved back by as little."""
        return np.where(np.isinf(values)[:, None], X + INWARD * (self.search.start - X), X)

    def scores(self, points: Array) -> Array:
        X, h = self._place(points), self.problem.h
        values = h.values(X)
        if not h.is_finite and np.isinf(values).any():
            values = h.values(X := self._inside(X, values))
            if np.isinf(values).any():
                self.search.offer(_pulled(self.search, X[np.isinf(values)]))
        if self.problem.has_fading_terms and h.has_slopes:
            values = highest_nearby(h, X, self._blur(X), self.problem.region.given_bounds)
        heights = self.base + points[:, : self.k] @ self.tilt
        if self.has_height:
            heights += self.unit * points[:, -1]
        return heights - values

    def cuts(self, points: Array) -> Array:
        if self.waiting is None:
            return self._cuts_inside(self._place(points))
        rays = unit_rows(np.column_stack([points, np.ones(len(points))]))
        depths = rays @ self.waiting.T
        cuts, inside = self.waiting[depths.argmin(axis=1)], depths.min(axis=1) >= -BEYOND_WALL
        if inside.any():
            cuts[inside] = self._cuts_inside(self._place(points[inside]))
        return cuts

    def _cuts_inside(self, X: Array) -> Array:
        problem = self.problem
        if problem.convex:
            return np.array([self._constrained_cut(x) for x in X])
        cuts, heights, X = self._tangent_cuts(X)
        if not self.is_polyhedral:
            self.visited.append(X)
        self.search.offer(X, heights - problem.h.values(X))
        if self.ties:
            lowest = X[:1]
            fall = self._hidden_falls(lowest, problem.g.tangents(lowest)[1], self.ties)[0]
            if fall > self.search.allowance:
                raise pruned.Endless(_ALIKE)
        return cuts

    def _tangent_cuts(self, X: Array) -> tuple[Array, Array, Array]:
        heights, slopes = self.problem.g.tangents(X)
        if not self.problem.g.is_finite and np.isinf(heights).any():
            heights, slopes = self.problem.g.tangents(X := self._inside(X, heights))
        cuts = np.zeros((len(X), self.k + 1 + self.has_height))
        if self.has_height:
            terms = slopes * (X - self.frame.centre)
            rises = heights - self.base
            # A tangent from far away is lowered by its own rounding, which would show here.
            errors = 4 * EPS * (np.abs(terms).sum(axis=1) + np.abs(rises))
            errors += self._hidden_falls(X, slopes, self.ties)
            errors[errors < NEGLIGIBLE_ERROR * self.unit] = 0.0
            cuts[:, : self.k] = self.tilt - slopes @ self.axes.T
            cuts[:, -2], cuts[:, -1] = self.unit, terms.sum(axis=1) - rises + errors
        return cuts, heights, X

    def _constrained_cut(self, x: Array) -> Array:
        """The tangent of the most violated constraint, or of g if x is feasible."""
        problem = self.problem
        self.search.offer(_pulled(self.search, x[None]))
        cuts = [self._wall(constraint, x) for constraint in problem.convex]
        z = np.append(self.frame.basis @ ((x - self.frame.centre) / self.frame.scale), 1.0)
        depths = [np.delete(cut, self.k) @ z if self.has_height else cut @ z for cut in cuts]
        if min(depths) < -BEYOND_CONSTRAINT * np.abs(z).max():
            return cuts[int(np.argmin(depths))]
        return self._tangent_cuts(x[None])[0][0]

    def _wall(self, constraint: Convex, x: Array) -> Array:
        height, slope = constraint.tangent(x)
        cut = np.zeros(self.k + 1 + self.has_height)
        cut[: self.k], cut[-1] = -self.axes @ slope, slope @ (x - self.frame.centre) - height
        return cut / (np.abs(cut).max() or 1.0)

    def direction_cut(self, direction: Array) -> Array | None:
        search, problem = self.search, self.problem
        length = np.abs(direction[: self.k]).max()
        if length <= NO_STEP:
            return None
        direction = direction / (length * self.zoom)
        d, origin = direction[: self.k] @ self.axes, search.start
        rate = direction[: self.k] @ self.tilt + self.has_height * self.unit * direction[-1]
        for constraint in problem.convex:
            # h may be infinite beyond the constraints, so their directions go in any case.
            if constraint.recession(d[None])[0] == np.inf or not problem.h_is_finite:
                x = far_tangent(constraint, origin, d, 0.0, strictly=True)
                if x is not None:
                    return self._wall(constraint, x)
        needed, unit = rates(search, problem.h, origin, d[None])[0], self.unit / self.zoom
        coarse = unit * (1 + 16 * self.noise / CONE_TOLERANCE)  # A far centre widens the tolerance.
        if not self.is_polyhedral and (tie := Tie.along(problem.g, d, needed, coarse)):
            if not problem.region.recedes(d, problem.lengths):
                raise AccuracyError("a vertex lies too high to be told from a direction")
            self._learn(tie)
        if keeps_up(rate, needed, unit, self.is_polyhedral, partial(settle_tie, search, d)):
            return None
        for constraint in problem.convex:
            if (x := far_tangent(constraint, origin, d, 0.0, strictly=True)) is not None:
                return self._wall(constraint, x)
        check_direction(search, d, unit)
        for wanted in needed, (needed + rate) / 2:
            x = None
            with suppress(AccuracyError):
                x = far_tangent(problem.g, origin, d, wanted)
            if x is not None:
                self.visited.append(x[None])
                return self._tangent_cuts(x[None])[0][0]
        raise AccuracyError(_ALIKE)

    def _learn(self, tie: Tie) -> None:
        """Lower later tangents by what the tie hides, and start again if earlier ones need it."""
        self.ties.append(tie)
        X = np.vstack([self.frame.centre, *self.known, *self.visited])
        slopes = self.problem.g.tangents(X)[1]
        due, charged = (self._hidden_falls(X, slopes, t) for t in ([tie], self.ties[:-1]))
        if (due - 2 * charged).max() > self.search.allowance:
            self.visited.clear()
            raise pruned.Again(_ALIKE)

    def _hidden_falls(self, X: Array, slopes: Array, ties: list[Tie]) -> Array:
        falls = [tie.hidden_falls(X - self.search.start, slopes) for tie in ties]
        return np.max([np.zeros(len(X)), *falls], axis=0)
