"""Algorithms 13 and 21 as published: what runs, what it finds, and what is refused."""

import csv
import itertools
import sys

import highspy
import numpy as np
import pytest

import polydc as dc
from polydc.functions import cells
from polydc.lp.simplex import Basis
from polydc.molp import approximation, oracles
from polydc.reproduce import examples

each_method = pytest.mark.parametrize("method", ["primal", "dual"])


@pytest.fixture(params=["benson", "cdd"])
def engine(request):
    if request.param == "cdd":
        request.getfixturevalue("cdd")
    return request.param


def crossings(sites):
    """The points of the square where kinks of l1 or linf distances cross, or meet its sides."""
    lines = [(a, side) for a in ([1, 0], [0, 1]) for side in (0, 100)]
    for point, gauge in sites:
        normals = ([1, 0], [0, 1]) if gauge == "l1" else ([1, 1], [1, -1])
        lines += [(a, np.dot(a, point)) for a in normals]
    pairs = [pair for pair in itertools.combinations(lines, 2) if pair[0][0] != pair[1][0]]
    X = np.array([np.linalg.solve(*zip(*pair, strict=True)) for pair in pairs]).round(9)
    return np.unique(X[((X >= 0) & (X <= 100)).all(axis=1)] + 0.0, axis=0)


def location(count):
    rng = np.random.default_rng(count)
    points, gauges = rng.uniform(0, 100, (2, count, 2)), ["l1", "linf"] * (count // 2)
    attract, repel = (dc.Sites(own, rng.uniform(1, 9, count), gauges) for own in points)
    return attract, repel, crossings(zip(points[0], gauges, strict=True))


@each_method
def test_both_algorithms_agree_with_brute_force(engine, method):
    attract, repel, X = location(4 if engine == "benson" else 2)
    result = dc.locate(attract, repel, region=examples.square(), engine=engine, method=method)
    assert (result.status, result.route, result.method) == ("optimal", engine, method)
    assert result.value == pytest.approx((attract.function()(X) - repel.function()(X)).min())
    assert method == "dual" or result.stats.vertices == len(X)


@each_method
def test_highs_solves_an_lp_for_each_vertex_and_no_shortcut_runs(method, monkeypatch):
    def forbidden(*_, **__):
        pytest.fail("a shortcut ran")

    def counted(real, calls):
        return lambda *arguments: calls.append(1) or real(*arguments)

    runs, steps = [], []
    monkeypatch.setattr(highspy.Highs, "run", counted(highspy.Highs.run, runs))
    asking = counted(approximation.Approximation.step, steps)
    monkeypatch.setattr(approximation.Approximation, "step", asking)
    for shortcut in Basis, cells.Subdivision, oracles.Optimisation:
        monkeypatch.setattr(shortcut, "__init__", forbidden)
    attract, repel, X = location(16)
    result = dc.locate(attract, repel, region=examples.square(), engine="benson", method=method)
    assert result.status == "optimal" and (method == "dual" or result.stats.vertices == len(X))
    assert len(runs) >= result.stats.lps >= len(steps) - 3 >= result.stats.vertices > 100


def test_matrices_and_formulas_give_the_same(engine):
    x = dc.variables(2)
    formula = abs(x[0] - 1) + 200 * dc.maximum(0, abs(x[0]) - x[1]) - 100 * (abs(x[0]) - x[1])
    f = examples.example27(2)
    bare = dc.PolyhedralFunction(*f.g.representation) - dc.PolyhedralFunction(*f.h.representation)
    for given, method in itertools.product([formula, f, bare], ["auto", "primal", "dual"]):
        result = dc.minimize(given, engine=engine, method=method, prune=False)
        assert (result.status, result.route) == ("optimal", engine)
        assert result.x == pytest.approx([1, 1]) and result.value == pytest.approx(0, abs=1e-10)


def test_example_28_is_solved_on_the_image_of_its_cube(engine):
    P = examples.example28_matrix(6, 2)
    result = dc.maximize(*examples.example28(P), engine=engine)
    corners = np.array(list(itertools.product([-1, 1], repeat=6)))
    assert result.value == pytest.approx(np.square(corners @ P.T).sum(axis=1).max())
    assert (result.status, result.method) == ("optimal", "primal") and result.stats.vertices <= 12


def test_example_29_ends_with_subproblem_10(engine):
    result = dc.minimize(examples.example29(4), engine=engine)
    assert (result.status, result.method, result.stats.vertices) == ("optimal", "dual", 8)
    assert result.value == pytest.approx(-3.75)


@each_method
def test_problems_without_a_minimum(engine, method):
    x = dc.variables(2)
    options = {"engine": engine, "method": method}
    falling = dc.minimize(abs(x[0]) + abs(x[1]) - 2 * abs(x[0] - x[1]), **options)
    assert (falling.status, falling.route) == ("unbounded", engine) and falling.ray.any()
    empty = dc.minimize(abs(x[0]) - abs(x[1]), [x[0] + x[1] <= -1, x >= 0], **options)
    assert (empty.status, empty.route) == ("infeasible", engine)


def test_a_problem_out_of_reach_is_stopped(engine):
    result = dc.minimize(examples.example27(14), engine=engine, method="primal", time_limit=0.5)
    assert (result.status, result.bound) == ("stopped", -np.inf) and "time limit" in result.message


def test_an_ill_conditioned_approximation_is_got_past_by_wary_cuts(monkeypatch):
    def damaged(*_):
        raise dc.AccuracyError("rounding made the vertices and facets inconsistent")

    monkeypatch.setattr(approximation.Approximation, "step", damaged)
    result = dc.minimize(examples.example27(4), engine="benson", method="primal")
    assert (result.status, result.stats.vertices) == ("optimal", 4)
    assert result.value == pytest.approx(0, abs=1e-9)


X = dc.variables(2, -1, 1)


@pytest.mark.parametrize(
    ("f", "constraints", "method", "words"),
    [
        (X[0] ** 2 - dc.exp(X[1]), [], "auto", "needs a polyhedral g or h, but g is curved"),
        (-(X[0] ** 2), [dc.norm(X) <= 1], "auto", "but a constraint is curved"),
        (X[0], [abs(X[1]) >= 0.5], "auto", "needs a convex feasible set; use engine 'auto'"),
        (X[0] ** 2 - abs(X[1]), [], "primal", "g is curved; use method 'dual'"),
        (abs(X[0]) - X[1] ** 2, [], "dual", "h is curved; use method 'primal'"),
        (abs(X[0]), [], "mip", "runs the methods 'primal' and 'dual', not 'mip'"),
    ],
)
def test_a_refusal_says_why(f, constraints, method, words):
    with pytest.raises(dc.InputError, match=f"engine 'benson' .*{words}"):
        dc.minimize(f, constraints, engine="benson", method=method)


def test_obstacles_and_unknown_engines_are_refused():
    with pytest.raises(dc.InputError, match="needs a convex region"):
        dc.locate(*location(2)[:2], keep_away=1, engine="benson")
    with pytest.raises(dc.InputError, match=r"engine.*'benson'"):
        dc.minimize(X[0], engine="bensolve")


def test_without_pycddlib_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "cdd.gmp", None)
    with pytest.raises(dc.MissingExtraError, match=r"pip install .*\[cdd\]"):
        dc.minimize(abs(X[0]), engine="cdd")


