"""Good points for the trees over a tape: a local solver, from several starts."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._arrays import Array
from ...formulas.derivatives import Derivatives
from ...formulas.tape import Tape
from ...numerics import HUGE
from ...numerics.searches import OUTSIDE
from ...numerics.trees import NEARLY_FEASIBLE
from ..search import Search
from .lagrangian import Descent, sorted_limits

MOST_ENTRIES = 2_000_000
"""The largest table of gradients, beyond which dense steps take too long."""
_LAST_STARTS = 8
_NEAR = 0.1
"""Within this gap, the tree's own points are the more promising."""
_VAST = 1000.0
"""In a range this many times its point's size, starts are drawn around that point."""
_PENALTIES = (100.0, 2000.0, 40.0, 300.0, 30_000.0)
"""The first penalties, in turn. No single one suits all models."""
_FIRM = 1e5
"""A first penalty that keeps a feasible start nearly so."""


class LocalSolver:
    """A heuristic that gets a starting point after each round of a search, and takes ever fewer
    for as long as the best value stays the same.

    The first descent comes after `nodes_per_start` nodes, which should take about as long as it.
    """

    def __init__(
        self, search: Search, tape: Tape, lower: Array, upper: Array, nodes_per_start: float
    ) -> None:
        self.search, self.tape, self.lower, self.upper = search, tape, lower, upper
        self._pace, self._due = nodes_per_start, search.iterations + nodes_per_start
        self._starts, self._idle, self._value = 0, 0, search.value
        self._is_fit = len(tape.nodes) * tape.n <= MOST_ENTRIES and tape.n <= 300
        self._rng = np.random.default_rng(0)
        self._start = search.given_start

    def __call__(self, points: Array) -> None:
        search = self.search
        if search.iterations >= self._due:
            self.descend(self._next(points[0]))
            self._idle = 0 if search.value < self._value - search.allowance else self._idle + 1
            is_nearly_closed = search.value - search.bound < _NEAR * abs(search.value)
            self._due += self._pace * (1 + self._idle * (2 if is_nearly_closed else 0.25))
            self._value = search.value

    def offer(self, x: Array) -> None:
        """Offer a point to the search, unless the tape shows at less cost that it is no use."""
        with np.errstate(all="ignore"):
            self._at.move(x)
        values, tape = self._at.values, self.tape
        is_near = values[tape.limits :].max(initial=0.0) <= NEARLY_FEASIBLE * np.abs(values).max()
        if is_near and values[tape.goals : tape.limits].max() < self.search.value:
            self.search.offer_any(x)

    @cached_property
    def _at(self) -> Derivatives:
        return Derivatives(self.tape)

    def start_anew(self) -> None:
        self.descend(self._next(None))

    def finish(self) -> None:
        """Settle the best point's digits. If the search has no proof, try more starts first."""
        for _ in range(0 if self.search.is_closed else _LAST_STARTS):
            self.start_anew()
        self.polish()

    def polish(self) -> None:
        if self.search.x is not None:
            self.descend(self.search.x, _FIRM)
        if self.search.x is not None and not self.search.is_closed:
            self.snap(self.search.x)

    def snap(self, x: Array) -> None:
        """Offer x on the bounds that it all but touches. At the foot of a root, only they do."""
        problem = self.search.problem
        for end in problem.region.given_bounds:
            x = np.where(np.abs(x - end) <= OUTSIDE * problem.lengths, end, x)
        self.search.offer_any(x)

    def _next(self, suggested: Array | None) -> Array:
        """In turn the search's point, a random one, and one near the best."""
        x, rng, self._starts = self.search.x, self._rng, self._starts + 1
        if self._start is not None:
            start, self._start = self._start, None
            return start
        if suggested is not None and self._starts % 3 == 1:
            return suggested
        middle = np.clip(0.0 if x is None else x, self.lower, self.upper)
        reach = 10.0 ** (3 * rng.random() ** 3 - 0.5) * (1 + np.abs(middle))
        is_open = self.upper - self.lower > _VAST * (1 + np.abs(middle))
        low, high = (
            np.where(is_open, np.clip(middle + sign * reach, self.lower, self.upper), end)
            for sign, end in ((-1, self.lower), (1, self.upper))
        )
        drawn = rng.uniform(low, high)
        if x is None or self._starts % 3 == 2:
            return drawn
        return np.where(rng.random(len(x)) < 0.25, drawn, x + 0.05 * (drawn - x))

    def descend(self, start: Array, penalty: float | None = None) -> None:
        """Offer the local optimum that follows from a point."""
        if self._is_fit and (self.lower < self.upper).any():
            ends = np.array([self.lower, self.upper])
            penalty = penalty or _PENALTIES[self._starts % len(_PENALTIES)]
            with np.errstate(all="ignore"):
                x = Descent(self.tape, self._limits, ends, np.clip(start, *ends)).run(penalty)
            if (np.abs(x) < HUGE).all():  # Farther out, rounding lets any point pass.
                self.search.offer_any(x)

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        return sorted_limits(self.tape)
