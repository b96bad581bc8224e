"""Löhne and Wagner's examples: beside the peers, at the edge of their reach, and as tables."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import polydc as dc
from polydc import _budget
from polydc.functions.interface import unwrapped
from polydc.reproduce import examples
from polydc.solvers.judge import judged
from polydc.solvers.minimize import stated
from polydc.solvers.search import Search
from polydc.solvers.tree import secants
from polydc.solvers.vertices.engines import by_benson

from . import table_peers as peers
from .harness import Report, duration, process, timed, warm

TABLES = [f"table{number}" for number in range(1, 6)]
PEERS = {
    "SCIP": ("pyscipopt", peers.cube_by_scip, peers.kinks_by_scip),
    "Gurobi": ("gurobipy", peers.cube_by_gurobi, peers.kinks_by_gurobi),
}


def location(count: int) -> dc.PolyhedralFunction:
    return examples.sites(count, "attract").function() + dc.indicator(examples.square())


def hidden(B: object, b: np.ndarray, C: object, c: np.ndarray) -> tuple:
    """The same function with u replaced by -u, which hides its maxima, so that it takes LPs."""
    return B, b, -C, c


def vertices(function: dc.PolyhedralFunction) -> np.ndarray:
    return function.epigraph.generators().vertices


def by_highs(bare: tuple) -> np.ndarray:
    """Step 1 of Algorithm 13 under `engine="benson"`: Section 6's MOLP, with every LP by HiGHS."""
    with _budget.limited() as budget:
        budget.takes_shortcuts = False
        return by_benson(unwrapped(dc.PolyhedralFunction(*bare)).rows, None).vertices


def beside_bensolve(
    report: Report, P: dc.Polyhedron, cases: dict[str, tuple[Callable[[], np.ndarray], float]]
) -> None:
    """Each case has its work and its target, which is zero where there is none."""
    cases = {case: work for case, work in cases.items() if report.wants(case)}
    if not cases or not report.has("benpy", next(iter(cases))):
        return
    ours = {case: warm(work, 0.5) for case, (work, _) in cases.items()}
    needed = max(1.2 * least * ours[case][0] for case, (_, least) in cases.items())
    peer, theirs = peers.by_bensolve(P, needed if report.quick else max(needed, 25.0))
    for case, (seconds, found) in ours.items():
        words = duration(peer) if theirs is not None else f"over {duration(peer)}"
        detail = f"{len(found)} vertices in {duration(seconds)}, Bensolve {words}"
        if theirs is not None:
            detail += f" for {len(theirs)}"
            for cost in np.random.default_rng(0).normal(size=(5, found.shape[1])):
                report.agree(case, (found @ cost).min(), (theirs @ cost).min(), 1e-5)
        if least := cases[case][1]:
            report.target(case, peer / seconds, "times Bensolve", least=least, detail=detail)
        else:
            report.note(f"{case}: {peer / seconds:.3g} times Bensolve; {detail}")


def enumerations(report: Report) -> None:
    bare, Function = location(60).representation, dc.PolyhedralFunction
    cases = {
        "epi g, 60 sites, engine benson": (lambda: by_highs(bare), 10),
        "epi g, 60 sites, bare": (lambda: vertices(Function(*bare)), 8),
        "epi g, 60 sites, bare and by LPs": (lambda: vertices(Function(*hidden(*bare))), 0),
        "epi g, 60 sites, gauges known": (lambda: vertices(location(60)), 50),
    }
    beside_bensolve(report, Function(*bare).epigraph, cases)
    disguised = hidden(*examples.example27(9).h.representation)
    cases = {
        "Example 27's epi h*, n = 9": (lambda: vertices(examples.example27(9).h.conjugate()), 100),
        "Example 27's epi h*, n = 9, by LPs": (
            lambda: vertices(Function(*disguised).conjugate()),
            0,
        ),
    }
    beside_bensolve(report, examples.example27(9).h.conjugate().epigraph, cases)
    if report.wants(case := "epi g from 100 to 320 sites"):
        (few, small), (many, large) = (warm(lambda k=k: vertices(location(k))) for k in (100, 320))
        detail = f"{len(small)} vertices in {duration(few)}, {len(large)} in {duration(many)}"
        ratio = many / len(large) / (few / len(small))
        report.target(case, ratio, "times the cost of a vertex", most=1.5, detail=detail)


