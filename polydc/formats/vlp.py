"""The VLP format, in which Bensolve and Inner take vector linear programs."""

from __future__ import annotations

import io
import math
import re
import warnings
from array import array
from collections.abc import Iterator
from typing import NoReturn

import numpy as np
from scipy import sparse

from .. import _limits
from .._arrays import Array, Sparse
from .._output import write_text
from ..errors import InputError, InputWarning
from ..formulas.objectives import MOLP
from ..molp.problem import LARGEST
from .text import PathLike, read_text

MOST_OBJECTIVES = 200
MOST_GENERATORS = 100_000

_HEADER = "p vlp min|max ROWS COLS NZ OBJ OBJNZ [cone|dualcone GEN GENNZ]"
_INDEX_NAMES = {
    "a": ("row", "column"),
    "o": ("objective", "column"),
    "k": ("objective", "generator"),
    "i": ("row",),
    "j": ("column",),
}
_ENTRY = r"[ \t]+[0-9]{1,9}[ \t]+[0-9]{1,9}[ \t]+[-+.0-9eE]+[ \t]*\n"
_RUN = re.compile(rf"^(([ao]){_ENTRY}(?:\2{_ENTRY}){{30,}}+)", re.MULTILINE)
_BOUND_VALUES = {"f": 0, "l": 1, "u": 1, "d": 2, "s": 1}


def read_vlp(path: PathLike) -> MOLP:
    """The problem in a .vlp file. Wrong counts of nonzeros in its header give a warning."""
    return _Reader(str(path)).read(read_text(path))


