"""Horst and Thoai's Algorithm 5.3, which tests the optimality condition (29) on a polytope."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._arrays import Array
from ...numerics.trees import LEAST_DEPTH, LEVEL_RATE
from ..outer import pruned
from ..outer.covering import Covering
from ..search import Search
from .cuts import border
from .simplices import Arena


def solve(search: Search, arena: Arena) -> None:
    pruned.solve(search, partial(CuttingPlane, visited=[], arena=arena))


class CuttingPlane(Covering):
    """The polytope around {(x, t) : x feasible, g(x) - t <= omega} is one around epi g, lowered by
    the best value omega. So (29) holds when no vertex has t - h(x) below omega before lowering.

    It starts as a prism over a bounded set. A vertex whose x is not feasible is cut off where the
    way to the interior point enters the feasible set, which gives a feasible point too.
    """

    def __init__(
        self, search: Search, centre: Array, zoom: float, visited: list[Array], arena: Arena
    ) -> None:
        super().__init__(search, centre, zoom, visited, ties=[])
        self.arena = arena

    def start(self) -> Array:
        arena, n = self.arena, self.problem.n
        if np.isfinite(self.problem.domain.bounds).all():
            return super().start()
        walls = np.column_stack([np.vstack([np.eye(n), -np.eye(n)]), [*-arena.lower, *arena.upper]])
        is_moving = np.abs(self.frame.basis).max(axis=0) > LEVEL_RATE
        rows = self.frame.normals_in(walls[np.tile(is_moving, 2)])
        return np.vstack([super().start(), self._lifted(rows)])

    def _constrained_cut(self, x: Array) -> Array:
        """The cut (77) for a feasible x, and (78) otherwise."""
        problem = self.problem
        if all(constraint.value(x) <= 0 for constraint in problem.convex):
            return super()._constrained_cut(x)
        inner = border(self.search, x[None])
        self.search.offer(inner)
        cuts = np.array([self._wall(constraint, inner[0]) for constraint in problem.convex])
        z = self.frame.basis @ ((x - self.frame.centre) / self.frame.scale)
        depths = cuts[:, : self.k] @ z + cuts[:, -1]
        return cuts[depths.argmin()] if depths.min() < -LEAST_DEPTH else super()._constrained_cut(x)
