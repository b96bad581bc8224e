"""One Taylor polynomial of second degree for the Euclidean sites that are not near a square.

Its remainder is of third order, and the curvatures of the sites all around the square cancel in it.
Separate tangents would lose them all. A node of the tree joins by its moments alone.
"""

from __future__ import annotations

import math

from ..._arrays import Array
from ..._jit import routine
from . import tree as t
from .terms import (
    EXPONENTIAL,
    GAUSSIAN,
    INVERSE,
    INVERSE_SQUARE,
    LINEAR,
    add_plane,
    fade,
    round_pulls,
)

# Entries of `sums`: the polynomial's value, gradient and Hessian; its remainder; an estimate of
# what the square's own size costs the bound, over the square of that size; and a count of groups.
VALUE, EAST, NORTH, EAST_EAST, EAST_NORTH, NORTH_NORTH, REMAINDER, BEND, GROUPS = range(9)
_DIAGONAL = math.sqrt(2.0)
_VISIT = 32
"""Opening a node costs about as much as adding so many sites one by one."""


@routine
def _is_smooth(model: int, length: float, margin: float, reach: float) -> bool:
    """Whether `_expand` may be used within this margin of a distance, and beats the tangent."""
    if model == LINEAR:
        return 3 * margin < length < reach - margin
    if model == GAUSSIAN:
        return 3 * margin * (reach + length) < reach * reach
    return 3 * margin < (min(length, reach) if model == EXPONENTIAL else length)


@routine
def _expand(
    model: int, square: float, length: float, margin: float, reach: float
) -> tuple[float, float, float, float]:
    """A Euclidean nuisance, its first two derivatives in the square distance, and a bound on a
    sixth of its third derivative in any direction, within the margin."""
    value, slope = fade(model, square, reach)
    inverse = 1 / (length - margin)
    cone = 1.155 * inverse * inverse  # The factor is 2 / sqrt(3), rounded up.
    rate, third = 0.5 / square, cone
    if model == EXPONENTIAL:
        rate += 0.5 / (reach * length)
        third = value / (reach - margin) * ((1 / reach + 1.155 * inverse) / reach + cone)
    elif model == GAUSSIAN:
        rate, far = 1 / (reach * reach), (length + margin) / reach
        third = value / reach * rate * far * (12 + 8 * far * far) / (1 - 2 * length * margin * rate)
    elif model == INVERSE:
        rate, third = 3 * rate, 6 * (reach * inverse * inverse) ** 2
    elif model == INVERSE_SQUARE:
        rate, third = 4 * rate, 24 * (reach * inverse) ** 3 * inverse * inverse
    return value, slope, -slope * rate, third / 6


@routine
def _add(sums: Array, value: float, slope: float, bend: float, east: float, north: float) -> None:
    sums[VALUE] += value
    sums[EAST] += 2 * slope * east
    sums[NORTH] += 2 * slope * north
    sums[EAST_EAST] += 2 * slope + 4 * bend * east * east
    sums[EAST_NORTH] += 4 * bend * east * north
    sums[NORTH_NORTH] += 2 * slope + 4 * bend * north * north


@routine
def _charge(sums: Array, third: float, h: float, margin: float, spread: float) -> None:
    sums[REMAINDER] += third * margin * (2 * h * h + spread)
    sums[BEND] += third * _DIAGONAL * h


@routine
def join_site(
    sums: Array, model: int, east: float, north: float, h: float, weight: float, reach: float
) -> bool:
    """Add a site's nuisance, and say so, unless it is too near."""
    square, margin = east * east + north * north, _DIAGONAL * h
    length = math.sqrt(square)
    if not _is_smooth(model, length, margin, reach):
        return False
    value, slope, bend, third = _expand(model, square, length, margin, reach)
    _add(sums, weight * value, weight * slope, weight * bend, east, north)
    _charge(sums, weight * third, h, margin, 0.0)
    return True


