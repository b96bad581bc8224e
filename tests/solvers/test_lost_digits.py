"""Where terms cancel: 0 / 0, fits to raw years, and small features in a wide box."""

from fractions import Fraction

import numpy as np
import pytest
from campaign import conditioning
from scipy.optimize import brentq, minimize_scalar

import polydc as dc
from polydc.solvers.feasibility import violation
from polydc.solvers.minimize import stated

RATE = brentq(lambda r: 100 * (1 - (1 + r) ** -10) / r - 700, 0.01, 1)


def annuity(r):
    return 100 * (1 - (1 + r) ** -10) / r


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        (lambda r: annuity(r) == 700, RATE),
        (lambda r: annuity(r) <= 700, RATE),
        (lambda r: dc.sin(9 * r) / r <= 4.5, brentq(lambda t: np.sin(t) / t - 0.5, 1, 3) / 9),
        (lambda r: r / (dc.exp(r) - 1) <= 0.7, brentq(lambda t: t / np.expm1(t) - 0.7, 0.1, 1)),
    ],
)
def test_zero_over_zero_meets_no_constraint(constraint, least):
    (r,) = dc.variables(1, 0, 1)
    result = dc.minimize(r, [constraint(r)], time_limit=60)
    assert result.value == pytest.approx(least, rel=1e-6) and result.bound <= least
    assert result.status == "inaccurate" and "bound x[0] away" in result.message
    kept_off = dc.minimize(r, [constraint(r), r >= 1e-4])
    assert kept_off.status == "optimal" and kept_off.value == pytest.approx(least, rel=1e-6)


def test_an_empty_blend_has_no_shares():
    x, y, z = dc.variables(3, 0, 10)
    best = dc.maximize(z, [z <= (3 * x + y) / (x + y)], time_limit=60)
    assert best.value == pytest.approx(3) and best.bound >= 3
    for impossible in (
        [x / (x + y) >= 0.7, y / (x + y) >= 0.7],
        [dc.log(x) - dc.log(y) >= 1, y >= x],
    ):
        assert dc.minimize(x + y, impossible, time_limit=60).x is None
    assert not dc.certify(x + y, [0, 0, 0], [x / (x + y) >= 0.7], time_limit=60)


def test_a_quotient_of_rounding_errors_is_no_value():
    (t,) = dc.variables(1, 0, 1)
    result = dc.minimize((1 - dc.cos(t)) / t**2, time_limit=60)
    assert result.value == pytest.approx(1 - np.cos(1))


def exact_fit(A, d):
    """The least sum of squares and its point, from the normal equations in fractions."""
    A, d = (np.vectorize(Fraction)(own) for own in (A, d))
    table = np.column_stack([A.T @ A, A.T @ d])
    for i in range(len(table)):
        row = table[i] / table[i, i]
        table -= np.outer(table[:, i], row)
        table[i] = row
    return float(((A @ table[:, -1] - d) ** 2).sum()), table[:, -1].astype(float)


FITS = [(1990, 2020, 4), (273, 313, 5), (273, 313, 6), (1e5, 1e5 + 30, 3), (0, 1, 11), (0, 1, 14)]


