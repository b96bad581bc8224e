"""The queue of squares. Each step quarters those that may still hold a better point."""

from __future__ import annotations

import math

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...numerics import EPS
from ...numerics.places import POLISHED, SUMMED
from . import kernel as k
from .field import Field
from .ground import NO_RULES, Ground

_STEP_WORK = 20_000_000
"""About how many terms one step may evaluate, so that the caller can watch the time."""
_BATCH = 8192
_POLISHING_WORK = 1_000_000
_FEW_SQUARES = 64
_TRIALS = 12
"""How many trial points of a zone are checked against the chains in one step."""
_CROWD = 256
"""From so many hopeful squares beside a border on, curves are refined at all of them."""


class Squares:
    """The search for the least value of a field on a ground, under further `rules`.

    It keeps a best point for each zone: the squares nearest to one of the `seeds`. Values from
    `ceiling` on are of no interest.
    """

    def __init__(
        self,
        field: Field,
        ground: Ground,
        ceiling: float = math.inf,
        rules: Array = NO_RULES,
        seeds: Array | None = None,
    ) -> None:
        self._field, self._ground, self._rules = field, ground, rules
        self._seeds = np.zeros((1, 2)) if seeds is None else np.ascontiguousarray(seeds)
        self.points = np.full(self._seeds.shape, np.nan)
        self.values = np.full(len(self._seeds), float(ceiling))
        self.examined = 0
        self._most = max(_STEP_WORK // (4 * field.count + 100), 32)
        self.open = self._examined(ground.grid(4))

    @property
    def bound(self) -> float:
        least = float(min(self.open[:, k.BOUND].min(initial=np.inf), self.values.min()))
        return least - SUMMED * abs(least) if least < math.inf else least

    def due(self, slack: float) -> Array:
        """The rows of the squares that may beat their zone's best by more than this."""
        squares, cutoffs = self.open, self.values - slack
        is_due = squares[:, k.BOUND] < cutoffs[squares[:, k.ZONE].astype(np.intp)]
        is_due &= squares[:, k.HALF] > 2 * EPS * np.abs(squares[:, :2]).max(
            axis=1, initial=self._ground.size
        )
        return np.flatnonzero(is_due)

    def step(self, slack: float) -> bool:
        """Returns whether any square was due."""
        if not len(rows := self.due(slack)):
            return False
        squares = self.open
        most = min(self._most, max(_BATCH, len(squares) // 8))
        if len(rows) > most:
            rows = rows[squares[rows, k.BOUND].argpartition(most)[:most]]
        _budget.current().check_memory(3 * squares.nbytes)
        parts = self._examined(k.quartered(squares[rows]))
        squares[rows, k.BOUND] = np.inf
        self.open = np.concatenate([self._promising(squares), parts])
        return True

    def run(self, slack: float, most: float = math.inf) -> None:
        """Go on until no square is due, or until more than `most` are open."""
        budget = _budget.current()
        while len(self.open) <= most and self.step(slack):
            budget.check_time()

    def polish(self, size: float) -> None:
        """Go on to the rounding of a value of this size, for as long as that is cheap."""
        last, slack = self.examined + _POLISHING_WORK // (self._field.count + 50), POLISHED * size
        while (
            self.examined < last and slack < math.inf and 0 < len(self.due(slack)) <= _FEW_SQUARES
        ):
            self.step(slack)

    def snap(self) -> None:
        """Try the attracting site nearest to each best point, which squares only approach."""
        places = self._field.places
        for zone in np.flatnonzero(~np.isnan(self.points[:, 0])) if len(places) else ():
            site = places[np.abs(places - self.points[zone]).sum(axis=1).argmin()][None]
            X, values = self._ground.allowed(self._field, site, self._rules)
            if len(X) and values[0] <= self.values[zone]:
                self.points[zone], self.values[zone] = X[0], values[0]

    def _promising(self, squares: Array) -> Array:
        return squares[squares[:, k.BOUND] < self.values[squares[:, k.ZONE].astype(np.intp)]]

    def _examined(self, squares: Array) -> Array:
        field, ground = self._field, self._ground
        self.examined += len(squares)
        ground.examine(field, squares, self.values, self._rules, self._seeds)
        squares = self._promising(squares)
        hopeful = squares[squares[:, k.ESTIMATE] < np.inf]
        if len(hopeful):
            if (is_doubted := hopeful[:, k.CLEAR] == 0).sum() > _CROWD:
                # A whole stretch of a curve may be as good as its best point.
                for chain in ground.chains:
                    chain.sharpen(hopeful[is_doubted, k.TRIAL_X : k.TRIAL_Y + 1])
            count = _TRIALS if ground.chains else 1 if field.grouping else 2
            typical = _typical(hopeful, self.values)
            hopeful = np.vstack([typical, _best_by_zone(hopeful, count)])
            X, rows = ground.trials(hopeful, 2 * len(self.values) + len(typical))
            zones = hopeful[rows, k.ZONE].astype(np.intp)
            for x, value, zone in zip(X, ground.values(field, X, self._rules), zones, strict=True):
                if value < self.values[zone]:
                    self.points[zone], self.values[zone] = x, value
        return self._promising(squares)


def _typical(squares: Array, values: Array) -> Array:
    """Of many squares, the one of median estimate if that beats its zone's best, or else none.

    The lowest estimates are often the loosest, and alone can leave a poor best value for long.
    """
    if len(squares) <= _FEW_SQUARES:
        return squares[:0]
    middle = squares[squares[:, k.ESTIMATE].argpartition(len(squares) // 2)[len(squares) // 2]]
    return middle[None] if middle[k.ESTIMATE] < values[int(middle[k.ZONE])] else squares[:0]


def _best_by_zone(squares: Array, count: int) -> Array:
    """So many squares of each zone, with the lowest estimates. The best of all zones come first."""
    squares = squares[np.lexsort([squares[:, k.ESTIMATE], squares[:, k.ZONE]])]
    zones = squares[:, k.ZONE]
    ranks = np.arange(len(zones)) - zones.searchsorted(zones)
    rows = np.flatnonzero(ranks < count)
    return squares[rows[ranks[rows].argsort(kind="stable")]]
