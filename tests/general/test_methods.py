import math

import numpy as np
import pytest

import polydc as dc

RULES = ("bisection", "lambda-bisection", "lambda-radial")
ON_SIMPLICES = [
    {"method": method, "subdivision": rule}
    for method in ("simplicial", "conical", "prismatic")
    for rule in RULES
]
BY_TANGENTS = [{"method": "covering"}, {"method": "cutting-plane"}, *ON_SIMPLICES]
ALL = [{"method": "auto"}, {"method": "rectangular"}, *BY_TANGENTS]
FOR_ANY_SET = [one for one in ALL if one["method"] in ("auto", "rectangular", "simplicial")]
EACH = [one for one in ALL if one.get("subdivision", "bisection") == "bisection"]


def each(options):
    return pytest.mark.parametrize("options", options, ids=lambda one: "-".join(one.values()))


def proven(result, value, x=None):
    assert result.status == "optimal", result.message
    assert result.value == pytest.approx(value, rel=1.1e-6, abs=1e-7)
    assert abs(result.bound - result.value) <= max(1e-6 * abs(value), 1e-7)
    if x is not None:
        assert result.x == pytest.approx(x, abs=5e-3)


def camel(x, y):
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


CAMEL = -1.0316284534898774


def black_box(function, domain):
    """The function as callables that fail outside the domain."""
    rows = domain.inequalities()

    def inside(call):
        def checked(x):
            assert (rows.A_ub @ x <= rows.b_ub + 1e-12).all(), f"asked at {x}"
            return call(x)

        return checked

    return dc.OracleFunction(function.n, inside(function), inside(function.subgradient))


@each(ALL)
def test_a_polynomial_with_six_minima(options):
    result = dc.minimize(camel(*dc.variables(2, [-2, -1], [2, 1])), **options)
    proven(result, CAMEL)
    assert result.bound <= CAMEL
    assert result.method == options["method"].replace("auto", "rectangular")


@each(BY_TANGENTS)
def test_functions_that_are_not_formulas(options):
    """The minimum of (x^2 - 4x) + (|y| - y^2) lies inside for x, and on the boundary for y."""
    g = dc.Quadratic(np.diag([2, 1]), [-4, 0]) + dc.PolyhedralFunction.max_affine(
        [[0, 1], [0, -1]], [0, 0]
    )
    f = g - dc.Quadratic(np.diag([1, 2]))
    proven(dc.minimize(f, dc.Polyhedron.box([0, -2], [5, 3]), **options), -10, [2, 3])


@each(EACH[2:])
@pytest.mark.parametrize("is_box", [True, False])
def test_black_boxes_are_asked_only_inside_the_linear_constraints(options, is_box):
    corners = [[-1, -1], [2, -1], [2, 1], [-1, 1]]
    P = (
        dc.Polyhedron.box([-1, -1], [2, 1])
        if is_box
        else dc.Polyhedron.from_generators(corners[:3])
    )
    g, h = dc.Quadratic(np.diag([3, 1]), [-4, 0.5]), dc.Quadratic(np.diag([1, 2]))
    result = dc.minimize(black_box(g, P) - black_box(h, P), P, **options)
    proven(result, -3.5, [1, -1])


def test_black_boxes_within_formulas_are_asked_only_inside_too():
    P = dc.Polyhedron.from_generators([[0, 0], [3, 0], [0, 3]])
    z, square = dc.variables(2), black_box(dc.Quadratic(np.eye(2)), P)
    proven(dc.minimize(square(z) + z[0] - z[0] ** 2, [P, square(z) >= 4]), 2, [2, 0])


@each(EACH[2:])
def test_h_needs_no_subgradient(options):
    f = dc.Quadratic([[1, 0], [0, 1]]) - dc.OracleFunction(
        2, lambda x: 2 * math.hypot(*(x - [1, 0]))
    )
    proven(dc.minimize(f, dc.Polyhedron.box([-2, -2], [2, 2]), **options), -3, [-1, 0])


@each(ALL)
def test_an_optimum_on_a_curved_boundary_without_a_box(options):
    x, y = dc.variables(2)
    result = dc.maximize(x * y, [x**2 + 4 * y**2 <= 8, x >= 0], tol=1e-6, **options)
    proven(result, 2, [2, 1])
    assert result.bound >= 2


@each(EACH)
def test_a_flat_region(options):
    x, y, z, w = dc.variables(4, [0, 0, 0, 1], [3, 3, 3, 1])
    proven(dc.maximize(x * y * z + w, x + y + z == 3, **options), 2, [1, 1, 1, 1])


