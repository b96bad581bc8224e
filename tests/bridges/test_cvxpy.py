"""The bridge to CVXPY: each atom against its own values, and convex models against Clarabel."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.elementwise import hyperbolic, trig  # noqa: F401
from scipy import sparse

import polydc as dc
import polydc.cvxpy
from polydc.cvxpy import atoms
from polydc.cvxpy.translation import Translation

RNG = np.random.default_rng(0)
A, B, C = RNG.normal(size=(2, 3)), RNG.normal(size=(3, 3)), RNG.normal(size=3)
P = B @ B.T + np.eye(3)

# Of a 2 x 3 matrix, a vector of 3 and a scalar.
EXPRESSIONS = """
    X + x - t + 1; -X; A @ x; x @ B; X @ x; X @ X.T; A.T @ X @ B; sparse.csr_array(A) @ x; t * X
    X @ sparse.csc_matrix(B); cp.multiply(A, X); cp.multiply(sparse.csr_array(A), X); X / t; 2 / x
    X / A; x @ x; X[1, 2]; X[0]; X[:, 1]; X[::-1, 2:0:-1]; x[-1]; x[::-2]; x[[2, 0, 2]]; X[A > 0]
    X[[0, 1], 1:]; x[None, :]; X.T; cp.reshape(X, (3, 2), order="F"); cp.vec(X, order="C")
    cp.hstack([x, t, 1]); cp.vstack([X, x]); cp.bmat([[X, A], [A, X]]); cp.concatenate([X, A], 1)
    cp.stack([x, C], 1); cp.broadcast_to(x, (2, 3)); cp.diag(x); cp.diag(x, 1); cp.diag(X.T @ A)
    cp.upper_tri(X.T @ A); cp.vec_to_upper_tri(x); cp.trace(X.T @ A); cp.trace(cp.diag(x) + 1)
    cp.sum(X); cp.sum(X, axis=0); cp.sum(X, axis=1, keepdims=True); cp.mean(X, axis=1); cp.var(x)
    cp.std(x); cp.ptp(X, axis=0); cp.cumsum(X, axis=1); cp.cumsum(x); cp.diff(x); cp.diff(X, axis=1)
    cp.convolve(C, x); cp.kron(A, X); cp.kron(X, A); cp.outer(x, C); cp.vdot(A, X); cp.real(x)
    cp.conj(x); cp.imag(x); cp.psd_wrap(cp.diag(x)); cp.einsum("ij,j->i", X, C); cp.tv(x); cp.tv(X)
    cp.abs(X - 1); cp.exp(X); cp.log(X); cp.log1p(X); cp.logistic(X); cp.entr(X); cp.xexp(X)
    cp.kl_div(x, X); cp.kl_div(abs(C), x); cp.rel_entr(x, 2); cp.huber(X - 0.5, 0.2); cp.sqrt(X)
    cp.square(X); X ** 3; X ** -2; cp.power(X, 0.37); cp.inv_pos(X); cp.pos(X - 0.5); cp.neg(A @ x)
    cp.scalene(X - 0.5, 2, 3); cp.maximum(X, x, 0.5); cp.minimum(t, X); trig.sin(X); trig.cos(X)
    trig.tan(X); hyperbolic.sinh(X); hyperbolic.tanh(X); hyperbolic.asinh(X); hyperbolic.atanh(X)
    cp.max(X); cp.max(X, axis=0); cp.min(X, axis=1, keepdims=True); cp.prod(X); cp.prod(X, axis=1)
    cp.norm(x); cp.norm(X, "fro"); cp.norm(X, 1); cp.norm(X, "inf"); cp.norm1(X, axis=0); cp.norm(t)
    cp.norm(X, 2, axis=1); cp.pnorm(X, 3); cp.pnorm(x, 0.5); cp.pnorm(x, -1); cp.mixed_norm(X, 2, 1)
    cp.log_sum_exp(X); cp.log_sum_exp(X, axis=0); cp.sum_largest(X, 2); cp.sum_largest(x, 1.5)
    cp.sum_smallest(x, 2); cp.sum_largest(x, 5); cp.cvar(x, 0.4); cp.dotsort(X, [2, -1, 1])
    cp.cummax(X, axis=1); cp.cumprod(x); cp.sum_squares(X); cp.quad_over_lin(x, t); cp.inv_prod(x)
    cp.quad_form(x, P); cp.quad_form(x, B + B.T); cp.quad_form(x, sparse.csr_array(P))
    cp.matrix_frac(x, P); cp.matrix_frac(X.T, cp.Parameter((3, 3), value=P))
    cp.geo_mean(x); cp.geo_mean(x, [1, 0, 3])
    cp.norm_inf(X, axis=1)
    cp.harmonic_mean(x); cp.dist_ratio(x, C, -C); cp.one_minus_pos(x); cp.gmatmul(A, u)
    cp.log_normcdf(x); cp.loggamma(x); cp.lambda_max(P) * t
