"""The planners' models, against dense grids, all assignments, or all choices of candidates.

Grids and crossings give allowed layouts, whose values no bound may exceed. The ground is that of
`planning`. Brute force runs at unit scale, and polydc on a shifted and rescaled copy.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import shapely

import polydc as dc

from . import planning

FADES = {
    "distance": lambda d, R: -d,
    "linear": lambda d, R: np.clip(R - d, 0, None),
    "exponential": lambda d, R: R / np.exp(np.minimum(d / R, 700)),
    "gaussian": lambda d, R: R / np.exp(np.minimum(d * d / R / R, 700)),
    "inverse": lambda d, R: R**2 / np.maximum(d, 1e-100),
    "inverse-square": lambda d, R: R**3 / np.maximum(d, 1e-100) ** 2,
}


@dataclass
class Model:
    given: planning.Instance
    nuisance: str
    reach: np.ndarray
    is_maximin: bool
    existing: np.ndarray

    def distances(self, X: np.ndarray) -> np.ndarray:
        """A row for each site."""
        given, one = self.given, np.ones(1)
        sites = zip(given.points, given.gauges, strict=True)
        alone = [replace(given, points=[p], weights=one, repels=[0], gauges=[g]) for p, g in sites]
        return np.array([site.totals(X)[0] for site in alone])

    def tables(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each attracting site pays at each point, and each point's nuisance."""
        weights, repels, ways = self.given.weights, self.given.repels, self.distances(X)
        caps = self.distances(self.existing).min(axis=1, initial=np.inf)
        costs = (np.minimum(ways, caps[:, None]) * weights[:, None])[~repels]
        if self.is_maximin:
            return costs[:0], -ways[repels].min(axis=0)
        return costs, weights[repels] @ FADES[self.nuisance](ways[repels], self.reach[:, None])

    def value(self, layout: np.ndarray) -> float:
        costs, harms = self.tables(layout)
        return costs.min(axis=1).sum() + harms.sum()

    def least(self, X: np.ndarray, count: int) -> float:
        """Over all assignments, each group with its best of these points."""
        costs, harms = self.tables(X)
        if count == 1:
            return (costs.sum(axis=0) + harms).min(initial=math.inf)
        groups = list(product([0, 1], repeat=len(costs)))
        best = dict(
            zip(groups, (groups @ costs + harms).min(axis=1, initial=math.inf), strict=True)
        )
        return min(
            sum(best[tuple(int(owner == k) for owner in owners)] for k in range(count))
            for owners in product(range(count), repeat=len(costs))
        )