def test_the_commands_take_the_engine_and_show_the_route(command, data, tmp_path):
    problem = data / "problems" / "valley.toml"
    assert ["Route", "benson"] in map(
        str.split, command("solve", problem, "--engine", "benson").out.splitlines()
    )
    (tmp_path / "towns.csv").write_text("x,y,role\n0,0,attract\n4,1,attract\n2,5,repel\n")
    run = command("locate", tmp_path / "towns.csv", "--gauge=l1", "--engine=benson", "--json")
    assert (run.code, run.json["route"]) == (0, "benson")
    files = "--out", tmp_path / "r.jsonl", "--csv", tmp_path / "r.csv"
    command("batch", problem, "--engine", "auto", "--engine", "benson", "--jobs", 1, *files)
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(row["engine"], row["route"]) for row in csv.DictReader(file)]
    assert rows == [("auto", "relaxation"), ("benson", "benson")]


@pytest.mark.parametrize("depth", [1e3, 1e10, 1e15, 1e20])
@pytest.mark.parametrize("engine", ["benson", "auto"])
def test_a_piece_of_h_far_below_the_others_gives_no_false_bound(depth, engine):
    corners = np.array([(a, b) for a in (-2, 0, 2) for b in (-2, 0, 2)])
    g = sum(dc.PolyhedralFunction.max_affine([w, -w], [0, 0]) for w in 2 * np.eye(2))
    for seed in range(20, 30):
        rng = np.random.default_rng(seed)
        Ds = [rng.integers(-2, 3, (3, 2)) for _ in range(3)]
        ds = [rng.integers(-3, 4, 3) for _ in range(3)]
        Ds[0], ds[0] = np.vstack([Ds[0], [5, 5]]), np.append(ds[0], -depth)
        h = sum(map(dc.PolyhedralFunction.max_affine, Ds, ds))
        heights = sum((corners @ D.T + d).max(axis=1) for D, d in zip(Ds, ds, strict=True))
        least = (2 * np.abs(corners).sum(axis=1) - heights).min()
        box = dc.Polyhedron.box([-2, -2], [2, 2])
        result = dc.minimize(g - h, [box], method="dual", engine=engine, prune=False)
        assert result.bound <= least + 1e-9 and "refuted" not in result.message
        if engine == "auto" or depth == 1e3:
            assert (result.status, result.value) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("far", [1e9, 1e13, 1e15, 1e20])
@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("is_wall", [True, False], ids=["wall", "kink"])
def test_a_remote_kink_or_wall_of_an_unbounded_domain_changes_nothing(far, prune, is_wall, cdd):
    largest = dc.PolyhedralFunction.max_affine
    steep = largest([[7, 0], [-7, 0]], [0, 0]) + largest([[0, 7], [0, -7]], [0, 7])
    for seed in (0, 2, 6, 10):
        rng = np.random.default_rng(seed)
        Ds = [rng.integers(-2, 3, (3, 2)) for _ in range(3)]
        ds = [1.1 * rng.integers(-3, 4, 3) for _ in range(3)]
        g, h = steep + largest(Ds[0], ds[0]), largest(2 * Ds[1], ds[1]) + largest(Ds[2] / 2, ds[2])
        least = dc.minimize(g - h, method="primal", engine="cdd").value
        walls = [dc.Polyhedron.from_inequalities([[1, 1]], [far])] if is_wall else []
        g = g if is_wall else g + largest([[0, 0], [5, 5]], [0, -far])
        result = dc.minimize(g - h, walls, method="primal", prune=prune)
        assert (result.status, result.value) == ("optimal", pytest.approx(least, abs=1e-8))
        assert result.bound <= least + 1e-9 and "refuted" not in result.message
