"""The functions from which formulas are written. Each takes plain numbers too."""

from __future__ import annotations

import builtins
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _arrays as arrays
from ..errors import InputError
from ..functions.calculus import largest
from ..functions.interface import ConvexFunction, DCFunction, checked_function, unwrapped, wrapped
from ..functions.pieces import is_affine
from ..numerics.operations import COS, EXP, LOG, SIN
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from . import atoms, graph, rules
from .graph import Linear
from .ranges import Ranges
from .shapes import Distance, LevelGauge, SumLargest
from .space import Space
from .symbolic import Symbolic, elementwise, lifted, operand, rebuilt
from .vectors import Entries, Spread, multiplied


def _reduced(v: Any, reduce: Callable[[Entries], Linear], name: str = "") -> Any:
    """One combination of all entries. If `name` is given, it needs at least one."""
    like, ((entries, _),) = lifted([list(v) if isinstance(v, Iterator) else v])
    if name and not len(entries):
        raise InputError(f"{name} needs at least one entry")
    return rebuilt(like, [reduce(entries)], True)


def vector(entries: Any) -> Any:
    """The vector of the given scalars and vectors, one after another."""
    like, ((found, _),) = lifted([list(entries) if isinstance(entries, Iterator) else entries])
    return rebuilt(like, found, False)


def sum(v: Any) -> Any:
    """The sum of a vector's entries, or of all entries of the formulas in a list."""
    v = list(v) if isinstance(v, Iterator) else v
    if _are_functions(v):
        return builtins.sum(v)
    return _reduced(v, _summed)


def _summed(entries: Entries) -> Linear:
    if isinstance(entries, Spread):
        return multiplied(np.ones((1, len(entries))), entries, 0)[0]
    return graph.total(entries)


def maximum(*args: Any) -> Any:
    """The largest entry of one vector, or the largest of several arguments, entry by entry.

    Convex and DC functions may be among them. If no formula is, the result is such a function.
    """
    return _extreme(args, 1.0, "maximum")


def minimum(*args: Any) -> Any:
    """The smallest entry of one vector, or the smallest of several arguments, entry by entry."""
    return _extreme(args, -1.0, "minimum")


def _extreme(args: Sequence[Any], sign: float, name: str) -> Any:
    items = [list(arg) if isinstance(arg, Iterator) else arg for arg in args]
    members = items[0] if len(items) == 1 else items
    if _are_functions(members):
        return _of_functions(members, sign, name)
    if len(items) > 1:
        return elementwise(lambda row: atoms.maximum(row, sign), items)
    return _reduced(members, lambda entries: atoms.maximum(list(entries), sign), name)


def _are_functions(items: Any) -> bool:
    kinds = ConvexFunction | DCFunction
    return (
        isinstance(items, list | tuple)
        and any(isinstance(item, kinds) for item in items)
        and not any(isinstance(item, Symbolic) for item in items)
    )


def _of_functions(items: Sequence[Any], sign: float, name: str) -> Any:
    n = next(item.n for item in items if isinstance(item, ConvexFunction | DCFunction))
    if sign > 0 and not any(isinstance(item, DCFunction) for item in items):
        return wrapped(largest([checked_function(f, f"an argument of {name}", n) for f in items]))
    x = Symbolic(space := Space({"x": n}), Spread.whole(n), False)
    root = atoms.maximum([u for item in items for u in operand(item, x)[0]], sign)
    return wrapped(rules.decompose(root, space, Ranges(space.lower, space.upper), is_thorough=True))


def norm(v: Any, p: float = 2) -> Any:
    """The lp norm of a vector, for p from 1 to infinity."""
    p = arrays.scalar(
        np.inf if isinstance(p, str) and p == "inf" else p, "p", least=1, infinite=True
    )
    return _reduced(v, lambda entries: atoms.norm(list(entries), p), "norm")


def _curve(kind: int, v: Any) -> Any:
    return elementwise(lambda row: atoms.curve(kind, row[0]), [v])


