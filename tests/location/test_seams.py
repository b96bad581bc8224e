"""What is closed is the interior of the forbidden polygons' union."""

import json
import math

import numpy as np
import pytest
import shapely
from shapely import Polygon, box

import polydc as dc
from polydc import Sites, locate
from polydc.location import seams

BLOCK = box(-3, -3, 3, 3)
CORNERS = [(-3, -3), (3, -3), (3, 3), (-3, 3)]
CORE = box(-1, -1, 1, 1)
TILINGS = {
    "shared side": [box(-3, -3, 0, 3), box(0, -3, 3, 3)],
    "T-junction": [box(-3, -3, 0, 3), box(0, -3, 3, 0.3), box(0, 0.3, 3, 3)],
    "bricks": [box(-3, -3, -1, 0), box(-1, -3, 3, 0), box(-3, 0, 1, 3), box(1, 0, 3, 3)],
    "fan": [Polygon([(0, 0), CORNERS[k - 1], CORNERS[k]]) for k in range(4)],
    "filled hole": [BLOCK - CORE, CORE],
    "hole filled by two": [BLOCK - CORE, box(-1, -1, 0, 1), box(0, -1, 1, 1)],
    "seam under a third": [
        box(-3, -3, 0, 3),
        Polygon([(-2, 1), (1, 2), (1, 2.5)]),
        box(0, -3, 3, 3),
    ],
    "three borders through a point": [
        box(-3, -3, 0, 3),
        box(-3, -3, 3, 0),
        Polygon([(-3, 3), (3, -3), (3, 3)]),
    ],
}


def turned(shapes, angle, shift=0.0):
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return list(shapely.transform(shapes, lambda X: X @ turn + shift))


