"""Concave functions below the objective on a square, given by their values at its corners.

A concave function is least at a corner. Each distance to an attracting site lies above its
tangents, and stays concave when it is capped. Each nuisance is a convex, falling function of the
distance and of its square, so its tangent in either is concave in x. Both err by the square of the
size. One tangent is a poor bound across a kink, so `table` has a row for each corner, in which
the kinked terms take their tangent there. The caller mixes the rows.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._jit import routine
from ...numerics import TINY
from . import tree as t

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
def add_plane(table: Array, value: float, east: float, north: float) -> None:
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
def twin(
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
        elif cap <= reach + h / 4:  # A tangent would lose more at the cap than it can gain.
            for corner in range(4):
                table[row, corner] += weight * min(cap, reach)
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
def fade(model: int, square: float, reach: float) -> tuple[float, float]:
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
def kinked_push(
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
    value, slope = fade(model, at * at, reach)
    for corner in range(4):
        length = lengths[corner]
        rise = (length - at) * (length + at if model == GAUSSIAN else 2 * at)
        for row in range(4):
            table[row, corner] += weight * (value + (slope * rise if rise else 0.0))
    return -2 * weight * slope


@routine
def round_push(
    model: int, east: float, north: float, h: float, spread: float, reach: float
) -> tuple[float, float]:
    """A Euclidean nuisance's mean over the corners, and its slope in the square distance."""
    mean = east * east + north * north + 2 * h * h + spread
    rise = 2 * h * (abs(east) + abs(north))
    if not _is_steep(model, mean, rise, reach):
        return fade(model, mean, reach)
    value, slope = fade(model, mean + rise, reach)
    return value - slope * rise, slope
