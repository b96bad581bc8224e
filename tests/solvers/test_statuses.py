"""Each way in which a run can end, by each of the four algorithms."""

import json
import threading

import numpy as np
import pytest

import polydc as dc
from polydc import PolyhedralFunction as Function
from polydc import Polyhedron

ALGORITHMS = [
    {"method": method, "prune": prune} for method in ("primal", "dual") for prune in (True, False)
]
each_algorithm = pytest.mark.parametrize("options", ALGORITHMS, ids=str)


def absolute(*row, centre=0.0):
    return Function.max_affine([row, np.negative(row)], [-centre, centre])


def hard(n=7):
    """A concave quadratic program that takes a few hundred cuts."""
    P = np.random.default_rng(0).normal(size=(n, 60))
    return -dc.Quadratic(np.eye(n)).compose(P), Polyhedron.box(-np.ones(60), 1)


@each_algorithm
def test_infeasible(options):
    empty = Polyhedron.from_inequalities([[1, 1], [-1, -1]], [0, -1])
    result = dc.minimize(absolute(1, 0) - absolute(0, 1), empty, **options)
    assert (result.status, result.x, result.value) == ("infeasible", None, np.inf)
    assert result.status.exit_code == 3
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["value"] is None


@each_algorithm
def test_unbounded_comes_with_a_feasible_falling_ray(options):
    f = absolute(1, 0) + absolute(0, 1) - 1.01 * absolute(1, 1, centre=5)
    result = dc.minimize(f, Polyhedron.box([0, -np.inf], [np.inf, 3]), **options)
    assert (result.status, result.bound) == ("unbounded", -np.inf)
    far = result.x + 1e6 * result.ray
    assert far[0] >= 0 and far[1] <= 3 and f(far) < result.value - 1000


@each_algorithm
@pytest.mark.parametrize("bare", [False, True])
def test_a_point_outside_the_domain_of_h_is_unbounded(options, bare):
    h = Function.from_generators([[0, 0], [2, 1]])
    h = h if bare else dc.indicator(h.domain) + Function.max_affine([[0.5]], [0])
    outside = dc.minimize(absolute(1) - h, Polyhedron.box([1], [3]), **options)
    assert (outside.status, outside.value) == ("unbounded", -np.inf) and outside.x[0] > 2
    inside = dc.minimize(absolute(1, centre=2) - h, Polyhedron.box([0], [2]), **options)
    assert inside.status == "optimal" and inside.value == pytest.approx(-1)


@each_algorithm
def test_lines_are_factored_out(options):
    f = 2 * absolute(1, -1, 0, centre=3) - absolute(1, -1, 0)
    result = dc.minimize(f, **options)
    assert result.status == "optimal" and result.value == pytest.approx(-3)


@each_algorithm
def test_equal_growth_is_not_unbounded(options):
    result = dc.minimize(absolute(1, centre=1) - absolute(1, centre=4), **options)
    assert result.status == "optimal" and result.value == pytest.approx(-3)


@each_algorithm
def test_a_single_feasible_point(options):
    point = Polyhedron.from_inequalities(A_eq=[[1, 1], [1, -1]], b_eq=[3, 1])
    result = dc.minimize(absolute(1, 0) - 3 * absolute(0, 1), point, **options)
    assert (result.status, result.x.tolist()) == ("optimal", [2, 1])


def test_maximize_turns_value_bound_and_progress_round():
    seen = []
    result = dc.maximize(dc.Quadratic(np.eye(2)), Polyhedron.box([-1, -3], 2), callback=seen.append)
    assert (result.x.tolist(), result.value) == ([2, -3], 13)
    assert result.bound >= 13 and all(p.value <= 13 <= p.bound for p in seen)


@pytest.mark.parametrize("how", ["callback", "interrupt", "time", "memory"])
def test_a_stopped_run_keeps_a_feasible_point_and_a_valid_bound(how):
    def callback(progress):
        if how == "interrupt" and progress.iterations > 5:
            raise KeyboardInterrupt
        return how == "callback" and progress.iterations > 5

    f, box = hard()
    limits = {"time": {"time_limit": 0}, "memory": {"memory_limit": 0.2}}.get(how, {})
    result, optimum = dc.minimize(f, box, callback=callback, **limits), dc.minimize(f, box).value
    assert result.status == "stopped" and how in result.message
    assert result.bound <= optimum <= result.value == f(result.x)
    assert np.abs(result.x).max() <= 1


def test_a_gap_that_rounding_cannot_close_is_inaccurate():
    # Towards infinity the objective tends to its infimum, -1, and g is curved.
    g, h = (dc.Sites([point]).function() for point in ([0, 0], [1, 0]))
    result = dc.minimize(g - h, Polyhedron.box([-np.inf, 1], np.inf))
    assert result.status == "inaccurate" and result.bound <= -1 <= result.value


def test_two_threads_solve_the_same_functions_at_once():
    f = (absolute(1, 2, centre=1) + 2 * absolute(1, -1)).conjugate().conjugate() - absolute(1, 0)
    box, values = Polyhedron.box([-4, -4], 4), []

    def work():
        values.extend(dc.minimize(f, box, **options).value for options in ALGORITHMS * 2)

    threads = [threading.Thread(target=work) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert values == pytest.approx([-1 / 3] * 16)


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"method": "duall"}, "did you mean 'dual'"),
        ({"tol": -1}, "tol is -1"),
        ({"tol": np.nan}, "tol"),
        ({"time_limit": "soon"}, "time_limit"),
        ({"callback": 3}, "callback"),
        ({"prune": "no"}, "prune"),
        ({"subject_to": [Polyhedron.box([0, 0], 1)]}, r"subject_to\[0\] lies in R.2"),
        ({"subject_to": ["x >= 0"]}, r"subject_to\[0\]"),
        ({"method": "primal", "prune": False}, "g must be polyhedral; use method"),
    ],
)
def test_bad_options_name_their_place(options, place):
    with pytest.raises(dc.InputError, match=place):
        dc.minimize(dc.Quadratic([[1]]) - absolute(1), **options)


def test_rows_that_cross_by_rounding_pin_the_variable():
    A, b = np.array([[0.001], [-0.00012]]), np.array([-0.33790373061085477, 0.04054844767330246])
    x = dc.variables(1)
    for f, rows in (absolute(1), Polyhedron.from_inequalities(A, b)), (abs(x[0]), A @ x <= b):
        result = dc.minimize(f, rows)
        assert result.status == "optimal" and result.value == pytest.approx(337.90373061085)


@pytest.mark.parametrize("method", ["auto", "rectangular"])
@pytest.mark.parametrize("start", [[-4, -4], [-4, 4], [0.25, 0.25]])
def test_a_start_outside_a_set_without_rows_of_its_own_is_not_taken(start, method):
    x, y = dc.variables(2, -5, 5)
    diamond, triangle = abs(x) + abs(y) <= 1, Polyhedron.from_generators([[0, 0], [1, 0], [0, 1]])
    for f, region, least in (x + y, diamond, -1), (x * y + dc.sin(x) - y, triangle, -1):
        result = dc.minimize(f, [region], start=start, method=method)
        assert result.status == "optimal" and result.value == pytest.approx(least, abs=1e-6)
