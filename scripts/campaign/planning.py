"""Location around forbidden areas, against every crossing of kink lines, sides and circles.

With polygonal gauges the objective is linear between its kink lines, so the best allowed crossing
is the optimum. With round gauges, crossings and a grid give values that the bound must not exceed.
Brute force runs at unit scale, and polydc on a shifted, rescaled and reordered copy.
"""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

import polydc as dc

from .proofs import proven

BALLS = {
    "l1": np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]),
    "linf": np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]]),
    "wind": np.array([[2.0, 0], [-1, 1], [-1, -2]]),
}
WIND = dc.Polyhedron.from_generators(BALLS["wind"])
POWERS = {"l2": 2, "l1.5": 1.5}
SLACK = 1e-10


@dataclass
class Instance:
    """Sites in [0, 10]^2. A negative weight repels, and `radii` go with the repelling sites."""

    points: np.ndarray
    weights: np.ndarray
    repels: np.ndarray
    gauges: list[str]
    radii: np.ndarray
    region: str | shapely.Geometry
    forbidden: list[shapely.Geometry]

    @property
    def is_polyhedral(self) -> bool:
        return all(gauge in BALLS for gauge in self.gauges)

    @property
    def is_held(self) -> bool:
        """Whether attraction clearly wins far out, so that a generous box does not bind."""
        angles = np.radians(np.arange(360))
        pull, push = self.totals(1e6 * np.column_stack([np.cos(angles), np.sin(angles)]))
        return bool((pull > 1.1 * push).all())

    def totals(self, X: np.ndarray) -> np.ndarray:
        """Attraction and repulsion, as two rows."""
        totals = np.zeros((2, len(X)))
        for point, weight, repels, gauge in zip(
            self.points, self.weights, self.repels, self.gauges, strict=True
        ):
            if gauge in BALLS:
                sides = np.stack([BALLS[gauge], np.roll(BALLS[gauge], 1, axis=0)], axis=1)
                normals = np.linalg.solve(sides, np.ones((len(sides), 2, 1)))[..., 0]
                totals[int(repels)] += weight * ((X - point) @ normals.T).max(axis=1)
            else:
                totals[int(repels)] += weight * np.linalg.norm(X - point, POWERS[gauge], axis=1)
        return totals

    @property
    def area(self) -> shapely.Geometry | None:
        if not isinstance(self.region, str):
            return self.region
        sites = shapely.MultiPoint(self.points)
        (left, bottom), (right, top) = self.points.min(axis=0), self.points.max(axis=0)
        box = shapely.MultiPoint([(left, bottom), (right, bottom), (right, top), (left, top)])
        return {"hull": sites.convex_hull, "box": box.convex_hull, "plane": None}[self.region]

    def allows(self, X: np.ndarray, slack: float = SLACK) -> np.ndarray:
        points, good = shapely.points(X), np.ones(len(X), dtype=bool)
        if (area := self.area) is not None:
            good &= shapely.distance(area, points) <= slack
        for shape in self.forbidden:
            inside = np.flatnonzero(good & shapely.contains_xy(shape, *X.T))
            good[inside] = shapely.distance(shape.boundary, points[inside]) <= slack
        good[good] = [not self.is_enclosed(x) for x in X[good]]
        for centre, radius in zip(self.points[self.repels], self.radii, strict=True):
            good &= np.hypot(*(X - centre).T) >= radius - slack
        return good

    @cached_property
    def sides(self) -> np.ndarray:
        """The two ends of each forbidden side, as complex numbers."""
        rings = shapely.get_rings(shapely.get_parts(self.forbidden)) if self.forbidden else []
        ends = [pair for ring in rings for pair in pairwise(shapely.get_coordinates(ring))]
        return np.reshape([(a, b) for a, b in ends if (a != b).any()], (-1, 2, 2)) @ [1, 1j]

    def is_enclosed(self, x: np.ndarray) -> bool:
        """Whether every sector between the sides through x is forbidden. No union is formed."""
        starts, ends = (self.sides - complex(*x)).T
        seen = -starts / (ends - starts)
        apart = abs(seen - np.clip(seen.real, 0, 1)) * abs(ends - starts)
        if (through := apart <= 1e-9).sum() < 2:
            return False
        step = apart[~through].min(initial=2e-5) / 2  # A probe must not leap over a narrow gap.
        ways = np.angle(ends - starts)[through] % math.pi
        angles = np.sort(np.concatenate([ways, ways + math.pi]))
        widths = np.diff(angles, append=angles[0] + math.tau)
        probes = complex(*x) + step * np.exp(1j * (angles + widths / 2)[widths > 1e-8])
        shapes = np.array(self.forbidden)[:, None]
        return bool(shapely.contains_xy(shapes, probes.real, probes.imag).any(axis=0).all())

    def candidates(self) -> np.ndarray:
        """The allowed ones of all crossings."""
        lines = [
            (point, corner)
            for point, gauge in zip(self.points, self.gauges, strict=True)
            for corner in BALLS.get(gauge, BALLS["l1"])
        ]
        area = self.area
        for shape in shapely.get_parts([*self.forbidden, *([] if area is None else [area])]):
            for ring in shapely.get_rings(shape) if shape.area else [shape]:
                lines += [(a, b - a) for a, b in pairwise(shapely.get_coordinates(ring))]
        starts, ways = (np.array([complex(*line[k]) for line in lines]) for k in (0, 1))
        found = [starts]
        with np.errstate(all="ignore"):
            ways /= abs(ways)
            gaps = starts - starts[:, None]
            steps = (gaps / ways).imag / (ways[:, None] / ways).imag
            found.append((starts[:, None] + steps * ways[:, None]).ravel())
            centres = self.points[self.repels] @ [1, 1j]
            for centre, radius in zip(centres, self.radii, strict=True):
                seen = (centre - starts) / ways
                half = np.sqrt(np.maximum(radius**2 - seen.imag**2, 0))
                apart = abs(centres - centre)
                cosine = (radius**2 + apart**2 - self.radii**2) / (2 * radius * apart)
                turn = np.exp(1j * np.arccos(np.clip(cosine, -1, 1)))
                for sign in (1, -1):
                    found.append(starts + (seen.real + sign * half) * ways)
                    found.append(centre + radius * turn**sign * (centres - centre) / apart)
        if not self.is_polyhedral:
            axis = np.linspace(-1, 11, 49)
            found.append((axis + 1j * axis[:, None]).ravel())
        z = np.unique(np.concatenate(found))
        X = np.column_stack([z.real, z.imag])[abs(z) < 1e4]
        return X[self.allows(X)]


