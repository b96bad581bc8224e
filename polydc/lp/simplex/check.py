"""The optimality conditions of an LP, checked from its data alone."""

import math

import numpy as np

from ..._arrays import Array
from ..._jit import kernel


@kernel
def optimality_errors(
    starts: Array,
    indices: Array,
    entries: Array,
    row_limits: Array,
    limits: Array,
    costs: Array,
    answers: Array,
) -> Array:
    """For each cost, the worst relative violation of primal feasibility, dual feasibility or the
    duality gap. A row of `answers` holds x, the duals, and room for the value, which is filled."""
    n = costs.shape[1]
    errors, reduced, weight = np.empty(len(costs)), np.empty(n), np.empty(n)
    for which in range(len(costs)):
        cost, x = costs[which], answers[which]
        error = gap = value = 0.0
        size = 1.0
        for j in range(n):
            reduced[j] = cost[j]
            weight[j] = 1.0 + abs(cost[j])
            value += cost[j] * x[j]
            size += abs(cost[j] * x[j])
        for i in range(len(starts) - 1):
            activity, magnitude, dual = 0.0, 1.0, answers[which, n + i]
            # Unsigned indices spare the compiled code its test for negative ones.
            for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
                term = entries[k] * x[np.uint32(indices[k])]
                activity += term
                magnitude += abs(term)
            excess = max(row_limits[0, i] - activity, activity - row_limits[1, i])
            error = max(error, excess / magnitude)
            if dual == 0:
                continue
            for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
                term, column = entries[k] * dual, np.uint32(indices[k])
                reduced[column] -= term
                weight[column] += abs(term)
            limit = row_limits[0, i] if dual > 0 else row_limits[1, i]
            if abs(limit) < math.inf:
                gap += abs(dual * (activity - limit))
                size += abs(dual) * magnitude
            else:
                error = max(error, abs(dual))
            gap += 0.0 * dual  # A dual that is not a number must show.
        for j in range(n):
            error = max(error, max(limits[0, j] - x[j], x[j] - limits[1, j]) / (1.0 + abs(x[j])))
            limit = limits[0, j] if reduced[j] > 0 else limits[1, j]
            if abs(limit) == math.inf:
                error = max(error, abs(reduced[j]) / weight[j])
            elif abs(reduced[j]) > 1e-13 * weight[j]:
                gap += abs(reduced[j] * (x[j] - limit))
        answers[which, -1] = value
        errors[which] = math.inf if math.isnan(value + gap) else max(error, gap / size)
    return errors
