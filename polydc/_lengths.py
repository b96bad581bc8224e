"""Lengths with a unit, as in 8km. The driver of a batch checks them without NumPy."""

from __future__ import annotations

import re

from .errors import InputError

_WORDS = {
    1.0: "m metre metres meter meters",
    1000.0: "km kilometre kilometres kilometer kilometers",
    0.01: "cm",
    0.3048: "ft foot feet",
    1200 / 3937: "ftus usft",
    0.9144: "yd yard yards",
    1609.344: "mi mile miles",
    1852.0: "nmi",
}
METRES = {word: size for size, words in _WORDS.items() for word in words.split()}
"""The metres in each unit."""
_LENGTH = re.compile(r"\s*(.*[\d.])\s*([a-z]+)\.?\s*", re.IGNORECASE)


def split_unit(text: str) -> tuple[str, float | None]:
    """The number's text, and the metres in the unit after it, if there is one."""
    found = _LENGTH.fullmatch(text[:100])
    if found is None or found[2].lower() not in METRES:
        return text, None
    return found[1], METRES[found[2].lower()]


def parsed(text: str, option: str) -> tuple[float, float | None]:
    number, metres = split_unit(text)
    try:
        return float(number), metres
    except ValueError:
        raise InputError(
            f"{option} must be a distance such as 8000, 8km or 2.5mi, not {text[:40]!r}"
        ) from None


def in_plane(given: float | str, option: str, plane: float | None) -> float:
    """A distance in the plane's unit, which is `plane` metres long if that is known."""
    if not isinstance(given, str):
        return given
    number, metres = parsed(given, option)
    if metres is None:
        return number
    if plane is None:
        raise InputError(
            f"{option} {given} has a unit, but that of x and y is not known; "
            "name their system with --crs, or give a plain number"
        )
    return number * metres / plane
