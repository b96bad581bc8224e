"""Problem files and `polydc solve`."""

import json
import random
import time
from pathlib import Path

import numpy as np
import pytest
from campaign import trees

import polydc as dc
from polydc.formats.formula_parser import Parser
from polydc.formats.formula_sizes import Counting
from polydc.formulas import graph

SAMPLES = Path(__file__).parents[1] / "samples" / "problem-1"


@pytest.fixture
def read(tmp_path):
    def read(text=None, suffix=".toml", **document):
        path = tmp_path / f"p{suffix if text is not None else '.json'}"
        keys = {"variables": {"x": 3, "t": 1}} | document
        path.write_text(json.dumps(keys) if text is None else text, encoding="utf-8")
        return dc.read_problem(path)

    return read


@pytest.mark.parametrize(
    ("name", "value"),
    [("formulas.toml", 9), ("formulas.json", -2), ("matrices.toml", -7), ("matrices.json", -4)],
)
def test_the_stored_samples_open(name, value):
    result = dc.read_problem(SAMPLES / name).solve()
    assert result.status == "optimal" and result.value == pytest.approx(value, rel=1e-8)


EXAMPLES = {
    "kinks.toml": -4.25,
    "valley.toml": 0,
    "cube.toml": 1756,
    "goals.toml": 19.5618278,
    "matrices.json": -1.25,
    "blend.lp": 76,
}


def test_the_examples_solve(command, data):
    assert {path.name for path in (data / "problems").iterdir()} == set(EXAMPLES)
    for name, value in EXAMPLES.items():
        run = command("solve", data / "problems" / name, "--json")
        assert run.code == 0 and run.json["value"] == pytest.approx(value, rel=2e-6, abs=1e-9)
        assert set(run.json) == {"format", *dc.Result.__dataclass_fields__} - {"assignment"}


def test_the_command_shows_the_variables_by_name(command, data):
    lines = command("solve", data / "problems" / "kinks.toml").out.splitlines()
    labels = [line.split()[0] for line in lines]
    assert labels == ["Status", "x", "t", "Value", "Bound", "Route", "Method"]
    assert lines[2].split() == ["t", "0.5"]


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ('minimize = "x"\nsubject_to = "1 <= x <= 0"', [], 3),
        ('maximize = "abs(x)"', [], 4),
        ('minimize = "sin(9 * x) + x^2"\nsubject_to = ["-9 <= x <= 9"]', ["--time-limit", 0], 5),
        ('minimize = "x * sin(x)"', [], 5),
        ('minimize = "sin(x)"', ["--method", "simplicial"], 2),
        ('minimize = "x^2"', ["--method", "mpi"], 2),
    ],
)
def test_exit_codes(command, tmp_path, text, options, code):
    (tmp_path / "p.toml").write_text(f'variables = ["x"]\n{text}')
    run = command("solve", tmp_path / "p.toml", *options)
    assert run.code == code and len(run.err.splitlines()) == (code == 2)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-t^2 + 2^3^2 - 2**-1", -16 + 512 - 0.5),
        ("1 - t - 2 * t / 4 / 2 + -(-t)", 0),
        ("max(x) + min([t, x[0]]) + sum(max(x, 2, t - 3))", 3 + 1 + 7),
        ("x[-1] + sum(x[::2]) + x[1:][0] + sum(x[[0, 0]]) + t[0]", 3 + 4 + 2 + 2 + 4),
        ("[1, 0] @ [[1, 2, 3], [4, 5, 6]] @ x + x @ x + (2 * [[1, 2]])[0][1]", 14 + 14 + 4),
        ("norm([x[2], t]) + norm(-x, 1) + norm(x, inf)", 5 + 6 + 3),
        ("sqrt(t) * cos(pi) + log(exp(x[1])) + sin(0) + abs(-1.5e1) + .5 + 1_000.", 1015.5),
        (
            "sum_largest(x, 2) + kth_largest([x, t], 2) + squared_distance(x[:2], [[1,0], [9,9]])",
            12,
        ),
        ("x[0] \u2212\xa0t \u2013 1", -4),
    ],
)
def test_the_syntax(read, formula, value):
    assert read(minimize=formula).objective([1, 2, 3, 4]) == pytest.approx(value)


