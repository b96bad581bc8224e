"""The double description in floating point."""

from __future__ import annotations

import numpy as np

from .. import _budget
from .._arrays import Array
from ..numerics.scaling import unit_rows
from . import layout as k
from .pair import Pair, minimal_pair
from .skeleton import Skeleton


class Cone:
    """The cone {y : normals @ y >= 0} as rays and lines, kept up to date under further cuts.

    Rays and normals are scaled to a largest entry of one, and a product within `tolerance` of zero
    counts as zero. A cut raises `AccuracyError` if rounding breaks the combinatorics. If the first
    normal is a unit vector, that coordinate is exactly zero on the rays where it vanishes.
    """

    def __init__(self, normals: Array, tolerance: float) -> None:
        self.tolerance = tolerance
        self._build(normals)

    def _build(self, normals: Array) -> None:
        normals = unit_rows(normals)
        chosen, rays, self.lines = _simplicial_start(normals, self.tolerance)
        self.skeleton = Skeleton(rays, normals[chosen])
        budget = _budget.current()
        skip = set(chosen)
        for index, normal in enumerate(normals):
            if index not in skip:
                budget.check_time()
                self._cut_anywhere(normal)

    def __len__(self) -> int:
        return int(self.skeleton.count[k.ALIVE])

    @property
    def rays(self) -> Array:
        """The rays by index. Only the rows named by `alive` mean anything."""
        return self.skeleton.rays

    @property
    def normals(self) -> Array:
        """The cuts that took effect, in the order of the incidence matrix's columns."""
        return self.skeleton.planes[: self.skeleton.cuts]

    @property
    def doubtful(self) -> bool:
        """Whether some product was too near the tolerance to be classed with confidence."""
        return bool(self.skeleton.count[k.DOUBTS])

    @property
    def states(self) -> Array:
        """A writable view of each ray's state: dead (zero), pending or confirmed."""
        return self.skeleton.table[:, k.STATE]

    def alive(self) -> Array:
        return self.skeleton.alive()

    def cut(self, normal: Array, start: int | None = None) -> Array | None:
        """Add a cut, given a ray that violates it if one is known.

        Returns the indices of the new rays, or None if nothing was cut. A cut across a line
        renumbers the rays, and all of them count as new.
        """
        if (largest := max(map(abs, normal.tolist()))) not in (0.0, 1.0):
            normal = normal / largest
        if len(self.lines) and np.abs(self.lines @ normal).max() > self.tolerance:
            lines = len(self.lines)
            self._build(np.vstack([self.normals, normal]))
            return self.alive() if len(self.lines) < lines else None
        before = self.skeleton.cuts
        if start is None:
            self._cut_anywhere(normal)
        else:
            self.skeleton.cut(normal[None], np.array([start]), self.tolerance)
        return self.skeleton.newborn() if self.skeleton.cuts > before else None

    def cut_many(self, normals: Array, starts: Array) -> None:
        """Add cuts that cross no line, skipping those whose start ray is gone by their turn."""
        self.skeleton.cut(np.ascontiguousarray(unit_rows(normals)), starts, self.tolerance)

    def _cut_anywhere(self, normal: Array) -> None:
        values = np.where(self.states, self.rays @ normal, np.inf)
        self.skeleton.cut(normal[None].copy(), np.array([values.argmin()]), self.tolerance)

    def pair(self) -> Pair:
        """Both minimal descriptions."""
        alive = self.alive()
        incidence = self.skeleton.incidence(alive)
        return minimal_pair(incidence, self.rays[alive], self.lines, self.normals)


def _simplicial_start(normals: Array, tolerance: float) -> tuple[list[int], Array, Array]:
    """Choose independent normals by complete pivoting; return them, their rays and the lines."""
    width = normals.shape[1]
    basis = np.eye(width)
    products = normals.copy()
    is_line = np.ones(width)
    chosen: list[int] = []
    pivots: list[int] = []
    while len(chosen) < min(width, len(normals)):
        sizes = np.abs(products if chosen or not products[0].any() else products[:1]) * is_line
        row, pivot = divmod(int(sizes.argmax()), width)
        if sizes[row, pivot] <= tolerance:
            break
        factors = products[row] / products[row, pivot]
        factors[pivot] = 1.0 - np.sign(products[row, pivot])
        basis -= factors[:, None] * basis[pivot]
        products -= products[:, pivot, None] * factors
        size = np.abs(basis).max(axis=1)
        basis /= size[:, None]
        products /= size
        is_line[pivot] = 0.0
        chosen.append(row)
        pivots.append(pivot)
    return chosen, basis[pivots], basis[is_line > 0]