def drawn(rng: np.random.Generator) -> tuple[Model, int]:
    given = planning.instance(rng)
    if rng.random() < 0.5:
        given.gauges = [str(rng.choice(["l2", "l2", "l1"]))] * len(given.gauges)
    if rng.random() < 0.3:  # Each attracting site is also disturbed.
        rows = np.flatnonzero(~given.repels)
        given.points = np.vstack([given.points, given.points[rows]])
        given.weights = np.append(given.weights, given.weights[rows] * rng.choice([1, 5]))
        given.repels = np.append(given.repels, np.ones(len(rows), bool))
        given.gauges += [given.gauges[k] for k in rows]
        given.radii = np.append(given.radii, np.full(len(rows), rng.choice([0, 1])))
    pulls, pushes = (~given.repels).sum(), given.repels.sum()
    is_maximin = pushes > 0 and rng.random() < 0.15
    count = 1 if is_maximin or not 0 < pulls <= 7 else int(rng.choice([1, 1, 2, 3]))
    nuisance = "distance" if is_maximin else str(rng.choice(list(FADES)))
    reach = rng.choice([0.3, 1, 2, 5, 30], pushes if rng.random() < 0.3 else 1) * np.ones(pushes)
    existing = rng.integers(0, 11, (rng.choice([0, 0, 0, 1, 2]), 2)) * 1.0
    return Model(given, nuisance, reach, is_maximin, existing), count


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 16])
    model, count = drawn(rng)
    given = model.given
    scale = 2.0 ** rng.choice([0, 0, 0, -20, 12, 30])
    shift = rng.choice([0, 0, 0, 1000, -50_000]) * np.array([1.0, 3.0])
    if shift.any():
        given.points = np.round(given.points * 2**20) / 2**20
    stated = planning.arguments(given, rng, scale, shift) | {"facilities": count, "time_limit": 30}
    stated["existing"] = scale * (model.existing + shift)
    if model.nuisance != "distance":
        stated |= {"nuisance": model.nuisance, "reach": scale * model.reach}
    sign = -1 if model.is_maximin else 1
    stated["objective"] = "maximin" if model.is_maximin else "sum"
    if seed % 5 == 0:
        points = np.round(rng.uniform(-1, 11, (12, 2)) * 2**20) / 2**20
        stated["candidates"] = scale * (points + shift)
        given = replace(given, region="plane") if isinstance(given.region, str) else given
        X = points[given.allows(points)]
        if 0 < len(X) < count:
            return refused(stated)
        layouts = combinations(range(len(X)), count)
        least = min((model.value(X[list(rows)]) for rows in layouts), default=math.inf)
    else:
        axis = np.linspace(-2, 12, 71) + 0.013
        X = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
        X = np.vstack([X[given.allows(X, 0.0)], given.candidates()])
        if shift.any():  # Shifting rounds a turned side, which may then cover a point on it.
            X = X[given.allows(X + 1e-8, 0.0) & given.allows(X - 1e-8, 0.0)]
        for site in given.points:  # A crossing that rounding puts beside a site is that site.
            X[np.abs(X - site).max(axis=1) < 1e-12] = site
        least = model.least(X, count)
    with warnings.catch_warnings(action="ignore", category=dc.InputWarning):
        result = dc.locate(**stated)
    assert result.status != "stopped", "no end within 30 s"
    if result.status == "infeasible":
        assert not least < 1e50, f"infeasible, but {X[0]} is allowed"
        return "ok"
    size = 10 * count * max(given.weights.sum(), 1)
    noise = (size + abs(result.value / scale)) * (1e-9 + 1e-14 * abs(shift).max())
    bound = sign * result.bound / scale
    assert bound <= least + noise, f"the bound {bound} is above {least}"
    if result.x is None:
        return "inaccurate"
    layout = np.atleast_2d(result.x) / scale - shift
    assert len(layout) == count and given.allows(layout, 1e-9).all(), f"{layout} is not allowed"
    value = model.value(layout)
    assert abs(value - sign * result.value / scale) <= noise * max(1, abs(layout).max()), (
        "its value"
    )
    if result.status == "unbounded":
        far = [layout + t * result.ray for t in (1e4, 1e7)]
        assert given.region == "plane" and given.allows(np.vstack(far)).all(), "a blocked ray"
        assert model.value(far[1]) < model.value(far[0]), "the ray does not improve"
        return "ok"
    if result.status == "inaccurate":
        has_no_best = given.region == "plane" and model.nuisance not in ("distance", "linear")
        return "ok" if has_no_best and "farther out" in result.message else "inaccurate"
    assert result.gap / scale <= 1e-6 * max(abs(value), size), f"a gap of {result.gap / scale}"
    if seed % 5 == 0:
        assert value >= least - noise, "a candidate is used twice, or is none"
    elif abs(layout).max() < 100:
        # Around the answer, a far finer grid must not beat the bound either.
        near = (
            layout[:, None]
            + rng.normal(size=(count, 300, 2)) * 10.0 ** rng.uniform(-5, -1, (300, 1))
        ).reshape(-1, 2)
        near = near[given.allows(near, 0.0)]
        if "count as closed" in result.message:  # Then a point in a crack is none.
            near = near[
                shapely.distance(shapely.union_all(given.forbidden), shapely.points(near)) > 1e-4
            ]
        closest = model.least(np.vstack([layout, near]), count)
        assert bound <= closest + noise, f"the bound {bound} is above {closest}, close by"
    return "ok"


def refused(stated: dict) -> str:
    try:
        dc.locate(**stated)
    except dc.InputError as error:
        assert "facilities" in str(error), error
        return "ok"
    raise AssertionError("more facilities than allowed candidates")
