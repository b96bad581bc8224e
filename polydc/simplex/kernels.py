"""The primal and the dual simplex method with steepest edges, on a dense inverse.

The variables are the n columns x and then the m activities Ax. A basis is k basic columns and k
active rows, and `inverse[s, i]` is the rate at which basic column s changes with active row i.
A pivot therefore costs k * k and not m * m, which suits tall matrices as well as wide ones.

`by_row` and `by_column` hold A as (starts, indices, entries). `slots` lists the basic columns and
the active rows, and `place` gives each listed variable's position and -1 for the others.
"""

import math
from typing import TypeAlias

import numpy as np

from .._arrays import Array
from .._jit import kernel, routine

Lists: TypeAlias = tuple[Array, Array, Array]

OPTIMAL, UNBOUNDED, STALE, FAILED, PAUSED = range(5)
# Rows of `state`, which has an entry per variable. UP and DOWN are 1 where a nonbasic variable may
# move that way. WEIGHT is a squared norm: of a nonbasic variable's edge, or a basic variable's row.
LOWER, UPPER, COST, VALUE, REDUCED, UP, DOWN, WEIGHT, JITTER, _COLUMN, _ROW, _OVERLAP = range(12)
# Rows of `slots`, and entries of `count`.
COLUMNS, ROWS = range(2)
SIZE, UPDATES = range(2)

_TOLERANCE = 1e-10
_LEAST_PIVOT = 1e-8


@kernel(reorder=True)
def optimise(
    by_row: Lists,
    by_column: Lists,
    state: Array,
    inverse: Array,
    slots: Array,
    place: Array,
    count: Array,
    most_updates: int,
) -> int:
    """Pivot from the given basis to an optimal one. STALE asks for a fresh inverse, and
    PAUSED says that `count` has reached `most_updates`.

    Each phase moves the values or the reduced costs a little inside their bounds, so that no step
    is degenerate. The next phase starts from the true data and repairs what that has spoilt.
    """
    n = len(by_column[0]) - 1
    column, row, overlap, weight = state[_COLUMN], state[_ROW], state[_OVERLAP], state[WEIGHT]
    value, reduced = state[VALUE], state[REDUCED]
    d, rho, work = np.empty(len(inverse)), np.empty(len(inverse)), np.empty(len(inverse))
    margin = 1e-6
    for _ in range(8):
        _recompute(by_row, by_column, state, inverse, slots, place, count[SIZE], d, rho)
        is_primal = _worst_basic(state) < 0
        if is_primal and _best_nonbasic(state) < 0:
            return OPTIMAL
        _perturb(state, place, n, is_primal, margin)
        margin, recomputed = margin / 10, count[UPDATES]
        while True:
            k = count[SIZE]
            if count[UPDATES] >= most_updates:
                return PAUSED
            if is_primal:
                enter = _best_nonbasic(state)
                if enter < 0:
                    break
                _edge(by_column, inverse, slots, place, k, enter, d, column)
                leave = _primal_ratio(state, slots, place, n, k, enter)
                if leave < 0 and count[UPDATES] == recomputed:
                    return UNBOUNDED
                if leave < 0:  # The reduced cost may be nothing but drift.
                    break
                if leave == enter:
                    continue
                _tableau_row(by_row, inverse, slots, place, n, k, leave, rho, row)
            else:
                leave = _worst_basic(state)
                if leave < 0:
                    break
                _tableau_row(by_row, inverse, slots, place, n, k, leave, rho, row)
                enter = _dual_ratio(state, leave)
                if enter < 0:
                    return FAILED
                _edge(by_column, inverse, slots, place, k, enter, d, column)
            pivot = column[leave]
            if not abs(pivot - row[enter]) <= 1e-8 * abs(pivot):
                return STALE if count[UPDATES] else FAILED

            # The inverse is the largest array, so the pass that updates it also serves the weights.
            _clear(work)
            for s in range(k):
                if is_primal:
                    _add_scaled(work, d[s], inverse[s], k)
                else:
                    work[s] = _dot(inverse[s], rho, k)
                _add_scaled(inverse[s], -d[s] / pivot, rho, k)

            # Goldfarb and Reid's update of the weights, and its mirror image.
            _clear(overlap)
            if is_primal:
                own = _dot(d, d, k) + (enter < n)
                _spread_rows(by_row, slots, n, k, work, overlap)
            else:
                own = _dot(rho, rho, k) + (leave >= n)
                _spread_columns(by_column, slots, k, work, overlap)
            _reweigh(weight, row if is_primal else column, overlap, 1 / pivot, own)
            weight[enter] = 1.0 if is_primal else own / (pivot * pivot)
            weight[leave] = own / (pivot * pivot) if is_primal else 1.0

            if not is_primal:
                at_lower = value[leave] < state[LOWER, leave]
                step = (state[LOWER if at_lower else UPPER, leave] - value[leave]) / pivot
                _move(state, enter, step)
                _rest(state, leave, not at_lower)
            price = reduced[enter] / pivot
            for j in range(len(reduced)):
                reduced[j] -= price * row[j]
            reduced[enter], reduced[leave] = 0.0, price
            state[UP, enter] = state[DOWN, enter] = 0.0
            if enter < n <= leave and k + 2 > len(inverse):
                return FAILED
            count[SIZE] = _exchange(inverse, slots, place, n, k, enter, leave, d, rho, pivot)
            count[UPDATES] += 1
    return FAILED


