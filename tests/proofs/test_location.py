"""Proofs for `locate`. The campaigns compare many more with brute force."""

import math
from fractions import Fraction

import numpy as np
import pytest
import shapely

import polydc as dc

S, P = dc.Sites, dc.Polyhedron
TOWNS = S([[0, 0], [6, 0], [3, 4]], [1, 1, 3], "l1")
LAKE = [[2, 3], [4.5, 3], [4.5, 5], [2, 5]]


def test_the_shore_of_a_lake(prove):
    _, verdict, document = prove(dc.locate, TOWNS, S([[0, 4]], [0.5], "l1"), forbidden=[LAKE])
    assert verdict.value == verdict.bound == 13 and document["x"] == ["3", "3"]


def test_the_fermat_point_is_bracketed(prove):
    _, verdict, _ = prove(dc.locate, S([[0, 0], [1, 0], [0, 1]]), region="plane")
    # The least total distance is the root of 2 + sqrt(3).
    assert (verdict.bound**2 - 2) ** 2 <= 3 <= (verdict.value**2 - 2) ** 2
    assert verdict.value - verdict.bound <= 1e-9 * verdict.value


def test_a_site_on_a_circle_is_exactly_outside_it(prove):
    _, verdict, document = prove(
        dc.locate, S([[1, 1]]), S([[0, 0]], 0), keep_away=3, region="plane"
    )
    x, y = map(Fraction, document["x"])
    assert x * x + y * y >= 9 and verdict.bound <= 3 - math.sqrt(2) <= verdict.value + 1e-15


def test_a_whole_circle_of_optima_takes_few_steps(prove):
    both = S([[1, 2]], 3), S([[1, 2]], 1)
    _, verdict, document = prove(dc.locate, *both, keep_away=5, region="plane")
    assert verdict.bound == 10 and len(document["evidence"]["steps"]) == 4


def test_equal_weights_in_the_plane(prove):
    assert prove(dc.locate, S([[3, 4]]), S([[0, 0]]), region="plane")[1].bound == -5


def test_equal_weights_where_the_solver_uses_all_of_tol(prove):
    _, verdict, _ = prove(dc.locate, S([[3, 3]]), S([[4, 3]]), region="plane", keep_away=2.5)
    assert verdict.bound == -1 <= verdict.value <= -1 + 1e-6


def test_equal_weights_with_an_optimum_nearby(prove):
    around = [[4, 0], [-4, 0], [0, 4], [0, -4]]
    _, verdict, document = prove(dc.locate, S([[0, 0], [1, 0]], 2), S(around), region="plane")
    assert verdict.bound <= 2 - 8 - 2 * math.sqrt(17) <= verdict.value + 1e-12
    assert any(step.get("far") for step in document["evidence"]["steps"])


def test_a_ball_is_taken_from_its_corners(prove):
    wind = P.from_generators([[3, 0], [-1, 1], [-1, -2]])
    _, verdict, _ = prove(dc.locate, S([[0, 0]], 1, wind), region=P.box([1, 0], [2, 0]))
    assert verdict.value == verdict.bound == Fraction(1, 3)


@pytest.mark.parametrize(
    ("region", "value"),
    [
        (P.from_generators([[2, 1], [5, 2]]), 3),
        (P.from_generators([[1, 1]], [[1, 0], [1, 1]]), 2),
        (P.from_inequalities([[-3, -3]], [-1]), Fraction(1, 3)),
        (P.box([1, 1], [2, 2]) + P.box([0, 1], [1, 1]), 3),
        ([[1, 1], [3, 1], [3, 3]], 2),
        (shapely.box(-5, -5, 5, 5) - shapely.box(-2, -3, 4, 3), 2),
    ],
)
def test_every_kind_of_region(prove, region, value):
    _, verdict, _ = prove(dc.locate, S([[0, 0]], 1, "l1"), region=region)
    assert verdict.value == verdict.bound == value


def test_a_hull_that_is_a_slanted_line(prove):
    sites = S([[0, 0], [3, 1]], [2, 1], "l1")
    wall = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    assert prove(dc.locate, sites, forbidden=[wall])[2]["x"] == ["1", "1/3"]


@pytest.mark.parametrize("crack", [0, 1e-9])
def test_a_seam_is_closed(prove, crack):
    halves = [shapely.box(-2, -3, 0, 3), shapely.box(crack, -3, 2, 3)]
    sites = S([[0, 0], [9, 9]], [1, 0], "l1")
    _, verdict, document = prove(dc.locate, sites, forbidden=halves, region="plane")
    assert verdict.bound == 2
    assert bool(document["problem"]["seams"]) == ("seams" in verdict.message) == bool(crack)


def test_unbounded_and_infeasible(prove):
    both = S([[0, 0]]), S([[1, 0]], 2)
    assert prove(dc.locate, *both, region="plane")[1].status == "unbounded"
    assert prove(dc.locate, *both, keep_away=2)[1].status == "infeasible"
    halves = [shapely.box(-1, -1, 0.5, 1), shapely.box(0.5, -1, 2, 1)]
    assert prove(dc.locate, *both, forbidden=halves)[1].status == "infeasible"


def test_sites_in_space(prove):
    attract = S([[0, 0, 0], [4, 2, 0], [1, 5, 3]], 1, "l1")
    assert prove(dc.locate, attract)[1].bound > 12  # The median lies off the hull.
    assert prove(dc.locate, attract, region="box")[1].bound == 4 + 5 + 3


@pytest.mark.parametrize(
    ("sites", "options", "reason"),
    [
        (S([[0, 0]], 1, "l1.5"), {}, "l1.5"),
        (S(np.eye(3)), {}, "outside the plane"),
        (TOWNS, {"forbidden": [dc.LevelSet(lambda x: x @ x - 1, [0, 0])]}, "curved"),
    ],
)
def test_other_problems_are_refused(sites, options, reason, tmp_path):
    with pytest.raises(dc.InputError, match=f"no proof can be written.*{reason}"):
        dc.locate(sites, **options, proof=tmp_path / "p.json", callback=pytest.fail)
