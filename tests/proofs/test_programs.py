"""Proofs for `minimize` and `maximize`, against optima that are known exactly."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import polydc as dc
from polydc.proofs import programs
from polydc.proofs.notation import written
from polydc.proofs.request import Request
from polydc.proofs.statement import stated
from polydc.reproduce import examples
from polydc.solvers.model.translate import checked_arguments

F, P = dc.PolyhedralFunction, dc.Polyhedron


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(array, float))


@pytest.mark.parametrize("n", [2, 4, 6])
def test_example_27_is_proven_without_any_gap(prove, n):
    _, verdict, document = prove(dc.minimize, examples.example27(n))
    assert verdict.value == verdict.bound == 0 and document["x"] == ["1"] * n
    assert "exactly the minimum" in verdict.message


@pytest.mark.parametrize(("n", "m", "maximum"), [(10, 2, 245), (10, 4, 1756), (50, 3, 14585)])
def test_example_28(prove, n, m, maximum):
    _, verdict, _ = prove(dc.maximize, *examples.example28(examples.example28_matrix(n, m)))
    assert maximum == verdict.value <= verdict.bound <= maximum * (1 + 1e-9)


@pytest.mark.parametrize(("n", "minimum"), [(2, -1.25), (5, -4.75)])
def test_example_29(prove, n, minimum):
    _, verdict, _ = prove(dc.minimize, examples.example29(n))
    assert minimum * (1 + 1e-9) <= verdict.bound <= minimum <= verdict.value <= minimum + 1e-9


def test_a_point_that_no_float_can_hold(prove):
    x, y = dc.variables(2)
    _, verdict, document = prove(dc.minimize, abs(y) - x, [3 * x + 7 * y == 1, x <= 5, y >= 0])
    assert document["x"] == ["1/3", "0"] and verdict.value == verdict.bound == Fraction(-1, 3)


@pytest.mark.parametrize("seed", range(6))
def test_a_quadratic_is_the_matrix_as_given(prove, seed):
    """Its factor is rounded, and so is a multiple of that."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(2 + seed % 3, 4))
    Q, M = A.T @ A, rng.normal(size=(4, 4))
    f = 3 * dc.Quadratic(Q).compose(M)
    _, verdict, _ = prove(dc.maximize, f, P.box([-1] * 4, [2] * 4))
    Y = exact(list(itertools.product([-1, 2], repeat=4))) @ exact(M).T
    best = max(3 * y @ exact(Q) @ y for y in Y)
    assert best * (1 - Fraction(1, 10**24)) <= verdict.value <= best <= verdict.bound


@pytest.mark.parametrize("seed", range(8))
def test_many_kinks_on_a_line(prove, seed):
    rng = np.random.default_rng(seed)
    places, weights = rng.uniform(-5, 5, 40), rng.normal(size=40)
    (t,) = dc.variables(1, -6, 6)
    _, verdict, _ = prove(dc.minimize, weights @ abs(t - places))
    least = min(exact(weights) @ abs(x - exact(places)) for x in exact([-6, 6, *places]))
    assert verdict.bound <= least <= verdict.value <= verdict.bound + 1e-9 * abs(least)


def disguises(f):
    B, b, C, c = f.representation
    yield f
    yield F(B, b, C, c)
    yield F(B, b, -C, c)
    yield f.conjugate().conjugate()


@pytest.mark.parametrize(("i", "j"), list(itertools.product(range(4), repeat=2)))
def test_every_form_of_a_function_gives_the_same_optimum(prove, i, j):
    g = F.max_affine([[3, 1], [-2, 0]], [0, 1]) + F.max_affine([[0, 3], [1, -3]], [1, 0])
    h = F.max_affine([[1, 1], [-1, 0]], [0, 0]) + F.max_affine([[0, 1], [1, -2]], [2, 0])
    g, h = list(disguises(g))[i], list(disguises(h))[j]
    square = P.from_generators([[-2, -2], [2, -2], [2, 2], [-2, 2]])
    _, verdict, _ = prove(dc.minimize, g - h, square)
    # Each vertex lies on two lines with small whole coefficients, so it is on this grid.
    X = np.array(list(itertools.product(np.arange(-124, 125) / 62, repeat=2)))
    x, y = X.T
    values = np.maximum(3 * x + y, 1 - 2 * x) + np.maximum(3 * y + 1, x - 3 * y)
    values -= np.maximum(x + y, -x) + np.maximum(y + 2, x - 2 * y)
    assert verdict.value == verdict.bound == pytest.approx(values.min(), abs=1e-12)


