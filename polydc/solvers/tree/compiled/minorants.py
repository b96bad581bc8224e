"""Affine minorants of every node on a cell, by McCormick's rules for products and compositions.

This is the DC decomposition, made anew for the cell: a convex piece gives its tangent at the
point, and a concave piece its chord over the operand's range. The error falls with the square of
the cell's width.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._jit import routine
from ....formulas.propagation import enclose, intersect, next_largest
from ....formulas.tape import Tape
from ....numerics import HUGE, TINY
from ....numerics.intervals import PAD
from ....numerics.operations import ABS, LINEAR, MAX, NORM, PRODUCT, needs_sign
from ....numerics.trees import USEFUL_SLOPE
from .layout import Work
from .lines import line


@routine
def relax(tape: Tape, work: Work) -> bool:
    """Find minorants that are high at the point, and narrow the ranges by them.

    Returns False if that leaves nothing of the cell.
    """
    n, least, forms, used, point = tape.n, work.least, work.forms, work.used, work.point
    held, is_wide = work.held, False  # At a single point the minorants are wanted for their slopes.
    for j in range(n):
        is_wide |= least[j, 0] < -least[j, 1]
        forms[j, 0, j], forms[j, 0, n] = 1.0, point[j]
        forms[j, 1, j], forms[j, 1, n] = -1.0, -point[j]
    for k in range(n, len(least)):
        if not enclose(tape, least, k):
            return False
        op, first, end = tape.nodes[k, 0], tape.nodes[k, 1], tape.nodes[k, 2]
        for side in range(2):
            if op == LINEAR:
                height = -tape.numbers[k] if side else tape.numbers[k]
                for e in range(first, end):
                    used[e, side] = -tape.weights[e] if side else tape.weights[e]
            elif op >= ABS:
                height = _composition(tape, least, forms, used, k, side)
            elif op == PRODUCT:
                height = _product(tape, least, forms, used, first, side)
            elif op == NORM:
                height = _norm(tape, forms, used, k, side)
            else:
                height = _largest(tape, work, k, side)
            size = abs(height)
            for i in range(held[k, 0]):
                forms[k, side, held[k, i + 1]] = 0.0
            for e in range(first, end):
                weight = abs(used[e, side])
                if weight != 0:
                    a, own = tape.operands[e], 1 if used[e, side] < 0 else 0
                    for i in range(held[a, 0]):
                        j = held[a, i + 1]
                        forms[k, side, j] += weight * forms[a, own, j]
                    height += weight * forms[a, own, n]
                    size += weight * abs(forms[a, own, n])
            height -= PAD * size
            fall = 0.0
            for i in range(held[k, 0]):
                j = held[k, i + 1]
                slope = forms[k, side, j]
                if slope != 0:
                    lowest_end = least[j, 0] if slope > 0 else -least[j, 1]
                    fall += slope * (point[j] - lowest_end)
            floor = least[k, side]
            is_beaten = op != LINEAR and height + USEFUL_SLOPE * fall + 64 * PAD * size < floor
            if (is_wide and is_beaten) or np.isnan(fall) or not abs(height) < np.inf:
                height = floor
                for i in range(held[k, 0]):
                    forms[k, side, held[k, i + 1]] = 0.0
                for e in range(first, end):
                    used[e, side] = 0.0
            else:
                low = height - (1 + 4 * PAD) * fall - PAD * abs(height)
                if not intersect(least, k, -np.inf if side else low, -low if side else np.inf):
                    return False
            forms[k, side, n] = height
    return True


# Each rule sets the coefficients of the operands in `used`, and returns the constant term.


@routine
def _composition(tape: Tape, least: Array, forms: Array, used: Array, k: int, side: int) -> float:
    op, e, p = tape.nodes[k, 0], tape.nodes[k, 1], tape.numbers[k]
    a = tape.operands[e]
    lo, hi = least[a, 0], -least[a, 1]
    if needs_sign(op, p):
        lo = abs(max(lo, 0.0))
    under, over = forms[a, 0, tape.n], -forms[a, 1, tape.n]
    slope, z, height = line(op, p, 1.0 - 2 * side, lo, hi, under, over)
    used[e, side] = slope
    return height - slope * z - PAD * abs(height)


@routine
def _product(tape: Tape, least: Array, forms: Array, used: Array, e: int, side: int) -> float:
    """One of McCormick's two planes below a times a side of b, or their mean if they tie."""
    a, b, n = tape.operands[e], tape.operands[e + 1], tape.n
    a0, a1, b0, b1 = least[a, 0], -least[a, 1], least[b, side], -least[b, 1 - side]
    at_a = (forms[a, 0, n] - forms[a, 1, n]) / 2
    at_b = (forms[b, side, n] - forms[b, 1 - side, n]) / 2
    area = (a1 - a0) * (b1 - b0)
    lead = (at_a - a0) * (b1 - b0) + (at_b - b0) * (a1 - a0) - area
    sag = 0.0
    if abs(lead) <= 0.01 * area < np.inf:
        a0, b0, sag = (a0 + a1) / 2, (b0 + b1) / 2, area / 4
    elif lead > 0 or min(a0, b0) == -np.inf:
        a0, b0 = a1, b1
    used[e, side], used[e + 1, side] = b0, -a0 if side else a0
    return -a0 * b0 - sag


