"""The best layout and the bound for a model that is not one difference of convex functions."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Array
from ..functions.convex import Difference
from ..functions.pieces import constant
from ..numerics import EPS
from ..numerics.searches import CURVED_GAP, GAP_FLOOR
from ..solvers.model.problem import Problem
from ..solvers.options import Options
from ..solvers.search import Search
from .problem import Location

CLOSING = 0.8
"""The share of the tolerance that a method may use. Moving back from the origin needs the rest."""


class Siting(Search):
    """Minimises attraction + weight * nuisance. `x` is in the user's coordinates.

    An infinite weight leaves the nuisance alone. With `sign` -1, results show its negative.
    """

    def __init__(self, location: Location, options: Options, weight: float, sign: int) -> None:
        nothing = Difference(constant(location.n), constant(location.n))
        tol = CURVED_GAP if options.tol is None else options.tol
        super().__init__(Problem.of(nothing, location.domains), tol, options.callback, sign)
        self.location, self.weight = location, weight
        self.pull, self.push = (0.0, 1.0) if weight == math.inf else (1.0, weight)
        self._floor_gap = self._rounding()

    def _rounding(self) -> float:
        """The gap that counts as closed at a value of zero."""
        location, plan = self.location, self.location.plan
        size = float(np.abs(location.extent - location.origin).max()) or location.surroundings
        pull, push = (
            0.0 if s is None else s.weights.sum() for s in (location.attract, location.repel)
        )
        push = 1.0 if plan.is_maximin else push * location.repulsion * plan.facilities
        pull, push = self.pull * pull, self.push * push * (plan.nuisance in ("distance", "linear"))
        cancelling = 0.0 if plan.fades else GAP_FLOOR * self.tol * min(pull, push)
        return float(size * (256 * EPS * (pull + push) + cancelling / plan.facilities))

    @property
    def allowance(self) -> float:
        return 0.0 if self.x is None else max(self.tol * abs(self.value), self._floor_gap)

    @property
    def is_closed(self) -> bool:
        return self.value < math.inf and self.value - self.bound <= self.allowance

    def _confront(self) -> None:
        if self.x is None or self.bound <= self.value:
            return
        if self.bound - self.value > max(CURVED_GAP * abs(self.value), self._floor_gap):
            self.contradict()

    def take(self, X: Array, value: float) -> None:
        """Consider a layout that the method has found allowed, with a row for each facility."""
        if value < self.value:
            self.x, self.value = (X[0] if len(X) == 1 else X).copy(), float(value)
            self._confront()

    def value_at(self, x: Array) -> float:
        """The objective, computed anew and without the kernels."""
        attraction, repulsion = self.location.account(x)
        return self.pull * attraction - (self.push * repulsion if self.push else 0.0)
