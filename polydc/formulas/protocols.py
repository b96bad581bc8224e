"""What NumPy's functions do with a formula: give the right formula, or say what to use."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import operations as ops
from .symbolic import Symbolic, Unsupported, holds_formula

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
    "solve lstsq": "use new variables y and the constraint A @ y == x",
}


def _refusal(name: str, what: str = "a formula") -> Unsupported:
    short = name.rpartition(".")[2]
    advice = next((text for names, text in _INSTEAD.items() if short in names.split()), _ADVICE)
    return Unsupported(f"{name} cannot take {what}; {advice}")


def _unpacked(item: Any) -> Any:
    """The item with an array of scalar formulas in the place of each formula."""
    if type(item) in (list, tuple):
        return type(item)(map(_unpacked, item))
    return np.asarray(item) if isinstance(item, Symbolic) else item


def _packed(item: Any) -> Any:
    """The reverse of `_unpacked`. A matrix stays an array of scalar formulas."""
    if isinstance(item, list | tuple):
        return type(item)(map(_packed, item))
    if not isinstance(item, np.ndarray) or item.dtype != object:
        return item
    if not holds_formula(item):
        return item.astype(float)
    return item if item.ndim > 1 else ops.vector(item) if item.ndim else item.item()


def _operand(item: Any) -> Any:
    """A list as NumPy reads it, in which vectors are rows and are not joined."""
    return item if isinstance(item, Symbolic) else _packed(np.asarray(item))


def _by_entries(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    options = {key: _unpacked(value) for key, value in options.items()}
    return _packed(function(*_unpacked(args), **options))


def _whole(a: Any, axis: Any = None, dtype: Any = None) -> Any:
    """The argument of a reduction over all entries."""
    a = _operand(a)
    if np.ndim(a) > 1 or axis not in (None, 0, -1) or dtype not in (None, float, object):
        raise ValueError("a formula has one axis, of real numbers")
    return a


def _reduction(reduce: Callable[[Any], Any]) -> Callable[..., Any]:
    def function(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
        found = reduce(_whole(a, axis, dtype))
        return ops.vector(found) if keepdims and np.ndim(a) else found

    return function


def _mean(a: Any) -> Any:
    return a.sum() / a.size


def _median(a: Any) -> Any:
    upper, lower = (a.size + 1) // 2, a.size // 2 + 1
    middle = ops.kth_largest(a, upper)
    return middle if upper == lower else (middle + ops.kth_largest(a, lower)) / 2


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(_whole(a, axis))
    a, weights = _whole(a, axis), _whole(weights)
    if np.shape(a) != np.shape(weights):
        raise ValueError("there must be one weight for each entry")
    return ops.sum(a * weights) / ops.sum(weights)


def _var(a: Any, axis: Any = None, *, ddof: float = 0) -> Any:
    a = _whole(a, axis)
    return ops.sum((a - _mean(a)) ** 2) / max(a.size - ddof, 0)


def _std(a: Any, axis: Any = None, *, ddof: float = 0) -> Any:
    a = _whole(a, axis)
    return ops.norm(a - _mean(a)) / math.sqrt(a.size - ddof)


def _norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    return ops.norm(_whole(x, axis), 2 if ord is None else ord)


def _dot(function: Callable[..., Any], a: Any, b: Any) -> Any:
    """`@` is the same and much faster where a vector meets a vector, or follows a matrix."""
    a, b = _operand(a), _operand(b)
    is_plain = np.ndim(a) == 1 or (np.ndim(a) == 2 and not holds_formula(a))
    return a @ b if is_plain and np.ndim(b) == 1 else _by_entries(function, a, b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, absent, extreme in (
        (min if a_min is None else a_min, -np.inf, np.maximum),
        (max if a_max is None else a_max, np.inf, np.minimum),
    ):
        if bound is not None and not (isinstance(bound, float) and bound == absent):
            a = extreme(a, bound)
    return a


def _like(function: Callable[..., Any], a: Any, *args: Any, **options: Any) -> Any:
    """A function that looks only at the shape."""
    return function(np.zeros(a.shape), *args, **options)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys([np.sum, np.nansum], _reduction(ops.sum)),
    **dict.fromkeys([np.max, np.amax], _reduction(ops.maximum)),
    **dict.fromkeys([np.min, np.amin], _reduction(ops.minimum)),
    np.ptp: _reduction(lambda a: ops.maximum(a) - ops.minimum(a)),
    np.mean: _reduction(_mean),
    np.median: _reduction(_median),
    np.average: _average,
    np.var: _var,
    np.std: _std,
    np.linalg.norm: _norm,
    np.linalg.vector_norm: lambda x, *, axis=None, ord=2: _norm(x, ord, axis),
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
    compress copy delete diag diagflat expand_dims extract flip flipud hsplit insert meshgrid
    moveaxis pad ravel repeat reshape resize roll split squeeze swapaxes take take_along_axis tile
    transpose unstack where
"""
_COMPUTING = """
    convolve cross cumprod cumsum cumulative_prod cumulative_sum diff ediff1d einsum kron outer
    polyadd polyder polyint polysub polyval prod tensordot trapezoid
"""
_BY_ENTRIES = {vars(np).get(name) for name in (_OF_LISTS + _MOVING + _COMPUTING).split()} | {
    np.linalg.cross,
    np.linalg.multi_dot,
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


def _product(least: tuple[int, int], a: Any, b: Any) -> Any:
    """`@`, for operands with at least these numbers of axes."""
    if np.ndim(a) < least[0] or np.ndim(b) < least[1]:
        raise _refusal("this product", "operands of these shapes")
    return a @ b if isinstance(a, Symbolic) else b.__rmatmul__(a)


def _pairwise(operation: Callable[[Any], Any], a: Any, b: Any) -> Any:
    """The operation on each pair of entries, as a list of two."""
    return _by_entries(np.frompyfunc(lambda u, v: operation([u, v]), 2, 1), a, b)


def _operator(own: str, reflected: str) -> Callable[[Any, Any], Any]:
    return lambda a, b: getattr(a, own)(b) if isinstance(a, Symbolic) else getattr(b, reflected)(a)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (ops.absolute, ops.sqrt, ops.exp, ops.log, ops.sin, ops.cos)},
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
    "fabs": ops.absolute,
    "negative": lambda v: -v,
    "square": lambda v: v**2,
    "reciprocal": lambda v: 1 / v,
    "exp2": lambda v: 2**v,
    "expm1": lambda v: ops.exp(v) - 1,
    "log2": lambda v: ops.log(v) / math.log(2),
    "log10": lambda v: ops.log(v) / math.log(10),
    "log1p": lambda v: ops.log(1 + v),
    "sinh": lambda v: (ops.exp(v) - ops.exp(-v)) / 2,
    "cosh": lambda v: (ops.exp(v) + ops.exp(-v)) / 2,
    "hypot": partial(_pairwise, ops.norm),
    "logaddexp": partial(_pairwise, lambda pair: ops.log(ops.sum(ops.exp(pair)))),
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **_ARITHMETIC,
    "matmul": partial(_product, (0, 0)),
    "matvec": partial(_product, (2, 1)),
    "vecmat": partial(_product, (1, 2)),
    "vecdot": lambda a, b: _product((1, 1), *((b, a) if np.ndim(b) > 1 else (a, b))),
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
        return _REDUCTIONS[key](*inputs, **options)
    if options and options != {"axis": 0}:
        raise _refusal(name, f"{', '.join(options)} with a formula")
    if is_numpys and method == "__call__" and key in _UFUNCS:
        return _UFUNCS[key](*map(_input, inputs))
    is_running = method in ("reduce", "accumulate") and np.ndim(inputs[0])
    if is_numpys and key in _ARITHMETIC and (is_running or method == "outer"):
        return _by_entries(getattr(np.frompyfunc(ufunc, 2, 1), method), *inputs)
    if set(ufunc.types) == {f"{'O' * ufunc.nin}->{'O' * ufunc.nout}"} and method != "at":
        return _by_entries(getattr(ufunc, method), *inputs)  # It comes from np.frompyfunc.
    raise _refusal(name)


def _input(item: Any) -> Any:
    if isinstance(item, list | tuple) and holds_formula(item):
        return _operand(item) if len({np.shape(one) for one in item}) == 1 else item
    return item
