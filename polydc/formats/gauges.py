"""Gauges as a planner names them: a norm, or the corners of a unit ball."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..location import areas
from ..polyhedra.polyhedron import Polyhedron
from .geo.shapes import Outline, inline_outline, is_inline, read_outline
from .selection import Selection
from .tables import Reading, headers

_NORMS = {
    "l1": "manhattan rectilinear taxicab cityblock",
    "l2": "euclidean euclid",
    "linf": "linfinity linfty l∞ chebyshev tchebychev max maximum",
}


class Gauges:
    """Turns the words of options and cells into what `Sites` takes as a gauge."""

    def __init__(self, defined: Mapping[str, Any], reading: Reading) -> None:
        self._reading = reading
        self._known: dict[str, Any] = {
            word: norm for norm, words in _NORMS.items() for word in [norm, *words.split()]
        }
        for name, ball in defined.items():
            self._known[_word(name)] = self.from_option(ball, f"the gauge {name!r}")

    def from_option(self, value: Any, name: str) -> Any:
        """Unlike a cell, an option may also name a file."""
        if isinstance(value, Polyhedron):
            return value
        if isinstance(value, str) and (self._named(value) or not os.path.exists(value)):
            return self.from_cell(value, name)
        if isinstance(value, str | os.PathLike):
            return _ball(
                read_outline(value, name, replace(self._reading, selection=Selection())).checked()
            )
        return _ball(Outline(name, [areas.ring(value, name)]))

    def from_cell(self, text: str, place: str) -> Any:
        if known := self._named(text):
            return known
        if is_inline(text) and headers.key(text) != text:
            return _ball(inline_outline(text, place).checked())
        raise InputError(
            f"{place}: unknown gauge {text[:40]!r}; use l1, l2, linf, l<p> with p >= 1, the "
            'corners of a unit ball such as "2,0 0,1 -1,0 0,-1", or a name from --define-gauge'
        )

    def _named(self, text: str) -> Any:
        word = _word(text)
        if word in self._known:
            return self._known[word]
        power = re.fullmatch(r"l([1-9]\d{0,5}(?:[.,]\d+)?)", word, re.ASCII)
        return f"l{power[1].replace(',', '.')}" if power else None


def _word(text: str) -> str:
    return re.sub(r"[\s_-]", "", headers.folded(text)).rstrip(".")


def _ball(outline: Outline) -> Polyhedron:
    rings = [
        ring
        for shape in outline.shapes
        for ring in (areas.rings(shape) if areas.is_geometry(shape) else [shape])
    ]
    corners = areas.ring(rings[0], outline.name) if len(rings) == 1 else None
    if corners is None or not areas.is_convex(corners):
        raise InputError(f"{outline.name}: a unit ball must be one convex polygon")
    turns = areas.cross(corners, np.roll(corners, -1, axis=0))
    if not ((turns > 0).all() or (turns < 0).all()):
        raise InputError(f"{outline.name}: a unit ball must have the origin strictly inside")
    return Polyhedron.from_generators(corners)
