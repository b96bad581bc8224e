"""GlobalLib's and MINLPLib's continuous problems, beside SCIP, Gurobi and the published values."""

from __future__ import annotations

import csv
import math
import warnings
from collections import Counter

import numpy as np

import polydc as dc
from polydc.reproduce.warm_up import WORKLOADS

from .harness import SHARED, Report, duration, timed
from .library_peers import by_gurobi, by_scip
from .progress import plot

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
    peers = {
        name: solve
        for name, module, solve in (
            ("SCIP", "pyscipopt", by_scip),
            ("Gurobi", "gurobipy", by_gurobi),
        )
        if not report.quick and report.has(module, name)
    }
    for workload in WORKLOADS.values():
        workload()
    times: dict[str, list[float]] = {name: [] for name in ("polydc", *peers)}
    endings = Counter[str]()
    for row in rows:
        seconds, ending, route = _by_polydc(report, row)
        endings[ending] += 1
        times["polydc"].append(seconds)
        for name, solve in peers.items():
            times[name].append(solve(FOLDER / row["name"], SECONDS, GAP))
        figures = ", ".join(f"{name} {duration(own[-1])}" for name, own in times.items())
        report.note(f"{row['name']}: {ending} by {route}; {figures}")
    if not report.only:
        _sum_up(report, times, endings)


def _by_polydc(report: Report, row: dict[str, str]) -> tuple[float, str, str]:
    """The seconds to a proof, the status and the route."""
    try:
        problem = dc.read_problem(FOLDER / f"{row['name']}.toml")
        seconds, result = timed(lambda: problem.solve(tol=GAP, time_limit=SECONDS))
    except dc.InputError:
        return math.inf, "refused", "no route"
    _compare(report, row, result)
    is_proven = result.status in ("optimal", "infeasible")
    return seconds if is_proven else math.inf, str(result.status), result.route


def _sum_up(report: Report, times: dict[str, list[float]], endings: Counter[str]) -> None:
    table = np.array(list(times.values()))
    counts, common = np.isfinite(table).sum(axis=1), table[:, np.isfinite(table).all(axis=0)]
    detail = ", ".join(f"{count} {ending}" for ending, count in endings.most_common())
    report.target("library", counts[0], "proven", least=145, detail=detail)
    report.target("library", endings["refused"], "refused", most=0)
    for name, count, own in zip(times, counts, common, strict=True):
        report.note(f"{name}: {count} proven; median {duration(np.median(own))} where all succeed")
    case = f"median of the {common.shape[1]} that all prove"
    report.target(case, 1e3 * np.median(common[0]), "ms", most=8)
    plot(report, "library", times, SECONDS)


def _compare(report: Report, row: dict[str, str], result: dc.Result) -> None:
    """The bound must not pass the published value, and the value not pass a published optimum."""
    if not row["value"]:
        return
    sign, known = (1 if row["sense"] == "min" else -1), float(row["value"])
    if sign * result.bound > sign * known:
        report.agree(f"{row['name']}, bound", result.bound, known, SLACK)
    if row["known_as"] == "optimal" and sign * result.value < sign * known:
        report.agree(f"{row['name']}, value", result.value, known, SLACK)
