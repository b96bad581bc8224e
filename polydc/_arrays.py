"""Checked copies of users' numbers. Every error names the argument and the entry."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .errors import InputError

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
Sparse: TypeAlias = Any
"""A SciPy sparse array in CSR form."""
Matrix: TypeAlias = Any
"""An array-like or a SciPy sparse array."""

_MOST_LISTED = 60


def numbers(data: Any, name: str, *, infinite: bool = False) -> Array:
    """A float copy of `data`, of any shape, without NaN."""
    try:
        given = np.asarray(dense(data))
        if given.dtype.kind not in "biufO" or data is None:
            raise TypeError
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, in rows of equal length") from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        place = f"[{', '.join(map(str, index))}]" if index else ""
        need = "a number" if infinite else "a finite number"
        raise InputError(f"{name}{place} is {array[index]}, but must be {need}")
    return array


def vector(data: Any, name: str, size: int | None = None, *, infinite: bool = False) -> Array:
    """A vector. A single row or column counts as one."""
    array = numbers(data, name, infinite=infinite)
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        raise InputError(f"{name} must be a vector, but has shape {array.shape}")
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} entries, but needs {size}")
    return array.ravel()


def matrix(data: Any, name: str, rows: int | None = None, columns: int | None = None) -> Array:
    """A dense matrix."""
    array = numbers(data, name)
    if array.ndim == 1 and array.size == 0:
        array = array.reshape((rows, 0) if rows and not columns else (0, columns or 0))
    _check_shape(array.shape, name, rows, columns)
    return array


def sparse_matrix(
    data: Any, name: str, rows: int | None = None, columns: int | None = None
) -> Sparse:
    """A sparse matrix without stored zeros."""
    if not sparse.issparse(data):
        return sparse.csr_array(matrix(data, name, rows, columns))
    _check_shape(data.shape, name, rows, columns)
    if data.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers")
    result = sparse.csr_array(data, dtype=float, copy=True)
    result.sum_duplicates()
    if not np.isfinite(result.data).all():
        entries = result.tocoo()
        k = int(np.argmin(np.isfinite(entries.data)))
        place = f"{name}[{entries.row[k]}, {entries.col[k]}]"
        raise InputError(f"{place} is {entries.data[k]}, but must be a finite number")
    result.eliminate_zeros()
    return result


def either_matrix(data: Any, name: str, rows: int | None = None) -> Matrix:
    """A matrix that is sparse if `data` is."""
    return sparse_matrix(data, name, rows) if sparse.issparse(data) else matrix(data, name, rows)


def _check_shape(shape: tuple[int, ...], name: str, rows: int | None, columns: int | None) -> None:
    if len(shape) != 2:
        raise InputError(f"{name} must be a matrix (a list of rows), but has shape {shape}")
    for found, needed, word in zip(shape, (rows, columns), ("rows", "columns"), strict=True):
        if needed is not None and found != needed:
            raise InputError(f"{name} has {found} {word}, but needs {needed}")


def points(data: Any, name: str, n: int) -> tuple[Array, bool]:
    """One point or rows of points in R^n, as rows, and whether it was a single point."""
    array = numbers(data, name)
    if array.ndim <= 1:
        return vector(array, name, n)[None], True
    _check_shape(array.shape, name, None, n)
    return array, False


def scalar(data: Any, name: str, *, least: float = -math.inf, infinite: bool = False) -> float:
    """A real number that is at least `least`."""
    if isinstance(data, np.ndarray) and data.ndim == 0:
        data = data.item()
    if isinstance(data, bool) or not isinstance(data, Real):
        raise InputError(f"{name} must be a number, not {data!r}")
    value = float(numbers(data, name, infinite=infinite))
    if value < least:
        raise InputError(f"{name} is {value:g}, but must be at least {least:g}")
    return value


def count(data: Any, name: str, least: int = 1) -> int:
    """A whole number that is at least `least`."""
    if isinstance(data, bool) or not isinstance(data, Integral) or int(data) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {data!r}")
    return int(data)


def choice(word: Any, name: str, known: Collection[str]) -> str:
    """One of the `known` words. The error suggests the nearest."""
    if isinstance(word, str) and word in known:
        return word
    raise InputError(f"unknown {name} {word!r}; {suggestion(str(word), known)}")


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word."""
    close = get_close_matches(word.lower(), list(known), n=1)
    listed = ", ".join(islice(known, _MOST_LISTED)) + ", ..." * (len(known) > _MOST_LISTED)
    return f"did you mean {close[0]!r}?" if close else f"choose from {listed}"


def dense(data: Matrix) -> Array:
    """`data` itself, or its dense form if it is sparse."""
    return data.toarray() if sparse.issparse(data) else data


def fastest(M: Matrix) -> Matrix:
    """M in the form, dense or CSR, whose products cost least."""
    if not sparse.issparse(M):
        return M
    return M.toarray() if M.shape[0] * M.shape[1] <= 20_000 + 4 * M.nnz else sparse.csr_array(M)


def stacked(parts: Sequence[Matrix]) -> Matrix:
    """The parts one above the other, in CSR form if any of them is sparse."""
    if not any(sparse.issparse(part) for part in parts):
        return np.vstack(parts)
    return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")


def blocks(rows: int, entries_per_row: int) -> Iterator[slice]:
    """Slices of the rows, so that a table for each slice stays within the processor's cache."""
    step = max(1, 65_536 // max(entries_per_row, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def has_twins(rows: Array, distance: float) -> bool:
    """Whether two rows lie within `distance` in every entry. A sort finds all but freak pairs."""
    ordered = rows[np.argsort(rows @ np.cos(np.arange(1, rows.shape[1] + 1) ** 2))]
    return bool((np.abs(np.diff(ordered, axis=0)).max(axis=1, initial=0.0) <= distance).any())
