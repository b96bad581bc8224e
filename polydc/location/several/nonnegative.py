"""A convex quadratic over non-negative variables, by Lawson and Hanson's active sets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine
from ...numerics.places import RIDGE


@kernel(reorder=True, interpreted_calls=0)
def minimise_nonnegative(gram: Array, linear: Array, x: Array, tolerance: float) -> None:
    """Move x, which is the start, to the least x'Gx / 2 + linear'x. Any x that it leaves is >= 0.

    `factor` is the Cholesky factor of the rows in `active`, which gains and loses one at a time.
    """
    n = len(x)
    factor, active = np.empty((n, n)), np.empty(n, np.int64)
    goal, slopes = np.empty(n), np.empty(n)
    size: Any = np.int64(0)  # A literal would make the helpers compile twice.
    for j in range(n):
        if x[j] > 0:
            size = _append(factor, active, size, gram, j)
    for _ in range(4 * n + 20):
        for a in range(size):
            total, row = -linear[active[a]], factor[a]
            for b in range(a):
                total -= row[b] * goal[b]
            goal[a] = total / row[a]
        for a in range(size - 1, -1, -1):
            row = factor[a]
            goal[a] = known = goal[a] / row[a]
            for b in range(a):
                goal[b] -= row[b] * known
        share, leaving = 1.0, -1
        for a in range(size):
            now = x[active[a]]
            if goal[a] < 0 and now <= share * (now - goal[a]):
                share, leaving = now / (now - goal[a]), a
        for a in range(size):
            x[active[a]] = max(x[active[a]] + share * (goal[a] - x[active[a]]), 0.0)
        if leaving >= 0:
            x[active[leaving]] = 0.0
            size = _remove(factor, active, size, leaving)
            continue
        for j in range(n):
            slopes[j] = linear[j]
        for a in range(size):
            row, amount = gram[active[a]], x[active[a]]
            for j in range(n):
                slopes[j] += amount * row[j]
        for a in range(size):
            slopes[active[a]] = np.inf
        entering = 0
        for j in range(n):
            entering = j if slopes[j] < slopes[entering] else entering
        if not slopes[entering] < -tolerance:
            return
        size = _append(factor, active, size, gram, entering)


@routine
def _append(factor: Array, active: Array, size: int, gram: Array, j: int) -> int:
    new, rest = factor[size], gram[j, j] * (1 + RIDGE)
    for a in range(size):
        total, row = gram[j, active[a]], factor[a]
        for b in range(a):
            total -= row[b] * new[b]
        new[a] = total / row[a]
        rest -= new[a] * new[a]
    new[size], active[size] = math.sqrt(max(rest, RIDGE * gram[j, j])), j
    return size + 1


@routine
def _remove(factor: Array, active: Array, size: int, gone: int) -> int:
    """Drop a row, and rotate the columns until the factor is triangular again."""
    for a in range(gone, size - 1):
        active[a] = active[a + 1]
        for b in range(a + 2):
            factor[a, b] = factor[a + 1, b]
    for b in range(gone, size - 1):
        length = math.sqrt(factor[b, b] ** 2 + factor[b, b + 1] ** 2)
        cos, sin = factor[b, b] / length, factor[b, b + 1] / length
        for a in range(b, size - 1):
            one, two = factor[a, b], factor[a, b + 1]
            factor[a, b], factor[a, b + 1] = cos * one + sin * two, cos * two - sin * one
    return size - 1
