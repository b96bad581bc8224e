"""Compiled questions about an incidence matrix, which comes as index lists by row and by column."""

import numpy as np

from .._arrays import Array
from .._jit import kernel


@kernel
def maximal_columns(
    row_starts: Array, row_items: Array, column_starts: Array, column_items: Array, usable: Array
) -> Array:
    """Which usable columns of an incidence matrix lie in no other usable column.

    Of equal columns the first counts. Both index lists must be sorted.
    """
    columns = len(usable)
    maximal = np.zeros(columns, np.bool_)
    rivals = np.empty(columns, np.int32)
    for column in range(columns):
        first, last = column_starts[column], column_starts[column + 1]
        if not usable[column] or first == last:
            continue
        left = 0
        row = column_items[first]
        for slot in range(row_starts[row], row_starts[row + 1]):
            other = row_items[slot]
            size = column_starts[other + 1] - column_starts[other]
            if usable[other] and (size > last - first or (size == last - first and other < column)):
                rivals[left] = other
                left += 1
        for item in range(first + 1, last):
            if left == 0:
                break
            row = column_items[item]
            slot, kept = row_starts[row], 0
            for k in range(left):
                while slot < row_starts[row + 1] and row_items[slot] < rivals[k]:
                    slot += 1
                if slot < row_starts[row + 1] and row_items[slot] == rivals[k]:
                    rivals[kept] = rivals[k]
                    kept += 1
            left = kept
        maximal[column] = left == 0
    return maximal


@kernel
def maximal_overlaps(
    row_starts: Array, row_items: Array, column_starts: Array, column_items: Array, least: int
) -> Array:
    """The pairs of rows of an incidence matrix that share at least `least` columns, and at least
    one, which no third row holds all of. Each pair comes in both orders."""
    rows = len(row_starts) - 1
    shared, place = np.zeros(rows, np.int32), np.full(rows, -1, np.int32)
    met, near, found = np.empty((3, rows), np.int32)
    pairs, used = np.empty((rows, 2), np.int32), 0
    for row in range(rows):
        columns = row_items[row_starts[row] : row_starts[row + 1]]
        seen = candidates = accepted = 0
        for column in columns:
            for other in column_items[column_starts[column] : column_starts[column + 1]]:
                if shared[other] == 0:
                    met[seen] = other
                    seen += 1
                shared[other] += 1
        for other in met[:seen]:
            if shared[other] >= least and other != row:
                place[other], near[candidates] = candidates, other
                candidates += 1
        bits = np.zeros((candidates, len(columns) // 63 + 1), np.int64)
        for bit, column in enumerate(columns):
            for other in column_items[column_starts[column] : column_starts[column + 1]]:
                if place[other] >= 0:
                    bits[place[other], bit // 63] |= 1 << (bit % 63)
        if used + candidates > len(pairs):
            pairs = np.concatenate((pairs, pairs))
        for k in np.argsort(-shared[near[:candidates]]):
            outside = 1
            for a in found[:accepted]:
                outside = 0
                for w in range(bits.shape[1]):
                    outside |= bits[k, w] & ~bits[a, w]
                if outside == 0:
                    break
            if outside:
                found[accepted] = k
                accepted += 1
                pairs[used, 0], pairs[used, 1] = row, near[k]
                used += 1
        for other in met[:seen]:
            shared[other], place[other] = 0, -1
    return pairs[:used]
