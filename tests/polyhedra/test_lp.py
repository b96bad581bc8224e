"""The LP layer: right answers from both solvers, and what happens when one of them fails."""

import highspy
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import polydc as dc
from polydc import _budget
from polydc.lp import program as layer
from polydc.lp.program import LinearProgram, Outcome
from polydc.lp.simplex import Basis

MODEL = highspy.HighsModelStatus
FRONT = [[0, 6], [2, 2], [6, 0]]


def textbook():
    return dc.MOLP(np.eye(2), [[2, 1], [1, 2]], row_lower=6, lower=0)


def random_limits(random, centre):
    lower = centre - random.choice([0, 1, 2, np.inf], len(centre))
    return lower, centre + random.choice([0, 1, 3, np.inf], len(centre))


@pytest.mark.parametrize("shape", [(4, 30), (30, 4), (12, 12)])
@pytest.mark.parametrize("costs_change", [False, True])
def test_the_simplex_method_agrees_with_scipy(shape, costs_change, monkeypatch):
    monkeypatch.setattr(layer, "_HANDOVER", 1)
    random = np.random.default_rng(shape[0])
    A = sparse.csr_array(random.integers(-2, 3, shape) * (random.random(shape) < 0.6) * 1.0)
    x, columns = random.integers(-2, 3, shape[1]), np.arange(shape[1], dtype=np.int32)
    low, high = random_limits(random, A @ x)
    lp = LinearProgram(A, low, high + 1, *random_limits(random, x), costs_change=costs_change)
    pivoted = 0
    for _ in range(40):
        cost, bounds = random.integers(-3, 4, shape[1]), random_limits(random, x)
        lp.set_cost(cost)
        lp.set_bounds(columns, *bounds)
        outcome = lp.solve()
        pivoted += lp._basis is not None
        peer = milp(cost, constraints=LinearConstraint(A, low, high + 1), bounds=bounds)
        assert (outcome is Outcome.OPTIMAL) == peer.success
        if peer.success:
            assert lp.value == pytest.approx(peer.fun, abs=1e-8)
        else:
            assert outcome is Outcome.UNBOUNDED
            assert cost @ lp.ray < 0
    assert pivoted >= 38


def test_many_costs_at_once(monkeypatch):
    monkeypatch.setattr(layer, "_HANDOVER", 1)
    lp = textbook_lp()
    lp.solve()
    lp.solve()
    costs = np.array([[1, 1], [1, 1.1], [3, 1], [1, 0.9], [-1, 0], [1, 3]])
    solved, x = lp.solve_many(costs, np.array([5, 5, 5, 3, -9, 0.0]))
    # The second is below its floor at the first one's optimum, and the fifth is unbounded.
    assert (solved.tolist(), x.round(12).tolist()) == ([0, 2, 3], [[2, 2], [0, 6], [2, 2]])


def test_highs_takes_back_infeasible_bounds_and_new_rows(monkeypatch):
    monkeypatch.setattr(layer, "_HANDOVER", 1)
    ones, first = np.ones(2), np.array([0], dtype=np.int32)
    lp = LinearProgram(sparse.csr_array([ones]), ones[:1], 2 * ones[:1], 0 * ones, 9 * ones)
    lp.set_cost([-1, -2])
    for at, value in (0, -4), (1, -3), (3, None), (2, -2), (0.5, -3.5):
        lp.set_bounds(first, np.array([at * 1.0]), np.array([at * 1.0]))
        assert lp.solve() is (Outcome.INFEASIBLE if value is None else Outcome.OPTIMAL)
        assert value is None or lp.value == value
    lp.add_rows(np.array([[0.0, 1.0]]), np.zeros(1), np.ones(1))
    assert (lp.solve(), lp.value) == (Outcome.OPTIMAL, -2.5)
    lp.delete_rows(np.array([1]))
    assert (lp.solve(), lp.value) == (Outcome.OPTIMAL, -3.5)


