"""Slopes and curvatures near rounding, and bounds that a feasible point refutes."""

import numpy as np
import pytest
from campaign import outcome

import polydc as dc
from polydc.solvers.search import Search

Function = dc.PolyhedralFunction
RUNS = [
    {},
    {"method": "primal"},
    {"method": "dual"},
    {"method": "covering"},
    {"method": "primal", "prune": False},
    {"method": "dual", "prune": False},
]
each_run = pytest.mark.parametrize("options", RUNS, ids=str)


def tilted(excess):
    """|x| - max((1 + excess) x, -x), which falls to the right at the rate `excess`."""
    return Function.max_affine([[1], [-1]], [0, 0]) - Function.max_affine(
        [[1 + excess], [-1]], [0, 0]
    )


@each_run
@pytest.mark.parametrize("excess", [1e-10, 5e-12, 1e-14])
def test_a_faint_slope_is_unbounded(excess, options):
    result = dc.minimize(tilted(excess), **options)
    assert (result.status, result.ray.tolist()) == ("unbounded", [1.0])
    assert "level" not in result.message


@each_run
def test_a_slope_of_one_digit_is_level_and_says_so(options):
    result = dc.minimize(tilted(2.3e-16), **options)
    assert result.status == "optimal" and "level within their rounding" in result.message


@each_run
def test_a_faint_rise_is_no_fall(options):
    result = dc.minimize(tilted(-5e-12), **options)
    assert result.status == "optimal" and result.value == pytest.approx(0, abs=1e-11)


@each_run
def test_a_faint_slope_along_rows_in_many_variables(options):
    x = dc.variables(7)
    f = dc.norm(x, 1) - dc.maximum((1 + 5e-12) * (x[1] + x[2]), 0.5 * x[0] + 1, x[5] / 2 - x[6] / 5)
    result = dc.minimize(f, [x[1] == 3 * x[2] + 1, x[0] + x[3] >= 1], **options)
    assert result.status == "unbounded"
    assert result.ray == pytest.approx([0, 1, 1 / 3, 0, 0, 0, 0], abs=1e-12)


@pytest.mark.parametrize("bend", [lambda t: t**2, dc.exp], ids=["quadratic", "exponential"])
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_a_faint_slope_beside_a_curved_term(bend, method):
    x = dc.variables(6)
    f = dc.norm(x, 1) + bend(x[0]) - dc.maximum((1 + 5e-12) * x[3], x[2] / 3 - x[1], x[5] / 2 + 1)
    assert dc.minimize(f, method=method).status == "unbounded"


@each_run
def test_a_faint_slope_adds_up_in_a_wide_box(options):
    result = dc.minimize(tilted(5e-12), dc.Polyhedron.box([-1e10], [1e10]), **options)
    assert result.status == "optimal" and result.value == pytest.approx(-0.05, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "rectangular", "simplicial"])
@pytest.mark.parametrize("excess", [6e-16, 2e-15, 1e-14, 1e-13])
def test_a_faint_curvature_is_charged_to_the_bound(excess, method):
    f = dc.Quadratic(np.eye(2)) - dc.Quadratic(np.diag([1 + excess, 0.5]))
    result = dc.minimize(f, dc.Polyhedron.box([-1e8, -1], [1e8, 1]), method=method)
    least = -((1 + excess) - 1) * 1e16
    assert result.status == "inaccurate" and 3 * least - 30 < result.bound <= least


def test_a_faint_curvature_costs_nothing_in_a_narrow_box_and_is_named_without_one():
    f = dc.Quadratic(np.eye(2)) - dc.Quadratic(np.diag([1 + 2e-15, 0.5]))
    narrow, free = dc.minimize(f, dc.Polyhedron.box([-1, -1], [1, 1])), dc.minimize(f)
    assert (narrow.status, narrow.message) == ("optimal", "the gap is closed")
    assert free.status == "optimal" and "count as level" in free.message


@pytest.mark.parametrize("method", ["auto", "primal", "rectangular"])
def test_a_formula_keeps_a_faint_curvature_in_a_wide_box(method):
    x = dc.variables(2, [-1e8, -1], [1e8, 1])
    result = dc.minimize(x @ x - x @ np.diag([1 + 2e-15, 0.5]) @ x, method=method)
    assert result.bound <= -19.9 and result.value == pytest.approx(-20, abs=2.1)


@each_run
def test_a_generous_bound_hides_no_form_of_h(options):
    x, y = dc.variables(2, [-1e15, -0.01], [1e15, 0.01])
    result = dc.minimize(3 * abs(x) - abs(x + y) - abs(x - y), **options)
    assert result.status == "optimal" and result.value == pytest.approx(-0.02, rel=1e-9)


@pytest.fixture
def inflate(monkeypatch):
    """Makes the named methods report bounds that are too high by one."""

    def inflate(*methods):
        honest = Search.raise_bound
        monkeypatch.setattr(
            Search,
            "raise_bound",
            lambda search, bound, *route: honest(
                search, bound + (search.method in methods), *route
            ),
        )

    return inflate


def ring():
    """The least value is 0.25, at (0, -0.5), on the circle."""
    x, y = dc.variables(2, -1, 1)
    return x**2 + (y + 0.1) ** 2 + 0.09, [x**2 + y**2 >= 0.25]


@pytest.mark.parametrize("method", ["rectangular", "simplicial"])
def test_a_refuted_bound_is_withdrawn(inflate, method):
    inflate(method)
    result = dc.minimize(*ring(), method=method)
    assert (result.status, result.bound) == ("inaccurate", -np.inf)
    assert f"refuted a bound of method {method!r}" in result.message


def test_auto_goes_on_by_another_method(inflate):
    inflate("rectangular")
    f, constraints = ring()
    result = dc.minimize(f.decompose(), [*constraints, dc.Polyhedron.box([-1, -1], 1)])
    assert (result.status, result.method) == ("optimal", "simplicial")
    assert result.value == pytest.approx(0.25, abs=1e-6) and "refuted" in result.message


def test_a_feasible_point_refutes_infeasibility(inflate, monkeypatch):
    from polydc.solvers import choice
    from polydc.solvers.search import Infeasible

    def deny(search, *_):
        search.offer(search.start[None])
        raise Infeasible

    monkeypatch.setattr(choice, "run", deny)
    result = dc.minimize(tilted(0.0))
    assert result.status == "inaccurate" and result.x is not None


def test_a_campaign_fails_on_a_refuted_bound(inflate, monkeypatch):
    from campaign import formulas

    inflate("rectangular")
    monkeypatch.setattr(formulas, "case", lambda _: dc.minimize(*ring()) and "ok")
    with pytest.raises(AssertionError, match="refuted"):
        outcome("formulas", 0)


@pytest.mark.parametrize("p", [1.1, 1.5, 2, 3])
@pytest.mark.parametrize("y", [1, 30, 1000])
def test_a_least_value_at_infinity_is_charged_to_the_bound(p, y):
    """The limit is -10 to the east, and -y to the south."""
    g = dc.Sites([[0, y], [0, -2 * y]], gauge=f"l{p}").function()
    h = dc.Sites([[-5, 0]], [2], "linf").function()
    east = dc.Polyhedron.box([3000, -np.inf], [np.inf, np.inf])
    result = dc.minimize(g - h, [east], time_limit=60)
    assert result.status != "stopped" and -np.inf < result.bound <= -max(10, y)
