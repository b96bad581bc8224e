"""Tangents far along a direction, which cut that direction off an outer approximation."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...functions import ask
from ...functions.convex import ConvexFunction

_STEPS = 2.0 ** np.concatenate([np.arange(0, 8), np.arange(8, 50, 3)])


def far_tangent(
    function: ConvexFunction, origin: Array, d: Array, rate: float, strictly: bool = False
) -> Array | None:
    """The first point out along d at which a subgradient rises at `rate` along it, or None.

    A tie within rounding is enough, unless `strictly` asks for more than the rate.
    """
    limit = ask.recession(function, d[None])[0]
    steps = _STEPS
    if np.isnan(limit):
        steps = steps[steps <= 2.0**20]
    elif limit < rate - 1e-9 * abs(rate) or (strictly and limit <= rate):
        return None
    for step in steps:
        x = origin + step * d
        slope = ask.tangents(function, x[None])[1][0]
        noise = 1e-12 * (np.abs(slope) @ np.abs(d))
        if slope @ d > rate + 100 * noise if strictly else slope @ d >= rate - noise:
            return x
    return None
