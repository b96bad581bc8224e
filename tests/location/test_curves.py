"""Forbidden areas with curved borders."""

from math import cos, hypot, pi, sin, tau

import numpy as np
import pytest
import shapely

import polydc as dc
from polydc import Curve, LevelSet, Sites, locate

TOWNS = Sites([[0, 3], [-2, 4], [4, -2]], [2, 3, 2])


def u(t):
    return 5 * cos(8 * pi * t) * cos(2 * pi * t)


def v(t):
    return 5 * cos(8 * pi * t) * sin(2 * pi * t)


def bowl(t):
    return 170 * pi**2 * t**2


def dc_function(wave):
    plus = dc.OracleFunction(1, lambda t: wave(t[0]) + bowl(t[0]))
    return plus - dc.Quadratic([[170 * pi**2]])


@pytest.mark.parametrize(
    "rose",
    [
        lambda: Curve.smooth(u, v, 340 * pi**2),
        lambda: Curve((lambda t: u(t) + bowl(t), bowl), (lambda t: v(t) + bowl(t), bowl)),
        lambda: Curve(dc_function(u), dc_function(v)),
    ],
)
def test_blanquero_and_carrizosa_example_2_1(rose):
    rose = rose()
    result = locate(TOWNS, region="plane", forbidden=[rose], tol=1e-10)
    assert result.status == "optimal"
    assert result.value == pytest.approx(20.02361308, abs=1e-8)
    assert rose.parameter(result.x) == pytest.approx(0.28527629, abs=1e-6)


@pytest.mark.parametrize("inside", [[0, 3], [1.5, 3.4]])
def test_an_ellipse_against_its_sampled_border(inside):
    ellipse = LevelSet(lambda x: x[0] ** 2 + 4 * (x[1] - 3) ** 2 - 4, inside)
    spa, angles = Sites([[5, 5]]), np.linspace(0, tau, 200_000)
    border = np.column_stack([2 * np.cos(angles), 3 + np.sin(angles)])
    least = (TOWNS.distance(border) - spa.distance(border)).min()
    result = locate(TOWNS, spa, forbidden=[ellipse], region="box", tol=1e-9)
    assert result.status == "optimal" and result.value == pytest.approx(least, abs=1e-7)


def test_a_level_set_with_corners_and_an_infinite_function():
    diamond = LevelSet(lambda x: abs(x).sum() - 2 if abs(x).max() < 3 else np.inf, [0.1, 0.2])
    result = locate(Sites([[0.5, 0.25]]), region="plane", forbidden=diamond)
    assert result.status == "optimal" and result.value == pytest.approx(1.25 / 2**0.5, rel=1e-6)


def test_the_middle_of_a_chord_is_not_taken_for_the_border():
    """By symmetry the search asks about points that lie exactly between two known ones."""
    disc = LevelSet(lambda x: x @ x - 1, [0, 0])
    result = locate(Sites([[0, 0]]), region="plane", forbidden=disc, tol=1e-2)
    assert result.status == "optimal" and hypot(*result.x) >= 1 - 1e-14


def test_a_curve_that_covers_the_region():
    circle = Curve.smooth(lambda t: 9 * cos(tau * t), lambda t: -9 * sin(tau * t), 9 * tau**2)
    assert locate(TOWNS, forbidden=[circle]).status == "infeasible"


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (lambda: Curve.smooth(u, v, 10), "not convex near t"),
        (lambda: Curve.smooth(u, lambda t: t, 4000), "must be closed"),
        (lambda: Curve.smooth(u, lambda t: np.nan, 4000), "t = 0.*nan"),
        (lambda: Curve(u, v), "Curve.smooth"),
        (lambda: LevelSet(lambda x: x @ x - 1, [2, 0]), "must be negative"),
        (lambda: LevelSet(lambda x: x[0] - 1, [0, 0]), "no end"),
        (lambda: LevelSet(lambda x: np.sqrt(abs(x)).sum() - 3, [0, 0]), "not convex"),
    ],
)
def test_bad_curves(area, message):
    with pytest.raises(dc.InputError, match=message):
        locate(TOWNS, forbidden=[area()])


@pytest.mark.parametrize("offset", [0, 1e-5, 0.5])
@pytest.mark.parametrize("kind", ["curve", "level set", "polygon", "hole"])
def test_one_site_in_a_round_area(kind, offset):
    """All of the border is nearly as good, so that tangents alone would take many thousands."""
    ring = shapely.Point(3, 4).buffer(2, 500)
    circle = Curve.smooth(lambda t: 3 + 2 * cos(tau * t), lambda t: 4 + 2 * sin(tau * t), 80)
    options = {
        "curve": {"forbidden": circle, "tol": 1e-5},
        "level set": {"forbidden": LevelSet(lambda x: hypot(*x - [3, 4]) - 2, [3, 5]), "tol": 1e-5},
        "polygon": {"forbidden": ring},
        "hole": {"region": shapely.box(0, 0, 9, 9) - ring},
    }[kind]
    site = [3 + 0.6 * offset, 4 - 0.8 * offset]
    result = locate(Sites([site], [7]), **{"region": "plane"} | options)
    least = 7 * (2 - offset if "tol" in options else ring.exterior.distance(shapely.Point(site)))
    assert (result.status, result.stats.iterations) == ("optimal", 0)
    assert least - 1e-12 <= result.value <= least * (1 + options.get("tol", 1e-9))
    assert result.bound <= least + 1e-12


def test_the_shortest_way_out_may_be_closed():
    disc, site = LevelSet(lambda x: x @ x - 1, [0, 0]), Sites([[0.5, 0]])
    for options in {"region": [[0, 2], [0, -2], [-3, 0]]}, {"forbidden": shapely.box(0, -5, 5, 5)}:
        forbidden = [disc, *filter(None, [options.get("forbidden")])]
        result = locate(site, region=options.get("region", "plane"), forbidden=forbidden)
        assert result.status == "optimal" and result.value == pytest.approx(1.25**0.5, rel=1e-6)
