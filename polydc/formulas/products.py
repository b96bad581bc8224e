"""The operator @, with NumPy's rules for shapes."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Matrix, Shape
from ..errors import InputError
from . import atoms, graph
from .symbolic import Symbolic, common_shape, described, entries_of, holds_formula, lifted, rebuilt
from .vectors import Entries, multiplied, taken


def matmul(a: Any, b: Any) -> Any:
    """a @ b, where at least one holds a formula. The other may be a dense or sparse matrix."""
    if type(a) is np.ndarray and a.dtype == float and isinstance(b, Symbolic):
        is_plain = a.shape == b.shape == (b.size,) and math.isfinite(a.sum())
        if is_plain:  # A model may have one such product for each constraint.
            return rebuilt(b, multiplied(a[None], entries_of(b), b.n), ())
    are_formulas = holds_formula(a), holds_formula(b)
    like, found = lifted(list(compress((a, b), are_formulas)))
    assert like is not None
    sides: list[tuple[Any, Shape]] = [
        found.pop(0) if is_formula else _numeric(item)
        for item, is_formula in zip((a, b), are_formulas, strict=True)
    ]
    (left, first), (right, second) = sides
    if not first or not second:
        raise InputError("@ needs vectors or a matrix; multiply by a scalar with *")
    if first[-1] != second[max(len(second) - 2, 0)]:
        raise InputError(_mismatch(first, second))
    if max(len(first), len(second)) > 2:
        return _stacked(_whole(like, left, first), _whole(like, right, second))
    shape, inner = (*first[:-1], *second[1:]), first[-1]
    if not are_formulas[0]:
        M = left.reshape(1, -1) if len(first) == 1 else left
        columns = [multiplied(M, column, like.n) for column in _lines(right, second, 0)]
        return rebuilt(like, [u for row in zip(*columns, strict=True) for u in row], shape)
    rows = _lines(left, first, 1)
    if not are_formulas[1]:
        M = right.reshape(1, inner) if len(second) == 1 else right.T
        return rebuilt(like, [u for row in rows for u in multiplied(M, row, like.n)], shape)
    lines = [list(column) for column in _lines(right, second, 0)]
    entries = [graph.total(map(atoms.product, row, column)) for row in rows for column in lines]
    return rebuilt(like, entries, shape)


def _numeric(item: Any) -> tuple[Matrix, Shape]:
    is_sparse = sparse.issparse(item) and item.ndim == 2
    M = (arrays.sparse_matrix if is_sparse else arrays.numbers)(item, "the operand of @")
    return M, M.shape


def _mismatch(first: Shape, second: Shape) -> str:
    if len(first) == len(second) == 1:
        return f"vectors of {first[0]} and {second[0]} entries do not match"
    texts = [described(own) if len(own) == 1 else f"shape {own}" for own in (first, second)]
    return f"@ cannot join {texts[0]} and {texts[1]}"


def _lines(entries: Entries, shape: Shape, axis: int) -> list[Entries]:
    """The vector itself, or a matrix's lines along an axis."""
    if len(shape) == 1:
        return [entries]
    places = np.arange(len(entries)).reshape(shape)
    return [taken(entries, line) for line in (places if axis else places.T)]


def _whole(like: Symbolic, data: Any, shape: Shape) -> Any:
    is_numeric = isinstance(data, np.ndarray) or sparse.issparse(data)
    return arrays.dense(data) if is_numeric else rebuilt(like, data, shape)


def _stacked(a: Any, b: Any) -> Any:
    """The products of the matrices on the last two axes."""
    outer = common_shape([a.shape[:-2], b.shape[:-2]])
    a, b = (np.broadcast_to(M, outer + M.shape[-2:]) for M in (a, b))
    parts = [a[place] @ b[place] for place in np.ndindex(outer)]
    return np.stack(parts).reshape(outer + parts[0].shape)
