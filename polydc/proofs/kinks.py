"""Where a relaxation lets a maximum stand too high, and what mends it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Claim, Facts, Form, combined, negated
from ..checker.program import above
from .ledger import Ledger, Relaxation
from .notation import power_of_two

Values = Mapping[Any, Any]
_FEW_AXES, _FEW_PIECES = 4, 8
_HALVINGS = 12
"""The most times that the box is halved along each axis, before the pieces are told apart."""


class Kinks:
    """The maxima of a program. `flat` names the subtracted ones of a few affine pieces, which get
    roofs if they are many."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, program = ledger, ledger.best.program
        self._objective, plain = program.objective, {ONE, *program.variables}
        self.maxima = {name: pieces for name, pieces in program.maxima.items() if len(pieces) > 1}
        self._rough = {name: list(map(_rough, pieces)) for name, pieces in self.maxima.items()}
        self.flat = [
            name
            for name, pieces in self.maxima.items()
            if self._objective.get(name, 0) < 0
            and len(pieces) <= _FEW_PIECES
            and all(piece.keys() <= plain for piece in pieces)
        ]
        self.flat *= len(self.flat) > 2
        held = {name for form in program.constraints for name in form}
        for name in self._axes(self.flat):
            for sign in (1, -1) if name in held or held & self.maxima.keys() else ():
                ledger.limit(name, sign)

    def _axes(self, names: list[str]) -> list[str]:
        keys = (key for name in names for piece in self.maxima[name] for key in piece)
        return [key for key in dict.fromkeys(keys) if key != ONE]

    def add_roofs(self, lp: Relaxation, names: list[str]) -> list[str]:
        """A lemma for each maximum: whichever piece it is, it stays below its roof. Returns those
        that are not yet known to be one piece."""
        ledger, still_open = self._ledger, []
        lp.drop(set(names))
        for name in names:
            found = _roof(self.maxima[name], ledger.facts)
            if found is not None:
                ledger.steps.add(lemma=(form := negated(above(name, found[0]))))
                ledger.steps.add(pieces=name)
                for _ in self.maxima[name]:
                    ledger.steps.add(sum=[(len(ledger.facts.forms), Fraction(1))])
                ledger.assume(lp, form, None if found[1] else name)
            still_open += [name] * (found is None or not found[1])
        return still_open

    def culprit(self, values: Values, is_exact: bool) -> tuple[Any, str | None]:
        """How far the relaxed objective is below the true one, and the maximum most to blame."""
        if not self.maxima:
            return 0, None
        if is_exact:
            return _culprit(self._objective, self.maxima, values)
        return _culprit(_rough(self._objective), self._rough, values)

    def halving(self, names: list[str], done: int) -> tuple[str, Fraction] | None:
        """Where to halve the box, if that settles more of these maxima than their pieces would."""
        axes = self._axes(names)
        if len(axes) > _FEW_AXES or len(names) <= 2 * len(axes) or done >= _HALVINGS * len(axes):
            return None
        cuts = [(*cut, axis) for axis in axes if (cut := self._cut(names, axis))]
        return max(cuts)[:0:-1] if cuts else None

    def _cut(self, names: list[str], axis: str) -> tuple[float, Fraction] | None:
        """How much the maxima change along an axis, and its middle. An axis without end is cut at
        the best point, and then ever farther out."""
        (low, high), own = self._ledger.facts.range(axis), self._ledger.start[axis]
        rate = 0.0
        for name in names:
            slopes = [piece.get(axis, 0.0) for piece in self._rough[name]]
            rate -= float(self._objective[name]) * (max(slopes) - min(slopes))
        if low is not None and high is not None:
            step = power_of_two(high - low) / 32
            middle = round((low + high) / 2 / step) * step
            return (rate * float(high - low), middle) if high > low else None
        end, sign = (high, -1) if low is None else (low, 1)
        if end is None or not rate:
            return (math.inf, Fraction(float(own))) if rate else None
        stride = max(3 * abs(float(end - own)), (self._ledger.best.size or 1.0) / rate / 4)
        return rate * stride, Fraction(float(end) + sign * stride)


def _rough(form: Form) -> dict[str, float]:
    return {name: float(c) for name, c in form.items()}


def _at(form: Mapping[str, Any], values: Values) -> Any:
    return sum([c * values[name] for name, c in form.items()])


def _culprit(
    objective: Mapping[str, Any], maxima: Mapping[str, list[Any]], values: Values
) -> tuple[Any, str | None]:
    """The culprit stands above all of its pieces. The numbers may be fractions or floats."""
    true = dict(values)
    for name, pieces in maxima.items():
        true[name] = max([_at(piece, true) for piece in pieces])

    def errors(form: Mapping[str, Any], sign: int) -> list[tuple[Any, str]]:
        own = [name for name in form if name in maxima]
        return [(sign * form[name] * (true[name] - values[name]), name) for name in own]

    total = sum(error for error, _ in errors(objective, 1))
    form, sign = objective, 1
    while (worst := max(errors(form, sign), default=(0, "")))[0] > 0:
        name = worst[1]
        sign, seen = (1, true) if values[name] < true[name] else (-1, values)
        form = max(maxima[name], key=lambda piece: _at(piece, seen))
        if sign < 0 and values[name] - _at(form, values) > _at(form, values) - true[name]:
            return total, name
    return total, None


def _roof(pieces: list[Form], facts: Facts) -> tuple[Form, bool] | None:
    """An affine function above all pieces within the variables' ranges, and whether it is a piece.

    For two pieces it is the chord. There is none if a variable that matters has no limit at all.
    """

    def lead(first: Form, second: Form) -> Fraction | None:
        """The most by which the first exceeds the second."""
        least = facts.least(Claim(combined([(1, second), (-1, first)]), {}), [])
        return None if least is None else -least

    leads = [[lead(piece, other) for other in pieces if other is not piece] for piece in pieces]
    live, shares = [], []
    for piece, own in zip(pieces, leads, strict=True):
        if (share := min((c for c in own if c is not None), default=None)) is None or share > 0:
            live.append(piece)
            shares.append(share)
    if len(live) < 2:
        live, shares = live or pieces, [Fraction(1)] * len(live or pieces)
    weights = [1.0 if c is None else 0.0 if None in shares else float(c) for c in shares]
    parts = [Fraction(round(4096 * weight / (sum(weights) or 1.0)), 4096) for weight in weights]
    parts[0] += 1 - sum(parts)
    slope = combined(zip(parts, live, strict=True))
    for name in {name for piece in pieces for name in piece} - {ONE}:
        low, high = facts.range(name)
        if low is None or high is None:
            slope[name] = (min if low is None else max)(p.get(name, Fraction(0)) for p in pieces)
    slope = combined([(1, slope)])
    rises = [lead(piece, slope) for piece in pieces]
    if None in rises:
        return None
    form = combined([(1, slope), (max(c for c in rises if c is not None), {ONE: Fraction(1)})])
    return form, form in pieces
