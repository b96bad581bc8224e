"""The routes `shifts` and `envelopes`, forced onto problems small enough for a judge.

Quadratics with maxima are judged by every stationary point of every face. Formulas are those of
the campaign `general`, with their box or without it.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import polydc as dc
from polydc.solvers import choice

from . import general, generous


def forced(name: str) -> Any:
    """A context in which `auto` tries this route first."""
    route = min((row for row in choice.ROUTES if row.names == name), key=lambda row: row.is_trial)
    return mock.patch.object(
        choice, "ROUTES", (replace(route, wins=lambda _: True), *choice.ROUTES)
    )


class Kinked(NamedTuple):
    """x'Qx + q'x plus signed maxima, on [-1, 1]^n. Pieces and rows act on (x, 1)."""

    Q: np.ndarray
    q: np.ndarray
    maxima: list[tuple[float, np.ndarray]]
    rows: np.ndarray
    equations: np.ndarray

    def values(self, X: np.ndarray) -> np.ndarray:
        kinks = sum(sign * (X @ P[:, :-1].T + P[:, -1]).max(axis=1) for sign, P in self.maxima)
        return ((X @ self.Q + self.q) * X).sum(axis=1) + kinks

    def violations(self, X: np.ndarray) -> np.ndarray:
        Z = np.column_stack([X, np.ones(len(X))])
        return np.hstack([abs(X) - 1, Z @ self.rows.T, abs(Z @ self.equations.T)]).max(axis=1)

    def least(self) -> float:
        """On some face of the box, rows and kinks, an optimum is the only stationary point."""
        n, best = len(self.q), np.inf
        ends = np.array(list(itertools.product([-1.0, 0.0, 1.0], repeat=n)))
        ties = [_subsets(P, 1) for _, P in self.maxima]
        for active, *tied in itertools.product(_subsets([*self.rows, *self.equations], 0), *ties):
            E = np.reshape([*active, *(p - own[0] for own in tied for p in own[1:])], (-1, n + 1))
            slope = sum(
                sign * own[0][:-1] for (sign, _), own in zip(self.maxima, tied, strict=True)
            )
            system = np.block([[2 * self.Q, E[:, :-1].T], [E[:, :-1], np.zeros((len(E),) * 2)]])
            fixed = np.pad(ends, [(0, 0), (0, len(E))])
            systems = np.where(fixed[..., None] != 0, np.eye(len(system)), system)
            sides = np.where(fixed != 0, fixed, -np.append(self.q + slope, E[:, -1]))
            is_regular = abs(np.linalg.det(systems)) > 1e-13
            X = np.linalg.solve(systems[is_regular], sides[is_regular, :, None])[:, :n, 0]
            best = min(best, self.values(X[self.violations(X) <= 1e-12]).min(initial=np.inf))
        return best

    def solve(self, shift: float, unit: float, factor: float, wide: float, **options: Any) -> Any:
        z = dc.variables(len(self.q), shift - unit * wide, shift + unit * wide)
        x = (z - shift) / unit
        kinks = sum(sign * dc.maximum(P[:, :-1] @ x + P[:, -1]) for sign, P in self.maxima)
        limits = [self.rows[:, :-1] @ x <= -self.rows[:, -1], z >= shift - unit, z <= shift + unit]
        limits.append(self.equations[:, :-1] @ x == -self.equations[:, -1])
        return dc.minimize(factor * (x @ self.Q @ x + self.q @ x + kinks), limits, **options)


def _subsets(items: Any, least: int) -> list[tuple]:
    return [own for k in range(least, len(items) + 1) for own in itertools.combinations(items, k)]


def kinked(rng: np.random.Generator) -> Kinked:
    n, is_whole = int(rng.integers(2, 6)), rng.random() < 0.4

    def draw(*shape: int) -> np.ndarray:
        return rng.integers(-2, 3, shape) * 1.0 if is_whole else rng.normal(size=shape)

    F, G = draw(rng.integers(n + 1), n), draw(rng.integers(n + 1), n)
    signs = rng.choice([-1.0, -1.0, 1.0], rng.integers(3))
    maxima = [(sign, draw(rng.integers(2, 4), n + 1)) for sign in signs]
    rows, equations, inner = draw(rng.integers(3), n), draw(int(rng.random() < 0.3), n), draw(n)
    inner = np.clip(inner / 2, -1, 1)
    rows = np.column_stack([rows, -rows @ inner - rng.choice([0, 0.5, 1], len(rows))])
    equations = np.column_stack([equations, -equations @ inner])
    return Kinked(F.T @ F - G.T @ G, draw(n), maxima, rows, equations)


def moved(rng: np.random.Generator) -> tuple[float, float, float]:
    """The variables' origin and unit, and a factor for the objective."""
    if rng.random() < 0.7:
        return 0.0, 1.0, 1.0
    unit = 10.0 ** rng.integers(-4, 7)
    return unit * rng.choice([0, 100]), unit, 10.0 ** rng.integers(-6, 10)


