"""The algebra of P-representations: each operation stacks sparse blocks and solves nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix, Sparse
from ..molp.explicit import fractions, is_exact_data
from ..molp.program import Program


@dataclass(frozen=True, eq=False)
class Rows:
    """{x : Bx + Cu >= c for some u}, with B and C in CSR form."""

    B: Sparse
    C: Sparse
    c: Array

    @property
    def n(self) -> int:
        return int(self.B.shape[1])

    @property
    def is_plain(self) -> bool:
        """Whether there is no u, so that the rows are inequalities of the set itself."""
        return not self.C.nnz

    def rejoined(self) -> Rows:
        """The same set, with one free u for each two non-negative ones that only subtract."""
        C = self.C.sorted_indices()
        is_sign = (np.diff(C.indptr) == 1) & (np.diff(self.B.indptr) == 0) & (self.c == 0)
        is_sign[is_sign] = C.data[C.indptr[:-1][is_sign]] > 0
        signed, rest = C.indices[C.indptr[:-1][is_sign]], sparse.csc_array(C[~is_sign])
        single: dict[tuple[bytes, bytes], int] = {}
        pairs = []
        for j in np.unique(signed):
            own = slice(*rest.indptr[j : j + 2])
            places, entries = rest.indices[own].tobytes(), rest.data[own]
            if (twin := single.pop((places, (-entries).tobytes()), None)) is not None:
                pairs.append((twin, j))
            else:
                single[places, entries.tobytes()] = j
        if not pairs:
            return self
        is_sign[is_sign] = np.isin(signed, pairs)
        kept = np.delete(np.arange(C.shape[1]), [j for _, j in pairs])
        return Rows(_csr(self.B[~is_sign]), _csr(C[~is_sign][:, kept]), self.c[~is_sign])

    @classmethod
    def plain(cls, B: Matrix, c: Array) -> Rows:
        return cls(_csr(B), _no_columns(len(c)), c)

    @classmethod
    def box(cls, lower: Array, upper: Array) -> Rows:
        limits = np.concatenate([lower, -upper])
        finite = np.flatnonzero(np.isfinite(limits))
        signs, columns = np.where(finite < len(lower), 1.0, -1.0), finite % len(lower)
        shape = (len(finite), len(lower))
        B = sparse.csr_array((signs, columns, np.arange(len(finite) + 1)), shape=shape)
        return cls.plain(B, limits[finite])

    @classmethod
    def generated(cls, points: Array) -> Rows:
        """The combinations of homogeneous generators (y, t) that have t = 1."""
        count, n = len(points), points.shape[1] - 1
        x = sparse.eye_array(n + 1, n)
        origin = _far_origin(points)
        if origin[:-1].any():
            exactly = fractions if is_exact_data(points) else np.asarray
            moved = exactly(points) - exactly(points[:, -1:] * origin)
            points = np.column_stack([moved[:, :-1].astype(float), points[:, -1]])
        B = sparse.vstack([-x, x, sparse.csr_array((count, n))])
        C = sparse.vstack([_csr(points.T), _csr(-points.T), sparse.eye_array(count)])
        return cls(_csr(B), _csr(C), np.concatenate([-origin, origin, np.zeros(count)]))

    @classmethod
    def of(cls, program: Program) -> Rows:
        """A program's image, with its columns as u."""
        (G, g), n = program.inequalities(), len(program.offset)
        x = sparse.eye_array(n)
        B = sparse.vstack([x, -x, sparse.csr_array((len(g), n))])
        C = sparse.vstack([-program.image, program.image, G])
        return cls(_csr(B), _csr(C), np.concatenate([program.offset, -program.offset, g]))

    def program(self) -> Program:
        A = self.B if not self.C.shape[1] else _csr(sparse.hstack([self.B, self.C]))
        return Program.from_rows(A, self.c, self.n)

    def preimage(self, M: Matrix, t: Array | None = None) -> Rows:
        """{x : Mx + t lies in the set}."""
        return Rows(_csr(self.B @ _csr(M)), self.C, self.c if t is None else self.c - self.B @ t)

    def hiding(self, n: int) -> Rows:
        """The projection onto the first n coordinates."""
        return Rows(_csr(self.B[:, :n]), _csr(sparse.hstack([self.B[:, n:], self.C])), self.c)

    def image(self, M: Matrix, t: Array | None = None) -> Rows:
        """{Mx + t : x lies in the set}."""
        M = _csr(M)
        m = M.shape[0]
        t = np.zeros(m) if t is None else t
        link = sparse.hstack([sparse.eye_array(m), -M])
        graph = Rows.plain(sparse.vstack([link, -link]), np.concatenate([t, -t]))
        return intersection(
            [graph, self.preimage(sparse.eye_array(self.n, m + self.n, k=m))]
        ).hiding(m)

    def recession(self) -> Rows:
        """The recession cone, if the set is not empty."""
        return Rows(self.B, self.C, np.zeros(len(self.c)))

    def homogenised(self) -> Rows:
        """The closed cone over the set at height t = 1, in (x, t), if the set is not empty."""
        rows = Rows(_csr(sparse.hstack([self.B, _csr(-self.c[:, None])])), self.C, 0 * self.c)
        return intersection([rows, Rows.plain(np.eye(1, self.n + 1, self.n), np.zeros(1))])

    def support_epigraph(self) -> Rows:
        """{(y, s) : y'x <= s for all x in the set}, if the set is not empty.

        By LP duality that holds if some v >= 0 has B'v + y = 0, C'v = 0 and c'v + s >= 0.
        """
        rows, n, k = len(self.c), self.n, self.C.shape[1]
        y = sparse.eye_array(n + k, n + 1).tocsr()[:, :n]
        y = sparse.hstack([y, sparse.csr_array((n + k, 1))])
        v = sparse.hstack([self.B, self.C]).T
        B = sparse.vstack([y, -y, _csr(np.eye(1, n + 1, n)), sparse.csr_array((rows, n + 1))])
        C = sparse.vstack([v, -v, _csr(self.c[None]), sparse.eye_array(rows)])
        return Rows(_csr(B), _csr(C), np.zeros(B.shape[0]))


