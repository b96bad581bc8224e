"""The compiled loop of the search over boxes of slopes.

A box has one coordinate that is fixed. Its function is a linear one plus the sum of |column'w| over
its stretch of the columns of `pool`. Bit b of a corner's index tells its side along free axis b.
"""

import math

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine
from ...numerics import HUGE

# Rows of a box. SPREAD sums the magnitudes of its columns.
CENTRE, HALF, LINEAR, SPREAD = range(4)
# Columns of `places`: the fixed coordinate, the stretch of `pool`, and the number of halvings.
FIXED, START, END, DEPTH = range(4)
# Entries of `state`.
STACKED, SPLITS = range(2)
# Entries of `levels`: the best value, the gap allowed, and the highest bound that was dropped.
BEST, SLACK, DROPPED = range(3)

_BLOCK = 512


@kernel(reorder=True, is_large=True)
def split_boxes(
    pool: Array,
    boxes: Array,
    places: Array,
    corners: Array,
    bounds: Array,
    state: Array,
    levels: Array,
    best: Array,
    is_conical: bool,
    most_work: int,
) -> None:
    """Halve boxes, depth first, for about `most_work` operations.

    `best` receives the w of each choice that sets a incumbent.
    """
    width, size = pool.shape[0], corners.shape[1]
    free, axes, others = width - 1, np.empty(width, np.int64), np.empty(width, np.int64)
    scratch, kept = np.empty((3, _BLOCK)), np.empty(_BLOCK + 1, np.int64)
    small, table = np.empty((3, width)), np.empty(size)
    middle = np.empty(size + 8)
    state[SPLITS] = work = 0
    while state[STACKED] and work < most_work:
        top = state[STACKED] - 1
        box, place = boxes[top], places[top]
        if bounds[top] <= levels[BEST] + levels[SLACK] or top + 1 == len(bounds):
            levels[DROPPED] = max(levels[DROPPED], bounds[top])
            state[STACKED] = top
            continue
        for b in range(free):
            axes[b] = b if b < place[FIXED] else b + 1
        axes[free] = place[FIXED]
        if place[DEPTH] == 0:
            _corner_values(pool, box, place, axes, free, scratch, middle)
            for corner in range(size):
                corners[top, corner] = middle[corner]
        if place[DEPTH] % max(free, 3) == 0:
            work += 8 * width * (place[END] - place[START])
            vertex = small[0]
            _settle(pool, box, place, scratch, kept, vertex, small[1], small[2])
            value = 0.0 if is_conical else vertex[free]
            for j in range(width if is_conical else free):
                vertex[j] *= 1.0 if is_conical else 0.5
                value += vertex[j] * vertex[j]
            if value > levels[BEST]:
                levels[BEST] = value
                for j in range(width):
                    best[j] = vertex[j]

        # The bound is weak where the function bends, so the box is halved where it bends most.
        bit, most = 0, 0.0
        for b in range(free):
            if box[HALF, axes[b]] * box[SPREAD, axes[b]] > most:
                bit, most = b, box[HALF, axes[b]] * box[SPREAD, axes[b]]
        if most == 0:  # The function is linear on the box, and its choice has been counted.
            state[STACKED] = top
            continue
        axis = axes[bit]
        for b in range(free - 1):
            others[b] = axes[b if b < bit else b + 1]
        _corner_values(pool, box, place, others, free - 1, scratch, middle)
        work += (place[END] - place[START] + 100) * (size // 2 + width) + 2000
        state[SPLITS] += 1
        place[DEPTH] += 1
        box[HALF, axis] /= 2
        for row in range(4):
            places[top + 1, row] = place[row]
            for j in range(width):
                boxes[top + 1, row, j] = box[row, j]
        lower, upper, step = corners[top], corners[top + 1], 1 << bit
        for i in range(size // 2):
            low = i + (i & -step)
            upper[low + step] = lower[low + step]
            upper[low] = lower[low + step] = middle[i]
        box[CENTRE, axis] -= box[HALF, axis]
        boxes[top + 1, CENTRE, axis] += box[HALF, axis]
        first = _bound(box, axes, lower, is_conical, small, table)
        second = _bound(boxes[top + 1], axes, upper, is_conical, small, table)
        first, second = min(first, bounds[top]), min(second, bounds[top])
        if first > second:
            first, second = second, first
            other = boxes[top + 1]
            box[CENTRE, axis], other[CENTRE, axis] = other[CENTRE, axis], box[CENTRE, axis]
            for corner in range(size):
                lower[corner], upper[corner] = upper[corner], lower[corner]
        bounds[top], bounds[top + 1] = first, second
        state[STACKED] = top + 2


@routine
def _settle(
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
    for start in range(place[START], place[END], _BLOCK):
        size = min(_BLOCK, place[END] - start)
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
def _corner_values(
    pool: Array, box: Array, place: Array, axes: Array, free: int, scratch: Array, values: Array
) -> None:
    """The function at the corners that the first `free` of the `axes` span around the centre."""
    width, outer = pool.shape[0], max(free - 3, 0)
    _linear_values(box, box[LINEAR], axes, free, values)
    x, y, z = axes[0] if free > 0 else 0, axes[1] if free > 1 else 0, axes[2] if free > 2 else 0
    dx, dy, dz = box[HALF, x] * (free > 0), box[HALF, y] * (free > 1), box[HALF, z] * (free > 2)
    for start in range(place[START], place[END], _BLOCK):
        stop = min(start + _BLOCK, place[END])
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
def _linear_values(box: Array, slope: Array, axes: Array, free: int, values: Array) -> None:
    value = 0.0
    for j in range(len(slope)):
        value += slope[j] * box[CENTRE, j]
    values[0] = value
    for b in range(free):
        rise = slope[axes[b]] * box[HALF, axes[b]]
        for i in range(1 << b):
            values[i + (1 << b)] = values[i] + rise
            values[i] -= rise


@routine
def _bound(
    box: Array, axes: Array, values: Array, is_conical: bool, small: Array, table: Array
) -> float:
    """A bound from the corners. Any w gives one; the best is where a fitted plane does best."""
    width, size, fit, w = box.shape[1], len(values), small[0], small[1]
    fixed = axes[width - 1]
    for i in range(size):
        table[i] = values[i]
    left = size
    for b in range(width - 2, -1, -1):
        j, left, rise = axes[b], left // 2, 0.0
        for i in range(left):
            rise += table[left + i] - table[i]
            table[i] += table[left + i]
        fit[j] = rise / (size * box[HALF, j]) if box[HALF, j] > 0 else 0.0
    fit[fixed] = 0.0
    side, ratio = box[CENTRE, fixed], 2.0
    if is_conical:
        _linear_values(box, fit, axes, width - 1, table)
        ratio = -np.inf
        for i in range(size):
            ratio = max(ratio, values[i] - table[i])
        fit[fixed] = side * ratio
    length = 0.0
    for _ in range(3 if is_conical else 1):
        along = held = length = 0.0
        for j in range(width):
            aim = fit[j] / max(ratio, 1 / HUGE)
            w[j] = min(max(aim, box[CENTRE, j] - box[HALF, j]), box[CENTRE, j] + box[HALF, j])
            length += w[j] * w[j]
            if w[j] != aim or j == fixed:
                along += fit[j] * w[j]
                held += w[j] * w[j]
        ratio = along / held
    _linear_values(box, w, axes, width - 1, table)
    if not is_conical:
        most = -np.inf
        for i in range(size):
            most = max(most, values[i] - 2 * (table[i] - 1))
        return most + (length - 1)
    most, least, plane = 0.0, np.inf, 0.0
    for i in range(size):
        most, least = max(most, values[i] / table[i]), min(least, table[i])
    for j in range(width):
        plane += fit[j] * fit[j]
    return min(plane, most * most * length) if least > 0.01 * math.sqrt(length) else plane
