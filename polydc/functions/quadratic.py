"""Convex quadratic functions, kept as a factor of the matrix so that their rank shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array, Matrix
from ..errors import InputError
from ..numerics import EPS
from ..numerics.functions import LEVEL_ARGUMENT, OTHER_ENTRIES, WELL_CONDITIONED
from ..numerics.scaling import power_of_two
from .convex import Convex


class Squares(Convex):
    """The function |Fx + f|^2 + slope'x + offset."""

    label = "Quadratic"
    origin: tuple[Any, ...] = ()
    """How it was made, where that involved rounding: a proof is about the numbers as given."""

    def __init__(self, F: Matrix, f: Array, slope: Array, offset: float = 0.0) -> None:
        self.F, self.f, self.slope, self.offset = arrays.fastest(F), f, slope, float(offset)
        self.n = len(slope)

    @staticmethod
    def joined(parts: Sequence[Squares]) -> Squares:
        if len(parts) == 1:
            return parts[0]
        return Squares(
            arrays.stacked([part.F for part in parts]),
            np.concatenate([part.f for part in parts]),
            np.sum([part.slope for part in parts], axis=0),
            sum(part.offset for part in parts),
        ).made("sum", parts)

    def made(self, *origin: Any) -> Squares:
        self.origin = origin
        return self

    @property
    def rank(self) -> int:
        """The number of squares, which is at least the rank of Q."""
        return len(self.f)

    @property
    def Q(self) -> Array:
        """The symmetric matrix, dense."""
        return arrays.dense(self.F.T @ self.F)

    @property
    def q(self) -> Array:
        """The linear coefficients."""
        return self.slope + 2 * (self.f @ self.F)

    @property
    def r(self) -> float:
        """The constant."""
        return self.offset + float(self.f @ self.f)

    def factor_error(self, x: Array) -> float:
        """By how much the value may differ from that of a given matrix, of which F is a factor."""
        return 2 * EPS * float(np.sum((abs(self.F) @ np.abs(x)) ** 2)) * self._is_factored

    @property
    def _is_factored(self) -> bool:
        kind, *parts = self.origin or ("",)
        parts = parts[0] if kind == "sum" else parts[:1]
        return kind == "matrix" or any(isinstance(p, Squares) and p._is_factored for p in parts)

    def inverse_root(self) -> Array | None:
        """A matrix G with G'G = inverse of Q, or None if Q is singular or nearly so."""
        if self.F.shape[0] < self.n:
            return None
        F = arrays.dense(self.F)
        units = power_of_two(np.abs(F).max(axis=0))
        _, sizes, axes = np.linalg.svd(F / units, full_matrices=False)
        return axes / sizes[:, None] / units if sizes[-1] > WELL_CONDITIONED * sizes[0] else None

    def _residuals(self, X: Array) -> tuple[Array, Array]:
        Y = X @ self.F.T + self.f
        return Y, np.einsum("ij,ij->i", Y, Y) + X @ self.slope + self.offset

    def values(self, X: Array) -> Array:
        return self._residuals(X)[1]

    def tangents(self, X: Array) -> tuple[Array, Array]:
        Y, values = self._residuals(X)
        return values, 2 * (Y @ self.F) + self.slope

    def curvature(self, D: Array) -> Array:
        """d'Qd for each row d, with exact zeros where only rounding is left."""
        Y = D @ self.F.T
        sizes = np.abs(D) + OTHER_ENTRIES * np.abs(D).max(axis=1, keepdims=True, initial=0.0)
        Y[np.abs(Y) <= LEVEL_ARGUMENT * (sizes @ abs(self.F).T)] = 0.0
        return np.einsum("ij,ij->i", Y, Y)

    def recession(self, D: Array) -> Array:
        return np.where(self.curvature(D) > 0, np.inf, D @ self.slope)

    def forms(self) -> Matrix:
        return self.F

    def scaled(self, factor: float) -> Convex:
        root = np.sqrt(factor)
        F, f = self.F * root, self.f * root
        return Squares(F, f, self.slope * factor, self.offset * factor).made("scaled", self, factor)

    def composed(self, M: Matrix, t: Array) -> Convex:
        offset = self.offset + self.slope @ t
        found = Squares(self.F @ M, self.F @ t + self.f, self.slope @ M, offset)
        return found.made("composed", self, M, t)


def factor_of(Q: Matrix) -> Matrix:
    """A matrix F with as many rows as Q's rank, and F'F equal to the symmetric part of Q."""
    n, diagonal = Q.shape[0], Q.diagonal()
    if n >= 100 and not sparse.issparse(Q) and (thin := _thin_factor(Q)) is not None:
        return thin
    entries = Q.nnz if sparse.issparse(Q) else np.count_nonzero(Q)
    if entries == np.count_nonzero(diagonal) and diagonal.min() >= 0:
        used = np.flatnonzero(diagonal)
        rows = (np.sqrt(diagonal[used]), used, np.arange(len(used) + 1))
        return sparse.csr_array(rows, shape=(len(used), n))
    used = np.flatnonzero(abs(Q).sum(axis=0) + abs(Q).sum(axis=1))
    block = arrays.dense(Q if len(used) == n else Q[used][:, used])
    block = (block + block.T) / 2
    largest = np.abs(block).max() or 1.0
    # Each variable's own scale keeps small curvatures; the common one forgives rounding in Q.
    for squares in np.where(diagonal > 0, diagonal, largest)[used], np.full(len(used), largest):
        units = power_of_two(np.sqrt(squares))
        root = _cholesky(block / units / units[:, None])
        if root is not None:
            F = np.zeros((len(root), n))
            F[:, used] = root * units
            return F
    least = np.linalg.eigvalsh(block)[0]
    raise InputError(
        f"Q is not positive semidefinite: it has the eigenvalue {least:.6g}. "
        "Write the function as a difference of two convex ones, or as a formula"
    )


def _thin_factor(Q: Array) -> Array | None:
    """The factor of a symmetric matrix of low rank, from a few rows and one pass over all."""
    n, diagonal = len(Q), Q.diagonal()
    units = power_of_two(np.sqrt(np.where(diagonal > 0, diagonal, np.abs(diagonal).max())))
    left, noise = diagonal / units**2, 16 * EPS * np.sqrt(n)
    root = np.zeros((min(n // 8, 64), n))
    for rank, row in enumerate(root):
        pivot = left.argmax()
        if left[pivot] <= noise:
            F = root[:rank] * units
            for block in arrays.blocks(n, n):
                errors = F[:, block].T @ F
                errors -= Q[block]
                errors /= units
                if not (np.abs(errors, out=errors).max(axis=1) <= 64 * noise * units[block]).all():
                    return None
            return F if rank else None
        row[:] = (Q[pivot] / units / units[pivot] - root[:, pivot] @ root) / np.sqrt(left[pivot])
        left = left - row * row
    return None


def _cholesky(Q: Array) -> Array | None:
    """The pivoted Cholesky factor of a matrix of unit size, or None if it is indefinite."""
    from scipy.linalg.lapack import dpstrf

    noise = 16 * EPS * np.sqrt(len(Q))
    upper, order, rank, _ = dpstrf(Q, tol=noise)
    root = np.zeros((rank, len(Q)))
    root[:, order - 1] = np.triu(upper[:rank])
    return root if np.abs(Q - root.T @ root).max() <= 64 * noise else None
