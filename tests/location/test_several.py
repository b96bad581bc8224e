"""Several facilities, existing ones and candidates."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

import polydc as dc
from polydc.location.boxes.field import Field
from polydc.location.boxes.ground import sampled
from polydc.location.problem import Location
from polydc.location.several import tree
from polydc.location.several.nonnegative import minimise_nonnegative


def places(seed, count):
    rng = np.random.default_rng(seed)
    return dc.Sites(rng.uniform(0, 10, (count, 2)), rng.uniform(1, 3, count))


@pytest.mark.parametrize(
    ("count", "value"), [(2, 89762464.2), (3, 72979351.0), (5, 51188190.0), (10, 29844283.8)]
)
def test_thuringia(data, count, value):
    towns = dc.read_sites(data / "thuringia.csv", role="attract").attract
    result = dc.locate(towns, facilities=count)
    ways = cdist(towns.points, result.x)
    assert result.status == "optimal" and result.x.shape == (count, 2)
    assert result.value == pytest.approx(value, abs=0.2) and result.bound <= value + 0.1
    assert result.value == pytest.approx(ways.min(axis=1) @ towns.weights, rel=1e-12)
    assert result.assignment.tolist() == ways.argmin(axis=1).tolist()
    assert result.to_dict()["assignment"] == result.assignment.tolist()


@pytest.mark.parametrize(("count", "value"), [(3, 551062.8811), (5, 209068.7935), (8, 147050.7904)])
def test_the_published_values_of_p654(shared, count, value):
    rows = [line.split() for line in (shared / "gis" / "p654.tsp").read_text().splitlines()]
    points = [list(map(float, row[1:])) for row in rows if row and row[0].isdigit()]
    result = dc.locate(dc.Sites(points), facilities=count)
    assert result.status == "optimal" and result.bound <= value == pytest.approx(result.value, 1e-8)


def test_branching_closes_a_gap_that_no_prices_close(monkeypatch):
    """On a ring of five, two facilities do better spread over all pairs than anywhere whole."""
    branches, branch = [], tree.Tree._branch
    monkeypatch.setattr(tree.Tree, "_branch", lambda *given: branches.append(branch(*given)))
    angles = np.arange(5) * 2 * np.pi / 5
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    results = [dc.locate(dc.Sites(ring), facilities=2)]
    pair, triple = (dc.locate(dc.Sites(rows), tol=1e-9).value for rows in (ring[:2], ring[2:]))
    best = min(pair + triple, dc.locate(dc.Sites(ring[1:]), tol=1e-9).value)
    assert results[0].status == "optimal" and results[0].value == pytest.approx(best, 1e-6)

    # With l1, some best layout lies on the lines through the places, so candidates decide it.
    for seed in range(12):
        points = np.random.default_rng(seed).integers(0, 7, (24, 2))
        towns, lattice = dc.Sites(points, gauge="l1"), list(np.ndindex(7, 7))
        free, listed = (dc.locate(towns, facilities=4, candidates=c) for c in (None, lattice))
        assert free.status == listed.status == "optimal"
        assert free.bound <= listed.value == pytest.approx(free.value, 1e-6)
    assert branches


def test_existing_facilities_serve_for_nothing_and_are_numbered_last():
    towns = dc.Sites([[0, 0], [1, 0], [10, 0], [20, 0]], [1, 1, 3, 1])
    model = {"nuisance": "linear", "reach": 1, "existing": [[0, 0], [21, 0]]}
    result = dc.locate(towns, dc.Sites([[0, 0]], 100), **model)
    assert result.x.tolist() == [10, 0] and result.value == 2
    assert result.assignment.tolist() == [1, 1, 0, 2]


def test_one_facility_has_an_assignment_but_its_document_is_as_before():
    result = dc.locate(places(0, 4))
    assert result.assignment.tolist() == [0] * 4 and "assignment" not in result.to_dict()


def test_more_facilities_than_places_say_so():
    result = dc.locate(dc.Sites([[0, 0], [3, 1]]), facilities=3)
    assert result.status == "optimal" and result.value == 0 and "serves no place" in result.message


def test_a_spare_facility_in_the_whole_plane_runs_from_what_repels():
    result = dc.locate(places(0, 5), dc.Sites([[0, 0]], 0.01), region="plane", facilities=2)
    assert result.status == "unbounded" and result.ray.shape == result.x.shape == (2, 2)


@pytest.mark.parametrize("seed", range(12))
def test_candidates_against_all_choices(seed):
    rng = np.random.default_rng(seed)
    towns, points, count = places(seed, 40), rng.uniform(-2, 12, (16, 2)), int(rng.integers(1, 6))
    ways, existing = cdist(points, towns.points), rng.uniform(0, 10, (seed % 3, 2))
    costs = np.minimum(ways, cdist(existing, towns.points).min(axis=0, initial=np.inf))
    harms, rows = np.exp(-ways) @ towns.weights, np.flatnonzero(ways.min(axis=1) >= 0.3)
    least = min(
        costs[list(own)].min(axis=0) @ towns.weights + harms[list(own)].sum()
        for own in combinations(rows, count)
    )
    model = {"nuisance": "exponential", "reach": 1, "keep_away": 0.3, "existing": existing}
    result = dc.locate(towns, towns, candidates=points, facilities=count, **model)
    assert result.status == "optimal" and result.value == pytest.approx(least, 1e-6)
    assert result.bound <= least * (1 + 1e-12)
    assert len({tuple(x) for x in np.atleast_2d(result.x)} & set(map(tuple, points))) == count


def test_candidates_in_space_and_closed_ones():
    towns, points = dc.Sites([[0, 0, 0], [4, 0, 0]]), [[0, 0, 1], [4, 0, 1], [2, 0, 9]]
    assert dc.locate(towns, candidates=points, facilities=2).value == 2
    assert dc.locate(towns, towns, candidates=points, keep_away=50).status == "infeasible"
    with pytest.raises(dc.InputError, match="facilities is 2, but only 1 of the candidates"):
        dc.locate(towns, towns, candidates=points, keep_away=2, facilities=2)


def test_a_stopped_run_has_a_layout_and_a_valid_bound():
    towns = places(1, 150)
    best = dc.locate(towns, facilities=5)
    result = dc.locate(towns, facilities=5, callback=lambda now: now.bound > 0.5 * now.value)
    assert result.status == "stopped" and 0 < result.bound <= best.value <= result.value * (
        1 + 1e-6
    )
    assert result.x.shape == (5, 2) and len(result.assignment) == 150


def test_a_trade_off_for_two_facilities_lists_layouts():
    towns = places(2, 12)
    front = dc.tradeoff(towns, towns, facilities=2, nuisance="gaussian", reach=1, steps=4)
    assert front.status == "optimal" and [site.x.shape for site in front.sites] == [(2, 2)] * 4
    assert front.sites[0].attraction == pytest.approx(dc.locate(towns, facilities=2).value, 1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_least_squares_solver_against_scipy(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.integers(0, 2, (12, 30)) + np.eye(12, 30), rng.normal(1, 2, 12)
    x = rng.random(30) * rng.integers(0, 2, 30)
    minimise_nonnegative(A.T @ A, -A.T @ b, x, 1e-11)
    assert x.min() >= 0 and np.linalg.norm(A @ x - b) == pytest.approx(nnls(A, b)[1], abs=1e-6)


@pytest.mark.parametrize(
    ("gauge", "end", "length"),
    [("l1", (0.97, 0.83), 0.74), ("l1", (0.23, 0.11), 0.72), ("linf", (0.73, 1.33), 0.5)],
)
def test_a_level_road_along_the_kinks_of_its_gauge(gauge, end, length):
    """Each end is served on the spot, and is a road's length from the other facility."""
    ends = dc.Sites([(0.23, 0.83), end], gauge=gauge)
    result = dc.locate(ends, ends, region="hull", facilities=2, time_limit=60)
    assert result.status == "optimal" and result.value == pytest.approx(-2 * length)
    assert result.stats.iterations < 20_000


@pytest.mark.parametrize("seed", range(20))
def test_gauges_without_their_kinks_along_the_sides_stay_the_same_within(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 4, (rng.integers(2, 8), 2)) * 0.1
    gauges = [["l1", "linf"][k] for k in rng.integers(2, size=len(points))]
    sites = dc.Sites(points, gauge=gauges)
    location = Location(sites, dc.Sites(points, 3.0, gauge=gauges), "hull")
    X = rng.dirichlet(np.full(len(points), 0.2), 200) @ points
    metrics = {"l1": "cityblock", "linf": "chebyshev"}
    ways = [cdist(X, [p], metrics[g]) for p, g in zip(points, gauges, strict=True)]
    found = sampled(Field(location, 1.0, location.outline), X - location.origin)
    assert found == pytest.approx(-2 * np.sum(ways, axis=0).ravel(), abs=1e-13)


def test_a_site_just_inside_a_vast_region_keeps_its_kinks():
    home = dc.Sites([[0, 1e-6], [5, 3]], [1, 0], gauge="l1")
    location = Location(None, home, dc.Polyhedron.box([-1e10, 0], [1e10, 1e10]))
    found = sampled(Field(location, 1.0, location.outline), -location.origin[None])
    assert found == pytest.approx([-1e-6])
