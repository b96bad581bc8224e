"""Writing, evaluating and printing formulas."""

import pickle

import numpy as np
import pytest
from campaign import trees
from scipy import sparse

import polydc as dc
from polydc.formats.formula_parser import Parser

X = np.random.default_rng(0).uniform(0.5, 2, (7, 3))
M = np.array([[1.0, -2, 0], [0, 3, 4]])

CASES = [
    lambda x, m: (2 * x - [1, 2, 3]) / np.array([1, 2, 4]),
    lambda x, m: 1 - x[::-1] * x[0],
    lambda x, m: M @ x + x[[2, 0]],
    lambda x, m: abs(x) @ M.T,
    lambda x, m: sparse.csr_array(M) @ (3 * x - 1),
    lambda x, m: sparse.csr_matrix(M) @ m.sin(x),
    lambda x, m: x @ (M.T @ M) @ x + [1, 2, 3] @ x,
    lambda x, m: x[1:] ** 2.5 - 2 ** x[0] + x[0] ** x[1] + x[2] ** -3,
    lambda x, m: m.maximum(x, 1) - m.minimum(x[0], x) + m.sum(x * x * x),
    lambda x, m: np.sum(np.exp(x) / np.sqrt(x)) + np.abs(np.cos(x[0])),
    lambda x, m: m.log(m.sum(2 * m.exp(x)) + 1) + 3 * x[0] * m.log(x[0]),
    lambda x, m: m.sqrt(4 * x[0] ** 2 + x[1] ** 2 + 9) + m.sum(abs(x) ** 3) ** (1 / 3),
    lambda x, m: np.float64(2) * x[-1] - sum(x) + np.array([1.0, 2]) / x[:2],
    lambda x, m: x[np.array([True, False, True])],
]


