"""Runners-up: the best sites that keep a distance from the better ones."""

from __future__ import annotations

import warnings
from typing import Any

from .. import _arrays as arrays
from .. import _budget
from ..errors import InputError, InputWarning
from ..result import Result, Status
from ..solvers.options import Callback, Options
from .plan import Plan
from .problem import Location
from .sites import Sites
from .solving import advise, solve


def alternatives(
    attract: Sites | None,
    repel: Sites | None = None,
    *,
    count: int,
    spacing: float,
    region: Any = "hull",
    forbidden: Any = (),
    keep_away: Any = 0.0,
    nuisance: str = "distance",
    reach: Any = None,
    objective: str = "sum",
    facilities: int = 1,
    existing: Any = None,
    candidates: Any = None,
    method: str = "auto",
    prune: bool = True,
    engine: str = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
) -> list[Result]:
    """`count` results, each the best site at least `spacing` from those before it.

    The first is that of `locate`, whose other arguments these are; the limits hold for the whole
    run. The list ends early after a result that is not optimal, or with a warning if no room is
    left.

    >>> towns = Sites([[0, 0], [8, 0]], [3, 1])
    >>> [result.x.tolist() for result in alternatives(towns, count=3, spacing=2)]
    [[0.0, 0.0], [2.0, 0.0], [4.0, 0.0]]
    """
    options = Options(method, prune, tol, callback=callback, engine=engine)
    plan = Plan(nuisance, reach, objective, facilities, existing, candidates)
    with _budget.limited(time_limit, memory_limit):
        with _budget.untimed():
            location = Location(attract, repel, region, forbidden, keep_away, plan=plan)
            check_alternatives(location, options, count, spacing)
            advise(location)
        return continued(location, options, solve(location, options), count, spacing)


def check_alternatives(location: Location, options: Options, count: Any, spacing: Any) -> None:
    flag = location.plan.dashes
    name = f"{flag}alternatives"
    arrays.count(count, name if flag else "count")
    if spacing is None:
        raise InputError(f"{name} needs {flag}spacing, the least distance between two of them")
    if arrays.scalar(spacing, f"{flag}spacing") <= 0:
        raise InputError(f"{flag}spacing must be positive, not {spacing:g}")
    if location.plan.facilities > 1:
        raise InputError(f"{name} are for one facility, but {flag}facilities is more")
    if options.engine != "auto":
        raise InputError(f"{name} leave a region that is not convex; use {flag}engine auto")


def continued(
    location: Location, options: Options, first: Result, count: int, spacing: float
) -> list[Result]:
    """The first result and its runners-up, within the current budget."""
    results = [first]
    while len(results) < count and (last := results[-1]).status is Status.OPTIMAL:
        assert last.x is not None
        location = location.apart_from(last.x, spacing)
        if (result := solve(location, options)).status is Status.INFEASIBLE:
            warnings.warn(
                f"only {len(results)} of {count} alternatives fit: no further allowed site keeps "
                f"a {location.plan.dashes}spacing of {spacing:g}",
                InputWarning,
                stacklevel=3,
            )
            break
        results.append(result)
    return results
