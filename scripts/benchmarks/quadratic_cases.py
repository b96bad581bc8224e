"""Seeded quadratic programs, for polydc and for its peers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from campaign import trees

import polydc as dc


@dataclass
class Case:
    """Minimise x'Qx + q'x - sum |Kx| over a box, with Ax <= b."""

    Q: np.ndarray
    q: np.ndarray
    K: np.ndarray
    A: np.ndarray
    b: np.ndarray
    box: tuple[float, float]

    def solve(self, **options: object) -> dc.Result:
        x = dc.variables(len(self.q), *self.box)
        f = x @ self.Q @ x + self.q @ x - dc.sum(abs(self.K @ x))
        return dc.minimize(f, self.A @ x <= self.b, **options)

    def by_gurobi(self, seconds: float, gap: float) -> tuple[float, float]:
        """The best value and the bound. Each absolute value is Gurobi's own."""
        import gurobipy as gp

        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = 1, seconds, gap
            x = model.addMVar(len(self.q), *self.box)
            forms, sizes = (model.addMVar(len(self.K), low) for low in (-math.inf, 0))
            model.addConstr(self.K @ x == forms)
            model.addConstr(self.A @ x <= self.b)
            for form, size in zip(forms.tolist(), sizes.tolist(), strict=True):
                model.addGenConstrAbs(size, form)
            model.setObjective(x @ self.Q @ x + self.q @ x - sizes.sum())
            model.optimize()
            return model.ObjVal if model.SolCount else math.inf, model.ObjBound

    def by_scip(self, seconds: float, gap: float) -> tuple[float, float]:
        import pyscipopt as scip

        model = scip.Model()
        model.hideOutput()
        model.setParams({"limits/time": seconds, "limits/gap": gap})
        x = np.array([model.addVar(lb=self.box[0], ub=self.box[1]) for _ in self.q])
        for row, limit in zip(self.A, self.b, strict=True):
            model.addCons(scip.quicksum(row * x) <= limit)
        terms = [c * x[i] * x[j] for (i, j), c in np.ndenumerate(self.Q) if c]
        f = scip.quicksum(terms) + scip.quicksum(self.q * x)
        height = model.addVar(lb=None)
        model.addCons(f - scip.quicksum(abs(scip.quicksum(row * x)) for row in self.K) <= height)
        model.setObjective(height)
        model.optimize()
        return model.getPrimalbound(), model.getDualbound()


def kinked(n: int, rows: int = 0, seed: int = 0, terms: int | None = None) -> Case:
    """Example 29's class in a box that binds, and with further rows that keep the origin."""
    rng, L = np.random.default_rng([seed, n]), np.tri(n)
    K, A = rng.normal(size=(terms or n, n)), rng.normal(size=(rows, n))
    return Case(L.T @ L, np.zeros(n), K, A, rng.uniform(0.1, 0.5, rows) * n**0.5, (-1, 1))


def curved(n: int, concave: int, convex: int = 0, seed: int = 0) -> Case:
    Q, q, A, b = trees.quadratic_program(np.random.default_rng(seed), n, concave, convex)
    return Case(Q, q, np.zeros((0, n)), A, b, (0, 1))


def box_qp(path: Path) -> Case:
    """The file's maximum is minus this minimum."""
    numbers = np.array(path.read_text().split(), float)
    n, none = int(numbers[0]), np.zeros((0, int(numbers[0])))
    return Case(
        -numbers[n + 1 :].reshape(n, n) / 2, -numbers[1 : n + 1], none, none, none[:, 0], (0, 1)
    )
