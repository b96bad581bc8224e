"""What a solver of Löhne and Wagner's convex subproblem (10) returns."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._arrays import Array


class Answer(NamedTuple):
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


class Subproblem:
    """Minimises g(x) - y'x over the feasible set, for one y after another."""

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Answer:
        """An iterative solver may stop at a slack of `accuracy`, or once it has proven that
        g(x) - y'(x - problem.start) is at least `enough`."""
        raise NotImplementedError

    def extreme(self, cost: Array) -> Answer:
        """Minimise cost'x alone. The height is zero."""
        raise NotImplementedError
