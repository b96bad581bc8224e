"""A piecewise-linear problem as a mixed-integer program.

Each kink gets one column, however often it occurs in g, in h and in the constraints. It lies above
its pieces. Only where the problem pushes it upwards do binaries hold it down to one of them.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ...formulas import graph, ranks, spelling
from ...formulas.evaluation import Evaluation
from ...formulas.graph import Atom, Linear
from ...formulas.lowering import Lowering
from ...formulas.parts import epigraph_rows, pieces
from ...formulas.ranges import Ranges
from ...formulas.shapes import SumLargest
from ...formulas.vectors import Spread, multiplied
from ...functions.bare import enumerated
from ...functions.calculus import split
from ...functions.convex import Difference
from ...functions.distances import GaugeSum, KinkSum
from ...functions.pieces import MaxSum
from ...molp.program import Program
from ...molp.support import Support
from ...numerics import EPS, intervals
from ...numerics.intervals import INF
from ...numerics.lps import TOLERANCE
from ...numerics.operations import ABS, APPLIED, LINEAR, MAX, NORM
from ...numerics.scaling import power_of_two
from ...numerics.trees import SAME_PIECE, SAME_PIECE_IN_RANGE
from ...polyhedra.polyhedron import definition_of
from ..model.form_ranges import FormRanges
from ..model.problem import Problem

Box = tuple[Array, Array]

_FEW_PIECES = 12
"""Up to this many, the pieces of a maximum are compared in pairs."""


class _Sharing(Lowering):
    """Writes max(u, v) as (u + v + |u - v|) / 2, so that all kinks along one plane are one atom."""

    def _kink(self, u: Linear) -> tuple[Linear, float]:
        lead = u.slope[min(u.slope)] if u.slope else next(iter(u.atoms.values()))
        slope = {i: c / lead for i, c in u.slope.items()}
        return Linear(slope, {a: c / lead for a, c in u.atoms.items()}, u.const / lead), abs(lead)

    def _is_known(self, u: Linear) -> bool:
        """Whether |u| is an atom already."""
        return self._key(ABS, [self._kink(u)[0]], 0.0) in self._table

    def _pair(self, u: Linear, v: Linear) -> Linear:
        gap = u - v
        return (u + v + self._absolute(gap, self.ranges.of(gap))) * 0.5

    def _largest(self, rows: list[Linear]) -> Linear:
        for u, v in itertools.combinations(rows if len(rows) <= _FEW_PIECES else [], 2):
            gap = u - v
            if gap.atoms:
                continue
            if len(rows) == 2 or gap.is_constant or self._is_known(gap):
                others = [w for w in rows if w is not u and w is not v]
                return self._largest([self._pair(u, v), *others])
        return rows[0] if len(rows) == 1 else super()._largest(rows)

    def _applied(self, given: Atom) -> Linear:
        if isinstance(given.function, KinkSum | GaugeSum):
            return self.of(spelling.distances(given.function, given.args, len(self.ranges.lower)))
        return super()._applied(given)

    def shared(self, u: Linear) -> Linear:
        """Lower the concave terms first, so that the others find their kinks."""
        self.of(Linear({}, {atom: c for atom, c in u.atoms.items() if c < 0}, 0.0))
        return self.of(u)


class MixedProgram:
    """The columns are x, the atoms, the binaries and their helpers, and then hidden ones.

    `box` narrows the problem, and `more` holds further combinations that are at most zero.
    `unbounded` lists the atoms that no big-M could hold down. With any, this is only a relaxation.
    """

    def __init__(
        self, problem: Problem, box: Box | None = None, more: Sequence[Linear] = ()
    ) -> None:
        self.problem, n, region = problem, problem.n, problem.domain
        box = box or region.box or (np.full(n, -INF), np.full(n, INF))
        self.ranges = Ranges(*box, None if region.box else FormRanges(region))
        roots = ranks.uncancelled([*_roots(problem), *more])
        self.objective, *constraints = map(_Sharing(self.ranges).shared, roots)
        self.atoms = graph.ordered([self.objective, *constraints])
        self.unbounded: list[Atom] = []
        self._rows = [-u for u in constraints]
        self._spans = {atom: self.ranges.atom(atom) for atom in self.atoms}
        self._choices: list[tuple[Sequence[Linear], int, list[Atom]]] = []
        for atom in _pushed_up([self.objective, *constraints], self.atoms):
            self._hold(atom)
        self.columns = {atom: n + k for k, atom in enumerate(self._spans)}
        self.binaries = np.array([self.columns[z] for c in self._choices for z in c[2]], np.intp)
        self.program = self._program()
        self.support = Support(self.program)
        """The relaxation."""
        row = graph.matrix([self.objective], len(self.program.lower), self.columns)[0]
        self.cost = np.ravel(row.toarray() if sparse.issparse(row) else row)

    def _column(self, span: intervals.Interval) -> Atom:
        atom = Atom(LINEAR, [])
        self._spans[atom] = span
        return atom

    def _choose(self, options: Sequence[Linear], count: int) -> list[Linear]:
        """Binaries that pick `count` of the options."""
        binaries = [self._column((0.0, 1.0)) for _ in options]
        self._choices.append((options, count, binaries))
        picked = Linear({}, dict.fromkeys(binaries, 1.0), -float(count))
        self._rows += [picked, -picked]
        return [z.linear for z in binaries]

    def _hold(self, atom: Atom) -> None:
        """Add rows that keep the atom's column from rising above the atom."""
        if isinstance(atom.function, SumLargest):
            return self._hold_largest(atom, atom.function.k)
        options, of = self._pieces(atom), self.ranges.of
        if len(options) <= _FEW_PIECES:
            gaps = [max(of(v - u)[1] for v in options) for u in options]
        else:
            top = max(of(u)[1] for u in options)
            gaps = [top - of(u)[0] for u in options]
        if not max(gaps) < INF:
            return self.unbounded.append(atom)
        for u, gap, z in zip(options, gaps, self._choose(options, 1), strict=True):
            self._rows.append(graph.combine([(1.0, u), (-1.0, atom.linear), (-gap, z)], gap))
        return None

    def _pieces(self, atom: Atom) -> Sequence[Linear]:
        if atom.kind != APPLIED:
            return pieces(atom)
        function = enumerated(atom.function)
        assert function is not None
        (largest,) = split(function)[1]
        assert isinstance(largest, MaxSum)
        rows = multiplied(largest.D, atom.args, self.problem.n)
        return [u + d for u, d in zip(rows, largest.d.tolist(), strict=True)]

    def _hold_largest(self, atom: Atom, k: int) -> None:
        spans = [self.ranges.of(u) for u in atom.args]
        if not all(map(intervals.is_bounded, spans)):
            return self.unbounded.append(atom)
        parts = []
        for u, (low, high), z in zip(atom.args, spans, self._choose(atom.args, k), strict=True):
            rise = self._column((0.0, high - low)).linear
            self._rows += [u - low - rise, z * (high - low) - rise]
            parts += [rise, z * low]
        return self._rows.append(graph.total(parts) - atom.linear)

    def _program(self) -> Program:
        n, width = self.problem.n, self.problem.n + len(self.columns)
        above, c = epigraph_rows(self.atoms, self.columns, width)
        own, consts = graph.matrix(self._rows, width, self.columns)
        walls = definition_of(self.problem.region.polyhedron).rows
        left = [above[:, :width], own, walls.B @ sparse.eye_array(n, width)]
        hidden = [above[:, width:], sparse.csr_array((len(consts), 0)), walls.C]
        known = sparse.vstack([*map(sparse.csr_array, left)])
        A = sparse.csr_array(sparse.hstack([known, sparse.block_diag(hidden)]))
        program = Program.from_rows(A, np.concatenate([c, -consts, walls.c]), A.shape[1])
        spans = np.reshape([*self._spans.values()], (-1, 2))
        program.lower[:width] = np.append(self.ranges.lower, spans[:, 0])
        program.upper[:width] = np.append(self.ranges.upper, spans[:, 1])
        return program.tightened()

    def scaled(self) -> tuple[Program, Array, Array]:
        """The program in columns of about unit range, and the units and the origin of those."""
        p, problem, point, n = self.program, self.problem, self.support.point, self.problem.n
        assert point is not None
        widths = p.upper - p.lower
        is_bounded = np.isfinite(widths) & (widths > 0)
        units = np.where(is_bounded, power_of_two(widths / 2), self.support.scaling.columns)
        origin = point.y.copy()
        units[self.binaries], origin[self.binaries] = 1.0, 0.0
        units[:n] = np.minimum(problem.lengths, np.where(is_bounded, units, INF)[:n])
        A = sparse.csr_array(p.A @ sparse.diags_array(units))
        sizes = power_of_two(np.ravel(abs(A).max(axis=1).toarray())) if A.shape[0] else np.zeros(0)
        at, A = p.A @ origin, sparse.csr_array(sparse.diags_array(1 / sizes) @ A)
        # Far from the origin, rounding parts the two rows that tie a maximum to its chosen piece.
        slack = 4 * EPS * (abs(p.A) @ np.abs(origin)) / sizes
        slack[slack < TOLERANCE / 100] = 0.0
        rows = (p.row_lower - at) / sizes - slack, (p.row_upper - at) / sizes + slack
        bounds = (p.lower - origin) / units, (p.upper - origin) / units
        return Program(p.image, p.offset, A, *rows, *bounds), units, origin

    @property
    def weights(self) -> Array:
        """How wide the options of each binary's choice range, as a guide for branching."""
        widths = [max(high - low for low, high in map(self.ranges.of, c[0])) for c in self._choices]
        return np.repeat(widths, [len(choice[0]) for choice in self._choices])

    def _option_values(self, x: Array) -> list[Array]:
        options = [u for choice in self._choices for u in choice[0]]
        values = Evaluation(options, len(x)).values(x[None])[0]
        return np.split(values, np.cumsum([len(choice[0]) for choice in self._choices])[:-1])

    def picks(self, x: Array) -> Array:
        """The values of the binaries at a point."""
        places = [(-values).argsort().argsort() for values in self._option_values(x)]
        return np.concatenate([r < c[1] for r, c in zip(places, self._choices, strict=True)]) * 1.0

    def resolution(self, x: Array) -> float:
        """How far a typical kink is from x, as a share of the range that its big-M covers."""
        shares = [1.0]
        for values, (options, _, _) in zip(self._option_values(x), self._choices, strict=True):
            width = max(high - low for low, high in map(self.ranges.of, options))
            gaps = np.diff(np.sort(values))
            tie = SAME_PIECE * np.abs(values).max() + SAME_PIECE_IN_RANGE * width
            shares += (gaps[gaps > tie] / width).tolist()
        return float(np.quantile(shares, 0.25, method="lower"))