@routine
def join_node(
    table: Array,
    sums: Array,
    items: Array,
    nodes: Array,
    links: Array,
    k: int,
    model: int,
    sign: float,
    x: float,
    y: float,
    h: float,
    coarse: float,
) -> bool:
    """Add a node's nuisance, and say so, unless it had better be opened. Its reaches must agree.

    With the sign -1, the nuisance `DISTANCE` stands for attraction.
    """
    node = nodes[k]
    east, north, reach = x - node[t.MID_X], y - node[t.MID_Y], node[t.LEAST]
    square, margin = east * east + north * north, _DIAGONAL * h + t.radius_of(nodes, k)
    length = math.sqrt(square)
    if not _is_smooth(model, length, margin, reach):
        return False
    value, slope, bend, third = _expand(model, square, length, margin, reach)
    weight, third, spread = sign * node[t.MASS], third * node[t.MASS], node[t.XX] + node[t.YY]
    loss = third * (margin * (2 * h * h + spread) - 2 * _DIAGONAL * h**3)
    if loss < coarse:
        along = east * (east * node[t.XX] + 2 * north * node[t.XY]) + north * north * node[t.YY]
        value += slope * spread + 2 * bend * along
        _add(sums, weight * value, weight * slope, weight * bend, east, north)
        _charge(sums, third, h, margin, spread)
        sums[GROUPS] += 1
        return True
    first, end = links[k, t.FIRST], links[k, t.END]
    visits = (end - first) / _VISIT  # Each halving divides the loss by about 2^2.5.
    if links[k, t.SKIP] > k + 1 and coarse * visits * visits * math.sqrt(visits) > loss:
        return False
    if sign < 0:  # A distance's tangent is cheaper, and drops no curvature of the wrong sign.
        sums[BEND] += round_pulls(table, items, first, end, x, y, h)
        return True
    _join_sites(sums, items, first, end, model, x, y, length, value, reach)
    _charge(sums, third, h, _DIAGONAL * h, 0.0)
    return True


@routine
def _decay(z: float) -> float:
    """exp(-z), to rounding where `_is_smooth` lets z range, and without a call or a loop."""
    y = -z / 8
    tail = 1 / 120 + y * (1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y * (1 / 362880))))
    value = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * tail))))
    value *= value
    value *= value
    return value * value


@routine
def _join_sites(
    sums: Array,
    items: Array,
    first: int,
    end: int,
    model: int,
    x: float,
    y: float,
    length: float,
    value: float,
    reach: float,
) -> None:
    """In a loop that vectorises: one formula serves all models, and an exponential is a series
    around its `value` at the node's centre, which lies `length` away."""
    xs, ys, weights = items[t.X, first:end], items[t.Y, first:end], items[t.WEIGHT, first:end]
    by_square = 1 / reach**2 if model == GAUSSIAN else 0.0
    by_length = 1 / reach if model == EXPONENTIAL else 0.0
    fading = value if by_square + by_length else 0.0
    falling, height = 1.0 * (model <= LINEAR), reach if model == LINEAR else 0.0
    once = reach * reach if model == INVERSE else 0.0
    twice = reach if model == INVERSE_SQUARE else 0.0
    scale = reach * reach if model == INVERSE_SQUARE else 0.0
    total = to_east = to_north = trace = a = b = c = 0.0
    for i in range(len(xs)):
        east, north = x - xs[i], y - ys[i]
        square = east * east + north * north
        inverse = 1 / math.sqrt(square)
        way, half = square * inverse, inverse * inverse / 2
        faded = fading * _decay(by_square * (square - length * length) + by_length * (way - length))
        fallen = falling * way
        one, two = once * inverse, twice * (scale * 2 * half)
        rate = by_square + by_length * inverse / 2
        slope = -faded * rate - half * (fallen + one + 2 * two)
        bend = faded * (rate * rate + (rate - by_square) * half)
        bend += half * half * (fallen + 3 * one + 8 * two)
        weight = weights[i]
        total += weight * (faded + height - fallen + one + two)
        slope, bend = weight * slope, weight * bend
        to_east, to_north, trace = to_east + slope * east, to_north + slope * north, trace + slope
        a, b, c = a + bend * east * east, b + bend * east * north, c + bend * north * north
    sums[VALUE] += total
    sums[EAST] += 2 * to_east
    sums[NORTH] += 2 * to_north
    sums[EAST_EAST] += 2 * trace + 4 * a
    sums[EAST_NORTH] += 4 * b
    sums[NORTH_NORTH] += 2 * trace + 4 * c


@routine
def add_sums(table: Array, sums: Array, h: float) -> float:
    """Add a concave function below the polynomial. Returns about what the size has cost."""
    middle = (sums[EAST_EAST] + sums[NORTH_NORTH]) / 2
    half = math.hypot(sums[EAST_EAST] - middle, sums[EAST_NORTH])
    value = sums[VALUE] - sums[REMAINDER] + min(middle - half, 0.0) * h * h
    add_plane(table, value, sums[EAST] * h if h else 0.0, sums[NORTH] * h if h else 0.0)
    return (sums[BEND] + abs(middle) + half) * h * h