@each(FOR_ANY_SET)
def test_a_disconnected_feasible_set(options):
    """A disc cuts a strip in two, and the nearer part is the left one."""
    x, y = dc.variables(2, [-3, -1], [3, 1])
    result = dc.minimize((x + 0.1) ** 2 + y**2, x**2 + y**2 >= 4, **options)
    proven(result, 4.01 - 0.4)
    assert result.x[0] < 0 and result.x @ result.x >= 4 - 1e-8


@each(FOR_ANY_SET)
def test_polynomial_constraints(options):
    """Two quartics leave a region of two lobes. The reference solves quartic = quartic."""
    x, y = dc.variables(2, 0, [3, 4])
    first, second = np.poly1d([2, -8, 8, 0, 2]), np.poly1d([4, -32, 88, -96, 36])
    limits = [y <= sum(float(c) * x**k for k, c in enumerate(q.c[::-1])) for q in (first, second)]
    best = max(
        r.real + first(r.real)
        for r in (first - second).roots
        if 0 < r.real < 3 and first(r.real) <= 4
    )
    proven(dc.maximize(x + y, limits, **options), best)


@each(FOR_ANY_SET)
def test_a_curved_equation(options):
    x, y = dc.variables(2, -2, 2)
    proven(dc.minimize(x + y, x**4 + y**4 == 2, **options), -2, [-1, -1])


@each(FOR_ANY_SET)
def test_an_empty_set_is_proven_empty(options):
    x, y = dc.variables(2, -2, 2)
    result = dc.minimize(x + y, [x**2 + y**2 <= 1, x * y >= 0.501], **options)
    assert (result.status, result.x, result.bound) == ("infeasible", None, math.inf)


@each([one for one in FOR_ANY_SET if one["method"] != "rectangular"])
def test_constraints_that_are_black_boxes(options):
    z = dc.variables(2, -3, 3)
    disc = dc.OracleFunction(2, lambda v: v @ v, lambda v: 2 * v)
    result = dc.minimize((z[0] - 0.3) ** 2 + (z[1] - 0.4) ** 2, disc(z) >= 4, **options)
    proven(result, 2.25, [1.2, 1.6])
    assert result.method == "simplicial"
    assert dc.minimize(z[0], disc(z) >= 18.1, **options).status == "infeasible"
    proven(dc.minimize(z[0] + z[1], disc(z) == 2, **options), -2)


@each(EACH)
def test_discs_that_only_touch_are_not_called_empty(options):
    x, y = dc.variables(2, -5, 5)
    result = dc.minimize(x, [x**2 + y**2 <= 1, (x - 2) ** 2 + y**2 <= 1], **options)
    proven(result, 1, [1, 0])


@each(EACH)
@pytest.mark.parametrize("iterations", [0, 1, 5, 20])
def test_a_callback_stops_the_run_with_a_valid_bound(options, iterations):
    seen = []

    def stop(progress):
        seen.append(progress.bound)
        return progress.iterations >= iterations

    result = dc.minimize(camel(*dc.variables(2, -3, 3)), callback=stop, tol=1e-9, **options)
    assert result.status == "stopped"
    assert max(seen) <= result.bound <= CAMEL <= result.value + 1e-15


@each(EACH)
def test_limits_and_interrupts(options):
    x = dc.variables(4, -2, 2)
    f = dc.sum(x**2) ** 2 - 2 * dc.sum(x**2)  # A whole sphere is optimal.
    result = dc.minimize(f, time_limit=0.05, **options)
    assert result.status == "stopped" and "time limit" in result.message and result.bound <= -1
    result = dc.minimize(f, memory_limit=0.05, **options)
    assert result.status == "stopped" and "memory limit" in result.message

    def interrupt(progress):
        if progress.iterations > 3:
            raise KeyboardInterrupt

    result = dc.minimize(f, callback=interrupt, **options)
    assert result.status == "stopped" and result.bound <= -1 <= result.value + 1e-15


@pytest.mark.parametrize("method", ["cutting-plane", "conical", "prismatic", "covering"])
def test_a_method_that_does_not_fit_names_one_that_does(method):
    x, y = dc.variables(2, -2, 2)
    with pytest.raises(
        dc.InputError, match="needs a convex feasible set; use method 'rectangular'"
    ):
        dc.minimize(x, x**2 + y**2 >= 1, method=method)


def test_the_rectangular_method_needs_closed_forms():
    f = dc.Quadratic([[1]]) - dc.OracleFunction(1, lambda x: x[0] ** 4)
    with pytest.raises(dc.InputError, match="closed form; use method 'covering'"):
        dc.minimize(f, dc.Polyhedron.box([0], [1]), method="rectangular")


@each([one for one in EACH if one["method"] not in ("auto", "covering", "rectangular")])
def test_an_unbounded_domain_names_the_variable(options):
    a, b = dc.variables(["a", "b"], 0, [1, math.inf])
    with pytest.raises(dc.InputError, match="found no upper bound on b; add one"):
        dc.minimize(abs(a - 0.5) + abs(a - b) - b, **options)


