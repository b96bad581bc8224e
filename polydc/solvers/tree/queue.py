"""The open nodes of a branch and bound, lowest bound first.

The heap is a few arrays, so that a compiled relaxation can push and pop without returning.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ... import _budget
from ..._arrays import Array
from ..._jit import kernel, routine


class Heap(NamedTuple):
    """A binary heap of bounds. Among equal bounds, a new one goes in front."""

    bounds: Array
    slots: Array
    """Where the node of each bound is stored. Beyond the heap's length, the free places."""
    length: Array
    """One number, in an array so that kernels can change it."""


class Queue:
    """Holds nodes of any kind: they are the entries, or the rows, of the array `nodes`.

    `extra_bytes` is the memory of the objects that a node refers to.
    """

    def __init__(self, roots: Array, extra_bytes: int = 0) -> None:
        count = len(roots)
        self.nodes = roots.copy()
        self.heap = Heap(np.full(count, -np.inf), np.arange(count), np.array([count]))
        self.settled = math.inf
        """The least bound among the nodes that have left the queue for good."""
        self._node_bytes = roots[:1].nbytes + 16 + extra_bytes

    def __len__(self) -> int:
        return self.heap.length.item()

    @property
    def lowest(self) -> float:
        """The least bound of an open node."""
        return self.heap.bounds.item(0) if len(self) else math.inf

    def settle(self, bound: float) -> None:
        """Account for a part of the feasible set that will not be looked at again."""
        self.settled = min(self.settled, bound)

    def take(self, count: int, limit: float = math.inf) -> tuple[Array, Array]:
        """Remove up to `count` of the lowest nodes below a limit. Returns their bounds and them."""
        bounds, slots = np.empty(count), np.empty(count, np.intp)
        taken = _pop_many(self.heap, limit, bounds, slots)
        return bounds[:taken], self.nodes[slots[:taken]]

    def add(self, bounds: Array, nodes: Any, value: float) -> None:
        """Add nodes with their bounds. `value` is as for `reserve`."""
        self.reserve(len(bounds), value)
        slots = np.empty(len(bounds), np.intp)
        _push_many(self.heap, bounds, slots)
        self.nodes[slots] = nodes

    def reserve(self, count: int, value: float) -> None:
        """Make room for more nodes, if possible by dropping those that cannot beat `value`."""
        old = len(self.nodes)
        if len(self) + count > old:
            self._drop_beaten(value)
        if len(self) + count <= old:
            return
        new = max(len(self) + count, old * 3 // 2)
        _budget.current().check_memory((old + new) * self._node_bytes)
        self.nodes.resize((new, *self.nodes.shape[1:]), refcheck=False)
        bounds, slots, length = self.heap
        bounds = np.concatenate([bounds, np.empty(new - old)])
        self.heap = Heap(bounds, np.concatenate([slots, np.arange(old, new)]), length)

    def _drop_beaten(self, value: float) -> None:
        bounds, slots = self.heap.bounds[: len(self)], self.heap.slots[: len(self)]
        kept = np.count_nonzero(bounds < value)
        if 4 * kept < 3 * len(bounds):  # For fewer, sorting does not pay.
            order = bounds.argsort(kind="stable")  # A sorted array is a heap.
            bounds[:], slots[:] = bounds[order], slots[order]
            self.settle(bounds.item(kept))
            self.heap.length[0] = kept


@routine
def push(heap: Heap, bound: float) -> int:
    """Enter a bound, and return the place at which to store its node. There must be room."""
    bounds, slots, length = heap
    i = length[0]
    slot = slots[i]
    length[0] += 1
    while i > 0 and bounds[(i - 1) // 2] >= bound:
        parent = (i - 1) // 2
        bounds[i], slots[i] = bounds[parent], slots[parent]
        i = parent
    bounds[i], slots[i] = bound, slot
    return slot


@routine
def pop(heap: Heap) -> int:
    """Remove the lowest bound, and return the place of its node, which the next push may reuse."""
    bounds, slots, length = heap
    length[0] -= 1
    slot, last, i = slots[0], length[0], 0
    while i < last:
        child = 2 * i + 1
        if child + 1 < last and bounds[child + 1] < bounds[child]:
            child += 1
        if child >= last or bounds[child] >= bounds[last]:
            child = last
        bounds[i], slots[i] = bounds[child], slots[child]
        i = child
    slots[last] = slot
    return slot


@kernel
def _push_many(heap: Heap, bounds: Array, slots: Array) -> None:
    for i in range(len(bounds)):
        slots[i] = push(heap, bounds[i])


@kernel
def _pop_many(heap: Heap, limit: float, bounds: Array, slots: Array) -> int:
    for i in range(len(bounds)):
        if heap.length[0] == 0 or heap.bounds[0] >= limit:
            return i
        bounds[i] = heap.bounds[0]
        slots[i] = pop(heap)
    return len(bounds)
