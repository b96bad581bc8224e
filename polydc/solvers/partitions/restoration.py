"""Newton's method for feasibility, the heuristic for cells under nonlinear constraints."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...numerics import TINY
from ...numerics.trees import RESTORED, VALUE_ROUNDING
from .cuts import Parts

_MOST_POINTS, _MOST_STEPS = 4, 40


def restore(parts: Parts, X: Array) -> None:
    """Move the first few of some nearly feasible points onto the constraints, and offer them."""
    if not all(h.has_slopes for h in parts.h):
        return
    search, n, X = parts.search, parts.n, X[:_MOST_POINTS]
    previous, widening = np.full(len(X), np.inf), np.full(len(X), 2.0)
    for _ in range(_MOST_STEPS):
        cuts = parts.cuts(X)
        heights, slopes = _concave_tangents(parts, X)
        values, rates = cuts[:, :, -2] - heights, np.abs(cuts[:, :, n:-2] - slopes)
        rounding = VALUE_ROUNDING * (np.abs(heights) + (rates * np.abs(X)[:, None]).sum(axis=2))
        rates = rates @ parts.arena.scale + TINY
        distances = (np.maximum(values - rounding, 0.0) / rates)[:, 1:].max(axis=1)
        is_done = distances <= RESTORED
        search.offer(X[is_done], values[is_done, 0])
        radii = distances * widening
        is_nearing = (distances < 0.8 * previous) & (radii < 8)
        may_win = values[:, 0] - 8 * rates[:, 0] * radii < search.value
        going = ~is_done & is_nearing & may_win
        if not going.any():
            return
        X, exists = _step(parts, X[going], cuts[going], heights[going], slopes[going], radii[going])
        previous = np.where(exists, distances[going], np.inf)
        widening = np.where(exists, 1, 8) * widening[going]


def _concave_tangents(parts: Parts, X: Array) -> tuple[Array, Array]:
    """The tangents of every h_i at the points, as heights and slopes."""
    count = len(parts.g)
    heights, slopes = np.zeros((len(X), count)), np.zeros((len(X), count, parts.n))
    for i, h in enumerate(parts.h):
        heights[:, i], slopes[:, i] = parts.arena.tangents(h, X)
    return heights, slopes


def _step(
    parts: Parts, X: Array, cuts: Array, heights: Array, slopes: Array, radii: Array
) -> tuple[Array, Array]:
    """Solve the linearised problem in a simplex that holds a box of this radius around each point.

    Returns the solutions, and which of them exist.
    """
    arena, k = parts.arena, parts.arena.k
    corners = np.vstack([np.zeros(k), 2 * k * np.eye(k)]) - 1
    steps = radii[:, None, None] * (corners @ arena.frame.basis * arena.scale)
    excess = parts.heights(cuts, X[:, None] + steps)
    excess -= heights[:, :, None] + slopes @ steps.transpose(0, 2, 1)
    excess[:, 0] -= excess[:, 0].min(axis=1, keepdims=True)
    ranges = np.tile([0.0, np.inf], (len(X), 1))
    is_objective = np.tile(np.eye(1, len(parts.g)), (len(X), 1))
    bounds, weights, _ = parts.lowest(excess, is_objective, X[:, None] + steps, ranges)
    moved = np.clip(X + np.einsum("ij,ijk->ik", weights, steps), arena.lower, arena.upper)
    exists = bounds < np.inf
    return np.where(exists[:, None], moved, X), exists
