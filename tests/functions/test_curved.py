import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import polydc as dc


@pytest.mark.parametrize("seed", range(8))
def test_a_quadratic_of_any_rank_and_units_keeps_its_values(seed):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-6, 7, 6)
    F, q = rng.normal(size=(1 + seed, 6)) / units, rng.normal(size=6) / units
    X = rng.normal(size=(5, 6)) * units
    f = dc.Quadratic(sparse.csr_array(F.T @ F) if seed % 2 else F.T @ F, q, 2)
    assert_allclose(f(X), ((X @ F.T) ** 2).sum(axis=1) + X @ q + 2, rtol=1e-10)
    assert_allclose(f.subgradient(X) * units, (2 * X @ F.T @ F + q) * units, atol=1e-9)
    M, t = rng.normal(size=(6, 2)) * units[:, None], X[0]
    moved, Z = (3 * f).compose(M, t), rng.normal(size=(4, 2))
    assert_allclose(moved(Z), 3 * f(Z @ M.T + t), rtol=1e-10)
    assert_allclose(dc.Quadratic(moved.Q, moved.q, moved.r)(Z), moved(Z), rtol=1e-9)


def test_only_the_symmetric_part_counts():
    assert dc.Quadratic([[1, 2], [0, 1]])([1, 2]) == pytest.approx(9)
    assert dc.Quadratic([[0, 1], [-1, 0]])([1, 2]) == 0


def test_conjugate_meets_youngs_equality():
    f = dc.Quadratic([[2, 1], [1, 3]], [1, -1], 4)
    x = np.array([0.3, -2])
    y = f.subgradient(x)
    assert f(x) + f.conjugate()(y) == pytest.approx(x @ y)


def test_differences_combine():
    g, h = dc.Quadratic([[1]]), dc.OracleFunction(1, lambda x: abs(x[0]))
    f = g - h
    assert (f.g, f.h) == (g, h)
    made = f, -f, 1 - f, f * -2, f + f - 1, h - f, -2 * g, f / 2
    assert_allclose([k([-3]) for k in made], [6, -6, -5, -12, 11, -3, -18, 3], rtol=1e-15)
    assert f.compose([[2]], [1])([1]) == 6
    assert (np.float64(2) * g)([2]) == pytest.approx(8)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: dc.Quadratic([[1, 2], [2, 1]]), "Q is not positive semidefinite.*-1"),
        (lambda: dc.Quadratic([[1, 0], [0, -1e-9]]), "Q is not positive semidefinite"),
        (lambda: dc.Quadratic([[0, 1], [1, 0]]), "Q is not positive semidefinite"),
        (lambda: dc.Quadratic([[1, 2]]), "must be square"),
        (lambda: dc.Quadratic([[1]], [1, 2]), "q has 2 entries"),
        (lambda: dc.Quadratic([[np.nan]]), r"Q\[0, 0\]"),
        (lambda: dc.Quadratic([[1, 1], [1, 1]]).conjugate(), "singular"),
        (lambda: dc.OracleFunction(0, abs), "n must be"),
        (lambda: dc.OracleFunction(1, 3), "value must be a callable"),
        (lambda: dc.OracleFunction(1, lambda x: np.nan)([2]), r"at x = \[2.0\].*value"),
        (lambda: dc.OracleFunction(2, sum, lambda x: [1]).subgradient([0, 0]), "subgradient has 1"),
    ],
)
def test_bad_input_names_its_place(make, place):
    with pytest.raises(dc.InputError, match=place):
        make()
