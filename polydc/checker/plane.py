"""Exact geometry in the plane.

A point (X, Y, W) of integers stands for (X/W, Y/W) if W > 0, and for a direction if W = 0. A line
(a, b, c) has the half-plane aX + bY + cW >= 0. A convex set is the list of its corners and
directions, anticlockwise.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from .forms import denominator

Point = tuple[int, int, int]
Line = Point
Edge = tuple[Point, Point]
AXES: list[Point] = [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)]


def triple(*values: Fraction | int) -> Point:
    """The smallest integers that are a positive multiple of three numbers."""
    common = denominator(map(Fraction, values))
    return _reduced(*(int(value * common) for value in values))


def _reduced(a: int, b: int, c: int) -> Point:
    common = math.gcd(a, b, c) or 1
    return a // common, b // common, c // common


def dot(line: Sequence[Any], point: Point) -> Any:
    return line[0] * point[0] + line[1] * point[1] + line[2] * point[2]


def through(p: Point, q: Point) -> Line:
    """The line from p to q. Its half-plane lies on the left."""
    return p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]


def opposite(line: Line) -> Line:
    return -line[0], -line[1], -line[2]


def edges(ring: Sequence[Point]) -> list[Edge]:
    return list(zip(ring, [*ring[1:], *ring[:1]], strict=True))


def within(corners: Sequence[Point]) -> Point:
    """A point that is in the interior of a convex set, if the set has one."""
    return _reduced(*map(sum, zip(*corners, strict=True)))


def clipped(corners: Sequence[Point], line: Line) -> list[Point]:
    """The part of a convex set in a closed half-plane. Directions alone make an empty set."""
    sides = [dot(line, p) for p in corners]
    if min(sides, default=0) >= 0:
        return list(corners)
    kept = []
    for k, (p, q) in enumerate(edges(corners)):
        s, t = sides[k], sides[(k + 1) % len(sides)]
        if s >= 0:
            kept.append(p)
        if s < 0 < t or t < 0 < s:
            kept.append(_reduced(*(abs(t) * a + abs(s) * b for a, b in zip(p, q, strict=True))))
    return list(dict.fromkeys(kept)) if any(p[2] for p in kept) else []


def divides(line: Line, corners: Sequence[Point]) -> bool:
    sides = [dot(line, p) for p in corners]
    return min(sides) < 0 < max(sides)


def enters(edge: Edge, sides: Sequence[Line]) -> bool:
    """Whether an edge meets the interior of the convex set that has these sides."""
    part = list(edge)
    for side in sides:
        if not (part := clipped(part, side)):
            return False
    return all(dot(side, within(part)) > 0 for side in sides)


def encloses(border: Iterable[Edge], point: Point, direction: Point = AXES[0]) -> bool:
    """The even-odd rule, for a point that is moved off every edge by infinitely small steps.

    The first step goes along the direction, a far smaller one east, and a smaller one yet north.
    """
    inside, (_, y, w) = False, point
    rises = direction[1] >= 0
    for p, q in border:
        first, second = p[1] * w - y * p[2], q[1] * w - y * q[2]
        is_above = second > 0 or (second == 0 and not rises)
        if is_above != (first > 0 or (first == 0 and not rises)):
            line = through(p, q)
            inside ^= is_above == ((dot(line, point) or dot(line, direction) or line[0]) > 0)
    return inside


def lies_on(edge: Edge, point: Point) -> bool:
    p, q = edge
    return dot(through(p, q), point) == 0 and all(
        (p[k] * point[2] - point[k] * p[2]) * (q[k] * point[2] - point[k] * q[2]) <= 0
        for k in (0, 1)
    )


def hull(points: Iterable[tuple[Fraction, Fraction]]) -> list[Point]:
    """The corners of the convex hull, by Andrew's method."""
    ordered = [triple(x, y, 1) for x, y in sorted(set(points))]
    corners: list[Point] = []
    for half in ordered, ordered[::-1]:
        chain: list[Point] = []
        for p in half:
            while len(chain) > 1 and dot(through(chain[-2], chain[-1]), p) <= 0:
                chain.pop()
            chain.append(p)
        corners += chain[:-1]
    return corners or ordered
