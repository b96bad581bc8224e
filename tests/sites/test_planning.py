"""The planners' models through the command, its files and its maps."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

import polydc as dc

SAMPLES = Path(__file__).parents[1] / "samples" / "siting-1"
STORED = [
    *("--nuisance", "exponential", "--facilities", 2),
    *("--existing", "existing.csv", "--candidates", "candidates.csv"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def write(text, name="s.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def rows(name):
    with open(name, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_place_with_both_roles_pulls_suffers_and_keeps_its_distance(command):
    sites = write("name,role,x,y,keep_away\nAue,Both,0,0,2\nBerg,attract,1,0,\n")
    flags = ["--region", "plane", "--nuisance", "linear", "--reach", 3, "--repulsion", 0.5]
    document = command("locate", sites, *flags, "--json").json
    assert document["sites"] == {"attract": 2, "repel": 1}
    assert document["x"] == pytest.approx([2, 0], abs=1e-4)
    assert (document["value"], document["repulsion"]) == pytest.approx((3.5, -0.5))
    assert document["mean_distance"] == pytest.approx(1.5)
    assert document["nearest_repelling"] == {
        "name": "Aue",
        "index": 0,
        "distance": pytest.approx(2),
    }
    assert document["binding"] == [{"rule": "keep_away", "name": "Aue", "index": 0}]
    assert [place["role"] for place in document["nearest"]] == ["attract", "both"]
    assert "the distance to keep from Aue" in command("locate", sites, *flags).out


def test_a_border_that_is_only_touched_does_not_bind(command):
    sites = write("x,y,weight\n0,0,5\n4,0,1\n0,4,1\n")
    assert command("locate", sites, "--json").json["binding"] == []
    held = command("locate", sites, "--region", "1,1 5,1 5,5", "--json").json["binding"]
    assert [rule["rule"] for rule in held] == ["region"]


def test_role_gives_every_row_its_role(command):
    document = command(
        "locate", "towns.csv", "--role", "repel", "--objective", "maximin", "--json"
    ).json
    assert document["sites"] == {"attract": 0, "repel": 5}
    assert document["value"] == pytest.approx(document["nearest_repelling"]["distance"])
    assert "--objective maximin" in command("locate", "towns.csv", "--role", "repel").err


def test_the_column_reach_and_the_option_for_its_gaps(command):
    sites = write("x;y;role;Reach\n0;0;both;1,5\n5;0;repel;\n9;0;attract;0\n")
    assert (
        "repelling site 2' has no reach" in command("locate", sites, "--nuisance", "gaussian").err
    )
    document = command("locate", sites, "--nuisance", "gaussian", "--reach", 3, "--json").json
    table = dc.read_sites(sites)
    own = dc.locate(table.attract, table.repel, nuisance="gaussian", reach=[1.5, 3])
    assert document["value"] == pytest.approx(own.value) and math.isnan(table.reach[1])


@pytest.mark.parametrize(("cell", "fault"), [("upper", "line 3"), ("-2", "must be positive")])
def test_a_column_reach_about_something_else_matters_only_to_a_nuisance(command, cell, fault):
    sites = write(f"x,y,weight,reach\n0,0,2,1\n5,0,-1,{cell}\n")
    assert command("locate", sites).code == 0
    run = command("locate", sites, "--nuisance", "linear", "--reach", 1)
    assert run.code == 2 and fault in run.err and "'reach'" in run.err


def test_the_stored_outputs_of_several_facilities_keep_their_meaning(command):
    files = ["--out", "new.csv", "--assignment", "who.csv", "--plot", "map.svg"]
    document = command("locate", "towns.csv", *STORED, *files, "--json").json
    stored = json.loads(Path("result.json").read_text(encoding="utf-8"))
    assert stored.keys() <= document.keys() and document["value"] == pytest.approx(stored["value"])
    assert document["assignment"] == stored["assignment"] == [0, 0, 1, 1, 2]
    for key in "facilities", "candidates":
        assert [entry.keys() for entry in document[key]] == [entry.keys() for entry in stored[key]]
    for new, old in ("new.csv", "result.csv"), ("who.csv", "assignment.csv"):
        assert [row.keys() for row in rows(new)] == [row.keys() for row in rows(old)]
    assert [row["kind"] for row in rows("new.csv")] == ["best"] * 2 + ["existing"] + [
        "candidate"
    ] * 4
    assert [row["facility"] for row in rows("who.csv")] == list("11223")
    assert rows("who.csv")[4]["name"] == "'=Eck"
    first = document["facilities"][0]
    assert (first["name"], first["places"], first["load"]) == ("Square", 2, 5)
    assert (first["mean_distance"], first["largest_distance"]) == pytest.approx((2 * 3 / 5, 3))
    assert "The best 2 sites" in Path("map.svg").read_text(encoding="utf-8")


def test_candidates_are_ranked_by_the_value_that_each_would_give(command):
    flags = ["--nuisance", "exponential", "--candidates", "candidates.csv", "--keep-away", 1]
    ranked = command("locate", "towns.csv", *flags, "--json").json["candidates"]
    table = dc.read_sites("towns.csv")
    for entry in ranked[:3]:
        model = {"nuisance": "exponential", "reach": table.reach, "candidates": [entry["x"]]}
        assert entry["value"] == pytest.approx(dc.locate(table.attract, table.repel, **model).value)
    assert ranked[0]["chosen"] and ranked[0]["value"] < ranked[1]["value"] < ranked[2]["value"]
    assert (ranked[3]["name"], ranked[3]["allowed"], ranked[3]["rank"]) == ("Square", False, None)
    assert "1 not allowed" in command("locate", "towns.csv", *flags).out


def test_the_near_best_area_of_two_towns_is_an_ellipse_less_what_is_closed(command):
    sites = write("x,y\n-3,0\n3,0\n")
    flags = ["--region", "plane", "--within", "25%", "--out", "a.geojson", "--out", "a.csv"]
    area = command("locate", sites, *flags, "--forbid", "0,0 9,0 9,9 0,9", "--json").json["within"]
    assert area["limit"] == pytest.approx(7.5)
    assert area["area"] == pytest.approx(0.75 * math.pi * 3.75 * 2.25, rel=2e-3)
    feature = json.loads(Path("a.geojson").read_text(encoding="utf-8"))["features"][-1]
    for shape in (
        shapely.geometry.shape(feature["geometry"]),
        shapely.from_wkt(rows("a.csv")[-1]["wkt"]),
    ):
        assert shape.is_valid and shape.area == pytest.approx(area["area"])


def test_choices_in_degrees_stay_in_degrees(command, data):
    write("name,lon,lat\nOld,10.4,50.8\n", "old.csv")
    flags = ["--role", "both", "--objective", "maximin", "--within", 50, "--existing", "old.csv"]
    flags += ["--alternatives", 2, "--spacing", 30000, "--out", "a.geojson", "--plot", "a.png"]
    document = command("locate", data / "thuringia-lonlat.csv", *flags, "--json").json
    first, second = document["alternatives"]
    assert first["value"] == document["value"] > second["value"]
    assert math.dist(first["xy"], second["xy"]) >= 30000
    assert document["facilities"][1]["x"] == pytest.approx([10.4, 50.8])
    features = json.loads(Path("a.geojson").read_text(encoding="utf-8"))["features"]
    assert [f["properties"]["kind"] for f in features] == [
        "best",
        "existing",
        "alternative",
        "within",
    ]
    assert (
        shapely.geometry.shape(features[-1]["geometry"]).distance(shapely.Point(document["x"]))
        < 1e-4
    )
    corners = np.vstack([ring for polygon in document["within"]["xy"] for ring in polygon])
    towns = dc.read_sites(data / "thuringia-lonlat.csv").points
    assert np.linalg.norm(corners[:, None] - towns, axis=2).min() > 0.49 * document["value"]


def test_a_batch_sweeps_the_models():
    options = {
        "facilities": [1, 2],
        "nuisance": ["distance", "inverse"],
        "existing": "existing.csv",
    }
    dc.batch.run(["towns.csv"], "log.jsonl", jobs=1, **options)
    lines = list(dc.batch.read("log.jsonl"))
    assert [line["status"] for line in lines] == ["optimal"] * 4
    assert sorted(len(line["facilities"]) for line in lines) == [2, 2, 3, 3]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--role attract --objective maximin", "--objective maximin needs repelling"),
        ("--role attract --reach 3", "--reach needs a nuisance"),
        ("--nuisance linear --reach -1", "--reach must be positive"),
        ("--role neither", "--role"),
        ("--facilities 5 --candidates candidates.csv", "--facilities is 5"),
        ("--facilities 4 --candidates candidates.csv --keep-away 1", "--facilities is 4"),
        ("--facilities 2 --objective maximin", "--objective maximin"),
        ("--alternatives 3", "needs --spacing"),
        ("--spacing 3", "add --alternatives"),
        ("--alternatives 3 --spacing 0", "--spacing must be positive"),
        ("--alternatives 3 --spacing 1 --facilities 2", "--alternatives are for one"),
        ("--within 0", "--within must be"),
        ("--within 5 --facilities 2", "--within is for one"),
        ("--within 5 --candidates candidates.csv", "--candidates"),
        ("--assignment who.xlsx", "--assignment"),
        ("--existing existing.csv --assignment existing.csv", "existing.csv"),
    ],
)
def test_an_error_names_the_flag(command, flags, words):
    run = command("locate", "towns.csv", *flags.split())
    assert run.code == 2 and words in run.err
