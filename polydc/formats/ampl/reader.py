"""The segments of a text .nl file."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._collector import uncollected
from ..._model_files import name_files
from ...errors import InputError, InputWarning
from ...formulas import graph
from ...formulas.graph import Linear
from ..problem_file import ProblemFile, assembled, within
from ..text import PathLike, decode, read_bytes, read_text
from .expressions import Expressions
from .lines import Lines, fields, index, natural, read_header, real

_BOUNDS = {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}
"""How many numbers each kind of bound has: a range, an upper, a lower, none, and an equation."""
_MODELLING_SUFFIXES = ("sos", "sosno", "sosref", "ref")


def read_nl(path: PathLike) -> ProblemFile:
    return NlFile(path).problem()


class NlFile:
    """Reads the header at once, and the rest when the problem is asked for."""

    def __init__(self, path: PathLike) -> None:
        self.path, data = os.fspath(path), read_bytes(path)
        if data[:1] in (b"b", b"z", b"h") and data[1:2].isdigit():
            raise InputError(
                f"{path}: binary .nl files are not supported; write a text one, in AMPL with "
                "option nl_comments 1 or write gSTUB"
            )
        self._lines = Lines(decode(data, self.path))
        self._subject = ""
        with self._placed():
            self.header = read_header(self._lines)

    @contextmanager
    def _placed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                f"{self.path}, line {self._lines.number}: {self._subject}{error}"
            ) from None

    @uncollected()
    def problem(self) -> ProblemFile:
        header = self.header
        n, m = header.variables, header.constraints
        columns, self._rows = self._names(".col", n), self._names(".row", m + header.objectives)
        if header.integers:
            k = min(header.integers[0].start, n - 1)
            count, name = sum(map(len, header.integers)), columns[k] if columns else f"x[{k}]"
            raise InputError(
                f"{self.path}: integer and binary variables are not supported, and the model has "
                f"{count}, such as {name:.60}"
            )
        self._expressions = Expressions(self._lines, n, header.defined)
        self._segments: dict[str, Linear | list[tuple[float, float]]] = {}
        self._senses: dict[int, str] = {}
        self._start: dict[int, float] = {}
        self._nonzeros = 0
        with self._placed():
            self._read_segments()
        if header.objectives > 1:
            message = f"{self.path}: of {header.objectives} objectives, the first is solved"
            warnings.warn(message, InputWarning, stacklevel=2)
        start = np.full(n, np.nan)
        start[list(self._start)] = list(self._start.values())
        with within(self.path):
            return assembled(
                self.path,
                columns,
                np.array(self._segments["b"]).T,
                self._senses.get(0, "minimize"),
                self._body("O0", "G0"),
                [self._body(f"C{k}", f"J{k}") for k in range(m)],
                np.array(self._segments.get("r", [])).reshape(m, 2).T,
                start if self._start else None,
            )

    def _names(self, suffix: str, count: int) -> list[str]:
        """The names from the file beside this one, or none."""
        if (path := name_files(self.path).get(suffix)) is None:
            return []
        names = [line.strip() for line in read_text(path).rstrip().split("\n")][: count + 1]
        if len(names) == count and (suffix == ".row" or len(set(names) - {""}) == count):
            return names
        if count:
            message = f"{path} does not hold {count} distinct names, so it is not used"
            warnings.warn(message, InputWarning, stacklevel=2)
        return []

    def _body(self, *keys: str) -> Linear:
        found = (self._segments.get(key) for key in keys[::-1])
        parts = [u for u in found if isinstance(u, Linear) and (u.const or not u.is_constant)]
        return parts[0] if len(parts) == 1 else graph.total(parts)

    def _read_segments(self) -> None:
        header, lines = self.header, self._lines
        while lines.left:
            line, self._subject = lines.next(), ""
            self._read_segment(line[0], line[1:])
        self._subject = ""
        needed = ["b", *["r"] * bool(header.constraints)]
        needed += [f"C{k}" for k in range(header.constraints)]
        needed += [f"O{k}" for k in range(header.objectives)]
        for key in needed:
            if key not in self._segments:
                raise InputError(f"the file ends without the segment {key}")
        if self._nonzeros != header.nonzeros:
            raise InputError(
                f"the header declares {header.nonzeros:,} linear terms, but the file has "
                f"{self._nonzeros:,}; it may be cut short"
            )

    def _read_segment(self, letter: str, rest: str) -> None:
        header, lines = self.header, self._lines
        n, m = header.variables, header.constraints
        if letter in "CJOG":
            words = fields(rest, 1 if letter == "C" else 2)
            kind, count = ("constraint", m) if letter in "CJ" else ("objective", header.objectives)
            k = index(words[0], count, kind)
            name = self._rows[k + m * (letter in "OG")] if self._rows else k
            self._subject = f"{kind} {name!s:.60}: "
            if letter == "O":
                self._senses[k] = ("minimize", "maximize")[index(words[1], 2, "sense")]
            is_linear = letter in "JG"
            self._keep(
                f"{letter}{k}", self._linear(words[1]) if is_linear else self._expressions.read()
            )
        elif letter in "rb":
            self._keep(letter, [self._bound() for _ in range(m if letter == "r" else n)])
        elif letter == "V":
            self._define(*fields(rest, 3)[:2])
        elif letter == "x":
            self._start |= lines.pairs(natural(rest.strip()), n, "variable")
        elif letter in "dk":
            self._skip(rest.strip())
        elif letter == "S":
            _, count_text, name = fields(rest, 3)
            if name in _MODELLING_SUFFIXES:
                raise InputError(f"special ordered sets (the suffix {name}) are not supported")
            self._skip(count_text)
        elif letter == "F":
            raise InputError(
                f"the imported function {rest.rpartition(' ')[2]:.60} is not supported"
            )
        elif letter == "L":
            raise InputError("logical constraints are not supported")
        else:
            raise InputError(f"a segment is expected, not {letter + rest!r:.40}")

    def _keep(self, key: str, content: Linear | list[tuple[float, float]]) -> None:
        if self._segments.setdefault(key, content) is not content:
            raise InputError(f"the segment {key} appears twice")

    def _skip(self, count: str) -> None:
        """Pass over so many lines of numbers."""
        for _ in range(natural(count)):
            for word in self._lines.next().split():
                real(word, infinite=True)

    def _linear(self, count: str) -> Linear:
        terms = self._lines.pairs(natural(count), self.header.variables, "variable")
        self._nonzeros += len(terms)
        return Linear({i: c for i, c in terms.items() if c}, {}, 0.0)

    def _define(self, place: str, count: str) -> None:
        expressions = self._expressions
        k = index(place, len(expressions.values), "variable")
        if expressions.values[k] is not None:
            raise InputError(f"variable {k} is defined twice")
        terms = self._lines.pairs(natural(count), len(expressions.values), "variable")
        parts = [(c, expressions.variable(i)) for i, c in terms.items()]
        expressions.values[k] = expressions.summed([*parts, (1.0, expressions.read())])

    def _bound(self) -> tuple[float, float]:
        line = self._lines.next()
        kind = line.split()[0]
        if kind == "5":
            raise InputError("complementarity constraints are not supported")
        if kind not in _BOUNDS:
            raise InputError(f"a bound is expected, not {line!r:.40}")
        ends = [real(word, infinite=True) for word in fields(line, 1 + _BOUNDS[kind])[1:]]
        return -math.inf if kind in "13" else ends[0], math.inf if kind in "23" else ends[-1]
