"""Rows whose entries span many magnitudes, or hold the rounding of a zero."""

import numpy as np
import pytest
from scipy import sparse

import polydc as dc
from polydc.errors import AccuracyError
from polydc.lp.program import LinearProgram
from polydc.molp.balancing import balanced


@pytest.mark.parametrize("seed", range(20))
def test_a_level_ray_hides_no_vertex_of_a_quadratic_program(seed):
    rng, x = np.random.default_rng(seed), dc.variables(6)
    best, W = rng.normal(size=6) * 3, rng.normal(size=(2, 6)) * 10.0 ** np.arange(6)
    turn = np.linalg.qr(rng.normal(size=(6, 6)))[0]
    result = dc.minimize(dc.sum_squares(turn @ (x - best)) + 1, [W @ x <= W @ best + 1e7])
    assert result.bound <= 1 + 1e-12 and result.value == pytest.approx(1)


@pytest.mark.parametrize("size", [1e-10, 1e-12, 1e-14, 1e-17])
@pytest.mark.parametrize("seed", range(6))
def test_a_negligible_linear_term_changes_nothing(seed, size):
    rng, maximum = np.random.default_rng(seed), dc.PolyhedralFunction.max_affine
    g = maximum(rng.integers(-3, 4, (4, 5)), rng.integers(-3, 4, 4))
    h = maximum(rng.integers(-3, 4, (3, 5)), rng.integers(-3, 4, 3))
    region = [dc.Polyhedron.box([-9] * 5, [9] * 5)]
    region.append(dc.Polyhedron.from_inequalities(rng.integers(-2, 3, (2, 5)), [1, 2]))
    dust = maximum(size * rng.normal(size=(1, 5)), [0])
    result = dc.minimize(g.conjugate().conjugate() + dust - h, region)
    least = dc.minimize(g - h, region).value
    assert result.status == "optimal" and result.value == pytest.approx(least, abs=1e-6)


def entries_after_scaling(rows, is_free):
    A = sparse.csr_array(np.array(rows))
    row_of = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    by_row, by_column = balanced(A, row_of, np.array(is_free))
    return np.abs(A.toarray() * by_row[:, None] * by_column)


def test_a_rounded_zero_sets_no_scale_however_the_rows_are_weighted():
    rows = np.array([[1, 2, 1e-15], [3, 1e-15, 1], [1e-15, 1, 1], [1, 1e-15, 1e-15]])
    sizes = entries_after_scaling(rows * [[1e3], [1e-3], [1], [1e3]], [False] * 3)
    assert sizes[rows > 0.5].min() > 0.1


def test_small_entries_that_alone_link_two_parts_are_real():
    rows = np.array([[1e11, 2e11, 1, 0], [3e11, 1e-5, 0, 1], [0, 0, 1, 1], [1, 1, 0, 0]])
    assert entries_after_scaling(rows, [False] * 4)[rows > 0.5].min() > 0.01


def test_a_cost_that_is_no_number_never_reaches_highs():
    lp = LinearProgram(sparse.csr_array([[1.0, 1.0]]), [0.0], [1.0], [0.0, 0.0], [1.0, 1.0])
    lp.set_cost(np.array([np.nan, 1.0]))
    with pytest.raises(AccuracyError, match="overflows"):
        lp.solve()


def noisy_maximum(rng, n, size, idle):
    """A maximum that ignores one variable, and the same with noise in place of its zeros."""
    D, d = rng.integers(-3, 4, (3, n)) * (np.arange(n) != idle), rng.integers(-3, 4, 3)
    noise = (D == 0) * size * rng.normal(size=D.shape)
    return [dc.PolyhedralFunction.max_affine(own, d) for own in (D, D + noise)]


@pytest.mark.parametrize("size", [1e-13, 1e-17])
@pytest.mark.parametrize("seed", range(12))
def test_noise_in_all_kinks_of_a_variable_changes_nothing(seed, size):
    rng, maximum = np.random.default_rng(seed), dc.PolyhedralFunction.max_affine
    (first, noisy), (second, noisier), (h, _) = (noisy_maximum(rng, 3, size, k) for k in (0, 0, 3))
    linear, box = maximum([[2, 1, 0]], [0]), dc.Polyhedron.box([-9] * 3, [9] * 3)
    B, b, C, c = (noisy + noisier + linear).representation
    bare, g = dc.PolyhedralFunction(B, b, -C, c), first + second + linear
    x = rng.uniform(-9, 9, 3)
    assert bare(x) == pytest.approx(g(x), abs=1e-9)
    result = dc.minimize(bare - h, box)
    assert result.status == "optimal"
    assert result.value == pytest.approx(dc.minimize(g - h, box).value, abs=1e-8)


def test_small_entries_that_link_two_parts_both_ways_are_noise():
    rows = np.array([[1, 2, 1e-20], [3, 1, 1e-20], [1, 1, 1e-20], [1e-20, 0, 1], [0, 0, 1]])
    A = sparse.csr_array(rows)
    columns = balanced(A, np.repeat(np.arange(5), np.diff(A.indptr)), np.zeros(3, bool))[1]
    assert columns.max() <= 4 * columns.min()
