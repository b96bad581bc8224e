"""The `Formula` class and its arithmetic."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..functions.convex import Convex, Difference
from ..functions.interface import ConvexFunction, DCFunction, wrapped
from . import atoms, frames, graph, printing, rules
from .constraint import Constraint
from .graph import Linear
from .indexing import Indexed
from .products import matmul
from .protocols import as_function, as_ufunc
from .ranges import Ranges
from .spelling import spelled
from .symbolic import (
    Unsupported,
    broadcast,
    common_shape,
    described,
    elementwise,
    holds_formula,
    is_operand,
    operand,
    root_of,
    unlabelled,
)
from .vectors import Entries, Spread, taken


class Formula(Indexed):
    """A scalar, vector or matrix expression in the variables from one call of `variables`.

    Shapes, indexing and arithmetic are NumPy's, and `<=`, `>=` and `==` give constraints.
    Call a formula with a point, or with points as rows.

    >>> from polydc import variables
    >>> x = variables(2)
    >>> f = abs(x[0] - 1) - 4 * x[1] ** 2
    >>> f, f([3, 1]), f.g([3, 1]), f.h([3, 1])
    (abs(x[0] - 1) - 4 * x[1]^2, -2.0, 2.0, 4.0)
    """

    __pandas_priority__ = frames.PRIORITY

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
        if not self._shape:
            return ranges.of(self._entries[0])
        low, high = np.reshape([ranges.of(u) for u in self._entries], (-1, 2)).T
        return low.reshape(self._shape), high.reshape(self._shape)

    def _like(self, entries: Entries) -> Formula:
        return Formula(self._space, entries, self._shape)

    def _applied(self, function: Convex | Difference) -> Formula:
        """What calling a convex function with this formula gives. A matrix holds points as rows."""
        rows = [row._entries for row in self] if self.ndim == 2 else [self._entries]
        if self.ndim > 2 or (self._shape or (1,))[-1] != function.n:
            found = described(self._shape) if self.ndim > 1 else f"{self.size} entries"
            verb = "is" if self.ndim > 1 else "has"
            raise InputError(f"the formula {verb} {found}, but needs {function.n} entries")
        entries = [spelled(function, row, self.n) for row in rows]
        return Formula(self._space, entries, self._shape[:-1])

    def _mapped(self, other: Any, operation: Callable[[Linear, Linear], Linear]) -> Any:
        if not self._shape:
            if type(other) is float or type(other) is int:
                return self._like([operation(self._entries[0], operand(other, None)[0][0])])
            if type(other) is Formula and not other._shape and other._space is self._space:
                return self._like([operation(self._entries[0], other._entries[0])])
        if sparse.issparse(other):
            raise Unsupported("a sparse matrix meets a formula only through @; or use toarray()")
        if not is_operand(other):
            return NotImplemented
        return elementwise(lambda pair: operation(*pair), [self, other])

    def _shifted(self, other: Any, own: float, sign: float) -> Any:
        """own * self + sign * other."""
        if isinstance(self._entries, Spread) and (given := self._numbers(other)) is not None:
            return self._like(self._entries.mapped(own, sign * given))
        return self._mapped(other, lambda u, v: graph.combine([(own, u), (sign, v)]))

    def _numbers(self, other: Any) -> Array | None:
        """`other` as one number or one for each entry, if it is numbers that fit this shape."""
        other = unlabelled(other)
        if isinstance(other, Real) or (isinstance(other, np.ndarray) and other.dtype != object):
            found = arrays.numbers(other, "the operand")
            if not found.ndim:
                return found
            if common_shape([found.shape, self._shape]) == self._shape:
                return np.broadcast_to(found, self._shape).ravel()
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
        if isinstance(other, np.matrix) and self._shape:
            raise Unsupported("* is ambiguous for a numpy.matrix; use @, or numpy.asarray")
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
        return matmul(self, other)

    def __rmatmul__(self, other: Any) -> Formula:
        return matmul(other, self)

    def _compared(self, other: Any, sign: float, is_equation: bool = False) -> Any:
        is_plain = type(other) is float and abs(other) < np.inf
        if not (is_equation or is_plain) and is_operand(other) and not holds_formula(other):
            other = arrays.numbers(other, "the bound", infinite=True)
            if (other == sign * np.inf).any():  # Those entries are not constrained.
                shape = common_shape([self._shape, other.shape])
                limits = np.broadcast_to(other, shape).ravel()
                kept = np.flatnonzero(limits != sign * np.inf)
                entries = taken(broadcast(self._entries, self._shape, shape), kept)
                return Formula(self._space, entries, kept.shape)._compared(limits[kept], sign)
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
        if not self._shape or is_one:
            return np.fromiter([self], object, 1).reshape(())
        scalars = (Formula(self._space, [u], ()) for u in self._entries)
        return np.fromiter(scalars, object, self.size).reshape(self._shape)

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
        if self.ndim > 1:
            rows = range(len(self)) if size <= 50 or len(self) <= 3 else [0, 1, -1]
            texts = [repr(self[k]) for k in rows]
            texts[2:2] = ["..."] * (len(rows) < len(self))
        else:
            shown = range(size) if size <= 50 else [0, 1, 2, size - 1]
            texts = printing.written([self._entries[k] for k in shown], self._space.name)
            texts[3:3] = ["..."] * (size > 50)
        return f"[{', '.join(texts)}]" if self._shape else texts[0]
