"""The examples of Horst and Thoai and of Blanquero and Carrizosa: beside SCIP, and by method.

Both solvers' times include writing the problem down, and both close a relative gap of 1e-6.
"""

from __future__ import annotations

import itertools
import math
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from campaign.general import Program

import polydc as dc
from polydc.reproduce import compromise, goal, models, weber

from .harness import ROOT, Report, duration, geometric_mean, process, timed, warm

METHODS = ("auto", "rectangular", "covering", "cutting-plane", "simplicial", "prismatic", "conical")
TOL = 1e-6


class Example(NamedTuple):
    solve: Callable[..., dc.Result]
    for_scip: Program | None
    value_of: Callable[[float], float] = float
    """The example's value, from that of the program for SCIP."""


def _border(x: Any, m: Any) -> Any:
    radius, angle = 5 * m.cos(8 * math.pi * x[0]), 2 * math.pi * x[0]
    u, v = radius * m.cos(angle), radius * m.sin(angle)
    sites = zip(weber.WEIGHTS, weber.SITES.tolist(), strict=True)
    return sum(weight * m.norm([u - a, v - b]) for weight, (a, b) in sites)


def _deviations(p: float, z: Any, m: Any) -> Any:
    x, y = z
    waves, bowl = x + 10 * m.cos(5 * math.pi * y), x * x - 6 * x
    f = [waves, bowl + y * y, 10 * x + 7 * y, bowl + 4 * y, x * x + y * y]
    return m.norm([value - wanted for value, wanted in zip(f, goal.GOALS, strict=True)], p)


def _shortfalls(p: float, z: Any, m: Any) -> Any:
    x, y = z
    waves = x + 10 * m.cos(5 * math.pi * y)
    f = [waves, 6 * x - x * x + y * y, 10 * x + 7 * y, 2 * x - x * x + 4 * y, x * x + y * y]
    ends = zip(f, compromise.IDEAL.tolist(), compromise.WORST.tolist(), strict=True)
    return m.norm([(high - value) / (high - low) for value, high, low in ends], p)


def _bilevel() -> Program:
    sides = [
        lambda z: (z[2], 3 * z[0] - z[1] - 3),
        lambda z: (z[3], -z[0] + 0.5 * z[1] + 4),
        lambda z: (z[4], -z[0] - z[1] + 7),
        lambda z: (z[1], 2 * (z[1] - 1) - 1.5 * z[0] + z[2] - 0.5 * z[3] + z[4]),
    ]
    limits = [lambda z, _, side=side: -side(z)[1] for side in sides]
    limits += [lambda z, _, side=side: side(z)[0] * side(z)[1] for side in sides]
    upper = [10, 10, 100, 100, 100]
    return Program([0] * 5, upper, lambda z, _: (z[0] - 5) ** 2 + (2 * z[1] + 1) ** 2, (*limits,))


