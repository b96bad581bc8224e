"""The compiled search for the cells on which a sum of maxima is affine.

A cell is a cone in homogeneous coordinates, kept as lines and rays, each ray with a bit for every
wall that it lies on. It also has the sum of the pieces that are known to win on it, and the list
of the groups that are not yet decided. One of those splits it, and the parts inherit the others.
With the groups in random order this costs about as much as there are cells in the end.

A ray belongs to many cells. It is reported by the one that it enters when it moves a little
towards the probe, a generic point: there, none of the ray's walls has the probe beyond it.
"""

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, popcount, routine
from ...numerics import TINY

# Columns of `records`, the stack of cells: where a cell's lines and then its rays are stored, and
# its stretch of `lists`.
FIRST, LINES, RAYS, LIST_START, LIST_END = range(5)
# Rows of a cell's `masks`: the bits that stand for a wall, and the walls with the probe beyond.
USED, BEYOND = range(2)
# Entries of `count`.
STACKED, CELLS_OUT, RAYS_OUT, LINES_OUT, TROUBLE = range(5)
# Values of TROUBLE.
DOUBT, NO_BITS, NO_ROOM = range(1, 4)

BITS = 63
MOST_RAYS = 8192
_MARGIN = 8.0
"""A value within this factor of the tolerance might belong on its other side."""
_WORK = 20_000_000
"""About how many products one call takes, so that the caller can watch the time."""


@kernel(is_large=True)
def split_cells(
    pieces: Array,
    sizes: Array,
    starts: Array,
    probe: Array,
    stored: Array,
    marks: Array,
    records: Array,
    sums: Array,
    masks: Array,
    lists: Array,
    count: Array,
    cells_out: Array,
    rays_out: Array,
    lines_out: Array,
    tolerance: float,
    rank: int,
) -> None:
    """Work on the stack until it is empty, an output is full, or enough work is done.

    A finished cell puts its affine function into `cells_out`, and the rays that it reports, each
    followed by the function's value, into `rays_out`, unless that has no rows.
    """
    width, words = pieces.shape[1], marks.shape[1]
    parent, parent_marks = np.empty((MOST_RAYS, width)), np.empty((MOST_RAYS, words), np.int64)
    total, normal, middle = np.empty(width), np.empty(width), np.empty(width)
    parent_masks, values = np.empty((2, words), np.int64), np.empty(MOST_RAYS)
    sides = np.empty((2, MOST_RAYS), np.int32)
    count[CELLS_OUT] = count[RAYS_OUT] = work = 0
    while count[STACKED] and work < _WORK and count[CELLS_OUT] < len(cells_out):
        if len(rays_out) and count[RAYS_OUT] + MOST_RAYS > len(rays_out):
            return
        count[STACKED] -= 1
        top = count[STACKED]
        first, lines, rays = records[top, FIRST], records[top, LINES], records[top, RAYS]
        begin = end = records[top, LIST_END]
        if 2 * begin - records[top, LIST_START] > len(lists):
            count[TROUBLE] = NO_ROOM
            return
        for j in range(width):
            total[j], middle[j] = sums[top, j], 0.0
        for ray in range(first + lines, first + lines + rays):
            for j in range(width):
                middle[j] += stored[ray, j]

        for slot in range(records[top, LIST_START], begin):
            group = lists[slot]
            best, most = 0, -np.inf
            for piece in range(starts[group], starts[group + 1]):
                value = 0.0
                for j in range(width):
                    value += pieces[piece, j] * middle[j]
                if value > most:
                    best, most = piece, value
            wins = True
            for piece in range(starts[group], starts[group + 1]):
                if piece == best:
                    continue
                limit = tolerance / _MARGIN * max(sizes[piece], sizes[best])
                for ray in range(first, first + lines + rays):
                    value = 0.0
                    for j in range(width):
                        value += (pieces[best, j] - pieces[piece, j]) * stored[ray, j]
                    if value < -limit or (ray < first + lines and value > limit):
                        wins = False
                        break
                work += rays * width
                if not wins:
                    break
            if wins:
                for j in range(width):
                    total[j] += pieces[best, j]
            else:
                lists[end] = group
                end += 1

        if begin == end:
            for j in range(width):
                cells_out[count[CELLS_OUT], j] = total[j]
            count[CELLS_OUT] += 1
            count[LINES_OUT] = lines
            for ray in range(first, first + lines + (rays if len(rays_out) else 0)):
                out, row = lines_out, ray - first
                if row >= lines:
                    hidden = 0
                    for w in range(words):
                        hidden |= marks[ray, w] & masks[top, BEYOND, w]
                    if hidden:
                        continue
                    out, row = rays_out, count[RAYS_OUT]
                    count[RAYS_OUT] += 1
                value = 0.0
                for j in range(width):
                    out[row, j] = stored[ray, j]
                    value += stored[ray, j] * total[j]
                out[row, width] = value
            continue

        _copy(stored, marks, first, parent, parent_marks, 0, lines + rays)
        for w in range(words):
            parent_masks[USED, w], parent_masks[BEYOND, w] = masks[top, USED, w], masks[top, 1, w]
        group = lists[begin]
        for piece in range(starts[group], starts[group + 1]):
            if top == len(records) or first + 2 * MOST_RAYS > len(stored):
                count[TROUBLE] = NO_ROOM
                return
            _copy(parent, parent_marks, 0, stored, marks, first, lines + rays)
            record, own = records[top], masks[top]
            for w in range(words):
                own[USED, w], own[BEYOND, w] = parent_masks[USED, w], parent_masks[BEYOND, w]
            record[FIRST], record[LINES], record[RAYS] = first, lines, rays
            outcome = 1
            for rival in range(starts[group], starts[group + 1]):
                if rival == piece:
                    continue
                side = 0.0
                for j in range(width):
                    normal[j] = pieces[piece, j] - pieces[rival, j]
                    side += normal[j] * probe[j]
                limit = tolerance * max(sizes[piece], sizes[rival])
                outcome = _cut(
                    stored, marks, record, own, normal, side < 0, limit, rank, values, sides, count
                )
                work += record[RAYS] * (record[RAYS] + 4 * width)
                if count[TROUBLE]:
                    return
                if outcome == 0:  # Of two pieces that are equal, the first counts.
                    outcome = -1 if rival < piece else 1
                if outcome < 0:
                    break
            if outcome > 0:
                record[LIST_START], record[LIST_END] = begin + 1, end
                for j in range(width):
                    sums[top, j] = total[j] + pieces[piece, j]
                first += record[LINES] + record[RAYS]
                top += 1
        count[STACKED] = top


