"""AMPL's protocol through the real Pyomo, and the .nl reader on right and on damaged files."""

import os
import random
import sys
import warnings
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.common.errors import ApplicationError

import polydc as dc

SAMPLES = Path(__file__).parents[1] / "samples" / "ampl-1"
MODEL = (SAMPLES / "model.nl").read_text()


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", os.pathsep.join([os.path.dirname(sys.executable), os.defpath]))
    Executable("polydc").rehash()
    return pyo.SolverFactory("asl:polydc")


def square():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(-1, 2), initialize=0.25)
    return model


def test_pyomo_gets_the_global_optimum(solver):
    model = square()
    model.shared = pyo.Expression(expr=model.x[1] * model.x[2] + model.x[1])
    model.goal = pyo.Objective(expr=abs(model.shared) + model.x[2] ** 2 + 1, sense=pyo.maximize)
    model.band = pyo.Constraint(expr=(0, model.x[1] + model.x[2], 1))
    model.low = pyo.Constraint(expr=model.shared >= -10)
    assert solver.available() and solver.version()[:2] == tuple(
        map(int, dc.__version__.split(".")[:2])
    )
    answer = solver.solve(model, symbolic_solver_labels=True, options={"time_limit": 60})
    pyo.assert_optimal_termination(answer)
    assert [model.x[1].value, model.x[2].value, model.goal()] == pytest.approx([-1, 2, 8])
    assert "bound 8" in answer.solver.message


def test_pyomo_reads_the_other_outcomes(solver):
    def ended(change, **options):
        model = square()
        model.goal = pyo.Objective(expr=-abs(model.x[1]) - model.x[2])
        change(model)
        answer = solver.solve(model, load_solutions=False, options=options)
        return str(answer.solver.termination_condition)

    assert ended(lambda m: m.add_component("c", pyo.Constraint(expr=m.x[1] >= 3))) == "infeasible"
    assert ended(lambda m: m.x[2].setub(None)) == "unbounded"
    assert ended(lambda m: None, time_limit=0) == "maxIterations"
    with pytest.raises(ApplicationError):
        ended(lambda m: setattr(m.x[1], "domain", pyo.Integers))


@pytest.mark.parametrize(
    "write",
    [
        lambda x, y: x / y - 3 * x**y + 2**x + y**-1.5 + 7,
        lambda x, y: pyo.sqrt(x) * pyo.exp(y) - pyo.log(x + y) / pyo.log10(y + 2) + abs(x - y),
        lambda x, y: pyo.sin(x) + pyo.cos(y) * pyo.tan(x) - pyo.tanh(x * y) + pyo.sinh(y),
        lambda x, y: pyo.cosh(x) + pyo.asinh(x - y) + pyo.acosh(1 + y) - pyo.atanh(x * y),
    ],
)
def test_operators_have_pyomos_values(write, tmp_path):
    model = square()
    model.x[2].value = 0.8
    model.goal = pyo.Objective(expr=write(model.x[1], model.x[2]))
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = dc.read_problem(tmp_path / "m.nl")
    assert problem.variables["x[2]"](problem.start) == 0.8
    assert problem.objective(problem.start) == pytest.approx(model.goal(), rel=1e-12)


def one_objective(folder, body):
    header = "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    (folder / "m.nl").write_text(header + "O0 0\n" + "\n".join(body.split()) + "\nb\n3\n3\n")
    return dc.read_problem(folder / "m.nl").objective


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("o1 v0 v1", 5),
        ("o6 v1 v0", 0),
        ("o11 3 v0 v1 s1", -2),
        ("o12 2 v0 l7", 7),
        ("o0 o77 v0 o0 o76 v1 n3 o78 n2 v0", 9),
        ("o64 3 n-1 n-1 n2 n1 n5 v0", 12),
        ("o64 3 n-1 n-1 n2 n1 n5 v1", -1),
    ],
)
def test_operators_that_only_ampl_writes(body, value, tmp_path):
    assert one_objective(tmp_path, body)([3, -2]) == pytest.approx(value, abs=1e-14)


def test_a_deep_chain_is_read_and_a_deeper_one_refused(tmp_path):
    assert one_objective(tmp_path, "o0 o77 v0 " * 9000 + "v1")([1, 2]) == 9002
    assert one_objective(tmp_path, "o15 " * 9000 + "v1")([1, -2]) == 2
    with pytest.raises(dc.InputError, match="line 10012: objective 0: nested deeper"):
        one_objective(tmp_path, "o16 " * 20_000 + "v1")


def fingerprint(problem):
    """Values that do not depend on the order of the variables or of the constraints."""
    n = problem.objective.n
    X = 0.61 + 0.23 * np.vstack([np.eye(n), -np.eye(n)])
    totals = [problem.objective(X), np.zeros(2 * n), np.zeros(2 * n)]
    for constraint in problem.subject_to:
        excess = constraint._excess
        if excess._entries[0].atoms or len(excess._entries[0].slope) > 1:
            values = np.nan_to_num(excess(X), nan=0.0, posinf=0.0, neginf=0.0)
            totals[1 + constraint._is_equation] += np.arcsinh(
                abs(values) if constraint._is_equation else values
            )
    return np.sort(np.nan_to_num(totals), axis=1)


