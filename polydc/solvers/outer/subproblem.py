"""The convex subproblem (10), in closed form or by one LP, and the choice of its solver."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ...functions.calculus import total
from ...functions.convex import Convex
from ...functions.pieces import is_affine
from ...functions.quadratic import Squares
from ...functions.sets import Indicator
from ...molp.support import Support
from ...polyhedra.polyhedron import definition_of
from ..model.problem import Problem
from ..search import Search
from .corral import Corral
from .envelope import Envelope
from .kelley import CuttingPlanes
from .minimisers import Minimiser, Minimisers, Subproblem
from .newton import Newton

_MOST_TRIED = 200
"""Up to this many variables, inverting a quadratic is cheap even if its box turns out to bind."""


def subproblem(search: Search, centre: Array | None = None, zoom: float = 1.0) -> Subproblem:
    """The fastest solver that fits. It is made once for a search, and keeps its state.

    With `zoom`, it is one that resolves that share of the problem's lengths around `centre`.
    """
    if search.subproblem is None:
        search.subproblem = _choose(search)
    if zoom < 1 and isinstance(search.subproblem, Newton):
        return Newton(search, search.subproblem.linear, centre, zoom)
    if zoom < 1 and type(search.subproblem) in (CuttingPlanes, ByLP, Envelope):
        return CuttingPlanes(search, centre, zoom)
    return search.subproblem


def is_quadratic(problem: Problem) -> bool:
    """Whether the subproblem is a quadratic program, which is solved exactly, not by tangents."""
    terms = [term for term in problem.g.terms() if not is_affine(term)]
    return not problem.convex and [type(term) for term in terms] == [Squares]


def _choose(search: Search) -> Subproblem:
    problem = search.problem
    box, (rows, tangents) = problem.region.box, problem.g_parts
    if problem.convex:
        return CuttingPlanes(search)
    if box is not None and is_affine(problem.g) and np.isfinite(box).all():
        return _OnBox(search, *box)
    if not tangents:
        return ByLP(search, problem.lp_support)
    if Envelope.fits(search):
        return Envelope(search)
    if len(tangents) > 1 or not isinstance(tangents[0], Squares):
        if Newton.fits(problem):
            return Newton(search, ByLP(search, problem.lp_support))
        return CuttingPlanes(search)
    return _for_a_quadratic(search, tangents[0], total(rows, problem.n))


def _for_a_quadratic(search: Search, quadratic: Squares, rest: Convex) -> Subproblem:
    problem, box = search.problem, search.problem.region.box
    is_free = box is not None and bool(np.isinf(box).all())
    is_worth_a_try = is_affine(rest) and (is_free or problem.n <= _MOST_TRIED)
    root = quadratic.inverse_root() if is_worth_a_try else None
    if root is None:
        return _ByCorral(search, problem.lp_support, quadratic)
    if box is not None:
        parabola = _Parabola(search, root)
        return parabola if is_free else _ByCorral(search, problem.lp_support, quadratic, parabola)
    # As a row of the LP, the linear term would cancel the gradient only at a far vertex.
    offset, slope = rest.tangent(np.zeros(problem.n))
    whole = Squares(quadratic.F, quadratic.f, quadratic.slope + slope, quadratic.offset + offset)
    level = Indicator(problem.region.polyhedron)
    return _ByCorral(search, definition_of(level.epigraph).support(), whole)


class _OnBox(Subproblem):
    """An affine g on a bounded box."""

    is_batched = True

    def __init__(self, search: Search, lower: Array, upper: Array) -> None:
        self.lower, self.upper, self.origin = lower, upper, search.start
        self.height, self.slope = search.problem.g.tangent(self.origin)

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        x = np.where(self.slope > y, self.lower, self.upper)
        return Minimiser(x, self.height + self.slope @ (x - self.origin))

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Minimisers:
        X = np.where(self.slope > Y, self.lower, self.upper)
        heights = self.height + (X - self.origin) @ self.slope
        return Minimisers(X, heights, heights - np.einsum("ij,ij->i", Y, X - origin))

    def extreme(self, cost: Array) -> Minimiser:
        return Minimiser(np.where(cost > 0, self.lower, self.upper), 0.0)


class _Parabola(Subproblem):
    """A strictly convex quadratic g without constraints. `root`'`root` is the inverse of Q."""

    is_batched = True

    def __init__(self, search: Search, root: Array) -> None:
        self.g, self.root, self.origin = search.problem.g, root, search.start
        self.slope = search.problem.g.tangent(self.origin)[1]

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        (x,), (height,), (slack,) = self._solved(y[None])
        return Minimiser(x, height, slack)

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Minimisers:
        X, heights, slacks = self._solved(Y)
        return Minimisers(X, heights, heights - np.einsum("ij,ij->i", Y, X - origin) - slacks)

    def _solved(self, Y: Array) -> tuple[Array, Array, Array]:
        X = self.origin + (Y - self.slope) @ self.root.T @ self.root / 2
        heights, slopes = self.g.tangents(X)
        errors = (Y - slopes) @ self.root.T
        return X, heights, np.einsum("ij,ij->i", errors, errors) / 4

    def extreme(self, cost: Array) -> Minimiser:
        return Minimiser(self.origin, 0.0, ray=-cost if cost.any() else None)


class ByLP(Subproblem):
    """A polyhedral g, through the support function of its epigraph."""

    def __init__(self, search: Search, support: Support) -> None:
        self.support, self.origin = support, search.start
        search.second_looks.append(support.watch())

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        found = self.support.minimise(np.append(-y, 1.0))
        if found.is_point:
            return Minimiser(found.y[:-1], found.y[-1], found.slack)
        return Minimiser(self.origin, math.inf, ray=found.y[:-1])

    def extreme(self, cost: Array) -> Minimiser:
        found = self.support.minimise(np.append(cost, 0.0))
        if found.is_point:
            return Minimiser(found.y[:-1], 0.0, found.slack)
        return Minimiser(self.origin, 0.0, ray=found.y[:-1])


class _ByCorral(ByLP):
    """A quadratic plus a polyhedral function. `parabola` solves it while a box does not bind."""

    def __init__(
        self,
        search: Search,
        support: Support,
        quadratic: Squares,
        parabola: _Parabola | None = None,
    ) -> None:
        super().__init__(search, support)
        self.corral = Corral(self.support, quadratic, search.problem.valley is not None)
        self.parabola, self.box = parabola, search.problem.region.box

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        if self.parabola is not None and self.box is not None:
            free = self.parabola.minimise(y)
            if ((self.box[0] <= free.x) & (free.x <= self.box[1])).all():
                return free
        return self.corral.minimise(y, accuracy, enough - y @ self.origin)
