"""Problems that need presolve, or lack bounds, or have poles, against values found by hand."""

import numpy as np
import pytest
from campaign.relaxations import forced

import polydc as dc
from polydc.formulas.derivatives import Derivatives
from polydc.solvers.minimize import stated
from polydc.solvers.model.region import Region
from polydc.solvers.tree.envelopes.multiplying import with_multiplied_equations


def proven(result, value, tol=2e-6):
    assert result.status == "optimal", result.message
    assert result.value == pytest.approx(value, rel=tol, abs=1e-8)
    assert result.bound <= value + 1e-9


def test_a_variable_that_an_equation_defines_is_put_in():
    t, x = dc.variables(["t", "x"])
    proven(result := dc.minimize(t, [t == x**4 - x**2]), -0.25)
    assert result.x[0] == pytest.approx(result.x[1] ** 4 - result.x[1] ** 2, abs=1e-12)
    assert result["t"] == pytest.approx(-0.25) and abs(result["x"]) == pytest.approx(0.5**0.5, 1e-2)


def test_a_defined_variable_keeps_its_bounds_and_may_define_another():
    t, s, x = dc.variables(3, [-np.inf, 1, -3], [np.inf, 4, 3])
    proven(result := dc.maximize(-t, [2 * t - s == x, s == x**2]), 0.0 + 1e-10)
    assert result.x == pytest.approx([0, 1, -1], abs=1e-6)


def test_a_convex_model_behind_its_objective_s_equation():
    rng, (t, x) = np.random.default_rng(0), dc.variables({"t": (), "x": 12})
    A, b = rng.normal(size=(5, 12)), rng.normal(size=5)
    least = np.linalg.lstsq(A, b)[0]
    proven(dc.minimize(t, [t == dc.sum_squares(x), A @ x == b]), least @ least)


def test_the_six_hump_camel_on_free_variables():
    x, y = dc.variables(2)
    f = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2
    proven(dc.minimize(f), -1.0316284534898774)


def test_a_denominator_that_the_constraints_keep_from_zero():
    w = dc.variables(3, 0, 1)
    proven(dc.minimize(1 / dc.norm(w), [dc.sum(w) == 1]), 1.0)


@pytest.mark.parametrize(("n", "lower"), [(4, 0), (6, 0), (6, 1e-3)])
def test_one_doubtful_box_does_not_end_the_search(n, lower):
    """On the simplex the objective is c'w / |w|, whose largest value is |c|."""
    w = dc.variables(n, lower, 1)
    f = w[0] / dc.norm(w) + 1 / dc.norm(w)
    proven(dc.minimize(-f, [dc.sum(w) == 1]), -np.sqrt(n + 3))


def test_a_pole_inside_the_box_that_the_optimum_avoids():
    (x,) = dc.variables(1, -2, 2)
    proven(dc.minimize(x**2 + 1 / x**2), 2.0)


def test_complementarity_without_upper_bounds():
    """The follower maximises y under y <= x and y <= 4 - x, with the multipliers u and v."""
    x, y, u, v = dc.variables(4, lower=0)
    limits = [y <= x, y <= 4 - x, u * (x - y) == 0, v * (4 - x - y) == 0, u - 2 * v == 1]
    proven(dc.minimize(y - 2 * x, limits), -2.0)


def test_an_unbounded_problem_comes_with_its_ray():
    (x,) = dc.variables(1)
    result = dc.minimize(x, [x**2 >= 1])
    assert result.status == "unbounded" and -10 <= result.x[0] <= -1 + 1e-9 and result.ray[0] < 0


def test_a_vast_value_is_no_fall():
    x, y = dc.variables(2, [1, 0], [2, np.inf])
    result = dc.minimize(-1e40 * x + y * dc.exp(-y) * dc.sin(y), time_limit=20)
    assert result.status != "unbounded" and result.value == pytest.approx(-2e40)


def test_without_a_bound_the_best_point_comes_with_the_variable_s_name():
    u, v = dc.variables(["u", "v"], [-1, 0], [1, np.inf])
    result = dc.minimize(u**2 + v * dc.sin(v), time_limit=60)
    assert (result.status, result.bound) == ("inaccurate", -np.inf)
    assert "an upper bound on v" in result.message and result.value < -4.8


def test_an_objective_that_vanishes_on_the_whole_feasible_set():
    x, y = dc.variables(2, 0, 1)
    proven(dc.minimize(x * y - y * x**2, [x * y == 0]), 0.0)


@pytest.mark.parametrize("n", [1, 3, 8])
@pytest.mark.parametrize("box", [(-np.inf, np.inf), (0, np.inf), (-500, 500), (-np.inf, 300)])
def test_an_exponential_does_not_set_the_units(n, box):
    x = dc.variables(n, *box)
    proven(dc.minimize(dc.sum(dc.exp(x) - 2 * x), time_limit=20), n * (2 - 2 * np.log(2)))


def test_many_bilinear_equations():
    """Each pair is best at an end of its hyperbola."""
    x, y = dc.variables({"x": 12, "y": 12}, 0.25, 4)
    weights = np.linspace(0.5, 2, 12)
    result = dc.minimize(-weights @ x - dc.sum(y), [x * y == 1, dc.sum(x) <= 40], time_limit=20)
    proven(result, -np.maximum(4 * weights + 0.25, weights / 4 + 4).sum())
    assert result.route == "envelopes"


