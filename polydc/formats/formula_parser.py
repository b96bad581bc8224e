"""The parser of the formulas in problem files. Their text is never evaluated as Python."""

from __future__ import annotations

import math
import operator
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from .. import _limits
from .._arrays import suggestion
from ..errors import InputError
from ..formulas import atoms, graph, operations
from ..formulas.constraint import Constraint
from ..formulas.formula import Formula
from ..formulas.symbolic import common_shape, described, elementwise, entries_of, root_of, space_of
from ..formulas.vectors import Spread
from .formula_functions import FUNCTIONS, Function, whole

CONSTANTS = {"pi": math.pi, "inf": math.inf}

TOO_LARGE = f"the formulas make more than the limit of {_limits.FORMULA_TERMS:,} terms"

NUMBER = r"(?:[0-9](?:_?[0-9])*+\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_TOKEN = re.compile(
    rf"""\s*(?: (?P<number>{NUMBER})
             | (?P<name>\w++)
             | (?P<sign>\*\*|[<>=!]=|\S)
             | (?P<end>\Z))""",
    re.VERBOSE,
)
_ASSIGNING = re.compile(r"\w++\s*+=(?!=)")
TYPESET = {
    "\u2212": "-",
    "\u2013": "-",
    "\u2264": "<=",
    "\u2265": ">=",
    "\xd7": "*",
    "\xb7": "*",
    "**": "^",
}
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
_HINTS = {
    "=": "write == for an equation",
    "<": "write <=, as a strict inequality has no minimum",
    ">": "write >=, as a strict inequality has no minimum",
    ",": "numbers take a decimal point, and each constraint a string of its own",
    "|": "write abs(...) or norm(...)",
    **dict.fromkeys(_COMPARISONS, "a comparison belongs in subject_to, outside any brackets"),
}


class Misread(Exception):
    """A formula is wrong at `offset`, counted in characters from 0."""

    def __init__(self, offset: int, message: str) -> None:
        self.offset, self.message = offset, message


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


