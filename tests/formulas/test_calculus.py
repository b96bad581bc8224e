"""Decompositions: that they are right, that structure survives, and the papers' rules."""

import numpy as np
import pytest
from campaign import formulas, trees
from scipy.optimize import linprog, minimize

import polydc as dc
from polydc.functions.interface import unwrapped
from polydc.functions.pieces import MaxSum, is_affine

rng = np.random.default_rng(0)
POINTS = rng.uniform(-2, 2, (200, 2))


def assert_decomposes(f, parts, X):
    np.testing.assert_allclose(parts(X), f(X), atol=1e-9 * (1 + np.abs(parts.h(X)).max()))
    for part in parts.g, parts.h:
        heights, slopes = part(X), part.subgradient(X)
        tangents = heights[:, None] + np.einsum("ik,ijk->ij", slopes, X - X[:, None])
        assert (tangents - heights).max() <= 1e-10 * (1 + np.abs(tangents).max())


def rank(function):
    return unwrapped(function).forms().shape[0]


def bend(function, X):
    """The function less its tangent at the first point, which no affine term changes."""
    return function(X) - function(X[0]) - (X - X[0]) @ function.subgradient(X[0])


@pytest.mark.parametrize("kinds", [trees.PIECEWISE, trees.SMOOTH, trees.CURVED])
def test_random_formulas_are_split_into_convex_parts(kinds):
    for seed in range(100):
        assert formulas.decomposition(np.random.default_rng(seed), kinds) == "ok"


def test_representations_of_random_piecewise_formulas():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        f = trees.formula(trees.random_tree(rng, 3, 3, trees.PIECEWISE), dc.variables(3))
        for part in f.g, f.h:
            (B, b, C, c), x = part.representation, rng.normal(size=3)
            A = np.column_stack([b, C.toarray()])
            found = linprog(np.eye(1, A.shape[1])[0], -A, B @ x - c, bounds=(None, None))
            assert found.fun == pytest.approx(part(x), abs=1e-7), f
            assert part.recession_function()(x) == pytest.approx(
                unwrapped(part).recession(x[None])[0]
            )


@pytest.mark.parametrize("n", [10, 100, 1000])
def test_representations_have_linear_size(n):
    x = dc.variables(n)
    chain = abs(x[0])
    for entry in x[1:]:
        chain = dc.minimum(entry, chain + 1) if n > 10 else abs(entry - chain)
    for f in chain, dc.maximum(abs(x - 1) - abs(x[::-1])), dc.kth_largest(abs(x), 3):
        for part in f.g, f.h:
            B, _, C, _ = part.representation
            assert B.nnz + C.nnz <= 25 * n


def test_sums_of_kinks_keep_their_closed_form():
    x = dc.variables(6)
    steps = abs(x[:-1]) - x[1:]
    f = abs(x[0] - 1) + 200 * dc.sum(dc.maximum(0, steps)) - 100 * dc.sum(steps)
    assert all(
        isinstance(term, MaxSum) for term in (*unwrapped(f.g).terms(), *unwrapped(f.h).terms())
    )
    assert f.h(np.arange(6) - 2) == 100 * (2 + 1 + 0 + 1 + 2)


CONVEX = [
    lambda x, y: dc.maximum(abs(x) + y, dc.norm([x, y - 1]), dc.exp(x - y)),
    lambda x, y: x * x + x * y + y * y,
    lambda x, y: (x**2 + x * y + y**2) ** 2,
    lambda x, y: dc.exp(3 * x**2 - (x - y) ** 2 + 2 * y**2),
    lambda x, y: dc.sqrt(x**2 + x * y + y**2 - x + 2),
    lambda x, y: dc.norm([abs(x) + 1, y**2, dc.maximum(x, y, 0)], 3) ** 1.5,
    lambda x, y: -dc.log(dc.minimum(x + 3, y + 4)) - dc.sqrt(9 - x**2 - y**2),
    lambda x, y: 1 / (x + 3) + (y + 3) * dc.log(y + 3),
    lambda x, y: dc.log(dc.exp(x**2) + dc.exp(y)),
    lambda x, y: dc.sum_largest([x**2, abs(y), x - y, 1], 2),
    lambda x, y: 3 * abs(x - y) - abs(2 * y - 2 * x),
    lambda x, y: (
        -dc.minimum(x, -(y**4)) + dc.squared_distance([x, y], dc.Polyhedron.box([0, 0], 1))
    ),
    lambda x, y: (x + y) ** 2 / (y + 3),
    lambda x, y: -dc.sqrt((x + 3) * (y + 4)),
    lambda x, y: -2 * (x + 3) ** 0.3 * (5 - y**2) ** 0.5,
]


@pytest.mark.parametrize("write", CONVEX)
def test_a_convex_formula_has_no_concave_part(write):
    f = write(*dc.variables(2, -2, 2))
    assert is_affine(unwrapped(f.h)) and not f.h(POINTS).any()
    assert is_affine(unwrapped((-f).g))
    assert_decomposes(f, f.decompose(), POINTS)


