"""Writing a site down in the user's coordinates."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..molp.description import tidy
from ..numerics import EPS
from .problem import Location

COARSE = (
    "the coordinates are too large to write the site down within tol; "
    "move their origin near the sites, or raise tol"
)


def shortened(x: Array, size: float) -> Array:
    """x with short decimals in the coordinates that differ from those by rounding alone."""
    short = tidy(x, size or 1.0)
    return np.where(np.abs(short - x) <= EPS * (64 * size + 2 * np.abs(x)), short, x)


def strictly_allowed(location: Location, x: Array, size: float) -> Array:
    """A float next to x that passes the user's own exact test, where rounding has left one."""
    angles = np.arange(16) * np.pi / 8
    compass = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    steps = [np.spacing(np.abs(x)) * k for k in (1, 2, 4)] + [EPS * size * k for k in (4, 32, 256)]
    X = np.vstack([x, *(x + step * compass for step in steps)])
    for good in location.allows(X), location.avoids(X):  # A flat region may hold no float.
        if good.any():
            return X[good.argmax()] + 0.0
    return x
