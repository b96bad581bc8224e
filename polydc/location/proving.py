"""A location problem, restated number for number in the terms of a proof."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..checker import plane
from ..checker.forms import ONE, combined
from ..functions.polyhedral import Polyhedral
from ..numerics.searches import CURVED_GAP, POLYHEDRAL_GAP
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..proofs import programs, sites
from ..proofs.notation import Refusal, make_room
from ..proofs.request import Task
from ..proofs.statement import ADDED, SUBTRACTED, Statement
from . import areas
from .problem import Location
from .sites import Gauge, Sites, distance_sum, gauges_of

_NORMS = {1.0: "l1", 2.0: "l2", math.inf: "linf"}


def task(location: Location, tol: float | None, projection: str | None = None) -> Task:
    """What is to be proven. Raises `Refusal` if the problem can have no proof."""
    if departures := location.plan.departures:
        raise Refusal(f"there are no proof files for {departures[0]}")
    if location.n != 2:
        return programs.task(_as_program(location), tol)
    if location.curves:
        raise Refusal("a forbidden area has a curved border")
    for own in filter(None, (location.attract, location.repel)):
        for gauge in gauges_of(own)[0]:
            _check(gauge)
    if tol is None:
        has_flat_h = isinstance(location.h, Polyhedral) and not len(location.radii)
        tol = POLYHEDRAL_GAP if isinstance(location.g, Polyhedral) or has_flat_h else CURVED_GAP
    investigate = partial(sites.investigate, seams=partial(_seams, location))
    return Task(partial(_stated, location, projection), investigate, tol)


def _check(gauge: Gauge) -> None:
    if not isinstance(gauge, np.ndarray) and gauge not in _NORMS:
        raise Refusal(f"the gauge l{gauge:g} is neither polygonal nor Euclidean")


def _stated(location: Location, projection: str | None) -> dict[str, Any]:
    make_room(3 * len(location.points))
    return stated_sites(location.attract, location.repel, location.keep_away) | {
        "repulsion": Fraction(location.repulsion),
        "region": _region(location),
        "forbidden": [_rings(polygon) for polygon in location.polygons],
        "seams": [],
        "projection": projection,
    }


def stated_sites(attract: Sites | None, repel: Sites | None, keep_away: Any) -> dict[str, Any]:
    """The sites and their gauges, as a proof's `problem` holds them."""
    balls: dict[Any, str] = {}
    found = {"attract": _listed(attract, balls), "repel": _listed(repel, balls)}
    for site, distance in zip(
        found["repel"],
        np.resize(np.asarray(keep_away, float), len(found["repel"])).tolist(),
        strict=True,
    ):
        if distance:
            site["keep_away"] = Fraction(distance)
    return {"kind": "location", **found, "gauges": {name: rows for rows, name in balls.items()}}


def _listed(given: Sites | None, balls: dict[Any, str]) -> list[dict[str, Any]]:
    if given is None:
        return []
    gauges, kinds = gauges_of(given)
    kinds = np.zeros(len(given), int) if kinds is None else kinds
    names = []
    for gauge, first in zip(gauges, np.unique(kinds, return_index=True)[1], strict=True):
        if isinstance(gauge, np.ndarray):
            ball = given.gauge[first] if isinstance(given.gauge, list) else given.gauge
            rows = tuple(
                sorted((Fraction(-a, c), Fraction(-b, c)) for a, b, c in _walls(ball) if c)
            )
            names.append(balls.setdefault(rows, f"ball {len(balls) + 1}"))
        else:
            _check(gauge)
            names.append(_NORMS[gauge])
    columns = (
        given.names or [""] * len(given),
        given.points.tolist(),
        given.weights.tolist(),
        kinds.tolist(),
    )
    return [
        ({"name": str(name)} if name else {})
        | {"at": [Fraction(x), Fraction(y)], "weight": Fraction(weight), "gauge": names[kind]}
        for name, (x, y), weight, kind in zip(*columns, strict=True)
    ]


