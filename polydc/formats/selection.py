"""`--where` and `--layer`: which rows, features and layers of a file count."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError

_SHOWN_FIELDS, _SHOWN_VALUES = 12, 4


class NotThere(InputError):
    """The file `name` lacks what was `asked`: ("field", its name) or ("layer", its name)."""

    name: str
    asked: tuple[str, str]


def _not_there(message: str, name: str, *asked: str) -> NotThere:
    fault = NotThere(message)
    fault.name, fault.asked = name, (asked[0], asked[1])
    return fault


@dataclass(frozen=True)
class Selection:
    """`prefix` begins the two flags, and is None for a file that has none."""

    where: tuple[tuple[str, str], ...] = ()
    layers: tuple[str, ...] = ()
    prefix: str | None = None

    @staticmethod
    def of(where: Any, layer: Any, prefix: str) -> Selection:
        """`where` is FIELD=VALUE, a list of those, or a dictionary of values or lists of them."""
        if isinstance(where, Mapping):
            pairs = [(str(field), value) for field in where for value in _listed(where[field])]
        else:
            pairs = []
            for item in _listed(where):
                field, equals, value = item.partition("=")
                if not (equals and field.strip()):
                    raise InputError(f"{prefix}where needs FIELD=VALUE, not {item[:60]!r}")
                pairs.append((field.strip(), value))
        return Selection(tuple(pairs), tuple(_listed(layer)), prefix)

    def rows(
        self, name: str, titles: Sequence[str], column: Callable[[int], Sequence[Any]]
    ) -> Array:
        """Which rows have, in each field that is named, one of the values named for it."""
        flag, wanted = f"{self.prefix}where", dict[int, set[Any]]()
        for field, value in self.where:
            found = [k for k, title in enumerate(titles) if title == field]
            found += [k for k, title in enumerate(titles) if _plain(title) == _plain(field)]
            if not found:
                message = f"{name}: no field {field!r} for {flag}; {_listing(titles, column)}"
                raise _not_there(message, name, "field", field)
            wanted.setdefault(found[0], set()).add(_plain(value))
        tests = [[_plain(cell) in values for cell in column(k)] for k, values in wanted.items()]
        if not (chosen := np.all(tests, axis=0)).any():
            asked = ", ".join(f"{field}={value}" for field, value in self.where)
            order = [*wanted, *(k for k in range(len(titles)) if k not in wanted)]
            listing = _listing([titles[k] for k in order], lambda k: column(order[k]))
            known = {_text(cell).lower(): _text(cell) for cell in column(order[0])}
            hint = arrays.suggestion(self.where[0][1], list(islice(known, 5000)))
            guess = next((own for word, own in known.items() if hint.endswith(f"{word!r}?")), None)
            if guess is not None and _plain(guess) not in wanted[order[0]]:
                listing = f"did you mean {guess[:60]!r}? {listing.capitalize()[:1]}{listing[1:]}"
            raise InputError(f"{name}: nothing matches {flag} {asked[:200]}; {listing}")
        return np.asarray(chosen, dtype=bool)

    def layers_among(self, name: str, layers: Sequence[str], takes_all: bool) -> list[str]:
        """The layers to read. Without a choice, several are ambiguous unless it `takes_all`."""
        listing = ", ".join(repr(layer[:60]) for layer in layers[:30])
        if not layers:
            raise InputError(f"{name} holds no layer with shapes")
        if not self.layers:
            if len(layers) > 1 and not takes_all:
                cure = f"choose with {self.prefix}layer" if self.prefix else "save one on its own"
                raise InputError(f"{name} has several layers: {listing}; {cure}")
            return list(layers)
        chosen = []
        for asked in self.layers:
            found = [own for own in layers if own == asked]
            found += [own for own in layers if _plain(own) == _plain(asked)]
            if not found:
                message = f"{name}: no layer {asked!r} for {self.prefix}layer; it has {listing}"
                raise _not_there(message, name, "layer", asked)
            chosen.append(found[0])
        return list(dict.fromkeys(chosen))

    def refuse_layers(self, name: str) -> None:
        if self.layers:
            message = f"{name} has no layers, so {self.prefix}layer does not apply"
            raise _not_there(message, name, "layer", self.layers[0])

    def without(self, asked: tuple[str, str]) -> Selection:
        where = tuple(pair for pair in self.where if ("field", pair[0]) != asked)
        return Selection(
            where, tuple(own for own in self.layers if ("layer", own) != asked), self.prefix
        )


def _listed(given: Any) -> list[str]:
    if given is None:
        return []
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [str(item) for item in ([given] if is_one else given)]


def _text(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _plain(cell: Any) -> str | float:
    """A cell without its letter case, or else the number that it spells."""
    text = unicodedata.normalize("NFC", _text(cell)).casefold()
    is_number = text.lstrip("+-").replace(".", "", 1).isdecimal() and len(text) < 16
    return float(text) if is_number and text.count("-") + text.count("+") < 2 else text


def _listing(titles: Sequence[str], column: Callable[[int], Sequence[Any]]) -> str:
    parts = []
    for k, title in enumerate(titles[:_SHOWN_FIELDS]):
        values = list(dict.fromkeys(filter(None, map(_text, islice(column(k), 1000)))))
        shown = [repr(value[:30]) for value in values[:_SHOWN_VALUES]]
        parts.append(f"{title[:40]} ({', '.join(shown + ['...'] * (len(values) > len(shown)))})")
    rest = [title[:40] for title in titles[_SHOWN_FIELDS:100]]
    return f"its fields are {', '.join(parts + rest)}" if parts else "it has no fields"