def test_tolands_dual_has_the_same_value(prove):
    g = F.max_affine([[4, 1], [-3, 2], [0, -5]], [0, 1, 2])
    h = F.max_affine([[1, 0], [-1, 1], [0, -1]], [0, 3, 1])
    dual = prove(dc.minimize, h.conjugate() - g.conjugate())[1]
    assert prove(dc.minimize, g - h)[1].value == dual.value == dual.bound


def test_nested_formulas(prove):
    x = dc.variables(3, -2, 3)
    f = dc.kth_largest(abs(x - 1), 2) - abs(abs(x[0]) - dc.minimum(x[1], x[2])) / 2
    _, verdict, _ = prove(dc.minimize, f, dc.norm(dc.maximum(x, 0), 1) <= 4)
    X = np.array(list(itertools.product(np.arange(-2, 3.1, 0.25), repeat=3)))
    assert verdict.value == verdict.bound == f(X[np.maximum(X, 0).sum(axis=1) <= 4]).min()


@pytest.mark.parametrize("seed", range(40))
def test_a_poor_start_still_leads_to_the_optimum(seed):
    """The search improves its point in steps of less than the gap, too."""
    rng = np.random.default_rng(seed)
    x, (A, B) = dc.variables(3, -5, 5), rng.integers(-30, 30, (2, 2, 3)) / 10
    f = dc.sum((A @ x - 1) ** 2) + dc.norm(x, 1) - dc.norm(B @ x + 1, 1)
    problem = written(stated(f, *checked_arguments(f, []), 1))
    found = programs.investigate(problem, dc.Result(dc.Status.OPTIMAL, np.zeros(3), 0, 0, 0), 1e-9)
    assert float(found.value) == pytest.approx(dc.minimize(f).value, rel=1e-8)
    assert found.value - found.bound <= 1e-9 * abs(found.value)


def test_a_large_program_in_a_box(prove):
    rng = np.random.default_rng(0)
    x, A, c = dc.variables(40), rng.normal(size=(25, 40)), rng.normal(size=40)
    _, verdict, document = prove(dc.minimize, c @ x, [A @ x <= 1, x >= 0, dc.sum(x) <= 9])
    point = np.array([Fraction(entry) for entry in document["x"]])
    assert (exact(A) @ point <= 1).all() and (point >= 0).all() and point.sum() <= 9
    assert verdict.bound <= exact(c) @ point <= verdict.value <= verdict.bound + 1e-8


