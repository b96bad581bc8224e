"""Algorithms 13 and 21 as published: every vertex of epi g, or of epi h*, is enumerated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._arrays import EPS, blocks
from ..errors import AccuracyError
from ..functions.calculus import total
from ..functions.polyhedral import PolyhedralFunction
from ..functions.sets import Indicator
from .existence import TIE, check_direction, rates
from .pruned import close_up
from .search import Search, Unbounded
from .subproblem import subproblem


def confirmed(
    search: Search, published: Callable[[Search], float], pruned: Callable[[Search], None]
) -> None:
    """Run a published algorithm, which returns its least score, and take that as the bound.

    An enumeration resolves vertices relative to the whole set. Where that is too coarse for the
    tolerance, as in a generous box, the pruned algorithm supplies the proof.
    """
    problem = search.problem
    try:
        least = published(search)
        whole = search.variation(problem.start, problem.lengths)[1]
        is_fine = search.x is not None and (
            1e-12 * whole <= search.allowance or close_up(search)[1] >= 1e-3
        )
        if is_fine and least <= search.value + search.allowance:
            search.raise_bound(least - 8 * EPS * abs(least))
    except AccuracyError:
        search.vertices = 0
    if not search.is_closed:
        search.note("rounding left the enumeration in doubt, so the pruned algorithm confirmed it")
        counted = search.vertices
        pruned(search)
        search.vertices = counted


def primal(search: Search) -> float:
    """Algorithm 13: r - h(x) is concave, so it is least at a vertex of epi g."""
    problem = search.problem
    function = total([problem.g, *map(Indicator, problem.domains)], problem.n)
    assert isinstance(function, PolyhedralFunction)
    search.tick()
    found = function.epigraph.generators()
    search.vertices = len(found.vertices)
    unit = search.variation(problem.start, problem.lengths)[1]
    for direction in np.vstack([found.directions, found.lines, -found.lines]):
        length = np.abs(direction[:-1] / problem.lengths).max()
        if length * unit > 1e-13 * abs(direction[-1]) or (length and not unit):
            d, rate = direction[:-1] / length, direction[-1] / length
            needed = rates(search, problem.h, problem.start, d[None])[0]
            if rate < needed - TIE * (unit + abs(rate)):
                check_direction(search, d, unit)
                raise AccuracyError("a direction of the epigraph is not confirmed by g itself")
    X, least = found.vertices[:, :-1], np.inf
    if problem.region.box is not None:
        X = np.clip(X, *problem.region.box)
    for block in blocks(len(X), 16):
        heights = (
            problem.g._values(X[block]) if problem.g._is_explicit else found.vertices[block, -1]
        )
        values = heights - problem.h._values(X[block])
        search.offer(X[block], values)
        least = min(least, float(values.min()))
        search.iterations += len(values)
        search.tick()
    return least


def dual(search: Search) -> float:
    """Algorithm 21: s - g*(y) is concave, so it is least at a vertex of epi h*."""
    problem = search.problem
    origin, oracle = problem.start, subproblem(problem)
    # Moving h to the origin shears epi h*, which keeps its vertices and saves their digits.
    moved = problem.h._composed(sparse.eye_array(problem.n, format="csr"), origin)
    assert isinstance(moved, PolyhedralFunction)
    search.tick()
    vertices = moved.conjugate().epigraph.generators().vertices
    search.vertices, least = len(vertices), np.inf
    for vertex in vertices:
        y = vertex[:-1]
        answer = oracle.minimise(y, search.allowance / 4)
        if answer.ray is not None:
            raise Unbounded(origin, answer.ray)
        score = vertex[-1] + answer.least(y, origin)
        if score < search.value:
            search.offer(answer.x[None])
        if answer.slack > search.allowance / 2 and score < search.value:
            answer = oracle.minimise(y, search.allowance / 4)
            search.offer(answer.x[None])
            score = vertex[-1] + answer.least(y, origin)
        least = min(least, score)
        search.iterations += 1
        search.tick()
    return least
