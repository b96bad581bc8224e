"""Generous bounds, and vertices that lie too close together for the usual tolerance."""

from pathlib import Path

import numpy as np
import pytest

import polydc as dc
from polydc.molp import benson
from polydc.reproduce import examples

FAULTS = Path(__file__).parents[1] / "samples" / "faults"
each_algorithm = pytest.mark.parametrize("algorithm", ["primal", "dual"])


def test_the_file_with_generous_bounds(command):
    run = command("molp", FAULTS / "generous-bounds.vlp", "--json")
    assert (run.code, run.json["vertices"]) == (0, [[0, 1], [1, 0]])
    assert run.json["solutions"] == [[0, 0.001], [0.001, 0]]


def diet(limit, columns=80):
    """Too large for exact arithmetic. No efficient x comes near the limit."""
    rng = np.random.default_rng(3)
    A, objectives = rng.uniform(0, 1, (12, columns)), rng.uniform(0.1, 1, (3, columns))
    return dc.MOLP(1000 * objectives, A, rng.uniform(1, 2, 12) / 1000, lower=0, upper=limit)


@each_algorithm
@pytest.mark.parametrize("limit", [1e4, 1e10, 1e19])
def test_a_bound_that_never_binds_changes_nothing(limit, algorithm):
    free, result = dc.solve_molp(diet(None)), dc.solve_molp(diet(limit), algorithm=algorithm)
    assert result.status == "optimal" and len(free.vertices) > 20
    assert result.vertices == pytest.approx(free.vertices, abs=1e-9)
    assert (result.solutions @ result.problem.A.T >= result.problem.row_lower - 1e-14).all()


@each_algorithm
def test_a_generous_bound_that_binds_keeps_the_detail(algorithm):
    rows, objectives = [[1, 2, 0], [2, 1, 0]], [[1, 0, -1], [0, 1, 5]]
    problem = dc.MOLP(objectives, rows, 0.003, lower=0, upper=1e12)
    result = dc.solve_molp(problem, algorithm=algorithm)
    expected = [[-1e12, 5e12 + 0.003], [0, 0.003], [0.001, 0.001], [0.003, 0]]
    assert result.status == "optimal"
    assert result.vertices == pytest.approx(np.array(expected), rel=1e-15)


def test_a_large_problem_at_two_scales_is_inaccurate():
    given = diet(1e12)
    objectives = given.objectives.toarray()
    objectives[0, 0] *= -1
    result = dc.solve_molp(dc.MOLP(objectives, given.A, given.row_lower, lower=0, upper=1e12))
    assert result.status == "inaccurate" and "very different sizes" in result.message


def test_a_solution_that_violates_a_row_is_never_reported(monkeypatch):
    monkeypatch.setattr(benson.Generous, "of", lambda *_: None)
    small = dc.solve_molp(dc.read_vlp(FAULTS / "generous-bounds.vlp"))
    assert (small.status, small.algorithm) == ("optimal", "exact")
    assert small.vertices.tolist() == [[0, 1], [1, 0]]
    large = dc.solve_molp(diet(1e13))
    assert large.status == "inaccurate"
    assert (large.solutions @ large.problem.A.T >= large.problem.row_lower - 1e-12).all()


def nearly_concurrent(gap):
    """The epigraph of 70 absolute values over a square, with too many u for exact arithmetic.

    Three of the kinks enclose a triangle of about the width `gap`. Every crossing of two kinks or
    sides is a vertex.
    """
    A = np.array([[1, 0], [0, 1], [1, 1]] + [[1, 0]] * 67, float)
    a = np.concatenate([[np.pi / 10, np.e / 10, np.pi / 10 + np.e / 10 + gap], [5] * 67])
    f = dc.support(dc.Polyhedron.box(-np.ones(70), 1)).compose(A, a)
    B, b, C, c = (f + dc.indicator(dc.Polyhedron.box([-1, -1], [1, 1]))).representation
    return dc.Polyhedron(np.column_stack([B.toarray(), b]), C, c)


@pytest.mark.parametrize("method", ["molp", "outer", "inner", "auto"])
@pytest.mark.parametrize("gap", 10 ** np.arange(-8.0, -5.0, 0.5))
def test_close_vertices_are_told_apart_or_refused(gap, method):
    try:
        assert len(nearly_concurrent(gap).generators(method).vertices) == 4 + 6 + 3
    except dc.AccuracyError:
        assert method == "inner"  # A facet through close vertices is ill-conditioned.


@pytest.mark.parametrize("method", ["molp", "outer", "inner"])
def test_kinks_that_meet_give_one_vertex(method):
    assert len(nearly_concurrent(0.0).generators(method).vertices) == 4 + 6 + 1


def test_the_close_vertices_of_100_sites_are_all_listed():
    """An exact count of the kinks' crossings gives 12,041. The closest two are 4e-5 apart."""
    g = examples.sites(100, "attract").function() + dc.indicator(examples.square())
    B, b, C, c = g.representation
    epigraph = dc.Polyhedron(np.column_stack([B.toarray(), b]), C, c)
    assert len(epigraph.generators("molp").vertices) == 12_041