@pytest.mark.parametrize(("n", "up", "down"), [(6, 0, 2), (6, 3, 3), (40, 2, 3), (150, 4, 0)])
def test_quadratics_keep_their_rank(n, up, down):
    F, G, x = rng.normal(size=(up, n)), rng.normal(size=(down, n)), dc.variables(n)
    Q, X = F.T @ F - G.T @ G, rng.normal(size=(20, n))
    for f in x @ Q @ x, dc.sum((F @ x) ** 2) - (G @ x) @ (G @ x):
        assert (rank(f.g), rank(f.h)) == (up, down)
        np.testing.assert_allclose(f.g(X) - f.h(X), np.einsum("ij,jk,ik->i", X, Q, X), atol=1e-9)


def test_terms_that_make_up_for_each_other_are_convex_too():
    x, y = dc.variables(2, -2, 2)
    for f in (x - 1) ** 2 + dc.sin(x) + y, x**4 + x**3 + x**2, (x + 5) * dc.exp(x):
        assert not f.h(POINTS).any()
        assert_decomposes(f, f.decompose(), POINTS)


def test_a_product_of_wide_forms_has_rank_one():
    x, (a, b) = dc.variables(5000), rng.normal(size=(2, 5000))
    assert rank(((a @ x) * (b @ x - 1)).h) == 1


def test_small_curvature_survives_beside_large():
    x, y = dc.variables(2, [-1e9, 0], [1e9, 1])
    f = x * x + x * y - 1e-12 * y * y
    assert f.g([-0.5, 1]) - f.h([-0.5, 1]) == pytest.approx(-0.25 - 1e-12, abs=1e-14)


def test_a_generous_box_hides_no_kink():
    (x,) = dc.variables(1, -1, 1e18)
    assert (-abs(x)).decompose()([-1]) == -1


def test_far_origins_do_not_cancel():
    x, y = dc.variables(2, 5e6, 5e6 + 2) - 5e6
    assert (x * y - x * x).decompose()([5e6 + 1, 5e6 + 0.25]) == pytest.approx(-0.75, abs=1e-8)


def test_smaller_boxes_give_flatter_parts():
    x, y = dc.variables(2)
    f, X = dc.exp(x) * dc.sin(3 * y) - abs(x - 2), 0.5 + POINTS / 40
    wide, narrow = (bend(f.decompose(0.5 - r, 0.5 + r).h, X).max() for r in (2, 0.05))
    assert narrow < wide / 3


def test_products_of_convex_functions_need_no_bounds():
    x, y = dc.variables(2)
    f = (abs(x) - 1) * dc.exp(y) + x**3
    assert_decomposes(f, f.decompose(), POINTS)


def test_the_named_rules_are_those_of_the_papers():
    x, y = dc.variables(2, -2, 2)
    plus, minus = (
        POINTS[:, 0] ** 2 + np.abs(POINTS[:, 1]),
        2 * POINTS[:, 1] ** 2 + np.abs(POINTS[:, 0]),
    )
    f = dc.norm([x**2 - 2 * y**2 + 8, abs(y) - abs(x) + 2], 3)
    for rule, h in ("general", plus + minus), ("monotone", minus), ("auto", minus):
        named = f.using(rule)
        np.testing.assert_allclose(named.h(POINTS) - named.h([0, 0]), h)
        assert_decomposes(f, named.decompose(), POINTS)
        assert_decomposes(-2 * f, (-2 * named).decompose(), POINTS)


@pytest.mark.parametrize("rule", ["general", "monotone", "quotient", "curvature", "auto"])
def test_named_rules_on_random_entries(rule):
    x, X = dc.variables(2, -2, 2), POINTS[:60]
    for seed in range(20):
        rng = np.random.default_rng(seed)
        kinds = ("product", "cube", "sin", "exp") if rule == "curvature" else trees.CURVED
        u, v = (trees.formula(trees.random_tree(rng, 2, 1, kinds), x) for _ in range(2))
        u, v = (dc.maximum(w, 0) if rule == "monotone" else w for w in (u, v))
        if rule in ("general", "monotone"):
            f = dc.norm([u, v], [1, 1.5, 2, np.inf][seed % 4]) - 2 * dc.maximum(u, v) + u * x[0]
        else:
            f = u**2 / (1 + dc.exp(dc.sin(v))) - dc.sqrt((1 + u**2) * (x[0] + 3))
        assert_decomposes(f, f.using(rule).decompose(), X)


def test_a_gauge_weighs_each_entry_by_its_ball():
    x, y = dc.variables(2)
    ellipse = dc.level_gauge((x - 1) ** 2 / 4 + y**2 - 1)  # It reaches from -1 to 3 along x.
    f = ellipse(dc.vector([x**2 - abs(y), y]))
    np.testing.assert_allclose(
        f.using("general").h(POINTS),
        POINTS[:, 0] ** 2 + abs(POINTS[:, 1]) + POINTS[:, 1] / 0.75**0.5,
    )
    np.testing.assert_allclose(f.h(POINTS), POINTS[:, 0] ** 2 + abs(POINTS[:, 1]) / 3)
    assert_decomposes(f, f.decompose(), POINTS)


