"""Squares over a denominator, and geometric means: convex or concave, though made of products."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ..functions.convex import Convex
from ..numerics import intervals
from ..numerics.functions import SAME_EXPONENT, VERTICAL
from ..numerics.intervals import Interval
from ..numerics.operations import POWER, PRODUCT, QUOTIENT
from . import atoms
from .graph import Atom, Linear, combine, constant

Span = Callable[[Linear], Interval]
"""Gives the range of a combination."""


class Perspective(Convex):
    """(u, v) -> v (u / v)^p for p = 2, and minus that for 0 < p < 1.

    It is the largest of the tangent planes for the ratios u / v in a range, so that it is finite
    and convex everywhere.
    """

    n = 2

    def __init__(self, p: float, ratios: Interval) -> None:
        self.p, self.ratios = p, ratios

    def tangents(self, X: Array) -> tuple[Array, Array]:
        p, (u, v), (low, high) = self.p, X.T, self.ratios
        with np.errstate(all="ignore"):
            t = np.clip(np.where(v > 0, u / v, low), low, high)
        t = np.stack([t, np.full(len(t), high)])
        planes = np.stack([p * t ** (p - 1), (1 - p) * t**p], axis=2) * math.copysign(1.0, p - 1)
        heights = (planes * X).sum(axis=2)
        return heights.max(axis=0), planes[heights.argmax(axis=0), np.arange(len(X))]

    def recession(self, D: Array) -> Array:
        return self.values(D)


def recognised(atom: Atom, span: Span) -> Linear | None:
    """The atom in terms of perspectives, if it has such a shape and its ratios are bounded."""
    if atom.kind == QUOTIENT:
        return _squares_over(atom.args[0], atom.args[1], span)
    factors, size = [], 1.0
    if atom.kind == PRODUCT:
        for inner, c in filter(None, (u.single() for u in atom.args)):
            factors += [(inner.args[0], inner.p)] * (inner.kind == POWER and inner.p > 0)
            size *= c
    elif atom.kind == POWER and 0 < atom.p < 1:
        single = atom.args[0].single()
        if single and single[0].kind == PRODUCT and single[1] > 0:
            factors, size = [(u, atom.p) for u in single[0].args], single[1] ** atom.p
    degree = sum(p for _, p in factors)
    if len(factors) != 2 or degree > 1 + SAME_EXPONENT:
        return None
    (u, p), (v, _) = factors
    mean = _perspective(u, v, p / degree, span)
    if mean is None:
        return None
    return atoms.power(-mean, degree if degree < 1 - SAME_EXPONENT else 1.0) * size


def _squares_over(u: Linear, v: Linear, span: Span) -> Linear | None:
    if u.slope or not u.atoms or not all(a.kind == POWER and a.p == 2 for a in u.atoms):
        return None
    terms = [(c, _perspective(atom.args[0], v, 2.0, span)) for atom, c in u.atoms.items()]
    known = [(c, term) for c, term in terms if term is not None]
    if len(known) < len(terms):
        return None
    return combine([*known, (u.const, atoms.quotient(constant(1.0), v))])


def _perspective(u: Linear, v: Linear, p: float, span: Span) -> Linear | None:
    above, below = span(u), span(v)
    ratios = intervals.times(above, intervals.power(below, -1.0))
    if (
        below[0] <= 0
        or not -1e100 < ratios[0] <= ratios[1] < 1e100
        or (p < 1 and ratios[0] < VERTICAL)
    ):
        return None
    return atoms.applied(Perspective(p, ratios), [u, v])
