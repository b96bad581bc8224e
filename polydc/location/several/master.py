"""The master program, whose columns are a point and the places that it serves.

Its duals are the places' prices. Those of the plain LP jump about, so a quadratic term keeps them
near the best ones so far: the proximal bundle method. In the primal, each place's shortfall of
service then costs its square, which leaves a least-squares problem in non-negative shares.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from ..._arrays import Array
from ...numerics.places import RIDGE
from .nonnegative import minimise_nonnegative
from .swaps import Offers

_PATIENCE = 12
"""A column is dropped once it has had no share in so many solves."""
_COLUMNS = ("points", "members", "costs", "groups", "shares", "_ages")


class Master:
    """Each column belongs to a group, whose shares sum to about its count of facilities."""

    def __init__(self, weights: Array, caps: Array) -> None:
        self._weights, self._caps = weights, caps
        self.points, self.members = np.zeros((0, 2)), np.zeros((0, len(weights)))
        self.costs, self.shares = np.zeros(0), np.zeros(0)
        self.groups, self._ages = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._gram = np.zeros((0, 0))
        self._pinned = np.zeros(len(weights), dtype=bool)

    @property
    def bytes(self) -> int:
        return self.members.nbytes + self._gram.nbytes

    def add(self, points: Array, offers: Offers, prices: Array, groups: Array) -> None:
        """A column for each point, with the places that pay less there than their price."""
        members = (offers.costs < prices).astype(float)
        costs = offers.harms + np.einsum("ki,ki->k", members, offers.costs)
        zeros, old = np.zeros(len(points), np.intp), len(self.costs)
        for name, new in zip(_COLUMNS, (points, members, costs, groups, zeros, zeros), strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), new]))
        gram = np.empty((len(self.costs),) * 2)
        gram[:old, :old], gram[old:] = self._gram, (members * self._weights) @ self.members.T
        gram[:old, old:] = gram[old:, :old].T
        self._gram = gram

    def taken(self, rows: Array) -> Master:
        other = copy(self)
        for name in _COLUMNS:
            setattr(other, name, getattr(self, name)[rows])
        other._gram = self._gram[np.ix_(rows, rows)]
        return other

    def tidied(self) -> Master:
        is_stale = self._ages > _PATIENCE
        return self.taken(np.flatnonzero(~is_stale)) if 4 * is_stale.sum() > len(is_stale) else self

    def surpluses(self, prices: Array, count: int) -> Array:
        """For each of so many groups, the least cost of a column less its places' prices."""
        least = np.full(count, np.inf)
        np.minimum.at(least, self.groups, self.costs - self.members @ prices)
        return least

    def propose(self, centre: Array, counts: Array, stride: float) -> Array:
        """The best prices for the known columns, less their square distance from the centre.

        A place that nobody serves gains `stride` times its weight. The groups' counts are held by
        the same kind of term. A price that would pass its cap is pinned there.
        """
        weights, members, heavy = self._weights, self.members, self._weights.sum()
        together = self._gram + heavy * (self.groups[:, None] == self.groups)
        levels = self.surpluses(centre, len(counts))[self.groups]
        plain = (self.costs - levels) / stride - heavy * counts[self.groups]
        for _ in range(6):
            pinned, gram = self._pinned, together
            if pinned.any():
                part = members[:, pinned]
                gram = together - (part * weights[pinned]) @ part.T
            linear = plain - members @ np.where(
                pinned, self._caps / stride, centre / stride + weights
            )
            minimise_nonnegative(gram, linear, self.shares, RIDGE * heavy)
            prices = centre + stride * weights * (1 - self.shares @ members)
            self._pinned = prices > self._caps
            if (self._pinned == pinned).all():
                break
        self._ages = np.where(self.shares > 0, 0, self._ages + 1)
        return np.clip(prices, 0.0, self._caps)
