"""The objective for one facility, in the form that the kernel takes."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from ..._arrays import Array
from ...numerics.places import GROUPING
from ..areas import cross
from ..nuisance import NUISANCES
from ..problem import Location
from ..sites import Gauge, Sites, facets_of, gauges_of
from . import terms
from . import tree as t

_GROUPS_FROM = 2000
"""Fewer sites are not worth bounding in groups."""


class Field:
    """Attraction + weight * nuisance around the origin. An infinite weight leaves the nuisance.

    `rows` gives the attracting site that each item of `pulls` stands for. Each distance is capped
    at that to an existing facility.
    """

    def __init__(self, location: Location, weight: float) -> None:
        plan, attract, repel = location.plan, location.attract, location.repel
        self.factor = 1.0 if weight == math.inf else weight
        self._gauges: list[Gauge] = []
        self._origin = location.origin
        pull = 0.0 if attract is None or weight == math.inf else attract.weights
        self.pulls, self.rows = self._planted(attract, pull, location.served)
        self.model = terms.LEAST_DISTANCE
        push: Array | float = 1.0
        if not plan.is_maximin:
            self.model = list(NUISANCES).index(plan.nuisance)
            push = 0.0 if repel is None else self.factor * location.repulsion * repel.weights
        self.pushes = self._planted(repel, push, plan.reach)[0]
        self.gauges, self.facets = _tabled(self._gauges)
        self.count = len(self.rows) + self.pushes.items.shape[1]
        self.grouping = GROUPING if self.count >= _GROUPS_FROM else 0.0

    def _planted(
        self, sites: Sites | None, weights: Array | float, ranges: Array
    ) -> tuple[t.Tree, Array]:
        if sites is None:
            return t.planted([np.zeros(0)])
        gauges, kinds = gauges_of(sites)
        weights = weights * np.ones(len(sites))
        rows = np.flatnonzero(weights > 0)
        x, y = (own[rows] - at for own, at in zip(sites.points.T, self._origin, strict=True))
        kind = len(self._gauges) + (0 if kinds is None else kinds[rows])
        self._gauges += gauges
        tree, order = t.planted([x, y, weights[rows], ranges[rows], kind])
        return tree, rows[order]

    @property
    def weights(self) -> Array:
        return self.pulls.items[t.WEIGHT]

    @property
    def caps(self) -> Array:
        return self.pulls.items[t.RANGE]

    @property
    def places(self) -> Array:
        return self.pulls.items[: t.Y + 1].T

    def capped(self, caps: Array) -> Field:
        """The same with other caps on the distances, in the order of `rows`."""
        other, (items, nodes, links) = copy(self), self.pulls
        other.pulls = t.Tree(items.copy(), np.empty_like(nodes), links)
        other.pulls.items[t.RANGE] = caps
        t.summarise(*other.pulls)
        return other

    @property
    def rewards_distance(self) -> bool:
        """Whether a facility that serves nobody gains without end by moving away."""
        is_endless = self.model in (terms.DISTANCE, terms.LEAST_DISTANCE)
        return is_endless and len(self.pushes.nodes) > 0 and self.factor > 0

    @property
    def steepness(self) -> float:
        """The most that attraction changes over a step of length one."""
        return float(self.weights @ self._slopes(self.pulls, terms.FASTEST))

    def _slopes(self, tree: t.Tree, column: int) -> Array:
        return self.gauges[tree.items[t.KIND].astype(np.intp), column]

    def beyond(self, half: float) -> float:
        """A bound for the points outside the square of this half side around the origin."""
        if half == math.inf:
            return math.inf
        away = np.maximum(half - np.abs(self.places).max(axis=1), 0.0)
        ways = np.minimum(self._slopes(self.pulls, terms.SLOWEST) * away, self.caps)
        return -math.inf if self.rewards_distance else float(self.weights @ ways)


def _tabled(gauges: list[Gauge]) -> tuple[Array, Array]:
    """The kernel's `gauges` and `facets`."""
    table, stacked, start = np.zeros((len(gauges), 5)), [np.zeros((0, 2))], 0
    for row, gauge in zip(table, gauges, strict=True):
        if (facets := facets_of(gauge, 2)) is None:
            diagonal = 2 ** (1 / gauge - 0.5)
            row[:] = gauge, 0, 0, min(diagonal, 1.0), max(diagonal, 1.0)
            continue
        ring = facets[np.arctan2(facets[:, 1], facets[:, 0]).argsort()]
        along = np.roll(ring, -1, axis=0) - ring
        lengths = np.hypot(*along.T)
        slowest = (cross(ring, along)[lengths > 0] / lengths[lengths > 0]).min()
        row[:] = 0, start, start + len(facets), slowest, np.hypot(*facets.T).max()
        stacked.append(facets)
        start += len(facets)
    return table, np.vstack(stacked)