def intersection(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    B = _stacked([part.B for part in parts], [0] * len(parts), parts[0].n)
    return Rows(_csr(B), _diagonal([p.C for p in parts]), np.concatenate([p.c for p in parts]))


def product(parts: Sequence[Rows]) -> Rows:
    B, C = _diagonal([part.B for part in parts]), _diagonal([part.C for part in parts])
    return Rows(B, C, np.concatenate([part.c for part in parts]))


def minkowski_sum(parts: Sequence[Rows]) -> Rows:
    """The sum, with the first summand written as x minus the others."""
    n, others = parts[0].n, len(parts) - 1
    if not others:
        return parts[0]
    first = sparse.hstack([sparse.eye_array(n)] + [-sparse.eye_array(n)] * others)
    rest = sparse.eye_array(n * others, n * len(parts), k=n)
    return product(parts).preimage(sparse.vstack([first, rest])).hiding(n)


def _far_origin(points: Array) -> Array:
    """(y, -1), where y copies a point in the coordinates in which all lie far from zero."""
    vertices = points[points[:, -1] != 0, :-1]
    if not len(vertices):
        return -np.eye(1, points.shape[1], points.shape[1] - 1)[0]
    far = np.abs(vertices[0]) > 16 * np.ptp(vertices, axis=0)
    return np.append(np.where(far, vertices[0], 0.0), -1.0)


def _diagonal(blocks: Sequence[Sparse]) -> Sparse:
    """The block-diagonal matrix. Blocks may have no rows or no columns."""
    *firsts, width = accumulate([block.shape[1] for block in blocks], initial=0)
    if not width:
        return _no_columns(sum(block.shape[0] for block in blocks))
    return _stacked(blocks, firsts, width)


def _stacked(blocks: Sequence[Sparse], firsts: Sequence[int], width: int) -> Sparse:
    """The blocks below each other, each from its first column on. SciPy's way takes far longer."""
    lengths = np.concatenate([[0]] + [np.diff(block.indptr) for block in blocks])
    indices = np.concatenate([b.indices + first for b, first in zip(blocks, firsts, strict=True)])
    data = np.concatenate([block.data for block in blocks])
    return sparse.csr_array((data, indices, np.cumsum(lengths)), shape=(len(lengths) - 1, width))


@lru_cache(maxsize=64)
def _no_columns(rows: int) -> Sparse:
    return sparse.csr_array((rows, 0))


def _csr(M: Matrix) -> Sparse:
    """M in canonical CSR form: sorted, and without stored zeros."""
    is_fit = isinstance(M, sparse.csr_array) and M.dtype == float
    result: Sparse = M if is_fit else sparse.csr_array(M, dtype=float)
    if not (result.has_canonical_format and result.data.all()):
        result = result.copy()
        result.sum_duplicates()
        result.eliminate_zeros()
    return result
