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
from ...molp.support import Support
from ...numerics import EPS
from ...numerics.approximations import NO_BEND, NO_CHANGE, NO_FALL
from .minimisers import Minimiser


class Corral:
    """Minimises quadratic(x) + r - y'x over an epigraph in (x, r), from the last corral on."""

    def __init__(self, support: Support, quadratic: Squares) -> None:
        assert support.point is not None
        self.support, self.quadratic = support, quadratic
        self.atoms = support.point.y[None].copy()
        self.is_point, self.shares = np.ones(1, dtype=bool), np.ones(1)

    def minimise(self, y: Array, accuracy: float, enough: float) -> Minimiser:
        """Stop at a slack of `accuracy`, or when the least value is proven to reach `enough`."""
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
            terms = self._terms(y, x)
            cost = np.append(np.where(np.abs(slope - y) > 64 * EPS * terms, slope - y, 0.0), 1.0)
            found = self.support.minimise(cost)
            step = found.y - point * found.is_point
            fall, noise = -cost @ step, EPS * (np.append(terms, 1.0) @ np.abs(step))
            value = height - y @ x
            if found.is_point:
                least = max(least, value - fall - found.slack)
            elif fall <= 1e4 * noise:  # Level, as far as rounding can tell.
                return Minimiser(x, height)
            stalls, best = (0 if value < best else stalls + 1), min(best, value)
            slack = max(0.0, value - least)
            if slack <= accuracy or fall <= 16 * noise or least >= enough or stalls > 3:
                return Minimiser(x, height, slack)
            self.atoms = np.vstack([self.atoms, found.y])
            self.is_point = np.append(self.is_point, found.is_point)
            self.shares = np.append(self.shares, 0.0)

    def _terms(self, y: Array, x: Array) -> Array:
        """The size of the terms that cancel in each entry of the gradient."""
        q = self.quadratic
        sizes = abs(q.F)
        return 2 * (sizes @ np.abs(x) + np.abs(q.f)) @ sizes + np.abs(q.slope) + np.abs(y)

    def _settle(self, y: Array) -> Array | None:
        """Minimise over the corral, and drop what is not needed. Returns a ray of endless fall."""
        while len(self.shares) > 1:
            base = int((self.shares * self.is_point).argmax())
            others = np.arange(len(self.shares)) != base
            edges = self.atoms[others] - self.is_point[others, None] * self.atoms[base]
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
