"""The storage behind a pointed cone: its rays, their facets and their neighbours."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse

from .. import _budget
from .._arrays import Array, Sparse
from ..errors import AccuracyError
from . import layout as k
from .kernels import cut_all


class Skeleton:
    """The arrays that `kernels.cut_all` works on, grown as it asks.

    It starts as the simplicial cone in which ray i lies on every facet but facet i. A ray keeps
    its index while it lives; the index of a dead ray is used again.
    """

    def __init__(self, rays: Array, planes: Array) -> None:
        rank, width = rays.shape
        self.rank = rank
        self.rays = np.zeros((0, width))
        self.table = np.zeros((0, 8), np.int32)
        self.pool = np.zeros(0, np.int32)
        self.planes = np.zeros((0, width))
        self.count = np.zeros(k.WORK + 1, np.int64)
        self._value = np.zeros(0)
        self._lists = np.zeros((3, 0), np.int32)
        self._labels = np.zeros((0, 3), np.int64)
        self._grow_rays(8 * rank + 16)
        self._grow_planes(rank + 32)
        others = np.nonzero(~np.eye(rank, dtype=bool))[1]
        self.pool = np.zeros(32 * rank * rank + 64, np.int32)
        self.pool[: 2 * len(others)] = np.concatenate([others, others])
        self.rays[:rank], self.planes[:rank] = rays, planes
        table = self.table[:rank]
        table[:, k.FACETS] = np.arange(rank) * (rank - 1)
        table[:, k.EDGES] = table[:, k.FACETS] + len(others)
        table[:, k.N_FACETS] = table[:, k.N_EDGES] = rank - 1
        table[:, k.STATE] = k.PENDING
        self.count[k.FREE] -= rank
        self.count[k.ALIVE] = self.count[k.CUTS] = rank
        self.count[k.POOL] = 2 * len(others)

    @property
    def cuts(self) -> int:
        return int(self.count[k.CUTS])

    def alive(self) -> Array:
        return self.table[:, k.STATE].nonzero()[0]

    def newborn(self) -> Array:
        """The rays that the last cut made."""
        return self._lists[k.NEWBORN, : self.count[k.BORN]].astype(np.intp)

    def cut(self, normals: Array, starts: Array, tolerance: float) -> None:
        """Apply each cut whose start ray is alive and violates it by more than `tolerance`."""
        if self.count[k.CUTS] + len(starts) > len(self.planes):
            self._grow_planes(2 * (self.cuts + len(starts)))
        while True:
            done = cut_all(
                self.rays,
                self.table,
                self.pool,
                self._value,
                self._lists,
                self._labels,
                self.planes,
                self.count,
                normals,
                starts,
                tolerance,
                self.rank,
            )
            if self.count[k.DAMAGED]:
                raise AccuracyError("rounding made the vertices and facets inconsistent")
            if done == len(starts):
                return
            normals, starts = normals[done:], starts[done:]
            if self.count[k.NEED_RAYS] > self.count[k.FREE]:
                self._grow_rays(2 * len(self.rays) + int(self.count[k.NEED_RAYS]))
            if self.count[k.POOL] + self.count[k.NEED_POOL] > len(self.pool):
                self._repack(int(self.count[k.NEED_POOL]))

    def incidence(self, rays: Array) -> Sparse:
        """Which of the cuts each of `rays` lies on."""
        items, starts = self._gather(rays, k.FACETS, k.N_FACETS)
        shape = (len(rays), self.cuts)
        return sparse.csr_array((np.ones(len(items), dtype=bool), items, starts), shape=shape)

    def neighbours(self, rays: Array) -> tuple[Array, Array]:
        """The edges at `rays`, as two arrays of their ends."""
        items, starts = self._gather(rays, k.EDGES, k.N_EDGES)
        return np.repeat(rays, np.diff(starts)), items

    def _gather(self, rays: Array, first: int, length: int) -> tuple[Array, Array]:
        lengths = self.table[rays, length]
        starts = np.zeros(len(rays) + 1, np.int32)
        np.cumsum(lengths, out=starts[1:])
        slots = np.repeat(self.table[rays, first] - starts[:-1], lengths)
        slots += np.arange(starts[-1], dtype=np.int32)
        return self.pool[slots], starts

    def _reserve(self, rays: int, pool: int) -> None:
        # Half as much again is in use while an array is copied.
        size = rays * (8 * self.rays.shape[1] + 60) + 4 * pool
        _budget.current().check_memory(1.5 * size if pool < 2**31 else np.inf)

    def _grow_rays(self, size: int) -> None:
        self._reserve(size, len(self.pool))
        old, free = len(self.rays), int(self.count[k.FREE])
        self.rays, self.table = _longer(self.rays, size), _longer(self.table, size)
        self._value = np.zeros(size)
        lists = np.zeros((3, size), np.int32)
        lists[k.UNUSED, : size - old] = np.arange(size - 1, old - 1, -1)
        lists[k.UNUSED, size - old : size - old + free] = self._lists[k.UNUSED, :free]
        self._lists = lists
        self.count[k.FREE] += size - old

    def _grow_planes(self, size: int) -> None:
        self.planes, self._labels = _longer(self.planes, size), _longer(self._labels, size)
        self._labels[:, k.KEY] = _keys(1 << max(size.bit_length(), 10))[:size]

    def _repack(self, need: int) -> None:
        """Drop the lists of dead rays, and leave room for `need` entries and for growth."""
        alive = self.alive()
        used = int(self.table[alive, k.N_FACETS].sum()) + int(self.table[alive, k.N_EDGES].sum())
        size = max(len(self.pool), (8 if used < 100_000 else 2) * (used + need))
        self._reserve(len(self.rays), size)
        pool, end = np.empty(size, np.int32), 0
        for first, length in (k.FACETS, k.N_FACETS), (k.EDGES, k.N_EDGES):
            items, starts = self._gather(alive, first, length)
            pool[end : end + len(items)] = items
            self.table[alive, first] = end + starts[:-1]
            end += len(items)
        self.pool, self.count[k.POOL] = pool, end


def _longer(array: Array, size: int) -> Array:
    longer = np.zeros((size, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@cache
def _keys(size: int) -> Array:
    """Random hash keys for facets. A longer list begins with the shorter one."""
    return (np.random.PCG64(0).random_raw(size) >> np.uint64(1)).astype(np.int64)
