"""Interval arithmetic on pairs of floats, which may be infinite.

The ends are rounded to nearest. That is enough, as nothing that is built on a range jumps when
the range is missed by rounding.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .graph import ABS, COS, EXP, LOG, MAX, NORM, POWER, PRODUCT, QUOTIENT, SIN, XLOGX
from .tape import curve

Interval = tuple[float, float]

INF = math.inf
ALL: Interval = (-INF, INF)


def add(a: Interval, b: Interval) -> Interval:
    return proper(a[0] + b[0], a[1] + b[1])


def proper(low: float, high: float) -> Interval:
    """The interval, open wherever an end is unknown."""
    return low if low == low else -INF, high if high == high else INF


def scale(a: Interval, factor: float) -> Interval:
    if factor > 0:
        return a[0] * factor, a[1] * factor
    return (a[1] * factor, a[0] * factor) if factor else (0.0, 0.0)


def times(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def meet(a: Interval, b: Interval) -> Interval:
    """The intersection of two enclosures of one set, which only rounding can keep apart."""
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else (high, low)


def absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def is_bounded(a: Interval) -> bool:
    return a[0] > -INF and a[1] < INF


def at(kind: int, p: float, u: float) -> tuple[float, float]:
    """A curve's value and derivative, which overflow quietly."""
    with np.errstate(all="ignore"):
        value, slope = curve(kind, p, np.float64(u + 0.0))
    return float(value), float(slope)


def power(a: Interval, p: float) -> Interval:
    """The range of u^p, where that is defined."""
    if p == 2:
        low, high = absolute(a)
        return low * low, high * high
    if p % 2 == 0:
        a = absolute(a)
    elif p % 1:
        a = max(a[0], 0.0), max(a[1], 0.0)
    elif p < 0 and a[0] < 0:
        return ALL if a[1] > 0 else scale(power(scale(a, -1.0), p), -1.0)
    ends = at(POWER, p, a[0])[0], at(POWER, p, a[1])[0]
    return min(ends), max(ends)


def wave(kind: int, a: Interval) -> Interval:
    """The range of the sine or the cosine."""
    if not a[1] - a[0] < 2 * math.pi or abs(a[0]) > 1e9:
        return -1.0, 1.0
    ends = [math.sin(u) if kind == SIN else math.cos(u) for u in a]
    first, last = (u / math.pi - 0.5 * (kind == SIN) for u in a)
    ends += [1.0 - 2 * (turn % 2) for turn in range(math.ceil(first), math.floor(last) + 1)]
    return min(ends), max(ends)


def norm(sizes: Sequence[float], p: float) -> float:
    """The lp norm of numbers that are not negative."""
    top = max(sizes)
    if p == INF or not 0 < top < INF:
        return top
    return float(top * sum((size / top) ** p for size in sizes) ** (1 / p))


def image(kind: int, p: float, args: Sequence[Interval]) -> Interval:
    """The range of an atom that is not APPLIED, from those of its arguments."""
    a = args[0]
    if kind == POWER:
        return power(a, p)
    if kind == ABS:
        return absolute(a)
    if kind == MAX:
        return max(b[0] for b in args), max(b[1] for b in args)
    if kind == PRODUCT:
        return times(a, args[1])
    if kind == QUOTIENT:
        return times(a, power(args[1], -1.0))
    if kind in (SIN, COS):
        return wave(kind, a)
    if kind == NORM:
        sizes = [absolute(b) for b in args]
        return norm([b[0] for b in sizes], p), norm([b[1] for b in sizes], p)
    if kind not in (EXP, LOG, XLOGX):
        return a
    points = list(a) if kind == EXP else [max(u, 0.0) for u in a]
    if kind == XLOGX and points[0] < 1 / math.e < points[1]:
        points.append(1 / math.e)
    values = [at(kind, p, u)[0] for u in points]
    return min(values), max(values)


def derivative(kind: int, p: float, a: Interval) -> Interval:
    """The range of a curve's derivative, on an interval in which only a wave changes its bend."""
    if kind in (SIN, COS):
        return wave(COS, a) if kind == SIN else scale(wave(SIN, a), -1.0)
    ends = at(kind, p, a[0])[1], at(kind, p, a[1])[1]
    return min(ends), max(ends)
