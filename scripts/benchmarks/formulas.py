"""Formulas beside hand-built functions, and the MIP and quadratic programs beside SCIP."""

import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from campaign import trees

import polydc as dc
from polydc.reproduce import examples

from .harness import Report, duration, geometric_mean, timed, warm

_SECONDS = 5.0


def formula27(n: int, **bounds: float) -> dc.Result:
    x = dc.variables(n, **bounds)
    steps = abs(x[:-1]) - x[1:]
    return dc.minimize(abs(x[0] - 1) + 200 * dc.sum(dc.maximum(0, steps)) - 100 * dc.sum(steps))


def formula28(P: np.ndarray) -> dc.Result:
    x = dc.variables(P.shape[1])
    return dc.maximize(dc.sum((P @ x) ** 2), [x >= -1, x <= 1])


def formula29(n: int) -> dc.Result:
    x = dc.variables(n)
    return dc.minimize(dc.sum((np.tri(n) @ x) ** 2) - dc.sum(abs(x[:-1]) - x[1:]))


def pairs(quick: bool) -> list[tuple[str, Callable[[], dc.Result], Callable[[], dc.Result]]]:
    """Each example as a formula and as functions. Both times include stating the problem."""
    found = []
    for n in (2, 10) if quick else (2, 4, 7, 10):
        found += [
            (f"27, n = {n}", partial(formula27, n), lambda n=n: dc.minimize(examples.example27(n))),
            (f"29, n = {n}", partial(formula29, n), lambda n=n: dc.minimize(examples.example29(n))),
        ]
    for n, m in [(10, 2), (5000, 2)] + [(10, 6), (200, 4), (1000, 3), (5000, 6)] * (not quick):
        P = examples.example28_matrix(n, m)
        by_hand = partial(lambda P: dc.maximize(*examples.example28(P)), P)
        found.append((f"28, n = {n}, m = {m}", partial(formula28, P), by_hand))
    return sorted(found, key=lambda pair: pair[0][:2])


def quadratic(Q: np.ndarray, q: np.ndarray, A: np.ndarray, b: np.ndarray) -> dc.Result:
    x = dc.variables(len(q), 0, 1)
    return dc.minimize(x @ Q @ x + q @ x, A @ x <= b, tol=1e-7, time_limit=_SECONDS)


def oversized() -> dict[str, dict]:
    """Problem files a little over the limit on terms, each in its own way."""
    wide, rng = {"variables": {"x": 100_000}}, np.random.default_rng(0)
    draws = rng.integers(1, 100_000, (600_000, 2)).tolist()
    names = [f"v{k}" for k in range(100_000)]
    return {
        "sums of vectors": wide | {"minimize": " + ".join(["sum(abs(x))"] * 7)},
        "nested calls": wide | {"minimize": f"sum({'sin(' * 13}x{')' * 13})"},
        "wide entries": wide | {"minimize": "sum(sin(cos(sin(abs(x)))) + norm(x)^2)"},
        "vector constraints": wide | {"minimize": "x[0]", "subject_to": ["x^2 <= 1"] * 6},
        "matrix products": {
            "variables": {"x": 300},
            "constants": {"A": rng.integers(1, 9, (300, 300)).tolist()},
            "minimize": " + ".join(["sum(A @ abs(x))"] * 40),
        },
        "constants": {
            "variables": ["t"],
            "constants": {"c": [0.5] * 100_000},
            "minimize": "t" + " + sum(exp(c))" * 51,
        },
        "one long sum": wide | {"minimize": "+".join(f"{c}*x[{k}]" for c, k in draws)},
        "named scalars": {
            "variables": names,
            "minimize": "+".join(f"v{j}*v{k}" for j, k in draws[:420_000]),
        },
        "slices": wide
        | {"minimize": "+".join(f"norm(x[{k}:{k + 9}])" for _, k in draws[:130_000])},
        "many constraints": wide
        | {"minimize": "x[0]", "subject_to": [f"x[{j}]^2<=x[{k}]" for j, k in draws[:410_000]]},
        "a long sum of numbers": wide | {"minimize": "1+" * 5_000_001 + "x[0]"},
    }


def refusals(report: Report) -> None:
    def is_refused(path: Path) -> bool:
        try:
            dc.read_problem(path)
        except dc.InputError as error:
            return "terms" in str(error)
        return False

    with tempfile.TemporaryDirectory() as folder:
        for name, document in oversized().items():
            (path := Path(folder, "p.json")).write_text(json.dumps(document))
            seconds, refused = timed(partial(is_refused, path))
            report.agree(case := f"refusing too many terms: {name}", refused, True)
            report.target(case, seconds, "s", most=2, detail=f"{path.stat().st_size:,} bytes")


def run(report: Report) -> None:
    for name, written, by_hand in pairs(report.quick):
        if report.wants(case := f"Example {name}, formula over functions"):
            (ours, result), (theirs, other) = warm(written, 0.3), warm(by_hand, 0.3)
            report.agree(case, result.value, other.value, 1e-8)
            detail = f"{duration(ours)} and {duration(theirs)}"
            report.target(case, ours / theirs, "times", most=2, detail=detail)
    if report.wants(case := "Example 27, n = 50 in a box"):
        seconds, result = warm(partial(formula27, 50, lower=-10, upper=10))
        report.agree(case, result.bound, 0.0)
        report.target(case, seconds, "s", most=1, detail=f"{result.status} by {result.method}")
    if report.wants("refusing too many terms"):
        refusals(report)
    sizes = [(6, 6, 0), (10, 10, 0), (30, 5, 0), (20, 10, 0), (8, 4, 4), (20, 3, 10)]
    for n, concave, convex in sizes[:2] if report.quick else sizes:
        kind = "indefinite" if convex else "concave"
        case = f"{kind} QP, n = {n}, {concave} non-convex"
        if report.wants(case) and report.has("pyscipopt", case):
            beside_scip(report, case, n, concave, convex)


def beside_scip(report: Report, case: str, n: int, concave: int, convex: int) -> None:
    """Three seeded instances. Each solver has `_SECONDS` for each."""
    ours, theirs = [], []
    for seed in range(3):
        Q, q, A, b = trees.quadratic_program(np.random.default_rng(seed), n, concave, convex)
        solve = partial(quadratic, Q, q, A, b)
        seconds, result = timed(solve)
        if result.status == "optimal" and (seconds < 1 or not seed):
            seconds, result = warm(solve, 0.2)
        rows = zip(A, b, strict=True)
        elapsed, (value, bound) = timed(partial(trees.scip_quadratic, Q, q, rows, (0, 1), _SECONDS))
        report.agree(case, result.value, max(result.value, bound), 1e-5)
        report.agree(case, result.bound, min(result.bound, value), 1e-5)
        ours.append(seconds)
        theirs.append(elapsed)
    detail = ", ".join(
        f"{name} {duration(geometric_mean(times))} ({sum(t < _SECONDS for t in times)} of 3 proven)"
        for name, times in (("polydc", ours), ("SCIP", theirs))
    )
    ratio = geometric_mean(theirs) / geometric_mean(ours)
    report.target(case, ratio, "times as fast as SCIP", least=1, detail=detail)
