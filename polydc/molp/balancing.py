"""Factors for the rows and columns of a matrix that bring its entries near one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics.cones import DUST, WELL_SCALED
from ..numerics.scaling import power_of_two

_FEW_ENTRIES, _MOST_ROUNDS = 2000, 8
_EVEN = 1 / 1024
"""If no scaled entry is smaller, no sum has distorted the fit."""


class _Entries(NamedTuple):
    sizes: Array
    row: Array
    column: Array
    shape: tuple[int, int]

    def only(self, kept: Array) -> _Entries:
        return _Entries(self.sizes[kept], self.row[kept], self.column[kept], self.shape)

    def largest(self, axis: int, sizes: Array) -> Array:
        found = np.zeros(self.shape[axis])
        np.maximum.at(found, self.column if axis else self.row, sizes)
        return found

    def rows_for(self, columns: Array) -> Array:
        return 1 / power_of_two(self.largest(0, self.sizes * columns[self.column]))

    def scaled(self, columns: Array) -> Array:
        return self.sizes * columns[self.column] * self.rows_for(columns)[self.row]


def balanced(A: Sparse, row_of: Array, is_free: Array) -> tuple[Array, Array]:
    """Row and column factors, by least squares on the logarithms of the entries.

    Least squares spreads one negligible entry's smallness over those around it, which an LP then
    overlooks. So where the fit is poor, it is made again without what must not set a scale.
    """
    sizes = np.abs(A.data)
    if not len(sizes) or (sizes.min() >= 1 / 16 and sizes.max() <= 16):
        return np.ones(A.shape[0]), np.ones(A.shape[1])
    entries = _Entries(sizes, row_of, A.indices, A.shape)
    columns = _least_squares(entries)
    if (least := entries.scaled(columns).min()) <= _EVEN:
        real = entries
        if least <= WELL_SCALED:
            # Only the sums may show that a variable's other entries are noise. Their own entries
            # stay, since a generous limit in a conjugate's sum would make all others look small.
            core = _without_sums(entries, is_free)[0]
            if not (is_real := _is_real(entries) | ~np.isin(entries.row, core.row)).all():
                columns = _least_squares(real := entries.only(is_real))
        columns = _refitted(real, columns, is_free)
    return entries.rows_for(columns), columns


def anchored(A: Sparse, count: int) -> tuple[Array, Array]:
    """Row and column factors that leave the first `count` columns their units.

    Each further column gets the least unit that a row suggests. A piece that is all noise would
    shrink the height of its maximum to nothing, so a row far below the others waits for them.
    """
    found = A.tocoo()
    sizes, row, column, _ = entries = _Entries(np.abs(found.data), found.row, found.col, A.shape)
    columns = (np.arange(A.shape[1]) < count) * 1.0
    for _ in range(50):
        tops, is_open = entries.largest(0, sizes * columns[column]), columns[column] == 0
        is_asked = is_open & (tops[row] > 0) & (sizes > 0)
        if not is_asked.any():
            break
        asked = entries.only(is_asked)
        units = power_of_two(tops)[asked.row] / asked.sizes
        is_real = asked.sizes > DUST * asked.largest(0, asked.sizes)[asked.row]
        is_noise = units < DUST * asked.largest(1, units * is_real)[asked.column]
        waits = np.isin(asked.row, asked.row[is_noise])
        counts = ~is_noise if waits.all() else ~waits
        steepest = asked.largest(1, counts / units)
        columns = np.where(steepest > 0, 1 / power_of_two(steepest), columns)
    columns[columns == 0] = 1.0
    return entries.rows_for(columns), columns


def _refitted(entries: _Entries, columns: Array, is_free: Array) -> Array:
    core, sums = _without_sums(entries, is_free)
    columns = _least_squares(core, columns) if sums else columns
    if core.scaled(columns).min() <= WELL_SCALED and not (is_real := _is_real(core)).all():
        columns = _least_squares(core.only(is_real), columns)
    for own in reversed(sums):  # Each gets the unit of its largest term.
        columns[own.column] = 0.0
        terms = entries.largest(0, entries.sizes * columns[entries.column])
        columns[own.column] = power_of_two(terms[own.row] / own.sizes)
    return columns


def _least_squares(entries: _Entries, columns: Array | None = None) -> Array:
    """The columns' factors. Those of `columns` are the start, and stay where no entry is left."""
    sizes, row, column, shape = entries
    logs, in_column = np.log2(sizes), np.bincount(column, minlength=shape[1])
    in_row = np.maximum(np.bincount(row, minlength=shape[0]), 1)
    found = np.zeros(shape[1]) if columns is None else np.log2(columns)
    for _ in range(60):
        rows = -np.bincount(row, logs + found[column], shape[0]) / in_row
        sums = -np.bincount(column, logs + rows[row], shape[1])
        before, found = found, np.where(in_column > 0, sums / np.maximum(in_column, 1), found)
        if np.abs(found - before).max() < 0.1:
            break
    return np.exp2(np.round(found))


def _is_real(entries: _Entries) -> Array:
    """False for noise, such as cos(pi / 2), which is negligible in both its row and its column.

    Small entries that alone connect two parts of the matrix may only show their different units,
    unless each part's rows have such entries in the other's columns.
    """
    shares = entries.scaled(np.ones(entries.shape[1]))
    is_large = shares > DUST * entries.largest(1, shares)[entries.column]
    part = parts_of(*entries.only(is_large)[1:]).astype(np.int64)
    ours, theirs = part[entries.row], part[entries.shape[0] + entries.column]
    return is_large | ~np.isin(ours * len(part) + theirs, theirs * len(part) + ours)


def _without_sums(entries: _Entries, is_free: Array) -> tuple[_Entries, list[_Entries]]:
    """A free column in a single row, such as the height of a sum, takes up whatever the others
    give, so the row says nothing of their units. Returns the rest, and those columns by rounds."""
    sums: list[_Entries] = []
    for _ in range(_MOST_ROUNDS):
        is_single = is_free & (np.bincount(entries.column, minlength=len(is_free)) == 1)
        is_sum = is_single[entries.column]
        is_sum &= np.bincount(entries.row[is_sum], minlength=entries.shape[0])[entries.row] == 1
        is_left = ~np.isin(entries.row, entries.row[is_sum])
        if not (is_sum.any() and is_left.any()):
            break
        sums.append(entries.only(is_sum))
        entries = entries.only(is_left)
    return entries, sums


def parts_of(row_of: Array, column_of: Array, shape: tuple[int, int]) -> Array:
    """A label for each row and then each column, shared by those that entries connect."""
    labels, column_of = np.arange(sum(shape)), column_of + shape[0]
    if not len(row_of):
        return labels
    if len(row_of) <= _FEW_ENTRIES:  # A few sweeps cost less than SciPy's checks of a graph.
        for _ in range(4):
            np.minimum.at(labels, column_of, labels[row_of])
            np.minimum.at(labels, row_of, labels[column_of])
            if (labels[row_of] == labels[column_of]).all():
                return (np.cumsum(labels == np.arange(len(labels))) - 1)[labels]
    from scipy.sparse.csgraph import connected_components

    ends = (row_of.astype(np.int32), column_of.astype(np.int32))
    graph = sparse.csr_array((np.ones(len(row_of)), ends), shape=(len(labels),) * 2)
    return connected_components(graph, directed=False)[1]
