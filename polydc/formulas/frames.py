"""Series and data frames as operands. pandas is not imported here, and labels play no part."""

from __future__ import annotations

import functools
import sys
from typing import Any

PRIORITY = 5000
"""pandas leaves an operator to an operand whose `__pandas_priority__` is above a frame's 4000."""


def is_labelled(item: Any) -> bool:
    """Whether the item is a series, a data frame, an index or one of pandas's arrays."""
    return getattr(type(item), "__pandas_priority__", PRIORITY) < PRIORITY


@functools.cache
def _defer_products(frame: Any, kind: type) -> None:
    own = frame.__matmul__

    @functools.wraps(own)
    def product(self: Any, other: Any) -> Any:
        return NotImplemented if isinstance(other, kind) else own(self, other)

    frame.__matmul__ = product


def claim_products(kind: type) -> None:
    """Let `frame @ x` reach this class, if pandas is loaded. Other operands see no change.

    That is the one operator for which pandas ignores the priority. It would give a series of
    formulas, which cannot be compared.
    """
    for name in "DataFrame", "Series":
        if (frame := getattr(sys.modules.get("pandas"), name, None)) is not None:
            _defer_products(frame, kind)
