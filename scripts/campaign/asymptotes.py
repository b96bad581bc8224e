"""Formulas on ranges without an end, whose terms flatten out: 1 / x, log x, roots and norms.

The optimum may be far out, or at infinity, or not exist. Points over sixty orders of magnitude
refute a false bound or a false `infeasible`, and a ray must go on falling.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import polydc as dc

from .general import NUMPY, Expression

CONVEX = (
    lambda u, m: 1 / u,
    lambda u, m: u**-2,
    lambda u, m: u**-0.5,
    lambda u, m: -m.log(u),
    lambda u, m: -m.sqrt(u),
    lambda u, m: -(u**0.8),
    lambda u, m: m.exp(-u),
    lambda u, m: m.norm([u, 3 + 0 * u]),
    lambda u, m: u * m.log(np.maximum(u, 1e-300) if m is NUMPY else u),
    lambda u, m: u**2,
    lambda u, m: u,
    lambda u, m: u,
    lambda u, m: -u,
    lambda u, m: abs(u - 5),
)
_FIRST_BOXED = 30_000
"""From this seed on, ranges may also reach a pole, or have an end."""
METHODS = ("auto", "auto", "auto", "primal", "dual", "covering", "rectangular")


class Sum(NamedTuple):
    terms: list[Expression]

    def __call__(self, x: Any, library: Any) -> Any:
        return sum(term(x, library) for term in self.terms)

    def at(self, X: np.ndarray, rounding: float) -> np.ndarray:
        """The values, with this share of the terms added."""
        with np.errstate(all="ignore"):
            terms = np.array([term(list(X.T), NUMPY) + 0 * X[:, 0] for term in self.terms])
            return np.nan_to_num(terms.sum(axis=0) + rounding * abs(terms).sum(axis=0), nan=np.inf)


def _term(rng: np.random.Generator, n: int, sign: float = 1.0) -> Expression:
    shape, weight = CONVEX[rng.integers(len(CONVEX))], sign * 10.0 ** rng.choice([0, 0, 0, 1, -3])
    i, j = rng.integers(n, size=2).tolist()
    mixed, unit = rng.random() < 0.2, 10.0 ** rng.choice([0, 0, 0, -2, -5])
    return lambda x, m: weight * shape(unit * (x[i] + x[j] if mixed else x[i]), m)


def _step(u: Any, library: Any) -> Any:
    """Far out, the difference would be all rounding."""
    return np.clip(2 * u - 10, -4, 4) if library is NUMPY else abs(u - 3) - abs(u - 7)


def drawn(rng: np.random.Generator) -> tuple[int, Sum, list[Sum]]:
    n = int(rng.integers(1, 4))
    terms = [_term(rng, n) for _ in range(rng.integers(1, 5))]
    terms += [_term(rng, n, -1.0)] * (rng.random() < 0.3)
    if rng.random() < 0.4:
        k = int(rng.integers(n))
        terms.append(lambda x, m: _step(x[k], m))
    limits, inside = [], 10.0 ** rng.uniform(0, rng.choice([1, 3, 6]), (1, n))
    for _ in range(rng.choice([0, 1, 1, 2])):
        own = [_term(rng, n) for _ in range(rng.integers(1, 3))]
        level = Sum(own).at(inside, rng.choice([0.01, 0.5, -0.1]))[0]
        limits.append(Sum([*own, lambda x, _, level=float(level): -level]))
    return n, Sum(terms), limits


def least_known(
    f: Sum, limits: list[Sum], X: np.ndarray, box: Any, rng: np.random.Generator
) -> float:
    """Of these points, and of ever closer ones around the best."""
    least = np.inf
    for spread in 30, 3, 1, 0.3, 0.1, 0.01, 1e-3, 1e-4:
        X = np.clip(X, max(box[0], 1e-60), min(box[1], 1e60))
        is_feasible = np.all([c.at(X, 1e-13) < 0 for c in limits], axis=0)
        values = np.where(is_feasible, f.at(X, 1e-13), np.inf)
        least, best = min(least, values.min()), X[values.argmin()]
        steps = spread * rng.normal(size=(2000, len(best))) * (rng.random((2000, len(best))) < 0.7)
        X = best * np.exp(steps)
    return least


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 21])
    n, f, limits = drawn(rng)
    method, box = str(rng.choice(METHODS)), (1.0, np.inf)
    if seed >= _FIRST_BOXED:
        box = rng.choice([1, 1, 1e-3, 0]), rng.choice([np.inf, np.inf, 1e3, 1e7])
    x = list(dc.variables(n, *box))
    try:
        result = dc.minimize(
            f(x, dc), [c(x, dc) <= 0 for c in limits], method=method, time_limit=0.3
        )
    except dc.InputError:
        assert method != "auto", "a problem was refused"
        return "ok"
    X = np.maximum(10.0 ** (62 * rng.random((4000, n)) ** 3 - 0.2), 1.0)
    least = least_known(f, limits, X if result.x is None else np.vstack([X, result.x]), box, rng)
    told = f"{method}: {result.status} by {result.route}"
    if result.status == "unbounded" and not result.ray.any():
        near = f.at(np.maximum(result.x, [[1e-50], [1e-100]]), 0.0)
        assert near[1] < near[0] - 1e-6, f"{told}, but x is no pole"
        return "ok"
    if result.status == "unbounded":
        X = result.x + np.outer([0, 1e20, 1e60, 1e100], result.ray) * max(result.x.max(), 1.0)
        excesses = [c.at(X, -1e-8).max() for c in limits]
        assert X.min() >= box[0] and max(excesses, default=0) <= 1e-8, f"{told}, outside"
        near, far = f.at(X[2:], 1e-13), f.at(X[2:], -1e-13)
        assert far[1] < min(near[0] - 1e-6, f.at(X[1:2], 0.0)[0]), f"{told}, but it levels out"
        return "ok"
    margin = 1e-9 * max(1.0, abs(least)) if np.isfinite(least) else 0.0
    assert result.bound <= least + margin, f"{told}: the bound {result.bound} passes {least}"
    if result.x is not None:
        X = result.x[None]
        assert all(c.at(X, -1e-6)[0] <= 1e-6 for c in limits), f"{told}: x is not feasible"
        error = 1e-12 * (1 + result.x.max() + abs(f.at(X, 1.0)[0] - result.value))
        assert abs(f.at(X, 0.0)[0] - result.value) <= error, "the value is not f(x)"
    if result.status == "optimal":
        gap = result.value - result.bound
        assert gap <= 1e-5 * max(1.0, f.at(X, 1.0)[0] - result.value), f"{told}: a gap of {gap}"
    return "ok"  # Many have no optimum, so any honest status will do.