def test_two_parcels(command, tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,weight\n0,0,1\n10,0,1\n0,10,1\n10,10,1\n")
    (tmp_path / "parcels.wkt").write_text(f"{box(2, 2, 5, 8).wkt}\n{box(5, 2, 8, 8).wkt}\n")
    found = command(
        "locate", tmp_path / "sites.csv", "--forbid", tmp_path / "parcels.wkt", "--json"
    )
    assert found.json["value"] == pytest.approx(2 * math.hypot(5, 2) + 2 * math.hypot(5, 8), 1e-6)
    assert found.json["forbidden"] == 2


@pytest.mark.parametrize("name", TILINGS)
@pytest.mark.parametrize(("angle", "shift"), [(0, 0), (0.7, 0), (2.1, 5e5)])
def test_a_tiled_block_is_closed_like_the_block(name, angle, shift):
    tiles, town = turned(TILINGS[name], angle, shift), Sites([[shift, shift]])
    result = locate(town, region="plane", forbidden=tiles)
    assert (result.status, result.value) == ("optimal", pytest.approx(3, rel=1e-6))
    inside = locate(town, region=turned([box(-2, -2, 2, 2)], angle, shift), forbidden=tiles)
    assert inside.status == "infeasible"


@pytest.mark.parametrize("name", TILINGS)
@pytest.mark.parametrize("noise", [1e-15, 1e-11, 1e-7])
def test_seams_that_differ_by_rounding(name, noise):
    rng = np.random.default_rng(0)

    def shaken(ring):
        corners = shapely.get_coordinates(ring)[:-1]
        return corners + rng.uniform(-noise, noise, corners.shape)

    tiles = [Polygon(shaken(t.exterior), list(map(shaken, t.interiors))) for t in TILINGS[name]]
    result = locate(Sites([[0, 0], [0, 1]], [2, 1], "l1"), region="plane", forbidden=tiles)
    assert (result.status, result.value) == ("optimal", pytest.approx(8, abs=10 * noise + 1e-9))


def test_a_closed_crack_is_reported_and_a_real_gap_stays_open():
    towns = Sites([[0, 0], [0, 1]], [2, 1], "l1")

    def between(gap, far=3):
        halves = [box(-far, -far, 0, far), box(gap, -far, far, far)]
        return locate(towns, region="plane", forbidden=halves)

    assert between(1e-6).value == 8 and "gaps up to 1e-06 wide" in between(1e-6).message
    assert "gaps" not in between(0).message
    assert between(1e-3).value == between(1e-2, far=1e8).value == 1


def test_what_only_touches_stays_open():
    town = Sites([[0.25, 0.5]], gauge="l1")
    diagonal = [box(0, 0, 3, 3), box(-3, -3, 0, 0)]
    assert locate(town, region=diagonal, forbidden=diagonal[1:]).value == 0
    wide = [box(-3, 0, 3, 3), box(-3, -3, -1, 0), box(-1, -3, 0.125, 0)]
    assert locate(Sites([[0, 0]]), region="plane", forbidden=wide).x.tolist() == [0.125, 0]
    assert locate(Sites([[0, 0]]), region="plane", forbidden=diagonal).value == 0
    courtyard = [BLOCK - box(1, -1, 2, 1) - box(-3, -3, 0, 3), box(-3, -3, 0, 3)]
    assert locate(town, region="plane", forbidden=courtyard).x.tolist() == [1, 0.5]


def test_parts_of_one_multipolygon():
    parts = shapely.MultiPolygon(TILINGS["bricks"])
    for shape in parts, shapely.geometry.mapping(parts):
        assert locate(Sites([[0, 0]]), region="plane", forbidden=shape).value == 3


@pytest.mark.parametrize("north", [5, 51, 70])
def test_a_t_junction_after_projection(command, tmp_path, north):
    """The parcels lie in two files, and the long side bends differently from the short ones."""

    def run(*groups):
        options = []
        for k, group in enumerate(groups):
            shape = shapely.MultiPolygon(turned(group, 0.3))
            shape = shapely.transform(shape, lambda X: X / 300 + [11, north])
            (tmp_path / f"{k}.geojson").write_text(json.dumps(shapely.geometry.mapping(shape)))
            options += ["--forbid", tmp_path / f"{k}.geojson"]
        return command("locate", tmp_path / "sites.csv", *options, "--json").json["value"]

    rows = [f"{11 + x / 100},{north + y / 100},1" for x, y in CORNERS]
    (tmp_path / "sites.csv").write_text("\n".join(["lon,lat,weight", *rows]))
    bricks = TILINGS["bricks"]
    assert run(bricks[:2], bricks[2:]) == pytest.approx(run([BLOCK]), rel=2e-6)


def test_the_tradeoff_and_the_map_see_one_block():
    sites = Sites([[0, 0], [0, 1]], [3, 1], "l1"), Sites([[-1, -5]], gauge="l1")
    region, tiles = box(-5, -5, 5, 5), TILINGS["bricks"]
    fronts = [dc.tradeoff(*sites, region=region, forbidden=f).sites for f in (tiles, BLOCK)]
    assert [s.x.tolist() for s in fronts[0]] == [s.x.tolist() for s in fronts[1]]
    result = locate(*sites, region=region, forbidden=tiles)
    figure = dc.plot.plot_map(result, *sites, region=region, forbidden=tiles)
    (patch,) = (p for p in figure.axes[0].patches if p.get_label() == "forbidden")
    assert Polygon(patch.get_path().vertices).equals(BLOCK)


def test_a_thousand_parcels_are_merged_once_and_only_if_a_seam_is_met(monkeypatch):
    sizes, merge = [], seams.Union._merge
    monkeypatch.setattr(
        seams.Union, "_merge", lambda self, some: sizes.append(len(some)) or merge(self, some)
    )
    grid = [box(x, y, x + 1, y + 1) for x in range(-20, 20) for y in range(-12, 13)]
    result = locate(Sites([[0.5, 0], [1, 0]], [2, 1], "l1"), region="plane", forbidden=grid)
    assert result.x.tolist() == [0.5, -12] and result.stats.iterations < 100
    assert [size for size in sizes if size > 4] == [1000]
    sizes.clear()
    assert locate(Sites([[30, 0]]), region="plane", forbidden=grid).value == 0 and not sizes
