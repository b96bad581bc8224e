"""Algorithms 13 and 21 over every vertex, with whichever enumeration is fastest: `prune=False`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from scipy import sparse

from ..._arrays import Array, blocks
from ...errors import AccuracyError
from ...functions.bare import conjugate
from ...functions.calculus import total
from ...functions.epigraphs import Epigraph, conjugate_points, subdivision
from ...functions.pieces import absolute_sum
from ...functions.polyhedral import Polyhedral, rows_of
from ...functions.sets import Indicator
from ...molp.description import Generators
from ...numerics.scaling import power_of_two
from ...polyhedra.polyhedron import definition_of
from ..lowrank.sums import Zonotope, merged
from ..model.reduction import Reduction
from ..outer.minimisers import Subproblem
from ..outer.subproblem import subproblem
from ..search import Search, Unbounded
from .evidence import check_directions, check_heights, remote_blur, take_least_score


def primal(search: Search) -> None:
    """Algorithm 13: r - h(x) is concave, so it is least at a vertex of epi g."""
    take_least_score(search, _least_on_epi_g(search))


def dual(search: Search) -> None:
    """Algorithm 21: s - g*(y) is concave, so it is least at a vertex of epi h*."""
    take_least_score(search, _least_on_epi_h_star(search))


def _least_on_epi_g(search: Search) -> float:
    problem = search.problem
    region = Zonotope.of(problem) if problem.h.has_slopes and problem.h_is_finite else None
    if region is not None and 0 < len(problem.h_forms[0]) < len(region.half):
        return _primal_on_image(search, region)
    function = total([problem.g, *map(Indicator, problem.domains)], problem.n)
    assert isinstance(function, Polyhedral)
    search.tick()
    found = _generators(search, function)
    search.vertices = len(found.vertices)
    check_directions(search, np.vstack([found.directions, found.lines, -found.lines]))
    X, least = found.vertices[:, :-1], np.inf
    if problem.region.box is not None:
        X = np.clip(X, *problem.region.box)
    for block in blocks(len(X), 16):
        heights = problem.g.values(X[block]) if problem.g.is_explicit else found.vertices[block, -1]
        values = heights - problem.h.values(X[block])
        search.offer(X[block], values)
        least = min(least, float(values.min()))
        search.iterations += len(values)
        search.tick()
    return least - remote_blur(search, X)


def _generators(search: Search, function: Polyhedral) -> Generators:
    """Those of the function's epigraph. The route says how they were found."""
    epigraph = function.epigraph
    search.route = "projection"
    if definition_of(epigraph).points is not None or definition_of(epigraph).rows.is_plain:
        search.route = "double-description"
    elif isinstance(epigraph, Epigraph):
        search.route = "cells"
        if epigraph.by_cells is None:
            search.route = "projection"
    return epigraph.generators()


def _least_on_epi_h_star(search: Search) -> float:
    problem = search.problem
    origin, oracle = search.start, subproblem(search)
    # Moving h to the origin shears epi h*, which keeps its vertices and saves their digits.
    moved = problem.h.composed(sparse.eye_array(problem.n, format="csr"), origin)
    assert isinstance(moved, Polyhedral)
    search.tick()
    highest = -np.inf

    def scored(batches: Iterable[Array]) -> float:
        nonlocal highest
        search.vertices, least = 0, np.inf
        for vertices in batches:
            highest = vertices[:, -1].max(initial=highest)
            # In random order a good value comes early, and lets most subproblems stop early.
            vertices = np.random.default_rng(0).permutation(vertices)
            while len(vertices):
                size = 16 + 3 * search.vertices if oracle.is_batched else 4
                Y, heights, vertices = vertices[:size, :-1], vertices[:size, -1], vertices[size:]
                least = min(least, _least_score(search, oracle, Y, heights))
                search.vertices += len(Y)
                search.iterations += len(Y)
                search.tick()
        return least

    least = _over_conjugate(search, moved, scored)
    check_heights(search, highest + problem.h.value(origin))  # The lowest is at -h(origin).
    return least


def _least_score(search: Search, oracle: Subproblem, Y: Array, heights: Array) -> float:
    """The least s - g*(y) over vertices (y, s), or a bound on it that the best value meets."""
    origin, least = search.start, np.inf
    for _ in range(2):  # The accuracy that is needed depends on the value that is found.
        accuracy = search.allowance / 4
        found = oracle.minimise_many(Y, origin, accuracy, search.value - heights)
        for y in Y[found.heights == np.inf]:
            if (ray := oracle.minimise(y).ray) is not None:
                raise Unbounded(origin, ray)
        scores = heights + found.leasts
        search.offer(found.points[scores < search.value])
        is_low = scores < search.value - search.allowance / 2
        least = min(least, scores[~is_low].min(initial=np.inf))
        Y, heights = Y[is_low], heights[is_low]
        if not len(Y):
            break
    return float(min(least, scores.min()))


def _over_conjugate(
    search: Search, function: Polyhedral, consume: Callable[[Iterable[Array]], float]
) -> float:
    """Hand the vertices of epi f* to `consume`. Those of a sum of maxima are never all stored."""
    search.route = "cells"
    with suppress(AccuracyError):
        if (cells := subdivision(rows_of(function))) is not None:
            return cells.walk(
                lambda batches: consume(conjugate_points(cells, batch.cells) for batch in batches),
                corners=False,
            )
    return consume([_generators(search, conjugate(function)).vertices])


def _primal_on_image(search: Search, region: Zonotope) -> float:
    """Algorithm 13 as in Example 28: on the image of a box in the forms on which h depends.

    That image is a sum of segments, so it is epi f* for a sum f of absolute values.
    """
    problem = search.problem
    reduction = Reduction(problem, region.centre, 1.0)
    base, slope = problem.g.tangent(region.centre)
    # In h's own forms, parallel segments are exactly parallel. The reduction's carry rounding.
    own = problem.h.forms()
    forms = reduction.P if own is None or own.shape[0] > 4 * reduction.rank else own
    image = forms @ reduction.L
    units = power_of_two(np.abs(image).max(axis=1))
    to_image = np.linalg.pinv(image / units[:, None], rcond=0.0).T / units[:, None]
    steps, rises = region.rates(forms).T, region.rates(slope - reduction.linear)
    segments, halves = merged(np.column_stack([steps, rises])), steps @ to_image

    def scored(batches: Iterable[Array]) -> float:
        search.vertices, least = 0, np.inf
        for vertices in batches:
            scores = base + vertices[:, -1] - reduction.k.values(vertices[:, :-1])
            if scores.min() < least:
                least, w = float(scores.min()), vertices[scores.argmin(), :-1]
                rates = halves @ reduction.k.tangent(w)[1] - rises
                search.offer(region.corner(rates)[None])
            search.vertices += len(vertices)
            search.iterations += len(vertices)
            search.tick()
        return least

    if not len(segments):
        search.route = "cells"
        return scored([np.zeros((1, reduction.rank + 1))])
    return _over_conjugate(
        search, absolute_sum(segments[:, :-1] @ to_image, -segments[:, -1]), scored
    )
