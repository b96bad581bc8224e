"""The hint for missing weights, and columns that are named for one table alone."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import polydc as dc

SAMPLES = Path(__file__).parents[1] / "samples" / "sites"
PLACES = {"x": [0, 4, 1, 2, 3], "y": [0, 0, 3, 1, 1]}
AMOUNTS = [30, 7, 120, 45, 8]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_identifier_is_no_weight(command):
    run = command("locate", SAMPLES / "towns.csv", "--repel", SAMPLES / "schools.csv")
    assert (run.code, run.err) == (0, "")


LABELS = "ID|OBJECTID|osm_id|SiteID|ID_2|No.|Site number|Lfd. Nr.|#|Unnamed: 0|PLZ|ZIP Code|Year"


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        *((title, AMOUNTS) for title in [*LABELS.split("|"), "lat", "Elevation (m)"]),
        ("school", [3, 1, 2, 5, 4]),
        ("district", ["01067", "4", "77", "9", "12"]),
        ("Gemeinde 2", [16051000, 16052000, 16061003, 16077043, 16070029]),
    ],
)
@pytest.mark.parametrize("amount", ["Tonnes", "Number of beds", "2020"])
def test_the_hint_passes_over_identifiers(title, cells, amount):
    with pytest.warns(dc.InputWarning, match=f'add --column "weight={amount}"$'):
        dc.read_sites({"name": list("abcde"), title: cells, **PLACES, amount: AMOUNTS})


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("population,pupils", "pupils,beds", []),
        ("tonnes,beds", "weight,tonnes", []),
        ("tonnes,beds", "pupils,tonnes", ["--column", "weight=pupils"]),
        ("people,pupils", "pupils,beds", ["--column", "weight=people"]),
        ("weight,pop", "pop,demand", []),
        ("pop,demand", "weight,pop", []),
    ],
)
def test_following_the_hints_keeps_the_other_weights(command, first, second, options):
    Path("a.csv").write_text(f"x,y,{first}\n0,0,10,20\n")
    Path("b.csv").write_text(f"x,y,{second}\n1,0,3,4\n")
    arguments = ["locate", "a.csv", "--repel", "b.csv", "--region", "3,0 4,0 4,1", *options]
    for _ in range(3):
        run = command(*arguments, "--gauge", "l1", "--json")
        if hint := re.search(r"(?:add|with) (--.*)", run.err):
            arguments += shlex.split(hint[1])
    assert run.err == ""
    assert (run.json["attraction"] / 3, run.json["repulsion"] / 2) == pytest.approx((10, 3))


def test_column_holds_for_both_tables_unless_named_apart():
    first = {"E": [0], "N": [0], "load": [5]}
    second = {"E": [1], "N": [2], "load": [6], "a": [7], "b": [8]}
    shared = {"x": "E", "y": "N", "weight": "load"}
    assert dc.read_sites(first, repel=second, column=shared).repel.weights.tolist() == [6]
    apart = {"x": "a", "y": "b", "weight": None}
    table = dc.read_sites(first, repel=second, column=shared, repel_column=apart)
    assert (table.points.tolist(), table.repel.weights.tolist()) == ([[0, 0], [7, 8]], [1])
    assert (table.columns, table.repel_columns) == (shared, {"x": "a", "y": "b"})
    with pytest.raises(dc.InputError, match="the table repel: no column 'lode'"):
        dc.read_sites(first, repel=second, column=shared, repel_column={"weight": "lode"})
    with pytest.raises(dc.InputError, match="--repel-column x=HEADER"):
        dc.read_sites(PLACES, repel=second)
    with pytest.warns(dc.InputWarning, match="no effect without --repel"):
        dc.read_sites(PLACES, repel_column=apart)


def test_a_batch_names_them_apart(command):
    shutil.copy(SAMPLES / "towns.csv", ".")
    options = ["--repel", SAMPLES / "schools.csv", "--repel-column", "weight=id", "--gauge", "l1"]
    assert command("batch", "towns.csv", "-o", "r.jsonl", "-j", 1, *options).code == 0
    record = json.loads(Path("r.jsonl").read_text().splitlines()[-1])
    assert (record["columns"]["weight"], record["repel_columns"]["weight"]) == ("population", "id")
