"""Roots and poles on the border of the feasible set, against values found by hand."""

import itertools
import math

import numpy as np
import pytest
from campaign import outcome

import polydc as dc
from polydc.formulas import entropies
from polydc.formulas.evaluation import Evaluation
from polydc.formulas.ranges import Ranges
from polydc.formulas.symbolic import root_of
from polydc.numerics.operations import PRODUCT

each_method = pytest.mark.parametrize("method", ["auto", "primal"])
WEIGHTS = np.linspace(1, 2, 10)


def check(result, least):
    assert result.status == "optimal" and "refuted" not in result.message
    assert result.bound <= least + 1e-12 * abs(least)
    assert result.value == pytest.approx(least, rel=1.1e-6)


@each_method
@pytest.mark.parametrize("n", [2, 4, 6, 10])
def test_convex_problems_whose_first_vertex_is_a_pole(n, method):
    x, w = dc.variables(n, 0), WEIGHTS[:n]
    utility = dc.minimize(-w @ dc.log(x), [dc.sum(x) <= 1], method=method)
    check(utility, -w @ np.log(w / w.sum()))
    check(dc.minimize(w @ (1 / x) + dc.sum(x), method=method), 2 * np.sqrt(w).sum())
    queue = dc.minimize(dc.sum(1 / (2 * w - x)), [dc.sum(x) == n, x <= 2 * w], method=method)
    check(queue, n**2 / (2 * w.sum() - n))
    entropy = dc.minimize(dc.sum(x * dc.log(x)) - w @ x, [dc.sum(x) == 1], method=method)
    check(entropy, -math.log(np.exp(w).sum()))


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "covering"])
@pytest.mark.parametrize("n", [3, 6])
def test_a_concave_cost_is_least_exactly_at_a_vertex(n, method):
    rng = np.random.default_rng(n)
    A, w, x = rng.uniform(0.1, 2, (2, n)), WEIGHTS[:n], dc.variables(n, 0, 20)
    rows, limits = np.vstack([A, np.eye(n)]), np.append([1, 1], np.zeros(n))
    bases = map(list, itertools.combinations(range(n + 2), n))
    corners = [np.linalg.solve(rows[own], limits[own]).round(14) for own in bases]
    least = min(w @ np.sqrt(v) for v in corners if v.min() >= 0 and (A @ v).min() > 1 - 1e-12)
    result = dc.minimize(w @ dc.sqrt(x), [A @ x >= 1], method=method)
    assert result.bound <= least * (1 + 1e-12) and "refuted" not in result.message
    if method != "dual":
        assert result.status == "optimal" and result.value == pytest.approx(least, rel=1e-11)


@each_method
def test_a_point_never_passes_a_bound_to_the_far_side_of_a_pole(method):
    x = dc.variables(3, 0, 10)
    rows = [[1.2, 1.3, 0.9], [-0.9, 1.5, 0.6], [-1.2, 0, 0]] @ x <= [4.8, 2.6, -1.1]
    result = dc.minimize(2.49 / x[0] - 2.48 * dc.sqrt(x[1]) + 1.13 / x[2], [rows], method=method)
    assert result.status == "optimal" and result.x.min() > 0.5 and 0 > result.value > -1


@pytest.mark.parametrize(
    ("build", "least"),
    [
        (lambda x, y: (1 / (x - y) + x - y + abs(y), [x >= y]), 2),
        (lambda x, y: (1 / (0.3 * x - 0.3 * y) + 0.3 * (x - y), [x >= y, y >= 0, y <= 1]), 2),
        (lambda x, y: (1 / (1 - x**2 - y**2), [x**2 + y**2 <= 1]), 1),
        (lambda x, y: (1 / (10 - 1000 * x) + y**0.2, [x >= 0, x <= 0.01, y <= 1]), 0.1),
    ],
)
def test_a_constraint_keeps_a_denominator_to_its_side(build, least):
    check(dc.minimize(*build(*dc.variables(2)), time_limit=120), least)


def test_a_logarithm_that_falls_without_end_in_a_corner_has_no_bound():
    x, y = dc.variables(2, 0, 1e7)
    result = dc.minimize(dc.log(x + y) - (0.01 * x) ** 0.8, method="covering")
    assert result.status != "optimal" and result.bound == -math.inf


def test_a_callback_sees_no_bound_that_a_check_may_withdraw():
    (x,), seen = dc.variables(1, 0, 1000), []
    result = dc.minimize(x + 1e4 / x + dc.exp(-x), callback=lambda now: seen.append(now.bound))
    assert result.status == "optimal" and len(seen) > 3
    assert all(bound == -math.inf for bound in seen[:3]) and max(seen) <= result.value


def test_a_bound_that_was_only_probed_says_so():
    x, t = dc.variables({"x": 5, "t": ()})
    result = dc.minimize(t, [dc.sum_squares(x - 1) <= t - 3])
    assert result.status == "optimal" and "only probed" in result.message


def test_a_free_variable_does_not_keep_boxes_from_a_polynomial():
    x, y, z = dc.variables(3)
    f = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + z**2
    result = dc.minimize(f, [abs(x) <= 9, abs(y) <= 9], time_limit=120)
    check(result, -1)


@pytest.mark.parametrize("seed", range(5))
def test_gathering_logarithms_keeps_the_values_and_drops_products(seed):
    rng, x = np.random.default_rng(seed), dc.variables(3, 1e-7, 1)
    size, other = rng.uniform(1, 3, 3) @ x, rng.uniform(1, 3, 3) @ x + 0.5
    f = x @ dc.log(x / size) + (x[0] - 2) * (3 - dc.log(other)) + 1.001 * other * dc.log(other)
    given = root_of(f, "f")
    gathered = entropies.gathered(given, Ranges(np.full(3, 1e-7), np.ones(3)))
    values = Evaluation([given, gathered], 3).values(10.0 ** rng.uniform(-7, 0, (50, 3)))
    assert values[:, 1] == pytest.approx(values[:, 0], rel=1e-12, abs=1e-12)
    counts = [sum(atom.kind == PRODUCT for atom in u.atoms) for u in (given, gathered)]
    assert counts[1] < counts[0]


def test_the_logarithm_of_two_negative_numbers_stays_whole():
    x, y = dc.variables(2, -2, -1)
    check(dc.minimize(x * dc.log(x / y)), -2 * math.log(2))


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(233, id="a point stayed just off the foot of a root"),
        pytest.param(3056, id="a variable that an equation defines passed its bound"),
        pytest.param(1274, id="the foot of a root left a constraint no tolerance"),
        pytest.param(1951, id="tangents could not close the gap at the foot of a root"),
        pytest.param(472, id="mending a row moved a point off the foot of a root"),
        pytest.param(811848, id="a point beside the foot of a root missed an equation"),
    ],
)
def test_a_former_fault(seed):
    assert outcome("economies", seed) == "ok"