def test_chains_and_open_bounds(read):
    problem = read(
        maximize="sum(x) - t",
        subject_to=["-inf <= x <= [1, 2, inf] ", "0 <= t >= 2 * x[2]", "1 <= 2"],
    )
    assert problem.solve().value == 3


@pytest.mark.parametrize(
    ("formula", "column", "message"),
    [
        ("t + xx", 5, "unknown name 'xx'; did you mean 'x'"),
        ("t + T", 5, "did you mean 't'"),
        ("2 * sqr(t)", 5, "did you mean 'sqrt'"),
        ("ln(t)", 1, "did you mean 'log'"),
        ("2t", 2, r"write \* to multiply"),
        ("t * (1 + t", 5, "never closed"),
        ("t +", 4, "ends where"),
        ("t + )", 5, "unexpected '\\)'"),
        ("t + 1,5", 6, "decimal point"),
        ("t <= 1", 3, "belongs in subject_to"),
        ("x[3]", 2, "index 3 is outside"),
        ("x[t]", 2, "whole number"),
        ("x[2:1]", 2, "takes none"),
        ("sum(x + [1, 2])", 7, "2 and 3 entries"),
        ("abs(t, t)", 1, "takes 1 argument, not 2"),
        ("  x", 3, "must be a scalar"),
        ("t / (1 - 1)", 3, "division by zero"),
        ("t + log(-1)", 5, "undefined"),
        ("t + 9^9^9^9", 8, "too large"),
        ("1e999 * t", 1, "too large"),
        ("t + inf", 3, "finite"),
        ("t\xb2", 1, r"with \^"),
        ("__import__('os').getpid()", 1, "unknown function"),
        ("t.real", 2, "unexpected '.'"),
    ],
)
def test_errors_point_at_the_column(read, formula, column, message):
    with pytest.raises(dc.InputError, match=f"minimize, column {column}: .*{message}"):
        read(minimize=formula)


def test_errors_name_the_line(read):
    with pytest.raises(
        dc.InputError, match=r"p.toml, line 4: minimize, column 5: unknown name 'z'"
    ):
        read('variables = ["x"]\nminimize = """\nx\n  + z\n"""')
    with pytest.raises(dc.InputError, match=r"line 5: subject_to\[1\], column 3: .*write =="):
        read('variables = ["x"]\nminimize = "x"\nsubject_to = [\n"x <= 1",\n"x = 1"]')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('variables = ["x"]\nminimise = "x"', "did you mean 'minimize'"),
        ('variables = ["x"]', "none of them"),
        ('minimize = "x"\nmaximize = "x"', "it has minimize and maximize"),
        ('minimize = "x"', "variables must be"),
        ('format = 2\nminimize = "x"', "reads 1"),
        ('variables = ["x"]\nminimize = 3', "in quotes"),
        ('variables = ["sum"]\nminimize = "1"', "already has a meaning"),
        ('variables = { x = 2.5 }\nminimize = "1"', "size of x"),
        ('variables = ["x"]\nminimize = "x"\nsubject_to = ["x"]', "needs <="),
        ('variables = ["x"]\nminimize = "x"\nconstants = { a = [1, true] }', "not a number"),
        ('variables = ["x"]\n[constants]\na = 1\nminimize = "x"', "above the first"),
        ('variables = ["x"]\nminimize = \u201cx\u201d', "line 2.*straight quotes"),
        ("g = { D = [[1]] }", "g: the key d is missing"),
        ("g = { Q = [[1]], d = [1] }", "does not go with Q"),
        ("g = { Q = [[1]], R = 1 }", "did you mean 'r'"),
        ("g = { Q = [[-1]] }", "g: Q is not positive"),
        ("g = { Q = [[1]] }\nh = { D = [[1, 2]], d = [0] }", "h has 2 variables"),
        ("h = { D = [[1], [1, 2]], d = [0, 0] }", "equal length"),
        ('{"g": {"Q": [[1]]}, "g": {}}', "appears twice"),
        ('{"g": {"Q": [[NaN]]}}', "finite"),
        ('{"g": }', "not valid JSON.*line 1 column 7"),
    ],
)
def test_bad_files_are_explained(read, text, message):
    with pytest.raises(dc.InputError, match=f"p.txt.*{message}"):
        read(text, ".txt")


