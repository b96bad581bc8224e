"""The distances over which functions have their features, where no constraint tells them.

Past its last kink a polyhedral function grows like t, and past its minimum a quadratic grows like
t^2. So a function's own length is the largest distance at which its growth changes its law.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ...functions.convex import Convex
from ...numerics.searches import NO_RISE

_RATIO = 8.0


def open_lengths(
    functions: Sequence[Convex], x: Array, axes: Array, others: Array
) -> tuple[Array, bool]:
    """A length along each row of `axes`, and whether any feature set them.

    The functions change by about as much over each length, and over the steps `others`. That
    makes rates of growth along different axes comparable, whatever their units.
    """
    radii = _RATIO ** np.arange(-15, 21)
    rises, changes = _profile(functions, x, axes, radii)
    if _size(functions, x) > radii[-4]:
        radii = _RATIO ** np.arange(-15, 60)  # The values' own size points to farther features.
        rises, changes = _profile(functions, x, axes, radii)
    level = np.where(changes, rises, 0.0).max(initial=0.0)
    has_features = bool(level)
    if len(others):
        level = max(level, _profile(functions, x, others, np.ones(1))[0].max())
    level = level or rises[:, radii == 1].max()
    reached = rises >= level / _RATIO**0.5
    # Beyond the last radius, a function that still rises is taken to go on linearly. One that
    # has stopped shows only the rounding of its terms.
    is_rising = (rises[:, -3] > 0) & (rises[:, -1] > _RATIO**1.5 * rises[:, -3])
    beyond = radii[-1] * (level / np.where(is_rising, rises[:, -1], np.inf))
    found = np.where(reached.any(axis=1), radii[reached.argmax(axis=1)], beyond)
    return found * (level > 0), has_features


def _size(functions: Sequence[Convex], x: Array) -> float:
    with np.errstate(all="ignore"):
        return sum(abs(value) for f in functions if np.isfinite(value := f.value(x)))


def near_share(functions: Sequence[Convex], x: Array, reach: Array, most: float) -> float:
    """The multiple of `reach`, up to about `most`, at which the functions have features around x.

    That is the farthest feature within `reach`, or else the nearest one beyond it. It is
    infinite if there is none.
    """
    radii = _RATIO ** np.arange(-14, 3 + np.ceil(np.log(most) / np.log(_RATIO)))
    axes = reach * np.cos(np.outer([2.4, 1.1], np.arange(len(x))))
    rises, changes = _profile(functions, x, axes, radii)
    # Near a smooth minimum the error of x itself looks like a feature, so only kinks count there.
    is_linear = rises[:, 15:16] < _RATIO**1.5 * rises[:, 14:15]
    changing = radii[(changes & (is_linear | (radii >= _RATIO**-6))).any(axis=0)]
    if not len(changing):
        return np.inf
    # A law has changed for good only at several times the distance of the feature.
    return float(changing[changing <= 1].max(initial=changing[0])) / _RATIO


def _profile(
    functions: Sequence[Convex], x: Array, axes: Array, radii: Array
) -> tuple[Array, Array]:
    """For each axis and radius: how much the functions change, and whether a law does."""
    steps = (axes[:, None, :] * radii[:, None]).reshape(-1, len(x))
    total = np.zeros((len(axes), len(radii)))
    changes = np.zeros(total.shape, dtype=bool)
    for function in functions:
        with np.errstate(all="ignore"):
            points = np.vstack([x, x + steps, x - steps])
            values = np.array([term.values(points) for term in function.terms()])
            if not np.isfinite(values[:, 0]).all():
                continue
            moves = (values[:, 1:] - values[:, :1]).reshape(len(values), 2, *total.shape)
            rises = np.abs(moves.sum(axis=0))
            # What is left when large terms cancel is rounding, not a feature.
            slope = np.abs(function.tangent(x)[1]) if function.has_slopes else 0.0
            sizes = np.nan_to_num(np.abs(moves), posinf=0.0).max(axis=1).sum(axis=0)
            sizes += np.abs(values[:, 0]).sum() + np.sum(slope * np.abs(x))
            rises[~np.isfinite(rises) | (rises <= NO_RISE * sizes)] = np.nan
            total += np.fmax(np.fmax(*rises), 0.0)
            # Both ways together, so that a function which is level on one side still shows.
            powers = np.diff(np.log(np.fmax(*rises))) / np.log(_RATIO)
            sides = np.diff(np.log(rises), axis=2) / np.log(_RATIO)
            bends = (np.abs(np.diff(powers)) > 0.15) | (np.abs(np.diff(sides)) > 0.15).any(axis=0)
            # Exponential growth never keeps to a law, and its overflow is no change of one.
            has_exploded = np.logical_or.accumulate(powers[:, :-1] > 24, axis=1)
            changes[:, 1:-1] |= bends & (powers[:, 1:] < 12) & ~has_exploded
    return total, changes