def test_highs_takes_every_setting():
    """It refuses unknown names and values out of range by a status alone."""
    highs = highspy.Highs()
    for settings in (layer._SETTINGS, *layer._RETRIES, textbook_lp()._settings):
        for name, value in settings.items():
            assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk, name


def textbook_lp():
    p = textbook()
    return LinearProgram(p.A, p.row_lower, p.row_upper, p.lower, p.upper)


def faulty(monkeypatch, name, fault, every):
    """Let `fault` replace the answer of each so-manyth call. Returns the list of calls."""
    real, calls = getattr(layer, name), []

    def call(highs):
        calls.append(real(highs))
        return fault(calls[-1]) if len(calls) % every == 0 else calls[-1]

    monkeypatch.setattr(layer, name, call)
    return calls


def is_point(answers):
    """The textbook's two variables come first in an LP's answer, and the duals after the point."""
    return np.arange(answers.size) < 2


FAULTS = {
    "unknown status": ("_run", lambda _: MODEL.kUnknown),
    "undecided": ("_run", lambda _: MODEL.kUnboundedOrInfeasible),
    "false unboundedness": ("_run", lambda _: MODEL.kUnbounded),
    "worse point": ("_answers", lambda found: found + 0.5 * is_point(found)),
    "infeasible point": ("_answers", lambda found: found - 1e-3 * is_point(found)),
    "wrong duals": ("_answers", lambda found: found - 0.25 * ~is_point(found)),
    "not a number": ("_answers", lambda found: np.where(is_point(found), np.nan, found)),
}


@pytest.mark.parametrize("algorithm", ["primal", "dual"])
@pytest.mark.parametrize("kind", [*FAULTS, "false infeasibility"])
def test_an_occasional_fault_is_repaired(kind, algorithm, monkeypatch):
    calls = faulty(monkeypatch, *FAULTS.get(kind, ("_run", lambda _: MODEL.kInfeasible)), every=3)
    result = dc.solve_molp(textbook(), algorithm=algorithm)
    assert len(calls) > 3
    assert (result.status, result.algorithm) == ("optimal", algorithm)
    assert result.vertices.tolist() == FRONT


@pytest.mark.parametrize("kind", FAULTS)
def test_a_lasting_fault_is_refused(kind, monkeypatch):
    faulty(monkeypatch, *FAULTS[kind], every=1)
    lp = textbook_lp()
    lp.set_cost([1, 1])
    with pytest.raises(dc.AccuracyError, match="optimality check"):
        lp.solve()


def test_without_highs_small_problems_are_solved_exactly_and_large_ones_say_so(monkeypatch):
    faulty(monkeypatch, *FAULTS["unknown status"], every=1)
    small = dc.solve_molp(textbook())
    assert (small.status, small.algorithm, small.vertices.tolist()) == ("optimal", "exact", FRONT)
    random = np.random.default_rng(0)
    large = dc.solve_molp(dc.MOLP(random.random((2, 80)), random.random((9, 80)), 1, lower=0))
    assert large.status == "inaccurate"
    assert "LP solver" in large.message


def test_a_wrong_answer_of_the_simplex_method_is_caught(monkeypatch):
    monkeypatch.setattr(layer, "_HANDOVER", 1)
    real = Basis.optimise

    def spoilt(*arguments):
        status, answers = real(*arguments)
        return status, answers + 0.5

    monkeypatch.setattr(Basis, "optimise", spoilt)
    result = dc.solve_molp(textbook())
    assert (result.algorithm, result.vertices.tolist()) == ("dual", FRONT)


def test_the_time_of_earlier_solves_does_not_count_against_a_limit():
    random = np.random.default_rng(0)
    A, ones = sparse.csr_array(random.random((150, 150))), np.ones(150)
    lp = LinearProgram(A, -ones, ones, -ones, ones)
    lp._handover = np.inf
    while lp._highs.getRunTime() < 0.5:
        lp.set_cost(random.normal(size=150))
        lp.solve()
    lp.set_cost(lp._cost + 0.1)
    with _budget.limited(0.45):
        assert lp.solve() is Outcome.OPTIMAL
