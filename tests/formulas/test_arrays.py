"""Matrix formulas, pandas and results by name, against NumPy's values on numbers."""

import operator
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import polydc as dc

A = np.array([[1.0, 2, 0], [0, 3, -1]])
POINT = np.array([[0.7, 1.9, 0.4], [1.3, 0.2, 2.6]])


@pytest.mark.parametrize(
    "write",
    [
        lambda X: X[1, 2] + X[0] * X[:, :1] - X[-1, ::-1] ** 2,
        lambda X: X[[1, 0, 1], [0, 0, 2]] / X[A > 0][:3],
        lambda X: X[..., None] - X[:, None, :],
        lambda X: X.T.reshape(-1, order="F") + X.flatten() - X.transpose(1, 0).ravel(),
        lambda X: A.T @ X + X.T @ A - X.T @ X,
        lambda X: X @ X[0] + A @ X[1] - X[0] @ A.T,
        lambda X: sparse.csr_array(A) @ X.T + X @ sparse.coo_matrix(A.T),
        lambda X: np.stack([X, 2 * X]) @ X.T,
        lambda X: X.sum(axis=0) + X.mean(0) * X.max(axis=0) - X.min(axis=1, keepdims=True),
        lambda X: X.std(axis=1, ddof=1) + X.var(1) + X.prod(axis=1) + X.cumsum(axis=1)[:, 1],
        lambda X: np.trace(X @ X.T) + np.diag(X[0])[1] + np.diag(X.T @ A) + X.dot(A.T).trace(),
        lambda X: [np.linalg.norm(X, p) for p in (None, "fro", 1, np.inf, -1)],
        lambda X: np.linalg.norm(X, 3, axis=1, keepdims=True) * np.median(X, axis=0),
        lambda X: np.average(X, axis=1, weights=[1, 2, 5]) + np.sum(X, axis=(0, 1)),
        lambda X: np.clip(X, [0.5, -np.inf, 1], 2) + np.tan(X) + np.tanh(X) + np.log2(X),
        lambda X: np.diff(X, axis=0) + np.roll(X, 1, axis=1) + np.flip(X, 0) + np.hypot(X, A),
        lambda X: np.maximum.accumulate(X, axis=1) + np.add.reduce(X),
        lambda X: dc.sum(X, axis=1) + dc.norm(X, 1, axis=1) + dc.sum_squares(X, axis=-1),
        lambda X: dc.maximum(X, axis=0) - dc.minimum([X[0], X[1]], axis=0) + dc.abs(X - 1),
        lambda X: dc.sum_largest(X, 2, axis=1) + dc.kth_largest(X, 2, axis=1),
        lambda X: dc.quad_form(X[0], A.T @ A - 3) + dc.tan(X) * dc.tanh(X),
        lambda X: dc.sum([[X[0, 0], 1], [2, X[1, 1]]], axis=0),
        lambda X: dc.Quadratic(A.T @ A)(X) + dc.squared_distance(X, A),
    ],
)
def test_a_matrix_formula_has_numpys_shape_and_values(write):
    formula, numbers = write(dc.variables((2, 3))), np.array(write(POINT))
    if isinstance(formula, list):
        formula = dc.vector(formula)
    assert formula.shape == numbers.shape
    assert formula(POINT) == pytest.approx(numbers) == formula(POINT.ravel())
    assert formula(np.array([POINT.ravel()] * 4)).shape == (4, *numbers.shape)


def test_the_new_functions_on_numbers():
    assert dc.quad_form([1, 2], [[1, 5], [0, -1]]) == 7 and dc.sum_squares(A) == 15
    assert dc.sum(A, axis=0).tolist() == [1, 5, -1] and dc.abs(-2) == 2
    assert (dc.tan(1), dc.tanh(800)) == pytest.approx((np.tan(1), 1))


def test_named_blocks():
    z = dc.variables({"X": (2, 3), "t": 1, "v": 2}, lower={"X": [0, 1, 2]}, upper={"t": 5})
    X, t, v = z
    assert (z.shape, X.shape, t.shape, v.shape, len(list(z))) == ((9,), (2, 3), (), (2,), 9)
    assert repr(z["X"][1, 0] + z[6] + z["v"][1]) == "X[1, 0] + t + v[1]"
    result = dc.minimize(X.sum() - t + dc.norm(v - [1, 2], 1), [X[1] >= 1.5])
    assert result.x.tolist() == [0, 1, 2, 1.5, 1.5, 2, 5, 1, 2]
    assert result["X"].tolist() == result[X].tolist() == [[0, 1, 2], [1.5, 1.5, 2]]
    assert (result["t"], result[2 * t], result[X.T].shape) == (5, 10, (3, 2))
    assert pickle.loads(pickle.dumps(result))["v"].tolist() == [1, 2]
    with pytest.raises(KeyError, match="did you mean 'v'"):
        result["V"]
    with pytest.raises(dc.InputError, match="has 2 variables"):
        result[dc.variables(2)]


