"""Quadratic programs, with and without kinks, and the BoxQP files, beside SCIP and Gurobi."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .harness import SHARED, Report, duration, geometric_mean, timed, warm
from .progress import plot
from .quadratic_cases import Case, box_qp, curved, kinked

FOLDER = SHARED / "data" / "boxqp"
GAP, SECONDS, SEEDS = 1e-4, 5.0, 3
PEERS = {"Gurobi": ("gurobipy", Case.by_gurobi), "SCIP": ("pyscipopt", Case.by_scip)}


def run(report: Report) -> None:
    peers = [name for name, (module, _) in PEERS.items() if report.has(module, name)]
    classes = {
        f"Example 29's class in a box, n = {n}, {rows} rows": partial(kinked, n, rows)
        for n in (8, 12, 16, 20)
        for rows in (0, n // 2)
    }
    classes |= {f"concave, n = {n}, rank 10": partial(curved, n, 10, 0) for n in (20, 30)}
    for case, drawn in classes.items():
        if report.wants(case):
            seeds = range(1 if report.quick else SEEDS)
            _against_gurobi(report, case, _times(report, case, list(map(drawn, seeds)), peers))
    if report.wants("BoxQP"):
        _box_qps(report, peers)


def _times(report: Report, name: str, cases: list[Case], peers: list[str]) -> dict[str, list]:
    """Each solver's seconds to a proof, with stating the problem."""
    times: dict[str, list[float]] = {solver: [] for solver in ("polydc", *peers)}
    for case in cases:
        seconds, result = warm(partial(case.solve, tol=GAP, time_limit=SECONDS), 0.0)
        times["polydc"].append(seconds if result.status == "optimal" else math.inf)
        for peer in peers:
            seconds, (value, bound) = timed(partial(PEERS[peer][1], case, SECONDS, GAP))
            times[peer].append(seconds if value - bound <= 1.01 * GAP * abs(value) else math.inf)
            report.agree(name, result.value, max(result.value, bound), 1e-5)
            report.agree(name, result.bound, min(result.bound, value), 1e-5)
    return times


def _against_gurobi(report: Report, case: str, times: dict[str, list]) -> None:
    """A run without a proof counts as the time limit."""
    means = {name: geometric_mean(np.minimum(own, SECONDS)) for name, own in times.items()}
    detail = ", ".join(
        f"{name} {duration(means[name])} ({np.isfinite(own).sum()} of {len(own)} proven)"
        for name, own in times.items()
    )
    if "Gurobi" in means:
        ratio = means["Gurobi"] / means["polydc"]
        report.target(case, ratio, "times as fast as Gurobi", least=1, detail=detail)
    else:
        report.note(f"{case}: {detail}")


def _box_qps(report: Report, peers: list[str]) -> None:
    paths = sorted(FOLDER.glob("*.in"))
    if not paths:
        report.note("BoxQP: skipped, because it is absent; POLYDC_SHARED names its folder")
        return
    times = _times(report, "BoxQP", list(map(box_qp, paths)), peers)
    for k, path in enumerate(paths):
        detail = ", ".join(f"{peer} {duration(times[peer][k])}" for peer in peers)
        report.target(f"BoxQP {path.stem}", times["polydc"][k], "s", most=SECONDS, detail=detail)
    plot(report, "boxqp", times, SECONDS)