def instance(rng: np.random.Generator) -> Instance:
    whole = rng.random() < 0.5
    count = int(rng.choice([1, 2, 3, 5, 7, 9]))
    points = rng.integers(0, 11, (count, 2)) * 1.0 if whole else rng.uniform(0, 10, (count, 2))
    if rng.random() < 0.12:
        points[:, 1] = points[:, 0] * rng.choice([0, 0.5, 1])
    if rng.random() < 0.2:
        points[-1] = points[0]
    weights = rng.integers(0, 4, count) * 1.0 if whole else rng.uniform(0.1, 3, count)
    repels = rng.random(count) < rng.choice([0, 0.4, 0.4, 0.4, 0.7])
    names = [*BALLS, *POWERS] if rng.random() < 0.3 else list(BALLS)
    radii = rng.integers(0, 5, repels.sum()) * (rng.random() < 0.5) * 1.0
    forbidden = [shape(rng, whole) for _ in range(rng.integers(0, 5))]
    if forbidden and rng.random() < 0.3:  # A neighbour that touches, exactly or all but.
        _, bottom, right, top = forbidden[0].bounds
        tilt = rng.choice([0, 0, 1e-4])
        corners = [(right, bottom), (right + 3, bottom), (right + 3, top), (right + tilt, top)]
        forbidden.append(shapely.Polygon(corners))
    region = rng.choice(["hull", "box", "plane", "shape", "shape"])
    if region == "shape":
        region = shapely.union_all([shape(rng, whole) for _ in range(rng.integers(1, 4))])
    return Instance(
        points, weights, repels, list(rng.choice(names, count)), radii, region, forbidden
    )


