"""From the way in which a search ends to a `Result`. Only this module says `optimal`."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, LimitError
from ..molp.description import tidy
from ..numerics.searches import LOST_DIGITS
from ..result import Result, Stats, Status
from .feasibility import admitted, is_trusted, violation
from .search import AS_WRITTEN, Infeasible, Search, Unbounded

_TOO_WIDE = "the bounds are so wide that rounding in the curvature of g - h matters; narrow them"
_OPEN = "floating point could not close the gap"
_BLURRED = "terms that nearly cancel blur the value, which centred and scaled data would avoid"


def judged(search: Search, method: Callable[[Search], None], polish: bool = True) -> Result:
    """Run a method, and give its result in the terms of the problem as it was stated."""
    try:
        search.follow(method)
        status, message = Status.INACCURATE, _OPEN
    except Infeasible as proof:
        search.x, search.value, search.bound = None, math.inf, math.inf
        return _result(search, Status.INFEASIBLE, str(proof) or "no point is feasible")
    except Unbounded as proof:
        return _unbounded(search, proof)
    except LimitError as limit:
        status, message = Status.STOPPED, str(limit)
    except KeyboardInterrupt:
        status, message = Status.STOPPED, "the run was interrupted"
    except AccuracyError as error:
        status, message = Status.INACCURATE, str(error)
    # Measuring the gap can take LPs too. If they fail, it stays open.
    with _budget.untimed(), suppress(AccuracyError):
        if status is Status.INACCURATE and not search.is_closed:
            search.yardstick.relax()
        if search.x is not None and search.is_closed:
            if search.is_swamped:
                return _result(search, Status.INACCURATE, _TOO_WIDE)
            status, message = Status.OPTIMAL, "the gap is closed"
            if polish:
                _polish(search, search.x)
    return _result(search, status, message)


def _unbounded(search: Search, proof: Unbounded) -> Result:
    """Without a ray, the objective is infinite at the point itself."""
    # What is noise shows in the problem's own lengths. In others, all of the fall may look like it.
    units = search.problem.lengths
    units = units * (np.abs(proof.ray / units).max() or 1.0)
    is_real = tidy(proof.ray / units, 1.0) != 0
    # Along a vast length, even an entry that keeps the ray inside can look like noise.
    is_real |= not search.problem.region.recedes(proof.ray * is_real, search.problem.lengths)
    if (box := search.problem.region.box) is not None:  # Towards a bound, an entry is noise.
        is_real &= np.isinf(np.where(proof.ray > 0, box[1], box[0]))
    ray = search.inverse.of_direction(proof.x, proof.ray * is_real)
    if search.inverse.ray_note:
        search.note(search.inverse.ray_note)
    size = np.abs(ray).max()
    search.x, search.bound = _start_of(search, proof) if size else proof.x, -math.inf
    search.value = search.problem.objective.value(search.x) if size else -math.inf
    ray = ray / (size or 1)
    short = tidy(ray, 1.0)
    return _result(search, Status.UNBOUNDED, proof.reason, np.where(short, short, ray + 0.0))


def _start_of(search: Search, proof: Unbounded) -> Array:
    """The ray's start, within the bounds. In a convex set, any point can stand in for a pole."""
    problem = search.problem
    x = proof.x if problem.region.box is None else np.clip(proof.x, *problem.region.box)
    is_pole = problem.objective.value(x) == math.inf
    return search.x if is_pole and search.x is not None and not problem.reverse else x


def _polish(search: Search, x: Array) -> None:
    """Prefer a point of short decimals, if it differs by rounding alone and is as good."""
    problem = search.problem
    short = admitted(problem, tidy(x, problem.reach(x)))
    if short is None or (short == x).all() or violation(problem, short) > violation(problem, x):
        return
    value = problem.objective.value(short)
    is_as_good = math.isfinite(value) and value - search.bound_as_given <= search.allowance * 0.999
    if is_as_good and is_trusted(problem, short, value):
        search.x, search.value = short, value


def _blurred_value(search: Search) -> tuple[float, float] | None:
    """The user's objective at the best point and its error, if a narrow valley blurs it."""
    problem, x = search.problem, search.x
    with _budget.untimed():
        if x is not None and search.inverse.value:
            return search.inverse.value(x)
        if x is not None and search.proven_by not in AS_WRITTEN and problem.valley:
            return problem.blurred_value(x)
    return None


def _result(search: Search, status: Status, message: str, ray: Array | None = None) -> Result:
    x, bound, budget = search.x_as_given, search.bound_as_given, search.budget
    value = search.value
    if status is not Status.UNBOUNDED and (blurred := _blurred_value(search)) is not None:
        value, bound = blurred[0], min(bound, blurred[0]) - blurred[1]
        with _budget.untimed():
            is_wide = search.allowance < value - bound < math.inf
        if status is Status.OPTIMAL and is_wide:
            search.note(_BLURRED)
            if value - bound > LOST_DIGITS * abs(value):
                status, message = Status.INACCURATE, _OPEN
    gap = 0.0 if status is Status.INFEASIBLE else value - bound
    if math.isinf(bound):
        search.notes = [note for note in search.notes if note not in search.assumptions]
    return Result(
        status,
        None if x is None else x + 0.0,
        search.sign * value + 0.0,
        search.sign * bound + 0.0,
        math.inf if math.isnan(gap) else gap,
        ray,
        search.method,
        "; ".join([message, *search.notes]),
        Stats(budget.seconds, search.iterations, search.cuts, search.vertices, budget.lps),
        route=search.route if search.bound == -math.inf else search.proven_by,
    )