@routine
def _recompute(
    by_row: Lists,
    by_column: Lists,
    state: Array,
    inverse: Array,
    slots: Array,
    place: Array,
    k: int,
    residual: Array,
    change: Array,
) -> None:
    """The values and reduced costs from the data, each with one step of refinement."""
    n, value, reduced = len(by_column[0]) - 1, state[VALUE], state[REDUCED]
    reached = state[_COLUMN]
    _clear(reached)
    for j in range(len(value)):
        reduced[j] = state[COST, j]
        if (place[j] < 0) == (j < n):
            _rest(state, j, state[DOWN, j] > state[UP, j])
            if j < n and value[j] != 0:
                reached[j] = value[j]
                _add_list(by_column, j, value[j], reached[n:])
    for _ in range(2):
        for i in range(k):
            residual[i] = value[slots[ROWS, i]] - reached[slots[ROWS, i]]
        for s in range(k):
            change[s] = _dot(inverse[s], residual, k)
        _spread_columns(by_column, slots, k, change, reached)
        _by_active_row(reduced, inverse, slots, k, change)
        _spread_rows(by_row, slots, n, k, change, reduced)
    for j in range(len(value)):
        if (place[j] < 0) != (j < n):
            value[j], reduced[j] = reached[j], 0.0


@routine
def _rest(state: Array, j: int, prefers_upper: bool) -> None:
    """Put a nonbasic variable on a bound, or on zero if it has none."""
    low, high = state[LOWER, j], state[UPPER, j]
    at = high if (prefers_upper or low == -math.inf) and high < math.inf else low
    at = 0.0 if at == -math.inf else at
    state[VALUE, j], state[UP, j], state[DOWN, j] = at, at < high, at > low


@routine
def _perturb(state: Array, place: Array, n: int, is_primal: bool, margin: float) -> None:
    for j in range(len(place)):
        gap = margin * state[JITTER, j]
        if not is_primal:
            side = state[UP, j] - state[DOWN, j]
            if state[UP, j] or state[DOWN, j]:
                state[REDUCED, j] = side * max(side * state[REDUCED, j], gap)
        elif (place[j] < 0) != (j < n):
            low, high = state[LOWER, j], state[UPPER, j]
            gap = min(gap, (high - low) / 3)
            state[VALUE, j] = min(max(state[VALUE, j], low + gap), high - gap)


@routine
def _best_nonbasic(state: Array) -> int:
    """The variable whose edge descends most steeply, or -1."""
    reduced, up, down, gain = state[REDUCED], state[UP], state[DOWN], state[_OVERLAP]
    for j in range(len(gain)):
        gain[j] = _larger(-reduced[j] * up[j], reduced[j] * down[j])
    return _steepest(gain, state[WEIGHT])