def test_a_matrix_of_variables_has_a_proof(tmp_path):
    X = dc.variables((2, 2), -1, [[1, 2], [3, 4]])
    result = dc.maximize(abs(X).sum(), X.sum(axis=0) <= [0, np.inf], proof=tmp_path / "p.json")
    assert result.value == 8 and dc.verify(result.proof).holds


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow", "matmul", "le", "eq"])
def test_pandas_on_either_side(name):
    operation, X = getattr(operator, name), dc.variables((3, 3))
    point, table = np.vstack([POINT, [1, 2, 3]]), np.arange(1.0, 10).reshape(3, 3) / 4
    frame = pd.DataFrame(table, index=list("cab"), columns=list("uvw"))
    for labelled in frame, frame["v"], frame["v"].astype("Float64"), frame.convert_dtypes():
        numbers = labelled.to_numpy(float)
        for own, at in (X, point), (X[0], point[0]):
            for order in 1, -1:
                found = operation(*[labelled, own][::order])
                if name in ("le", "eq"):
                    excess = np.subtract(*[numbers, at][::order])
                    worst = max(0, (abs(excess) if name == "eq" else excess).max())
                    assert found.violation(point) == pytest.approx(worst)
                else:
                    assert found(point) == pytest.approx(operation(*[numbers, at][::order]))


def test_pandas_is_as_before_for_other_operands_and_a_gap_is_named():
    x, frame = dc.variables(3), pd.DataFrame(A)
    assert isinstance(frame @ np.ones(3), pd.Series)
    assert dc.sum(frame.dot(x))([1, 1, 1]) == 5 == np.dot(frame, x).sum()([1, 1, 1])
    with pytest.raises(dc.InputError, match=r"\[1\] is nan"):
        pd.Series([1, None, 2]) * x
    with pytest.raises(dc.InputError, match="real numbers"):
        pd.Series(["a", "b", "c"]) * x


def test_a_constant_objective_asks_for_a_feasible_point():
    x = dc.variables(2, -2, 2)
    ring = [dc.norm(x) >= 1.5, x[0] * x[1] == -1]
    for objective in 0, 3.5, 0 * x[0]:
        result = dc.minimize(objective, ring)
        assert result.status == "optimal" and result.gap < 1e-14
        assert max(c.violation(result.x) for c in ring) < 1e-8
    assert dc.maximize(1, [dc.norm(x) >= 3]).status == "infeasible"
    assert dc.minimize(0, dc.Polyhedron.box([1], [2])).value == 0
    with pytest.raises(dc.InputError, match="shows the variables"):
        dc.minimize(0)
    with pytest.raises(dc.InputError, match="status is infeasible"):
        dc.minimize(0, [x >= 3])["x"]


@pytest.mark.parametrize("width", [1, 30, 1000])
def test_tanh_is_minimised_over_any_range(width):
    x = dc.variables(1, -width, width)[0]
    grid = np.linspace(-1, 1, 200_001)
    result = dc.minimize(dc.tanh(x) + x**2)
    assert result.status == "optimal"
    assert result.value == pytest.approx((np.tanh(grid) + grid**2).min(), rel=2e-6)


def test_tan_is_minimised_between_its_poles():
    x = dc.variables(1, 0, 1.5)[0]
    assert dc.minimize(dc.tan(x) - 2 * x).value == pytest.approx(1 - np.pi / 2, rel=2e-6)


def test_a_result_reads_well_and_escapes_its_page():
    X, t = dc.variables({"X": (2, 2), "t": 1}, 0, 1)
    result = dc.maximize(X[0, 1] + t - X.sum() / 4)
    assert str(result).splitlines()[:5] == [
        "Status  optimal: the gap is closed",
        "X       0, 1",
        "        0, 0",
        "t       1",
        "Value   1.75",
    ]
    hostile = dc.Result(dc.Status.STOPPED, np.zeros(10_000), 0, 0, 0, message="<script>")
    assert "&lt;script&gt;" in hostile._repr_html_() and len(str(hostile)) < 500
    assert "_shapes" not in result.to_dict()


def test_the_log_goes_to_standard_error_and_changes_nothing(capsys):
    x, seen = dc.variables(2, -3, 3), []
    f = dc.sin(3 * x[0]) * x[1] + x[0] / 5
    quiet = dc.minimize(f, x[0] <= x[1])
    assert capsys.readouterr() == ("", "")
    result = dc.minimize(f, x[0] <= x[1], verbose=True, callback=seen.append)
    out, log = capsys.readouterr()
    assert not out and seen and result.value == pytest.approx(quiet.value, rel=2e-6)
    assert "minimising over 2 variables, with 1 constraint" in log and "Best value" in log
    assert f"{result.value:.10g}" in log and "optimal: the gap is closed" in log
    dc.locate(dc.Sites([[0, 0], [1, 2]]), verbose=True)
    assert "locating for 2 attracting" in capsys.readouterr().err


