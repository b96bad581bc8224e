"""`variables`: from sizes, shapes and names to the formula of all variables."""

from __future__ import annotations

import keyword
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _arrays as arrays
from .._arrays import Shape
from ..errors import InputError
from . import frames
from .formula import Formula
from .space import Space
from .vectors import Spread

_MOST_AXES = 32


def variables(
    n: int | Sequence[int] | Sequence[str] | Mapping[str, int | Sequence[int]],
    lower: Any = None,
    upper: Any = None,
) -> Formula:
    """A problem's variables. All formulas of one problem come from one call.

    `n` is their number, a shape, a list of names, or a mapping from names to sizes or shapes.
    Several names give one vector, from which a name or unpacking takes each block. `lower` and
    `upper` are bounds that hold in every problem, and give `.g` and `.h` the ranges that they may
    need. They may be mappings from names too.

    >>> x, y = variables(["x", "y"], lower=0)
    >>> x * y + 1
    x * y + 1
    >>> z = variables({"X": (2, 2), "t": 1})
    >>> z["X"].T[0] - z["t"]
    [X[0, 0] - t, X[1, 0] - t]
    """
    frames.claim_products(Formula)
    return formula_of(Space(_blocks(n), lower, upper))


def formula_of(space: Space) -> Formula:
    """All variables: a matrix if that is the only block, and otherwise a vector."""
    first = next(iter(space.blocks.values()))
    shape = first if len(space.blocks) == 1 and first else (space.n,)
    return Formula(space, Spread.whole(space.n), shape)


def _blocks(given: Any) -> dict[str, Shape]:
    if not isinstance(given, Mapping | list | tuple):
        return {"x": (arrays.count(given, "n"),)}
    if isinstance(given, tuple) and given and not any(isinstance(one, str) for one in given):
        return {"x": _shape(given, "n")}
    blocks: dict[str, Shape] = {}
    sizes = given if isinstance(given, Mapping) else None
    for name in given:
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"{name!r} cannot name a variable; use letters, digits and _")
        if name in blocks:
            raise InputError(f"the variable {name!r} is named twice")
        blocks[name] = () if sizes is None else _shape(sizes[name], f"the size of {name}")
    if not blocks:
        raise InputError("at least one variable is needed")
    return blocks


def _shape(given: Any, name: str) -> Shape:
    """A size of 1 stands for a scalar."""
    if not isinstance(given, list | tuple):
        return (int(given),) if arrays.count(given, name) > 1 else ()
    if len(given) > _MOST_AXES:
        raise InputError(f"{name} has more than {_MOST_AXES} axes")
    return tuple(arrays.count(length, name) for length in given)
