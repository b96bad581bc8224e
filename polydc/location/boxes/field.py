"""The objective for one facility, in the form that the kernel takes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from ..._arrays import Array
from ...numerics.places import GROUPING
from ..nuisance import NUISANCES
from ..problem import Location
from ..sites import Sites, facets_of, gauges_of
from . import terms
from . import tree as t
from .gauges import Kind, tabled, unkinked

_GROUPS_FROM = 2000
"""Fewer sites are not worth bounding in groups."""
_LEAF = 16
_TWINS_BELOW = 1000
"""Twins get no groups. Among more sites, one pair no longer makes the objective level."""


class Field:
    """Attraction + weight * nuisance around the origin. An infinite weight leaves the nuisance.

    `rows` gives the attracting site that each item of `pulls` stands for. Each distance is capped
    at that to an existing facility. With an `outline`, the values hold only within that.
    """

    def __init__(self, location: Location, weight: float, outline: Array | None = None) -> None:
        plan, attract, repel = location.plan, location.attract, location.repel
        self.factor = 1.0 if weight == math.inf else weight
        self._kinds: list[Kind] = []
        self._outline, self._size = outline, np.abs(location.extent - location.origin).max()
        self._origin, self.model = location.origin, terms.LEAST_DISTANCE
        pull = np.zeros(0) if attract is None else attract.weights * (weight < math.inf)
        push = np.ones(len(repel or ()))
        if not plan.is_maximin:
            self.model = list(NUISANCES).index(plan.nuisance)
            push *= self.factor * location.repulsion * (0.0 if repel is None else repel.weights)
        is_endless = self.model in (terms.DISTANCE, terms.LEAST_DISTANCE)
        self.rewards_distance = is_endless and self.factor > 0 and bool(push.any())
        """Whether a facility that serves nobody gains without end by moving away."""
        self.count = int(np.count_nonzero(pull) + np.count_nonzero(push))
        self.grouping = GROUPING if self.count >= _GROUPS_FROM else 0.0
        reach = np.full(len(pull), np.nan)
        if attract and repel and self.model <= terms.LINEAR and len(attract) < _TWINS_BELOW:
            for i, j in _twins(attract, pull, repel, push, plan.fades):
                reach[i], push[j] = plan.reach[j] if plan.fades else np.inf, push[j] - pull[i]
        self.pulls, self.rows = self._planted(attract, pull, location.served, reach)
        self.pushes = self._planted(repel, push, plan.reach)[0]
        self.gauges, self.facets = tabled(self._kinds)

    def _planted(
        self, sites: Sites | None, weights: Array, ranges: Array, reach: Array | None = None
    ) -> tuple[t.Tree, Array]:
        """`reach` is NaN for all but the twins."""
        if sites is None:
            return t.planted([np.zeros(0)])
        (gauges, kinds), rows = gauges_of(sites), np.flatnonzero(weights > 0)
        x, y = (own[rows] - at for own, at in zip(sites.points.T, self._origin, strict=True))
        kind = len(self._kinds) + (np.zeros(len(rows), np.intp) if kinds is None else kinds[rows])
        self._kinds += [Kind(gauge) for gauge in gauges]
        further: list[Array | float] = []
        if reach is not None and (are_twins := ~np.isnan(reach[rows])).any():
            self._kinds += [Kind(gauge, are_twins=True) for gauge in gauges]
            kind, further = kind + len(gauges) * are_twins, [0.0, 0.0, reach[rows]]
        if self._outline is not None and any(facets_of(g, 2) is not None for g in gauges):
            self._kinds, kind = unkinked(self._kinds, kind, x, y, self._outline, self._size)
        tree, order = t.planted(
            [x, y, weights[rows], ranges[rows], kind, *further],
            _LEAF if self.grouping else 2 * _LEAF,
        )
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

    def beyond(self, half: float) -> float:
        """A bound for the points outside the square of this half side around the origin."""
        if half == math.inf:
            return math.inf
        away = np.maximum(half - np.abs(self.places).max(axis=1), 0.0)
        slopes = self.gauges[self.pulls.items[t.KIND].astype(np.intp), terms.SLOWEST]
        ways = np.minimum(slopes * away, self.caps)
        return -math.inf if self.rewards_distance else float(self.weights @ ways)


def _twins(
    attract: Sites, pull: Array, repel: Sites, push: Array, fades: bool
) -> Iterator[tuple[int, int]]:
    """Pairs of an attracting and a repelling site with the same place, weight and gauge.

    A nuisance that fades may weigh more: its edge can be a whole ring of optima, on which a price
    caps the attraction, and only a twin is bounded exactly there.
    """

    def keys(sites: Sites, is_wanted: Array) -> Iterator[tuple[int, tuple[Any, ...]]]:
        gauges, kinds = gauges_of(sites)
        for k in np.flatnonzero(is_wanted):
            gauge = np.asarray(gauges[0 if kinds is None else kinds[k]])
            yield int(k), (*sites.points[k], gauge.tobytes())

    waiting = defaultdict(list)
    for i, key in keys(attract, pull > 0):
        waiting[key].append(i)
    for j, key in keys(repel, np.isin(repel.points[:, 0], attract.points[:, 0])):
        fitting = (i for i in waiting[key] if pull[i] == push[j] or (fades and pull[i] < push[j]))
        if (i := next(fitting, -1)) >= 0:
            waiting[key].remove(i)
            yield i, j