def _packing(count: int) -> Program:
    """The last variable is the squared distance. The symmetries are broken as in the model."""
    limits = [
        lambda z, _, i=i, k=k: z[-1] - (z[i] - z[k]) ** 2 - (z[count + i] - z[count + k]) ** 2
        for i, k in itertools.combinations(range(count), 2)
    ]
    limits += [lambda z, _, i=i: z[i] - z[i + 1] for i in range(count - 1)]
    limits.append(lambda z, _: z[(count - 1) // 2] + z[count // 2] - 1)
    upper = [1] * count + [0.5] + [1] * (count - 1) + [2]
    return Program([0] * len(upper), upper, lambda z, _: -z[-1], (*limits,))


def _length(z: Any, _: Any) -> Any:
    return (z[0] - z[2]) ** 2 + (z[1] - z[3]) ** 2


def _pull(z: Any, m: Any) -> Any:
    return -sum(m.exp(-m.norm([z[0] - a, z[1] - b]) / 10) for a, b in models.TRIANGLE.tolist())


def examples() -> dict[str, Example]:
    written = {"weber": Program([0], [1], _border)}
    written |= {
        f"goal p={p}": Program([0, 0], [6, 4], partial(_deviations, p)) for p in (1, 1.5, 2)
    }
    for p in 1, 2, 10:
        written[f"compromise p={p}"] = Program([0, 0], [6, 4], partial(_shortfalls, p))
    found = {name: Example(program.solve, program) for name, program in written.items()}
    disc = (lambda z, _: z[0] ** 2 + z[1] ** 2 - 1,)
    shore = (
        lambda z, _: (z[0] - 1) ** 2 + z[1] ** 2 - 1,
        lambda z, _: 1 - z[2] ** 2 / 25 - z[3] ** 2 / 9,
    )
    walls = [lambda z, _, j=j, s=s: z[2] + s * (z[j] - 1) - 1 for j in (0, 1) for s in (1, -1)]
    walls.append(lambda z, _: (0.5 + z[2]) ** 2 - (z[0] - 1) ** 2 - (z[1] - 1) ** 2)
    customers = models.TRIANGLE.min(axis=0), models.TRIANGLE.max(axis=0)
    peers: dict[str, tuple[Any, ...]] = {
        "complementarity": (_bilevel(),),
        "bridge between islands": (Program([-1, -1, 4, 5], [1, 1, 6, 7], _length, disc), math.sqrt),
        "bridge to the shore": (Program([0, -1, -5, -3], [2, 1, 5, 3], _length, shore), math.sqrt),
        "design centering": (Program([0, 0, 0], [2, 2, 1], lambda z, _: -z[2], (*walls,)), abs),
        "attraction": (Program(*customers, _pull), abs),
        **{f"packing {k}": (_packing(k), lambda v: math.sqrt(-v)) for k in (2, 3, 4, 5)},
        "efficient set": (None,),
    }
    return found | {name: Example(models.INSTANCES[name][0], *peers[name]) for name in peers}


def beside_scip(report: Report) -> None:
    case, ratios = "auto on the papers' examples", []
    if not report.wants(case) or not report.has("pyscipopt", case):
        return
    for name, (solve, program, value_of) in examples().items():
        if program is None:
            continue
        ours, result = warm(partial(solve, tol=TOL), 0.2)
        by_scip = partial(program.scip, TOL, 2.0 if report.quick else 10.0)
        theirs, (model, _) = timed(by_scip)
        theirs = min(theirs, warm(by_scip, 0.2)[0]) if theirs < 0.3 else theirs
        is_proven = model.getStatus() != "timelimit"
        if is_proven:  # SCIP's feasibility tolerance of 1e-6 shows in its value.
            report.agree(name, result.value, value_of(model.getObjVal()), 1e-4)
        report.agree(f"{name}, its bound", result.value, result.bound, TOL)
        peer = f"{'' if is_proven else 'over '}{duration(theirs)}"
        report.note(f"{name}: {theirs / ours:.3g} times; {duration(ours)}, SCIP {peer}")
        ratios.append(theirs / ours)
    detail = f"geometric mean of {len(ratios)}, from {min(ratios):.3g} to {max(ratios):.3g}"
    report.target(case, geometric_mean(ratios), "times SCIP", least=5, detail=detail)


def methods_table(limit: float) -> list[str]:
    """Milliseconds for each method and example. A dash is a method that does not fit."""
    lines = [f"{'ms':<24}" + "".join(f"{method:>14}" for method in METHODS)]
    for name, example in examples().items():
        entries, reference = [], example.solve(tol=TOL).value
        for method in METHODS:
            solve = partial(example.solve, method=method, tol=TOL, time_limit=limit)
            try:
                seconds, result = timed(solve)
            except dc.InputError:
                entries.append("-")
                continue
            if result.status == "optimal":
                seconds = min(seconds, timed(solve)[0]) if seconds < 0.1 else seconds
                assert abs(result.value - reference) <= 2 * TOL * abs(reference), (name, method)
            entries.append(f"{1e3 * seconds:.1f}" if result.status == "optimal" else result.status)
        lines.append(f"{name:<24}" + "".join(f"{entry:>14}" for entry in entries))
    return lines


def run(report: Report) -> None:
    beside_scip(report)
    if report.wants(case := "reproduce compromise"):
        seconds = process([sys.executable, "-m", "polydc", "reproduce", "compromise"])[0]
        report.target(case, seconds, "s", most=20)
    if report.wants(case := "table of methods"):
        limit = 0.5 if report.quick else 2.0
        # The table has a process of its own, whose peak memory is that of its hungriest cell.
        code = "import sys, benchmarks.general as suite; "
        code += f"print(*suite.methods_table({limit}), sep='\\n', file=open(sys.argv[1], 'w'))"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.txt"
            megabytes = process([sys.executable, "-c", code, str(path)], cwd=ROOT / "scripts")[1]
            for line in path.read_text().splitlines():
                report.note(line)
        report.target(case, megabytes, "MB", most=1000, detail=f"each run stops after {limit} s")
    if report.wants(case := "packing's reach"):
        for count in range(6, 9 if report.quick else 11):
            result = dc.models.packing(count, time_limit=20)
            figures = f"{result.value:.6f} to {result.bound:.6f}, {duration(result.stats.seconds)}"
            report.note(f"{case}: {count} points are {result.status}, at {figures}")
