"""Interval arithmetic on pairs of floats, which may be infinite.

The ends are rounded to nearest. That is enough for a decomposition, which does not jump when a
range is missed by rounding. Whatever cuts points off rounds the ends `outward`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._jit import routine
from . import EPS, TINY
from .operations import (
    ABS,
    COS,
    EXP,
    LINEAR,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIN,
    XLOGX,
    at,
    is_even,
    is_odd,
    needs_sign,
    raised,
    value_of,
)

Interval = tuple[float, float]

INF = math.inf
ALL: Interval = (-INF, INF)

PAD = 2 * EPS
"""An operation's result moves outward by this share of its terms."""
_ROOT_PAD = 1e-13
"""The same for an inverse, whose exponent or argument is itself rounded."""


@routine
def outward(a: Interval, share: float) -> Interval:
    """The interval, wider by a share of each end. An inner end that underflowed goes to zero."""
    low, high = a
    low *= 1 + share if low <= 0 else 1 - share if low > TINY else 0.0
    high *= 1 + share if high >= 0 else 1 - share if high < -TINY else 0.0
    return low, high


@routine
def _off_zero(z: float) -> float:
    """A result that is not zero, although it may have underflowed. An end at zero would claim a
    sign, and going back from it would cut off every point."""
    return np.copysign(TINY, z) if abs(z) < TINY else z


def add(a: Interval, b: Interval) -> Interval:
    return proper(a[0] + b[0], a[1] + b[1])


def proper(low: float, high: float) -> Interval:
    """The interval, open wherever an end is unknown."""
    return low if low == low else -INF, high if high == high else INF


def scale(a: Interval, factor: float) -> Interval:
    if factor > 0:
        return a[0] * factor, a[1] * factor
    return (a[1] * factor, a[0] * factor) if factor else (0.0, 0.0)


@routine
def times(a: Interval, b: Interval) -> Interval:
    first, second = _product(a[0], b[0]), _product(a[0], b[1])
    third, fourth = _product(a[1], b[0]), _product(a[1], b[1])
    return min(min(first, second), min(third, fourth)), max(max(first, second), max(third, fourth))


@routine
def _product(x: float, y: float) -> float:
    """Zero times an open end is zero."""
    return _off_zero(x * y) if x != 0 and y != 0 else 0.0


def meet(a: Interval, b: Interval) -> Interval:
    """The intersection of two enclosures of one set, which only rounding can keep apart."""
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else (high, low)


def absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def is_bounded(a: Interval) -> bool:
    return a[0] > -INF and a[1] < INF


def norm(sizes: Sequence[float], p: float) -> float:
    """The lp norm of numbers that are not negative."""
    top = max(sizes)
    if p == INF or not 0 < top < INF:
        return top
    return float(top * sum((size / top) ** p for size in sizes) ** (1 / p))


@routine
def unary_image(op: int, p: float, lo: float, hi: float) -> Interval:
    """The range of an operation of one operand, over the part of [lo, hi] where it is defined."""
    if needs_sign(op, p):
        lo, hi = np.fmax(lo, 0.0) + 0.0, np.fmax(hi, 0.0) + 0.0
    elif p < 0 and lo <= 0 <= hi:
        if lo < 0 < hi and is_odd(op, p):
            return -np.inf, np.inf
        # The sign of a zero says from which side the pole is met.
        lo, hi = lo if lo < 0 else abs(lo), hi if hi > 0 else -abs(hi)
    if op >= SIN and not hi - lo < 2 * np.pi:
        return -1.0, 1.0
    left = value_of(op, p, lo)
    right = left if lo == hi else value_of(op, p, hi)
    if op == POWER:
        left = _off_zero(left) if 0 < abs(lo) < np.inf else left
        right = _off_zero(right) if 0 < abs(hi) < np.inf else right
    low, high = min(left, right), max(left, right)
    if op >= SIN and lo < hi:
        # Crests lie at whole turns, and troughs halfway between them.
        shift = 0.0 if op == COS else 0.25
        first, last = lo / (2 * np.pi) - shift, hi / (2 * np.pi) - shift
        slack = 2 * PAD * (abs(first) + 1)
        if np.floor(last + slack) >= first - slack:
            high = 1.0
        if np.floor(last + slack - 0.5) >= first - slack - 0.5:
            low = -1.0
    elif op == EXP:
        high = max(high, TINY)  # It may have underflowed.
    elif op == XLOGX and lo < 1 / math.e < hi:
        low = -1 / math.e
    elif op <= POWER and lo < 0 < hi:
        low, high = (min(low, 0.0), high) if p >= 0 else (low, np.inf)
    return low, high


@routine
def _root(z: float, p: float) -> float:
    root = raised(z, 1 / p)
    return _off_zero(root) if 0 < z < np.inf else root


@routine
def preimage(op: int, p: float, values: Interval, operands: Interval) -> Interval:
    """An interval that holds those of the operands whose value is one of the `values`."""
    (low, high), (lo, hi) = values, operands
    if op >= SIN or op == XLOGX:
        return lo, hi
    if op == EXP:
        if high <= 0:
            return np.inf, -np.inf
        left, right = np.log(max(low, 0.0)) - PAD, np.log(max(high, TINY)) + PAD
    elif op == LOG:
        left, right = np.exp(min(low, 700.0)), _off_zero(np.exp(high))
    elif is_odd(op, p):
        if p < 0 and low <= 0 <= high:
            if lo < 0 < hi:
                return lo, hi
            # On one side of the pole, small values mean large operands.
            low, high = (np.abs(0.0), np.abs(high)) if hi > 0 else (-np.abs(low), -np.abs(0.0))
        left, right = np.copysign(_root(abs(low), p), low), np.copysign(_root(abs(high), p), high)
    else:
        q = 1.0 if op == ABS else p
        left, right = _root(abs(max(low, 0.0)), q), _root(abs(max(high, 0.0)), q)
    left, right = outward((min(left, right), max(left, right)), _ROOT_PAD)
    if is_even(op, p):
        return left if lo > -left else -right, -left if hi < left else right
    return left, right


def image(op: int, p: float, args: Sequence[Interval]) -> Interval:
    """The range of any operation but `APPLIED` from those of its operands, for Python's callers."""
    a = args[0]
    if op == POWER and p == 2:  # It is by far the most common, and needs no NumPy.
        return times(absolute(a), absolute(a))
    if op == ABS:
        return absolute(a)
    if op == MAX:
        return max(b[0] for b in args), max(b[1] for b in args)
    if op == PRODUCT:
        return times(a, args[1])
    if op == QUOTIENT:
        return times(a, power(args[1], -1.0))
    if op == NORM:
        sizes = [absolute(b) for b in args]
        return norm([b[0] for b in sizes], p), norm([b[1] for b in sizes], p)
    if op == LINEAR:
        return a
    with np.errstate(all="ignore"):
        low, high = unary_image(op, p, np.float64(a[0] + 0.0), np.float64(a[1] + 0.0))
    return float(low), float(high)


def power(a: Interval, p: float) -> Interval:
    return image(POWER, p, [a])


def derivative(op: int, p: float, a: Interval) -> Interval:
    """The range of a curve's derivative, on an interval in which only a wave changes its bend."""
    if op in (SIN, COS):
        return image(COS, p, [a]) if op == SIN else scale(image(SIN, p, [a]), -1.0)
    ends = at(op, p, a[0])[1], at(op, p, a[1])[1]
    return min(ends), max(ends)