@routine
def _worst_basic(state: Array) -> int:
    """The variable that lies farthest outside its bounds, or -1."""
    value, lower, upper, excess = state[VALUE], state[LOWER], state[UPPER], state[_OVERLAP]
    for j in range(len(excess)):
        excess[j] = _larger(lower[j] - value[j], value[j] - upper[j])
    return _steepest(excess, state[WEIGHT])


@routine
def _steepest(sizes: Array, weight: Array) -> int:
    # Two loops, because the first can then be vectorised.
    for j in range(len(sizes)):
        size = _larger(sizes[j] - _TOLERANCE, 0.0)
        sizes[j] = size * size / weight[j]
    best, most = -1, 0.0
    for j in range(len(sizes)):
        if sizes[j] > most:
            best, most = j, sizes[j]
    return best


@routine
def _reweigh(weight: Array, rates: Array, overlap: Array, scale: float, own: float) -> None:
    for j in range(len(weight)):
        ratio = rates[j] * scale
        changed = weight[j] + ratio * (ratio * own - 2 * overlap[j])
        weight[j] = _larger(changed, 1e-4 * (weight[j] + ratio * ratio))


@routine
def _larger(a: float, b: float) -> float:
    return a if a > b else b


@routine
def _primal_ratio(state: Array, slots: Array, place: Array, n: int, k: int, enter: int) -> int:
    """Step along the edge, and return the variable that blocks it, or -1.

    Of the variables that block within the tolerance, Harris's rule takes the largest pivot.
    """
    sign = 1.0 if state[REDUCED, enter] < 0 else -1.0
    span = state[UPPER, enter] - state[LOWER, enter]
    leave, step, reach, largest = enter, span, span, 0.0
    for second_pass in range(2):
        for q in range(k + len(place) - n):
            j = slots[COLUMNS, q] if q < k else n + q - k
            rate = sign * state[_COLUMN, j]
            if abs(rate) <= _LEAST_PIVOT:
                continue
            room = max((state[UPPER if rate > 0 else LOWER, j] - state[VALUE, j]) / rate, 0.0)
            if not second_pass:
                reach = min(reach, room + _TOLERANCE / abs(rate))
            elif room <= reach < span and abs(rate) > largest:
                leave, step, largest = j, room, abs(rate)
    if step == math.inf:
        return -1
    _move(state, enter, sign * step)
    _rest(state, leave, sign * (1.0 if leave == enter else state[_COLUMN, leave]) > 0)
    return leave


@routine
def _dual_ratio(state: Array, leave: int) -> int:
    """The variable whose reduced cost vanishes first as `leave` goes to its bound, or -1."""
    sign = 1.0 if state[VALUE, leave] < state[LOWER, leave] else -1.0
    row, reduced, up, down = state[_ROW], state[REDUCED], state[UP], state[DOWN]
    enter, reach, largest = -1, math.inf, 0.0
    for second_pass in range(2):
        for j in range(len(row)):
            rate = _larger(sign * row[j] * up[j], -sign * row[j] * down[j])
            if rate <= _LEAST_PIVOT:
                continue
            room = max(reduced[j] * (up[j] - down[j]), 0.0)
            if not second_pass:
                reach = min(reach, (room + _TOLERANCE) / rate)
            elif room <= reach * rate and rate > largest:
                enter, largest = j, rate
    if enter >= 0 and reduced[enter] * (up[enter] - down[enter]) <= 0:
        reduced[enter] = 0.0
    return enter


@routine
def _move(state: Array, enter: int, step: float) -> None:
    value, column = state[VALUE], state[_COLUMN]
    for j in range(len(value)):
        value[j] += step * column[j]
    value[enter] += step


@routine
def _edge(
    by_column: Lists,
    inverse: Array,
    slots: Array,
    place: Array,
    k: int,
    enter: int,
    d: Array,
    column: Array,
) -> None:
    """How the basic variables change with `enter`: in `column`, and by slot in `d`."""
    starts, indices, entries = by_column
    n = len(starts) - 1
    _clear(column)
    for s in range(k):
        d[s] = 0.0 if enter < n else inverse[s, place[enter]]
    if enter < n:
        _add_list(by_column, enter, 1.0, column[n:])
        for p in range(starts[enter], starts[enter + 1]):
            i = place[n + indices[p]]
            if i >= 0:
                for s in range(k):
                    d[s] -= inverse[s, i] * entries[p]
    _spread_columns(by_column, slots, k, d, column)
    for i in range(k):
        column[slots[ROWS, i]] = 0.0


