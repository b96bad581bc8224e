"""Ill-conditioned problems as people write them: fits to raw years or timestamps, stiff penalties.

A fit is compared with a local solver's point in centred data, and a penalty with exact arithmetic.
Rounding may put a proof out of reach, so only squares without a penalty must get one.
"""

from __future__ import annotations

import itertools
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import minimize

import polydc as dc

SECONDS = 1.0
TIMES = [(2000, 1, 3), (2000, 1, 4), (273, 2, 5), (20240101, 1, 2), (1_700_000_000, 3600, 2)]
"""The first time, the step, and the number of coefficients."""
LOSSES: dict[str, Any] = {
    "squares": lambda fit, y, xp: xp.sum((fit - y) ** 2),
    "quartic": lambda fit, y, xp: xp.sum((fit - y) ** 4),
    "poisson": lambda fit, y, xp: xp.sum(xp.exp(fit) - y * fit),
    "norm": lambda fit, y, xp: xp.sqrt(xp.sum((fit - y) ** 2)),
}


def case(seed: int) -> str:
    rng = np.random.default_rng(seed)
    return fit(rng) if rng.random() < 0.4 else penalty(rng)


def judged(result: dc.Result, least: float, slack: float, is_due: bool) -> str:
    """`least` is the value of a feasible point, and within `slack` of the optimum."""
    assert result.status not in ("infeasible", "unbounded"), result.status
    assert "refuted" not in result.message, result.message
    assert result.bound <= least + 1e-9 * (1 + abs(least)), (result.bound, least)
    assert result.status != "optimal" or abs(result.value - least) <= slack, (result.value, least)
    return "ok" if result.status == "optimal" or not is_due else "inaccurate"


def fit(rng: np.random.Generator) -> str:
    (first, step, n), count = TIMES[rng.integers(len(TIMES))], int(rng.integers(8, 25))
    raw = np.vander(first + step * np.arange(count, dtype=float), n)
    centred = np.vander(np.linspace(-1, 1, count), n)
    y = np.round(3 + np.sin(np.arange(count) / rng.uniform(1, 4)) + rng.random(count), 2)
    name = str(rng.choice(list(LOSSES)))
    loss, cap, a = LOSSES[name], y[-1] * rng.choice([0.3, 0.9, 9]), dc.variables(n)
    capped = {"type": "ineq", "fun": lambda u: cap - centred[-1] @ u}
    start = np.zeros(n)
    local = minimize(lambda u: loss(centred @ u, y, np), start, constraints=capped, tol=1e-13)
    u = local.x - np.eye(n)[-1] * max(centred[-1] @ local.x - cap, 0.0)
    least, constraints = float(loss(centred @ u, y, np)), [raw[-1] @ a <= cap]
    if is_boxed := rng.random() < 0.4:  # A bound that the fit stays well within.
        units = np.abs(raw).max(axis=0)
        size = np.abs(np.linalg.lstsq(raw / units, centred @ u, rcond=0)[0] / units).max()
        constraints.append(abs(a) <= 10.0 ** np.ceil(np.log10(size) + 1))
    result = dc.minimize(loss(raw @ a, y, dc), constraints, time_limit=SECONDS)
    return judged(result, least, 3e-5 * (1 + abs(least)), name == "squares" and not is_boxed)


def penalty(rng: np.random.Generator) -> str:
    """A quadratic in a box, plus a multiple of a square."""
    n, top = int(rng.integers(2, 5)), int(rng.choice([1, 10, 1000]))
    root, q = rng.integers(-3, 4, (n, n)), rng.integers(-5, 6, n)
    Q = root.T @ root * rng.choice([1, 1, -1]) + np.eye(n, dtype=int) * rng.choice([1, -2])
    row, weight = rng.integers(-3, 4, n), int(rng.choice([0, 1, 10**3, 10**6, 10**9, 10**12]))
    level, x = int(row @ rng.integers(0, 2, n)), dc.variables(n, 0, top)
    f = dc.quad_form(x, Q) + q @ x + weight * (row @ x - level) ** 2
    tol = [None, 1e-6, 1e-4][rng.integers(3)]
    result = dc.minimize(f, tol=tol, time_limit=SECONDS)
    Q, q, row = (own.astype(object) for own in (Q, q, row))
    whole = Q + weight * np.outer(row, row), q - 2 * weight * level * row
    least = float(exact_minimum(*whole, top) + weight * level**2)
    terms = 1 + abs(least) + (0.0 if result.x is None else float(abs(Q).sum()) * max(result.x) ** 2)
    return judged(result, least, 1e-4 * terms, weight <= 1)


def exact_minimum(Q: np.ndarray, q: np.ndarray, top: int) -> Fraction:
    """That of x'Qx + q'x on [0, top]^n, from the stationary point of every face."""
    values = []
    for face in itertools.product([0, top, None], repeat=len(q)):
        free = [i for i, end in enumerate(face) if end is None]
        x = np.array([Fraction(end or 0) for end in face])
        table = np.column_stack([2 * Q[np.ix_(free, free)], -(2 * Q @ x + q)[free]]) * Fraction(1)
        for i in range(len(free)):
            if table[i, i] <= 0:  # Not strictly convex, so the face's border is as low.
                break
            pivot = table[i] / table[i, i]
            table -= np.outer(table[:, i], pivot)
            table[i] = pivot
        else:
            x[free] = table[:, -1]
            if all(0 <= entry <= top for entry in x):
                values.append(x @ Q @ x + q @ x)
    return min(values)
