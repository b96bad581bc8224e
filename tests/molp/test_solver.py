"""`solve_molp`: exact images, approximations and stopped runs."""

import json
from fractions import Fraction

import numpy as np
import pytest
from campaign import polyhedra as campaign
from scipy.optimize import LinearConstraint, milp

import polydc as dc
from polydc.molp.approximation import Approximation

ALGORITHMS = pytest.mark.parametrize("algorithm", ["primal", "dual"])
pytestmark = pytest.mark.filterwarnings("ignore::polydc.InputWarning")


def packing(q, n, **options):
    random = np.random.default_rng(n)
    return dc.MOLP(-random.random((q, n)), random.random((n, n)), None, n / 4, 0, **options)


def least(problem, w):
    """The least weighted sum, by SciPy."""
    rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    bounds = problem.lower, problem.upper
    return milp(w @ problem.objectives, constraints=rows, bounds=bounds).fun


def assert_valid(result):
    """The vertices are attained, and the inequalities hold on the image."""
    p, x = result.problem, result.solutions
    assert ((p.lower <= x) & (x <= p.upper)).all()
    assert ((p.row_lower - 1e-8 <= x @ p.A.T) & (x @ p.A.T <= p.row_upper + 1e-8)).all()
    assert np.allclose(x @ p.objectives.T, result.vertices, rtol=0, atol=1e-8)
    step = len(result.b_ub) // 10 + 1
    for a, b in zip(result.A_ub[::step], result.b_ub[::step], strict=True):
        assert -least(p, np.where(np.abs(a) > 1e-11, -a, 0)) <= b + 1e-7


@pytest.mark.parametrize("seed", [*range(30), 44, 99, 104, 441])
def test_both_algorithms_agree_with_cdd(seed, cdd):
    campaign.vector_program(np.random.default_rng(seed))


@ALGORITHMS
@pytest.mark.parametrize("name", [f"ex{k:02}.vlp" for k in (1, 2, 3, 4, 5, 6, 8, 10, 11)])
def test_bensolves_examples(name, algorithm, shared):
    answer = json.loads((shared / "expected.json").read_text())["vlp"]["answers"][name]
    result = dc.solve_molp(dc.read_vlp(shared / "vlp" / name), algorithm=algorithm)
    if isinstance(answer, str):
        assert answer.startswith(result.status)
    else:
        parts = result.vertices, result.directions, result.lines, result.b_ub
        assert (result.status, list(map(len, parts))) == ("optimal", list(answer.values()))


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [
        *[(name, "auto") for name in ("10-12-853-a", "10-338-3725-a", "19-376-1917-a")],
        *[("21-22-87-b", "auto"), ("10-12-844-a", "primal"), ("10-12-844-a", "dual")],
    ],
)
def test_the_entropy_problems(name, algorithm, shared):
    answer = json.loads((shared / "expected.json").read_text())["vlp"]["answers"][f"{name}.vlp"]
    result = dc.solve_molp(dc.read_vlp(shared / "vlp" / f"{name}.vlp"), algorithm=algorithm)
    assert result.status == "optimal"
    assert {"vertices": len(result.vertices), "facets": len(result.b_ub)} == answer
    if (listed := shared / "vlp" / f"{name}.vertices").exists():
        for line in listed.read_text().splitlines():
            vertex = [float(Fraction(word)) for word in line.split()[1:]]
            assert np.abs(result.vertices - vertex).max(axis=1).min() < 1e-8


def test_bensolves_large_approximation(shared):
    result = dc.solve_molp(dc.read_vlp(shared / "vlp" / "ex07.vlp"), eps=0.05)
    assert result.status == "optimal"
    w = np.array([0.5, 0.3, 0.2])
    assert -1e-7 <= (result.vertices @ w).min() - least(result.problem, w) <= 0.05


@ALGORITHMS
def test_real_data(algorithm):
    result = dc.solve_molp(packing(3, 19), algorithm=algorithm)
    assert_valid(result)
    for w in np.random.default_rng(0).random((10, 3)):
        assert (result.vertices @ w).min() == pytest.approx(least(result.problem, w), abs=1e-8)
    other = dc.solve_molp(result.problem, algorithm="primal" if algorithm == "dual" else "dual")
    assert (len(result.vertices), len(result.b_ub)) == (len(other.vertices), len(other.b_ub))


@ALGORITHMS
@pytest.mark.parametrize("has_rows", [True, False])
def test_the_guarantee_of_eps(algorithm, has_rows):
    random = np.random.default_rng(1)
    box = dc.MOLP(random.normal(size=(3, 30)), lower=0, upper=0.2)
    problem = packing(3, 25) if has_rows else box
    result = dc.solve_molp(problem, algorithm=algorithm, eps=0.02)
    assert len(result.vertices) < len(dc.solve_molp(problem).vertices) / 2
    if has_rows:
        assert_valid(result)
    corners = dc.Polyhedron.from_inequalities(result.A_ub, result.b_ub).generators().vertices
    inner = dc.Polyhedron.from_generators(result.vertices, result.directions)
    assert inner.contains(corners + 0.02, tol=1e-7).all()
    assert not inner.contains(corners + 0.002).all()


