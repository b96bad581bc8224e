"""The relaxation of a piecewise-linear problem in which each node fixes some of the binaries."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...lp.program import LinearProgram, Outcome
from ..search import Search
from .linear import LinearRelaxation
from .mip_model import MixedProgram


class Kinks(LinearRelaxation):
    """The LP has the model's scaled columns v. The objective is `base` + `cost`'v, and the LP's
    own cost is that divided by `size`."""

    def __init__(self, search: Search, model: MixedProgram) -> None:
        self.program, self.units, self.origin = model.scaled()
        self.cost, self.weights = model.cost * self.units, model.weights
        self.size = float(np.abs(self.cost).max()) or 1.0
        self.base = float(model.cost @ self.origin) + model.objective.const
        p, count = self.program, len(model.binaries)
        lp = LinearProgram(p.A, p.row_lower, p.row_upper, p.lower, p.upper)
        lp.set_cost(self.cost / self.size)
        super().__init__(search, lp, model.binaries, np.array([np.zeros(count), np.ones(count)]))

    def bound(self, box: Array) -> float:
        return self.base + self.size * self.solve()

    def split(self, box: Array) -> list[Array]:
        """Fix the binary that is farthest from 0 and 1, weighted by the range of its kink."""
        picks = self.lp.x[self.columns]
        doubts = np.minimum(picks, 1 - picks) * (box[0] < box[1])
        if doubts.max() <= 0:
            return []
        chosen = (doubts * self.weights).argmax()
        off, on = box.copy(), box.copy()
        off[1, chosen], on[0, chosen] = 0.0, 1.0
        return [on, off] if picks[chosen] >= 0.5 else [off, on]

    def point(self) -> Array:
        return self._place(self.lp.x)

    def exact_point(self, v: Array) -> Array:
        """The best point with the binaries of v, free of what a MIP's tolerances let through."""
        picks = np.round(v[self.columns])
        self.lp.set_bounds(self.columns, picks, picks)
        return self._place(self.lp.x if self.lp.solve() is Outcome.OPTIMAL else v)

    def _place(self, v: Array) -> Array:
        return (self.origin + self.units * v)[: self.search.problem.n]
