"""Interval arithmetic on a tape: forward from the variables, and back from the constraints.

Every node has two sides: side 0 is the node and side 1 its negative. The table `least` holds a
lower bound on each side, so one piece of code serves both.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._jit import kernel, routine
from ..numerics import TINY
from ..numerics.intervals import PAD, outward, preimage, times, unary_image
from ..numerics.operations import ABS, APPLIED, LINEAR, MAX, NORM, PRODUCT, needs_sign
from .tape import Tape

_ROUNDS = 10


def narrowed(tape: Tape, lower: Array, upper: Array, cutoff: float = np.inf) -> Array | None:
    """Each node's range over the feasible points of a box whose value is at most `cutoff`.

    The box may go on beyond the variables, to further nodes.
    Returns the lower and the upper ends as two rows, or None if there is no such point.
    """
    least = np.full((len(tape.nodes), 2), -np.inf)
    least[: len(lower), 0], least[: len(lower), 1] = lower, -upper
    return np.array([least[:, 0], -least[:, 1]]) if _narrow(tape, least, float(cutoff)) else None


@kernel(is_large=True, has_short_loops=True)
def _narrow(tape: Tape, least: Array, cutoff: float) -> bool:
    return propagate(tape, least, cutoff, np.empty((tape.n, 2)))


@routine
def propagate(tape: Tape, least: Array, cutoff: float, before: Array) -> bool:
    """Go forward and back while some variable loses an open end or a tenth of its range.

    `before` is scratch, with a row for each variable.
    """
    for _ in range(_ROUNDS):
        for j in range(tape.n):
            before[j, 0], before[j, 1] = least[j, 0], least[j, 1]
        for k in range(tape.n, len(least)):
            if not enclose(tape, least, k):
                return False
        if not backward(tape, least, cutoff):
            return False
        has_paid = False
        for j in range(tape.n):
            has_paid |= -least[j, 0] - least[j, 1] < 0.9 * (-before[j, 0] - before[j, 1])
            has_paid |= before[j, 0] == -np.inf < least[j, 0]
            has_paid |= before[j, 1] == -np.inf < least[j, 1]
        if not has_paid:
            break
    return True


@routine
def next_largest(tape: Tape, k: int, keys: Array, column: int, sign: float, after: int) -> int:
    """The edge of node k that follows edge `after`, or comes first if that is negative, in the
    falling order of sign * keys[operand, column]."""
    ceiling = np.inf if after < 0 else sign * keys[tape.operands[after], column]
    chosen, best = -1, -np.inf
    for e in range(tape.nodes[k, 1], tape.nodes[k, 2]):
        key = sign * keys[tape.operands[e], column]
        if (key < ceiling or (key == ceiling and e > after)) and (key > best or chosen < 0):
            chosen, best = e, key
    return chosen


@routine
def _summed(tape: Tape, least: Array, k: int, side: int) -> tuple[float, int]:
    """The finite terms of the bound on a linear node's side, and the number of the others."""
    total = -tape.numbers[k] if side else tape.numbers[k]
    size, missing = abs(total), 0
    for e in range(tape.nodes[k, 1], tape.nodes[k, 2]):
        weight = tape.weights[e]
        end = least[tape.operands[e], 1 - side if weight < 0 else side]
        term = abs(weight) * end
        if abs(term) < TINY:  # It may have underflowed.
            term = -TINY if end < 0 else 0.0
        if term > -np.inf:
            total += term
            size += abs(term)
        else:
            missing += 1
    e = tape.nodes[k, 1]
    is_shift = tape.nodes[k, 2] == e + 1 and abs(tape.weights[e]) == 1
    return total - PAD * (abs(total) if is_shift else size), missing


@routine
def intersect(least: Array, k: int, low: float, high: float) -> bool:
    """Narrow a node's range, and say whether anything is left of it."""
    if low > least[k, 0]:
        least[k, 0] = min(low, 1e300)
    if -high > least[k, 1]:
        least[k, 1] = min(-high, 1e300)
    return least[k, 0] <= -least[k, 1]


