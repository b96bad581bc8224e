"""Examples 28 and 29's classes, against a trial of every corner or every selection of pieces."""

from itertools import product

import numpy as np
import pytest

import polydc as dc
from polydc.reproduce.examples import example28, example28_matrix, example29
from polydc.solvers.lowrank import selections, slopes
from polydc.solvers.lowrank.incumbent import Incumbent
from polydc.solvers.lowrank.sums import over_zonotope, under_parabola
from polydc.solvers.minimize import stated
from polydc.solvers.search import Search


def draw(random, *shape):
    """Normal numbers for even seeds' generators, and small integers, full of ties, for others."""
    if random.bit_generator.seed_seq.entropy % 2:
        return random.integers(-2, 3, shape).astype(float)
    return random.normal(size=shape)


def on_box(seed):
    """A function to minimise, its box, and the least value over the corners."""
    random = np.random.default_rng(seed)
    m, n = int(random.integers(1, 8)), int(random.integers(13, 16))
    P, t = draw(random, m, n), draw(random, m) * random.choice([0, 0, 1, 30])
    q = [np.zeros(n), draw(random, n), draw(random, m) @ P, 50 * draw(random, n)][seed // 2 % 4]
    lower, upper = (-np.ones(n), np.ones(n)) if seed % 3 else np.sort(draw(random, 2, n), axis=0)
    X = np.where(np.arange(2**n)[:, None] >> np.arange(n) & 1, upper, lower)
    least = (X @ q - np.square(X @ P.T + t).sum(axis=1)).min()
    f = dc.PolyhedralFunction.max_affine([q], [0]) - dc.Quadratic(np.eye(m)).compose(P, t)
    return f, [dc.Polyhedron.box(lower, upper)], least


def less_maxima(seed, most):
    """A quadratic less maxima of up to `most` pieces, and the least value over the selections."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 9))
    A, q = draw(random, n, n), draw(random, n) * (seed % 3 > 0)
    Q = A.T @ A + np.eye(n)
    Y, offsets, terms = -q[None], np.zeros(1), []
    while len(Y) <= 5000:
        D = draw(random, random.integers(2, most + 1), n)
        D, d = D if seed % 3 else D - D.mean(axis=0), draw(random, len(D)) * (seed % 3 > 0)
        Y, offsets = (Y[:, None] + D).reshape(-1, n), (offsets[:, None] + d).ravel()
        terms.append(dc.PolyhedralFunction.max_affine(D, d))
    least = -((Y @ np.linalg.inv(Q) * Y).sum(axis=1) / 4 + offsets).max()
    return dc.Quadratic(Q, q) - sum(terms), [], least


def assert_proven(result, least):
    assert result.status == "optimal"
    assert result.value == pytest.approx(least, rel=2e-9, abs=1e-11)
    assert result.bound <= least + 1e-13 * abs(least)


@pytest.mark.parametrize("seed", range(24))
def test_a_quadratic_on_a_box(seed):
    f, box, least = on_box(seed)
    result = dc.minimize(f, box)
    assert_proven(result, least)
    assert (result.method, result.stats.cuts, result.stats.lps) == ("primal", 0, 0)


@pytest.mark.parametrize("seed", range(16))
def test_every_vertex_of_the_image_of_a_box(seed):
    f, box, least = on_box(seed)
    result = dc.minimize(f, box, method="primal", prune=False)
    assert_proven(result, least)
    assert result.message == "the gap is closed"


@pytest.mark.parametrize("most", [2, 5])
@pytest.mark.parametrize("seed", range(18))
def test_a_quadratic_less_maxima(seed, most):
    f, _, least = less_maxima(seed, most)
    assert_proven(dc.minimize(f, method="dual"), least)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("case", ["box", "two pieces", "four pieces"])
def test_each_search_alone_finds_the_maximum_and_yields_only_bounds(seed, case):
    f, box, least = on_box(seed) if case == "box" else less_maxima(seed, 2 + 2 * ("four" in case))
    problem = stated(f, box, 1)
    simplices = over_zonotope(problem) if box else under_parabola(problem)
    for by_slopes in [False, True][: 1 + (len(simplices.points) == 2)]:
        search = Search(problem, None, None)
        record = Incumbent(search, simplices)
        if by_slopes:
            bounds = list(slopes.search(simplices.segments(), record))
        else:
            bounds = list(selections.search(simplices, record))
        assert search.value == pytest.approx(least, rel=1e-9)
        assert simplices.base - min(bounds) <= least + 1e-13 * abs(least)
        assert simplices.base - bounds[-1] == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_two_searches_agree_beyond_brute_force(seed):
    h, cube = example28(np.random.default_rng(seed).normal(size=(7, 60)))
    problem = stated(h, [cube], -1)
    simplices, values = over_zonotope(problem), []
    for run in selections.search, lambda own, record: slopes.search(own.segments(), record):
        search = Search(problem, None, None)
        last = list(run(simplices, Incumbent(search, simplices)))[-1]
        values += [search.value, simplices.base - last]
    assert values == pytest.approx([values[0]] * 4, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_from_centres_against_every_vertex(seed, monkeypatch):
    monkeypatch.setattr(slopes, "_FEW_OPEN", 3)
    monkeypatch.setattr(slopes, "_ROUND", 0.0)
    monkeypatch.setattr(Incumbent, "climb", lambda self, w: self.offer(best_choice(self, w)))
    f, box, least = on_box(seed)
    search = Search(stated(f, box, 1), None, None)
    simplices = over_zonotope(search.problem)
    incumbent = Incumbent(search, simplices)
    bounds = [simplices.base - most for most in slopes.search(simplices.segments(), incumbent)]
    assert max(bounds) <= least + 1e-12 * abs(least)
    assert search.value == pytest.approx(least, rel=2e-9)


def best_choice(incumbent, w):
    """Without any ascent, only the search itself can find the optimum."""
    return (incumbent.simplices.points @ (2 * w) + incumbent.simplices.gains).argmax(axis=0)


def test_many_segments_in_the_plane_against_a_sweep():
    P = np.random.default_rng(0).normal(size=(2, 3000))
    steps = P * np.sign(P[1])
    steps = steps[:, np.argsort(np.arctan2(steps[1], steps[0]))]
    corners = 2 * np.cumsum(steps, axis=1) - steps.sum(axis=1, keepdims=True)
    most = np.square(corners).sum(axis=0).max()
    assert dc.maximize(*example28(P)).value == pytest.approx(most, rel=1e-9)


@pytest.mark.parametrize("n", [11, 20, 40])
def test_example_29_beyond_the_table(n):
    result = dc.minimize(example29(n))
    assert result.method == "dual"
    assert_proven(result, 0.25 - n)


def test_example_28_as_the_full_matrix_and_as_the_image_of_the_cube():
    P = example28_matrix(200, 6)
    cube = example28(P)[1]
    for h, region in (P.T @ P, cube), (np.eye(6), cube.image(P)):
        result = dc.maximize(dc.Quadratic(h), region)
        assert (result.status, result.stats.cuts) == ("optimal", 0)
        assert result.value == pytest.approx(1755687, rel=1e-9)


def test_ties_everywhere():
    n = 40
    absolute = dc.support(dc.Polyhedron.box(-np.ones(n), 1))
    assert_proven(dc.minimize(dc.Quadratic(np.eye(n)) - absolute), -n / 4)
    assert_proven(dc.minimize(-dc.Quadratic(np.eye(n)), dc.Polyhedron.box(-np.ones(n), 1)), -n)


@pytest.mark.parametrize(("unit", "factor"), list(product([1e-6, 1e7], [1e-9, 1e9])))
@pytest.mark.parametrize("seed", [2, 4])
def test_units_and_origin_change_nothing(seed, unit, factor):
    for f, box, least in on_box(seed), less_maxima(seed, 2), less_maxima(seed, 3):
        M, t = np.eye(f.n) / unit, np.full(f.n, -1000.0)
        result = dc.minimize(factor * f.compose(M, t), [P.preimage(M, t) for P in box])
        assert result.status == "optimal"
        assert result.value == pytest.approx(factor * least, rel=2e-9)


@pytest.mark.parametrize("shape", [(10, 2000), (40, 150)])
def test_a_stopped_run_keeps_a_point_and_a_bound(shape):
    P = np.random.default_rng(0).normal(size=shape)
    result = dc.maximize(*example28(P), callback=lambda progress: True)
    assert result.status == "stopped"
    assert result.value == pytest.approx(np.square(P @ result.x).sum())
    assert result.value < result.bound < np.inf


def test_a_large_matrix_of_low_rank_is_checked_in_full():
    random = np.random.default_rng(0)
    P, X = random.normal(size=(3, 150)) * 10.0 ** random.integers(-6, 6, 150), np.eye(150)
    Q = P.T @ P
    np.testing.assert_allclose(dc.Quadratic(Q)(X), Q.diagonal(), rtol=1e-12)
    Q[140, 149] = Q[149, 140] = 1e-3 * np.abs(Q).max()
    with pytest.raises(dc.InputError, match="not positive semidefinite"):
        dc.Quadratic(Q)


def test_two_threads_prove_what_one_does(monkeypatch):
    problem, results = example28(np.random.default_rng(1).normal(size=(6, 600))), []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(dc.maximize(*problem))
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].value == pytest.approx(results[1].value, rel=1e-9)
    assert results[1].stats.iterations == pytest.approx(results[0].stats.iterations, rel=0.2)


@pytest.mark.parametrize(("m", "most"), [(12, 10539938), (14, 17394927), (20, 49353610)])
def test_a_few_long_axes_and_many_short_ones(m, most):
    """The values are those of the branch and bound over the ranges of the axes, with LP bounds."""
    assert_proven(dc.minimize(-example28(P := example28_matrix(170, m))[0], example28(P)[1]), -most)


def test_a_pinned_variable_in_small_units_does_not_loosen_the_tolerance():
    P = np.random.default_rng(3).normal(size=(4, 14))
    units, lower = np.append([1e-6, 1e9], np.ones(12)), np.append(1.0, -np.ones(13))
    X = np.where(np.arange(2**14)[:, None] >> np.arange(14) & 1, 1.0, lower)
    f = -dc.Quadratic(np.eye(4)).compose(P / units)
    result = dc.minimize(f, dc.Polyhedron.box(lower * units, units))
    assert_proven(result, -np.square(X @ P.T).sum(axis=1).max())
    assert result.gap <= 1e-9 * abs(result.value)


@pytest.mark.parametrize("kind", ["box", "rows"])
def test_constraints_that_do_not_bind_cost_nothing(kind):
    region = dc.Polyhedron.box(-10 * np.ones(20), 10)
    region = region if kind == "box" else region.preimage(np.tri(20))
    assert_proven(dc.minimize(example29(20), region), -19.75)


@pytest.mark.parametrize("kind", ["box", "rows"])
def test_constraints_that_bind_are_respected(kind):
    """The variables are separate, and x^2 - |x| is least on [-0.1, 0.3] at 0.3."""
    n, box = 5, dc.Polyhedron.box(np.full(5, -0.1), 0.3)
    f = dc.Quadratic(np.eye(n)) - dc.support(dc.Polyhedron.box(-np.ones(n), 1))
    M = np.eye(n) if kind == "box" else np.tri(n)
    assert_proven(dc.minimize(f.compose(M), box.preimage(M)), n * (0.09 - 0.3))
