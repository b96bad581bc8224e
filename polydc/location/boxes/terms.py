"""Concave functions below the objective on a square, given by their values at its corners.

A concave function is least at a corner. Each distance to an attracting site lies above its
tangents, and stays concave when it is capped. Each nuisance is a convex, falling function of the
distance and of its square, so its tangent in either is concave in x. Both err by the square of the
size. One tangent is a poor bound across a kink, so `table` has a row for each corner, in which
the kinked terms take their tangent there. The caller mixes the rows.

By Jensen's inequality, a node of the tree may stand for its sites. That is always valid, and it is
done where the loss is estimated to be below `coarse`.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._jit import routine
from ...numerics import TINY
from . import tree as t
from .tree import farthest_square, nearest_square

DISTANCE, LINEAR, EXPONENTIAL, GAUSSIAN, INVERSE, INVERSE_SQUARE, LEAST_DISTANCE = range(7)
# Columns of `gauges`: the p of a norm, or else zero and a stretch of `facets`; and the least and
# the most that the gauge gives for a step of length one; and whether its sites are twins.
POWER, FROM, TO, SLOWEST, FASTEST, TWINS = range(6)
REACH = t.HIGH + 1
"""The row of an attracting twin's reach, which is infinite for the nuisance `DISTANCE`."""


@routine
def east_of(corner: int) -> float:
    return 2.0 * (corner & 1) - 1.0


@routine
def north_of(corner: int) -> float:
    return (corner & 2) - 1.0


@routine
def gauge_at(
    gauges: Array, facets: Array, kind: int, east: float, north: float
) -> tuple[float, float, float]:
    """A gauge's value and a subgradient."""
    p = gauges[kind, POWER]
    if p == 0:
        best, most = 0, -np.inf
        for k in range(int(gauges[kind, FROM]), int(gauges[kind, TO])):
            value = facets[k, 0] * east + facets[k, 1] * north
            if value > most:
                best, most = k, value
        return most, facets[best, 0], facets[best, 1]
    top = max(abs(east), abs(north))
    if top == 0:
        return 0.0, 0.0, 0.0
    if p == 2:
        length = math.sqrt(east * east + north * north) + TINY
        return length, east / length, north / length
    a, b = abs(east) / top, abs(north) / top
    slope_a, slope_b = a ** (p - 1), b ** (p - 1)
    total = a * slope_a + b * slope_b
    length = total ** (1 / p)
    share = length / total
    return top * length, math.copysign(slope_a * share, east), math.copysign(slope_b * share, north)


@routine
def _add(table: Array, value: float, east: float, north: float) -> None:
    """Add an affine function, given by its middle value and its rises to the sides."""
    for row in range(4):
        for corner in range(4):
            table[row, corner] += value + east_of(corner) * east + north_of(corner) * north


@routine
def kinked_pull(
    table: Array,
    gauges: Array,
    facets: Array,
    kind: int,
    east: float,
    north: float,
    h: float,
    weight: float,
    cap: float,
) -> None:
    for row in range(4):
        _add_tangent(table, gauges, facets, kind, east, north, h, weight, cap, row)


@routine
def _add_tangent(
    table: Array,
    gauges: Array,
    facets: Array,
    kind: int,
    east: float,
    north: float,
    h: float,
    weight: float,
    cap: float,
    row: int,
) -> None:
    _, a, b = gauge_at(gauges, facets, kind, east + east_of(row) * h, north + north_of(row) * h)
    for corner in range(4):
        tangent = a * (east + east_of(corner) * h) + b * (north + north_of(corner) * h)
        table[row, corner] += weight * min(tangent, cap)


@routine
def corner_lengths(
    gauges: Array, facets: Array, kind: int, east: float, north: float, h: float, extra: float
) -> tuple[float, float, float, float]:
    return (
        gauge_at(gauges, facets, kind, east - h, north - h)[0] + extra,
        gauge_at(gauges, facets, kind, east + h, north - h)[0] + extra,
        gauge_at(gauges, facets, kind, east - h, north + h)[0] + extra,
        gauge_at(gauges, facets, kind, east + h, north + h)[0] + extra,
    )


@routine
def _twin(
    table: Array,
    gauges: Array,
    facets: Array,
    kind: int,
    east: float,
    north: float,
    h: float,
    weight: float,
    cap: float,
    reach: float,
) -> None:
    """A site whose nuisance falls just as fast as its attraction rises. Their sum is level over
    whole areas, which separate bounds would have to cover with tiny squares."""
    lengths = corner_lengths(gauges, facets, kind, east, north, h, 0.0)
    height = reach if reach < np.inf else 0.0
    for row in range(4):
        if lengths[row] < reach:
            for corner in range(4):
                fall = min(cap - lengths[corner], 0.0) if cap < reach else 0.0
                table[row, corner] += weight * (height + fall)
        elif cap <= reach:
            for corner in range(4):
                table[row, corner] += weight * cap
        else:
            _add_tangent(table, gauges, facets, kind, east, north, h, weight, cap, row)


