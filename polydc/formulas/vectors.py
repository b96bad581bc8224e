"""The entries of formulas, with a fast form for scaled and shifted variables."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix
from .graph import WIDE, Linear, affine, combine, finite, matrix

Entries = Sequence[Linear]


class Spread(Sequence[Linear]):
    """The entries scale * x[ids] + shift, for distinct ids. They are made only when asked for."""

    is_whole = False
    """Whether these are all variables, as they were declared."""

    def __init__(self, ids: Array, scale: Array, shift: Array) -> None:
        self.ids, self.scale, self.shift = ids, scale, shift

    @staticmethod
    def whole(n: int) -> Spread:
        entries = Spread(np.arange(n), np.ones(n), np.zeros(n))
        entries.is_whole = True
        return entries

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice | np.ndarray):
            return Spread(self.ids[index], self.scale[index], self.shift[index])
        c = self.scale.item(index)
        return Linear({self.ids.item(index): c} if c else {}, {}, self.shift.item(index))

    def __iter__(self) -> Iterator[Linear]:
        rows = zip(self.ids.tolist(), self.scale.tolist(), self.shift.tolist(), strict=True)
        return (Linear({i: c} if c else {}, {}, shift) for i, c, shift in rows)

    def mapped(self, factor: Array | float, offset: Array | float) -> Spread:
        with np.errstate(all="ignore"):
            scale, shift = self.scale * factor, self.shift * factor + offset
        finite(float(np.abs(scale).max(initial=0.0)))
        finite(float(np.abs(shift).max(initial=0.0)))
        return Spread(self.ids, scale, shift)


def taken(entries: Entries, places: Array) -> Entries:
    """The entries at these places, in row-major order."""
    places = places.ravel()
    is_spread = isinstance(entries, Spread) and len(places) > 1
    if is_spread and ((places[1:] > places[:-1]).all() or len(np.unique(places)) == len(places)):
        return entries[places]  # type: ignore[call-overload]
    return [entries[k] for k in places.tolist()]


def multiplied(M: Matrix, entries: Entries, n: int) -> list[Linear]:
    """The entries of M @ entries, for formulas in n variables."""
    is_short_row = isinstance(M, np.ndarray) and len(M) == 1 and M.size < WIDE
    if is_short_row and isinstance(entries, Spread):  # Lists beat arrays.
        factors, ids = M[0].tolist(), entries.ids.tolist()
        slopes = [*map(operator.mul, factors, entries.scale.tolist())]
        const = sum(map(operator.mul, factors, entries.shift.tolist()), 0.0)
        slope = {i: c for i, c in zip(ids, slopes, strict=True) if c}
        return [Linear(slope, {}, finite(const + 0 * sum(slopes)))]
    with np.errstate(all="ignore"):
        if isinstance(entries, Spread):
            ids, consts = entries.ids, M @ entries.shift
            A = M @ sparse.diags_array(entries.scale) if sparse.issparse(M) else M * entries.scale
        elif M.shape[0] * M.shape[1] > 4 * WIDE and not any(u.atoms for u in entries):
            inner, shift = matrix(entries, n)
            ids, A, consts = np.arange(n), M @ inner, M @ shift
        else:
            return [
                combine(zip(row.tolist(), (entries[j] for j in used.tolist()), strict=True))
                for used, row in _rows(M)
            ]
    rows = zip(_rows(A), consts.tolist(), strict=True)
    return [affine(ids[used], row, const) for (used, row), const in rows]


def _rows(M: Matrix) -> Iterator[tuple[Array, Array]]:
    """The places and the values of each row's nonzero entries."""
    if sparse.issparse(M):
        M = sparse.csr_array(M)
        for first, last in pairwise(M.indptr.tolist()):
            yield M.indices[first:last], M.data[first:last]
    else:
        for row in M:
            used = np.flatnonzero(row)
            yield used, row[used]
