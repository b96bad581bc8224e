"""Seeded DC programs in one to four variables: every general method against SCIP.

A problem is written once, as a function of a library, and is then built for polydc, for SCIP and
for NumPy. NumPy checks every point that either solver reports, and adds points of its own.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

import polydc as dc

from . import generous
from .proofs import proven
from .quiet import quietly

Expression = Callable[[Any, Any], Any]

CONVEX_SET = ("covering", "cutting-plane", "conical", "prismatic")
RULES = ("bisection", "lambda-bisection", "lambda-radial")


def _norm(v: Any, p: float = 2) -> Any:
    """Without the overflow of powers, since a point without a box may lie very far out."""
    sizes = np.abs(np.broadcast_arrays(*v))
    top = np.maximum(sizes.max(axis=0), 1e-300)
    return top * ((sizes / top) ** p).sum(axis=0) ** (1 / p)


NUMPY = SimpleNamespace(
    exp=np.exp,
    log=np.log,
    sin=np.sin,
    cos=np.cos,
    sqrt=np.sqrt,
    maximum=np.maximum,
    minimum=np.minimum,
    norm=_norm,
)


class Program(NamedTuple):
    """Minimise the objective over a box, where the limits are at most 0 and the equations 0."""

    lower: Any
    upper: Any
    objective: Expression
    limits: tuple[Expression, ...] = ()
    equations: tuple[Expression, ...] = ()

    def solve(
        self,
        shift: float = 0.0,
        unit: float = 1.0,
        factor: float = 1.0,
        is_opaque: bool = False,
        wide: float = np.inf,
        **options: Any,
    ) -> Any:
        """Solve with polydc, in the variables shift + unit * x, for factor times the objective.

        An opaque objective is given as g and h, so that no method can read its formula. With
        a finite `wide`, the variables are declared with that bound, and constraints give the box.
        """
        ends = [shift + unit * np.array(end, float) for end in (self.lower, self.upper)]
        declared = ends if np.isinf(wide) else (shift - unit * wide, shift + unit * wide)
        z = dc.variables(len(self.lower), *declared)
        x = list(z if (shift, unit) == (0, 1) else (z - shift) / unit)
        constraints = [c(x, dc) <= 0 for c in self.limits] + [c(x, dc) == 0 for c in self.equations]
        constraints += [z >= ends[0], z <= ends[1]] * bool(np.isfinite(wide))
        f = factor * self.objective(x, dc)
        if is_opaque:
            f, constraints = f.decompose(), [dc.Polyhedron.box(*ends), *constraints]
        return proven(dc.minimize, f, constraints, **options)

    def violations(self, X: Any) -> Any:
        x = list(X.T)
        rows = [c(x, NUMPY) for c in self.limits] + [abs(c(x, NUMPY)) for c in self.equations]
        return np.max([*rows, *(self.lower - X).T, *(X - self.upper).T], axis=0)

    def scip(self, tol: float = 1e-6, seconds: float = 0.5) -> Any:
        """SCIP's solved model, and its variables."""
        import pyscipopt as scip

        model = scip.Model()
        model.hideOutput()
        model.setParams({"limits/gap": tol, "limits/time": seconds})
        x = [model.addVar(lb=lo, ub=hi) for lo, hi in zip(self.lower, self.upper, strict=True)]
        library = SimpleNamespace(
            exp=scip.exp,
            log=scip.log,
            sin=scip.sin,
            cos=scip.cos,
            sqrt=scip.sqrt,
            maximum=lambda a, b: (a + b + abs(a - b)) / 2,
            minimum=lambda a, b: (a + b - abs(a - b)) / 2,
            norm=lambda v, p=2: (
                sum(e * e if p == 2 else abs(e) ** p for e in v) ** (1 / p)
                if p > 1
                else sum(abs(e) for e in v)
            ),
        )
        height = model.addVar(lb=None)
        model.addCons(self.objective(x, library) <= height)
        for limit in self.limits:
            model.addCons(limit(x, library) <= 0)
        for equation in self.equations:
            model.addCons(equation(x, library) == 0)
        model.setObjective(height)
        with quietly():
            model.optimize()
        return model, x


def _affine(rng: Any, n: int, whole: bool) -> Expression:
    row = rng.integers(-2, 3, n + 1) * 1.0 if whole else rng.normal(size=n + 1).round(2)
    row[:n] *= rng.random(n) < 0.7
    if not row[:n].any():
        row[rng.integers(n)] = 1.0
    *slope, level = row.tolist()
    return lambda x, _: sum(c * v for c, v in zip(slope, x, strict=True) if c) + level


