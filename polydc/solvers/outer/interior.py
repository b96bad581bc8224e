"""A first point inside the convex constraints, by cutting planes on their worst excess."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...functions.calculus import largest
from ...functions.convex import Difference
from ...functions.pieces import constant
from ...numerics.approximations import (
    NO_COMMON_POINT,
)
from ...polyhedra.polyhedron import Polyhedron
from ..feasibility import violation
from ..model.problem import Problem
from ..model.region import Region
from ..search import Infeasible, Search
from .kelley import CuttingPlanes, weight_of

_FAR_OUTSIDE = 1000.0
"""A point that misses by so many tolerances is outside, however small its excess looks."""
_WIDENINGS = 16.0 ** np.arange(1, 11)
"""The sizes of the boxes, in lengths, in which a first point is sought if need be."""


def interior_point(search: Search) -> Array:
    """A point well inside the convex constraints, or on them if they have no interior."""
    problem, x, n = search.problem, search.start, search.problem.n
    excesses = [c.scaled(weight_of(c, x, problem.lengths)) for c in problem.convex]
    worst = largest([*excesses, constant(n, -1.0)])  # The floor keeps the search bounded.
    deepest = replace(Problem.of(Difference(worst, constant(n))), known_halves=problem.lengths)
    try:
        return _deepest(problem, replace(deepest, region=problem.domain), x)
    except AccuracyError:
        # An excess such as 1 / x - c has no least value. Within a box it has, but proves nothing.
        for halves in np.outer(_WIDENINGS, problem.lengths):
            region = Region([problem.domain.polyhedron, Polyhedron.box(x - halves, x + halves)], n)
            boxed = replace(deepest, constraints=(region.polyhedron,), region=region)
            with suppress(AccuracyError, Infeasible):
                return _deepest(problem, replace(boxed, known_halves=halves), x)
        raise


def _deepest(problem: Problem, deepest: Problem, x: Array) -> Array:
    """A point at which the worst excess, which `deepest` minimises, is well below zero."""
    inner, n = Search(deepest, None, None), problem.n
    inner.anchor = x
    oracle = CuttingPlanes(inner)
    for accuracy in 10.0 ** -np.arange(1, 16, 2):
        answer = oracle.minimise(np.zeros(n), accuracy)
        if answer.ray is not None:
            raise AccuracyError("the convex constraints loosen too slowly to find a point")
        if answer.height < -answer.slack:
            return answer.x
        if answer.height - answer.slack > NO_COMMON_POINT and violation(problem, answer.x) > 1:
            if problem.fading.loosens_without_end:
                raise AccuracyError("far out, the constraints may yet be met; bound the variables")
            raise Infeasible
    if violation(problem, answer.x) > (1 if answer.height > NO_COMMON_POINT else _FAR_OUTSIDE):
        raise AccuracyError("the convex constraints leave too little room to find a point")
    return answer.x