@routine
def round_pulls(
    table: Array, items: Array, first: int, end: int, x: float, y: float, h: float
) -> float:
    """A leaf of Euclidean sites, in a loop that vectorises."""
    xs, ys = items[t.X, first:end], items[t.Y, first:end]
    weights, caps = items[t.WEIGHT, first:end], items[t.RANGE, first:end]
    radius = math.sqrt(2.0) * h + TINY
    a = b = c = d = bend = 0.0
    for i in range(len(xs)):
        east, north, weight, cap = x - xs[i], y - ys[i], weights[i], caps[i]
        square = east * east + north * north
        length = math.sqrt(square)
        # Around the site itself, a flatter plane through it loses less.
        inverse = 1 / (length if length > radius else radius)
        is_near = length - radius < cap
        middle = square * inverse if is_near else np.inf
        rise, fall = (east + north) * inverse * h, (east - north) * inverse * h
        a += weight * (middle - rise if middle - rise < cap else cap)
        b += weight * (middle + fall if middle + fall < cap else cap)
        c += weight * (middle - fall if middle - fall < cap else cap)
        d += weight * (middle + rise if middle + rise < cap else cap)
        bend += weight * inverse if is_near else 0.0
    for row in range(4):
        table[row, 0] += a
        table[row, 1] += b
        table[row, 2] += c
        table[row, 3] += d
    return bend


@routine
def add_attraction(
    table: Array,
    items: Array,
    nodes: Array,
    links: Array,
    gauges: Array,
    facets: Array,
    x: float,
    y: float,
    h: float,
    coarse: float,
) -> float:
    """Add the distances, each capped at its RANGE. Returns an estimate of their curvature."""
    value = slope_x = slope_y = bend = 0.0
    k = 0
    while k < len(nodes):
        first, end, after = links[k, t.FIRST], links[k, t.END], links[k, t.SKIP]
        kind, mass, spread = int(items[t.KIND, first]), nodes[k, t.MASS], nodes[k, t.SPREAD]
        slowest, is_round = gauges[kind, SLOWEST], gauges[kind, POWER] == 2
        near = math.sqrt(nearest_square(nodes, k, x, y, h))
        if gauges[kind, TWINS]:
            for i in range(first, end):
                east, north = x - items[t.X, i], y - items[t.Y, i]
                weight, cap, reach = items[t.WEIGHT, i], items[t.RANGE, i], items[REACH, i]
                least = slowest * (max(abs(east), abs(north)) - h)
                if least >= reach and least >= cap:
                    value += weight * cap
                else:
                    _twin(table, gauges, facets, kind, east, north, h, weight, cap, reach)
        elif slowest * near >= nodes[k, t.MOST]:
            value += nodes[k, t.TOTAL]
        elif (
            mass * spread < coarse * max(near, math.sqrt(spread))
            and gauges[kind, FASTEST] ** 2 * farthest_square(nodes, k, x, y, h)
            <= nodes[k, t.LEAST] ** 2
        ):
            east, north = x - nodes[k, t.MID_X], y - nodes[k, t.MID_Y]
            bend += mass / (max(near, h) + TINY)
            if is_round:
                length, a, b = gauge_at(gauges, facets, kind, east, north)
                value += mass * length
                slope_x, slope_y = slope_x + mass * a, slope_y + mass * b
            else:
                kinked_pull(table, gauges, facets, kind, east, north, h, mass, np.inf)
        elif after > k + 1:
            after = k + 1
        elif is_round:
            bend += round_pulls(table, items, first, end, x, y, h)
        else:
            bend += mass / (max(near, h) + TINY)
            for i in range(first, end):
                east, north = x - items[t.X, i], y - items[t.Y, i]
                weight, cap = items[t.WEIGHT, i], items[t.RANGE, i]
                across, up = max(abs(east) - h, 0.0), max(abs(north) - h, 0.0)
                if slowest * slowest * (across * across + up * up) >= cap * cap:
                    value += weight * cap
                else:
                    kinked_pull(table, gauges, facets, kind, east, north, h, weight, cap)
        k = after
    _add(table, value, slope_x * h, slope_y * h)
    return bend


@routine
def _fade(model: int, square: float, reach: float) -> tuple[float, float]:
    """A nuisance at a square distance, and its slope in that square."""
    if square == 0 and model >= INVERSE:
        return np.inf, 0.0
    square += TINY
    if model == GAUSSIAN:
        value = math.exp(-square / (reach * reach))
        return reach * value, -value / reach
    if model == INVERSE_SQUARE:
        value = reach * (reach * reach / square)
        return value, -value / square
    length = math.sqrt(square)
    if model == EXPONENTIAL:
        value = math.exp(-length / reach)
        return reach * value, -0.5 * value / length
    if model == INVERSE:
        value = reach * (reach / length)
        return value, -0.5 * value / square
    if model == DISTANCE:
        return -length, -0.5 / length
    return (reach - length, -0.5 / length) if length < reach else (0.0, 0.0)


