"""The variables that the formulas of one problem share."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _limits
from .._arrays import Array
from ..errors import InputError


class Space:
    """Named blocks of variables, one after another. A block of size None is one scalar."""

    def __init__(
        self, blocks: Mapping[str, int | None], lower: Any = None, upper: Any = None
    ) -> None:
        self.blocks = dict(blocks)
        self.starts = [0, *itertools.accumulate(size or 1 for size in blocks.values())]
        self.n, self._names = self.starts[-1], list(blocks)
        if self.n > _limits.VARIABLES:
            raise InputError(f"there are more variables than the limit of {_limits.VARIABLES:,}")
        self.lower, self.upper = np.full(self.n, -np.inf), np.full(self.n, np.inf)
        self.lower, self.upper = self.box(lower, upper)

    def name(self, i: int) -> str:
        block = bisect.bisect_right(self.starts, i) - 1
        name = self._names[block]
        return name if self.blocks[name] is None else f"{name}[{i - self.starts[block]}]"

    def box(self, lower: Any, upper: Any) -> tuple[Array, Array]:
        """The variables' own bounds, narrowed by those that are given."""
        if lower is None and upper is None:
            return self.lower, self.upper
        low = np.maximum(self.lower, self._bound(lower, "lower", -np.inf))
        high = np.minimum(self.upper, self._bound(upper, "upper", np.inf))
        if (wrong := (low > high) | (low == np.inf) | (high == -np.inf)).any():
            i = int(wrong.argmax())
            raise InputError(f"no value of {self.name(i)} lies between {low[i]:g} and {high[i]:g}")
        return low, high

    def _bound(self, given: Any, name: str, absent: float) -> Array:
        bound = arrays.numbers(absent if given is None else given, name, infinite=True)
        return arrays.vector(bound, name, self.n, infinite=True) if bound.ndim else bound
