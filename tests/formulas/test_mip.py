"""Piecewise-linear problems as mixed-integer programs."""

import itertools
import os
import signal

import numpy as np
import pytest
from scipy.optimize import linprog

import polydc as dc
from polydc.reproduce.examples import example27
from polydc.solvers.tree import mip


@pytest.fixture(params=["small tree", "HiGHS"])
def either(request, monkeypatch):
    """Small problems end in the first tree, so HiGHS has to be given them on purpose."""
    if request.param == "HiGHS":
        monkeypatch.setattr(mip, "_SMALL_TREE", 0)


def sums(seed, n, kinks):
    """|Ax - a|_1 - |Bx - b|_1, as its data and as a formula of the given variables."""
    rng = np.random.default_rng(seed)
    A, a, B, b = (rng.normal(size=size) for size in [(2 * n, n), 2 * n, (kinks, n), kinks])
    return (A, a, B, b), lambda x: dc.norm(A @ x - a, 1) - dc.norm(B @ x - b, 1)


def by_signs(A, a, B, b, radius):
    """One LP for each linear piece of h."""
    rows, limits = np.block([[A, -np.eye(len(a))], [-A, -np.eye(len(a))]]), np.append(a, -a)
    bounds = [(-radius, radius)] * A.shape[1] + [(0, None)] * len(a)
    return min(
        linprog(np.append(-signs @ B, np.ones(len(a))), rows, limits, bounds=bounds).fun + signs @ b
        for signs in np.array([*itertools.product([-1, 1], repeat=len(b))])
    )


@pytest.mark.parametrize("seed", range(4))
def test_against_enumerated_signs(either, seed):
    data, write = sums(seed, 6, 5)
    scale, shift = 10.0 ** (3 * seed - 4), 1e5 * (seed == 2)
    x = dc.variables(6) / scale - shift
    result = dc.minimize(write(x), [x >= -3, x <= 3], method="mip")
    assert (result.status, result.method) == ("optimal", "mip")
    assert result.value == pytest.approx(by_signs(*data, 3), rel=1e-8)


@pytest.mark.parametrize("radius", [1e3, 1e6, 1e9])
def test_generous_bounds_are_narrowed(radius):
    data, write = sums(1, 4, 2)
    result = dc.minimize(write(dc.variables(4, -radius, radius)), method="mip")
    assert result.status == "optimal" and result.value == pytest.approx(
        by_signs(*data, 1e3), rel=1e-8
    )


def test_shared_kinks_prove_example_27_without_branching():
    x = dc.variables(50)
    steps = abs(x[:-1]) - x[1:]
    f = abs(x[0] - 1) + 200 * dc.sum(dc.maximum(0, steps)) - 100 * dc.sum(steps)
    box = dc.Polyhedron.box([-10] * 50, 10)
    for result in dc.minimize(f, box), dc.minimize(f), dc.minimize(example27(50), box):
        assert (result.status, result.method, result.stats.iterations) == ("optimal", "mip", 1)
        assert abs(result.value) <= 1e-9 and np.allclose(result.x, 1)


def test_non_convex_constraints(either):
    x = dc.variables(10, -1, 2)
    apart = [abs(x[i] - x[i + 1]) >= 1.5 for i in range(9)]
    result = dc.minimize(dc.norm(x, 1), apart)
    assert (result.status, result.method) == ("optimal", "mip")
    assert result.value == pytest.approx(7.5) and max(c.violation(result.x) for c in apart) < 1e-9
    triangle = [abs(x[i] - x[j]) >= 1.6 for i, j in [(0, 1), (1, 2), (0, 2)]]
    assert dc.minimize(x[0], triangle, method="mip").status == "infeasible"


def test_every_kind_of_polyhedral_function(either):
    rng, box = np.random.default_rng(2), dc.Polyhedron.box([-2, -2], [2, 3])
    x, ball = dc.variables(2), dc.Polyhedron.from_generators([[2, 0], [0, 1], [-1, -1]])
    hidden = dc.gauge(ball).conjugate().conjugate()
    many = dc.Sites(rng.normal(size=(12, 2)), gauge="l1")
    order = dc.kth_largest(rng.normal(size=(5, 2)) @ x + rng.normal(size=5), 3)
    for f in (
        9 * hidden - many.function(),
        many.function() - 14 * hidden,
        order,
        hidden(abs(x) - 1) - x[0],
    ):
        ours, theirs = (dc.minimize(f, box, method=method) for method in ("mip", "primal"))
        assert ours.status == "optimal" and ours.value == pytest.approx(theirs.value, abs=1e-8)


def test_what_does_not_fit_is_named():
    x, y = dc.variables(["x", "y"], [0, -np.inf], [1, np.inf])
    with pytest.raises(dc.InputError, match="'mip' needs a lower and an upper bound on y"):
        dc.minimize(3 * abs(y - 1) - abs(y + x), method="mip")
    with pytest.raises(dc.InputError, match="piecewise-linear"):
        dc.minimize(y**2 - abs(x), method="mip")
    assert dc.minimize(y - abs(x - 0.5), method="mip").status == "unbounded"


def test_auto_falls_back_where_a_kink_has_no_bounds():
    x = dc.variables(9)
    result = dc.minimize(3 * dc.norm(x - 1, 1) - dc.norm(x, 1))
    assert (result.status, result.value) == (
        "optimal",
        pytest.approx(-9),
    ) and result.method != "mip"


@pytest.mark.parametrize("how", ["time", "callback", "signal"])
def test_a_stopped_run_keeps_a_point_and_a_bound(either, how):
    f = sums(0, 25, 40)[1](dc.variables(25, -3, 3))
    dc.minimize(f, callback=lambda progress: True)  # Or loading could use up the time limit.
    calls = itertools.count()

    def callback(progress):
        is_time = next(calls) == 2
        if how == "signal" and is_time:
            os.kill(os.getpid(), signal.SIGINT)
        return how == "callback" and is_time

    result = dc.minimize(f, time_limit=0.5 if how == "time" else 30, callback=callback)
    assert (result.status, result.method) == ("stopped", "mip")
    assert {"time": "time limit", "callback": "callback", "signal": "interrupted"}[
        how
    ] in result.message
    assert -np.inf < result.bound < result.value == f(result.x)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