@routine
def _norm(tape: Tape, forms: Array, used: Array, k: int, side: int) -> float:
    """From below, a vector of the dual ball. From above, the norm spelled out."""
    first, last, n, p = tape.nodes[k, 1], tape.nodes[k, 2] - 1, tape.n, tape.numbers[k]
    top = 0.0
    for e in range(first, last):
        a = tape.operands[e]
        used[e, side] = 0.0 if side else min(max(forms[a, 0, n], 0.0), -forms[a, 1, n])
        top = max(top, abs(used[e, side]))
    used[last, side] = -1.0 if side else 0.0
    if top > 0:
        total = 0.0
        for e in range(first, last):
            ratio = used[e, 0] / top
            used[e, 0] = ratio if p == 2 else np.copysign(np.power(abs(ratio), p - 1), ratio)
            total += used[e, 0] * ratio
        total = (1 + 2 * PAD) * (np.sqrt(total) if p == 2 else np.power(total, 1 - 1 / p))
        for e in range(first, last):
            used[e, 0] /= total
    return 0.0


@routine
def _largest(tape: Tape, work: Work, k: int, side: int) -> float:
    """From below, the operands that lead at the point. From above, for any level t, the sum of
    the r largest is at most r t plus the operands' excesses over t, and those have chords."""
    first, end, count = tape.nodes[k, 1], tape.nodes[k, 2], int(tape.numbers[k])
    least, used, heights = work.least, work.used, work.mass
    for e in range(first, end):
        a = tape.operands[e]
        used[e, side], heights[a, 2] = 0.0, least[a, 0] if side else work.forms[a, 0, tape.n]
    chosen = -1
    for _ in range(count):
        chosen = next_largest(tape, k, heights, 2, 1.0, chosen)
        used[chosen, side] = 1.0
    if not side:
        return 0.0
    level = least[tape.operands[chosen], 0]
    constant = -count * level
    for e in range(first, end):
        lo, hi = least[tape.operands[e], 0], -least[tape.operands[e], 1]
        if lo == -np.inf and hi > level:
            return -np.inf
        share = 1.0
        if lo < level:
            share = (hi - level) / (hi - lo) if hi > level else 0.0
        used[e, 1] = -share
        if share != 0:
            constant += share * min(lo, level) - PAD * share * abs(min(lo, level))
    return constant


@routine
def _gap(work: Work, k: int, side: int) -> float:
    """How far a side's minorant lies below it at the point."""
    gap = work.exact[k, side] - work.forms[k, side, len(work.point)]
    return max(gap, 0.0) if gap < HUGE else HUGE


@routine
def blame(tape: Tape, work: Work) -> None:
    """Trace the gaps of the goals and limits, weighted by their masses, back to the variables."""
    least, used, mass = work.least, work.used, work.mass
    for k in range(tape.goals):
        mass[k, 0] = mass[k, 1] = mass[k, 2] = 0.0
    for k in range(len(least) - 1, tape.n - 1, -1):
        op, first, end = tape.nodes[k, 0], tape.nodes[k, 1], tape.nodes[k, 2]
        fault = mass[k, 2] if k < tape.goals else 0.0
        for side in range(2):
            if mass[k, side] > 0:
                own = _gap(work, k, side)
                for e in range(first, end):
                    a, other = tape.operands[e], 1 if used[e, side] < 0 else 0
                    mass[a, other] += mass[k, side] * abs(used[e, side])
                    own -= abs(used[e, side]) * _gap(work, a, other)
                if op != LINEAR and own > 0:
                    fault += mass[k, side] * own
        if fault > 0:
            total = TINY
            for turn in range(2):
                for e in range(first, end):
                    a = tape.operands[e]
                    width = min(-least[a, 1] - least[a, 0], HUGE)
                    if op == PRODUCT:
                        width = 1.0
                    elif op == MAX and tape.numbers[k] == 1 and -least[a, 1] < least[k, 0]:
                        width = 0.0
                    if turn:
                        mass[a, 2] += fault * (abs(tape.weights[e]) * width / total)
                    else:
                        total += abs(tape.weights[e]) * width
