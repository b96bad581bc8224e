"""Points that no route supplies: the user's start, and one that rounding has made infeasible."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._arrays import Array
from ..errors import AccuracyError, LimitError
from ..numerics.searches import MODERATE
from .search import AS_WRITTEN, Search
from .tree.local import LocalSolver


def try_start(search: Search, start: Array) -> None:
    """Offer the point, within the variables' bounds. NaN stands for an entry that was not given."""
    lower, upper = search.problem.region.plain_bounds
    if (lower <= upper).all():
        x = np.clip(np.where(np.isfinite(start), start, 0.0), lower, upper)
        search.given_start = x
        with np.errstate(all="ignore"):
            search.offer_any(x)


def has_near_point(search: Search) -> bool:
    """For a problem that is proven empty: whether a descent meets the constraints within their
    tolerance. Rounding in the data may have parted an equation from a bound that it touches."""
    problem = search.problem
    if problem.point is None or problem.tape is None:
        return False
    if is_linear := not (problem.convex or problem.reverse):
        if search.route not in AS_WRITTEN:  # The others have asked an LP.
            return False
        search.bound = -math.inf  # Intervals take the rows exactly, but the region has a point.
    lower, upper = problem.written_region.plain_bounds
    if search.x is None and (lower <= upper).all():
        start = np.clip(0.0, lower, upper)
        # Far out, rounding would let any point pass.
        ends = np.where(
            np.isinf([lower, upper]), [start - MODERATE, start + MODERATE], [lower, upper]
        )
        with suppress(LimitError):
            LocalSolver(search, problem.tape, ends[0], ends[1], 0).descend(start)
    if search.x is not None and (is_linear or search.route != "boxes"):
        # Only intervals are above suspicion, and only on nonlinear constraints.
        search.bound = -math.inf
        raise AccuracyError("the constraints seem to hold only within their tolerance")
    if search.x is not None:
        search.note("the constraints hold at x within their tolerance, and nowhere exactly")
        search.raise_bound(search.value)
    return search.x is not None
