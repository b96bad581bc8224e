"""What lies behind a `Formula`, and how numbers, functions and lists become its operands.

Its parts are private so that users see only the public interface. Other modules read them through
`root_of`, `entries_of` and `space_of`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .. import _arrays as arrays
from .._arrays import Shape
from ..errors import InputError
from ..functions.interface import ConvexFunction, DCFunction, unwrapped
from . import graph
from .evaluation import Evaluation
from .frames import is_labelled
from .graph import Linear
from .space import Space
from .spelling import spelled
from .vectors import Entries, Spread, taken


class Unsupported(InputError, TypeError):
    """An operation has no meaning for a formula or a constraint. The message names what to use."""


class Symbolic:
    """A graph for each entry in row-major order, over some variables. `Formula` adds the rest."""

    def __init__(self, space: Space, entries: Entries, shape: Shape) -> None:
        self._space, self._entries, self._shape = space, entries, shape

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._space.n

    @property
    def shape(self) -> Shape:
        """The length of each axis, as in NumPy. It is () for a scalar."""
        return self._shape

    @property
    def ndim(self) -> int:
        """0 for a scalar, 1 for a vector, and 2 for a matrix."""
        return len(self._shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self._entries)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(list(self._entries), self.n)

    def __call__(self, x: Any) -> Any:
        X, single = arrays.points(self._space.flattened(x), "x", self.n)
        values = self._evaluation.values(X).reshape(len(X), *self._shape)
        if not single:
            return values
        return values[0] if self._shape else float(values[0])


def root_of(formula: Symbolic, name: str = "the formula") -> Linear:
    """The graph of a scalar formula. The error for a vector calls it by `name`."""
    if formula.size != 1:
        raise InputError(
            f"{name} is {described(formula.shape)}, but must be a scalar; "
            "reduce it with sum, norm or a maximum"
        )
    return formula._entries[0]


def described(shape: Shape) -> str:
    if len(shape) < 2:
        return f"a vector of {shape[0]} entries" if shape else "a scalar"
    return f"{'a matrix' if len(shape) == 2 else 'an array'} of shape {shape}"


def entries_of(formula: Symbolic) -> Entries:
    """The graph of each entry."""
    return formula._entries


def space_of(formula: Symbolic) -> Space:
    """The variables, with their names and their own bounds."""
    return formula._space


Operand = tuple[Entries, Shape]

_AXES = {0: "no", 1: "one", 2: "two"}
_FUNCTIONS = (ConvexFunction, DCFunction)
_SYMBOLIC = (Symbolic, *_FUNCTIONS)
_OPERANDS = (*_SYMBOLIC, float, int, Real, np.ndarray, list, tuple, range)


def is_operand(item: Any) -> bool:
    return isinstance(item, _OPERANDS) or is_labelled(item)


def unlabelled(item: Any) -> Any:
    """The item, or the values of a series or a data frame."""
    return np.asarray(item) if is_labelled(item) else item


def holds_formula(item: Any) -> bool:
    if isinstance(item, _SYMBOLIC):
        return True
    item = unlabelled(item)
    if isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
        members = item.ravel() if isinstance(item, np.ndarray) else item
        return any(type(one) is not float and holds_formula(one) for one in members)
    return False


def lifted(items: Sequence[Any]) -> tuple[Symbolic | None, list[Operand]]:
    """One formula among the items, and the entries of each formula, function, number or list.

    A list joins the formulas that it holds into a vector. A list of lists is a matrix.
    """
    groups = [_members(unlabelled(item)) for item in items]
    like = None
    for members, _ in groups:
        for one in members:
            if isinstance(one, Symbolic):
                if like is not None and one._space is not like._space:
                    raise InputError(
                        "these formulas come from different calls of variables; make one call, "
                        "and take slices of it"
                    )
                like = one
    return like, [_joined(members, shape, like) for members, shape in groups]


def _members(item: Any) -> tuple[Sequence[Any], Shape | None]:
    """What an item is made of, and the shape that these fill. That is None for a single one."""
    if isinstance(item, np.ndarray) and not item.ndim:
        item = item[()]
    if isinstance(item, _SYMBOLIC) or not holds_formula(item):
        return [item], None
    if isinstance(item, np.ndarray):
        return item.ravel().tolist(), item.shape if item.ndim > 1 else (-1,)
    if not all(isinstance(row, list | tuple) for row in item):
        return [one for part in item for one in _members(unlabelled(part))[0]], (-1,)
    rows = [_members(row)[0] if holds_formula(row) else row for row in item]
    if len({sum(getattr(one, "size", 1) for one in row) for row in rows}) > 1:
        raise InputError("the rows of a matrix must be of one length")
    return [one for row in rows for one in row], (len(rows), -1)


def _joined(members: Sequence[Any], shape: Shape | None, like: Symbolic | None) -> Operand:
    if shape is None:
        return operand(members[0], like)
    entries = [u for one in members for u in operand(one, like)[0]]
    if shape[-1] < 0:
        shape = (*shape[:-1], len(entries) // math.prod(shape[:-1]))
    elif len(entries) != len(members):
        raise Unsupported("an array holds formulas that are not scalars; use numpy.stack")
    return entries, shape


def operand(item: Any, like: Symbolic | None) -> Operand:
    if isinstance(item, Symbolic):
        return item._entries, item._shape
    if type(item) is float or type(item) is int:
        value = item + 0.0 if abs(item) < 1e308 else arrays.scalar(item, "a number")
        return [graph.constant(value)], ()
    if isinstance(item, _FUNCTIONS):
        if like is None or item.n != like.n:
            raise InputError(
                f"a function on R^{item.n} stands beside no formula in as many variables; "
                "call it with a vector formula"
            )
        return [spelled(unwrapped(item), Spread.whole(item.n), item.n)], ()
    found = arrays.numbers(item, "the operand")
    return [graph.constant(value) for value in found.ravel().tolist()], found.shape


def common_shape(shapes: Sequence[Shape]) -> Shape:
    """The shape to which NumPy broadcasts these."""
    distinct = sorted({shape for shape in shapes if shape})
    if len(distinct) < 2:
        return distinct[0] if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        first, second = distinct[-2:]
        if all(len(shape) == 1 for shape in distinct):
            raise InputError(
                f"vectors of {first[0]} and {second[0]} entries do not match"
            ) from None
        listed = " and ".join(map(str, distinct))
        raise InputError(f"the shapes {listed} do not broadcast; use @ for a product") from None


def broadcast(entries: Entries, own: Shape, shape: Shape) -> Entries:
    if len(entries) == math.prod(shape):
        return entries
    if len(entries) == 1:
        return [entries[0]] * math.prod(shape)
    return taken(entries, np.broadcast_to(np.arange(len(entries)).reshape(own), shape))


def elementwise(operation: Callable[[Sequence[Linear]], Linear], items: Sequence[Any]) -> Any:
    """The operation on the items' first entries, on their second, and so on, once broadcast."""
    like, operands = lifted(items)
    shape = common_shape([own for _, own in operands])
    columns = [broadcast(entries, own, shape) for entries, own in operands]
    return rebuilt(like, [operation(row) for row in zip(*columns, strict=True)], shape)