def test_each_model_of_the_library_is_its_problem_file(shared):
    from polydc.solvers.model.translate import modelled

    paths = sorted((shared / "library").glob("*.nl"))
    assert len(paths) > 100
    for path in paths:
        ours, theirs = dc.read_problem(path), dc.read_problem(path.with_suffix(".toml"))
        assert ours.sense == theirs.sense, path.name
        assert fingerprint(ours) == pytest.approx(fingerprint(theirs), rel=1e-7), path.name
        models = [modelled(0 * p.objective, p.subject_to, 1) for p in (ours, theirs)]
        boxes = [sorted(zip(m.lower.round(9), m.upper.round(9), strict=True)) for m in models]
        assert boxes[0] == boxes[1], path.name


@pytest.fixture
def stub(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in SAMPLES.glob("model.*"):
        if path.suffix != ".sol":
            Path(path.name).write_bytes(path.read_bytes())
    return Path("model.nl")


def test_the_sol_file_is_as_released(stub, command):
    assert command("model", "-AMPL").code == 0
    ours, released = (
        p.read_text().split("\n\n")[1] for p in (Path("model.sol"), SAMPLES / "model.sol")
    )
    assert ours == released
    assert dc.read_problem(stub).solve()["flow[north]"] == 4
    assert "flow[south]" in command("solve", stub).out


def test_options_come_from_the_environment_and_the_command_line(stub, command, monkeypatch):
    monkeypatch.setenv("polydc_options", "method=nonsense outlev 1 tol = 1e-7")
    run = command(stub, "-AMPL", "method=mip", "proof=my proof.json")
    assert run.code == 0 and "Best value" in run.err and dc.verify("my proof.json", stub).holds
    for word, cause in ("colour=red", "unknown option"), ("tol=x", "a number"), ("tol", "a value"):
        run = command(stub, "-AMPL", word)
        assert run.code == 2 and cause in run.err
        assert Path("model.sol").read_text().endswith("objno 0 500\n")
    assert command(stub, "-AMPL", "method=mip", "time_limit=0").code == 0
    assert Path("model.sol").read_text().endswith("objno 0 400\n")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("g3", "b3", "binary .nl files"),
        (" 0 0 0 0 0\t# discrete", " 0 1 0 0 0\t# discrete", "integer and binary .* such as spare"),
        ("V3 1 0", "F0 1 -1 gsl_gamma\nV3 1 0", "imported function gsl_gamma"),
        ("V3 1 0", "S0 1 sosno\n0 1\nV3 1 0", "special ordered sets"),
        ("o15", "o13", r"line 13: the operator floor \(o13\)"),
        ("C1\nv3", "C1\no49\nv3", "constraint balance: the operator atan"),
        ("r\n0 1 5", "r\n5 1 2", "complementarity"),
        (" 3 2 1 1 0", " 300000 2 1 1 0", "300,000 variables"),
        (" 3 2 1 1 0", " 3 9000000 1 1 0", "ends too soon"),
        ("C1\nv3", "C0\nv3", "appears twice"),
        ("V3 1 0\n2 1", "V3 1 0\n3 1", "before its definition"),
    ],
)
def test_refusals_name_the_cause(old, new, words, stub):
    assert MODEL.count(old) == 1
    stub.write_text(MODEL.replace(old, new))
    with pytest.raises(dc.InputError, match=words):
        dc.read_problem(stub)


def test_names_that_do_not_fit_are_left_out_with_a_warning(stub):
    Path("model.col").write_text("a\nb\n")
    with pytest.warns(dc.InputWarning, match="3 distinct names"):
        assert list(dc.read_problem(stub).variables) == ["x"]


def test_defined_variables_cannot_multiply_the_terms_without_end(tmp_path):
    n, uses = 5000, 3000
    header = f"g\n{n} 0 1\n0 1\n0 0\n0 0 0\n0 0\n0 0\n0 0\n0 0\n1 0 0 0 0\n"
    wide = f"V{n} {n} 0\n" + "".join(f"{i} 1\n" for i in range(n)) + "n0\n"
    (tmp_path / "m.nl").write_text(f"{header}{wide}O0 0\no54\n{uses}\n" + f"v{n}\n" * uses)
    with pytest.raises(dc.InputError, match="more than the limit"):
        dc.read_problem(tmp_path / "m.nl")


def test_a_file_that_is_cut_after_any_line_is_refused(stub):
    lines = MODEL.splitlines(keepends=True)
    for count in range(len(lines)):
        stub.write_text("".join(lines[:count]))
        with pytest.raises(dc.InputError, match=r"model\.nl"):
            dc.read_problem(stub)


def test_a_damaged_file_is_read_or_refused_clearly(stub):
    rng, refused = random.Random(0), 0
    words = [
        "",
        "-1",
        "0",
        "3",
        "1e999",
        "nan",
        "9" * 30,
        "o54",
        "o5",
        "v9",
        "n",
        "x",
        "\xb2",
        "\n",
    ]
    for _ in range(3000):
        lines = MODEL.splitlines()
        for _ in range(rng.randint(1, 2)):
            k, kind = rng.randrange(len(lines)), rng.randrange(4)
            parts = lines[k].split() or [""]
            parts[rng.randrange(len(parts))] = rng.choice(words)
            own = lines[k][:1] + rng.choice(words)
            lines[k : k + 1] = [[" ".join(parts)], [own], [], [lines[k], rng.choice(lines)]][kind]
        stub.write_text("\n".join(lines), encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore", category=dc.InputWarning):
                dc.read_problem(stub)
        except dc.InputError as error:
            refused += 1
            assert str(error).startswith("model.nl") and len(str(error)) < 300
    assert 1500 < refused < 3000
