"""The convex subproblem (10), in closed form or by one LP, and the choice of its solver."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ...functions import ask
from ...functions.calculus import total
from ...functions.pieces import is_affine
from ...functions.quadratic import Quadratic
from ...molp.support import Support
from ..model.problem import Problem
from .answer import Answer, Answers, Subproblem
from .corral import Corral
from .envelope import Envelope
from .kelley import CuttingPlanes


def subproblem(problem: Problem, centre: Array | None = None, zoom: float = 1.0) -> Subproblem:
    """The fastest solver that fits. It is made once for a problem, and keeps its state.

    With `zoom`, it is one that resolves that share of the problem's lengths around `centre`.
    """
    if problem.solver is None:
        problem.solver = _choose(problem)
    if zoom < 1 and type(problem.solver) in (CuttingPlanes, ByLP, Envelope):
        return CuttingPlanes(problem, centre, zoom)
    return problem.solver


def is_quadratic(problem: Problem) -> bool:
    """Whether the subproblem is a quadratic program, which is solved exactly, not by tangents."""
    terms = [term for term in ask.terms(problem.g) if not is_affine(term)]
    return not problem.convex and [type(term) for term in terms] == [Quadratic]


def _choose(problem: Problem) -> Subproblem:
    box, (rows, tangents) = problem.region.box, problem.g_parts
    if problem.convex:
        return CuttingPlanes(problem)
    if box is not None and is_affine(problem.g) and np.isfinite(box).all():
        return _OnBox(problem, *box)
    if not tangents:
        return ByLP(problem.lp_support, problem.start)
    if Envelope.fits(problem):
        return Envelope(problem)
    if len(tangents) > 1 or not isinstance(tangents[0], Quadratic):
        return CuttingPlanes(problem)
    if box is not None and np.isinf(box).all() and is_affine(total(rows, problem.n)):
        root = ask.inverse_root(tangents[0])
        if root is not None:
            return _Parabola(problem, root)
    return _ByCorral(problem, tangents[0])


class _OnBox(Subproblem):
    """An affine g on a bounded box."""

    is_batched = True

    def __init__(self, problem: Problem, lower: Array, upper: Array) -> None:
        self.lower, self.upper, self.origin = lower, upper, problem.start
        (self.height,), (self.slope,) = ask.tangents(problem.g, self.origin[None])

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Answer:
        x = np.where(self.slope > y, self.lower, self.upper)
        return Answer(x, self.height + self.slope @ (x - self.origin))

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Answers:
        X = np.where(self.slope > Y, self.lower, self.upper)
        heights = self.height + (X - self.origin) @ self.slope
        return Answers(X, heights, heights - np.einsum("ij,ij->i", Y, X - origin))

    def extreme(self, cost: Array) -> Answer:
        return Answer(np.where(cost > 0, self.lower, self.upper), 0.0)


class _Parabola(Subproblem):
    """A strictly convex quadratic g without constraints. `root`'`root` is the inverse of Q."""

    is_batched = True

    def __init__(self, problem: Problem, root: Array) -> None:
        self.g, self.root, self.origin = problem.g, root, problem.start
        self.slope = ask.tangents(problem.g, self.origin[None])[1][0]

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Answer:
        (x,), (height,), (slack,) = self._solved(y[None])
        return Answer(x, height, slack)

    def minimise_many(self, Y: Array, origin: Array, accuracy: float, enough: Array) -> Answers:
        X, heights, slacks = self._solved(Y)
        return Answers(X, heights, heights - np.einsum("ij,ij->i", Y, X - origin) - slacks)

    def _solved(self, Y: Array) -> tuple[Array, Array, Array]:
        X = self.origin + (Y - self.slope) @ self.root.T @ self.root / 2
        heights, slopes = ask.tangents(self.g, X)
        errors = (Y - slopes) @ self.root.T
        return X, heights, np.einsum("ij,ij->i", errors, errors) / 4

    def extreme(self, cost: Array) -> Answer:
        return Answer(self.origin, 0.0, ray=-cost if cost.any() else None)


class ByLP(Subproblem):
    """A polyhedral g, through the support function of its epigraph."""

    def __init__(self, support: Support, origin: Array) -> None:
        self.support, self.origin = support, origin

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Answer:
        found = self.support.minimise(np.append(-y, 1.0))
        if found.is_point:
            return Answer(found.y[:-1], found.y[-1])
        return Answer(self.origin, math.inf, ray=found.y[:-1])

    def extreme(self, cost: Array) -> Answer:
        found = self.support.minimise(np.append(cost, 0.0))
        if found.is_point:
            return Answer(found.y[:-1], 0.0)
        return Answer(self.origin, 0.0, ray=found.y[:-1])


class _ByCorral(ByLP):
    """A quadratic plus a polyhedral function."""

    def __init__(self, problem: Problem, quadratic: Quadratic) -> None:
        super().__init__(problem.lp_support, problem.start)
        self.corral = Corral(self.support, quadratic)

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Answer:
        return self.corral.minimise(y, accuracy, enough - y @ self.origin)