@routine
def enclose(tape: Tape, least: Array, k: int) -> bool:
    """Narrow a node's range to what its operands allow."""
    op, first = tape.nodes[k, 0], tape.nodes[k, 1]
    if op == LINEAR:
        low, missing = _summed(tape, least, k, 0)
        high, absent = _summed(tape, least, k, 1)
        return intersect(least, k, -np.inf if missing else low, np.inf if absent else -high)
    if op == APPLIED:
        return intersect(least, k, tape.numbers[k], np.inf)
    a = tape.operands[tape.nodes[k, 2] - 1]
    low, high = least[a, 0], -least[a, 1]
    if op >= ABS:
        if high < 0 and needs_sign(op, tape.numbers[k]):
            return False
        low, high = outward(unary_image(op, tape.numbers[k], low, high), PAD)
    elif op == PRODUCT:
        b = tape.operands[first]
        low, high = outward(times((low, high), (least[b, 0], -least[b, 1])), PAD)
    elif op == MAX:
        low, high, e, f = 0.0, 0.0, -1, -1
        for _ in range(int(tape.numbers[k])):
            e, f = next_largest(tape, k, least, 0, 1.0, e), next_largest(tape, k, least, 1, -1.0, f)
            down, up = least[tape.operands[e], 0], -least[tape.operands[f], 1]
            low, high = low + down - PAD * abs(down), high + up + PAD * abs(up)
    return intersect(least, k, low, high)


@routine
def forward(tape: Tape, least: Array) -> bool:
    """The ranges of all nodes from those of the variables. False outside the domain."""
    for k in range(tape.n, len(least)):
        least[k, 0] = least[k, 1] = -np.inf
        if not enclose(tape, least, k):
            return False
    return True


@routine
def backward(tape: Tape, least: Array, cutoff: float) -> bool:
    """Narrow the ranges to the feasible points with a value up to `cutoff`. False if none is."""
    for k in range(len(least) - 1, tape.n - 1, -1):
        limit = 0.0 if k >= tape.limits else cutoff if k >= tape.goals else np.inf
        if not (intersect(least, k, -np.inf, limit) and _pass_down(tape, least, k)):
            return False
    return True


@routine
def _pass_down(tape: Tape, least: Array, k: int) -> bool:
    op, first, end = tape.nodes[k, 0], tape.nodes[k, 1], tape.nodes[k, 2]
    low, high = least[k, 0], -least[k, 1]
    fits = True
    if op == LINEAR:
        for side in range(2):
            total, missing = _summed(tape, least, k, side)
            is_alone = end == first + 1  # Its own range then adds no rounding, so a sign passes on.
            if is_alone:
                total, missing = -tape.numbers[k] if side else tape.numbers[k], 1
            room = PAD * abs(least[k, 1 - side]) - least[k, 1 - side] - total
            for e in range(first, end if missing < 2 and room < np.inf else first):
                a, weight = tape.operands[e], tape.weights[e]
                own = 1 - side if weight < 0 else side
                if is_alone or not missing or least[a, own] == -np.inf:
                    base, step = 0.0 if missing else least[a, own], room / abs(weight)
                    top = base + step + PAD * (abs(base) + abs(step)) + TINY * (room > 0)
                    fits &= intersect(least, a, -top if own else -np.inf, np.inf if own else top)
    elif op >= ABS:
        a, p = tape.operands[first], tape.numbers[k]
        low, high = preimage(op, p, (low, high), (least[a, 0], -least[a, 1]))
        fits = intersect(least, a, low, high)
    elif op == PRODUCT:
        for e in range(2):
            a, b = tape.operands[first + e], tape.operands[first + 1 - e]
            lo, hi = least[b, 0], -least[b, 1]
            if lo > 0 or hi < 0 or ((low > 0 or high < 0) and (lo == 0) != (hi == 0)):
                near, far = -np.inf if hi == 0 else 1 / hi, np.inf if lo == 0 else 1 / lo
                near, far = outward(times((low, high), (near, far)), PAD)
                fits &= intersect(least, a, near, far)
    elif op == NORM:
        fits = intersect(least, tape.operands[end - 1], low, high)
    elif op == MAX and tape.numbers[k] == 1:
        reaching, last = 0, 0
        for e in range(first, end):
            a = tape.operands[e]
            fits &= intersect(least, a, -np.inf, high)
            if -least[a, 1] >= low:
                reaching, last = reaching + 1, a
        if reaching == 1:
            fits &= intersect(least, last, low, high)
    return fits
