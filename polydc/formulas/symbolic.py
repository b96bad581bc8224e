"""What lies behind a `Formula`, and how numbers, functions and lists become its operands.

Its parts are private so that users see only the public interface. Other modules read them through
`root_of`, `entries_of` and `space_of`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .. import _arrays as arrays
from ..errors import InputError
from ..functions.interface import ConvexFunction, DCFunction, unwrapped
from . import graph
from .evaluation import Evaluation
from .graph import Linear
from .space import Space
from .spelling import spelled
from .vectors import Entries, Spread


class Unsupported(InputError, TypeError):
    """An operation has no meaning for a formula or a constraint. The message names what to use."""


class Symbolic:
    """A graph for each entry, over some variables. `Formula` adds the arithmetic."""

    def __init__(self, space: Space, entries: Entries, is_scalar: bool) -> None:
        self._space, self._entries, self._is_scalar = space, entries, is_scalar

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._space.n

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a scalar, and (entries,) for a vector."""
        return () if self._is_scalar else (len(self._entries),)

    @property
    def ndim(self) -> int:
        """0 for a scalar, and 1 for a vector."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self._entries)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(list(self._entries), self.n)

    def __call__(self, x: Any) -> Any:
        X, single = arrays.points(x, "x", self.n)
        values = self._evaluation.values(X)
        if self._is_scalar:
            return float(values[0, 0]) if single else values[:, 0]
        return values[0] if single else values


def root_of(formula: Symbolic, name: str = "the formula") -> Linear:
    """The graph of a scalar formula. The error for a vector calls it by `name`."""
    if formula.size != 1:
        raise InputError(
            f"{name} is a vector of {formula.size} entries, but must be a scalar; "
            "reduce it with sum, norm or a maximum"
        )
    return formula._entries[0]


def entries_of(formula: Symbolic) -> Entries:
    """The graph of each entry."""
    return formula._entries


def space_of(formula: Symbolic) -> Space:
    """The variables, with their names and their own bounds."""
    return formula._space


Operand = tuple[Entries, bool]
"""Entries, and whether they stand for a scalar."""

OPERANDS = (Symbolic, float, int, Real, np.ndarray, list, tuple, range, ConvexFunction, DCFunction)
_FUNCTIONS = (ConvexFunction, DCFunction)


def holds_formula(item: Any) -> bool:
    if isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
        return any(isinstance(entry, (Symbolic, *_FUNCTIONS)) for entry in _members(item))
    return isinstance(item, (Symbolic, *_FUNCTIONS))


def _members(item: Any) -> Any:
    return item.ravel() if isinstance(item, np.ndarray) else item


def lifted(items: Sequence[Any]) -> tuple[Symbolic | None, list[Operand]]:
    """One formula among the items, and the entries of each formula, function, number or list.

    A list joins what it holds, so it may hold vectors too.
    """
    items = [item[()] if isinstance(item, np.ndarray) and not item.ndim else item for item in items]
    is_list = [
        not isinstance(item, (Symbolic, *_FUNCTIONS)) and holds_formula(item) for item in items
    ]
    groups = [_members(item) if many else [item] for item, many in zip(items, is_list, strict=True)]
    by_space = {one._space: one for group in groups for one in group if isinstance(one, Symbolic)}
    if len(by_space) > 1:
        raise InputError(
            "these formulas come from different calls of variables; make one call, and take "
            "slices of it"
        )
    like = next(iter(by_space.values()), None)
    return like, [
        ([u for one in group for u in operand(one, like)[0]], False)
        if many
        else operand(group[0], like)
        for group, many in zip(groups, is_list, strict=True)
    ]


def operand(item: Any, like: Symbolic | None) -> Operand:
    if isinstance(item, Symbolic):
        return item._entries, item._is_scalar
    if type(item) is float or type(item) is int:
        return [
            graph.constant(item + 0.0 if abs(item) < 1e308 else arrays.scalar(item, "a number"))
        ], True
    if isinstance(item, _FUNCTIONS):
        if like is None or item.n != like.n:
            raise InputError(
                f"a function on R^{item.n} stands beside no formula in as many variables; "
                "call it with a vector formula"
            )
        return [spelled(unwrapped(item), Spread.whole(item.n), item.n)], True
    found = arrays.numbers(item, "the operand")
    if found.ndim > 1:
        raise Unsupported(f"a matrix, here of shape {found.shape}, meets a formula only through @")
    return [graph.constant(value) for value in found.ravel().tolist()], not found.ndim


def refuse_matrices(items: Sequence[Any]) -> None:
    for item in items:
        if isinstance(item, np.ndarray) and item.ndim > 1 and holds_formula(item):
            raise Unsupported(
                f"an array of formulas of shape {item.shape} is no vector; use its rows one by "
                "one, or polydc.vector(array) for all of its entries"
            )


def elementwise(operation: Callable[[Sequence[Linear]], Linear], items: Sequence[Any]) -> Any:
    """The operation on the items' first entries, on their second, and so on. Scalars repeat."""
    refuse_matrices(items)
    like, operands = lifted(items)
    sizes = sorted({len(entries) for entries, is_scalar in operands if not is_scalar})
    if not sizes:
        return rebuilt(like, [operation([entries[0] for entries, _ in operands])], True)
    if len(sizes) > 1 + (sizes[0] == 1):
        raise InputError(f"vectors of {sizes[-2]} and {sizes[-1]} entries do not match")
    columns = [own if len(own) == sizes[-1] else [own[0]] * sizes[-1] for own, _ in operands]
    return rebuilt(like, [operation(row) for row in zip(*columns, strict=True)], False)


def rebuilt(like: Symbolic | None, entries: Entries, is_scalar: bool) -> Any:
    """A formula in the variables of another, or plain numbers if there is none."""
    if like is not None:
        return type(like)(like._space, entries, is_scalar)
    return entries[0].const if is_scalar else np.array([u.const for u in entries], dtype=float)
