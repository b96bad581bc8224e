"""Good places for several facilities in the plane, without a proof."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..boxes import kernel as k
from ..boxes.field import Field
from ..boxes.ground import Ground, sampled
from ..boxes.search import Squares
from ..judging import Siting
from ..sites import distances
from .swaps import Offers

_ALL = slice(None)
_MOST_POINTS = 500
_MOST_PLACES = 2000
"""The first layouts are chosen among so many points, for a sample of so many places."""
_MOST_SQUARES = 2000
"""With more open squares, many places are equally good for a facility, and one will do."""
_START_WORK = 15_000_000
_FINE = 0.02
"""A move must gain this share of the tolerance, divided among the facilities."""


class Layouts:
    """Offers layouts to the search. A layout has a row for each facility, from the origin."""

    def __init__(self, search: Siting, field: Field, ground: Ground) -> None:
        self.search, self.field, self.ground = search, field, ground
        self.count = search.location.plan.facilities
        self.caps = field.weights * field.caps
        self._nuisance = field.capped(np.zeros(len(field.rows)))
        self._random = np.random.default_rng(0)
        self._tried: set[bytes] = set()
        self.best = np.zeros((0, 2))
        self._value = np.inf

    def spans(self, X: Array, places: Array | slice = _ALL) -> Array:
        """The distances from the field's places to each row."""
        location = self.search.location
        assert location.attract is not None
        return distances(location.attract, X, location.origin, self.field.rows[places])

    def offers(self, X: Array) -> Offers:
        return Offers(self.spans(X) * self.field.weights, sampled(self._nuisance, X), self.caps)

    def start(self, point: Array) -> None:
        """Find the first layouts, given one allowed point."""
        field, ground, random = self.field, self.ground, self._random
        self._take(np.tile(point, (self.count, 1)))
        squares = ground.grid(16)
        ground.examine(self._nuisance, squares, np.full(1, np.inf))
        anywhere = ground.trials(squares[squares[:, k.ESTIMATE] < np.inf], len(squares))[0]
        X = np.vstack([field.places[self._sample(max(_MOST_POINTS, self.count))[0]], anywhere])
        X = ground.allowed(self._nuisance, X)[0]
        X = np.vstack([X, np.tile(point, (max(self.count - len(X), 1), 1))])
        places, factors = self._sample(_MOST_PLACES)
        self.search.budget.check_memory(24 * len(X) * len(places))
        costs = self.spans(X, places)
        weights = factors * field.weights[places]
        offers = Offers(costs * weights, sampled(self._nuisance, X), weights * field.caps[places])
        found = []
        for _ in range(min(max(_START_WORK // (4 * costs.size), 2), 4 * self.count)):
            chosen = offers.swapped(offers.spread(self.count, random))
            found.append((offers.value(chosen), sorted(chosen)))
            self._take(X[chosen])
            self.search.tick()
        self.improve(X[min(found)[1]])

    def _sample(self, most: int) -> tuple[Array, Array]:
        """Some places, heavy ones rather than light ones, and the factors for their weights."""
        weights = self.field.weights
        if len(weights) <= most:
            return np.arange(len(weights)), np.ones(len(weights))
        marks = (np.arange(most) + 0.5) / most * weights.sum()  # The tree's order spreads them.
        places, counts = np.unique(weights.cumsum().searchsorted(marks), return_counts=True)
        return places, counts * weights.sum() / most / weights[places]

    def _take(self, X: Array, spans: Array | None = None) -> None:
        ways = np.minimum((self.spans(X) if spans is None else spans).min(axis=0), self.field.caps)
        value = float(ways @ self.field.weights + sampled(self._nuisance, X).sum())
        if value < self._value:
            self.best, self._value = X.copy(), value
            self.search.take(X + self.search.location.origin, value)

    def improve(self, X: Array) -> None:
        """Move one facility after another to the best place of all, given the others."""
        if (key := X.tobytes()) in self._tried:
            return
        self._tried.add(key)
        X, spans = X.copy(), self.spans(X)
        self._take(X)
        idle, facility = 0, 0
        while idle < self.count:
            idle = 1 if self._move(X, spans, facility) else idle + 1
            facility = (facility + 1) % self.count
            self.search.tick()

    def polish(self) -> None:
        X, spans = self.best.copy(), self.spans(self.best)
        for facility in range(self.count):
            self._move(X, spans, facility, is_last=True)

    def _move(self, X: Array, spans: Array, facility: int, is_last: bool = False) -> bool:
        """Returns whether the gain was worth another round."""
        others = np.delete(spans, facility, axis=0).min(axis=0)
        field = self.field.capped(np.minimum(others, self.field.caps))
        before, slack = sampled(field, X[[facility]])[0], _FINE * self.search.allowance / self.count
        squares = Squares(field, self.ground, before)
        squares.run(slack, _MOST_SQUARES)
        if is_last:
            squares.polish(abs(self._value))
        squares.snap()
        if squares.values[0] < before:
            X[facility], spans[facility] = squares.points[0], self.spans(squares.points)[0]
            self._take(X, spans)
        self.search.iterations += squares.examined
        return bool(squares.values[0] < before - slack)
