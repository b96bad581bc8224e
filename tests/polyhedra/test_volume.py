"""Volumes, against closed forms and Qhull."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import polydc as dc

P = dc.Polyhedron


@pytest.mark.parametrize("n", range(1, 8))
def test_cubes_simplices_and_cross_polytopes(n):
    eye = np.eye(n)
    cube = P.from_inequalities(np.vstack([eye, -eye]), np.ones(2 * n))
    assert cube.volume() == pytest.approx(2**n) == P.box(-np.ones(n), 1).volume()
    assert cube.polar().volume() == pytest.approx(2**n / math.factorial(n))
    assert P.from_generators([0 * eye[0], *eye]).volume() == pytest.approx(1 / math.factorial(n))


@pytest.mark.parametrize("seed", range(24))
def test_random_hulls_also_when_degenerate_stretched_and_far_off(seed):
    rng, n = np.random.default_rng(seed), 2 + seed % 4
    points = rng.integers(-2, 3, (25, n)) if seed % 3 else rng.normal(size=(25, n))
    expected, scale = ConvexHull(points).volume, 2.0 ** rng.integers(-20, 20, n)
    assert P.from_generators(points).volume() == pytest.approx(expected, rel=1e-10)
    moved = P.from_generators((points + 4096) * scale)
    assert moved.volume() == pytest.approx(expected * scale.prod(), rel=1e-9, abs=0)


def test_a_zonotope_is_the_sum_of_its_determinants():
    M = np.random.default_rng(0).integers(-3, 4, (3, 7))
    expected = sum(abs(np.linalg.det(M[:, k])) for k in itertools.combinations(range(7), 3))
    assert P.box(np.zeros(7), 1).image(M).volume() == pytest.approx(expected)


def test_empty_flat_and_unbounded_sets():
    assert P.from_inequalities([[1], [-1]], [0, -1]).volume() == 0
    assert (
        P.from_generators([[0, 0]], [[1, 1]]).volume() == 0 == P.box([0, 0], [0, np.inf]).volume()
    )
    assert P.from_inequalities([[1, 1]], [0]).volume() == np.inf == P.box([0], [np.inf]).volume()