@pytest.mark.parametrize("write", CASES)
def test_formulas_evaluate_as_numpy_does(write):
    f = write(dc.variables(3), dc)
    expected = np.array([write(x, np) for x in X])
    assert f.shape == expected.shape[1:]
    np.testing.assert_allclose(f(X), expected, rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(f(X[0]), expected[0], rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("p", [1, 1.5, 2, 7, np.inf])
def test_norms_and_their_powers(p):
    x, Y = dc.variables(3), X - 1
    for power in 1, 2, 3, -2:
        f = (-2 * dc.norm(x, p)) ** power
        np.testing.assert_allclose(f(Y), (-2 * np.linalg.norm(Y, p, axis=1)) ** power)
    assert dc.norm(x, p)([3e200, 0, 0]) == pytest.approx(3e200)


def test_wide_products_agree_with_numpy():
    rng = np.random.default_rng(1)
    A, B, point = rng.normal(size=(60, 300)), rng.normal(size=(5, 60)), rng.normal(size=300)
    x = dc.variables(300)
    f = B @ (A @ (2 * x[::-1] + 1) - x[:60]) + dc.sum(x) - x[7]
    expected = B @ (A @ (2 * point[::-1] + 1) - point[:60]) + point.sum() - point[7]
    np.testing.assert_allclose(f(point), expected)
    assert repr(A[0] @ x - A[0] @ x) == "0"


def test_the_functions_take_plain_numbers():
    assert (dc.sqrt(9), dc.norm([3, 4]), dc.maximum([1, 5, 2]), dc.kth_largest([1, 5, 2], 2)) == (
        3,
        5,
        5,
        2,
    )
    assert dc.minimum([1, 5], 2).tolist() == [1, 2]


def test_formulas_print_as_written():
    x, y = dc.variables(["x", "y"])
    assert (
        repr(abs(x - 1) + 200 * dc.maximum(0, abs(x) - y))
        == "abs(x - 1) + 200 * max(0, abs(x) - y)"
    )
    assert repr(dc.minimum(x, 1 - y) / (x * y) ** 2) == "min(x, 1 - y) / (x * y)^2"
    assert repr(dc.norm([x, y], np.inf) <= 2) == "norm([x, y], inf) - 2 <= 0"
    assert repr(dc.variables({"u": 2, "t": 1})) == "[u[0], u[1], t]"
    assert repr(dc.variables(5000)) == "[x[0], x[1], x[2], ..., x[4999]]"


def test_printed_formulas_read_back():
    x = dc.variables(3)
    for seed in range(80):
        f = trees.formula(trees.random_tree(np.random.default_rng(seed), 3, 2, trees.CURVED), x)
        again = Parser({"x": x}, 0 * x[0]).objective(repr(f))
        np.testing.assert_allclose(again(X), f(X), rtol=1e-11, atol=1e-11, err_msg=repr(f))


def test_a_deep_formula_needs_no_recursion():
    x = dc.variables(1)
    f = x[0]
    for _ in range(5000):
        f = dc.maximum(0.999 * f + 0.001, -x[0])
    assert f([1]) == pytest.approx(1) and f.h([3]) == 0 and len(repr(f)) < 3000
    assert f.g([-2]) == pytest.approx(2)
    assert f.g.representation[0].shape[0] == 10_001


def test_formulas_can_be_pickled():
    x = dc.variables(3)
    f = pickle.loads(pickle.dumps(dc.sum(abs(x - 1)) - x[0] ** 2))
    assert f([3, 1, 1]) == -7 and f.h([3, 1, 1]) == 9 and isinstance(f.h, dc.Quadratic)


def test_functions_apply_to_formulas():
    x = dc.variables(3)
    ball = dc.gauge(dc.Polyhedron.box([-1, -2], [4, 2]))
    bowl = dc.Quadratic(M.T @ M, [1, 0, 0], 2)
    np.testing.assert_allclose(ball(M @ x**2)(X), ball(X**2 @ M.T))
    np.testing.assert_allclose((bowl - abs(x[0]))(X), bowl(X) - X[:, 0])
    np.testing.assert_allclose(dc.maximum(x[1] * 50, bowl)(X), np.maximum(X[:, 1] * 50, bowl(X)))


def test_extremes_of_functions_are_functions():
    a, b = dc.Quadratic(np.eye(3)), dc.PolyhedralFunction.max_affine(M, [0, -4])
    assert isinstance(dc.maximum(a, b, 1), dc.ConvexFunction)
    least, mixed = dc.minimum([a, b]), dc.maximum(a - b, 1)
    assert isinstance(least, dc.DCFunction)
    np.testing.assert_allclose(least(X), np.minimum(a(X), b(X)), atol=1e-13)
    np.testing.assert_allclose(mixed(X), np.maximum(a(X) - b(X), 1), atol=1e-13)


def test_constraints_measure_their_violation():
    x = dc.variables(2)
    assert (x <= [1, np.inf]).violation([[3, 9], [0, 9]]).tolist() == [2, 0]
    assert (np.array([1, 2]) == x).violation([0, 2]) == 1


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda x: 0 <= x <= 1, "cannot chain"),
        (lambda x: max(x[0], x[1]), "polydc.maximum"),
        (lambda x: x + dc.variables(3), "different calls"),
        (lambda x: x + np.ones(2), "2 and 3 entries"),
        (lambda x: x[3], "index 3 is outside"),
        (lambda x: x[0][0], "scalar has no entries"),
        (lambda x: x[0.5], "does not index"),
        (lambda x: M.T * x, "do not broadcast; use @"),
        (lambda x: M.T @ x, "cannot join"),
        (lambda x: x / 0, "division by zero"),
        (lambda x: x + np.nan, "finite"),
        (lambda x: x[0] * 1e200 * 1e200, "too large"),
        (lambda x: (-2) ** x, "must be positive"),
        (lambda x: dc.norm(x, 0.5), "at least 1"),
        (lambda x: dc.maximum(x[:0]), "at least one entry"),
        (lambda x: dc.sum_largest(x, 4), "only 3 entries"),
        (lambda x: x.g, "must be a scalar"),
        (lambda x: x[0]([1, 2]), "needs 3"),
        (lambda x: dc.variables(0), "at least 1"),
        (lambda x: dc.variables(10**9), "limit"),
        (lambda x: dc.variables(["a", "a"]), "named twice"),
        (lambda x: dc.variables(2, [0, 3], 1), r"no value of x\[1\]"),
        (lambda x: dc.minimize(x[0], [True]), r"subject_to\[0\]"),
        (lambda x: dc.minimize(x[0], dc.variables(3) >= 0), "one call"),
    ],
)
def test_mistakes_are_named(write, message):
    with pytest.raises(dc.InputError, match=message):
        write(dc.variables(3))
