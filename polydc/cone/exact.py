"""The double description in exact arithmetic, on the same compiled combinatorics."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from ..numerics import EPS
from ..numerics.cones import UNDERFLOW
from . import layout as k
from .floating import Cone
from .pair import Pair, minimal_pair
from .skeleton import Skeleton


class ExactCone(Cone):
    """A `Cone` over Python's integers, which no scale or degeneracy can mislead.

    Normals may hold integers, fractions or floats; a float stands for its exact binary value.
    `rays` and `lines` are rounded copies. They settle the signs that are beyond doubt, and the
    integers settle the rest. `pair` returns integers.
    """

    def __init__(self, normals: Array) -> None:
        super().__init__(normals, 0.0)

    def _build(self, normals: Array) -> None:
        width = normals.shape[1]
        lines = list(np.eye(width, dtype=int).astype(object))
        rays: list[Array] = []
        self._normals: list[Array] = []
        later = []
        for normal in map(integers, normals):
            pivot = next((i for i, line in enumerate(lines) if line @ normal), None)
            if pivot is None:
                later.append(normal)
                continue
            ray = lines.pop(pivot)
            ray = ray if ray @ normal > 0 else -ray
            for group in lines, rays:
                group[:] = [_reduced((ray @ normal) * y - (y @ normal) * ray) for y in group]
            rays.append(ray)
            self._normals.append(normal)
        self._lines = np.array(lines, dtype=object).reshape(-1, width)
        self.lines = rounded(self._lines)
        self.skeleton = Skeleton(np.zeros((len(rays), 1)), np.zeros((len(rays), 1)))
        self._exact, self._rounded = np.zeros((0, width), dtype=object), np.zeros((0, width))
        self._store(np.arange(len(rays)), np.array(rays, dtype=object).reshape(-1, width))
        for normal in later:
            self._cut_exactly(normal)

    @property
    def rays(self) -> Array:
        return self._rounded

    @property
    def normals(self) -> Array:
        return np.array(self._normals, dtype=object).reshape(-1, self.lines.shape[1])

    def cut(self, normal: Array, start: int | None = None) -> Array | None:
        whole = integers(normal)
        if any(self._lines @ whole):
            self._build(np.vstack([self.normals, whole]))
            return self.alive()
        return self._cut_exactly(whole)

    def cut_many(self, normals: Array, starts: Array) -> None:
        for normal in normals:
            self.cut(normal)

    def _cut_exactly(self, normal: Array) -> Array | None:
        _budget.current().check_time()
        alive = self.alive()
        rays, close = self._rounded[alive], rounded(normal[None])[0]
        values = rays @ close
        error = (len(close) + 4) * EPS * (np.abs(rays) @ np.abs(close)) + UNDERFLOW
        unsure = np.abs(values) <= error
        values[unsure] = [(v > 0) - (v < 0) for v in self._exact[alive[unsure]] @ normal]
        if not (values < 0).any():
            return None
        # The kernel sees each ray as its sign alone, and reports the parents of the new rays.
        self.skeleton.rays[alive, 0] = np.sign(values)
        self.skeleton.cut(np.ones((1, 1)), alive[[values.argmin()]], 0.0)
        self._normals.append(normal)
        born = self.skeleton.newborn()
        kept = self._exact[self.skeleton.table[born, k.KEPT]]
        lost = self._exact[self.skeleton.table[born, k.LOST]]
        self._store(born, (kept @ normal)[:, None] * lost - (lost @ normal)[:, None] * kept)
        return born

    def _store(self, indices: Array, rays: Array) -> None:
        missing = len(self.skeleton.rays) - len(self._exact)
        if missing:
            _budget.current().check_memory(100 * len(self.skeleton.rays) * rays.shape[1])
            room = np.zeros((missing, rays.shape[1]), dtype=int)
            self._exact = np.vstack([self._exact, room.astype(object)])
            self._rounded = np.vstack([self._rounded, room])
        if len(rays):
            rays = rays // np.array([math.gcd(*ray) for ray in rays], dtype=object)[:, None]
            self._exact[indices], self._rounded[indices] = rays, rounded(rays)

    def pair(self) -> Pair:
        alive = self.alive()
        incidence = self.skeleton.incidence(alive)
        return minimal_pair(incidence, self._exact[alive], self._lines, self.normals)


def integers(row: Iterable[Any]) -> Array:
    """The positive multiple of a row of rationals that holds coprime integers."""
    entries = row.tolist() if isinstance(row, np.ndarray) else row
    ratios = [Fraction(entry).as_integer_ratio() for entry in entries]
    common = math.lcm(*(below for _, below in ratios))
    return _reduced(np.array([above * (common // below) for above, below in ratios], dtype=object))


def rounded(rows: Array) -> Array:
    """Rows of integers as floats with a largest entry of one, however large the integers are."""
    if not rows.size:
        return np.zeros(rows.shape)
    return (rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1)).astype(float)


def _reduced(row: Array) -> Array:
    return row // (math.gcd(*row) or 1)
