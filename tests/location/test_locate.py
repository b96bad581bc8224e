"""`locate` on cases that can be worked out by hand, and against brute force."""

import math

import numpy as np
import pytest
import shapely
from campaign import planning

import polydc as dc
from polydc import Sites, locate

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]


def solved(*sites, **options):
    result = locate(*sites, **options)
    assert result.status == "optimal", result.message
    assert 0 <= result.gap == result.value - result.bound
    return result


@pytest.mark.parametrize("first", [1000, 1100])
def test_brute_force_agrees(first):
    assert [planning.case(seed) for seed in range(first, first + 50)].count("ok") >= 49


@pytest.mark.parametrize("gauge", ["l1", "l2", "linf", "l3"])
@pytest.mark.parametrize("keep_away", [0, 1])
def test_degenerate_sites(gauge, keep_away):
    def sites(points, weights=None):
        return Sites(points, weights, gauge)

    idle = {"repel": sites([[2, 3]], [0]), "keep_away": keep_away} if keep_away else {}
    alone = solved(sites([[3.5, -2]]), **idle)
    assert (alone.x.tolist(), alone.value) == ([3.5, -2], 0)
    twice = solved(sites([[1, 1], [1, 1], [5, 1]]), **idle)
    assert twice.x == pytest.approx([1, 1]) and twice.value == pytest.approx(4)
    assert solved(sites([[0, 0], [9, 9]], [0, 0]), **idle).value == 0
    line = solved(sites([[0, 0], [4, 0], [9, 0]]), sites([[3.5, 0]], [0.25]), keep_away=keep_away)
    assert line.x == pytest.approx([4.5 if keep_away else 4, 0], abs=1e-4)
    pushed = solved(None, sites([[0, 0], [1, 0], [8, 0]]), keep_away=keep_away)
    assert pushed.x.tolist() == [8 - keep_away, 0]


def test_the_optimum_need_not_lie_on_a_forbidden_border():
    towns, spa = Sites([[2, 5], [8, 5]], [3, 2.9], "l1"), Sites([[5, 5]], [2], "l1")
    assert solved(towns, spa, region=SQUARE).x.tolist() == [2, 5]
    result = solved(towns, spa, region=SQUARE, forbidden=[shapely.box(1, 4, 3, 6)])
    assert (result.x.tolist(), result.value) == ([8, 5], pytest.approx(12))


def test_a_region_that_is_itself_forbidden_keeps_its_border():
    town = Sites([[6, 7]], gauge="l1")
    result = solved(town, region=SQUARE, forbidden=SQUARE)
    assert result.value == 3 and "on the region's border" in result.message
    corner = solved(Sites([[6, 12]], gauge="l1"), region=SQUARE, forbidden=shapely.box(5, 5, 8, 20))
    assert corner.x.tolist() == [5, 10] and "border" not in corner.message


def test_rounding_at_a_value_of_zero_is_not_blamed_on_large_coordinates():
    assert planning.case(3388) == "ok"


def test_a_region_of_one_point_beside_an_obstacle():
    result = solved(Sites([[0.37, 0.81]], gauge="l1"), forbidden=shapely.box(1, 1, 2, 2))
    assert (result.x.tolist(), result.value) == ([0.37, 0.81], 0)


def test_discs_that_leave_one_point():
    corners = Sites([[0, 0], [6, 0], [6, 8], [0, 8]])
    assert solved(None, corners, keep_away=5).x == pytest.approx([3, 4])
    assert locate(None, corners, keep_away=5.000001).status == "infeasible"


def test_holes_and_parts_of_a_region():
    ring = shapely.Polygon(SQUARE, [[[2, 2], [9, 2], [9, 9], [2, 9]]])
    town = Sites([[5, 6]], gauge="linf")
    assert solved(town, region=ring).value == 3
    island = shapely.MultiPolygon([ring, shapely.box(6, 4, 7, 7)])
    assert solved(town, region=island).value == 1
    # On the side (8 + 2t, 2 + 8t), the two offsets 3 + 2t and 4 - 8t meet at t = 0.1.
    hook = [[0, 0], [10, 0], [10, 10], [8, 2], [0, 2]]
    assert solved(town, region=hook).x == pytest.approx([8.2, 2.8])
    assert locate(town, region=shapely.Polygon()).status == "infeasible"


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_passes_an_exact_test_in_map_coordinates(seed):
    rng, corner = np.random.default_rng(seed), np.array([6.4e5, 5.6e6])
    towns = Sites(corner + rng.uniform(0, 1e4, (30, 2)))
    centre = solved(towns).x
    angles = np.sort(rng.uniform(0, math.tau, 15))
    lake = shapely.Polygon(centre + 900 * np.column_stack([np.cos(angles), np.sin(angles)]))
    spas = Sites(centre + rng.uniform(-1200, 1200, (4, 2)), 0.1)
    result = solved(towns, spas, forbidden=[lake], keep_away=700)
    assert not lake.contains(shapely.Point(result.x))
    assert np.linalg.norm(spas.points - result.x, axis=1).min() >= 700
    assert result.value == pytest.approx(towns.distance(result.x) - spas.distance(result.x), 1e-13)


