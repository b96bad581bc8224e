"""Rewriting a formula, for one box, in atoms whose curvature and slopes are known everywhere.

Products become differences of squares, kinks that the box does not reach vanish, equal atoms
become one, and each curve goes on along its tangents outside the range of its argument. The
result equals the formula on the box, and what is proven about it holds on all of R^n.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

from .._arrays import Array
from ..numerics import intervals
from ..numerics.functions import RANGE_NOISE, VERTICAL
from ..numerics.intervals import ALL, INF, Interval
from ..numerics.operations import (
    ABS,
    APPLIED,
    COS,
    EXP,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIN,
    XLOGX,
    at,
    needs_sign,
)
from . import perspectives, quadratics
from .graph import Atom, Linear, combine, constant, ordered, substituted, total
from .ranges import Ranges, applied_slopes

Ranged = tuple[Linear, Interval]

_LARGEST = 1e150
"""Past this, the squares and products of a curve's values overflow."""


class NoRule(Exception):
    """No rule decomposes `atom` on the box. `is_pole` says that a denominator can vanish."""

    def __init__(self, atom: Atom, is_pole: bool = False) -> None:
        self.atom, self.is_pole = atom, is_pole


class Lowering:
    """Lowers combinations one after another, sharing the atoms that they have in common."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self._done: dict[Atom, Linear] = {}
        self._table: dict[Hashable, Atom] = {}
        self._origin: Atom | None = None

    def of(self, u: Linear) -> Linear:
        if any(atom not in self._done for atom in u.atoms):
            for atom in ordered([u]):
                if atom not in self._done:
                    self._origin = atom
                    self._done[atom] = self._lowered(atom)
        u = substituted(u, self._done)
        if quadratics.needs_split(u):
            return quadratics.split(u, *self._box(u), self._square)
        return u

    def ranged(self, u: Linear, signs: Sequence[float] = ()) -> Ranged:
        return self.of(u), self.span(u, signs)

    def span(self, u: Linear, signs: Sequence[float] = ()) -> Interval:
        """The range of u. Extra work goes into showing that it has one of the `signs`."""
        low, high = self.ranges.of(u)
        if quadratics.needs_split(u):
            low, high = intervals.meet((low, high), self.ranges.of(self._completed(u)))
        for sign in signs:
            if low < 0 < high:
                found = intervals.scale((self.ranges.least(u * sign), INF), sign)
                low, high = intervals.meet((low, high), found)
        noise = RANGE_NOISE * abs(u.const)
        return 0.0 if -noise <= low < 0 else low, 0.0 if 0 < high <= noise else high

    def _completed(self, u: Linear) -> Linear:
        return quadratics.split(u, *self._box(u), complete=True)

    def _box(self, u: Linear) -> tuple[Array, Array]:
        """The box around which to expand u. Shifted forms hint that it lies far from zero."""
        ranges = self.ranges
        forms = [v for atom in u.atoms if atom.is_quadratic for v in atom.args if v.const]
        if ranges.extent is None or not forms:
            return ranges.lower, ranges.upper
        lower, upper = ranges.lower.copy(), ranges.upper.copy()
        for i in {i for v in forms for i in v.slope if upper[i] - lower[i] == INF}:
            lower[i], upper[i] = ranges.form({i: 1.0})
        return lower, upper

    def _lowered(self, atom: Atom) -> Linear:
        kind, p = atom.kind, atom.p
        if atom.is_square:
            return self._square(atom.args[0])
        if atom.is_quadratic:
            return atom.linear
        if (found := perspectives.recognised(atom, self.span)) is not None:
            return self.of(found)
        if kind == APPLIED:
            return self._applied(atom)
        if kind == POWER and p == 0.5 and (entries := self._under_root(atom.args[0])):
            return self._norm([(u, ALL) for u in entries], 2.0)
        args = [self.ranged(u) for u in atom.args[:-1]]
        args.append(self.ranged(atom.args[-1], needed_signs(atom)))
        if kind == ABS:
            return self._absolute(*args[0])
        if kind == MAX:
            return self._maximum(args)
        if kind == NORM:
            return self._norm(args, p)
        if kind == PRODUCT:
            return self._product(*args)
        if kind == QUOTIENT:
            inverse = self._power(*args[1], -1.0), intervals.power(args[1][1], -1.0)
            return self._product(args[0], inverse)
        return self._power(*args[0], p) if kind == POWER else self._curve(kind, p, *args[0])

    @staticmethod
    def _key(kind: int, args: Sequence[Linear], p: float, detail: Hashable = None) -> Hashable:
        keys = [u.key for u in args]
        return kind, p, detail, frozenset(keys) if kind == MAX else tuple(keys)

    def _shared(self, kind: int, args: Sequence[Linear], p: float, detail: Hashable = None) -> Atom:
        key = self._key(kind, args, p, detail)
        atom = self._table.get(key)
        if atom is None:
            atom = self._table[key] = Atom(kind, args, p)
            atom.origin = self._origin
        return atom

    def _square(self, u: Linear) -> Linear:
        return (
            constant(u.const * u.const) if u.is_constant else self._shared(POWER, [u], 2.0).linear
        )

    def _absolute(self, u: Linear, span: Interval) -> Linear:
        if span[0] >= 0 or span[1] <= 0:
            return u if span[0] >= 0 else -u
        if u.is_constant:
            return constant(abs(u.const))
        u, size = self._kink(u)
        atom = self._shared(ABS, [u], 0.0)
        atom.slopes = [(-1.0, 1.0)]
        return Linear({}, {atom: size}, 0.0)

    def _kink(self, u: Linear) -> tuple[Linear, float]:
        """A multiple of u that -u and 2u share, without rounding, and the size of u in it."""
        lead = u.slope[min(u.slope)] if u.slope else next(iter(u.atoms.values()))
        size = math.ldexp(1.0, min(max(math.frexp(lead)[1] - 1, -60), 60))
        return u * math.copysign(1 / size, lead), size

    def _maximum(self, args: Sequence[Ranged]) -> Linear:
        best = max(args, key=lambda arg: arg[1][0])
        kept = {arg[0].key: arg for arg in args if arg is best or arg[1][1] > best[1][0]}
        rows = [u for u, _ in kept.values()]
        return rows[0] if len(rows) == 1 else self._largest(rows)

    def _largest(self, rows: list[Linear]) -> Linear:
        if len(rows) == 2 and rows[0].const == -rows[1].const and (-rows[0]).key == rows[1].key:
            return self._absolute(rows[0], ALL)
        return self._shared(MAX, rows, 1.0).linear

    def _norm(self, args: Sequence[Ranged], p: float) -> Linear:
        if p == 1 or len(args) == 1:
            return total(self._absolute(*arg) for arg in args)
        if p == INF:
            sides = [(-u, intervals.scale(span, -1.0)) for u, span in args if span[0] < 0]
            return self._maximum([*(arg for arg in args if arg[1][1] > 0 or not arg[1][0]), *sides])
        rows, slopes = [], []
        for u, (low, high) in args:
            # Where an entry keeps its sign the norm is monotone in it (2009, Theorem 1).
            is_signed = bool(u.atoms) and (low >= 0 or high <= 0)
            if is_signed:
                u = self._shared(MAX, [u if low >= 0 else -u, constant(0.0)], 1.0).linear
            rows.append(u)
            slopes.append((0.0 if is_signed else -1.0, 1.0))
        atom = self._shared(NORM, rows, p, tuple(slopes))
        atom.slopes = slopes
        return atom.linear

    def _under_root(self, u: Linear) -> list[Linear]:
        """Entries whose squares add up to u, if u is a quadratic that is never negative."""
        if not u.atoms or not all(atom.is_quadratic for atom in u.atoms):
            return []
        whole = self._completed(u)
        noise = RANGE_NOISE * (abs(u.const) + sum(a.args[0].const ** 2 for a in whole.atoms))
        if whole.slope or whole.const < -noise or min(whole.atoms.values(), default=-1) < 0:
            return []
        rest = [constant(math.sqrt(whole.const))] if whole.const > noise else []
        return [atom.args[0] * math.sqrt(c) for atom, c in whole.atoms.items()] + rest

    def _applied(self, given: Atom) -> Linear:
        atom = self._shared(APPLIED, [self.of(u) for u in given.args], 0.0, given.function)
        atom.function, atom.label = given.function, given.label
        if atom.level > 1:
            atom.slopes = applied_slopes(atom.function)
        return atom.linear

    def _product(self, first: Ranged, second: Ranged) -> Linear:
        """Horst and Thoai's Proposition 2.1 (iv), around the middle of the factors' ranges."""
        (u, a), (v, b) = first, second
        if u.is_constant or v.is_constant:
            return v * u.const if u.is_constant else u * v.const
        if not u.atoms and not v.atoms:
            return Atom(PRODUCT, [u, v]).linear
        u0, v0 = _anchor(a), _anchor(b)
        parts = [(v0, u), (u0, v)]
        if a[0] == a[1] or b[0] == b[1]:
            return combine(parts, -u0 * v0)
        u, a, v, b = u - u0, (a[0] - u0, a[1] - u0), v - v0, (b[0] - v0, b[1] - v0)
        if intervals.is_bounded(a) and intervals.is_bounded(b):
            first_half, second_half = intervals.absolute(a)[1], intervals.absolute(b)[1]
            unit = math.sqrt(first_half) * math.sqrt(second_half)
            for sign in 1.0, -1.0:
                w = combine([(unit / first_half, u), (sign * unit / second_half, v)])
                parts.append((sign / 4, self._power(w, (-2 * unit, 2 * unit), 2.0)))
        else:  # For factors that are convex and bounded below, these squares need no other bound.
            sign = -1.0 if (a[1] == 0) != (b[1] == 0) else 1.0
            both = u + v * sign, intervals.add(a, intervals.scale(b, sign))
            for c, arg in (sign, both), (-sign, (u, a)), (-sign, (v, b)):
                parts.append((c / 2, self._power(*arg, 2.0)))
        return combine(parts, -u0 * v0)

    def _power(self, u: Linear, span: Interval, p: float) -> Linear:
        if p == 2 and not u.atoms:
            return self._square(u)
        low, high = span
        is_whole, is_odd = p % 1 == 0, p % 2 == 1
        if is_whole and low < 0 and high <= 0:
            return self._curve(POWER, p, -u, (-high, -low)) * (-1.0 if is_odd else 1.0)
        if is_whole and p < 0 and (low < 0 or not high):
            raise self._failure(is_pole=True)
        if is_odd and low < 0:
            return self._curve(POWER, p, u, (0.0, high)) - self._curve(POWER, p, -u, (0.0, -low))
        return self._curve(POWER, p, u, span)

    def _curve(self, kind: int, p: float, u: Linear, span: Interval) -> Linear:
        low, high = span
        is_root = kind == POWER and p < 1
        is_vertical = is_root or kind in (LOG, XLOGX)
        if is_vertical or (kind == POWER and p % 1):
            low, high = max(low, 0.0) + 0.0, max(high, 0.0) + 0.0
        if u.is_constant or low == high:
            value = at(kind, p, u.const if u.is_constant else low)[0]
            if not math.isfinite(value):
                raise self._failure(is_pole=True)
            return constant(value)
        ends = [end for end in (low, high) if 0 < abs(end) < INF and (kind == EXP or p > 0)]
        if any(abs(at(kind, p, end)[0]) > _LARGEST for end in ends):
            raise self._failure()
        # At a pole that only a row keeps the points from passing, rounding would turn the sign.
        is_pole = kind == POWER and p % 2 == 1 and p < 0 and not low
        if is_pole and Ranges(self.ranges.lower, self.ranges.upper).of(u)[0] < 0:
            raise self._failure(is_pole=True)
        atom = self._shared(kind, [u], p, (low, high))
        atom.clamp, atom.slopes = (low, high), [intervals.derivative(kind, p, (low, high))]
        if is_vertical and low < VERTICAL * min(high, 1.0):
            atom.floor = VERTICAL * min(high, 1.0)
        if kind in (SIN, COS):
            self._bend(atom, intervals.scale(intervals.image(kind, p, [span]), -1.0))
        elif kind != EXP and (kind == LOG or (is_root and p > 0)):
            atom.bend = -1
        return atom.linear

    def _failure(self, is_pole: bool = False) -> NoRule:
        assert self._origin is not None
        return NoRule(self._origin, is_pole)

    def _bend(self, wave: Atom, curvature: Interval) -> None:
        if curvature[0] >= -RANGE_NOISE or curvature[1] <= RANGE_NOISE:
            wave.bend = 1 if sum(curvature) > 0 else -1
        elif wave.partner is None:
            (u,), (low, high) = wave.args, wave.clamp
            middle = (low + high) / 2 if u.atoms and high - low < INF else min(max(0.0, low), high)
            (wave.partner,) = self._power(u - middle, (low - middle, high - middle), 2.0).atoms
            wave.bend, wave.curvature = 0, curvature


def needed_signs(atom: Atom) -> tuple[float, ...]:
    """The signs, one of which the atom's last argument must keep. None if it is free."""
    if needs_sign(atom.kind, atom.p):
        return (1.0,)
    return (1.0, -1.0) if atom.kind == QUOTIENT or (atom.kind == POWER and atom.p < 0) else ()


def _anchor(span: Interval) -> float:
    """The middle of a range, or its one finite end."""
    ends = [end for end in span if abs(end) < INF]
    return sum(ends) / len(ends) if ends else 0.0
