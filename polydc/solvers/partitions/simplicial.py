"""Horst and Thoai's Algorithm 5.1, and the prismatic algorithm of their Remark 5.2."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...numerics import EPS
from ...numerics.trees import ON_CONSTRAINT, RESTORED
from .cells import Scheme
from .cuts import border


class Simplicial(Scheme):
    """The bound is the LP (50): tangents for each g_i, and for each h_i its interpolation between
    the vertices. Besides the tangents at the centre it has those that bound the parent, and those
    at its own first solution."""

    def estimate(self, cells: Array) -> Array:
        V = cells["vertices"]
        points = self.first_points(cells)
        self.tighten(cells, V)
        for _ in range(2):
            which = self.alive(cells)
            if not len(which):
                break
            cuts = np.concatenate([self.cuts_at(points[which]), cells["cuts"][which]], axis=1)
            self.search.cuts += len(which) * len(self.parts.g)
            weights = self._bound(cells, which, cuts)
            points[which] = np.einsum("ij,ijk->ik", weights, V[which])
        return points

    def first_points(self, cells: Array) -> Array:
        return cells["vertices"].mean(axis=1)

    def cuts_at(self, X: Array) -> Array:
        cuts = self.parts.cuts(X)
        self.parts.offer(X, cuts[:, :, -2] - self.parts.concave(X))
        return cuts

    def _bound(self, cells: Array, which: Array, cuts: Array) -> Array:
        V, H, kinds = cells["vertices"][which], cells["concave"][which], cuts[:, :, -1].astype(int)
        H = H + 8 * EPS * np.abs(H)
        excess = self.parts.heights(cuts, V) - H[np.arange(len(V))[:, None], :, kinds]
        is_goal = kinds == 0
        # Rounding within g and h must not cut off a feasible set that is a single point.
        shifts = ON_CONSTRAINT * np.minimum(self.arena.scale, 1.0) + 8 * EPS * np.abs(V[:, :1])
        blur = (np.abs(cuts[:, :, V.shape[2] : -2]) * shifts).sum(axis=2)
        blur += 64 * EPS * np.take_along_axis(np.abs(H).max(axis=1), kinds, axis=1)
        blur += self.parts.noise[kinds]
        excess -= np.where(is_goal, 0.0, blur)[:, :, None]
        least = excess.min(axis=2)
        floor = np.where(is_goal & np.isfinite(least), least, -1e300).max(axis=1)
        excess -= (is_goal * floor[:, None])[:, :, None]
        ranges = np.tile([0.0, np.inf], (len(V), 1))
        rises, weights, duals = self.parts.lowest(excess, is_goal * 1.0, V, ranges)
        cells["bound"][which] = np.maximum(cells["bound"][which], floor + rises)
        cells["weights"][which] = weights
        self.keep(cells, which, cuts, duals)
        return weights


class Prismatic(Simplicial):
    """Minimises t - h(x) over the prisms above the simplices, within a polyhedron around the set
    D = {(x, t) : x feasible, g(x) <= t}.

    The gamma-extensions lie on the graph of gamma + h, so the LP (59) is the LP (50) with the
    polyhedron's rows. Those support D where the segment to the LP's solution leaves it.
    """

    def first_points(self, cells: Array) -> Array:
        every = np.arange(len(cells))
        return np.einsum("ij,ijk->ik", self._bound(cells, every, cells["cuts"]), cells["vertices"])

    def cuts_at(self, X: Array) -> Array:
        return supporting_cuts(self, X)


def supporting_cuts(scheme: Scheme, X: Array) -> Array:
    """The cuts (62) of the set D for points outside it. Their points of contact are offered."""
    problem, parts = scheme.search.problem, scheme.parts
    inner = border(scheme.search, X) if problem.convex else X
    cuts = parts.cuts(inner)
    values = cuts[:, :, -2] - parts.concave(inner)
    values[:, 1:] -= RESTORED * (np.abs(cuts[:, 1:, problem.n : -2]) @ scheme.arena.scale)
    parts.offer(inner, values)
    return cuts