"""
TEXTS = [text.strip() for line in EXPRESSIONS.strip().splitlines() for text in line.split(";")]


def built(text):
    names = {"X": cp.Variable((2, 3)), "x": cp.Variable(3), "t": cp.Variable()}
    names["u"] = cp.Variable(3, pos=True)
    return eval(text, globals() | names)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", TEXTS)
def test_an_atom_has_cvxpys_values(text):
    expression, rng = built(text), np.random.default_rng(1)
    model = Translation(cp.Problem(cp.Minimize(0), [expression == 0]))
    formula = model.formula(expression)
    assert formula.shape == expression.shape
    for _ in range(3):
        for variable in expression.variables():
            variable.value = rng.uniform(0.05, 0.95, variable.shape)
        expected = expression.value
        expected = expected.toarray() if sparse.issparse(expected) else expected
        expected = np.reshape(expected, expression.shape)
        assert formula(model.start()) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.filterwarnings("ignore")
def test_every_rule_is_among_those_tested():
    met, waiting = set(), [built(text) for text in TEXTS]
    for node in waiting:
        met.add(atoms.name_of(node))
        waiting += node.args
    assert set(atoms._RULES) - met <= {"conv", "trace", "power", "geo_mean"}  # Of older versions.


D, E = RNG.normal(size=(12, 4)), RNG.normal(size=12)
CONVEX = """
    cp.sum_squares(D @ x - E); cp.norm(D @ x - E, 1); cp.norm(D @ x - E, "inf") + cp.norm(x)
    cp.sum(cp.huber(D @ x - E, 0.5)); cp.sum(cp.logistic(D @ x)) + cp.sum_squares(x - 1)
    cp.log_sum_exp(D @ x + E); cp.sum_largest(D @ x - E, 3); cp.quad_form(x, D.T @ D) - cp.sum(x)
    -cp.sum(cp.entr(x)) | cp.sum(x) == 1; -cp.sum(cp.log(x)) | abs(D) @ x <= 1
    cp.sum(cp.kl_div(x, [1, 2, 3, 4])) | cp.sum(x) <= 3; cp.sum(cp.inv_pos(x)) | cp.sum(x) <= 2
    -cp.sum(cp.sqrt(x)) | abs(D) @ x <= 1; cp.sum(x ** 3) - cp.sum(x); cp.sum(cp.exp(x) - 2 * x)
    D[0] @ x | cp.norm(x - 1) <= 2; D[0] @ x | cp.SOC(2 - x[0], 3 * x); cp.pnorm(D @ x - E, 3)
    -cp.geo_mean(x) | abs(D) @ x <= 1; cp.quad_over_lin(x[:3] - 1, x[3]) + x[3] | x[:3] <= 0
    cp.sum(x) | cp.NonNeg(x - 1); cp.max(x) | cp.Zero(cp.sum(x) - 3)
