"""The few linear forms through which h really depends on x."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, dense, power_of_two, unit_rows
from ..functions.convex import ConvexFunction

if TYPE_CHECKING:
    from .problem import Problem


def forms(function: ConvexFunction, lengths: Array) -> tuple[Array, Array]:
    """Matrices P and L with PL = I, such that the function is k(Px) plus a linear one."""
    n, F = function.n, function._forms()
    if F is None:
        return np.eye(n), np.eye(n)
    sizes = np.ravel(dense(abs(F).max(axis=0))) if F.shape[0] else np.zeros(n)
    used = np.flatnonzero(sizes)
    if 0 < min(F.shape[0], len(used)) <= 500:
        units = 1 / lengths[used]
        block = unit_rows(dense(F[:, used]) / units)
        _, values, axes = np.linalg.svd(block, full_matrices=False)
        axes = axes[values > 2e-15 * np.sqrt(max(block.shape)) * values[0]]
        if len(axes) < len(used):
            P, L = np.zeros((len(axes), n)), np.zeros((n, len(axes)))
            P[:, used], L[used] = axes * units, (axes / units).T
            return P, L
    P = np.zeros((len(used), n))
    P[np.arange(len(used)), used] = 1.0
    return P, P.T


class Reduction:
    """h(x) = k(w) + linear'(x - centre), where w = P(x - centre)."""

    def __init__(self, problem: Problem, centre: Array, zoom: float) -> None:
        self.P, self.L = problem.h_forms
        self.centre, self.rank = centre, len(self.P)
        (self.base,), (slope,) = problem.h._tangents(centre[None])
        self.slope = slope @ self.L
        """A subgradient of k at zero."""
        linear = slope - self.slope @ self.P
        self.linear = np.where(np.abs(linear) > 1e-14 * np.abs(slope).max(), linear, 0.0)
        self.k = problem.h._composed(self.L, centre)
        self.lengths = power_of_two(np.linalg.norm(self.P * problem.lengths, axis=1) * zoom)

    def full_slope(self, slope: Array) -> Array:
        """The slope in x that belongs to a slope of k."""
        return slope @ self.P + self.linear

    def image(self, x: Array) -> Array:
        return self.P @ (x - self.centre)

    def h(self, x: Array) -> float:
        return float(self.k._values(self.image(x)[None])[0] + self.linear @ (x - self.centre))
