"""The linear inequalities between each nonlinear node of a tape and its operands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Array
from ...._jit import kernel, routine
from ....formulas.tape import Tape
from ....numerics.intervals import PAD
from ....numerics.operations import (
    ABS,
    LINEAR,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    SIN,
    is_odd,
    needs_sign,
)
from ..compiled.lines import line

_TANGENTS = 4
"""A convex side gets its tangents at a given point, at both ends, and at the best point if that
lies between them, or else in the middle."""


class Cuts(NamedTuple):
    """Row i is entries @ (its owner, the owner's operands) + consts[i] <= 0.

    The rows are the same at every node of the search, so that a basis can be handed on. One that
    is of no use has no entries, and the constant -inf.
    """

    owners: Array
    slots: Array
    """A row's number k among those below its owner, or -1 - k among those above."""
    starts: Array
    columns: Array
    entries: Array
    consts: Array


def planned(tape: Tape) -> Cuts:
    owners, slots, columns, starts = list[int](), list[int](), list[int](), [0]
    operands = tape.operands.tolist()
    for k, (op, first, end) in enumerate(tape.nodes[: tape.goals].tolist()):
        if op > LINEAR:
            below, above = _counts(op, tape.numbers.item(k), end - first)
            for slot in range(-above, below):
                owners.append(k)
                slots.append(slot)
                columns += [k, *operands[first:end]]
                starts.append(len(columns))
    places = (np.array(own, np.int64) for own in (owners, slots, starts, columns))
    return Cuts(*places, np.zeros(len(columns)), np.zeros(len(owners)))  # type: ignore[call-arg]


def _counts(op: int, p: float, operands: int) -> tuple[int, int]:
    """How many rows bound a node from below, and from above."""
    if op == PRODUCT:
        return 2, 2
    if op == MAX:
        return operands if p == 1 else 1, 1
    if op in (NORM, ABS):
        return 2, 1
    if op >= SIN or is_odd(op, p):
        return _TANGENTS, _TANGENTS
    return (1, _TANGENTS) if op == LOG or (op == POWER and 0 < p < 1) else (_TANGENTS, 1)


@kernel(is_large=True, has_short_loops=True)
def fill(tape: Tape, cuts: Cuts, ranges: Array, at: Array, best: Array) -> None:
    """Work out the rows for the nodes' ranges. Tangents are most wanted at `at` and `best`."""
    for i in range(len(cuts.owners)):
        k, slot, row = (
            cuts.owners[i],
            cuts.slots[i],
            cuts.entries[cuts.starts[i] : cuts.starts[i + 1]],
        )
        op, first, sign = tape.nodes[k, 0], tape.nodes[k, 1], 1.0 if slot >= 0 else -1.0
        for e in range(len(row)):
            row[e] = 0.0
        row[0], turn = -sign, slot if slot >= 0 else -1 - slot
        if op == PRODUCT:
            # McCormick: the product of the two factors' distances from an end has a known sign.
            a = ranges[turn, tape.operands[first]]
            b = ranges[turn if slot >= 0 else 1 - turn, tape.operands[first + 1]]
            row[1], row[2], const = sign * b, sign * a, -sign * a * b - PAD * abs(a * b)
        elif op == MAX:
            const = _largest(tape, ranges, at, k, slot, row)
        elif op == NORM:
            const = _norm(tape, at, k, slot, row)
        else:
            const = _curve(tape, ranges, best if turn == 3 else at, k, sign, turn, row)
        size = abs(const)
        for e in range(len(row)):
            size += abs(row[e])
        cuts.consts[i] = const if size < np.inf else -np.inf
        for e in range(0 if size < np.inf else len(row)):
            row[e] = 0.0


@routine
def _curve(
    tape: Tape, ranges: Array, at: Array, k: int, sign: float, turn: int, row: Array
) -> float:
    op, p, a = tape.nodes[k, 0], tape.numbers[k], tape.operands[tape.nodes[k, 1]]
    lo, hi = ranges[0, a], ranges[1, a]
    if op == ABS and sign > 0:
        row[1] = 1.0 - 2 * turn
        return 0.0
    if needs_sign(op, p):
        lo = abs(max(lo, 0.0))
    z = min(max(at[a] if at[a] == at[a] else 0.0, lo), hi)
    reach = 1 + abs(z)
    left, right = lo if lo > -np.inf else z - reach, hi if hi < np.inf else z + reach
    if turn == 3 and not lo < at[a] < hi:
        z = (left + right) / 2
    z = left if turn == 1 else right if turn == 2 else z
    if op == ABS and not lo < 0 < hi:
        row[1] = -1.0 if hi > 0 else 1.0
        return 0.0
    slope, z, height = line(op, p, sign, lo, hi, z, z)
    row[1] = slope
    return height - slope * z - 2 * PAD * (abs(height) + abs(slope * z))


@routine
def _norm(tape: Tape, at: Array, k: int, slot: int, row: Array) -> float:
    """It equals its last operand, and lies above its tangent."""
    count, p, first = len(row) - 2, tape.numbers[k], tape.nodes[k, 1]
    if slot <= 0:
        row[count + 1] = -row[0]
        return 0.0
    total = 0.0
    for e in range(count):
        value = at[tape.operands[first + e]]
        row[e + 1] = np.copysign(np.power(abs(value), p - 1), value)
        total += row[e + 1] * value
    for e in range(count):
        row[e + 1] /= (1 + 8 * PAD) * np.power(total, 1 - 1 / p)
    return 0.0


@routine
def _largest(tape: Tape, ranges: Array, at: Array, k: int, slot: int, row: Array) -> float:
    """From above as in `compiled/minorants.py`: the chords of the excesses over a level."""
    first, count, chosen = tape.nodes[k, 1], int(tape.numbers[k]), -1
    if slot >= 0 and count == 1:
        row[slot + 1] = 1.0
        return 0.0
    for _ in range(count):
        best = -1
        for e in range(len(row) - 1):
            a, b = tape.operands[first + e], tape.operands[first + max(best, 0)]
            leads = at[a] > at[b] if slot >= 0 else ranges[0, a] > ranges[0, b]
            if row[e + 1] == 0 and (best < 0 or leads):
                best = e
        chosen, row[best + 1] = best, 1.0
    if slot >= 0:
        return 0.0
    level = ranges[0, tape.operands[first + chosen]]
    const = -count * level - PAD * count * abs(level)
    for e in range(len(row) - 1):
        lo, hi = ranges[0, tape.operands[first + e]], ranges[1, tape.operands[first + e]]
        share = 1.0 if lo >= level else (hi - level) / (hi - lo) if hi > level else 0.0
        if hi == np.inf and lo > -np.inf:
            share = 1.0
        if lo == -np.inf and hi > level:
            return -np.inf
        row[e + 1] = -share
        if share != 0:
            const += share * min(lo, level) - 4 * PAD * share * abs(min(lo, level))
    return const
