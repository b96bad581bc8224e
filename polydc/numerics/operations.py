"""The operations that formulas are made of, with the values and slopes of the curves among them.

The functions here and in `intervals.py` run both in Python and inside kernels.
"""

from __future__ import annotations

import numpy as np

from .._jit import routine

VARIABLE, LINEAR, APPLIED, MAX, NORM, PRODUCT, QUOTIENT = range(7)
ABS, POWER, LOG, XLOGX, EXP, SIN, COS = range(7, 14)
"""These have one operand. From `POWER` on they are curves: smooth wherever they are defined."""


@routine
def is_whole(p: float) -> bool:
    return p == np.floor(p)


@routine
def is_even(op: int, p: float) -> bool:
    """Whether u and -u have the same value, and that rises or falls with their size."""
    return op == ABS or (op == POWER and is_whole(p / 2))


@routine
def is_odd(op: int, p: float) -> bool:
    return op == POWER and is_whole(p) and not is_whole(p / 2)


@routine
def needs_sign(op: int, p: float) -> bool:
    """Whether the operand may not be negative."""
    return op in (LOG, XLOGX) or (op == POWER and not is_whole(p))


@routine
def raised(z: float, p: float) -> float:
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
def value_of(op: int, p: float, z: float) -> float:
    """An operation of one operand at z. `p` is the exponent of a power."""
    if op <= POWER:
        return abs(z) if op == ABS else raised(z, p)
    if op == EXP:
        return np.exp(z)
    if op == LOG:
        return np.log(z)
    if op == XLOGX:
        return 0.0 if z == 0 else z * np.log(z)
    return np.sin(z) if op == SIN else np.cos(z)


@routine
def slope_of(op: int, p: float, z: float) -> float:
    """Its derivative."""
    if op == ABS:
        return 1.0 if z > 0 else -1.0 if z < 0 else 0.0
    if op <= POWER:
        return p * raised(z, p - 1)
    if op == EXP:
        return np.exp(z)
    if op == LOG:
        return 1 / z
    if op == XLOGX:
        return np.log(z) + 1
    return np.cos(z) if op == SIN else -np.sin(z)


def at(op: int, p: float, z: float) -> tuple[float, float]:
    """The value and the derivative, for callers in Python. They overflow quietly."""
    z = np.float64(z + 0.0)
    with np.errstate(all="ignore"):
        return float(value_of(op, p, z)), float(slope_of(op, p, z))
