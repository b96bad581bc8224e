"""The first simplices: one around the feasible set, or several that fill its polytope."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._arrays import Array
from ...cone import Cone
from ...errors import InputError
from ...functions.convex import Convex
from ...numerics import EPS
from ...numerics.scaling import power_of_two, unit_rows
from ...numerics.trees import BOX_ROOM, LEVEL_WALL, NUDGE, OFF_HULL
from ...polyhedra.polyhedron import Polyhedron
from ..model.problem import Problem
from ..model.region import Region

_MOST_SIMPLICES = 200_000


class Arena:
    """The polytope that the linear constraints cut from a box around the feasible set."""

    def __init__(self, problem: Problem, lower: Array, upper: Array) -> None:
        region = problem.domain
        # The box counts only where it is needed, and with room, so that it cuts off no slivers.
        room = (upper - lower) / 64 + BOX_ROOM * (np.abs(lower) + problem.lengths)
        is_known = np.isfinite(region.bounds)
        lower, upper = np.where(is_known, region.bounds, [lower - room, upper + room])
        if not is_known.all():
            region = Region([region.polyhedron, Polyhedron.box(lower, upper)], problem.n)
        self.problem, self.lower, self.upper, self.region = problem, lower, upper, region
        self.is_empty = region.point is None
        if self.is_empty:
            return
        self.scale = np.where(
            is_known.all(axis=0), problem.lengths, power_of_two(upper - lower) / 2
        )
        self.centre = region.samples(self.scale)[0]
        self.frame = region.frame(self.centre, self.scale)
        self.k = len(self.frame.basis)
        walls = region.walls
        slopes = np.abs(self.frame.normals_in(walls)[:, :-1]).max(axis=1, initial=0.0)
        self.walls = walls[slopes > LEVEL_WALL * np.abs(walls[:, :-1] * self.scale).max(axis=1)]
        """Rows (w, w0) for w'x + w0 >= 0, without those that are level on the affine hull."""
        self.blur = OFF_HULL * self.scale if self.k < problem.n else 0.0
        """How far rounding may have put a simplex off the affine hull."""

    @cached_property
    def is_open(self) -> bool:
        """Whether the functions may be asked outside the polytope."""
        problem = self.problem
        parts = [problem.g, problem.h, *problem.convex]
        return all(f.is_finite for f in parts + [f for c in problem.reverse for f in (c.g, c.h)])

    def slacks(self, X: Array) -> Array:
        """The walls at the points, along a new last axis, with rounding in the points' favour."""
        W, w0 = self.walls[:, :-1], self.walls[:, -1]
        return X @ W.T + w0 + 64 * EPS * (np.abs(X) @ np.abs(W).T + np.abs(w0))

    def clipped(self, X: Array) -> Array:
        """Points that rounding may have put outside the functions' domain, back in its box."""
        return X if self.is_open else np.clip(X, self.lower, self.upper)

    def values(self, function: Convex, X: Array) -> Array:
        """A function at points along the last axis."""
        points = self.clipped(X.reshape(-1, X.shape[-1]))
        values = function.values(points)
        outside = np.isinf(values)
        if outside.any():
            values[outside] = function.values(self._nudged(points[outside]))
        return values.reshape(X.shape[:-1])

    def tangents(self, function: Convex, X: Array) -> tuple[Array, Array]:
        X = self.clipped(X)
        heights, slopes = function.tangents(X)
        outside = np.isinf(heights)
        if outside.any():
            heights[outside], slopes[outside] = function.tangents(self._nudged(X[outside]))
        return heights, slopes

    def _nudged(self, X: Array) -> Array:
        return X + NUDGE * (self.centre - X)

    def _place(self, Z: Array) -> Array:
        return self.centre + Z @ self.frame.basis * self.scale

    def enclosing(self) -> Array:
        """The vertices of a simplex that holds the polytope."""
        ends = (np.array([self.lower, self.upper]) - self.centre) / self.scale
        terms = ends[:, None, :] * self.frame.basis
        low, high = terms.min(axis=0).sum(axis=1), terms.max(axis=0).sum(axis=1)
        return self._place(low + np.vstack([np.zeros(self.k), np.diag(self.k * (high - low))]))

    def cover(self) -> Array:
        """Simplices that cover the polytope, and on which the functions may be asked."""
        if self.is_open and (self.region.box is None or self.k > 4):
            return self.enclosing()[None]
        return self.triangulation(barycentric=False)

    def triangulation(self, barycentric: bool) -> Array:
        """Simplices that fill the polytope. Each face is split from its first vertex, or from its
        centre. With centres, a simplex's first vertex lies on every wall that the simplex touches.
        """
        count = math.factorial(self.k) * (2**self.k if barycentric else 1)
        if self.region.box is not None and count > _MOST_SIMPLICES:
            raise self._too_many()
        vertices, facets = self._faces()

        def chains(face: frozenset[int]) -> Iterator[list[Array]]:
            first = min(face)
            top = vertices[sorted(face)].mean(axis=0) if barycentric else vertices[first]
            if len(face) == 1:
                yield [top]
            parts = {face & facet for facet in facets} - {face, frozenset()}
            for part in sorted(parts, key=sorted):
                if (barycentric or first not in part) and not any(part < other for other in parts):
                    yield from ([*chain, top] for chain in chains(part))

        simplices = []
        for chain in chains(frozenset(range(len(vertices)))):
            simplices.append(chain)
            if len(simplices) > _MOST_SIMPLICES:
                raise self._too_many()
        return np.array(simplices)

    def _faces(self) -> tuple[Array, list[frozenset[int]]]:
        """The vertices in lexicographic order, and those on each facet."""
        if self.region.box is not None:
            lower, upper = self.region.box
            free = np.flatnonzero(lower < upper)
            high = np.indices((2,) * self.k).reshape(self.k, -1).T.astype(bool)
            vertices = np.tile(lower, (len(high), 1))
            vertices[:, free] = np.where(high, upper[free], lower[free])
            incidence = np.hstack([high, ~high])
        else:
            rows = unit_rows(self.frame.normals_in(self.walls))
            tolerance = OFF_HULL + 16 * self.frame.noise
            pair = Cone(np.vstack([np.eye(1, self.k + 1, self.k), rows]), tolerance).pair()
            vertices = self._place(pair.rays[:, :-1] / pair.rays[:, -1:])
            order = np.lexsort(vertices.T[::-1])
            vertices = np.clip(vertices[order], self.lower, self.upper)
            incidence = pair.incidence.toarray()[order]
        return vertices, [frozenset(np.flatnonzero(on).tolist()) for on in incidence.T]

    def _too_many(self) -> InputError:
        return InputError(
            "the functions are known only inside the linear constraints, and in "
            f"{self.k} dimensions that set has too many simplices; use method 'auto'"
        )
