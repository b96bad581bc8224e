"""A quadratic form as weighted squares, which nowhere add up to more than it does."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..checker.cases import margins
from ..checker.forms import Form, added, at, combined
from ..numerics import EPS

Products = list[tuple[Fraction, str, str]]
Square = tuple[Fraction, Form]
_FEW_BITS = 128
_ROUNDING = 4096 * EPS
"""An eigenvalue of the wrong sign up to this size, for each variable, may be rounding."""


def _scaled(products: Products) -> tuple[list[str], Array, Array]:
    """The variables, their units, and the matrix in those units."""
    names = list(dict.fromkeys(name for _, *pair in products for name in pair))
    places, Q = {name: k for k, name in enumerate(names)}, np.zeros((len(names),) * 2)
    for c, i, j in products:
        Q[places[i], places[j]] += float(c)
    Q = (Q + Q.T) / 2
    units = np.sqrt(np.abs(Q.diagonal()))
    units[units == 0] = np.sqrt(np.abs(Q).max()) or 1.0
    return names, units, Q / units / units[:, None]


def is_semidefinite(products: Mapping[Any, Fraction]) -> bool:
    """Whether the form is convex or concave, but for rounding."""
    if all(i == j for i, j in products):
        return len({c > 0 for c in products.values()}) < 2
    sizes = np.linalg.eigvalsh(_scaled([(c, i, j) for (i, j), c in products.items()])[2])
    return bool(min(-sizes[0], sizes[-1]) <= _ROUNDING * len(sizes))


def decomposed(products: Products, x: Form, loss: Fraction, is_boxed: bool) -> list[Square]:
    """Exact squares if they have few digits. Else rounded ones, if they lose little at x.

    Rounded squares may need a small concave one for each variable, which only a box can bound.
    """
    if (exact := _eliminated(products, _FEW_BITS)) is not None:
        return exact
    names, units, Q = _scaled(products)
    sizes, axes = np.linalg.eigh(Q)
    noise = 16 * EPS * len(Q) * np.abs(sizes).max()
    lowered = sizes - noise * len(Q) * bool(sizes[0] > 2 * noise * len(Q))
    squares = [
        (Fraction(size), {name: Fraction(c) for name, c in zip(names, row, strict=True) if c})
        for size, row in zip(lowered.tolist(), (axes.T * units).tolist(), strict=True)
        if abs(size) > noise
    ]
    _budget.current().check_time()
    short = [(m, {name: Fraction(1)}) for name, m in margins(products, squares).items() if m < 0]
    lost = added(c * x[i] * x[j] for c, i, j in products)
    lost -= sum(weight * at(form, x) ** 2 for weight, form in squares + short)
    if lost <= loss and (is_boxed or not short):
        return squares + short
    return _eliminated(products, None) or []


def _eliminated(products: Products, most_bits: int | None) -> list[Square] | None:
    """Lagrange's method of completing squares. None if it needs longer numbers than allowed."""
    entries = [(c / 2, a, b) for c, i, j in products for a, b in ((i, j), (j, i))]
    rows: dict[str, Form] = {}
    for c, i, j in entries:
        row = rows.setdefault(i, {})
        row[j] = row.get(j, Fraction(0)) + c
    squares = [
        (row[i], {i: Fraction(1)}) for i, row in rows.items() if row.keys() == {i} and row[i]
    ]
    rows = {i: combined([(1, row)]) for i, row in rows.items() if row.keys() != {i}}
    while rows := {i: row for i, row in rows.items() if row}:
        _budget.current().check_time()
        i = max(rows, key=lambda name: abs(rows[name].get(name, Fraction(0))))
        row, pivot = rows[i], rows[i].get(i, Fraction(0))
        if not pivot:  # With an empty diagonal, the sum of two rows serves.
            j = next(iter(row))
            row, pivot = combined([(1, row), (1, rows[j])]), 2 * row[j]
        form = {name: c / pivot for name, c in row.items()}
        if most_bits and any(c.denominator.bit_length() > most_bits for c in form.values()):
            return None
        squares.append((pivot, form))
        for name, c in row.items():
            rows[name] = combined([(1, rows[name]), (-c, form)])
    return squares
