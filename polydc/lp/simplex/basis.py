"""The storage behind the simplex kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import _budget
from ..._arrays import Array, Sparse
from ...numerics.simplex import INVERSE_NOISE, LARGEST_INVERSE
from . import kernels as k
from .inverse import Lists

_LARGEST = 1000
"""Beyond this many basic columns, sparse factors beat a dense inverse."""

_PAUSE, _UPDATES = 2000, 20_000
"""The pivots between two looks at the clock, and the most between two inversions."""


class SavedBasis(NamedTuple):
    """Two flags for each variable: the columns, and then the rows."""

    is_basic: Array
    at_upper: Array


class Basis:
    """A simplex basis of the rows `A`, which follows changes of the cost and the bounds.

    The answers are not checked here: a caller must verify them, and have another solver in reserve.
    """

    def __init__(self, A: Sparse, row_limits: Array, start: SavedBasis) -> None:
        m, n = A.shape
        is_basic, at_upper = start
        self._A, self._n = A, n
        self._lists = _lists(A), _lists(A.tocsc())
        self._state = state = np.zeros((11, n + m))
        state[k.LOWER : k.UPPER + 1, n:] = row_limits
        state[k.DOWN] = at_upper
        state[k.JITTER] = np.random.default_rng(0).uniform(0.1, 1.0, n + m)
        room = min(m, n, _LARGEST) + 2
        self._inverse = np.zeros((room, room))
        self._slots = np.zeros((2, room), np.int64)
        self._place = np.full(n + m, -1, np.int64)
        columns, rows = np.flatnonzero(is_basic[:n]), n + np.flatnonzero(~is_basic[n:])
        size = len(columns)
        self._count = np.array([size, 0, 0], np.int64)
        self._usable = size == len(rows) <= _LARGEST
        if self._usable:
            self._slots[:, :size] = columns, rows
            self._place[columns] = self._place[rows] = np.arange(size)
            self._usable = self._invert()

    def optimise(
        self, costs: Array, floors: Array, limits: Array, budget: _budget.Budget
    ) -> tuple[int, Array]:
        """Re-solve under the columns' `limits` for each row of `costs` in turn.

        Returns OPTIMAL, or UNBOUNDED or FAILED for the cost at which it gave up, and for each cost
        a row of x, the duals and the value. The value is NaN if the cost was not reached, or was
        skipped because an x that fell below an earlier cost's floor falls below its floor too.
        """
        state, count = self._state, self._count
        state[k.LOWER : k.UPPER + 1, : self._n], count[k.NEXT] = limits, 0
        answers = np.empty((len(costs), state.shape[1] + 1))
        answers[:, -1] = np.nan
        arrays = (*self._lists, state, self._inverse, self._slots, self._place, count)
        asked = costs, floors.copy(), answers
        for _ in range(10 if self._usable else 0):
            budget.check_time()
            updates = count[k.UPDATES]
            outcome = (
                k.optimise(*arrays, updates + _PAUSE, *asked) if updates < _UPDATES else k.STALE
            )
            if outcome not in (k.STALE, k.PAUSED):
                return outcome, answers
            if outcome == k.STALE and not self._invert():
                break
        return k.FAILED, answers

    def save(self) -> SavedBasis:
        is_basic = self._place >= 0
        is_basic[self._n :] ^= True
        return SavedBasis(is_basic, self._state[k.DOWN] > self._state[k.UP])

    def restore(self, saved: SavedBasis) -> None:
        """Return to a basis by pivots, which for a near one costs far less than an inversion."""
        if self._usable:
            arrays = self._state, self._inverse, self._slots, self._place, self._count
            k.move_to(*self._lists, *arrays, saved.is_basic)
            is_nonbasic = ~self.save().is_basic
            self._state[k.UP], self._state[k.DOWN] = 0.0, saved.at_upper & is_nonbasic

    def _invert(self) -> bool:
        """Compute the inverse and the weights afresh. Returns False for a singular basis."""
        size, n = self._count[k.SIZE], self._n
        columns, rows = self._slots[:, :size]
        active = self._A[rows - n]
        try:
            inverse = np.linalg.inv(active[:, columns].toarray())
        except np.linalg.LinAlgError:
            return False
        if not np.abs(inverse).max(initial=0.0) < LARGEST_INVERSE:
            return False
        inverse[np.abs(inverse) < INVERSE_NOISE] = 0.0
        self._inverse[:size, :size], self._count[k.UPDATES] = inverse, 0
        weight = self._state[k.WEIGHT]
        weight[:n] = 1 + _squared_lengths(active.T.tocsr(), inverse.T)
        weight[n:] = 1 + _squared_lengths(self._A[:, columns], inverse)
        weight[columns], weight[rows] = (inverse**2).sum(axis=1), (inverse**2).sum(axis=0)
        return True


def _lists(A: Sparse) -> Lists:
    # Unsigned indices spare the kernel its test for negative ones.
    return A.indptr.astype(np.uint64), A.indices.astype(np.uint32), A.data


def _squared_lengths(left: Sparse, right: Array) -> Array:
    """Of the rows of a product, which is never held whole."""
    right, step = np.ascontiguousarray(right), 1 + 1_000_000 // (len(right) + 1)
    blocks = (left[first : first + step] @ right for first in range(0, left.shape[0], step))
    return np.concatenate([np.einsum("ij,ij->i", block, block) for block in blocks])
