"""Solving a CVXPY problem, and handing the answer back as CVXPY's own solvers do."""

from __future__ import annotations

import inspect
from time import perf_counter
from types import SimpleNamespace
from typing import Any

from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution

from .._arrays import choice
from ..result import Result
from ..solvers.minimize import maximize, minimize
from .translation import Translation

_STATUSES = {
    "optimal": settings.OPTIMAL,
    "inaccurate": settings.OPTIMAL_INACCURATE,
    "stopped": settings.USER_LIMIT,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
}
_OPTIONS = set(inspect.signature(minimize).parameters) - {"f", "subject_to", "method", "start"}
_CHAIN = SimpleNamespace(
    invert=lambda found, _: found, solver=SimpleNamespace(name=lambda: "POLYDC")
)
"""What `unpack_results` needs of CVXPY's reductions, none of which has run."""


def solve(problem: Any, *, algorithm: str = "auto", warm_start: bool = True, **options: Any) -> Any:
    """Solve the problem, set its variables, `value` and `status`, and return the value.

    The options are those of `polydc.minimize`, whose `method` is called `algorithm` here. With
    `warm_start`, the variables' values are the starting point. polydc's `Result`, with the bound,
    becomes `problem.solver_stats.extra_stats`.
    """
    for name in options:
        choice(name, "option", sorted(_OPTIONS | {"algorithm", "warm_start"}))
    started, model = perf_counter(), Translation(problem)
    seconds, start = perf_counter() - started, model.start() if warm_start else None
    solver = minimize if model.is_minimum else maximize
    result = solver(model.objective, model.constraints, method=algorithm, start=start, **options)
    if result.x is None and result.status == "inaccurate":
        raise SolverError(f"polydc found no point: {result.message}")
    for constraint in problem.constraints:  # Those of an earlier solve no longer hold.
        for dual in constraint.dual_variables:
            dual.save_value(None)
    problem.unpack_results(_solution(model, result, seconds), _CHAIN, None)
    return problem.value


def _solution(model: Translation, result: Result, seconds: float) -> Any:
    sign = 1.0 if model.is_minimum else -1.0
    value = -sign * float("inf") if result.status == "unbounded" else result.value
    details = {
        settings.SOLVE_TIME: result.stats.seconds,
        settings.SETUP_TIME: seconds,
        settings.NUM_ITERS: result.stats.iterations,
        settings.EXTRA_STATS: result,
    }
    return Solution(_STATUSES[result.status], value, model.values(result.x), {}, details)