def _walls(P: Polyhedron) -> list[plane.Line]:
    """The half-planes of a polygon: exact unless it is given as a projection."""
    given = definition_of(P)
    if given.points is not None:
        points = (given.points if given.exact is None else given.exact).tolist()
        return _around([plane.triple(*map(Fraction, p)) for p in points])
    if given.exact is not None:
        rows = given.exact.tolist()
    elif given.box is not None and not (given.box[0] <= given.box[1]).all():
        rows = [[0, 0, -1]]
    elif given.rows.is_plain:
        rows = np.column_stack([given.rows.B.toarray(), -given.rows.c]).tolist()
    else:
        A_ub, b_ub, A_eq, b_eq = (
            getattr(P.inequalities(), key) for key in ("A_ub", "b_ub", "A_eq", "b_eq")
        )
        rows = np.column_stack([-np.vstack([A_ub, A_eq, -A_eq]), [*b_ub, *b_eq, *-b_eq]]).tolist()
    return [plane.triple(*map(Fraction, row)) for row in rows]


def _around(generators: list[plane.Point]) -> list[plane.Line]:
    """The half-planes that hold some points and directions, and nothing but their convex hull."""
    corners = plane.hull((Fraction(x, w), Fraction(y, w)) for x, y, w in generators if w)
    directions = [p for p in generators if not p[2]]
    if not corners:
        return [(0, 0, -1)]
    lines = [plane.through(*edge) for edge in plane.edges(corners)]
    if directions or len(corners) < 3:  # Only then may other lines be needed.
        ways = [*directions, *((-y, x, 0) for x, y, _ in directions), *plane.AXES]
        lines += [plane.through(*pair) for p in corners for d in ways for pair in ((p, d), (d, p))]
        lines = [own for own in lines if min(plane.dot(own, p) for p in corners + directions) >= 0]
    return list(dict.fromkeys(plane.triple(*line) for line in lines if any(line)))


def _region(location: Location) -> Any:
    region = location.region
    if location.parts:
        return {"polygons": [_rings(part) for part in location.parts]}
    if isinstance(region, Polyhedron):
        return {"walls": [list(map(Fraction, wall)) for wall in _walls(region)]}
    return region if isinstance(region, str) else {"polygons": [[_exactly(region)]]}


def _exactly(ring: Any, origin: Any = (0, 0)) -> list[list[Fraction]]:
    ring = ring[:-1] if (ring[0] == ring[-1]).all() else ring
    east, north = map(Fraction, origin)
    return [[Fraction(x) + east, Fraction(y) + north] for x, y in ring.tolist()]


def _rings(polygon: Any, origin: Any = (0, 0)) -> list[Any]:
    return [_exactly(ring, origin) for ring in areas.rings(polygon)]


def _seams(location: Location) -> list[Any]:
    """The parts of the solver's union that join several polygons."""
    union, shapely = location.union, areas.load_shapely()
    parts = shapely.STRtree(union.polygons).query(union.merged, "intersects")[0]
    joined = union.merged[np.bincount(parts, minlength=len(union.merged)) > 1]
    return [_rings(part, location.origin.tolist()) for part in joined]


def _as_program(location: Location) -> dict[str, Any]:
    """Outside the plane, polyhedral gauges make a polyhedral program."""
    if len(location.radii) or not location.is_polyhedral:
        raise Refusal("outside the plane, only polyhedral gauges without keep_away have proofs")
    statement = Statement([f"x[{i}]" for i in range(location.n)])
    region, x, zero = location.region, statement.x, np.zeros(location.n)
    if isinstance(region, Polyhedron):
        statement.member(region, x)
    elif region == "hull":
        statement.member(Polyhedron.from_generators(location.points), x)
    elif region == "box":
        statement.box(location.extent[0], location.extent[1], x)
    g, h = (
        {ONE: Fraction(0)} if own is None else statement.convex(distance_sum(own, zero), x, place)
        for own, place in ((location.attract, ADDED), (location.repel, SUBTRACTED))
    )
    return statement.problem(combined([(1, g), (-Fraction(location.repulsion), h)]), 1)
