"""The evidence for a program: a point, and the tree of the bound."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..checker.forms import Facts, at, negated
from ..checker.program import Program, above
from ..numerics.searches import POLYHEDRAL_GAP
from ..result import Result
from .ledger import Ledger
from .notation import Finding
from .points import Best, Settled
from .request import Task
from .squares import decomposed
from .tree import Tree


def task(problem: dict[str, Any], tol: float | None) -> Task:
    return Task(lambda: problem, investigate, POLYHEDRAL_GAP if tol is None else tol)


def investigate(problem: dict[str, Any], result: Result, tol: float) -> Finding:
    """Solve the problem again in exact arithmetic, from the result's point."""
    program = Program(problem)
    best, names = Best(program, tol), program.variables
    try:
        x = [0.0] * len(names) if result.x is None else result.x.tolist()
        best.start(dict(zip(names, map(Fraction, x), strict=True)))
        if result.ray is not None:
            ray = [Fraction(c).limit_denominator(10**6) for c in result.ray.tolist()]
            best.follow(dict(zip(names, ray, strict=True)))
        return _bounded(program, best)
    except Settled as settled:
        return settled.finding


def _bounded(program: Program, best: Best) -> Finding:
    start, forms = best.extended(best.x), program.facts()
    ranges = Facts(program.constraints).range
    is_boxed = all(None not in ranges(name) for name in program.variables)
    squares, listed = {}, list[dict[str, Any]]()
    for weight, form in decomposed(program.products, start, best.gap / 8, is_boxed):
        name = next(iter(form))
        if form != {name: 1} or name in squares:
            name = f"square#{len(listed) + 1}"
            forms += [above(name, form), negated(above(name, form))]
            start[name] = at(form, start)
        listed.append({"name": name, "weight": weight} | ({} if name in form else {"form": form}))
        squares[name] = weight
    tree = Tree(ledger := Ledger(best, forms, start), squares)
    tree.run()
    return best.finding(tree.lowest, squares=listed, steps=ledger.steps)
