"""Facilities on given points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, blocks
from ..errors import InputError
from ..solvers.search import Infeasible
from .areas import load_shapely
from .curves import obstacle_of
from .judging import Siting
from .problem import Location
from .several.medians import Medians
from .several.swaps import Offers
from .sites import Sites, distances


def allowed(location: Location) -> Array:
    """Which candidates keep all rules. A named region holds them all."""
    points = location.plan.candidates.points
    is_open = np.ones(len(points), dtype=bool)
    if len(location.radii):
        centres = Sites(location.centres)
        for block in blocks(len(points), len(centres)):
            is_open[block] = (distances(centres, points[block]) >= location.radii).all(axis=1)
    if not isinstance(location.region, str):
        is_open[is_open] = [
            location.domains[0].contains(x) for x in points[is_open] - location.origin
        ]
    if location.parts or location.polygons:
        shapely = load_shapely()
        marks = shapely.points(points)
        if location.parts:
            within = shapely.STRtree(location.parts).query(marks, "intersects")[0]
            is_open &= np.bincount(within, minlength=len(points)) > 0
        if location.polygons:
            is_open[shapely.STRtree(location.polygons).query(marks, "within")[0]] = False
            for k in np.flatnonzero(is_open):
                is_open[k] = not location.union.encloses(points[[k]] - location.origin)[0]
    for curve in location.curves:
        obstacle = obstacle_of(curve, location.origin, location.surroundings)
        is_open[is_open] = [obstacle.allows(x) for x in points[is_open] - location.origin]
    return is_open


def choose(search: Siting) -> None:
    location, count = search.location, search.location.plan.facilities
    points = location.plan.candidates.points[allowed(location)]
    if not len(points):
        raise Infeasible("every candidate is outside the region, forbidden or too close to a site")
    harms = -search.push * location.repulsions(points) if search.push else np.zeros(len(points))
    points, harms = points[harms < np.inf], harms[harms < np.inf]
    if not len(points):
        raise Infeasible("the nuisance is infinite at every allowed candidate")
    if len(points) < count:
        flag = location.plan.dashes
        raise InputError(
            f"{flag}facilities is {count}, but only {len(points)} of the {flag}candidates "
            "are allowed and have a finite nuisance"
        )
    attract = location.attract
    if attract is None or not search.pull * attract.weights.sum():
        best = np.sort(harms.argsort(kind="stable")[:count])
        search.take(points[best], harms[best].sum())
    elif count == 1:
        for block in blocks(len(points), len(attract) // 16):
            values = location.attractions(points[block]) + harms[block]
            search.take(points[block][[values.argmin()]], values.min())
            search.tick()
    else:
        search.route = "medians"
        search.budget.check_memory(32 * len(points) * len(attract))
        used = attract.weights > 0
        weights = attract.weights[used]
        costs = distances(attract, points, rows=used) * weights
        Medians(
            search, Offers(costs, harms, location.served[used] * weights), weights, points
        ).run()
        return
    search.raise_bound(search.value)


class Ranked(NamedTuple):
    """A candidate's row, and the objective if it were used. That is NaN if it is not allowed."""

    row: int
    value: float
    is_chosen: bool


def ranking(location: Location, x: Array) -> list[Ranked]:
    """The candidates, best first. One that is not chosen replaces whichever facility suits it."""
    points, X = location.plan.candidates.points, np.atleast_2d(x)
    is_open, attract = allowed(location), location.attract
    is_chosen = np.zeros(len(points), dtype=bool)
    for facility in X:
        is_chosen[((points == facility).all(axis=1) & ~is_chosen).argmax()] = True
    values = location.repulsions(points)
    if not location.plan.is_maximin:
        own, rest = location.repulsions(X), np.full(len(points), np.inf)
        for k in range(len(X)):
            others = location.ways(np.delete(X, k, axis=0))[1] if attract else None
            paid = location.attractions(points, others) - np.delete(own, k).sum()
            rest = np.minimum(rest, paid)
        values = rest - values
        values[is_chosen] = np.subtract(*location.account(x))
    values[~is_open] = np.nan
    order = np.lexsort([-values if location.plan.is_maximin else values, ~is_chosen])
    return [Ranked(int(k), float(values[k]), bool(is_chosen[k])) for k in order]