def dense(n: int, m: int) -> np.ndarray:
    return np.random.default_rng([n, m]).normal(size=(m, n))


def on_cube(P: np.ndarray, **options: object) -> dc.Result:
    return dc.maximize(*examples.example28(P), **options)


def chain(n: int) -> tuple[np.ndarray, ...]:
    """Example 29 as (Q, q, A, a), for x'Qx + q'x - sum |Ax + a|."""
    return np.tri(n).T @ np.tri(n), np.arange(n).clip(max=1.0), np.eye(n - 1, n), np.zeros(n - 1)


def random_kinks(n: int, terms: int) -> tuple[np.ndarray, ...]:
    random = np.random.default_rng([n, terms])
    F, q, A = random.normal(size=(2 * n, n)), random.normal(size=n), random.normal(size=(terms, n))
    return F.T @ F / n, q, A, random.normal(size=terms)


def less_kinks(
    Q: np.ndarray, q: np.ndarray, A: np.ndarray, a: np.ndarray, **options: object
) -> dc.Result:
    absolute = dc.support(dc.Polyhedron.box(-np.ones(len(a)), 1))
    return dc.minimize(dc.Quadratic(Q, q) - absolute.compose(A, a), **options)


def compare(report: Report, case: str, ours: dc.Result, theirs: peers.Attempt) -> None:
    """Our value must be proven, and lie between the peer's value and its bound."""
    report.agree(case, ours.value, ours.bound, 1e-8)
    report.agree(case, ours.value, np.clip(ours.value, *sorted(theirs[1:3])), 1e-5)


def example28(report: Report) -> None:
    for name, matrix, n, m, peer, least in (
        ("Example 28", examples.example28_matrix, 5000, 6, "SCIP", 100),
        ("Example 28", examples.example28_matrix, 190, 6, "Gurobi", 5),
        ("dense random P", dense, 190, 6, "Gurobi", 5),
        ("dense random P", dense, 190, 6, "SCIP", 100),
        ("dense random P", dense, 5000, 4, "SCIP", 100),
        ("dense random P", dense, 5000, 6, "SCIP", 0),
    ):
        module, solve, _ = PEERS[peer]
        case, P = f"{name}, n = {n}, m = {m}", matrix(n, m)
        if not report.wants(case) or (report.quick and not least) or not report.has(module, case):
            continue
        seconds, ours = warm(partial(on_cube, P), 0.5) if least else timed(partial(on_cube, P))
        theirs = solve(P, min(max(1.2 * least * seconds, 0.0 if report.quick else 10.0), 30.0))
        compare(report, case, ours, theirs)
        detail = f"{duration(seconds)}, {peer} {theirs}"
        if least:
            ratio = theirs.seconds / seconds
            report.target(case, ratio, f"times {peer}", least=least, detail=detail)
        else:
            report.target(case, seconds, "s", most=0.5, detail=detail)
    if report.wants(case := "Example 28, n = 5000, m = 6, from the full matrix P'P"):
        P = examples.example28_matrix(5000, 6)
        Q, cube = P.T @ P, examples.example28(P)[1]
        seconds, ours = warm(lambda: dc.maximize(dc.Quadratic(Q), cube), 0.5)
        report.agree(case, ours.value, on_cube(P).value, 1e-9)
        report.note(f"{case}: {duration(seconds)}")


def example29(report: Report) -> None:
    for case, make, sizes in (
        ("Example 29, n = 20", chain, (20,)),
        ("random terms, n = 20, 19 terms", random_kinks, (20, 19)),
        ("random terms, n = 20, 60 terms", random_kinks, (20, 60)),
    ):
        if not report.wants(case):
            continue
        data, call = make(*sizes), f"{make.__name__}(*{sizes})"
        seconds, ours = warm(partial(less_kinks, *data), 0.3)
        report.agree(case, ours.value, ours.bound, 1e-8)
        details = [f"{duration(seconds)} within a running process"]
        for peer, (module, _, solve) in PEERS.items():
            if not report.quick and report.has(module, case):
                compare(report, case, ours, theirs := solve(*data, 3.0))
                details.append(f"{peer} {theirs}")
        script = f"from {__name__} import *; assert less_kinks(*{call}).status == 'optimal'"
        seconds, megabytes = process([sys.executable, "-c", script], cwd=peers.ROOT / "scripts")
        report.target(case, seconds, "s as a process", most=10, detail="; ".join(details))
        report.target(case, megabytes, "MB", most=2000)


