"""The few linear forms through which h really depends on x."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array, dense
from ...functions.convex import Convex
from ...numerics.scaling import unit_rows
from ...numerics.searches import NO_FORM


def forms(function: Convex, lengths: Array) -> tuple[Array, Array]:
    """Matrices P and L with PL = I, such that the function is k(Px) plus a linear one.

    A form is left out only if it is rounding both over the lengths and over steps of one, since a
    generous bound on one variable must not hide what the function does along another.
    """
    n, F = function.n, function.forms()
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
    return axes[values > NO_FORM * np.sqrt(max(rows.shape)) * values[0]]