class Parser:
    """Reads the formulas of one problem. A value is a formula, a float or an array of floats."""

    def __init__(self, names: Mapping[str, Any], zero: Formula) -> None:
        self.names, self.zero = {**CONSTANTS, **names}, zero
        self._work = 0.0
        self._listed: tuple[Any, list[Any]] = (None, [])
        """The value of the last list in brackets, and its items."""

    def objective(self, text: str) -> Formula:
        self._start(text)
        value = self._sum()
        self._finish()
        with _at(self._first):
            formula = self.zero + value
            return Formula(space_of(formula), [root_of(formula, "the objective")], ())

    def constraints(self, text: str) -> list[Constraint]:
        """One constraint for each comparison of a chain."""
        self._start(text)
        left, found = self._sum(), []
        while self._token.text in _COMPARISONS:
            sign, right = self._next(), self._sum()
            with _at(sign):
                self._charge(left, right)
                is_formula = isinstance(left, Formula) or isinstance(right, Formula)
                found.append(
                    _COMPARISONS[sign.text](left if is_formula else self.zero + left, right)
                )
            left = right
        self._finish()
        if not found:
            raise Misread(self._token.offset, "a constraint needs <=, >= or ==")
        return found

    def _start(self, text: str) -> None:
        self._text, self._tokens, self._depth = text, _tokens(text), 0
        self._first = self._token = next(self._tokens)

    def _next(self) -> _Token:
        token, self._token = self._token, next(self._tokens, self._token)
        return token

    def _finish(self) -> None:
        if self._token.kind != "end":
            raise self._unexpected("an operator")

    def _unexpected(self, wanted: str) -> Misread:
        kind, text, offset = self._token
        if kind == "end":
            return Misread(offset, f"the formula ends where {wanted} is needed")
        hint = "write * to multiply" if kind != "sign" or text == "(" else _HINTS.get(text)
        return Misread(offset, f"unexpected {text[:40]!r}; {hint or wanted + ' is needed'}")

    def _charge(self, *values: Any) -> None:
        """Count the terms that an operation on the values makes, before it makes them."""
        shapes = [v.shape if isinstance(v, Formula) else np.shape(v) for v in values]
        sizes = [*map(math.prod, shapes)]
        each = sum(_terms(value) / (size or 1) for value, size in zip(values, sizes, strict=True))
        if any(len(shape) > 1 for shape in shapes):
            with suppress(InputError):
                sizes.append(math.prod(common_shape(shapes)))
        self._spend(max(sizes, default=0) * each)

    def _charge_product(self, a: Any, b: Any) -> None:
        """The same for a @ b."""
        rows, columns = math.prod(np.shape(a)[:-1]), math.prod(np.shape(b)[1:])
        if isinstance(a, Formula) == isinstance(b, Formula):
            return self._spend(_terms(a) * columns + _terms(b) * rows)
        v, M, lines = (a, b, rows) if isinstance(a, Formula) else (b, a, columns)
        return self._spend(lines * np.size(M) * (_terms(v) / (v.size or 1) / 8 + 1))

    def _spend(self, terms: float) -> None:
        """`formula_sizes` holds the limit. This stops what the text alone does not show."""
        self._work += terms
        if self._work > 2 * _limits.FORMULA_TERMS:
            raise InputError(TOO_LARGE)

    def _sum(self) -> Any:
        value, scalars = self._product(), []
        while self._token.text in ("+", "-"):
            sign, term = self._next(), self._product()
            factor = 1.0 if sign.text == "+" else -1.0
            with _at(sign):
                if isinstance(term, Formula) and term.size == 1 and term.ndim < 2:
                    self._charge(term)
                    # They are joined at once, which takes linear time.
                    scalars.append((factor, entries_of(term)[0]))
                else:
                    value = self._binary(sign.text, value, term)
        if not scalars:
            return value
        with _at(sign):
            return self._binary(
                "+", value, Formula(space_of(self.zero), [graph.combine(scalars)], ())
            )

    def _product(self) -> Any:
        value = self._signed()
        while self._token.text in ("*", "/", "@"):
            sign, factor = self._next(), self._signed()
            with _at(sign):
                value = self._binary(sign.text, value, factor)
        return value

    def _signed(self) -> Any:
        self._depth += 1
        if self._depth > _limits.NESTING:
            raise Misread(self._token.offset, f"nested deeper than the limit of {_limits.NESTING}")
        if self._token.text in ("+", "-"):
            sign, value = self._next(), self._signed()
            with _at(sign):
                self._charge(value)
                value = -value if sign.text == "-" else value
        else:
            value = self._primary()
            while self._token.text in ("[", "."):
                value = self._indexed(value) if self._token.text == "[" else self._transposed(value)
            if self._token.text == "^":
                sign, exponent = self._next(), self._signed()
                with _at(sign):
                    value = self._binary("^", value, exponent)
        self._depth -= 1
        return value

    def _binary(self, sign: str, a: Any, b: Any) -> Any:
        is_numeric = not isinstance(a, Formula) and not isinstance(b, Formula)
        if sign == "@":
            self._charge_product(a, b)
        else:
            self._charge(a, b)
        if not is_numeric:
            return _OPERATORS[sign](a, b)
        if sign == "^" or (sign == "/" and max(np.ndim(a), np.ndim(b)) < 2):
            return elementwise(lambda pair: _FOLDED[sign](*pair), [a, b])
        try:
            with np.errstate(all="ignore"):
                value = _OPERATORS[sign](np.asarray(a), np.asarray(b))
        except ValueError:
            raise InputError(f"{sign} cannot join shapes {np.shape(a)} and {np.shape(b)}") from None
        return _plain(value)

    def _primary(self) -> Any:
        kind, text, _ = self._token
        if kind not in ("number", "name") and text not in ("(", "["):
            raise self._unexpected("a number, a name or a bracket")
        token = self._next()
        with _at(token):
            if kind == "number":
                return graph.finite(float(text))
            if kind == "name":
                return self._called(token) if self._token.text == "(" else self._named(text)
            if text == "[":
                items = self._items(token, "]")
                self._listed = self._vector(items), items
                return self._listed[0]
        value = self._sum()
        self._close(token, ")")
        return value

    def _close(self, opening: _Token, closing: str) -> None:
        if self._token.kind == "end":
            raise Misread(opening.offset, f"this {opening.text!r} is never closed")
        if self._token.text != closing:
            raise self._unexpected(repr(closing))
        self._next()

    def _items(self, opening: _Token, closing: str) -> list[Any]:
        items = []
        while self._token.text != closing and self._token.kind != "end":
            items.append(self._sum())
            if self._token.text != ",":
                break
            self._next()
        self._close(opening, closing)
        return items

    def _vector(self, items: list[Any]) -> Any:
        self._spend(sum(map(_terms, items)))
        if any(isinstance(item, Formula) for item in items):
            return operations.vector(items)
        shapes = {np.shape(item) for item in items}
        if len(shapes) != 1 or len(shapes.pop()) > 1:
            raise InputError("a vector needs at least one number, and a matrix rows of one length")
        return np.array(items)

    def _named(self, name: str) -> Any:
        if name in self.names:
            return self.names[name]
        if name in FUNCTIONS:
            raise InputError(f"{name} is a function, and needs its arguments in round brackets")
        if name[-1] in "\xb2\xb3":
            raise InputError(f"unknown name {name[:40]!r}; write a power with ^")
        raise InputError(f"unknown name {name[:40]!r}; {suggested(name, self.names)}")

    def _called(self, name: _Token) -> Any:
        if name.text not in FUNCTIONS:
            if name.text in self.names:
                raise InputError(f"{name.text} is no function; write * to multiply, or [] to index")
            meant = _OTHER_NAMES.get(name.text, name.text)
            raise InputError(f"unknown function {name.text[:40]!r}; {suggested(meant, FUNCTIONS)}")
        function = FUNCTIONS[name.text]
        items, named, rows = self._arguments(self._next(), function)
        least, most = function.least, function.most
        if not least <= len(items) <= most:
            wanted = f"{least}{'' if least == most else ' or 2' if most == 2 else ' or more'}"
            raise InputError(
                f"{name.text} takes {wanted} argument{'s' * (most > 1)}, not {len(items)}"
            )
        self._charge_call(name.text, items, named)
        try:
            if rows and (function.kind == "joining" or "axis" in named):
                items[0] = rows if function.kind == "joining" else np.stack(rows)
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                value = function.call(*items, **named)
        except (TypeError, ValueError, IndexError) as error:
            if isinstance(error, InputError) and error.__cause__ is None:
                raise
            raise InputError(f"{name.text}: {error.__cause__ or error!s}"[:300]) from None
        if not np.size(value):
            raise InputError(f"{name.text} leaves no entries")
        return value if isinstance(value, Formula) else _plain(value)

    def _arguments(
        self, opening: _Token, function: Function
    ) -> tuple[list[Any], dict[str, int], list[Any]]:
        """Those by position, those by name, and the first one's items if it is a list."""
        items, named, rows = list[Any](), dict[str, int](), list[Any]()
        while self._token.text != ")" and self._token.kind != "end":
            if self._token.kind == "name" and _ASSIGNING.match(self._text, self._token.offset):
                key, _ = self._next(), self._next()
                if key.text not in function.keywords or key.text in named:
                    known = " and ".join(function.keywords) or "no argument"
                    raise Misread(key.offset, f"this function takes {known} by name, once")
                named[key.text] = whole(self._sum(), key.text)
            else:
                items.append(self._sum())
                rows = self._listed[1] if len(items) == 1 and self._listed[0] is items[0] else rows
            if self._token.text != ",":
                break
            self._next()
        self._close(opening, ")")
        return items, named, rows

    def _charge_call(self, name: str, items: list[Any], named: dict[str, int]) -> None:
        first, function = items[0], FUNCTIONS[name]
        if name == "outer":
            self._spend(_terms(first) * np.size(items[1]) + _terms(items[1]) * np.size(first))
        elif function.kind == "product":
            self._charge_product(first, np.transpose(items[1]) if name == "inner" else items[1])
        elif name == "squared_distance" and np.ndim(first) > 1:
            self._spend(_terms(first) * np.size(items[1]))
        elif function.is_quadratic and (np.ndim(first) == 1 or name != "diag"):
            length = max(np.shape(first), default=1) if "axis" in named else np.size(first)
            self._spend(_terms(first) * length / (1 if name == "diag" else 8))
        else:
            self._charge(*items)

    def _transposed(self, value: Any) -> Any:
        dot = self._next()
        if self._token.text != "T":
            raise Misread(dot.offset, "unexpected '.'; it goes only with T, so write sum(x)")
        self._next()
        with _at(dot):
            self._charge(value)
        return value if isinstance(value, float) else value.T

    def _indexed(self, value: Any) -> Any:
        opening, axes = self._next(), [list[Any]()]
        while True:
            axes[-1].append(None if self._token.text in (":", ",", "]") else self._sum())
            if self._token.text == ",":
                axes.append([])
            elif self._token.text != ":" or len(axes[-1]) == 3:
                break
            self._next()
        self._close(opening, "]")
        with _at(opening):
            shape = () if isinstance(value, float) else value.shape
            if not shape:
                raise InputError("only a vector or a matrix has entries to index")
            if len(axes) > len(shape):
                raise InputError(f"{len(axes)} indices are too many for {described(shape)}")
            index = tuple(map(_index, axes, shape))
            lists = [len(own) for own in index if isinstance(own, list)]
            if len(set(lists) - {1}) > 1:
                raise InputError("the lists of indices must be of one length")
            if lists:
                self._spend(max(lists) * _terms(value) / min(shape[: len(index)]))
            found = value[index if len(index) > 1 else index[0]]
            self._spend(np.size(found) if len(shape) > 1 else 0)
            return float(found) if isinstance(found, np.floating) else found