@each(FOR_ANY_SET)
def test_a_growing_objective_bounds_the_search(options):
    x, y = dc.variables(2)
    proven(dc.minimize(x**2 + y**2 - x, (x - 1) ** 2 + y**2 >= 4, **options), 2, [-1, 0])


def test_subdivision_is_checked():
    f = camel(*dc.variables(2, -2, 2))
    with pytest.raises(dc.InputError, match="lambda-radial"):
        dc.minimize(f, method="simplicial", subdivision="lambda-radiel")
    with pytest.raises(dc.InputError, match="not to 'covering'"):
        dc.minimize(f, method="covering", subdivision="bisection")


@each(EACH)
def test_what_g_and_h_share_does_not_loosen_the_gap(options):
    (x,) = dc.variables(1, -1, 1)
    result = dc.minimize(dc.sin(300 * x) + x**2 + 2, **options)
    grid = np.linspace(-0.01, 0, 100_001)
    proven(result, (np.sin(300 * grid) + grid**2 + 2).min())


def test_the_descent_alone_finds_a_local_minimum():
    f = dc.Quadratic(np.diag([1001, 1002]), [-2, -4]) - dc.Quadratic(np.diag([1000, 1000]))
    box = dc.Polyhedron.box([-5, -5], [3, 3])
    result = dc.minimize(f, box, method="simplicial", callback=lambda _: True)
    assert result.stats.iterations == 0 and result.value < -2.7  # From 9, on the way to -3.


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (lambda x, y: dc.sqrt(abs(x - 1)) + y**2, 0),
        (lambda x, y: (x**2 + y**2 - 1) ** 2 + 1, 1),
        (lambda x, y: dc.kth_largest([x**2, (x - 2) ** 2, (x + 3) ** 2], 2) + dc.sin(y), 0),
        (lambda x, y: dc.log(dc.exp(x) + dc.exp(-x)) - y**2, math.log(2) - 9),
        (lambda x, y: (x + 3) * dc.log(x + 3) + dc.cos(y), math.cos(3) - 1 / math.e),
        (
            lambda x, y: (
                dc.sin(y) - dc.squared_distance([x, 0], dc.Polyhedron.box([-1, 1], [0, 2]))
            ),
            -11,
        ),
        (
            lambda x, y: (
                dc.Sites([[0, 0], [2, 0]], gauge="l1").function()(dc.vector([x, y])) + dc.cos(y)
            ),
            3,
        ),
    ],
)
def test_every_kind_of_atom(formula, value):
    x, y = dc.variables(2, -3, 3)
    proven(dc.minimize(formula(x, y), method="rectangular", tol=1e-7), value)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (lambda x, y: dc.minimum(-dc.log(3 * x), 2) + x / 2 - y, -1 - math.log(6)),
        (lambda x, y: dc.exp(-1 / x) - dc.sqrt(1 / (y + 1 / x)) + x, None),
        (lambda x, y: x / y + (y - 1) ** 2, 0),
    ],
)
def test_parts_with_an_infinite_range(formula, value):
    f = formula(*dc.variables(2, 0, 2))
    grid = np.reshape(np.meshgrid(*[np.linspace(0.002, 2, 1000)] * 2), (2, -1)).T
    result = dc.minimize(f, method="rectangular", tol=1e-7)
    assert result.status == "optimal" and result.bound <= f(grid[::7]).min()
    assert value is None or result.value == pytest.approx(value, abs=1e-6)


def test_convex_variables_are_not_split():
    x = dc.variables(5, -3, 4)
    proven(result := dc.minimize(dc.sum(x**4) - x[0] ** 2), -0.25)
    assert result.method == "rectangular" and result.stats.iterations < 300


@each(FOR_ANY_SET)
def test_equations_with_isolated_solutions(options):
    x, y = dc.variables(2, -5, 5)
    binary = [x * (1 - x) == 0, y * (1 - y) == 0]
    proven(dc.minimize((x - 0.4) ** 2 + (y - 0.7) ** 2, binary, **options), 0.25, [0, 1])


def test_an_objective_with_a_level_minorant_keeps_its_minimum():
    """The first boxes of Example 2.1 have the bound 0 and a minorant without a slope."""
    from polydc.reproduce import weber

    proven(dc.minimize(weber.along_border()), weber.VALUE, [0.28527629])


@pytest.mark.parametrize(
    "seed",
    [*range(1, 10), 13, 48, 53, 78, 189, 227, 239, 495, 528, 556, 592, 1013, 30030, 30106, 30127],
)
def test_random_problems_agree_with_scip(campaign, seed):
    """The larger seeds pin variables, leave one feasible point, or have a large curved equation."""
    pytest.importorskip("pyscipopt")
    assert campaign.case(seed) == "ok"
