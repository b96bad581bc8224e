import json
import math

import numpy as np
import pytest
from scipy import optimize

import polydc as dc


def wells():
    (t,) = dc.variables(1, -2, 2)
    return t**4 - 2 * t**2 + 0.5 * t


LEFT, _, RIGHT = np.sort(np.roots([4, 0, -4, 0.5]))


@pytest.mark.parametrize("method", ["auto", "covering", "cutting-plane", "simplicial", "conical"])
def test_the_global_minimum_is_certified_and_a_local_one_is_not(method):
    f = wells()
    found = dc.certify(f, [LEFT], method=method)
    assert found and found.is_optimal is True and found.status == "optimal"
    assert found.x.tolist() == [LEFT] and found.value == found.given_value == f([LEFT])
    assert 0 <= found.value - found.bound == found.gap <= 1e-6 * abs(found.value)
    found = dc.certify(f, RIGHT, method=method)
    assert not found and found.is_optimal is False
    assert found.x == pytest.approx([LEFT], abs=1e-3) and found.value < found.given_value - 0.9


def test_the_tolerance_decides_near_the_minimum():
    f = wells()
    assert dc.certify(f, [LEFT + 3e-4])
    assert dc.certify(f, [LEFT + 1e-3]).is_optimal is False
    assert dc.certify(f, [LEFT + 1e-3], tol=1e-4)


def test_a_local_solver_s_points_on_a_curved_constraint():
    x, y = dc.variables(2, [-3, -1], [3, 1])
    f, outside = (x + 0.1) ** 2 + y**2, {"type": "ineq", "fun": lambda v: v @ v - 4}
    verdicts = []
    for start in [-3, 0.5], [3, 0.5]:
        local = optimize.minimize(
            f, start, bounds=[(-3, 3), (-1, 1)], constraints=outside, tol=1e-10
        )
        verdicts.append(dc.certify(f, local.x, x**2 + y**2 >= 4).is_optimal)
    assert verdicts == [True, False]
    assert dc.certify(f, [-2 + 1e-8, 0], x**2 + y**2 >= 4)


@pytest.mark.parametrize("point", [[0, 0], [-4, 0], [2, 1]])
def test_a_point_that_is_not_feasible(point):
    x, y = dc.variables(2, -3, 3)
    found = dc.certify(x + y**2, point, [x**2 + y**2 >= 1, x + y <= 2])
    assert found.is_optimal is False and "not feasible" in found.message
    assert found.given_value == math.inf and found.x == pytest.approx([-3, 0], abs=1e-3)


def test_a_maximum_of_polyhedral_functions():
    f, box = dc.PolyhedralFunction.max_affine([[1], [-3]], [0, 0]), dc.Polyhedron.box([-1], [2])
    found = dc.certify(f, [-1], box, sense="max")
    assert found and found.value == 3 <= found.bound
    assert dc.certify(f, [2], box, sense="max").x.tolist() == [-1]


def test_an_unbounded_problem_has_no_optimal_point():
    (t,) = dc.variables(1)
    found = dc.certify(abs(t - 1) - 2 * abs(t), [1])
    assert (found.is_optimal, found.status) == (False, "unbounded")


def test_a_limit_leaves_the_question_open():
    found = dc.certify(wells(), [LEFT], time_limit=0)
    assert found.is_optimal is None and found.status == "stopped" and not found
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["is_optimal"] is None


@pytest.mark.parametrize(
    ("x", "options", "word"),
    [([1, 2], {}, "x"), ([math.nan], {}, "x"), ([1], {"sense": "most"}, "sense")],
)
def test_bad_arguments(x, options, word):
    with pytest.raises(dc.InputError, match=word):
        dc.certify(wells(), x, **options)
