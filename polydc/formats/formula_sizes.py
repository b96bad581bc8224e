"""How many terms the formulas of a file will make, found from their text before any is built.

Each token becomes one character, which for a value stands for its size alone. A long formula then
repeats a few short patterns, and each is worked out once, from the innermost brackets outwards.
What cannot be read counts as a number, and is left for the parser to report.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np

from .. import _limits
from ..formulas.formula import Formula
from ..formulas.symbolic import entries_of
from .formula_functions import FUNCTIONS
from .formula_parser import NUMBER, TYPESET, Misread, Parser

_SIGNS = {sign: sign for sign in "+-*/@^,:()[]"} | dict.fromkeys(["<=", ">=", "=="], "<")
_TOKEN = re.compile(
    rf"""( [-+/@^,()] | \*\*?+ | (?:axis|ddof)\s*+=\s*+-?+[0-9]
         | [^\W\d]\w*+(?:\.T\b|\[(?=[0-9]++\]))?+ | \.T\b | 0(?:\.0)?+(?![\w.])
         | \[[^\[\]:\0]*+:[^\[\]\0]*+\] | [<>=]= | [^\s0-9.] )
         (?:(?<=\w\[)[0-9]++\])?+
       | {NUMBER}""",
    re.VERBOSE,
)
"""Coarser than the parser's: `x[5]` is `x[`, a slice is one token, and a number but 0 is empty."""
_FIRST = 256
_VALUE = r"[^\0-\xff]"
_INSIDE = r"[^()\[\]]*+"
_GROUP = re.compile(rf"({_VALUE}?(?<![)\]])[(\[]{_INSIDE}[)\]](?:\[{_INSIDE}\])*+)")
_BRACKET = re.compile(rf"([(\[])({_INSIDE})")
_SUMMAND = re.compile(rf"(?:(?<=.)[-+])?+([-+]*+{_VALUE}(?:[*/@^][-+]*+{_VALUE})*+)")
_FACTOR = re.compile(r"([*/@]?)([^*/@]++)")
_NAMED = ("axis=0", "axis=1", "ddof")
"""What the arguments by name are coded as."""


class Size(NamedTuple):
    """A value's shape, and the variables and nonlinear terms in its average entry.

    For numbers, `filled` is the share that is not zero. A norm has `squares` terms once squared.
    """

    shape: tuple[int, ...] = ()
    is_formula: bool = False
    slopes: float = 0.0
    atoms: float = 0.0
    filled: float = 1.0
    squares: int = 1

    @property
    def entries(self) -> int:
        return math.prod(self.shape)

    @property
    def each(self) -> float:
        """The terms that one entry counts as."""
        return 7 + max(self.slopes + self.atoms, 1) if self.is_formula else 1


class _Exceeded(Exception):
    """The count has passed the limit, so the rest need not be looked at."""


def first_too_large(texts: Sequence[str], names: Mapping[str, Any], zero: Formula) -> int | None:
    """The place of the formula with which the terms pass their limit, if they do."""
    totals = accumulate(Counting(names, zero).terms(texts))
    return next((k for k, total in enumerate(totals) if total > _limits.FORMULA_TERMS), None)


class _Codes(dict[str, str]):
    """The character of each token, made when it is first met."""

    def __init__(self, make: Callable[[str], str]) -> None:
        super().__init__(_SIGNS | {typed: _SIGNS[sign] for typed, sign in TYPESET.items()})
        self["\0"], self[".T"], self._make = "\0", "", make

    def __missing__(self, token: str) -> str:
        self[token] = code = self._make(token)
        return code


