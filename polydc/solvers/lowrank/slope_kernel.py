"""The compiled loop of the search over boxes of slopes."""

import math

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine
from ...numerics import HUGE
from ...numerics.searches import LEAST_CAP
from .slope_box import (
    BLOCK,
    CENTRE,
    DEPTH,
    END,
    FIXED,
    HALF,
    SPREAD,
    START,
    corner_values,
    linear_values,
    settle,
)

# Entries of `state`.
STACKED, SPLITS = range(2)
# Entries of `levels`: the best value, the gap allowed, and the highest bound that was dropped.
BEST, SLACK, DROPPED = range(3)

_WORTH_SETTLING = 6
"""With fewer halvings to go, settling signs costs more than it saves."""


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
    least_capped: int,
    most_work: int,
) -> None:
    """Halve boxes, depth first, for about `most_work` operations.

    `best` receives the w of each choice that sets an incumbent. A box with `least_capped` open
    columns or more is bounded from its centre alone.
    """
    width, size = pool.shape[0], corners.shape[1]
    free, axes, others = width - 1, np.empty(width, np.int64), np.empty(width, np.int64)
    scratch, kept = np.empty((3, BLOCK)), np.empty(BLOCK + 1, np.int64)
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
        halvings, is_due = 0, place[DEPTH] % max(free, 3) == 0
        if place[DEPTH] <= 0:
            if place[END] - place[START] >= least_capped and top + 8 < len(bounds):
                level = levels[BEST] + levels[SLACK]
                halvings = _halvings_due(box, corners[top, 0], level, is_conical)
            is_due = not halvings or (halvings > _WORTH_SETTLING and -place[DEPTH] >= free)
            place[DEPTH] *= not is_due
            if not halvings:
                corner_values(pool, box, place, axes, free, scratch, middle)
                for corner in range(size):
                    corners[top, corner] = middle[corner]
        if is_due:
            work += 8 * width * (place[END] - place[START])
            vertex = small[0]
            settle(pool, box, place, scratch, kept, vertex, small[1], small[2])
            value = 0.0 if is_conical else vertex[free]
            for j in range(width if is_conical else free):
                vertex[j] *= 1.0 if is_conical else 0.5
                value += vertex[j] * vertex[j]
            if value > levels[BEST]:
                levels[BEST] = value
                for j in range(width):
                    best[j] = vertex[j]
        if halvings:
            # The last step before the parts are small enough should be a full one.
            bits = min(free, (halvings - 1) % 3 + 1 if 3 < halvings < 10 else 3)
            _narrow_widest(box, bits, others)
            corner_values(pool, box, place, others, bits, scratch, middle)
            work += (place[END] - place[START] + 100) * (8 + width) + 2000
            state[SPLITS] += 1
            place[DEPTH] -= bits
            _push_parts(boxes, places, corners, bounds, top, others, bits, middle, is_conical)
            state[STACKED] = top + (1 << bits)
            continue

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
        corner_values(pool, box, place, others, free - 1, scratch, middle)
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
def _sizes(box: Array) -> tuple[float, float]:
    """The squares of the centre's length and of the radius."""
    length = radius = 0.0
    for j in range(box.shape[1]):
        length += box[CENTRE, j] * box[CENTRE, j]
        radius += box[HALF, j] * box[HALF, j]
    return length, radius


@routine
def _halvings_due(box: Array, value: float, level: float, is_conical: bool) -> int:
    """About how many bring the bound from the centre's `value` down to a level. It is zero for a
    box that only its corners can settle."""
    length, radius = _sizes(box)
    if radius <= LEAST_CAP * (length if is_conical else length - 1):
        return 0
    room = length - value * value / level if is_conical else level - value + length - 1
    if not room > radius / 1024:
        return 30
    return max(1, int(1 + (box.shape[1] - 1) / 2 * np.log2(radius / room)))


@routine
def _narrow_widest(box: Array, count: int, axes: Array) -> None:
    """Halve the box about its centre along its widest axes, which `axes` receives."""
    for b in range(count):
        axes[b] = 0
        for j in range(box.shape[1]):
            axes[b] = j if box[HALF, j] > box[HALF, axes[b]] else axes[b]
        box[HALF, axes[b]] *= -0.5
    for j in range(box.shape[1]):
        box[HALF, j] = abs(box[HALF, j])


@routine
def _push_parts(
    boxes: Array,
    places: Array,
    corners: Array,
    bounds: Array,
    top: int,
    axes: Array,
    bits: int,
    values: Array,
    is_conical: bool,
) -> None:
    """Replace the narrowed top box by one around each of its corners, which have these values.

    The function is at least as high at a centre as the best choice makes it there. So if a part
    holds the best w, that choice is worth no more than the part's value and radius allow.
    """
    for part in range((1 << bits) - 1, -1, -1):
        box = boxes[top + part]
        for row in range(4):
            places[top + part, row] = places[top, row]
            for j in range(box.shape[1]):
                box[row, j] = boxes[top, row, j]
        for b in range(bits):
            box[CENTRE, axes[b]] += box[HALF, axes[b]] * (2 * (part >> b & 1) - 1)
        length, radius = _sizes(box)
        corners[top + part, 0] = value = values[part]
        bound = value - (length - 1) + radius
        if is_conical:
            bound = value * value / (length - radius) if radius < 0.9 * length else np.inf
        bounds[top + part] = min(bound, bounds[top])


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
        linear_values(box, fit, axes, width - 1, table)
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
    linear_values(box, w, axes, width - 1, table)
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