@routine
def _is_steep(model: int, square: float, rise: float, reach: float) -> bool:
    """Whether the tangent at a square distance may be near zero after this rise of the square."""
    if model >= INVERSE:
        return 2 * rise > square
    if model == EXPONENTIAL:
        return rise * rise > 4 * reach * reach * square
    return model == GAUSSIAN and rise > reach * reach


@routine
def _kinked_push(
    table: Array,
    gauges: Array,
    facets: Array,
    kind: int,
    model: int,
    east: float,
    north: float,
    h: float,
    weight: float,
    reach: float,
    extra: float,
) -> float:
    """Add a nuisance by its tangent in the distance, which is longer by `extra`."""
    lengths = corner_lengths(gauges, facets, kind, east, north, h, extra)
    if model == LINEAR:
        for row in range(4):
            if lengths[row] < reach:
                for corner in range(4):
                    table[row, corner] += weight * (reach - lengths[corner])
        return weight / reach
    at = (lengths[0] + lengths[1] + lengths[2] + lengths[3]) / 4
    far = max(lengths[0], lengths[1], lengths[2], lengths[3])
    if _is_steep(model, at * at, far * far - at * at, reach):
        at = far
    value, slope = _fade(model, at * at, reach)
    for corner in range(4):
        length = lengths[corner]
        rise = (length - at) * (length + at if model == GAUSSIAN else 2 * at)
        for row in range(4):
            table[row, corner] += weight * (value + (slope * rise if rise else 0.0))
    return -2 * weight * slope


@routine
def _round_push(
    model: int, east: float, north: float, h: float, spread: float, reach: float
) -> tuple[float, float]:
    """A Euclidean nuisance's mean over the corners, and its slope in the square distance."""
    mean = east * east + north * north + 2 * h * h + spread
    rise = 2 * h * (abs(east) + abs(north))
    if not _is_steep(model, mean, rise, reach):
        return _fade(model, mean, reach)
    value, slope = _fade(model, mean + rise, reach)
    return value - slope * rise, slope


@routine
def _grouping_loss(nodes: Array, k: int, model: int, near: float, blur: float) -> float:
    """An estimate. `blur` is zero for Euclidean sites, and else a mean distance to the centre."""
    square, reach = max(near, nodes[k, t.SPREAD]), nodes[k, t.MOST]
    value, slope = _fade(model, square, reach)
    length = math.sqrt(square)
    bends = square / reach**2 if model == GAUSSIAN else length / reach * (model == EXPONENTIAL)
    loss = -slope * ((2 + bends) * nodes[k, t.SPREAD] + 2 * length * blur)
    if nodes[k, t.LEAST] < reach:
        loss += value - _fade(model, square, nodes[k, t.LEAST])[0]
    return nodes[k, t.MASS] * loss


@routine
def add_nuisance(
    table: Array,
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
) -> float:
    """Add the nuisances, each with its RANGE as the reach. Returns an estimate of the curvature."""
    value = slope_x = slope_y = bend = 0.0
    k = 0
    while k < len(nodes):
        first, end, after = links[k, t.FIRST], links[k, t.END], links[k, t.SKIP]
        kind, spread = int(items[t.KIND, first]), nodes[k, t.SPREAD]
        is_round = gauges[kind, POWER] == 2
        near = gauges[kind, SLOWEST] ** 2 * nearest_square(nodes, k, x, y, h)
        if model == LINEAR and near >= nodes[k, t.MOST] ** 2:
            k = after
            continue
        blur = 0.0 if is_round else gauges[kind, FASTEST] * math.sqrt(spread)
        is_group = coarse > 0 and _grouping_loss(nodes, k, model, near, blur) < coarse
        if not is_group and after > k + 1:
            k += 1
            continue
        for i in range(first, first + 1 if is_group else end):
            if is_group:
                east, north = x - nodes[k, t.MID_X], y - nodes[k, t.MID_Y]
                weight, reach = nodes[k, t.MASS], nodes[k, t.LEAST]
            else:
                east, north = x - items[t.X, i], y - items[t.Y, i]
                weight, reach, spread, blur = items[t.WEIGHT, i], items[t.RANGE, i], 0.0, 0.0
            is_smooth = is_round
            if is_round and model == LINEAR and not is_group:
                is_smooth = abs(math.sqrt(east * east + north * north) - reach) > 2 * h
            if is_smooth:
                mean, slope = _round_push(model, east, north, h, spread, reach)
                value += weight * mean
                slope *= 2 * weight
                slope_x, slope_y, bend = (
                    slope_x + slope * east,
                    slope_y + slope * north,
                    bend - slope,
                )
            else:
                bend += _kinked_push(
                    table, gauges, facets, kind, model, east, north, h, weight, reach, blur
                )
        k = after
    _add(table, value, slope_x * h if h else 0.0, slope_y * h if h else 0.0)
    return bend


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
