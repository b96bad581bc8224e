"""The operations on sets that depend on how a set is given, or on whether it is empty.

Each returns `Rows`, or a definition by generators where the operands' own generators give them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse, dense
from ..molp.explicit import fractions, is_exact_data
from ..numerics import TINY
from .definition import Definition
from .rows import Rows, minkowski_sum

_EXACT_PRODUCTS = 200_000
"""Up to this many products, short decimals are mapped without rounding."""
_GENEROUS, _MOST_CHECKED = 1e6, 200


def lean_rows(P: Definition) -> Rows:
    """The rows, without those that stand for "no limit" and that the others imply.

    A cone or a dual turns each limit into a coefficient, where no later step could drop it.
    """
    rows = P.rows
    if not len(rows.c):
        return rows
    sizes = np.abs(rows.c) / np.maximum(dense(abs(rows.B).max(axis=1)).ravel(), TINY)
    is_far = (rows.c < 0) & (sizes >= _GENEROUS) & (np.diff(rows.C.indptr) == 0)
    if not 0 < is_far.sum() <= _MOST_CHECKED or is_far.all():
        return rows
    near = np.flatnonzero(~is_far)
    support = Definition(P.n, rows=Rows(rows.B[near], rows.C[near], rows.c[near])).support()
    for k in np.flatnonzero(is_far) if support.point is not None else ():
        lowest = support.minimise(w := dense(rows.B[[k]])[0])
        is_far[k] = lowest.is_point and w @ lowest.y >= rows.c[k] / 2
    kept = np.flatnonzero(~is_far | (support.point is None))
    return Rows(rows.B[kept], rows.C[kept], rows.c[kept])


def hull(parts: Sequence[Definition]) -> Rows | Definition:
    """The slice at height one of the sum of the cones over the parts."""
    n = parts[0].n
    parts = [part for part in parts if not part.is_empty()]
    given = [part.points for part in parts if part.points is not None]
    if len(given) == len(parts):
        return Definition(n, points=np.vstack([np.zeros((0, n + 1)), *given]))
    return _at_height_one(minkowski_sum([lean_rows(part).homogenised() for part in parts]))


def image(P: Definition, M: Sparse, t: Array) -> Rows | Definition:
    if P.points is not None:
        points, both = P.points, sparse.hstack([M, t[:, None]], format="csr")
        small = points.size * M.shape[0] <= _EXACT_PRODUCTS
        if small and is_exact_data(points) and is_exact_data(both.data):
            moved = (fractions(points) @ fractions(dense(both)).T).astype(float)
        else:
            moved = points @ both.T
        return Definition(len(t), points=np.column_stack([moved, points[:, -1]]))
    if M.shape[0] == P.n == M.nnz and (np.abs(M.diagonal()) == 1).all():
        return P.rows.preimage(M, -(M @ t))  # A shift or a reflection needs no further columns.
    return P.rows.image(M, t)


def polar(P: Definition) -> Rows:
    if P.is_empty():
        return Rows.plain(np.zeros((0, P.n)), np.zeros(0))
    if P.points is not None:
        return Rows.plain(-P.points[:, :-1], -P.points[:, -1])
    return _at_height_one(lean_rows(P).support_epigraph())


def conic_hull(P: Definition) -> Rows | Definition:
    if P.is_empty():
        return _cone(np.zeros((0, P.n)))
    if P.points is not None:
        return _cone(P.points[:, :-1])
    return lean_rows(P).homogenised().hiding(P.n)


def recession_cone(P: Definition) -> Rows | Definition:
    if P.is_empty():
        return _cone(np.zeros((0, P.n)))
    if P.points is not None:
        return _cone(P.points[P.points[:, -1] == 0, :-1])
    return P.rows.recession()


def _at_height_one(rows: Rows) -> Rows:
    n = rows.n - 1
    return rows.preimage(sparse.eye_array(n + 1, n), np.eye(1, n + 1, n)[0])


def _cone(directions: Array) -> Definition:
    n = directions.shape[1]
    points = np.vstack([np.eye(1, n + 1, n), np.pad(directions, ((0, 0), (0, 1)))])
    return Definition(n, points=points)
