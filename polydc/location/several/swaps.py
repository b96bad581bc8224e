"""Good choices of p rows of a cost matrix, by exchanging one row at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from ...numerics.places import SAME_TOTALS


class Offers(NamedTuple):
    """What each place pays at each point, each point's nuisance, and the most that a place pays."""

    costs: Array
    harms: Array
    caps: Array

    def value(self, chosen: Array) -> float:
        paid = np.minimum(self.costs[chosen].min(axis=0, initial=np.inf), self.caps)
        return float(paid.sum() + self.harms[chosen].sum())

    def swapped(self, chosen: Array) -> Array:
        """A choice that is no worse, and that no single exchange improves."""
        chosen = np.array(chosen, dtype=np.int64)
        _swap(*self, chosen)
        return chosen

    def spread(self, count: int, random: np.random.Generator) -> Array:
        """A random choice, in which each point is the best for a place that still pays much."""
        paid, harms = np.minimum(self.costs.max(axis=0), self.caps), self.harms.copy()
        chosen = np.empty(count, dtype=np.int64)
        for k in range(count):
            sums = paid.cumsum()
            place = min(sums.searchsorted(random.random() * sums[-1]), len(sums) - 1)
            chosen[k] = best = (self.costs[:, place] + np.where(harms < np.inf, 0, harms)).argmin()
            paid, harms[best] = np.minimum(paid, self.costs[best]), np.inf
        return chosen


@kernel(interpreted_calls=0)
def _swap(costs: Array, harms: Array, caps: Array, chosen: Array) -> None:
    """One pass over the places prices a new point against every chosen one (Whitaker, 1983)."""
    points, places = costs.shape
    count = len(chosen)
    first, second, owner = np.empty(places), np.empty(places), np.empty(places, np.int64)
    loss, is_used = np.empty(count + 1), np.zeros(points, np.bool_)
    for k in range(count):
        is_used[chosen[k]] = True
    point, idle, noise = 0, 0, 0.0
    while idle < points:
        if idle == 0:
            noise = 0.0
            for i in range(places):
                first[i], second[i], owner[i] = caps[i], np.inf, count
            for k in range(count):
                noise += SAME_TOTALS * abs(harms[chosen[k]])
                for i in range(places):
                    cost = costs[chosen[k], i]
                    if cost < first[i]:
                        first[i], second[i], owner[i] = cost, first[i], k
                    elif cost < second[i]:
                        second[i] = cost
            for i in range(places):
                noise += SAME_TOTALS * first[i]
        point, idle = (point + 1) % points, idle + 1
        if is_used[point]:
            continue
        for k in range(count):
            loss[k] = harms[point] - harms[chosen[k]]
        gain = 0.0
        for i in range(places):
            cost = costs[point, i]
            gain += max(first[i] - cost, 0.0)
            loss[owner[i]] += max(min(cost, second[i]) - first[i], 0.0)
        best = 0
        for k in range(count):
            best = k if loss[k] < loss[best] else best
        if loss[best] < gain - noise:
            is_used[chosen[best]], is_used[point] = False, True
            chosen[best], idle = point, 0
