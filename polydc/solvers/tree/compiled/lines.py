"""Lines below the operations of one operand, and below their negatives."""

from __future__ import annotations

import numpy as np

from ...._jit import routine
from ....numerics.intervals import PAD, unary_image
from ....numerics.operations import EXP, LOG, SIN, is_odd, raised, slope_of, value_of
from ....numerics.trees import OFF_VERTICAL, SHORT_CHORD


@routine
def _bends(op: int, p: float, lo: float, hi: float) -> tuple[float, float]:
    """The least and the largest second derivative, or numbers of their sign if they share it."""
    if op >= SIN:
        low, high = unary_image(op, p, lo, hi)
        return -high - PAD, -low + PAD
    if op == LOG or 0 < p < 1 or (is_odd(op, p) and hi <= 0):
        return -1.0, -1.0
    if is_odd(op, p) and lo < 0:
        return p * (p - 1) * raised(lo, p - 2), p * (p - 1) * raised(hi, p - 2)
    return 1.0, 1.0


@routine
def line(
    op: int, p: float, sign: float, lo: float, hi: float, under: float, over: float
) -> tuple[float, float, float]:
    """A line below sign * f on [lo, hi], as a slope, a point and the height there.

    It is the best for an operand that is only known to lie between `under` and `over`. The height
    is not finite if the range's own end is better.
    """
    if p < 0 and (lo < 0 < hi or (is_odd(op, p) and lo < 0 == hi)):
        return 0.0, 0.0, -np.inf
    least, most = _bends(op, p, lo, hi)
    if sign < 0:
        least, most = -most, -least
    if most <= 0 and hi - lo == np.inf:
        return 0.0, 0.0, -np.inf
    if hi - lo <= 64 * PAD * max(abs(lo), abs(hi)) < np.inf and op < SIN:
        return sign * slope_of(op, p, lo), lo, sign * value_of(op, p, lo)
    if most <= 0 and lo < hi:
        left, right = sign * value_of(op, p, lo), sign * value_of(op, p, hi)
        if hi - lo > SHORT_CHORD * max(abs(lo), abs(hi)):
            return (right - left) / (hi - lo), lo, left - PAD * abs(right)
        slope = sign * slope_of(op, p, lo)
        return slope, lo, min(left, right - slope * (hi - lo))
    # Formula (10) of Blanquero and Carrizosa on this interval: f + bend (z - lo)(z - hi) is convex.
    bend = max(-least, 0.0) / 2
    edge = OFF_VERTICAL * (hi - lo) if lo == 0 and op < EXP and p < 1 and hi < np.inf else 0.0
    for end in range(2):
        z = min(max(over if end else under, lo + edge), hi)
        slope = sign * slope_of(op, p, z)
        if bend > 0:
            slope += bend * (2 * z - lo - hi)
        if (slope <= 0 if end else slope >= 0) or under >= over:
            sag = bend * (z - lo) * (z - hi) if bend > 0 else 0.0
            return slope, z, sign * value_of(op, p, z) + sag
    return 0.0, 0.0, -np.inf
