"""Problems far from the origin, as in map coordinates, against the same ones around it."""

import numpy as np
import pytest

import polydc as dc

PLACE = np.array([6_733_313.0, 5_601_207.0, 798_389.0, 4_000_001.0, 8_734_973.0])


def quadratic(seed, u, is_convex=False):
    rng = np.random.default_rng(seed)
    Q, q, A = (
        rng.normal(size=(u.size,) * 2),
        rng.normal(size=u.size),
        rng.normal(size=(u.size,) * 2),
    )
    Q = Q @ Q.T + np.eye(u.size) if is_convex else Q
    return u @ Q @ u + q @ u, [A @ u <= 2, A @ u >= -2]


@pytest.mark.parametrize("is_convex", [False, True])
@pytest.mark.parametrize("bounds", [(), (0, 2e7)])
@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_form_around_a_far_place(seed, bounds, is_convex):
    n = 2 + seed
    near = dc.minimize(*quadratic(seed, dc.variables(n), is_convex))
    f, limits = quadratic(seed, dc.variables(n, *bounds) - PLACE[:n], is_convex)
    far = dc.minimize(f, limits, time_limit=60)
    assert (near.status, far.status) == ("optimal", "optimal")
    assert far.value == pytest.approx(near.value, rel=3e-6) and far.value == f(far.x)
    assert far.bound <= near.value + 1e-7


@pytest.mark.parametrize("seed", [6, 12, 15, 17])
def test_where_the_origin_cannot_be_moved_the_bound_stays_valid(seed):
    near = dc.minimize(*quadratic(seed, dc.variables(5)))
    f, limits = quadratic(seed, dc.variables(5, 0, 2e7) - PLACE)
    far = dc.minimize(f, [*limits, dc.Polyhedron.box(np.zeros(5), np.full(5, 1e7))], time_limit=2)
    assert far.bound <= near.value + 1e-7


def test_the_start_and_the_callback_are_in_the_user_s_coordinates():
    x, seen = dc.variables(2), []
    u, start = x - PLACE[:2], PLACE[:2] + np.array([1, -1])
    dc.minimize(u[0] * u[1] + u[0] ** 3, [u @ u <= 9], start=start, callback=seen.append)
    first = next(progress for progress in seen if progress.x is not None)
    assert first.value <= 1e-9 and np.abs(first.x - PLACE[:2]).max() <= 3 + 1e-6


def test_rows_that_meet_but_for_the_rounding_of_far_data_leave_their_point():
    x, W = dc.variables(2), np.array([[0.3, 0.7], [-0.9, 0.1], [0.2, -1.3]])
    u = x - PLACE[:2]
    for step in np.arange(1, 9) / 7:
        result = dc.minimize(u[0] * u[1], [W @ x <= W @ (PLACE[:2] + step)], time_limit=10)
        assert result.value == pytest.approx(step**2, abs=1e-6)


def test_far_constraints_that_contradict_each_other_are_infeasible():
    u = dc.variables(2) - PLACE[:2]
    assert dc.minimize(u[0] * u[1], [u @ u <= 1, u[0] >= 2]).status == "infeasible"


def test_points_that_rows_keep_near_the_origin_keep_their_digits():
    x = dc.variables(2)
    result = dc.maximize(
        (x[0] - 1e7) * (x[1] - 1e7), [x[0] + x[1] >= 2e-6, x[0] + x[1] <= 1, x[0] == x[1]]
    )
    assert result.x == pytest.approx([1e-6, 1e-6], rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "rectangular"])
def test_squares_less_squares_around_a_far_place(method):
    u = dc.variables(2) - [-11_400, -39_800]
    result = dc.minimize(3 * dc.sum_squares(u) - (u[0] + u[1]) ** 2 + u[0] - u[1], method=method)
    assert result.status == "optimal" and "refuted" not in result.message
    assert result.value == pytest.approx(-1 / 6, abs=1e-6)


def test_convex_constraints_whose_slopes_overflow_at_the_origin():
    u = dc.variables(5) - PLACE
    walls = [dc.exp(-u[0] - u[1]) <= 2, dc.exp(u[2] - u[3]) <= 2]
    limits = [dc.norm(u[:4], np.inf) <= 50, u[0] + u[2] >= 20, *walls]
    result = dc.minimize(dc.norm(u, 1), limits, method="primal", time_limit=60)
    assert result.status == "optimal" and result.value == pytest.approx(20)


@pytest.mark.parametrize("seed", range(6))
def test_a_variable_split_in_two_does_not_drift_to_where_its_parts_cancel(seed):
    slope = np.random.default_rng(seed).normal(size=5)

    def solved(u, limits):
        f = dc.sum(dc.exp(u / 3)) - abs(slope @ u)
        return dc.minimize(f, [u >= 0, dc.sum(u) == 3, *limits], time_limit=2)

    x = dc.variables(10)
    plain, split = solved(dc.variables(5), []), solved(x[:5] - x[5:], [x >= 0])
    assert split.value >= plain.bound - 1e-6 and split.bound <= plain.value + 1e-9


def test_rows_that_contradict_each_other_are_not_met_by_rounding_far_out():
    x, y = dc.variables(2)
    result = dc.minimize(-x, [y >= x + 3, y <= x + 2.999, x >= 0, abs(y - 7) >= 1])
    assert result.status == "infeasible"


def test_a_rounded_direction_along_an_exponential_s_floor_is_no_endless_fall():
    x, y = dc.variables(2)
    t, v = 64 * x + 2, 128 * x + y / 512 + 8
    f = dc.exp(v) - v - 1 + dc.maximum(0, -t)
    result = dc.minimize(f, [t >= -2, dc.exp(v) <= t + 4], time_limit=20)
    assert result.status in ("optimal", "inaccurate") and result.value == pytest.approx(0, abs=1e-6)


def test_the_ray_of_a_problem_around_a_far_place_keeps_to_its_rows():
    u = dc.variables(2) - PLACE[:2]
    result = dc.minimize(-u[0] * u[1], [u[1] == 0.3 * u[0], u[0] >= 1], time_limit=20)
    assert result.status == "unbounded" and result.ray == pytest.approx([1, 0.3], abs=1e-12)