def _roots(problem: Problem) -> list[Linear]:
    """The objective and the non-convex constraints, from their formulas if there are any."""
    source, n = problem.source, problem.n
    if source is not None and problem.objective is source.objective:
        roots = [formula.root for formula in (source.objective, *source.reverse)]
        if all(a.kind in (ABS, MAX, NORM, APPLIED) for a in graph.ordered(roots)):
            return roots
    functions = [Difference(problem.g, problem.h), *problem.reverse]
    return [spelling.spelled(function, Spread.whole(n), n) for function in functions]


def _pushed_up(roots: list[Linear], atoms: list[Atom]) -> list[Atom]:
    """The atoms whose rise can lower one of the roots."""
    signs: dict[Atom, set[bool]] = {atom: set() for atom in atoms}

    def push(u: Linear, directions: set[bool]) -> None:
        for atom, c in u.atoms.items():
            signs[atom] |= {is_up == (c > 0) for is_up in directions}

    for root in roots:
        push(root, {False})
    for atom in reversed(atoms):
        for k, u in enumerate(atom.args if atom.level > 1 else []):
            is_rising = atom.kind == MAX or atom.slopes[k][0] >= 0
            push(u, signs[atom] if is_rising else {False, True})
    return [atom for atom in atoms if True in signs[atom]]
