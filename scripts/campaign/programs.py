"""Algorithms 13 and 21 against exact optima, on programs that are shifted, scaled and disguised."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

import polydc as dc

from . import generous
from .proofs import proven
from .truth import Pieces, Program, random_program

Function = dc.PolyhedralFunction


@dataclass
class Disguise:
    """The solver sees y = shift + scale * x, and the objective times `factor`."""

    shift: np.ndarray
    scale: np.ndarray
    factor: float

    @classmethod
    def drawn(cls, rng: np.random.Generator, n: int) -> "Disguise":
        kind = rng.integers(5)
        scale = 10.0 ** (rng.integers(-6, 10) * (kind > 0) + rng.integers(-2, 3, n) * (kind == 2))
        # Powers of two and whole shifts keep flat sets flat, and ties tied.
        scale = np.exp2(np.round(np.log2(scale)))
        shift = scale * rng.integers(-9, 10, n) * 10 ** (rng.integers(2, 6) * (kind == 3))
        return cls(shift * (kind > 0), scale, 2.0 ** (rng.integers(-20, 30) * (kind > 1)))

    def pieces(self, terms: Pieces, rng: np.random.Generator) -> dc.ConvexFunction:
        parts = []
        for D, d in terms:
            rows = rng.permutation(np.append(np.arange(len(d)), rng.integers(len(d), size=1)))
            D = D[rows] / self.scale
            parts.append(self.factor * Function.max_affine(D, d[rows] - D @ self.shift))
        function = sum(parts)
        style = rng.integers(6)
        if style == 0:
            # With u negated, the function is not recognised as maxima, and goes through the LP.
            B, b, C, c = function.representation
            return Function(B, b, C * (-1) ** len(terms), c)
        return function.conjugate().conjugate() if style == 1 else function

    def squares(self, F: np.ndarray) -> dc.ConvexFunction | int:
        if not len(F):
            return 0
        M = np.diag(1 / self.scale)
        return self.factor * dc.Quadratic(F.T @ F).compose(M, -self.shift / self.scale)

    def region(self, program: Program, rng: np.random.Generator) -> list[dc.Polyhedron]:
        order = rng.permutation(len(program.a))
        weights = 2.0 ** (rng.integers(-10, 10, len(order)) * (rng.random() < 0.3))
        A = program.A[order] * weights[:, None] / self.scale
        a = program.a[order] * weights + A @ self.shift
        return [dc.Polyhedron.from_inequalities(A, a)] if len(a) else []


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 1])
    curved_g, curved_h = rng.random(2) < 0.25
    program = random_program(rng, curved_g, curved_h)
    disguise = Disguise.drawn(rng, program.n)
    g = disguise.pieces(program.g, rng) + disguise.squares(program.F)
    h = disguise.pieces(program.h, rng) + disguise.squares(program.G)
    region = disguise.region(program, rng)
    if region and rng.random() < 0.3:
        g, region = g + dc.indicator(region[0]), []
        g = Function(*g.representation) if not curved_g and rng.random() < 0.5 else g
    runs = [("auto", True), ("primal", True), ("dual", True)]
    runs += [("primal", False)] * (not curved_g) + [("dual", False)] * (not curved_h)
    optimum, statuses = program.optimum(), []
    if math.isfinite(optimum) and rng.random() < 0.25:
        # A generous box changes nothing, as long as it holds an optimum.
        wide = disguise.scale * 10.0 ** rng.integers(6, 10)
        region.append(dc.Polyhedron.box(disguise.shift - wide, disguise.shift + wide))
    elif math.isfinite(optimum) and seed % 2 and np.isfinite(generous(seed)):
        wide = disguise.scale * min(generous(seed), 1e11)
        region.append(dc.Polyhedron.box(disguise.shift - wide, disguise.shift + wide))
    for method, prune in runs:
        stop = int(rng.integers(1, 4)) if rng.random() < 0.1 else math.inf
        solve = partial(proven, dc.minimize) if method == "auto" else dc.minimize
        result = solve(
            g - h,
            region,
            method=method,
            prune=prune,
            callback=lambda progress, stop=stop: progress.iterations >= stop,
        )
        assert stop < math.inf or result.status != "stopped"
        tol = 1e-6 if curved_g and curved_h else 1e-9
        try:
            check(result, program, disguise, optimum, tol)
        except AssertionError as error:
            raise AssertionError(f"{method}, prune={prune}: {error}") from error
        statuses.append(result.status)
    return "inaccurate" if "inaccurate" in statuses else "ok"


def check(
    result: dc.Result, program: Program, disguise: Disguise, optimum: float, tol: float
) -> None:
    value, bound = result.value / disguise.factor, result.bound / disguise.factor
    told = f"{result.status} {value} >= {bound}, but the optimum is {optimum}"
    if result.status == "infeasible" or result.x is None:
        assert result.status != "optimal" and (optimum == math.inf or bound <= optimum), told
        return
    x = (result.x - disguise.shift) / disguise.scale
    # A far origin leaves x fewer digits, and the optimum with it.
    rounding = 1e-14 * np.abs(disguise.shift / disguise.scale).max()
    sizes = np.abs(program.A) @ (1 + np.abs(x))
    assert (program.A @ x - program.a <= (1e-9 + rounding) * sizes).all(), f"{x} is infeasible"
    slack = (1e-11 + rounding) * 50 * (1 + np.abs(x).max()) ** (1 + bool(len(program.G)))
    assert abs(program.value(x) - value) <= slack, f"the value at {x} is not {value}"
    if result.status == "unbounded":
        ray = result.ray / disguise.scale
        ray /= np.abs(ray).max()
        assert optimum == -math.inf, told
        assert (program.A @ ray <= 1e-9 * np.abs(program.A).sum(axis=1)).all(), "a blocked ray"
        bend = sum((program.G @ ray) ** 2) - sum((program.F @ ray) ** 2)
        falls = program.without_offsets().value(ray) < 0
        assert falls or bend > 1e-16, "a rising ray"
        return
    assert bound <= optimum + slack, told
    if result.status == "optimal":
        allowed = tol * (abs(optimum) + 1) + slack
        assert value <= optimum + allowed, told
        # In a thin wedge far out, even the last digit of x can gain more than that.
        digits = np.abs(program.A) @ (np.spacing(np.abs(result.x)) / disguise.scale)
        excess = program.A @ x - program.a
        assert value >= optimum - allowed or (excess.max() > 0 and (excess <= digits).all()), told
