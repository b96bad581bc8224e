"""Local search for good feasible points: the DC algorithm, and Newton's method for feasibility."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...functions import ask
from .cuts import Parts

_BOOSTS = 2.0 ** np.arange(-2, 14)
_KEPT_TANGENTS = 6


class Descent:
    def __init__(self, parts: Parts) -> None:
        self.parts, self.search, self.arena = parts, parts.search, parts.arena
        self.is_possible = all(ask.has_slopes(h) for h in parts.h)
        k, arena = self.arena.k, self.arena
        corners = np.vstack([np.zeros(k), 2 * k * np.eye(k)]) - 1
        self.trust = corners @ arena.frame.basis * arena.scale
        """A simplex around the origin that holds a box of the arena's scale."""

    def _linearised(self, X: Array) -> tuple[Array, Array]:
        """The tangents of every h_i at the points, as heights and slopes."""
        count = len(self.parts.g)
        heights, slopes = np.zeros((len(X), count)), np.zeros((len(X), count, X.shape[1]))
        for i, h in enumerate(self.parts.h):
            heights[:, i], slopes[:, i] = self.arena.tangents(h, X)
        return heights, slopes

    def _step(
        self, X: Array, cuts: Array, heights: Array, slopes: Array, radii: Array
    ) -> tuple[Array, Array]:
        """Solve the convex problem that the tangents of the h_i leave, over the cuts of the g_i
        and near X. Returns the solutions, and which of them exist."""
        steps = radii[:, None, None] * self.trust
        kinds = cuts[0, :, -1].astype(int)
        excess = self.parts.heights(cuts, X[:, None] + steps)
        excess -= (heights[:, :, None] + slopes @ steps.transpose(0, 2, 1))[:, kinds]
        excess[:, kinds == 0] -= excess[:, :1].min(axis=2, keepdims=True)
        ranges = np.tile([0.0, np.inf], (len(X), 1))
        rates = np.tile(kinds == 0, (len(X), 1)) * 1.0
        bounds, weights, _ = self.parts.lowest(excess, rates, X[:, None] + steps, ranges)
        moved = X + np.einsum("ij,ijk->ik", weights, steps)
        exists = bounds < np.inf
        return np.where(
            exists[:, None], np.clip(moved, self.arena.lower, self.arena.upper), X
        ), exists

    def improve(self) -> None:
        """The DC algorithm from the best point: replace each h_i by its tangent, and solve the
        convex problem that remains. A line search lengthens the step, which a large common
        curvature of g and h would keep short."""
        search, parts, arena = self.search, self.parts, self.arena
        if not self.is_possible or search.x is None:
            return
        cuts, radius = parts.cuts(search.x[None]), np.ones(1)
        for _ in range(4 + 2 * arena.k):
            X, before = search.x[None], search.value
            trial, exists = self._step(X, cuts, *self._linearised(X), radius)
            if not exists[0] or (trial == X).all():
                return
            line = X + _BOOSTS[:, None] * (trial - X)
            line = np.clip(line, arena.lower, arena.upper) if arena.region.box else line
            line = line[(arena.slacks(line) >= 0).all(axis=1)]
            convex = np.column_stack([arena.values(g, line) for g in parts.g])
            parts.offer(line, convex - parts.concave(line))
            new = parts.cuts(np.vstack([search.x, trial])).reshape(1, -1, cuts.shape[2])
            cuts = np.concatenate([new, cuts[:, : _KEPT_TANGENTS * len(parts.g)]], axis=1)
            if search.value == before:
                radius /= 4

    def restore(self, X: Array) -> None:
        """Move nearly feasible points onto the constraints, and offer them."""
        search, parts, n = self.search, self.parts, X.shape[1]
        previous, widening = np.full(len(X), np.inf), np.full(len(X), 2.0)
        for _ in range(40 if self.is_possible else 0):
            cuts, (heights, slopes) = parts.cuts(X), self._linearised(X)
            values, rates = cuts[:, :, -2] - heights, np.abs(cuts[:, :, n:-2] - slopes)
            rounding = 4e-15 * (np.abs(heights) + (rates * np.abs(X)[:, None]).sum(axis=2))
            rates = rates @ self.arena.scale + 1e-300
            radii = (np.maximum(values - rounding, 0.0) / rates)[:, 1:].max(axis=1)
            done = radii <= 1e-13
            search.offer(X[done], values[done, 0])
            going = ~done & (radii < 0.8 * previous) & (radii * widening < 8)
            going &= values[:, 0] - 8 * rates[:, 0] * radii * widening < search.value
            if not going.any():
                return
            radii, widening = radii[going], widening[going]
            X, exists = self._step(
                X[going], cuts[going], heights[going], slopes[going], radii * widening
            )
            previous, widening = np.where(exists, radii, np.inf), np.where(exists, 1, 8) * widening