def by_shifts(seed: int) -> str:
    rng = np.random.default_rng([seed, 2])
    problem, (shift, unit, factor) = kinked(rng), moved(rng)
    wide, least = generous(seed), problem.least()
    with forced("shifts"):
        result = problem.solve(shift, unit, factor, wide if wide < np.inf else 1.0, time_limit=60)
    blur = (1e-9 if shift else 1e-10) * max(1, abs(least))
    assert result.status in ("optimal", "inaccurate"), result.message
    assert result.bound / factor <= least + blur, f"the bound {result.bound} passes {least}"
    X = (result.x[None] - shift) / unit
    assert problem.violations(X)[0] <= 1e-8, "the point is not feasible"
    assert abs(problem.values(X)[0] - result.value / factor) <= blur, "the value is not f(x)"
    if result.status == "optimal":
        assert result.value / factor <= least + 1.01e-6 * max(1, abs(least)), f"not {least}"
    return "ok" if result.status == "optimal" else "inaccurate"


def by_envelopes(seed: int) -> str:
    units, problem = moved(np.random.default_rng([seed, 2])), general.program(seed)[0]
    with forced("envelopes"):
        result = problem.solve(*units, wide=generous(seed), tol=1e-6, time_limit=0.5)
    general.check(seed, result, *units)
    return "inaccurate" if result.status == "inaccurate" else "ok"


def without_a_box(seed: int) -> str:
    """There may be no optimum, so any status will do. But the box's points are still feasible."""
    boxed = general.program(seed)[0]
    is_kept = np.random.default_rng([seed, 2]).random((2, len(boxed.lower))) < 0.4
    lower, upper = np.where(is_kept, [boxed.lower, boxed.upper], [[-np.inf], [np.inf]])
    problem, least = boxed._replace(lower=lower, upper=upper), general.witness(seed)[0]
    x = list(dc.variables(len(lower), lower, upper))
    limits = [c(x, dc) <= 0 for c in problem.limits] + [c(x, dc) == 0 for c in problem.equations]
    result = dc.minimize(problem.objective(x, dc), limits, time_limit=0.5)
    assert result.bound <= least + 1e-10 * max(1, abs(least)), f"the bound passes {least}"
    if result.status == "unbounded":
        X = result.x + np.outer([0, 1e6, 1e9], result.ray) * (1 + abs(result.x).max())
        with np.errstate(over="ignore"):
            *near, far = problem.objective(list(X.T), general.NUMPY)
        assert far == -np.inf or far < min(near), "the objective does not fall along the ray"
    if result.x is not None:
        size = np.clip(abs(result.x).max(), 1, 1e70) ** 4
        assert problem.violations(result.x[None])[0] <= 1e-7 * size, "the point is not feasible"
    return "ok"


def case(seed: int) -> str:
    return (by_shifts, by_envelopes, by_shifts, without_a_box)[seed % 4](seed)