def parcels(rng: np.random.Generator, centre: np.ndarray) -> list[shapely.Geometry]:
    """Rows of bricks around a point, perhaps turned, with some left out and some cut in two."""
    levels = np.cumsum(rng.integers(1, 3, rng.integers(3, 5))) * 1.0
    rings = []
    for bottom, top in pairwise(levels - levels.mean().round()):
        for left, right in pairwise(np.cumsum(rng.integers(1, 4, rng.integers(2, 5))) - 4.0):
            box = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
            rings += [box[:3], box[[0, 2, 3]]] if rng.random() < 0.2 else [box]
    angle = rng.choice([0, rng.uniform(0, math.tau)])
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return [shapely.Polygon(centre + ring @ turn) for ring in rings if rng.random() < 0.9]


def shape(rng: np.random.Generator, whole: bool) -> shapely.Geometry:
    """A box or a star, sometimes with a hole."""
    while True:
        centre, count = rng.uniform(1, 9, 2), int(rng.integers(3, 8))
        angles = np.sort(rng.uniform(0, math.tau, count))
        offsets = rng.uniform(1, 6, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        if rng.random() < 0.4:
            offsets = BALLS["linf"] * rng.uniform(1, 5, 2)
        rings = [centre + offsets * share for share in ([1, 0.4] if rng.random() < 0.25 else [1])]
        outer, *holes = np.round(rings) if whole else rings
        if (polygon := shapely.Polygon(outer, holes)).is_valid:
            return polygon


def arguments(given: Instance, rng: np.random.Generator, scale: float, shift: np.ndarray) -> dict:
    """Those of `locate`, with every point p at scale * (p + shift)."""

    def moved(X: np.ndarray) -> np.ndarray:
        return scale * (X + shift)

    def sites(rows: np.ndarray) -> dc.Sites | None:
        gauges = [WIND if given.gauges[k] == "wind" else str(given.gauges[k]) for k in rows]
        return (
            dc.Sites(moved(given.points[rows]), given.weights[rows], gauges) if len(rows) else None
        )

    forbidden = [shapely.transform(area, moved) for area in given.forbidden]
    forbidden = [forbidden[k] for k in rng.permutation(len(forbidden))] + forbidden[:1]
    radii = scale * given.radii
    if radii.any() and scale == 1 and not shift.any() and not (given.points % 1 == 0).all():
        k = int(radii.argmax())
        forbidden.append(circle(given.points[given.repels][k], radii[k], rng.random() < 0.5))
        radii[k] = 0
    region = given.region
    if not isinstance(region, str) and not (region := shapely.transform(region, moved)).is_valid:
        # A union can leave a sliver of a hole, which moving it makes collapse.
        region = shapely.make_valid(region, method="structure", keep_collapsed=False)
    return {
        "attract": sites(rng.permutation(np.flatnonzero(~given.repels))),
        "repel": sites(np.flatnonzero(given.repels)),
        "region": str(region) if isinstance(region, str) else region,
        "forbidden": forbidden,
        "keep_away": radii,
    }


def circle(centre: np.ndarray, radius: float, as_curve: bool) -> dc.Curve | dc.LevelSet:
    if not as_curve:
        inside = centre + 0.4 * radius * (radius % 2)
        return dc.LevelSet(lambda x: math.dist(x, centre) - radius, inside)
    return dc.Curve.smooth(
        lambda t: centre[0] + radius * math.cos(math.tau * t),
        lambda t: centre[1] + radius * math.sin(math.tau * t),
        radius * math.tau**2,
    )


def case(seed: int) -> str:
    rng = np.random.default_rng(seed)
    given = instance(rng)
    extras = np.random.default_rng([seed, 1])
    generous = 10.0 ** extras.integers(6, 13) if extras.random() < 0.7 else None
    if extras.random() < 0.25:
        given.forbidden = given.forbidden[:1] + parcels(extras, given.points[0].round())
    # Powers of two and whole shifts keep the touching areas touching.
    scale = 2.0 ** rng.choice([0, 0, 0, -20, 12, 30])
    shift = rng.choice([0, 0, 0, 1000, -50_000]) * np.array([1.0, 3.0])
    if shift.any():
        given.points = np.round(given.points * 2**20) / 2**20
    stated = arguments(given, rng, scale, shift)
    X = given.candidates()
    lowest = np.subtract(*given.totals(X)).min(initial=math.inf)
    # Shifting rounds a turned side, which may then cover a site that lay on it.
    for area in stated["forbidden"] if shift.any() else []:
        for site in given.points[shapely.contains_xy(area, *(scale * (given.points + shift)).T)]:
            X = X[np.abs(X - site).max(axis=1) > 1e-9]
    totals = given.totals(X)
    size = 10 * max(given.weights.sum(), 1)
    noise = size * (1e-9 + 1e-15 * abs(shift).max())
    is_curved = any(not isinstance(area, shapely.Geometry) for area in stated["forbidden"])
    if seed % 8 == 0 and len(X) and given.is_polyhedral and not is_curved:
        return check_front(dc.tradeoff(**stated), totals, scale, noise)
    if generous and given.region == "plane" and given.is_held:
        stated["region"] = generous_box(scale * generous, extras)
    method = rng.choice(["auto", "auto", "primal", "dual"])
    with warnings.catch_warnings(action="ignore", category=dc.InputWarning):
        result = proven(dc.locate, **stated, method=str(method), time_limit=20)
    assert result.status != "stopped", "no end within 20 s"
    if result.status == "infeasible":
        assert not len(X), f"infeasible, but {X[0]} is allowed"
        return "ok"
    is_open = ~in_cracks(given, X, result.message, scale)
    least = (totals[0] - totals[1])[is_open].min(initial=math.inf)
    assert result.bound / scale <= least + noise, (
        f"the bound {result.bound / scale} is above {least}"
    )
    if result.x is None:
        return "inaccurate"
    x = result.x[None] / scale - shift
    assert given.allows(x, 1e-9)[0], f"{x} is not allowed"
    value = np.subtract(*given.totals(x))[0]
    assert abs(value - result.value / scale) <= noise * max(1, abs(x).max()), "a wrong value"
    if result.status == "unbounded":
        far = x + np.array([[0], [1], [1e4], [1e7]]) * result.ray
        assert given.region == "plane" and given.allows(far).all(), "the ray is not allowed"
        assert np.diff(np.subtract(*given.totals(far)))[-1] < 0, "the ray does not improve"
    elif result.status == "optimal":
        assert result.gap / scale <= 1e-6 * max(abs(value), size), f"a gap of {result.gap / scale}"
        assert not given.is_polyhedral or value >= lowest - 10 * noise, f"{value} is too low"
    return "inaccurate" if result.status == "inaccurate" else "ok"


def in_cracks(given: Instance, X: np.ndarray, message: str, scale: float) -> np.ndarray:
    """Which points lie in a gap between forbidden polygons that the message declares closed."""
    if (told := re.search(r"gaps up to (\S+) wide", message)) is None:
        return np.zeros(len(X), bool)
    half, union = float(told[1]) / scale / 2, shapely.union_all(given.forbidden)
    welded = union.buffer(half, join_style="mitre").buffer(-1.001 * half, join_style="mitre")
    return shapely.contains_xy(welded, *X.T)


def generous_box(half: float, rng: np.random.Generator) -> object:
    """What a user writes for no limit."""
    corners = half * BALLS["linf"]
    kinds = [dc.Polyhedron.box([-half] * 2, [half] * 2), corners, shapely.Polygon(corners)]
    return kinds[rng.integers(3)]


def check_front(front: dc.Tradeoff, totals: np.ndarray, scale: float, noise: float) -> str:
    """Each site is best at both ends of its range, so by concavity all through it."""
    if front.status != "optimal":
        assert front.status == "inaccurate", front.status
        return "inaccurate"
    assert front.exact and front.sites[0].weight_from == 0
    assert front.sites[-1].weight_to == math.inf or front.message
    for site, following in pairwise(front.sites):
        assert site.weight_from < site.weight_to == following.weight_from, "ranges do not join"
        assert site.repulsion < following.repulsion, "two sites are alike"
    for site in front.sites:
        for weight in site.weight_from, min(site.weight_to, max(1e3, site.weight_from)):
            least = (totals[0] - weight * totals[1]).min()
            value = (site.attraction - weight * site.repulsion) / scale
            # Brute force may have a site in a gap that polydc has closed, and said so.
            miss = least - value if "count as closed" in front.message else abs(value - least)
            assert miss <= 10 * noise * (1 + weight), f"not best at {weight}"
    return "ok"
