"""Piecewise-linear problems in many dimensions, through HiGHS's MIP solver.

The relaxation and the DC algorithm come first: where shared kinks make the relaxation tight, they
prove the optimum by checked LPs alone. Every point of the MIP solver is solved again as an LP with
its binaries fixed, which removes what its tolerances let through.
"""

from __future__ import annotations

import heapq
import math
from contextlib import suppress
from typing import Any

import numpy as np

from ..._arrays import Array, power_of_two
from ...errors import AccuracyError, InputError
from ...formulas import atoms, graph, intervals, rules
from ...formulas.graph import Linear
from ...functions import ask
from ...lp.mixed import branch_and_cut
from ...lp.program import LinearProgram, Outcome
from ..model.problem import Problem
from ..outer.existence import begin
from ..outer.subproblem import subproblem
from ..search import Infeasible, Search, Unbounded
from .mip_model import Box, MixedProgram

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"mip_feasibility_tolerance": 1e-7},
    {"mip_feasibility_tolerance": 1e-9, "presolve": "off"},
)
_SMALL_TREE = 2_000_000
"""The nodes of the first tree, times the entries of their LP."""
_RESOLUTION = 1e-5
"""Kinks that lie closer together than this share of their range blur in HiGHS's tolerances."""


def solve(search: Search) -> None:
    """Close the gap if HiGHS can. A kink without bounds raises `NeedsBounds`."""
    begin(search)
    search.route, model, box = "relaxation", MixedProgram(search.problem), None
    while not _relax(search, model) and len(model.binaries):
        # Bounds that are merely generous make big-Ms that hide the kinks.
        if search.x is not None and model.resolution(search.x) < 10 * _RESOLUTION:
            box = _narrowed(search, search.x, box or search.problem.domain.bounds)
            if box is not None:
                model = MixedProgram(search.problem, box)
                continue
        return _Branching(search, model).run()
    return None


def _narrowed(search: Search, x: Array, box: Box) -> Box | None:
    """A far smaller box around x, if one MIP shows that every point outside it is clearly worse."""
    widths = np.nan_to_num(box[1] - box[0], posinf=0.0)
    reach = np.where(widths > widths.max() / 64, widths / 256, math.inf)
    steps = [
        Linear({i: sign / size}, {}, -sign * x.item(i) / size)
        for i, size in enumerate(reach.tolist())
        for sign in (1.0, -1.0)
        if size < math.inf
    ]
    if not steps:
        return None
    model = MixedProgram(search.problem, box, [-atoms.maximum(steps) + 1.0])
    if model.support.point is None or model.unbounded:
        return None
    program, units, origin = model.scaled()
    cost = model.cost * units
    size = float(np.abs(cost).max()) or 1.0
    level = search.value - model.cost @ origin - model.objective.const + 1e-5 * np.abs(cost).sum()
    settings = {"objective_bound": level / size}
    least = branch_and_cut(
        program,
        cost / size,
        model.binaries,
        settings,
        None,
        lambda v: None,
        lambda *_: search.tick(),
    )
    if least < level / size:
        return None
    return np.maximum(box[0], x - 1.01 * reach), np.minimum(box[1], x + 1.01 * reach)


def _relax(search: Search, model: MixedProgram) -> bool:
    """Solve the relaxation and descend from its point. Returns whether the gap is closed."""
    problem = search.problem
    if model.support.point is None:
        raise Infeasible if search.x is None else AccuracyError("the relaxation lost its points")
    relaxed = model.support.minimise(model.cost)
    if relaxed.is_point:
        search.raise_bound(float(model.cost @ relaxed.y) + model.objective.const)
        _descend(search, relaxed.y[: problem.n])
    search.iterations += 1
    if search.is_closed:
        return True
    search.tick()
    if model.unbounded or (problem.reverse and not relaxed.is_point):
        raise _needs_bounds(problem, model)
    if not relaxed.is_point:
        raise Unbounded(problem.start, relaxed.y[: problem.n])
    return False


def _descend(search: Search, x: Array) -> None:
    """The DC algorithm from a point of the relaxation."""
    problem, last = search.problem, math.inf
    search.offer(x[None])
    while not problem.reverse and not search.is_closed:
        search.budget.check_time()
        answer = subproblem(problem).minimise(ask.tangents(problem.h, x[None])[1][0])
        if answer.ray is not None:
            raise Unbounded(problem.start, answer.ray)
        x, value = answer.x, ask.value(problem.objective, answer.x)
        search.offer(x[None])
        if not value < last - search.allowance:
            return
        last = value


def _needs_bounds(problem: Problem, model: MixedProgram) -> InputError:
    roots = [atom.linear for atom in model.unbounded]
    for i in graph.variables_of(roots) if roots else range(problem.n):
        if not intervals.is_bounded(span := model.ranges.form({i: 1.0})):
            name = f"x[{i}]" if problem.source is None else problem.source.space.name(i)
            return rules.needs_bounds("method 'mip'", name, span)
    return rules.NeedsBounds("method 'mip' needs bounds on every term of h, and finds none")