@pytest.mark.parametrize("kind", ["free", "box", "tight", "signs", "row", "equation"])
@pytest.mark.parametrize(("first", "last", "n"), FITS)
def test_a_polynomial_fit_to_raw_data(first, last, n, kind):
    A, d = np.vander(np.linspace(first, last, 25), n), np.cos(np.linspace(0, 5 + n // 8 * 7, 25))
    (least, p), a = exact_fit(A, d), dc.variables(n)
    constraints = {
        "free": [],
        "box": [abs(a) <= 10 * np.abs(p).max()],
        "tight": [abs(a) <= 2 * np.abs(p)],
        "signs": [np.sign(p) * a >= 0],
        "row": [A[0] @ a >= A[0] @ p - 1],
        "equation": [A[0] @ a == A[0] @ p],
    }[kind]
    f = dc.sum_squares(A @ a - d)
    result = dc.minimize(f, constraints, time_limit=60)
    assert result.bound <= least and result.value == pytest.approx(least, rel=1e-4)
    assert result.status == "optimal" or "blur the value" in result.message
    assert result.value == pytest.approx(f(result.x), rel=1e-5)


def test_other_losses_along_a_narrow_valley():
    A, d = np.vander(np.linspace(1990, 2020, 25), 4), np.cos(np.linspace(0, 5, 25))
    a, (least, p) = dc.variables(4), exact_fit(A, d)
    round_one = dc.minimize(dc.sum((np.vander(np.linspace(-1, 1, 25), 4) @ a - d) ** 4))
    quartic = dc.minimize(dc.sum((A @ a - d) ** 4), start=p)
    assert quartic.status == "optimal" and quartic.value == pytest.approx(round_one.value, rel=1e-5)
    assert dc.minimize(dc.norm(A @ a - d)).value == pytest.approx(least**0.5, rel=1e-6)
    f = dc.sum_squares(A @ a - d)
    assert (
        dc.certify(f, p) and dc.certify(f, [*np.polyfit(A[:, 2], d, 3)[:3], 0]).is_optimal is False
    )


@pytest.mark.parametrize("method", ["auto", "primal", "cutting-plane", "simplicial", "prismatic"])
@pytest.mark.parametrize("place", [2, 2e6])
def test_a_small_feature_in_a_wide_box(method, place):
    x, y = dc.variables(2, 0, 1e7)
    least = minimize_scalar(lambda t: t * t + np.sin(place + t), (-1, 1)).fun
    result = dc.minimize((x - 1e6) ** 2 + (y - place) ** 2 + dc.sin(y), method=method)
    assert result.bound <= least + 1e-9
    if method == "auto" or place == 2:
        assert result.status == "optimal" and result.value == pytest.approx(least, rel=2e-6)


@pytest.mark.parametrize("method", ["auto", "simplicial", "prismatic", "conical"])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_steep_walls_do_not_widen_the_gap(method, unit):
    x, y = dc.variables(2, 0, 1e7 / unit) * unit
    result = dc.minimize((x - 1e6) ** 2 + (y - 2e-6) ** 2 + (x * y - 2) ** 2, method=method)
    assert result.bound <= 0 and result.value < 1e-4
    assert result.status != "optimal" or result.gap <= 1e-4


@pytest.mark.parametrize("setting", ["warn", "raise"])
def test_overflow_far_out_is_not_the_user_s_concern(setting):
    x, y, z = dc.variables(3, 0)
    with np.errstate(all=setting):
        tower = dc.maximize(x, [y >= dc.exp(x), z >= dc.exp(y)], time_limit=1)
        waves = dc.minimize(0.1 * 2**x + 1.5 * dc.tan(x / 5), time_limit=1)
    assert tower.status != "optimal" and waves.status != "optimal"


def test_a_zero_denominator_is_not_feasible_even_if_the_quotient_has_a_sign():
    x, y = dc.variables(2, 0, 1)
    assert dc.minimize(x, [(x - 2) / y <= 0, y == 0], time_limit=60).x is None
    near = dc.minimize(y - x, [x / y >= 2], time_limit=60)
    assert near.x[1] > 0 and near.value == pytest.approx(-1)
    assert 0 < dc.minimize(x, [1 / x >= 2], time_limit=60).x[0] < 1e-6


COUNTS = np.array([1, 3, 4, 8, 9.0])


@pytest.mark.parametrize("times", [1.7e9 + 3600 * np.arange(5), 2e7 + np.arange(5)])
def test_a_fit_to_timestamps_is_not_unbounded(times):
    a, b = dc.variables(2)
    for model in (
        lambda fit: (dc.sum(dc.exp(fit) - COUNTS * fit), []),
        lambda fit: (fit[-1], [dc.sum_squares(fit - COUNTS) <= 3]),
    ):
        least = dc.minimize(*model(a + b * np.arange(5))).value
        f, constraints = model(a + b * times)
        result = dc.minimize(f, constraints)
        assert result.status == "optimal" and result.value == pytest.approx(least, rel=1e-6)
        assert dc.certify(f, result.x, constraints, time_limit=2).status != "unbounded"
        assert dc.minimize(f, [*constraints, b >= 0], time_limit=2).status != "unbounded"


def test_the_rounding_of_summed_coefficients_is_charged(monkeypatch):
    monkeypatch.setattr(conditioning, "SECONDS", 60)
    assert conditioning.case(830019) == "ok"


def test_a_valley_without_an_end_is_unbounded():
    a, b, c = dc.variables(3)
    f = dc.sum_squares(a + b * (2e7 + np.arange(5)) - COUNTS) - c
    result = dc.minimize(f)
    assert result.status == "unbounded" and f(result.x + 1e6 * result.ray) < result.value - 1e5


SALES = np.array([3, 5, 4, 8, 7, 9, 12, 11, 15, 14, 18, 21.0])


def test_a_point_near_a_steep_constraint_must_meet_it_too():
    others = np.random.default_rng(5).integers(0, 10, (12, 4))
    A, w = np.c_[np.vander(2000.0 + np.arange(12), 3), others], dc.variables(7, -1e6, 1e6)
    fits = dc.sum_squares(A @ w - SALES) <= 13
    result = dc.minimize(A[-1] @ w, [fits], time_limit=1)
    assert result.bound <= 19.918219 and (result.x is None or fits.violation(result.x) < 1e-3)


def test_normal_equations_that_have_lost_their_digits():
    A, w = np.c_[np.ones(12), 20240101.0 + np.arange(12)], dc.variables(2)
    H, q, r = A.T @ A, -2 * A.T @ SALES, SALES @ SALES
    for f in dc.Quadratic(H, q, r), dc.quad_form(w, H) + q @ w + r:
        result = dc.minimize(f, time_limit=60)
        assert result.status == "inaccurate" and result.bound <= exact_fit(A, SALES)[0]


@pytest.mark.parametrize("penalty", [lambda u: u**2, abs])
def test_a_stiff_penalty_does_not_excuse_a_bad_point(penalty):
    x, y = dc.variables(2, 0, 10)
    assert dc.certify(1e10 * penalty(x - y) + penalty(x - 3) + 1, [0, 0]).is_optimal is False


@pytest.mark.parametrize("tol", [None, 1e-4])
@pytest.mark.parametrize("seed", range(12))
def test_a_stiff_penalty_is_all_but_an_equation(seed, tol):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    x, root = dc.variables(n, 0, rng.choice([1, 1000])), rng.integers(-3, 4, (n, n))
    f = dc.quad_form(x, root.T @ root + np.eye(n) * rng.choice([1, -2])) + rng.normal(size=n) @ x
    row = rng.integers(1, 4, n) * rng.choice([-1, 1], n) @ (x - rng.random(n))
    least = dc.minimize(f, [row == 0], tol=1e-9).value
    result = dc.minimize(10.0 ** rng.integers(9, 13) * row**2 + f, tol=tol, time_limit=5)
    assert result.bound <= least + 1e-7 * abs(least)
    assert result.status != "optimal" or result.value <= least + 2e-4 * (1 + abs(least))


def test_a_faint_curvature_beside_a_stiff_penalty_counts():
    x, y = dc.variables(2)
    result = dc.minimize(1e12 * (x - y) ** 2 - 1e-3 * x**2, [x >= 0, x <= 1000])
    assert result.status == "optimal" and result.value == pytest.approx(-1000)


def test_a_method_s_noise_in_a_wide_box_does_not_widen_the_gap():
    x, y, z = dc.variables(3, 0, 1e7)
    f = abs(z - 5) + y * dc.log(y) - abs(1e-5 * z + 1e-5 * y - 5)
    result = dc.minimize(f + 0 * x, [z <= 1.059362859132187], method="covering", time_limit=5)
    assert result.bound <= -1.4272280 and (result.status != "optimal" or result.gap <= 1e-5)


def test_a_root_whose_argument_cancels_excuses_no_wide_miss():
    x, beside = dc.variables(3, 0, 10), np.nextafter(0.5, 1)
    problem = stated(x[2], [(x[0] - 0.1 * x[1]) ** 0.2 + x[2] == 1], 1)
    assert violation(problem, np.array([beside, 5, 0.96])) > 1
    assert violation(problem, np.array([0.5 + 1e-5, 5, 0.9])) <= 1