@pytest.mark.parametrize(
    "document",
    [
        {"minimize": "abs(" * 50_000 + "t" + ")" * 50_000},
        {"minimize": "-" * 50_000 + "t"},
        {"minimize": "t" + "^t" * 50_000},
        {"minimize": "x" + "[x" * 50_000},
        {"minimize": "1", "variables": {"x": 2_000_000_000}},
        {"minimize": "sum(abs(x + sum(x)))", "variables": {"x": 100_000}},
        {"minimize": f"sum([{'x, ' * 5000}])", "variables": {"x": 100_000}},
        {"text": '{"g": ' + "[" * 100_000, "suffix": ".json"},
        {"text": "g = " + "[" * 100_000},
        {"text": "a" + ".a" * 100_000 + " = 1"},
        {"text": '{"format": 1' + "0" * 100_000 + "}", "suffix": ".json"},
    ],
)
def test_absurd_files_are_refused(read, document):
    started = time.process_time()
    with pytest.raises(dc.InputError, match="limit") as error:
        read(**document)
    assert len(str(error.value)) < 500 and time.process_time() - started < 20


OVERSIZED = {
    "vector sums": {"minimize": " + ".join(["sum(abs(x))"] * 7)},
    "nested calls": {"minimize": f"sum({'sin(' * 13}x{')' * 13})"},
    "signs": {"minimize": f"sum({'-' * 13}abs(x))"},
    "products": {"minimize": f"sum({' * '.join('x' * 8)})"},
    "wide entries": {"minimize": "sum(abs(x) + sum(x))"},
    "a squared norm": {"minimize": "sum(abs(x) + norm(x) ** 2)"},
    "dot products": {"minimize": " + ".join(["x @ x"] * 7)},
    "matrices": {"minimize": " + ".join(["sum(A @ abs(x[:300]))"] * 60)},
    "numbers": {"minimize": "x[0]" + " + sum(exp(A[0] @ A @ A @ A))" * 2},
    "joined vectors": {"minimize": f"max([{', '.join(['abs(x)'] * 5)}])"},
    "slices": {"minimize": " + ".join(["norm(x[k - 1 : 2 * k])"] * 40)},
    "lists of places": {"minimize": " + ".join(["norm(x[places])"] * 70)},
    "constraints": {"subject_to": ["x^2 <= 1"] * 6},
    "a chain": {"subject_to": " <= ".join(["abs(x)"] * 6)},
    "scalars": {"minimize": "+".join(f"2*x[{k % 999}]" for k in range(600_000))},
}


@pytest.fixture
def wide(tmp_path):
    def read(**document):
        constants = {"A": [[1] * 300] * 300, "k": 40_000, "places": list(range(10_000))}
        stated = {"variables": {"x": 100_000}, "constants": constants, "minimize": "x[0]"}
        (tmp_path / "p.json").write_text(json.dumps(stated | document))
        return dc.read_problem(tmp_path / "p.json")

    return read


@pytest.mark.parametrize("name", OVERSIZED)
def test_too_many_terms_are_refused_before_any_is_built(wide, monkeypatch, name):
    built, build = [], graph.Linear.__init__
    monkeypatch.setattr(graph.Linear, "__init__", lambda *args: built.append(1) or build(*args))
    sized, size = [], Counting._binary
    monkeypatch.setattr(Counting, "_binary", lambda *args: sized.append(1) or size(*args))
    with pytest.raises(dc.InputError, match=r"(minimize|subject_to\[\d\]).*10,000,000 terms"):
        wide(**OVERSIZED[name])
    assert len(built) < 100 and len(sized) < 100