def test_level_gauges_match_norms():
    x = dc.variables(2)
    for function, p, radius in (
        (dc.sum(x**4) - 16e12, 4, 2000),
        (dc.exp(dc.norm(x, 1)) - 2, 1, np.log(2)),
    ):
        gauge, norm = dc.level_gauge(function), dc.norm(x, p) / radius
        np.testing.assert_allclose(gauge(POINTS), norm(POINTS), rtol=1e-13)
        np.testing.assert_allclose(gauge.subgradient(POINTS), norm.g.subgradient(POINTS), rtol=1e-9)
        assert gauge([0, 0]) == 0


def test_order_statistics_follow_proposition_1_3():
    x, y = dc.variables(2)
    v = dc.vector([x**2 - abs(y), y - abs(x), x, abs(y - 1)])
    np.testing.assert_allclose(dc.sum_largest(v, 2).h(POINTS), np.abs(POINTS).sum(axis=1))
    for k in 1, 2, 3, 4:
        f = dc.kth_largest(v, k)
        np.testing.assert_allclose(f(POINTS), np.sort(v(POINTS))[:, -k], atol=1e-14)
        assert_decomposes(f, f.decompose(), POINTS)


def test_formula_10_gives_the_published_constants():
    (t,), T = dc.variables(1, 0, 1), np.linspace(0, 1, 300)[:, None]
    assert (10 * dc.cos(5 * np.pi * t)).h([1]) == pytest.approx(125 * np.pi**2)
    rose = (5 * dc.cos(8 * np.pi * t) * dc.cos(2 * np.pi * t)).using("curvature")
    assert bend(rose.h, T)[-1] == pytest.approx(170 * np.pi**2)
    assert_decomposes(rose, rose.decompose(), T)


@pytest.mark.parametrize("rule", ["auto", "quotient", "curvature"])
def test_quotients(rule):
    x, y = dc.variables(2, -2, 2)
    f = (x**2 - y**2 + x) / (y**2 - x**2 + 6) - 2 * dc.exp(x) / (-3 - y)
    assert_decomposes(f, f.using(rule).decompose(), POINTS)
    assert bend(f.h, POINTS).max() <= bend(f.using("quotient").h, POINTS).max()


def test_a_denominator_is_split_until_its_sign_shows():
    (x,) = dc.variables(1, -3, 3)
    f = 1 / (0.5 + x * dc.sin(x))
    assert_decomposes(f, f.decompose(), POINTS[:, :1] * 1.5)


def test_squared_distances():
    x, sites = dc.variables(2), rng.normal(size=(9, 2))
    f = dc.squared_distance(x, sites)
    np.testing.assert_allclose(f(POINTS), ((POINTS[:, None] - sites) ** 2).sum(axis=2).min(axis=1))
    assert isinstance(f.h, dc.PolyhedralFunction)
    assert_decomposes(f, f.decompose(), POINTS)
    corners = np.array([[0, 0], [1, 0], [0, 1]])
    union = dc.squared_distance(
        x, [dc.Polyhedron.from_generators(corners), dc.Polyhedron.box([-9, -9], -1.5)]
    )
    assert_decomposes(union, union.decompose(), POINTS)
    for point in POINTS[:10]:
        inside = {"type": "ineq", "fun": lambda z: 1 - z.sum()}
        found = minimize(
            lambda z, p=point: ((z - p) ** 2).sum(),
            [0, 0],
            bounds=[(0, 1)] * 2,
            constraints=inside,
            tol=1e-12,
        )
        assert union(point) == pytest.approx(
            min(found.fun, (np.maximum(point + 1.5, 0) ** 2).sum()), abs=1e-7
        )


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda x, y: x * dc.sin(y), "a lower and an upper bound on x"),
        (lambda x, y: dc.exp(-(y**2) - x), "bound on x"),
        (lambda x, y: dc.exp(y + dc.cos(y)), "needs an upper bound on y"),
        (lambda x, y: 1 / (y - 1), "undefined at zero"),
        (lambda x, y: dc.sqrt(abs(x)), "unbounded slope"),
        (lambda x, y: dc.norm([x**2 - 1, y]).using("monotone"), "maximum with 0"),
        (lambda x, y: (x * y).using("quotient"), "no term"),
        (lambda x, y: abs(x).using("curvature"), "kinks"),
        (lambda x, y: x.using("monotonic"), "did you mean 'monotone'"),
        (lambda x, y: dc.level_gauge(x**2 + 1), "must be negative"),
        (lambda x, y: dc.level_gauge(x**2 - 1)([0, 1]), "unbounded in the direction"),
        (lambda x, y: dc.level_gauge(x * y - 1), "not convex"),
    ],
)
def test_what_a_rule_lacks_is_named(write, message):
    with pytest.raises(dc.InputError, match=message):
        write(*dc.variables(["x", "y"], [-np.inf, 0])).decompose()