def _term(rng: Any, n: int, whole: bool, depth: int) -> Expression:
    def part() -> Expression:
        return (
            _term(rng, n, whole, depth - 1)
            if depth and rng.random() < 0.4
            else _affine(rng, n, whole)
        )

    a, b = part(), part()
    forms: list[Expression] = [
        lambda x, m: a(x, m) ** 2,
        lambda x, m: a(x, m) * b(x, m),
        lambda x, m: 0.2 * a(x, m) ** 3,
        lambda x, m: 0.05 * a(x, m) ** 4,
        lambda x, m: abs(a(x, m)),
        lambda x, m: m.maximum(a(x, m), b(x, m)),
        lambda x, m: m.minimum(a(x, m), b(x, m)),
        lambda x, m: m.norm([a(x, m), b(x, m)]),
        lambda x, m: m.norm([a(x, m), b(x, m)], 3),
        lambda x, m: m.sin(a(x, m)),
        lambda x, m: m.cos(2 * a(x, m)),
        lambda x, m: m.exp(-(a(x, m) ** 2)),
        lambda x, m: m.exp(m.sin(a(x, m))),
        lambda x, m: m.log(1 + a(x, m) ** 2),
        lambda x, m: m.sqrt(0.5 + abs(a(x, m))),
        lambda x, m: b(x, m) / (1 + a(x, m) ** 2),
    ]
    return forms[rng.integers(len(forms))]


def _sum(rng: Any, n: int, whole: bool, terms: int, depth: int) -> Expression:
    parts = [_term(rng, n, whole, depth) for _ in range(terms)] + [_affine(rng, n, whole)]
    weights = rng.choice([-1.0, 1.0, 2.0], len(parts)) if whole else rng.normal(0.3, 1, len(parts))
    pairs = list(zip(weights.tolist(), parts, strict=True))
    return lambda x, m: sum(weight * part(x, m) for weight, part in pairs)


def program(seed: int) -> tuple[Program, bool]:
    """A random problem, and whether its feasible set is convex by construction."""
    rng = np.random.default_rng(seed)
    n, whole = int(rng.integers(1, 5)), rng.random() < 0.3
    lower = -rng.integers(0, 3, n) * 1.0
    upper = lower + rng.integers(1, 4, n) * (rng.random(n) < 0.97)
    objective = _sum(rng, n, whole, int(rng.integers(1, 5)), int(rng.random() < 0.4))
    kind = rng.choice(["box", "rows", "flat", "ball", "hole", "curved", "equation"])
    inner = lower + (upper - lower) * (rng.integers(0, 3, n) / 2 if whole else rng.random(n))
    centre, radius = inner.tolist(), float(rng.choice([0.5, 1.0, 1.5, 2.5]))

    def through(expression: Expression, slack: float = 0.0) -> Expression:
        level = float(expression(centre, NUMPY)) + slack
        return lambda x, m: expression(x, m) - level

    def ball(x: Any, _: Any) -> Any:
        return sum((v - c) ** 2 for v, c in zip(x, centre, strict=True)) - radius**2

    limits: list[Expression] = []
    equations: list[Expression] = []
    if kind in ("rows", "flat") or rng.random() < 0.2:
        limits += [through(_affine(rng, n, whole), rng.choice([0, 0.5, 1])) for _ in range(2)]
    if kind == "flat":
        equations.append(through(_affine(rng, n, whole)))
    elif kind == "ball":
        limits.append(ball)
    elif kind == "hole":
        limits.append(lambda x, m: -ball(x, m))
    elif kind == "curved":
        slacks = rng.choice([-1.0, 0.0, 0.25, 1.0], rng.integers(1, 3))
        limits += [through(_sum(rng, n, whole, 2, 0), slack) for slack in slacks]
    elif kind == "equation":
        equations.append(through(_sum(rng, n, whole, 2, 0)))
    found = Program(lower, upper, objective, tuple(limits), tuple(equations))
    return found, kind in ("box", "rows", "flat", "ball")


def _repaired(problem: Program, start: list[float]) -> Any:
    """SCIP's point as a row, moved onto the constraints that it misses by its tolerance."""

    def misses(z: Any) -> list[float]:
        x = list(np.clip(z, problem.lower, problem.upper))
        limits = [max(c(x, NUMPY), 0.0) for c in problem.limits]
        return [1e6 * miss for miss in (0.0, *limits, *(c(x, NUMPY) for c in problem.equations))]

    found = least_squares(misses, start, xtol=1e-15, gtol=1e-15, max_nfev=30).x
    points = np.clip([start, found], problem.lower, problem.upper)
    return points[[problem.violations(points).argmin()]]


