"""Terms that flatten out over a range without an end, against values found by hand."""

import math

import pytest
from campaign import outcome

import polydc as dc

each_method = pytest.mark.parametrize("method", ["auto", "primal", "dual", "covering"])
each_part = pytest.mark.parametrize("has_h", [False, True])


def solved(build, method, has_h):
    """A further variable adds a part whose least value is zero, with or without an h."""
    x, y, z = dc.variables(3)
    f, constraints = build(x, y)
    f += 2 * abs(z - 1) - abs(z) + 1 if has_h else abs(z)
    return dc.minimize(f, constraints, method=method, time_limit=120)


@each_part
@each_method
@pytest.mark.parametrize(
    ("build", "least"),
    [
        (lambda x, y: (x, [1 / x <= 0.1, x >= 1]), 10),
        (lambda x, y: (x, [1 / x <= 1e-8, x >= 1]), 1e8),
        (lambda x, y: (x, [x**-0.5 <= 0.01, x >= 1]), 1e4),
        (lambda x, y: (x + y, [1 / x + 1 / y <= 0.01, x >= 1, y >= 1]), 400),
        (lambda x, y: (x + y, [1 / x <= y, x >= 0.1, y <= 1e-3]), 1000.001),
    ],
)
def test_a_constraint_that_only_far_points_meet(build, least, method, has_h):
    result = solved(build, method, has_h)
    assert result.status == "optimal" and "refuted" not in result.message
    assert result.bound <= least * (1 + 1e-12) and result.value == pytest.approx(least, rel=2e-6)


@each_part
@each_method
@pytest.mark.parametrize(
    ("build", "infimum"),
    [
        (lambda x, y: (1 / x, [x >= 1]), 0),
        (lambda x, y: (x**-0.01, [x >= 1]), 0),
        (lambda x, y: (y, [1 / x <= y, x >= 1]), 0),
        (lambda x, y: (dc.exp(-x), []), 0),
        (lambda x, y: (y - x, [dc.norm([x, 1]) <= y]), 0),
        (lambda x, y: (1e-20 * x**2 + abs(y) - x, []), -2.5e19),
        (lambda x, y: (2 * dc.norm([x, 1e20]) - x, []), 3**0.5 * 1e20),
    ],
)
def test_a_slow_or_far_end_of_the_fall_is_not_unbounded(build, infimum, method, has_h):
    result = solved(build, method, has_h)
    assert result.status in ("optimal", "inaccurate") and "refuted" not in result.message
    assert result.bound <= infimum + 1e-12 * abs(infimum)
    if result.status == "optimal":
        assert result.value == pytest.approx(infimum, rel=2e-6, abs=1e-8)


@each_part
@each_method
def test_a_logarithm_falls_without_end(method, has_h):
    result = solved(lambda x, y: (1e6 - dc.log(x) / 1000, [x >= 1]), method, has_h)
    assert result.status == "unbounded" and result.ray[0] > 0


@each_part
@each_method
@pytest.mark.parametrize(
    "build", [lambda x, y: (-y, [y <= dc.log(x), x >= 1]), lambda x, y: (-x, [x**2 <= y])]
)
def test_a_fall_without_end_along_a_curve_has_no_bound(build, method, has_h):
    result = solved(build, method, has_h)
    assert result.status == "inaccurate" and result.bound == -math.inf


