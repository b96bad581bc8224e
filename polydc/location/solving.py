"""Solving a location problem: by the general solver if its region is convex, else in the plane."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import InputError, InputWarning
from ..functions.convex import Difference
from ..functions.distances import NormSum
from ..functions.pieces import constant
from ..functions.polyhedral import Polyhedral
from ..numerics import EPS
from ..result import Progress, Result, Status
from ..solvers import minimize
from ..solvers.judge import judged
from ..solvers.log import counted, logged
from ..solvers.model.problem import Problem
from ..solvers.options import Options
from ..solvers.search import Search
from .avoiding import Avoiding, is_level_far_out
from .problem import Location
from .rounding import COARSE, shortened, strictly_allowed

_SQUEEZED = (
    "the site lies on the region's border, which a forbidden polygon leaves open "
    "unless it reaches beyond it"
)


def solve(location: Location, options: Options, weight: float | None = None) -> Result:
    """Solve within the current budget. With a weight, minimise attraction - weight * repulsion."""
    sign = -1 if weight is None and location.plan.is_maximin else 1
    if weight is None:
        weight = np.inf if sign < 0 else 1.0
    with _budget.limited() as budget:
        if location.is_one_difference:
            result, size = _as_difference(location, options, weight)
        else:
            from . import siting

            result, size = siting.solve(location, options, weight, sign), location.surroundings
    with _budget.untimed():
        assignment = None
        if result.x is not None:
            assignment = np.zeros(len(location.attract or ()), np.intp)
            if location.plan.shares_places:
                assignment = location.ways(result.x)[0]
        notes = [*remarks(location, result.x, size), *_idle(location, assignment)]
    stats = replace(result.stats, seconds=budget.seconds)
    message = "; ".join([result.message, *notes])
    return replace(result, message=message, stats=stats, assignment=assignment)


def solve_logged(location: Location, options: Options) -> Result:
    """`solve`, with a log if the options ask for one."""
    pulls, pushes = (0 if own is None else len(own) for own in (location.attract, location.repel))
    title = f"locating for {pulls:,} attracting and {counted(pushes, 'repelling site')}"
    return logged(options, lambda: title, lambda options: solve(location, options))


def advise(location: Location) -> None:
    plan = location.plan
    if location.attract is None and not plan.is_maximin:
        option = "--objective maximin" if plan.dashes else 'objective="maximin"'
        warnings.warn(
            "no site attracts, and a sum over the repelling ones may put the facility next to one "
            f"of them; for the place farthest from the nearest, use {option}",
            InputWarning,
            stacklevel=3,
        )


def _idle(location: Location, assignment: Array | None) -> Iterator[str]:
    count = location.plan.facilities
    if assignment is None or not (location.plan.shares_places and len(assignment)):
        return
    if idle := int((np.bincount(assignment, minlength=count)[:count] == 0).sum()):
        yield f"{idle} of the new facilities serve{'s' * (idle == 1)} no place"


def _as_difference(location: Location, options: Options, weight: float) -> tuple[Result, float]:
    """The result, and the size of the coordinates that its point was computed from."""
    origin, callback = location.origin, options.callback

    def moved(progress: Progress) -> Any:
        assert callback is not None
        return callback(replace(progress, x=None if progress.x is None else progress.x + origin))

    options = replace(options, callback=callback and moved)
    with _budget.limited():
        with _budget.untimed():
            f = location.objective(weight)
        state = cache(lambda: Problem.of(f, location.domains, (), _balls(location)))
        if options.engine != "auto" and not location.is_convex:
            raise InputError(
                f"engine {options.engine!r} needs a convex region, without forbidden areas or "
                "keep_away, as the paper's algorithms do; use engine 'auto'"
            )
        is_general = options.engine != "auto" or location.n != 2
        if is_general or (location.is_convex and not is_level_far_out(location, f)):
            result, size = minimize.solve(state, options), 0.0
            judge = cache(lambda: Search(state(), options.tol, None))
        else:
            avoiding = Avoiding(location, f, options)
            # The point is polished later, in the user's coordinates.
            result = judged(avoiding, lambda _: avoiding.explore(), polish=False)
            size = avoiding.size
            judge = cache(lambda: avoiding)
    with _budget.untimed():
        if result.x is not None:
            result = _moved_back(location, f, result, size, judge)
    return result, size


def _moved_back(
    location: Location, f: Difference, result: Result, size: float, judge: Callable[[], Search]
) -> Result:
    """The result in the user's coordinates, where floats may be too coarse to keep the gap closed.

    `judge` gives a search that knows the tolerance.
    """
    assert result.x is not None
    is_best, exact = result.status is Status.OPTIMAL, result.x + location.origin
    wide = size or np.ptp(location.extent, axis=0).max()
    # A change that the centred frame itself could not resolve is no loss.
    axes = np.vstack([np.eye(location.n), -np.eye(location.n)])
    noise = 4 * EPS * wide * (f.g.recession(axes).sum() + f.h.recession(axes).sum())
    # The second try gives up short decimals, and steps into a convex region too.
    for x, reach in (shortened(exact, wide), size), (exact, wide * (location.n == 2)):
        x, value = _settled(location, f, x, reach, is_best)
        if not is_best or result.bound - noise <= value <= result.value + noise:
            break
        # A value below the bound belongs to a point that rounding has put outside the region.
        search = judge()
        search.x, search.bound = x - location.origin, min(value, result.bound)
        search.value = max(value, result.bound)
        if search.is_closed:
            break
    else:
        message = "; ".join([COARSE, *result.message.split("; ")[1:]])
        result = replace(result, status=Status.INACCURATE, message=message)
    bound = min(result.bound, value)
    return replace(result, x=x, value=value, bound=bound, gap=value - bound)


def remarks(location: Location, x: Array | None, size: float) -> Iterator[str]:
    points: Any = [] if x is None or location.plan.candidates is not None else np.atleast_2d(x)
    if any(location.is_squeezed(point, size) for point in points):
        yield _SQUEEZED
    if location.polygons and (crack := location.union.widest_crack):
        yield f"gaps up to {crack:.2g} wide between forbidden polygons count as closed"


def _settled(
    location: Location, f: Difference, x: Array, size: float, is_best: bool
) -> tuple[Array, float]:
    """The point to report for x, in the user's coordinates, and its value."""
    if size:
        x = strictly_allowed(location, x, size)
    value = f.value(x - location.origin)
    return _on_a_site(location, f, x, value) if is_best else (x, value)


def _on_a_site(location: Location, f: Difference, x: Array, value: float) -> tuple[Array, float]:
    """The nearest attracting site, if it is as good. Tangents only approach the tip of a cone."""
    if location.attract is None or isinstance(f.g, Polyhedral):
        return x, value
    points = location.attract.points
    site = points[sum((c - at) ** 2 for c, at in zip(points.T, x, strict=True)).argmin()]  # type: ignore[union-attr]
    there = f.value(site - location.origin)
    return (site.copy(), there) if there <= value and location.allows(site[None])[0] else (x, value)


def _balls(location: Location) -> list[Difference]:
    """Outside the plane, keeping away is a reverse convex constraint for the general methods."""
    return [
        Difference(constant(location.n, radius), NormSum(centre[None], np.ones(1), 2.0))
        for centre, radius in zip(location.centres - location.origin, location.radii, strict=True)
    ]
