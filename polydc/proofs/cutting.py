"""Cuts the plane into cells until each is closed, and writes down each step that it takes."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from ..checker import plane
from ..checker.cells import Cell, Cover
from ..checker.distances import Site
from ..checker.plane import AXES, Edge, Line, Point, dot, triple
from ..checker.reading import Invalid
from .notation import NoProof, Steps, power_of_two, rounded

_FEW = 4
"""A cell with at most so many edges or kinks is cut along them. So is one that has been halved so
many times without losing any."""
_DEEP, _DEEPEST = 20, 1000
Box = tuple[float, float, float, float]


class Incumbent(Protocol):
    point: Point | None
    value: Fraction
    target: Fraction
    length: float

    def offer(self, p: Point) -> bool: ...


class _Task(NamedTuple):
    cell: Cell
    borders: dict[int, list[Edge]]
    """The edges of each forbidden polygon that may enter the cell."""
    discs: list[int]
    touch: Point | None = None
    """Where the parent took its tangent."""
    depth: int = 0
    crowd: float = math.inf
    stalls: int = 0


class Cutter:
    """Proves that the objective is at least `best.target`, or that nothing is feasible."""

    def __init__(self, cover: Cover, best: Incumbent) -> None:
        self.steps, self.lowest = Steps(), best.value
        self._cover, self._location, self._best = cover, cover.location, best
        self._kinks = _kinks(cover.attract)
        self._discs = [tuple(map(float, disc)) for disc in self._location.discs]
        own = [
            [site.weight for site in sites if site.gauge == "l2"]
            for sites in (cover.attract, cover.repel)
        ]
        self._is_round = any(own[0] + own[1])
        self._is_level = self._is_round and sum(own[0]) == sum(own[1])

    @cached_property
    def _hints(self) -> list[Point]:
        """Points right beside the best one. If a whole segment is optimal, as it can be with a few
        sites, then one of them lies on it, and its tangent is level along it."""
        sites = [site for site in self._cover.attract if site.weight]
        if self._best.point is None or not self._is_round or len(sites) > _DEEP:
            return []
        x, y = (Fraction(c, self._best.point[2]) for c in self._best.point[:2])
        length = power_of_two(Fraction(self._best.length))
        ways = [(a * length, b * length) for a in (-1, 0, 1) for b in (-1, 0, 1)]
        ways += [(k * (site.x - x), k * (site.y - y)) for site in sites for k in (1, -1)]
        return [triple(x + a / 1024, y + b / 1024, 1) for a, b in ways]

    def run(self) -> Point | None:
        """A direction in which the objective falls without end, if it meets one."""
        location = self._location
        # A repeated corner makes an edge without a line. Its neighbours' lines run through it.
        borders = {
            k: [(p, q) for p, q in own if p != q] for k, own in enumerate(location.forbidden)
        }
        discs = list(range(len(location.discs)))
        tasks = [_Task(cell, borders, discs) for cell in reversed(self._cover.quadrants())]
        while tasks:
            task = tasks.pop()
            if task.depth > _DEEPEST:
                raise NoProof("the exact search could not close the gap")
            if not (extremes := self._cover.extremes(task.cell)):
                self.steps.add(outside=True)
                continue
            for p in extremes:
                if not p[2] and location.upper(p) < 0:
                    return p
            tasks += self._settle(task, extremes)
        return None

    def _settle(self, task: _Task, extremes: list[Point]) -> list[_Task]:
        """Close the cell, or give its two parts."""
        best, box, cell = self._best, _box(extremes), task.cell
        discs = [k for k in task.discs if _meets(_around(*self._discs[k]), box)]
        depths = {}
        for k in discs if all(p[2] for p in extremes) else ():
            if min(own := [self._location.depth(k, p) for p in extremes]) > 0:
                self.steps.add(disc=k)
                return []
            if max(own) > 0:
                depths[k] = own
        middle = self._middle(extremes, box)
        for touch in dict.fromkeys(filter(None, [task.touch, best.point, middle])):
            if self._closes(extremes, touch, depths):
                return []
        borders, sides = {}, cell.sides
        for k, border in task.borders.items():
            if entering := [edge for edge in border if plane.enters(edge, sides)]:
                borders[k] = entering
            elif plane.encloses(self._location.forbidden[k], plane.within(cell.corners)):
                self.steps.add(forbidden=k)
                return []
        lows = self._cover.lows(extremes, middle)
        finite = [(low, p) for low, p in zip(lows, extremes, strict=True) if p[2]]
        if not borders and not depths:
            worst = min(finite)[1]
            value = self._cover.lows([worst], worst)[0]
            if best.point is None or value < best.target:
                best.offer(worst)
        elif task.depth >= 3 * _DEEP or (not borders and (not best.point or task.depth >= _DEEP)):
            # A better point may lie beside a disc's border, which no cell ever clears. Nor need it
            # clear an edge that misses a flat region.
            any(best.offer(p) for _, p in finite)
        others = [p for p in extremes if not p[2]] + [min(finite)[1]] * (not borders and not depths)
        if self._is_round and task.depth >= _DEEP // 2 and middle[2]:
            others.append(_nudged(min(finite)[1], middle))
        others += self._hints if task.depth >= _DEEP else []
        if any(self._closes(extremes, touch, depths) for touch in others):
            return []
        line, crowd = self._line(task, extremes, box, borders, lows)
        self.steps.add(split=list(map(Fraction, line)))
        stalls = task.stalls + 1 if crowd >= task.crowd else 0
        parts = cell.clipped(plane.opposite(line)), cell.clipped(line)
        return [
            _Task(part, borders, discs, middle, task.depth + 1, crowd, stalls) for part in parts
        ]

    def _middle(self, extremes: list[Point], box: Box) -> Point:
        """A point of few digits amid the extremes, or else the direction amid them."""
        if directions := [_unit(p) for p in extremes if not p[2]]:
            if not self._is_level and len(directions) > 1:
                return triple(*(Fraction(sum(own)) for own in zip(*directions, strict=True)), 0)
            far = self._best.length + max(abs(c) for c in box if math.isfinite(c))
            means = (
                sum(p[k] / p[2] for p in extremes if p[2]) / (len(extremes) - len(directions))
                + far * sum(d[k] for d in directions)
                for k in (0, 1)
            )
            return triple(*map(Fraction, means), 1)
        if len(extremes) == 1:
            return extremes[0]
        xs, ys = ([Fraction(p[k], p[2]) for p in extremes] for k in (0, 1))
        step = power_of_two(max(max(xs) - min(xs), max(ys) - min(ys))) / 2**24
        return triple(*(round(sum(own) / len(own) / step) * step for own in (xs, ys)), 1)

    def _closes(self, extremes: list[Point], touch: Point, depths: dict[int, Any]) -> bool:
        """Whether a tangent, perhaps with a disc's help, bounds the cell. If so, it is noted."""
        best = self._best
        if best.point is None:
            return False
        for is_far in (False, True)[: 1 + self._is_level]:
            with suppress(Invalid):
                lows = self._cover.lows(extremes, touch, is_far)
                pairs = list(zip(lows, extremes, strict=True))
                if any(low < 0 for low, p in pairs if not p[2]):
                    continue
                least, worst = min((low, p) for low, p in pairs if p[2])
                step: dict[str, Any] = {"far": True} if is_far else {}
                for k, own in depths.items():
                    if least < best.target and (times := _multiplier(lows, own, best.target)):
                        least = min(
                            low + times * depth for low, depth in zip(lows, own, strict=True)
                        )
                        step |= {"disc": k, "times": times}
                if least >= best.target:
                    if least < best.value and not (self._is_round or step):
                        best.offer(worst)  # The exact corner leaves no gap at all.
                    self.lowest = min(self.lowest, least)
                    self.steps.add(tangent=[Fraction(c, touch[2] or 1) for c in touch], **step)
                    return True
        return False

    def _line(
        self,
        task: _Task,
        extremes: list[Point],
        box: Box,
        borders: dict[int, list[Edge]],
        lows: list[Fraction],
    ) -> tuple[Line, int]:
        """Where to cut, and how many edges and kinks run through the cell's part of the region."""
        near = [edge for border in borders.values() for edge in border if _meets(_box(edge), box)]
        spans = [
            (_between(offsets, normal, extremes), normal) for normal, offsets in self._kinks.items()
        ]
        kinks = sum(len(span) for span, _ in spans) * (self._best.point is not None)
        is_stuck, crowd = task.stalls >= _FEW, len(near) + kinks
        if not near:  # The whole part may lie in a polygon whose edges cross the cell elsewhere.
            p, q = plane.within(extremes), plane.within(task.cell.corners)
            inward = q[0] * p[2] - p[0] * q[2], q[1] * p[2] - p[1] * q[2], 0
            for k, border in borders.items():
                if plane.encloses(self._location.forbidden[k], p, inward):
                    return plane.through(*min(border, key=lambda e: _apart(_box(e), box))), crowd
        if near and (len(near) <= _FEW or is_stuck or len(extremes) == 1):
            return triple(*plane.through(*near[len(near) // 2])), crowd
        if kinks and (kinks <= _FEW or is_stuck):
            span, normal = max(spans, key=lambda pair: len(pair[0]))
            return triple(*normal, -self._kinks[normal][span[len(span) // 2]]), crowd
        directions = [p for p in extremes if not p[2]]
        falls = any(low < 0 for low, p in zip(lows, extremes, strict=True) if not p[2])
        if len(directions) > 1 and falls and not self._is_level and self._best.point:
            return self._between_directions(extremes, directions), crowd
        if directions:
            return self._outward(extremes, directions), crowd
        if len(extremes) == 1:
            for border in borders.values():
                return plane.through(*border[0]), crowd
            raise NoProof("the exact search could not close the gap")
        ranges = [sorted(Fraction(p[k], p[2]) for p in extremes) for k in (0, 1)]
        k = int(ranges[1][-1] - ranges[1][0] > ranges[0][-1] - ranges[0][0])
        step = power_of_two(ranges[k][-1] - ranges[k][0]) / 16
        return triple(*AXES[k][:2], -round((ranges[k][0] + ranges[k][-1]) / 2 / step) * step), crowd

    def _between_directions(self, extremes: list[Point], directions: list[Point]) -> Line:
        """A line that parts the two directions: a kink's if there is one, or else the middle."""
        start = next(p for p in extremes if p[2])
        for normal, offsets in self._kinks.items():
            if plane.divides(line := triple(*normal, -offsets[len(offsets) // 2]), directions):
                return line
        first, second = (triple(*map(Fraction, _unit(p)), 0) for p in directions[:2])
        sizes = max(map(abs, first)), max(map(abs, second))
        middle = triple(
            *(
                Fraction(a, sizes[0]) + Fraction(b, sizes[1])
                for a, b in zip(first, second, strict=True)
            )
        )
        if not plane.divides(line := triple(*plane.through(start, middle)), directions):
            raise NoProof("the exact search could not close the gap")
        return line

    def _outward(self, extremes: list[Point], directions: list[Point]) -> Line:
        """A cut across an axis, twice as far from the centre as any corner."""
        choices = []
        for a, b, _ in AXES:
            if (lean := max(a * x + b * y for x, y in map(_unit, directions))) > 1 / 2:
                centre = a * self._cover.centre[0] + b * self._cover.centre[1]
                reach = max(Fraction(a * x + b * y, w) for x, y, w in extremes if w) - centre
                distance = max(2 * reach, Fraction(self._best.length))
                step = power_of_two(distance) / 8
                choices.append(
                    (distance, -lean, triple(a, b, -round((centre + distance) / step) * step))
                )
        return min(choices)[2]


def _kinks(sites: list[Site]) -> dict[tuple[int, int], list[Fraction]]:
    """For each normal (a, b), the values of ax + by at which a polygonal distance may bend."""
    normals: dict[Any, list[tuple[int, int]]] = {"l1": [(1, 0), (0, 1)], "linf": [(1, 1), (1, -1)]}
    found: dict[tuple[int, int], set[Fraction]] = {}
    for x, y, weight, gauge in sites:
        if gauge not in normals and not isinstance(gauge, str):
            corners = plane.hull((row[0], row[1]) for row in gauge)
            steps = [triple(*plane.through(*edge)[1::-1], 0) for edge in plane.edges(corners)]
            normals[gauge] = [max((a, -b), (-a, b)) for a, b, _ in steps if a or b]
        for a, b in normals.get(gauge, ()) if weight else ():
            found.setdefault((a, b), set()).add(a * x + b * y)
    return {normal: sorted(sorted(offsets, key=float)) for normal, offsets in found.items()}


def _between(offsets: list[Fraction], normal: tuple[int, int], extremes: list[Point]) -> range:
    """Which of the kinks run between the extremes."""
    values: list[Any] = []
    for p in extremes:
        along = dot((*normal, 0), p)
        values += (
            [Fraction(along, p[2])]
            if p[2]
            else [-math.inf if along < 0 else math.inf] * bool(along)
        )
    return range(bisect_right(offsets, min(values)), bisect_left(offsets, max(values)))


def _multiplier(lows: list[Fraction], depths: list[Fraction], target: Fraction) -> Fraction | None:
    """A short number whose multiples of the depths lift all lows to the target."""
    pairs = list(zip(lows, depths, strict=True))
    if any(low < target and depth <= 0 for low, depth in pairs):
        return None
    least = max((target - low) / depth for low, depth in pairs if depth > 0)
    most = min(((target - low) / depth for low, depth in pairs if depth < 0), default=4 * least)
    times = rounded((least + min(most, 4 * least)) / 2, 12, up=True)
    return times if least <= times <= most else None


def _nudged(corner: Point, middle: Point) -> Point:
    """A point just inside the cell. If a valley of optima runs along a kink that bounds the cell,
    the tangent there has the cell's own pieces, and is all but level along the valley."""
    own, other = ([Fraction(p[k], p[2]) for k in (0, 1)] for p in (corner, middle))
    return triple(*(a + (b - a) / 2**24 for a, b in zip(own, other, strict=True)), 1)


def _unit(direction: Point) -> tuple[float, float]:
    size = max(map(abs, direction))
    return direction[0] / size, direction[1] / size


def _box(points: Any) -> Box:
    """Left, bottom, right and top, in floats that are rounded to the nearest."""
    xs, ys = (
        [
            p[k] / p[2] if p[2] else (math.inf if p[k] > 0 else -math.inf)
            for p in points
            if p[2] or p[k]
        ]
        for k in (0, 1)
    )
    return min(xs), min(ys), max(xs), max(ys)


def _around(x: float, y: float, radius: float) -> Box:
    reach = radius + 4 * math.ulp(abs(x) + abs(y) + radius)
    return x - reach, y - reach, x + reach, y + reach


def _apart(first: Box, second: Box) -> float:
    return max(max(first[k] - second[k + 2], second[k] - first[k + 2]) for k in (0, 1))


def _meets(first: Box, second: Box) -> bool:
    return all(first[k] <= second[k + 2] and second[k] <= first[k + 2] for k in (0, 1))
