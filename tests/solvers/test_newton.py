"""A smooth g less a polyhedral h in five and more variables, against every choice of signs."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import polydc as dc
from polydc.solvers.minimize import stated
from polydc.solvers.outer.newton import Newton
from polydc.solvers.outer.subproblem import subproblem
from polydc.solvers.search import Search
from polydc.solvers.tree import rectangular


def quartic(seed, n, kinks, width=3.0):
    """The objective and its least value. Each choice has a closed form."""
    rng, x = np.random.default_rng(seed), dc.variables(n, -width, width)
    A, b, centre = 4 * rng.normal(size=(kinks, n)), rng.normal(size=kinks), rng.normal(size=n)
    Y = np.array(list(product([-1, 1], repeat=kinks))) @ A
    X = np.clip(centre + np.cbrt(Y / 4), -width, width)
    least = (((X - centre) ** 4).sum(axis=1) - abs(X @ A.T - b).sum(axis=1)).min()
    return dc.sum((x - centre) ** 4) - dc.sum(abs(A @ x - b)), least


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize(("seed", "n", "width"), [(0, 5, 3.0), (1, 9, 1.0), (2, 14, 50.0)])
def test_a_quartic_less_kinks(seed, n, width, method):
    f, least = quartic(seed, n, 3, width)
    result = dc.minimize(f, method=method)
    assert result.status == "optimal"
    assert result.value == pytest.approx(least, rel=2e-9)
    assert result.bound <= least + 1e-13 * abs(least)


@pytest.mark.parametrize("seed", range(8))
def test_the_subproblem_under_rows_and_an_equation(seed):
    rng, n = np.random.default_rng(seed), 5 + seed
    x, B = dc.variables(n, -1, 1), rng.integers(-2, 3, (2 * n, n)) * 1.0
    limits = [B @ x <= 1, dc.sum(x) == 0]
    search = Search(stated(dc.sum(dc.exp(x)) + dc.sum(x**4) + x[0], limits, 1), None, None)
    solver = subproblem(search)
    assert isinstance(solver, Newton)
    rows = [{"type": "ineq", "fun": lambda z: 1 - B @ z}, {"type": "eq", "fun": np.sum}]
    for y in rng.normal(size=(3, n)) * [[0.1], [3], [30]]:
        answer = solver.minimise(y, 1e-8)
        unit = 1 + abs(y).max()  # Without it, older versions of SLSQP end outside the rows.
        peer = minimize(
            lambda z, y=y, unit=unit: (np.exp(z).sum() + (z**4).sum() + z[0] - y @ z) / unit,
            np.zeros(n),
            method="SLSQP",
            bounds=[(-1, 1)] * n,
            constraints=rows,
            tol=1e-12,
        )
        assert (B @ answer.x).max() <= 1 + 1e-12 and abs(answer.x.sum()) <= 1e-12
        assert answer.slack <= 1e-8
        assert answer.least(y, np.zeros(n)) == pytest.approx(unit * peer.fun, abs=1e-6)
    assert "_planes" not in vars(solver)


def test_cutting_planes_take_over_at_a_kink():
    x = dc.variables(5, -2, 2)
    result = dc.minimize(9 * dc.norm(x - 0.3) - abs(x[0] + x[1]), method="primal")
    assert result.status == "optimal" and result.value == pytest.approx(-0.6, rel=1e-8)


def test_boxes_hand_over_when_their_trial_ends(monkeypatch):
    f, least = quartic(3, 6, 3)
    assert dc.minimize(f).route == "boxes"
    monkeypatch.setattr(rectangular, "_TRIAL_WORK", 100)
    result = dc.minimize(f)
    assert (result.status, result.route, result.method) == ("optimal", "supports", "primal")
    assert result.value == pytest.approx(least, rel=2e-9)
