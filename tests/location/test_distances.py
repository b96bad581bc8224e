import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import polydc as dc

TRIANGLE = np.array([[1.0, 0.2], [-1, 1], [-0.5, -2]])
HEXAGON = np.array([[2.0, 0], [1, 1], [-1, 1], [-2, 0], [-1, -1], [1, -1]])


def ball(rows):
    """The unit ball of the gauge max(rows @ x)."""
    return dc.Polyhedron.from_inequalities(rows, np.ones(len(rows)))


GAUGES = {
    "l1": ("l1", lambda v: np.abs(v).sum(axis=-1)),
    "linf": ("linf", lambda v: np.abs(v).max(axis=-1)),
    "l2": ("l2", lambda v: np.linalg.norm(v, axis=-1)),
    "l1.5": ("L1.5", lambda v: np.linalg.norm(v, 1.5, axis=-1)),
    "triangle": (ball(TRIANGLE), lambda v: (v @ TRIANGLE.T).max(axis=-1)),
    "hexagon": (ball(HEXAGON), lambda v: (v @ HEXAGON.T).max(axis=-1)),
}


@pytest.mark.parametrize("count", [1, 30, 2500])
@pytest.mark.parametrize("name", GAUGES)
def test_values_and_subgradients_match_the_definition(name, count):
    rng = np.random.default_rng(count)
    gauge, distance = GAUGES[name]
    points, weights = rng.integers(0, 20, (count, 2)), rng.integers(0, 4, count) + (count == 1)
    X = np.vstack([points[:4], rng.uniform(-5, 25, (20, 2))])
    sites = dc.Sites(points, weights, gauge)
    expected = distance(X[:, None] - points) @ weights
    assert_allclose(sites.distance(X), expected, rtol=1e-12, atol=1e-12)
    for x, value, slope in zip(X, expected, sites.function().subgradient(X), strict=True):
        assert (expected >= value + (X - x) @ slope - 1e-9 * count).all()


def brute_force(attract, repel, rows_of):
    """The least value over all crossings of the attracting sites' kink lines and the box."""
    points = np.vstack([attract.points, repel.points])
    low, high = points.min(axis=0), points.max(axis=0)
    lines = [(*axis, axis @ corner) for axis in np.eye(2) for corner in (low, high)]
    for point, rows in zip(attract.points, rows_of[0], strict=True):
        lines += [(*(p - q), (p - q) @ point) for p, q in itertools.combinations(rows, 2)]
    pairs = np.array(list(itertools.combinations(lines, 2)))
    pairs = pairs[np.abs(np.linalg.det(pairs[:, :, :2])) > 1e-9]
    X = np.clip(np.linalg.solve(pairs[:, :, :2], pairs[:, :, 2:])[:, :, 0], low, high)
    totals = [
        sum(
            w * ((X - a) @ rows.T).max(axis=1)
            for a, w, rows in zip(s.points, s.weights, own, strict=True)
        )
        for s, own in zip((attract, repel), rows_of, strict=True)
    ]
    return (totals[0] - totals[1]).min()


@pytest.mark.parametrize("seed", range(6))
def test_all_four_algorithms_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    square, diamond = (
        np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]),
        np.vstack([np.eye(2), -np.eye(2)]),
    )
    kinds = [
        ("l1", square),
        ("linf", diamond),
        (ball(TRIANGLE), TRIANGLE),
        (ball(HEXAGON), HEXAGON),
    ]
    sites, rows_of = [], []
    for weight in 3, 2:
        chosen = [kinds[k] for k in rng.integers(0, 4, 12)]
        points = rng.integers(0, 9, (12, 2)) if seed % 2 else rng.uniform(0, 9, (12, 2))
        sites.append(dc.Sites(points, rng.integers(1, 1 + weight, 12), [k[0] for k in chosen]))
        rows_of.append([k[1] for k in chosen])
    expected = brute_force(*sites, rows_of)
    for method, prune in itertools.product(["primal", "dual"], [True, False]):
        result = dc.locate(*sites, region="box", method=method, prune=prune)
        assert result.status == "optimal"
        assert result.value == pytest.approx(expected, abs=1e-8)
        assert result.bound <= expected + 1e-10


@pytest.mark.parametrize("n", [1, 3, 5])
def test_l1_sites_in_any_dimension_separate_by_coordinate(n):
    rng = np.random.default_rng(n)
    near, far = rng.uniform(0, 1, (2, 6, n))
    kinks = np.vstack([near, far])
    totals = np.abs(kinks[:, None] - near).sum(axis=1) - 0.8 * np.abs(kinks[:, None] - far).sum(
        axis=1
    )
    result = dc.locate(dc.Sites(near, gauge="l1"), dc.Sites(far, 0.8, "l1"), region="box")
    assert result.status == "optimal"
    assert result.value == pytest.approx(totals.min(axis=0).sum(), abs=1e-9)


def test_a_hull_of_many_sides_holds_the_site():
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    result = dc.locate(dc.Sites(ring, 0), dc.Sites([[0.1, 0.1]], gauge="l1"))
    assert result.status == "optimal"
    assert result.value == pytest.approx(-np.sqrt(2) - 0.2, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "place"),
    [
        (([[0, np.nan]],), r"points\[0, 1\]"),
        (([1, 2],), "points must be a matrix"),
        (([[0, 0], [1, 1]], [1, -2]), r"weights\[1\] is -2"),
        (([[0, 0]], [1, 2]), "weights has 2 entries"),
        (([[0, 0]], None, "l0.5"), "not convex"),
        (([[0, 0]], None, "linff"), "did you mean 'linf'"),
        (([[0, 0], [1, 1]], None, ["l1", 7]), r"gauge\[1\] must be a name"),
        (([[0, 0]], None, ["l1", "l2"]), "gauge has 2 entries"),
        (([[0, 0]], None, dc.Polyhedron.box([0, 0], 1)), "gauge is not a unit ball: the origin"),
        (([[0, 0]], None, dc.Polyhedron.box([-1, -1], np.inf)), "unbounded"),
        (([[0, 0]], None, dc.Polyhedron.box([-1], [1])), "gauge lies in R.1"),
    ],
)
def test_bad_sites_name_their_place(arguments, place):
    with pytest.raises(dc.InputError, match=place):
        dc.Sites(*arguments)
