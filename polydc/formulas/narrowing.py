"""Bounds on the variables that constraints imply, by passing intervals down their graphs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..numerics import EPS
from . import intervals, quadratics
from .graph import ABS, EXP, LOG, MAX, NORM, POWER, PRODUCT, QUOTIENT, Atom, Linear, ordered
from .intervals import ALL, INF, Interval
from .ranges import Ranges

_ROUNDS = 6


def _forms(u: Linear, lower: Array, upper: Array) -> list[Linear]:
    """u, and u with completed squares if it has any."""
    if u.slope or quadratics.needs_split(u):
        whole = quadratics.split(u, lower, upper, complete=True)
        if whole.atoms.keys() != u.atoms.keys():
            return [u, whole]
    return [u]


class Narrowing:
    """Shrinks `box` to what holds every point at which all the constraints are at most zero.

    `slabs` gathers the linear inequalities that they imply for several variables at once.
    """

    def __init__(self, constraints: Sequence[Linear], ranges: Ranges) -> None:
        self.box = ranges.lower.copy(), ranges.upper.copy()
        self.roots = [v for u in constraints for v in _forms(u, *self.box)]
        self.ranges = ranges
        self.slabs: list[Linear] = []
        self.wanted: dict[Atom, Interval] = {}

    def run(self) -> bool:
        """Narrow the box while that pays. Returns whether a point may be left."""
        graphs, (lower, upper) = [ordered([root])[::-1] for root in self.roots], self.box
        for _ in range(_ROUNDS):
            widths, open_ends, self.slabs = upper - lower, np.isinf(self.box).sum(), []
            if not all(map(self._descend, self.roots, graphs)):
                return False
            if not (upper - lower < 0.9 * widths).any() and np.isinf(self.box).sum() == open_ends:
                break
        return True

    def _descend(self, root: Linear, atoms: list[Atom]) -> bool:
        self.ranges, self.wanted = Ranges(*self.box, self.ranges.extent), {}
        if not self._require(root, (-INF, 0.0)):
            return False
        for atom in atoms:
            if atom in self.wanted:
                spans = [self.ranges.of(u) for u in atom.args]
                for u, span in zip(
                    atom.args, _preimage(atom, self.wanted[atom], spans), strict=True
                ):
                    if not self._require(u, span):
                        return False
        return True

    def _require(self, u: Linear, target: Interval) -> bool:
        """Narrow each term to what the others leave for it."""
        if target == ALL or target[0] == INF or target[1] == -INF:
            return target == ALL
        ranges = self.ranges
        if len(u.slope) > 1 and not u.atoms:
            ends = zip((-1.0, 1.0), target, strict=True)
            self.slabs += [(u - end) * sign for sign, end in ends if abs(end) < INF]
        terms: list[tuple[int | Atom, float]] = [*u.slope.items(), *u.atoms.items()]
        own = [
            self.wanted.get(key) or ranges.atom(key)
            if isinstance(key, Atom)
            else ranges.variable(key)
            for key, _ in terms
        ]
        spans = [intervals.scale(span, c) for span, (_, c) in zip(own, terms, strict=True)]
        least = _others([span[0] for span in spans] + [u.const, -target[1]])
        most = _others([-span[1] for span in spans] + [-u.const, target[0]])
        for (key, c), span, low, high in zip(terms, own, least, most, strict=False):
            low, high = intervals.scale((high, -low), 1 / c)
            low, high = max(low, span[0]), min(high, span[1])
            if low > high or low == INF or high == -INF:
                return False
            if not isinstance(key, Atom):
                ranges.lower[key], ranges.upper[key] = low, high
            elif (low, high) != span:
                self.wanted[key] = low, high
        return True


def _others(ends: list[float]) -> list[float]:
    """For each lower end, the sum of the others, rounded down generously."""
    known = [end for end in ends if abs(end) < INF]
    whole, unknown = sum(known) - 1e3 * EPS * sum(map(abs, known)), len(ends) - len(known)
    if not unknown:
        return [whole - end if whole == whole else -INF for end in ends]
    return [
        whole if unknown == 1 and whole == whole and not abs(end) < INF else -INF for end in ends
    ]


def _preimage(atom: Atom, target: Interval, spans: list[Interval]) -> list[Interval]:
    """Where each argument must lie for the atom to lie in the target."""
    kind, p, (low, high) = atom.kind, atom.p, target
    if kind == MAX:
        return [(-INF, high)] * len(spans)
    if kind == NORM:
        return [(-high, high)] * len(spans)
    if kind == ABS:
        return [_signed(target, spans[0])]
    if kind == POWER and p % 2 == 0:
        return [_signed(intervals.power(target, 1 / p), spans[0])]
    if kind == POWER and (p % 1 or spans[0][0] >= 0):
        return [intervals.power((max(low, 0.0), max(high, 0.0)), 1 / p)]
    if kind == POWER and p > 0:
        low, high = (math.copysign(abs(end) ** (1 / p), end) for end in target)
        return [(low, high)]
    if kind in (EXP, LOG):
        return [intervals.image(EXP + LOG - kind, 0.0, [target])]
    if kind == PRODUCT:
        return [_divided(target, span) for span in spans[::-1]]
    if kind == QUOTIENT:
        return [intervals.times(target, spans[1]), _divided(spans[0], target)]
    return [ALL] * len(spans)


def _divided(a: Interval, b: Interval) -> Interval:
    """Where u lies if uv is in a and v in b."""
    if a[0] <= 0 <= a[1] and b[0] <= 0 <= b[1]:
        return ALL
    return intervals.times(a, intervals.power(b, -1.0))


def _signed(sizes: Interval, span: Interval) -> Interval:
    """The hull of the numbers in the span whose absolute values lie in `sizes`."""
    least = sizes[0] * (1 - 1e-12)
    return least if span[0] > -least else -sizes[1], -least if span[1] < least else sizes[1]