@routine
def _copy(
    rows: Array, marks: Array, start: int, to_rows: Array, to_marks: Array, to: int, size: int
) -> None:
    for i in range(size):
        for j in range(rows.shape[1]):
            to_rows[to + i, j] = rows[start + i, j]
        for w in range(marks.shape[1]):
            to_marks[to + i, w] = marks[start + i, w]


@routine
def _cut(
    stored: Array,
    marks: Array,
    record: Array,
    masks: Array,
    normal: Array,
    is_beyond: bool,
    limit: float,
    rank: int,
    values: Array,
    sides: Array,
    count: Array,
) -> int:
    """Keep the part of the topmost cell where the product with `normal` is not negative.

    Returns 1 if that part is solid, -1 if it is not, and 0 if the product vanishes on the cell.
    """
    width, words = stored.shape[1], marks.shape[1]
    first, lines, size = record[FIRST], record[LINES], record[LINES] + record[RAYS]
    pivot, above, below = -1, 0, 0
    for i in range(size):
        value = 0.0
        for j in range(width):
            value += normal[j] * stored[first + i, j]
        if abs(value) <= limit * _MARGIN:
            if abs(value) * _MARGIN > limit:
                count[TROUBLE] = DOUBT
            value = 0.0
        values[i] = value
        if i < lines:
            if value != 0 and (pivot < 0 or abs(value) > abs(values[pivot])):
                pivot = i
        elif value > 0:
            sides[0, above] = i
            above += 1
        elif value < 0:
            sides[1, below] = i
            below += 1
    if pivot < 0 and (above == 0 or below == 0):
        return 1 if above else -1 if below else 0

    word = 0
    while word < words and popcount(masks[USED, word]) == BITS:
        word += 1
    if word == words:
        count[TROUBLE] = NO_BITS
        return -1
    bit = ~masks[USED, word] & (masks[USED, word] + 1)
    masks[BEYOND, word] = masks[BEYOND, word] | bit if is_beyond else masks[BEYOND, word] & ~bit

    if pivot >= 0:
        # Everything slides along the line into the new wall, and half of the line remains.
        sign = 1.0 if values[pivot] > 0 else -1.0
        for i in range(size):
            if i != pivot and values[i] != 0:
                _combine(
                    stored, first + i, first + i, 1.0, first + pivot, -values[i] / values[pivot]
                )
            marks[first + i, word] |= bit
        last = first + lines - 1
        for j in range(width):
            half = sign * stored[first + pivot, j]
            stored[first + pivot, j], stored[last, j] = stored[last, j], half
        for w in range(words):
            marks[last, w] = masks[USED, w]
        masks[USED, word] |= bit
        record[LINES] -= 1
        record[RAYS] += 1
        return 1

    end, needed = first + size, rank - lines - 2
    for a in range(above):
        kept = first + sides[0, a]
        walls = 0
        for w in range(words):
            walls += popcount(marks[kept, w])
        for b in range(below):
            lost = first + sides[1, b]
            shared = 0
            for w in range(words):
                shared += popcount(marks[kept, w] & marks[lost, w])
            if shared < needed:
                continue
            # Two rays share an edge unless a third lies on all their common walls.
            is_edge = True
            for third in range(first + lines, first + size if walls > needed + 1 else 0):
                missing = 0
                for w in range(words):
                    missing |= marks[kept, w] & marks[lost, w] & ~marks[third, w]
                if missing == 0 and third != kept and third != lost:
                    is_edge = False
                    break
            if not is_edge:
                continue
            if end - first - below >= MOST_RAYS:
                count[TROUBLE] = NO_ROOM
                return -1
            _combine(stored, end, kept, -values[lost - first], lost, values[kept - first])
            for w in range(words):
                marks[end, w] = marks[kept, w] & marks[lost, w]
            marks[end, word] |= bit
            end += 1
    for i in range(lines, size):
        if values[i] == 0:
            marks[first + i, word] |= bit
    for b in range(below - 1, -1, -1):
        end -= 1
        _copy(stored, marks, end, stored, marks, first + sides[1, b], 1)
    record[RAYS] = end - first - lines
    for w in range(words):
        used = 0
        for ray in range(first + lines, end):
            used |= marks[ray, w]
        masks[USED, w] = used
    return 1


@routine
def _combine(stored: Array, to: int, a: int, of_a: float, b: int, of_b: float) -> None:
    """Store a combination of two rows, scaled to a largest entry of one."""
    largest = TINY
    for j in range(stored.shape[1]):
        stored[to, j] = of_a * stored[a, j] + of_b * stored[b, j]
        largest = max(largest, abs(stored[to, j]))
    factor = 1 / largest
    for j in range(stored.shape[1]):
        stored[to, j] *= factor
