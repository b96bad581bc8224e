"""The relaxation of a problem's formulas on boxes, which the code in `compiled/` works out."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ...formulas.tape import Tape
from ...lp.simplex import dense
from ...numerics.operations import LINEAR
from ..search import Search
from .branching import Relaxation
from .compiled import subtree
from .compiled.layout import Work
from .compiled.subtree import (
    BEST,
    CELLS,
    FLOOR,
    LOWER,
    MISSES,
    RADIUS,
    SETTLED,
    TOL,
    UPPER,
    VALUE,
    WIDTH,
)
from .queue import Heap, Queue

_FIRST_RADIUS = 0.01
"""The share of the domain that is probed around a point which was found elsewhere."""


class Boxes(Relaxation):
    """Works inside the box from `lower` to `upper`. The compiled code looks for good points by
    itself, and they are offered to the search."""

    most_steps = 1 << 20

    def __init__(self, search: Search, tape: Tape, lower: Array, upper: Array) -> None:
        super().__init__(search)
        self.tape, n, size = tape, tape.n, len(tape.nodes)
        search.budget.check_memory(16 * size * (n + 1))
        self.first_steps = 1 if search.callback else max(1, min(128, 2500 // size))
        rows = 3 * (size - tape.goals) + 8 * n + 4
        self.lp = dense.allocate(rows, n + 1)
        self.work = Work(
            box=np.zeros((3, n)),
            point=np.zeros(n),
            least=np.zeros((size, 2)),
            exact=np.zeros((size, 2)),
            forms=np.zeros((size, 2, n + 1)),
            held=_held(tape),
            used=np.zeros((len(tape.operands), 2)),
            mass=np.zeros((size, 3)),
            frame=np.zeros((2, n + 1)),
            origins=np.zeros((rows + 1, 2)),
        )
        self.domain = np.array([lower, upper, np.clip(0.0, lower, upper), np.zeros(n)], float)
        self.state = np.zeros(MISSES + 1)
        self.state[[VALUE, SETTLED, TOL]] = math.inf, math.inf, search.tol
        self._is_finished = False

    @property
    def box(self) -> tuple[Array, Array]:
        return self.domain[LOWER].copy(), self.domain[UPPER].copy()

    @property
    def value(self) -> float:
        """The best value that is known here. It may differ from the search's by rounding."""
        return self.state.item(VALUE)

    def start(self) -> Queue:
        lower, upper = self.box
        self.domain[WIDTH] = (upper - lower) * _curved(self.tape)
        return Queue(np.array([[lower, upper]]))

    def advance(self, queue: Queue, steps: int) -> Array:
        queue.reserve(steps + 2, self.value)
        before = self.state[CELLS]
        self._is_finished = self._run(subtree.SEARCH, queue.heap, queue.nodes, steps)
        self.search.iterations += int(self.state[CELLS] - before)
        # Narrowing a box removes the points that are worse than the best one.
        queue.settle(min(self.state.item(SETTLED), self.value))
        return queue.nodes[queue.heap.slots[: min(len(queue), 1)]].mean(axis=1)

    def is_finished(self, queue: Queue) -> bool:
        """The probes go on after the gap is closed, to settle the digits of the point."""
        return self._is_finished

    def bounds(self, lower: Array, upper: Array) -> Array:
        """For each box, a lower bound on the feasible values that beat the best one."""
        lower, upper = np.maximum(lower, self.domain[LOWER]), np.minimum(upper, self.domain[UPPER])
        bounds, meets = np.full(len(lower), np.inf), (lower <= upper).all(axis=1)
        boxes = np.stack([lower[meets], upper[meets]], axis=1)
        found = _unordered(len(boxes))
        self._run(subtree.BOUND, found, boxes, len(boxes))
        bounds[meets] = found.bounds
        return np.minimum(bounds, self.value)

    def _run(self, task: int, heap: Heap, boxes: Array, steps: int) -> bool:
        """Call the kernel, and share the best point with it. Returns whether it ended early."""
        search, state, domain = self.search, self.state, self.domain
        if search.x is not None and search.value < self.value - search.allowance:
            state[VALUE], state[RADIUS], domain[BEST] = search.value, _FIRST_RADIUS, search.x
        before, floor = self.value, state.item(FLOOR)
        left = subtree.advance(
            self.tape, self.work, self.lp, domain, heap, boxes, state, steps, task
        )
        if self.value < before:
            search.offer(domain[BEST][None], np.array([-math.inf]))
        if self.value < before or floor:
            is_absolute = search.allowance > search.tol * abs(search.value)
            state[FLOOR] = search.allowance if is_absolute else 0.0
        # The gap that an earlier point allowed may be far too wide for this one.
        return left > 0 and floor <= search.allowance


def _unordered(count: int) -> Heap:
    """Room for the bounds of boxes that are in no queue."""
    return Heap(np.full(count, -np.inf), np.arange(count), np.array([count]))


def _held(tape: Tape) -> Array:
    """See `Work.held`."""
    n, operands = tape.n, tape.operands.tolist()
    masks = [1 << j for j in range(n)]
    for _, first, end in tape.nodes[n:].tolist():
        mask = 0
        for operand in operands[first:end]:
            mask |= masks[operand]
        masks.append(mask)
    packed = np.frombuffer(b"".join([m.to_bytes(n // 8 + 1, "little") for m in masks]), np.uint8)
    bits = np.unpackbits(packed.reshape(len(masks), -1), axis=1, count=n, bitorder="little")
    order = np.argsort(1 - bits, axis=1, kind="stable")
    return np.column_stack([bits.sum(axis=1), order]).astype(np.uint32, order="C")


def _curved(tape: Tape) -> Array:
    """Which variables reach an operation that is not linear."""
    reaches = [False] * len(tape.nodes)
    operands = tape.operands.tolist()
    for k, (op, first, end) in reversed(list(enumerate(tape.nodes.tolist()))):
        if op != LINEAR or reaches[k]:
            for operand in operands[first:end]:
                reaches[operand] = True
    return np.array(reaches[: tape.n])
