"""Reading a sum of maxima of affine pieces off a P-representation.

That works if every row bounds one of r and the u's from below, in terms of x and of other u's that
count positively, or else involves x alone. Each u can then sink to the largest of its bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics import EPS
from ..polyhedra.rows import Rows

_DEPTH = 64
"""The deepest nesting that is followed. Bounds that depend on each other never end."""


@dataclass(frozen=True, eq=False)
class Maxima:
    """linear'(x, 1) + the sum over groups of the largest entry of pieces @ (x, 1), on a domain.

    The groups are consecutive, and group j has `counts[j]` rows, at least two.
    """

    pieces: Sparse
    counts: Array
    linear: Array
    domain: Rows | None = None

    @property
    def starts(self) -> Array:
        """The first row of each group, and the number of rows."""
        return np.append(0, np.cumsum(self.counts))


def read_maxima(epigraph: Rows) -> Maxima | None:
    """The function with this epigraph, or None if its rows do not have the shape."""
    n = epigraph.n - 1
    heights = sparse.hstack([epigraph.B[:, n:], epigraph.C], format="csr")
    lengths = np.diff(heights.indptr)
    rising = np.flatnonzero(heights.data > 0)
    bounds, walls = (
        np.repeat(np.arange(len(lengths)), lengths)[rising],
        np.flatnonzero(lengths == 0),
    )
    if not np.array_equal(bounds, np.flatnonzero(lengths)):
        return None
    # Sorted by its owner, each row becomes: owner >= own @ (x, 1) + others @ (r, u).
    order = np.argsort(heights.indices[rising], kind="stable")
    rising, bounds = rising[order], bounds[order]
    owners, factors = heights.indices[rising], -heights.data[rising]
    heights.data[rising] = 0.0
    heights.eliminate_zeros()
    own = sparse.hstack([epigraph.B[:, :n], sparse.csr_array(-epigraph.c[:, None])], format="csr")
    own, others = own[bounds], heights[bounds]
    for part in own, others:
        part.data /= np.repeat(factors, np.diff(part.indptr))
    counts = np.bincount(owners, minlength=heights.shape[1])
    if not counts[0] or not counts[others.indices].all() or _is_too_deep(others, owners):
        return None
    firsts = np.cumsum(counts) - counts

    # What all bounds of a variable have in common is a summand, and passes its weight on.
    common, rest = _common(others, owners, counts)
    weights = passed = np.eye(1, len(counts))[0]
    while (passed := passed @ common).any():
        weights = weights + passed
    is_single = counts[owners] == 1
    linear = (weights[owners] * is_single) @ own
    rows = np.flatnonzero((weights[owners] > 0) & ~is_single)
    pieces, pending, groups = own[rows], rest[rows], owners[rows]
    while pending.nnz:
        # A piece that holds a further maximum is replaced by one piece for each of its rows.
        is_open = np.diff(pending.indptr) > 0
        slots = np.minimum(pending.indptr[:-1], pending.nnz - 1)
        inner, shares = pending.indices[slots], pending.data[slots] * is_open
        copies = np.where(is_open, counts[inner], 1)
        if copies.sum() > 8 * len(owners) + 256:
            return None
        pending.data[slots[is_open]] = 0.0
        source = np.repeat(np.arange(len(copies)), copies)
        taken = (firsts[inner] - np.cumsum(copies) + copies)[source] + np.arange(len(source))
        scaling = sparse.diags_array(shares[source])
        pieces = sparse.csr_array(pieces[source] + scaling @ own[taken])
        pending = sparse.csr_array(pending[source] + scaling @ others[taken])
        pending.eliminate_zeros()
        groups = groups[source]
    pieces.data *= np.repeat(weights[groups], np.diff(pieces.indptr))
    domain = Rows.plain(epigraph.B[walls][:, :n], epigraph.c[walls]) if len(walls) else None
    return Maxima(pieces, np.unique(groups, return_counts=True)[1], linear, domain)


def _common(others: Sparse, owners: Array, counts: Array) -> tuple[Sparse, Sparse]:
    """The entries that all rows of an owner share, with a row for each owner, and the rest."""
    users = np.repeat(owners, np.diff(others.indptr)).astype(np.int64)
    _, first, pair = np.unique(
        users * len(counts) + others.indices, return_index=True, return_inverse=True
    )
    is_alike = np.abs(others.data / others.data[first][pair] - 1) <= 4 * EPS
    is_common = np.bincount(pair, is_alike, len(first)) == counts[users[first]]
    shared, rest = first[is_common], others.copy()
    rest.data[is_common[pair]] = 0.0
    rest.eliminate_zeros()
    entries = others.data[shared], (users[shared], others.indices[shared])
    return sparse.csr_array(entries, shape=(len(counts), len(counts))), rest


def _is_too_deep(others: Sparse, owners: Array) -> bool:
    """Whether some chain of bounds, each resting on the next, is longer than `_DEPTH`."""
    users, used = np.repeat(owners, np.diff(others.indptr)), others.indices
    for _ in range(_DEPTH):
        if not len(users):
            return False
        rests = np.bincount(users, minlength=others.shape[1])[used] > 0
        users, used = users[rests], used[rests]
    return True
