"""A polyhedron in the form that an LP solver takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics.cones import CROSSING, SAME_QUOTIENT


@dataclass(frozen=True, eq=False)
class Program:
    """The set {image @ v + offset : row_lower <= A @ v <= row_upper, lower <= v <= upper}."""

    image: Sparse
    offset: Array
    A: Sparse
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array

    @classmethod
    def from_rows(cls, A: Sparse, c: Array, n: int) -> Program:
        """The first n coordinates of {v : A @ v >= c}."""
        rows, columns = A.shape
        free = np.full(columns, np.inf)
        image = sparse.csr_array((np.ones(n), np.arange(n), np.arange(n + 1)), shape=(n, columns))
        return cls(image, np.zeros(n), A, c, np.full(rows, np.inf), -free, free)

    @property
    def is_contradictory(self) -> bool:
        """Whether some pair of bounds alone rules out every point."""
        return bool((self.lower > self.upper).any() or (self.row_lower > self.row_upper).any())

    def mapped(self, M: Array | Sparse) -> Program:
        """The image of the set under x -> M @ x."""
        return replace(self, image=sparse.csr_array(M @ self.image), offset=M @ self.offset)

    def recession(self) -> Program:
        """The recession cone, if the set is not empty."""
        limits = (self.row_lower, self.row_upper, self.lower, self.upper)
        zeroed = (np.where(np.isfinite(limit), 0.0, limit) for limit in limits)
        return Program(self.image, np.zeros(len(self.offset)), self.A, *zeroed)

    def inequalities(self) -> tuple[Sparse, Array]:
        """All rows and bounds as (G, g) with G @ v >= g."""
        both = sparse.vstack([self.A, sparse.eye_array(len(self.lower))], format="csr")
        limits = np.concatenate([self.row_lower, self.lower, -self.row_upper, -self.upper])
        finite = np.flatnonzero(self.finite_limits())
        return sparse.vstack([both, -both], format="csr")[finite], limits[finite]

    def finite_limits(self) -> Array:
        """Which limits give one of the `inequalities`."""
        return np.isfinite(np.concatenate([self.row_lower, self.lower, self.row_upper, self.upper]))

    def along(self, target: Array) -> Program:
        """The columns whose image, without the offset, is `target`."""
        return replace(
            self,
            A=sparse.vstack([self.A, self.image], format="csr"),
            row_lower=np.append(self.row_lower, target),
            row_upper=np.append(self.row_upper, target),
        )

    def tightened(self) -> Program:
        """The same columns, with single-entry rows made bounds and parallel rows merged."""
        A = self.A
        lengths = np.diff(A.indptr)
        lead = np.ones(len(lengths))
        lead[lengths > 0] = A.data[A.indptr[:-1][lengths > 0]]
        low = np.where(lead > 0, self.row_lower, self.row_upper) / lead
        high = np.where(lead > 0, self.row_upper, self.row_lower) / lead
        lower, upper = self.lower.copy(), self.upper.copy()
        single = lengths == 1
        np.maximum.at(lower, A.indices[A.indptr[:-1][single]], low[single])
        np.minimum.at(upper, A.indices[A.indptr[:-1][single]], high[single])
        if ((lengths == 0) & ((low > 0) | (high < 0))).any():
            lower[:1], upper[:1] = 1.0, 0.0

        rows = np.flatnonzero((lengths > 1) & (np.isfinite(low) | np.isfinite(high)))
        A, lead, low, high = A[rows], lead[rows], low[rows], high[rows]
        if len(rows):
            _, first, group = np.unique(_row_keys(A, lead), return_index=True, return_inverse=True)
            np.maximum.at(low, first[group], low.copy())
            np.minimum.at(high, first[group], high.copy())
            first.sort()
            A, lead, low, high = A[first], lead[first], low[first], high[first]
        low, high = _settled(low, high)
        row_lower, row_upper = np.where(lead > 0, [low, high], [high, low]) * lead
        return Program(self.image, self.offset, A, row_lower, row_upper, *_settled(lower, upper))

    def presolved(self) -> Program:
        """`tightened`, and without the free columns that one equation defines."""
        self = self.tightened()
        is_equation = self.row_lower == self.row_upper
        if not is_equation.any():
            return self
        entries = self.A.tocoo()
        uses = np.bincount(entries.col, minlength=len(self.lower))
        defined = (uses == 1) & np.isinf(self.lower) & np.isinf(self.upper)
        usable = np.flatnonzero(defined[entries.col] & is_equation[entries.row])
        rows, first = np.unique(entries.row[usable], return_index=True)
        if not 0 < len(rows) < len(self.lower):
            return self
        columns, pivots = entries.col[usable[first]], entries.data[usable[first]]
        through = self.image[:, columns] @ sparse.diags_array(1 / pivots)
        kept_rows = np.setdiff1d(np.arange(len(is_equation)), rows)
        kept = np.setdiff1d(np.arange(len(self.lower)), columns)
        return Program(
            sparse.csr_array(self.image - through @ self.A[rows])[:, kept],
            self.offset + through @ self.row_lower[rows],
            self.A[kept_rows][:, kept],
            self.row_lower[kept_rows],
            self.row_upper[kept_rows],
            self.lower[kept],
            self.upper[kept],
        )


def _row_keys(A: Sparse, lead: Array) -> Array:
    """A hash of each row divided by its leading entry. No row may be empty."""
    keys = (A.data / np.repeat(lead, np.diff(A.indptr))).view(np.uint64)
    keys = keys ^ np.random.PCG64(0).random_raw(A.shape[1])[A.indices]
    for _ in range(2):
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return np.add.reduceat(keys ^ (keys >> np.uint64(29)), A.indptr[:-1])


def _settled(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Make bounds equal that differ only by the rounding of a division."""
    finite = np.isfinite(lower) & np.isfinite(upper)
    low, high = np.where(finite, lower, 0.0), np.where(finite, upper, 1.0)
    noise = np.where(low > high, CROSSING, SAME_QUOTIENT) * np.abs(low)
    return lower, np.where(np.abs(low - high) <= noise, lower, upper)
