"""Each model against an answer in closed form, or one found by other means."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import pdist

import polydc as dc
from polydc import models
from polydc.models import Ball
from polydc.reproduce import compromise, goal

box = dc.Polyhedron.box
DISC, SQUARE = Ball([0, 0], 1), box([-1, -1], [1, 1])
DIAMOND = dc.Polyhedron.from_generators([[1, 0], [0, 1], [-1, 0], [0, -1]])
ROOT2 = math.sqrt(2)


def value(result):
    assert result.status == "optimal", result.message
    return pytest.approx(result.value, rel=1.1e-6, abs=1e-8)


@pytest.mark.parametrize(
    ("count", "distance"), [(2, ROOT2), (3, math.sqrt(6) - ROOT2), (4, 1), (5, ROOT2 / 2)]
)
def test_packing(count, distance):
    result = models.packing(count)
    assert distance == value(result) and result.bound >= distance - 1e-12
    assert pdist(result.x.reshape(-1, 2)).min() == pytest.approx(result.value)


@pytest.mark.parametrize("seed", range(5))
def test_complementarity_against_every_regime(seed):
    rng, n = np.random.default_rng(seed), 3
    M, q, cost = rng.normal(size=(n, n)), rng.uniform(0, 1, n), rng.normal(size=n)
    best = math.inf
    for is_tight in map(np.array, itertools.product([False, True], repeat=n)):
        limits = [(0, 5 * tight) for tight in is_tight]
        peer = linprog(cost, -M, q, M[is_tight], -q[is_tight], limits)
        best = min(best, peer.fun if peer.status == 0 else math.inf)
    x = dc.variables(n, upper=5)
    assert best == value(models.complementarity(cost @ x, x, M @ x + q))


def test_bridges():
    assert value(models.bridge(DISC, Ball([3, 4], 2))) == 2
    assert value(models.bridge(SQUARE, box([3, 3], [4, 5]))) == 2 * ROOT2
    assert value(models.bridge(DISC, box([0, 0], [4, 5]))) == 0
    assert value(models.bridge_to_shore(DISC, box([-4, -3], [2, 1.5]))) == 0.5
    assert 5 - math.sqrt(5) == value(models.bridge_to_shore(SQUARE, Ball([1, 0], 5)))
    assert value(models.bridge_to_shore(Ball([0, 0, 2], 1), Ball([0, 0, 0], 5))) == 2


@pytest.mark.parametrize(
    ("shape", "region", "holes", "size"),
    [
        (DISC, dc.Polyhedron.from_generators([[0, 0], [4, 0], [0, 3]]), [], 1),
        (SQUARE, Ball([5, 5], 2), [], ROOT2),
        (DISC, Ball([0, 0], 3), [Ball([1, 0], 1)], 1.5),
        (SQUARE, box([0, 0], [5, 5]), [box([1, 1], [2, 2])], 1.5),
        (DIAMOND, box([-3, -3], [3, 3]), [DIAMOND], 5 / 3),
        (DISC, box([-3, -3], [3, 3]), [SQUARE], 2 * ROOT2 / (1 + ROOT2)),
        (SQUARE, box([-3, -3], [3, 3]), [DISC], (3 - ROOT2 / 2) / 2),
        (Ball([0], 1), box([0], [10]), [box([2], [3]), Ball([8], 1)], 2),
    ],
)
def test_design_centering(shape, region, holes, size):
    assert size == value(models.design_centering(shape, region, holes))


def test_attraction_against_a_grid():
    rng = np.random.default_rng(1)
    customers, weights = rng.uniform(0, 10, (12, 2)), rng.uniform(1, 2, 12)
    result = models.attraction(customers, lambda d: 1 / (3 + d), Ball([2, 2], 2), weights)
    radius, angle = np.meshgrid(np.linspace(0, 2, 100), np.linspace(0, 2 * math.pi, 1500))
    points = 2 + 2j + (radius * np.exp(1j * angle)).reshape(-1, 1)
    best = (weights / (3 + np.abs(points - customers @ [1, 1j]))).sum(axis=1).max()
    assert result.status == "optimal" and best <= result.bound
    assert result.value == pytest.approx(best, rel=1e-4)


def is_efficient(problem, x):
    """Horst and Thoai's b(x) = 0, formula (13)."""
    C, A = problem.objectives.toarray(), problem.A.toarray()
    rows, limits = np.vstack([A, -C]), np.concatenate([problem.row_upper, 1e-9 - C @ x])
    return -linprog(-C.sum(axis=0), rows, limits, bounds=(0, 3)).fun <= (C @ x).sum() + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_a_concave_function_over_the_efficient_set_against_all_vertices(seed):
    rng = np.random.default_rng(seed)
    C, A = rng.integers(-2, 4, (2 + seed % 2, 3)), rng.integers(0, 4, (3, 3))
    problem = dc.MOLP(C, A, None, 6, 0, 3, sense="max")
    P = dc.Polyhedron.from_inequalities(A, [6] * 3) & box([0] * 3, [3] * 3)
    x = dc.variables(3)
    f = rng.normal(size=3) @ x - 0.1 * dc.sum(x**2)
    best = min(f(v) for v in P.generators().vertices if is_efficient(problem, v))
    result = models.over_efficient_set(f, problem)
    assert best == value(result) and is_efficient(problem, result.x)


