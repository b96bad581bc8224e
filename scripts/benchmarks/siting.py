"""The planners' models: fading nuisance, several facilities, and candidates."""

from __future__ import annotations

import sys
from functools import partial

import highspy
import numpy as np
from scipy import sparse

import polydc as dc
from polydc.lp import threads

from .harness import ROOT, SHARED, Report, duration, geometric_mean, process, timed, warm

KNOWN = {
    "Thuringia": {2: 89762464.2, 3: 72979351.0, 5: 51188190.0, 10: 29844283.8},
    "p654": {2: 815313.2961, 3: 551062.8811, 5: 209068.7935, 8: 147050.7904, 10: 115339.0328},
}
PATIENCE = 60.0


def uniform(seed: int, count: int, factor: float = 1.0) -> dc.Sites:
    """In a square of side 100, with weights in [1, 10] times the factor."""
    rng = np.random.default_rng(seed)
    return dc.Sites(rng.uniform(0, 100, (count, 2)), factor * rng.uniform(1, 10, count))


def run(report: Report) -> None:
    dc.locate(uniform(0, 30), facilities=3)
    for nuisance in "exponential", "inverse-square":
        if report.wants(nuisance) and report.has("pyscipopt", nuisance):
            beside_scip(report, nuisance)
    for case in many_sites, named_sets, thousand_places, three_facilities, candidates:
        if report.wants(case.__name__):
            case(report)


def beside_scip(report: Report, nuisance: str) -> None:
    import pyscipopt as scip

    times, is_cut = [], False
    for seed in range(1 if report.quick else 3):
        attract, repel, reach = uniform(seed, 100), uniform(seed + 50, 100, 5), 10.0
        solve = partial(dc.locate, attract, repel, region="box", nuisance=nuisance, reach=reach)
        ours, result = warm(solve, 0.2)
        model, points = _scip_model(), np.vstack([attract.points, repel.points])
        x, y = (model.addVar(lb=c.min(), ub=c.max()) for c in points.T)
        terms = []
        for sites in attract, repel:
            for (a, b), weight in zip(sites.points, sites.weights, strict=True):
                terms.append(weight * (own := model.addVar()))
                square = (x - a) ** 2 + (y - b) ** 2
                if sites is attract:
                    model.addCons(scip.sqrt(square) <= own)
                elif nuisance == "exponential":
                    model.addCons(reach * scip.exp(-scip.sqrt(square) / reach) <= own)
                else:
                    model.addCons(reach**3 / square <= own)
        model.setObjective(scip.quicksum(terms))
        theirs = timed(model.optimize)[0]
        is_cut |= model.getStatus() == "timelimit"
        if model.getStatus() != "timelimit":
            report.agree(nuisance, result.value, model.getObjVal(), 1e-5)
        report.agree(nuisance, result.status == "optimal", True)
        times.append((ours, theirs))
    ours, theirs = map(geometric_mean, zip(*times, strict=True))
    detail = f"{duration(ours)} against {'over ' * is_cut}{duration(theirs)}"
    report.target(
        f"100 + 100 sites, {nuisance}", theirs / ours, "times SCIP", least=100, detail=detail
    )


def _scip_model():
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": PATIENCE, "limits/gap": 1e-6})
    return model


def crowd(count: int, reach: float, factor: float) -> tuple[float, float]:
    """The seconds of a solve, and of one evaluation by NumPy."""
    attract, repel = uniform(1, count), uniform(2, count, factor)
    dc.locate(uniform(1, 2000), uniform(2, 2000), nuisance="exponential", reach=reach)
    seconds, result = timed(partial(dc.locate, attract, repel, nuisance="exponential", reach=reach))

    def evaluate() -> float:
        pull, push = (np.hypot(*(sites.points - result.x).T) for sites in (attract, repel))
        return attract.weights @ pull + reach * (repel.weights @ np.exp(-push / reach))

    once, value = warm(evaluate, 0.3)
    assert result.status == "optimal" and abs(value - result.value) <= 1e-9 * value
    return seconds, once


def many_sites(report: Report) -> None:
    for reach, factor in (1, 1), (1, 1000), (5, 1), (5, 100), (20, 10):
        seconds, once = crowd(100_000, reach, factor)
        case = f"100,000 + 100,000 sites, reach {reach}, repulsion {factor}"
        detail = f"{duration(seconds)} against {duration(once)}"
        report.target(case, seconds / once, "evaluations", most=300, detail=detail)
        if reach == 5 and not report.quick:
            longer = crowd(1_000_000, reach, factor)[0]
            detail = duration(longer)
            report.target("ten times as many", longer / seconds, "times", most=15, detail=detail)
    if not report.quick:
        code = "from benchmarks.siting import crowd; crowd(1_000_000, 5, 1)"
        megabytes = process([sys.executable, "-c", code], cwd=ROOT / "scripts")[1]
        report.target("a million + a million sites", megabytes, "MB", most=2000)


def named_sets(report: Report) -> None:
    sets = {"Thuringia": dc.read_sites(ROOT / "data" / "thuringia.csv", role="attract").attract}
    if (path := SHARED / "data" / "gis" / "p654.tsp").exists():
        rows = [line.split() for line in path.read_text().splitlines()]
        sets["p654"] = dc.Sites([list(map(float, r[1:])) for r in rows if r and r[0].isdigit()])
    else:
        report.note(f"p654: skipped, because {path.name} is absent")
    for name, sites in sets.items():
        for count in [*range(2, 11), *[20] * (name == "Thuringia")]:
            proven(
                report, f"{name}, p = {count}", 5, KNOWN[name].get(count), sites, facilities=count
            )


