"""Horst and Thoai's Algorithm 5.2: cones from an apex above the graph of g, and cuts of it."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...numerics import EPS, TINY
from ...numerics.trees import LEAST_SECANT_STEP, LEVEL_RATE
from .cells import Scheme
from .simplicial import supporting_cuts

_SPREAD = 0.2
"""How far beyond the first simplex a cone reaches, as a share of its size."""


class Conical(Scheme):
    """The edge through a vertex v is (v + u (v - apex), top - u * depth) for u >= -1. The graph of
    g lies between u = 0 and u = `last`, and the bound asks for h up to u = (1 + last)^2 - 1.

    Where h is known only within the walls, no single cone stays inside them. Each corner then has
    an apex above it, whose cones spread along the walls and into the interior.
    """

    def first_cells(self) -> Array:
        arena, problem = self.arena, self.search.problem
        spread = _SPREAD
        if arena.is_open:
            simplices, apexes = arena.enclosing()[None], self.search.start[None]
            apexes = np.clip(apexes, arena.lower, arena.upper)
        else:
            simplices = arena.triangulation(barycentric=True)
            apexes, slacks = simplices[:, 0], arena.slacks(simplices)
            falls = slacks[:, :1] - slacks
            is_real = falls > LEVEL_RATE * (np.abs(arena.walls[:, :-1]) @ arena.scale)
            spread = min(spread, (slacks[is_real] / falls[is_real]).min(initial=np.inf) / 2)
        self.fields.append(("apex", float, (problem.n,)))
        cells = self.cells_of(simplices)
        cells["apex"] = apexes
        H = np.append(cells["concave"][:, :, 0], arena.values(problem.h, self.search.start[None]))
        # Where the objective beats the best value, g is no higher than that value plus h.
        high = min(arena.values(problem.g, simplices).max(), self.search.value + H.max())
        low = self.parts.heights(cells["cuts"][:, :1], simplices).min()
        # The level sets of t - h(x) must stay between the two heights, near the graph at least.
        high = max(high, low)
        span = (high - low + np.ptp(H)) or 1.0
        if not math.isfinite(span):
            raise AccuracyError("g or h is too large at a corner of the feasible set")
        self.last = math.sqrt(1 + spread) - 1
        self.top, self.depth = high + span, (high - low + 2 * span) / self.last
        self.at_apex = self.top + self.depth - arena.values(problem.h, apexes).max()
        self.rounding = 16 * EPS * (self.depth + abs(self.top) + np.abs(H).max())
        self.noise = 4 * self.rounding
        return cells

    def _along(self, cells: Array, u: Array) -> tuple[Array, Array]:
        """The points x on the edges, and t - h(x) there."""
        V = cells["vertices"]
        X = V + u[:, :, None] * (V - cells["apex"][:, None])
        return X, self.top - u * self.depth - self.arena.values(self.search.problem.h, X)

    def _extensions(self, cells: Array, level: float) -> tuple[Array, Array, Array]:
        """Where the edges meet a level of t - h(x), by the secant method: u, x and the values.

        The bound is valid for any points on the edges.
        """
        u, values = np.zeros(cells["weights"].shape), self.top - cells["concave"][:, :, 0]
        rates = np.full(u.shape, self.depth)
        for _ in range(3):
            step = np.clip(u + (values - level) / rates, 0.0, self.last) - u
            u = u + step
            X, found = self._along(cells, u)
            moved = np.abs(step) > LEAST_SECANT_STEP
            rates[moved] = np.maximum((values - found)[moved] / step[moved], self.depth / 4)
            values = found
        return u, X, values

    def estimate(self, cells: Array) -> Array:
        search, parts, apexes = self.search, self.parts, cells["apex"]
        level = min(search.value + 2 * self.rounding, self.at_apex)
        u, X, values = self._extensions(cells, level)
        points, outer = X.mean(axis=1), X.copy()
        which, cuts = np.arange(len(cells)), cells["cuts"]
        for turn in range(3):
            is_goal = cuts[:, :, -1] == 0
            heights = parts.heights(cuts, np.concatenate([X[which], apexes[which, None]], axis=1))
            T = self.top - self.depth * np.column_stack([u[which], -np.ones(len(which))])
            heights -= is_goal[:, :, None] * T[:, None, :]
            # The LP (59), for 1 / c* = 1 + t.
            ranges = np.tile([1 / (1 + self.last) - 1, self.last], (len(which), 1))
            t, weights, duals = self._farthest(heights, X[which], apexes[which], ranges)
            is_empty, c = t == np.inf, 1 / (1 + np.clip(t, *ranges.T))
            outer[which], ends = self._along(cells[which], c[:, None] * (1 + u[which]) - 1)
            bounds = np.minimum(ends.min(axis=1) - self.rounding, self.at_apex)
            bounds[is_empty] = np.inf
            cells["bound"][which] = np.maximum(cells["bound"][which], bounds)
            shares = np.maximum(weights * (1 + u[which]), TINY)  # An empty cell has any weights.
            cells["weights"][which] = shares / shares.sum(axis=1, keepdims=True)
            points[which] = np.einsum("ij,ijk->ik", weights, outer[which])
            self.keep(cells, which, cuts, duals)
            if turn == 0:
                # A point that is better than all extensions lies between them and the outer points.
                ceiling = np.minimum(values.min(axis=1) - self.rounding, self.at_apex)
                self.tighten(cells, np.concatenate([X, outer], axis=1), ceiling)
            which = self.alive(cells)
            if turn == 2 or not len(which):
                break
            cuts = np.concatenate([supporting_cuts(self, points[which]), cells["cuts"][which]], 1)
            search.cuts += len(which) * len(parts.g)
        return points

    def _farthest(
        self, heights: Array, X: Array, apexes: Array, ranges: Array
    ) -> tuple[Array, Array, Array]:
        """Solve (59) from the cuts' heights at the extensions and, last, at the apex."""
        walls = -self.arena.slacks(np.concatenate([X, apexes[:, None]], axis=1)).transpose(0, 2, 1)
        rows = np.concatenate([heights, walls], axis=1) if self.arena.is_open else heights
        t, weights, duals = self.parts.lowest(rows[:, :, :-1], -rows[:, :, -1], None, ranges)
        return t, weights, duals[:, : heights.shape[1]]
