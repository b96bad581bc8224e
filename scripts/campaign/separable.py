"""Classes whose optimum is the best of a few closed forms or LPs, at sizes beyond brute force.

They reach Newton's subproblem, the multiplied equations of `envelopes`, and the bounds that
`slopes` takes from the centres of its boxes.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.optimize import linprog

import polydc as dc

from .relaxations import forced, moved


def smooth_less_kinks(rng: np.random.Generator) -> tuple[dc.Result, float, float]:
    """For each choice of the kinks' signs, every variable has its own best value."""
    n, kinks, p = int(rng.integers(5, 12)), int(rng.integers(1, 4)), rng.choice([1.5, 3.0, 4.0])
    shift, unit, factor = moved(rng)
    width, centre = rng.choice([0.5, 3.0, 40.0]), rng.normal(size=n)
    A, b = np.round(2 * rng.normal(size=(kinks, n)), rng.choice([0, 9])), rng.normal(size=kinks)
    Y = np.array(list(itertools.product([-1, 1], repeat=kinks))) @ A
    X = np.clip(centre + np.sign(Y) * (abs(Y) / p) ** (1 / (p - 1)), -width, width)
    least = ((abs(X - centre) ** p).sum(axis=1) - abs(X @ A.T - b).sum(axis=1)).min()
    x = (dc.variables(n, shift - unit * width, shift + unit * width) - shift) / unit
    f = factor * (dc.sum(abs(x - centre) ** p) - dc.sum(abs(A @ x - b)))
    return dc.minimize(f, method=rng.choice(["auto", "primal"]), time_limit=60), factor, least


def network(rng: np.random.Generator) -> tuple[dc.Result, float, float]:
    """Balanced flows times concentrations. Each concentration is best at an end of its range."""
    count, factor = int(rng.integers(3, 7)), moved(rng)[2]
    E = rng.integers(-1, 2, (rng.integers(1, 3), count)) * 1.0
    e, slope, level = E @ rng.integers(0, 5, count), rng.choice([0.5, -3.0, 0.1]), rng.integers(2)
    Q, q = rng.normal(size=(3, count)) * (rng.random((3, count)) < 0.8), rng.normal(size=count)
    least = min(
        linprog([a, b, slope * a + level] @ Q + q, A_eq=E, b_eq=e, bounds=(0, 4)).fun
        for a, b in itertools.product([-1.0, 2.0], repeat=2)
    )
    c, twin, x = dc.variables({"c": 2, "twin": 1, "x": count}, {"c": -1, "x": 0}, {"c": 2, "x": 4})
    carried = np.stack([*c, twin])[:, None] * x
    limits = [E @ x == e, twin == slope * c[0] + level]
    with forced("envelopes"):
        result = dc.minimize(factor * (dc.sum(Q * carried) + q @ x), limits, time_limit=60)
    return result, factor, least


def round_sum(rng: np.random.Generator) -> tuple[dc.Result, float, float]:
    """Each vertex of a sum of segments in space lies on a facet, which two of them span."""
    n, factor = int(rng.integers(30, 90)), moved(rng)[2]
    P, t = rng.normal(size=(3, n)), rng.normal(size=3) * rng.choice([0, 0, 3])
    first, second = np.triu_indices(n, 1)
    signs, most = np.sign(np.cross(P.T[first], P.T[second]) @ P), 0.0
    for side, a, b in itertools.product([-1, 1], repeat=3):
        signs[np.arange(len(first)), first], signs[np.arange(len(first)), second] = a, b
        most = max(most, np.square(side * signs @ P.T + t).sum(axis=1).max())
    f = dc.sum_squares(P @ dc.variables(n, -1, 1) + t)
    return dc.minimize(-factor * f, time_limit=60), factor, -most


def case(seed: int) -> str:
    kind = (smooth_less_kinks, network, round_sum)[seed % 3]
    result, factor, least = kind(np.random.default_rng([seed, 19]))
    blur = 1e-10 * max(1, abs(least))
    assert result.status in ("optimal", "inaccurate"), result.message
    assert result.bound / factor <= least + blur, f"the bound {result.bound} passes {least}"
    assert result.value / factor >= least - 100 * blur, f"the value {result.value} beats {least}"
    return "ok" if result.status == "optimal" else "inaccurate"
