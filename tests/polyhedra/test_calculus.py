"""Operations on sets."""

import numpy as np
import pytest
from campaign import polyhedra as campaign
from scipy import sparse

import polydc as dc
from polydc import Polyhedron
from polydc.polyhedra.definition import Definition

SQUARE = Polyhedron.box([-1, -1], [1, 1])
DIAMOND = Polyhedron.from_generators([[1, 0], [0, 1], [-1, 0], [0, -1]])
EMPTY = Polyhedron.from_inequalities([[0, 0]], [-1])
QUADRANT = Polyhedron.box([0, 0], np.inf)


def vertices(P):
    return P.generators().vertices.tolist()


@pytest.mark.parametrize("seed", range(50))
def test_operations_agree_with_exact_generators(seed):
    campaign.calculus(np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(15))
def test_the_polar_of_the_polar_is_the_set(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 3
    A, _ = campaign.integer_rows(random, n, 1)
    P = Polyhedron(A[:, :n], A[:, n:], -random.integers(0, 3, len(A)))  # It holds the origin.
    campaign.assert_same(campaign.both_forms(P.polar().polar()), campaign.exact(P))


def test_known_results():
    assert SQUARE.polar().equals(DIAMOND)
    assert DIAMOND.polar().equals(SQUARE)
    assert len(vertices(SQUARE + DIAMOND)) == 8
    assert vertices(DIAMOND & QUADRANT) == [[0, 0], [0, 1], [1, 0]]
    assert vertices(SQUARE.preimage([[2], [1]], [1, 0])) == [[-1], [0]]
    assert vertices(np.array([[1, 2]]) @ SQUARE) == [[-3], [3]]
    assert vertices(2 * -QUADRANT + np.array([1, 2]) - [0, 1]) == [[1, 1]]
    assert vertices(0 * QUADRANT) == [[0, 0]]
    assert len(vertices(SQUARE.product(DIAMOND, Polyhedron.box([0], [1])))) == 32
    assert vertices(SQUARE.image(sparse.eye_array(1, 2), [5])) == [[4], [6]]


def test_hulls_are_closed():
    line = Polyhedron.from_inequalities(A_eq=[[0, 1]], b_eq=[1])
    assert line.hull(Polyhedron.box([0, 0], 0)).equals(Polyhedron.box([-np.inf, 0], [np.inf, 1]))
    assert line.conic_hull().equals(Polyhedron.box([-np.inf, 0], np.inf))


def test_the_empty_set():
    hollow = Polyhedron.from_inequalities([[1, 0], [-1, 0]], [0, -1])  # Its rows allow a line.
    for nothing in EMPTY, hollow:
        assert (nothing + SQUARE).is_empty()
        assert nothing.dimension() == -1
        assert nothing.hull(SQUARE).equals(SQUARE)
        assert nothing.polar().dimension() == 2
        assert nothing.recession_cone().dimension() == nothing.conic_hull().dimension() == 0
        assert nothing <= SQUARE
        assert not nothing >= SQUARE
        assert [0, 0] not in nothing


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e9, 0), (10, 5.6e6)])
def test_membership_follows_the_units(scale, shift):
    points = np.array([[0, 0], [1, 0], [0.5, 0.5], [0.5, 0.50001], [-3, 0]]) * scale + shift
    for diamond in DIAMOND, SQUARE.polar(), DIAMOND.polar().polar() & SQUARE:
        P = scale * diamond + [shift, shift]
        assert P.contains(points).tolist() == [True, True, True, False, False]
        assert P.contains(0.99999 * scale * diamond + [shift, shift])
        assert not P.contains(1.00001 * scale * diamond + [shift, shift])


def test_short_decimals_stay_exact_under_a_map():
    points = Polyhedron.from_generators([[0.1, 0.2], [0.2, 0.4], [0.3, 0.6]])
    assert vertices(points.image(3 * np.eye(2), [0.1, 0])) == [[0.4, 0.6], [1.0, 1.8]]


def test_nothing_is_enumerated(monkeypatch):
    monkeypatch.setattr(Definition, "description", None)
    cube = Polyhedron.box([-1] * 40, 1)
    P = ((cube + cube.polar()) & (3 * cube)).hull(cube + np.ones(40)).polar().conic_hull()
    assert not P.is_empty()
    assert np.ones(40) in P
    assert cube.contains(cube.polar())
    assert cube.polar().dimension() == 40


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        (lambda: SQUARE + Polyhedron.box([0], [1]), r"lies in R\^1"),
        (lambda: SQUARE & "square", "must be a Polyhedron"),
        (lambda: SQUARE.image([[1, 2, 3]]), "M has 3 columns"),
        (lambda: SQUARE.preimage([[1, 2]]), "M has 1 rows"),
        (lambda: SQUARE - DIAMOND, "ambiguous"),
        (lambda: np.nan * SQUARE, "the factor"),
        (lambda: SQUARE.contains([1, 2, 3]), "3 entries"),
    ],
)
def test_bad_operands(operation, words):
    with pytest.raises(dc.InputError, match=words):
        operation()
