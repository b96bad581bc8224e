"""Where a relaxation lets a maximum stand too high, and what mends it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Claim, Facts, Form, combined

Values = Mapping[Any, Any]


def _at(form: Mapping[str, Any], values: Values) -> Any:
    return sum([c * values[name] for name, c in form.items()])


def culprit(
    objective: Mapping[str, Any], maxima: Mapping[str, list[Any]], values: Values
) -> tuple[Any, str | None]:
    """How far the relaxed objective is below the true one, and the maximum that is most to blame.

    That one stands above all of its pieces. The numbers may be fractions or floats.
    """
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


def roof(pieces: list[Form], facts: Facts) -> tuple[Form, bool] | None:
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
