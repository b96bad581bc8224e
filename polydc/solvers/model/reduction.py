"""The few linear forms through which h really depends on x."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Array, dense
from ...functions import ask
from ...functions.convex import ConvexFunction
from ...numerics.scaling import power_of_two, unit_rows

if TYPE_CHECKING:
    from .problem import Problem


def forms(function: ConvexFunction, lengths: Array) -> tuple[Array, Array]:
    """Matrices P and L with PL = I, such that the function is k(Px) plus a linear one.

    A form is left out only if it is rounding both over the lengths and over steps of one, since a
    generous bound on one variable must not hide what the function does along another.
    """
    n, F = function.n, ask.forms(function)
    if F is None:
        return np.eye(n), np.eye(n)
    sizes = np.ravel(dense(abs(F).max(axis=0))) if F.shape[0] else np.zeros(n)
    used = np.flatnonzero(sizes)
    if 0 < min(F.shape[0], len(used)) <= 500:
        block, steps = dense(F[:, used]), lengths[used]
        axes = _row_space(block * steps)
        if len(axes) < min(block.shape) and steps.max() > 1:
            near = np.minimum(steps, 1.0)
            if len(closer := _row_space(block * near)) > len(axes):
                axes, steps = closer, near
        if len(axes) < len(used):
            P, L = np.zeros((len(axes), n)), np.zeros((n, len(axes)))
            P[:, used], L[used] = axes / steps, (axes * steps).T
            return P, L
    P = np.zeros((len(used), n))
    P[np.arange(len(used)), used] = 1.0
    return P, P.T


def _row_space(rows: Array) -> Array:
    """An orthonormal basis of what the rows span beyond rounding."""
    _, values, axes = np.linalg.svd(unit_rows(rows), full_matrices=False)
    return axes[values > 2e-15 * np.sqrt(max(rows.shape)) * values[0]]


class Reduction:
    """h(x) = k(w) + linear'(x - centre), where w = P(x - centre)."""

    def __init__(self, problem: Problem, centre: Array, zoom: float) -> None:
        self.P, self.L = problem.h_forms
        self.centre, self.rank = centre, len(self.P)
        (self.base,), (slope,) = ask.tangents(problem.h, centre[None])
        self.slope = slope @ self.L
        """A subgradient of k at zero."""
        linear = slope - self.slope @ self.P
        rounding = 1e-14 * (np.abs(slope) + np.abs(slope) @ np.abs(self.L) @ np.abs(self.P))
        self.linear = np.where(np.abs(linear) > rounding, linear, 0.0)
        self.k = ask.composed(problem.h, self.L, centre)
        self.lengths = power_of_two(np.linalg.norm(self.P * problem.lengths, axis=1) * zoom)

    def full_slope(self, slope: Array) -> Array:
        """The slope in x that belongs to a slope of k."""
        return slope @ self.P + self.linear

    def image(self, x: Array) -> Array:
        return self.P @ (x - self.centre)

    def h(self, x: Array) -> float:
        return float(ask.values(self.k, self.image(x)[None])[0] + self.linear @ (x - self.centre))
