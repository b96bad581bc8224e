"""Horst and Thoai's three rules for dividing a simplex."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...numerics.trees import LEAST_WEIGHT

_SHORTEST = 0.6
"""The lambda rules need not converge. They yield to bisection unless they cut an edge of at least
this share of the longest, or put the new vertex this much nearer to all others."""


def division_points(rule: str, V: Array, weights: Array) -> Array:
    """The barycentric weights of the point at which each simplex is divided.

    V holds the vertices in units of the domain's size, and `weights` the LP's solution.
    """
    cells, corners = weights.shape
    every = np.arange(cells)
    offsets = V - V[:, :1]
    products = offsets @ offsets.transpose(0, 2, 1)
    norms = np.einsum("ijj->ij", products)
    squares = norms[:, :, None] + norms[:, None, :] - 2 * products
    first, second = np.divmod(squares.reshape(cells, -1).argmax(axis=1), corners)
    longest = squares[every, first, second]
    if rule != "bisection":
        heaviest, runner_up = np.argsort(-weights, axis=1)[:, :2].T
        usable = weights[every, runner_up] > LEAST_WEIGHT
        usable &= squares[every, heaviest, runner_up] >= _SHORTEST**2 * longest
        first, second = np.where(usable, heaviest, first), np.where(usable, runner_up, second)
    shares = np.zeros((cells, corners))
    shares[every, first] = shares[every, second] = 0.5
    if rule == "lambda-radial":
        weights = np.where(weights > LEAST_WEIGHT, weights, 0.0)
        weights /= weights.sum(axis=1, keepdims=True)
        radial = np.where(weights > 0, weights, 1.0).min(axis=1) > 1 / (2 * (corners - 1) ** 2)
        arms = offsets - weights[:, None, :] @ offsets
        radial &= (arms**2).sum(axis=2).max(axis=1) <= _SHORTEST**2 * longest
        radial &= (weights[every, first] > 0) & (weights[every, second] > 0)
        shares[radial] = weights[radial]
    return shares
