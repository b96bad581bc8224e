"""Formulas beside hand-built functions, and the MIP and quadratic programs beside SCIP."""

from collections.abc import Callable
from functools import partial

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
