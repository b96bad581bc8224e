"""Presolve for LPs that are solved very often. HiGHS's own would rule out hot starts."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics import EPS
from .program import Program

_ROUNDS = 6
"""Each round can fix columns that turn further rows into such equations."""
_SHORT = 4
"""A column with at most this many entries can be substituted with little fill-in."""
_LEAST_PIVOT = 1 / 64
"""A pivot must be at least this share of the largest entry in its row."""


def eliminated(program: Program) -> Program:
    """The same set from fewer rows and columns.

    In a conjugate's representation, two multipliers with a fixed sum become one with two bounds.
    """
    program = program.presolved()
    for _ in range(_ROUNDS):
        if program.is_contradictory or (substitution := _substitution(program)) is None:
            break
        program = _substituted(program, *substitution).presolved()
    if not program.is_contradictory and (T := _slacks_for_free_columns(program)) is not None:
        program = _substituted(program, T, np.zeros(T.shape[0]), np.zeros(0, int)).presolved()
    return program


def _slacks_for_free_columns(p: Program) -> Sparse | None:
    """T, where old columns = T @ new ones, and a short free column gives way to a row's activity.

    That row then has a single entry, and becomes a bound.
    """
    n, entries = len(p.lower), p.A.tocoo()
    is_free = np.isinf(p.lower) & np.isinf(p.upper)
    is_candidate = (is_free & (np.bincount(entries.col, minlength=n) <= _SHORT))[entries.col]
    # A row with two candidates would tie one substitution to another.
    is_lone = np.bincount(entries.row[is_candidate], minlength=p.A.shape[0])[entries.row] == 1
    largest = np.zeros(p.A.shape[0])
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    is_stable = np.abs(entries.data) >= _LEAST_PIVOT * largest[entries.row]
    slots = np.flatnonzero(is_candidate & is_lone & is_stable)
    columns, first = np.unique(entries.col[slots], return_index=True)
    if not len(columns):
        return None
    rows, pivots = entries.row[slots[first]], entries.data[slots[first]]
    # Each new column is its row's activity over the pivot, so that it keeps its scale.
    placed = sparse.csr_array((1 / pivots, (columns, rows)), shape=(n, p.A.shape[0])) @ p.A
    placed = sparse.lil_array(-placed)
    placed.setdiag(1.0)
    return sparse.csr_array(placed)


def _substitution(p: Program) -> tuple[Sparse, Array, Array] | None:
    """(T, t, rows), where old columns = T @ new ones + t, and the rows become redundant."""
    n, is_fixed = len(p.lower), p.lower == p.upper
    shift, source, factor = np.where(is_fixed, p.lower, 0.0), np.arange(n), 1.0 - is_fixed
    rows = np.flatnonzero((p.row_lower == p.row_upper) & (np.diff(p.A.indptr) == 2))
    slots = p.A.indptr[rows, None] + [0, 1]
    columns = p.A.indices[slots]
    # Of equations that share a column, only the first is used in this round.
    owner = np.full(n, len(rows))
    np.minimum.at(owner, columns, np.arange(len(rows))[:, None])
    is_used = ((owner[columns] == np.arange(len(rows))[:, None]) & ~is_fixed[columns]).all(axis=1)
    rows, slots = rows[is_used], slots[is_used]
    is_swapped = np.abs(p.A.data[slots[:, 0]]) > np.abs(p.A.data[slots[:, 1]])
    slots[is_swapped] = slots[is_swapped, ::-1]
    (kept, gone), (small, pivot) = p.A.indices[slots].T, p.A.data[slots].T
    source[gone], factor[gone], shift[gone] = kept, -small / pivot, p.row_lower[rows] / pivot
    stays = np.flatnonzero((source == np.arange(n)) & ~is_fixed)
    if len(stays) in (0, n):
        return None
    T = sparse.csr_array((factor, (np.arange(n), source)), shape=(n, n))[:, stays]
    return sparse.csr_array(T), shift, rows


def _substituted(p: Program, T: Sparse, t: Array, implied: Array) -> Program:
    """The program in the new columns. The old columns' bounds become rows with a single entry."""
    kept = np.setdiff1d(np.arange(p.A.shape[0]), implied)
    old = sparse.vstack([p.A[kept], sparse.eye_array(len(t))], format="csr")
    limits = np.array([[*p.row_lower[kept], *p.lower], [*p.row_upper[kept], *p.upper]]) - old @ t
    limits[np.abs(limits) <= 4 * EPS * (abs(old) @ np.abs(t))] = 0.0
    free = np.full(T.shape[1], np.inf)
    image, A = _product(p.image, T), _product(old, T)
    return Program(image, p.offset + p.image @ t, A, limits[0], limits[1], -free, free)


def _product(A: Sparse, T: Sparse) -> Sparse:
    """A @ T, without the entries that are only what rounding left of a cancellation."""
    product = sparse.csr_array(A @ T)
    result = sparse.csr_array(product.multiply(abs(product) > 4 * EPS * (abs(A) @ abs(T))))
    result.eliminate_zeros()
    result.sort_indices()
    return result
