"""Whether a ray that a method found stays feasible."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..functions.convex import Convex
from ..functions.valleys import narrow_valley
from ..molp.description import tidy
from ..numerics import TINY
from ..numerics.searches import FEASIBILITY
from .feasibility import linear_terms, violation
from .model.problem import Problem

_FAR = 2.0**20
"""So many lengths out, a tangent shows the size of a rate's terms."""
_VERY_FAR = 2.0**200
_CLEAR = 1000.0
"""A fall this many times steeper than a constraint's rise survives the turn that mends the ray."""


def is_blocked(problem: Problem, x: Array, ray: Array) -> bool:
    """A convex constraint may rise by its rounding, unless that is all the objective falls by."""
    if not problem.region.recedes(ray, problem.lengths) or violation(problem, x, 1.0) > 1:
        return True
    if ray.any() and _is_a_long_valley(problem, x, ray):
        return True
    if not (problem.convex and ray.any()):
        return False
    d = ray / np.abs(ray / problem.lengths).max()

    def size(function: Convex) -> float:
        slope = function.tangent(x + _FAR * d)[1] if function.has_slopes else 0 * d
        return float(np.abs(slope) @ np.abs(d)) + TINY

    with np.errstate(all="ignore"):
        fall = (problem.h.recession(d[None]) - problem.g.recession(d[None]))[0]
        if fall == np.inf:
            # A faint entry that a parabola excuses may be all that lets h outgrow g.
            real = d * (tidy(d / problem.lengths, 1.0) != 0)
            if any(_bends_up(c, x, real) for c in problem.convex):
                return True
        rates = [(c, c.recession(d[None])[0]) for c in problem.convex]
        if not (rises := [rate / size(c) for c, rate in rates if 0 < rate < np.inf]):
            return False
        return bool(fall / (size(problem.g) + size(problem.h)) < _CLEAR * max(rises))


def _is_a_long_valley(problem: Problem, x: Array, ray: Array) -> bool:
    """Whether a ray along a narrow valley meets a wall before the objective has fallen far."""
    if not (problem.valley or any(narrow_valley(c.forms()) for c in problem.convex)):
        return False
    steps = np.outer(2.0 ** np.arange(-20, 120), ray / np.abs(ray / problem.lengths).max())
    with np.errstate(all="ignore"):
        first, values = problem.objective.value(x), problem.objective.values(x + steps)
        is_far_down = values < first - _FAR * max(1.0, abs(first))
        end = x + steps[is_far_down.argmax()]
        return not is_far_down.any() or violation(problem, end, 1.0) > 1


def _bends_up(constraint: Convex, x: Array, d: Array) -> bool:
    """Whether a constraint is broken very far along d, by more than a share of its terms."""
    far = x + _VERY_FAR * d
    return bool(constraint.value(far) > _CLEAR * FEASIBILITY * linear_terms(constraint, far))
