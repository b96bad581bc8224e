"""Solving the models that are not one difference of convex functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, InputError
from ..numerics import EPS
from ..result import Result, Status
from ..solvers.judge import judged
from ..solvers.options import Options
from ..solvers.search import Infeasible, Unbounded
from . import candidates
from .boxes.field import Field
from .boxes.ground import Ground, grounds
from .boxes.search import Squares
from .judging import CLOSING, Siting
from .problem import Location
from .rounding import COARSE, shortened, strictly_allowed
from .several.layouts import Layouts
from .several.tree import Tree

_WINDOWS = 6
_FARTHER = (
    "a facility does ever better farther out, where it serves nobody; choose a bounded region"
)


def solve(location: Location, options: Options, weight: float, sign: int) -> Result:
    """Minimise attraction + weight * nuisance, within the current budget."""
    _check(location, options)
    search, count = Siting(location, options, weight, sign), location.plan.facilities
    search.method = "rectangular"
    if location.plan.candidates is not None:
        search.route = "candidates"
        return judged(search, lambda _: _finishing(search, candidates.choose), polish=False)
    result = judged(search, lambda _: _finishing(search, _in_the_plane), polish=False)
    if result.status is not Status.UNBOUNDED:
        return result
    x, ray = result.x, result.ray
    assert x is not None and ray is not None
    if count > 1:
        x, ray = np.tile(x, (count, 1)), np.vstack([np.zeros((count - 1, 2)), ray])
    return replace(result, x=x, ray=ray, value=sign * search.value_at(x))


def _check(location: Location, options: Options) -> None:
    plan, flag = location.plan, location.plan.dashes
    model = plan.departures[-1]
    if location.n != 2 and plan.candidates is None:
        raise InputError(f"{model} needs sites in the plane, but these lie in R^{location.n}")
    asked = {
        f"{flag}engine {options.engine}": options.engine != "auto",
        f"{flag}method {options.method}": options.method not in ("auto", "rectangular"),
        "a run without pruning": not options.prune,
    }
    for name, is_asked in asked.items():
        if is_asked:
            raise InputError(
                f"{name} does not go with {model}: it takes one facility, with the nuisance "
                "'distance', or 'linear' under polygonal gauges"
            )


def _finishing(search: Siting, method: Callable[[Siting], None]) -> None:
    """Run a method. However it ends, leave a point that passes the user's tests, and its value."""
    try:
        method(search)
    finally:
        was_closed = search.is_closed
        if search.x is not None:
            with _budget.untimed():
                _settle(search, search.x)
    if was_closed and not search.is_closed:
        raise AccuracyError(COARSE)


def _settle(search: Siting, x: Array) -> None:
    location = search.location
    X = np.atleast_2d(x)
    if location.plan.candidates is None:
        X = np.array([_written_down(location, point) for point in X])
    x = X[np.lexsort(X.T[::-1])].reshape(x.shape)
    search.x, search.value = x, search.value_at(x)


def _written_down(location: Location, x: Array) -> Array:
    """The attracting site that x stands for, or else x with short decimals; in any case allowed."""
    size = float(np.abs(np.vstack([location.extent, x]) - location.origin).max())
    if location.attract is not None:
        points = location.attract.points
        apart = np.abs(points[:, 0] - x[0]) + np.abs(points[:, 1] - x[1])
        if apart.min() <= 4 * EPS * (size + np.abs(x).max()):
            return strictly_allowed(location, points[apart.argmin()], size)
    return strictly_allowed(location, shortened(x, size), size)


def _in_the_plane(search: Siting) -> None:
    location = search.location
    with _budget.untimed():
        field = Field(location, search.weight, location.outline)
    is_one = location.plan.facilities == 1 or not len(field.rows)
    search.route = "squares" if is_one else "prices"
    is_point = location.outline is not None and len(location.outline) == 1 and search.push > 0
    if is_point and location.repulsions(location.outline + location.origin)[0] == -math.inf:
        raise Infeasible("the region is one point, at which the nuisance is infinite")
    if location.outline is None and field.rewards_distance:
        raise Unbounded(*_escape(location))
    tries = _WINDOWS if len(field.rows) or location.plan.nuisance == "linear" else 1
    for ground in grounds(location, field):
        (_site_one if is_one else _site_several)(search, field, ground)
        if search.is_closed:
            return
        if ground.half == math.inf and search.x is not None:
            return
        tries -= search.x is not None
        if location.outline is None and not tries:
            break
    if search.bound == math.inf:
        raise Infeasible("every point of the region is forbidden or too close to a site")
    if location.outline is None:
        raise AccuracyError(_FARTHER)


def _site_one(search: Siting, field: Field, ground: Ground) -> None:
    """Without attraction, several facilities all stand where one would."""
    location, count = search.location, search.location.plan.facilities
    squares, beyond, done = Squares(field, ground), field.beyond(ground.half), search.iterations

    def report() -> None:
        search.take(
            np.tile(squares.points + location.origin, (count, 1)), count * squares.values[0]
        )
        search.raise_bound(count * min(squares.bound, beyond))
        search.iterations = done + squares.examined

    report()
    while len(squares.due(slack := CLOSING * search.allowance / count)):
        search.tick()
        squares.step(slack)
        report()
    squares.polish(abs(search.value))
    squares.snap()
    report()


def _site_several(search: Siting, field: Field, ground: Ground) -> None:
    squares = Squares(field, ground)
    while squares.values[0] == math.inf and squares.step(0.0):
        search.tick()
    if not field.rewards_distance:
        search.raise_bound(0.0)
    if squares.values[0] == math.inf:
        if squares.bound == ground.half == math.inf:
            search.raise_bound(math.inf)
        return
    layouts = Layouts(search, field, ground)
    layouts.start(squares.points[0])
    if not search.is_closed:
        Tree(layouts).run()
    layouts.polish()


def _escape(location: Location) -> tuple[Array, Array]:
    """A point of an unbounded region beyond all obstacles, and a direction that stays so."""
    start, ray = np.zeros(2), np.array([1.0, 0.0])
    if location.domains:
        shape = location.domains[0].generators()
        start, ray = shape.vertices[0], np.vstack([shape.directions, shape.lines])[0]
    far = 8 * (np.abs(start).max() + location.reach_of_areas + location.surroundings)
    return location.origin + start + far * ray / np.abs(ray).max(), ray
