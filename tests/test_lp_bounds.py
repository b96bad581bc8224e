"""What an LP's multipliers prove, against exact arithmetic and with a solver that lies."""

import itertools
from fractions import Fraction

import highspy
import numpy as np
import pytest
from scipy import sparse

import polydc as dc
from polydc.errors import AccuracyError
from polydc.lp import program
from polydc.lp.check import examine, is_farkas_ray
from polydc.lp.program import LinearProgram, Outcome


def exact_minimum(A, low, cost):
    """Over Ax >= low in the square [-1, 1]^2, from every crossing of two lines."""
    rows = [*zip(A.tolist(), low.tolist(), strict=True)]
    rows += [(row, -1.0) for row in ([1, 0], [-1, 0], [0, 1], [0, -1])]
    rows = [(Fraction(a), Fraction(b), Fraction(c)) for (a, b), c in rows]
    values = []
    for (a, b, c), (d, e, f) in itertools.combinations(rows, 2):
        if determinant := a * e - b * d:
            x, y = (c * e - b * f) / determinant, (a * f - c * d) / determinant
            if all(p * x + q * y >= r for p, q, r in rows):
                values.append(Fraction(cost[0]) * x + Fraction(cost[1]) * y)
    return min(values, default=None)


def random_lp(seed):
    rng = np.random.default_rng(seed)
    A, low, cost = rng.normal(size=(5, 2)), rng.normal(size=5) - 0.5, rng.normal(size=2)
    lp = LinearProgram(sparse.csr_array(A), low, low + np.inf, -np.ones(2), np.ones(2))
    lp.set_cost(cost)
    return lp, A, low, cost


def test_the_bound_is_below_the_exact_optimum_and_close_to_it():
    outcomes = set()
    for seed in range(150):
        lp, *data = random_lp(seed)
        least, outcome = exact_minimum(*data), lp.solve()
        outcomes.add(outcome)
        assert (outcome is Outcome.INFEASIBLE) == (least is None)
        assert least is None or least - Fraction(1, 10**12) < Fraction(lp.bound) <= least
    assert outcomes == {Outcome.OPTIMAL, Outcome.INFEASIBLE}


def test_any_point_and_any_multipliers_give_a_valid_bound():
    rng, checked = np.random.default_rng(0), 0
    for seed in range(150):
        _, A, low, cost = random_lp(seed)
        if (least := exact_minimum(A, low, cost)) is not None:
            rows, limits = sparse.csr_array(A), np.array([[-1.0, -1.0], [1.0, 1.0]])
            answer = np.concatenate([rng.uniform(-1, 1, 2), rng.normal(size=5) / 4, [0]])[None]
            lists = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
            slack = examine(*lists, np.array([low, low + np.inf]), limits, cost[None], answer)[1, 0]
            assert answer[0, -1] - slack <= least
            checked += 1
    assert checked > 30


def test_a_ray_must_prove_what_it_claims():
    A, free = sparse.csr_array([[1.0, 1], [-1, -1]]), np.array([[-np.inf] * 2, [np.inf] * 2])
    apart, touching = (np.array([[1, limit], [np.inf] * 2]) for limit in (-0.5, -1))
    assert is_farkas_ray(A, apart, free, np.ones(2))
    assert not is_farkas_ray(A, touching, free, np.ones(2))
    for wrong in [1, 0.9], [-1, -1], [0, 0], [np.nan, 1]:
        assert not is_farkas_ray(A, apart, free, np.array(wrong, float))


def test_a_claim_of_infeasibility_is_not_believed_however_often_it_is_made(monkeypatch):
    monkeypatch.setattr(program, "_run", lambda _: highspy.HighsModelStatus.kInfeasible)
    lp = LinearProgram(sparse.csr_array([[1.0, 1]]), [1], [2], np.zeros(2), np.ones(2))
    with pytest.raises(AccuracyError):
        lp.solve()


def test_an_lp_that_stops_within_its_tolerance_does_not_lift_the_bound():
    """The LP's value once passed for a bound here, and was 5e-9 too high."""
    x, c = dc.variables(20), np.random.default_rng(0).normal(size=20)
    result = dc.minimize(c @ x - abs(x[0]), dc.norm(x) <= 1, method="dual")
    least = -max(np.linalg.norm(c + sign * np.eye(20)[0]) for sign in (1, -1))
    assert result.status == "optimal" and result.bound <= least + 1e-13


def test_a_free_variable_beside_a_generous_one_is_not_overlooked():
    """Its slope of 2^-37 once vanished beside the other's change over 1e19."""
    x, y = dc.variables(2, [-np.inf, 0], [np.inf, 2e19])
    u, v = x * 2.0**-37, y * 2.0**-37
    result = dc.minimize(2 * abs(u + 88) + 2 * abs(v - 49) - abs(u - v), method="dual")
    assert result.bound <= -137 + 1e-9
    assert result.status != "optimal" or result.value == pytest.approx(-137)
