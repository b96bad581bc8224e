"""The evidence for a location problem: an exactly feasible site, and a ray or the cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from typing import Any

from .. import _budget
from ..checker import plane
from ..checker.cells import Cover
from ..checker.location import Location
from ..checker.plane import AXES, Line, Point, dot, triple
from ..checker.reading import Invalid
from ..numerics import EPS
from ..result import Result, Status
from .cutting import Cutter
from .notation import Finding, NoProof, allowed_gap, written

_COMPASS = [(math.cos(k * math.pi / 8), math.sin(k * math.pi / 8)) for k in range(16)]
_NUDGES = 9
"""The result's point is moved by up to 8 to this power times its rounding."""
_CLOSE = 1 << 64
"""A direction this many times longer than its sidestep runs right beside an edge."""


class _Undercut(Exception):
    """A feasible point is clearly better than the result."""


class BestSite:
    """The best site so far. Cells with a bound of `target` or more need no further look."""

    def __init__(self, location: Location, tol: float, floor: float) -> None:
        self.location, self._tol, self._floor = location, tol, floor
        self.point: Point | None = None
        self.side = AXES[0]
        self.value = self.target = Fraction(0)
        sites = location.attract + location.repel
        xs, ys = [float(site.x) for site in sites], [float(site.y) for site in sites]
        self.centre = [Fraction((min(own) + max(own)) / 2) for own in (xs, ys)]
        radius = max((float(disc[2]) for disc in location.discs), default=0.0)
        self.length = max(max(xs) - min(xs), max(ys) - min(ys), radius) or 1.0
        self.size = self.length * sum(float(site.weight) for site in sites)

    def offer(self, p: Point) -> bool:
        """Keep the point if it is feasible and better."""
        location = self.location
        if not all(dot(wall, p) >= 0 for wall in location.walls):
            return False
        if self.point is not None and location.upper(p) >= self.value:
            return False
        for side in self._sides(p):
            with suppress(Invalid):
                location.check_point(p, side)
                self.point, self.side, self.value = p, side, location.upper(p)
                if self.value < self._floor:
                    raise _Undercut
                self.target = self.value - allowed_gap(self._tol, self.value, self.size)
                return True
        return False

    def _sides(self, p: Point) -> Iterator[Point]:
        yield AXES[0]
        for edge in (edge for border in self.location.forbidden for edge in border):
            if plane.lies_on(edge, p):
                a, b, _ = triple(*plane.through(*edge)[:2], 0)
                for along, across in (1, 1), (1, -1), (-1, 1), (-1, -1):
                    yield _CLOSE * along * b + across * a, -_CLOSE * along * a + across * b, 0

    def start(self, x: float, y: float) -> None:
        """Find a feasible point at the result's, which rounding may have put just outside."""
        if self.offer(triple(Fraction(x), Fraction(y), 1)):
            return
        step = EPS * max(abs(x), abs(y), self.length)
        lines = self._lines_near(x, y, step * 8**_NUDGES)
        crossings = [plane.through(*pair) for pair in combinations(lines, 2)]
        for k in range(_NUDGES + 1):
            _budget.current().check_time()
            reach = step * 8**k
            moved = [
                triple(Fraction(x + reach * a), Fraction(y + reach * b), 1) for a, b in _COMPASS
            ]
            for p in [*crossings, *moved, *(_foot(line, p) for line in lines for p in moved[::2])]:
                p = triple(*(p if p[2] > 0 else plane.opposite(p)))
                if p[2] and math.hypot(p[0] / p[2] - x, p[1] / p[2] - y) <= 2 * reach:
                    self.offer(p)
            if self.point is not None:
                return
        raise NoProof("no exactly feasible point lies next to the site")

    def _lines_near(self, x: float, y: float, reach: float) -> list[Line]:
        location, p = self.location, triple(Fraction(x), Fraction(y), 1)
        borders = [*location.forbidden, *(location.parts or [])]
        lines = location.walls + [plane.through(*edge) for border in borders for edge in border]
        limit = Fraction(reach) * p[2]
        near = [own for own in lines if abs(dot(own, p)) < limit * max(map(abs, own[:2]))]
        return list(dict.fromkeys(triple(*line) for line in near))[:16]

    def follow(self, direction: Point) -> Finding | None:
        """The evidence that the objective falls without end in this direction, if it does."""
        with suppress(Invalid):
            self.location.check_ray(direction)
            size = max(map(abs, direction))
            ray = [Fraction(c, size) for c in direction[:2]]
            return Finding("unbounded", self.evidence(), self.x, ray=ray)
        return None

    @property
    def x(self) -> list[Fraction] | None:
        return self.point and [Fraction(c, self.point[2]) for c in self.point[:2]]

    def evidence(self) -> dict[str, Any]:
        return {} if self.point is None else {"side": list(map(Fraction, self.side[:2]))}