def test_an_unbounded_ray_starts_beyond_what_is_forbidden():
    wall = shapely.box(-50, -50, 50, 50)
    result = locate(Sites([[0, 0]]), Sites([[1, 0]], [2]), region="plane", forbidden=[wall])
    assert result.status == "unbounded"
    assert not wall.intersects(shapely.LineString([result.x, result.x + 1e6 * result.ray]))


@pytest.mark.parametrize("region", ["plane", dc.Polyhedron.box([-1e12] * 2, [1e12] * 2)])
def test_a_site_far_outside_the_sites(region):
    towns = Sites([[0, 0], [1, 1]], [2, 1], "l1")
    result = solved(towns, region=region, forbidden=[shapely.box(-900, -800, 700, 1000)])
    assert result.x.tolist() == [700, 0]


def test_round_cones_that_cancel_or_leave_a_circle_of_optima():
    town = Sites([[2, 3]])
    assert solved(town, Sites([[2, 3]], [0.25]), region="plane", keep_away=4).value == 3
    both = Sites([[0, 0], [5, 1], [2, 7]])
    assert solved(both, both, keep_away=1).value == 0
    heavier = Sites(both.points, [1, 3, 1])
    assert solved(heavier, both).x.tolist() == [5, 1]


def test_equal_weights_in_the_whole_plane():
    assert solved(Sites([[5, 5]]), Sites([[5, 7]]), region="plane").value == -2
    inner, outer = Sites(np.array(SQUARE) / 10 - 0.5), Sites(np.array(SQUARE) - 5)
    result = solved(inner, outer, region="plane")
    assert result.value == pytest.approx(-18 * math.sqrt(2), rel=1e-6)
    away = locate(Sites([[0, 1], [0, -1]]), Sites([[3, 0], [3, 0]]), region="plane")
    assert away.status == "inaccurate" and away.bound <= -6 < away.value


def test_equal_weights_in_a_box_that_stands_for_the_plane():
    vast = {"region": dc.Polyhedron.box([-1e10] * 2, [1e10] * 2), "time_limit": 60}
    assert solved(Sites([[5, 5]]), Sites([[5, 7]]), **vast).value == -2
    inner, outer = Sites(np.array(SQUARE) / 10 - 0.5), Sites(np.array(SQUARE) - 5)
    assert solved(inner, outer, **vast).value == pytest.approx(-18 * math.sqrt(2), rel=1e-6)
    # Here the best site does lie on the border, at (-1e4, 0).
    wide = dc.Polyhedron.box([-1e4] * 2, [1e4] * 2)
    away = solved(Sites([[0, 1], [0, -1]]), Sites([[3, 0], [3, 0]]), region=wide, tol=1e-4)
    assert away.value == pytest.approx(2 * math.hypot(1e4, 1) - 2 * (1e4 + 3), rel=1e-4)


def test_equal_weights_do_not_hide_the_method():
    pair = Sites([[5, 5]]), Sites([[5, 7]])
    for method in "primal", "covering":
        result = solved(*pair, region="plane", method=method)
        assert (result.method, result.message) == (method, "the gap is closed")
    for method in "dual", "simplicial":
        result = solved(*pair, region="plane", method=method)
        assert result.method == "covering" and f"in place of {method}" in result.message
    for options in {"method": "mip"}, {"prune": False}, {"method": "dual", "prune": False}:
        for region in "plane", SQUARE:
            with pytest.raises(dc.InputError, match=r"piecewise-linear|must be polyhedral"):
                locate(*pair, region=region, **options)


@pytest.mark.parametrize("obstacle", ["region", "forbidden"])
def test_the_gap_is_tested_in_the_users_coordinates(obstacle):
    """The best site is (0, 1/3) from the town, but floats near 1e12 lie 1e-4 apart."""

    def at(far, **options):
        corners = [[-1, 0], [2, 1], [-1, 5]] if obstacle == "region" else [[-1, 0], [2, 1], [2, -9]]
        sites = Sites(far + np.array([[0, 0], [0, -1.0]]), [3, 1], "l1")
        shapes = {"region": "plane", obstacle: far + np.array(corners, dtype=float)}
        if obstacle == "forbidden":
            shapes["region"] = dc.Polyhedron.box([far, far], [far + 1, far + 5])
        return locate(sites, **shapes, **options)

    assert at(0).status == "optimal" and at(0).value == pytest.approx(7 / 3, rel=1e-12)
    result = at(2e12)
    assert result.status == "inaccurate" and "coordinates are too large" in result.message
    assert result.bound <= 7 / 3 < result.value
    assert at(2e12, tol=1e-2).status == "optimal"


