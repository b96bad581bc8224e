"""How far out a formula can still be small, from its growth along all directions at once.

Far out, x = anchor + r^pace d with d on a cube's surface. For d in one cell of that surface and
every r from some radius on, each part of the formula is enclosed by a sum of powers of r with
interval coefficients.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..numerics import intervals
from ..numerics.intervals import INF, Interval
from ..numerics.operations import ABS, APPLIED, EXP, LOG, MAX, NORM, POWER, PRODUCT, QUOTIENT, XLOGX
from .graph import Atom, Linear, ordered, variables_of
from .ranges import Ranges, applied_range, applied_slopes
from .shapes import SumLargest

Series = dict[float, Interval]
"""The coefficient of each power of r."""

_WORK = 150_000
"""The most terms that are evaluated in all."""
_CELLS = 60
"""The most cells for each face and radius."""
_MOST_PACED = 20
_DOUBTFUL = 4.0**4
_STEEPEST = 24.0
"""The power of r by which an exponential is bounded from below."""


def sublevel_box(
    u: Linear, level: float, lower: Array, upper: Array, effort: float = 1.0
) -> tuple[Array, Array]:
    """A part of the box outside which u exceeds the level. It is the box if none is found within
    that share of the usual work."""
    free = [i for i in variables_of([u]) if upper[i] - lower[i] == INF]
    anchor = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
    whole = {i: (-1.0 * (lower[i] == -INF), 1.0 * (upper[i] == INF)) for i in free}
    faces = [whole | {i: (end, end)} for i in free for end in whole[i] if end]
    degrees = _degrees(u, free)
    # Each variable first moves at the same pace, and then so that their own powers grow alike.
    paces = [dict.fromkeys(free, 1.0)]
    if len(set(degrees.values())) > 1:
        paces.append({i: max(degrees.values()) / degree for i, degree in degrees.items()})
    for pace in paces:
        far, radii = _Far(u, anchor, lower, upper, pace), 4.0 ** np.arange(25 if free else 0)
        far.left = int(effort * far.left)
        for radius in radii:
            if radius == _DOUBTFUL:  # Before many more radii are tried, the last must do.
                far.radius = float(radii[-1])
                if not all(far.exceeds(face, level) for face in faces):
                    break
            far.radius = float(radius)
            if all(far.exceeds(face, level) for face in faces):
                lower, upper, reach = (
                    lower.copy(),
                    upper.copy(),
                    radius ** np.array([*pace.values()]),
                )
                lower[free] = np.maximum(lower[free], anchor[free] - reach)
                upper[free] = np.minimum(upper[free], anchor[free] + reach)
                return lower, upper
    return lower, upper


def _degrees(u: Linear, free: list[int]) -> dict[int, float]:
    """About the power at which u grows with each variable alone, as a whole number from 1 to 12."""
    known: dict[Atom, dict[int, float]] = {}

    def merged(parts: list[dict[int, float]], join: Any = max) -> dict[int, float]:
        return {i: join([part.get(i, 0.0) for part in parts]) for own in parts for i in own}

    def of(v: Linear) -> dict[int, float]:
        return merged([dict.fromkeys(v.slope, 1.0), *(known[atom] for atom in v.atoms)])

    for atom in ordered([u]) if len(free) <= _MOST_PACED else ():
        own = merged([of(v) for v in atom.args], sum if atom.kind == PRODUCT else max)
        known[atom] = {
            i: d * (max(atom.p, 0.0) if atom.kind == POWER else 1) for i, d in own.items()
        }
    found = of(u) if known else {}
    return {i: float(np.clip(round(found.get(i, 1.0)), 1, 12)) for i in free}


class _Far:
    def __init__(
        self, root: Linear, anchor: Array, lower: Array, upper: Array, pace: dict[int, float]
    ) -> None:
        self.pace = pace
        self.root, self.atoms, self.radius = root, ordered([root]), 1.0
        self.anchor, self.ranges = anchor.tolist(), Ranges(lower, upper)
        rows = [root, *(u for atom in self.atoms for u in atom.args)]
        self.left = _WORK // sum(1 + len(u.slope) + len(u.atoms) for u in rows)

    def exceeds(self, face: dict[int, Interval], level: float) -> bool:
        """Whether the root is proven to exceed the level beyond the radius, over a whole face."""
        cells = [face]
        for _ in range(_CELLS):
            cell = cells.pop()
            if self._least(cell) <= level:
                middle = {i: ((a + b) / 2, (a + b) / 2) for i, (a, b) in cell.items()}
                if self._least(middle) <= level:
                    return False
                i = max(cell, key=lambda i: cell[i][1] - cell[i][0])
                cells += [
                    cell | {i: (cell[i][0], middle[i][0])},
                    cell | {i: (middle[i][0], cell[i][1])},
                ]
            if not cells:
                return True
        return False

    def _least(self, cell: dict[int, Interval]) -> float:
        _budget.current().check_time()
        self.left -= 1
        if self.left < 0:
            return -INF
        known: dict[Atom, Series] = {}

        def series(u: Linear) -> Series:
            total = {0.0: (u.const, u.const)}
            for i, c in u.slope.items():
                start = self.anchor[i]
                own = (
                    {self.pace[i]: cell[i], 0.0: (start, start)}
                    if i in cell
                    else {0.0: self.ranges.variable(i)}
                )
                _add(total, own, (c, c))
            for atom, c in u.atoms.items():
                _add(total, known[atom], (c, c))
            return total

        for atom in self.atoms:
            known[atom] = self._atom(atom, [series(u) for u in atom.args])
        # Horner's scheme: a leading coefficient that is not negative is least at the radius.
        least, above = 0.0, 0.0
        for degree, (low, _) in sorted(series(self.root).items(), reverse=True):
            if least < 0:
                return -INF
            least, above = (
                intervals.proper(low + (least and least * self._power(above - degree)), 0)[0],
                degree,
            )
        return least

    def _power(self, degree: float) -> float:
        return math.exp(min(degree * math.log(self.radius), 700.0))

    def _leading(self, series: Series, degree: float) -> Interval:
        """The range of series / r^degree, for a degree that none of its terms exceeds."""
        total = (0.0, 0.0)
        for own, span in series.items():
            share = (1.0, 1.0) if own == degree else (0.0, self._power(own - degree))
            total = intervals.add(total, intervals.times(span, share))
        return total

    def _atom(self, atom: Atom, args: list[Series]) -> Series:
        kind, degree = atom.kind, max(max(series) for series in args)
        span = self.ranges.of(atom.args[-1])
        if kind == APPLIED:
            return self._applied(atom, args)
        if kind in (ABS, MAX, NORM):
            return {degree: intervals.image(kind, atom.p, [self._leading(s, degree) for s in args])}
        if kind == XLOGX and self._leading(args[0], degree)[0] > 0:
            return self._product(args[0], self._curve(LOG, 0.0, args[0], span))
        if kind == QUOTIENT:
            return self._product(args[0], self._curve(POWER, -1.0, args[1], span))
        return self._product(*args) if kind == PRODUCT else self._curve(kind, atom.p, args[0], span)

    def _applied(self, atom: Atom, args: list[Series]) -> Series:
        """A function leaves its value at zero no faster than its slopes allow."""
        function, degree = atom.function, max(max(series) for series in args)
        if not function.is_finite:
            return {0.0: intervals.ALL}
        height, slopes = (
            float(function.values(np.zeros((1, function.n)))[0]),
            applied_slopes(function),
        )
        if isinstance(function, SumLargest):
            return {degree: applied_range(function, [self._leading(s, degree) for s in args])}
        total = {0.0: (height, height)}
        for series, slope in zip(args, slopes, strict=True):
            _add(total, series, slope)
        return total

    def _product(self, a: Series, b: Series) -> Series:
        total: Series = {}
        for degree, span in a.items():
            _add(total, {degree + own: other for own, other in b.items()}, span)
        return total if len(total) < 10 else {max(total): self._leading(total, max(total))}

    def _curve(self, kind: int, p: float, series: Series, span: Interval) -> Series:
        degree = max(series)
        lead = self._leading(series, degree)
        values = intervals.times(lead, (self._power(degree), INF)) if degree else lead
        values = intervals.meet(values, span)
        if kind == POWER and p > 0:
            return {degree * p: intervals.power(lead, p)}
        if kind == LOG and degree:  # 0 <= log(r) < sqrt(r)
            low, high = intervals.image(LOG, 0.0, [values])[0], intervals.image(LOG, 0.0, [lead])[1]
            return {0.5: (0.0, degree), 0.0: (low, max(low, high))}
        if kind == EXP and degree and 0 < lead[0] < INF:
            # exp(t) / t^k is least at t = k, and rises from there.
            k = _STEEPEST / degree
            t = min(max(k, lead[0] * self._power(degree)), 1e6)
            return {_STEEPEST: (math.exp(min(t + k * math.log(lead[0] / t), 600.0)), INF)}
        return {0.0: intervals.image(kind, p, [values])}


def _add(total: Series, series: Series, factor: Interval) -> None:
    for degree, span in series.items():
        total[degree] = intervals.add(total.get(degree, (0.0, 0.0)), intervals.times(span, factor))