X, Y = dc.variables(2)
ABS = F.max_affine([[1], [-1]], [0, 0])
UNBOUNDED = {
    "a kink": (abs(X) - 2 * abs(X - Y) + abs(Y), []),
    "along an equation": (-X, [3 * X == 7 * Y]),
    "a concave square": (abs(X) - Y**2, [Y >= 0]),
    "along a parabola's trough": ((X - 3 * Y) ** 2 - abs(Y), []),
    "a hidden h": (ABS - (2 * ABS).conjugate().conjugate(), []),
    "h is infinite": (ABS - dc.indicator(P.box([0], [1])), [P.box([0], [2])]),
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(prove, name):
    _, verdict, _ = prove(dc.minimize, *UNBOUNDED[name])
    assert verdict.status == "unbounded" and verdict.bound == -math.inf


@pytest.mark.parametrize("constraints", [[X + Y >= 3, abs(X) + abs(Y) <= 2], [X >= 1, X <= 0]])
def test_infeasible(prove, constraints):
    _, verdict, _ = prove(dc.maximize, X**2, constraints)
    assert verdict.bound == -math.inf and "No point is feasible" in verdict.message


@pytest.mark.parametrize(
    ("f", "constraints", "reason"),
    [
        (dc.exp(X), [], "exp"),
        (X**4, [], "neither piecewise linear nor quadratic"),
        (X * Y, [], "neither convex nor concave"),
        (dc.maximum(X**2, Y), [], "inside a maximum"),
        (X, [X**2 + Y**2 <= 1], "a constraint"),
        (X, [abs(X) >= 1], "a constraint"),
        (dc.OracleFunction(1, abs) - ABS, [], "neither polyhedral nor quadratic"),
    ],
)
def test_other_problems_are_refused_before_the_solve(f, constraints, reason, tmp_path):
    with pytest.raises(dc.InputError, match=f"no proof can be written.*{reason}"):
        dc.minimize(f, constraints, proof=tmp_path / "p.json", callback=pytest.fail)
    assert not list(tmp_path.iterdir())


def test_an_efficient_set_is_refused_and_not_proven_face_by_face(tmp_path):
    problem = dc.MOLP(np.eye(2), [[1, 2], [2, 1]], None, 6, lower=0, sense="max")
    with pytest.raises(dc.InputError, match="efficient set"):
        dc.models.over_efficient_set(X + Y, problem, proof=tmp_path / "p.json")


@pytest.mark.parametrize("proof", [True, "", "no/such/folder/p.json"])
def test_a_bad_path_is_refused(proof):
    with pytest.raises(dc.InputError, match=r"proof must be|cannot write"):
        dc.minimize(abs(X), proof=proof)


@pytest.mark.parametrize("limit", [{"time_limit": 2}, {"memory_limit": 0.5}])
def test_the_result_survives_a_proof_that_outgrows_a_limit(limit, tmp_path):
    path = tmp_path / "p.json"
    path.write_text("older")
    dc.minimize(examples.example29(24))
    result = dc.minimize(examples.example29(24), proof=path, **limit)
    assert (result.status, result.proof) == ("optimal", None)
    assert result.value == pytest.approx(-23.75) and path.read_text() == "older"
    assert "no proof was written" in result.message and "left as it was" in result.message


def test_no_proof_where_rounding_has_tilted_a_level_direction(tmp_path):
    g, h = F.max_affine([[0.3], [-1]], [0, 0]), F.max_affine([[0.1 + 0.2], [-1]], [0, 0])
    result = dc.minimize(g - h, proof=tmp_path / "p.json")
    assert (result.status, result.proof) == ("optimal", None)
    assert "taken exactly, the problem is unbounded" in result.message


def test_a_false_optimum_loses_its_status(tmp_path):
    f, constraints = -abs(X) + abs(Y), [X >= -1, X <= 2]
    task = programs.task(stated(f, *checked_arguments(f, constraints), 1), None)
    local = dc.Result(dc.Status.OPTIMAL, np.array([-1.0, 0.0]), -1.0, -1.0, 0.0)
    result = Request.of(tmp_path / "p.json").prepared(lambda: task)(local)
    assert (result.status, result.proof, result.bound) == ("inaccurate", None, -math.inf)
    assert "the optimum is -2" in result.message


def test_a_far_origin_does_not_excuse_a_false_optimum(tmp_path):
    kinks = F.max_affine([[2.0], [-2.0]], [0, -1e-4])
    f = (dc.Quadratic([[1.0]]) - kinks).compose([[1.0]], [-1e4])
    task = programs.task(stated(f, *checked_arguments(f, []), 1), None)
    local = dc.Result(dc.Status.OPTIMAL, np.array([9999.0]), -0.9999, -0.9999, 0.0)
    result = Request.of(tmp_path / "p.json").prepared(lambda: task)(local)
    assert (result.status, result.proof) == ("inaccurate", None)
