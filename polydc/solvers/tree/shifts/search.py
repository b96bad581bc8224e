"""The route `shifts`: its box, its first points, and its place in the branch and bound."""

from __future__ import annotations

import math

import numpy as np

from ...._arrays import Array
from ....functions.quadratic import Squares
from ....numerics.trees import EXTENT_ROOM, LEAST_SHIFT
from ...search import Search
from ..branching import Relaxation, branch_and_bound
from ..descent import descend
from ..queue import Queue
from . import barrier, kernel
from .kernel import CUTOFF, NODES, SETTLED, SHARE, VALUE
from .lifting import Lifted, lifted

_ROOT_SHARE, _SHARE = 0.05, 0.75
"""See `raise_bound`. The root's bound is worth more work, since a short run reports it."""
_DESCENT_STEPS, _PATIENCE = 30, 20_000


def solve(search: Search) -> None:
    """Close the gap, unless no bounded box is known to hold an optimum."""
    if search.x is None:
        return
    descend(search, search.x, 3)
    if not search.is_closed and (box := _box(search)) is not None:
        search.route = "shifts"
        branch_and_bound(Shifts(search, lifted(search.problem, *box)))


def _box(search: Search) -> tuple[Array, Array] | None:
    region = search.problem.region
    lower, upper = region.plain_bounds
    if not np.isfinite(upper - lower).all():
        low, high = region.bounds
        room = EXTENT_ROOM * np.where(np.isfinite(high - low), high - low, 0.0)
        lower, upper = np.maximum(lower, low - room), np.minimum(upper, high + room)
    assert search.x is not None
    reach = _reach(search, search.x)
    lower, upper = np.maximum(lower, search.x - reach), np.minimum(upper, search.x + reach)
    return (lower, np.maximum(lower, upper)) if np.isfinite(upper - lower).all() else None


def _reach(search: Search, x: Array) -> Array | float:
    """How far a better point can lie from x, if g is strictly convex and h polyhedral.

    With y = x + w @ root, g rises by |w|^2 above its tangent, and h by at most a multiple of |w|.
    """
    problem = search.problem
    squares = [term for term in problem.g.terms() if isinstance(term, Squares)]
    root = squares[0].inverse_root() if squares and problem.h_is_polyhedral else None
    if root is None:
        return math.inf
    slope, axes = problem.g.tangent(x)[1], np.vstack([root, -root])
    rates = (problem.h.recession(axes) - axes @ slope).reshape(2, -1).max(axis=0)
    return 1.01 * np.linalg.norm(np.maximum(rates, 0.0)) * np.linalg.norm(root, axis=0)


class Shifts(Relaxation):
    most_steps = 1 << 16

    def __init__(self, search: Search, form: Lifted) -> None:
        super().__init__(search)
        self.form, self.program = form, form.program
        n, m = len(self.program.q), len(self.program.rows)
        self.node, self.width = barrier.allocate(n, m), max(n, m, 1)
        self.scratch, self.places = np.zeros((6, self.width)), np.zeros(n + m, np.int64)
        self.state = np.array([0.0, math.inf, math.inf, 0.0, _ROOT_SHARE])
        self._level, self._risen_at = -math.inf, 0

    def _inner(self, value: float) -> float:
        return (value - self.form.base) / self.form.unit

    def bound_of(self, bound: float) -> float:
        return self.form.base + self.form.unit * bound - self.form.error

    def is_finished(self, queue: Queue) -> bool:
        """The lowest nodes come first, so a bound that stays put for long is held by rounding."""
        nodes = self.search.iterations
        if queue.lowest > self._level:
            self._level, self._risen_at = queue.lowest, nodes
        return nodes > 2 * self._risen_at + _PATIENCE or super().is_finished(queue)

    def start(self) -> Queue:
        Q, n = self.program.Q, len(self.program.q)
        root = np.zeros((1, 4, self.width))
        root[0, kernel.LOWER], root[0, kernel.UPPER] = -1.0, 1.0
        lowest = min(np.linalg.eigvalsh(Q).min(initial=0.0), 0.0)
        root[0, kernel.SHIFTS, :n] = 0.1 + LEAST_SHIFT - 1.1 * lowest
        root[0, kernel.MULTIPLIERS] = 0.1
        if n and not (self.program.q.any() or len(self.program.rows)):  # Then -z is as good as z.
            j = int((np.abs(Q).sum(axis=1) * (1 + 9 * self.program.is_binary)).argmax())
            root[0, kernel.LOWER, j] = float(self.program.is_binary[j])
        return Queue(root)

    def advance(self, queue: Queue, steps: int) -> Array:
        search, state = self.search, self.state
        cutoff = self._inner(self.cutoff + self.form.error)
        queue.reserve(steps + 2, self._inner(search.value + self.form.error))
        state[CUTOFF], state[NODES] = cutoff, 0.0
        state[VALUE] = min(state[VALUE], self._inner(search.value - search.allowance / 16))
        arrays = queue.heap, queue.nodes, self.scratch, self.places, state
        if kernel.advance(self.program, self.node, *arrays, steps):
            z = self.scratch[0, : len(self.program.q)]
            state[VALUE] = z @ (self.program.Q @ z + 2 * self.program.q)
            descend(search, self.form.point(z), _DESCENT_STEPS)
        state[SHARE] = _SHARE
        search.iterations += int(state[NODES])
        queue.settle(state.item(SETTLED))
        return self.scratch[:0]
