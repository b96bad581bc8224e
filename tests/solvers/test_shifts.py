"""The route `shifts` at sizes where `auto` takes it. The campaign `relaxations` has more."""

import itertools

import numpy as np
import pytest
from benchmarks import grid
from scipy.optimize import lsq_linear

import polydc as dc
from polydc.solvers.tree.shifts.search import Shifts


@pytest.mark.parametrize("seed", range(3))
def test_example_29_s_class_in_a_box_that_binds(seed):
    """For each choice of signs, the problem is one of least squares in the box."""
    n, x = 8, dc.variables(8, -1, 1)
    L, A = np.tri(n), np.random.default_rng(seed).normal(size=(n, n))
    targets = np.linalg.solve(L.T, A.T @ np.array(list(itertools.product([-1, 1], repeat=n))).T) / 2
    least = min(2 * lsq_linear(L, t, (-1, 1), "bvls").cost - t @ t for t in targets.T)
    result = dc.minimize(dc.sum_squares(L @ x) - dc.sum(abs(A @ x)))
    assert (result.status, result.route) == ("optimal", "shifts")
    assert result.value == pytest.approx(least, rel=2e-9) and result.bound <= least + 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_a_multilinear_form_is_least_at_a_corner(seed):
    rng, x = np.random.default_rng(seed), dc.variables(15, 0, 1)
    Q, q = np.triu(rng.integers(-9, 10, (15, 15)), 1), rng.integers(-9, 10, 15)
    X = np.array(list(itertools.product([0, 1], repeat=15)))
    least, result = ((X @ Q + q) * X).sum(axis=1).min(), dc.minimize(x @ Q @ x + q @ x)
    assert (result.status, result.route) == ("optimal", "shifts")
    assert result.bound <= least and result.value == pytest.approx(least)


@pytest.mark.parametrize(
    "case", ["kinks less a quadratic, n = 10, equations", "indefinite, n = 16, a box"]
)
def test_points_on_equations_and_in_a_last_node_close_the_gap(case):
    solve = dict(grid.cases(quick=False))[case]
    result, other = solve(time_limit=60), solve(method="primal", time_limit=2)
    assert (result.status, result.route) == ("optimal", "shifts")
    assert other.bound <= result.value and result.bound <= other.value


def test_a_search_whose_bound_stays_put_hands_over(monkeypatch):
    rng, x = np.random.default_rng(0), dc.variables(15, -1, 1)
    f = x @ rng.normal(size=(15, 15)) @ x
    proven = dc.minimize(f)
    monkeypatch.setattr(Shifts, "advance", lambda self, *_: idle(self.search))
    result = dc.minimize(f)
    assert (proven.route, result.status) == ("shifts", "optimal") and result.route != "shifts"
    assert result.value == pytest.approx(proven.value, rel=2e-6)


def idle(search):
    search.iterations += 5000
    return []