class _Reader:
    """One pass over a file's lines. `line` is the number of the one that errors name."""

    def __init__(self, name: str) -> None:
        self.name, self.line = name, 1
        self.sizes: dict[str, int] = {}
        # For each letter, the line, row, column and value of each entry in turn.
        self.entries = {letter: array("d") for letter in "aok"}
        self.bounds: dict[str, dict[int, tuple[float, float, int]]] = {"i": {}, "j": {}}

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self.line}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}, line {self.line}: {message}", InputWarning, stacklevel=2)

    def read(self, text: str) -> MOLP:
        for fields in self.lines(text):
            letter = fields[0]
            if not self.sizes:
                self.header(fields)
            elif letter in self.entries:
                self.entry(fields)
            elif letter in self.bounds:
                self.bound(fields)
            elif letter == "e" or fields == ["end"]:
                return self.problem()
            elif letter == "p":
                self.fail(f"a second header; the first is on line {self.header_line}")
            else:
                self.fail(f"a line must begin with a, o, k, i, j, c or e, not {letter[:30]!r}")
        if not self.sizes:
            self.fail(f"no header; a VLP file begins with '{_HEADER}'")
        self.fail("the file ends here without the line 'e', so it may be truncated")

    def lines(self, text: str) -> Iterator[list[str]]:
        """The fields of each line that needs them read singly. Long runs of plain entries, which
        are most of a large file, are taken in at once."""
        number = 1
        for k, piece in enumerate(_RUN.split(text)):
            if k % 3 == 2:
                continue
            if k % 3 == 0 or not self.sizes or not self.run(piece, number):
                for place, line in enumerate(piece.lower().split("\n"), number):
                    if (fields := line.split()) and fields[0][0] not in "c#":
                        self.line = place
                        yield fields
            number += piece.count("\n")

    def run(self, piece: str, number: int) -> bool:
        """Take in lines of one letter from line `number` on, unless one of them is faulty."""
        letter = piece[0]
        try:
            table = np.loadtxt(io.StringIO(piece), usecols=(1, 2, 3), ndmin=2)
        except ValueError:
            return False
        most = [*(self.sizes[name] for name in _INDEX_NAMES[letter]), LARGEST]
        if not (np.abs(table) <= most).all() or not table[:, :2].all():
            return False
        table = np.column_stack([number + np.arange(len(table)), table])
        self.entries[letter].frombytes(table.tobytes())
        self.line = number + len(table) - 1
        return True

    def header(self, fields: list[str]) -> None:
        if (
            fields[:2] != ["p", "vlp"]
            or len(fields) not in (8, 11)
            or fields[2] not in ("min", "max")
            or fields[8:9] not in ([], ["cone"], ["dualcone"])
        ):
            self.fail(f"the header must read '{_HEADER}'")
        self.header_line, self.sense, self.cone = self.line, fields[2], "".join(fields[8:9])
        generators, in_cone = fields[9:] or ("0", "0")
        self.sizes = {
            "row": self.whole(fields[3], "the number of rows", 0, _limits.DECLARED_SIZE),
            "column": self.whole(fields[4], "the number of columns", 1, _limits.DECLARED_SIZE),
            "objective": self.whole(fields[6], "the number of objectives", 1, MOST_OBJECTIVES),
            "generator": self.whole(generators, "the number of generators", 0, MOST_GENERATORS),
        }
        if self.sizes["objective"] * self.sizes["column"] > _limits.DENSE_ENTRIES:
            self.fail(f"{fields[6]} objectives of {fields[4]} columns are too many")
        self.declared = {
            letter: self.whole(word, "a number of nonzeros", 0, 10**18)
            for letter, word in zip("aok", (fields[5], fields[7], in_cone), strict=True)
        }

    def whole(self, word: str, what: str, least: int, most: int) -> int:
        if word.isdecimal() and len(word) < 20 and least <= (value := int(word)) <= most:
            return value
        if most < least:
            self.fail(f"{what} is {word[:30]}, but the header declares none")
        self.fail(f"{what} is {word[:30]}, but must be a whole number from {least} to {most}")

    def number(self, word: str, infinity: float = math.nan) -> float:
        try:
            value = float(word.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if "_" in word or not (math.isfinite(value) or value == infinity):
            hint = "; write a decimal point, and no commas" if "," in word else ""
            self.fail(f"{word[:30]!r} is not a finite number{hint}")
        return value

    def coefficient(self, word: str) -> float:
        value = self.number(word)
        if abs(value) > LARGEST:
            self.fail(f"{word[:30]} passes the limit of {LARGEST:g} for a coefficient")
        return value

    def entry(self, fields: list[str]) -> None:
        letter = fields[0]
        if len(fields) != 4:
            self.fail(f"the line must read '{letter} ROW COL VALUE', but has {len(fields)} fields")
        first, second = _INDEX_NAMES[letter]
        row = self.whole(fields[1], f"the {first}", 1, self.sizes[first])
        column = self.whole(fields[2], f"the {second}", int(letter != "k"), self.sizes[second])
        self.entries[letter].extend((self.line, row, column, self.coefficient(fields[3])))

    def bound(self, fields: list[str]) -> None:
        letter, kind = fields[0], "".join(fields[2:3])
        (what,) = _INDEX_NAMES[letter]
        if len(fields) - 3 != _BOUND_VALUES.get(kind):
            self.fail(f"'{letter}' takes a {what} and one of 'f', 'l V', 'u V', 'd V V' and 's V'")
        index = self.whole(fields[1], f"the {what}", 1, self.sizes[what])
        low = self.number(fields[3], -math.inf) if kind in "lds" else -math.inf
        high = self.number(fields[-1], math.inf) if kind in "uds" else math.inf
        if max(low, -high) > LARGEST:
            self.fail(f"the bound passes the limit of {LARGEST:g}")
        earlier = self.bounds[letter].setdefault(index, (low, high, self.line))
        if earlier[:2] != (low, high):
            self.fail(f"{what} {index} already has other bounds, on line {earlier[2]}")

    def matrix(self, letter: str) -> Sparse:
        """The entries of one letter, with a column 0 that only `k` lines can fill."""
        table = np.array(self.entries[letter]).reshape(-1, 4)
        first, second = _INDEX_NAMES[letter]
        (lines, rows, columns), values = table[:, :3].astype(np.int64).T, table[:, 3]
        shape = (self.sizes[first], self.sizes[second] + 1)
        keys = rows * shape[1] + columns
        order = np.argsort(keys, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(keys[order]) == 0)):
            earlier, later = order[repeats[0] : repeats[0] + 2]
            self.line = lines[later]
            place = f"{first} {rows[later]}, {second} {columns[later]}"
            self.fail(f"{place} already has an entry, on line {lines[earlier]}")
        found, declared = np.count_nonzero(columns), self.declared[letter]
        if found != declared:
            self.line = self.header_line
            self.warn(f"the header declares {declared} '{letter}' entries, but there are {found}")
        return sparse.csr_array((values, (rows - 1, columns)), shape=shape)

    def limits(self, letter: str, default: tuple[float, float]) -> Array:
        limits = np.repeat(np.array(default)[:, None], self.sizes[_INDEX_NAMES[letter][0]], axis=1)
        for index, (low, high, _) in self.bounds[letter].items():
            limits[:, index - 1] = low, high
        return limits

    def problem(self) -> MOLP:
        A, objectives, k = (self.matrix(letter) for letter in "aok")
        generators, c = k[:, 1:].toarray().T, k[:, [0]].toarray().ravel()
        self.line = int(self.entries["k"][0]) if self.entries["k"] else self.header_line
        if c.any() and not self.cone and (c != c[-1]).any():
            self.warn("without a cone the duality parameter is all ones, so 'k' lines are ignored")
        try:
            return MOLP(
                objectives[:, 1:],
                A[:, 1:],
                *self.limits("i", (-math.inf, math.inf)),
                *self.limits("j", (0.0, 0.0)),
                sense=self.sense,
                cone=generators if self.cone == "cone" else None,
                dual_cone=generators if self.cone == "dualcone" else None,
                c=c if self.cone and c.any() else None,
            )
        except InputError as error:
            self.fail(f"{error} (the {self.cone} is declared on line {self.header_line})")


