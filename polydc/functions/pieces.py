"""Sums of maxima of affine pieces: the closed form of most polyhedral functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix, blocks, fastest, stacked
from ..polyhedra.rows import Rows
from .convex import Convex
from .polyhedral import Polyhedral


class MaxSum(Polyhedral):
    """The sum, over groups of rows, of the largest entry of Dx + d in each group.

    Every group has `pieces` rows. They are stored piece by piece: first the first row of every
    group, then the second, and so on. One piece makes the function affine.
    """

    is_explicit = is_finite = True

    def __init__(self, D: Matrix, d: Array, pieces: int) -> None:
        self.D, self.d, self.pieces = fastest(D), d, pieces
        self.n, self.groups = D.shape[1], len(d) // pieces

    @staticmethod
    def joined(parts: Sequence[MaxSum]) -> MaxSum:
        """The sum of functions with the same number of pieces."""
        pieces = parts[0].pieces
        D, d = stacked([part.D for part in parts]), np.concatenate([part.d for part in parts])
        if pieces == 1:
            return affine(D.sum(axis=0), d.sum())
        piece = np.concatenate([np.repeat(np.arange(pieces), part.groups) for part in parts])
        order = np.argsort(piece, kind="stable")
        return MaxSum(D[order], d[order], pieces)

    def _table(self, X: Array, d: Array | float) -> Array:
        """Every piece at every point, indexed by piece, group and point."""
        table = self.D @ X.T
        table += d
        return table.reshape(self.pieces, self.groups, len(X))

    def _sums(self, X: Array, d: Array | float) -> Array:
        values = np.empty(len(X))
        for block in blocks(len(X), len(self.d)):
            values[block] = self._table(X[block], d).max(axis=0).sum(axis=0)
        return values

    def values(self, X: Array) -> Array:
        return self._sums(X, self.d[:, None])

    def recession(self, D: Array) -> Array:
        return self._sums(D, 0.0)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = np.empty(len(X)), np.empty(X.shape)
        for block in blocks(len(X), len(self.d)):
            table = self._table(X[block], self.d[:, None])
            values[block] = table.max(axis=0).sum(axis=0)
            chosen = table.argmax(axis=0) == np.arange(self.pieces)[:, None, None]
            slopes[block] = (self.D.T @ chosen.reshape(len(self.d), -1).astype(float)).T
        return values, slopes

    def forms(self) -> Matrix:
        return self.D[self.groups :] - self.D[np.tile(np.arange(self.groups), self.pieces - 1)]

    def scaled(self, factor: float) -> Convex:
        return MaxSum(self.D * factor, self.d * factor, self.pieces)

    def composed(self, M: Matrix, t: Array) -> Convex:
        return MaxSum(self.D @ M, self.d + self.D @ t, self.pieces)

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        rows, groups = len(self.d), self.groups
        falling = -sparse.csr_array(self.D)
        if groups == 1:
            return Rows.plain(sparse.hstack([falling, np.ones((rows, 1))]), self.d)
        B = sparse.block_diag([falling, sparse.csr_array([[1.0]])], format="csr")
        own = sparse.vstack([sparse.eye_array(groups)] * self.pieces + [-np.ones((1, groups))])
        return Rows(sparse.csr_array(B), sparse.csr_array(own), np.append(self.d, 0.0))


def affine(slope: Array, offset: float = 0.0) -> MaxSum:
    """The function x -> slope'x + offset."""
    return MaxSum(np.asarray(slope, dtype=float).reshape(1, -1), np.array([offset], float), 1)


def constant(n: int, value: float = 0.0) -> MaxSum:
    return affine(np.zeros(n), value)


def absolute_sum(A: Matrix, a: Array) -> MaxSum:
    """The function x -> the sum of the absolute values of Ax + a."""
    return MaxSum(stacked([A, -A]), np.concatenate([a, -a]), 2)


def is_affine(function: Convex) -> bool:
    return all(isinstance(term, MaxSum) and term.pieces == 1 for term in function.terms())