"""


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("text", [t for row in CONVEX.strip().splitlines() for t in row.split(";")])
def test_a_convex_model_agrees_with_clarabel(text):
    x = cp.Variable(4)
    objective, *constraints = (eval(part.strip(), globals() | {"x": x}) for part in text.split("|"))
    problem = cp.Problem(cp.Minimize(objective), constraints)
    expected = problem.solve(cp.CLARABEL)
    value = problem.solve(method="polydc", warm_start=False, time_limit=60)
    assert problem.status == "optimal" and value == pytest.approx(expected, rel=1e-5, abs=1e-6)
    assert problem.solver_stats.extra_stats.bound <= expected + 1e-7 * (1 + abs(expected))
    assert all(c.dual_value is None or c.dual_value[0] is None for c in constraints)


def test_a_polyhedral_model_takes_a_polyhedral_route_and_has_a_proof(tmp_path):
    x = cp.Variable(3, bounds=[-2, 3], name="x")
    objective = cp.Maximize(cp.norm1(A @ x) - cp.max(cp.abs(x - 1)))
    problem = cp.Problem(objective, [cp.sum(x) <= 1])
    problem.solve(method="polydc", engine="benson", proof=tmp_path / "p.json")
    result = problem.solver_stats.extra_stats
    assert (problem.solver_stats.solver_name, result.route) == ("POLYDC", "benson")
    assert result["x"].tolist() == x.value.tolist() and dc.verify(result.proof).holds
    assert problem.solve(method="polydc", algorithm="mip") == pytest.approx(result.bound)


def test_parameters_are_read_at_each_solve():
    weight, top, p = cp.Parameter(), cp.Parameter(2), cp.Parameter(value=2.0)
    x = cp.Variable(2, bounds=[-1, top])
    problem = cp.Problem(cp.Maximize(weight * cp.sum(cp.power(x, p))))
    with pytest.raises(cp.error.ParameterError, match=f"{top.name()} has no value"):
        problem.solve(method="polydc")
    for weight.value, top.value, expected in (1, [2, 0.5], 5), (2, [3, 3], 36), (-1, [1, 1], 0):
        assert problem.solve(method="polydc") == pytest.approx(expected, abs=1e-9)


def test_attributes():
    S, G = cp.Variable((2, 2), symmetric=True), cp.Variable((2, 2), diag=True)
    u, v = cp.Variable(2, nonneg=True, name="u"), cp.Variable(nonpos=True, name="u")
    w = cp.Variable(2, bounds=[np.array([-np.inf, 2.0]), np.array([-3.0, np.inf])])
    target = np.array([[1.0, 4], [0, -2]])
    objective = cp.sum_squares(S - target) + cp.sum(cp.abs(G - target)) + cp.norm1(w)
    cp.Problem(cp.Minimize(objective + cp.norm1(u - [1, -1]) - v)).solve(method="polydc")
    assert S.value == pytest.approx(np.array([[1, 2], [2, -2]]), abs=1e-3)
    assert G.value.toarray() == pytest.approx(np.diag([1, -2]))
    assert [*u.value, v.value, *w.value] == pytest.approx([1, 0, 0, -3, 2])


def test_statuses_are_cvxpys():
    x = cp.Variable(2)
    for objective, constraints, status, value in [
        (cp.Maximize(cp.norm1(x)), [x >= 0], "unbounded", np.inf),
        (cp.Minimize(cp.min(x)), [], "unbounded", -np.inf),
        (cp.Minimize(x[0]), [cp.norm(x) >= 2, cp.abs(x) <= 1], "infeasible", np.inf),
        (cp.Maximize(x[0]), [x <= 1, cp.Constant(1) <= 0], "infeasible", -np.inf),
    ]:
        problem = cp.Problem(objective, constraints)
        assert (problem.solve(method="polydc"), problem.status, x.value) == (value, status, None)
    problem = cp.Problem(cp.Minimize(0), [cp.norm(x) == 1, x[0] == 0.6, x >= 0, x <= 5])
    assert problem.solve(method="polydc") == 0 and x.value == pytest.approx([0.6, 0.8])
    assert cp.Problem(cp.Maximize(3)).solve(method="polydc") == 3
    y = cp.Variable(12, bounds=[-3, 3])
    problem = cp.Problem(cp.Minimize(trig.sin(3 * y) @ y[::-1]))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(method="polydc", callback=lambda progress: progress.x is not None)
    assert problem.status == "user_limit" and problem.solver_stats.extra_stats.bound < problem.value


def test_an_odd_power_keeps_cvxpys_domain_and_says_so(recwarn):
    x = cp.Variable(bounds=[-3, 3])
    with pytest.warns(dc.InputWarning, match="not negative"):
        assert cp.Problem(cp.Maximize(-(x**3) + x**2)).solve(method="polydc") < 1
    assert cp.Problem(cp.Maximize(x**3), [x >= 1]).solve(method="polydc") == pytest.approx(27)
    assert not recwarn.list


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("cp.Variable(integer=True, name='n') >= 0", "integer variables, and n is"),
        ("cp.Variable(2, boolean=True) >= 0", "boolean"),
        ("cp.Variable(2, integer=[(0,)]) >= 0", "integer"),
        ("cp.Variable((2, 2), PSD=True) >= 0", "PSD"),
        ("cp.abs(cp.Variable(complex=True)) <= 1", "complex"),
        ("cp.abs(t - 1j) <= 1", "complex"),
        ("X @ X.T >> 0", "PSD"),
        ("cp.ExpCone(t, t, t)", "ExpCone"),
        ("cp.FiniteSet(t, [1, 2])", "FiniteSet"),
        ("cp.norm(X, 'nuc') <= 1", "normNuc"),
        ("cp.lambda_max(cp.diag(x)) <= 1", "lambda_max"),
        ("cp.ceil(t) <= 1", "ceil"),
        ("cp.matrix_frac(C, cp.diag(x)) <= 1", "MatrixFrac"),
        ("cp.transforms.indicator([t >= 0]) <= 1", "indicator"),
    ],
)
def test_what_is_not_supported_is_named(text, name):
    with pytest.raises(dc.InputError, match=name) as caught:
        cp.Problem(cp.Minimize(0), [built(text)]).solve(method="polydc")
    assert isinstance(caught.value, cp.SolverError)


def test_an_unknown_option_is_named():
    with pytest.raises(dc.InputError, match="did you mean 'time_limit'"):
        cp.Problem(cp.Minimize(0)).solve(method="polydc", timelimit=3)


def test_polydc_loads_neither_bridge():
    code = "import polydc, sys; polydc.minimize(polydc.variables(1, 0)[0]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "polydc" in loaded.split() and not {"cvxpy", "pyomo", "pandas"} & set(loaded.split())
