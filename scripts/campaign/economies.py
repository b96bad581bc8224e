"""Concave costs, utilities and queues, whose roots and poles lie on the border of the set.

Each method's bound is held against the points of the others and of SciPy's local solver, which
NumPy evaluates anew.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

import polydc as dc

Shape = Callable[[Any, Any], Any]

CONVEX: tuple[Shape, ...] = (
    lambda u, m: -m.log(u),
    lambda u, m: -m.log(1 + u),
    lambda u, m: -m.sqrt(u),
    lambda u, m: 1 / u,
    lambda u, m: 1 / (10 - u),
    lambda u, m: u * m.log(np.maximum(u, 1e-300) if m is np else u),
    lambda u, m: m.exp(-u),
    lambda u, m: (u - 2) ** 2,
    lambda u, m: abs(u - 2),
    lambda u, m: u,
)
CONCAVE: tuple[Shape, ...] = (
    lambda u, m: m.sqrt(u),
    lambda u, m: u**0.7,
    lambda u, m: u**0.2,
    lambda u, m: m.log(1 + u),
    lambda u, m: 1 - m.exp(-u),
    lambda u, m: -abs(u - 3),
)


@dataclass
class Economy:
    """Minimise a sum of shapes of u = Mx over [0, 10]^n, with u in [0, 10] too and Ax <= b. A
    second sum may be at most `level`, or equal to it."""

    M: np.ndarray
    A: np.ndarray
    b: np.ndarray
    terms: list[tuple[float, Shape]]
    limit: list[tuple[float, Shape]]
    level: float = 0.0
    is_equation: bool = False

    def total(self, terms: list[tuple[float, Shape]], x: Any, library: Any) -> Any:
        u = np.clip(self.M @ x, 0, 10) if library is np else self.M @ x
        with np.errstate(all="ignore"):
            return sum(weight * shape(u[j], library) for j, (weight, shape) in enumerate(terms))

    def value(self, x: np.ndarray) -> float:
        return float(np.nan_to_num(self.total(self.terms, x, np), nan=np.inf, posinf=np.inf))

    def rooms(self, x: np.ndarray) -> np.ndarray:
        """None is negative at a feasible point."""
        room = self.level - self.total(self.limit, x, np)
        own = [room, -room][: bool(self.limit) + self.is_equation]
        return np.nan_to_num([*(self.b - self.A @ x), *own], nan=-1.0, posinf=1.0, neginf=-1.0)


def drawn(rng: np.random.Generator) -> Economy:
    n = int(rng.integers(2, 9))
    kinds = [own[rng.integers(len(own))] for own in (CONVEX, CONVEX, CONCAVE)]

    def terms(count: int) -> list[tuple[float, Shape]]:
        shares = [[0.5, 0.5, 0], [0.3, 0.3, 0.4], [0, 0, 1]][rng.integers(3)]
        shapes = rng.choice(3, count, p=shares)
        return [(round(rng.uniform(0.5, 3), 2), kinds[k]) for k in shapes]

    inside, M = rng.uniform(0.5, 4, n), np.eye(n)
    A = (rng.uniform(0.5, 2, (rng.integers(1, 4), n)) * (rng.random(n) < 0.9)).round(1)
    A[1:] *= rng.choice([1, 1, -1, 0], A[1:].shape)
    A *= rng.choice([1, -1], (len(A), 1))
    b = (A @ inside).round(1) + 0.1
    if rng.random() < 0.3:  # A row, and no bound, keeps this term defined.
        M[0, 1] = rng.choice([-1, -0.1, 0.3])
        inside[0] += inside[1] * (M[0, 1] < 0)
        A, b = np.vstack([A, -M[0], M[0]]), np.append((A @ inside).round(1) + 0.1, [0, 10])
    economy = Economy(M, A, b, terms(n), terms(min(n, 3)) * (rng.random() < 0.3))
    economy.level = round(economy.total(economy.limit, inside, np) + 0.01, 2)
    economy.is_equation = bool(economy.limit) and rng.random() < 0.2
    return economy


def least_known(economy: Economy, starts: list[np.ndarray]) -> float:
    """Of the points that are feasible without any tolerance."""
    inside = {"type": "ineq", "fun": lambda x: economy.rooms(x) - 1e-11}
    options = {"bounds": [(0, 10)] * len(economy.M), "options": {"ftol": 1e-14, "maxiter": 50}}
    with warnings.catch_warnings(action="ignore"):
        points = starts + [
            minimize(economy.value, x, constraints=inside, **options).x for x in starts
        ]
    points += [np.where(x < 1e-9, 0.0, x) for x in points]
    return min((economy.value(x) for x in points if economy.rooms(x).min() >= 0), default=np.inf)


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 22])
    economy, unit = drawn(rng), 2.0 ** rng.choice([0, 0, 0, -10, 10])
    x = dc.variables(len(economy.M), 0, 10 * unit)
    f, constraints = economy.total(economy.terms, x / unit, dc), [economy.A @ x <= economy.b * unit]
    if economy.limit:
        used = economy.total(economy.limit, x / unit, dc)
        constraints.append(used == economy.level if economy.is_equation else used <= economy.level)
    results = {"auto": dc.minimize(f, constraints, time_limit=0.3)}
    method = str(rng.choice(["primal", "dual", "covering", "rectangular"]))
    with suppress(dc.InputError):
        results[method] = dc.minimize(f, constraints, method=method, time_limit=0.3)
    points = [own.x / unit for own in results.values() if own.x is not None]
    least = least_known(economy, [*points, rng.uniform(0, 10, len(economy.M))])
    for method, result in results.items():
        told = f"{method}: {result.status} by {result.route}"
        assert result.status != "unbounded", told
        margin = 1e-10 * max(1.0, abs(least)) if np.isfinite(least) else 0.0
        assert result.bound <= least + margin, f"{told}: the bound {result.bound} passes {least}"
        if result.x is not None:
            found = result.x / unit
            assert 0 <= found.min() <= found.max() <= 10, f"{told}: x passes a bound"
            assert economy.rooms(found).min() >= -1e-6, f"{told}: x is not feasible"
            error = abs(economy.value(found) - result.value)
            assert error <= 1e-9 * max(1.0, abs(result.value)), f"{told}: the value is not f(x)"
    return "inaccurate" if results["auto"].status == "inaccurate" else "ok"
