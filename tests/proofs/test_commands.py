"""`--proof`, `--proofs` and `polydc verify`."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

import polydc as dc

TOWNS = "name,x,y,weight,keep_away\nA,0,0,5,\nB,9,1,1,\nC,4,8,-1,2\n"
PROBLEM = 'variables = ["x"]\nmaximize = "abs(x - 1)"\nsubject_to = ["x >= -2", "x <= 3"]\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/towns.csv").write_text(TOWNS)
    Path("in/kink.toml").write_text(PROBLEM)


@pytest.mark.parametrize("gauge", ["l1", "l2"])
def test_thuringia_with_the_reserve_and_the_spas(command, data, gauge):
    rules = "--forbid", data / "reserve.wkt", "--keep-away", 8000, "--gauge", gauge
    result = command("locate", data / "thuringia.csv", *rules, "--proof", "p.json", "--json").json
    run = command("verify", "p.json", data / "thuringia.csv", "--json")
    assert run.code == 0 and run.json["holds"] and result["proof"] == "p.json"
    value, bound = (Fraction(run.json[f"exact_{key}"]) for key in ("value", "bound"))
    assert result["bound"] <= value * (1 + 1e-14) and bound <= result["value"] * (1 + 1e-14)
    assert 0 <= value - bound <= 1e-6 * value
    assert "Erfurt" in Path("p.json").read_text(encoding="utf-8")


def test_degrees_are_said_to_be_projected(command, data):
    assert command("locate", data / "thuringia-lonlat.csv", "--proof", "p.json").code == 0
    run = command("verify", "p.json", data / "thuringia-lonlat.csv")
    assert run.code == 0 and "projected coordinates" in run.out and "UTM" in run.out


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("B,9,1,1", "B,9,1,1.0000001", "weight of 'B'"),
        ("A,0,0", "A,0,1e-9", "position of 'A'"),
        ("-1,2", "-1,1", "keep-away distance of 'C'"),
        ("B,9,1,1,\n", "", "1 attracting sites"),
        ("name,x", "name,u", "fails with"),
    ],
)
def test_a_proof_is_not_about_a_changed_table(command, old, new, reason):
    command("locate", "in/towns.csv", "--proof", "p.json")
    Path("in/towns.csv").write_text(TOWNS.replace(old, new))
    run = command("verify", "p.json", "in/towns.csv")
    assert run.code == 1 and reason in run.out


def test_a_table_saved_otherwise_is_the_same_and_needs_no_side_files(command):
    Path("ball.wkt").write_text("POLYGON ((2 0, 0 1, -1 0, 0 -1, 2 0))")
    command("locate", "in/towns.csv", "--gauge", "ball.wkt", "--keep-away", 3, "--proof", "p.json")
    Path("ball.wkt").unlink()
    header, *rows = TOWNS.replace(",", ";").splitlines()
    Path("again.csv").write_text(
        "\n".join([header, *rows[::-1]]), encoding="utf-16", newline="\r\n"
    )
    assert command("verify", "p.json", "again.csv").code == 0


def test_a_second_table(command):
    Path("more.csv").write_text("x,y\n3,3\n")
    Path("other.csv").write_text("x,y\n3,4\n")
    command("locate", "in/towns.csv", "--repel", "more.csv", "--proof", "p.json")
    assert "from another table" in command("verify", "p.json", "in/towns.csv").out
    codes = [
        command("verify", "p.json", "in/towns.csv", "--repel", f).code
        for f in ("more.csv", "other.csv")
    ]
    assert codes == [0, 1]


def test_a_problem_file(command):
    run = command("solve", "in/kink.toml", "--proof", "p.json")
    assert run.code == 0 and "p.json" in run.out
    run = command("verify", "p.json", "in/kink.toml")
    assert run.code == 0 and "at least 3" in run.out and "exactly the maximum" in run.out
    assert command("verify", "p.json", "in/towns.csv").code == 1
    assert command("verify", "p.json", "absent.toml").code == 2
    Path("in/kink.toml").write_text(PROBLEM.replace('"x >= -2", "x <= 3"', '"x <= 3.0", "-2 <= x"'))
    assert command("verify", "p.json", "in/kink.toml").code == 0
    Path("in/kink.toml").write_text(PROBLEM.replace("x <= 3", "x <= 2"))
    assert command("verify", "p.json", "in/kink.toml").code == 1


@pytest.mark.parametrize(("name", "path"), [("solve", "in/kink.toml"), ("locate", "in/towns.csv")])
def test_a_proof_never_replaces_its_input(command, name, path):
    run = command(name, path, "--proof", path)
    assert run.code == 2 and Path(path).read_text() in (PROBLEM, TOWNS)


def test_names_cannot_steer_the_terminal(command):
    command("locate", "in/towns.csv", "--proof", "p.json")
    document = json.loads(Path("p.json").read_text())
    document["problem"]["projection"] = "\x1b[2J\nSo it is exactly the minimum."
    Path("p.json").write_text(json.dumps(document))
    out = command("verify", "p.json").out
    assert "\x1b" not in out and "\nSo it is exactly" not in out


def test_a_batch_proves_what_it_can_and_catches_up_on_resuming(command):
    Path("in/wave.toml").write_text(PROBLEM.replace("abs", "sin"))
    arguments = "batch", "in", "--out", "r.jsonl", "--gauge", "l1", "--gauge", "l2", "--json"
    assert command(*arguments).json["skipped"] == 0
    arguments += "--proofs", "in/proofs", "--csv", "r.csv"
    assert command(*arguments).json["skipped"] == 0
    records = dc.batch.read("r.jsonl")
    proven = [record for record in records if record["proof"]]
    assert len(records) == 4 and len({record["proof"] for record in proven}) == 3
    for record in proven:
        assert dc.verify(record["proof"], record["job"]).value == pytest.approx(record["value"])
    (wave,) = [record for record in records if not record["proof"]]
    assert wave["status"] == "optimal" and "sin" in wave["message"]
    with open("r.csv", encoding="utf-8") as file:
        assert sum(bool(row["proof"]) for row in csv.DictReader(file)) == 3
    summary = command(*arguments).json
    assert summary["skipped"] == summary["total"] == 4
    Path(proven[0]["proof"]).unlink()
    assert command(*arguments).json["skipped"] == 3 and dc.verify(proven[0]["proof"])


def test_reproduce(command):
    run = command("reproduce", "table3", "goal", "--published", "--proofs", "out", "--json")
    rows = [row for row in run.json["rows"] if row["name"] == "table3"]
    assert run.code == 0 and len({row["proof"] for row in rows}) == len(rows) == 15
    assert all(dc.verify(row["proof"]).bound == 0 for row in rows)
    assert (
        "outside the classes that have one: cos"
        in command("reproduce", "goal", "--proofs", "out").out
    )
