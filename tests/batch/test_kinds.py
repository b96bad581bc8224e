"""Each kind of input gives what its own command gives, in the results and in the table."""

import argparse
import csv
import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from batch.support import cube, lines, posix, towns

import polydc as dc
from polydc.batch.kinds import KINDS
from polydc.batch.options import OPTIONS
from polydc.solvers.options import METHODS

SAMPLES = Path(__file__).parents[1] / "samples"


def table(path="r.csv"):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_kind_agrees_with_its_command(command):
    towns()
    cube("cube.ine")
    Path("flat.ext").write_text("V-representation\nbegin\n2 3 integer\n1 0 0\n1 1 1\nend\n")
    dc.write_vlp(dc.MOLP([[1, 0], [0, 1]], [[2, 1], [1, 2]], row_lower=6, lower=0), "front.vlp")
    problem = {"variables": ["x"], "minimize": "abs(x - 1) - 2 * abs(x)"}
    Path("endless.json").write_text(json.dumps(problem))
    Path("kink.toml").write_text('variables = ["x"]\nminimize = "3 * abs(x - 1) - abs(x)"\n')
    flags = {
        "locate": ["--gauge", "l1", "--column", "weight=weight"],
        "molp": ["--algorithm", "dual"],
    }
    run = command(
        "batch", ".", "--out", "r.jsonl", "--csv", "r.csv", *flags["locate"], *flags["molp"]
    )
    assert run == (0, "6 jobs: 5 optimal, 1 unbounded\n", "")
    for record in lines():
        kind = record["command"]
        alone = command(kind, record["job"], "--json", *flags.get(kind, [])).json
        assert set(KINDS[kind].keys) <= set(alone) <= set(record)
        for key in alone.keys() - {"stats"}:
            assert rounded(record[key]) == rounded(alone[key]), (record["job"], key)
    rows = {row["job"]: row for row in table()}
    assert list(rows) == sorted(rows)
    assert (rows["cube.ine"]["vertices"], rows["front.vlp"]["vertices"]) == ("4", "3")
    assert (rows["front.vlp"]["algorithm"], rows["front.vlp"]["gauge"]) == ("dual", "")
    assert float(rows["kink.toml"]["value"]) == pytest.approx(-1)
    names = ("value", "site_x", "site_y", "total_attraction", "total_repulsion")
    assert [float(rows["towns.csv"][name]) for name in names] == pytest.approx([-2, 0, 0, 10, 12])


def rounded(data):
    return json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 9))


@pytest.mark.parametrize("kind", KINDS)
def test_a_batch_takes_every_option_of_each_command(kind):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"polydc.cli.{kind}").add_arguments(parser)
    defaults = vars(parser.parse_args(["input"]))
    flags = {name for name, value in defaults.items() if value != "input"}
    assert set(KINDS[kind].options) == flags - {
        "plot",
        "out",
        "output",
        "proof",
        "assignment",
        "report",
        "verbose",
    }
    for name in KINDS[kind].options:
        assert (OPTIONS[name].default or None) == (defaults[name] or None), name
    assert set(OPTIONS["method"].words) == set(METHODS)


def test_a_changed_side_file_runs_only_its_jobs_again():
    options = {"gauge": "l1", "region": "region.wkt", "forbid": [[], ["lake.wkt"]], "jobs": 1}
    dc.batch(towns(), "r.jsonl", **options)
    Path("lake.wkt").write_text("POLYGON ((0 -6, 3 -6, 3 6, 0 6, 0 -6))")
    assert dc.batch("towns.csv", "r.jsonl", **options).skipped == 1
    assert [rounded(record["x"]) for record in lines()] == [[1, 0], [2, 0], [3, 0]]


def test_options_are_spelled_as_for_read_sites():
    Path("towns.csv").write_text("name,x,y\nA,650000,5640000\n")
    columns = [{"name": ""}, {"name": None}, {"name": "none"}]
    dc.batch("towns.csv", "r.jsonl", column=columns, crs=25832, gauge="l1", jobs=1)
    assert [(r["nearest"], r["projection"]["crs"][-5:]) for r in lines()] == [([], "25832")] * 2


def test_the_example_manifest_weighs_repulsion(data):
    assert dc.batch(data / "batch.toml", "r.jsonl", csv="r.csv", jobs=1).counts == {"optimal": 9}
    rows = table()
    assert [(row["gauge"], row["repulsion"]) for row in rows] == [
        (gauge, weight) for gauge in ("l1", "l2", "linf") for weight in ("0.5", "1.0", "2.0")
    ]
    sites = table(data / "thuringia.csv")
    for row in rows[:3]:
        sign = {"attract": 1, "repel": -float(row["repulsion"])}
        value = sum(
            sign[site["role"]]
            * float(site["weight"])
            * abs(float(row[f"site_{k}"]) - float(site[k]))
            for site in sites
            for k in "xy"
        )
        assert float(row["value"]) == pytest.approx(value, rel=1e-9)


@posix
def test_users_text_stays_text(command):
    names = ["=1+1.vlp", '@x,"y"\n.vlp', "\x1b[2Jé.vlp"]
    for name in names:
        Path(name).write_text("not a problem")
    run = command("batch", *names, "--out", "r.jsonl", "--csv", "r.csv", "--jobs", 1)
    assert [record["job"] for record in lines()] == names
    assert [row["job"] for row in table()] == [f"'{names[0]}", f"'{names[1]}", names[2]]
    assert table()[0]["message"].startswith("'=1+1.vlp")
    assert "\x1b" not in run.err and run.err.count("\n") == 3


@posix
def test_a_terminal_shows_progress(command, monkeypatch):
    cube("cube.ine")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    err = command("batch", "cube.ine", "missing.ine", "--out", "r.jsonl").err
    assert err.startswith("\r\x1b[K0/2 jobs")
    assert "1/2 jobs; 1 error" in err
    assert err.endswith("\r\x1b[K")


def test_a_script_needs_no_main_guard_and_its_driver_no_numpy():
    cube("cube.ine")
    Path("study.py").write_text(
        "import sys, polydc\n"
        "print(polydc.batch('cube.ine', 'r.jsonl').counts, 'numpy' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, timeout=60)
    assert (run.stdout, run.stderr) == ("{'optimal': 1} False\n", "")


def test_the_stored_sample_still_resumes():
    shutil.copytree(SAMPLES / "batch-1", ".", dirs_exist_ok=True)
    summary = dc.batch("manifest.toml", "results.jsonl", csv="results.csv")
    assert (summary.counts, summary.skipped) == ({"optimal": 4, "error": 1}, 5)
    stored = table(SAMPLES / "batch-1" / "results.csv")
    assert all(
        old.items() <= new.items() for old, new in zip(stored, table("results.csv"), strict=True)
    )
