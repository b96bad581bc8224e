"""The objective of a location problem, as functions for the solvers and as values at points."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..functions.calculus import total
from ..functions.convex import Convex, Difference
from ..functions.pieces import constant
from ..functions.polyhedral import Polyhedral
from .netting import netted
from .nuisance import NUISANCES, floored_distances, is_polygonal
from .plan import Plan
from .sites import Sites, distance_sum, distances


class Objective:
    """The half of `Location` that knows nothing of where a facility may stand.

    `g` and `h` are the weighted sums of distances, and take x - origin.
    """

    attract: Sites | None
    repel: Sites | None
    repulsion: float
    plan: Plan
    n: int
    origin: Array

    @cached_property
    def g(self) -> Convex:
        return constant(self.n) if self.attract is None else distance_sum(self.attract, self.origin)

    @cached_property
    def h(self) -> Convex:
        h = constant(self.n) if self.repel is None else distance_sum(self.repel, self.origin)
        return h if self.repulsion == 1 else _times(self.repulsion, h)

    @cached_property
    def is_one_difference(self) -> bool:
        """Whether `objective` can state the problem: the paper's model, or a polyhedral one."""
        plan = self.plan
        if plan.is_maximin or plan.shares_places or plan.candidates is not None:
            return False
        if not plan.fades or self.repel is None:
            return True
        return plan.nuisance == "linear" and is_polygonal(self.attract) and is_polygonal(self.repel)

    def objective(self, weight: float) -> Difference:
        """Attraction + weight * nuisance. An infinite weight stands for the nuisance alone."""
        if self.plan.fades and self.repel is not None:
            floored = floored_distances(self.repel, self.plan.reach, self.origin)
            if weight == np.inf:
                return Difference(_times(self.repulsion, floored), self.h)
            g = total([self.g, _times(weight * self.repulsion, floored)], self.n)
            return Difference(g, _times(weight, self.h))
        if weight == np.inf:
            return Difference(constant(self.n), self.h)
        factor = weight * self.repulsion
        if self.attract and self.repel and (rest := netted(self.attract, self.repel, factor)):
            return Difference(*(distance_sum(sites, self.origin) for sites in rest))
        return Difference(self.g, self.h if weight == 1 else _times(weight, self.h))

    @property
    def is_polyhedral(self) -> bool:
        return all(isinstance(part, Polyhedral) for part in (self.g, self.h))

    @cached_property
    def steepness(self) -> tuple[float, float]:
        """The most that g and h change if each coordinate changes by one."""
        axes = np.vstack([np.eye(self.n), -np.eye(self.n)])
        return float(self.g.recession(axes).sum()), float(self.h.recession(axes).sum())

    def break_even(self, direction: Array) -> float:
        """The weight of h beyond which the objective falls without end in this direction."""
        return float(self.g.recession(direction[None])[0] / self.h.recession(direction[None])[0])

    def totals(self, X: Array) -> tuple[Array, Array]:
        """Attraction and repulsion, if the one new facility stood at each row."""
        return self.attractions(X), self.repulsions(X)

    def attractions(self, X: Array, served: Array | None = None) -> Array:
        """The first of `totals`. `served` holds the distances to all other facilities."""
        if self.attract is None or (served is None and self.plan.existing is None):
            return self.g.values(X - self.origin)
        found, served = np.empty(len(X)), self.served if served is None else served
        for block in arrays.blocks(len(X), len(self.attract)):
            ways = np.minimum(distances(self.attract, X[block]), served)
            found[block] = ways @ self.attract.weights
        return found

    def account(self, x: Array) -> tuple[float, float]:
        """Attraction and repulsion for the `x` of a result, which may have several rows."""
        if x.ndim == 1 or self.attract is None:
            attraction, repulsion = self.totals(np.atleast_2d(x))
        else:
            attraction, repulsion = self.ways(x)[1] * self.attract.weights, self.repulsions(x)
        return float(attraction.sum()), float(repulsion.sum())

    def repulsions(self, X: Array) -> Array:
        """What is subtracted for a facility at each row. For maximin, its least distance."""
        plan, repel = self.plan, self.repel
        if repel is None or not (plan.fades or plan.is_maximin):
            return self.h.values(X - self.origin)
        weights = self.repulsion * repel.weights
        found, used = np.empty(len(X)), slice(None) if weights.all() else weights > 0
        for block in arrays.blocks(len(X), len(repel)):
            ways = distances(repel, X[block])
            if plan.is_maximin:
                found[block] = ways.min(axis=1)
                continue
            with np.errstate(divide="ignore", over="ignore"):
                harm = NUISANCES[plan.nuisance](ways[:, used], plan.reach[used])
                found[block] = 0.0 - harm @ weights[used]
        return found

    @cached_property
    def served(self) -> Array:
        """Each attracting site's distance to the nearest existing facility."""
        return self.ways(np.zeros((0, self.n)))[1]

    def ways(self, x: Array) -> tuple[Array, Array]:
        """Each attracting site's nearest facility, the existing ones last, and its distance."""
        X, count = np.atleast_2d(x), len(self.attract or ())
        if self.plan.existing is not None:
            X = np.vstack([X, self.plan.existing.points])
        chosen, least = np.zeros(count, dtype=np.intp), np.full(count, np.inf)
        for k, facility in enumerate(X if self.attract else ()):
            assert self.attract is not None
            way = distances(self.attract, facility[None])[0]
            chosen[way < least] = k
            np.minimum(least, way, out=least)
        return chosen, least


def _times(factor: float, function: Convex) -> Convex:
    return function.scaled(factor) if factor else constant(function.n)
