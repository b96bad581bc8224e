"""The double description, against brute force."""

from itertools import combinations, product

import numpy as np
import pytest

from polydc.cone import Cone, ExactCone
from polydc.cone.pair import adjacency


def brute_force(normals):
    """The sets of normals that vanish on the extreme rays of a pointed cone."""
    width, found = normals.shape[1], set()
    for rows in combinations(normals, width - 1):
        _, sizes, axes = np.linalg.svd(rows)
        for values in (normals @ axes[-1], -normals @ axes[-1]):
            if sizes[-1] > 1e-9 and values.min() > -1e-9:
                found.add(tuple(values < 1e-9))
    return found


@pytest.mark.parametrize("build", [lambda normals: Cone(normals, 1e-10), ExactCone])
@pytest.mark.parametrize("seed", range(8))
def test_rays_and_edges_of_degenerate_cones(seed, build):
    random, width = np.random.default_rng(seed), 3 + seed % 4
    box = np.vstack([np.eye(width - 1), -np.eye(width - 1)])[: 8 if width == 6 else None]
    normals = np.vstack([box, random.integers(-1, 2, (5, width - 1))])
    normals = np.column_stack([normals, np.ones(len(normals))])
    cone = build(normals)
    alive = cone.alive()
    on = np.abs(cone.rays[alive] @ normals.T) < 1e-9
    assert sorted(map(tuple, on)) == sorted(brute_force(normals))
    edges = {
        (i, j)
        for i, j in product(range(len(on)), repeat=2)
        if np.linalg.matrix_rank(np.vstack([normals[on[i] & on[j]], 0 * normals[0]])) == width - 2
    }
    assert set(zip(*np.searchsorted(alive, cone.skeleton.neighbours(alive)), strict=True)) == edges
    assert set(zip(*adjacency(cone.pair().incidence, width).nonzero(), strict=True)) == edges


def test_a_ray_with_very_many_facets_and_neighbours():
    """The cross-polytope's vertices need several words of bits, and a pyramid adds a hub."""
    signs = np.array(list(product([-1.0, 1.0], repeat=8)))
    normals = np.vstack([np.column_stack([signs, -np.ones(256), np.ones(256)]), np.eye(10)[8]])
    pair = Cone(normals, 1e-10).pair()
    assert (len(pair.rays), len(pair.facets)) == (17, 257)


@pytest.mark.parametrize("build", [lambda normals: Cone(normals, 1e-10), ExactCone])
def test_cuts_remove_lines_and_flatten(build):
    cone = build(np.array([[1.0, 0, 0]]))
    assert (len(cone), len(cone.lines)) == (1, 2)
    cone.cut(np.array([0.0, 1, 0]))
    assert cone.cut(np.array([1.0, 1, 0])) is None
    cone.cut(np.array([-1.0, 0, 0]))
    pair = cone.pair()
    assert [len(part) for part in (pair.rays, pair.lines, pair.facets, pair.equations)] == [1] * 4
