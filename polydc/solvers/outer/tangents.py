"""Tangents far along a direction, which cut that direction off an outer approximation."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...formulas.parts import Curved
from ...functions.convex import Convex
from ...functions.polyhedral import Polyhedral
from ...numerics.approximations import CLEARLY_STEEPER, NO_FALL
from .level import Flattening

_STEPS = 2.0 ** np.concatenate([np.arange(0, 8), np.arange(8, 50, 3)])
_MOST_RETREATS = 150


def has_all_tangents(function: Convex) -> bool:
    """Whether a local solver may ask it anywhere. A formula's roots and logarithms go on along a
    tangent from just above zero."""
    terms = function.terms()
    return all(term.is_explicit and (term.is_finite or isinstance(term, Curved)) for term in terms)


def far_tangent(
    function: Convex, origin: Array, d: Array, rate: float, strictly: bool = False
) -> Array | None:
    """The first point out along d at which a subgradient rises at `rate` along it, or None.

    A tie within rounding is enough, unless `strictly` asks for more than the rate. None says
    that the function stays behind the rate. A point that is merely too far is an error.
    """
    limit = function.recession(d[None])[0]
    steps = _STEPS
    if np.isnan(limit):
        steps = steps[steps <= 2.0**20]
    elif limit < rate - CLEARLY_STEEPER * abs(rate) or (strictly and limit <= rate):
        return None
    for step in steps:
        x, slope = _short_of_overflow(function, origin, step * d)
        noise = NO_FALL * (np.abs(slope) @ np.abs(d))
        if slope @ d > rate + 100 * noise if strictly else slope @ d >= rate - noise:
            return x
    if limit > rate + CLEARLY_STEEPER * abs(rate) + 100 * noise:
        raise AccuracyError("a convex function turns upward too far out for floating point")
    if not (strictly or isinstance(function, Polyhedral)) and limit >= rate - noise:
        raise Flattening(d)
    return None


def _short_of_overflow(function: Convex, origin: Array, step: Array) -> tuple[Array, Array]:
    """The end of the step and the slope there, or those of a part of it if that overflows."""
    for _ in range(_MOST_RETREATS):
        slope = function.tangent(x := origin + step)[1]
        if np.isfinite(np.abs(slope) @ np.abs(step)):
            return x, slope
        step = step * 0.75
    raise AccuracyError("a convex function overflows where its tangent is needed")


def highest_nearby(
    h: Convex, X: Array, blur: Array, box: tuple[Array, Array] | None = None
) -> Array:
    """About the largest value of h within `blur` of each point, inside its domain and the box.

    Beside a pole or the foot of a root, h changes far more with a vertex's rounding than any
    tangent shows.
    """
    with np.errstate(all="ignore"):
        values, slopes = h.values(X), h.tangents(X)[1]
        moved = X + np.sign(slopes) * blur
        moved = moved if box is None else np.clip(moved, *box)
        by_slopes = values + np.nan_to_num(slopes * (moved - X), posinf=0.0).sum(axis=1)
        by_values = h.values(moved)
    return np.where(np.isfinite(by_values), np.maximum(by_slopes, by_values), by_slopes)
