"""h as a function of the few linear forms on which it depends."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...numerics.scaling import power_of_two
from ...numerics.searches import NO_REMAINDER
from .problem import Problem


class Reduction:
    """h(x) = k(w) + linear'(x - centre), where w = P(x - centre)."""

    def __init__(self, problem: Problem, centre: Array, zoom: float) -> None:
        self.P, self.L = problem.h_forms
        self.centre, self.rank = centre, len(self.P)
        self.base, slope = problem.h.tangent(centre)
        self.slope = slope @ self.L
        """A subgradient of k at zero."""
        linear = slope - self.slope @ self.P
        rounding = NO_REMAINDER * (np.abs(slope) + np.abs(slope) @ np.abs(self.L) @ np.abs(self.P))
        self.linear = np.where(np.abs(linear) > rounding, linear, 0.0)
        self.k = problem.h.composed(self.L, centre)
        self.lengths = power_of_two(np.linalg.norm(self.P * problem.lengths, axis=1) * zoom)

    def full_slope(self, slope: Array) -> Array:
        """The slope in x that belongs to a slope of k."""
        return slope @ self.P + self.linear

    def image(self, x: Array) -> Array:
        return self.P @ (x - self.centre)

    def h(self, x: Array) -> float:
        return float(self.k.values(self.image(x)[None])[0] + self.linear @ (x - self.centre))
