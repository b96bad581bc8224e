"""The primal and the dual simplex method with steepest edges. `inverse` explains the arrays."""

import math

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine
from ...numerics.simplex import (
    FIRST_MARGIN,
    LAST_MARGIN,
    LEAST_PIVOT,
    PIVOT_MISMATCH,
    SOUND_PIVOT,
    WEIGHT_FLOOR,
    WRONG_SIDE,
)
from .inverse import (
    COLUMNS,
    ROWS,
    Lists,
    add_list,
    add_scaled,
    by_active_row,
    clear,
    dot,
    edge,
    exchange,
    spread_columns,
    spread_rows,
    tableau_row,
)

OPTIMAL, UNBOUNDED, STALE, FAILED, PAUSED = range(5)
# Rows of `state`, which has an entry per variable. UP and DOWN are 1 where a nonbasic variable may
# move that way. WEIGHT is a squared norm: of a nonbasic variable's edge, or a basic variable's row.
LOWER, UPPER, VALUE, REDUCED, UP, DOWN, WEIGHT, JITTER, _COLUMN, _ROW, _OVERLAP = range(11)
# Entries of `count`.
SIZE, UPDATES, NEXT = range(3)


@kernel(reorder=True, is_large=True)
def optimise(
    by_row: Lists,
    by_column: Lists,
    state: Array,
    inverse: Array,
    slots: Array,
    place: Array,
    count: Array,
    most_updates: int,
    costs: Array,
    floors: Array,
    answers: Array,
) -> int:
    """Pivot to an optimal basis for each cost from `count[NEXT]` on; see `Basis.optimise`.

    STALE asks for a fresh inverse, and PAUSED says that `count` has reached `most_updates`.
    Each phase moves the values or the reduced costs a little inside their bounds, so that no step
    is degenerate. The next phase starts from the true data and repairs what that has spoilt.
    """
    n = len(by_column[0]) - 1
    column, row, overlap, weight = state[_COLUMN], state[_ROW], state[_OVERLAP], state[WEIGHT]
    value, reduced = state[VALUE], state[REDUCED]
    d, rho, work = np.empty(len(inverse)), np.empty(len(inverse)), np.empty(len(inverse))
    margin, has_moved = FIRST_MARGIN, True
    while margin > LAST_MARGIN:
        if has_moved:
            _find_values(by_column, state, inverse, slots, place, count[SIZE], d, rho)
        _find_prices(by_row, costs[count[NEXT]], state, inverse, slots, count[SIZE], rho)
        is_primal = not has_moved or _worst_basic(state) < 0
        has_moved = not is_primal or _best_nonbasic(state) >= 0
        if not has_moved:
            count[NEXT], margin = _record(state, costs, floors, answers, count[NEXT]), FIRST_MARGIN
            if count[NEXT] == len(costs):
                return OPTIMAL
            continue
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
                edge(by_column, inverse, slots, place, k, enter, d, column)
                leave = _primal_ratio(state, slots, place, n, k, enter)
                if leave < 0 and count[UPDATES] == recomputed:
                    return UNBOUNDED
                if leave < 0:  # The reduced cost may be nothing but drift.
                    break
                if leave == enter:
                    continue
                tableau_row(by_row, inverse, slots, place, n, k, leave, rho, row)
            else:
                leave = _worst_basic(state)
                if leave < 0:
                    break
                tableau_row(by_row, inverse, slots, place, n, k, leave, rho, row)
                enter = _dual_ratio(state, leave)
                if enter < 0:
                    return FAILED
                edge(by_column, inverse, slots, place, k, enter, d, column)
            pivot = column[leave]
            if not abs(pivot - row[enter]) <= PIVOT_MISMATCH * abs(pivot):
                return STALE if count[UPDATES] else FAILED

            # The inverse is the largest array, so the pass that updates it also serves the weights.
            clear(work)
            for s in range(k):
                if is_primal:
                    add_scaled(work, d[s], inverse[s], k)
                else:
                    work[s] = dot(inverse[s], rho, k)
                add_scaled(inverse[s], -d[s] / pivot, rho, k)

            # Goldfarb and Reid's update of the weights, and its mirror image.
            clear(overlap)
            if is_primal:
                own = dot(d, d, k) + (enter < n)
                spread_rows(by_row, slots, n, k, work, overlap)
            else:
                own = dot(rho, rho, k) + (leave >= n)
                spread_columns(by_column, slots, k, work, overlap)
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
            count[SIZE] = exchange(inverse, slots, place, n, k, enter, leave, d, rho, pivot)
            count[UPDATES] += 1
    return FAILED


