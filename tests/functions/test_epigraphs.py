"""Epigraphs that are enumerated from a function's cells, against exact cdd and brute force."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import cKDTree

import polydc as dc
from polydc.functions.interface import unwrapped
from polydc.functions.maxima import read_maxima
from polydc.reproduce.examples import example27, sites, square


def maxima(random, n, groups, reach=2):
    """A sum of maxima of small integers: full of ties, copies and pieces that never win."""
    terms = []
    for count in random.integers(1, 5, groups):
        D, d = random.integers(-reach, reach + 1, (count, n)), random.integers(-2, 3, count)
        terms.append(dc.PolyhedralFunction.max_affine(D, d))
    return sum(terms[1:], terms[0])


def domain(random, n):
    """A set around the origin: bounded, unbounded or flat."""
    A = random.integers(-2, 3, (random.integers(1, 6), n))
    flat = random.integers(-1, 2, (int(random.random() < 0.3), n))
    b = random.integers(0, 4, len(A))
    return dc.Polyhedron.from_inequalities(np.vstack([A, flat, -flat]), [*b, *[0] * 2 * len(flat)])


def mixed(function):
    """The same function with its u's mixed, so that only LPs can deal with it."""
    B, b, C, c = function.representation
    k = C.shape[1]
    return dc.PolyhedralFunction(B, b, C @ (sparse.eye_array(k) - sparse.eye_array(k, k=1)), c)


def assert_same_rows(ours, theirs, tolerance=1e-8):
    assert ours.shape == theirs.shape
    if len(ours):
        for a, b in (ours, theirs), (theirs, ours):
            assert cKDTree(a).query(b)[0].max() <= tolerance


def modulo(rows, basis, is_cone):
    """Rows without their part in the span of `basis`, and of length one in a cone."""
    rows = rows - rows @ np.linalg.pinv(basis) @ basis if len(basis) else rows
    return rows / np.linalg.norm(rows, axis=1, keepdims=True) if is_cone else rows


def assert_as_by(method, P):
    ours, theirs = P.generators(), P.generators(method)
    both = np.vstack([ours.lines, theirs.lines])
    assert len(ours.lines) == len(theirs.lines) == (len(both) and np.linalg.matrix_rank(both, 1e-9))
    for name in "vertices", "directions":
        pair = (modulo(getattr(g, name), theirs.lines, name != "vertices") for g in (ours, theirs))
        assert_same_rows(*pair)
    ours, theirs = P.inequalities(), P.inequalities(method)
    equations = [np.column_stack([found.A_eq, found.b_eq]) for found in (ours, theirs)]
    both = np.vstack(equations)
    assert len(ours.b_eq) == len(theirs.b_eq) == (len(both) and np.linalg.matrix_rank(both, 1e-9))
    rows = (np.column_stack([found.A_ub, found.b_ub]) for found in (ours, theirs))
    assert_same_rows(*(modulo(part, equations[1], True) for part in rows))


