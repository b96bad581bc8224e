"""Points at all distances along the axes, which may beat a bound that ignored a faint slope."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..formulas.evaluation import Evaluation
from ..numerics import EPS
from .search import Search

_FACTORS = np.concatenate([2.0 ** np.arange(-12, 4), 16.0 ** np.arange(1, 40)])
"""The steps of the probes, as multiples of a coordinate's size."""
_FAR = 1e6
_FEW, _MOST_LEVEL, _MOST_ENTRIES = 12, 3, 2_000_000
"""Up to the first number of variables, all axes are probed, and not only those that fade."""


def probe(search: Search) -> None:
    """Look along the axes from the best point, and from far ones that are as good: there, a
    constraint may have made room for another variable."""
    assert search.x is not None
    level = _along_axes(search, search.x)
    for x in level[:_MOST_LEVEL] if search.problem.convex else ():
        _along_axes(search, x)


def _along_axes(search: Search, x: Array) -> list[Array]:
    """Offer points at all distances from x. Returns, for some axes, a far one that is as good."""
    problem, level = search.problem, []
    assert problem.source is not None
    lower, upper = problem.source.lower, problem.source.upper
    limits = Evaluation(problem.source.nonlinear, len(x)) if problem.source.nonlinear else None
    axes = np.arange(len(x)) if len(x) <= _FEW else problem.fading.variables
    for j in axes[: _MOST_ENTRIES // (4 * len(_FACTORS) * len(x))]:
        steps, shares = _FACTORS * (abs(x[j]) or 1.0), 1 / _FACTORS[_FACTORS > 1]
        nearing = [end + shares * (x[j] - end) for end in (lower[j], upper[j]) if np.isfinite(end)]
        places = np.concatenate([x[j] + steps, x[j] - steps, *nearing])
        places = places[(places >= lower[j]) & (places <= upper[j])]
        X = np.tile(x, (len(places), 1))
        X[:, j] = places
        if limits is not None:
            X = X[(limits.values(X) <= 0).all(axis=1)]
        if not len(X):
            continue
        values = problem.objective.values(X)
        for i in np.flatnonzero(values < search.bound - search.allowance):
            # Far out, large terms may cancel, and leave only their rounding.
            if values[i] + 16 * EPS * problem.objective.size(X[i]) < search.value:
                search.offer_any(X[i])
        ways = np.abs(X[:, j] - x[j]) / steps[0] * _FACTORS[0]
        is_level = (values <= search.value + search.allowance) & (ways > _FAR) & (ways < _FAR**2)
        level += [*X[is_level][-1:]]
    return level
