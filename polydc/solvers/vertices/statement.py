"""A problem as the data of Algorithm 13 or 21. A P-representation that was given stays as it is."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import Array, dense
from ...errors import AccuracyError
from ...functions.bare import Bare
from ...functions.calculus import total
from ...functions.evaluation import Evaluator
from ...functions.pieces import is_affine
from ...functions.polyhedral import (
    Polyhedral,
    conjugate_rows,
    mapped_rows,
    restricted_rows,
    rows_of,
)
from ...functions.quadratic import Squares
from ...molp.description import Generators
from ...molp.elimination import eliminated
from ...molp.support import Support
from ...numerics.cones import PRECISION
from ...polyhedra.polyhedron import definition_of
from ...polyhedra.rows import Rows
from ..model.problem import Problem
from ..outer.minimisers import Minimiser, Subproblem
from ..outer.subproblem import ByLP, subproblem
from ..search import Search, Unbounded
from .evidence import remote_blur

_FAR_ORIGIN = 64.0
"""A problem that lies this many of its own lengths from zero is moved there, to keep its digits."""


class Primal:
    """The epigraph of g on the feasible set, and h."""

    sizes: Array | None = None
    """The scale of x and of r."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        self._search, self.epi_g = search, _epigraph(problem)
        rise = search.variation(search.start, problem.lengths, [problem.g])[1]
        self.sizes = np.append(problem.lengths, rise)
        is_given = isinstance(problem.given.g, Polyhedral)
        self._h = problem.given.h if is_given and not problem.h_domains else problem.h

    @staticmethod
    def of(search: Search) -> Primal:
        problem = search.problem
        curved = [term for term in problem.h.terms() if not is_affine(term)]
        if len(curved) == 1 and isinstance(curved[0], Squares) and 0 < curved[0].rank < problem.n:
            return LowRank(problem, curved[0])
        return Primal(search)

    def h(self, X: Array) -> Array:
        """By Remark 26, a function that is only known by its representation takes an LP."""
        if isinstance(self._h, Bare):
            return self._h.evaluator().tangents(X)[0]
        return self._h.values(X)

    def solution(self, x: Array) -> Minimiser:
        """The feasible point that a vertex stands for.

        The vertex carries the rounding of the whole set. Subproblem (10), with the slope of h
        there, gives a point that is as good as the exact one.
        """
        h = self._search.problem.h
        if not (h.has_slopes and self._search.problem.h_is_finite):
            return Minimiser(x, 0.0)
        found = self._subproblem.minimise(h.tangent(x)[1])
        return found if found.ray is None else Minimiser(x, 0.0)

    def blur(self, X: Array) -> float:
        """How far the rounding of remote ones among these vertices may move the scores."""
        return 0.0 if self._search.options.engine == "cdd" else remote_blur(self._search, X)

    @cached_property
    def _subproblem(self) -> Subproblem:
        return ByLP(self._search, Support(self.epi_g.program().presolved()))

    def directions(self, epigraph: Generators) -> Array:
        """The directions (x, r) of epi g, with each line both ways."""
        return np.vstack([epigraph.directions, epigraph.lines, -epigraph.lines])


class LowRank(Primal):
    """Example 28's reformulation, for h(x) = |Px + p|^2 + q'x + c where P has few rows.

    The variables are y = Px, and g becomes the least value of g(x) - q'x for that y.
    """

    def __init__(self, problem: Problem, quadratic: Squares) -> None:
        self._whole, self._P, self._p = _epigraph(problem), dense(quadratic.F), quadratic.f
        rest = total([term for term in problem.h.terms() if term is not quadratic], problem.n)
        (c,), (q,) = rest.tangents(np.zeros((1, problem.n)))
        q, self._c = q + quadratic.slope, c + quadratic.offset
        self._to_y = sparse.csr_array(sparse.block_array([[self._P, None], [-q[None], [[1.0]]]]))
        self.epi_g = self._whole.image(self._to_y)
        self._support = Support(self._whole.program().presolved())
        if self._support.lp is not None:
            self._support.lp.require(PRECISION)

    def h(self, X: Array) -> Array:
        return np.square(X + self._p).sum(axis=1) + self._c

    def blur(self, X: Array) -> float:
        """The problem's lengths say nothing about how remote a y is."""
        return 0.0

    def solution(self, x: Array) -> Minimiser:
        """One step of subproblem (10), with the slope of h at y, gives a point at least as good."""
        cost = np.append(-2 * (x + self._p), 1.0) @ self._to_y
        found = self._support.minimise(cost)
        if not found.is_point:
            raise AccuracyError("a vertex of the reformulated problem has no solution")
        return Minimiser(found.y[:-1], 0.0)

    def directions(self, epigraph: Generators) -> Array:
        cone = self._whole.program().recession()
        found = [np.zeros((0, len(cone.offset)))]
        for direction in super().directions(epigraph):
            lifts = cone.mapped(self._to_y).along(direction)
            support = Support(replace(lifts, image=cone.image, offset=cone.offset))
            if support.point is None:
                raise AccuracyError("a direction of the reformulated problem has no solution")
            found.append(support.point.y[None])
        return np.vstack(found)


class Conjugate:
    """The epigraph of h*, and g*. Both are of the functions moved to `origin`."""

    def __init__(self, search: Search) -> None:
        self._search, problem = search, search.problem
        is_far = np.abs(search.start) > _FAR_ORIGIN * problem.lengths
        # A single point has no length but its distance from zero.
        self.origin = np.where(is_far | (not problem.is_free.any()), search.start, 0.0)
        is_given = isinstance(problem.given.h, Polyhedral)
        self.epi_h_star = self._conjugate(rows_of(problem.given.h if is_given else problem.h))
        self._by_lp: Evaluator | None = None
        if not problem.g_is_polyhedral:
            self._solver: Subproblem = subproblem(search)
            return
        epi_g = _epigraph(problem)
        self._solver = ByLP(search, Support(epi_g.program().presolved()))
        # Like the paper's (15), this dual of (10) needs far fewer pivots. But its tolerance would
        # hide whether y lies just outside dom g*, which a bounded region rules out.
        if np.isfinite(problem.region.bounds).all():
            self._by_lp = Evaluator(Rows.of(eliminated(self._conjugate(epi_g).program())))

    def _conjugate(self, epigraph: Rows) -> Rows:
        moved = mapped_rows(epigraph, None, self.origin, 1.0) if self.origin.any() else epigraph
        return conjugate_rows(moved)

    def g_star(self, Y: Array) -> Array:
        """g* at each row, or a close upper bound on it."""
        values = np.full(len(Y), np.inf) if self._by_lp is None else self._by_lp.tangents(Y)[0]
        for i in np.flatnonzero(np.isinf(values)):
            values[i] = -self.subproblem(Y[i]).least(Y[i], self.origin)
        return values

    def subproblem(self, y: Array) -> Minimiser:
        answer = self._solver.minimise(y, self._search.allowance / 4)
        if answer.ray is not None:
            raise Unbounded(answer.x, answer.ray)
        return answer


def _epigraph(problem: Problem) -> Rows:
    """That of g, over the points that satisfy the constraints."""
    g, domains = problem.g, problem.domains
    if isinstance(problem.given.g, Polyhedral):
        g, domains = problem.given.g, problem.constraints
    return restricted_rows(rows_of(g), [definition_of(domain).rows for domain in domains])
