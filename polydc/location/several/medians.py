"""The best p of a list of candidates: the p-median problem, with a nuisance for each candidate.

For any price of each place, the prices' sum plus the p least surpluses is a bound. A candidate's
surplus is its nuisance, less what the places would save there against their prices. Subgradient
steps raise the bound, the surpluses rule candidates in and out, and branching does the rest.
"""

from __future__ import annotations

import heapq
import math
from itertools import count as numbers
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from ...numerics.places import SUMMED
from ..judging import CLOSING, Siting
from .swaps import Offers

_STARTS = 4
_ROUND_WORK = 100_000_000
"""About how many costs one call of the kernel reads, so that the caller can watch the time."""
_FIRST_PACE, _CHILD_PACE = 1.0, 0.5
_LAST_PACE = 2.0**-9
_PROGRESS = 0.03
"""A node is branched on once a round closes less than this share of its gap."""


class _Node(NamedTuple):
    bound: float
    number: int
    opened: Array
    free: Array
    prices: Array


class Medians:
    """The search. `points` holds the candidates, and `weights` those of the places."""

    def __init__(self, search: Siting, offers: Offers, weights: Array, points: Array) -> None:
        self._search, self._offers, self._weights, self._points = search, offers, weights, points
        self._count = search.location.plan.facilities
        self._queue: list[_Node] = []
        self._numbers = numbers()
        self._closed = math.inf
        """The least bound of all that has been ruled out."""

    def run(self) -> None:
        offers, random, search = self._offers, np.random.default_rng(0), self._search
        for _ in range(_STARTS):
            self._offer(chosen := offers.spread(self._count, random))
            search.tick()
            self._offer(chosen := offers.swapped(chosen))
        prices = np.minimum(offers.costs[chosen].min(axis=0), offers.caps)
        self._push(-math.inf, chosen[:0], np.arange(len(offers.harms)), prices)
        while self._queue:
            self._settle(heapq.heappop(self._queue))
            self._report(math.inf)

    def _offer(self, chosen: Array) -> None:
        self._search.take(self._points[np.sort(chosen)], self._offers.value(chosen))

    def _push(self, bound: float, opened: Array, free: Array, prices: Array) -> None:
        heapq.heappush(self._queue, _Node(bound, next(self._numbers), opened, free, prices))

    def _report(self, bound: float) -> None:
        search, waiting = self._search, self._queue[0].bound if self._queue else math.inf
        search.raise_bound(min(bound, waiting, self._closed, search.value))
        search.iterations += 1
        search.budget.check_memory(16 * len(self._queue) * sum(self._offers.costs.shape))
        search.tick()

    def _rules_out(self, bounds: Array) -> Array:
        is_out = bounds >= self._search.value - CLOSING * self._search.allowance
        self._closed = min(self._closed, float(bounds[is_out].min(initial=np.inf)))
        return is_out

    def _settle(self, node: _Node) -> None:
        (costs, harms, caps), search = self._offers, self._search
        bound, _, opened, free, prices = node
        pace = _CHILD_PACE if node.number else _FIRST_PACE
        while not self._rules_out(np.array([bound]))[0]:
            missing = self._count - len(opened)
            if missing in (0, len(free)):
                self._offer(np.concatenate([opened, free[:missing]]))
                return
            limits = np.minimum(costs[opened].min(axis=0, initial=np.inf), caps)
            own, paid = Offers(costs[free], harms[free], limits), harms[opened].sum()
            prices, shares = np.minimum(prices, limits), np.zeros(len(free))
            steps = min(max(_ROUND_WORK // own.costs.size, 2), 100 if node.number else 300)
            pace = _ascend(
                *own, self._weights, missing, search.value - paid, pace, steps, prices, shares
            )
            surplus = own.harms + np.minimum(own.costs - prices, 0.0).sum(axis=1)
            order = surplus.argsort()
            free, surplus, shares = free[order], surplus[order], shares[order]
            terms = np.concatenate([[paid], prices, surplus[:missing]])
            here = terms.sum() - SUMMED * np.abs(terms).sum()
            is_slow = here - bound < _PROGRESS * (search.value - bound) or pace < _LAST_PACE
            bound = max(bound, here)
            own = Offers(own.costs[order], own.harms[order], limits)
            self._offer(np.concatenate([opened, free[own.swapped(np.arange(missing))]]))
            self._report(bound)

            is_chosen = np.arange(len(free)) < missing
            change = np.where(is_chosen, surplus[missing] - surplus, surplus - surplus[missing - 1])
            is_settled = self._rules_out(here + change)
            opened = np.concatenate([opened, free[is_settled & is_chosen]])
            free, shares = free[~is_settled], shares[~is_settled]
            if is_slow and 0 < self._count - len(opened) < len(free):
                k = int(np.abs(shares - 0.5).argmin())
                self._push(bound, np.append(opened, free[k]), np.delete(free, k), prices)
                self._push(bound, opened, np.delete(free, k), prices)
                return


@kernel(reorder=True, interpreted_calls=0)
def _ascend(
    costs: Array,
    harms: Array,
    caps: Array,
    weights: Array,
    count: int,
    target: float,
    pace: float,
    steps: int,
    best_prices: Array,
    shares: Array,
) -> float:
    """Improve the prices by Polyak's steps along averaged subgradients, and return the new pace.

    `shares` tells how often each candidate was chosen of late.
    """
    points, places = costs.shape
    prices, way, slopes = best_prices.copy(), np.zeros(places), np.empty(places)
    surplus, best, idle = np.empty(points), -np.inf, 0
    for step in range(steps):
        for j in range(points):
            total, row = harms[j], costs[j]
            for i in range(places):
                total += row[i] - prices[i] if row[i] < prices[i] else 0.0
            surplus[j] = total
            shares[j] *= 0.97
        value = 0.0
        for i in range(places):
            value += prices[i]
            slopes[i] = 1.0
        for _ in range(count):
            least = 0
            for j in range(points):
                least = j if surplus[j] < surplus[least] else least
            value += surplus[least]
            surplus[least], row = np.inf, costs[least]
            shares[least] += 0.03
            for i in range(places):
                slopes[i] -= row[i] < prices[i]
        idle += 1
        if value > best:
            best, idle = value, 0
            for i in range(places):
                best_prices[i] = prices[i]
        elif idle == 15:
            pace, idle = pace / 2, 0
        length = 0.0
        for i in range(places):
            way[i] = 0.7 * way[i] + 0.3 * slopes[i] if step else slopes[i]
            if way[i] > 0 and prices[i] >= caps[i]:
                way[i] = 0.0
            length += weights[i] * way[i] * way[i]
        if length == 0 or value >= target:
            break
        for i in range(places):
            moved = prices[i] + pace * (target - value) / length * weights[i] * way[i]
            prices[i] = min(max(moved, 0.0), caps[i])
    return pace
