"""Relaxations that are one sparse LP, in which a node narrows the bounds of some columns."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...lp.program import LinearProgram, Outcome
from ...lp.simplex import SavedBasis
from ..search import Search
from .branching import Relaxation
from .queue import Queue

_NODE_BYTES, _BYTES_PER_VARIABLE = 600, 2
"""The memory of a node's objects, and that of its basis for each row and column."""


@dataclass(slots=True)
class _Node:
    box: Array
    basis: SavedBasis | None = None
    """The optimal basis of the node's parent."""


class LinearRelaxation(Relaxation):
    """A node is a box: the lower and the upper bounds of the LP's `columns`, as two rows.

    Each round restarts the LP from the basis of the lowest node's parent, and dives from there to
    a leaf. A subclass may change the cost at each node, and add rows that hold at every node.
    """

    def __init__(self, search: Search, lp: LinearProgram, columns: Array, box: Array) -> None:
        super().__init__(search)
        self.lp, self.columns, self.box = lp, columns.astype(np.int32), box

    @abstractmethod
    def bound(self, box: Array) -> float:
        """Solve the LP, whose columns are within the box, and return a bound on the objective.

        It must rest on `solve`, and not on the LP's value.
        """

    @abstractmethod
    def split(self, box: Array) -> list[Array]:
        """Parts of the box that was just bounded, the likeliest first, or none if no split helps.

        They must hold each of its points that is as good as the search's best.
        """

    @abstractmethod
    def point(self) -> Array:
        """The problem's variables at the LP's solution."""

    def solve(self) -> float:
        """The bound that the LP's multipliers prove. It is infinite if a Farkas ray was checked."""
        outcome = self.lp.solve()
        if outcome is Outcome.UNBOUNDED:
            raise AccuracyError("the relaxation of a node is unbounded, though the first was not")
        return self.lp.bound if outcome is Outcome.OPTIMAL else math.inf

    def start(self) -> Queue:
        basis_bytes = _BYTES_PER_VARIABLE * (self.lp.rows + len(self.lp.x))
        return Queue(np.array([_Node(self.box)]), _NODE_BYTES + self.box.nbytes + basis_bytes)

    def advance(self, queue: Queue, steps: int) -> Array:
        search, lp = self.search, self.lp
        (bound,), (node,) = queue.take(1)
        if node.basis is not None:
            lp.restore_basis(node.basis)
        box, bounds, nodes, points = node.box, [], [], []
        while True:
            lp.set_bounds(self.columns, box[0], box[1])
            bound = max(bound, self.bound(box))
            search.iterations += 1
            if bound < search.value:
                points.append(self.point())
            parts = self.split(box) if bound < self.cutoff else []
            if not parts:
                break
            box, basis = parts[0], lp.save_basis()
            bounds += [bound] * len(parts[1:])
            nodes += [_Node(part, basis) for part in parts[1:]]
        if self.cutoff <= bound < search.value:  # The allowed gap may yet shrink.
            bounds.append(bound)
            nodes.append(_Node(box))
        else:
            queue.settle(bound)
        if nodes:
            queue.add(np.array(bounds), nodes, search.value)
        return np.array(points[::-1])