def investigate(
    problem: dict[str, Any], result: Result, tol: float, seams: Callable[[], list[Any]]
) -> Finding:
    """`seams` gives polygons that close hair-wide gaps, as the solver does. They join the problem
    only if a site in such a gap beats the result."""
    floor = -math.inf if result.status is Status.UNBOUNDED else result.bound
    if math.isfinite(floor):
        floor -= tol * abs(floor)
    try:
        return _investigate(problem, result, tol, floor)
    except _Undercut:
        patched = {"seams": written(seams())}
    finding = _investigate(problem | patched, result, tol, -math.inf)
    return finding._replace(evidence=finding.evidence | {"problem": patched})


def _investigate(problem: dict[str, Any], result: Result, tol: float, floor: float) -> Finding:
    location = Location(problem)
    best = BestSite(location, tol, floor if len(location.forbidden) > 1 else -math.inf)
    if result.x is not None:
        best.start(*result.x.tolist())
    if result.ray is not None:
        ray = [Fraction(c) for c in result.ray.tolist()]
        guesses = [triple(*(c.limit_denominator(10**6) for c in ray), 0), triple(*ray, 0)]
        guesses += [(k * b, -k * a, 0) for a, b, _ in location.walls for k in (1, -1)]
        for finding in filter(None, map(best.follow, guesses)):
            return finding
    # Two guesses may settle the whole plane at once, where cells would meet a curve of optima.
    netted = _pairs(location, by_place=True)
    whole, rings = _pairs(location, by_place=False), _rings(location)
    for pairs, own in (whole, []), (netted, rings), (netted, []):
        evidence = {"centre": best.centre, "pairs": written(pairs), "rings": own}
        cover = Cover(location, best.centre, evidence)
        is_constant = not any(site.weight for site in cover.attract + cover.repel)
        # The solver may have used all of `tol` against the same bound, and not only half.
        if is_constant and best.point and cover.base >= 2 * best.target - best.value:
            best.target = min(best.target, cover.base)
            break
    cutter = Cutter(cover, best)
    if (falling := cutter.run()) is not None:
        return best.follow(falling) or Finding("unbounded", {})
    evidence = best.evidence() | evidence | {"steps": cutter.steps}
    if best.point is None:
        return Finding("infeasible", evidence)
    return Finding(
        "optimal", evidence, best.x, best.value, min(cutter.lowest, best.value), size=best.size
    )


def _pairs(location: Location, by_place: bool) -> list[tuple[int, int, Fraction]]:
    """Weight that attracting sites share with repelling ones of their gauge: those at the same
    place, or else all of it, if the totals are equal and so nothing is left to search."""
    groups: dict[Any, tuple[list[Any], list[Any]]] = {}
    for role, sites in enumerate([location.attract, location.repel]):
        for k, (x, y, weight, gauge) in enumerate(sites):
            if weight:
                key = (gauge, float(x), float(y)) if by_place else gauge
                groups.setdefault(key, ([], []))[role].append([x, y, k, weight])
    totals = (sum(site[3] for site in a) == sum(site[3] for site in b) for a, b in groups.values())
    pairs = []
    for attract, repel in groups.values() if by_place or all(totals) else ():
        attract, repel = sorted(attract), sorted(repel)
        while attract and repel:
            weight = min(attract[-1][3], repel[-1][3])
            pairs.append((attract[-1][2], repel[-1][2], weight))
            for own in attract, repel:
                own[-1][3] -= weight
                del own[len(own) - (not own[-1][3]) :]
    return pairs


def _rings(location: Location) -> list[list[int]]:
    """The Euclidean attracting sites that a disc lies around, each with the widest one."""
    discs = sorted(enumerate(location.discs), key=lambda pair: pair[1][2])
    around = {(x, y): k for k, (x, y, _) in discs}
    sites = enumerate(location.attract if around else [])
    return [
        [k, around[x, y]] for k, (x, y, _, gauge) in sites if gauge == "l2" and (x, y) in around
    ]


def _foot(line: Line, p: Point) -> Point:
    """The point of a line that is nearest to p."""
    return plane.through(line, plane.through(p, (line[0], line[1], 0)))
