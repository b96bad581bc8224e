"""The variables that the formulas of one problem share."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _limits
from .._arrays import Array, Shape
from ..errors import InputError


class Space:
    """Named blocks of variables, one after another, each in row-major order.

    A bound is one number, one for each variable, or a mapping from some names to their bounds.
    """

    def __init__(self, blocks: Mapping[str, Shape], lower: Any = None, upper: Any = None) -> None:
        self.blocks = dict(blocks)
        self._starts = [0, *itertools.accumulate(map(math.prod, blocks.values()))]
        self.n, self._names = self._starts[-1], list(blocks)
        if self.n > _limits.VARIABLES:
            raise InputError(f"there are more variables than the limit of {_limits.VARIABLES:,}")
        self._first = dict(zip(self._names, self._starts, strict=False))
        self.lower, self.upper = np.full(self.n, -np.inf), np.full(self.n, np.inf)
        self.lower, self.upper = self.box(lower, upper)

    def name(self, i: int) -> str:
        block = bisect.bisect_right(self._starts, i) - 1
        name = self._names[block]
        if not (shape := self.blocks[name]):
            return name
        place = np.unravel_index(i - self._starts[block], shape)
        return f"{name}[{', '.join(map(str, place))}]"

    def span(self, name: str) -> slice:
        """Where a block's variables lie."""
        if name not in self.blocks:
            raise InputError(f"unknown variable {name!r}; {arrays.suggestion(name, self.blocks)}")
        return slice(self._first[name], self._first[name] + math.prod(self.blocks[name]))

    def flattened(self, x: Any) -> Any:
        """A point in the shape of the only block, as a vector. Anything else is left alone."""
        if len(self.blocks) > 1 or len(shape := self.blocks[self._names[0]]) < 2:
            return x
        found = arrays.numbers(x, "x", infinite=True)
        return found.ravel() if found.shape == shape != (1, self.n) else found

    def box(self, lower: Any, upper: Any) -> tuple[Array, Array]:
        """The variables' own bounds, narrowed by those that are given."""
        if lower is None and upper is None:
            return self.lower, self.upper
        low = np.maximum(self.lower, self.spread(lower, "lower", -np.inf))
        high = np.minimum(self.upper, self.spread(upper, "upper", np.inf))
        if (wrong := (low > high) | (low == np.inf) | (high == -np.inf)).any():
            i = int(wrong.argmax())
            raise InputError(f"no value of {self.name(i)} lies between {low[i]:g} and {high[i]:g}")
        return low, high

    def spread(self, given: Any, what: str, absent: float) -> Array:
        """A number for each variable, from any of the forms that a bound may have.

        If `absent` is NaN, an array may hold that too.
        """
        found = np.full(self.n, absent)
        if isinstance(given, np.ndarray) and given.shape == found.shape and np.isnan(absent):
            return np.array(given, dtype=float)
        if isinstance(given, Mapping):
            for name, own in given.items():
                span = self.span(name)
                found[span] = _filling(own, f"{what}[{name!r}]", self.blocks[name])
        elif given is not None:
            found[:] = _filling(
                given, what, self.blocks[self._names[0]] if len(self.blocks) == 1 else (self.n,)
            )
        return found


def _filling(given: Any, name: str, shape: Shape) -> Array:
    """The entries for a block: all of them in a row, or what broadcasts to its shape."""
    found, size = arrays.numbers(given, name, infinite=True), math.prod(shape)
    if not found.ndim:
        return found
    if len(shape) < 2 or found.shape == (size,):
        return arrays.vector(found, name, size, infinite=True)
    try:
        return np.broadcast_to(found, shape).ravel()
    except ValueError:
        raise InputError(f"{name} has shape {found.shape}, but needs {shape}") from None
