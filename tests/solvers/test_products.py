"""Products over ranges without an end, and of many factors, against values found by hand."""

from math import e, pi

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import lambertw, logsumexp

import polydc as dc


def check(result, best, sign=1):
    assert result.status == "optimal" and "refuted" not in result.message
    assert sign * result.bound <= sign * best + 1e-11 * abs(best)
    assert result.value == pytest.approx(best, rel=1.1e-6)


@pytest.mark.parametrize("volume", [1, 330, 1e6])
def test_the_can_of_least_surface(volume):
    r, h = dc.variables(2, 0)
    result = dc.minimize(2 * pi * r**2 + 2 * pi * r * h, [pi * r**2 * h == volume])
    check(result, 3 * (2 * pi * volume**2) ** (1 / 3))


def test_boxes_without_upper_bounds():
    a, b, c = dc.variables(3, 0)
    check(dc.maximize(a * b * c, [2 * (a * b + b * c + a * c) <= 24]), 8, -1)
    check(dc.minimize(a * b + 2 * b * c + 2 * a * c, [a * b * c == 32]), 48)
    check(dc.minimize(40 / (a * b * c) + 40 * b * c + 20 * a * c + 10 * a * b), 100)


def test_prices_without_an_upper_bound():
    (p,) = dc.variables(1, 0)
    check(dc.maximize(p * dc.exp(-p)), 1 / e, -1)
    check(dc.maximize((p - 2) * 100 * dc.exp(-p / 2)), 200 / e**2, -1)
    check(dc.maximize(p * dc.exp(1 - p) / (1 + dc.exp(1 - p))), lambertw(1).real, -1)
    check(dc.maximize(dc.log(p) / p), 1 / e, -1)


@pytest.mark.parametrize("n", [6, 12])
def test_the_means_of_many_factors(n):
    x, w = dc.variables(n, 0, 10), np.linspace(0.5, 1.5, n)
    check(dc.maximize(np.prod(x), [w @ x <= n]), np.prod(1 / w), -1)
    check(dc.minimize(w @ x, [np.prod(x) >= 1]), n * np.prod(w) ** (1 / n))


def test_a_product_that_may_vanish_or_turn_keeps_those_points():
    x = dc.variables(6, [-1, 0, 0, 0, 0, 0], 2)
    check(dc.minimize(np.prod(x)), -32)
    check(dc.minimize(np.prod(x[1:]) * x[0] ** 2 - dc.sum(x[1:])), -10)


@pytest.mark.parametrize("seed", range(6))
def test_a_geometric_program_against_its_convex_form(seed):
    rng, x = np.random.default_rng(seed), dc.variables(3, 0)
    powers = np.vstack([np.eye(3) + np.eye(3)[[1, 2, 0]], -np.ones(3), rng.integers(-2, 3, (2, 3))])
    weights = rng.uniform(0.5, 5, len(powers))
    convex = minimize(lambda y: logsumexp(powers @ y, b=weights), np.zeros(3), tol=1e-12)
    result = dc.minimize(sum(c * np.prod(x**p) for c, p in zip(weights, powers, strict=True)))
    check(result, np.exp(convex.fun))
