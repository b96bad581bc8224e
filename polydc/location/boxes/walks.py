"""The sum of the terms on a square, by walks through the trees of sites.

Among many sites, a node of the tree may stand for its own. There are two ways, both always valid,
so `coarse` only steers the effort. By Jensen's inequality, the sites count as one at their centre.
Or they join the Taylor polynomial in `sums`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._jit import routine
from ...numerics import TINY
from . import terms
from . import tree as t
from .taylor import BEND, EAST, GROUPS, NORTH, VALUE, join_node, join_site
from .terms import (
    DISTANCE,
    EXPONENTIAL,
    FASTEST,
    GAUSSIAN,
    LINEAR,
    POWER,
    REACH,
    SLOWEST,
    TWINS,
    east_of,
    fade,
    gauge_at,
    kinked_pull,
    kinked_push,
    north_of,
    round_pulls,
    round_push,
    twin,
)
from .tree import farthest_square, nearest_square

_RUN = 96
"""So few Euclidean distances are added faster in one loop than sorted out by the tree."""


@routine
def add_attraction(
    table: Array,
    sums: Array,
    items: Array,
    nodes: Array,
    links: Array,
    gauges: Array,
    facets: Array,
    x: float,
    y: float,
    h: float,
    coarse: float,
) -> None:
    """Add the distances, each capped at its RANGE."""
    plain: Any = np.int64(DISTANCE)  # A literal would make the helpers compile twice.
    k = 0
    while k < len(nodes):
        first, end, after = links[k, t.FIRST], links[k, t.END], links[k, t.SKIP]
        kind, mass = int(items[t.KIND, first]), nodes[k, t.MASS]
        slowest, is_round = gauges[kind, SLOWEST], gauges[kind, POWER] == 2
        near, are_twins = math.sqrt(nearest_square(nodes, k, x, y, h)), gauges[kind, TWINS] > 0
        if slowest * near >= nodes[k, t.MOST] and not are_twins:
            sums[VALUE] += nodes[k, t.TOTAL]
            k = after
            continue
        is_group = coarse > 0 and not are_twins
        if is_group:
            far = gauges[kind, FASTEST] ** 2 * farthest_square(nodes, k, x, y, h)
            is_group = far <= nodes[k, t.LEAST] ** 2
        if (
            is_group
            and is_round
            and join_node(table, sums, items, nodes, links, k, plain, -1.0, x, y, h, coarse)
        ):
            k = after
            continue
        if is_group:
            spread = nodes[k, t.XX] + nodes[k, t.YY]
            is_group = mass * math.sqrt(spread) < coarse or 4 * spread < h * h
            is_group = is_group or _is_straight(nodes, k, gauges, facets, kind, x, y, h)
        is_short = is_round and end - first <= _RUN and not are_twins
        if not (is_group or is_short) and after > k + 1:
            k += 1
            continue
        if is_round and not (is_group or are_twins):
            sums[BEND] += round_pulls(table, items, first, end, x, y, h)
            k = after
            continue
        sums[BEND] += mass / (max(near, h) + TINY)
        for i in range(first, first + 1 if is_group else end):
            east, north = x - items[t.X, i], y - items[t.Y, i]
            weight, cap = items[t.WEIGHT, i], items[t.RANGE, i]
            if is_group:
                east, north, weight, cap = (
                    x - nodes[k, t.MID_X],
                    y - nodes[k, t.MID_Y],
                    mass,
                    np.inf,
                )
            across, up = max(abs(east) - h, 0.0), max(abs(north) - h, 0.0)
            reach = items[REACH, i] if are_twins else 0.0
            if slowest * slowest * (across * across + up * up) >= max(cap, reach) ** 2:
                sums[VALUE] += weight * cap
            elif are_twins:
                twin(table, gauges, facets, kind, east, north, h, weight, cap, reach)
            else:
                kinked_pull(table, gauges, facets, kind, east, north, h, weight, cap)
        k = after


@routine
def _is_straight(
    nodes: Array, k: int, gauges: Array, facets: Array, kind: int, x: float, y: float, h: float
) -> bool:
    """Whether one facet of a polygonal gauge measures all ways from a node's box to the square."""
    if gauges[kind, POWER]:
        return False
    east, north = (
        x - (nodes[k, t.LEFT] + nodes[k, t.RIGHT]) / 2,
        y - (nodes[k, t.BOTTOM] + nodes[k, t.TOP]) / 2,
    )
    wide, high = (
        h + (nodes[k, t.RIGHT] - nodes[k, t.LEFT]) / 2,
        h + (nodes[k, t.TOP] - nodes[k, t.BOTTOM]) / 2,
    )
    _, a, b = gauge_at(gauges, facets, kind, east, north)
    for j in range(int(gauges[kind, terms.FROM]), int(gauges[kind, terms.TO])):
        c, d = a - facets[j, 0], b - facets[j, 1]
        if c * east + d * north < abs(c) * wide + abs(d) * high:
            return False
    return True


