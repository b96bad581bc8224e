"""GlobalLib's and MINLPLib's continuous problems, against their published values."""

from __future__ import annotations

import csv
import statistics
import warnings
from collections import Counter

import polydc as dc

from .harness import SHARED, Report, duration, geometric_mean, timed

FOLDER = SHARED / "data" / "library"
GAP, SECONDS = 1e-4, 5.0
SLACK = 1e-3
"""The published values hold only to a tolerance on feasibility."""


def run(report: Report) -> None:
    if not FOLDER.is_dir():
        report.note("skipped, because the library is absent; POLYDC_SHARED names its folder")
        return
    warnings.simplefilter("ignore", dc.InputWarning)
    with open(FOLDER / "values.csv", encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if report.wants(row["name"])]
    times, endings = [], Counter[str]()
    for row in rows:
        name = row["name"]
        try:
            problem = dc.read_problem(FOLDER / f"{name}.toml")
            seconds, result = timed(lambda p=problem: p.solve(tol=GAP, time_limit=SECONDS))
        except dc.InputError:
            endings["refused"] += 1
            report.note(f"{name}: refused")
            continue
        endings[str(result.status)] += 1
        report.note(f"{name}: {result.status} in {duration(seconds)} by {result.route}")
        _compare(report, row, result)
        if result.status in ("optimal", "infeasible"):
            times.append(seconds)
    if times and not report.only:
        detail = ", ".join(f"{count} {ending}" for ending, count in endings.most_common())
        report.target("library", len(times), "proven", least=127, detail=detail)
        middle, mean = statistics.median(times), geometric_mean(times)
        report.note(f"proofs: median {duration(middle)}, geometric mean {duration(mean)}")


def _compare(report: Report, row: dict[str, str], result: dc.Result) -> None:
    """The bound must not pass the published value, and the value not pass a published optimum."""
    if not row["value"]:
        return
    sign, known = (1 if row["sense"] == "min" else -1), float(row["value"])
    if sign * result.bound > sign * known:
        report.agree(f"{row['name']}, bound", result.bound, known, SLACK)
    if row["known_as"] == "optimal" and sign * result.value < sign * known:
        report.agree(f"{row['name']}, value", result.value, known, SLACK)
