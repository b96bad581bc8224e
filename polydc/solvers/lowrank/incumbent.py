"""The best choice so far, and the way from the searches' figures to the problem's."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...numerics import EPS
from ..search import Search
from .sums import Simplices


class Incumbent:
    """The largest value that some choice is known to reach. It starts from a few local maxima."""

    def __init__(self, search: Search, simplices: Simplices) -> None:
        self.search, self.simplices, self.value = search, simplices, -np.inf
        self._groups = np.arange(len(simplices.counts))
        self._size = simplices.size + np.abs(simplices.gains).max(axis=0).sum()
        self.climb(simplices.centre)

    @property
    def enough(self) -> float:
        """A part of the search whose bound is no higher than this needs no closer look."""
        return self.value + self.search.allowance / 8

    def value_of(self, choice: Array) -> tuple[float, Array]:
        """The value of a choice, and its w."""
        own = self.simplices
        w = own.centre + own.points[choice, self._groups].sum(axis=0)
        return float(w @ w + own.gains[choice, self._groups].sum()), w

    def offer(self, choice: Array) -> None:
        value, w = self.value_of(choice)
        if value > self.value:
            self.value = value
            self.search.offer(self.simplices.place(w)[None])

    def climb(self, w: Array) -> None:
        """Take the choice that is best for the slope 2w, and repeat that while it gains."""
        own, best = self.simplices, -np.inf
        for _ in range(4):
            choice = (own.points @ (2 * w) + own.gains).argmax(axis=0)
            value, w = self.value_of(choice)
            if value <= best:
                break
            best = value
        self.offer(choice)

    def limit(self, most: float) -> None:
        """Take note that no choice is worth more than `most`."""
        most = max(most, self.value)
        self.search.raise_bound(self.simplices.base - most - 32 * EPS * (self._size + abs(most)))
