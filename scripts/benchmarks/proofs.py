"""Proofs: the time to write and to check one, and its size."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import polydc as dc
from polydc.reproduce import TABLES, examples

from .harness import ROOT, Report, duration, timed


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        for gauge in "l1", "l2":
            if report.wants(case := f"Thuringia, {gauge}") and report.has("shapely", case):
                table = dc.read_sites(ROOT / "data" / "thuringia.csv", gauge=gauge)
                reserve = dc.read_shapes(ROOT / "data" / "reserve.wkt", table)
                rules = {"forbidden": reserve, "keep_away": 8000}
                solve = partial(dc.locate, table.attract, table.repel, **rules)
                measure(report, case, solve, path, write=5, check=5, megabytes=5)
        for count, gauge in (10_000, "l1"), (1000, "l2"):
            if report.wants(case := f"{count:,} + {count:,} sites, {gauge}"):
                drawn = (examples.sites(count, role) for role in ("attract", "repel"))
                both = [dc.Sites(own.points, own.weights, gauge) for own in drawn]
                measure(report, case, partial(dc.locate, *both), path, check=60)
        for name in TABLES if not report.quick else ():
            if report.wants(name):
                table_of_the_paper(report, name, Path(folder, name))


def measure(
    report: Report, case: str, solve: Callable[..., dc.Result], path: Path, **most: float
) -> None:
    solve()
    path.unlink(missing_ok=True)
    writing, result = timed(partial(solve, proof=path))
    checking, verdict = timed(partial(dc.verify, path))
    report.agree(case, result.value, float(verdict.value) if verdict else float("nan"))
    figures = {"write": writing, "check": checking, "megabytes": path.stat().st_size / 1e6}
    for name, figure in figures.items():
        unit = "MB" if name == "megabytes" else f"s to {name}"
        if name in most:
            report.target(case, figure, unit, most=most[name])
        else:
            report.note(f"{case}: {figure:.3g} {unit}")


def table_of_the_paper(report: Report, name: str, folder: Path) -> None:
    command = [sys.executable, "-m", "polydc", "reproduce", name, "--published", "--json"]
    writing, run = timed(
        lambda: subprocess.run([*command, "--proofs", folder], capture_output=True, check=True)
    )
    rows = json.loads(run.stdout)["rows"]
    checking, verdicts = timed(lambda: [row["proof"] and dc.verify(row["proof"]) for row in rows])
    for row, verdict in zip(rows, verdicts, strict=True):
        if verdict:
            report.agree(f"{name}, {row['parameters']}", row["value"], float(verdict.value), 1e-8)
    size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
    detail = f"{duration(writing)} with the solves, {duration(checking)} to check, {size:.2g} MB"
    report.target(name, sum(map(bool, verdicts)), "cells verified", least=len(rows), detail=detail)