def test_a_start_is_kept_by_a_run_that_is_stopped_at_once():
    x = dc.variables(3, -3, 3)
    f = dc.sum(dc.sin(5 * x) * np.roll(x, 1))
    assert dc.minimize(f, start=[1, 1, 1], time_limit=0).value <= f([1, 1, 1])
    outside = dc.minimize(f, [dc.norm(x) >= 4], start=[1, 1, 1], time_limit=0)
    assert outside.x is None or np.linalg.norm(outside.x) >= 4 - 1e-8
    best = dc.minimize(f)
    assert dc.minimize(f, start=best, time_limit=0).value <= best.value
    with pytest.raises(dc.InputError, match="start has 2 entries"):
        dc.minimize(f, start=[1, 2])


def solved(tmp_path, formula, variables="{ X = [2, 3], t = 1 }", **constants):
    path = tmp_path / "p.toml"
    tables = "".join(f"{name} = {value}\n" for name, value in constants.items())
    path.write_text(f'variables = {variables}\nminimize = "{formula}"\n[constants]\n{tables}')
    return dc.read_problem(path)


@pytest.mark.parametrize(
    "text",
    [
        "X[1, 2] * t[0] + sum(X[:, 0] * X[0, 1:]) + X[1][0] + sum(X[[1, 0], [2, 2]])",
        "trace(A.T @ X) + sum((X + A).T @ X) + sum(X * A[0] / X[:, :1])",
        "sum(mean(X, axis=0) * std(X, axis=1, ddof=1)[0]) + var(X) + prod(X[0]) + median(X)",
        "sum(outer(X[0], A[1]) @ X[1]) + dot(X[0], X[1]) + sum(inner(X, A))",
        "sum(stack([X[0], A[1]], axis=1) * X.T) + concatenate([X[0], t])[3]",
        "sum(vstack([X, A]) @ X[0]) + hstack([X, X])[1, 4] + max([X[0], X[1]], axis=0)[1]",
        "(cumsum(X, axis=1) * flip(X) * roll(X, 1, axis=0))[1, 2] + diff(X)[1, 1]",
        "sum(clip(X, 0.5, 2) + hypot(X, A) + log2(X) + tan(X) + tanh(X)) + diag(X[0])[1, 1]",
        "reshape(X, [3, 2])[1, 0] + ravel(X.T)[1] + transpose(X)[2, 1]",
    ],
)
def test_a_files_formula_means_what_numpy_means(text, tmp_path):
    objective = solved(tmp_path, text, A=A.tolist()).objective
    expected = eval(text, vars(np) | {"X": POINT, "t": np.array([0.3]), "A": A})
    assert objective([*POINT.ravel(), 0.3]) == pytest.approx(expected)


def test_names_that_became_functions_stay_free(tmp_path):
    problem = solved(tmp_path, "(mean - var)^2 + mean([tan, 1])^2", '["mean", "tan"]', var=3)
    assert problem.solve().x == pytest.approx([3, -1], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X[0, 1, 2]", "3 indices are too many"),
        ("X[0, 3]", "index 3 is outside"),
        ("sum(X, axis=2)[0]", "has two axes"),
        ("sum(X, axes=0)", "takes axis by name"),
        ("sum(X + X.T)", "do not broadcast"),
        ("sum(reshape(X, 4, 4))", "reshape"),
        ("sum(stack(t[0]))", "stack"),
        ("X", r"a matrix of shape \(2, 3\), but must be a scalar"),
    ],
)
def test_mistakes_with_matrices_in_a_file(text, words, tmp_path):
    with pytest.raises(dc.InputError, match=f"line 2: minimize, column .*{words}"):
        solved(tmp_path, text)


@pytest.mark.parametrize(
    "text", ["outer(x, x)", "diag(x)", "cumsum(x)", "var(x)", "reshape(x, -1, 1) + x"]
)
def test_what_grows_with_the_square_is_refused_before_it_is_built(text, tmp_path):
    with pytest.raises(dc.InputError, match="more than the limit"):
        solved(tmp_path, f"sum({text})", "{ x = 50000 }")


def test_single_entries_of_a_matrix_count_as_one_term(tmp_path):
    text = " + ".join(f"X[{k % 200}, {k // 200}] * sum(X[:2, {k % 9}])" for k in range(2000))
    assert solved(tmp_path, text, "{ X = [200, 200] }").objective(np.ones(40_000)) == 4000
