"""What NumPy's functions do with a formula: give the right formula, or say what to use."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import atoms
from . import operations as ops
from .curves import CURVES
from .products import matmul
from .symbolic import Symbolic, Unsupported, elementwise, holds_formula, lifted, rebuilt, unlabelled

_ADVICE = (
    "use arithmetic, @ and polydc's sum, norm, maximum, minimum, sqrt, exp, log, sin and cos, "
    "or call the formula with a point to get numbers"
)
_INSTEAD = {
    "sort partition quantile percentile nanquantile nanpercentile": (
        "use polydc.kth_largest or polydc.sum_largest"
    ),
    "where select piecewise sign heaviside": "use abs, polydc.maximum or polydc.minimum",
    "all any logical_and isclose allclose array_equal": (
        "use <=, >= or ==, and a list for several constraints"
    ),
    "solve lstsq inv pinv": "use new variables y and the constraint A @ y == x",
}


def _refusal(name: str, what: str = "a formula") -> Unsupported:
    short = name.rpartition(".")[2]
    advice = next((text for names, text in _INSTEAD.items() if short in names.split()), _ADVICE)
    return Unsupported(f"{name} cannot take {what}; {advice}")


def _unpacked(item: Any) -> Any:
    """The item with an array of scalar formulas in the place of each formula."""
    if type(item) in (list, tuple):
        return type(item)(map(_unpacked, item))
    return np.asarray(item) if isinstance(item, Symbolic) else unlabelled(item)


def _packed(item: Any) -> Any:
    """The reverse of `_unpacked`."""
    if isinstance(item, list | tuple):
        return type(item)(map(_packed, item))
    if not isinstance(item, np.ndarray) or item.dtype != object:
        return item
    if not holds_formula(item):
        return item.astype(float)
    like, ((entries, _),) = lifted([item])
    return rebuilt(like, entries, item.shape)


def _operand(item: Any) -> Any:
    """A list as NumPy reads it, in which vectors are rows and are not joined."""
    return item if isinstance(item, Symbolic) else _packed(np.asarray(item))


def _by_entries(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    options = {key: _unpacked(value) for key, value in options.items()}
    return _packed(function(*_unpacked(args), **options))


def _count(a: Any, axis: Any) -> int:
    """How many entries each result of a reduction is made of."""
    axes = range(np.ndim(a)) if axis is None else np.ravel(axis)
    return math.prod(np.shape(a)[k] for k in axes) if np.ndim(a) else 1


def _kept(found: Any, a: Any, axis: Any, keepdims: bool) -> Any:
    """A reduction's result, with the reduced axes put back if that is asked for."""
    if not keepdims or not np.ndim(a):
        return found
    return np.expand_dims(found, tuple(range(np.ndim(a))) if axis is None else axis)


