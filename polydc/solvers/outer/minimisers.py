"""What a solver of Löhne and Wagner's convex subproblem (10) returns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _budget
from ..._arrays import Array


class Minimiser(NamedTuple):
    """A feasible x with g(x) = `height`, at which g(x) - y'x is within `slack` of its least value.

    If there is no least value, `ray` is a feasible direction along which it falls.
    """

    x: Array
    height: float
    slack: float = 0.0
    ray: Array | None = None

    def least(self, y: Array, origin: Array) -> float:
        """A lower bound on g(x) - y'(x - origin)."""
        if self.ray is not None:
            return -math.inf
        return float(self.height - y @ (self.x - origin) - self.slack)


class Minimisers(NamedTuple):
    """For each y: a feasible point, g there, and a lower bound as in `Minimiser.least`."""

    points: Array
    heights: Array
    leasts: Array


class Subproblem:
    """Minimises g(x) - y'x over the feasible set, for one y after another."""

    is_batched = False
    """Whether `minimise_many` costs far less than a call of `minimise` for each y."""

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        """An iterative solver may stop at a slack of `accuracy`, or once it has proven that
        g(x) - y'(x - search.start) is at least `enough`."""
        raise NotImplementedError

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Minimisers:
        """The same for each row of Y, with the bounds taken from `origin`.

        Where there is no least value, the bound is -inf and the height +inf.
        """
        found = Minimisers(np.empty(Y.shape), np.empty(len(Y)), np.empty(len(Y)))
        budget = _budget.current()
        for i, y in enumerate(Y):
            budget.check_time()
            answer = self.minimise(y, accuracy, enough[i])
            found.points[i], found.leasts[i] = answer.x, answer.least(y, origin)
            found.heights[i] = answer.height if answer.ray is None else math.inf
        return found

    def extreme(self, cost: Array) -> Minimiser:
        """Minimise cost'x alone. The height is zero."""
        raise NotImplementedError
