"""Black boxes, quadratics and convex constraints, against closed forms and SCIP."""

import itertools

import numpy as np
import pyscipopt
import pytest

import polydc as dc
from polydc import PolyhedralFunction as Function
from polydc import Polyhedron
from polydc.functions.interface import as_difference, unwrapped
from polydc.solvers.judge import judged
from polydc.solvers.minimize import solve
from polydc.solvers.model.presolve import presolve
from polydc.solvers.model.problem import Problem
from polydc.solvers.options import Options
from polydc.solvers.search import Search
from polydc.solvers.tree import secants


def l1(A, a):
    return sum(Function.max_affine([row, -row], [b, -b]) for row, b in zip(A, a, strict=True))


@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("bare", [True, False])
def test_values_of_h_are_enough_and_are_asked_inside_the_region(prune, bare):
    def h(x):
        assert x.min() >= -1e-9 and x.sum() <= 3 + 1e-9
        return np.exp(x[0]) + 3 * x[1] ** 2

    g = 4 * l1(np.eye(2), [-1, -1])
    g = g.conjugate().conjugate() if bare else g
    simplex = Polyhedron.from_generators([[0, 0], [3, 0], [0, 3]])
    result = dc.minimize(g - dc.OracleFunction(2, h), simplex, prune=prune)
    assert result.status == "optimal" and result.x == pytest.approx([0, 3])
    assert result.value == pytest.approx(-16) and "assumed" not in result.message


@pytest.mark.parametrize("prune", [True, False])
def test_a_black_box_on_an_unbounded_domain_is_probed_and_says_so(prune):
    h = dc.OracleFunction(2, lambda x: np.hypot(*x))
    bounded = dc.minimize(2 * l1(np.eye(2), [-3, -4]) - h, prune=prune)
    assert (bounded.status, bounded.value) == ("optimal", -5) and "assumed" in bounded.message
    assert dc.minimize(0.9 * l1(np.eye(2), [-3, -4]) - h, prune=prune).status == "unbounded"


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
def test_a_black_box_g_with_subgradients(method):
    g = dc.OracleFunction(2, lambda x: np.cosh(x).sum(), np.sinh)
    result = dc.minimize(g - l1(np.diag([1.0, 2]), [0, 0]), method=method)
    expected = sum(np.hypot(1, y) - y * np.arcsinh(y) for y in (1, 2))
    assert result.status == "optimal" and result.value == pytest.approx(expected, abs=1e-9)
    with pytest.raises(dc.InputError, match="needs a subgradient"):
        dc.minimize(dc.OracleFunction(2, np.sum) - g, method=method)


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "covering"])
def test_convex_constraints(method):
    def within(*centres):
        discs = [dc.Quadratic(np.eye(2)).compose(np.eye(2), np.negative(c)) - 25 for c in centres]
        f = -Function.max_affine([[0, 1], [0, -2]], [0, 0])
        return solve(
            lambda: Problem.of(as_difference(f), convex=[*map(unwrapped, discs)]), Options(method)
        )

    lens = within([3, 0], [-3, 0])
    assert lens.status == "optimal" and lens.x == pytest.approx([0, -4], abs=1e-6)
    assert lens.bound <= -8 <= lens.value + 1e-9
    assert within([6, 0], [-6, 0]).status == "infeasible"


def scip_minimum(Q, q, A, a, lower, upper):
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)
    x = [model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)]
    for row, limit in zip(A, a, strict=True):
        model.addCons(pyscipopt.quicksum(row * x) <= limit)
    t = model.addVar(lb=None)
    pairs = itertools.product(range(len(x)), repeat=2)
    model.addCons(
        pyscipopt.quicksum(Q[i, j] * x[i] * x[j] for i, j in pairs) + pyscipopt.quicksum(q * x) <= t
    )
    model.setObjective(t)
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("seed", range(10))
def test_indefinite_quadratic_programs_agree_with_scip(seed):
    rng = np.random.default_rng(seed)
    n = 3 + seed % 4
    F, G = rng.normal(size=(seed % 5, n)), rng.normal(size=(1 + seed % 3 * 2, n))
    q, A, a = rng.normal(size=n), rng.normal(size=(4, n)), rng.uniform(0.5, 2, 4)
    lower, upper = -rng.uniform(1, 2, n), rng.uniform(1, 2, n)
    region = [Polyhedron.from_inequalities(A, a), Polyhedron.box(lower, upper)]
    result = dc.minimize(dc.Quadratic(F.T @ F, q) - dc.Quadratic(G.T @ G), region)
    expected = scip_minimum(F.T @ F - G.T @ G, q, A, a, lower, upper)
    assert result.status == "optimal" and result.value == pytest.approx(
        expected, rel=2e-6, abs=1e-6
    )
    assert (A @ result.x <= a + 1e-12).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("prune", [True, False])
