"""The expression graphs of an .nl file, in prefix notation. Nothing here recurses."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from ... import _limits
from ...errors import InputError
from ...formulas import atoms, graph
from ...formulas.curves import CURVES
from ...formulas.graph import Linear
from .lines import Lines, index, natural, real

Value = Linear | list[tuple[float, Any]]
"""A combination, or factors and values that are yet to be summed. Summing a long chain of
additions once, at its end, takes linear time."""

_PLUS, _MINUS, _TIMES, _NEGATIVE, _SUM, _PIECEWISE = 0, 1, 2, 16, 54, 64
_LISTED = -1
"""The number of operands follows on a line of its own."""
_CURVES = {15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10"}
_CURVES |= {43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "arctanh", 50: "arcsinh"}
_CURVES |= {52: "arccosh", 77: "square"}
_NONLINEAR: dict[int, tuple[int, Callable[..., Linear]]] = {
    **{code: (1, CURVES[name]) for code, name in _CURVES.items()},
    **dict.fromkeys([5, 76, 78], (2, atoms.raised)),
    _TIMES: (2, atoms.product),
    3: (2, atoms.quotient),
    6: (2, lambda u, v: atoms.maximum([u - v, graph.constant(0.0)])),
    11: (_LISTED, lambda *args: atoms.maximum(args, -1.0)),
    12: (_LISTED, lambda *args: atoms.maximum(args)),
}
_COUNTS = {code: count for code, (count, _) in _NONLINEAR.items()}
_COUNTS |= {_PLUS: 2, _MINUS: 2, _NEGATIVE: 1, _SUM: _LISTED}
_FIXED = {code: count for code, count in _COUNTS.items() if count != _LISTED}
_CODES = {f"o{code}": code for code in _COUNTS}
_REFUSED = {4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "=="}
_REFUSED |= {28: ">=", 29: ">", 30: "!=", 34: "not", 35: "if-then-else", 48: "atan2", 49: "atan"}
_REFUSED |= {51: "asin", 53: "acos", 55: "div", 56: "precision", 57: "round", 58: "trunc"}
_REFUSED |= {59: "count", 60: "numberof", 74: "alldiff"}


class Expressions:
    """Reads expressions. `values` holds the variables, and each defined one once it is read."""

    def __init__(self, lines: Lines, variables: int, defined: int) -> None:
        self._lines, self._terms = lines, 0
        self._leaves: dict[str, Linear] = {}
        self._applications: dict[tuple[Any, ...], Linear] = {}
        """By operator and operands, so that a term which recurs, such as x^2, is one atom."""
        self.values: list[Linear | None] = [Linear({i: 1.0}, {}, 0.0) for i in range(variables)]
        self.values += [None] * defined

    def read(self) -> Linear:
        lines, leaves = self._lines, self._leaves
        waiting: list[tuple[int, int, list[Value]]] = []
        while True:
            line = lines.next()
            value: Value | None = leaves.get(line)
            if value is None:
                if line[0] != "o":
                    value = leaves[line] = self._leaf(line)
                elif (code := _CODES.get(line) or natural(line[1:].strip())) == _PIECEWISE:
                    value = self._piecewise()
                elif len(waiting) == _limits.GRAPH_DEPTH:
                    raise InputError(f"nested deeper than the limit of {_limits.GRAPH_DEPTH:,}")
                else:
                    waiting.append((code, _FIXED.get(code) or self._count(code), []))
                    continue
            while waiting:
                code, count, operands = waiting[-1]
                operands.append(value)
                if len(operands) < count:
                    break
                waiting.pop()
                value = self._applied(code, operands)
            else:
                return self.summed(value)

    def variable(self, k: int) -> Linear:
        if (found := self.values[k]) is None:
            raise InputError(f"the defined variable {k} is used before its definition")
        return found

    def _leaf(self, line: str) -> Linear:
        if line[0] == "v":
            return self.variable(index(line[1:].strip(), len(self.values), "variable"))
        if line[0] in "nsl":
            return Linear({}, {}, real(line[1:]))
        if line[0] in "fh":
            raise InputError("imported functions are not supported")
        raise InputError(f"an operator, a variable or a number is expected, not {line!r:.40}")

    def _count(self, code: int) -> int:
        if code in _REFUSED:
            raise InputError(f"the operator {_REFUSED[code]} (o{code}) is not supported")
        if code not in _COUNTS:
            raise InputError(f"the operator o{code} is not supported")
        count = natural(self._lines.next()) if _COUNTS[code] == _LISTED else _COUNTS[code]
        if not count:
            raise InputError(f"the operator o{code} needs an operand")
        return count

    def _applied(self, code: int, operands: list[Value]) -> Value:
        if code in (_PLUS, _SUM):
            return [(1.0, one) for one in operands]
        if code in (_MINUS, _NEGATIVE):
            return [*((1.0, one) for one in operands[:-1]), (-1.0, operands[-1])]
        if code == _TIMES:
            first, second = operands
            if type(first) is Linear and first.is_constant:
                return [(first.const, second)]
            if type(second) is Linear and second.is_constant:
                return [(second.const, first)]
        if list in map(type, operands):
            return _NONLINEAR[code][1](*map(self.summed, operands))
        if (found := self._applications.get(key := (code, *operands))) is None:
            found = self._applications[key] = _NONLINEAR[code][1](*map(self.summed, operands))
        return found

    def _piecewise(self) -> Value:
        """Slopes and breakpoints in turn, and then a variable. The function is zero at zero."""
        count = natural(self._lines.next())
        numbers = [self._leaf(self._lines.next()) for _ in range(2 * count - 1)]
        if not numbers or not all(u.is_constant for u in numbers):
            raise InputError("a piecewise-linear term needs numbers as slopes and breakpoints")
        x, slopes = self._leaf(self._lines.next()), [u.const for u in numbers[::2]]
        parts = [((slopes[0] + slopes[-1]) / 2, x)]
        for (left, right), at in zip(itertools.pairwise(slopes), numbers[1::2], strict=True):
            kink = atoms.absolute(self.summed([(1.0, x), (-1.0, at)])) - abs(at.const)
            parts.append(((right - left) / 2, kink))
        return parts

    def summed(self, value: Value) -> Linear:
        """The combination. Its terms are counted, as defined variables can multiply them."""
        parts, waiting = [], [(1.0, value)]
        while waiting:
            factor, own = waiting.pop()
            if isinstance(own, Linear):
                parts.append((factor, own))
                self._terms += 1 + len(own.slope) + len(own.atoms)
            else:
                for inner, one in reversed(own):
                    waiting.append((factor * inner, one))
        if self._terms > _limits.FORMULA_TERMS:
            raise InputError(
                f"the model makes more than the limit of {_limits.FORMULA_TERMS:,} terms"
            )
        return value if isinstance(value, Linear) else graph.combine(parts)
