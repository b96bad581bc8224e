"""Exact numbers and steps, as a proof's file holds them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any, NamedTuple

from .. import _budget
from ..checker.reading import BYTES, DIGITS
from ..errors import InputError, LimitError

_LONG = 80
"""The most characters of a number that a person is still expected to read."""
_MEMORY_PER_CHARACTER, _MEMORY_PER_NUMBER = 12, 1000


class NoProof(Exception):
    """Why no proof can be written."""


class Finding(NamedTuple):
    """What exact arithmetic has found, for a minimisation."""

    status: str
    evidence: dict[str, Any]
    x: list[Fraction] | None = None
    value: Fraction | None = None
    bound: Fraction | None = None
    ray: list[Fraction] | None = None
    size: float = 0.0
    """Of the terms that add up to the value."""


class Refusal(InputError):
    """A problem is outside the classes that have proofs."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"no proof can be written, because {reason}; solve without asking for one")
        self.reason = reason


def make_room(numbers: int) -> None:
    """Raise `LimitError` unless there is time left, and memory for so many exact numbers."""
    _budget.current().check_time()
    _budget.current().check_memory(_MEMORY_PER_NUMBER * numbers)


def allowed_gap(tol: float, value: Fraction, size: float) -> Fraction:
    """Half of what `tol` allows. Near zero, a thousandth of the size stands in for the value."""
    return Fraction(tol * max(abs(float(value)), min(size or 1.0, 1.0) / 1000) / 2)


def text(number: Fraction) -> str:
    """A decimal where that is exact and not too long, and else a fraction."""
    top, bottom = number.numerator, number.denominator
    if max(top.bit_length(), bottom.bit_length()) > DIGITS * math.log2(10) - 1:
        raise NoProof(f"it needs a number of more than {DIGITS:,} digits")
    if bottom == 1:
        return str(top)
    scale, rest = divmod(10**_LONG, bottom)
    if rest or top.bit_length() > 4 * _LONG:
        return f"{top}/{bottom}"
    digits = str(abs(top) * scale).rjust(_LONG + 1, "0")
    return f"{'-' * (top < 0)}{digits[:-_LONG]}.{digits[-_LONG:].rstrip('0')}"


def power_of_two(size: Fraction) -> Fraction:
    """One that is within a factor of two of a positive number."""
    return Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length())


def rounded(number: Fraction, digits: int, up: bool) -> Fraction:
    context = Context(digits, ROUND_CEILING if up else ROUND_FLOOR)
    return Fraction(context.divide(number.numerator, number.denominator))


def shortened(number: Fraction, up: bool) -> Fraction:
    """The number itself if it is easy to read, and else a decimal just beside it."""
    is_short = max(abs(number.numerator), number.denominator) < 10**12
    return number if is_short else rounded(number, 25, up)


def written(data: Any) -> Any:
    """The data with each fraction as text. Whole numbers stay, since they are indices."""
    if isinstance(data, Fraction):
        return text(data)
    if isinstance(data, dict):
        return {key: written(item) for key, item in data.items()}
    if isinstance(data, list | tuple) and not isinstance(data, Steps):
        return [written(item) for item in data]
    return data


class Steps(list[Any]):
    """A proof's steps, which keep to the run's limits as they are added and as they are read."""

    _characters = 0

    def add(self, **step: Any) -> None:
        self.append(written(step))
        self._characters += len(repr(self[-1]))
        budget = _budget.current()
        budget.check_time()
        budget.check_memory(_MEMORY_PER_CHARACTER * self._characters)
        if self._characters > BYTES:
            raise LimitError(f"it outgrew the limit of {BYTES // 10**6} MB")

    def __iter__(self) -> Iterator[Any]:
        budget = _budget.current()
        for step in super().__iter__():
            budget.check_time()
            yield step


def laid_out(data: Any, indent: str = "") -> str:
    """JSON with a line for each site, constraint and step."""
    inner = indent + " "
    if isinstance(data, dict) and any(isinstance(item, list | dict) for item in data.values()):
        lines = [f"{json.dumps(key)}: {laid_out(item, inner)}" for key, item in data.items()]
    elif isinstance(data, list) and data and isinstance(data[0], list | dict):
        lines = [json.dumps(item, ensure_ascii=False) for item in data]
    else:
        return json.dumps(data, ensure_ascii=False)
    start, end = "{}" if isinstance(data, dict) else "[]"
    return f"{start}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{end}"
