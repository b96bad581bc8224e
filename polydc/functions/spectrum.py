"""The smallest eigenvalues of a quadratic form, which the rounding of the largest hides."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, Matrix
from ..numerics import EPS

_STRAIGHT = 1024 * EPS
"""A linear form that cancels to this share of its terms along an axis is constant along it."""


def faint_curvatures(L: Matrix, M: Matrix, weights: Array, V: Array) -> tuple[Array, Array, Array]:
    """The form sum(weights * (Lx) * (Mx)) on orthonormal columns V, where it is near zero.

    Returns its eigenvalues there, the errors that rounding L and M leaves in them, and its axes as
    columns. Along an axis that the form does not depend on at all, the eigenvalue is exactly zero.
    """
    small = (L @ V).T @ (weights[:, None] * (M @ V))
    curvatures, turn = np.linalg.eigh((small + small.T) / 2)
    V = V @ turn
    left, right = np.abs(L @ V), np.abs(M @ V)
    left_terms, right_terms = abs(L) @ np.abs(V), abs(M) @ np.abs(V)
    errors = EPS * (np.abs(weights) @ (left * right_terms + left_terms * right))
    errors += EPS * np.abs(curvatures).max()
    is_straight = np.abs(weights) @ (left * right) <= _STRAIGHT**2 * (
        np.abs(weights) @ (left_terms * right_terms)
    )
    return np.where(is_straight, 0.0, curvatures), errors, V