def _reduction(reduce: Callable[..., Any]) -> Callable[..., Any]:
    def function(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
        if dtype not in (None, float, object):
            raise ValueError("a formula holds real numbers")
        return _kept(reduce(_operand(a), axis=axis), a, axis, keepdims)

    return function


def _mean(a: Any, axis: Any) -> Any:
    return ops.sum(a, axis=axis) / _count(a, axis)


def _median(a: Any, axis: Any) -> Any:
    upper, lower = (_count(a, axis) + 1) // 2, _count(a, axis) // 2 + 1
    middle = ops.kth_largest(a, upper, axis=axis)
    return middle if upper == lower else (middle + ops.kth_largest(a, lower, axis=axis)) / 2


def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a = _operand(a)
    if weights is None:
        return _kept(_mean(a, axis), a, axis, keepdims)
    weights = _operand(weights)
    if np.shape(a) != np.shape(weights):
        if not isinstance(axis, int) or np.shape(weights) != (np.shape(a)[axis],):
            raise ValueError("there must be one weight for each entry")
        weights = np.moveaxis(np.broadcast_to(weights, np.moveaxis(a, axis, -1).shape), -1, axis)
    return _kept(ops.sum(a * weights, axis=axis) / ops.sum(weights, axis=axis), a, axis, keepdims)


def _scatter(is_root: bool) -> Callable[..., Any]:
    """The variance, or the standard deviation."""

    def function(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
        deviations, count = a - np.mean(a, axis, keepdims=True), max(_count(a, axis) - ddof, 0)
        if is_root:
            return _kept(ops.norm(deviations, axis=axis) / math.sqrt(count), a, axis, keepdims)
        return _kept(ops.sum_squares(deviations, axis=axis) / count, a, axis, keepdims)

    return function


def _vector_norm(x: Any, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    return _kept(ops.norm(x, ord, axis=axis), x, axis, keepdims)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axes = tuple(range(x.ndim)) if axis is None else axis
    if ord is None or np.size(axes) != 2 or ord == "fro":
        order = 2 if ord in (None, "fro") else ord
        return _vector_norm(x, axis=axis, keepdims=keepdims, ord=order)
    if ord not in (1, -1, np.inf, -np.inf):
        raise ValueError("a matrix has the orders 'fro', 1 and inf, but none by singular values")
    sums = np.sum(abs(x), axes[abs(ord) != 1], keepdims=True)
    return (np.max if ord > 0 else np.min)(sums, tuple(axes), keepdims=keepdims)


def _dot(function: Callable[..., Any], a: Any, b: Any) -> Any:
    """`@` is the same and much faster for vectors and matrices."""
    a, b = _operand(a), _operand(b)
    if np.ndim(a) in (1, 2) and np.ndim(b) in (1, 2):
        return matmul(a, b.T if function is np.inner else b)
    return _by_entries(function, a, b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, absent, extreme in (
        (min if a_min is None else a_min, -np.inf, np.maximum),
        (max if a_max is None else a_max, np.inf, np.minimum),
    ):
        if bound is None:
            continue
        if holds_formula(bound) or not np.any(is_absent := np.equal(unlabelled(bound), absent)):
            a = extreme(a, bound)
        else:
            a = np.where(is_absent, a, extreme(a, np.where(is_absent, 0.0, bound)))
    return a


def _like(function: Callable[..., Any], a: Any, *args: Any, **options: Any) -> Any:
    """A function that looks only at the shape."""
    return function(np.zeros(a.shape), *args, **options)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys([np.sum, np.nansum], _reduction(ops.sum)),
    **dict.fromkeys([np.max, np.amax], _reduction(ops.maximum)),
    **dict.fromkeys([np.min, np.amin], _reduction(ops.minimum)),
    np.ptp: _reduction(lambda a, axis: ops.maximum(a, axis=axis) - ops.minimum(a, axis=axis)),
    np.mean: _reduction(_mean),
    np.median: _reduction(_median),
    np.average: _average,
    np.var: _scatter(is_root=False),
    np.std: _scatter(is_root=True),
    np.linalg.norm: _norm,
    np.linalg.vector_norm: _vector_norm,
    np.linalg.matrix_norm: lambda x, *, keepdims=False, ord="fro": _norm(
        x, ord, (-2, -1), keepdims
    ),
    np.linalg.matmul: lambda x1, x2: np.matmul(x1, x2),
    np.linalg.vecdot: lambda x1, x2: np.vecdot(x1, x2),
    np.dot: partial(_dot, np.dot),
    np.inner: partial(_dot, np.inner),
    np.vdot: lambda a, b: _dot(np.dot, np.ravel(a), np.ravel(b)),
    np.clip: _clip,
    np.real: lambda val: val,
    np.real_if_close: lambda a, tol=None: a,
    np.nan_to_num: lambda x, copy=True: x,
    np.full_like: lambda a, fill_value: _by_entries(np.full, a.shape, fill_value, object),
    **{
        function: partial(_like, function)
        for function in (np.shape, np.ndim, np.size, np.zeros_like, np.ones_like, np.imag)
    },
}
_OF_LISTS = "column_stack concatenate dstack hstack poly row_stack stack vstack"
_MOVING = """
    append array_split atleast_1d atleast_2d atleast_3d block broadcast_arrays broadcast_to
    compress copy delete diag diagflat diagonal dsplit expand_dims extract flip fliplr flipud hsplit
    insert matrix_transpose meshgrid moveaxis pad ravel repeat reshape resize roll rot90 split
    squeeze swapaxes take take_along_axis tile transpose tril triu unstack vsplit where
"""
_COMPUTING = """
    convolve cross cumprod cumsum cumulative_prod cumulative_sum diff ediff1d einsum kron outer
    polyadd polyder polyint polysub polyval prod tensordot trace trapezoid
"""
_BY_ENTRIES = {vars(np).get(name) for name in (_OF_LISTS + _MOVING + _COMPUTING).split()} | {
    np.linalg.cross,
    np.linalg.diagonal,
    np.linalg.matrix_transpose,
    np.linalg.multi_dot,
    np.linalg.trace,
    np.linalg.outer,
    np.linalg.tensordot,
}
"""NumPy's own code is right for these, as it only moves, adds and multiplies the entries."""


def as_function(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """What one of NumPy's functions means, if a formula is among its arguments."""
    name = f"{function.__module__}.{function.__name__}"
    options = {key: value for key, value in options.items() if key != "out" or value is not None}
    own = _FUNCTIONS.get(function)
    if own is None and function not in _BY_ENTRIES:
        raise _refusal(name)
    if "out" in options:
        raise _refusal(name, "out= with a formula")
    try:
        if own is None:
            if function.__name__ in _OF_LISTS.split() and args:
                args = (list(args[0]), *args[1:])  # A formula stands for the list of its entries.
            return _by_entries(function, *args, **options)
        inspect.signature(own).bind(*args, **options)  # Its error names no private function.
        return own(*args, **options)
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        cause = str(error).partition(";")[0]
        raise _refusal(name, f"a formula in this way ({cause})") from error


def _vecdot(a: Any, b: Any, least: tuple[int, int] = (1, 1)) -> Any:
    """The products along the last axes, for operands with at least these numbers of axes."""
    if np.ndim(a) < least[0] or np.ndim(b) < least[1] or np.shape(a)[-1] != np.shape(b)[-1]:
        raise _refusal("this product", "operands of these shapes")
    return matmul(a, b) if np.ndim(b) == 1 else ops.sum(a * b, axis=-1)


def _matvec(A: Any, v: Any) -> Any:
    return _vecdot(A, v if np.ndim(v) < 2 else np.expand_dims(v, -2), (2, 1))


def _vecmat(v: Any, A: Any) -> Any:
    return _matvec(np.swapaxes(A, -1, -2) if np.ndim(A) > 1 else A, v)


def _log_add_exp(a: Any, b: Any) -> Any:
    return ops.log(ops.exp(a) + ops.exp(b))


def _operator(own: str, reflected: str) -> Callable[[Any, Any], Any]:
    return lambda a, b: getattr(a, own)(b) if isinstance(a, Symbolic) else getattr(b, reflected)(a)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{name: partial(ops.curve, name) for name in CURVES},
    **dict.fromkeys(["absolute", "fabs"], ops.abs),
    **dict.fromkeys(["maximum", "fmax"], ops.maximum),
    **dict.fromkeys(["minimum", "fmin"], ops.minimum),
    **dict.fromkeys(["positive", "conjugate"], lambda v: v),
    **dict.fromkeys(["deg2rad", "radians"], lambda v: v * (math.pi / 180)),
    **dict.fromkeys(["rad2deg", "degrees"], lambda v: v * (180 / math.pi)),
    **dict.fromkeys(["power", "float_power"], _operator("__pow__", "__rpow__")),
    "add": _operator("__add__", "__radd__"),
    "subtract": _operator("__sub__", "__rsub__"),
    "multiply": _operator("__mul__", "__rmul__"),
    "divide": _operator("__truediv__", "__rtruediv__"),
    "negative": lambda v: -v,
    "reciprocal": lambda v: 1 / v,
    "hypot": lambda a, b: elementwise(lambda pair: atoms.norm(list(pair), 2.0), [a, b]),
    "logaddexp": _log_add_exp,
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **_ARITHMETIC,
    "matmul": matmul,
    "matvec": _matvec,
    "vecmat": _vecmat,
    "vecdot": _vecdot,
    "less_equal": _operator("__le__", "__ge__"),
    "greater_equal": _operator("__ge__", "__le__"),
    "less": _operator("__lt__", "__gt__"),
    "greater": _operator("__gt__", "__lt__"),
    "equal": _operator("__eq__", "__eq__"),
}
_REDUCTIONS: dict[str, Any] = {
    "add": np.sum,
    "maximum": np.max,
    "minimum": np.min,
    "multiply": np.prod,
}


def as_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """What a ufunc or one of its methods means, if a formula is among its inputs."""
    key = ufunc.__name__
    is_numpys = getattr(np, key, None) is ufunc
    name = f"{'numpy.' * is_numpys}{key}{'' if method == '__call__' else '.' + method}"
    if "out" in options:
        raise Unsupported(f"{name} cannot store a formula in an array; use a = a + x for a += x")
    if is_numpys and method == "reduce" and key in _REDUCTIONS:
        return _REDUCTIONS[key](*inputs, **{"axis": 0 if np.ndim(inputs[0]) else None, **options})
    if set(options) - ({"axis"} if method in ("reduce", "accumulate") else set()):
        raise _refusal(name, f"{', '.join(options)} with a formula")
    if is_numpys and method == "__call__" and key in _UFUNCS:
        return _UFUNCS[key](*map(_input, inputs))
    is_running = method in ("reduce", "accumulate") and np.ndim(inputs[0])
    if is_numpys and key in _ARITHMETIC and (is_running or method == "outer"):
        return _by_entries(getattr(np.frompyfunc(ufunc, 2, 1), method), *inputs, **options)
    if set(ufunc.types) == {f"{'O' * ufunc.nin}->{'O' * ufunc.nout}"} and method != "at":
        return _by_entries(getattr(ufunc, method), *inputs)  # It comes from np.frompyfunc.
    raise _refusal(name)


def _input(item: Any) -> Any:
    if isinstance(item, list | tuple) and holds_formula(item):
        return _operand(item) if len({np.shape(one) for one in item}) == 1 else item
    return unlabelled(item)
