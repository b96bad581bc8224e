"""HiGHS in the place of the exact simplex method, for large programs in a box.

Its multipliers are a little off. The box absorbs what they leave on the variables, and what they
leave on a maximum is moved to one of the rows that define it.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..checker.forms import ONE, Facts, Form, at
from ..checker.program import Program
from ..errors import AccuracyError
from ..lp.program import LinearProgram, Outcome
from ..numerics import EPS
from ..numerics.lps import VISIBLE
from ..numerics.searches import PROOF_ROUNDING
from .simplex import Row

MANY_VARIABLES = 24
"""From so many on, HiGHS helps where it can."""
_PENALTY = 4096.0
"""The cost of missing the rows. So every cell has an optimum, and an empty one has a high one."""


class Floating:
    """`sizes` bounds each variable: first the `count` that have ranges, then the rest in order."""

    is_unbounded = False
    is_empty = False
    """Whether the last solution has missed the rows."""

    def __init__(
        self,
        cost: Mapping[Any, Fraction],
        sizes: dict[Any, float],
        count: int,
        facts: Facts,
        rows: Iterable[Row],
    ) -> None:
        self._cost, self._facts, self._count, self.rows = cost, facts, count, list(rows)
        self._names = list(sizes)
        self._columns = {name: k for k, name in enumerate(sizes)}
        self._sizes = np.array(list(sizes.values()))
        self._scaled: WeakKeyDictionary[Row, Any] = WeakKeyDictionary()
        columns, entries, _, self._unit = self._numbers(Row(cost, None))
        self._prices = np.append(np.bincount(columns, entries, len(sizes)), _PENALTY)
        self._ends: dict[Any, tuple[Any, float, float]] = {}
        self._x, self._duals = np.zeros(len(sizes)), dict[Row, float]()
        self.value = -math.inf

    def child(self) -> Floating:
        twin = copy.copy(self)
        twin.rows = list(self.rows)
        return twin

    def drop(self, slots: set[Hashable]) -> None:
        self.rows = [row for row in self.rows if row.slot not in slots or self._duals.get(row)]

    def _numbers(self, row: Row) -> tuple[Array, Array, float, float]:
        """The row's columns, entries and constant, in units of the last number."""
        if row not in self._scaled:
            names = [name for name in row.form if name != ONE]
            columns = np.array([self._columns[name] for name in names], dtype=np.int32)
            entries = np.array([float(row.form[name]) for name in names]) * self._sizes[columns]
            unit = float(np.abs(entries).max(initial=0.0)) or 1.0
            self._scaled[row] = columns, entries / unit, float(row.form.get(ONE, 0)) / unit, unit
        return self._scaled[row]

    def _box(self) -> tuple[Array, Array]:
        ends = []
        for name in self._names[: self._count]:
            span: Any = self._facts.ranges[name]
            if (known := self._ends.get(name)) is None or known[0] is not span:
                known = self._ends[name] = span, float(span[0]), float(span[1])
            ends.append(known[1:])
        box = np.vstack([ends / self._sizes[: self._count, None], [[-2.0, 2.0]]])
        box = box[np.minimum(np.arange(len(self._names)), self._count)]
        return np.append(box[:, 0], 0.0), np.append(box[:, 1], np.inf)

    def solve(self, enough: Fraction | None = None) -> bool:
        """Whether HiGHS has succeeded. Every cell has an optimum."""
        numbers = [self._numbers(row) for row in self.rows]
        columns, entries, constants, units = zip(*numbers, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        shape = len(numbers), len(self._names)
        A = sparse.csr_array((np.concatenate(entries), np.concatenate(columns), starts), shape)
        A = sparse.hstack([A, np.ones((len(numbers), 1))], format="csr")
        try:
            lp = LinearProgram(A, -np.array(constants), np.full(len(numbers), np.inf), *self._box())
            lp.set_cost(self._prices)
            if lp.solve() is not Outcome.OPTIMAL:
                return False
        except AccuracyError:
            return False
        self._x, self.is_empty = lp.x[:-1] * self._sizes, bool(lp.x[-1] > VISIBLE)
        duals = (lp.duals * self._unit / units).tolist()
        self._duals = {row: m for row, m in zip(self.rows, duals, strict=True) if m > 0}
        self.value = lp.value * self._unit + float(self._cost.get(ONE, 0))
        return True

    def values(self) -> dict[Any, Any]:
        return dict(zip(self._names, self._x.tolist(), strict=True)) | {ONE: 1.0}

    def multipliers(self) -> list[tuple[int, Fraction]]:
        found = {row: Fraction(m) for row, m in self._duals.items() if row.label is not None}
        left = {name: self._cost.get(name, Fraction(0)) for name in self._names[self._count :]}
        led: dict[Any, list[Row]] = {}

        def subtract(row: Row, m: Fraction) -> None:
            for name in left.keys() & row.form.keys():
                left[name] -= m * row.form[name]

        for row in self.rows:
            if row.label is not None and len(columns := self._numbers(row)[0]):
                led.setdefault(self._names[columns.max()], []).append(row)
                if row in found:
                    subtract(row, found[row])
        for name in reversed(left):
            if left[name] and (name, 2) not in left:  # A square takes any slope.
                rows = sorted(led.get(name, []), key=lambda row: -self._duals.get(row, 0.0))
                for row in rows:
                    change = max(left[name] / row.form[name], -found.get(row, Fraction(0)))
                    found[row] = found.get(row, Fraction(0)) + change
                    subtract(row, change)
        return sorted((row.label, m) for row, m in found.items() if m and row.label is not None)


def pulled_inside(program: Program, x: Form) -> Iterator[Form]:
    """Points ever farther from x on a way into the interior, if a large program has one.

    The exact simplex method finds such a point too, but takes long where many rows meet.
    """
    names, plain = program.variables, {ONE, *program.variables}
    if len(names) < MANY_VARIABLES or any(form.keys() - plain for form in program.constraints):
        return
    point = np.array([float(x[name]) for name in names])
    sizes = np.where(point == 0, np.abs(point).max() or 1.0, np.abs(point))
    columns, close, values = {name: k for k, name in enumerate(names)}, [], x | {ONE: Fraction(1)}
    for form in program.constraints:
        own = {columns[name]: float(c) for name, c in form.items() if name != ONE}
        terms = np.array(list(own.values())) * sizes[list(own)]
        if at(form, values) < PROOF_ROUNDING * np.abs(terms).sum():
            close.append((list(own), terms / np.abs(terms).sum()))
    A = sparse.lil_array((len(close), len(names)))
    for k, (own_columns, terms) in enumerate(close):
        A[[k], own_columns] = terms
    ones, free = np.ones(len(close)), np.full(len(names), np.inf)
    with suppress(AccuracyError):
        lp = LinearProgram(A.tocsr(), ones, ones * np.inf, -free, free)
        for k in range(5) if lp.solve() is Outcome.OPTIMAL else ():
            steps = (lp.x * sizes * EPS * 8**k).tolist()
            yield {name: x[name] + Fraction(step) for name, step in zip(names, steps, strict=True)}
