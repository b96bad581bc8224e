"""Points at or beside a pole, where a formula is 0 / 0 or rounding has taken its digits."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._jit import routine
from ..numerics import HUGE
from ..numerics.operations import LINEAR, LOG, POWER, PRODUCT
from ..numerics.searches import NEAR_POLE
from .propagation import narrowed
from .tape import Tape


def is_blurred_at(tape: Tape, x: Array) -> bool:
    size = len(tape.nodes)
    ranges = narrowed(tape._replace(goals=size, limits=size), x, x)
    if ranges is None or np.abs(ranges).max() * NEAR_POLE < 1:
        return False
    with np.errstate(all="ignore"):
        return bool(is_blurred(tape, ranges.T * [1.0, -1.0]))


@routine
def is_blurred(tape: Tape, exact: Array) -> bool:
    """`exact` has the nodes' ranges at one point, as the table `least` of `propagation.py`."""
    has_pole = is_lost = False
    for k in range(tape.n, len(exact)):
        op, low, high = tape.nodes[k, 0], exact[k, 0], -exact[k, 1]
        near, far = max(max(low, -high), 0.0), max(-low, high)
        if op == LOG or (op == POWER and tape.numbers[k] < 0):
            has_pole |= far * NEAR_POLE >= 1
            is_lost |= op == POWER and far == np.inf
        if op == LINEAR:
            is_lost |= near == 0 and far > HUGE
        elif near < HUGE:
            is_lost |= high - low > NEAR_POLE * max(near, 1.0)
        for e in range(tape.nodes[k, 1], tape.nodes[k, 2] if op == PRODUCT and near == 0 else 0):
            is_lost |= min(exact[tape.operands[e], 0], exact[tape.operands[e], 1]) == -np.inf
    return has_pole and is_lost
