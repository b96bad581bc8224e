"""Solving a location problem: by the general solver if its region is convex, else in the plane."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import EPS, Array
from ..functions.convex import DCFunction, constant
from ..functions.distances import NormSum
from ..functions.polyhedral import PolyhedralFunction
from ..molp.description import tidy
from ..result import Progress, Result, Status
from ..solvers import minimize
from ..solvers.minimize import Options
from ..solvers.problem import Problem
from .avoiding import Avoiding, is_level_far_out
from .problem import Location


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
        size = 0.0
        if location.n != 2 or (location.is_convex and not is_level_far_out(location, f)):
            balls = _balls(location)
            result = minimize.solve(lambda: Problem(f, location.domains, (), balls), options)
        else:
            avoiding = Avoiding(location, f, options)
            result, size = avoiding.run(lambda _: avoiding.explore()), avoiding.size
    if result.x is None:
        return result
    with _budget.untimed():
        x = _shortened(result.x + origin, size or np.ptp(location.extent, axis=0).max())
        if size:
            x = _strictly_allowed(location, x, size)
        value = float(f._values((x - origin)[None])[0])
        if result.status is Status.OPTIMAL:
            x, value = _on_a_site(location, f, x, value)
    if location.is_on_seam(x):
        seam = "the site lies on a border that forbidden areas share; merge them to close it"
        result = replace(result, message=f"{result.message}; {seam}")
    bound = min(result.bound, value)
    stats = replace(result.stats, seconds=budget.seconds)
    return replace(result, x=x, value=value, bound=bound, gap=value - bound, stats=stats)


def _on_a_site(location: Location, f: DCFunction, x: Array, value: float) -> tuple[Array, float]:
    """The nearest attracting site, if it is as good. Tangents only approach the tip of a cone."""
    if location.attract is None or isinstance(f.g, PolyhedralFunction):
        return x, value
    points = location.attract.points
    site = points[sum((c - at) ** 2 for c, at in zip(points.T, x, strict=True)).argmin()]  # type: ignore[union-attr]
    there = float(f._values((site - location.origin)[None])[0])
    return (site.copy(), there) if there <= value and location.allows(site[None])[0] else (x, value)


def _balls(location: Location) -> list[DCFunction]:
    """Outside the plane, keeping away is a reverse convex constraint for the general methods."""
    return [
        DCFunction(constant(location.n, radius), NormSum(centre[None], np.ones(1), 2.0))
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
