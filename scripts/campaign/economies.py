"""Concave costs, utilities and queues, whose roots and poles lie on the border of the set.

Each method's bound is held against the points of the others and of SciPy's local solver, which
NumPy evaluates anew.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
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


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 22])
    n, unit = int(rng.integers(2, 9)), 10.0 ** rng.choice([0, 0, 0, -3, 3])
    kinds = [own[rng.integers(len(own))] for own in (CONVEX, CONVEX, CONCAVE)]
    shares = [[0.5, 0.5, 0], [0.3, 0.3, 0.4], [0, 0, 1]][rng.integers(3)]
    shapes, weights = rng.choice(3, n, p=shares), rng.uniform(0.5, 3, n).round(2)
    A = (rng.uniform(0.5, 2, (rng.integers(1, 4), n)) * (rng.random(n) < 0.9)).round(1)
    A[1:] *= rng.choice([1, 1, -1, 0], A[1:].shape)
    b, signs = (A @ rng.uniform(0.5, 4, n)).round(1), rng.choice([1, -1], len(A))
    A, b = A * signs[:, None], b * signs + 0.1

    def f(u: Any, library: Any) -> Any:
        return sum(weights[j] * kinds[shapes[j]](u[j], library) for j in range(n))

    def value_at(u: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(f(np.clip(u, 0, 10), np), nan=np.inf, posinf=np.inf))

    x, results = dc.variables(n, 0, 10 * unit), {}
    for method in "auto", str(rng.choice(["primal", "dual", "covering", "rectangular"])):
        rows = [A @ x <= b * unit]
        results[method] = dc.minimize(f(x / unit, dc), rows, method=method, time_limit=0.3)
    points = [own.x / unit for own in results.values() if own.x is not None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inside = {"type": "ineq", "fun": lambda u: b - A @ u - 1e-11}
        for start in [*points, rng.uniform(0, 10, n)]:
            ends, options = [(0, 10)] * n, {"ftol": 1e-14, "maxiter": 50}
            points.append(
                minimize(value_at, start, bounds=ends, constraints=inside, options=options).x
            )
    points += [np.where(u < 1e-9, 0.0, u) for u in points]
    least = min((value_at(u) for u in points if (A @ u <= b + 1e-14).all()), default=np.inf)
    for method, result in results.items():
        told = f"{method}: {result.status} by {result.route}"
        assert result.status != "unbounded", told
        margin = 1e-10 * max(1.0, abs(least)) if np.isfinite(least) else 0.0
        assert result.bound <= least + margin, f"{told}: the bound {result.bound} passes {least}"
        if result.x is not None:
            assert (A @ result.x <= (b + 1e-8) * unit).all(), f"{told}: x is not feasible"
            error = abs(value_at(result.x / unit) - result.value)
            assert error <= 1e-9 * max(1.0, abs(result.value)), f"{told}: the value is not f(x)"
    return "inaccurate" if results["auto"].status == "inaccurate" else "ok"
