"""Products with the inverse of a basis, and its update.

The variables are the n columns x and then the m activities Ax. A basis is k basic columns and k
active rows, and `inverse[s, i]` is the rate at which basic column s changes with active row i.
A pivot therefore costs k * k and not m * m, which suits tall matrices as well as wide ones.

`by_row` and `by_column` hold A as (starts, indices, entries). `slots` lists the basic columns and
the active rows, and `place` gives each listed variable's position and -1 for the others.
"""

from typing import TypeAlias

from ..._arrays import Array
from ..._jit import routine

Lists: TypeAlias = tuple[Array, Array, Array]

COLUMNS, ROWS = range(2)
"""The rows of `slots`."""


@routine
def edge(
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
    clear(column)
    for s in range(k):
        d[s] = 0.0 if enter < n else inverse[s, place[enter]]
    if enter < n:
        add_list(by_column, enter, 1.0, column[n:])
        for p in range(starts[enter], starts[enter + 1]):
            i = place[n + indices[p]]
            if i >= 0:
                for s in range(k):
                    d[s] -= inverse[s, i] * entries[p]
    spread_columns(by_column, slots, k, d, column)
    for i in range(k):
        column[slots[ROWS, i]] = 0.0


@routine
def tableau_row(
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
    clear(row)
    if leave < n:
        for i in range(k):
            rho[i] = inverse[place[leave], i]
    else:
        add_list(by_row, leave - n, 1.0, row)
        by_active_row(row, inverse, slots, k, rho)
    spread_rows(by_row, slots, n, k, rho, row)
    for s in range(k):
        row[slots[COLUMNS, s]] = 0.0


@routine
def exchange(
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
def spread_columns(by_column: Lists, slots: Array, k: int, change: Array, out: Array) -> None:
    """Add a change of the basic columns, and its effect on the rows."""
    rows = out[len(by_column[0]) - 1 :]
    for s in range(k):
        if change[s] != 0:
            out[slots[COLUMNS, s]] += change[s]
            add_list(by_column, slots[COLUMNS, s], change[s], rows)


@routine
def spread_rows(by_row: Lists, slots: Array, n: int, k: int, prices: Array, out: Array) -> None:
    """Add prices of the active rows, and their effect on the columns."""
    for i in range(k):
        if prices[i] != 0:
            out[slots[ROWS, i]] += prices[i]
            add_list(by_row, slots[ROWS, i] - n, -prices[i], out)


@routine
def add_list(lists: Lists, which: int, factor: float, out: Array) -> None:
    starts, indices, entries = lists
    for p in range(starts[which], starts[which + 1]):
        out[indices[p]] += factor * entries[p]


@routine
def by_active_row(linear: Array, inverse: Array, slots: Array, k: int, out: Array) -> None:
    """How a linear function of the basic columns changes with each active row."""
    clear(out)
    for s in range(k):
        add_scaled(out, linear[slots[COLUMNS, s]], inverse[s], k)


@routine
def add_scaled(out: Array, factor: float, line: Array, k: int) -> None:
    if factor != 0:
        for i in range(k):
            out[i] += factor * line[i]


@routine
def dot(a: Array, b: Array, k: int) -> float:
    total = 0.0
    for i in range(k):
        total += a[i] * b[i]
    return total


@routine
def clear(vector: Array) -> None:
    for j in range(len(vector)):
        vector[j] = 0.0
