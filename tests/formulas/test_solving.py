"""Minimising formulas: the papers' examples, domains, derived bounds and SCIP's answers."""

import math

import numpy as np
import pytest
from campaign import trees

import polydc as dc
from polydc.reproduce.examples import example28_matrix

CAMEL = -1.031628453489877


def assert_optimal(result, value, tol=2e-6):
    assert result.status == "optimal", result
    assert result.value == pytest.approx(value, rel=tol, abs=tol)
    assert abs(result.bound - value) <= tol * max(1, abs(value))


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
def test_example_27(method):
    x = dc.variables(4)
    steps = abs(x[:-1]) - x[1:]
    f = abs(x[0] - 1) + 200 * dc.sum(dc.maximum(0, steps)) - 100 * dc.sum(steps)
    for prune in True, False:
        result = dc.minimize(f, method=method, prune=prune)
        assert_optimal(result, 0, 1e-8)
        np.testing.assert_allclose(result.x, 1)


@pytest.mark.parametrize(
    ("n", "m", "value"), [(10, 4, 1756), (200, 3, 211454), (5000, 2, 52438388)]
)
def test_example_28(n, m, value):
    x, P = dc.variables(n), example28_matrix(n, m)
    for f in [dc.norm(P @ x) ** 2, *([x @ (P.T @ P) @ x] if n <= 200 else [])]:
        assert_optimal(dc.maximize(f, [x >= -1, x <= 1]), value, 2e-9)


@pytest.mark.parametrize(("n", "value"), [(2, -1.25), (3, -2.75), (7, -6.75)])
def test_example_29(n, value):
    x = dc.variables(n)
    assert_optimal(
        dc.minimize(dc.sum((np.tri(n) @ x) ** 2) - dc.sum(abs(x[:-1]) - x[1:])), value, 1e-8
    )


@pytest.mark.parametrize("method", ["auto", "covering"])
@pytest.mark.parametrize(
    ("write", "value"),
    [
        (lambda x, y: (x**4 - x**2 + y**2, []), -0.25),
        (lambda x, y: (x**2 - abs(x) + y**2, []), -0.25),
        (lambda x, y: (4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4, []), CAMEL),
        (lambda x, y: (100 * (y - x**2) ** 2 + (1 - x) ** 2 + 1, []), 1),
        (lambda x, y: (x**2 - 3 * dc.log(1 + x**2) + y**2, []), 2 - 3 * math.log(3)),
        (lambda x, y: (dc.exp(x) + dc.exp(-x) + dc.norm([x, y - 1]), []), 2),
        (lambda x, y: (x**3 - 3 * x + y, [x >= 0, y >= 0]), -2),
        (lambda x, y: (x * y, [x**2 + y**2 <= 1]), -0.5),
        (lambda x, y: (x**3, [x**2 + x * y + y**2 <= 3]), -8),
        (lambda x, y: (x**3 * y, [abs(x - y) + abs(x + 2 * y) <= 1]), -8 / 81),
        (lambda x, y: (-dc.log(x) - dc.log(y), [x + 2 * y <= 1]), math.log(8)),
        (lambda x, y: (x * dc.log(x) + y * dc.log(y), [x + y == 1]), -math.log(2)),
        (lambda x, y: (dc.sqrt(x) + dc.sqrt(y), [x <= 3, y <= 3, x + 2 * y >= 1]), 0.5**0.5),
        (lambda x, y: (x - dc.sqrt(1 - x**2 - y**2), []), -(2**0.5)),
        (lambda x, y: (-(x**0.3) * y**0.7, [x + y <= 1]), -(0.3**0.3) * 0.7**0.7),
        (lambda x, y: (x + 1 / (x - y), [x - y >= 0.5, x <= 9, y >= 0]), 2),
        (lambda x, y: (0 * x, [x + y >= 1]), 0),
    ],
)
def test_known_minima(write, value, method):
    f, constraints = write(*dc.variables(2))
    result = dc.minimize(f, constraints, method=method)
    assert_optimal(result, value)
    assert result.value == f(result.x)
    assert all(constraint.violation(result.x) <= 1e-8 for constraint in constraints)


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("n", [3, 6])
def test_a_curved_g_and_convex_constraints(method, n):
    """Remark 23. By symmetry the optimum has |x_i| = t, and t is where the ball ends."""
    x, t = dc.variables(n), 0.5
    f = dc.sum(dc.exp(x) + dc.exp(-x)) - 4 * abs(dc.sum(x))
    result = dc.minimize(f, dc.norm(x) <= t * n**0.5, method=method, tol=1e-7)
    assert_optimal(result, n * (2 * math.cosh(t) - 4 * t), 2e-7)


def test_a_smooth_subproblem_in_many_variables_takes_few_lps():
    x, c = dc.variables(20), np.random.default_rng(0).normal(size=20)
    result = dc.minimize(c @ x - abs(x[0]), dc.norm(x) <= 1, method="dual")
    longest = max(np.linalg.norm(c + sign * np.eye(20)[0]) for sign in (1, -1))
    assert_optimal(result, -longest, 2e-9)
    assert result.stats.lps < 200


