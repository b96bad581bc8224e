"""What each of CVXPY's atoms is as a formula.

A rule takes the atom and its arguments, which are formulas or numbers. At least one is a formula.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse, special

from .._arrays import dense
from ..errors import InputError
from ..formulas import atoms, graph
from ..formulas import operations as ops
from ..formulas.formula import Formula
from ..formulas.products import matmul
from ..formulas.shapes import Huber
from ..formulas.symbolic import elementwise, lifted, rebuilt
from ..formulas.vectors import taken


def _moved(node: Any, *args: Any) -> Any:
    """An atom that only moves entries, or fills in zeros. CVXPY itself says where each one goes."""
    like, operands = lifted([dense(arg) for arg in args])
    entries, numbers = [graph.constant(0.0)], []
    for own, shape in operands:
        numbers.append(len(entries) + np.arange(len(own), dtype=float).reshape(shape))
        entries += own
    places = np.asarray(dense(node.numeric(numbers))).astype(np.intp)
    if len(args) == 1 and places.all():
        return rebuilt(like, taken(operands[0][0], places - 1), places.shape)
    return rebuilt(like, taken(entries, places), places.shape)


def _index(node: Any, x: Any) -> Any:
    """In time that does not grow with x, since a model may take each entry in turn."""
    if not node.shape:
        return x[tuple(own.start for own in node.key) if x.ndim > 1 else node.key[0].start]
    # CVXPY ends a backward slice at -1, where Python would count from the other end.
    key = tuple(slice(own.start, None if own.stop < 0 else own.stop, own.step) for own in node.key)
    return x[key if x.ndim > 1 else key[0]]


def _added(node: Any, *args: Any) -> Any:
    if len(args) == 2:
        return dense(args[0]) + dense(args[1])
    return elementwise(graph.total, [dense(arg) for arg in args])


def _multiplied(node: Any, a: Any, b: Any) -> Any:
    return matmul(a, b) if node.args[0].shape and node.args[1].shape else dense(a) * dense(b)


def _entrywise(function: Callable[..., Any]) -> Any:
    return lambda node, *args: function(*map(dense, args))


def _reducing(function: Callable[..., Any]) -> Any:
    return lambda node, x: function(x, axis=node.axis)


def _xlogx(x: Any) -> Any:
    return x * ops.log(x) if isinstance(x, Formula) else special.xlogy(x, x)


def _relative_entropy(x: Any, y: Any) -> Any:
    return _xlogx(x) - x * ops.log(y)


def _huber(node: Any, x: Any) -> Any:
    function = Huber(float(node.M.value))
    return elementwise(lambda row: atoms.applied(function, list(row), "huber({})"), [x])


def _pnorm(node: Any, x: Any) -> Any:
    p = float(getattr(node, "original_p", node.p))
    return ops.norm(x, p, axis=node.axis) if p >= 1 else ops.sum(x**p, axis=node.axis) ** (1 / p)


def _quad_over_lin(node: Any, x: Any, y: Any) -> Any:
    return ops.sum_squares(dense(x), axis=getattr(node, "axis", None)) / np.ravel(y)[0]


def _geo_mean(node: Any, x: Any) -> Any:
    axes = range(x.ndim) if getattr(node, "axis", None) is None else np.ravel(node.axis).tolist()
    places = np.moveaxis(np.arange(x.size).reshape(x.shape), axes, range(len(axes)))
    lines = places.reshape(math.prod(places.shape[: len(axes)]), -1, order="F")
    weights = np.array(node.w, float)
    if len(weights) < len(lines):  # CVXPY has left out the weights of zero, and does not say where.
        probes = (np.where(np.arange(x.size) == k, 2.0, 1.0).reshape(x.shape) for k in lines[:, 0])
        weights = np.log2([np.ravel(node.numeric([probe]))[0] for probe in probes])
    factors = x.ravel()[lines] ** weights[:, None]
    return np.prod(factors, axis=0).reshape(places.shape[len(axes) :], order="F")


def _sum_largest(node: Any, x: Any) -> Any:
    """A fractional k lies between its neighbours."""
    axis = getattr(node, "axis", None)
    count, (whole, share) = x.size // node.size, divmod(float(node.k), 1.0)
    sums = ((weight, min(int(k), count)) for k, weight in [(whole, 1 - share), (whole + 1, share)])
    return sum(weight * ops.sum_largest(x, k, axis=axis) for weight, k in sums if weight and k)


def _dotsort(node: Any, x: Any, w: Any) -> Any:
    w = np.sort(np.append(dense(w), np.zeros(x.size - np.size(dense(w)))))[::-1]
    steps = enumerate(w - np.append(w[1:], 0.0), 1)
    return sum(step * ops.sum_largest(x, k) for k, step in steps if step)


def _quad_form(node: Any, x: Any, P: Any) -> Any:
    return ops.quad_form(dense(x), P if np.ndim(P) == 2 else np.reshape(P, (1, 1)))


def _matrix_frac(node: Any, X: Any, P: Any) -> Any:
    if isinstance(P, Formula):
        raise InputError("its matrix must be constant")
    return ops.sum(X * (np.linalg.inv(dense(P)) @ X))


def _convolved(node: Any, a: Any, b: Any) -> Any:
    kernel, x = (b, a) if isinstance(a, Formula) else (a, b)
    kernel, x = np.ravel(dense(kernel)), x.ravel()
    shape = len(kernel) + x.size - 1, x.size
    return matmul(sparse.diags_array(kernel, offsets=-np.arange(len(kernel)), shape=shape), x)


_AS_IN_NUMPY = "abs exp log log1p sin cos tan sinh tanh asinh atanh kron imag"
_MOVING = """
    special_index reshape transpose Hstack Vstack Concatenate Promote broadcast_to diag_vec
    diag_mat upper_tri
