"""The lower bound of a location problem: the plane is cut into cells, and each cell is closed.

A feasible point is a limit of points outside all forbidden polygons. So it lies in a closed cell
whose interior is not forbidden, and that cell must answer for it.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from . import plane
from .distances import Distances, Site
from .forms import added
from .location import Location
from .plane import AXES, Line, Point, dot, triple
from .reading import index, items, mapping, not_negative, numbers, require, table


class Cell(NamedTuple):
    """A convex set. `pieces` holds its part within the walls, or else its parts of the edges of
    the region's polygons."""

    corners: list[Point]
    pieces: list[list[Point]]

    def clipped(self, line: Line) -> Cell:
        pieces = [plane.clipped(piece, line) for piece in self.pieces]
        return Cell(plane.clipped(self.corners, line), [piece for piece in pieces if piece])

    @property
    def sides(self) -> list[Line]:
        return [plane.through(*edge) for edge in plane.edges(self.corners)]


class Cover:
    """The cells around a centre, and a function below the objective that is `base` + g - h."""

    def __init__(
        self, location: Location, centre: list[Fraction], evidence: dict[str, Any]
    ) -> None:
        pairs, rings = evidence["pairs"], evidence["rings"]
        self.location, self.centre, self.base = location, centre, Fraction(0)
        self._inside: dict[Point, bool] = {}
        self.attract, self.repel = attract, repel = list(location.attract), list(location.repel)
        for k, pair in enumerate(items(pairs, "evidence.pairs")):
            i, j, weight = items(pair, place := f"evidence.pairs[{k}]", 3)
            a, b = attract[index(i, place, len(attract))], repel[index(j, place, len(repel))]
            weight = not_negative(weight, place)
            require(a.gauge == b.gauge, f"{place} joins sites of different gauges")
            require(weight <= min(a.weight, b.weight), f"{place} takes more weight than is left")
            # By the triangle inequality, gauge(x - a) - gauge(x - b) >= -gauge(a - b).
            p = triple(a.x, a.y, 1)
            self.base = added([self.base, -Distances([b._replace(weight=weight)]).upper(p) / p[2]])
            attract[i], repel[j] = (s._replace(weight=s.weight - weight) for s in (a, b))
        for k, disc in enumerate(items(rings, "evidence.rings")):
            i, j = items(disc, place := f"evidence.rings[{k}]", 2)
            a = attract[index(i, place, len(attract))]
            *middle, radius = location.discs[index(j, place, len(location.discs))]
            require(a.gauge == "l2" and middle == [a.x, a.y], f"{place} is not around its site")
            self.base, attract[i] = (
                added([self.base, a.weight * radius]),
                a._replace(weight=Fraction(0)),
            )
        self.g, self.h = location.g, location.h
        if pairs or rings:
            self.g, self.h = Distances(attract), Distances(repel)

    def quadrants(self) -> list[Cell]:
        cells, location = [], self.location
        for first, second in plane.edges(AXES):
            cell = Cell([triple(*self.centre, 1), first, second], [])
            pieces, walls = [cell.corners], location.walls
            if location.parts is not None:
                pieces = [list(edge) for border in location.parts for edge in border]
                walls = cell.sides
            for wall in walls:
                pieces = [part for piece in pieces if (part := plane.clipped(piece, wall))]
            cells.append(Cell(cell.corners, pieces))
        return cells

    def extremes(self, cell: Cell) -> list[Point]:
        """Points and directions whose convex hull holds the cell's part of the region."""
        found = [p for piece in cell.pieces for p in piece]
        for p in cell.corners if self.location.parts is not None else ():
            if p not in self._inside:
                self._inside[p] = p[2] > 0 and self.location.in_parts(p)
            found += [p] * self._inside[p]
        return list(dict.fromkeys(found))

    def lows(self, extremes: list[Point], touch: Point, is_far: bool = False) -> list[Fraction]:
        """At each extreme, the value or the rate of a concave function below the objective."""
        g, h, base = self.g, self.h, self.base
        if is_far:
            g, h, least, spread = self._far
            reach = max(self._reach(extremes, axis) for axis in AXES)
            require(reach > 0, "a cell that is called far is not")
            base += least - spread / (2 * reach)
        tangent = g.tangent(touch)
        return [(dot(tangent, p) - h.upper(p) + base * p[2]) / (p[2] or 1) for p in extremes]

    def _reach(self, extremes: list[Point], axis: Point) -> Fraction:
        """How far beyond the centre all of a set lies along an axis."""
        line = axis[0], axis[1], -axis[0] * self.centre[0] - axis[1] * self.centre[1]
        if any(dot(line, p) < 0 for p in extremes):
            return Fraction(0)
        return min(Fraction(dot(line, p), p[2]) for p in extremes if p[2])

    @cached_property
    def _far(self) -> tuple[Distances, Distances, Fraction, Fraction]:
        """The polygonal distances, and the terms of a bound on the Euclidean ones.

        Measure from the centre, and let x = ru with |u| = 1. Then |x - a| >= r - u'a, and
        |x - b| <= r - u'b + |b|^2 / 2r.
        """
        x, y = self.centre
        near = [(s.weight, s.x - x, s.y - y) for s in self.attract if s.gauge == "l2"]
        away = [(-s.weight, s.x - x, s.y - y) for s in self.repel if s.gauge == "l2"]
        require(added(w for w, _, _ in near + away) >= 0, "the Euclidean weights fall far out")
        moment = (added(site[0] * site[k] for site in near + away) for k in (1, 2))
        length = Distances([Site(next(moment), next(moment), Fraction(1), "l2")]).upper((0, 0, 1))
        g, h = (
            Distances([s for s in own if s.gauge != "l2"]) for own in (self.attract, self.repel)
        )
        return g, h, -length, added(-w * (a * a + b * b) for w, a, b in away)


