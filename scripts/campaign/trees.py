"""Random formulas as nested tuples, which NumPy, polydc, SCIP and the parser each read alone."""

import functools
import itertools
import math
import operator
from types import SimpleNamespace
from typing import Any

import numpy as np

import polydc as dc

Tree = tuple[Any, ...]

PIECEWISE = ("sum", "sum", "abs", "max", "min", "norm1", "norminf", "largest", "kth")
SMOOTH = ("sum", "square", "cube", "product", "product", "quotient", "exp", "log", "sin", "cos")
CURVED = (*PIECEWISE, *SMOOTH, "sqrt", "norm2", "norm3")


def random_tree(rng: np.random.Generator, n: int, depth: int, kinds: tuple[str, ...]) -> Tree:
    """A formula that is defined everywhere. Parts recur, so that it is a graph and not a tree."""
    made: list[Tree] = []

    def number() -> float:
        return float(rng.choice([-2, -1, -1, -0.5, 0.5, 1, 1, 3]))

    def grow(depth: int) -> Tree:
        if made and rng.random() < 0.15:
            return made[rng.integers(len(made))]
        if not depth or rng.random() < 0.15:
            slope = rng.integers(-2, 3, n) * (rng.random(n) < 0.7)
            slope[rng.integers(n)] = rng.choice([-1, 1])
            return "affine", slope.tolist(), int(rng.integers(-2, 3))
        kind = str(rng.choice(kinds))
        count = {"sum": 2, "product": 2, "quotient": 2, "largest": 4, "kth": 4}.get(kind, 1)
        count = rng.integers(2, 4) if kind[:3] in ("max", "min", "nor") else count
        parts = [grow(depth - 1) for _ in range(count)]
        made.append((kind, parts, [number() for _ in parts]))
        return made[-1]

    first, second = grow(depth), grow(depth)
    return "sum", [first, second], [1.0, -0.5 if first is second else -1.0]


def built(tree: Tree, x: Any, library: Any) -> Any:
    """The tree in the terms of a library, with the entries of x as its variables."""
    kind, parts, numbers = tree
    if kind == "affine":
        return (
            functools.reduce(operator.add, (c * x[i] for i, c in enumerate(parts) if c)) + numbers
        )
    args = [built(part, x, library) for part in parts]
    u, v = args[0], args[-1]
    match kind:
        case "sum":
            return numbers[0] * u + numbers[1] * v
        case "abs":
            return getattr(library, "size", abs)(u)
        case "max" | "min":
            return getattr(library, f"{kind}imum")(*args)
        case "largest" | "kth":
            return (library.sum_largest if kind == "largest" else library.kth_largest)(args, 2)
        case "square" | "cube":
            return (u / 4) ** (2 if kind == "square" else 3)
        case "product":
            return u * v / 4
        case "quotient":
            return u / (numbers[0] * (1 + v**2))
        case "exp":
            return library.exp(library.sin(u) if parts[0][0] != "affine" else u / 4)
        case "log" | "sqrt":
            return getattr(library, kind)(1 + (u**2 if numbers[0] > 0 else abs(u)))
        case "sin" | "cos":
            return getattr(library, kind)(u)
    return library.norm(args, float(kind[4:]))


NUMPY = SimpleNamespace(
    maximum=lambda *args: np.max(args, axis=0),
    minimum=lambda *args: np.min(args, axis=0),
    sum_largest=lambda args, k: np.sort(args, axis=0)[-k:].sum(axis=0),
    kth_largest=lambda args, k: np.sort(args, axis=0)[-k],
    norm=lambda args, p: np.linalg.norm(args, p, axis=0),
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
)


def values(tree: Tree, X: np.ndarray) -> np.ndarray:
    return built(tree, X.T, NUMPY)


def formula(tree: Tree, x: Any) -> dc.Formula:
    return built(tree, x, dc)


def scip_piecewise(
    tree: Tree, lower: np.ndarray, upper: np.ndarray, rows: Any = ()
) -> tuple[float, float]:
    """SCIP's best value of a piecewise-linear tree on a box, and its bound. Each row (a, b) says
    a'x <= b."""
    import pyscipopt

    model = pyscipopt.Model()
    model.setParam("limits/time", 5.0)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)

    def reach(u: Any) -> float:
        ends = {
            term: [max(-v.getLbOriginal(), v.getUbOriginal()) for v in term.vartuple]
            for term in u.terms
        }
        return sum(abs(c) * math.prod(ends[term]) for term, c in u.terms.items())

    def maximum(*args: Any) -> Any:
        big = max(map(reach, args))
        top, picks = model.addVar(lb=-big, ub=big), [model.addVar(vtype="B") for _ in args]
        model.addCons(sum(picks) == 1)
        for u, pick in zip(args, picks, strict=True):
            model.addCons(top >= u)
            model.addCons(top <= u + 2 * big * (1 - pick))
        return top

    def size(u: Any) -> Any:
        return maximum(u, -u)

    def largest(args: list[Any], k: int) -> Any:
        return maximum(*map(sum, itertools.combinations(args, k)))

    library = SimpleNamespace(
        size=size,
        maximum=maximum,
        minimum=lambda *args: -maximum(*(-u for u in args)),
        sum_largest=largest,
        kth_largest=lambda args, k: largest(args, k) - largest(args, k - 1),
        norm=lambda args, p: sum(map(size, args)) if p == 1 else maximum(*map(size, args)),
    )
    x = [model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)]
    return _solved(model, x, built(tree, x, library), rows)


def scip_quadratic(
    Q: np.ndarray, q: np.ndarray, rows: Any, box: tuple[float, float], seconds: float = 60.0
) -> tuple[float, float]:
    """SCIP's best value of x'Qx + q'x on a cube under the rows, and its bound."""
    import pyscipopt

    model = pyscipopt.Model()
    model.setParam("limits/time", seconds)
    x, height = [model.addVar(lb=box[0], ub=box[1]) for _ in q], model.addVar(lb=None)
    upper = np.triu(Q + Q.T) - np.diag(np.diag(Q))
    terms = [upper[i, j] * x[i] * x[j] for i, j in np.argwhere(upper)]
    model.addCons(height >= pyscipopt.quicksum([*terms, *map(operator.mul, q.tolist(), x)]))
    return _solved(model, x, height, rows)


def _solved(model: Any, x: list[Any], height: Any, rows: Any) -> tuple[float, float]:
    for a, b in rows:
        model.addCons(sum(map(operator.mul, np.asarray(a, float).tolist(), x)) <= b)
    model.setObjective(height)
    model.hideOutput()
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    if model.getStatus() == "infeasible":
        return np.inf, np.inf
    return model.getPrimalbound(), model.getDualbound()


def quadratic_program(rng: np.random.Generator, n: int, concave: int, convex: int = 0) -> Any:
    """Q with that many negative and positive eigenvalues, q, and rows that cut the unit cube."""
    F, G = rng.normal(size=(convex, n)), rng.normal(size=(concave, n))
    A, Q = rng.normal(size=(max(2, n // 2), n)), F.T @ F - G.T @ G
    b = A.sum(axis=1) / 2 + rng.uniform(0.1, 0.5, len(A)) * np.sqrt(n)
    return Q, rng.normal(size=n) - Q.sum(axis=1), A, b
