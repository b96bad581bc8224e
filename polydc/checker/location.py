"""A location problem as a proof states it, and its objective at a point or far along a ray."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..errors import InputError
from . import plane
from .distances import Distances, Gauge, Site
from .plane import Edge, Line, Point, dot, triple
from .reading import items, mapping, not_negative, numbers, require, table, word

NORMS = ("l1", "l2", "linf")


class Location:
    """The region is what lies within all `walls` and, unless they are None, in one of `parts`."""

    def __init__(self, given: Any) -> None:
        keys = "kind attract repel repulsion gauges region forbidden seams projection"
        given = table(given, "problem", keys)
        self._gauges: dict[str, Gauge] = {name: name for name in NORMS}
        for name, rows in mapping(given["gauges"], "problem.gauges").items():
            place = f"problem.gauges[{name!r:.40}]"
            if name in NORMS or not items(rows, place):
                raise InputError(f"{place} needs a name of its own, and at least one row")
            self._gauges[name] = tuple(tuple(numbers(row, place, 2)) for row in rows)
        self.discs: list[tuple[Fraction, Fraction, Fraction]] = []
        self.attract = self._sites(given["attract"], "problem.attract", Fraction(1))
        repulsion = not_negative(given["repulsion"], "problem.repulsion")
        self.repel = self._sites(given["repel"], "problem.repel", repulsion)
        if not self.attract + self.repel:
            raise InputError("problem has no sites")
        self.walls: list[Line] = []
        self.parts: list[list[Edge]] | None = None
        self._read_region(given["region"])
        self.forbidden = _polygons(given["forbidden"], "problem.forbidden")
        self.forbidden += _polygons(given["seams"], "problem.seams")
        if given["projection"] is not None:
            word(given["projection"], "problem.projection")
        self.g, self.h = Distances(self.attract), Distances(self.repel)

    def _sites(self, given: Any, title: str, factor: Fraction) -> list[Site]:
        sites = []
        for k, item in enumerate(items(given, title)):
            item = table(item, place := f"{title}[{k}]", "at weight gauge", "name keep_away")
            word(item.get("name", ""), f"{place}.name")
            x, y = numbers(item["at"], f"{place}.at", 2)
            gauge = self._gauges.get(word(item["gauge"], f"{place}.gauge"))
            if gauge is None:
                raise InputError(f"{place} has a gauge that is not defined")
            sites.append(
                Site(x, y, factor * not_negative(item["weight"], f"{place}.weight"), gauge)
            )
            if "keep_away" in item:
                self.discs.append((x, y, not_negative(item["keep_away"], f"{place}.keep_away")))
        return sites

    def _read_region(self, region: Any) -> None:
        place = "problem.region"
        if isinstance(region, dict) and "walls" in region:
            walls = items(table(region, place, "walls")["walls"], place)
            self.walls = [triple(*numbers(wall, place, 3)) for wall in walls]
        elif isinstance(region, dict):
            self.parts = _polygons(table(region, place, "polygons")["polygons"], place)
        elif word(region, place, "hull", "box", "plane") != "plane":
            points = [(site.x, site.y) for site in self.attract + self.repel]
            xs, ys = zip(*points, strict=True)
            box = (1, 0, -min(xs)), (-1, 0, max(xs)), (0, 1, -min(ys)), (0, -1, max(ys))
            self.walls = [triple(*wall) for wall in box]
            if region == "hull":
                self.walls += [plane.through(*edge) for edge in plane.edges(plane.hull(points))]

    def in_parts(self, p: Point) -> bool:
        return self.parts is None or any(
            plane.encloses(border, p) or any(plane.lies_on(edge, p) for edge in border)
            for border in self.parts
        )

    def depth(self, disc: int, p: Point) -> Fraction:
        """The squared radius less the squared distance from the centre: positive inside."""
        x, y, radius = self.discs[disc]
        return radius**2 - (Fraction(p[0], p[2]) - x) ** 2 - (Fraction(p[1], p[2]) - y) ** 2

    def check_point(self, p: Point, side: Point) -> None:
        """Right beside p, on this side, nothing is forbidden. So p is not inside their union."""
        is_in = all(dot(wall, p) >= 0 for wall in self.walls) and self.in_parts(p)
        require(is_in, "the point lies outside the region")
        for disc in range(len(self.discs)):
            require(self.depth(disc, p) <= 0, "the point is too close to a repelling site")
        for k, border in enumerate(self.forbidden):
            require(not plane.encloses(border, p, side), f"the point is in forbidden polygon {k}")

    def upper(self, p: Point) -> Fraction:
        """An upper bound on the objective at a point, or on its rate along a direction."""
        return Fraction(self.g.upper(p) - dot(self.h.tangent(p), p)) / (p[2] or 1)

    def check_ray(self, direction: Point) -> None:
        """Polygons and discs end, so far along the ray only the walls count."""
        stays = self.parts is None and all(dot(wall, direction) >= 0 for wall in self.walls)
        require(stays, "the ray leaves the region")
        require(self.upper(direction) < 0, "the objective does not fall along the ray")


def _polygons(given: Any, title: str) -> list[list[Edge]]:
    """The edges of each polygon, those of its holes included."""
    polygons = []
    for k, rings in enumerate(items(given, title)):
        place, border = f"{title}[{k}]", []
        for ring in items(rings, place):
            border += plane.edges([triple(*numbers(p, place, 2), 1) for p in items(ring, place)])
        polygons.append(border)
    return polygons
