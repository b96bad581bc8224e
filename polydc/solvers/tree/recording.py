"""A problem's formulas, or its functions with closed forms, as one tape."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Array
from ...formulas import graph, quadratics, read, spelling
from ...formulas.graph import Atom, Linear
from ...formulas.shapes import Distance, LogSumExp, SumLargest
from ...functions import ask
from ...functions.convex import ConvexFunction
from ...functions.distances import GaugeSum, KinkSum, NormSum
from ..model.problem import Problem
from ..model.region import Region
from .compiled import layout
from .compiled.layout import Tape
from .recorder import ONE, Recorder, Term, Unsupported, combined, scaled

_CURVES = {
    graph.EXP: layout.EXP,
    graph.LOG: layout.LOG,
    graph.XLOGX: layout.XLOGX,
    graph.SIN: layout.SIN,
    graph.COS: layout.COS,
}
_MOST_SITES = 5000
_tapes: WeakKeyDictionary[Problem, Tape | None] = WeakKeyDictionary()


def tape_of(problem: Problem) -> Tape | None:
    """The problem's tape, or None if one of its functions has no closed form."""
    if problem not in _tapes:
        try:
            _tapes[problem] = _recorded(problem)
        except Unsupported:
            _tapes[problem] = None
    return _tapes[problem]


def _recorded(problem: Problem) -> Tape:
    n, source, region = problem.n, problem.source, written_region(problem)
    if problem.h_domains or problem._has_hidden_domain:
        raise Unsupported
    if source is None:
        variables = [Linear({j: 1.0}, {}, 0.0) for j in range(n)]
        functions = [problem.objective, *problem.convex, *problem.reverse]
        roots = [spelling.spelled(function, variables, n) for function in functions]
    else:
        roots = [read.root(source.objective), *source.nonlinear]
    walls = np.zeros((0, n + 1)) if region.box else -region.walls
    # A wall in one variable is a bound, which `plain_bounds` gives to the search.
    walls = walls[np.count_nonzero(walls[:, :-1], axis=1) != 1].tolist()
    writer = _Writer(*plain_bounds(region))
    objective, *constraints = map(writer.term, roots)
    rows = [{j: w for j, w in zip([*range(n), ONE], row, strict=True) if w} for row in walls]
    return writer.recorder.finish(objective, rows + constraints)


def written_region(problem: Problem) -> Region:
    """The linear constraints, without the level sets of piecewise-linear formulas."""
    source = problem.source
    if source is None or len(source.nonlinear) == len(source.convex) + len(source.reverse):
        return problem.domain
    return Region(source.domains, problem.n)


def plain_bounds(region: Region) -> tuple[Array, Array]:
    """The box of the walls that hold one variable."""
    if region.box:
        return region.box
    W, w0 = region.walls[:, :-1], region.walls[:, -1:]
    with np.errstate(all="ignore"):
        ends, is_bound = -w0 / W, np.count_nonzero(W, axis=1, keepdims=True) == 1
    lower = np.where(is_bound & (W > 0), ends, -np.inf).max(axis=0, initial=-np.inf)
    upper = np.where(is_bound & (W < 0), ends, np.inf).min(axis=0, initial=np.inf)
    return np.where(np.isclose(lower, upper, 2e-15, 0), upper, lower) + 0.0, upper + 0.0


class _Writer:
    def __init__(self, lower: Array, upper: Array) -> None:
        self.recorder, self.lower, self.upper = Recorder(len(lower)), lower, upper
        self.is_open = not np.isfinite(upper - lower).all()
        self._atoms: dict[Atom, Term] = {}

    def term(self, u: Linear) -> Term:
        known = self._atoms
        if quadratics.needs_split(u):
            u = self._rearranged(u)
        if self.is_open and u.slope and any(atom.is_square for atom in u.atoms):
            # Only completed squares show interval arithmetic that they outgrow the linear terms.
            completed = quadratics.split(u, self.lower, self.upper, complete=True)
            u = u if quadratics.needs_split(completed) else completed
        if any(atom not in known for atom in u.atoms):
            for atom in graph.ordered([u]):
                if atom not in known:
                    known[atom] = self._atom(atom, [self.term(v) for v in atom.args])
        parts = [(1.0, dict(u.slope)), *((c, known[atom]) for atom, c in u.atoms.items())]
        return combined(parts, u.const)

    def _rearranged(self, u: Linear) -> Linear:
        """u with each block of products as squares if it is convex or concave, which makes its
        tangents or its chords exact. Otherwise products of single variables are the tightest."""
        terms = [(atom, c) for atom, c in u.atoms.items() if atom.is_quadratic]
        rest = {atom: c for atom, c in u.atoms.items() if not atom.is_quadratic}
        parts = [Linear(u.slope, rest, u.const)]
        for block in quadratics.groups(terms, lambda t: (i for v in t[0].args for i in v.slope)):
            own = Linear({}, dict(block), 0.0)
            if len(block) > 1 and not all(atom.is_square for atom, _ in block):
                squares = quadratics.split(own, self.lower, self.upper)
                own = self._multiplied_out(own) if quadratics.needs_split(squares) else squares
            parts.append(own)
        return graph.total(parts)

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
            parts.append((c, Atom(graph.PRODUCT, [offsets[i], offsets[j]]).linear))
        return graph.combine(parts)

    def _atom(self, atom: Atom, args: list[Term]) -> Term:
        recorder, kind = self.recorder, atom.kind
        if kind == graph.POWER:
            return recorder.power(args[0], atom.p)
        if kind == graph.PRODUCT:
            return recorder.product(*args)
        if kind == graph.QUOTIENT:
            return recorder.product(args[0], recorder.power(args[1], -1.0))
        if kind == graph.ABS:
            return recorder.absolute(args[0])
        if kind == graph.MAX:
            return recorder.largest(args)
        if kind == graph.NORM:
            return recorder.norm(args, atom.p)
        if kind == graph.APPLIED:
            return self._applied(atom.function, atom.args, args)
        return recorder.apply(_CURVES[kind], args[0])

    def _applied(self, function: ConvexFunction, given: Sequence[Linear], args: list[Term]) -> Term:
        recorder = self.recorder

        def offsets(point: Array) -> list[Term]:
            return [combined([(1.0, u)], -x) for u, x in zip(args, point.tolist(), strict=True)]

        if isinstance(function, SumLargest):
            return recorder.largest(args, function.k)
        if isinstance(function, LogSumExp):
            return recorder.log_sum_exp(args)
        if isinstance(function, KinkSum | GaugeSum) and len(function.points) <= _MOST_SITES:
            return self.term(spelling.distances(function, given, recorder.n))
        if isinstance(function, NormSum) and len(function.weights) <= _MOST_SITES:
            norms = (recorder.norm(offsets(site), function.p) for site in ask.sites(function))
            return combined(zip(function.weights.tolist(), norms, strict=True))
        if isinstance(function, Distance) and function.box is not None:
            gaps = []
            for below, above in zip(*map(offsets, function.box), strict=True):
                sides = [scaled(below, -1.0), above]
                gaps.append(recorder.largest([{}, *(u for u in sides if u.get(ONE) != -np.inf)]))
            return recorder.norm(gaps, 2.0)
        raise Unsupported
