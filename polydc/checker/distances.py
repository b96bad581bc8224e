"""Weighted sums of distances, bounded from below by tangents and from above at points.

Both are given times a point's W, which for a direction makes them the rate of growth.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from .forms import denominator
from .plane import Point, dot
from .reading import PLANE_BITS, modest

_BITS = 96
"""Square roots are rounded to so many binary places, always to the safe side."""
_AXES = {"l1": [(2, 0), (0, 2)], "linf": [(1, 1), (1, -1)]}
"""These gauges are half the sum of |ax + by| over their pairs (a, b)."""

Gauge = str | tuple[tuple[Fraction, ...], ...]
"""A norm's name, or the pairs (a, b) of which the gauge takes the largest ax + by."""
Tangent = tuple[Fraction, Fraction, Fraction]


class Site(NamedTuple):
    x: Fraction
    y: Fraction
    weight: Fraction
    gauge: Gauge


def root(square: int) -> int:
    """2^_BITS times the square root, rounded up."""
    return math.isqrt((square << 2 * _BITS) - 1) + 1 if square else 0


class _Group:
    """The sites of one gauge, with their coordinates and their weights scaled to integers."""

    def __init__(self, sites: list[Site]) -> None:
        self.gauge = gauge = sites[0].gauge
        self.unit = unit = denominator(c for site in sites for c in site[:2])
        share = denominator(site.weight for site in sites)
        self.sites = [(int(x * unit), int(y * unit), int(w * share)) for x, y, w, _ in sites]
        self.divisor, self.rows, self.tables = unit * share, [], []
        self.size = max(abs(c) for site in self.sites for c in site[:2])
        modest(max(self.size, self.divisor, *(w for _, _, w in self.sites)), PLANE_BITS)
        if not isinstance(gauge, str):
            common = denominator(c for row in gauge for c in row)
            self.rows = [(int(a * common), int(b * common)) for a, b in gauge]
            self.divisor *= modest(common, PLANE_BITS)
        elif gauge in _AXES:
            self.divisor *= 2
            for a, b in _AXES[gauge]:
                kinks = sorted((a * x + b * y, w) for x, y, w in self.sites)
                weights = [0, *accumulate(w for _, w in kinks)]
                moments = [0, *accumulate(w * kink for kink, w in kinks)]
                self.tables.append((a, b, [kink for kink, _ in kinks], weights, moments))

    def tangent(self, p: Point) -> Tangent:
        """The sum of w u'(x - site), where each u is in the dual ball and fits best at p."""
        X, Y, W = (modest(c, PLANE_BITS) for c in (p[0] * self.unit, p[1] * self.unit, p[2]))
        A = B = C = shift = 0
        for a, b, kinks, weights, moments in self.tables:
            here = a * X + b * Y
            before = bisect_left(kinks, here, key=lambda kink: kink * W)
            after = bisect_right(kinks, here, key=lambda kink: kink * W)
            pull = weights[before] + weights[after] - weights[-1]
            A, B = A + pull * a, B + pull * b
            C -= moments[before] + moments[after] - moments[-1]
        for x, y, w in self.sites if self.rows else ():
            values = [a * (X - x * W) + b * (Y - y * W) for a, b in self.rows]
            a, b = self.rows[values.index(max(values))]
            A, B, C = A + w * a, B + w * b, C - w * (a * x + b * y)
        if self.gauge == "l2":
            shift = _BITS + (abs(X) + abs(Y) + 2 * self.size * W).bit_length()
            for x, y, w in self.sites:
                dx, dy = X - x * W, Y - y * W
                pull = (w << shift + _BITS) // (root(dx * dx + dy * dy) or 1)
                A, B, C = A + pull * dx, B + pull * dy, C - pull * (dx * x + dy * y)
        below = self.divisor << shift
        return Fraction(A * self.unit, below), Fraction(B * self.unit, below), Fraction(C, below)

    def upper(self, p: Point) -> Fraction:
        if self.gauge != "l2":
            return Fraction(dot(self.tangent(p), p))
        X, Y, W = (modest(c, PLANE_BITS) for c in (p[0] * self.unit, p[1] * self.unit, p[2]))
        total = sum(w * root((X - x * W) ** 2 + (Y - y * W) ** 2) for x, y, w in self.sites)
        return Fraction(total, self.divisor << _BITS)


class Distances:
    """The sum of weight * gauge(x - site). Each result is worked out once."""

    def __init__(self, sites: list[Site]) -> None:
        by_gauge: dict[Gauge, list[Site]] = {}
        for site in sites:
            by_gauge.setdefault(site.gauge, []).append(site)
        self._groups = [_Group(group) for group in by_gauge.values()]
        self._tangents: dict[Point, Tangent] = {}
        self._uppers: dict[Point, Fraction] = {}

    def tangent(self, p: Point) -> Tangent:
        """A linear function that nowhere exceeds the sum, and meets it at p but for rounding."""
        if p not in self._tangents:
            parts = [group.tangent(p) for group in self._groups]
            a, b, c = (sum((part[k] for part in parts), Fraction(0)) for k in range(3))
            self._tangents[p] = a, b, c
        return self._tangents[p]

    def upper(self, p: Point) -> Fraction:
        if p not in self._uppers:
            self._uppers[p] = sum((group.upper(p) for group in self._groups), Fraction(0))
        return self._uppers[p]
