"""What an LP's multipliers prove, worked out from its data alone.

For any multipliers y, cost'x = y'Ax + r'x, where r is the cost less y'A. Taking each row and each
column at the limit that makes its term least gives a lower bound (Neumaier and Shcherbina, 2004).
With a cost of zero, a positive bound proves that no point is feasible.

A term whose limit is infinite has no least value. Such a term is an error of the solution. It is
charged over one unit beyond x, and `LinearProgram.watch` follows it farther.
"""

import math

import numpy as np

from .._arrays import Array, Sparse
from .._jit import kernel
from .._jit.marks import routine
from ..numerics import EPS
from ..numerics.lps import ROUNDED_COST, ROUNDED_RAY


@kernel
def examine(
    starts: Array,
    indices: Array,
    entries: Array,
    row_limits: Array,
    limits: Array,
    costs: Array,
    answers: Array,
) -> Array:
    """A row of `answers` holds x, the multipliers, and room for the value, which is filled.

    For each cost, returns the worst relative violation of primal feasibility, dual feasibility or
    the duality gap, and the distance from the value down to the bound.
    """
    n = costs.shape[1]
    found, reduced, weight = np.empty((2, len(costs))), np.empty(n), np.empty(n)
    for which in range(len(costs)):
        cost, x = costs[which], answers[which]
        error = gap = charge = value = terms = 0.0
        size = 1.0
        for j in range(n):
            reduced[j] = cost[j]
            weight[j] = 1.0 + abs(cost[j])
            value += cost[j] * x[j]
            terms += abs(cost[j] * x[j])
        for i in range(len(starts) - 1):
            activity, magnitude, dual = 0.0, 0.0, answers[which, n + i]
            # Unsigned indices spare the compiled code its test for negative ones.
            for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
                term = entries[k] * x[np.uint32(indices[k])]
                activity += term
                magnitude += abs(term)
            excess = max(row_limits[0, i] - activity, activity - row_limits[1, i])
            error = max(error, excess / (1.0 + magnitude))
            if dual == 0:
                continue
            for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
                term, column = entries[k] * dual, np.uint32(indices[k])
                reduced[column] -= term
                weight[column] += abs(term)
            limit = row_limits[0, i] if dual > 0 else row_limits[1, i]
            if abs(limit) < math.inf:
                gap += abs(dual * (activity - limit))
                size += abs(dual)
                terms += abs(dual) * magnitude
            else:
                error = max(error, abs(dual))
                for k in range(starts[i], starts[i + 1]):
                    j = indices[k]
                    charge += _charge(dual * entries[k], x[j], limits[0, j], limits[1, j], 1.0)
            gap += 0.0 * dual  # A dual that is not a number must show.
        for j in range(n):
            error = max(error, max(limits[0, j] - x[j], x[j] - limits[1, j]) / (1.0 + abs(x[j])))
            limit = limits[0, j] if reduced[j] > 0 else limits[1, j]
            if abs(limit) == math.inf:
                error = max(error, abs(reduced[j]) / weight[j])
            elif abs(reduced[j]) > ROUNDED_COST * weight[j]:
                gap += abs(reduced[j] * (x[j] - limit))
                continue
            charge += _charge(reduced[j], x[j], limits[0, j], limits[1, j], weight[j])
        answers[which, -1] = value
        found[0, which] = math.inf if math.isnan(value + gap) else max(error, gap / (size + terms))
        found[1, which] = gap + charge + EPS * terms
    return found


@routine
def _charge(slope: float, x: float, lower: float, upper: float, terms: float) -> float:
    """How far slope * x can fall within a column's range. `terms` made up the slope."""
    room = abs(x - lower if slope > 0 else upper - x)
    if abs(slope) <= ROUNDED_COST * terms:
        return abs(slope) * min(room, abs(x))
    return abs(slope) * (room if room < math.inf else abs(x) + 1.0)


def is_farkas_ray(A: Sparse, row_limits: Array, limits: Array, y: Array) -> bool:
    """Whether these multipliers of the rows prove that no point is feasible."""
    row_ends = np.where(y > 0, row_limits[0], row_limits[1])
    y = np.where(np.isfinite(row_ends), y, 0.0)
    y[np.abs(y) <= EPS * np.abs(y).max(initial=0.0)] = 0.0
    reduced, sizes = -(y @ A), np.abs(y) @ abs(A)
    ends = np.where(reduced > 0, limits[0], limits[1])
    reduced[np.isinf(ends) & (np.abs(reduced) <= ROUNDED_RAY * sizes)] = 0.0
    factors, ends = np.append(y, reduced), np.append(row_ends, ends)
    used = factors != 0
    rounding = 4 * EPS * np.append(np.abs(y), sizes)[used] @ np.abs(ends[used])
    return bool(rounding < math.inf and factors[used] @ ends[used] > rounding)
