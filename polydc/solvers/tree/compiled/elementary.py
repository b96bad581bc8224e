"""The functions of one variable: their ranges, their inverses and lines below their sides."""

from __future__ import annotations

import math

import numpy as np

from ...._jit import routine
from .layout import ABS, COS, EVEN, EXP, LOG, ODD, PAD, REAL, SIN, XLOGX

_ROOT_PAD = 1e-13
"""The rounding of an inverse, whose exponent or argument is itself rounded."""


@routine
def _power(z: float, p: float) -> float:
    if p == 2:
        return z * z
    if p == 1:
        return z
    if p == 0.5:
        return np.sqrt(z)
    if p == -1:
        return 1 / z
    if p == 3:
        return z * z * z
    if p == 4:
        return (z * z) * (z * z)
    return 1 / np.sqrt(z) if p == -0.5 else np.power(z, p)


@routine
def _value(op: int, p: float, z: float) -> float:
    if op <= REAL:
        return abs(z) if op == ABS else _power(z, p)
    if op == EXP:
        return np.exp(z)
    if op == LOG:
        return np.log(z)
    if op == XLOGX:
        return z * np.log(z) if z > 0 else 0.0
    return np.sin(z) if op == SIN else np.cos(z)


@routine
def _slope(op: int, p: float, z: float) -> float:
    if op == ABS:
        return 1.0 if z > 0 else -1.0 if z < 0 else 0.0
    if op <= REAL:
        return p * _power(z, p - 1)
    if op == EXP:
        return np.exp(z)
    if op == LOG:
        return 1 / z
    if op == XLOGX:
        return np.log(z) + 1
    return np.cos(z) if op == SIN else -np.sin(z)


@routine
def image(op: int, p: float, lo: float, hi: float) -> tuple[float, float]:
    """The range over an interval within the domain."""
    if p < 0 and lo <= 0 <= hi:
        if lo < 0 < hi and op == ODD:
            return -np.inf, np.inf
        lo, hi = lo if lo < 0 else abs(lo), hi if hi > 0 else -abs(hi)
    if op >= SIN and not hi - lo < 2 * np.pi:
        return -1.0, 1.0
    left = _value(op, p, lo)
    right = left if lo == hi else _value(op, p, hi)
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
    elif op == XLOGX and lo < 1 / math.e < hi:
        low = -1 / math.e
    elif op <= ODD and lo < 0 < hi:
        low, high = (min(low, 0.0), high) if p > 0 else (low, np.inf)
    return low * (1 - PAD if low > 0 else 1 + PAD), high * (1 + PAD if high > 0 else 1 - PAD)


@routine
def preimage(
    op: int, p: float, low: float, high: float, lo: float, hi: float
) -> tuple[float, float]:
    """An interval that holds the points of [lo, hi] whose values lie in [low, high]."""
    if op >= SIN or op == XLOGX:
        return lo, hi
    if op == EXP:
        left, right = np.log(max(low, 0.0)) - PAD, np.log(max(high, 1e-300)) + PAD
    elif op == LOG:
        left, right = np.exp(min(low, 700.0)), np.exp(high)
    elif op == ODD:
        if p < 0 and low <= 0 <= high:
            return lo, hi
        left = np.copysign(_power(abs(low), 1 / p), low)
        right = np.copysign(_power(abs(high), 1 / p), high)
    else:
        left, right = _power(abs(max(low, 0.0)), 1 / p), _power(abs(max(high, 0.0)), 1 / p)
    left, right = min(left, right), max(left, right)
    left *= 1 - _ROOT_PAD if left > 0 else 1 + _ROOT_PAD
    right *= 1 + _ROOT_PAD if right > 0 else 1 - _ROOT_PAD
    if op <= EVEN:
        return left if lo > -left else -right, -left if hi < left else right
    return left, right


@routine
def _bends(op: int, p: float, lo: float, hi: float) -> tuple[float, float]:
    """The least and the largest second derivative, or numbers of their sign if they share it."""
    if op >= SIN:
        low, high = image(op, p, lo, hi)
        return -high, -low
    if op == LOG or 0 < p < 1 or (op == ODD and hi <= 0):
        return -1.0, -1.0
    if op == ODD and lo < 0:
        return p * (p - 1) * _power(lo, p - 2), p * (p - 1) * _power(hi, p - 2)
    return 1.0, 1.0


@routine
def line(
    op: int, p: float, sign: float, lo: float, hi: float, under: float, over: float
) -> tuple[float, float, float]:
    """A line below sign * f on [lo, hi], as a slope, a point and the height there.

    It is the best for an operand that is only known to lie between `under` and `over`. The height
    is not finite if the range's own end is better.
    """
    if p < 0 and (lo < 0 < hi or (op == ODD and lo < 0 == hi)):
        return 0.0, 0.0, -np.inf
    least, most = _bends(op, p, lo, hi)
    if sign < 0:
        least, most = -most, -least
    if most <= 0 and hi - lo == np.inf:
        return 0.0, 0.0, -np.inf
    if hi - lo <= 64 * PAD * max(abs(lo), abs(hi)) < np.inf and op < SIN:
        return sign * _slope(op, p, lo), lo, sign * _value(op, p, lo)
    if most <= 0 and lo < hi:
        left, right = sign * _value(op, p, lo), sign * _value(op, p, hi)
        if hi - lo > 1e-8 * max(abs(lo), abs(hi)):
            return (right - left) / (hi - lo), lo, left - PAD * abs(right)
        # The chord's slope would be mostly rounding.
        slope = sign * _slope(op, p, lo)
        return slope, lo, min(left, right - slope * (hi - lo))
    # Formula (10) of Blanquero and Carrizosa on this interval: f + bend (z - lo)(z - hi) is convex.
    bend = max(-least, 0.0) / 2
    edge = 1e-9 * (hi - lo) if lo == 0 and op < EXP and p < 1 and hi < np.inf else 0.0
    for end in range(2):
        z = min(max(over if end else under, lo + edge), hi)
        slope = sign * _slope(op, p, z)
        if bend > 0:
            slope += bend * (2 * z - lo - hi)
        if (slope <= 0 if end else slope >= 0) or under >= over:
            sag = bend * (z - lo) * (z - hi) if bend > 0 else 0.0
            return slope, z, sign * _value(op, p, z) + sag
    return 0.0, 0.0, -np.inf
