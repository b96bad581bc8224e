"""The `Formula` class and its arithmetic."""

from __future__ import annotations

import keyword
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..functions.convex import Convex, Difference
from ..functions.interface import ConvexFunction, DCFunction, wrapped
from . import atoms, graph, printing, rules
from .constraint import Constraint
from .graph import Linear
from .protocols import as_function, as_ufunc
from .ranges import Ranges
from .space import Space
from .spelling import spelled
from .symbolic import (
    OPERANDS,
    Symbolic,
    Unsupported,
    elementwise,
    holds_formula,
    lifted,
    operand,
    refuse_matrices,
    root_of,
)
from .vectors import Entries, Spread, multiplied


class Formula(Symbolic):
    """A scalar or a vector expression in the variables from one call of `variables`.

    Arithmetic works entry by entry, as in NumPy, and `<=`, `>=` and `==` give constraints.
    Call a formula with a point, or with points as rows.

    >>> from polydc import variables
    >>> x = variables(2)
    >>> f = abs(x[0] - 1) - 4 * x[1] ** 2
    >>> f, f([3, 1]), f.g([3, 1]), f.h([3, 1])
    (abs(x[0] - 1) - 4 * x[1]^2, -2.0, 2.0, 4.0)
    """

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
        return wrapped(rules.decompose(root_of(self), self._space, ranges, is_thorough=True))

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

    def _applied(self, function: Convex | Difference) -> Formula:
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
        if not isinstance(other, OPERANDS):
            return NotImplemented
        if self._is_scalar and (type(other) is float or type(other) is int):
            return self._like([operation(self._entries[0], operand(other, None)[0][0])])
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
            refuse_matrices([other])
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
        if not is_equation and isinstance(other, OPERANDS) and not holds_formula(other):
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
        return as_function(function, args, options)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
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


def variables(
    n: int | Sequence[str] | Mapping[str, int], lower: Any = None, upper: Any = None
) -> Formula:
    """The vector of a problem's variables. All formulas of one problem come from one call.

    `n` is their number, a list of names, or a mapping from names to sizes. `lower` and `upper`
    are bounds that hold in every problem, and give `.g` and `.h` the ranges that they may need.

    >>> x, y = variables(["x", "y"], lower=0)
    >>> x * y + 1
    x * y + 1
    """
    space = Space(_blocks(n), lower, upper)
    return Formula(space, Spread.whole(space.n), False)


def _blocks(given: Any) -> dict[str, int | None]:
    if not isinstance(given, Mapping | list | tuple):
        return {"x": arrays.count(given, "n")}
    blocks: dict[str, int | None] = {}
    for name in given:
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"{name!r} cannot name a variable; use letters, digits and _")
        if name in blocks:
            raise InputError(f"the variable {name!r} is named twice")
        size = arrays.count(given[name], f"the size of {name}") if isinstance(given, Mapping) else 1
        blocks[name] = size if size > 1 else None
    if not blocks:
        raise InputError("at least one variable is needed")
    return blocks
