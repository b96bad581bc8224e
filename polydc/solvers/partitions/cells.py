"""The branch and bound over simplices that Algorithms 5.1 and 5.2 share, a batch at a time."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from ..._arrays import EPS, Array
from ...errors import AccuracyError
from ..search import Infeasible, Search
from ..tree.boxes import Boxes
from .cuts import Parts
from .descent import Descent
from .simplices import Arena
from .subdivision import division_points

_ROUND_SECONDS = 0.05
"""Batches shrink to take about this long, so that limits are noticed."""


class Scheme:
    """Cells are records with the simplex's `vertices`, the h_i there as `concave`, the `cuts` that
    were active in the LP and its solution as `weights`. Subclasses say what the simplex stands for.
    """

    def __init__(self, search: Search, arena: Arena, boxes: Boxes | None) -> None:
        self.search, self.arena, self.boxes = search, arena, boxes
        self.parts = Parts(search, arena)
        self.descent = Descent(self.parts)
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
        self.settled = math.inf
        """The least bound among the cells that are not worth dividing."""

    def first_cells(self) -> Array:
        return self.cells_of(self.arena.cover())

    def cells_of(self, simplices: Array) -> Array:
        cells = np.zeros(len(simplices), self.fields)
        cells["vertices"], cells["bound"] = simplices, -np.inf
        cells["concave"] = self.parts.concave(simplices)
        cuts = self.parts.cuts(self.search.problem.start[None])
        cells["cuts"] = cuts[0, 0]
        return cells

    def estimate(self, cells: Array) -> Array:
        """Raise the cells' bounds and set their cuts and weights. Returns the LPs' points."""
        raise NotImplementedError

    def tighten(self, cells: Array, points: Array, ceiling: Array | float = math.inf) -> None:
        """Raise the bounds by a decomposition that is made for the box around each cell's points,
        which hold all of its feasible points with a value below `ceiling`."""
        if self.boxes is not None and len(alive := self.alive(cells)):
            found = np.full(len(cells), -np.inf)
            lower, upper = points[alive].min(axis=1), points[alive].max(axis=1)
            blur = self.arena.blur + 8 * EPS * np.abs(lower)
            found[alive] = self.boxes.bounds(lower - blur, upper + blur)
            cells["bound"] = np.maximum(cells["bound"], np.minimum(found, ceiling))

    def alive(self, cells: Array) -> Array:
        return np.flatnonzero(cells["bound"] < self.search.value - 0.9 * self.search.allowance)

    def keep(self, cells: Array, which: Array, cuts: Array, duals: Array) -> None:
        """Keep the cuts that bind, and the first of the others."""
        order = np.argsort(duals <= 0, axis=1, kind="stable")[:, : cells["cuts"].shape[1], None]
        cells["cuts"][which] = np.take_along_axis(cuts, order, axis=1)

    def run(self, rule: str) -> None:
        search = self.search
        self.descent.improve()
        cells = self.first_cells()
        if not np.isfinite(cells["concave"]).all():
            raise AccuracyError("h is infinite, or too large, at a corner of the feasible set")
        store, batch = _Store(search, cells.dtype), 16
        store.add(cells)
        while True:
            search.tick()
            started, before = perf_counter(), search.value
            limit = search.value - 0.9 * search.allowance
            cells = store.take(min(batch, max(16, store.count // 2)), limit)
            if not len(cells):
                break
            cells = self._divided(cells, rule)
            points = self.estimate(cells)
            search.iterations += len(cells)
            alive = self.alive(cells)
            if len(self.parts.g) > 1 and self.boxes is None and len(alive):
                self.descent.restore(points[alive[cells["bound"][alive].argsort()[:4]]])
            if search.value < before - 1000 * search.allowance and self.boxes is None:
                self.descent.improve()
            cells["bound"] = np.maximum(cells["bound"], -1e300)
            store.add(cells[cells["bound"] < search.value])
            search.vertices = store.count
            search.raise_bound(min(store.lowest, self.settled, search.value))
            if search.is_closed:
                return
            is_quick = perf_counter() - started < _ROUND_SECONDS
            batch = min(2 * batch, 4096) if is_quick else max(batch // 2, 1)
        if min(self.settled, search.value) == math.inf:
            raise Infeasible

    def _divided(self, cells: Array, rule: str) -> Array:
        """The cells' children. A first cell, which has no bound yet, stands for itself."""
        is_new, V = cells["bound"] == -np.inf, cells["vertices"]
        rounding = 16 * EPS * np.abs(V).max(axis=1) + 1e-22 * self.arena.scale
        is_settled = (np.ptp(V, axis=1) <= rounding).all(axis=1)
        noise = self.noise + 32 * EPS * np.abs(cells["concave"][:, :, 0]).max(axis=1)
        noise *= self.boxes is None  # The bound of a box does not suffer from a large g and h.
        noise += 32 * EPS * abs(self.search.value) if self.search.x is not None else 0.0
        is_settled = ~is_new & (is_settled | (self.search.value - cells["bound"] <= noise))
        self.settled = min(self.settled, cells["bound"][is_settled].min(initial=np.inf))
        parents = cells[~is_new & ~is_settled]
        if not len(parents):
            return cells[is_new]
        V = parents["vertices"]
        shares = division_points(rule, V / self.arena.scale, parents["weights"])
        points = V[:, 0] + np.einsum("ij,ijk->ik", shares, V - V[:, :1])
        parent, corner = np.nonzero(shares)
        children, every = parents[parent], np.arange(len(parent))
        children["vertices"][every, corner] = points[parent]
        children["concave"][every, corner] = self.parts.concave(points)[parent]
        return np.concatenate([cells[is_new], children]) if is_new.any() else children


class _Store:
    """The open cells. A free place has an infinite bound."""

    def __init__(self, search: Search, dtype: np.dtype) -> None:
        self.search, self.dtype, self.count = search, dtype, 0
        self.rows, self.bounds = np.zeros((0, dtype.itemsize // 8)), np.zeros(0)

    @property
    def lowest(self) -> float:
        return float(self.bounds.min(initial=np.inf))

    def add(self, cells: Array) -> None:
        self.bounds[self.bounds >= self.search.value] = np.inf
        free = np.flatnonzero(self.bounds == np.inf)
        self.count = len(self.bounds) - len(free) + len(cells)
        if len(free) < len(cells):
            old, size = len(self.bounds), self.count * 5 // 4 + 64
            self.search.budget.check_memory((size + old) * self.dtype.itemsize)
            self.rows.resize((size, self.rows.shape[1]), refcheck=False)
            self.bounds = np.concatenate([self.bounds, np.full(size - old, np.inf)])
            free = np.concatenate([free, np.arange(old, size)])
        places = free[: len(cells)]
        self.rows[places] = cells.view(float).reshape(-1, self.rows.shape[1])
        self.bounds[places] = cells["bound"]

    def take(self, count: int, limit: float) -> Array:
        """Remove the cells with the lowest bounds below a limit."""
        places = np.flatnonzero(self.bounds < limit)
        if len(places) > count:
            places = places[self.bounds[places].argpartition(count)[:count]]
        self.bounds[places] = np.inf
        return self.rows[places].view(self.dtype).ravel()