def proven(report: Report, case: str, most: float, known: float | None, *sites, **options) -> None:
    seen = []
    options |= {
        "time_limit": 2 * most,
        "callback": lambda now: seen.append((now.seconds, now.value)),
    }
    seconds, result = timed(partial(dc.locate, *sites, **options))
    report.agree(case, result.status == "optimal", True)
    report.agree(case, result.value, known or result.value)
    good = next((at for at, value in seen if value <= 1.01 * result.value), seconds)
    report.target(case, seconds, "s", most=most, detail=f"within 1% after {duration(good)}")


def thousand_places(report: Report) -> None:
    for seed in range(1 if report.quick else 5):
        places = uniform(seed, 1000)
        rules = {"nuisance": "exponential", "reach": 3, "keep_away": 1.5, "facilities": 5}
        case = f"1,000 places, p = 5, nuisance and keep_away, seed {seed}"
        proven(report, case, 30, None, places, dc.Sites(places.points, 3 * places.weights), **rules)


def three_facilities(report: Report) -> None:
    """Each peer gets ever more places, until it fails to prove an optimum."""
    best = None
    for peer, module in (_three_by_scip, "pyscipopt"), (_three_by_gurobi, "gurobipy"):
        for count in (
            range(10, 14 if report.quick else 60, 4) if report.has(module, "p = 3") else ()
        ):
            if best and count < best[0]:
                continue
            theirs, value = timed(partial(peer, uniform(count, count)))
            if value is None:
                break
            best = max(best or (0,), (count, -theirs, value, module))
    if best:
        count, theirs, value, module = best
        ours, result = warm(partial(dc.locate, uniform(count, count), facilities=3))
        report.agree("3 facilities", result.value, value, 1e-4)
        case, detail = (
            f"3 facilities, {count} places",
            f"{duration(ours)} against {duration(-theirs)}",
        )
        report.target(case, -theirs / ours, f"times {module}", least=100, detail=detail)


def _state_three(sites: dc.Sites, number, choice, require, cone) -> object:
    """The usual model: a binary for each assignment, which switches a distance on."""
    X = [[number(c.min(), c.max()) for c in sites.points.T] for _ in range(3)]
    require(X[0][0] <= X[1][0])
    require(X[1][0] <= X[2][0])
    total = 0
    for point, weight in zip(sites.points, sites.weights, strict=True):
        far = np.linalg.norm(sites.points - point, axis=1).max()
        way, chosen = number(0, far), [choice() for _ in X]
        require(sum(chosen) == 1)
        for (x, y), is_used in zip(X, chosen, strict=True):
            require((limit := number(0, 2 * far)) == way + far * (1 - is_used))
            cone((x - point[0]) ** 2 + (y - point[1]) ** 2, limit)
        total += weight * way
    return total


def _three_by_scip(sites: dc.Sites) -> float | None:
    from pyscipopt import sqrt

    model = _scip_model()
    total = _state_three(
        sites,
        lambda low, high: model.addVar(lb=low, ub=high),
        lambda: model.addVar(vtype="B"),
        model.addCons,
        lambda square, limit: model.addCons(sqrt(square) <= limit),
    )
    model.setObjective(total)
    try:
        model.optimize()
    except Exception:  # That is what PySCIPOpt raises when SCIP's LP solver gives up.
        return None
    return model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else None


def _three_by_gurobi(sites: dc.Sites) -> float | None:
    import gurobipy

    settings = {"OutputFlag": 0, "Threads": 1, "TimeLimit": PATIENCE, "MIPGap": 1e-6}
    with gurobipy.Env(params=settings) as env, gurobipy.Model(env=env) as model:
        total = _state_three(
            sites,
            model.addVar,
            lambda: model.addVar(vtype="B"),
            model.addConstr,
            lambda square, limit: model.addConstr(square <= limit * limit),
        )
        model.setObjective(total)
        try:
            model.optimize()
        except gurobipy.GurobiError:  # The licence limits the size.
            return None
        return model.ObjVal if model.Status == gurobipy.GRB.OPTIMAL else None


def candidates(report: Report) -> None:
    """The usual model has a share for each pair, which an open candidate allows."""
    places, points = uniform(0, 1000), uniform(1, 300).points
    ours, result = warm(partial(dc.locate, places, candidates=points, facilities=10))
    costs = places.weights[:, None] * np.linalg.norm(places.points[:, None] - points, axis=2)
    (m, n), pairs = costs.shape, costs.size
    blocks = [
        [sparse.kron(sparse.eye_array(m), np.ones((1, n))), None],
        [sparse.eye_array(pairs), -sparse.kron(np.ones((m, 1)), sparse.eye_array(n))],
        [None, np.ones((1, n))],
    ]
    A, highs = sparse.block_array(blocks, format="csr"), highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": PATIENCE, "mip_rel_gap": 1e-6}.items():
        highs.setOptionValue(name, value)
    highs.addVars(pairs + n, np.zeros(pairs + n), np.ones(pairs + n))
    highs.changeColsCost(pairs, np.arange(pairs), costs.ravel())
    highs.changeColsIntegrality(n, pairs + np.arange(n), np.ones(n, np.uint8))
    lower, upper = (np.r_[np.ones(m), np.full(pairs, end), 10] for end in (-np.inf, 0))
    highs.addRows(len(lower), lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    theirs = timed(partial(threads.run, highs))[0]
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    report.agree("candidates", result.status == "optimal", True)
    report.agree(
        "candidates", result.value, highs.getObjectiveValue() if is_proven else result.value
    )
    case = "300 candidates, 1,000 places, p = 10"
    detail = f"{duration(ours)} against {'over ' * (not is_proven)}{duration(theirs)}"
    report.target(case, theirs / ours, "times HiGHS", least=1, detail=detail)
