"""The squares of a relaxation. Each y^2 is a variable named (y, 2), which tangents or a chord tie
to y. A proof needs neither, since the checker minimises over y itself."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Form
from .ledger import Ledger, Relaxation
from .notation import NoProof, power_of_two
from .simplex import Row

TANGENTS = "tangents"
"""The slot of all tangents."""


class Parabolas:
    """`cost` and `rows` are what the squares add to the root's relaxation."""

    def __init__(self, ledger: Ledger, squares: Form) -> None:
        self._ledger, self._squares = ledger, squares
        self._reach: dict[str, Fraction] = {}
        self.cost: dict[Any, Fraction] = {}
        self.rows: list[Row] = []
        best = ledger.best
        for name, weight in squares.items():
            if weight < 0 and not (ledger.limit(name, 1) and ledger.limit(name, -1)):
                raise NoProof("in exact arithmetic the quadratic part is not convex")
        for name, weight in squares.items():
            y = ledger.start[name]
            if weight > 0:
                step = _grid(best.gap / weight / len(squares))
                self._reach[name] = reach = 8 * max(_grid(abs(best.value) / weight), step)
                near = round(y / step) * step
                self.rows += [_tangent(name, near + k) for k in (-step, step, -reach, reach)]
            elif -weight * max(map(abs, self._range(name))) ** 2 * len(squares) < best.gap / 4:
                continue
            else:
                self.rows.append(self._chord(name))
            self.cost[name, 2], ledger.start[name, 2] = weight, y * y

    @property
    def has_tangents(self) -> bool:
        return bool(self._reach)

    def _range(self, name: str) -> tuple[Fraction, Fraction]:
        low, high = self._ledger.facts.range(name)
        assert low is not None and high is not None
        return low, high

    def _chord(self, name: str) -> Row:
        low, high = self._range(name)
        return Row({(name, 2): Fraction(-1), name: low + high, ONE: -low * high}, None, (name, 2))

    def renew_chords(self, lp: Relaxation, fact: Form) -> None:
        for name in fact:
            if self.cost.get((name, 2), 0) < 0:
                lp.drop({(name, 2)})
                lp.rows.append(self._chord(name))

    def errors(self, values: dict[Any, Any], sign: int) -> dict[str, Any]:
        """How much too low the relaxation has each square whose weight has this sign."""
        own = [(key[0], weight) for key, weight in self.cost.items() if weight * sign > 0]
        return {name: weight * (values[name] ** 2 - values[name, 2]) for name, weight in own}

    def chord_errors(self, values: dict[Any, Any]) -> dict[str, Any]:
        """Those that a split can mend. The rest is HiGHS's, whose point may lie above a chord."""
        errors = self.errors(values, -1)
        for name, error in errors.items():
            (low, high), y = self._range(name), values[name]
            errors[name] = min(error, self._squares[name] * (y - low) * (y - high))
        return errors

    def tangent(self, name: str, y: Any, error: Any) -> Row:
        """One near y, with no more digits than it needs. Far out, it moves on in strides."""
        centre, reach = self._ledger.start[name], self._reach[name]
        step = _grid(min(Fraction(error) / self._squares[name], reach**2))
        if abs(y - centre) > 16 * reach:
            self._reach[name] = reach = 256 * reach
            y, step = centre + (reach if y > centre else -reach), reach / 16
        return _tangent(name, round(Fraction(y) / step) * step)

    def cut(self, name: str, y: Any) -> Fraction:
        """Where to split a range: near y, or at the best point, where the chords are then exact."""
        (low, high), own = self._range(name), self._ledger.start[name]
        if low < own < high and abs(y - own) < (high - low) / 64:
            return own
        step = power_of_two(high - low) / 32
        return round((2 * min(max(Fraction(y), low), high) + low + high) / 4 / step) * step


def _grid(square: Fraction) -> Fraction:
    """A power of two, of about a quarter of the square root."""
    bits = square.numerator.bit_length() - square.denominator.bit_length()
    return Fraction(2) ** (bits // 2 - 2)


def _tangent(name: str, y: Fraction) -> Row:
    return Row({(name, 2): Fraction(1), name: -2 * y, ONE: y * y}, None, TANGENTS)
