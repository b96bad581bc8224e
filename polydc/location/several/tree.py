"""Several facilities anywhere in the plane, by branch and price.

Give each place a price. A point's surplus is its nuisance, less what the places would save there
against their prices. The sum of the prices, plus the least surplus for each facility, is a bound.
The least surplus is a problem in one facility, whose minimisers are the master's columns.

If the best prices leave a gap, the master has spread a facility over several points. A disc then
parts them: either one facility of that group stands in the disc, or none does.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from ..._arrays import Array
from ...numerics.places import POLISHED, SUMMED
from ..boxes.ground import NO_RULES
from ..boxes.rules import DISC, FENCE
from ..boxes.search import Squares
from ..judging import CLOSING
from .layouts import Layouts
from .master import Master
from .swaps import Offers

_QUICK_ROUNDS = 6
"""How often the known points give new columns between two searches of the plane."""
_LONGEST_STRIDE = 64
"""In typical distances, how far a price may move in one step."""
_STALL = 25
"""A node is branched on if so many searches have not closed a tenth of its gap."""


@dataclass(order=True)
class _Node:
    """Facilities in groups, each under its own rules. `bound` holds within the ground's window."""

    bound: float
    sure: float = field(compare=False)
    """A bound that holds beyond the window too."""
    counts: Array = field(compare=False)
    rules: list[Array] = field(compare=False)
    master: Master = field(compare=False)
    prices: Array = field(compare=False)
    stride: float = field(compare=False)


