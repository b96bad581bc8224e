"""The loop of Benson's algorithms, and the race between the outer and the inner one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _budget
from ..cone import Cone
from ..cone.kernels import CONFIRMED, PENDING, WORK
from ..errors import AccuracyError, LimitError
from .description import Description, describe
from .oracles import Optimisation, Oracle

_BATCH_ENTRIES = 100_000
"""The most rays times columns that an oracle without an LP is asked about at once."""

_UNDECIDED = "a vertex lies too near a facet for floating point to decide"


class Approximation:
    """A cone that an oracle refines until it confirms every ray."""

    def __init__(self, oracle: Oracle, tolerance: float) -> None:
        self.oracle, self.tolerance = oracle, tolerance
        self.cone = Cone(oracle.start(), tolerance)
        self.steps = 0
        while self._cut_a_line():
            pass
        self._stack: list[int] = self.cone.alive().tolist()
        self._last = np.zeros(self.cone.rays.shape[1])

    @property
    def is_inner(self) -> bool:
        return isinstance(self.oracle, Optimisation)

    @property
    def cutting(self) -> float:
        """An estimate of the nanoseconds spent on cuts."""
        return float(self.cone.skeleton.count[WORK])

    def _cut_a_line(self) -> bool:
        for line in np.vstack([self.cone.lines, -self.cone.lines]):
            normal = self.oracle.cut(line, self.tolerance)
            if normal is not None and self.cone.cut(normal) is not None:
                return True
        return False

    def step(self) -> bool:
        """Confirm or cut off at least one ray. Returns False when none is left."""
        if isinstance(self.oracle, Optimisation) and self.oracle.support.lp is None:
            return self._step_many(self.oracle)
        index, cone = self._next(), self.cone
        if index is None:
            return False
        self.steps += 1
        normal = self.oracle.cut(cone.rays[index], self.tolerance)
        if normal is None:
            cone.states[index] = CONFIRMED
        elif (born := cone.cut(normal, index)) is None:
            raise AccuracyError(_UNDECIDED)
        else:
            self._stack.extend(born.tolist())
        return True

    def _next(self) -> int | None:
        """A pending ray near the last one, so that the LP needs few pivots: the nearest where
        the LP is much dearer than the search, and otherwise the newest."""
        cone, stack, states = self.cone, self._stack, self.cone.states
        if self.is_inner and self.oracle.lp_cost > 1e6 + 200 * cone.rays.size:
            pending = np.flatnonzero(states == PENDING)
            if len(pending):
                normals = cone.rays[pending, :-1]
                lengths = np.linalg.norm(normals, axis=1) + 1e-300
                index = pending[(normals @ self._last[:-1] / lengths).argmax()]
                self._last = cone.rays[index].copy()
                return int(index)
        while stack and states[stack[-1]] != PENDING:
            stack.pop()
        return stack.pop() if stack else None

    def _step_many(self, oracle: Optimisation) -> bool:
        cone, size = self.cone, _BATCH_ENTRIES // len(oracle.support.program.lower)
        pending = np.flatnonzero(cone.states == PENDING)
        # Neighbours would mostly ask for the same cut, so a spread of rays is taken.
        pending = pending[:: len(pending) // min(size + 1, 16 + len(cone) // 8) + 1]
        if not len(pending):
            return False
        self.steps += len(pending)
        violated, normals = oracle.cut_many(cone.rays[pending], self.tolerance)
        cone.states[pending[~violated]] = CONFIRMED
        before = cone.skeleton.cuts
        cone.cut_many(normals, pending[violated])
        if violated.all() and cone.skeleton.cuts == before:
            raise AccuracyError(_UNDECIDED)
        return True

    def description(self) -> Description:
        pair = self.cone.pair().polar() if self.is_inner else self.cone.pair()
        known = self.oracle.witnesses
        columns = None
        if known is not None:
            columns = np.array([known[ray.tobytes()][0] for ray in pair.rays])
        return describe(pair, self.oracle.frame, columns)


class Race:
    """Runs the approximation of the first oracle, with that of the second, if any, as a hedge.

    Each needs about one LP per vertex and facet, and the inner one's LPs are cheaper. But either
    can pass through vastly more rays than the result has, and nothing tells beforehand which. So
    the second gets as much time as the first spends on cuts, and carries on if the first fails.
    `leader` is the one that ran last.
    """

    def __init__(self, oracles: Sequence[Oracle], tolerance: float) -> None:
        self._oracles, self._tolerance = list(oracles), tolerance
        self._started: dict[Oracle, Approximation] = {}
        self.leader: Approximation | None = None

    def run(self) -> Approximation:
        budget = _budget.current()
        while True:
            oracle = self._whose_turn()
            try:
                if oracle not in self._started:
                    self._started[oracle] = Approximation(oracle, self._tolerance)
                self.leader = runner = self._started[oracle]
                for _ in range(4):
                    budget.check_time()
                    if not runner.step():
                        return runner
            except (AccuracyError, LimitError):
                budget.check_time()
                self._oracles.remove(oracle)
                self._started.pop(oracle, None)
                if not self._oracles:
                    raise

    def _whose_turn(self) -> Oracle:
        first, last = self._oracles[0], self._oracles[-1]
        if first is last or first not in self._started:
            return first
        hedge = self._started.get(last)
        lps = 4 * len(last.slack) + (hedge.steps if hedge else 0)
        spent = 5e6 + 2 * last.lp_cost * lps + (hedge.cutting if hedge else 0.0)
        return last if spent < self._started[first].cutting else first
