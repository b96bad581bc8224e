"""A local solver's guess at a smooth convex subproblem, for the cutting planes to prove.

Kelley's method needs very many cuts in more than a few variables. Around the minimiser, though,
the tangents at the corners of one small simplex are enough.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...functions.convex import Convex
from ...molp.program import Program
from ...numerics.approximations import LOCAL_FEASIBILITY, LOCAL_TOLERANCE

_MOST_COLUMNS = 250
_MOST_ROWS = 1000


def local_minimum(
    p: Program,
    cost: Array,
    start: Array,
    functions: Sequence[tuple[Convex, float]],
    origin: Array,
    scale: Array,
) -> Array | None:
    """Columns v of the program at which cost'v + f(x) is about least, where x = origin + scale *
    v[:n]. The functions come with factors: first f, and then those that are at most zero."""
    from scipy.optimize import minimize

    if len(start) > _MOST_COLUMNS or p.A.shape[0] > _MOST_ROWS:
        return None
    n, A, is_equation = len(origin), p.A.toarray(), p.row_lower == p.row_upper
    limits = np.concatenate([p.row_lower, -p.row_upper])
    used = np.isfinite(limits) & ~np.tile(is_equation, 2)
    G, limits, E = np.vstack([A, -A])[used], limits[used], A[is_equation]

    @lru_cache(maxsize=1)
    def tangents(point: bytes) -> tuple[Array, Array]:
        _budget.current().check_time()
        X = origin + scale * np.frombuffer(point)[None, :n]
        heights, slopes = np.empty(len(functions)), np.zeros((len(functions), len(start)))
        for k, (function, factor) in enumerate(functions):
            (height,), (slope,) = function.tangents(X)
            heights[k], slopes[k, :n] = factor * height, factor * slope * scale
        return heights, slopes

    def objective(v: Array) -> tuple[float, Array]:
        heights, slopes = tangents(v.tobytes())
        return cost @ v + heights[0], cost + slopes[0]

    constraints: list[dict[str, Any]] = [
        {
            "type": "ineq",
            "fun": lambda v: np.append(G @ v - limits, -tangents(v.tobytes())[0][1:]),
            "jac": lambda v: np.vstack([G, -tangents(v.tobytes())[1][1:]]),
        },
        {"type": "eq", "fun": lambda v: E @ v - p.row_lower[is_equation], "jac": lambda v: E},
    ]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        v = minimize(
            objective,
            start,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([p.lower, p.upper]),
            constraints=constraints,
            options={"ftol": LOCAL_TOLERANCE, "maxiter": 100 + 5 * n},
        ).x
        v = np.clip(v, p.lower, p.upper)
        excess = np.maximum(p.row_lower - A @ v, A @ v - p.row_upper)
        return v if np.isfinite(v).all() and (excess <= LOCAL_FEASIBILITY).all() else None
