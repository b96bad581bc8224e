"""A planner's work: forbidden areas, large tables, and the first command as a whole process."""

from __future__ import annotations

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import polydc as dc

from .harness import ROOT, Report, duration, process, timed, warm

COMMAND = [sys.executable, "-m", "polydc", "locate"]


def run(report: Report) -> None:
    if report.wants("forbidden") and report.has("shapely", "forbidden"):
        for gauge in "mixed", "l2":
            for radius in [20, 40] if report.quick else [10, 20, 30, 40, 60]:
                forbidden(report, gauge, radius)
    with tempfile.TemporaryDirectory() as folder:
        if report.wants("table"):
            table(report, Path(folder, "numbers.csv"), named=False)
            table(report, Path(folder, "named.csv"), named=True)
        if report.wants("command"):
            command(report, folder)


def forbidden(report: Report, gauge: str, radius: float) -> None:
    """Stars in a square of side 1000. From a radius of about 40 on, they leave few gaps."""
    rng = np.random.default_rng(1)
    weights = rng.uniform(1, 10, (2, 5000))
    weights[1] *= 0.9 * weights[0].sum() / weights[1].sum()
    gauges = rng.choice(["l1", "linf"], 5000) if gauge == "mixed" else gauge
    sites = [dc.Sites(rng.uniform(0, 1000, (5000, 2)), w, gauges) for w in weights]
    free, unhindered = warm(partial(dc.locate, *sites), 0.3)
    centres = rng.uniform(0, 1000, (1000, 1, 2))
    centres[0] = unhindered.x
    angles = (np.arange(20) + rng.uniform(0, 0.9, (1000, 20))) * np.pi / 10
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    stars = list(centres + radius * rng.uniform(0.5, 1, (1000, 20, 1)) * rays)
    seconds, result = warm(partial(dc.locate, *sites, forbidden=stars), 0.3)
    case = f"10,000 sites ({gauge}), 1,000 forbidden polygons of radius {radius}"
    report.agree(case, result.status == "optimal" and result.value > unhindered.bound, True)
    report.target(case, seconds, "s", most=max(1.0, 20 * free), detail=f"{duration(free)} without")


def table(report: Report, path: Path, named: bool) -> None:
    rng = np.random.default_rng(2)
    count = 1_000_000
    x, y = (rng.uniform(low, low + 2e5, count).round(1).tolist() for low in (5e5, 5.5e6))
    weights = rng.uniform(1, 10, count).round(3).tolist()
    with path.open("w") as file:
        file.write("name,role,x,y,weight\n" if named else "x,y,weight\n")
        for k in range(count):
            labels = f"Place {k},{'attract' if k % 3 else 'repel'}," if named else ""
            file.write(f"{labels}{x[k]},{y[k]},{weights[k]}\n")
    # NumPy reads the numbers alone, and polydc the names and roles as well.
    peer = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=(-3, -2, -1))
    theirs, ours = np.min(
        [(timed(peer)[0], timed(partial(dc.read_sites, path))[0]) for _ in range(3)], axis=0
    )
    case = f"table of a million rows, {'with names and roles' if named else 'numbers only'}"
    report.agree(case, dc.read_sites(path).points.sum(), peer()[:, :2].sum(), 1e-12)
    detail = f"{duration(ours)} against {duration(theirs)}"
    report.target(case, ours / theirs, "times numpy.loadtxt", most=3, detail=detail)
    code = "import sys, polydc; polydc.read_sites(sys.argv[1])"
    report.target(case, process([sys.executable, "-c", code, str(path)])[1], "MB", most=1000)


def command(report: Report, empty_cache: str) -> None:
    solve = [*COMMAND, str(ROOT / "data" / "thuringia.csv"), "--gauge", "l1"]
    numpy = [sys.executable, "-c", "import numpy"]
    environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
    first = process(solve, env=environment)[0]
    pairs = [(process(solve, env=environment)[0], process(numpy)[0]) for _ in range(5)]
    ours, theirs = np.median(pairs, axis=0)
    case, detail = "the README's command", f"{duration(ours)} against {duration(theirs)}"
    report.target(case, ours / theirs, "times importing NumPy", most=12, detail=detail)
    report.target(f"{case}, on its first run", first - ours, "s more", most=5)
