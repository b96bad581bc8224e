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
from ..numerics.scaling import power_of_two
from .convex import ConvexFunction

_LEVEL = 1e-11
"""A direction whose curvature cancels to this fraction of its terms counts as straight."""


class Quadratic(ConvexFunction):
    """The function x'Qx + q'x + r. The symmetric part of Q must be positive semidefinite.

    For a sum of squares |Px|^2 of many variables, `Quadratic(np.eye(m)).compose(P)` never forms
    the large matrix P'P.

    >>> Quadratic([[1, 0], [0, 4]], [1, 0])([2, 1])
    10.0
    """

    # The function is stored as |Fx + f|^2 + slope'x + offset.
    _F: Matrix
    _f: Array
    _slope: Array
    _offset: float

    def __init__(self, Q: Matrix, q: Any = None, r: float = 0.0) -> None:
        Q = arrays.either_matrix(Q, "Q")
        n = Q.shape[0]
        if Q.shape[1] != n or not n:
            raise InputError(f"Q has shape {Q.shape}, but must be square")
        slope = np.zeros(n) if q is None else arrays.vector(q, "q", n)
        offset = arrays.scalar(r, "r")
        F = _factor(Q)
        self._set(F, np.zeros(F.shape[0]), slope, offset)

    def _set(self, F: Matrix, f: Array, slope: Array, offset: float) -> None:
        self._F, self._f, self._slope, self._offset = arrays.fastest(F), f, slope, float(offset)
        self.n = len(slope)

    @staticmethod
    def _of(F: Matrix, f: Array, slope: Array, offset: float = 0.0) -> Quadratic:
        """The function |Fx + f|^2 + slope'x + offset."""
        function = Quadratic.__new__(Quadratic)
        function._set(F, f, slope, offset)
        return function

    @staticmethod
    def _joined(parts: Sequence[Quadratic]) -> Quadratic:
        if len(parts) == 1:
            return parts[0]
        return Quadratic._of(
            arrays.stacked([part._F for part in parts]),
            np.concatenate([part._f for part in parts]),
            np.sum([part._slope for part in parts], axis=0),
            sum(part._offset for part in parts),
        )

    @property
    def _rank(self) -> int:
        """The number of squares, which is at least the rank of Q."""
        return len(self._f)

    @property
    def Q(self) -> Array:
        """The symmetric matrix, dense."""
        return arrays.dense(self._F.T @ self._F)

    @property
    def q(self) -> Array:
        """The linear coefficients."""
        return self._slope + 2 * (self._f @ self._F)

    @property
    def r(self) -> float:
        """The constant."""
        return self._offset + float(self._f @ self._f)

    def conjugate(self) -> Quadratic:
        """The function y -> sup of y'x - f(x). Q must be positive definite."""
        root = self._inverse_root()
        if root is None:
            raise InputError("Q is singular, so the conjugate is not finite and not a Quadratic")
        return Quadratic._of(root / 2, -(root @ self.q) / 2, np.zeros(self.n), -self.r)

    def _inverse_root(self) -> Array | None:
        """A matrix G with G'G = inverse of Q, or None if Q is singular or nearly so."""
        if self._F.shape[0] < self.n:
            return None
        F = arrays.dense(self._F)
        units = power_of_two(np.abs(F).max(axis=0))
        _, sizes, axes = np.linalg.svd(F / units, full_matrices=False)
        return axes / sizes[:, None] / units if sizes[-1] > 1e-6 * sizes[0] else None

    def _residuals(self, X: Array) -> tuple[Array, Array]:
        Y = X @ self._F.T + self._f
        return Y, np.einsum("ij,ij->i", Y, Y) + X @ self._slope + self._offset

    def _values(self, X: Array) -> Array:
        return self._residuals(X)[1]

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        Y, values = self._residuals(X)
        return values, 2 * (Y @ self._F) + self._slope

    def _curvature(self, D: Array) -> Array:
        """d'Qd for each row d, with exact zeros where only rounding is left."""
        Y = D @ self._F.T
        sizes = np.abs(D) + 1e-3 * np.abs(D).max(axis=1, keepdims=True, initial=0.0)
        Y[np.abs(Y) <= _LEVEL * (sizes @ abs(self._F).T)] = 0.0
        return np.einsum("ij,ij->i", Y, Y)

    def _recession(self, D: Array) -> Array:
        return np.where(self._curvature(D) > 0, np.inf, D @ self._slope)

    def _forms(self) -> Matrix:
        return self._F

    def _scaled(self, factor: float) -> ConvexFunction:
        root = np.sqrt(factor)
        F, f = self._F * root, self._f * root
        return Quadratic._of(F, f, self._slope * factor, self._offset * factor)

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        offset = self._offset + self._slope @ t
        return Quadratic._of(self._F @ M, self._F @ t + self._f, self._slope @ M, offset)

    def __repr__(self) -> str:
        return f"<Quadratic on R^{self.n}>"


def _factor(Q: Matrix) -> Matrix:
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
