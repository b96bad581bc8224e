"""The time to take a model from CVXPY or a file, which must grow only with its size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import polydc as dc

from .harness import Report, duration, timed

_NONZEROS = 100_000


def matrix(rows: int, width: int, nonzeros: int) -> sparse.csr_array:
    rng = np.random.default_rng(0)
    return sparse.random_array((rows, width), density=nonzeros / rows / width, rng=rng).tocsr()


def cvxpy_models(nonzeros: int) -> dict:
    import cvxpy as cp

    def product(rows: int, width: int) -> cp.Problem:
        x, A = cp.Variable(width, bounds=[0, 1]), matrix(rows, width, nonzeros)
        return cp.Problem(cp.Maximize(cp.norm1(x - 0.5)), [A @ x <= 1])

    def transport() -> cp.Problem:
        side = int((nonzeros / 3) ** 0.5)
        X = cp.Variable((side, side), nonneg=True)
        cost = cp.sum(cp.multiply(np.arange(X.size).reshape(X.shape), cp.sqrt(X)))
        return cp.Problem(cp.Minimize(cost), [cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1])

    def loop() -> cp.Problem:
        x, c = cp.Variable(nonzeros // 10), np.arange(1.0, 11)
        return cp.Problem(cp.Minimize(0), [c @ x[k : k + 10] <= 1 for k in range(x.size - 10)])

    def quadratic() -> cp.Problem:
        x = cp.Variable(int(nonzeros**0.5))
        Q = np.random.default_rng(0).normal(size=(x.size, x.size))
        return cp.Problem(cp.Minimize(cp.quad_form(x, Q + Q.T)))

    return {
        "a dense product": partial(product, nonzeros // 400, 400),
        "a sparse product": partial(product, nonzeros // 5, nonzeros // 10),
        "a matrix of variables": transport,
        "a loop over constraints": loop,
        "a quadratic form": quadratic,
    }


def write_model(path: Path, nonzeros: int, is_curved: bool) -> None:
    import pyomo.environ as pyo

    A, model = matrix(nonzeros // 5, nonzeros // 10, nonzeros), pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(A.shape[1]), bounds=(0, 1)), pyo.ConstraintList()
    model.goal = pyo.Objective(expr=-sum(x**2 for x in model.x.values()))
    rows = (np.split(own, A.indptr[1:-1]) for own in (A.indices, A.data))
    for columns, factors in zip(*rows, strict=True):
        terms = [model.x[k] ** 2 if is_curved else model.x[k] for k in columns.tolist()]
        if terms:
            model.rows.add(sum(c * u for c, u in zip(factors.tolist(), terms, strict=True)) <= 1)
    model.write(str(path))


def run(report: Report) -> None:
    def judge(case: str, small: float, large: float) -> None:
        report.target(case, large, "s", most=2, detail=f"a tenth of it takes {duration(small)}")

    sizes = _NONZEROS // 10, _NONZEROS
    if report.has("cvxpy", "CVXPY"):
        from polydc.cvxpy.translation import Translation

        for name in cvxpy_models(0):
            if report.wants(case := f"100,000 nonzeros from CVXPY, {name}"):
                problems = (cvxpy_models(size)[name]() for size in sizes)
                judge(case, *(timed(partial(Translation, problem))[0] for problem in problems))
    files = ("linear.nl", False), ("curved.nl", True), ("linear.lp", False), ("linear.mps", False)
    for name, is_curved in files:
        if report.wants(case := f"100,000 nonzeros from {name}") and report.has("pyomo", case):
            with tempfile.TemporaryDirectory() as folder:
                path, times = Path(folder, name), []
                for size in sizes:
                    write_model(path, size, is_curved)
                    times.append(timed(partial(dc.read_problem, path))[0])
                judge(case, *times)
