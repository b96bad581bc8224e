"""Whether a given point is globally optimal: Horst and Thoai's Proposition 4.4."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..formulas.formula import Formula
from ..numerics.searches import FEASIBILITY, LEAST_FEASIBILITY
from ..result import Result, Status
from . import choice
from .feasibility import violation
from .judge import judged
from .minimize import quiet_overflow, stated
from .model.presolve import presolve
from .model.problem import Problem
from .options import Callback, Options
from .search import Search

_SHARE = 0.25
"""The proof is this much finer than the tolerance, so that its own gap cannot decide the answer."""


@dataclass(frozen=True, eq=False)
class Certificate(Result):
    """The outcome of `certify`. It is true exactly if the given point is proven optimal.

    Then `x` is that point and `bound` the proof. If `is_optimal` is False, `x` is a better point,
    or the best feasible one if the given point is not feasible. If it is None, a limit or rounding
    left the question open. `given_value` is the objective at the given point.
    """

    is_optimal: bool | None = None
    given_value: float = math.nan

    def __bool__(self) -> bool:
        return bool(self.is_optimal)


def certify(
    f: Any,
    x: Any,
    subject_to: Any = (),
    *,
    sense: str = "min",
    tol: float = 1e-6,
    feasibility: float = 1e-6,
    method: str = "auto",
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
) -> Certificate:
    """Prove that x is a global minimum of f, or find a better point.

    x is optimal exactly if t - h(y) is never negative where y is feasible and g(y) - t is at most
    f(x). Every method tests that, once it starts from the value f(x). `tol` is the relative gap
    that counts as closed. As a local solver's point may miss its constraints, x counts as feasible
    within a distance of about `feasibility`. With `sense="max"` the question is about a maximum.

    >>> from polydc import variables
    >>> (t,) = variables(1, -2, 2)
    >>> found = certify(t**4 - 2 * t**2 + 0.5 * t, [0.93])
    >>> found.is_optimal, found.x.round(3).tolist()
    (False, [-1.057])
    """
    sign = 1 if arrays.choice(sense, "sense", ("min", "max")) == "min" else -1
    options = Options(method, tol=arrays.scalar(tol, "tol", least=0), callback=callback)
    feasibility = arrays.scalar(feasibility, "feasibility", least=0)
    with _budget.limited(time_limit, memory_limit), quiet_overflow(isinstance(f, Formula)):
        with _budget.untimed():
            problem = stated(f, subject_to, sign, options.needs_parts)
            given = arrays.vector(np.atleast_1d(arrays.numbers(x, "x")), "x", problem.n)
            value = _value(problem, given, feasibility)
            presolved, inverse = presolve(problem)
        search = Search(presolved, _SHARE * tol, callback, sign, inverse)

        def prove(search: Search) -> None:
            if value < math.inf:
                search.offer(inverse.of_start(given)[None])
            choice.run(search, options)

        result = judged(search, prove)
        with _budget.untimed():
            allowance = _allowance(search, problem, given, value) if value < math.inf else 0
    verdict, gap = None, max(value - sign * result.bound, 0.0)
    if value == math.inf:
        verdict, message = False, f"the point is not feasible; {result.message}"
    elif result.status is not Status.INFEASIBLE and gap <= allowance:
        verdict, message = True, "; ".join(["the point is optimal", *search.notes])
        bound = sign * min(sign * result.bound, value)
        result = replace(result, status=Status.OPTIMAL, x=given, value=sign * value)
        result = replace(result, bound=bound, gap=gap)
    elif result.status is Status.UNBOUNDED or sign * result.value < value - allowance / 2:
        verdict, message = False, f"there is a better point; {result.message}"
    else:
        verdict = False if result.status is Status.INFEASIBLE else None
        message = result.message
    own = {field.name: getattr(result, field.name) for field in fields(result)}
    own["message"] = message
    return Certificate(**own, is_optimal=verdict, given_value=sign * value)


def _allowance(search: Search, problem: Problem, x: Array, value: float) -> float:
    """The gap that counts as closed at x. At the search's own point, that may be far wider."""
    there = Search(problem, search.tol, None)
    there.x, there.value = problem.region.repaired(x, problem.lengths)[0], value
    there.noise = search.noise
    if search.inverse.point is None:
        there.yardstick.samples = search.yardstick.samples
    return max(search.tol * abs(value), min(search.allowance, there.allowance)) / _SHARE


def _value(problem: Problem, x: Array, feasibility: float) -> float:
    """The objective at x, or infinity if x is too far from feasible."""
    region = problem.region
    if problem.point is None:
        return math.inf
    if region.box is None and not region.polyhedron.contains(
        x, tol=max(feasibility, LEAST_FEASIBILITY)
    ):
        return math.inf
    near = region.repaired(x, problem.lengths)[0]
    if region.box is not None and (np.abs(near - x) > feasibility * problem.reach(near)).any():
        return math.inf
    if violation(problem, near) > max(feasibility / FEASIBILITY, 1.0):
        return math.inf
    values = problem.objective.values(np.array([x, near]))
    value = values[0] if np.isfinite(values[0]) else values[1]
    return float(value) if value < math.inf else math.inf
