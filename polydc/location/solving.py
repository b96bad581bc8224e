"""Solving a location problem: by the general solver if its region is convex, else in the plane."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import InputError
from ..functions.convex import Difference
from ..functions.distances import NormSum
from ..functions.pieces import constant
from ..functions.polyhedral import Polyhedral
from ..molp.description import tidy
from ..numerics import EPS
from ..result import Progress, Result, Status
from ..solvers import minimize
from ..solvers.judge import judged
from ..solvers.model.problem import Problem
from ..solvers.options import Options
from ..solvers.search import Search
from .avoiding import Avoiding, is_level_far_out
from .problem import Location

_COARSE = (
    "the coordinates are too large to write the site down within tol; "
    "move their origin near the sites, or raise tol"
)
_SQUEEZED = (
    "the site lies on the region's border, which a forbidden polygon leaves open "
    "unless it reaches beyond it"
)


def solve(location: Location, options: Options, weight: float = 1.0) -> Result:
    """Minimise attraction - weight * repulsion, within the current budget."""
    origin, callback = location.origin, options.callback

    def moved(progress: Progress) -> Any:
        assert callback is not None
        return callback(replace(progress, x=None if progress.x is None else progress.x + origin))

    options = replace(options, callback=callback and moved)
    with _budget.limited() as budget:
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
        message = "; ".join([result.message, *remarks(location, result.x, size)])
    return replace(result, message=message, stats=replace(result.stats, seconds=budget.seconds))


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
    for x, reach in (_shortened(exact, wide), size), (exact, wide * (location.n == 2)):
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
        message = "; ".join([_COARSE, *result.message.split("; ")[1:]])
        result = replace(result, status=Status.INACCURATE, message=message)
    bound = min(result.bound, value)
    return replace(result, x=x, value=value, bound=bound, gap=value - bound)


def remarks(location: Location, x: Array | None, size: float) -> Iterator[str]:
    if x is not None and location.is_squeezed(x, size):
        yield _SQUEEZED
    if location.polygons and (crack := location.union.widest_crack):
        yield f"gaps up to {crack:.2g} wide between forbidden polygons count as closed"


def _settled(
    location: Location, f: Difference, x: Array, size: float, is_best: bool
) -> tuple[Array, float]:
    """The point to report for x, in the user's coordinates, and its value."""
    if size:
        x = _strictly_allowed(location, x, size)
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


def _shortened(x: Array, size: float) -> Array:
    """x with short decimals in the coordinates that differ from those by rounding alone."""
    short = tidy(x, size or 1.0)
    return np.where(np.abs(short - x) <= EPS * (64 * size + 2 * np.abs(x)), short, x)


def _strictly_allowed(location: Location, x: Array, size: float) -> Array:
    """A float next to x that passes the user's own exact test, where rounding has left one."""
    angles = np.arange(16) * np.pi / 8
    compass = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    steps = [np.spacing(np.abs(x)) * k for k in (1, 2, 4)] + [EPS * size * k for k in (4, 32, 256)]
    X = np.vstack([x, *(x + step * compass for step in steps)])
    for good in location.allows(X), location.avoids(X):  # A flat region may hold no float.
        if good.any():
            return X[good.argmax()] + 0.0
    return x
