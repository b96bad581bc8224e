"""Cancelling the curvature that the quadratic terms of g and h have in common."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import Array, dense
from ...functions.calculus import total
from ...functions.pieces import affine
from ...functions.quadratic import Squares
from ...functions.spectrum import faint_curvatures
from ...numerics import EPS
from ...numerics.scaling import power_of_two
from ...numerics.searches import NARROW_VALLEY, STIFF
from .inverse import Inverse
from .problem import Problem
from .region import Region

_LARGEST = 1000
"""The order of the largest matrix whose eigenvalues are worth their time."""
_NOISE = 8 * EPS
"""For each variable, the eigenvalue that rounding alone can cause in matrices of unit size."""
_FAR_SMALLER = 64.0
_LEVEL = "g and h bend alike within the rounding of their data, and count as level"
"""Assumed where the region has no end along a curvature of rounding size."""


def cancel_curvature(problem: Problem) -> tuple[Problem, Inverse] | None:
    """Leave g and h only the positive and the negative eigenvalues of their difference.

    A variable that its bounds fix has no part in them, so that its products become linear.
    Rounding in the smallest ones may leave the old g - h below the new one. That is charged.
    """
    g, h, region, n = problem.g, problem.h, problem.region, problem.n
    ours, theirs = ([t for t in part.terms() if isinstance(t, Squares)] for part in (g, h))
    x = region.point if ours and theirs and n <= _LARGEST else None
    if x is None:
        return None
    (plus,), (minus,) = ours, theirs
    x = _centre(plus, minus, region, x)
    lower, upper = region.plain_bounds if region.is_explicit else region.given_bounds
    x, is_free = np.where(lower < upper, x, upper), lower < upper
    curvatures, errors, axes = _principal(dense(plus.F) * is_free, dense(minus.F) * is_free)
    is_kept = np.abs(curvatures) > _NOISE * n
    is_charged = (curvatures < 0) & (errors > 0)
    falls = np.where(is_kept, errors, errors - curvatures)[is_charged]
    squares = region.largest_squares(axes[is_charged], x)
    # A kept curvature without end is for the methods to judge.
    squares[np.isinf(squares) & is_kept[is_charged]] = 0.0

    (high, rising), (low, falling) = plus.tangents(x[None]), minus.tangents(x[None])
    slope = (rising - falling)[0]
    g_terms = [term for term in g.terms() if term is not plus]
    h_terms = [term for term in h.terms() if term is not minus]
    g_terms.append(affine(slope, high[0] - low[0] - slope @ x))
    roots = axes * np.sqrt(np.abs(curvatures))[:, None]
    for terms, sign in (g_terms, 1), (h_terms, -1):
        root = roots[is_kept & (sign * curvatures > 0)]
        if len(root):
            terms.append(Squares(root, -root @ x, np.zeros(n)))
    charge = float(falls @ squares)
    inverse = Inverse(charge=charge) if charge < np.inf else Inverse(assumption=_LEVEL)
    return replace(problem, g=total(g_terms, n), h=total(h_terms, n)), inverse


def _centre(plus: Squares, minus: Squares, region: Region, x: Array) -> Array:
    """x, or a place where the squares are far smaller. The new ones keep the rounding of the old
    ones there, which in the middle of a wide box would swamp every value near an optimum."""
    F, f = np.vstack([dense(plus.F), dense(minus.F)]), np.concatenate([plus.f, minus.f])
    if not (residual := F @ x + f).any():
        return x
    units = power_of_two(np.abs(F).max(axis=0))
    low = x - np.linalg.lstsq(F / units, residual, rcond=NARROW_VALLEY)[0] / units

    def is_far_better(place: Array) -> bool:
        return bool(np.abs(F @ place + f).max() * _FAR_SMALLER < np.abs(residual).max())

    if is_far_better(low := np.clip(low, *region.plain_bounds)):
        low = np.clip(low, *region.bounds)
    return low if is_far_better(low) else x


def _principal(F: Array, G: Array) -> tuple[Array, Array, Array]:
    """Curvatures c, their errors, and axes W, with |Fx|^2 - |Gx|^2 = sum of c (Wx)^2.

    Only the smallest curvatures have an error. That of the others is negligible beside them.
    """
    units = power_of_two(np.sqrt((F * F).sum(axis=0) + (G * G).sum(axis=0)))
    F, G = F / units, G / units
    curvatures, axes = np.linalg.eigh(F.T @ F - G.T @ G)
    errors = np.zeros(len(units))
    if (faint := np.abs(curvatures) <= STIFF).any():
        both, signs = np.vstack([F, G]), np.repeat([1.0, -1.0], [len(F), len(G)])
        curvatures[faint], errors[faint], axes[:, faint] = faint_curvatures(
            both, both, signs, axes[:, faint]
        )
    return curvatures, errors, axes.T * units
