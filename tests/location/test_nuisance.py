"""One facility: fading nuisances, maximin, alternatives and their trade-offs."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from campaign import outcome
from campaign.planning import circle
from campaign.siting import FADES
from scipy.spatial import Voronoi, cKDTree

import polydc as dc
from polydc.location.boxes import kernel
from polydc.location.boxes.field import Field
from polydc.location.boxes.ground import grounds
from polydc.location.plan import Plan
from polydc.location.problem import Location

FADING = list(FADES)[1:]
TOWN = dc.Sites([[0, 0]])


def sites(seed, count, factor=1.0, gauge="l2"):
    rng = np.random.default_rng(seed)
    return dc.Sites(rng.uniform(0, 10, (count, 2)), factor * rng.uniform(1, 3, count), gauge)


def totals(X, attract, repel, nuisance, reach, power=2):
    pull, push = (np.linalg.norm(X[:, None] - s.points, power, axis=2) for s in (attract, repel))
    return pull @ attract.weights, FADES[nuisance](push, reach) @ repel.weights


def grid(side=201):
    return np.stack(np.meshgrid(*[np.linspace(0, 10, side)] * 2), axis=2).reshape(-1, 2)


@pytest.mark.parametrize(
    ("nuisance", "distance", "value"),
    [
        ("linear", 2, 2),
        ("exponential", 2 * math.log(4), 2 * math.log(4) + 2),
        ("inverse", 4, 8),
        ("inverse-square", 4, 6),
    ],
)
def test_a_town_that_is_served_and_disturbed_keeps_the_distance_from_calculus(
    nuisance, distance, value
):
    result = dc.locate(TOWN, dc.Sites([[0, 0]], 4), region="plane", nuisance=nuisance, reach=2)
    assert result.status == "optimal" and result.bound <= value
    assert result.value == pytest.approx(value, rel=1e-6)
    assert np.hypot(*result.x) == pytest.approx(distance, rel=3e-3)


@pytest.mark.parametrize("gauge", ["l2", "l1", "l3"])
@pytest.mark.parametrize("nuisance", FADING)
def test_no_grid_point_beats_the_bound(nuisance, gauge):
    attract, repel = sites(1, 12, 1, gauge), sites(2, 15, 4, gauge)
    reach, power = np.linspace(0.5, 2, 15), float(gauge[1:])
    result = dc.locate(
        attract, repel, region=shapely.box(0, 0, 10, 10), nuisance=nuisance, reach=reach
    )
    assert result.status == "optimal"
    assert result.value == pytest.approx(
        sum(totals(result.x[None], attract, repel, nuisance, reach, power))[0]
    )
    assert result.bound <= sum(totals(grid(), attract, repel, nuisance, reach, power)).min()


@pytest.mark.parametrize("gauge", ["l2", "l1"])
@pytest.mark.parametrize("nuisance", FADES)
def test_groups_of_sites_never_lift_a_bound_above_the_objective(nuisance, gauge):
    attract, repel, rng = (
        sites(3, 1500, 1, gauge),
        sites(4, 1500, 3, gauge),
        np.random.default_rng(5),
    )
    reach = None if nuisance == "distance" else 4.0
    location = Location(attract, repel, "box", plan=Plan(nuisance, reach))
    field = Field(location, 1.0)
    ground = next(grounds(location, field))
    squares = ground.grid(16)[:60]
    squares[:, :2] = rng.uniform(1, 9, (60, 2)) - location.origin
    squares[:, kernel.HALF] = 10.0 ** rng.uniform(-4, 0, 60)
    squares[:, kernel.COARSE] = 10.0 ** rng.uniform(-9, 1, 60)
    fine = squares[:, kernel.HALF] * 1e-3 + squares[:, kernel.COARSE] < 1e-5
    ground.examine(field, squares, np.full(1, np.inf))
    steps = np.array([[a, b] for a in (-1, 0, 1) for b in (-1, 0, 1)])
    for square, is_fine in zip(squares, fine, strict=True):
        X = location.origin + square[:2] + square[kernel.HALF] * steps
        least = sum(totals(X, attract, repel, nuisance, reach, float(gauge[1:]))).min()
        assert square[kernel.BOUND] <= least + 1e-12 * abs(least)
        assert not is_fine or square[kernel.BOUND] >= least - 0.02 * abs(least)


def test_many_sites_against_a_local_search():
    from scipy.optimize import minimize

    attract, repel = sites(6, 4000), sites(7, 4000, 20)
    result = dc.locate(attract, repel, nuisance="exponential", reach=0.5)

    def value(x):
        return sum(totals(x[None], attract, repel, "exponential", 0.5))[0]

    starts = [result.x, *grid(5)[[6, 8, 12, 16, 18]]]
    least = min(minimize(value, x, method="Nelder-Mead").fun for x in starts)
    assert result.status == "optimal" and result.bound <= least <= result.value + 1e-9


def test_linear_nuisance_with_polygonal_gauges_is_exact_on_every_engine():
    attract, repel = sites(8, 5, 1, "l1"), sites(9, 4, 3, "linf")
    model = {"nuisance": "linear", "reach": 3}
    results = [dc.locate(attract, repel, engine=engine, **model) for engine in ("auto", "benson")]
    squares = dc.locate(attract, repel, existing=[[1e4, 1e4]], tol=1e-10, **model)
    assert [result.route for result in (results[1], squares)] == ["benson", "squares"]
    for result in results:
        assert result.status == "optimal" and result.value == pytest.approx(squares.value, 1e-9)


def test_rescaling_a_problem_rescales_its_answer():
    attract, repel = sites(1, 9), sites(2, 9, 5)
    small = dc.locate(attract, repel, nuisance="inverse-square", reach=1)
    larger = [dc.Sites(1000 * s.points + 5e6, s.weights) for s in (attract, repel)]
    large = dc.locate(*larger, nuisance="inverse-square", reach=1000)
    assert large.value == pytest.approx(1000 * small.value, rel=1e-9)
    assert (large.x - 5e6) / 1000 == pytest.approx(small.x, abs=1e-4)


def test_maximin_is_the_largest_empty_circle():
    points = np.random.default_rng(3).uniform(-3, 13, (200, 2))
    vertices, tree = Voronoi(points).vertices, cKDTree(points)
    box = shapely.box(0, 0, 10, 10)
    border = shapely.get_coordinates(shapely.segmentize(box, 1e-4))
    X = np.vstack([vertices[shapely.contains_xy(box, *vertices.T)], border])
    weights = np.arange(200) % 3
    result = dc.locate(None, dc.Sites(points, weights), objective="maximin", region=box)
    assert result.status == "optimal" and result.value <= result.bound
    assert result.value == pytest.approx(tree.query(result.x)[0], rel=1e-12)
    assert 0 <= result.bound - tree.query(X)[0].max() < 1e-4


def test_maximin_without_a_border_is_unbounded():
    result = dc.locate(None, TOWN, objective="maximin", region="plane", keep_away=1)
    assert result.status == "unbounded" and np.hypot(*result.x) == pytest.approx(result.value)


def test_only_repelling_sites_point_to_maximin():
    with pytest.warns(dc.InputWarning, match="maximin"):
        dc.locate(None, sites(1, 5))


def test_a_stopped_run_has_a_valid_bound():
    attract, repel = sites(1, 30), sites(2, 30, 4)
    model = {"nuisance": "gaussian", "reach": 1}
    best, seen = dc.locate(attract, repel, **model), []
    result = dc.locate(
        attract, repel, callback=lambda now: seen.append(now) or len(seen) > 1, **model
    )
    assert result.status == "stopped" and result.bound <= best.value <= result.value


@pytest.mark.parametrize("nuisance", ["exponential", "inverse"])
def test_each_site_of_a_trade_off_is_best_at_its_weight(nuisance):
    attract = sites(1, 6)
    front = dc.tradeoff(
        attract, attract, region=shapely.box(0, 0, 10, 10), nuisance=nuisance, reach=1
    )
    pull, push = totals(grid() + 1e-9, attract, attract, nuisance, 1)
    assert front.status == "optimal" and len(front.sites) == 12 and front.measure == "nuisance"
    for site in front.sites[:-1]:
        weight = site.weight_from
        assert site.attraction - weight * site.repulsion <= (pull + weight * push).min() * (
            1 + 2e-6
        )
    assert all(a.repulsion < b.repulsion < 0 for a, b in pairwise(front.sites))


def test_the_trade_off_of_a_town_on_its_own_pole_starts_above_zero():
    towns = dc.Sites([[0, 0], [4, 0], [0, 4]], [5, 1, 1])
    front = dc.tradeoff(towns, towns, nuisance="inverse-square", reach=1, steps=4)
    assert front.status == "optimal" and "infinite" in front.message
    assert front.sites[0].weight_from > 0 and np.isfinite([s.repulsion for s in front.sites]).all()


def test_the_front_for_maximin_is_transport_against_the_least_distance():
    attract, repel, box = sites(1, 6), sites(2, 9), shapely.box(0, 0, 10, 10)
    front = dc.tradeoff(attract, repel, region=box, objective="maximin")
    pull, least = attract.distance(grid()), cKDTree(repel.points).query(grid())[0]
    farthest = dc.locate(attract, repel, region=box, objective="maximin")
    assert front.sites[-1].repulsion == pytest.approx(farthest.value)
    for site in front.sites:
        assert not ((pull < site.attraction - 1e-4) & (least > site.repulsion + 1e-4)).any()


@pytest.mark.parametrize("model", [{}, {"nuisance": "exponential", "reach": 1}])
def test_each_alternative_is_the_best_that_keeps_its_distance(model):
    attract, repel, X = sites(1, 8), sites(2, 8, 0.5), grid()
    results = dc.alternatives(
        attract, repel, count=4, spacing=2, region=shapely.box(0, 0, 10, 10), **model
    )
    values = sum(totals(X, attract, repel, model.get("nuisance", "distance"), 1))
    for k, result in enumerate(results):
        assert result.status == "optimal" and result.bound <= values.min()
        assert all(math.dist(result.x, other.x) >= 2 for other in results[:k])
        values[np.hypot(*(X - result.x).T) < 2] = np.inf
    assert len(results) == 4


def test_alternatives_end_where_no_room_is_left():
    with pytest.warns(dc.InputWarning, match="only 2 of 5"):
        results = dc.alternatives(dc.Sites([[0, 0], [3, 0]], [2, 1]), count=5, spacing=2)
    assert [result.x.tolist() for result in results] == [[0, 0], [2, 0]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nuisance": "exponential"}, "needs reach"),
        ({"nuisance": "gaussian", "reach": 0}, "reach must be positive"),
        ({"nuisance": "linear", "reach": [1, 2, 3]}, "reach"),
        ({"nuisance": "linear", "reach": math.nan}, "reach"),
        ({"reach": 2}, "reach needs a nuisance"),
        ({"nuisance": "inverse_square", "reach": 1}, "did you mean 'inverse-square'"),
        ({"objective": "maxmin"}, "did you mean 'maximin'"),
        ({"objective": "maximin", "facilities": 2}, "facilities is 2"),
        ({"objective": "maximin", "nuisance": "linear", "reach": 1}, "leave out nuisance"),
        ({"facilities": 0}, "facilities must be a whole number"),
        ({"facilities": 3, "candidates": [[0, 0], [1, 1]]}, "candidates holds only 2"),
        ({"existing": [[1, 2, 3]]}, "existing"),
        ({"facilities": 2, "engine": "benson"}, "engine benson does not go with facilities 2"),
        ({"nuisance": "inverse", "reach": 1, "method": "dual"}, "method dual"),
        ({"nuisance": "inverse", "reach": 1, "proof": "unused.json"}, "nuisance inverse"),
    ],
)
def test_an_error_names_the_option(options, words):
    with pytest.raises(dc.InputError, match=words):
        dc.locate(sites(1, 4), sites(2, 2), **options)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(99, id="a trial point was moved from one obstacle into another"),
        pytest.param(240394, id="a second obstacle moved a trial point back"),
        pytest.param(240194, id="loose estimates kept all good points from being tried"),
        pytest.param(250203, id="a price's cap ran along the edge of a heavier twin's reach"),
        pytest.param(250372, id="a sliver of a hull left a strip beyond its tip"),
        pytest.param(57, id="the windows ended before the forbidden areas did"),
        pytest.param(109, id="the region was a pole"),
        pytest.param(84, id="a square with a pole at its corner kept its bound"),
        pytest.param(388, id="a site's attraction and nuisance cancelled over an area"),
        pytest.param(477, id="a cap's kink ran along the edge of the reach"),
        pytest.param(330172, id="a twin's cap ran along a border"),
        pytest.param(330806, id="a fading twin's cap ran along a border"),
        pytest.param(330291, id="a cap's kink lay far from a single site"),
        pytest.param(500103, id="all of a curve was optimal"),
        pytest.param(520639, id="all of a curve was optimal at a master's prices"),
        pytest.param(500527, id="a single far site left the region uncentred"),
        pytest.param(142, id="a cap's kink ran along a border"),
    ],
)
def test_a_former_fault(seed):
    assert outcome("siting", seed) == "ok"


@pytest.mark.parametrize("as_curve", [True, False])
def test_a_whole_curved_border_may_be_optimal(as_curve):
    ring = circle(np.zeros(2), 1.0, as_curve)
    options = {"nuisance": "exponential", "reach": 1.0, "region": "plane", "forbidden": [ring]}
    result = dc.locate(dc.Sites([[0, 0]], [2.0]), TOWN, **options)
    assert result.status == "optimal"
    assert result.bound <= 2 + math.exp(-1) == pytest.approx(result.value, abs=1e-9)