def test_weakly_efficient_points_do_not_count():
    x, y = dc.variables(2)
    problem = dc.MOLP(np.eye(2), lower=0, upper=1, sense="max")
    assert value(models.over_efficient_set(x + y, problem)) == 2
    assert models.over_efficient_set(x + y, problem, x <= 0.5).status == "infeasible"
    assert models.over_efficient_set(x + y, dc.MOLP(np.eye(2), upper=1)).status == "infeasible"
    line = dc.MOLP(np.eye(2), [[1, 1]], 0)
    assert value(models.over_efficient_set((x - 1) ** 2 + y**2, line)) == 0.5
    assert models.over_efficient_set(x, line).status == "unbounded"


def test_a_stopped_search_of_the_efficient_set_claims_no_bound():
    x, y = dc.variables(2)
    problem = dc.MOLP(np.eye(2), [[1, 2], [2, 1]], None, 6, lower=0, sense="max")
    result = models.over_efficient_set(x**2 + y**2, problem, callback=lambda _: True)
    assert (result.status, result.bound) == ("stopped", -math.inf)


@pytest.mark.parametrize(
    ("p", "x"), [(1, [4.99975, 2.73334]), (1.5, [3.93328, 3.1415]), (2, [3.75626, 3.14274])]
)
def test_goal_programming(p, x):
    result = models.goal_programming(goal.criteria(), goal.GOALS, p=p)
    assert goal.VALUES[p] == value(result) and result.x == pytest.approx(x, abs=2e-5)


@pytest.mark.parametrize(("p", "x"), [(1, 3.20221), (2, 3.42214), (10, 3.61944)])
def test_compromise_programming_with_the_printed_values(p, x):
    criteria = compromise.criteria(*dc.variables(2, 0, [6, 4]))
    result = models.compromise_programming(criteria, p=p, worst=compromise.WORST)
    assert compromise.VALUES[p] == value(result) and result.x == pytest.approx([x, 4], abs=2e-5)


def test_compromise_programming_finds_its_own_extremes():
    criteria = compromise.criteria(*dc.variables(2, 0, [6, 4]))
    ideal, worst = models.ideal_and_worst(criteria)
    assert ideal == pytest.approx([16, 25, 88, 17, 52])
    assert worst == pytest.approx([-10, 0, 0, -24, 0], abs=1e-9)
    grid = np.reshape(np.meshgrid(np.linspace(0, 6, 601), np.linspace(0, 4, 201)), (2, -1)).T
    best = np.linalg.norm((ideal - criteria(grid)) / (ideal - worst), axis=1).min()
    result = models.compromise_programming(criteria)
    assert result.bound <= best == pytest.approx(result.value, rel=1e-5)


def test_compromise_programming_without_extremes():
    (x,) = dc.variables(1, 0)
    assert models.compromise_programming([x, -x], x <= -1).status == "infeasible"
    assert value(models.compromise_programming([x, 0 * x + 3], x <= 1)) == 0
    with pytest.raises(dc.InputError, match=r"ideal value of criteria\[0\] is infinite"):
        models.compromise_programming([x, -x])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: models.packing(1), "count"),
        (lambda x: models.packing(10**9), "at most"),
        (lambda x: models.bridge(DISC, [1, 2]), "other must be a Ball"),
        (lambda x: models.bridge(DISC, Ball([0], 1)), "other has 1 dimensions"),
        (lambda x: models.design_centering(Ball([2, 0], 1), SQUARE), "origin"),
        (lambda x: models.design_centering(DISC, box([0, 0], [1, math.inf])), "bounded"),
        (lambda x: models.attraction([[0, 0]], lambda d: 1.0), "decay"),
        (lambda x: models.complementarity(x[0], x, x[0]), "u has 2 entries"),
        (lambda x: models.goal_programming(x, [1, 2], weights=[1, -1]), r"weights\[1\]"),
        (lambda x: models.goal_programming([1, 2], [1, 2]), "criteria"),
        (lambda x: models.over_efficient_set(x[0], SQUARE), "MOLP"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(dc.InputError, match=message):
        call(dc.variables(2, 0, 1))