def test_goldstein_and_price_without_bounds_ends_at_the_best_point():
    x, y = dc.variables(2)
    first = 1 + (1 + x + y) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    result = dc.minimize(first * second, time_limit=120)
    assert result.status != "stopped" and result.bound <= 3
    assert result.value == pytest.approx(3)


def test_a_linear_definition_beside_a_curved_constraint_keeps_its_start_and_its_ray():
    t, x, y = dc.variables(["t", "x", "y"])
    result = dc.minimize(t, [t == 2 * x + y, x**2 + y**2 <= 5], start=[0, 0, 0])
    assert result.status == "optimal" and result.x == pytest.approx([-5, -2, -1], abs=1e-3)
    endless = dc.minimize(t, [t == 2 * x + y, x**2 <= 5])
    assert endless.status == "unbounded" and endless.ray == pytest.approx([-1, 0, -1])


def blending(rng):
    """Flows that split, at concentrations that follow from a mixture."""
    c, flows = dc.variables({"c": 2, "flows": (2, 3)}, 0, 4)
    limits = [dc.sum(flows, axis=1) == rng.uniform(1, 4, 2), c[1] == 0.5 * c[0] + 1]
    carried = c[:, None] * flows
    return dc.sum(rng.normal(size=(2, 3)) * carried) + c[0] * (flows[1, 0] - flows[0, 1]), limits


@pytest.mark.parametrize("seed", range(6))
def test_multiplied_equations_hold_wherever_the_given_ones_do(seed):
    rng = np.random.default_rng(seed)
    f, limits = blending(rng)
    given = stated(f, limits, 1, False).tape
    tape = with_multiplied_equations(given)
    assert len(tape.nodes) - tape.limits >= len(given.nodes) - given.limits + 4
    by_boxes = dc.minimize(f, limits, method="rectangular")
    (at := Derivatives(tape)).move(by_boxes.x)
    assert at.values[tape.limits :].max() <= 1e-9
    assert at.values[tape.goals] == pytest.approx(by_boxes.value)
    with forced("envelopes"):
        result = dc.minimize(f, limits)
    assert (result.status, result.route) == ("optimal", "envelopes")
    assert result.value == pytest.approx(by_boxes.value, rel=3e-6)


@pytest.mark.parametrize("upper", [None, 1e6, 1e12, 1e20])
@pytest.mark.parametrize("form", ["equation", "inequality", "with a row"])
def test_the_smallest_can_is_not_far_out_on_its_asymptote(upper, form):
    r, h = dc.variables(2, 0, upper)
    limits = [r**2 * h == 2 if form == "equation" else r**2 * h >= 2]
    result = dc.minimize(r**2 + r * h, limits + [r + h >= 1] * (form == "with a row"))
    assert result.value == pytest.approx(3, rel=2e-6) and result.bound <= 3
    assert result.x[0] ** 2 * result.x[1] >= 2 - 1e-8
    assert result.status == "optimal"


def test_a_far_point_does_not_certify_a_poor_one():
    r, h = dc.variables(2, lower=0)
    found = dc.certify(r**2 + r * h, [2, 0.5], [r**2 * h == 2])
    assert found.is_optimal is False and found.value == pytest.approx(3)


def test_an_unknown_name_among_starts_or_bounds():
    with pytest.raises(dc.InputError, match="unknown variable 'w'"):
        dc.minimize(dc.sum(dc.variables({"u": 2}, -2, 2)), start={"w": 1})
    with pytest.raises(dc.InputError, match="unknown variable 'w'"):
        dc.variables({"u": 2}, lower={"w": 0})


@pytest.mark.parametrize(
    ("upper", "unit"), [(1e8, 1), (1e15, 1), (1, 1e-3), (1e15, 1e-3), (1e3, 1e-6), (1e8, 1e-6)]
)
def test_a_pole_nearby_does_not_make_the_value_pass_for_zero(upper, unit):
    a, b, c = dc.variables(3, 0, upper) / unit
    result = dc.minimize(40 / (a * b * c) + 40 * b * c + 20 * a * c + 10 * a * b)
    assert result.status == "optimal" and result.value == pytest.approx(100, rel=2e-6)
    assert 100 - 2e-4 <= result.bound <= 100


@pytest.mark.parametrize("upper", [1e8, 1e15])
def test_a_far_point_on_a_hyperbola_meets_it(upper):
    x, y = dc.variables(2, 0, upper)
    result = dc.minimize(x * y + x + 1 / (1 + y), [x * y >= 1])
    assert result.status == "optimal" and result.value == pytest.approx(1, rel=2e-6)


def test_all_rows_must_put_up_with_one_error_of_a_direction():
    def recedes(A, d):
        region = Region([dc.Polyhedron.from_inequalities(A, [1, 1])], 2)
        return region.recedes(np.array(d), np.array([2.0**29, 1.0]))

    assert not recedes([[2, -1], [-2, 2]], [0.5, 1.0])  # The first entry is at most 1/2, and 1.
    assert recedes([[2, -1], [-2, 1]], [0.5001, 1.0])  # One small correction serves both rows.
