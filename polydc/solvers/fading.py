"""A check on bounds from tangents, where a term such as log x or 1 / x has no end to its range.

Its slopes fade below the tolerance of any LP or cone, while much may still be gained farther out.
So do those of a curved border without an end, such as a parabola's.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .. import _budget
from ..errors import AccuracyError, LimitError
from ..numerics import EPS
from .search import Search

BY_INTERVALS = ("boxes", "envelopes")
"""The routes whose bounds need no such check."""
_FACTORS = np.concatenate([2.0 ** np.arange(-12, 4), 16.0 ** np.arange(1, 40)])
"""The steps of the probes, as multiples of a coordinate's size."""
_MOST_ENTRIES = 2_000_000


@contextmanager
def checked_far_out(search: Search) -> Iterator[None]:
    """After a method, keep its bound only if that closed the gap and survives probes."""
    try:
        yield
    except (AccuracyError, LimitError, KeyboardInterrupt):
        _check(search)
        raise
    _check(search)


def _check(search: Search) -> None:
    if search.bound == -math.inf or search.proven_by in BY_INTERVALS or not search.problem.fades:
        return
    with _budget.untimed(), np.errstate(all="ignore"):
        if search.is_closed:
            _probe(search)
        if not search.is_closed:
            search.bound = -math.inf


def _probe(search: Search) -> None:
    """Offer points at all distances from the best one, along each axis of a fading term."""
    problem, x = search.problem, search.x
    assert problem.source is not None and x is not None
    steps = np.concatenate([_FACTORS, -_FACTORS[_FACTORS < 1]])
    lower, upper = problem.source.lower, problem.source.upper
    for j in problem.fading[: _MOST_ENTRIES // (len(steps) * len(x))]:
        X = np.tile(x, (len(steps), 1))
        X[:, j] += steps * (x[j] or 1.0)
        X = X[(X[:, j] >= lower[j]) & (X[:, j] <= upper[j])]
        for constraint in problem.convex:
            X = X[constraint.values(X) <= 0]
        # Far out, large terms may cancel, and leave only their rounding.
        values = problem.objective.values(X)
        for i in np.flatnonzero(values < search.bound):
            if values[i] + 16 * EPS * problem.objective.size(X[i]) < search.value:
                search.offer(X[i : i + 1])
