"""The relaxation on simplices that Algorithms 5.1 and 5.2 share, for a batch of cells at a time."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...numerics import EPS
from ...numerics.trees import LEAST_CELL
from ..search import Search
from ..tree.boxes import Boxes
from ..tree.branching import Relaxation
from ..tree.queue import Queue
from .cuts import Parts
from .simplices import Arena
from .subdivision import division_points


class Scheme(Relaxation):
    """Cells are records with the simplex's `vertices`, the h_i there as `concave`, the `cuts` that
    were active in the LP and its solution as `weights`. Subclasses say what the simplex stands for.
    """

    first_steps, most_steps = 16, 4096

    def __init__(self, search: Search, arena: Arena, boxes: Boxes | None, rule: str) -> None:
        super().__init__(search)
        self.arena, self.boxes, self.rule = arena, boxes, rule
        self.parts = Parts(search, arena)
        n, corners = search.problem.n, arena.k + 1
        self.fields = [
            ("vertices", float, (corners, n)),
            ("concave", float, (corners, len(self.parts.g))),
            ("cuts", float, (corners + 1, 2 * n + 2)),
            ("weights", float, (corners,)),
            ("bound", float, ()),
        ]
        self.noise = 0.0
        """The rounding in a bound, beyond that of the functions' values."""

    def first_cells(self) -> Array:
        return self.cells_of(self.arena.cover())

    def cells_of(self, simplices: Array) -> Array:
        cells = np.zeros(len(simplices), self.fields)
        cells["vertices"], cells["bound"] = simplices, -np.inf
        cells["concave"] = self.parts.concave(simplices)
        cuts = self.parts.cuts(self.search.start[None])
        cells["cuts"] = cuts[0, 0]
        return cells

    @abstractmethod
    def estimate(self, cells: Array) -> Array:
        """Raise the cells' bounds and set their cuts and weights. Returns the LPs' points."""

    def tighten(self, cells: Array, points: Array, ceiling: Array | float = math.inf) -> None:
        """Raise the bounds by a decomposition that is made for the box around each cell's points,
        which hold all of its feasible points with a value below `ceiling`."""
        if self.boxes is None:
            return
        alive = self.alive(cells)
        if len(alive):
            found = np.full(len(cells), -np.inf)
            lower, upper = points[alive].min(axis=1), points[alive].max(axis=1)
            blur = self.arena.blur + 8 * EPS * np.abs(lower)
            found[alive] = self.boxes.bounds(lower - blur, upper + blur)
            cells["bound"] = np.maximum(cells["bound"], np.minimum(found, ceiling))

    def alive(self, cells: Array) -> Array:
        return np.flatnonzero(cells["bound"] < self.cutoff)

    def keep(self, cells: Array, which: Array, cuts: Array, duals: Array) -> None:
        """Keep the cuts that bind, and the first of the others."""
        order = np.argsort(duals <= 0, axis=1, kind="stable")[:, : cells["cuts"].shape[1], None]
        cells["cuts"][which] = np.take_along_axis(cuts, order, axis=1)

    def start(self) -> Queue:
        cells = self.first_cells()
        if not np.isfinite(cells["concave"]).all():
            raise AccuracyError("h is infinite, or too large, at a corner of the feasible set")
        self.search.tick()
        return Queue(_as_rows(cells))

    def advance(self, queue: Queue, steps: int) -> Array:
        search = self.search
        _, rows = queue.take(min(steps, max(16, len(queue) // 2)), self.cutoff)
        cells = rows.view(self.fields).ravel()
        is_new = cells["bound"] == -np.inf  # A first cell is bounded before it is divided.
        is_final = ~is_new & self._is_final(cells)
        queue.settle(cells["bound"][is_final].min(initial=math.inf))
        children = self._divided(cells[~is_new & ~is_final])
        cells = np.concatenate([cells[is_new], children]) if is_new.any() else children
        points = self.estimate(cells) if len(cells) else np.zeros((0, search.problem.n))
        search.iterations += len(cells)
        bounds = cells["bound"] = np.maximum(cells["bound"], -1e300)
        is_open = bounds < search.value
        queue.add(bounds[is_open], _as_rows(cells)[is_open], search.value)
        queue.settle(search.value)
        alive = self.alive(cells)
        return points[alive[bounds[alive].argsort()]]

    def _is_final(self, cells: Array) -> Array:
        """Which cells are so small, or so nearly closed, that rounding would hide any gain."""
        V, value = cells["vertices"], self.search.value
        rounding = 16 * EPS * np.abs(V).max(axis=1) + LEAST_CELL * self.arena.scale
        is_point = (np.ptp(V, axis=1) <= rounding).all(axis=1)
        noise = 32 * EPS * abs(value) if value < math.inf else 0.0
        if self.boxes is None:  # The bound of a box does not suffer from a large g and h.
            noise += self.noise + 32 * EPS * np.abs(cells["concave"][:, :, 0]).max(axis=1)
        return is_point | (value - cells["bound"] <= noise)

    def _divided(self, parents: Array) -> Array:
        if not len(parents):
            return parents
        V = parents["vertices"]
        shares = division_points(self.rule, V / self.arena.scale, parents["weights"])
        points = V[:, 0] + np.einsum("ij,ijk->ik", shares, V - V[:, :1])
        parent, corner = np.nonzero(shares)
        children, every = parents[parent], np.arange(len(parent))
        children["vertices"][every, corner] = points[parent]
        children["concave"][every, corner] = self.parts.concave(points)[parent]
        return children


def _as_rows(cells: Array) -> Array:
    """The records as rows of numbers, which NumPy copies much faster."""
    return cells.view(float).reshape(len(cells), cells.dtype.itemsize // 8)