class _Branching:
    def __init__(self, search: Search, model: MixedProgram) -> None:
        self.search, self.model = search, model
        self.program, self.units, self.origin = model.scaled()
        p, self.cost = self.program, model.cost * self.units
        self.size = float(np.abs(self.cost).max()) or 1.0
        self.base = float(model.cost @ self.origin) + model.objective.const
        self.lp = LinearProgram(p.A, p.row_lower, p.row_upper, p.lower, p.upper)
        self.lp.set_cost(self.cost / self.size)
        self.unit, self.blur = 1.0, 0.0
        self.proven = search.bound, search.proven_by

    def run(self) -> None:
        search, model = self.search, self.model
        self._judge(search.problem.start if search.x is None else search.x)
        search.route = "kinks"
        with suppress(AccuracyError):
            if not self.blur and self._small_tree():
                return
        self.proven, search.route = (search.bound, search.proven_by), "mip"
        for settings in _ATTEMPTS:
            # HiGHS drops nodes within its tolerance of the best value, so that must be little.
            tolerance = settings["mip_feasibility_tolerance"]
            wanted = (search.allowance or 1e-9 * self.size) / 8 / tolerance
            self.unit = float(power_of_two(min(max(wanted, 1e-7 * self.size), self.size)))
            start = None if search.x is None else model.picks(search.x)
            how = settings | {"mip_abs_gap": search.allowance / 2 / self.unit}
            bound = branch_and_cut(
                self.program,
                self.cost / self.unit,
                model.binaries,
                how,
                start,
                self._found,
                self._progress,
            )
            if (
                bound == math.inf
                and search.x is None
                and settings is _ATTEMPTS[-1]
                and not self.blur
            ):
                raise Infeasible
            if bound < math.inf:
                self._raise(bound - tolerance)
            if search.is_closed:
                return
        if self.blur:
            raise AccuracyError(
                "the bounds are too wide for the MIP solver to see the kinks; narrow them"
            )

    def _small_tree(self) -> bool:
        """Best-first branching over checked LPs, for about as long as HiGHS takes to get going.

        Returns whether that was enough.
        """
        search, lp, binaries = self.search, self.lp, self.model.binaries.astype(np.int32)
        nodes = [(-math.inf, 0, np.zeros(len(binaries)), np.ones(len(binaries)))]
        closed, weights = math.inf, self.model.weights
        for count in range(_SMALL_TREE // (self.program.A.nnz + 500)):
            _, _, lower, upper = heapq.heappop(nodes)
            lp.set_bounds(binaries, lower, upper)
            if lp.solve() is Outcome.OPTIMAL:
                bound, v = self.base + self.size * lp.value, lp.x
                shares = np.minimum(v[binaries], 1 - v[binaries]) * (lower < upper)
                search.offer((self.origin + self.units * v)[None, : search.problem.n])
                if bound >= search.value - search.allowance / 2 or shares.max() <= 0:
                    closed = min(closed, bound)
                else:
                    chosen = np.arange(len(shares)) == (shares * weights).argmax()
                    heapq.heappush(nodes, (bound, -2 * count - 1, lower, upper * ~chosen))
                    heapq.heappush(nodes, (bound, -2 * count - 2, lower + chosen, upper))
            least = min(closed, nodes[0][0]) if nodes else closed
            if least == math.inf and search.x is None:
                raise Infeasible
            search.iterations += 1
            search.raise_bound(min(least, search.value))
            if search.is_closed or not nodes:
                break
            search.tick()
        return search.is_closed

    def _judge(self, x: Array) -> None:
        is_blurred = self.model.resolution(x) < _RESOLUTION
        self.blur = 1e-6 * float(np.abs(self.cost).sum()) * is_blurred

    def _raise(self, bound: float) -> None:
        """Take HiGHS's bound. It replaces HiGHS's earlier ones, since the blur may have grown."""
        self.search.bound, self.search.proven_by = self.proven
        self.search.raise_bound(self.base + self.unit * bound - self.blur)

    def _found(self, v: Array) -> None:
        search, n, binaries = self.search, self.search.problem.n, self.model.binaries
        picks = np.round(v[binaries])
        self.lp.set_bounds(binaries.astype(np.int32), picks, picks)
        if self.lp.solve() is Outcome.OPTIMAL:
            v = self.lp.x
        _descend(search, (self.origin + self.units * v)[:n])
        if search.x is not None:
            self._judge(search.x)

    def _progress(self, bound: float, nodes: int) -> None:
        self.search.iterations = max(self.search.iterations, nodes)
        if math.isfinite(bound):
            self._raise(bound - 1e-6)
        self.search.tick()
