"""Turning the axes along a narrow valley of g, as a polynomial fit to calendar years has.

Along such a valley the slope is less than the rounding of the slopes across it, so that every
method by tangents would stop far from the bottom. In the new variables the valley is round.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...functions.convex import Difference
from ...functions.pieces import is_affine
from ...functions.polyhedral import Polyhedral
from ...functions.valleys import Valley
from .inverse import Inverse
from .problem import Problem


def turn_axes(problem: Problem) -> tuple[Problem, Inverse] | None:
    """Only for free variables: walls and kinks would become as narrow as the valley was.

    Curved problems go to interval arithmetic, or are checked by it, which needs the formulas.
    """
    if problem.is_curved or problem.h_domains or problem.convex or problem.region.box is None:
        return None
    lower, upper = problem.region.box
    terms, is_free = problem.g.terms(), np.isinf(lower) & np.isinf(upper)
    if not is_free.any() or any(isinstance(t, Polyhedral) and not is_affine(t) for t in terms):
        return None
    valley = None if problem.has_fading_terms else problem.valley
    return _turned(problem, valley) if valley and is_free[valley.ids].all() else None


def _turned(problem: Problem, valley: Valley) -> tuple[Problem, Inverse]:
    n, ids = problem.n, valley.ids
    M, shift = np.eye(n), np.zeros(n)
    M[np.ix_(ids, ids)] = valley.axes
    turned = Problem.of(
        Difference(problem.g.composed(M, shift), problem.h.composed(M, shift)),
        [problem.region.polyhedron],
    )

    def point(z: Array) -> Array:
        return M @ z

    def forward(x: Array) -> Array:
        z = np.nan_to_num(x)
        z[ids] = valley.back @ z[ids]
        return z

    return turned, Inverse(point, forward=forward, values=lambda z: problem.values_around(M @ z))
