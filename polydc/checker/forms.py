"""Linear forms, what is known of them in a cell, and the bounds that follow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from .reading import modest

ONE = "1"
"""The key of a form's constant."""
Form = dict[str, Fraction]
Range = tuple[Fraction | None, Fraction | None]
Whole = tuple[dict[str, int], int]
"""A form as integers, and the positive number that they are to be divided by."""


def denominator(values: Iterable[Fraction]) -> int:
    common = 1
    for own in {value.denominator for value in values}:
        common = modest(math.lcm(common, own))
    return common


def whole(form: Mapping[str, Fraction]) -> Whole:
    common = denominator(form.values())
    return {key: c.numerator * (common // c.denominator) for key, c in form.items()}, common


def combined(parts: Iterable[tuple[Fraction | int, Mapping[str, Fraction]]]) -> Form:
    total: Form = {}
    for factor, form in parts:
        for key, c in form.items():
            total[key] = modest(total.get(key, 0) + factor * c)
    return {key: c for key, c in total.items() if c}


def negated(form: Form) -> Form:
    return {key: -c for key, c in form.items()}


def added(values: Iterable[Fraction]) -> Fraction:
    total = Fraction(0)
    for value in values:
        total = modest(total + value)
    return total


def at(form: Form, values: Mapping[str, Fraction]) -> Fraction:
    return added(c * values[key] for key, c in form.items())


class Claim:
    """It says that a form, plus the weighted squares of some variables, is at least zero."""

    def __init__(self, form: Form, squares: Form) -> None:
        self.form, self.squares = whole(form), squares


class Facts:
    """Forms that are at least zero in a cell. Those of one variable also narrow its range."""

    def __init__(self, forms: Iterable[Form]) -> None:
        self.forms: list[Whole] = []
        self.ranges: dict[str, Range] = {ONE: (Fraction(1), Fraction(1))}
        self._earlier: list[tuple[int, str, Range]] = []
        for form in forms:
            self.add(form)

    def range(self, name: str) -> Range:
        return self.ranges.get(name, (None, None))

    def add(self, form: Form) -> None:
        names = [name for name, c in form.items() if c and name != ONE]
        if len(names) == 1:
            (name,) = names
            low, high = self.range(name)
            self._earlier.append((len(self.forms), name, (low, high)))
            end = -form.get(ONE, 0) / form[name]
            if form[name] > 0:
                self.ranges[name] = end if low is None else max(low, end), high
            else:
                self.ranges[name] = low, end if high is None else min(high, end)
        self.forms.append(whole(form))

    def keep(self, count: int) -> None:
        """Forget all but the first facts."""
        del self.forms[count:]
        while self._earlier and self._earlier[-1][0] >= count:
            _, name, self.ranges[name] = self._earlier.pop()

    def least(self, claim: Claim, multipliers: Iterable[tuple[int, Fraction]]) -> Fraction | None:
        """A lower bound on what the claim is about, or None if these multipliers give none.

        It subtracts multiples of facts, and minimises what is left over each variable's range.
        """
        parts = [(Fraction(1, claim.form[1]), claim.form[0])]
        parts += [(-m / self.forms[k][1], self.forms[k][0]) for k, m in multipliers]
        common = denominator(factor for factor, _ in parts)
        left: dict[str, int] = defaultdict(int)
        for factor, entries in parts:
            scale = factor.numerator * (common // factor.denominator)
            for name, c in entries.items():
                left[name] += scale * c
        lows = []
        for name, weight in claim.squares.items():
            lows.append(_parabola(weight, Fraction(left.pop(name, 0), common), *self.range(name)))
        sums: dict[int, int] = defaultdict(int)
        for name, c in left.items():
            if c:
                if (end := self.range(name)[c < 0]) is None:
                    return None
                sums[end.denominator] += c * end.numerator
        lows += [Fraction(total, own * common) for own, total in sums.items()]
        found = [low for low in lows if low is not None]
        return added(found) if len(found) == len(lows) else None


def _parabola(
    a: Fraction, b: Fraction, low: Fraction | None, high: Fraction | None
) -> Fraction | None:
    """The least of a y^2 + b y over a range, where a is not zero."""
    if a < 0:
        return None if low is None or high is None else min((a * y + b) * y for y in (low, high))
    y = -b / (2 * a)
    y = y if low is None else max(y, low)
    y = y if high is None else min(y, high)
    return (a * y + b) * y
