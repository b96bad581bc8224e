"""The distances over which a function has its features, where no constraint tells them."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..functions.convex import ConvexFunction

_RADII = 8.0 ** np.arange(-12, 13)


def natural_lengths(function: ConvexFunction, x: Array, axes: Array) -> Array:
    """For each row of `axes`, the largest distance from x at which the growth changes its law.

    Past the last kink a polyhedral function grows like t, and past its minimum a quadratic like
    t^2. The answer is zero along an axis with one law throughout.
    """
    steps = (axes[:, None, :] * _RADII[:, None]).reshape(-1, len(x))
    with np.errstate(all="ignore"):
        values = function._values(np.vstack([x, x + steps, x - steps]))
        rises = np.abs(values[1:] - values[0]).reshape(2, len(axes), len(_RADII))
        rises = np.where(rises > 1e-11 * abs(values[0]), rises, np.nan)
        powers = np.diff(np.log(rises), axis=2) / np.log(8)
        changes = np.abs(np.diff(powers, axis=2)) > 0.15
        # A function that is level near x changes its law where it first moves.
        if values[0] == 0:
            changes |= np.isnan(rises[:, :, :-2]) & (rises[:, :, 1:-1] > 0)
        changes &= np.isfinite(rises[:, :, 2:]) & (np.nan_to_num(powers[:, :, 1:]) < 12)
    return (changes.any(axis=0) * _RADII[:-2]).max(axis=1)