@kernel(is_large=True)
def move_to(
    by_row: Lists,
    by_column: Lists,
    state: Array,
    inverse: Array,
    slots: Array,
    place: Array,
    count: Array,
    is_wanted: Array,
) -> None:
    """Make the wanted variables basic, with one pivot for each that is not.

    A pivot that is too small is left out. The basis is then only near the wanted one.
    """
    n, column, row = len(by_column[0]) - 1, state[_COLUMN], state[_ROW]
    d, rho = np.empty(len(inverse)), np.empty(len(inverse))
    for enter in range(len(place)):
        k = count[SIZE]
        if not is_wanted[enter] or _is_basic(place, n, enter) or k + 2 > len(inverse):
            continue
        edge(by_column, inverse, slots, place, k, enter, d, column)
        leave, largest = -1, SOUND_PIVOT
        for j in range(len(place)):
            if abs(column[j]) > largest and not is_wanted[j]:
                leave, largest = j, abs(column[j])
        if leave < 0:
            continue
        pivot = column[leave]
        tableau_row(by_row, inverse, slots, place, n, k, leave, rho, row)
        for s in range(k):
            add_scaled(inverse[s], -d[s] / pivot, rho, k)
        state[WEIGHT, enter] = state[WEIGHT, leave] = 1.0
        count[SIZE] = exchange(inverse, slots, place, n, k, enter, leave, d, rho, pivot)
        count[UPDATES] += 1


@routine
def _is_basic(place: Array, n: int, j: int) -> bool:
    """A column is basic if it is listed, and a row if it is not."""
    return (place[j] < 0) != (j < n)


@routine
def _record(state: Array, costs: Array, floors: Array, answers: Array, done: int) -> int:
    """Note the optimum for one cost, and return the next cost that is still of interest."""
    n = costs.shape[1]
    for j in range(state.shape[1]):
        answers[done, j] = state[VALUE if j < n else REDUCED, j]
    answers[done, -1] = total = dot(costs[done], state[VALUE], n)
    if total < floors[done]:
        for later in range(done + 1, len(costs)):
            if dot(costs[later], state[VALUE], n) < floors[later]:
                floors[later] = math.inf
    done += 1
    while done < len(costs) and floors[done] == math.inf:
        done += 1
    return done


@routine
def _find_values(
    by_column: Lists,
    state: Array,
    inverse: Array,
    slots: Array,
    place: Array,
    k: int,
    residual: Array,
    change: Array,
) -> None:
    """The values from the data, with one step of refinement."""
    n, value, reached = len(by_column[0]) - 1, state[VALUE], state[_COLUMN]
    clear(reached)
    for j in range(len(value)):
        if not _is_basic(place, n, j):
            _rest(state, j, state[DOWN, j] > state[UP, j])
            if j < n and value[j] != 0:
                reached[j] = value[j]
                add_list(by_column, j, value[j], reached[n:])
    for _ in range(2):
        for i in range(k):
            residual[i] = value[slots[ROWS, i]] - reached[slots[ROWS, i]]
        for s in range(k):
            change[s] = dot(inverse[s], residual, k)
        spread_columns(by_column, slots, k, change, reached)
    for j in range(len(value)):
        if _is_basic(place, n, j):
            value[j] = reached[j]


@routine
def _find_prices(
    by_row: Lists, cost: Array, state: Array, inverse: Array, slots: Array, k: int, change: Array
) -> None:
    """The reduced costs from the data, with one step of refinement."""
    reduced = state[REDUCED]
    clear(reduced)
    add_scaled(reduced, 1.0, cost, len(cost))
    for _ in range(2):
        by_active_row(reduced, inverse, slots, k, change)
        spread_rows(by_row, slots, len(cost), k, change, reduced)
    for s in range(k):
        reduced[slots[COLUMNS, s]] = 0.0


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
        elif _is_basic(place, n, j):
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
        size = _larger(sizes[j] - WRONG_SIDE, 0.0)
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
        weight[j] = _larger(changed, WEIGHT_FLOOR * (weight[j] + ratio * ratio))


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
            if abs(rate) <= LEAST_PIVOT:
                continue
            room = max((state[UPPER if rate > 0 else LOWER, j] - state[VALUE, j]) / rate, 0.0)
            if not second_pass:
                reach = min(reach, room + WRONG_SIDE / abs(rate))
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
            if rate <= LEAST_PIVOT:
                continue
            room = max(reduced[j] * (up[j] - down[j]), 0.0)
            if not second_pass:
                reach = min(reach, (room + WRONG_SIDE) / rate)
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