def check_cells(location: Location, evidence: dict[str, Any], bound: Fraction | None) -> None:
    """No feasible point has a value below the bound. Without a bound, no point is feasible."""
    cover = Cover(location, numbers(evidence["centre"], "evidence.centre", 2), evidence)
    cells = cover.quadrants()[::-1]
    for k, step in enumerate(items(evidence["steps"], "evidence.steps")):
        place = f"evidence.steps[{k}]"
        require(cells, f"{place} comes after the last cell is closed")
        cell = cells.pop()
        if "split" in mapping(step, place):
            line = triple(*numbers(table(step, place, "split")["split"], place, 3))
            require(plane.divides(line, cell.corners), f"{place} misses its cell")
            cells += [cell.clipped(plane.opposite(line)), cell.clipped(line)]
        elif "forbidden" in step:
            which = index(
                table(step, place, "forbidden")["forbidden"], place, len(location.forbidden)
            )
            border, sides = location.forbidden[which], cell.sides
            is_covered = plane.encloses(border, plane.within(cell.corners))
            is_covered = is_covered and not any(plane.enters(edge, sides) for edge in border)
            require(is_covered, f"{place}: the polygon does not cover the cell")
        elif "tangent" in step:
            table(step, place, "tangent" + " disc times" * ("disc" in step), "far")
            require(bound is not None, f"{place} shows a bound, and not an empty cell")
            _check_tangent(cover, cover.extremes(cell), step, place, bound or Fraction(0))
        elif "disc" in step:
            disc = index(table(step, place, "disc")["disc"], place, len(location.discs))
            is_covered = all(p[2] and location.depth(disc, p) > 0 for p in cover.extremes(cell))
            require(is_covered, f"{place}: the disc does not cover the cell")
        else:
            require(table(step, place, "outside")["outside"] is True, f"{place} is not true")
            require(not cover.extremes(cell), f"{place}: the cell meets the region")
    require(not cells, f"evidence.steps ends with {len(cells)} of its cells open")


def _check_tangent(
    cover: Cover, extremes: list[Point], step: dict[str, Any], place: str, bound: Fraction
) -> None:
    """A concave function is least at an extreme point, unless it falls along a direction."""
    require(extremes, f"{place}: the cell is outside the region")
    touch = triple(*numbers(step["tangent"], place, 3))
    require(touch[2] >= 0 and step.get("far", True) is True, f"{place} is not a proper tangent")
    lows, location = cover.lows(extremes, touch, "far" in step), cover.location
    if "disc" in step:  # The depth is concave too, and not positive at a feasible point.
        disc = index(step["disc"], place, len(location.discs))
        times = not_negative(step["times"], f"{place}.times")
        require(all(p[2] for p in extremes), f"{place} uses a disc in a cell without end")
        lows = [
            low + times * location.depth(disc, p) for low, p in zip(lows, extremes, strict=True)
        ]
    for low, p in zip(lows, extremes, strict=True):
        require(low >= (bound if p[2] else 0), f"{place} does not reach the bound")