def test_large_polygons():
    angles = np.linspace(0, math.tau, 3000, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    result = solved(
        Sites([[1, 0.0]]), Sites([[0, 0]], [0.1]), region=5 * circle, forbidden=[2 * circle]
    )
    assert result.value == pytest.approx(0.8, abs=1e-5)


@pytest.mark.parametrize(("method", "prune"), [("dual", True), ("primal", False), ("dual", False)])
def test_every_method_respects_forbidden_areas(method, prune):
    towns, spa = Sites([[0, 0], [6, 0], [3, 4]], [1, 1, 3], "l1"), Sites([[0, 4]], [0.5], "l1")
    lake = dc.Polyhedron.box([2, 3], [4.5, 5])
    result = solved(towns, spa, forbidden=[lake], method=method, prune=prune)
    assert result.value == pytest.approx(13) and "took over" in result.message


@pytest.mark.parametrize("stop", [lambda: True, lambda: (_ for _ in ()).throw(KeyboardInterrupt)])
@pytest.mark.parametrize("region", ["hull", "plane"])
def test_a_stopped_run_has_an_allowed_point_and_a_valid_bound(data, stop, region):
    table = dc.read_sites(data / "thuringia.csv")
    seen = []

    def callback(progress):
        seen.append(progress)
        return progress.x is not None and stop()

    result = locate(table.attract, table.repel, region=region, keep_away=15000, callback=callback)
    assert result.status == "stopped" and result.bound < 54200791.9774 < result.value
    assert result.value <= seen[-1].value + 1e-6
    assert np.hypot(*(table.repel.points - result.x).T).min() >= 15000
    late = locate(table.attract, table.repel, region=region, keep_away=15000, time_limit=0)
    assert late.status == "stopped"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forbidden": [SQUARE, [[0, 0], [2, 2], [2, 0], [0, 2]]]}, r"\[1\].*itself at \(1, 1\)"),
        ({"region": [[0, 0], [2, 2], [2, 0], [0, 2]]}, r"region.*crosses itself at \(1, 1\)"),
        ({"region": [[0, 3], [2, -3], [-3, 1], [3, 1], [-2, -3]]}, "crosses itself"),
        ({"forbidden": [[[0, 0], [1, 1]]]}, "fewer than three"),
        ({"forbidden": [[[0, 0], [1, np.nan], [0, 1]]]}, r"forbidden\[0\]\[1, 1\] is nan"),
        ({"forbidden": [shapely.Point(0, 0)]}, "no interior"),
        ({"forbidden": "reserve.wkt"}, "read_shapes"),
        ({"forbidden": [dc.Polyhedron.box([0, 0], [1, np.inf])]}, "unbounded"),
        ({"region": "hul"}, "did you mean 'hull'"),
        ({"keep_away": -1}, "negative"),
        ({"keep_away": [1, 2]}, "keep_away has 2 entries, but needs 1"),
        ({"attract": [[0, 0]]}, "attract must be Sites"),
        ({"attract": None, "repel": None}, "at least one site"),
        ({"attract": Sites([[0, 0, 0]])}, r"R\^3"),
        ({"attract": Sites([[0]]), "repel": None, "forbidden": [SQUARE]}, "in the plane"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(dc.InputError, match=message):
        locate(**{"attract": Sites([[0, 0]]), "repel": Sites([[1, 1]])} | options)


def test_a_region_takes_the_same_kinds_as_forbidden():
    site, far = Sites([[12, 5]], gauge="l1"), np.add(SQUARE, [13, 0])
    mapping = shapely.geometry.mapping(shapely.box(9, 0, 14.5, 10))
    assert solved(site, region=[SQUARE, far], keep_away=None).x.tolist() == [13, 5]
    assert solved(site, region=[SQUARE, far], forbidden=mapping).x.tolist() == [14.5, 5]
    with pytest.raises(dc.InputError, match="region must be a shape or one of hull"):
        locate(site, region=None)


def test_coordinates_whose_squares_overflow():
    with pytest.raises(dc.InputError, match=r"points\[1\] lies beyond the limit of 1e\+100"):
        Sites([[0, 0], [1, -1e200]])
