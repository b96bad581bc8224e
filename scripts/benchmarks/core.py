"""Location with l1 and linf gauges: beside SCIP, at large sizes, and as a whole process."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import polydc as dc

from .harness import ROOT, Report, duration, geometric_mean, process, timed, warm

Table = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Points, weights, and whether each gauge is l1."""


def instance(count: int, seed: int) -> list[Table]:
    """Uniform sites with weights in [1, 10]. Repulsion totals 0.9 of attraction."""
    rng = np.random.default_rng(seed)
    tables = [
        (rng.uniform(0, 100, (count, 2)), rng.uniform(1, 10, count), rng.random(count) < 0.5)
        for _ in range(2)
    ]
    tables[1][1][:] *= 0.9 * tables[0][1].sum() / tables[1][1].sum()
    return tables


def arguments(tables: list[Table]) -> list[tuple]:
    return [(p, w, ["l1" if flag else "linf" for flag in is_l1]) for p, w, is_l1 in tables]


def by_polydc(given: list[tuple]) -> float:
    result = dc.locate(*(dc.Sites(*own) for own in given), region="box")
    assert result.status == "optimal", result.message
    return result.value


def by_numpy(tables: list[Table], x: np.ndarray) -> float:
    totals = []
    for points, weights, is_l1 in tables:
        dx, dy = np.abs(points[:, 0] - x[0]), np.abs(points[:, 1] - x[1])
        totals.append(weights @ np.where(is_l1, dx + dy, np.maximum(dx, dy)))
    return totals[0] - totals[1]


def by_scip(tables: list[Table]) -> tuple[float, float]:
    """The seconds that SCIP takes to solve, and its value.

    An attracting distance lies above four planes. A repelling one is a sum of two of SCIP's own
    absolute values, which it solves several times faster than binaries with a big-M.
    """
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    every = np.vstack([table[0] for table in tables])
    low, high = every.min(axis=0), every.max(axis=0)
    x, terms = [model.addVar(lb=a, ub=b) for a, b in zip(low, high, strict=True)], []
    for sign, table in zip((1, -1), tables, strict=True):
        for point, weight, is_l1 in zip(*table, strict=True):
            axes = np.eye(2) if is_l1 else np.array([[0.5, 0.5], [0.5, -0.5]])
            u, v = (a * x[0] + b * x[1] - np.dot((a, b), point) for a, b in axes)
            size = model.addVar()
            if sign > 0:
                model.addConss([size >= side for side in (u + v, u - v, v - u, -u - v)])
            else:
                model.addCons(size <= abs(u) + abs(v))
            terms.append(sign * weight * size)
    model.setObjective(quicksum(terms))
    return timed(model.optimize)[0], model.getObjVal()


def beside_scip(report: Report) -> None:
    case = "100 + 100 sites"
    if not (report.wants(case) and report.has("pyscipopt", case)):
        return
    ours, theirs = [], []
    for seed in range(1 if report.quick else 5):
        tables = instance(100, seed)
        seconds, value = warm(lambda given=arguments(tables): by_polydc(given))  # noqa: B008
        peer, expected = by_scip(tables)
        report.agree(case, value, expected)
        ours.append(seconds)
        theirs.append(peer)
    mine, peer = geometric_mean(ours), geometric_mean(theirs)
    worst = min(b / a for a, b in zip(ours, theirs, strict=True))
    detail = f"{duration(mine)} against {duration(peer)}; {worst:.0f} times on the worst seed"
    report.target(case, peer / mine, "times faster than SCIP", least=200, detail=detail)


def at_scale(report: Report) -> None:
    if report.wants(case := "100,000 + 100,000 sites"):
        tables = instance(100_000, 0)
        given = arguments(tables)
        seconds, once = warm(lambda: by_polydc(given))[0], warm(lambda: by_numpy(tables, [9, 9]))[0]
        detail = f"{duration(seconds)}; one evaluation takes {duration(once)}"
        report.target(case, seconds / once, "NumPy evaluations", most=100, detail=detail)
    if report.wants(case := "a million + a million sites"):
        code = "from benchmarks.core import *; by_polydc(arguments(instance(10**6, 0)))"
        seconds, megabytes = process([sys.executable, "-c", code], cwd=ROOT / "scripts")
        detail = f"the whole process takes {duration(seconds)}"
        report.target(case, megabytes, "MB", most=1000, detail=detail)


def as_a_process(report: Report) -> None:
    if not report.wants(case := "the README's solve"):
        return
    command = [sys.executable, "-m", "polydc", "locate", str(ROOT / "data" / "thuringia.csv")]
    command += ["--gauge", "l1"]
    with tempfile.TemporaryDirectory() as folder:
        # A copy has neither compiled kernels nor bytecode.
        shutil.copytree(
            Path(dc.__file__).parent,
            f"{folder}/polydc",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}}
        first = process(command, **options)[0]
        seconds = sorted(process(command, **options)[0] for _ in range(5))[2]
    numpy = sorted(process([sys.executable, "-c", "import numpy"])[0] for _ in range(5))[2]
    detail = f"{duration(seconds)} against {duration(numpy)}"
    report.target(case, seconds / numpy, "times `import numpy`", most=12, detail=detail)
    report.target(f"{case}, first run", first - seconds, "s more", most=5)


def run(report: Report) -> None:
    beside_scip(report)
    at_scale(report)
    as_a_process(report)
