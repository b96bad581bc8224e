"""Blanquero and Carrizosa's formula (10): a smooth function plus enough of a square is convex.

The bound on the second derivatives comes from interval arithmetic and Gershgorin's circles.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ..numerics import intervals
from ..numerics.intervals import INF, Interval
from ..numerics.operations import COS, EXP, LOG, POWER, PRODUCT, QUOTIENT, SIN
from .graph import Atom, Linear, combine, ordered, variables_of
from .quadratics import square
from .ranges import Ranges, halves

_ZERO, _ONE = (0.0, 0.0), (1.0, 1.0)


class _Jet(NamedTuple):
    """Ranges of the first derivatives, and of the second ones (i, j) with i <= j."""

    first: dict[int, Interval]
    second: dict[tuple[int, int], Interval]


def is_smooth(atom: Atom) -> bool:
    return atom.kind >= POWER or atom.kind in (PRODUCT, QUOTIENT)


def bowl(u: Linear, lower: Array, upper: Array, splits: int = 0) -> Linear | None:
    """A sum of squares that makes a smooth u convex on a bounded box, or None if none is found.

    Each of the `splits` halves the cell on which the most is lacking.
    """
    atoms, widths = ordered([u]), upper - lower
    used = [i for i in variables_of([Linear({}, u.atoms, 0.0)]) if widths[i]]
    if not np.isfinite(widths[used]).all():
        return None
    sizes = dict(zip(used, widths[used].tolist(), strict=True))

    def cell(order: int, box: tuple[Array, Array]) -> tuple[float, int, Array, tuple[Array, Array]]:
        lack = _lack(_jet(u, atoms, Ranges(*box)).second, sizes)
        return -float(lack @ widths[used] ** 2), order, lack, box

    cells = [cell(0, (lower, upper))]
    for split in range(splits):
        if not cells[0][0]:
            break
        for side, half in enumerate(halves(*heapq.heappop(cells)[3], used, widths)):
            heapq.heappush(cells, cell(1 + 2 * split + side, half))
    factors = np.max([lack for _, _, lack, _ in cells], axis=0)
    if not np.isfinite(factors).all():
        return None
    squares = (square(Linear({i: 1.0}, {}, -float(lower[i] + upper[i]) / 2)) for i in used)
    return combine(zip(factors.tolist(), squares, strict=True))


def _lack(second: dict[tuple[int, int], Interval], widths: dict[int, float]) -> Array:
    """The factor of each variable's square that makes the scaled Hessian diagonally dominant."""
    lack = dict.fromkeys(widths, 0.0)
    for (i, j), (low, high) in second.items():
        if i == j and i in lack:
            lack[i] -= low
        elif i in lack and j in lack:
            lack[i] += max(-low, high) * widths[j] / widths[i]
            lack[j] += max(-low, high) * widths[i] / widths[j]
    return np.array([max(size, 0.0) / 2 if size == size else INF for size in lack.values()])


def _jet(root: Linear, atoms: list[Atom], ranges: Ranges) -> _Jet:
    known: dict[Atom, _Jet] = {}

    def of(u: Linear) -> _Jet:
        jet = _Jet({i: (c, c) for i, c in u.slope.items()}, {})
        for atom, c in u.atoms.items():
            _add(jet, known[atom], (c, c))
        return jet

    for atom in atoms:
        jets, spans = [of(u) for u in atom.args], [ranges.of(u) for u in atom.args]
        if atom.kind == QUOTIENT:
            jets[1], spans[1] = (
                _curve(POWER, -1.0, jets[1], spans[1]),
                intervals.power(spans[1], -1.0),
            )
        known[atom] = (
            _curve(atom.kind, atom.p, jets[0], spans[0])
            if len(jets) == 1
            else _product(jets, spans)
        )
    return of(root)


def _add(total: _Jet, jet: _Jet, factor: Interval) -> None:
    for i, span in jet.first.items():
        total.first[i] = intervals.add(total.first.get(i, _ZERO), intervals.times(span, factor))
    for pair, span in jet.second.items():
        _add_second(total, *pair, intervals.times(span, factor))


def _add_second(total: _Jet, i: int, j: int, span: Interval) -> None:
    pair = min(i, j), max(i, j)
    total.second[pair] = intervals.add(total.second.get(pair, _ZERO), span)


def _product(jets: list[_Jet], spans: list[Interval]) -> _Jet:
    total = _Jet({}, {})
    for jet, other in zip(jets, spans[::-1], strict=True):
        _add(total, jet, other)
    for i, a in jets[0].first.items():
        for j, b in jets[1].first.items():
            _add_second(total, i, j, intervals.scale(intervals.times(a, b), 1.0 + (i == j)))
    return total


def _curve(kind: int, p: float, jet: _Jet, span: Interval) -> _Jet:
    slope, bend = _derivatives(kind, p, span)
    total = _Jet({}, {})
    _add(total, jet, slope)
    for i, a in jet.first.items():
        for j, b in jet.first.items():
            if i <= j:
                both = intervals.power(a, 2.0) if i == j else intervals.times(a, b)
                _add_second(total, i, j, intervals.times(bend, both))
    return total


def _derivatives(kind: int, p: float, span: Interval) -> tuple[Interval, Interval]:
    """The ranges of a curve's first and second derivatives."""
    if kind in (SIN, COS, EXP):
        bend = intervals.scale(intervals.image(kind, p, [span]), 1.0 if kind == EXP else -1.0)
        return intervals.derivative(kind, p, span), bend
    if kind == POWER and p < 0 and span[0] <= 0 <= span[1]:
        return intervals.ALL, intervals.ALL
    if span[0] <= 0 and (kind != POWER or (p % 1 and (p < 2 or span[0] < 0))):
        return intervals.ALL, intervals.ALL
    if kind == POWER:
        bend = _ONE if p == 2 else intervals.power(span, p - 2)
        return intervals.scale(intervals.power(span, p - 1), p), intervals.scale(bend, p * (p - 1))
    bend = (
        intervals.scale(intervals.power(span, -2.0), -1.0)
        if kind == LOG
        else intervals.power(span, -1.0)
    )
    return intervals.derivative(kind, p, span), bend