def apart(report: Report) -> None:
    """Why `solvers/lowrank/` stays apart from the tree, whose secants take the same problem."""
    if report.wants(case := "apart: dense random P, n = 200, m = 5"):
        h, cube = examples.example28(dense(200, 5))

        def by_secants() -> dc.Result:
            with _budget.limited(30):
                return judged(Search(stated(h, cube, -1), None, None, -1), secants.solve)

        (ours, found), (tree, same) = warm(lambda: dc.maximize(h, cube)), warm(by_secants)
        report.agree(case, found.value, same.value, 1e-8)
        detail = f"{duration(ours)} against {duration(tree)}"
        report.target(case, tree / ours, "times the tree", least=3, detail=detail)


def whole_tables(report: Report) -> None:
    command = [sys.executable, "-m", "polydc", "reproduce", *TABLES]
    for case, options, most in (
        ("all five tables, pruned", [], 60),
        ("all published cells, --full", ["--full", "--published"], 600),
        ("all published cells, engine benson", ["--engine", "benson", "--published"], 900),
    ):
        if report.wants(case):
            seconds, megabytes = process([*command, *options])
            report.target(case, seconds, "s", most=most)
            report.target(case, megabytes, "MB", most=2000)


def climb(report: Report, case: str, sizes: Iterable[int], solve: Callable[..., dc.Result]) -> None:
    """Grow a class of problems until one is not proven within two seconds."""
    if report.quick or not report.wants(case):
        return
    steps = []
    for size in sizes:
        seconds, result = timed(partial(solve, size, time_limit=2.0))
        steps.append(f"{size}: {duration(seconds) if result.status == 'optimal' else 'over 2 s'}")
        if result.status != "optimal":
            break
    report.note(f"{case} = {', '.join(steps)}")


def reach(report: Report) -> None:
    def example27(method: str, prune: bool) -> Callable[..., dc.Result]:
        return lambda n, **limit: dc.minimize(
            examples.example27(n), method=method, prune=prune, **limit
        )

    def cube(matrix: Callable[[int, int], np.ndarray], n: int) -> Callable[..., dc.Result]:
        return lambda m, **limit: on_cube(matrix(n, m), **limit)

    def kinks(data: Callable[[int], tuple[np.ndarray, ...]]) -> Callable[..., dc.Result]:
        return lambda size, **limit: less_kinks(*data(size), **limit)

    for case, sizes, solve in (
        ("Example 27, primal, pruned, n", range(8, 30, 2), example27("primal", True)),
        ("Example 27, dual, pruned, n", range(8, 30, 2), example27("dual", True)),
        ("Example 27, primal, full, n", (10, 20, 40, 80), example27("primal", False)),
        ("Example 27, dual, full, n", range(8, 30, 2), example27("dual", False)),
        ("Example 28, n = 200, m", range(8, 30, 2), cube(examples.example28_matrix, 200)),
        ("dense random P, n = 200, m", range(5, 30), cube(dense, 200)),
        ("dense random P, n = 5000, m", range(3, 30), cube(dense, 5000)),
        ("dense random P, m = n", range(60, 200, 20), lambda n, **k: on_cube(dense(n, n), **k)),
        ("Example 29, n", (50, 100, 200, 400, 600), kinks(chain)),
        ("random terms, n = 20, terms", range(80, 300, 20), kinks(partial(random_kinks, 20))),
        ("random terms, 200 terms, n", range(4, 20), kinks(lambda n: random_kinks(n, 200))),
    ):
        climb(report, f"reach: {case}", sizes, solve)


def losses(report: Report) -> None:
    """Where a peer is ahead."""
    if report.quick:
        return
    case = "loses: Example 28, n = 190, m = 6, as the only solve of a process"
    if report.wants(case) and report.has("gurobipy", case):
        start = f"from {__name__} import *; P = examples.example28_matrix(190, 6); "
        ours, theirs = (
            process([sys.executable, "-c", start + call], cwd=peers.ROOT / "scripts")[0]
            for call in ("on_cube(P)", "peers.cube_by_gurobi(P, 10)")
        )
        report.note(f"{case}: {duration(ours)}, Gurobi {duration(theirs)}")


def run(report: Report) -> None:
    for part in enumerations, example28, example29, apart, whole_tables, reach, losses:
        part(report)
