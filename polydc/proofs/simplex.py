"""The dual simplex method in integers, for free variables and rows that must be at least zero.

The basis is kept as its edges: one direction for each variable, along which a single row of the
basis rises and the others stay. They are sparse, and each is divided by its own common factor.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple

from .. import _budget
from ..checker.forms import ONE, whole

Vector = dict[Any, int]
_FAR = 1 << 320
"""An edge that no row holds yet starts this far out. Nothing is concluded from that number."""
_STALLS = 64
"""After so many pivots without gain, Bland's rule takes over."""


class Row:
    """A form that is at least zero. `label` is the number of the fact that says so, if any.

    A row with a `slot` may be dropped once it is slack and a later one has the same slot.
    """

    def __init__(self, form: Mapping[Any, Fraction], label: int | None, slot: Hashable = None):
        self.form, self.label, self.slot = form, label, slot
        self.entries, self.divisor = whole(form)
        self.norm = max((abs(c) for key, c in self.entries.items() if key != ONE), default=1) or 1

    def at(self, point: Vector) -> int:
        return sum(map(mul, self.entries.values(), map(point.__getitem__, self.entries)))

    def along(self, edge: Vector) -> int:
        few, many = (edge, self.entries) if len(edge) < len(self.entries) else (self.entries, edge)
        return sum([c * many[key] for key, c in few.items() if key in many])


class _Edge(NamedTuple):
    direction: Vector
    cost: int
    row: Row | None


class Simplex:
    """Minimises a form. Variables that nothing moves stay at `start`, which names them all."""

    def __init__(
        self, cost: Mapping[Any, Fraction], start: Mapping[Any, Fraction], rows: Iterable[Row]
    ) -> None:
        self._cost, self.rows = Row(cost, None), list(rows)
        self._point: Vector = whole({**start, ONE: Fraction(1)})[0]
        self._edges, self._farkas = [], list[tuple[Row, Fraction]]()
        for name in start:
            if name != ONE:
                c = self._cost.entries.get(name, 0)
                sign = -1 if c < 0 else 1
                self._edges.append(_Edge({name: sign}, abs(c), None))
                self._point[name] -= sign * _FAR * self._point[ONE] * bool(c)

    def child(self) -> Simplex:
        twin = copy.copy(self)
        twin.rows, twin._edges = list(self.rows), list(self._edges)
        return twin

    def drop(self, slots: set[Hashable]) -> None:
        """Forget the rows of these slots that are not in the basis."""
        held = {edge.row for edge in self._edges}
        self.rows = [row for row in self.rows if row.slot not in slots or row in held]

    @property
    def is_unbounded(self) -> bool:
        return any(edge.cost for edge in self._edges if edge.row is None)

    @property
    def value(self) -> Fraction:
        return Fraction(self._cost.at(self._point), self._cost.divisor * self._point[ONE])

    def values(self) -> dict[Any, Any]:
        return {name: Fraction(c, self._point[ONE]) for name, c in self._point.items()}

    def ray(self) -> dict[Any, Fraction]:
        """How the point moves if it starts still farther out."""
        ray = dict.fromkeys(self._point, Fraction(0))
        for direction, _, row in self._edges:
            own = next(iter(direction))  # An edge without a row is the only one to move this.
            if row is None and self._cost.entries.get(own):
                for name, c in direction.items():
                    ray[name] -= Fraction(c, abs(direction[own]))
        return ray

    def multipliers(self) -> list[tuple[int, Fraction]]:
        """Those of the facts: for the bound, or for the contradiction if there is no point."""
        pairs = self._farkas or [
            (row, Fraction(cost * row.divisor, row.along(direction) * self._cost.divisor))
            for direction, cost, row in self._edges
            if row is not None and cost
        ]
        return sorted((row.label, m) for row, m in pairs if row.label is not None)

    def responses(self) -> Iterator[tuple[Row, dict[Any, Fraction]]]:
        """For each row of the basis, the move that raises it by one and keeps the others."""
        for direction, _, row in self._edges:
            if row is not None:
                rate = Fraction(row.divisor, row.along(direction))
                yield row, {name: rate * c for name, c in direction.items()}

    def solve(self, enough: Fraction | None = None) -> bool:
        """Whether the rows can be met. It may stop early, once the value is `enough`."""
        budget, stalls = _budget.current(), 0
        while enough is None or self.value < enough or self.is_unbounded:
            budget.check_time()
            point = self._point
            broken = [(slack, row) for row in self.rows if (slack := row.at(point)) < 0]
            if not broken:
                break
            if stalls < _STALLS:
                broken = [max(broken, key=lambda pair: math.log(-pair[0]) - math.log(pair[1].norm))]
            gain = self._pivot(*broken[0], stalls >= _STALLS)
            if gain is None:
                return False
            stalls = 0 if gain else stalls + 1
        return True

    def _pivot(self, slack: int, row: Row, in_order: bool) -> int | None:
        """Bring a broken row into the basis. The result is zero if the value has not risen."""
        edges, rates = self._edges, [row.along(edge.direction) for edge in self._edges]
        order = {own: k for k, own in enumerate(self.rows)} if in_order else {}
        best, cost, rate, rank = None, 0, 0, 0
        for k, own in enumerate(rates):
            if not own:
                continue
            edge = edges[k]
            if own < 0 and (edge.row is not None or edge.cost):
                continue
            place = -1 if edge.row is None else order.get(edge.row, 0)
            if best is None or (edge.cost * rate, place) < (cost * abs(own), rank):
                best, cost, rate, rank = k, edge.cost, abs(own), place
        if best is None:
            self._farkas = [(row, Fraction(row.divisor))] + [
                (held, Fraction(-own * held.divisor, held.along(direction)))
                for own, (direction, _, held) in zip(rates, edges, strict=True)
                if own and held is not None
            ]
            return None
        leaving = edges[best].direction
        if rates[best] < 0:
            leaving = {name: -c for name, c in leaving.items()}
        for k, own in enumerate(rates):
            if own and k != best:
                direction, common = _sum(rate, edges[k].direction, -own, leaving)
                direction = {name: c // common for name, c in direction.items() if c}
                price = (rate * edges[k].cost - own * cost) // common
                edges[k] = _Edge(direction, price, edges[k].row)
        edges[best] = _Edge(leaving, cost, row)
        point, common = _sum(rate, self._point, -slack, leaving)
        self._point = point if common == 1 else {name: c // common for name, c in point.items()}
        return cost


def _sum(a: int, first: Vector, b: int, second: Vector) -> tuple[Vector, int]:
    """a * first + b * second, and the common factor of its entries."""
    total = {name: a * c for name, c in first.items()}
    for name, c in second.items():
        total[name] = total.get(name, 0) + b * c
    return total, math.gcd(*total.values())


def solved(
    cost: Mapping[Any, Fraction],
    forms: Iterable[Mapping[Any, Fraction]],
    start: Mapping[Any, Fraction] | None = None,
) -> tuple[Simplex, bool]:
    """A program whose facts are numbered as they come, and whether it has a point."""
    rows = [Row(form, k) for k, form in enumerate(forms)]
    names = [name for form in [cost, *(row.form for row in rows)] for name in form]
    lp = Simplex(cost, dict.fromkeys(names, Fraction(0)) | dict(start or {}), rows)
    return lp, lp.solve()