def write_vlp(problem: MOLP, path: PathLike) -> None:
    """Write a problem as a .vlp file, from which `read_vlp` gives back the same numbers.

    The format has no constants in the objectives. If there are any, a last column, which is fixed
    at 1, carries them.
    """
    if not isinstance(problem, MOLP):
        raise InputError(f"problem must be a MOLP, not {type(problem).__name__}")
    A, objectives, bounds = problem.A, problem.objectives, np.array([problem.lower, problem.upper])
    if problem.offset.any():
        objectives = sparse.hstack([objectives, problem.offset[:, None]], format="csr")
        bounds = np.column_stack([bounds, np.ones(2)])
    q, n = objectives.shape
    header = f"p vlp {problem.sense} {A.shape[0]} {n} {A.nnz} {q} {objectives.nnz}"
    lines = [*_entries("a", A), *_entries("o", objectives)]
    generators = problem.cone if problem.dual_cone is None else problem.dual_cone
    if generators is None and (problem.c != 1).any():
        generators = np.eye(q)
    if generators is not None:
        word = "cone" if problem.dual_cone is None else "dualcone"
        header += f" {word} {len(generators)} {np.count_nonzero(generators)}"
        lines += _entries("k", sparse.csr_array(generators.T))
        lines += (f"k {i} 0 {_text(value)}" for i, value in enumerate(problem.c.tolist(), 1))
    lines += _bounds("i", problem.row_lower, problem.row_upper)
    lines += _bounds("j", *bounds)
    write_text(path, "\n".join([header, *lines, "e\n"]))


def _text(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def _entries(letter: str, matrix: Sparse) -> Iterator[str]:
    found = matrix.tocoo()
    for i, j, value in zip(*(a.tolist() for a in (found.row, found.col, found.data)), strict=True):
        yield f"{letter} {i + 1} {j + 1} {_text(value)}"


def _bounds(letter: str, lower: Array, upper: Array) -> Iterator[str]:
    for index, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True), 1):
        values = [_text(value) for value in (low, high) if math.isfinite(value)]
        kind = "flud"[math.isfinite(low) + 2 * math.isfinite(high)]
        yield " ".join(
            [letter, str(index), *(["s", values[0]] if low == high else [kind, *values])]
        )