def test_small_pieces_of_a_long_vector_count_as_small(wide):
    pieces = [f"norm(x[3 * {k} : 3 * {k} + 3]) + sum(x[-2:]) + x[{k}:][0]" for k in range(200)]
    assert wide(minimize=" + ".join(pieces)).objective(np.ones(100_000)) == pytest.approx(
        200 * (3**0.5 + 3)
    )


def test_terms_that_the_text_hides_are_refused_too(wide):
    with pytest.raises(dc.InputError, match="10,000,000 terms"):
        wide(minimize="sum(sum(x)^1 + x)")


def test_the_count_from_the_text_is_near_the_parsers_own():
    x = dc.variables(5)
    for seed in range(100):
        tree = trees.random_tree(np.random.default_rng(seed), 5, 2, trees.CURVED)
        text, parser = repr(trees.formula(tree, x)), Parser({"x": x}, 0 * x[0])
        parser.objective(text)
        (counted,) = Counting({"x": x}, parser.zero).terms([text])
        assert 0.7 * parser._work <= counted <= parser._work, text


def test_a_long_sum_is_no_nesting(read):
    formula = " + ".join(f"abs(t - {k})" for k in range(5001))
    assert read(minimize=formula).objective([0, 0, 0, 0]) == 5000 * 5001 / 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = 'variables = ["h\xf6he"]\nminimize = """\nh\xf6he\n - 2"""\n'
    (tmp_path / "p.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert repr(dc.read_problem(tmp_path / "p.toml").objective) == "h\xf6he - 2"


def test_fuzzed_formulas_raise_only_input_errors(read):
    rng, accepted = random.Random(0), 0
    leaves = [
        "x",
        "t",
        "A",
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "1e308",
        "1e-320",
        "inf",
        "pi",
        "x[0]",
        "x[1:]",
        "[1,2,3]",
        "[[1,2],[3,4]]",
        "[t,1]",
    ]
    calls = [
        "abs",
        "max",
        "min",
        "sum",
        "norm",
        "sqrt",
        "exp",
        "log",
        "sin",
        "sum_largest",
        "kth_largest",
        "squared_distance",
    ]

    def grow(depth):
        kind = rng.random()
        if not depth or kind < 0.2:
            return rng.choice(leaves)
        if kind < 0.6:
            return f"({grow(depth - 1)} {rng.choice('+-*/^@')} {grow(depth - 1)})"
        parts = [grow(depth - 1) for _ in range(rng.choice([1, 1, 2]))]
        if kind < 0.85:
            return f"{rng.choice(calls)}({', '.join(parts)})"
        return rng.choice([f"[{', '.join(parts)}]", f"{grow(depth - 1)}[{':'.join(parts)}]"])

    for _ in range(1500):
        text = list(f"sum({grow(3)})" if rng.random() < 0.7 else f"{grow(2)} <= {grow(2)}")
        if rng.random() < 0.2:
            text[rng.randrange(len(text))] = rng.choice(["", *"()[]:,=<.e_'\n\x1b\u0663\ud800"])
        text = "".join(text)
        keys = {"minimize": "t", "subject_to": text} if "<" in text else {"minimize": text}
        try:
            problem = read(constants={"A": np.eye(3).tolist()}, **keys)
            problem.objective([1, 2, 3, 4])
            problem.objective.decompose(0.5, 2)
            accepted += 1
        except dc.InputError:
            pass
    assert accepted > 250


def test_fuzzed_files_raise_only_input_errors(read):
    rng, refused = random.Random(0), 0
    pieces = [
        "",
        "[",
        "]",
        "{}",
        "[]",
        '""',
        '"',
        "true",
        "null",
        "nan",
        "-1",
        "1e400",
        "\n",
        ",",
        "1979-05-27",
    ]
    for sample in sorted(SAMPLES.iterdir()):
        for _ in range(200):
            text = sample.read_text(encoding="utf-8")
            start = rng.randrange(len(text))
            try:
                read(
                    text[:start] + rng.choice(pieces) + text[start + rng.randrange(4) :],
                    sample.suffix,
                )
            except dc.InputError:
                refused += 1
    assert 400 < refused < 800
