"""The side of a formula that is an array: indexing, rearranging, and NumPy's methods."""

from __future__ import annotations

import dis
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np

from .._arrays import Array
from ..errors import InputError
from .symbolic import Symbolic, described
from .vectors import Spread, taken


def _method(function: Any) -> Any:
    def method(self: Any, *args: Any, **options: Any) -> Any:
        return function(self, *args, **options)

    method.__name__, method.__doc__ = function.__name__, f"As `numpy.{function.__name__}`."
    return method


class Indexed(Symbolic):
    """`Formula` adds the arithmetic."""

    @cached_property
    def _places(self) -> Array:
        return np.arange(self.size).reshape(self._shape)

    def _at(self, places: Array) -> Self:
        return type(self)(self._space, taken(self._entries, places), places.shape)

    def __len__(self) -> int:
        if not self._shape:
            raise TypeError("a scalar formula has no entries")
        return self._shape[0]

    def __iter__(self) -> Iterator[Self]:
        blocks = self._space.blocks
        if len(self) != len(blocks) and self._is_whole() and _targets() == len(blocks) > 1:
            return (self[name] for name in blocks)
        if self.ndim > 1:
            return (self._at(row) for row in self._places)
        return (type(self)(self._space, [u], ()) for u in self._entries)

    def _is_whole(self) -> bool:
        """Whether this is what `variables` gave."""
        return isinstance(self._entries, Spread) and self._entries.is_whole

    def __getitem__(self, index: Any) -> Self:
        if self.ndim == 1 and isinstance(index, Integral) and not isinstance(index, bool):
            if not -self.size <= int(index) < self.size:
                raise InputError(f"index {index} is outside {described(self._shape)}, from 0")
            return type(self)(self._space, [self._entries[int(index)]], ())
        if type(index) is slice and self.ndim == 1:
            with suppress(TypeError, ValueError):
                entries = self._entries[index]
                return type(self)(self._space, entries, (len(entries),))
        if isinstance(index, str) and self._is_whole():
            span, shape = self._space.span(index), self._space.blocks[index]
            return self._at(np.arange(span.start, span.stop).reshape(shape))
        try:
            return self._at(np.asarray(self._places[index]))
        except (IndexError, TypeError, ValueError) as error:
            if not self._shape:
                raise InputError("a scalar has no entries to index") from None
            raise InputError(f"{index!r} does not index {described(self._shape)}") from error

    @property
    def T(self) -> Self:
        """The transpose."""
        return self._at(self._places.T)

    def transpose(self, *axes: Any) -> Self:
        """The formula with its axes reversed, or in the given order."""
        return self._moved("transpose", *axes)

    def reshape(self, *shape: Any, order: str = "C") -> Self:
        """The same entries in another shape."""
        return self._moved("reshape", *shape, order=order)

    def ravel(self, order: str = "C") -> Self:
        """All entries as one vector."""
        return self._moved("ravel", order)

    flatten = ravel

    def _moved(self, name: str, *args: Any, **options: Any) -> Self:
        try:
            return self._at(getattr(self._places, name)(*args, **options))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} fails on {described(self._shape)}: {error}") from None

    def sum(self, axis: Any = None, out: None = None, *, keepdims: bool = False) -> Self:
        """The sum of all entries, or along an axis."""
        whole: Any = self
        return np.sum(whole, axis, out=out, keepdims=keepdims)

    mean, var, std, prod = map(_method, (np.mean, np.var, np.std, np.prod))
    max, min, clip, dot = map(_method, (np.max, np.min, np.clip, np.dot))
    cumsum, trace, diagonal, squeeze = map(_method, (np.cumsum, np.trace, np.diagonal, np.squeeze))


def _targets() -> int:
    """How many names the caller of `__iter__` unpacks into, or zero if it does something else.

    So `X, t = variables({"X": (2, 3), "t": 1})` gives the blocks, where the entries could only
    give an error. Python has no protocol for that.
    """
    frame = sys._getframe(2)
    operation, count = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
    return count if operation == dis.opmap["UNPACK_SEQUENCE"] else 0
