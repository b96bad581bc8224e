"""One box of slopes: its layout, and the function's values on it.

A box has one coordinate that is fixed. Its function is a linear one plus the sum of |column'w| over
its stretch of the columns of `pool`. Bit b of a corner's index tells its side along free axis b.
"""

import numpy as np

from ..._arrays import Array
from ..._jit import routine

# Rows of a box. SPREAD sums the magnitudes of its columns.
CENTRE, HALF, LINEAR, SPREAD = range(4)
# Columns of `places`: the fixed coordinate, the stretch of `pool`, and the number of halvings.
# Until a box has values at its corners, DEPTH counts down from zero, where `settle` left it.
FIXED, START, END, DEPTH = range(4)

BLOCK = 512


@routine
def settle(
    pool: Array,
    box: Array,
    place: Array,
    scratch: Array,
    kept: Array,
    vertex: Array,
    settled: Array,
    spread: Array,
) -> None:
    """Move the columns that keep their sign on the box into its linear part.

    `vertex` receives the gradient at the centre.
    """
    width, end = pool.shape[0], place[END]
    has_room = 2 * end - place[START] <= pool.shape[1]
    for j in range(width):
        vertex[j], settled[j], spread[j] = box[LINEAR, j], box[LINEAR, j], 0.0
    for start in range(place[START], place[END], BLOCK):
        size = min(BLOCK, place[END] - start)
        signs, reach = scratch[0, :size], scratch[1, :size]
        for i in range(size):
            signs[i] = reach[i] = 0.0
        for j in range(width):
            row, centre, half = pool[j, start : start + size], box[CENTRE, j], box[HALF, j]
            for i in range(size):
                signs[i] += centre * row[i]
                reach[i] += half * abs(row[i])
        for i in range(size):
            reach[i] = 1.0 if abs(signs[i]) < reach[i] else 0.0
            signs[i] = 1.0 if signs[i] >= 0 else -1.0
        count = 0
        for i in range(size):
            kept[count] = i
            count += reach[i] > 0
        for j in range(width):
            row = pool[j, start : start + size]
            whole = known = sizes = 0.0
            for i in range(size):
                term = signs[i] * row[i]
                whole += term
                known += term * (1.0 - reach[i])
                sizes += abs(term) * reach[i]
            vertex[j] += whole
            settled[j] += known
            spread[j] += sizes
            if has_room:
                copy = pool[j, end : end + count]
                for i in range(count):
                    copy[i] = row[np.uint64(kept[i])]
        end += count
    for j in range(width):
        box[SPREAD, j] = spread[j]
    if has_room and 4 * (end - place[END]) <= 3 * (place[END] - place[START]):
        place[START], place[END] = place[END], end
        for j in range(width):
            box[LINEAR, j] = settled[j]


@routine
def corner_values(
    pool: Array, box: Array, place: Array, axes: Array, free: int, scratch: Array, values: Array
) -> None:
    """The function at the corners that the first `free` of the `axes` span around the centre."""
    width, outer = pool.shape[0], max(free - 3, 0)
    linear_values(box, box[LINEAR], axes, free, values)
    x, y, z = axes[0] if free > 0 else 0, axes[1] if free > 1 else 0, axes[2] if free > 2 else 0
    dx, dy, dz = box[HALF, x] * (free > 0), box[HALF, y] * (free > 1), box[HALF, z] * (free > 2)
    for start in range(place[START], place[END], BLOCK):
        stop = min(start + BLOCK, place[END])
        t = scratch[0, : stop - start]
        for i in range(len(t)):
            t[i] = 0.0
        for j in range(width):
            row, at = pool[j, start:stop], box[CENTRE, j]
            for b in range(3, free):
                at -= box[HALF, j] if axes[b] == j else 0.0
            for i in range(len(t)):
                t[i] += at * row[i]
        xs, ys, zs = pool[x, start:stop], pool[y, start:stop], pool[z, start:stop]
        # Eight corners are summed in one pass. A Gray code walks over the other axes.
        for step in range(1 << outer):
            code = step ^ (step >> 1)
            if step:
                b = 0
                while not step >> b & 1:
                    b += 1
                row = pool[axes[3 + b], start:stop]
                move = box[HALF, axes[3 + b]] * (2.0 if code >> b & 1 else -2.0)
                for i in range(len(t)):
                    t[i] += move * row[i]
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
            for i in range(len(t)):
                plus, minus = dy * ys[i] + dx * xs[i], dy * ys[i] - dx * xs[i]
                low, high = t[i] - dz * zs[i], t[i] + dz * zs[i]
                s0 += abs(low - plus)
                s1 += abs(low - minus)
                s2 += abs(low + minus)
                s3 += abs(low + plus)
                s4 += abs(high - plus)
                s5 += abs(high - minus)
                s6 += abs(high + minus)
                s7 += abs(high + plus)
            for i, part in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                values[8 * code + i] += part


@routine
def linear_values(box: Array, slope: Array, axes: Array, free: int, values: Array) -> None:
    value = 0.0
    for j in range(len(slope)):
        value += slope[j] * box[CENTRE, j]
    values[0] = value
    for b in range(free):
        rise = slope[axes[b]] * box[HALF, axes[b]]
        for i in range(1 << b):
            values[i + (1 << b)] = values[i] + rise
            values[i] -= rise