def test_a_singular_quadratic_g_with_constraints_by_the_dual(seed, prune):
    rng = np.random.default_rng(seed)
    F, H, A = rng.normal(size=(4, 7)), rng.normal(size=(2, 7)), rng.normal(size=(3, 7))
    a, ones = rng.uniform(0.5, 2, 3), np.ones(7)
    region = [Polyhedron.from_inequalities(A, a), Polyhedron.box(-ones, ones)]
    f = dc.Quadratic(F.T @ F) - l1(H, [0, 0])
    result = dc.minimize(f, region, method="dual", prune=prune)
    signs = itertools.product([1, -1], repeat=2)
    expected = min(scip_minimum(F.T @ F, s @ H, A, a, -ones, ones) for s in signs)
    assert result.status == "optimal" and result.value == pytest.approx(expected, abs=1e-6)


def test_curvature_decides_where_both_parts_are_quadratic():
    g, h = dc.Quadratic(np.diag([3, 1]), [-4, 0]), dc.Quadratic(np.diag([1, 2]))
    assert dc.minimize(g - h).status == "unbounded"
    saddle = dc.minimize(dc.Quadratic([[1, 1], [1, 1]]) - dc.Quadratic([[1, -1], [-1, 1]]))
    assert saddle.status == "unbounded" and saddle.ray.prod() < 0
    strip = dc.minimize(g - h, Polyhedron.box([-np.inf, -1], [np.inf, 2]))
    assert strip.status == "optimal" and strip.value == pytest.approx(-6, rel=1e-6)


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize(("centre", "size"), [(0, 1e-6), (5.6e6, 1), (0, 1), (-3e9, 1e9)])
def test_a_generous_box_does_not_loosen_the_tolerance(method, centre, size):
    # t^2 - max(t, -2t) + 1, which is least at t = -1, where it is zero.
    f = dc.Quadratic([[1]], r=1) - Function.max_affine([[1], [-2]], [0, 0])
    f = f.compose([[1 / size]], [-centre / size])
    result = dc.minimize(
        f, Polyhedron.box([centre - 1e7 * size], [centre + 2e7 * size]), method=method
    )
    assert result.status == "optimal" and result.bound <= 1e-12 and result.value <= 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_secants_agree_with_the_outer_approximation_and_scip(seed):
    rng = np.random.default_rng(seed)
    F, G = rng.normal(size=(seed % 3, 5)), rng.normal(size=(4, 5)) if seed % 2 else np.eye(5)
    q, A, a, ones = rng.normal(size=5), rng.normal(size=(4, 5)), rng.uniform(0.5, 2, 4), np.ones(5)
    region = [Polyhedron.from_inequalities(A, a), Polyhedron.box(-ones, ones)]
    f, bounds = dc.Quadratic(F.T @ F, q) - dc.Quadratic(G.T @ G), []
    problem, _ = presolve(Problem.of(as_difference(f), region))
    result = judged(Search(problem, None, lambda now: bounds.append(now.bound)), secants.solve)
    outer = dc.minimize(f, region, method="primal")
    assert result.status == "optimal" and max(bounds) <= outer.value
    assert outer.bound <= result.value and result.bound <= outer.value
    expected = scip_minimum(F.T @ F - G.T @ G, q, A, a, -ones, ones)
    assert result.value == pytest.approx(expected, rel=2e-6)


def test_a_concave_program_of_high_rank_goes_to_the_secants():
    # With 1 <= sum(x) <= 2 in the unit cube, the vertices have one or two ones.
    weights = np.random.default_rng(0).uniform(1, 2, 16)
    region = [Polyhedron.from_inequalities([np.ones(16), -np.ones(16)], [2, -1])]
    result = dc.maximize(dc.Quadratic(np.diag(weights)), [*region, Polyhedron.box(0, np.ones(16))])
    assert (result.status, result.method) == ("optimal", "rectangular")
    assert result.value == pytest.approx(np.sort(weights)[-2:].sum())


def test_a_black_box_over_a_large_projection_needs_no_facets():
    P = np.floor(6 * np.sin(np.arange(1000) * 6 + np.arange(1, 7)[:, None]))
    image = Polyhedron.box(-np.ones(1000), 1).image(P)
    result = dc.maximize(dc.OracleFunction(6, lambda y: y @ y, lambda y: 2 * y), image)
    assert result.status == "optimal" and result.value == pytest.approx(43930034)  # Table 4
