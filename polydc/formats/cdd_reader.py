"""The parser of cddlib's H- and V-files. Every number is read exactly."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

import numpy as np

from .. import _limits
from .._arrays import Array
from ..errors import InputError, InputWarning
from ..polyhedra.definition import Definition
from ..polyhedra.polyhedron import Polyhedron, polyhedron_of
from .text import PathLike, read_text

MOST_COLUMNS = 1000
MOST_DIGITS = 1000
MOST_ENTRIES = _limits.DECLARED_SIZE

_NUMBER = re.compile(r"[+-]?(\d+/0*[1-9]\d*|(\d+(\.\d*)?|\.\d+)(e[+-]?0*\d{1,3})?)", re.ASCII)
_TYPES = ("integer", "rational", "real")
_LINEARITY = ("linearity", "equality", "partial_enum")
_KINDS = {"h-representation": False, "v-representation": True}


@dataclass(frozen=True, eq=False)
class CddFile:
    """A file's set, whether generators gave it, and whether its numbers were declared real."""

    polyhedron: Polyhedron
    has_generators: bool
    is_real: bool


def parse_cdd(path: PathLike) -> CddFile:
    text = read_text(path)
    return _Parser(str(path), text).parse()


class _Parser:
    """Reads words across lines, since rows may wrap. `line` is the one that errors name."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.line = name, 1
        self.starts_line = True
        self.words = self._words(text)
        self.has_generators: bool | None = None
        self.nonnegative = False
        self.linearity: dict[int, int] = {}

    def _words(self, text: str) -> Iterator[str]:
        plain = text.lower().replace("\N{MINUS SIGN}", "-")
        for number, line in enumerate(plain.split("\n"), 1):
            for k, word in enumerate(words := line.split()):
                # lrs writes stars for a number of rows that it does not know yet.
                stars = len(words) == 3 and not word.strip("*") and words[2] in _TYPES
                if word[0] in "*#%" and not stars:
                    break
                self.line, self.starts_line = number, k == 0
                yield word

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self.line}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}, line {self.line}: {message}", InputWarning, stacklevel=2)

    def take(self, missing: str) -> str:
        word = next(self.words, None)
        if word is None:
            self.fail(f"the file ends without {missing}, so it may be truncated")
        return word

    def whole(self, word: str, what: str, least: int, most: int) -> int:
        if not (word.isdecimal() and len(word) < 20 and least <= int(word) <= most):
            self.fail(f"{what} is {word[:30]!r}, but must be a whole number from {least} to {most}")
        return int(word)

    def parse(self) -> CddFile:
        if not self.options(before=True):
            self.fail("no line 'begin' was found, so this is not a cdd file")
        if self.has_generators is None and self.name.lower().endswith(".ext"):
            self.warn("no representation is named; the suffix .ext suggests generators")
            self.has_generators = True
        rows, lines, is_real = self.table()
        if self.options(before=False):
            self.fail("a second 'begin', but a file holds one polyhedron")
        both = np.zeros(len(rows), dtype=bool)
        for row, line in self.linearity.items():
            self.line = line
            if row > len(rows):
                self.fail(f"linearity names row {row}, but there are {len(rows)} rows")
            both[row - 1] = True
        rows = np.roll(rows, -1, axis=1)
        if self.has_generators:
            for row in np.flatnonzero(rows[:, -1] < 0)[:1]:
                self.line = lines[row]
                self.fail("a generator must begin with 1 for a point or 0 for a direction")
            rows = _generators(rows, both)
        else:
            n = rows.shape[1] - 1
            signs = np.eye(n * self.nonnegative, n + 1, dtype=int).astype(object)
            rows = np.vstack([rows, -rows[both], signs])
        try:
            polyhedron = polyhedron_of(Definition.from_fractions(rows, bool(self.has_generators)))
        except OverflowError:
            self.line = lines[0]
            self.fail("a point from here on lies beyond the range of floating point")
        return CddFile(polyhedron, bool(self.has_generators), is_real)

    def options(self, before: bool) -> bool:
        """Read up to 'begin', and say whether there is one. Titles and cdd's switches pass."""
        after_option = False
        for word in self.words:
            if not (self.starts_line or after_option):
                continue
            if after_option and not self.starts_line and word.isdecimal():
                self.fail("linearity lists more rows than its first number says")
            after_option = word in _KINDS or word in _LINEARITY
            if word == "begin":
                return True
            if word in _KINDS and before:
                self.has_generators = _KINDS[word]
            elif word in _LINEARITY:
                self.linear_rows(word)
            elif word == "hull" and not before and self.has_generators is None:
                self.has_generators = True
            elif word == "nonnegative" and not self.has_generators:
                self.nonnegative = True
                self.warn("'nonnegative' adds x >= 0, as in lrs; cddlib would ignore it")
            elif word in ("project", "eliminate", "strict_inequality") and not before:
                self.warn(f"the option {word!r} is ignored")
            elif "representation" in word and word != "representation" and before:
                self.fail(f"{word[:30]!r} must be H-representation or V-representation")
        return False

    def linear_rows(self, option: str) -> None:
        count = self.take(f"the rows of {option}")
        for _ in range(self.whole(count, f"the count after {option}", 0, MOST_ENTRIES)):
            row = self.whole(self.take(f"the rows of {option}"), f"a row of {option}", 1, 10**18)
            self.linearity[row] = self.line

    def table(self) -> tuple[Array, list[int], bool]:
        """The rows, the line on which each begins, and whether the type is real."""
        size = "the line 'ROWS COLUMNS TYPE'"
        word = self.take(size)
        rows = self.whole(word, "the number of rows", 0, MOST_ENTRIES) if word.strip("*") else None
        width = self.whole(self.take(size), "the number of columns", 2, MOST_COLUMNS)
        kind = self.take(size)
        if kind not in _TYPES:
            self.fail(f"the number type is {kind[:30]!r}, but must be integer, rational or real")
        if (rows or 0) * width > MOST_ENTRIES:
            self.fail(f"{rows} rows of {width} numbers pass the limit of {MOST_ENTRIES} entries")
        most = MOST_ENTRIES if rows is None else rows * width
        entries: list[int | Fraction] = []
        lines = []
        while (word := self.take("the line 'end'")) != "end":
            value = self.number(word)
            if len(entries) == most:
                self.fail(f"'end' must follow the {most // width} rows of {width} numbers")
            if len(entries) % width == 0:
                lines.append(self.line)
            entries.append(value)
        if len(entries) % width or (rows is not None and len(entries) < most):
            need = f"rows of {width}" if rows is None else f"the {most} of {rows} rows of {width}"
            self.fail(f"'end' comes after {len(entries)} numbers, and not after {need}")
        return np.array(entries, dtype=object).reshape(-1, width), lines, kind == "real"

    def number(self, word: str) -> int | Fraction:
        if len(word) > MOST_DIGITS:
            self.fail(f"a number has more than {MOST_DIGITS} digits")
        if not _NUMBER.fullmatch(word):
            hint = "; write a decimal point, and no commas" if "," in word else ""
            self.fail(f"{word[:30]!r} is not a number{hint}")
        return int(word) if word.lstrip("+-").isdecimal() else Fraction(word)


def _generators(rows: Array, both: Array) -> Array:
    """Points (y, 1) and directions (y, 0) from rows (y, t), of which `both` count both ways."""
    if len(rows) and not rows[:, -1].any():  # Directions alone stand for a cone.
        apex = np.eye(1, rows.shape[1], rows.shape[1] - 1, dtype=int).astype(object)
        return np.vstack([apex, rows, -rows[both]])
    for k in np.flatnonzero((rows[:, -1] != 0) & (rows[:, -1] != 1)):
        rows[k] = rows[k] / Fraction(rows[k, -1])
    for k in np.flatnonzero(both & (rows[:, -1] != 0))[:1]:
        # A point whose weight may be negative turns the other points into directions from it.
        steps = rows - rows[:, -1:] * rows[k]
        return np.vstack([rows[k], steps, -steps[both]])
    return np.vstack([rows, -rows[both]])