@routine
def _tableau_row(
    by_row: Lists,
    inverse: Array,
    slots: Array,
    place: Array,
    n: int,
    k: int,
    leave: int,
    rho: Array,
    row: Array,
) -> None:
    """How `leave` changes with the nonbasic variables: in `row`, and by slot in `rho`."""
    _clear(row)
    if leave < n:
        for i in range(k):
            rho[i] = inverse[place[leave], i]
    else:
        _add_list(by_row, leave - n, 1.0, row)
        _by_active_row(row, inverse, slots, k, rho)
    _spread_rows(by_row, slots, n, k, rho, row)
    for s in range(k):
        row[slots[COLUMNS, s]] = 0.0


@routine
def _exchange(
    inverse: Array,
    slots: Array,
    place: Array,
    n: int,
    k: int,
    enter: int,
    leave: int,
    d: Array,
    rho: Array,
    pivot: float,
) -> int:
    """Finish the update of the inverse, update the lists, and return the new size."""
    # The variables take each other's slots, or a new row and column, or leave theirs empty.
    s, i = place[leave] if leave < n else k, k if enter < n else place[enter]
    place[enter] = place[leave] = -1
    if enter < n:
        for other in range(k):
            inverse[s, other] = -rho[other] / pivot
        slots[COLUMNS, s], place[enter] = enter, s
    if leave >= n:
        for other in range(k):
            inverse[other, i] = d[other] / pivot
        slots[ROWS, i], place[leave] = leave, i
    if enter < n <= leave:
        inverse[k, k] = 1 / pivot
        return k + 1
    if not leave < n <= enter:
        return k
    k -= 1
    for other in range(k + 1):
        inverse[s, other] = inverse[k, other]
    for other in range(k):
        inverse[other, i] = inverse[other, k]
    for side, slot in (COLUMNS, s), (ROWS, i):
        if slot < k:
            slots[side, slot] = slots[side, k]
            place[slots[side, slot]] = slot
    return k


@routine
def _spread_columns(by_column: Lists, slots: Array, k: int, change: Array, out: Array) -> None:
    """Add a change of the basic columns, and its effect on the rows."""
    rows = out[len(by_column[0]) - 1 :]
    for s in range(k):
        if change[s] != 0:
            out[slots[COLUMNS, s]] += change[s]
            _add_list(by_column, slots[COLUMNS, s], change[s], rows)


@routine
def _spread_rows(by_row: Lists, slots: Array, n: int, k: int, prices: Array, out: Array) -> None:
    """Add prices of the active rows, and their effect on the columns."""
    for i in range(k):
        if prices[i] != 0:
            out[slots[ROWS, i]] += prices[i]
            _add_list(by_row, slots[ROWS, i] - n, -prices[i], out)


@routine
def _add_list(lists: Lists, which: int, factor: float, out: Array) -> None:
    starts, indices, entries = lists
    for p in range(starts[which], starts[which + 1]):
        out[indices[p]] += factor * entries[p]


@routine
def _by_active_row(linear: Array, inverse: Array, slots: Array, k: int, out: Array) -> None:
    """How a linear function of the basic columns changes with each active row."""
    _clear(out)
    for s in range(k):
        _add_scaled(out, linear[slots[COLUMNS, s]], inverse[s], k)


@routine
def _add_scaled(out: Array, factor: float, line: Array, k: int) -> None:
    if factor != 0:
        for i in range(k):
            out[i] += factor * line[i]


@routine
def _dot(a: Array, b: Array, k: int) -> float:
    total = 0.0
    for i in range(k):
        total += a[i] * b[i]
    return total


@routine
def _clear(vector: Array) -> None:
    for j in range(len(vector)):
        vector[j] = 0.0
