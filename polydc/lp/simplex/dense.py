"""The dual simplex method for new LPs in a few variables, with bounds that hold however it ends.

Kernels call it for each box or simplex, on rows that they have just written. The sparse method
beside it needs several times as long for such an LP. In turn this one is far slower on that
method's LPs, since its inverse is dense. `scripts/benchmark trees` measures both.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine
from ...numerics import TINY
from ...numerics.simplex import (
    DENSE_PIVOT,
    DENSE_VIOLATION,
    HARRIS_SHARE,
    HARRIS_SLACK,
    ROW_ROUNDING,
    TILT,
)


class DenseProgram(NamedTuple):
    """Minimise the last variable over `box`, with row @ (x, 1) <= 0.

    The other variables lie within [-1, 1].
    """

    rows: Array
    box: Array
    x: Array
    duals: Array
    inverse: Array
    """The inverse of the active rows, above their multipliers and a line of scratch."""
    active: Array
    """Their numbers. A variable's lower bound is -1 - j, and its upper one -1 - j - width."""
    places: Array
    """For each row: the number of its variables, and then those. The last line is scratch."""


def allocate(capacity: int, width: int) -> DenseProgram:
    """Room for an LP. One more row takes the combination that proves its bound."""
    return DenseProgram(
        np.zeros((capacity + 1, width + 1)),
        np.zeros((2, width)),
        np.zeros(width),
        np.zeros(capacity + 1),
        np.zeros((width + 2, width)),
        np.zeros(width, np.int64),
        np.zeros((capacity + 2, width + 1), np.uint32),
    )


@routine
def _index(table: Array, i: int, places: Array, line: int) -> None:
    """Note in a line of `places` where a row of the table is not zero."""
    count = 0
    for j in range(places.shape[1] - 1):
        places[line, count + 1] = j
        count += table[i, j] != 0
    places[line, 0] = count


@routine
def normalise(lp: DenseProgram, i: int) -> float:
    """Scale a new row to a largest entry of one, and return the divisor. Each row needs this."""
    rows, places, width = lp.rows, lp.places, len(lp.x)
    _index(rows, i, places, i)
    size = max(abs(rows[i, width]), TINY)
    for e in range(places[i, 0]):
        size = max(size, abs(rows[i, places[i, e + 1]]))
    for e in range(places[i, 0]):
        rows[i, places[i, e + 1]] /= size
    rows[i, width] /= size
    return size


@routine
def solve(lp: DenseProgram, count: int, is_warm: bool) -> float:
    """A lower bound for the LP of the first `count` rows; infinite if they are contradictory.

    If it `is_warm`, it is the last LP with further rows and a smaller box, and goes on from there.
    """
    rows, box, x, _, inverse, active, places = lp
    width, last = len(x), len(places) - 1
    for j in range(0 if is_warm else width):
        low = j == width - 1 or count == 0 or rows[0, j] >= 0
        for i in range(width):
            inverse[i, j] = 0.0
        inverse[j, j] = -1.0 if low else 1.0
        inverse[width, j] = 1.0 if j == width - 1 else TILT * (1 + j / width)
        active[j] = -1 - j if low else -1 - j - width
    for j in range(width):
        i = -1 - active[j]
        level = rows[active[j], width] if i < 0 else box[0, i] if i < width else -box[1, i - width]
        inverse[width + 1, j] = level
    for i in range(width):
        total = 0.0
        for j in range(0 if is_warm else i, width if is_warm else i + 1):
            total -= inverse[i, j] * inverse[width + 1, j]
        x[i] = total
    for _step in range(20 + 4 * (count + width)):
        worst, entering = DENSE_VIOLATION, count
        for i in range(count):
            excess = rows[i, width]
            for e in range(places[i, 0]):
                excess += rows[i, places[i, e + 1]] * x[places[i, e + 1]]
            if excess > worst:
                worst, entering = excess, i
        for j in range(width):
            excess = max(box[0, j] - x[j], x[j] - box[1, j])
            if excess > worst:
                worst, entering = excess, -1 - j if x[j] < box[0, j] else -1 - j - width
        if entering == count:
            break
        leaving = _leaving(lp, entering)
        if leaving < 0:
            if _combine(lp, count, entering, 0.0) > 0:
                return np.inf
            break
        pivot = inverse[width + 1, leaving]
        for i in range(width + 1):
            if inverse[i, leaving] != 0:
                entry = inverse[i, leaving] / pivot
                for e in range(places[last, 0]):
                    j = places[last, e + 1]
                    inverse[i, j] -= entry * inverse[width + 1, j]
                inverse[i, leaving] = entry
                if i < width:
                    x[i] -= worst * entry
        active[leaving] = entering
    for j in range(width):
        x[j] = min(max(x[j], box[0, j]), box[1, j])
    return _combine(lp, count, count, 1.0)


