"""The decomposition of a formula on a box, by the sharpest rule or by the one that is named."""

from __future__ import annotations

import copy
import math

from ...errors import InputError
from ..calculus import total
from ..convex import ConvexFunction, DCFunction
from . import graph, intervals
from .balance import concave_part
from .graph import ABS, APPLIED, MAX, NORM, POWER, QUOTIENT, Atom, Linear, combine
from .intervals import INF, Interval
from .lowering import Lowering, NoRule
from .parts import Boxed, convex_function
from .printing import written
from .quadratics import square
from .ranges import Ranges, applied_slopes
from .space import Space

RULES = ("auto", "general", "monotone", "quotient", "curvature")

_GAUGES = (ABS, MAX, NORM, APPLIED)
_TARGETS = {"general": _GAUGES, "monotone": _GAUGES, "quotient": (QUOTIENT,)}


class NeedsBounds(InputError):
    """A rule needs the range of a variable that has none."""


def marked(u: Linear, rule: str) -> Linear:
    """u with the rule named for each of its terms that the rule is about."""
    atoms = {}
    for atom, c in u.atoms.items():
        if rule not in _TARGETS or atom.kind in _TARGETS[rule]:
            atom = copy.copy(atom)
            atom.rule = rule
        atoms[atom] = c
    if rule in _TARGETS and not any(atom.rule == rule for atom in atoms):
        what = "a quotient" if rule == "quotient" else "a norm, a gauge or a maximum"
        raise InputError(f"rule {rule!r} is for {what}, but no term of the formula is one")
    return Linear(u.slope, atoms, u.const)


def decompose(f: Linear, space: Space, ranges: Ranges) -> DCFunction:
    """g and h, with g - h = f wherever the ranges hold."""
    try:
        return _decomposed(f, space, ranges)
    except NoRule as failure:
        raise explained(failure, space, ranges) from None


def _decomposed(f: Linear, space: Space, ranges: Ranges) -> DCFunction:
    lowering, n = Lowering(ranges), space.n
    free = {atom: c for atom, c in f.atoms.items() if atom.rule == "auto"}
    g, h = _balanced(lowering.of(Linear(f.slope, free, f.const)))
    boxed: tuple[list[ConvexFunction], list[ConvexFunction]] = [], []
    for atom, c in f.atoms.items():
        if atom.rule in ("general", "monotone"):
            added = _gauge_rule(atom, lowering, space) * abs(c)
            whole = lowering.of(atom.linear) * abs(c) + added
            g, h = (g + whole, h + added) if c > 0 else (g + added, h + whole)
        elif atom.rule == "quotient":
            for side, part in zip(
                boxed, _quotient_rule(atom, lowering)[:: 1 if c > 0 else -1], strict=True
            ):
                side.append(Boxed(part * abs(c), ranges.lower, ranges.upper))
    sides = [
        total([convex_function(u, n), *more], n) for u, more in zip((g, h), boxed, strict=True)
    ]
    return DCFunction(*sides)


def _balanced(u: Linear) -> tuple[Linear, Linear]:
    h = concave_part(u)
    return u + h, h


def _gauge_rule(atom: Atom, lowering: Lowering, space: Space) -> Linear:
    """The h of Blanquero and Carrizosa's Proposition 1.1, or that of Proposition 1.2 and of
    Theorem 1 of 2009."""
    slopes: list[Interval] = [(0.0 if atom.kind == MAX else -1.0, 1.0)] * len(atom.args)
    if atom.kind == APPLIED:
        slopes = applied_slopes(atom.function)
    parts = []
    for arg, (least, most) in zip(atom.args, slopes, strict=True):
        u, span = lowering.ranged(arg)
        plus, minus = _balanced(u)
        if max(-least, most) == INF:
            raise NoRule(atom)
        if atom.rule == "general":
            parts.append((max(-least, most), plus + minus))
        elif least >= 0 or (atom.kind != APPLIED and span[0] >= 0):
            parts.append((max(most, 0.0), minus))
        else:
            (text,) = written([arg], space.name, 80)
            raise InputError(
                f"rule 'monotone' needs a function that rises with each entry, but {text} ranges "
                f"down to {span[0]:.6g}; if it is never negative, write its maximum with 0"
            )
    return combine(parts)


def _quotient_rule(atom: Atom, lowering: Lowering) -> tuple[Linear, Linear]:
    """Blanquero and Carrizosa's Proposition 2.1, for each convex part of the numerator."""
    u, (v, span) = lowering.of(atom.args[0]), lowering.ranged(atom.args[1])
    if span[1] < 0:
        u, v, span = -u, -v, intervals.scale(span, -1.0)
    if span[0] <= 0:
        raise NoRule(atom, is_pole=True)
    gap, (g, h), parts = span[0], _balanced(v), []
    for f in _balanced(u):
        (low, high), (m_g, _), (m_h, _) = map(lowering.ranges.of, (f, g, h))
        size = max(-low, high)
        if not size - m_g - m_h < INF:
            raise NoRule(atom)
        rho = (2 * size + math.hypot(2 * size, math.sqrt(2) * gap)) / gap / gap / gap
        # Up to a constant, this is the paper's n(t) with the least A, B and C.
        if size:
            parts += [(rho / 2, square(w - m)) for w, m in ((f, low), (g, m_g), (h, m_h))]
            parts += [(max(high, 0.0) / gap / gap, g), (max(-low, 0.0) / gap / gap, h)]
    added = combine(parts)
    return Atom(QUOTIENT, [u, v]).linear + added, added


def explained(failure: NoRule, space: Space, ranges: Ranges) -> InputError:
    """The error that tells what the formula lacks."""
    atom = failure.atom
    text, inner = written([atom.linear, atom.args[-1]], space.name, 80)
    span = ranges.of(atom.args[-1])
    shown = f"{inner} ranges over [{span[0]:.6g}, {span[1]:.6g}]"
    is_steep = atom.kind == QUOTIENT or (
        atom.kind >= POWER and atom.kind != graph.EXP and atom.p < 1
    )
    if failure.is_pole:
        return NeedsBounds(f"{text} is undefined where {shown}; add bounds that keep it off zero")
    if is_steep and span[0] <= 0 <= span[1] and atom.kind < graph.SIN:
        return NeedsBounds(
            f"{text} is no difference of convex functions, as its slope is unbounded near zero "
            f"and {shown}; add bounds that keep it off zero"
        )
    for i in graph.variables_of([atom.linear]):
        if not intervals.is_bounded(span := ranges.form({i: 1.0})):
            return needs_bounds(f"splitting {text} into convex parts", space.name(i), span)
    if atom.kind == APPLIED:
        return InputError(
            f"the slopes of {text} have no known bound, so its entries must be affine"
        )
    return InputError(f"{text} is too steep for floating point, as {shown}; narrow the bounds")


def needs_bounds(task: str, name: str, span: Interval) -> NeedsBounds:
    sides = [
        side for side, end in zip(("a lower", "an upper"), span, strict=True) if abs(end) == INF
    ]
    return NeedsBounds(f"{task} needs {' and '.join(sides)} bound on {name}")