class Tree:
    def __init__(self, layouts: Layouts) -> None:
        self._layouts, self._search = layouts, layouts.search
        self._field, self._ground = layouts.field, layouts.ground
        self._queue: list[_Node] = []
        self._closed = math.inf
        self._prices, self._typical = self._first_prices()

    def run(self) -> None:
        layouts, weights = self._layouts, self._field.weights
        prices, master = self._prices, Master(weights, layouts.caps)
        master.add(layouts.best, layouts.offers(layouts.best), prices, np.zeros(layouts.count, int))
        counts = np.array([layouts.count])
        self._queue.append(
            _Node(-math.inf, -math.inf, counts, [NO_RULES], master, prices, self._typical / 8)
        )
        while self._queue:
            node = heapq.heappop(self._queue)
            disc = None if self._is_closed(node) else self._settle(node)
            if disc is None:
                self._closed = min(self._closed, node.sure)
            else:
                self._branch(node, *disc)
            self._report(math.inf)

    def _first_prices(self) -> tuple[Array, float]:
        """Prices between the nearest facility and the next, and the typical distance of those."""
        layouts, weights = self._layouts, self._field.weights
        first, second = np.partition(layouts.offers(layouts.best).costs, 1, axis=0)[:2]
        prices = np.minimum(
            first + 0.3 * np.minimum(second - first, 2 * first.sum() / weights.sum() * weights),
            layouts.caps,
        )
        # Where the nuisance dwarfs those distances, the prices must be able to rise to its size.
        value = abs(self._search.value) if math.isfinite(self._search.value) else 0.0
        typical = max(prices.sum(), value / _LONGEST_STRIDE) / weights.sum()
        return prices, float(typical) or self._ground.size

    def _is_closed(self, node: _Node) -> bool:
        return node.bound >= self._search.value - CLOSING * self._search.allowance

    def _report(self, sure: float) -> None:
        search = self._search
        search.raise_bound(min(sure, self._closed, search.value, *(n.sure for n in self._queue)))
        search.budget.check_memory(sum(node.master.bytes for node in self._queue))
        search.tick()

    def _settle(self, node: _Node) -> tuple[int, Array] | None:
        """Raise a node's bound until it is closed, or else return a group and a disc."""
        search, gaps = self._search, list[float]()
        gap = min(search.value - node.bound, abs(search.value))
        level, misses = self._price(node, node.prices, gap / 100), 0
        while not self._is_closed(node):
            prices, expected = self._propose(node, level)
            gap, hope = search.value - node.bound, expected - level
            if hope < -gap / 100 and node.stride > POLISHED * self._typical:
                node.stride /= 4  # So long a stride has run into the prices' limits.
                continue
            value = self._price(node, prices, min(gap, max(hope, 0.0)) / 10)
            level = min(level, self._modelled(node, node.prices))
            if value - level > 0.05 * hope > 0:
                node.stride *= 2.0 if value - level > 0.5 * hope else 1.0
                node.prices, level, misses = prices, value, 0
            elif (misses := misses + 1) % 4 == 0 and hope > gap / 10:
                node.stride /= 2
            if hope < gap / 50:
                node.stride = 2 * node.stride
            node.stride = min(node.stride, _LONGEST_STRIDE * self._typical)
            relaxed = self._round(node, len(gaps))
            gaps.append(search.value - node.bound)
            is_stalled = len(gaps) > _STALL and gaps[-1] > 0.9 * gaps[-_STALL]
            has_gap = search.value - relaxed > max(search.allowance, 0.6 * gaps[-1])
            if (is_stalled or has_gap) and not self._is_closed(node):
                before = search.value
                self._round(node, 0, True)
                if search.value < before - search.allowance:
                    continue
                if (disc := self._parting_disc(node)) is not None:
                    return disc
                if len(gaps) > 4 * _STALL and gaps[-1] > 0.9 * gaps[-4 * _STALL]:
                    break
        return None

    def _modelled(self, node: _Node, prices: Array) -> float:
        """What the known columns make of the bound at these prices, which is too much."""
        return float(prices.sum() + node.counts @ node.master.surpluses(prices, len(node.counts)))

    def _propose(self, node: _Node, level: float) -> tuple[Array, float]:
        """New prices, and the bound expected there. The master's own points give columns first."""
        master = node.master = node.master.tidied()
        rows = np.unique(np.column_stack([master.points, master.groups]), axis=0)
        points, groups = rows[:, :2], rows[:, 2].astype(np.intp)
        offers = self._layouts.offers(points)
        zones = np.square(points[:, None] - self._layouts.best).sum(axis=2).argmin(axis=1)
        zones += groups * self._layouts.count
        for _ in range(_QUICK_ROUNDS):
            prices = master.propose(node.prices, node.counts, node.stride)
            least = master.surpluses(prices, len(node.counts))
            expected = float(prices.sum() + node.counts @ least)
            gains = (
                least[groups] - offers.harms - np.minimum(offers.costs - prices, 0.0).sum(axis=1)
            )
            order = np.argsort(-gains)
            best = order[np.unique(zones[order], return_index=True)[1]]
            best = best[
                gains[best]
                > 0.1 * max(expected - level, self._search.allowance) / self._layouts.count
            ]
            if not len(best):
                break
            own = Offers(offers.costs[best], offers.harms[best], offers.caps)
            master.add(points[best], own, prices, groups[best])
        return prices, self._modelled(node, prices)

    def _price(self, node: _Node, prices: Array, slack: float) -> float:
        """Search the plane for each group. Returns the bound that the points found suggest."""
        search, layouts, total = self._search, self._layouts, float(prices.sum())
        priced = self._field.capped(prices / self._field.weights)
        slack = max(slack, (1 - CLOSING) * search.allowance) / layouts.count
        bounds = node.master.surpluses(prices, len(node.counts)) + total
        for group, rules in enumerate(node.rules):
            seeds = layouts.best if node.counts[group] > 1 else None
            squares = Squares(priced, self._ground, bounds[group], rules, seeds)
            squares.run(slack)
            squares.snap()
            points = squares.points[~np.isnan(squares.points[:, 0])]
            node.master.add(points, layouts.offers(points), prices, np.full(len(points), group))
            bounds[group] = squares.bound
            search.iterations += squares.examined
            search.cuts += len(points)
        start = total * (1 - layouts.count * SUMMED)
        beyond = priced.beyond(self._ground.half)
        node.bound = max(node.bound, start + float(node.counts @ (bounds - total)))
        node.sure = max(
            node.sure, start + float(node.counts @ (np.minimum(bounds, beyond) - total))
        )
        self._report(node.sure)
        return self._modelled(node, prices)

    def _round(self, node: _Node, turn: int, is_last: bool = False) -> float:
        """Try layouts of the master's points. Returns the value of its spread facilities, which no
        prices can exceed."""
        master, layouts = node.master, self._layouts
        used = np.flatnonzero(master.shares > 0)
        sums = np.bincount(master.groups[used], master.shares[used], len(node.counts))
        if not sums.all():
            return math.inf
        parts = master.shares[used] * (node.counts / sums)[master.groups[used]]
        points, index = np.unique(master.points[used], axis=0, return_inverse=True)
        shares = np.bincount(index, parts)
        X = np.vstack([points, layouts.best])
        offers = layouts.offers(X)
        if turn % 3 == 2 or is_last:
            chosen = offers.swapped(_heaviest(points, shares, layouts.count, len(X)))
            if offers.value(chosen) < self._search.value - 0.1 * self._search.allowance:
                layouts.improve(X[np.sort(chosen)])
        costs = np.minimum(offers.costs[: len(points)], offers.caps)
        order = costs.argsort(axis=0)
        served = np.diff(np.minimum(shares[order].cumsum(axis=0), 1.0), axis=0, prepend=0.0)
        paid = (np.take_along_axis(costs, order, axis=0) * served).sum()
        return float(paid + shares @ offers.harms[: len(points)])

    def _parting_disc(self, node: _Node) -> tuple[int, Array] | None:
        """A disc that holds about half a facility, with its border far from the master's points."""
        master, best, found = node.master, POLISHED * self._ground.size, None
        for group in range(len(node.counts)):
            used = (master.groups == group) & (master.shares > 0)
            points, shares = master.points[used], master.shares[used]
            if len(points) < 2:
                continue
            apart = np.linalg.norm(points[:, None] - points, axis=2)
            order = apart.argsort(axis=1)
            apart = np.take_along_axis(apart, order, axis=1)
            inside = (shares * node.counts[group] / shares.sum())[order].cumsum(axis=1)[:, :-1]
            scores = np.minimum(inside, 1 - inside) * np.diff(apart, axis=1)
            i, j = np.unravel_index(scores.argmax(), scores.shape)
            if scores[i, j] > best:
                best, found = (
                    scores[i, j],
                    (group, np.append(points[i], apart[i, j : j + 2].mean())),
                )
        return found

    def _branch(self, node: _Node, group: int, disc: Array) -> None:
        master, rules = node.master, node.rules[group]
        is_inside = (master.groups == group) & (np.hypot(*(master.points - disc[:2]).T) <= disc[2])

        none = master.taken(np.flatnonzero(~is_inside))
        closed = [*node.rules]
        closed[group] = np.vstack([rules, [DISC, *disc]])

        fenced, counts = [*node.rules], node.counts.copy()
        if counts[group] == 1:
            one = master.taken(np.flatnonzero(is_inside | (master.groups != group)))
            fenced[group] = np.vstack([rules, [FENCE, *disc]])
        else:
            one = master.taken(np.arange(len(is_inside)))
            one.groups[is_inside] = len(counts)
            counts = np.append(counts, 1)
            counts[group] -= 1
            fenced.append(np.vstack([rules, [FENCE, *disc]]))
        for own in (node.counts, closed, none), (counts, fenced, one):
            heapq.heappush(
                self._queue,
                _Node(node.bound, node.sure, *own, node.prices, min(node.stride, self._typical)),
            )


def _heaviest(points: Array, shares: Array, count: int, available: int) -> Array:
    """So many rows, each of which gathers the shares around it until it has a whole facility."""
    left, chosen = shares.copy(), []
    for _ in range(min(count, len(points))):
        k = int(left.argmax())
        order = np.square(points - points[k]).sum(axis=1).argsort()
        left[order] -= np.diff(np.minimum(np.maximum(left[order], 0).cumsum(), 1.0), prepend=0.0)
        left[k] = -np.inf
        chosen.append(k)
    return np.array(chosen + list(range(available - count + len(chosen), available)))
