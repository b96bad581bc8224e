"""Functions of one entry that are written in the atoms. NumPy, files and CVXPY share them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from ..errors import InputError
from ..numerics.operations import COS, EXP, LOG, SIN
from .atoms import absolute, curve, power, quotient
from .graph import Linear, constant

exp, log, sin, cos = (partial(curve, kind) for kind in (EXP, LOG, SIN, COS))


def tan(u: Linear) -> Linear:
    return quotient(sin(u), cos(u))


def tanh(u: Linear) -> Linear:
    """u occurs once, so interval arithmetic gives the exact range."""
    if u.is_constant:
        return constant(math.tanh(u.const))
    return power(exp(u * 2.0) + 1.0, -1.0) * -2.0 + 1.0


def arcsinh(u: Linear) -> Linear:
    if u.is_constant:
        return constant(math.asinh(u.const))
    return log(u + power(power(u, 2.0) + 1.0, 0.5))


def _of_numbers(function: Callable[[float], float], u: Linear) -> Linear:
    try:
        return constant(function(u.const))
    except ValueError:
        raise InputError(f"{function.__name__}({u.const:g}) is undefined") from None


def arccosh(u: Linear) -> Linear:
    if u.is_constant:
        return _of_numbers(math.acosh, u)
    return log(power((u + 1.0) * 0.5, 0.5) + power((u - 1.0) * 0.5, 0.5)) * 2.0


def arctanh(u: Linear) -> Linear:
    if u.is_constant:
        return _of_numbers(math.atanh, u)
    return (log(u + 1.0) - log(-u + 1.0)) * 0.5


CURVES: dict[str, Callable[[Linear], Linear]] = {
    "abs": absolute,
    "sqrt": lambda u: power(u, 0.5),
    "square": lambda u: power(u, 2.0),
    "exp": exp,
    "exp2": lambda u: exp(u * math.log(2)),
    "expm1": lambda u: exp(u) - 1.0,
    "log": log,
    "log2": lambda u: log(u) * (1 / math.log(2)),
    "log10": lambda u: log(u) * (1 / math.log(10)),
    "log1p": lambda u: log(u + 1.0),
    "sin": sin,
    "cos": cos,
    "tan": tan,
    "sinh": lambda u: (exp(u) - exp(-u)) * 0.5,
    "cosh": lambda u: (exp(u) + exp(-u)) * 0.5,
    "tanh": tanh,
    "arcsinh": arcsinh,
    "arccosh": arccosh,
    "arctanh": arctanh,
}
"""By NumPy's names."""