@functools.lru_cache(maxsize=4)
def _trials(seed: int) -> tuple[Any, Any]:
    """Points all over the box, and SCIP's point if it has one."""
    problem = program(seed)[0]
    n, rng = len(problem.lower), np.random.default_rng(seed)
    shares = np.vstack([rng.random((4000, n)), *itertools.product([0, 0.5, 1], repeat=n)])
    model, x = problem.scip()
    point = _repaired(problem, [model.getVal(v) for v in x]) if model.getNSols() else shares[:0]
    return problem.lower + shares * (problem.upper - problem.lower), point


def _is_quartic(problem: Program, point: Any) -> bool:
    """Whether along some axis a constraint leaves its value at the point like a fourth power."""
    steps = np.multiply.outer([[0.05, -0.05], [0.1, -0.1]], np.eye(point.size))
    for c in *problem.limits, *problem.equations:
        changes = c(list(np.moveaxis(point + steps, -1, 0)), NUMPY) - c(list(point.T), NUMPY)
        near, far = np.abs(changes).max(axis=1)
        if (far > 10 * near).any():
            return True
    return False


def witness(seed: int, shift: float = 0.0, unit: float = 1.0) -> tuple[float, float]:
    """The least value at points that are feasible, and one that SCIP's point nearly reaches.

    Moving the box rounds its ends, which can cut off a corner that a constraint only touches.
    """
    problem, near = program(seed)[0], np.inf
    ends = [(shift + unit * end - shift) / unit for end in (problem.lower, problem.upper)]
    X, point = (np.clip(own, *ends) for own in _trials(seed))
    if len(point):
        # At a cusp, the point may be feasible by rounding alone. More digits show that.
        value, miss = problem.objective(list(point.T), NUMPY)[0], problem.violations(point)[0]
        miss = max(miss, float(problem.violations(point.astype(np.longdouble))[0]), 0.0)
        X = X if miss else np.vstack([X, point])
        # A constraint whose slope vanishes lets a violation gain its root.
        gain = miss ** (1 / (3 + _is_quartic(problem, point)))
        near = value + 3 * max(1, abs(value)) * max(gain, 1e-9)
    X = X[problem.violations(X) <= 0]
    return float(np.min(problem.objective(list(X.T), NUMPY), initial=np.inf)), float(near)


def check(
    seed: int, result: Any, shift: float = 0.0, unit: float = 1.0, factor: float = 1.0
) -> None:
    """Raise `AssertionError` unless a result, finished or not, fits the witness."""
    problem, (strict, near) = program(seed)[0], witness(seed, shift, unit)
    ours, proven, blur = result.value / factor, result.bound / factor, 1e-13 * abs(shift) / unit
    assert proven <= strict + (1e-10 + blur) * max(1, abs(strict)), f"the bound passes {strict}"
    assert proven <= near, f"the bound passes SCIP's {near}"
    if result.x is not None:
        X = (result.x[None] - shift) / unit
        assert problem.violations(X)[0] <= 1e-7 + blur, "the point is not feasible"
        again = problem.objective(list(X.T), NUMPY)[0]
        assert abs(again - ours) <= (1e-10 + blur) * max(1, abs(again)), "the value is not f(x)"
    if result.status == "optimal":
        assert ours - proven <= 1.01e-6 * max(abs(ours), 1), "the gap is open"


def case(seed: int) -> str:
    problem, is_convex = program(seed)
    rng = np.random.default_rng([seed, 1])
    other = str(rng.choice(["simplicial", *CONVEX_SET] if is_convex else ["simplicial"]))
    verdict = "ok"
    for method in "auto", "rectangular", other:
        options: dict[str, Any] = {"method": method, "tol": 1e-6, "time_limit": 0.3}
        options["is_opaque"] = method == other and rng.random() < 0.5
        options["wide"] = np.inf if options["is_opaque"] else generous(seed)
        if method in ("simplicial", "conical", "prismatic"):
            options["subdivision"] = str(rng.choice(RULES))
        moved = (0.0, 1.0, 1.0)
        if rng.random() < 0.3:
            unit = 10.0 ** rng.integers(-4, 7)
            moved = (unit * rng.choice([0, 1e3]), unit, 10.0 ** rng.integers(-6, 10))
        steps = int(rng.integers(1, 30))
        try:
            early = problem.solve(*moved, **options, callback=lambda p, k=steps: p.iterations >= k)
            check(seed, early, *moved)
            check(seed, result := problem.solve(*moved, **options), *moved)
        except AssertionError as error:
            raise AssertionError(f"{options}, moved by {moved}: {error}") from None
        verdict = "inaccurate" if result.status == "inaccurate" else verdict
    return verdict