"""
_RULES: dict[str, Any] = {
    **dict.fromkeys(_MOVING.split(), _moved),
    **dict.fromkeys(["Wrap", "real", "conj"], lambda node, x: x),
    **dict.fromkeys(["conv", "convolve"], _convolved),
    **dict.fromkeys(["Trace", "trace"], _entrywise(np.linalg.trace)),
    **dict.fromkeys(["Power", "power"], lambda node, x: x ** float(node.p.value)),
    **dict.fromkeys(["GeoMean", "geo_mean"], _geo_mean),
    **{name: _entrywise(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    "index": _index,
    "AddExpression": _added,
    "NegExpression": lambda node, x: -x,
    "MulExpression": _multiplied,
    "multiply": lambda node, a, b: dense(a) * dense(b),
    "DivExpression": lambda node, a, b: dense(a) / dense(b),
    "maximum": _entrywise(ops.maximum),
    "minimum": _entrywise(ops.minimum),
    "logistic": lambda node, x: ops.log(1 + ops.exp(x)),
    "xexp": lambda node, x: x * ops.exp(x),
    "entr": lambda node, x: -_xlogx(x),
    "rel_entr": _entrywise(_relative_entropy),
    "kl_div": _entrywise(lambda x, y: _relative_entropy(x, y) - x + y),
    "huber": _huber,
    "one_minus_pos": lambda node, x: 1 - x,
    "Sum": _reducing(ops.sum),
    "Prod": _reducing(np.prod),
    "max": _reducing(ops.maximum),
    "min": _reducing(ops.minimum),
    "cumsum": _reducing(np.cumsum),
    "cumprod": _reducing(np.cumprod),
    "cummax": _reducing(np.maximum.accumulate),
    "norm1": _reducing(functools.partial(ops.norm, p=1)),
    "norm_inf": _reducing(functools.partial(ops.norm, p=math.inf)),
    "Pnorm": _pnorm,
    "log_sum_exp": lambda node, x: ops.log(ops.sum(ops.exp(x), axis=node.axis)),
    "sum_largest": _sum_largest,
    "dotsort": _dotsort,
    "quad_over_lin": _quad_over_lin,
    "QuadForm": _quad_form,
    "MatrixFrac": _matrix_frac,
    "dist_ratio": _entrywise(lambda x, a, b: ops.norm(x - a) / ops.norm(x - b)),
    "gmatmul": lambda node, X: ops.exp(matmul(node.A.value, ops.log(X))),
}
"""By the names of CVXPY's classes."""
_FORMER_NAMES = {"HuberAtom": "huber"}
"""The names in CVXPY 1.9 of the classes that 1.10 renamed."""


def _refused(node: Any, *args: Any) -> Any:
    raise InputError("polydc does not support it")


def name_of(node: Any) -> str:
    """The name of an atom's rule. A subclass need not have its parent's values, so has none."""
    kind = type(node)
    if not kind.__module__.startswith("cvxpy."):
        return ""
    name = kind.__name__.removesuffix("Approx")
    return "Wrap" if name.endswith("_wrap") else _FORMER_NAMES.get(name, name)


def rule_of(node: Any) -> Any:
    return _RULES.get(name_of(node), _refused)


def parameters(node: Any) -> list[Any]:
    """The expressions that an atom holds beside its arguments."""
    field = {"Power": "p", "power": "p", "huber": "M", "gmatmul": "A"}.get(name_of(node))
    return [own] if field and isinstance(own := getattr(node, field), cp.Expression) else []


def cuts_base(node: Any) -> bool:
    """Whether CVXPY asks the first argument not to be negative, where a formula does not."""
    name = name_of(node)
    if name in ("Power", "power"):
        p = float(node.p.value)
        return p % 1 == 0 and (p < 0 or int(p).bit_count() > 1)
    return name == "xexp" or (name == "Pnorm" and node.p < 1)


def domain(node: Any, args: list[Any]) -> list[Any]:
    """The other constraints by which CVXPY's domain of an atom is smaller than a formula's."""
    name = name_of(node)
    if name == "tan":
        return [args[0] >= -math.pi / 2, args[0] <= math.pi / 2]
    if name == "quad_over_lin" and not node.args[1].is_nonneg() and isinstance(args[1], Formula):
        return [args[1] >= 0.0]
    return []