@ALGORITHMS
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"time_limit": 0.2}, {"memory_limit": 0.3}])
def test_a_stopped_run_is_valid(algorithm, limit):
    result = dc.solve_molp(packing(5, 40), algorithm=algorithm, **limit)
    assert (result.status, result.status.exit_code) == ("stopped", 5)
    assert next(iter(limit)).replace("_", " ") in result.message
    assert_valid(result)
    assert (result.directions >= -1e-9).all()
    json.dumps(result.to_dict(), allow_nan=False)


@ALGORITHMS
def test_ctrl_c_returns_both_approximations(algorithm, monkeypatch):
    real = Approximation.step

    def step(self):
        if self.steps == 30:
            raise KeyboardInterrupt
        return real(self)

    monkeypatch.setattr(Approximation, "step", step)
    result = dc.solve_molp(packing(3, 25), algorithm=algorithm)
    assert result.status == "stopped"
    assert min(len(result.vertices), len(result.b_ub)) > 10
    assert_valid(result)


@ALGORITHMS
def test_solutions_of_directions_and_lines(algorithm):
    P = np.array([[1, 0, 2], [-1, 0, 0], [0, 1, -1]])
    result = dc.solve_molp(dc.MOLP(P, lower=[-np.inf, 1, 0]), algorithm=algorithm)
    assert (result.status, len(result.vertices), len(result.lines)) == ("optimal", 1, 1)
    moving = result.direction_solutions.any(axis=1)
    assert moving.sum() == 1
    assert np.allclose(result.direction_solutions[moving] @ P.T, result.directions[moving])
    assert np.allclose(result.line_solutions @ P.T, [result.lines[0], -result.lines[0]])


@ALGORITHMS
def test_directions_beside_a_far_off_vertex_and_a_line(algorithm):
    P = [[1, 0, 1e12], [0, -1, -3e12], [-1, 2, 1e12]]
    problem = dc.MOLP(P, lower=[-np.inf, 0, 1], upper=[np.inf, np.inf, 1])
    result = dc.solve_molp(problem, algorithm=algorithm)
    slopes = result.directions @ [[1, 1], [0, 2], [1, 1]]  # The two facets' normals.
    assert sorted(np.sign(slopes.round(9)).tolist()) == [[0, 1], [1, 0]]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_multipliers_prove_each_facet(sense):
    random = np.random.default_rng(2)
    A, P, b = random.random((6, 5)), random.normal(size=(3, 5)), 1 + random.random(6)
    result = dc.solve_molp(dc.MOLP(P, A, row_upper=b, lower=0, sense=sense))
    u, sign = result.multipliers(), 1 if sense == "min" else -1
    assert np.allclose(u @ b, result.dual_vertices[:, -1])
    assert (sign * (result.weights @ P - u @ A) >= -1e-9).all()
    assert (sign * u <= 0).all()


@ALGORITHMS
@pytest.mark.parametrize("bound", [1e9, 1e30])
def test_generous_bounds_and_a_fixed_column_hide_nothing(bound, algorithm):
    P, A = [[1, 0, 0], [0, 1, 0]], [[2, 1, 1e-13], [1, 2, 0]]
    problem = dc.MOLP(P, A, 6, None, [0, 0, 0], [bound, bound, 0])
    assert dc.solve_molp(problem, algorithm=algorithm).vertices.tolist() == [[0, 6], [2, 2], [6, 0]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cone": [[1, 0], [-1, 0], [0, 1]]}, "not pointed"),
        ({"dual_cone": [[1, 0]]}, "not pointed"),
        ({"cone": [[1, 1]]}, "not solid"),
        ({"cone": np.eye(2), "dual_cone": np.eye(2)}, "not both"),
        ({"c": [1, -1]}, "inside the ordering cone"),
        ({"A": [[1, 1]]}, "row_lower or row_upper"),
        ({"lower": [0, np.nan]}, r"lower\[1\]"),
        ({"sense": "maximum"}, "sense"),
    ],
)
def test_bad_problems(options, words):
    with pytest.raises(dc.InputError, match=words):
        dc.MOLP(np.eye(2), **options)


@pytest.mark.parametrize("options", [{"eps": -1}, {"algorithm": "best"}, {"time_limit": "1"}])
def test_bad_options(options):
    with pytest.raises(dc.InputError, match=next(iter(options))):
        dc.solve_molp(dc.MOLP(np.eye(2)), **options)
