"""The loop of Benson's algorithms, and the race between the outer and the inner one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _budget
from .._arrays import Array, blocks, has_twins
from ..cone import Cone
from ..cone.layout import CONFIRMED, PENDING, WORK
from ..errors import AccuracyError, LimitError
from ..numerics import TINY
from ..numerics.cones import PRECISION
from ..numerics.scaling import unit_rows
from .description import Description, describe
from .oracles import Optimisation, Oracle

_BATCH_ENTRIES = 100_000
"""The most rays times columns that an oracle is asked about at once."""
_LP_SHARE = 16.0
"""An LP's error counts this much less, since the worst row of any LP seldom shapes the result."""
_TWINS = 30.0
"""Rays within this many tolerances of each other may be one ray that rounding has split."""
_CLEARANCE = 100.0
"""A cut grazes a ray if their product is within this factor of the tolerance."""
_CANDIDATES = 16
"""The rays that a wary step asks about before it takes the cut that grazes least."""


class Approximation:
    """A cone that an oracle refines until it confirms every ray."""

    def __init__(self, oracle: Oracle, tolerance: float) -> None:
        self.oracle, self.tolerance = oracle, tolerance
        self.cone = Cone(oracle.start(), tolerance)
        self.steps = 0
        while self._cut_a_line():
            pass
        self._stack: list[int] = []
        self._last = np.zeros(self.cone.rays.shape[1] - 1)

    @property
    def is_inner(self) -> bool:
        return isinstance(self.oracle, Optimisation)

    @property
    def cutting(self) -> float:
        """An estimate of the nanoseconds spent on cuts."""
        return float(self.cone.skeleton.count[WORK])

    def blur(self) -> float:
        """How far the finished run's cuts must move for all that it took for zero to be zero.

        It is infinite if two rays, or the places where their cuts meet, are so close that they may
        be one.
        """
        cone, oracle, alive = self.cone, self.oracle, self.cone.alive()
        if has_twins(cone.rays[alive], _TWINS * self.tolerance):
            return np.inf
        suspects = {int(k) for k in alive if cone.rays[k].tobytes() in oracle.forgiven}
        for block in blocks(len(alive), 4 * cone.rays.shape[1]):
            pairs = cone.skeleton.incidence(alive[block]).tocoo()
            rays = alive[block][pairs.row]
            products = np.einsum("ij,ij->i", cone.rays[rays], cone.normals[pairs.col])
            suspects.update(rays[np.abs(products) > PRECISION].tolist())
        rays, blur = cone.rays[alive], max((lp.error for lp in oracle.lps), default=0.0) / _LP_SHARE
        for index in suspects:
            rays[alive.searchsorted(index)], misfit = self._meeting(index)
            blur = max(blur, misfit)
        return np.inf if suspects and has_twins(rays, _TWINS * self.tolerance) else blur

    def _meeting(self, index: int) -> tuple[Array, float]:
        """The ray in which the cuts of a ray come nearest to meeting, and how far they miss it.

        The ray's own distances from them would also count its error, which flat angles magnify.
        """
        cone, ray = self.cone, self.cone.rays[index]
        cuts = cone.normals[cone.skeleton.incidence(np.array([index])).indices]
        if (forgiven := self.oracle.forgiven.get(ray.tobytes())) is not None:
            cuts = np.vstack([cuts, forgiven])
        axes = np.linalg.svd(cuts, full_matrices=len(cuts) < cuts.shape[1])[2]
        axes = axes[-1 - len(cone.lines) :]
        return unit_rows(axes @ ray @ axes), float(np.abs(cuts @ axes[0]).max())

    def _cut_a_line(self) -> bool:
        for line in np.vstack([self.cone.lines, -self.cone.lines]):
            normal = self.oracle.cut(line, self.tolerance)
            if normal is not None and self.cone.cut(normal) is not None:
                return True
        return False

    def step(self) -> bool:
        """Confirm or cut off at least one ray. Returns False when none is left."""
        oracle = self.oracle
        if isinstance(oracle, Optimisation) and oracle.support.minimises_many:
            batch = self._batch()
            if not len(batch) or self._settle(oracle, batch):
                return bool(len(batch))
            self._stack.append(int(batch[0]))
        index = self._newest()
        if index is None:
            return False
        if (normal := self._asked(index)) is not None:
            self._stack.extend(self._cut(normal, index)[-64:].tolist())
        return True

    def _asked(self, index: int) -> Array | None:
        """The oracle's cut for a pending ray. Without one, the ray is confirmed."""
        self.steps += 1
        normal = self.oracle.cut(self.cone.rays[index], self.tolerance)
        if normal is None:
            self.cone.states[index] = CONFIRMED
        return normal

    def _cut(self, normal: Array, index: int) -> Array:
        if (born := self.cone.cut(normal, index)) is None:
            raise AccuracyError("a vertex lies too near a facet for floating point to decide")
        return born

    def _newest(self) -> int | None:
        """The newest pending ray lies near the last one, so that the LP needs few pivots."""
        stack, states = self._stack, self.cone.states
        while stack and states[stack[-1]] != PENDING:
            stack.pop()
        if not stack:
            stack.extend(np.flatnonzero(states == PENDING)[-1024:].tolist())
        return stack.pop() if stack else None

    def _batch(self) -> Array:
        """Pending facets of an inner approximation, to be asked about together."""
        cone, support = self.cone, self.oracle.support
        size = 1 + _BATCH_ENTRIES // len(support.program.lower)
        pending = np.flatnonzero(cone.states == PENDING)
        if support.lp is None:  # Neighbours would mostly ask for the same cut.
            return pending[:: len(pending) // min(size, 16 + len(cone) // 8) + 1]
        # An LP needs the fewest pivots along a path of nearest normals.
        size = min(size, 64 if self.oracle.lp_cost < 1e6 else 1)
        pending = pending[:4096]
        normals = cone.rays[pending, :-1]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + TINY
        nearest = np.argsort(normals @ -self._last)[:size]
        closeness = normals[nearest] @ normals[nearest].T
        path = [0][: len(nearest)]
        for _ in range(len(nearest) - 1):
            closeness[:, path[-1]] = -2.0
            path.append(int(closeness[path[-1]].argmax()))
        if path:
            self._last = normals[nearest[path[-1]]]
        return pending[nearest[path]]

    def _settle(self, oracle: Optimisation, batch: Array) -> bool:
        """Confirm or cut off rays of the batch, and say whether there was any."""
        cone, before = self.cone, self.cone.skeleton.cuts
        confirmed, violated, normals = oracle.cut_many(cone.rays[batch], self.tolerance)
        self.steps += len(confirmed) + len(violated)
        cone.states[batch[confirmed]] = CONFIRMED
        cone.cut_many(normals, batch[violated])
        return bool(len(confirmed)) or cone.skeleton.cuts > before

    def description(self) -> Description:
        pair = self.cone.pair().polar() if self.is_inner else self.cone.pair()
        known = self.oracle.witnesses
        columns = None
        if known is not None:
            columns = np.array([known[ray.tobytes()][0] for ray in pair.rays])
        return describe(pair, self.oracle.frame, columns)


class Wary(Approximation):
    """Puts off the cuts that graze a ray, at the price of more LPs.

    A well-conditioned set can have ill-conditioned approximations, as Example 27's epi g has.
    Other cuts mostly remove the grazed rays before the cut that was put off has to be made.
    """

    def __init__(self, oracle: Oracle, tolerance: float) -> None:
        super().__init__(oracle, tolerance)
        self._random = np.random.default_rng(0)

    def step(self) -> bool:
        cone, tolerance = self.cone, self.tolerance
        pending = np.flatnonzero(cone.states == PENDING)
        rays, cuts = cone.rays[cone.alive()], []
        for index in self._random.choice(pending, min(len(pending), _CANDIDATES), replace=False):
            if (normal := self._asked(index)) is None:
                continue
            products = np.abs(rays @ normal)
            nearest = products[products > tolerance / _CLEARANCE].min(initial=np.inf)
            cuts.append((nearest, normal, index))
            if nearest > tolerance * _CLEARANCE:
                break
        if cuts:
            self._cut(*max(cuts, key=lambda cut: cut[0])[1:])
        return bool(len(pending))


class Race:
    """Runs the approximation of the first oracle, with that of the second, if any, as a hedge.

    Each needs about one LP per vertex and facet, and the inner one's LPs are cheaper. But either
    can pass through vastly more rays than the result has, and nothing tells beforehand which. So
    the second gets as much time as the first spends on cuts, and carries on if the first fails.
    `leader` is the one that ran last.
    """

    def __init__(self, oracles: Sequence[Oracle], tolerance: float, wary: bool = False) -> None:
        self._oracles, self._tolerance = list(oracles), tolerance
        self._kind = Wary if wary else Approximation
        self._started: dict[Oracle, Approximation] = {}
        self.leader: Approximation | None = None

    def run(self) -> Approximation:
        budget = _budget.current()
        while True:
            oracle = self._whose_turn()
            try:
                if oracle not in self._started:
                    self._started[oracle] = self._kind(oracle, self._tolerance)
                self.leader = runner = self._started[oracle]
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
