"""Straight and round borders within a square: what they add to its bound, and its trial point.

A rule is a row (kind, a, b, c). A `WALL` closes the points with ax + by > c, for a unit vector
(a, b). A `DISC` closes those within c of (a, b), and a `FENCE` those farther than c from it.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._jit import routine
from ..obstacles import ROUNDING
from . import tree as t
from .terms import east_of, north_of
from .tree import nearest_square

WALL, DISC, FENCE = 0.0, 1.0, -1.0
MOST_RULES = 8
"""Of the rules that cross a square, only the deepest so many are used."""
BLOCKED = -1


@routine
def _depth(rule: Array, x: float, y: float) -> tuple[float, float, float]:
    """How far a point lies in the closed part, and the direction in which that grows."""
    if rule[0] == WALL:
        return rule[1] * x + rule[2] * y - rule[3], rule[1], rule[2]
    east, north = x - rule[1], y - rule[2]
    length = math.sqrt(east * east + north * north)
    if length == 0:
        return rule[0] * rule[3], 1.0, 0.0
    return rule[0] * (rule[3] - length), -rule[0] * east / length, -rule[0] * north / length


@routine
def _keep(kept: Array, count: int, x: float, y: float, h: float, size: float) -> int:
    """Weigh the rule in the last row of `kept`. Returns the new count of crossing rules.

    A kept row goes on with its slack, its depth at the centre, and the corner values of a concave
    function that is positive at closed points only.
    """
    rule = kept[MOST_RULES]
    depth, east, north = _depth(rule, x, y)
    if depth < -2 * h:
        return count
    rule[4], rule[5], closed = ROUNDING * max(size, abs(x) + abs(y), abs(rule[3])), depth, 0
    for corner in range(4):
        step_x, step_y = east_of(corner) * h, north_of(corner) * h
        if rule[0] == DISC:
            rule[6 + corner] = _depth(rule, x + step_x, y + step_y)[0] - rule[4]
        else:
            rule[6 + corner] = depth + east * step_x + north * step_y - rule[4]
        closed += rule[6 + corner] > 0
    if closed == 4:
        return BLOCKED
    slot = count
    if count >= MOST_RULES:
        slot = MOST_RULES
        for k in range(MOST_RULES):
            slot = k if kept[k, 5] < kept[slot, 5] else slot
    for column in range(10):
        kept[slot, column] = rule[column]
    return count + 1


@routine
def gather_rules(
    kept: Array, count: int, rules: Array, x: float, y: float, h: float, size: float
) -> int:
    for k in range(len(rules)):
        if count == BLOCKED or rules[k, 3] == np.inf:
            continue
        for column in range(4):
            kept[MOST_RULES, column] = rules[k, column]
        count = _keep(kept, count, x, y, h, size)
    return count


@routine
def gather_discs(
    kept: Array,
    count: int,
    items: Array,
    nodes: Array,
    links: Array,
    x: float,
    y: float,
    h: float,
    size: float,
) -> int:
    rule, k = kept[MOST_RULES], 0
    while k < len(nodes) and count != BLOCKED:
        if nearest_square(nodes, k, x, y, h) > nodes[k, t.MOST] ** 2:
            k = links[k, t.SKIP]
            continue
        first = links[k, t.FIRST]
        for i in range(first, links[k, t.END] if links[k, t.SKIP] == k + 1 else first):
            east, north, radius = x - items[t.X, i], y - items[t.Y, i], items[t.RANGE, i]
            if count != BLOCKED and east * east + north * north <= (radius + 2 * h) ** 2:
                rule[0], rule[1], rule[2], rule[3] = DISC, items[t.X, i], items[t.Y, i], radius
                count = _keep(kept, count, x, y, h, size)
        k += 1
    return count


@routine
def _least(values: Array, limits: Array) -> float:
    """A bound for one concave function where another is not positive, from their corner values."""
    least = np.inf
    for a in range(4):
        if limits[a] > 0:
            continue
        least = min(least, values[a])
        for b in range(4):
            if limits[b] > 0 and values[b] < values[a]:
                share = limits[a] / (limits[a] - limits[b])
                least = min(least, values[a] + share * (values[b] - values[a]))
    return least


@routine
def _differ(table: Array, a: int, b: int) -> bool:
    for corner in range(4):  # noqa: SIM110
        if table[a, corner] != table[b, corner]:
            return True
    return False


@routine
def least_in_square(table: Array, kept: Array, count: int, spare: Array) -> float:
    """The best bound from one row under one rule, or from a mixture of two rows."""
    bound = -np.inf
    for a in range(4):
        if a and not _differ(table, a, 0):
            continue
        bound = max(bound, min(table[a, 0], table[a, 1], table[a, 2], table[a, 3]))
        for k in range(min(count, MOST_RULES)):
            bound = max(bound, _least(table[a], kept[k, 6:]))
        for b in range(a):
            for corner in range(4):
                spare[corner] = table[b, corner] - table[a, corner]
                spare[4 + corner] = -spare[corner]
            bound = max(bound, min(_least(table[a], spare), _least(table[b], spare[4:])))
    return bound


@routine
def _try(
    best: Array,
    table: Array,
    kept: Array,
    count: int,
    x: float,
    y: float,
    h: float,
    u: float,
    v: float,
) -> None:
    """Put the estimate and the point (u, v) into `best`, if it is better and keeps the rules."""
    slack = kept[0, 4] if count else 0.0
    if not max(abs(u - x), abs(v - y)) <= h + slack:
        return
    for k in range(count):
        if _depth(kept[k], u, v)[0] > kept[k, 4]:
            return
    east, north = min(max((u - x) / h + 1, 0.0), 2.0) / 2, min(max((v - y) / h + 1, 0.0), 2.0) / 2
    estimate = -np.inf
    for row in range(4):
        low = table[row, 0] + east * (table[row, 1] - table[row, 0])
        high = table[row, 2] + east * (table[row, 3] - table[row, 2])
        estimate = max(estimate, low + north * (high - low))
    if estimate < best[0]:
        best[0], best[1], best[2] = estimate, u, v


@routine
def _crossing(first: Array, second: Array, x: float, y: float) -> tuple[float, float]:
    """A point on both borders, by Newton's method. It may fail, so the point must be checked."""
    for _ in range(1 if first[0] == WALL and second[0] == WALL else 6):
        one, a, b = _depth(first, x, y)
        two, c, d = _depth(second, x, y)
        turn = a * d - b * c
        if turn == 0:
            break
        x, y = x - (one * d - two * b) / turn, y - (two * a - one * c) / turn
    return x, y


@routine
def find_trial(
    best: Array, table: Array, kept: Array, count: int, x: float, y: float, h: float
) -> None:
    """The best of the centre, the points where rows or rules cross, and those nearest on a rule."""
    count = min(count, MOST_RULES)
    best[0], best[1], best[2] = np.inf, x, y
    _try(best, table, kept, count, x, y, h, x, y)
    for a in range(4):
        for b in range(a):
            lead, lag = table[a, a] - table[b, a], table[b, b] - table[a, b]
            if lead + lag > 0:
                share = min(max(lead / (lead + lag), 0.0), 1.0)
                u = x + h * (east_of(a) + share * (east_of(b) - east_of(a)))
                v = y + h * (north_of(a) + share * (north_of(b) - north_of(a)))
                _try(best, table, kept, count, x, y, h, u, v)
    for a in range(count):
        depth, east, north = _depth(kept[a], x, y)
        _try(best, table, kept, count, x, y, h, x - depth * east, y - depth * north)
        for b in range(a):
            u, v = _crossing(kept[a], kept[b], x, y)
            _try(best, table, kept, count, x, y, h, u, v)
