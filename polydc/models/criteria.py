"""Goal and compromise programming, as the norm of a DC mapping (Blanquero and Carrizosa)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, InputError, LimitError
from ..formulas.formula import Formula
from ..formulas.operations import norm, vector
from ..numerics.places import CONSTANT_CRITERION
from ..result import Result, Status
from ..solvers.minimize import listed, maximize, minimize


def goal_programming(
    criteria: Any,
    goals: Any,
    subject_to: Any = (),
    *,
    p: float = 2,
    weights: Any = None,
    **options: Any,
) -> Result:
    """Minimise the lp norm of weights * (criteria - goals).

    >>> from polydc import variables
    >>> x, y = variables(2, 0, 3)
    >>> round(goal_programming([x * y, x + y], [4, 3], p=1).value, 5)
    1.0
    """
    f = _checked(criteria)
    deviations = f - arrays.vector(goals, "goals", len(f))
    return minimize(norm(_weights(weights, len(f)) * deviations, p), subject_to, **options)


def compromise_programming(
    criteria: Any,
    subject_to: Any = (),
    *,
    p: float = 2,
    weights: Any = None,
    ideal: Any = None,
    worst: Any = None,
    **options: Any,
) -> Result:
    """Maximise several criteria by getting as near to their ideal values as the lp norm allows.

    Each shortfall counts as weight * (ideal - criterion) / (ideal - worst). Unless they are given,
    the ideal and the worst values are the criteria's global maxima and minima. A criterion that
    does not vary is left out.

    >>> from polydc import variables
    >>> (x,) = variables(1, 0, 1)
    >>> compromise_programming([x, 1 - x]).x.round(5).tolist()
    [0.5]
    """
    f, constraints = _checked(criteria), listed(subject_to)
    weights, p = _weights(weights, len(f)), arrays.scalar(p, "p", least=1, infinite=True)
    with _budget.limited(options.get("time_limit"), options.get("memory_limit")):
        try:
            ideal = _extremes(f, constraints, 1) if ideal is None else ideal
            worst = _extremes(f, constraints, -1) if worst is None else worst
        except _Unproven as failure:
            return failure.result
        ideal, worst = arrays.vector(ideal, "ideal", len(f)), arrays.vector(worst, "worst", len(f))
        spans = ideal - worst
        varies = np.abs(spans) > CONSTANT_CRITERION * np.abs(ideal)
        if (wrong := varies & (spans < 0)).any():
            raise InputError(f"ideal[{wrong.argmax()}] is below the worst value")
        shortfalls = (ideal - f) * (weights * varies / np.where(varies, spans, 1.0))
        return minimize(norm(shortfalls, p), constraints, **options)


def ideal_and_worst(
    criteria: Any, subject_to: Any = (), *, time_limit: float | None = None
) -> tuple[Array, Array]:
    """The global maximum and the global minimum of each criterion."""
    f, constraints = _checked(criteria), listed(subject_to)
    with _budget.limited(time_limit):
        try:
            return _extremes(f, constraints, 1), _extremes(f, constraints, -1)
        except _Unproven as failure:
            errors = {Status.INFEASIBLE: InputError, Status.STOPPED: LimitError}
            raise errors.get(failure.result.status, AccuracyError)(failure.result.message) from None


class _Unproven(Exception):
    """A criterion's extreme value was not found. `result` is what that leaves of the compromise."""

    def __init__(self, result: Result) -> None:
        bound = math.inf if result.status is Status.INFEASIBLE else 0.0
        gap = 0.0 if bound else math.inf
        self.result = replace(result, x=None, value=math.inf, bound=bound, gap=gap)


def _extremes(f: Formula, constraints: list[Any], sign: int) -> Array:
    values = []
    for i, criterion in enumerate(f):
        result = (maximize if sign > 0 else minimize)(criterion, constraints)
        which = f"the {'ideal' if sign > 0 else 'worst'} value of criteria[{i}]"
        if result.status is Status.UNBOUNDED:
            raise InputError(f"{which} is infinite; bound the variables, or give the value")
        if result.status is not Status.OPTIMAL:
            raise _Unproven(replace(result, message=f"{result.message}, in the search for {which}"))
        values.append(result.value)
    return np.array(values)


def _checked(criteria: Any) -> Formula:
    f = vector([criteria]) if isinstance(criteria, Formula) else vector(criteria)
    if not isinstance(f, Formula) or not len(f):
        raise InputError("criteria must be a vector formula, or a list of formulas")
    return f


def _weights(weights: Any, count: int) -> Array:
    found = np.ones(count) if weights is None else arrays.vector(weights, "weights", count)
    if (found < 0).any():
        raise InputError(f"weights[{found.argmin()}] is negative")
    return found