def test_overflow_is_not_taken_for_unboundedness():
    (x,) = dc.variables(1, 0, 800)
    assert_optimal(dc.minimize(dc.exp(x) - 2 * x), 2 - 2 * math.log(2))
    with pytest.raises(dc.InputError, match="too steep"):
        dc.maximize(dc.exp(x), method="covering")
    assert dc.maximize(dc.exp(x)).status == "inaccurate"
    assert "overflows" in dc.maximize(dc.exp(x)).message
    (y,) = dc.variables(1)
    assert dc.minimize(y, dc.exp(y) <= 0).status == "infeasible"


def test_concave_costs_work_in_their_few_forms():
    rng, x = np.random.default_rng(0), dc.variables(40, 0, 1)
    C, q = rng.random((2, 40)), -rng.random(40)
    result = dc.minimize(6 * dc.sum(dc.sqrt(C @ x + 1)) + q @ x)
    # Each vertex of the image minimises some combination of the two forms and q.
    weights = np.stack(np.meshgrid(*[np.linspace(0, 3, 300)] * 2), axis=-1).reshape(-1, 2)
    X = 1.0 * (weights @ C + q < 0)
    assert_optimal(result, (6 * np.sqrt(X @ C.T + 1).sum(axis=1) + X @ q).min(), 1e-8)


def test_a_formula_without_convex_parts_goes_to_the_method_that_needs_none():
    x, y = dc.variables(2, -3, 3)
    f = x**2 - dc.sqrt(abs(x)) + abs(y)
    assert_optimal(dc.minimize(f), 0.25 ** (4 / 3) - 0.25 ** (1 / 3))
    with pytest.raises(dc.InputError, match=r"unbounded slope.*use method 'rectangular'"):
        dc.minimize(f, method="covering")


def test_functions_polyhedra_and_constraints_mix():
    x, square = dc.variables(2), dc.Polyhedron.box([-1, -1], [1, 1])
    bowl = dc.Quadratic(np.eye(2))
    assert_optimal(dc.maximize(bowl, [square, x[0] + x[1] == 0.5]), 1.25)
    assert_optimal(dc.minimize(x[0] - bowl + dc.indicator(square)), -3)
    assert_optimal(dc.minimize(x[0], [[square], [abs(x[1] - 3 * x[0]) <= 0.5]]), -0.5)


def test_statuses():
    x, y = dc.variables(2)
    for constraints in (
        [x >= 1, x <= 0],
        [x**2 + y**2 <= 1, x >= 2],
        [x + y <= -1, y >= 0],
        [0 * x >= 1],
    ):
        assert dc.minimize(dc.sqrt(x) * dc.sin(y), constraints).status == "infeasible"
    result = dc.minimize(dc.norm([x, y]) - 2 * abs(x))
    assert result.status == "unbounded" and abs(result.ray[0]) == 1


@pytest.mark.parametrize(
    ("write", "least"),
    [
        (lambda x, y: dc.sin(y) + x, -2),
        (lambda x, y: y**3 + x, -np.inf),
        (lambda x, y: x * y**2, -np.inf),
    ],
)
def test_the_variable_that_needs_a_bound_is_named(write, least):
    f = write(*dc.variables(["x", "y"], [-1, -np.inf], [1, np.inf]))
    result = dc.minimize(f)
    assert result.status == ("optimal" if least > -np.inf else "unbounded")
    assert result.bound == pytest.approx(least)
    with pytest.raises(dc.InputError, match="bound on y"):
        dc.minimize(f, method="covering")


def test_the_canonical_form_has_the_same_minimum():
    x = dc.variables(2, -1, 2)
    f, constraints = x[0] - abs(x[1] - 1), [abs(x[0]) + abs(x[1]) >= 2.5, x[0] + x[1] <= 3]
    form = dc.canonical(f, constraints)
    assert not form.psi.g.subgradient(np.eye(4)).std(axis=0).any()
    result = dc.minimize(form.objective, form.subject_to)
    assert_optimal(result, -2)
    assert f(result.x[:2]) == pytest.approx(-2) and constraints[0].violation(result.x[:2]) <= 1e-8


@pytest.mark.parametrize(
    ("n", "concave", "convex"), [(4, 4, 0), (7, 7, 0), (10, 10, 0), (14, 3, 0), (6, 2, 3)]
)
def test_quadratic_programs_agree_with_scip(n, concave, convex):
    pytest.importorskip("pyscipopt")
    Q, q, A, b = trees.quadratic_program(np.random.default_rng(n), n, concave, convex)
    x = dc.variables(n, 0, 1)
    value, _ = trees.scip_quadratic(Q, q, zip(A, b, strict=True), (0, 1))
    assert_optimal(dc.minimize(x @ Q @ x + q @ x, A @ x <= b), value, 1e-5)
