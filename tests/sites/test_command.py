"""`polydc locate`, from the files to the report."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import polydc as dc

SAMPLES = Path(__file__).parents[1] / "samples" / "locate-1"

# By brute force over kink lines, by branch and bound on boxes, and by sampling the circles.
THURINGIA = [
    ("--gauge l1", 66120142.494, [642884.0, 5645099.0]),
    ("--gauge linf", 47486887.924, [670896.5, 5642806.5]),
    ("--gauge l2", 53658709.9984, [666357.1, 5641011.4]),
    ("--gauge l1 --forbid reserve.wkt", 67119708.54, [640000.0, 5645099.0]),
    ("--gauge l2 --keep-away 15000", 54200791.9774, [675485.2, 5640622.8]),
]


@pytest.mark.parametrize(("options", "value", "x"), THURINGIA)
def test_thuringia(command, data, monkeypatch, options, value, x):
    monkeypatch.chdir(data)
    run = command("locate", "thuringia.csv", *options.split(), "--json")
    is_round = "l2" in options
    assert (run.code, run.json["status"], run.err) == (0, "optimal", "")
    assert run.json["value"] == pytest.approx(value, rel=1e-6 if is_round else 1e-12)
    assert run.json["bound"] <= value + 1e-4
    assert run.json["x"] == pytest.approx(x, abs=100 if is_round else 0)


def test_the_report(command, data):
    out = command("locate", data / "thuringia-lonlat.csv", "--gauge", "l1").out
    for line in (
        r"Site +lon = 11\.0337\d+, lat = 50\.9397\d+",
        r"Nearest +Erfurt \(4,178 m\), Kirchheim",
        r"Value +661200\d\d",
        r"Bound +661200\d\d",
        "Region +the convex hull",
        "Sites +327 attracting, 11 repelling",
        r"Projection +WGS 84 / UTM zone 32N.*0\.038%",
    ):
        assert re.search(line, out), line


def test_a_custom_gauge_and_an_inline_region(command, data):
    square, l1 = "0,5e6 7e5,5e6 7e5,6e6 0,6e6", "-1,0 0,-1 1,0 0,1"
    run = command("locate", data / "thuringia.csv", "--gauge", l1, "--region", square, "--json")
    assert run.json["value"] == pytest.approx(66120142.494, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "code", "status"),
    [
        (["--keep-away", "1e6"], 3, "infeasible"),
        (["--keep-away", "1e6", "--tradeoff"], 3, "infeasible"),
        (["--region", "plane", "--repulsion", "5"], 4, "unbounded"),
        (["--time-limit", "0", "--tradeoff"], 5, "stopped"),
    ],
)
def test_every_status_is_reported_drawn_and_written(command, data, tmp_path, options, code, status):
    files = ["--plot", tmp_path / "map.svg", "--out", tmp_path / "site.geojson"]
    run = command("locate", data / "thuringia.csv", *options, *files)
    assert run.code == code and status in run.out
    assert b"<svg" in (tmp_path / "map.svg").read_bytes()
    feature = json.loads((tmp_path / "site.geojson").read_text())["features"][0]
    assert feature["properties"]["status"] == status


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--region", "hul"], "no such file, and not one of hull"),
        (["--gauge", "l0"], "unknown gauge"),
        (["--column", "weight"], "weight=Population"),
        (["--keep-away", "nan"], "--keep-away"),
        (["--tradeoff-steps", "1"], "--tradeoff-steps must be"),
        (["--tradeoff-max", "-1"], "--tradeoff-max is -1"),
        (["--out", "sites.csv"], "one of the input files"),
        (["--out", "site.shp"], ".geojson or .csv"),
        (["--plot", "missing/map.png"], "no folder"),
        (["--plot", "map.bmp"], ".png"),
    ],
)
def test_bad_options(command, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text("x,y\n1,2\n")
    run = command("locate", "sites.csv", *options)
    assert (run.code, run.out) == (2, "") and message in run.err
    assert Path("sites.csv").read_text() == "x,y\n1,2\n"


def same(new, old):
    """Whether everything in a stored document is in the new one too."""
    if isinstance(old, dict):
        return all(same(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(same, new, old))
    if isinstance(old, str) and re.fullmatch(r"[-\d.e]+", old):
        new, old = float(new), float(old)
    return new == (pytest.approx(old, rel=1e-8, abs=1e-3) if isinstance(old, float) else old)


def test_the_stored_formats(command, tmp_path):
    names = ["result.csv", "result.geojson"]
    options = ["--forbid", SAMPLES / "lake.geojson", "--tradeoff", "--json"]
    outputs = [part for name in names for part in ("--out", tmp_path / name)]
    run = command("locate", SAMPLES / "sites.csv", *options, *outputs)
    assert same(run.json, json.loads((SAMPLES / "result.json").read_text()))
    for name, parse in zip(names, (lambda f: list(csv.DictReader(f)), json.load), strict=True):
        with open(tmp_path / name) as new, open(SAMPLES / name) as old:
            assert same(parse(new), parse(old))


def test_names_stay_text(command, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text(
        "name,x,y,weight\n=cmd()\x1b[2J,0,0,9\n$\\frac{ a$,4,1,1\n中,2,5,-1\n", "utf-8"
    )
    files = ["--out", tmp_path / "site.csv", "--plot", tmp_path / "map.png"]
    run = command("locate", sites, "--gauge", "l1", "--tradeoff", *files)
    assert (run.code, run.err) == (0, "") and "\x1b" not in run.out
    assert "Trade-off (optimal)" in run.out
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with open(tmp_path / "site.csv") as file:
        assert next(csv.DictReader(file))["nearest"].startswith("'=cmd()")
    table = dc.read_sites(sites)
    figure = dc.plot.plot_map(dc.locate(table.attract, table.repel), table.attract, table.repel)
    assert {"=cmd() [2J", r"\$\frac{ a\$"} <= {text.get_text() for text in figure.axes[0].texts}


def test_the_map_of_many_sites_has_few_names():
    rng = np.random.default_rng(0)
    names = [f"Place {k}" for k in range(100_000)]
    towns = dc.Sites(rng.normal(0, 1e4, (100_000, 2)), rng.random(100_000), "l1", names=names)
    options = {"forbidden": [[[-900, -900], [900, -900], [0, 900]]], "region": "box"}
    (ax,) = dc.plot.plot_map(dc.locate(towns, **options), towns, unit="m", **options).axes
    boxes = [text.get_window_extent() for text in ax.texts]
    assert 5 <= len(boxes) <= 20 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {"forbidden", "region", "best site", "100,000 attracting sites"} <= set(legend)
    assert ax.get_xlabel() == "x (km)"


def test_the_plain_command_loads_no_optional_package(data, tmp_path):
    (tmp_path / "region.csv").write_text("x,y\n6e5,5.6e6\n7e5,5.6e6\n7e5,5.7e6\n")
    code = "import sys, polydc.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    options = [data / "thuringia.csv", "--gauge", "l1", "--region", tmp_path / "region.csv"]
    out = subprocess.check_output([sys.executable, "-c", code, "locate", *options], text=True)
    heavy = {"shapely", "pyproj", "scipy.spatial", "pandas", "matplotlib", "openpyxl", "numba"}
    assert "optimal" in out and not heavy & set(out.split())


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far(tmp_path):
    # All of a circle is nearly best, which takes many cuts.
    (tmp_path / "ring.csv").write_text("x,y,weight\n0,0,2\n1e-9,0,-1\n")
    options = ["--region", "-9,-9 9,-9 0,9", "--keep-away", "1", "--tol", "1e-12", "--json"]
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [
            sys.executable,
            "-m",
            "polydc",
            "locate",
            tmp_path / "ring.csv",
            *options,
            "--time-limit=60",
        ],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=30)[0])
    os.close(screen)
    assert b"bound" in shown and b"gap" in shown
    assert (process.returncode, result["status"]) == (5, "stopped")
    assert result["bound"] <= 1 <= result["value"] + 1e-8
