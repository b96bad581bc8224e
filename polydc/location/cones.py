"""Bounds in closed form, for the sums of round cones that tangent planes bound badly."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Array
from ..functions.convex import Difference
from ..functions.distances import NormSum
from ..functions.pieces import is_affine
from ..numerics import EPS
from ..numerics.places import BALANCED, ONE_TIP


def single_cone(f: Difference, size: float) -> tuple[Array, float, float] | None:
    """If f is one Euclidean cone, or a tight cluster of them: a tip, the slope, and the spread."""
    if not (isinstance(f.g, NormSum) and f.g.p == 2 and is_affine(f.h)):
        return None
    sites = f.g.points
    spread = float(np.hypot(*np.ptp(sites, axis=0)))
    return (sites[0], float(f.g.weights.sum()), spread) if spread <= ONE_TIP * size else None


def is_balanced(f: Difference) -> bool:
    """Whether g and h are sums of one round norm with equal total weights. Far out, f is then
    level, and no finite set of tangents bounds it."""
    g, h = f.g, f.h
    return (
        isinstance(g, NormSum)
        and isinstance(h, NormSum)
        and g.p == h.p
        and math.isclose(g.weights.sum(), h.weights.sum(), rel_tol=BALANCED)
    )


def triangle_bound(f: Difference, x: Array) -> float:
    """A bound on a balanced f, by the triangle inequality through any point x."""
    return -float(f.g.value(x) + f.h.value(x)) * (1 + 16 * EPS)


def far_bound(f: Difference, radius: float) -> float:
    """A bound on a balanced f beyond this distance from the origin, which exceeds every site's.

    With u = x / |x|, the distance |x - a| exceeds |x| - u'a by at most |a|^2 / (2 (|x| - |a|)).
    """
    g, h = f.g, f.h
    if not (isinstance(g, NormSum) and isinstance(h, NormSum) and g.p == 2):
        return -math.inf
    attracting, repelling = g.points.T, h.points.T
    drift = np.hypot(*(attracting @ g.weights - repelling @ h.weights))
    lengths = np.hypot(*repelling)
    excess = h.weights @ (lengths**2 / (2 * (radius - lengths)))
    sizes = h.weights @ lengths + g.weights @ np.hypot(*attracting)
    return float(-drift - excess - 64 * EPS * sizes)