def test_a_near_point_is_optimal_only_after_interval_arithmetic():
    (x,) = dc.variables(1, 0, 1)
    result = dc.minimize(x, [dc.exp(x) >= math.e + 1e-14])
    assert (result.status, result.route) == ("optimal", "boxes")
    assert result.x == pytest.approx([1])
    assert dc.minimize(x, [dc.exp(x) >= math.e + 1e-6]).status == "infeasible"


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(40, id="a far centre's own tangent hid a fall"),
        pytest.param(222, id="a term that was level at the start became a wall"),
        pytest.param(285, id="an objective that underflowed left no point"),
        pytest.param(710264, id="a ray's noise ran into a bound"),
        pytest.param(42007, id="a pole's slope excused any violation"),
        pytest.param(44782, id="a steep h magnified a vertex's rounding"),
        pytest.param(45950, id="a probe left a set without rows of its own"),
        pytest.param(30331, id="a pole nearby excused any gap"),
        pytest.param(30748, id="a derived bound let a point go far enough to cancel"),
        pytest.param(32462, id="h had a pole at a bound"),
        pytest.param(34410, id="the first point inside lay on a pole of g"),
        pytest.param(34861, id="a ray started beyond a bound"),
        pytest.param(2002, id="a close-up lost a faint slope"),
        pytest.param(3387, id="a rounded ray left a row"),
        pytest.param(6117, id="a pole beside the start set the lengths"),
        pytest.param(6390, id="a ray started outside"),
        pytest.param(7006, id="cancelling terms gave a level that no point has"),
        pytest.param(10544, id="a multiplier of the wrong sign hid a free column"),
        pytest.param(10870, id="a far centre widened the tolerance, but not the tie"),
        pytest.param(14199, id="an LP for a range failed while the problem was stated"),
        pytest.param(16014, id="a far point's rounding excused a wide gap"),
        pytest.param(17253, id="a flat LP's own vertex passed for the way to go"),
        pytest.param(18251, id="rounding let a far point meet a constraint"),
        pytest.param(710691, id="the conjugate stopped short of the foot of a root"),
        pytest.param(721441, id="a close-up took a far wall for no wall"),
        pytest.param(19306, id="a ray left a parabola"),
        pytest.param(885, id="a constraint loosened too slowly for an LP"),
        pytest.param(13224, id="the least value lay fourteen magnitudes out"),
        pytest.param(22206, id="a vast range hid the last digits"),
        pytest.param(33505, id="a parabola opened too slowly for a cone"),
        pytest.param(20866, id="a bound below the least normal number was refuted"),
    ],
)
def test_a_former_fault(seed):
    assert outcome("asymptotes", seed) == "ok"


@pytest.mark.parametrize("method", ["auto", "rectangular"])
def test_a_logarithm_that_lets_go_only_far_out_proves_no_infeasibility(method):
    x, y, z = dc.variables(3, 1e-3)
    f = (1e-5 * x) ** -0.5 + abs(x - 3) - abs(x - 7)  # It falls to 4.
    limits = [z - dc.log(y) <= 377, 1 / (1e-5 * z) <= 213]
    result = dc.minimize(f, limits, method=method, time_limit=2)
    assert result.bound <= 4 and result.status != "infeasible"


def test_the_rounding_of_a_route_that_gave_up_does_not_widen_the_next_one_s_gap():
    x, y, z = dc.variables(3, 1)
    unit = 9.999999999999999e-06
    f = (
        (unit * z) * dc.log(unit * z)
        + (unit * x) ** -2
        + dc.norm([z, 3])
        + 0.001 * (unit * (y + z)) ** 2
        + y**0.8
        + abs(x - 3)
        - abs(x - 7)
    )
    result = dc.minimize(f, [y**2 <= 98.63461727458679])
    least = unit * math.log(unit) + 10**0.5 + 5
    assert result.status == "optimal" and result.gap <= 1e-5
    assert result.bound <= least + 1e-9 and result.value <= least + 1e-5


def test_a_region_bounded_by_absolute_values_blocks_every_ray():
    x, y = dc.variables(2, 1)
    unit = 9.999999999999999e-06
    f = dc.exp(-2 * unit * x) + 10 * (1 / (unit * y)) + 1 / y + abs(2 * y - 5)
    limit = abs(2 * unit * y - 5) + abs(x - 5) <= 421.5340014638481
    result = dc.minimize(f + abs(x - 3) - abs(x - 7), [limit], method="covering")
    least = math.exp(-6 * unit) + 2 * math.sqrt(2 * (10 / unit + 1)) - 9
    assert result.status == "optimal" and result.bound <= least + 1e-9
    assert result.value == pytest.approx(least, rel=1e-6)


@each_method
@pytest.mark.parametrize("bend", [1e-3, 1e-7, 1e-11])
def test_a_remote_bend_does_not_widen_the_gap_beside_a_logarithm(method, bend):
    (x,) = dc.variables(1, 0)
    result = dc.minimize((2 * x) * dc.log(2 * x) + 20 * x + bend * x**2, method=method)
    assert result.bound <= -math.exp(-11) + 1e-12
    assert result.gap <= 1e-9 if result.status == "optimal" else method == "dual"
