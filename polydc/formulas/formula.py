"""The `Formula` class and its arithmetic."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..functions.convex import ConvexFunction, DCFunction
from . import atoms, graph, printing, rules
from .constraint import Constraint, Unsupported
from .graph import Linear
from .ranges import Ranges
from .space import Space
from .spelling import spelled
from .tape import Tape
from .vectors import Entries, Spread, multiplied


class Formula:
    """A scalar or a vector expression in the variables from one call of `variables`.

    Arithmetic works entry by entry, as in NumPy, and `<=`, `>=` and `==` give constraints.
    Call a formula with a point, or with points as rows.

    >>> from polydc import variables
    >>> x = variables(2)
    >>> f = abs(x[0] - 1) - 4 * x[1] ** 2
    >>> f, f([3, 1]), f.g([3, 1]), f.h([3, 1])
    (abs(x[0] - 1) - 4 * x[1]^2, -2.0, 2.0, 4.0)
    """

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
    def _tape(self) -> Tape:
        return Tape(list(self._entries), self.n)

    @cached_property
    def _is_finite(self) -> bool:
        """Whether the functions that it applies may be asked anywhere."""
        atoms = graph.ordered(self._entries)
        return all(atom.function is None or atom.function._is_finite for atom in atoms)

    _is_explicit = True

    def _values(self, X: Array) -> Array:
        values = self._tape.values(X)
        return values[:, 0] if self._is_scalar else values

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        """A scalar formula's values and gradients."""
        return self._tape.tangents(X)

    def __call__(self, x: Any) -> Any:
        X, single = arrays.points(x, "x", self.n)
        values = self._values(X)
        return values if not single else float(values[0]) if self._is_scalar else values[0]

    def _root(self, name: str = "the formula") -> Linear:
        if len(self._entries) != 1:
            raise InputError(
                f"{name} is a vector of {len(self._entries)} entries, but must be a scalar; "
                "reduce it with sum, norm or a maximum"
            )
        return self._entries[0]

    @cached_property
    def _decomposition(self) -> DCFunction:
        return self.decompose()

    @property
    def g(self) -> ConvexFunction:
        """The convex part of the decomposition within the variables' own bounds."""
        return self._decomposition.g

    @property
    def h(self) -> ConvexFunction:
        """The convex function that is subtracted. It is zero if the rules show f to be convex."""
        return self._decomposition.h

    def decompose(self, lower: Any = None, upper: Any = None) -> DCFunction:
        """Convex g and h with g - h equal to the formula between `lower` and `upper`.

        The smaller the box, the less curved is h.
        """
        ranges = Ranges(*self._space.box(lower, upper))
        return rules.decompose(self._root(), self._space, ranges, is_thorough=True)

    def using(self, rule: str) -> Formula:
        """The same formula, with the rule named by which its terms are decomposed.

        For norms, gauges and maxima, "general" is Blanquero and Carrizosa's Proposition 1.1, and
        "monotone" their Proposition 1.2 and Theorem 1 of 2009. "quotient" is their Proposition
        2.1, and "curvature" their formula (10). "auto" takes the sharpest.
        """
        rule = arrays.choice(rule, "rule", rules.RULES)
        return self._like([rules.marked(u, rule) for u in self._entries])

    def range(self, lower: Any = None, upper: Any = None) -> tuple[Any, Any]:
        """Two values between which the formula lies on a box, by interval arithmetic."""
        ranges = Ranges(*self._space.box(lower, upper))
        if self._is_scalar:
            return ranges.of(self._entries[0])
        low, high = np.reshape([ranges.of(u) for u in self._entries], (-1, 2)).T
        return low, high

    def _like(self, entries: Entries) -> Formula:
        return Formula(self._space, entries, self._is_scalar)

    def _applied(self, function: ConvexFunction | DCFunction) -> Formula:
        """What calling a convex function with this formula gives."""
        if len(self._entries) != function.n:
            raise InputError(
                f"the formula has {len(self._entries)} entries, but needs {function.n}"
            )
        return Formula(self._space, [spelled(function, self._entries, self.n)], True)

    def __len__(self) -> int:
        if self._is_scalar:
            raise TypeError("a scalar formula has no entries")
        return len(self._entries)

    def __iter__(self) -> Iterator[Formula]:
        len(self)
        return (Formula(self._space, [u], True) for u in self._entries)

    def __getitem__(self, index: Any) -> Formula:
        if self._is_scalar:
            raise InputError("a scalar has no entries to index")
        size = len(self._entries)
        if isinstance(index, Integral):
            if not -size <= int(index) < size:
                raise InputError(f"index {index} is outside a vector of {size} entries, from 0")
            return Formula(self._space, [self._entries[int(index)]], True)
        try:
            if isinstance(index, slice):
                return self._like(self._entries[index])
            (count,) = (places := np.arange(size)[index]).shape
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(f"{index!r} does not index a vector of {size} entries") from error
        return self._like([self._entries[places.item(k)] for k in range(count)])

    def _mapped(self, other: Any, operation: Callable[[Linear, Linear], Linear]) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        if self._is_scalar and (type(other) is float or type(other) is int):
            return self._like([operation(self._entries[0], _operand(other, None)[0][0])])
        if (
            isinstance(other, Formula)
            and self._is_scalar
            and other._is_scalar
            and other._space is self._space
        ):
            return self._like([operation(self._entries[0], other._entries[0])])
        return elementwise(lambda pair: operation(*pair), [self, other])

    def _shifted(self, other: Any, own: float, sign: float) -> Any:
        """own * self + sign * other."""
        if isinstance(self._entries, Spread) and (given := self._numbers(other)) is not None:
            return self._like(self._entries.mapped(own, sign * given))
        return self._mapped(other, lambda u, v: graph.combine([(own, u), (sign, v)]))

    def _numbers(self, other: Any) -> Array | None:
        """`other`, if it is one number or one for each entry."""
        if isinstance(other, Real) or (isinstance(other, np.ndarray) and other.dtype != object):
            found = arrays.numbers(other, "the operand")
            return found if found.shape in ((), self.shape) else None
        return None

    def __add__(self, other: Any) -> Formula:
        return self._shifted(other, 1.0, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Formula:
        return self._shifted(other, 1.0, -1.0)

    def __rsub__(self, other: Any) -> Formula:
        return self._shifted(other, -1.0, 1.0)

    def __neg__(self) -> Formula:
        return self * -1.0

    def __pos__(self) -> Formula:
        return self

    def __mul__(self, other: Any) -> Formula:
        if isinstance(self._entries, Spread) and (given := self._numbers(other)) is not None:
            return self._like(self._entries.mapped(given, 0.0))
        return self._mapped(other, atoms.product)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Formula:
        return self._mapped(other, atoms.quotient)

    def __rtruediv__(self, other: Any) -> Formula:
        return self._mapped(other, lambda u, v: atoms.quotient(v, u))

    def __pow__(self, other: Any) -> Formula:
        return self._mapped(other, atoms.raised)

    def __rpow__(self, other: Any) -> Formula:
        return self._mapped(other, lambda u, v: atoms.raised(v, u))

    def __abs__(self) -> Formula:
        return self._like([atoms.absolute(u) for u in self._entries])

    def __matmul__(self, other: Any) -> Formula:
        return self._product(other, is_left=False)

    def __rmatmul__(self, other: Any) -> Formula:
        return self._product(other, is_left=True)

    def _product(self, other: Any, is_left: bool) -> Formula:
        if self._is_scalar:
            raise InputError("@ needs vectors or a matrix; multiply by a scalar with *")
        if holds_formula(other):
            _refuse_matrices([other])
            entries, is_scalar = lifted([self, other])[1][1]
            if is_scalar:
                raise InputError("@ needs vectors or a matrix; multiply by a scalar with *")
            if len(entries) != len(self):
                raise InputError(f"vectors of {len(self)} and {len(entries)} entries do not match")
            return (self * other).sum()
        name = "the operand of @"
        M = (arrays.sparse_matrix if sparse.issparse(other) else arrays.numbers)(other, name)
        if M.ndim not in (1, 2):
            raise InputError(f"{name} must be a vector or a matrix, but has shape {M.shape}")
        rows = M[None] if M.ndim == 1 else M if is_left else M.T
        if rows.shape[1] != len(self):
            raise InputError(f"@ cannot join shape {M.shape} and a vector of {len(self)} entries")
        return Formula(self._space, multiplied(rows, self._entries, self.n), M.ndim == 1)

    def sum(self, axis: Any = None, out: None = None) -> Formula:
        """The sum of the entries."""
        if axis not in (None, 0, -1) or out is not None:
            raise Unsupported("a formula has one axis, and cannot be stored in out; use sum()")
        if isinstance(self._entries, Spread):
            return self @ np.ones(len(self))
        return Formula(self._space, [graph.total(self._entries)], True)

    def _compared(self, other: Any, sign: float, is_equation: bool = False) -> Any:
        if not is_equation and isinstance(other, _OPERANDS) and not holds_formula(other):
            other = arrays.numbers(other, "the bound", infinite=True)
            if (other == sign * np.inf).any() and other.shape in ((), self.shape):
                limits = np.broadcast_to(other, len(self._entries))
                kept = np.flatnonzero(limits != sign * np.inf)
                vector = Formula(self._space, self._entries, False)
                return vector[kept]._compared(limits[kept], sign)
        excess = self._shifted(other, sign, -sign)
        return excess if excess is NotImplemented else Constraint(excess, is_equation)

    def __le__(self, other: Any) -> Constraint:
        return self._compared(other, 1.0)

    def __ge__(self, other: Any) -> Constraint:
        return self._compared(other, -1.0)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return self._compared(other, 1.0, is_equation=True)

    def __lt__(self, other: Any) -> NoReturn:
        raise Unsupported(
            "formulas are compared with <=, >= or == only; "
            "for max and min, use polydc.maximum and polydc.minimum"
        )

    __gt__ = __ne__ = __lt__
    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise Unsupported("a formula is neither true nor false; use <=, >= or == for a constraint")

    def __float__(self) -> NoReturn:
        raise Unsupported(
            "a formula is no number; use polydc's functions, such as polydc.sqrt and "
            "polydc.vector, or call the formula with a point"
        )

    __int__ = __float__

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """The entries, as an array of scalar formulas."""
        if dtype is not None and np.dtype(dtype).kind != "O":
            float(self)
        # SciPy leaves `A @ x` to this class only if x converts to one object, and has no protocol
        # by which to ask for that.
        is_one = sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse._")
        if self._is_scalar or is_one:
            return np.fromiter([self], object, 1).reshape(())
        return np.fromiter(self, object, len(self))

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        from .protocols import as_function

        return as_function(function, args, options)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from .protocols import as_ufunc

        return as_ufunc(ufunc, method, inputs, options)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """For an array of objects, a ufunc calls each entry's method of its own name."""
            if isinstance(ufunc := vars(np).get(name), np.ufunc):
                return partial(ufunc, self)
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        size = len(self._entries)
        shown = range(size) if size <= 50 else [0, 1, 2, size - 1]
        texts = printing.written([self._entries[k] for k in shown], self._space.name)
        texts[3:3] = ["..."] * (size > 50)
        return texts[0] if self._is_scalar else f"[{', '.join(texts)}]"


Operand = tuple[Entries, bool]
"""Entries, and whether they stand for a scalar."""

_OPERANDS = (Formula, float, int, Real, np.ndarray, list, tuple, range, ConvexFunction, DCFunction)
_FUNCTIONS = (ConvexFunction, DCFunction)


def holds_formula(item: Any) -> bool:
    if isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
        return any(isinstance(entry, (Formula, *_FUNCTIONS)) for entry in _members(item))
    return isinstance(item, (Formula, *_FUNCTIONS))


def _members(item: Any) -> Any:
    return item.ravel() if isinstance(item, np.ndarray) else item


def lifted(items: Sequence[Any]) -> tuple[Space | None, list[Operand]]:
    """The variables that formulas, functions, numbers and lists of them share, and their entries.

    A list joins what it holds, so it may hold vectors too.
    """
    items = [item[()] if isinstance(item, np.ndarray) and not item.ndim else item for item in items]
    is_list = [
        not isinstance(item, (Formula, *_FUNCTIONS)) and holds_formula(item) for item in items
    ]
    groups = [_members(item) if many else [item] for item, many in zip(items, is_list, strict=True)]
    spaces = {one._space for group in groups for one in group if isinstance(one, Formula)}
    if len(spaces) > 1:
        raise InputError(
            "these formulas come from different calls of variables; make one call, and take "
            "slices of it"
        )
    space = spaces.pop() if spaces else None
    return space, [
        ([u for one in group for u in _operand(one, space)[0]], False)
        if many
        else _operand(group[0], space)
        for group, many in zip(groups, is_list, strict=True)
    ]


def _operand(item: Any, space: Space | None) -> Operand:
    if isinstance(item, Formula):
        return item._entries, item._is_scalar
    if type(item) is float or type(item) is int:
        return [
            graph.constant(item + 0.0 if abs(item) < 1e308 else arrays.scalar(item, "a number"))
        ], True
    if isinstance(item, _FUNCTIONS):
        if space is None or item.n != space.n:
            raise InputError(
                f"a function on R^{item.n} stands beside no formula in as many variables; "
                "call it with a vector formula"
            )
        return [spelled(item, Spread.whole(item.n), item.n)], True
    found = arrays.numbers(item, "the operand")
    if found.ndim > 1:
        raise Unsupported(f"a matrix, here of shape {found.shape}, meets a formula only through @")
    return [graph.constant(value) for value in found.ravel().tolist()], not found.ndim


def _refuse_matrices(items: Sequence[Any]) -> None:
    for item in items:
        if isinstance(item, np.ndarray) and item.ndim > 1 and holds_formula(item):
            raise Unsupported(
                f"an array of formulas of shape {item.shape} is no vector; use its rows one by "
                "one, or polydc.vector(array) for all of its entries"
            )


def elementwise(operation: Callable[[Sequence[Linear]], Linear], items: Sequence[Any]) -> Any:
    """The operation on the items' first entries, on their second, and so on. Scalars repeat."""
    _refuse_matrices(items)
    space, operands = lifted(items)
    sizes = sorted({len(entries) for entries, is_scalar in operands if not is_scalar})
    if not sizes:
        return wrapped(space, [operation([entries[0] for entries, _ in operands])], True)
    if len(sizes) > 1 + (sizes[0] == 1):
        raise InputError(f"vectors of {sizes[-2]} and {sizes[-1]} entries do not match")
    columns = [own if len(own) == sizes[-1] else [own[0]] * sizes[-1] for own, _ in operands]
    return wrapped(space, [operation(row) for row in zip(*columns, strict=True)], False)


def wrapped(space: Space | None, entries: Entries, is_scalar: bool) -> Any:
    """A formula, or plain numbers if no variables are at hand."""
    if space is not None:
        return Formula(space, entries, is_scalar)
    return entries[0].const if is_scalar else np.array([u.const for u in entries], dtype=float)