@pytest.mark.parametrize("seed", range(60))
def test_degenerate_sums_agree_with_exact_cdd(cdd, seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 5))
    f = maxima(random, n, int(random.integers(2, 5)), reach=1 + seed % 2)
    if seed % 3:
        f = f + dc.indicator(domain(random, n))
    assert f.epigraph._sides is not None
    assert_as_by("cdd", f.epigraph)
    assert_as_by("cdd", f.conjugate().epigraph)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_random_sums_agree_with_the_general_route(n):
    random = np.random.default_rng(n)
    pieces = [(random.normal(size=(3, n)), random.normal(size=3)) for _ in range(14 // n)]
    f = sum(dc.PolyhedralFunction.max_affine(D, d) for D, d in pieces)
    assert_as_by("inner", f.epigraph)
    assert_as_by("outer", f.conjugate().epigraph)
    assert_as_by("inner", f.conjugate().conjugate().epigraph)


@pytest.mark.parametrize("seed", range(8))
def test_few_maxima_in_many_variables_are_lifted(seed):
    random = np.random.default_rng(seed)
    f = example27(9).g.compose(np.eye(9, 7, k=seed % 3 - 1), random.integers(-1, 2, 9))
    f = f + maxima(random, 7, 1) + (dc.indicator(domain(random, 7)) if seed % 2 else 0)
    assert f.epigraph._cells.has_few_groups
    ours = f.epigraph.generators()
    assert "_sides" not in vars(f.epigraph)
    theirs = f.epigraph._sides[0]
    assert len(ours.lines) == len(theirs.lines)
    for name in "vertices", "directions":
        pair = (modulo(getattr(g, name), theirs.lines, name != "vertices") for g in (ours, theirs))
        assert_same_rows(*pair)


def crossings(places):
    """Every point of the square at which two kink lines or sides cross."""
    lines = [((1, 0), 0), ((1, 0), 100), ((0, 1), 0), ((0, 1), 100)]
    for point, gauge in zip(places.points, places.gauge, strict=True):
        axes = [(1, 0), (0, 1)] if gauge == "l1" else [(1, 1), (1, -1)]
        lines += [(axis, point @ axis) for axis in axes]
    pairs = [(a, b) for a, b in combinations(lines, 2) if a[0] != b[0]]
    A = np.array([[a[0], b[0]] for a, b in pairs], float)
    X = np.linalg.solve(A, np.array([[[a[1]], [b[1]]] for a, b in pairs]))[:, :, 0]
    return X[(np.abs(X - 50) <= 50 + 1e-9).all(axis=1)]


@pytest.mark.parametrize("form", ["sites", "gauges", "bare", "mixed"])
def test_the_vertices_of_a_location_problem_are_the_crossings(form):
    places = sites(8 if form == "mixed" else 40, "attract")
    balls = {
        "linf": dc.Polyhedron.box([-1, -1], [1, 1]),
        "l1": dc.Polyhedron.from_generators([[1, 0], [0, 1], [-1, 0], [0, -1]]),
    }
    gauges = {name: dc.gauge(ball) for name, ball in balls.items()}
    triples = zip(places.points, places.weights, places.gauge, strict=True)
    g = sum(w * gauges[name].compose(np.eye(2), -a) for a, w, name in triples)
    g = (g if form == "gauges" else places.function()) + dc.indicator(square())
    g = {"bare": dc.PolyhedralFunction(*g.representation), "mixed": mixed(g)}.get(form, g)
    found, X = g.epigraph.generators(), crossings(places)
    assert (g.epigraph._sides is None) == (form == "mixed")
    assert_same_rows(found.vertices, np.column_stack([X, places.distance(X)]))
    assert found.directions.tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("units", [(1e-6, 1e-6), (1e9, 1e9), (1e-4, 1e5), (100, 100)])
@pytest.mark.parametrize("region", ["square", "generous", "plane"])
def test_units_and_origin_change_no_vertex(units, region):
    f = sites(15, "attract").function()
    if region != "plane":
        f = f + dc.indicator(square() if region == "square" else dc.Polyhedron.box([-1e7] * 2, 1e7))
    units = np.array(units)
    origin = 56_000 * units
    moved = 1e3 * f.compose(np.diag(1 / units), -origin / units)
    ours, expected = moved.epigraph.generators().vertices, f.epigraph.generators().vertices
    assert moved.epigraph._sides is not None
    back = (ours - [*origin, 0]) / [*units, 1e3]
    assert_same_rows(np.arcsinh(back), np.arcsinh(expected), 1e-7)


def test_an_axis_without_kinks_takes_its_scale_from_the_domain():
    f = dc.Sites([[0], [1]], gauge="l1").function().compose([[1e-8, 0]])
    f = f + dc.indicator(dc.Polyhedron.box([-1e8, 3e10], [2e8, 4e10]))
    corners = list(product([-1e8, 0, 1e8, 2e8], [3e10, 4e10]))
    assert_same_rows(f.epigraph.generators().vertices[:, :2], np.array(corners), 1e-3)


@pytest.mark.parametrize("has_domain", [False, True])
def test_close_kinks_along_one_axis_do_not_blur_the_other(has_domain):
    xs, ys = [-3e-10, -2e-10, -1e-10, 1e-10, 2e-10, 3e-10, 1, -1], np.arange(1, 9) ** 5 / 1e5
    f = dc.Sites(np.column_stack([xs, ys]), gauge="l1").function()
    f = f + (dc.indicator(dc.Polyhedron.box([-2, -2], 2)) if has_domain else 0)
    assert len(f.epigraph.generators().vertices) == (100 if has_domain else 64)


@pytest.mark.parametrize("n", [2, 7, 12])
def test_example_27_has_one_dual_vertex_for_each_pattern_of_signs(n):
    found = example27(n).h.conjugate().epigraph.generators()
    signs = np.array(list(product([-1, 1], repeat=n - 1)))
    expected = 100 * (np.pad(signs, [(0, 0), (0, 2)]) - [0, *[1] * (n - 1), 0])
    assert sorted(found.vertices.tolist()) == sorted(expected.tolist())


def test_a_domain_with_more_walls_than_a_word_has_bits():
    angles = np.linspace(0, 2 * np.pi, 150, endpoint=False) + 0.01
    A = np.column_stack([np.cos(angles), np.sin(angles)])
    f = dc.Sites([[0.1, 0.2], [-0.3, 0.4]], gauge="l1").function()
    f = f + dc.indicator(dc.Polyhedron.from_inequalities(A, np.ones(150)))
    assert len(f.epigraph.generators().vertices) == 150 + 8 + 4


def test_a_cell_with_more_walls_than_a_word_has_bits():
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    f = dc.PolyhedralFunction.max_affine([*rim, [0, 0]], [*[-1] * 100, 0])
    assert len(f.conjugate().epigraph.generators().vertices) == 101
    assert f.epigraph._sides is not None


def test_limits_end_an_enumeration():
    h = example27(40).h
    with pytest.raises(dc.LimitError, match="memory"):
        h.conjugate().epigraph.generators(memory_limit=20)
    with pytest.raises(dc.LimitError, match="time"):
        h.conjugate().epigraph.generators(time_limit=0.05)


def test_an_empty_domain_has_no_vertex():
    nowhere = dc.Polyhedron.from_inequalities([[1, 0], [-1, 0]], [0, -1])
    f = sites(3, "attract").function() + dc.indicator(nowhere)
    assert not len(f.epigraph.generators().vertices)


@pytest.mark.parametrize("seed", range(20))
def test_nested_maxima_are_read_off_bare_matrices(seed):
    random = np.random.default_rng(seed)
    f = 2 * maxima(random, 3, 2).maximum(maxima(random, 3, 1)) + 0.5 * maxima(random, 3, 3)
    f = f + dc.indicator(dc.Polyhedron.box([-2] * 3, [2, 2, np.inf]))
    B, b, C, c = f.representation
    order, factors = random.permutation(len(c)), random.uniform(0.1, 10, len(c))
    scaled = sparse.diags_array(factors)
    bare = dc.PolyhedralFunction(*((scaled @ part)[order] for part in (B, b, C * 3.0, c)))
    X = random.normal(size=(50, 3))
    assert unwrapped(bare).closed_form is not None
    np.testing.assert_allclose(bare(X), f(X), atol=1e-12)


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ([[0, 1, -1, 0], [-1, 0, 1, 0], [1, 0, -1, 0]], [-3, 2]),  # u = x
        ([[0, 1, 0, 0], [-1, 0, 1, 0], [1, 0, 1, 0], [0, 0, -1, -2]], [np.inf, 0]),  # |x| <= u <= 2
        ([[0, 1, -1, 0], [-1, 0, 0, -2]], [-np.inf, -np.inf]),  # nothing bounds u
        ([[-1, 1, 0, 0, 0], [0, 0, 1, -1, 1], [0, 0, -1, 1, 1]], [np.inf, np.inf]),  # u > v > u
        ([[0, 1, -1, 0], [-1, -0.5, 1, 0]], [-6, 4]),  # r >= u >= x + r / 2
    ],
)
def test_other_shapes_are_left_to_the_lp(rows, values):
    f = dc.PolyhedralFunction.from_matrix(rows, 1)
    assert read_maxima(unwrapped(f).rows) is None
    np.testing.assert_allclose(f([[-3], [2]]), values)
