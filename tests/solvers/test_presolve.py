"""Whatever a presolve step does, its inverse takes every part of the answer back."""

import numpy as np
import pytest

import polydc as dc
from polydc.functions.convex import Difference
from polydc.functions.interface import as_difference
from polydc.solvers.model import presolve
from polydc.solvers.model.inverse import Inverse
from polydc.solvers.model.problem import Problem

ABS = dc.PolyhedralFunction.max_affine([[1, 0], [-1, 0]], [-1, 1])
MAX = dc.PolyhedralFunction.max_affine([[0, 1], [0, -2]], [0, 0])
BOX = dc.Polyhedron.box([-3, -3], [3, 3])


def substitution(M, t):
    """The step x = Mz + t."""
    M, t = np.array(M, float), np.array(t, float)

    def step(problem):
        domains = [P.preimage(M, t) for P in problem.domains]
        f = Difference(problem.g.composed(M, t), problem.h.composed(M, t))
        return Problem.of(f, domains), Inverse(lambda z: M @ z + t)

    return step


@pytest.fixture
def steps(monkeypatch):
    own = [substitution([[0, 2], [1, 0]], [5, 0]), substitution([[1, 1], [0, 1]], [0, -7])]
    monkeypatch.setattr(presolve, "STEPS", own)
    return own


def test_points_come_back_through_every_step(steps):
    seen = []
    result = dc.minimize(ABS - MAX, BOX, callback=seen.append)
    assert (result.status, result.value) == ("optimal", -6) and result.x == pytest.approx([1, -3])
    assert seen and all((ABS - MAX)(now.x) == pytest.approx(now.value) for now in seen)
    assert dc.certify(ABS - MAX, [1, -3], BOX) and not dc.certify(ABS - MAX, [1, 3], BOX)


def test_a_problem_cannot_be_changed():
    problem = Problem.of(as_difference(ABS - MAX), [BOX])
    with pytest.raises(AttributeError):
        problem.g = problem.h


def test_rays_come_back(steps):
    f = ABS - MAX
    result = dc.minimize(f, dc.Polyhedron.box([-3, 0], [3, np.inf]))
    assert result.status == "unbounded" and result.ray == pytest.approx([0, 1])
    assert f(result.x) == pytest.approx(result.value)


def test_a_charge_lowers_the_bound_and_an_assumption_is_told(steps):
    steps.append(lambda problem: (problem, Inverse(charge=0.5, assumption="a step assumed this")))
    result = dc.minimize(ABS - MAX, BOX)
    assert result.status == "inaccurate" and result.bound == pytest.approx(-6.5)
    assert "a step assumed this" in result.message


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
@pytest.mark.parametrize(("fixed", "least"), [(0, 0), (0.5, -8), (-3, -12)])
def test_a_product_with_a_fixed_variable_is_linear(method, fixed, least):
    f = dc.Quadratic([[1, -1], [-1, 1]]) - dc.Quadratic([[1, 1], [1, 1]])  # -4 x y
    result = dc.minimize(f, dc.Polyhedron.box([fixed, -1], [fixed, 4]), method=method)
    assert (result.status, result.value) == ("optimal", pytest.approx(least))
    assert result.stats.iterations < 10
