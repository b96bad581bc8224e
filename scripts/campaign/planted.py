"""Problems that are built around a known optimum, with rows whose units are not the objective's.

The loss is zero at the optimum and positive elsewhere, and the multipliers of the rows that bind
are added to it. Most of the regions have no end. Rounding may put a proof out of reach where the
entries of a row span many magnitudes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import polydc as dc

SECONDS = 2.0
LOSSES: dict[str, Any] = {
    "squares": lambda u: dc.sum_squares(u),
    "singular": lambda u: dc.sum_squares(u[1:]),
    "lasso": lambda u: dc.sum_squares(u) + dc.norm(u, 1),
    "quartic": lambda u: dc.sum(u**4) + dc.sum_squares(u),
    "absolute": lambda u: dc.norm(u, 1),
    "norm": lambda u: dc.norm(u),
    "exponential": lambda u: dc.sum(dc.exp(u) - u - 1),
    "kinks less kinks": lambda u: 2 * dc.norm(u, 1) - abs(u[0] + u[1]),
    "squares less kinks": lambda u: (
        dc.sum_squares(u) + 2 * abs(u[0]) - abs(u[0] + u[1]) + abs(u[1])
    ),
    "squares less squares": lambda u: 3 * dc.sum_squares(u) - (u[0] + u[1]) ** 2,
}


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 17])
    n, m, span = int(rng.integers(2, 9)), int(rng.integers(1, 5)), rng.choice([0, 2, 4, 6, 9])
    best = np.round(rng.normal(size=n) * 3, 2)
    W = rng.normal(size=(m, n)) * 10.0 ** (span * rng.random(n) + rng.integers(-1, 2, (m, n)))
    W *= (rng.random((m, n)) < 0.8) | np.eye(m, n, dtype=bool) | (np.arange(m) >= n)[:, None]
    sizes = np.abs(W).max(axis=1)
    rooms = sizes * 10.0 ** rng.integers(0, 4, (2, m))
    binds = (rng.random(m) < 0.3) & (np.arange(m) < n - 1)
    has_floor = rng.random(m) < 0.4
    x = dc.variables(n, np.where(rng.random(n) < 0.2, np.floor(best - rng.random(n)), -np.inf))
    limits = [W @ x <= W @ best + rooms[0] * ~binds]
    limits += [W[has_floor] @ x >= (W @ best - rooms[1])[has_floor]] if has_floor.any() else []
    if rng.random() < 0.15:
        limits.append(dc.sum_squares(x[:2] - best[:2] - 1) <= 10.0 ** rng.integers(1, 5))
    name = str(rng.choice(list(LOSSES)))
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0] if rng.random() < 0.7 else np.eye(n)
    pull = (rng.random(m) * binds / sizes) @ W
    f = LOSSES[name](turn @ (x - best)) - pull @ (x - best) + 1
    result = dc.minimize(f, limits, time_limit=SECONDS)
    told = (
        f"{name}, span {span}: {result.status} {result.value} >= {result.bound} by {result.route}"
    )
    assert result.status not in ("infeasible", "unbounded"), told
    assert "refuted" not in result.message, told
    assert result.bound <= 1 + 1e-8 and result.value >= 1 - 1e-6, told
    assert result.status != "optimal" or result.value <= 1 + 1e-5, told
    return "ok" if result.status == "optimal" or span > 2 else "inaccurate"