@routine
def _leaving(lp: DenseProgram, entering: int) -> int:
    """Express the entering row in the active ones, and choose one of them by Harris's test."""
    inverse, places, width, limit = lp.inverse, lp.places, len(lp.x), np.inf
    for j in range(width):
        inverse[width + 1, j] = 0.0
    for e in range(1 if entering < 0 else places[entering, 0]):
        if entering < 0:
            i, entry = (-1 - entering, -1.0) if entering >= -width else (-1 - entering - width, 1.0)
        else:
            i = places[entering, e + 1]
            entry = lp.rows[entering, i]
        for j in range(width):
            inverse[width + 1, j] += entry * inverse[i, j]
    last = len(places) - 1
    _index(inverse, width + 1, places, last)
    for e in range(places[last, 0]):
        j = places[last, e + 1]
        share = inverse[width + 1, j]
        inverse[width, j] = max(inverse[width, j], 0.0)
        if share > DENSE_PIVOT:
            limit = min(limit, (inverse[width, j] * (1 + HARRIS_SHARE) + HARRIS_SLACK) / share)
    leaving, largest = -1, DENSE_PIVOT
    for e in range(places[last, 0]):
        j = places[last, e + 1]
        share = inverse[width + 1, j]
        if share > largest and inverse[width, j] <= limit * share:
            leaving, largest = j, share
    return leaving


@routine
def _combine(lp: DenseProgram, count: int, entering: int, cost: float) -> float:
    """Sum the rows with their multipliers into row `count`, and bound the Lagrangian on the box.

    Any non-negative multipliers give a valid bound. With no cost they are those of Farkas's lemma.
    """
    rows, box, x, duals, inverse, active, places = lp
    width = len(x)
    for i in range(count):
        duals[i] = 1.0 if i == entering else 0.0
    for j in range(width):
        if active[j] >= 0:
            dual = inverse[width, j] if cost else -inverse[width + 1, j]
            if dual > (0.0 if cost else DENSE_VIOLATION):
                duals[active[j]] += dual
    for j in range(width + 1):
        rows[count, j] = 0.0
    size = 0.0
    for i in range(count):
        if duals[i] > 0:
            for e in range(places[i, 0] + 1):
                j = places[i, e] if e else width
                term = duals[i] * rows[i, j]
                rows[count, j] += term
                size += abs(term) * (abs(x[j]) if j == width - 1 else 1.0)
    rows[count, width] -= ROW_ROUNDING * size
    # The last variable's range can be vast, so rounding must not give it a negative cost.
    excess = max(-rows[count, width - 1], 1.0)
    for j in range(width + 1):
        rows[count, j] /= excess
    _index(rows, count, places, count)
    bound = rows[count, width]
    for j in range(width):
        slope = rows[count, j] + (cost if j == width - 1 else 0.0)
        bound += slope * box[0 if slope > 0 else 1, j]
    return bound if bound < np.inf else -np.inf


@routine
def squeeze(lp: DenseProgram, i: int) -> None:
    """Shrink the box to what row i leaves of it."""
    rows, box, places = lp.rows, lp.box, lp.places
    width = box.shape[1]
    room = 4 * ROW_ROUNDING * abs(rows[i, width]) - rows[i, width]
    for e in range(places[i, 0]):
        j = places[i, e + 1]
        term = rows[i, j] * box[0 if rows[i, j] > 0 else 1, j]
        room += 4 * ROW_ROUNDING * abs(term) - term
    room = max(room, 0.0)
    for e in range(places[i, 0]):
        j = places[i, e + 1]
        slope = rows[i, j]
        if j < width - 1 and abs(slope) * (box[1, j] - box[0, j]) > room:
            if slope > 0:
                box[1, j] = box[0, j] + room / slope
            else:
                box[0, j] = box[1, j] + room / slope


@kernel(is_large=True)
def over_simplices(
    lp: DenseProgram, rows: Array, ranges: Array, found: Array, duals: Array
) -> None:
    """For each cell, minimise t in its range over weights w >= 0 that sum to one.

    A row (a, e) of a cell stands for a'w <= e t, and is left out unless it is finite. A line of
    `found` takes w and the bound.
    """
    width = len(lp.x)
    count = rows.shape[1]
    for cell in range(len(rows)):
        for i in range(count):
            last, total = rows[cell, i, width - 1], 0.0
            for j in range(width - 1):
                lp.rows[i, j] = rows[cell, i, j] - last
                total += lp.rows[i, j]
            lp.rows[i, width - 1], lp.rows[i, width] = -rows[cell, i, width], last
            if not abs(total + last) < np.inf:
                for j in range(width + 1):
                    lp.rows[i, j] = 0.0
            normalise(lp, i)
        for j in range(width - 1):
            lp.box[0, j], lp.box[1, j], lp.rows[count, j] = 0.0, 1.0, 1.0
        lp.box[0, width - 1], lp.box[1, width - 1] = ranges[cell, 0], ranges[cell, 1]
        lp.rows[count, width - 1], lp.rows[count, width] = 0.0, -1.0
        normalise(lp, count)
        found[cell, width] = solve(lp, count + 1, False)
        total = 0.0
        for j in range(width - 1):
            total += lp.x[j]
        for j in range(width - 1):
            found[cell, j] = lp.x[j] / max(total, 1.0)
        found[cell, width - 1] = max(1 - total, 0.0)
        for i in range(count):
            duals[cell, i] = lp.duals[i]
