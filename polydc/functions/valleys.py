"""Narrow valleys: directions along which a function's linear forms all but stand still."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Matrix, dense
from ..numerics import EPS
from ..numerics.scaling import power_of_two
from ..numerics.searches import NARROW_VALLEY, NO_FORM
from .convex import Function

_NEIGHBOURS = 16
_MOST_WORK = 2e9
"""The number of the forms' entries, times their lesser dimension."""


class Valley(NamedTuple):
    ids: Array
    """Variables whose columns span all others."""
    axes: Array
    """The matrix that makes those columns orthonormal."""
    back: Array
    """Its inverse."""
    width: float
    """The least singular value of those columns, over the largest, in their best units."""


def narrow_valley(forms: Matrix | None) -> Valley | None:
    """None if the forms' columns are either far from dependent, or dependent up to rounding."""
    if forms is None or not 1 < min(forms.shape) <= _MOST_WORK / max(np.prod(forms.shape), 1):
        return None
    F = dense(forms)
    if np.count_nonzero(F, axis=1).max() < 2:
        return None
    from scipy.linalg.lapack import dgeqp3

    units = power_of_two(np.abs(F).max(axis=0))
    factors, order, *_ = dgeqp3(F / units)
    sizes = np.abs(factors.diagonal() / factors[0, 0])
    rank = np.count_nonzero(sizes > NO_FORM * np.sqrt(max(F.shape)))
    if sizes[rank - 1] > NARROW_VALLEY:
        return None
    ids = order[:rank] - 1
    _, values, axes = np.linalg.svd(np.triu(factors[:rank, :rank]))
    there, back = axes / values[:, None] / units[ids], axes * values[:, None] * units[ids]
    return Valley(ids, there.T, back, values[-1] / values[0])


def blurred(function: Function, x: Array) -> tuple[float, float]:
    """The value at x, and an estimate of its error.

    That is how far the values stray at neighbours that differ from x by rounding alone, or the
    rounding of the linear terms, whose coefficients are often sums.
    """
    turns = np.outer(np.arange(_NEIGHBOURS), np.arange(1, len(x) + 1) ** 1.5)
    value = function.value(x)
    errors = np.abs(function.values(x * (1 + 4 * EPS * np.sin(turns))) - value)
    errors = np.append(errors, 2 * EPS * function.linear_size(x))
    return value, float(errors[np.isfinite(errors)].max(initial=0.0))
