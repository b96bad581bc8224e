"""A problem's formulas as a tape, rewritten so that their ranges and minorants are tight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..functions.convex import Convex
from ..functions.distances import GaugeSum, KinkSum, NormSum
from ..numerics.functions import RANGE_NOISE
from ..numerics.operations import ABS, APPLIED, MAX, NORM, POWER, PRODUCT, QUOTIENT
from . import entropies, graph, quadratics, ranks, spelling
from .graph import Atom, Linear
from .ranges import Ranges
from .recorder import ONE, Recorder, Term, combined, scaled
from .shapes import Distance, Huber, LogSumExp, SumLargest
from .tape import Tape

_MOST_SITES = 5000
_LOPSIDED = 100.0


def recorded(objective: Linear, constraints: Sequence[Linear], lower: Array, upper: Array) -> Tape:
    """The tape of minimising the objective in a box, where no constraint is positive.

    A function without a closed form becomes an `APPLIED` node.
    """
    writer = _Rewriter(lower, upper)
    objective, *constraints = ranks.uncancelled([objective, *constraints])
    return writer.recorder.finish(writer.term(objective), [*map(writer.term, constraints)])


class _Rewriter:
    def __init__(self, lower: Array, upper: Array) -> None:
        self.recorder, self.lower, self.upper = Recorder(len(lower)), lower, upper
        self._open = set(np.flatnonzero(~np.isfinite(upper - lower)).tolist())
        self._atoms: dict[Atom, Term] = {}

    def term(self, u: Linear) -> Term:
        known = self._atoms
        if any(atom.kind == PRODUCT and atom.level > 1 for atom in u.atoms):
            u = entropies.gathered(u, Ranges(self.lower, self.upper))
        if quadratics.needs_split(u):
            u = self._rearranged(u)
        if self._open and u.slope and any(map(self._is_open_square, u.atoms)):
            # Only completed squares show interval arithmetic that they outgrow the linear terms.
            completed = quadratics.split(u, self.lower, self.upper, complete=True)
            u = u if quadratics.needs_split(completed) else completed
        if any(atom not in known for atom in u.atoms):
            for atom in graph.ordered([u]):
                if atom not in known:
                    known[atom] = self._atom(atom, [self.term(v) for v in atom.args])
        parts = [(1.0, dict(u.slope)), *((c, known[atom]) for atom, c in u.atoms.items())]
        return combined(parts, u.const)

    def _is_open_square(self, atom: Atom) -> bool:
        return atom.is_square and not self._open.isdisjoint(atom.args[0].slope)

    def _rearranged(self, u: Linear) -> Linear:
        """u with each block of products as squares if it is about convex or concave, which makes
        its tangents or chords exact. Otherwise products of single variables are the tightest."""
        terms = [(atom, c) for atom, c in u.atoms.items() if atom.is_quadratic]
        rest = {atom: c for atom, c in u.atoms.items() if not atom.is_quadratic}
        parts = [Linear(u.slope, rest, u.const)]
        for block in quadratics.groups(terms, lambda t: (i for v in t[0].args for i in v.slope)):
            own = Linear({}, dict(block), 0.0)
            if len(block) > 1 and _may_be_definite([atom for atom, _ in block]):
                squares = quadratics.split(own, self.lower, self.upper)
                own = squares if self._is_lopsided(squares) else self._multiplied_out(own)
            parts.append(own)
        return graph.total(parts)

    def _is_lopsided(self, squares: Linear) -> bool:
        """Whether the squares have one sign, or the convex ones dwarf the others, as a penalty."""
        if not quadratics.needs_split(squares):
            return True
        widths, sizes = (self.upper - self.lower).tolist(), [0.0, 0.0]
        for atom, c in squares.atoms.items():
            reach = sum(abs(slope) * widths[j] for j, slope in atom.args[0].slope.items())
            sizes[c > 0] += abs(c) * reach * reach
        return _LOPSIDED * sizes[0] < sizes[1]

    def _multiplied_out(self, u: Linear) -> Linear:
        if all(len(v.slope) == 1 for atom in u.atoms for v in atom.args):
            return u
        centre = np.clip(0.0, self.lower, self.upper).tolist()
        offsets = [Linear({j: 1.0}, {}, -x) for j, x in enumerate(centre)]
        parts, pairs = [], dict[tuple[int, int], float]()
        for atom, c in u.atoms.items():
            v, w = atom.args[0], atom.args[-1]
            a, b = (f.const + sum(s * centre[j] for j, s in f.slope.items()) for f in (v, w))
            parts += [(c * b, v), (c * a, w - b)]
            for i, s in v.slope.items():
                for j, t in w.slope.items():
                    pair = min(i, j), max(i, j)
                    pairs[pair] = pairs.get(pair, 0.0) + c * s * t
        for (i, j), c in pairs.items():
            parts.append((c, Atom(PRODUCT, [offsets[i], offsets[j]]).linear))
        return graph.combine(parts)

    def _atom(self, atom: Atom, args: list[Term]) -> Term:
        recorder, kind = self.recorder, atom.kind
        if kind == QUOTIENT or (kind == POWER and atom.p < 0):
            args[-1] = self._kept_to_its_side(atom.args[-1], args[-1])
        if kind == POWER:
            return recorder.power(args[0], atom.p)
        if kind == PRODUCT:
            return recorder.product(*args)
        if kind == QUOTIENT:
            return recorder.product(args[0], recorder.power(args[1], -1.0))
        if kind == ABS:
            return recorder.absolute(args[0])
        if kind == MAX:
            return recorder.largest(args)
        if kind == NORM:
            return recorder.norm(args, atom.p)
        if kind == APPLIED:
            return self._applied(atom.function, atom.args, args)
        return recorder.apply(kind, args[0])

    def _kept_to_its_side(self, u: Linear, term: Term) -> Term:
        """A denominator such as 1 - x / 3 that ends at zero, but whose rounding may pass it."""
        if u.const and not u.atoms:
            low, high = Ranges(self.lower, self.upper).of(u)
            for sign, near, far in (1.0, low, high), (-1.0, -high, -low):
                if abs(near) <= RANGE_NOISE * abs(u.const) < far:
                    return scaled(self.recorder.absolute(term), sign)
        return term

    def _applied(self, function: Convex, given: Sequence[Linear], args: list[Term]) -> Term:
        recorder = self.recorder

        def offsets(point: Array) -> list[Term]:
            return [combined([(1.0, u)], -x) for u, x in zip(args, point.tolist(), strict=True)]

        if isinstance(function, SumLargest):
            return recorder.largest(args, function.k)
        if isinstance(function, Huber):
            size, width = recorder.absolute(args[0]), function.width
            beyond = recorder.largest([{}, combined([(1.0, size)], -width)])
            inner = combined([(-1.0, recorder.largest([scaled(size, -1.0), {ONE: -width}]))])
            return combined([(1.0, recorder.power(inner, 2.0)), (2 * width, beyond)])
        if isinstance(function, LogSumExp):
            return recorder.log_sum_exp(args)
        if isinstance(function, KinkSum | GaugeSum) and len(function.points) <= _MOST_SITES:
            return self.term(spelling.distances(function, given, recorder.n))
        if isinstance(function, NormSum) and len(function.weights) <= _MOST_SITES:
            norms = (recorder.norm(offsets(site), function.p) for site in function.points)
            return combined(zip(function.weights.tolist(), norms, strict=True))
        if isinstance(function, Distance) and function.box is not None:
            gaps = []
            for below, above in zip(*map(offsets, function.box), strict=True):
                sides = [scaled(below, -1.0), above]
                gaps.append(recorder.largest([{}, *(u for u in sides if u.get(ONE) != -np.inf)]))
            return recorder.norm(gaps, 2.0)
        return recorder.unknown(function.least)


def _may_be_definite(terms: list[Atom]) -> bool:
    """Whether products may add up to squares of one sign. That takes each variable's square."""
    if all(atom.is_square for atom in terms):
        return False
    factors = [(*atom.args[0].slope, *atom.args[-1].slope) for atom in terms]
    if any(len(v.slope) != 1 for atom in terms for v in atom.args):
        return True
    return {i for pair in factors for i in pair} == {i for i, j in factors if i == j}