class Counting:
    """Counts the terms that each operation reads, taking none of them to cancel."""

    def __init__(self, names: Mapping[str, Any], zero: Formula) -> None:
        self._n, self._spent = zero.n, 0.0
        self._meanings: list[Any] = []
        self._characters: dict[Any, str] = {}
        self._known: dict[str, tuple[str, float]] = {}
        self._slices = Parser({k: v for k, v in names.items() if isinstance(v, float)}, zero)
        self._names, self._codes = names, _Codes(self._token)
        scalars = (k for k, v in names.items() if isinstance(v, Formula) and v.size == 1)
        self._codes.update(dict.fromkeys(scalars, self._code(Size((), True, 1.0))))

    def terms(self, texts: Sequence[str]) -> Iterable[float]:
        """The terms of each formula. The count ends with infinity if one alone has too many."""
        joined = "\0".join(text.replace("\0", "?") for text in texts)
        if 2 * sum(map(joined.count, "+/^")) > _limits.FORMULA_TERMS:
            yield from (2 * sum(map(text.count, "+/^")) for text in texts)
            return
        known: dict[str, float] = {}
        for coded in "".join(map(self._codes.__getitem__, _TOKEN.findall(joined))).split("\0"):
            if coded not in known:
                self._spent = 0.0
                try:
                    self._formula(coded)
                except _Exceeded:
                    self._spent = math.inf
                known[coded] = self._spent
            yield known[coded]

    def _token(self, token: str) -> str:
        if token.startswith("["):
            return self._sliced(token)
        if "=" in token[4:]:
            return self._code(_NAMED[2 if token[0] == "d" else token[-1] != "0"])
        if (value := self._names.get(token.removesuffix("[").removesuffix(".T"))) is None:
            return self._code(
                token if token in FUNCTIONS else Size(filled=not token.startswith("0"))
            )
        shape = np.shape(value)[token[-1] == "[" :][:: -1 if token.endswith(".T") else 1]
        if isinstance(value, Formula):
            return self._code(Size(shape, True, 1.0))
        return self._code(Size(shape, filled=np.count_nonzero(value) / np.size(value)))

    def _code(self, meaning: Any) -> str:
        """The character for a size, a function's name, or a slice as a list of its three ends."""
        key = tuple(meaning) if isinstance(meaning, list) else meaning
        if key not in self._characters:
            if len(self._meanings) > 1_000_000:  # There are no more characters.
                return chr(_FIRST)
            self._characters[key] = chr(_FIRST + len(self._meanings))
            self._meanings.append(meaning)
        return self._characters[key]

    def _sliced(self, token: str) -> str:
        """The code of a slice. Those of one length are alike, and an unknown one takes all."""
        if "," in token:
            parts = token[1:-1].split(",")[: _limits.NESTING]
            codes = (
                self._sliced(f"[{own}]")[1:-1] if ":" in own else self._codes[""] for own in parts
            )
            return f"[{','.join(codes)}]"
        try:
            start, stop, step = map(self._end, [*token[1:-1].split(":"), ""][:3])
        except (Misread, OverflowError):
            return "[:]"
        if start and stop and 0 < start < stop and (step or 1) > 0:
            start, stop = 0, stop - start
        return f"[{self._code([start, stop, step or 1])}]"

    def _end(self, text: str) -> int | None:
        try:
            return int(text) if text.strip() else None
        except ValueError:
            return int(entries_of(self._slices.objective(text))[0].const)

    def _spend(self, terms: float) -> None:
        self._spent += terms
        if self._spent > _limits.FORMULA_TERMS:
            raise _Exceeded

    def _meaning(self, code: str) -> Any:
        is_value = len(code) == 1 and ord(code) >= _FIRST
        return self._meanings[ord(code) - _FIRST] if is_value else None

    def _value(self, code: str) -> Size:
        found = self._meaning(code)
        return found if isinstance(found, Size) else Size()

    def _formula(self, coded: str) -> None:
        for _ in range(2 * _limits.NESTING):
            parts = _GROUP.split(coded)
            if len(parts) == 1:
                break
            parts[1::2] = self._each(parts[1::2], self._group)
            coded = "".join(parts)
        sides = self._each(coded.split("<"), self._sum)
        for pair, times in Counter(map(str.__add__, sides, sides[1:])).items():
            self._spend(times * _cost([self._value(code) for code in pair]))

    def _each(self, pieces: list[str], work: Any) -> list[str]:
        """The code of each piece's value. Equal pieces are worked out once, but all are counted."""
        found = {}
        for piece, times in Counter(pieces).items():
            if piece not in self._known:
                before = self._spent
                code = self._code(work(piece))
                self._known[piece], self._spent = (code, self._spent - before), before
            found[piece], terms = self._known[piece]
            self._spend(times * terms)
        return list(map(found.__getitem__, pieces))

    def _group(self, coded: str) -> Size:
        """Brackets with none inside, what stands before them, and the indices that follow."""
        value = self._meaning(coded[0])
        for bracket, inside in _BRACKET.findall(coded):
            if bracket == "[" and isinstance(value, Size):
                value = self._indexed(value, inside)
                continue
            pieces = inside.rstrip(",").split(",")
            named = {self._meaning(piece) for piece in pieces[-2:] if self._is_named(piece)}
            pieces = pieces[: len(pieces) - len(named)] or [""]
            codes = Counter(self._each(pieces, self._sum))
            items = [(self._value(code), times) for code, times in codes.items()]
            if bracket == "[":
                value = self._vector(items)
            else:
                value = self._called(value, items, named) if _is_function(value) else items[0][0]
        return value

    def _is_named(self, piece: str) -> bool:
        return isinstance(meaning := self._meaning(piece), str) and meaning in _NAMED

    def _indexed(self, value: Size, inside: str) -> Size:
        lengths, shape, is_copy = value.shape or (1,), list[int](), False
        axes = inside.split(",")[: len(lengths)]
        for length, index in zip(lengths, axes, strict=False):
            if isinstance(ends := self._meaning(index), list):
                shape.append(len(range(length)[slice(*ends)]))
                continue
            places = [self._value(code) for code in self._each(index.split(":"), self._sum)]
            if len(places) > 1:
                shape.append(length)
            elif places[0].shape and not is_copy:
                shape, is_copy = [*shape, *places[0].shape], True
        found = value._replace(shape=(*shape, *lengths[len(axes) :]))
        self._spend(found.entries * found.each if is_copy else 0)
        return found

    def _vector(self, items: list[tuple[Size, int]]) -> Size:
        self._spend(sum(times * size.entries * size.each for size, times in items))
        entries = sum(times * size.entries for size, times in items)
        slopes, atoms, filled = (
            sum(times * size.entries * getattr(size, field) for size, times in items)
            / (entries or 1)
            for field in ("slopes", "atoms", "filled")
        )
        if any(size.is_formula for size, _ in items):
            return Size((entries,), True, slopes, atoms)
        return Size((sum(times for _, times in items), *items[0][0].shape), filled=filled)

    def _called(self, name: str, items: list[tuple[Size, int]], named: set[str]) -> Size:
        first, widest = items[0][0], max((size for size, _ in items), key=lambda s: s.entries)
        kind, last = FUNCTIONS[name].kind, items[-1][0]
        if name == "outer":
            column, row = first._replace(shape=(first.entries, 1)), (last.entries,)
            return self._binary("*", column, last._replace(shape=row))
        if kind == "product":
            found = self._multiplied(first, last)
            return self._multiplied(found, first) if name == "quad_form" else found
        self._spend(widest.entries * sum(times * size.each for size, times in items))
        if kind in ("moving", "joining"):
            return first._replace(
                shape=(min(first.shape, default=1),) if name == "diag" else first.shape
            )
        shape = widest.shape
        if kind == "reducing" and not (name in ("max", "min") and sum(t for _, t in items) > 1):
            shape = (
                first.shape[1:] if _NAMED[0] in named else first.shape[:-1] * (_NAMED[1] in named)
            )
        if not any(size.is_formula for size, _ in items):
            return Size(shape)
        count = first.entries // (math.prod(shape) or 1)
        if name in ("sum", "mean"):
            return self._combination(shape, count * first.slopes, count * first.atoms)
        atoms = count + 1 if name in ("squared_distance", "sum_squares", "var") else 1
        return Size(shape, True, atoms=atoms, squares=count if name == "norm" else 1)

    def _combination(self, shape: tuple[int, ...], slopes: float, atoms: float) -> Size:
        return Size(shape, True, min(slopes, self._n), atoms)

    def _sum(self, coded: str) -> Size:
        """Scalar formulas are joined at once, and all else is added in turn."""
        pieces = _SUMMAND.findall(coded)
        if not pieces:
            return Size()
        first, *others = self._each(pieces, self._product)
        value, slopes, atoms = self._value(first), 0.0, 0.0
        for code, times in Counter(others).items():
            term = self._value(code)
            if term.is_formula and term.entries == 1:
                self._spend(times * term.each)
                slopes, atoms = slopes + times * term.slopes, atoms + times * term.atoms
            else:
                value = self._repeated("+", value, term, times)
        if slopes or atoms:
            return self._binary("+", value, self._combination((), slopes, atoms))
        return value

    def _repeated(self, sign: str, value: Size, operand: Size, times: int) -> Size:
        """An operation many times over, which is not carried out once it changes nothing."""
        for left in range(times - 1, -1, -1):
            before, spent = value, self._spent
            if (value := self._binary(sign, value, operand)) == before:
                self._spend(left * (self._spent - spent))
                break
        return value

    def _product(self, coded: str) -> Size:
        if len(coded) == 1:
            return self._value(coded)
        factors = _FACTOR.findall(coded)
        if len(factors) < 2:
            return self._power(coded)
        first, *others = self._each([factor for _, factor in factors], self._power)
        value = self._value(first)
        for (sign, code), run in groupby(zip((s for s, _ in factors[1:]), others, strict=True)):
            value = self._repeated(sign, value, self._value(code), len(list(run)))
        return value

    def _power(self, coded: str) -> Size:
        value = None
        for piece in reversed(coded.split("^")[: _limits.NESTING]):
            base = self._value(piece[-1:])
            value = base if value is None else self._binary("^", base, value)
            self._spend(len(piece[:-1][: _limits.NESTING]) * _cost([value]))
        return value or Size()

    def _binary(self, sign: str, a: Size, b: Size) -> Size:
        if sign == "@":
            return self._multiplied(a, b)
        self._spend(_cost([a, b]))
        shape = _broadcast([a, b])
        if not (a.is_formula or b.is_formula):
            filled = {"+": min(a.filled + b.filled, 1.0), "*": min(a.filled, b.filled)}
            return Size(shape, filled=filled.get(sign, a.filled))
        if sign == "+" or (sign in "*/" and not b.is_formula) or (sign == "*" and not a.is_formula):
            return self._combination(shape, a.slopes + b.slopes, a.atoms + b.atoms)
        return Size(shape, True, atoms=a.squares if sign == "^" else 1)

    def _multiplied(self, a: Size, b: Size) -> Size:
        shape, inner = (*a.shape[:-1], *b.shape[1:]), math.prod(a.shape[-1:])
        if a.is_formula and b.is_formula:
            self._spend(_cost([a, b]))
            self._spend(_cost([a, b]) * (min(math.prod(a.shape[:-1]), math.prod(b.shape[1:])) - 1))
            return Size(shape, True, atoms=inner)
        if not (a.is_formula or b.is_formula):
            sides = [min(size.shape) for size in (a, b) if len(size.shape) == 2]
            self._spend(math.prod(sides) * max(a.entries, b.entries))
            return Size(shape)
        v, M = (a, b) if a.is_formula else (b, a)
        self._spend(M.entries * (v.each / 8 + 1))
        return self._combination(shape, inner * M.filled * v.slopes, inner * M.filled * v.atoms)


def _is_function(meaning: Any) -> bool:
    return isinstance(meaning, str) and meaning in FUNCTIONS


def _broadcast(operands: list[Size]) -> tuple[int, ...]:
    """The shape of an operation on them, or the largest one if they do not fit."""
    shapes = [size.shape for size in operands]
    if max(map(len, shapes)) > 1:
        with suppress(ValueError):
            return np.broadcast_shapes(*shapes)
    return max(shapes, key=lambda own: (math.prod(own), len(own)))


def _cost(operands: list[Size]) -> float:
    return math.prod(_broadcast(operands)) * sum(size.each for size in operands)
