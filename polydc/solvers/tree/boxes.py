"""A problem's tape with the memory to examine boxes, and the best point found in them."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..search import Search
from .compiled import tree
from .compiled.layout import LINEAR, Tape, Work
from .compiled.lp import program


class Boxes:
    """Works inside the box from `lower` to `upper`, and offers its points to the search."""

    def __init__(self, search: Search, tape: Tape, lower: Array, upper: Array) -> None:
        self.search, self.tape = search, tape
        n, size = tape.n, len(tape.nodes)
        search.budget.check_memory(16 * size * (n + 1))
        rows = 3 * (size - tape.goals) + 8 * n + 4
        self.lp = program(rows, n + 1)
        self.work = Work(
            np.zeros((3, n)),
            np.zeros(n),
            np.zeros((size, 2)),
            np.zeros((size, 2)),
            np.zeros((size, 2, n + 1)),
            np.zeros((len(tape.operands), 2)),
            np.zeros((size, 3)),
            np.zeros((2, n + 1)),
            np.zeros((rows + 1, 2)),
        )
        self.domain = np.array([lower, upper, np.clip(0.0, lower, upper), np.zeros(n)], float)
        self.state = np.zeros(8)
        self.state[[tree.VALUE, tree.SETTLED, tree.TOL]] = math.inf, math.inf, search.tol
        self.heap = np.zeros((0, 2 * n + 1))
        self.is_curved = _curved(tape)

    @property
    def box(self) -> tuple[Array, Array]:
        return self.domain[0].copy(), self.domain[1].copy()

    @property
    def value(self) -> float:
        """The best value that is known here. It may differ from the search's by rounding."""
        return float(self.state[tree.VALUE])

    def _advance(self, heap: Array, steps: int, task: int) -> int:
        search, state = self.search, self.state
        if search.x is not None and search.value < self.value - search.allowance:
            state[tree.VALUE], state[tree.RADIUS], self.domain[2] = search.value, 0.01, search.x
        before = self.value
        left = tree.advance(self.tape, self.work, self.lp, self.domain, heap, state, steps, task)
        if self.value < before:
            search.offer(self.domain[2:3], np.array([-math.inf]))
            state[tree.FLOOR] = search.allowance if search.allowance > self._relative else 0.0
        return left

    @property
    def _relative(self) -> float:
        return self.search.tol * abs(self.search.value)

    def narrow(self) -> bool:
        """Shrink the box to the points that may be feasible and best. False if there are none."""
        return not self._advance(self.heap, 3, tree.NARROW)

    def bounds(self, lower: Array, upper: Array) -> Array:
        """For each box, a lower bound on the feasible values that beat the best one."""
        lower, upper = np.maximum(lower, self.domain[0]), np.minimum(upper, self.domain[1])
        bounds, meets = np.full(len(lower), np.inf), (lower <= upper).all(axis=1)
        rows = np.column_stack([lower, upper, -bounds])[meets]
        self._advance(rows, len(rows), tree.BOUND)
        bounds[meets] = rows[:, -1]
        return np.minimum(bounds, self.value)

    def start(self) -> None:
        """Make the whole box the one open cell."""
        lower, upper = self.box
        self.domain[3] = (upper - lower) * self.is_curved
        self.heap = np.concatenate([lower, upper, [-math.inf]])[None]
        self.state[tree.OPEN] = 1

    def branch(self, steps: int) -> bool:
        """Take steps of the branch and bound. Returns whether there is more to do."""
        needed = self.open + steps + 2
        if needed > len(self.heap):
            rows, width = max(needed, len(self.heap) * 3 // 2), self.heap.shape[1]
            self.search.budget.check_memory(8 * width * (rows + len(self.heap)))
            self.heap, old = np.empty((rows, width)), self.heap
            self.heap[: self.open] = old[: self.open]
        return not self._advance(self.heap, steps, tree.SEARCH)

    @property
    def open(self) -> int:
        return int(self.state[tree.OPEN])

    @property
    def examined(self) -> int:
        return int(self.state[tree.CELLS])

    @property
    def bound(self) -> float:
        """The bound that the branch and bound has proven."""
        lowest = self.heap[0, -1] if self.open else math.inf
        return float(min(lowest, self.state[tree.SETTLED], self.value))


def _curved(tape: Tape) -> Array:
    """Which variables reach an operation that is not linear."""
    reaches = [False] * len(tape.nodes)
    operands = tape.operands.tolist()
    for k, (op, first, end) in reversed(list(enumerate(tape.nodes.tolist()))):
        if op != LINEAR or reaches[k]:
            for operand in operands[first:end]:
                reaches[operand] = True
    return np.array(reaches[: tape.n])
