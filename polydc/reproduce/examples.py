"""Löhne and Wagner's Examples 25 and 27 to 29, stated with the public interface."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._arrays import Array
from ..functions.interface import DCFunction, PolyhedralFunction, Quadratic
from ..location.sites import Sites
from ..polyhedra.polyhedron import Polyhedron

SIDE = 100.0
"""The facility and all sites lie in the square [0, SIDE]^2."""


def sites(count: int, role: str) -> Sites:
    """Seeded sites for Example 25, whose own instances are unpublished.

    `role` is "attract" or "repel". The weights of either role add up to one, so that neither
    outweighs the other at any size. NumPy keeps the stream of `RandomState` fixed for ever.
    """
    random = np.random.RandomState([count, ("attract", "repel").index(role)])
    points = random.uniform(0, SIDE, (count, 2))
    weights = random.uniform(1, 10, count)
    gauges = ["l1" if draw < 0.5 else "linf" for draw in random.uniform(size=count)]
    return Sites(points, weights / weights.sum(), gauges)


def square() -> Polyhedron:
    return Polyhedron.box([0, 0], [SIDE, SIDE])


def _chain(n: int, with_zero: bool) -> PolyhedralFunction:
    """The sum over i >= 2 of |x[i-1]| - x[i], or of the positive parts of those."""
    unit, terms = np.eye(n), []
    for before, here in pairwise(unit):
        D = [before - here, -before - here, *[0 * here] * with_zero]
        terms.append(PolyhedralFunction.max_affine(D, np.zeros(len(D))))
    return sum(terms[1:], terms[0])


def example27(n: int) -> DCFunction:
    """|x_1 - 1| + 200 sum max(0, |x_(i-1)| - x_i) - 100 sum (|x_(i-1)| - x_i)."""
    first = np.eye(n)[0]
    distance = PolyhedralFunction.max_affine([first, -first], [-1, 1])
    return distance + 200 * _chain(n, True) - 100 * _chain(n, False)


def example28_matrix(n: int, m: int) -> Array:
    """P_ij = floor(m sin((j - 1) m + i)), with m rows and n columns."""
    return np.floor(m * np.sin(np.arange(1, m * n + 1))).reshape(n, m).T


def example28(P: Array) -> tuple[Quadratic, Polyhedron]:
    """|Px|^2, which is maximised, and the cube [-1, 1]^n."""
    m, n = P.shape
    return Quadratic(np.eye(m)).compose(P), Polyhedron.box(-np.ones(n), np.ones(n))


def example29(n: int) -> DCFunction:
    """|Px|^2 - sum (|x_(i-1)| - x_i), where P is the lower triangle of ones."""
    P = np.tri(n)
    return Quadratic(P.T @ P) - _chain(n, False)