def absolute(v: Any) -> Any:
    return elementwise(lambda row: atoms.absolute(row[0]), [v])


def sqrt(v: Any) -> Any:
    """The square root of each entry. A problem keeps the entries from being negative."""
    return elementwise(lambda row: atoms.power(row[0], 0.5), [v])


def exp(v: Any) -> Any:
    """The exponential of each entry."""
    return _curve(EXP, v)


def log(v: Any) -> Any:
    """The natural logarithm of each entry. A problem keeps the entries from being negative."""
    return _curve(LOG, v)


def sin(v: Any) -> Any:
    """The sine of each entry."""
    return _curve(SIN, v)


def cos(v: Any) -> Any:
    """The cosine of each entry."""
    return _curve(COS, v)


def _largest(entries: Entries, k: int) -> Linear:
    size = len(entries)
    if k > size:
        raise InputError(f"k is {k}, but the vector has only {size} entries")
    if k in (0, size):
        return graph.total(entries[:k])
    if k == 1:
        return atoms.maximum(list(entries))
    return atoms.applied(SumLargest(size, k), list(entries), f"sum_largest({{}}, {k})")


def sum_largest(v: Any, k: int) -> Any:
    """The sum of the k largest entries of a vector."""
    return _reduced(v, lambda entries: _largest(entries, arrays.count(k, "k")))


def kth_largest(v: Any, k: int) -> Any:
    """The k-th largest entry of a vector, counted from 1 (Blanquero and Carrizosa's (6))."""
    k = arrays.count(k, "k")

    def entry(entries: Entries) -> Linear:
        if k == len(entries):
            return atoms.maximum(list(entries), -1.0)
        return _largest(entries, k) - _largest(entries, k - 1)

    return _reduced(v, entry)


def squared_distance(v: Any, M: Any) -> Any:
    """The squared Euclidean distance from a vector to a set, which need not be convex.

    `M` is points as rows, a `Polyhedron`, or a list of polyhedra that stands for their union.
    """
    like, ((entries, _),) = lifted([v])
    is_union = isinstance(M, list | tuple) and any(isinstance(P, Polyhedron) for P in M)
    if is_union or isinstance(M, Polyhedron):
        sets = [checked_polyhedron(P, "M", len(entries)) for P in (M if is_union else [M])]
        parts = [
            atoms.applied(Distance(P), list(entries), "distance({})")
            for P in sets
            if not P.is_empty()
        ]
        if not parts:
            raise InputError("M is empty, so nothing has a distance to it")
        return rebuilt(like, [atoms.maximum([atoms.power(u, 2.0) for u in parts], -1.0)], True)
    points = arrays.points(M, "M", len(entries))[0]
    if not len(points):
        raise InputError("M is empty, so nothing has a distance to it")
    # Horst and Thoai, Section 2.1: |v|^2 - max(2a'v - |a|^2), around the points' centre.
    centre = points.mean(axis=0)
    points -= centre
    moved = [u - shift for u, shift in zip(entries, centre.tolist(), strict=True)]
    planes = multiplied(2 * points, moved, 1 if like is None else like.n)
    pieces = [u - size for u, size in zip(planes, (points**2).sum(axis=1).tolist(), strict=True)]
    squares = graph.total(atoms.power(u, 2.0) for u in moved)
    return rebuilt(like, [squares - atoms.maximum(pieces)], True)


def level_gauge(function: Any) -> ConvexFunction:
    """The gauge whose unit ball is {y : function(y) <= 0}, a bounded set with 0 inside.

    `function` is a convex function or formula. Subgradients are those of Blanquero and
    Carrizosa's Proposition 2.2. Call the gauge with a point, or with a vector formula.
    """
    given: Any = function
    if isinstance(function, Symbolic):
        if not is_affine(unwrapped(given.h)):
            raise InputError(f"{function!r} is not convex by the rules of the calculus")
        function = given.g
    return wrapped(LevelGauge(checked_function(function, "function")))
