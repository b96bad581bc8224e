"""Löhne and Wagner's examples for Bensolve, SCIP and Gurobi, each on one thread.

Only the peers' solving is timed, and they may stop at a relative gap of 1e-6.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import polydc as dc
from polydc.polyhedra.polyhedron import definition_of

from .harness import ROOT, duration, timed

GAP = 1e-6


class Attempt(NamedTuple):
    seconds: float
    value: float
    bound: float
    is_proven: bool

    def __str__(self) -> str:
        if self.is_proven:
            return duration(self.seconds)
        gap = abs(self.bound - self.value) / max(abs(self.value), 1e-9)
        left = f"a gap of {gap:.0%}" if gap < 1e3 else "no useful bound"
        return f"not proven in {duration(self.seconds)}, with {left}"


def by_bensolve(P: dc.Polyhedron, patience: float) -> tuple[float, np.ndarray | None]:
    """The seconds of Bensolve's faster algorithm for P's vertices, or `patience` and None."""
    best: tuple[float, np.ndarray | None] = (patience, None)
    with tempfile.TemporaryDirectory() as folder:
        task, answer = Path(folder, "task"), Path(folder, "answer")
        task.write_bytes(pickle.dumps(definition_of(P).rows.program().tightened()))
        for algorithm in "primal", "dual":
            command = [sys.executable, "-m", __name__, str(task), str(answer), algorithm]
            options = {"capture_output": True, "timeout": best[0] + 2, "cwd": ROOT / "scripts"}
            try:
                subprocess.run(command, check=True, **options)
            except subprocess.TimeoutExpired:
                continue
            best = min(best, pickle.loads(answer.read_bytes()), key=lambda found: found[0])
    return best


def _project(task: str, answer: str, algorithm: str) -> None:
    """The paper's Section 6: minimise (x, -sum(x)), whose upper image has the same vertices."""
    import benpy

    p = pickle.loads(Path(task).read_bytes())
    image = p.image.toarray()
    limits = {"a": p.row_lower, "b": p.row_upper, "l": p.lower, "s": p.upper}
    objectives = np.vstack([image, -image.sum(axis=0)])
    problem = benpy.vlpProblem(B=p.A.toarray(), P=objectives, opt_dir=1, **limits)
    chosen = {"alg_phase1": algorithm, "alg_phase2": algorithm, "message_level": 0}
    problem.options = problem.default_options | chosen
    writing, _ = timed(problem.to_vlp_string)  # benpy hands Bensolve a file.
    seconds, solution = timed(lambda: benpy.solve(problem))
    vertices = np.array(solution.Primal.vertex_value)[np.array(solution.Primal.vertex_type) == 1]
    Path(answer).write_bytes(pickle.dumps((seconds - writing, vertices[:, :-1])))


def _run_scip(model: object, patience: float) -> Attempt:
    model.hideOutput()
    model.setParams({"limits/time": patience, "limits/gap": GAP, "parallel/maxnthreads": 1})
    seconds, _ = timed(model.optimize)
    is_proven = model.getStatus() in ("optimal", "gaplimit")
    return Attempt(seconds, model.getPrimalbound(), model.getDualbound(), is_proven)


def _run_gurobi(model: object, patience: float) -> Attempt:
    model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = 1, patience, GAP
    seconds, _ = timed(model.optimize)
    return Attempt(seconds, model.ObjVal, model.ObjBound, model.Status == 2)


def _gurobi() -> object:
    import gurobipy

    return gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))


def cube_by_scip(P: np.ndarray, patience: float) -> Attempt:
    """Example 28 with y = Px, so that only m variables are nonlinear."""
    from pyscipopt import Model, quicksum

    model = Model()
    x = [model.addVar(lb=-1, ub=1) for _ in P.T]
    y = [model.addVar(lb=-reach, ub=reach) for reach in np.abs(P).sum(axis=1)]
    for row, image in zip(P.tolist(), y, strict=True):
        model.addCons(quicksum(a * v for a, v in zip(row, x, strict=True)) == image)
    height = model.addVar()
    model.addCons(height <= quicksum(v * v for v in y))
    model.setObjective(height, "maximize")
    return _run_scip(model, patience)


def cube_by_gurobi(P: np.ndarray, patience: float) -> Attempt:
    model, reach = _gurobi(), np.abs(P).sum(axis=1)
    x, y = model.addMVar(P.shape[1], lb=-1, ub=1), model.addMVar(len(P), lb=-reach, ub=reach)
    model.addConstr(P @ x == y)
    model.setObjective(y @ y, -1)
    return _run_gurobi(model, patience)


def _reach(Q: np.ndarray, q: np.ndarray, A: np.ndarray, box: float) -> np.ndarray:
    """Bounds on |x|: `box`, or if that is zero, some that every stationary point meets."""
    if box:
        return np.full(len(Q), box)
    inverse = np.linalg.inv(Q)
    return (np.abs(inverse @ A.T).sum(axis=1) + np.abs(inverse @ q)) / 2


def kinks_by_scip(
    Q: np.ndarray, q: np.ndarray, A: np.ndarray, a: np.ndarray, patience: float, box: float = 0.0
) -> Attempt:
    """Example 29's class, x'Qx + q'x - sum |Ax + a|, with a binary for the sign of each term."""
    from pyscipopt import Model, quicksum

    def dot(row: np.ndarray) -> object:
        return quicksum(c * v for c, v in zip(row.tolist(), x, strict=True) if c)

    model, reach, terms = Model(), _reach(Q, q, A, box), []
    x = [model.addVar(lb=-limit, ub=limit) for limit in reach]
    for row, shift, most in zip(A, a, np.abs(A) @ reach + np.abs(a), strict=True):
        up, down, sign = model.addVar(), model.addVar(), model.addVar(vtype="B")
        model.addCons(up - down == dot(row) + shift)
        model.addCons(up <= most * sign)
        model.addCons(down <= most * (1 - sign))
        terms += [up, down]
    y, height = [model.addVar(lb=None) for _ in x], model.addVar()
    for row, image in zip(np.linalg.cholesky(Q).T, y, strict=True):
        model.addCons(dot(row) == image)
    model.addCons(height >= quicksum(v * v for v in y))
    model.setObjective(height + dot(q) - quicksum(terms))
    return _run_scip(model, patience)


def kinks_by_gurobi(
    Q: np.ndarray, q: np.ndarray, A: np.ndarray, a: np.ndarray, patience: float, box: float = 0.0
) -> Attempt:
    model, reach = _gurobi(), _reach(Q, q, A, box)
    most = np.abs(A) @ reach + np.abs(a)
    x, sign = model.addMVar(len(Q), lb=-reach, ub=reach), model.addMVar(len(A), vtype="B")
    up, down = model.addMVar(len(A)), model.addMVar(len(A))
    model.addConstr(up - down == A @ x + a)
    model.addConstr(up <= most * sign)
    model.addConstr(down <= most * (1 - sign))
    model.setObjective(x @ Q @ x + q @ x - up.sum() - down.sum())
    return _run_gurobi(model, patience)


if __name__ == "__main__":
    _project(*sys.argv[1:])