_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "@": operator.matmul,
}
_FOLDED = {"/": atoms.quotient, "^": atoms.raised}
_OTHER_NAMES = {"ln": "log", "maximum": "max", "minimum": "min", "fabs": "abs"}


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.rstrip()):
        kind = match.lastgroup or "end"
        yield _Token(kind, TYPESET.get(match[kind], match[kind]), match.start(kind))


@contextmanager
def _at(token: _Token) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Misread(token.offset, str(error)) from None


def suggested(word: str, known: Mapping[str, Any]) -> str:
    """The end of a message about an unknown word, of bounded length and cost."""
    by_case = {name.lower(): name for name in known}
    if word.lower() in by_case:
        return f"did you mean {by_case[word.lower()]!r}?"
    text = suggestion(word[:60], [name[:60] for name in known][:2000])
    return text if len(text) < 200 else f"{text[:200]}..."


def _plain(numbers: Any) -> Any:
    """A float or an array, without overflow."""
    graph.finite(float(np.abs(numbers).max(initial=0.0)))
    return numbers if np.ndim(numbers) else float(numbers)


def _terms(value: Any) -> float:
    """About how many terms a value holds, counting an entry as several."""
    if not isinstance(value, Formula):
        return float(np.size(value))
    if isinstance(entries_of(value), Spread):
        return 8.0 * value.size
    return sum(8.0 + len(u.atoms) + len(u.slope) for u in entries_of(value))


def _index(ends: list[Any], size: int) -> Any:
    """A checked place, list of places or slice, for an axis of that size."""
    if len(ends) > 1:
        index = slice(*(None if end is None else whole(end, "an index") for end in ends))
        if index.step == 0 or not range(size)[index]:
            raise InputError(f"this slice takes none of the {size} entries")
        return index
    is_many = isinstance(ends[0], np.ndarray)
    places = [whole(end, "an index") for end in (ends[0].tolist() if is_many else ends)]
    for place in places:
        if not -size <= place < size:
            raise InputError(f"index {place} is outside a vector of {size} entries, counted from 0")
    return places if is_many else places[0]
