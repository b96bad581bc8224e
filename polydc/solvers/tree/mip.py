"""Piecewise-linear problems in many dimensions, as mixed-integer programs.

Three steps follow each other until the gap is closed: the relaxation with the DC algorithm, a small
tree over the kinks, and HiGHS's MIP solver. The first two prove their bounds by the multipliers of
LPs. HiGHS's bound has to be taken on trust, and the result says so.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError, InputError
from ...formulas import atoms, graph, rules
from ...formulas.graph import Linear
from ...lp.mixed import branch_and_cut
from ...numerics import intervals
from ...numerics.scaling import power_of_two
from ...numerics.trees import (
    BLUR,
    CLEARLY_WORSE,
    LEAST_MIP_UNIT,
    MIP_FEASIBILITY,
    MIP_GAP,
    MIP_PROGRESS_MARGIN,
    RESOLUTION,
    STRICT_MIP_FEASIBILITY,
)
from ..model.problem import Problem
from ..search import Infeasible, Search, Unbounded
from .branching import branch_and_bound
from .descent import descend
from .kinks import Kinks
from .mip_model import Box, MixedProgram

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"mip_feasibility_tolerance": MIP_FEASIBILITY},
    {"mip_feasibility_tolerance": STRICT_MIP_FEASIBILITY, "presolve": "off"},
)
_SMALL_TREE = 2_000_000
"""The nodes of polydc's own tree, times the entries of their LP. That takes about as long as HiGHS
needs to get going."""
_ON_TRUST = "the proof rests on the tolerances of HiGHS's MIP solver"


def solve(search: Search) -> None:
    """Close the gap if HiGHS can. A kink without bounds raises `NeedsBounds`."""
    model, box = MixedProgram(search.problem), None
    while not _relax(search, model) and len(model.binaries):
        # Bounds that are merely generous make big-Ms that hide the kinks.
        if search.x is not None and model.resolution(search.x) < 10 * RESOLUTION:
            box = _narrowed(search, search.x, box or search.problem.domain.bounds)
            if box is not None:
                model = MixedProgram(search.problem, box)
                continue
        return _branch(search, model)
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
    is_outside = -atoms.maximum(steps) + 1.0
    model = MixedProgram(search.problem, box, [is_outside])
    if model.support.point is None or model.unbounded:
        return None
    program, units, origin = model.scaled()
    cost = model.cost * units
    size = float(np.abs(cost).max()) or 1.0
    base = model.cost @ origin + model.objective.const
    level = search.value - base + CLEARLY_WORSE * np.abs(cost).sum()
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
    search.assume(_ON_TRUST)
    return np.maximum(box[0], x - 1.01 * reach), np.minimum(box[1], x + 1.01 * reach)


def _relax(search: Search, model: MixedProgram) -> bool:
    """Solve the relaxation and descend from its point. Returns whether the gap is closed."""
    problem = search.problem
    if model.support.point is None:
        raise Infeasible if search.x is None else AccuracyError("the relaxation lost its points")
    search.second_looks.append(model.support.watch())
    relaxed = model.support.minimise(model.cost)
    if relaxed.is_point:
        search.raise_bound(float(model.cost @ relaxed.y) - relaxed.slack + model.objective.const)
        descend(search, relaxed.y[: problem.n])
    search.iterations += 1
    if search.is_closed:
        return True
    search.tick()
    if model.unbounded or (problem.reverse and not relaxed.is_point):
        raise _needs_bounds(problem, model)
    if not relaxed.is_point:
        raise Unbounded(search.start, relaxed.y[: problem.n])
    return False


def _needs_bounds(problem: Problem, model: MixedProgram) -> InputError:
    roots = [atom.linear for atom in model.unbounded]
    for i in graph.variables_of(roots) if roots else range(problem.n):
        span = model.ranges.form({i: 1.0})
        if not intervals.is_bounded(span):
            return rules.needs_bounds("method 'mip'", problem.name(i), span)
    return rules.NeedsBounds("method 'mip' needs bounds on every term of h, and finds none")


def _branch(search: Search, model: MixedProgram) -> None:
    kinks = Kinks(search, model)
    search.route = "kinks"
    if model.resolution(search.start if search.x is None else search.x) >= RESOLUTION:
        with suppress(AccuracyError):
            branch_and_bound(kinks, [search.offer], _SMALL_TREE // (kinks.program.A.nnz + 500))
    if not search.is_closed:
        search.route = "mip"
        _BranchAndCut(model, kinks).run()


class _BranchAndCut:
    """HiGHS's search, whose points are checked and whose bounds are lowered by its tolerances."""

    def __init__(self, model: MixedProgram, kinks: Kinks) -> None:
        self.model, self.kinks, self.search = model, kinks, kinks.search
        self.proven = self.search.bound, self.search.proven_by
        self.unit = 1.0
        """The unit of HiGHS's objective."""
        self.blur = 0.0
        """By how much HiGHS's bound may be too high, if it cannot tell the kinks apart."""

    def run(self) -> None:
        search = self.search
        self._measure_blur(search.start if search.x is None else search.x)
        for settings in _ATTEMPTS:
            bound = self._attempt(settings)
            if bound < math.inf:
                self._raise(bound - settings["mip_feasibility_tolerance"])
            if search.is_closed:
                return
        if self.blur:
            raise AccuracyError(
                "the bounds are too wide for the MIP solver to see the kinks; narrow them"
            )
        if bound == math.inf and search.x is None:
            raise Infeasible(f"no point is feasible; {_ON_TRUST}")

    def _attempt(self, settings: dict[str, Any]) -> float:
        search, kinks = self.search, self.kinks
        # HiGHS drops nodes within its tolerance of the best value, so that must be little.
        gap = search.allowance or MIP_GAP * kinks.size
        unit = gap / 8 / settings["mip_feasibility_tolerance"]
        self.unit = float(power_of_two(np.clip(unit, LEAST_MIP_UNIT * kinks.size, kinks.size)))
        return branch_and_cut(
            kinks.program,
            kinks.cost / self.unit,
            self.model.binaries,
            settings | {"mip_abs_gap": search.allowance / 2 / self.unit},
            None if search.x is None else self.model.picks(search.x),
            self._found,
            self._progress,
        )

    def _measure_blur(self, x: Array) -> None:
        is_blurred = self.model.resolution(x) < RESOLUTION
        self.blur = BLUR * float(np.abs(self.kinks.cost).sum()) if is_blurred else 0.0

    def _raise(self, bound: float) -> None:
        """Take HiGHS's bound. It replaces HiGHS's earlier ones, since the blur may have grown."""
        search, bound = self.search, self.kinks.base + self.unit * bound - self.blur
        search.bound, search.proven_by = self.proven
        if bound > search.bound:
            search.assume(_ON_TRUST)
        search.raise_bound(bound)

    def _found(self, v: Array) -> None:
        descend(self.search, self.kinks.exact_point(v))
        if self.search.x is not None:
            self._measure_blur(self.search.x)

    def _progress(self, bound: float, nodes: int) -> None:
        self.search.iterations = max(self.search.iterations, nodes)
        if math.isfinite(bound):
            self._raise(bound - MIP_PROGRESS_MARGIN)
        self.search.tick()
