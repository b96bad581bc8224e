"""Strict reading of a proof's JSON. What is malformed or too large raises `InputError`."""

from __future__ import annotations

import json
import re
from fractions import Fraction
from typing import Any

from ..errors import InputError

BYTES = 200_000_000
"""The largest proof."""
DIGITS = 4000
"""The most digits above or below the line of a fraction, and the largest power of ten."""
WORKING_BITS = 200_000
"""The size of the largest number that checking may lead to."""
PLANE_BITS = 4000
"""The same for a point or a weight, as integers. Each meets every site, and any float fits."""
PRODUCTS = 20_000_000
"""The most terms of the squares, multiplied out."""

_DIGITS = f"[0-9]{{1,{DIGITS}}}"
_NUMBER = re.compile(rf"[-+]?{_DIGITS}(?:/{_DIGITS}|(?:\.{_DIGITS})?(?:[eE]([-+]?[0-9]{{1,4}}))?)")


class Invalid(Exception):
    """The proof can be read, but does not show what it claims."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Invalid(complaint)


def parsed(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise InputError("it is nested far deeper than any proof") from None
    except ValueError as error:
        raise InputError(f"not a proof in JSON: {error!s:.200}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"a key appears twice in the object that starts with {pairs[0][0]!r:.40}")
    return found


def mapping(item: Any, place: str) -> dict[str, Any]:
    if not isinstance(item, dict):
        raise InputError(f"{place} must be an object")
    return item


def table(item: Any, place: str, needed: str, optional: str = "") -> dict[str, Any]:
    """An object with all of the `needed` keys, and no others but the `optional` ones."""
    if missing := set(needed.split()) - set(mapping(item, place)):
        raise InputError(f"{place} lacks the key {min(missing)!r}")
    if unknown := set(item) - set(f"{needed} {optional}".split()):
        raise InputError(f"{place} has the unknown key {min(unknown)!r:.40}")
    return dict(item)


def items(item: Any, place: str, count: int | None = None) -> list[Any]:
    if not isinstance(item, list) or count not in (None, len(item)):
        raise InputError(f"{place} must be a list" + f" of {count} entries" * (count is not None))
    return item


def word(item: Any, place: str, *choices: str) -> str:
    if not isinstance(item, str) or (choices and item not in choices):
        raise InputError(f"{place} must be {' or '.join(map(repr, choices)) or 'text'}")
    return item


def index(item: Any, place: str, count: int) -> int:
    if type(item) is not int:
        raise InputError(f"{place} must be a whole number without quotes")
    require(0 <= item < count, f"{place} refers to something that is not there")
    return item


def number(item: Any, place: str) -> Fraction:
    found = _NUMBER.fullmatch(item) if isinstance(item, str) else None
    if found is None or abs(int(found[1] or 0)) > DIGITS:
        raise InputError(
            f'{place} must be a number in quotes, such as "-3/4", within the limit of '
            f"{DIGITS:,} digits"
        )
    try:
        return Fraction(item)
    except ZeroDivisionError:
        raise InputError(f"{place} divides by zero") from None


def numbers(item: Any, place: str, count: int | None = None) -> list[Fraction]:
    return [number(entry, f"{place}[{k}]") for k, entry in enumerate(items(item, place, count))]


def not_negative(item: Any, place: str) -> Fraction:
    value = number(item, place)
    require(value >= 0, f"{place} is negative")
    return value


def modest(value: Any, bits: int = WORKING_BITS) -> Any:
    """An integer or a fraction that has not outgrown its limit."""
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > bits:
        raise InputError(f"it leads to a number beyond the limit of {bits:,} bits")
    return value
