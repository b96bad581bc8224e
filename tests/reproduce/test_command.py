"""`polydc reproduce`: its output, its files, and how it ends when a cell goes wrong."""

import csv
import re
import signal
from dataclasses import replace

import pytest

import polydc as dc
from polydc import reproduce
from polydc.reproduce.examples import example27
from polydc.reproduce.experiment import Settings
from polydc.reproduce.layout import sheet
from polydc.reproduce.runner import run_cell


@pytest.fixture
def altered(monkeypatch):
    """Replaces fields of the third cell of every experiment."""

    def alter(**fields):
        def load(name, original=reproduce.load):
            cells = list(original(name).cells)
            cells[2] = replace(cells[2], **fields)
            return replace(original(name), cells=cells)

        monkeypatch.setattr(reproduce, "load", load)

    return alter


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_text_has_the_papers_layout_and_its_cautions(command):
    run = command("reproduce", "table5", "table1")
    lines = [line.split() for line in run.out.splitlines()]
    assert run.code == 0
    assert ["n:", *map(str, range(2, 11))] in lines
    assert ["value", "-1.25", *(str(0.25 - n) for n in range(3, 11))] in lines
    assert "published seconds 0.37 0.51 0.53 0.47 0.86 5.16 52.55" in map(" ".join, lines)
    words = " ".join(run.out.split())
    assert words.count("come from other hardware") == 2
    assert "these are polydc's own" in words
    assert "vertices" not in words


def test_json_has_the_promised_keys(command):
    document = command("reproduce", "table5", "table5", "--json").json
    assert (document["format"], len(document["rows"])) == (1, 9)
    row = document["rows"][-1]
    assert row["seconds"] > 0
    assert [row[key] for key in ("name", "parameters", "method", "status", "published")] == [
        *("table5", {"n": 10}, "dual", "optimal"),
        {"value": -9.75, "seconds": 281},
    ]


def test_out_writes_every_format(command, tmp_path):
    pytest.importorskip("matplotlib")
    folder = tmp_path / "new" / "folder"
    assert command("reproduce", "table3", "--full", "--out", folder).code == 0
    assert sorted(p.suffix for p in folder.iterdir()) == [".csv", ".md", ".png", ".tex"]
    rows = read_csv(folder / "table3.csv")
    keys = "n", "algorithm", "vertices", "published_seconds"
    assert [[row[key] for key in keys] for row in rows[-2:]] == [
        ["10", "primal", "10", ""],
        ["10", "dual", "512", "3028.1"],
    ]
    markdown = (folder / "table3.md").read_text(encoding="utf-8")
    assert "|  | published seconds | - | - | 5107.84 | 1.17 |" in markdown
    latex = (folder / "table3.tex").read_text(encoding="utf-8")
    assert {line.count("&") for line in latex.splitlines() if line.endswith(r"\\")} == {5}
    assert re.findall(r"\\begin\{(\w+)", latex) == re.findall(r"\\end\{(\w+)", latex)[::-1]
    assert (folder / "table3.png").read_bytes().startswith(b"\x89PNG")


def test_text_is_escaped():
    table = sheet(replace(reproduce.load("table5"), notes=["5% of a_1 | b"]), [], Settings())
    assert r"5\% of a\_1 \textbar{} b" in table.latex()
    assert r"5% of a\_1 \| b" in table.markdown()


def test_a_time_limit_marks_the_cells_and_goes_on(command, tmp_path):
    run = command("reproduce", "table5", "--full", "--time-limit", 0, "--out", tmp_path)
    assert (run.code, run.out.count("stopped")) == (5, 9)
    assert [row["status"] for row in read_csv(tmp_path / "table5.csv")] == ["stopped"] * 9


def test_a_wrong_value_fails_the_command(command, altered):
    altered(expected=-3.7501)
    run = command("reproduce", "table5", "--json")
    assert run.code == 1
    assert "table5, n = 4: the value is -3.75" in run.err
    assert [bool(row["fault"]) for row in run.json["rows"]] == [i == 2 for i in range(9)]
    assert "WRONG" in command("reproduce", "table5").out


@pytest.mark.parametrize(
    ("status", "value", "bound", "is_wrong"),
    [
        ("stopped", 0.0, -9.0, False),
        ("stopped", 0.0, -1.0, True),
        ("stopped", -2.0, -9.0, True),
        ("unbounded", 0.0, -float("inf"), True),
    ],
)
def test_an_unproven_cell_is_still_judged(status, value, bound, is_wrong):
    result = dc.Result(dc.Status(status), None, value, bound, value - bound)
    cell = replace(reproduce.load("table5").cells[0], solve=lambda _: result)
    assert run_cell(cell, Settings()).mark == ("WRONG" if is_wrong else status)


def test_the_two_algorithms_must_agree():
    cell = reproduce.load("table1").cells[0]
    result = cell.solve(Settings())
    assert "dual algorithm" in cell.check(replace(result, value=result.value + 1e-5), Settings())


def test_ctrl_c_ends_the_run_and_keeps_what_is_finished(command, altered, tmp_path):
    def interrupt(_):
        signal.raise_signal(signal.SIGINT)

    altered(solve=lambda _: dc.minimize(example27(4), method="primal", callback=interrupt))
    run = command("reproduce", "table5", "table4", "--out", tmp_path, "--json")
    assert (run.code, len(run.json["rows"])) == (5, 2)
    assert len(read_csv(tmp_path / "table5.csv")) == 2
    assert (tmp_path / "table5.tex").exists()
    assert not (tmp_path / "table4.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tabel1"], "did you mean 'table1'"),
        (["table5", "--time-limit", "-1"], "--time-limit is -1"),
        (["table5", "--memory-limit", "nan"], "--memory-limit is nan"),
        (["table5", "--out", __file__], "cannot make the folder"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(command, arguments, words):
    run = command("reproduce", *arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_every_file_names_the_route_that_ran(command, tmp_path):
    run = command("reproduce", "table5", "--engine", "benson", "--published", "--out", tmp_path)
    rows = read_csv(tmp_path / "table5.csv")
    assert run.code == 0 and {row["route"] for row in rows} == {"benson"}
    assert [int(row["vertices"]) for row in rows] == [2**k for k in range(1, 10)]
    assert all(int(row["lps"]) >= int(row["vertices"]) for row in rows)
    for text in run.out, *((tmp_path / f"table5.{end}").read_text() for end in ("md", "tex")):
        assert "route: benson" in text and "LPs" in text and "For the published" not in text


def test_a_run_with_shortcuts_points_to_the_published_method(command):
    run = command("reproduce", "table5")
    assert "route: selections" in run.out.splitlines()[0]
    assert "polydc reproduce table5 --engine benson" in run.out
    refused = command("reproduce", "weber", "--engine", "benson")
    assert refused.code == 2 and "not for weber" in refused.err
