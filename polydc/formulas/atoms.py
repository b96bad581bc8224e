"""The constructors of atoms. They fold constants, and spot convex functions in disguise."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..functions.convex import Convex
from ..numerics import intervals
from ..numerics.functions import SAME_EXPONENT
from ..numerics.operations import (
    ABS,
    APPLIED,
    EXP,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    XLOGX,
    at,
)
from .graph import Atom, Linear, combine, constant
from .shapes import LogSumExp


def absolute(u: Linear) -> Linear:
    return constant(abs(u.const)) if u.is_constant else Atom(ABS, [u]).linear


def maximum(args: Sequence[Linear], sign: float = 1.0) -> Linear:
    """The largest of the arguments, or with `sign` -1 the smallest."""
    if len(args) == 1:
        return args[0]
    if all(u.is_constant for u in args):
        return constant(sign * max(sign * u.const for u in args))
    return Linear({}, {Atom(MAX, [u * sign for u in args], sign): sign}, 0.0)


def norm(args: Sequence[Linear], p: float) -> Linear:
    if all(u.is_constant for u in args):
        return constant(intervals.norm([abs(u.const) for u in args], p))
    return Atom(NORM, args, p).linear


def product(u: Linear, v: Linear) -> Linear:
    if u.is_constant or v.is_constant:
        return v * u.const if u.is_constant else u * v.const
    (a, base, p), (b, other, q) = _as_power(u), _as_power(v)
    if base is other or base.key == other.key:
        return power(base, p + q) * (a * b)
    for one, two in (u, v), (v, u):
        logarithm = two.single()
        if logarithm and logarithm[0].kind == LOG:
            inner = logarithm[0].args[0]
            if ratio := _ratio(one, inner):
                return Atom(XLOGX, [inner]).linear * (ratio * logarithm[1])
    return Atom(PRODUCT, [u, v]).linear


def _as_power(u: Linear) -> tuple[float, Linear, float]:
    """u as factor * base^p, with a whole p > 0."""
    single = u.single()
    if single and single[0].kind == POWER and single[0].p > 0 and single[0].p % 1 == 0:
        return single[1], single[0].args[0], single[0].p
    if len(u.slope) == 1 and not u.atoms and not u.const:
        ((i, c),) = u.slope.items()
        return c, Linear({i: 1.0}, {}, 0.0), 1.0
    return 1.0, u, 1.0


def _ratio(u: Linear, v: Linear) -> float:
    """The number with u = ratio * v, or zero."""
    first = next(iter(v.slope), None)
    ratio = 1.0 if first is None else u.slope.get(first, 0.0) / v.slope[first]
    return ratio if ratio and (v * ratio).key == u.key else 0.0


def quotient(u: Linear, v: Linear) -> Linear:
    if not v.is_constant:
        return Atom(QUOTIENT, [u, v]).linear
    if not v.const:
        raise InputError("division by zero")
    return constant(u.const / v.const) if u.is_constant else u * (1 / v.const)


def power(u: Linear, p: float) -> Linear:
    if p in (0, 1):
        return u if p else constant(1.0)
    if u.is_constant:
        return _folded(POWER, p, u.const, f"({u.const:g})^{p:g}")
    single = u.single()
    if single and (single[1] > 0 or p % 1 == 0):
        atom, c = single
        if atom.kind == ABS and p % 2 == 0:
            return power(atom.args[0] * c, p)
        if atom.kind == NORM and p % atom.p == 0 and p > 0 and atom.rule == "auto":
            terms = combine((1.0, power(absolute(v * c), atom.p)) for v in atom.args)
            return power(terms, p / atom.p) * (-1.0 if c < 0 and p % 2 else 1.0)
    found = _as_norm(u) if 0 < p < 1 else None
    if found is not None and found[1] * p >= 1 - SAME_EXPONENT:
        exponent = found[1] * p
        return power(norm(*found), 1.0 if abs(exponent - 1) < SAME_EXPONENT else exponent)
    return Atom(POWER, [u], p).linear


def _as_norm(u: Linear) -> tuple[list[Linear], float] | None:
    """Entries and a p such that u is the sum of their absolute values to the power p."""
    p = next(iter(u.atoms)).p if u.atoms else 0.0
    if u.slope or u.const < 0 or p <= 1:
        return None
    entries = [constant(u.const ** (1 / p))] if u.const else []
    for atom, c in u.atoms.items():
        if atom.kind != POWER or atom.p != p or c < 0:
            return None
        base, inner = atom.args[0], atom.args[0].single()
        if inner and inner[0].kind == ABS and inner[1] > 0:
            base = inner[0].args[0] * inner[1]
        elif p % 2:
            return None
        entries.append(base * c ** (1 / p))
    return entries, p


def raised(u: Linear, v: Linear) -> Linear:
    """u^v, where either may vary."""
    if v.is_constant:
        return power(u, v.const)
    if u.is_constant and u.const <= 0:
        raise InputError(f"the base of a variable power must be positive, not {u.const:g}")
    return curve(EXP, product(v, curve(LOG, u)))


def curve(kind: int, u: Linear) -> Linear:
    """exp, log, sin or cos."""
    if u.is_constant:
        return _folded(kind, 0.0, u.const, f"{'log' if kind == LOG else 'exp'}({u.const:g})")
    is_sum = kind == LOG and not u.slope and u.const >= 0
    if is_sum and all(atom.kind == EXP and c > 0 for atom, c in u.atoms.items()):
        exponents = [atom.args[0] + math.log(c) for atom, c in u.atoms.items()]
        exponents += [constant(math.log(u.const))] if u.const else []
        return applied(LogSumExp(len(exponents)), exponents, "log(sum(exp({})))")
    return Atom(kind, [u]).linear


def _folded(kind: int, p: float, value: float, text: str) -> Linear:
    found = at(kind, p, value)[0]
    if not math.isfinite(found):
        is_large = math.isinf(found) and value
        raise InputError(f"{text} is {'too large for floating point' if is_large else 'undefined'}")
    return constant(found)


def applied(function: Convex, args: Sequence[Linear], label: str = "") -> Linear:
    """A convex function as one atom."""
    if all(u.is_constant for u in args):
        return constant(float(function.values(np.array([[u.const for u in args]]))[0]))
    atom = Atom(APPLIED, args)
    atom.function, atom.label = function, label
    return atom.linear