def along(reduce: Callable[[Entries], Linear], v: Any, axis: Any, keepdims: bool = False) -> Any:
    """One combination of all entries, or one for each line along some axes."""
    like, ((entries, shape),) = lifted([v])
    if axis is None or (not shape and axis in (0, -1)):
        return rebuilt(like, [reduce(entries)], (1,) * len(shape) * keepdims)
    try:
        axes = normalize_axis_tuple(axis, len(shape))
    except (TypeError, ValueError):
        raise Unsupported(
            f"axis is {axis!r}, but the formula has {_AXES.get(len(shape), len(shape))} "
            f"ax{'i' if len(shape) < 2 else 'e'}s; use one that it has"
        ) from None
    kept = [k for k in range(len(shape)) if k not in axes]
    count, length = (math.prod(shape[k] for k in own) for own in (kept, axes))
    lines = np.arange(len(entries)).reshape(shape).transpose(*kept, *axes).reshape(count, length)
    left = [1 if k in axes else size for k, size in enumerate(shape) if keepdims or k in kept]
    return rebuilt(like, [reduce(taken(entries, line)) for line in lines], tuple(left))


def rebuilt(like: Symbolic | None, entries: Entries, shape: Shape) -> Any:
    """A formula in the variables of another, or plain numbers if there is none."""
    if like is not None:
        return type(like)(like._space, entries, shape)
    return np.array([u.const for u in entries], float).reshape(shape) if shape else entries[0].const
