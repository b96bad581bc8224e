""".lp and .mps files: the same model as HiGHS's reader gives, and an error for what it drops."""

import csv
import random
import warnings
from pathlib import Path

import pytest

import polydc as dc

LP = """\\ A quadratic that is not concave.
Maximize
 gain: 2 x + y + 3 + [ 4 x ^ 2 - 6 x * y ] / 2
Subject To
 both: x + y <= 4
Bounds
 -2 <= x <= 1
End
"""
MPS = """NAME gain
OBJSENSE
    MAX
ROWS
 N gain
 L both
COLUMNS
 x gain 2 both 1
 y gain 1 both 1
RHS
 r both 4 gain -3
BOUNDS
 LO b x -2
 UP b x 1
QUADOBJ
 x x 4
 x y -3
ENDATA
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, encoding="utf-8"):
    path = Path("m.mps" if "ROWS" in text else "m.LP")
    path.write_bytes(text.encode(encoding))
    return dc.read_problem(path)


@pytest.mark.parametrize(
    "text",
    [
        LP,
        LP.replace("x + y <=", "x + 2 y - y <="),
        MPS,
        MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        MPS.replace("QUADOBJ", "QMATRIX").replace(" x y -3", " x y -3\n y x -3"),
    ],
)
def test_each_spelling_gives_the_optimum_at_a_corner(text):
    for saved in (text,), (text.replace("\n", "\r\n"), "utf-16"):
        result = read(*saved).solve()
        assert (result.status, result["x"], result["y"], result.value) == ("optimal", -2, 6, 49)


def test_pulps_comment_sets_the_sense():
    with pytest.warns(dc.InputWarning, match="maximising"):
        assert (
            read("*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", "")).sense == "maximize"
        )


def test_crossed_bounds_are_infeasible():
    assert read(LP.replace("-2 <= x", "2 <= x")).solve().status == "infeasible"


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (LP, "x + y <=", "x + y + 2 <=", "line 5, column 14: .* constant on the left"),
        (LP, "x + y <=", "x + [ y ^ 2 ] <=", "quadratic constraints"),
        (LP, "x + y <=", "x + 1e-13 y <=", "would drop"),
        (LP, "x + y <=", "y = 1 -> x <=", "indicator"),
        (LP, "End", "General\n y\nEnd", "integer variables .* y is one"),
        (LP, "End", "Semi\n x\nEnd", "semi-continuous"),
        (LP, "End", "SOS\n s: S1:: x:1 y:2\nEnd", "SOS"),
        (LP, "End", "", "end of file"),
        (MPS, " L both", " N other\n L both", "line 6: other is a second objective"),
        (MPS, " y gain 1", " x both 2\n y gain 1", "duplicate"),
        (MPS, " UP b x 1", " UP b x 1\n UP b x 0", "duplicate upper bound"),
        (MPS, " UP b x 1", " BV b y", "integer"),
        (MPS, "COLUMNS", "LAZYCONS\n L late\nCOLUMNS", "LAZYCONS"),
        (MPS, "ENDATA", "QCMATRIX both\n x x 1\nENDATA", "Quadratic rows"),
        (MPS, "QUADOBJ", "ENDATA\nQUADOBJ", "follows ENDATA"),
        (MPS, "    MAX", "    MOST", "MAX or MIN"),
        (MPS, " r both 4", " r other 4", "HiGHS"),
    ],
)
def test_what_would_be_dropped_is_an_error(text, old, new, words):
    with pytest.raises(dc.InputError, match=f"^m.(LP|mps): .*{words}"):
        read(text.replace(old, new))


@pytest.mark.parametrize("text", [LP, MPS])
def test_a_damaged_file_is_read_or_refused_clearly(text):
    rng, refused = random.Random(0), 0
    for _ in range(300):
        words = text.replace("\n", " \n").split(" ")
        words[rng.randrange(len(words))] = rng.choice([*words, "nan", "inf", "\xe9", "1e999"])
        try:
            with warnings.catch_warnings(action="ignore", category=dc.InputWarning):
                read(" ".join(words))
        except dc.InputError:
            refused += 1
    assert 100 < refused < 300


def test_a_batch_takes_all_files_and_sweeps_constants(command):
    Path("a.lp").write_text(LP)
    Path("b.mps").write_text(MPS)
    for path in (Path(__file__).parents[1] / "samples" / "ampl-1").glob("model.*"):
        Path(path.name).write_bytes(path.read_bytes())
    problem = 'variables = {x = 2}\nmaximize = "c @ x"\nsubject_to = ["0 <= x <= h"]\n'
    Path("p.toml").write_text(problem + "[constants]\nh = 1\nc = [1, 1]\n")
    flags = ["--set", "h=2", "--set", "h=3", "--set", "c=[1, 10]", "--jobs", 1]
    run = command("batch", ".", "-o", "r.jsonl", "--csv", "r.csv", *flags, "--verbose")
    assert run.out == "5 jobs: 5 optimal\n" and "5/5 p.toml" in run.err
    with open("r.csv", encoding="utf-8-sig") as file:
        rows = [(r["job"], r["constants.h"], float(r["value"])) for r in csv.DictReader(file)]
    assert rows[:2] + rows[3:] == [
        ("a.lp", "", 49),
        ("b.mps", "", 49),
        ("p.toml", "2.0", 22),
        ("p.toml", "3.0", 33),
    ]
    Path("m.toml").write_text('inputs = ["p.toml"]\n[constants]\nh = [3, 4]\nc = [[1, 10]]\n')
    assert "2 optimal (1 from an earlier run)" in command("batch", "m.toml", "-o", "r.jsonl").out
    assert dc.batch("m.toml", "r.jsonl", constants={"h": 4}).skipped == 1
    assert command("solve", "p.toml", "--set", "h=5", "--json").json["value"] == 10
    for wrong, words in ("H=1", "did you mean 'h'"), ("c=1", "a vector"), ("h=1,5", "neither"):
        assert words in command("solve", "p.toml", "--set", wrong).err
    run = command("batch", "a.lp", "--out", "lines.csv")
    assert run.code == 0 and "--csv" in run.err and Path("lines.csv").read_text().startswith("{")
