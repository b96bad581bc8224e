"""The decomposition of a formula on a box, by the sharpest rule or by the one that is named."""

from __future__ import annotations

import copy
import itertools
import math

import numpy as np

from ..errors import InputError
from ..functions.calculus import total
from ..functions.convex import Difference
from ..numerics import intervals
from ..numerics.intervals import INF, Interval
from ..numerics.operations import ABS, APPLIED, EXP, MAX, NORM, POWER, QUOTIENT, SIN, XLOGX
from . import curvature, graph
from .balance import concave_part
from .evaluation import Evaluation
from .graph import Atom, Linear, combine
from .lowering import Lowering, NoRule
from .parts import Boxed, convex_function
from .printing import written
from .quadratics import square
from .ranges import Ranges, applied_slopes
from .space import Space

RULES = ("auto", "general", "monotone", "quotient", "curvature")

_FEW = 4
_GAUGES = (ABS, MAX, NORM, APPLIED)
_TARGETS = {"general": _GAUGES, "monotone": _GAUGES, "quotient": (QUOTIENT,)}


class NeedsBounds(InputError):
    """A rule needs the range of a variable that has none."""


class Pole(NeedsBounds):
    """A denominator can vanish."""


class NotDC(NeedsBounds):
    """The formula is defined, but has a vertical tangent that no convex part can take."""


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


def decompose(f: Linear, space: Space, ranges: Ranges, is_thorough: bool = False) -> Difference:
    """g and h, with g - h = f wherever the ranges hold. Being thorough takes milliseconds, which
    is longer than many a solver needs in all."""
    try:
        return _decomposed(f, space, ranges, is_thorough)
    except NoRule as failure:
        raise explained(failure, space, ranges) from None


def _decomposed(f: Linear, space: Space, ranges: Ranges, is_thorough: bool) -> Difference:
    lowering, box = Lowering(ranges), (ranges.lower, ranges.upper)
    terms = {rule: {a: c for a, c in f.atoms.items() if a.rule == rule} for rule in RULES}
    free = Linear(f.slope, terms["auto"], f.const)
    g, h = _balanced(lowering.of(free))
    local: list[Linear] = []
    if is_thorough and (sharper := _sharper_bowl(free, h, ranges)) is not None:
        g, h, local = graph.constant(0.0), sharper, [free + sharper]
    if terms["curvature"]:
        smooth = Linear({}, terms["curvature"], 0.0)
        added = _curvature_rule(smooth, space, ranges)
        h, local = h + added, [*local, smooth + added]
    for atom, c in (terms["general"] | terms["monotone"]).items():
        added = _gauge_rule(atom, lowering, space) * abs(c)
        whole = lowering.of(atom.linear) * abs(c) + added
        g, h = (g + whole, h + added) if c > 0 else (g + added, h + whole)
    sides = [convex_function(g, space.n)], [convex_function(h, space.n)]
    sides[0].extend(Boxed(u, *box) for u in local)
    for atom, c in terms["quotient"].items():
        for side, u in zip(
            sides[:: 1 if c > 0 else -1], _quotient_rule(atom, lowering), strict=True
        ):
            side.append(Boxed(u * abs(c), *box))
    return Difference(*(total(side, space.n) for side in sides))


def _sharper_bowl(f: Linear, h: Linear, ranges: Ranges) -> Linear | None:
    """The h of formula (10), if it bends clearly less than the given one. That is so where terms
    make up for each other, and often for products, whose squares curve more than they do."""
    atoms = graph.ordered([f]) if h.atoms else []
    if all(atom.is_quadratic for atom in atoms) or not all(map(curvature.is_smooth, atoms)):
        return None
    lower, upper, used = ranges.lower, ranges.upper, graph.variables_of([h])
    is_small = len(graph.variables_of([f])) <= _FEW and len(atoms) <= 100
    bowl = curvature.bowl(f, lower, upper, splits=12) if is_small else None
    if bowl is None or not np.isfinite((upper - lower)[used]).all():
        return None
    X = np.tile(np.clip(0.0, lower, upper), (1 + 2 ** len(used), 1))
    X[1:, used] = list(itertools.product(*zip(lower[used], upper[used], strict=True)))
    X[0] = X[1:].mean(axis=0)
    values = Evaluation([bowl, h], len(lower)).values(X)
    ours, theirs = values[1:].mean(axis=0) - values[0]
    return bowl if ours < 0.75 * theirs else None


def _curvature_rule(u: Linear, space: Space, ranges: Ranges) -> Linear:
    (text,) = written([u], space.name, 80)
    if not all(map(curvature.is_smooth, graph.ordered([u]))):
        raise InputError(f"rule 'curvature' is for smooth formulas, but {text} has kinks")
    bowl = curvature.bowl(u, ranges.lower, ranges.upper, splits=100)
    if bowl is not None:
        return bowl
    for i in graph.variables_of([u]):
        if not intervals.is_bounded(span := ranges.variable(i)):
            raise needs_bounds("rule 'curvature'", space.name(i), span)
    raise InputError(f"rule 'curvature' finds no bound on the second derivatives of {text}")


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
        u, span = lowering.ranged(arg, [1.0] * (atom.rule == "monotone" and least < 0))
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
    u, (v, span) = lowering.of(atom.args[0]), lowering.ranged(atom.args[1], (1.0, -1.0))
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
    is_steep = atom.kind == QUOTIENT or (atom.kind >= POWER and atom.kind != EXP and atom.p < 1)
    if failure.is_pole:
        return Pole(f"{text} is undefined at zero, and {shown}; add bounds that keep it off zero")
    if is_steep and span[0] <= 0 <= span[1] and atom.kind < SIN:
        is_finite = atom.kind == XLOGX or (atom.kind == POWER and atom.p > 0)
        return (NotDC if is_finite else NeedsBounds)(
            f"no rule splits the formula into convex parts, as {text} has an unbounded slope at "
            f"zero and {shown}; add bounds that keep it off zero"
        )
    for i in graph.variables_of([atom.linear]):
        if not intervals.is_bounded(span := ranges.form({i: 1.0})):
            return needs_bounds(f"splitting {text} into convex parts", space.name(i), span)
    if atom.kind == APPLIED:
        return InputError(
            f"the slopes of {text} have no known bound, so its entries must be affine"
        )
    return NeedsBounds(f"{text} is too steep for floating point, as {shown}; narrow the bounds")


def needs_bounds(task: str, name: str, span: Interval) -> NeedsBounds:
    sides = [
        side for side, end in zip(("a lower", "an upper"), span, strict=True) if abs(end) == INF
    ]
    return NeedsBounds(f"{task} needs {' and '.join(sides)} bound on {name}")
