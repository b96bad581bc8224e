"""Convex quadratic programs by Wolfe's method, on an LP oracle.

The point is a combination of a few vertices and directions of the polyhedron, its corral. The
LP over the gradient either adds one that improves it, or proves it optimal. Unlike a QP solver's
answer, the bound needs no trust beyond that in the checked LP, and it is exact at the end.
"""

from __future__ import annotations

import math

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...functions.quadratic import Squares
from ...molp.support import Extreme, Support
from ...numerics import EPS
from ...numerics.approximations import NO_BEND, NO_CHANGE, NO_FALL
from .minimisers import Minimiser

_RESTARTS = 2
_LEVEL = 1e4
"""A ray that falls by no more than this multiple of its rounding is level."""


class Corral:
    """Minimises quadratic(x) + r - y'x over an epigraph in (x, r), from the last corral on.

    If the quadratic has a valley that `is_narrow`, it takes more care over faint slopes.
    """

    atoms: Array
    is_point: Array
    shares: Array

    def __init__(self, support: Support, quadratic: Squares, is_narrow: bool) -> None:
        assert support.point is not None
        self.support, self.quadratic = support, quadratic
        self._start_at(support.point.y)
        self.is_narrow = is_narrow

    def minimise(self, y: Array, accuracy: float, enough: float) -> Minimiser:
        """Stop at a slack of `accuracy`, or when the least value is proven to reach `enough`."""
        answer = self._minimised(y, accuracy, enough)
        for _ in range(_RESTARTS):
            least = answer.least(y, 0 * y)
            if answer.ray is not None or not 0 < accuracy < answer.slack or least >= enough:
                break
            # A point that is mixed from far atoms has lost digits, which a new corral regains.
            earlier = self.atoms, self.is_point, self.shares
            self._start_at(self.shares @ self.atoms)
            other = self._minimised(y, accuracy, enough)
            if answer.slack <= other.slack and answer.slack < math.inf:
                self.atoms, self.is_point, self.shares = earlier
                break
            answer = other
        return answer

    def _start_at(self, point: Array) -> None:
        self.atoms = point[None].copy()
        self.is_point, self.shares = np.ones(1, dtype=bool), np.ones(1)

    def _minimised(self, y: Array, accuracy: float, enough: float) -> Minimiser:
        budget, best = _budget.current(), math.inf
        least, stalls = -math.inf, 0
        while True:
            budget.check_time()
            ray = self._settle(y)
            point = self.shares @ self.atoms
            x = point[:-1]
            height, slope = self.quadratic.tangent(x)
            height += point[-1]
            if ray is not None:
                return Minimiser(x, height, ray=ray)
            terms, drop = self._terms(y, x), 0.0
            if self.is_narrow:
                slope, terms, drop = self._at_the_bottom(y, x)
            cost = np.append(np.where(np.abs(slope - y) > 64 * EPS * terms, slope - y, 0.0), 1.0)
            value = height - y @ x
            stalls, best = (0 if value < best else stalls + 1), min(best, value)
            level = 64 if self.is_narrow and not stalls else _LEVEL
            found, cost = self._past_level_rays(cost, terms, level)
            atom, is_point = found.y, found.is_point
            fall, noise = _fall(cost, terms, atom - point * is_point)
            if is_point:  # A rise shows the LP's error.
                least = max(least, value - drop - abs(fall + found.slack))
            slack = max(0.0, value - least)
            is_done = slack <= accuracy or fall <= 16 * noise or least >= enough
            if is_done and self.is_narrow and (missed := self._missed(cost, terms, point)):
                (atom, is_point), is_done, least, slack = missed, False, -math.inf, math.inf
            if is_done or stalls > 3:
                return Minimiser(x, height, slack)
            self.atoms = np.vstack([self.atoms, atom])
            self.is_point = np.append(self.is_point, is_point)
            self.shares = np.append(self.shares, 0.0)

    def _past_level_rays(self, cost: Array, terms: Array, level: float) -> tuple[Extreme, Array]:
        """The LP's answer, and its cost. A ray that falls by `level` times its rounding or less
        would hide the vertices, so the cost is moved within that rounding until it is level."""
        moved, rays = cost, list[Array]()
        while not (found := self.support.minimise(moved)).is_point and len(rays) < len(terms):
            fall, noise = _fall(moved, terms, found.y)
            if fall > level * noise:
                break
            rays.append(found.y / noise)
            D = np.array(rays)
            shares = np.linalg.lstsq(D[:, :-1] * terms, D @ cost)[0]
            if np.abs(shares).max() > _LEVEL**1.5 * EPS:
                break
            moved = cost - np.append(shares * terms, 0.0)
            moved[np.abs(moved) <= NO_FALL * np.abs(cost)] = 0.0
        return found, moved

    def _missed(self, cost: Array, terms: Array, point: Array) -> tuple[Array, bool] | None:
        """An atom that the LP's tolerance hid. Beside a wall, a valley's slope is that faint."""
        for atom, is_point in list(self.support.second_look()):
            fall, noise = _fall(cost, terms, atom - point * is_point)
            if fall > 64 * noise:
                return atom, is_point
        return None

    def _terms(self, y: Array, x: Array) -> Array:
        """The size of the terms that cancel in each entry of the gradient."""
        q = self.quadratic
        sizes = abs(q.F)
        return 2 * (sizes @ np.abs(x) + np.abs(q.f)) @ sizes + np.abs(q.slope) + np.abs(y)

    def _at_the_bottom(self, y: Array, x: Array) -> tuple[Array, Array, float]:
        """The gradient at the corral's least point, its terms, and how much lower that point is.

        At x itself, rounding across a narrow valley hides the slope along it. So the last step is
        taken in the squares' arguments alone. Any values of those give a valid minorant.
        """
        q, step = self.quadratic, np.zeros(len(self.quadratic.f))
        if len(self.shares) > 1:
            edges = self._edges()[2]
            move, is_newton = self._descent(y, edges)
            step = is_newton * move @ (edges[:, :-1] @ q.F.T)
        at = q.F @ x + q.f
        terms = 2 * (np.abs(at) + np.abs(step)) @ abs(q.F) + np.abs(q.slope) + np.abs(y)
        return 2 * (at + step) @ q.F + q.slope, terms, float(step @ step)

    def _edges(self) -> tuple[int, Array, Array]:
        """The corral's main point, which atoms are the others, and the steps from it to them."""
        base = int((self.shares * self.is_point).argmax())
        others = np.arange(len(self.shares)) != base
        return base, others, self.atoms[others] - self.is_point[others, None] * self.atoms[base]

    def _settle(self, y: Array) -> Array | None:
        """Minimise over the corral, and drop what is not needed. Returns a ray of endless fall."""
        while len(self.shares) > 1:
            base, others, edges = self._edges()
            move, is_newton = self._descent(y, edges)
            change = np.zeros(len(self.shares))
            change[others], change[base] = move, -move @ self.is_point[others]
            shrinking = np.flatnonzero(change < -NO_CHANGE * np.abs(change).max())
            ratios = self.shares[shrinking] / -change[shrinking]
            step = ratios.min(initial=1.0 if is_newton else math.inf)
            if step == math.inf:
                return (move @ edges)[:-1]
            self.shares = np.maximum(self.shares + step * change, 0.0)
            self.shares[shrinking[ratios <= step]] = 0.0
            keep = self.shares > 0
            self.atoms, self.is_point = self.atoms[keep], self.is_point[keep]
            self.shares = self.shares[keep]
            self.shares[self.is_point] /= self.shares[self.is_point].sum()
            if is_newton and step == 1.0:
                break
        return None

    def _descent(self, y: Array, edges: Array) -> tuple[Array, bool]:
        """Newton's step along the edges, or a combination of them that falls without bending."""
        F, x = self.quadratic.F, (self.shares @ self.atoms)[:-1]
        slopes = edges @ np.append(self.quadratic.tangent(x)[1] - y, 1.0)
        images = edges[:, :-1] @ F.T
        sizes = np.linalg.norm(np.abs(edges[:, :-1]) @ abs(F).T, axis=1)
        sizes[sizes == 0] = 1.0
        axes, bends, _ = np.linalg.svd(images / sizes[:, None])
        rank = int((bends > NO_BEND).sum())
        along = (slopes / sizes) @ axes
        terms = np.abs(edges) @ np.append(self._terms(y, x), 1.0) / sizes
        falling = np.abs(along[rank:]) > NO_FALL * (terms @ np.abs(axes[:, rank:]))
        if falling.any():
            return -(axes[:, rank:] @ (along[rank:] * falling)) / sizes, False
        return -(axes[:, :rank] @ (along[:rank] / (2 * bends[:rank] ** 2))) / sizes, True


def _fall(cost: Array, terms: Array, step: Array) -> tuple[float, float]:
    """How much the cost falls over a step, and the rounding of that."""
    return float(-cost @ step), EPS * float(np.append(terms, 1.0) @ np.abs(step))
