"""Tangents of the convex parts, kept for many cells at once, and the LPs that they make."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...lp.simplex import dense
from ...numerics import EPS, TINY
from ..search import Search
from .simplices import Arena


class Parts:
    """The functions f_i = g_i - h_i of Horst and Thoai's problem (46), where f_0 is the objective.

    A cut is a tangent of some g_i, stored as its point, its slope, its height and i.
    """

    def __init__(self, search: Search, arena: Arena) -> None:
        problem = search.problem
        self.search, self.arena, self.n = search, arena, problem.n
        self.g = [problem.g, *(c.g for c in problem.reverse), *problem.convex]
        self.h = [problem.h, *(c.h for c in problem.reverse)]
        """The convex constraints come last, and have none."""
        self.noise = np.zeros(len(self.g))
        """The rounding in each reverse constraint, whose terms may be far larger than g and h."""
        written = problem.source.reverse if problem.source else []
        for i, formula in enumerate(written if len(written) == len(problem.reverse) else [], 1):
            size = formula.size(search.start) + abs(formula.root.const)
            self.noise[i] = 8 * EPS * size if size < np.inf else 0.0

    def concave(self, X: Array) -> Array:
        """Every h_i at the points, along the last axis."""
        values = np.zeros((*X.shape[:-1], len(self.g)))
        for i, h in enumerate(self.h):
            values[..., i] = self.arena.values(h, X)
        return values

    def cuts(self, X: Array) -> Array:
        """For each point, a cut of each g_i."""
        n = self.n
        cuts = np.empty((len(X), len(self.g), 2 * n + 2))
        cuts[:, :, :n], cuts[:, :, -1] = self.arena.clipped(X)[:, None], np.arange(len(self.g))
        for i, g in enumerate(self.g):
            cuts[:, i, -2], cuts[:, i, n:-2] = self.arena.tangents(g, X)
        return cuts

    def heights(self, cuts: Array, V: Array) -> Array:
        """Each cell's cuts at each of its points, lowered by their rounding."""
        n = self.n
        slopes, offsets = cuts[:, :, n:-2], V - V[:, :1]
        terms = slopes * (V[:, :1] - cuts[:, :, :n])
        sizes = np.abs(terms).sum(axis=2) + np.abs(cuts[:, :, -2])
        with np.errstate(invalid="ignore"):
            first = cuts[:, :, -2] + terms.sum(axis=2) - 8 * EPS * sizes
            return first[:, :, None] + slopes @ offsets.transpose(0, 2, 1)

    def offer(self, X: Array, values: Array) -> None:
        """Offer the feasible ones among points at which every f_i is known."""
        good = (values[:, 0] < self.search.value) & (values[:, 1:] <= 0).all(axis=1)
        if good.any():
            good[good] = (self.arena.slacks(X[good]) >= 0).all(axis=1)
            self.search.offer(X[good], values[good, 0])

    def lowest(
        self, excess: Array, rates: Array, V: Array | None, ranges: Array
    ) -> tuple[Array, Array, Array]:
        """For each simplex, the least t in its range for which some point has excess <= rate * t
        in every row. The excesses are affine, and given at the vertices. If the vertices V are
        given too, the point must lie within the walls.

        Returns the bounds, the points' barycentric weights, and the rows' multipliers.
        """
        cells, count, corners = excess.shape
        walls = excess[:, :0] if V is None else -self.arena.slacks(V).transpose(0, 2, 1)
        walls = walls[:, (walls > 0).any(axis=(0, 2))]  # The others cut none of the simplices.
        rows = np.zeros((cells, count + walls.shape[1], corners + 1))
        rows[:, :count, :-1], rows[:, count:, :-1] = excess, walls
        # The LP's variable t is measured in the largest change of a row that holds it.
        with np.errstate(all="ignore"):
            spans = np.abs(excess).max(axis=2) / np.abs(rates)
        unit = np.where(np.isfinite(spans) & (spans > 0), spans, np.inf).min(axis=1)
        unit = np.where(np.isfinite(unit), unit, 1.0)[:, None]
        rows[:, :count, -1] = rates * unit
        found, duals = np.empty((cells, corners + 1)), np.empty(rows.shape[:2])
        limits = np.clip(ranges / unit, -1e100, 1e100)
        dense.over_simplices(dense.allocate(rows.shape[1] + 1, corners), rows, limits, found, duals)
        self.search.budget.lps += cells
        return found[:, -1] * unit[:, 0], found[:, :-1], duals[:, :count]


def border(search: Search, X: Array) -> Array:
    """The last points that satisfy the convex constraints on the way from the anchor to X.

    By convexity a chord's root is feasible, so each step of regula falsi stays inside.
    """
    anchor, X = search.start, X.copy()
    for constraint in search.problem.convex:
        inner, outer = constraint.values(anchor[None]), constraint.values(X)
        which = np.flatnonzero((outer > 0) & (outer < np.inf) & (inner < 0))
        near, far = np.tile(anchor, (len(which), 1)), X[which]
        low, high = np.repeat(inner, len(which)), outer[which]
        for _ in range(4 if len(which) else 0):
            near = near + (low / (low - high))[:, None] * (far - near)
            # Newton's step from outside stays outside, and brings the chord's far end nearer.
            with np.errstate(all="ignore"):
                share = high / (constraint.tangents(far)[1] * (far - near)).sum(axis=1)
            far = far + np.where((share > 0) & (share < 1), share, 0.0)[:, None] * (near - far)
            low = np.minimum(constraint.values(near), 0.0)
            high = np.maximum(constraint.values(far), TINY)
        X[which] = near
    return X
