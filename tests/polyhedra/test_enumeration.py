"""Generators and inequalities by every method."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from campaign import polyhedra as campaign
from scipy.spatial import ConvexHull

import polydc as dc
from polydc import Polyhedron


@pytest.fixture(params=["auto", "outer", "inner", "molp", "cdd"])
def method(request):
    if request.param == "cdd":
        request.getfixturevalue("cdd")
    return request.param


def counts(P, method="auto"):
    found = campaign.both_forms(P, method)
    names = ("vertices", "directions", "lines", "b_ub", "b_eq")
    return tuple(len(getattr(found, name)) for name in names)


def test_the_hard_cases(shared, method):
    cases = [c for c in json.loads((shared / "hard-cases.json").read_text()) if "vlp" not in c]
    assert len(cases) >= 6
    for case in cases:
        if "vertices" in case:
            P = Polyhedron.from_generators(case["vertices"], case.get("directions"))
        elif "B" in case:
            P = Polyhedron(case["B"], case["C"], case["c"])
        else:
            P = Polyhedron.from_inequalities(case["A_ub"], case["b_ub"])
        names = ("vertices", "directions", "lines", "facets", "equations")
        found = dict(zip(names, counts(P, method), strict=True))
        assert found.items() >= case["expect"].items(), case["kind"]


SHAPES = {
    "empty": (Polyhedron.from_inequalities([[1, 1], [-1, -1]], [0, -1]), (0, 0, 0, 1, 0)),
    "no points": (Polyhedron.from_generators(np.zeros((0, 2)), [[1, 0]]), (0, 0, 0, 1, 0)),
    "crossed bounds": (Polyhedron.box([1, 0], [0, 1]), (0, 0, 0, 1, 0)),
    "point": (Polyhedron.box([3, 4], [3, 4]), (1, 0, 0, 0, 2)),
    "plane": (Polyhedron.box([-np.inf] * 2, np.inf), (1, 0, 2, 0, 0)),
    "half-line": (Polyhedron.box([2], [np.inf]), (1, 1, 0, 1, 0)),
    "line": (Polyhedron.from_inequalities(A_eq=[[1, 2]], b_eq=[3]), (1, 0, 1, 0, 1)),
    "strip": (Polyhedron.from_inequalities([[1, 1], [-1, -1]], [1, 1]), (2, 0, 1, 2, 0)),
    "flat triangle": (Polyhedron.from_generators(np.eye(3)), (3, 0, 0, 3, 1)),
    "shadow of a line": (Polyhedron([[1], [-1]], [[-1], [1]], [0, 0]), (1, 0, 1, 0, 0)),
    "generous bounds": (
        Polyhedron.box([-1e9] * 2, 1e9) & Polyhedron([[1, 1], [1, -1], [-2, 1]], None, [-1] * 3),
        (3, 0, 0, 3, 0),
    ),
    "map coordinates": (
        Polyhedron.from_generators(
            np.array([[0, 0], [4, 0], [4, 2], [2, 1], [2, 0]]) / 8 + [650_000, 5_650_000]
        ),
        (3, 0, 0, 3, 0),
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_unusual_shapes(name, method):
    P, expected = SHAPES[name]
    assert counts(P, method) == expected


@pytest.mark.parametrize("seed", range(40))
def test_every_method_agrees_with_cdd(seed, cdd):
    campaign.enumeration(np.random.default_rng(seed))


@pytest.mark.parametrize("method", ["auto", "outer", "inner"])
def test_rounded_points_agree_with_qhull(method):
    points = np.random.default_rng(0).normal(size=(60, 4)) * [1e-5, 1, 1e3, 1e8]
    hull = ConvexHull(points / points.std(axis=0))
    P = Polyhedron.from_generators(points)
    assert counts(P, method) == (len(hull.vertices), 0, 0, len(hull.simplices), 0)
    expected = points[hull.vertices][np.argsort(points[hull.vertices, 0])]
    assert np.allclose(P.generators(method).vertices, expected, rtol=1e-7, atol=0)


def test_rounding_at_a_far_off_vertex_does_not_become_the_unit(method):
    A = np.array([[-1, -1, 0, 0], [0, -1, 1, 2], [1, 0, 0, 1], [-2, -1000, 1001, 1999]])
    A = A * 2.0 ** np.array([[-20], [-23], [-10], [-17]])
    P = Polyhedron(A, None, [1499.625, 296.875, -256064, 19013000])
    assert (P.dimension(), counts(P, method)) == (4, (3, 3, 1, 4, 0))


def test_an_unbounded_set_is_centred_on_a_vertex(method):
    """The origin's side of the set is open, so the first feasible point is far from any vertex."""
    A, shift = np.array([[-1.0, 0], [-2, -1], [-1, -3], [0, -1]]), np.array([3e7, -5e7])
    P = Polyhedron(A, None, A @ shift - [3, 7, 11, 3.5])
    expected = [[0.5, 3.5], [2, 3], [3, 1]]
    assert np.allclose(P.generators(method).vertices - shift, expected, rtol=0, atol=1e-7)


def test_a_polygon_from_sines_and_cosines(method):
    angles = np.arange(12) * np.pi / 6
    P = Polyhedron.from_inequalities(np.column_stack([np.cos(angles), np.sin(angles)]), [1] * 12)
    assert np.allclose(np.hypot(*P.generators(method).vertices.T), [1 / np.cos(np.pi / 12)] * 12)


def test_auto_turns_to_the_outer_algorithm_where_the_inner_one_drowns():
    cube = Polyhedron.box([0] * 11, 1) + Polyhedron.box([0] * 11, 1)
    assert counts(cube) == (2048, 0, 0, 22, 0)


@pytest.mark.parametrize("method", ["auto", "outer", "inner"])
def test_limits(method):
    cube = Polyhedron.box([0] * 30, 1)
    with pytest.raises(dc.LimitError, match="memory limit of 1 MB"):
        cube.generators(method, memory_limit=1)
    with pytest.raises(dc.LimitError, match="time limit"):
        cube.generators(method, time_limit=0.05)


def test_threads_share_a_polyhedron():
    P = Polyhedron.box([0] * 3, 1) + Polyhedron.from_generators(np.eye(3))
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda method: counts(P, method), ["outer", "inner", "molp"]))
    assert found == [found[0]] * 3


def test_changing_an_answer_does_not_change_the_set():
    P = Polyhedron.box([0], [1])
    P.generators().vertices[:] = 7
    P.inequalities().b_ub[:] = 7
    assert (P.generators().vertices.tolist(), P.inequalities().b_ub.tolist()) == (
        [[0], [1]],
        [1, 0],
    )


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Polyhedron([[1, np.nan]], None, [0]), r"B\[0, 1\]"),
        (lambda: Polyhedron([[1]], [[1], [2]], [0]), "C has 2 rows"),
        (lambda: Polyhedron.from_inequalities([[1]]), "A_ub and b_ub"),
        (lambda: Polyhedron.from_generators([[1, 2]], [[1]]), "directions has 1 columns"),
        (lambda: Polyhedron.box([np.inf], [np.inf]), r"lower\[0\]"),
        (lambda: Polyhedron.box([0], [1]).generators("outr"), "did you mean 'outer'"),
    ],
)
def test_bad_arguments(build, words):
    with pytest.raises(dc.InputError, match=words):
        build()
