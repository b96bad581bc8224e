"""The library's problems for SCIP, which reads the `.nl` files, and for Gurobi."""

from __future__ import annotations

import ast
import itertools
import math
import operator
import tomllib
from pathlib import Path
from typing import Any

from campaign.quiet import quietly

from .harness import timed

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.LtE: operator.le,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}


def by_scip(path: Path, seconds: float, gap: float) -> float:
    """The seconds of the solve alone, or inf without a proof."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path.with_suffix(".nl")))
    model.setParams({"limits/time": seconds, "limits/gap": gap})
    try:
        with quietly():
            elapsed, _ = timed(model.optimize)
    except Exception:  # PySCIPOpt raises nothing more special for a failed LP.
        return math.inf
    return elapsed if model.getStatus() in ("optimal", "gaplimit", "infeasible") else math.inf


def by_gurobi(path: Path, seconds: float, gap: float) -> float:
    """The same. A model beyond the size-limited licence counts as not proven."""
    import gurobipy as gp

    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = 1, seconds, gap
        _state(model, tomllib.loads(path.with_suffix(".toml").read_text(encoding="utf-8")))
        try:
            elapsed, _ = timed(model.optimize)
        except gp.GurobiError:
            return math.inf
        return elapsed if model.Status in (gp.GRB.OPTIMAL, gp.GRB.INFEASIBLE) else math.inf


def _state(model: Any, document: dict[str, Any]) -> None:
    import gurobipy as gp

    names = {name: model.addVar(-math.inf) for name in document["variables"]}

    def built(node: Any) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return names[name]
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](built(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](built(left), built(right))
            case ast.Call(ast.Name("abs"), [inner]):
                own, size = model.addVar(-math.inf), model.addVar()
                model.addConstr(own == at_most_quadratic(built(inner)))
                model.addGenConstrAbs(size, own)
                return size
        return getattr(gp.nlfunc, node.func.id)(*map(built, node.args))

    def at_most_quadratic(u: Any) -> Any:
        if not isinstance(u, gp.NLExpr):
            return u
        model.addGenConstrNL(own := model.addVar(-math.inf), u)
        return own

    def parsed(text: str) -> Any:
        return ast.parse(text.replace("^", "**"), mode="eval").body

    for row in map(parsed, document.get("subject_to", [])):
        sides = itertools.pairwise(map(built, [row.left, *row.comparators]))
        for op, (left, right) in zip(row.ops, sides, strict=True):
            model.addConstr(_OPERATORS[type(op)](at_most_quadratic(left - right), 0))
    sense = "minimize" if "minimize" in document else "maximize"
    objective = at_most_quadratic(built(parsed(document[sense])))
    model.setObjective(objective, getattr(gp.GRB, sense.upper()))
