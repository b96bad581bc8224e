import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

import polydc as dc
from polydc import PolyhedralFunction as Function
from polydc import Polyhedron


def by_lp(f, x):
    """f(x) from its matrices, by SciPy."""
    B, b, C, c = f.representation
    cost = np.eye(1, 1 + C.shape[1])[0]
    found = linprog(cost, -sparse.hstack([b[:, None], C]), B @ x - c, bounds=(None, None))
    return found.fun if found.status == 0 else np.inf


def random_function(rng, n, domain=False):
    parts = [
        Function.max_affine(rng.integers(-3, 4, (k, n)), rng.integers(-3, 4, k))
        for k in rng.integers(1, 4, 3)
    ]
    return sum(parts) + (dc.indicator(Polyhedron.box(-2 * np.ones(n), 3)) if domain else 0)


def absolute(centre=0.0):
    return Function.max_affine([[1], [-1]], [-centre, centre])


@pytest.mark.parametrize("seed", range(12))
def test_every_operation_has_a_representation_with_its_values(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 3
    f, g = random_function(rng, n, seed % 2), random_function(rng, n)
    M, t = rng.integers(-2, 3, (n, n)), rng.integers(-1, 2, n)
    bare = Function(*f.representation)
    X = rng.uniform(-3, 4, (5, n))
    for made, expected in [
        (bare, f(X)),
        (f + g, f(X) + g(X)),
        (bare + g + 1.5, f(X) + g(X) + 1.5),
        (2.5 * bare, 2.5 * f(X)),
        (f / 4, f(X) / 4),
        (0 * bare, np.where(np.isinf(f(X)), np.inf, 0)),
        (f.compose(M, t), f(X @ M.T + t)),
        (bare.compose(sparse.csr_array(M), t), f(X @ M.T + t)),
        (f.maximum(g, 1), np.maximum(np.maximum(f(X), g(X)), 1)),
        (3 * bare.maximum(g).compose(M), 3 * np.maximum(f(X @ M.T), g(X @ M.T))),
        (f.conjugate().conjugate(), f(X)),
    ]:
        assert isinstance(made, Function)
        assert_allclose(made(X), expected, atol=1e-8)
        assert_allclose([by_lp(made, x) for x in X[:2]], expected[:2], atol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_subgradients_support_the_function(seed):
    rng = np.random.default_rng(seed)
    f = random_function(rng, 3, domain=True)
    X = rng.integers(-2, 4, (30, 3)).astype(float)
    for function in f, f.conjugate().conjugate():
        for x, slope in zip(X[:5], function.subgradient(X[:5]), strict=True):
            assert (f(X) >= f(x) + (X - x) @ slope - 1e-8).all()
            assert function.subdifferential(x).contains(slope)


def test_conjugate_is_the_supremum_over_a_grid_that_holds_the_kinks():
    f = absolute(1) + 2 * absolute(-1) + dc.indicator(Polyhedron.box([-2], [3]))
    grid = np.arange(-2, 4.0)[:, None]
    for y in -7, -3, 0.5, 3, 4:
        assert f.conjugate()([y]) == pytest.approx((y * grid[:, 0] - f(grid)).max())


def test_infimal_convolution_takes_the_cheaper_slope():
    f = (2 * absolute(1)).infimal_convolution(absolute(2))
    assert_allclose(f([[3], [0], [7]]), [0, 3, 4], atol=1e-9)


def test_from_generators_interpolates_and_continues_along_directions():
    f = Function.from_generators([[0, 1], [2, 0], [1, 5]], [[1, 3]])
    assert_allclose(f([[1], [2], [4], [-0.1]]), [0.5, 0, 6, np.inf], atol=1e-9)
    assert f.epigraph.generators().vertices.tolist() == [[0, 1], [2, 0]]


def test_from_matrix_reads_definition_one():
    # r >= u, u >= x - 1 and u >= 1 - x.
    f = Function.from_matrix([[0, 1, -1, 0], [-1, 0, 1, -1], [1, 0, 1, 1]], 1)
    assert_allclose(f([[4], [0]]), [3, 1])
    assert Function.from_matrix([[-1, 1, 0], [1, 1, 0]], 1)([-2]) == 2


def test_envelope_recession_domain_and_level_set():
    envelope = absolute(0).convex_envelope(absolute(4) + 2)
    assert_allclose(envelope([[-1], [2], [4], [5]]), [1, 1, 2, 3], atol=1e-9)
    f = Function.max_affine([[2], [-1]], [5, 7], Polyhedron.box([0], [np.inf]))
    assert_allclose(f.recession_function()([[1], [-1]]), [2, np.inf])
    assert f.domain.generators().vertices.tolist() == [[0]]
    assert f.level_set(9).generators().vertices.tolist() == [[0], [2]]
    assert f.level_set(1).is_empty()
    assert absolute().subdifferential([0]).generators().vertices.tolist() == [[-1], [1]]
    assert f.subdifferential([-1]).is_empty()


@pytest.mark.parametrize("n", [2, 5])
def test_gauge_and_support_are_dual_norms(n):
    X = np.random.default_rng(n).normal(size=(6, n))
    cube = Polyhedron.box(-np.ones(n), 1)
    cross = Polyhedron.from_generators(np.vstack([np.eye(n), -np.eye(n)]))
    for ball, polar, p in (cube, cross, np.inf), (cross, cube, 1):
        for f in dc.gauge(ball), dc.support(polar), dc.support(Polyhedron(*polar.representation)):
            assert_allclose(f(X), np.linalg.norm(X, p, axis=1))


def test_an_unbounded_set_has_a_gauge_and_a_support_function():
    half = Polyhedron.box([-np.inf], [2])
    assert dc.gauge(half)([[-5], [6]]).tolist() == [0, 3]
    assert_allclose(dc.support(half)([[-1], [3]]), [np.inf, 6])


def test_a_function_survives_pickling_after_use():
    f = absolute(1).conjugate().conjugate()
    assert f([3]) == pytest.approx(pickle.loads(pickle.dumps(f))([3]))


def test_inputs_are_copied():
    D = np.array([[1.0], [-1.0]])
    f = Function.max_affine(D, [0, 0])
    D[:] = 0
    assert f([2]) == 2


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: Function([[1, np.nan]], [1], None, [0]), r"B\[0, 1\] is nan"),
        (lambda: Function([[1, 2]], [1, 1], None, [0]), "b has 2 entries"),
        (lambda: Function([[1]], [1], [[1], [2]], [0]), "C has 2 rows"),
        (lambda: Function([[1], [1]], [1, -1], None, [0, 0]), r"b\[1\] bounds r from above"),
        (lambda: Function.from_matrix([[1, 1]], 1), "A has 2 columns"),
        (lambda: Function.max_affine([[1]], [np.inf]), r"d\[0\] is inf"),
        (lambda: Function.max_affine([[1]], [0], Polyhedron.box([0, 0], 1)), "domain lies in R.2"),
        (lambda: absolute().compose([[1], [2]]), "M has 2 rows"),
        (lambda: absolute()([1, 2]), "x has 2 entries"),
        (lambda: absolute() + Function.max_affine([[1, 1]], [0]), "has 2 variables"),
        (lambda: absolute() * np.nan, "factor"),
        (lambda: dc.gauge(Polyhedron.box([1, 1], 2)), "P is not a unit ball"),
        (lambda: dc.gauge(Polyhedron.box([0, -1], 2)), "P is not a unit ball"),
        (lambda: dc.gauge(Polyhedron.from_generators(np.eye(5))), "P is not a unit ball"),
        (lambda: dc.support(Polyhedron.box([1], [0])), "P is empty"),
        (lambda: dc.indicator([0, 1]), "P must be a Polyhedron"),
        (lambda: dc.indicator(Polyhedron.box([0], [1])).subgradient([2]), "outside the domain"),
    ],
)
def test_bad_input_names_its_place(make, place):
    with pytest.raises(dc.InputError, match=place):
        make()


@pytest.mark.parametrize("far", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_flat_domain_far_away_holds_the_points_that_round_to_it(far, seed):
    rng = np.random.default_rng(seed)
    centre, w = np.round(rng.uniform(0.5, 1, 3) * far), rng.integers(3, 12, 3)
    A, D = np.vstack([w, -w, np.eye(3), -np.eye(3)]), rng.integers(-5, 6, (3, 3))
    plane = Polyhedron.from_inequalities(A, np.r_[1, -1, np.ones(6)] + A @ centre)
    spread = Function.max_affine(D, -D @ centre) + Function.max_affine(-D, D @ centre)
    B, b, C, c = (spread + dc.indicator(plane)).representation
    hidden = Function(B, b, -C, c)  # With u negated, only an LP can evaluate it.
    for step in rng.uniform(-0.05, 0.05, (5, 3)):
        step[2] = (1 - step[:2] @ w[:2]) / w[2]
        assert hidden(centre + step) == pytest.approx(np.ptp(D @ step), abs=1e-13 * far)
        assert hidden(centre + step + 1e-8 + 1e-14 * far) == np.inf
