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
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from . import atoms, graph, rules
from .curves import CURVES
from .graph import Linear
from .products import matmul
from .ranges import Ranges
from .shapes import Distance, LevelGauge, SumLargest
from .space import Space
from .symbolic import Symbolic, along, elementwise, holds_formula, lifted, operand, rebuilt
from .vectors import Entries, Spread, multiplied


def _reduced(v: Any, reduce: Callable[[Entries], Linear], axis: Any = None, name: str = "") -> Any:
    """One combination of all entries, or along an axis. With a `name`, it needs at least one."""

    def checked(entries: Entries) -> Linear:
        if name and not len(entries):
            raise InputError(f"{name} needs at least one entry")
        return reduce(entries)

    v = list(v) if isinstance(v, Iterator) else v
    if axis is not None and isinstance(v, list | tuple) and len({np.shape(one) for one in v}) == 1:
        v = np.array(v)  # Vectors in a list are then rows, as in NumPy.
    return along(checked, v, axis)


def vector(entries: Any) -> Any:
    """The vector of the given scalars, vectors and matrices' rows, one after another."""
    like, ((found, _),) = lifted([list(entries) if isinstance(entries, Iterator) else entries])
    return rebuilt(like, found, (len(found),))


def sum(v: Any, *, axis: Any = None) -> Any:
    """The sum of all entries of a formula or of the formulas in a list, or along an axis."""
    v = list(v) if isinstance(v, Iterator) else v
    if _are_functions(v):
        return builtins.sum(v)
    return _reduced(v, _summed, axis)


def sum_squares(v: Any, *, axis: Any = None) -> Any:
    """The sum of the squares of all entries, or along an axis."""
    return _reduced(v, lambda entries: graph.total(atoms.power(u, 2.0) for u in entries), axis)


def quad_form(x: Any, Q: Any) -> Any:
    """x'Qx for a vector x and a square matrix Q, which need be neither symmetric nor definite."""
    x = vector(x)
    shape = Q.shape if hasattr(Q, "shape") else lifted([Q])[1][0][1]
    if tuple(shape) != (len(x), len(x)):
        raise InputError(f"Q has shape {shape}, but x has {len(x)} entries")
    if isinstance(x, Symbolic) or holds_formula(Q):
        return matmul(matmul(x, Q), x)
    return float(x @ arrays.either_matrix(Q, "Q") @ x)


def _summed(entries: Entries) -> Linear:
    if isinstance(entries, Spread):
        return graph.affine(entries.ids, entries.scale, float(entries.shift.sum()))
    return graph.total(entries)


def maximum(*args: Any, axis: Any = None) -> Any:
    """The largest entry of one argument, also along an axis, or of several, entry by entry.

    Convex and DC functions may be among them. If no formula is, the result is such a function.
    """
    return _extreme(args, 1.0, "maximum", axis)


def minimum(*args: Any, axis: Any = None) -> Any:
    """The smallest entry of one argument, also along an axis, or of several, entry by entry."""
    return _extreme(args, -1.0, "minimum", axis)


def _extreme(args: Sequence[Any], sign: float, name: str, axis: Any) -> Any:
    if axis is not None and len(args) > 1:
        raise InputError(f"{name} takes axis with one argument only")
    items = [list(arg) if isinstance(arg, Iterator) else arg for arg in args]
    members = items[0] if len(items) == 1 else items
    if _are_functions(members):
        return _of_functions(members, sign, name)
    if len(items) > 1:
        return elementwise(lambda row: atoms.maximum(row, sign), items)
    return _reduced(members, lambda entries: atoms.maximum(list(entries), sign), axis, name)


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
    x = Symbolic(space := Space({"x": (n,)}), Spread.whole(n), (n,))
    root = atoms.maximum([u for item in items for u in operand(item, x)[0]], sign)
    return wrapped(rules.decompose(root, space, Ranges(space.lower, space.upper), is_thorough=True))


def norm(v: Any, p: float = 2, *, axis: Any = None) -> Any:
    """The lp norm of all entries, or along an axis, for p from 1 to infinity."""
    p = arrays.scalar(
        np.inf if isinstance(p, str) and p == "inf" else p, "p", least=1, infinite=True
    )
    return _reduced(v, lambda entries: atoms.norm(list(entries), p), axis, "norm")


def curve(name: str, v: Any) -> Any:
    """One of the `CURVES`, of each entry."""
    function = CURVES[name]
    return elementwise(lambda row: function(row[0]), [v])


def abs(v: Any) -> Any:
    """The absolute value of each entry."""
    return curve("abs", v)


def sqrt(v: Any) -> Any:
    """The square root of each entry. A problem keeps the entries from being negative."""
    return curve("sqrt", v)


def exp(v: Any) -> Any:
    """The exponential of each entry."""
    return curve("exp", v)


def log(v: Any) -> Any:
    """The natural logarithm of each entry. A problem keeps the entries from being negative."""
    return curve("log", v)


def sin(v: Any) -> Any:
    """The sine of each entry."""
    return curve("sin", v)


def cos(v: Any) -> Any:
    """The cosine of each entry."""
    return curve("cos", v)


def tan(v: Any) -> Any:
    """The tangent of each entry. The constraints must keep the entries from its poles."""
    return curve("tan", v)


def tanh(v: Any) -> Any:
    """The hyperbolic tangent of each entry."""
    return curve("tanh", v)


def _largest(entries: Entries, k: int) -> Linear:
    size = len(entries)
    if k > size:
        raise InputError(f"k is {k}, but the vector has only {size} entries")
    if k in (0, size):
        return graph.total(entries[:k])
    if k == 1:
        return atoms.maximum(list(entries))
    return atoms.applied(SumLargest(size, k), list(entries), f"sum_largest({{}}, {k})")


def sum_largest(v: Any, k: int, *, axis: Any = None) -> Any:
    """The sum of the k largest entries of a vector."""
    return _reduced(v, lambda entries: _largest(entries, arrays.count(k, "k")), axis)


def kth_largest(v: Any, k: int, *, axis: Any = None) -> Any:
    """The k-th largest entry of a vector, counted from 1 (Blanquero and Carrizosa's (6))."""
    k = arrays.count(k, "k")

    def entry(entries: Entries) -> Linear:
        if k == len(entries):
            return atoms.maximum(list(entries), -1.0)
        return _largest(entries, k) - _largest(entries, k - 1)

    return _reduced(v, entry, axis)


def squared_distance(v: Any, M: Any) -> Any:
    """The squared Euclidean distance from a vector to a set, which need not be convex.

    `M` is points as rows, a `Polyhedron`, or a list of polyhedra that stands for their union.
    A matrix `v` gives the distance of each of its rows.
    """
    like, ((entries, shape),) = lifted([v])
    if len(shape) > 1:
        return vector([squared_distance(row, M) for row in rebuilt(like, entries, shape)])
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
        return rebuilt(like, [atoms.maximum([atoms.power(u, 2.0) for u in parts], -1.0)], ())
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
    return rebuilt(like, [squares - atoms.maximum(pieces)], ())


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