@routine
def _jensens_loss(nodes: Array, k: int, model: int, near: float, blur: float) -> float:
    """An estimate. `blur` is what a gauge that bends may add to the mean distance."""
    reach, spread = nodes[k, t.MOST], nodes[k, t.XX] + nodes[k, t.YY]
    square = max(near, min(spread, np.inf if model == DISTANCE else reach * reach / 4))
    value, slope = fade(model, square, reach)
    length = math.sqrt(square)
    bends = square / reach**2 if model == GAUSSIAN else length / reach * (model == EXPONENTIAL)
    loss = -slope * ((2 + bends) * spread + 2 * length * blur)
    if model == LINEAR and length + 4 * math.sqrt(spread) > reach:
        loss += math.sqrt(spread) / 2
    if nodes[k, t.LEAST] < reach:
        loss += value - fade(model, square, nodes[k, t.LEAST])[0]
    return nodes[k, t.MASS] * loss


@routine
def add_nuisance(
    table: Array,
    sums: Array,
    items: Array,
    nodes: Array,
    links: Array,
    gauges: Array,
    facets: Array,
    model: int,
    x: float,
    y: float,
    h: float,
    coarse: float,
) -> None:
    """Add the nuisances, each with its RANGE as the reach."""
    k = 0
    while k < len(nodes):
        first, end, after = links[k, t.FIRST], links[k, t.END], links[k, t.SKIP]
        kind, spread, blur = int(items[t.KIND, first]), nodes[k, t.XX] + nodes[k, t.YY], 0.0
        is_round, is_group = gauges[kind, POWER] == 2, False
        near = gauges[kind, SLOWEST] ** 2 * nearest_square(nodes, k, x, y, h)
        if model == LINEAR and near >= nodes[k, t.MOST] ** 2:
            k = after
            continue
        if coarse > 0:
            is_even = is_round and nodes[k, t.LEAST] == nodes[k, t.MOST]
            if is_even and join_node(
                table, sums, items, nodes, links, k, model, 1.0, x, y, h, coarse
            ):
                k = after
                continue
            if not (is_round or _is_straight(nodes, k, gauges, facets, kind, x, y, h)):
                blur = gauges[kind, FASTEST] * math.sqrt(spread)
            is_group = _jensens_loss(nodes, k, model, near, blur) < coarse
        if not is_group and after > k + 1:
            k += 1
            continue
        value = slope_x = slope_y = bend = 0.0
        sums[GROUPS] += is_group
        for i in range(first, first + 1 if is_group else end):
            if is_group:
                east, north = x - nodes[k, t.MID_X], y - nodes[k, t.MID_Y]
                weight, reach = nodes[k, t.MASS], nodes[k, t.LEAST]
            else:
                east, north = x - items[t.X, i], y - items[t.Y, i]
                weight, reach, spread, blur = items[t.WEIGHT, i], items[t.RANGE, i], 0.0, 0.0
                if (
                    is_round
                    and coarse > 0
                    and join_site(sums, model, east, north, h, weight, reach)
                ):
                    continue
            is_plain = is_round
            if is_round and model == LINEAR and not is_group:
                is_plain = abs(math.sqrt(east * east + north * north) - reach) > 2 * h
            if is_plain:
                mean, slope = round_push(model, east, north, h, spread, reach)
                value, slope = value + weight * mean, 2 * weight * slope
                slope_x, slope_y, bend = (
                    slope_x + slope * east,
                    slope_y + slope * north,
                    bend - slope,
                )
            else:
                bend += kinked_push(
                    table, gauges, facets, kind, model, east, north, h, weight, reach, blur
                )
        sums[VALUE] += value
        sums[EAST] += slope_x
        sums[NORTH] += slope_y
        sums[BEND] += bend
        k = after


@routine
def subtract_least_distance(
    table: Array,
    items: Array,
    nodes: Array,
    links: Array,
    gauges: Array,
    facets: Array,
    weight: float,
    x: float,
    y: float,
    h: float,
    best: int,
) -> int:
    """Each row takes the site nearest to its corner. `best` is a guess at it, as is the result."""
    for row in range(4):
        at_x, at_y = x + east_of(row) * h, y + north_of(row) * h
        kind = int(items[t.KIND, best])
        least = gauge_at(gauges, facets, kind, at_x - items[t.X, best], at_y - items[t.Y, best])[0]
        k = 0
        while k < len(nodes):
            first, after = links[k, t.FIRST], links[k, t.SKIP]
            kind = int(items[t.KIND, first])
            if gauges[kind, SLOWEST] ** 2 * nearest_square(nodes, k, at_x, at_y, 0.0) >= least**2:
                k = after
                continue
            for i in range(first, links[k, t.END] if after == k + 1 else first):
                east, north = at_x - items[t.X, i], at_y - items[t.Y, i]
                if gauges[kind, SLOWEST] ** 2 * (east * east + north * north) < least**2:
                    length = gauge_at(gauges, facets, kind, east, north)[0]
                    if length < least:
                        best, least = i, length
            k += 1
        kind = int(items[t.KIND, best])
        for corner in range(4):
            east = x + east_of(corner) * h - items[t.X, best]
            north = y + north_of(corner) * h - items[t.Y, best]
            table[row, corner] -= weight * gauge_at(gauges, facets, kind, east, north)[0]
    return best
