"""The branch and bound. It keeps the queue, reports the bound, and minds the limits.

What a node is, and how it is bounded and split, is the business of a `Relaxation`. A new one is a
subclass, most easily of `linear.LinearRelaxation`, and `branch_and_bound(relaxation)` runs it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter

from ..._arrays import Array
from ...numerics.trees import PRUNING
from ..search import Infeasible, Search
from .queue import Queue

Heuristic = Callable[[Array], None]
"""Takes solutions of the relaxation as rows, and offers the search what it makes of them."""

_QUICK_ROUND = 0.01
"""A round that takes fewer seconds is followed by a longer one, and any other by a shorter one.
That spreads Python's overhead over many nodes, while limits and Ctrl-C are still noticed."""


class Relaxation(ABC):
    """Bounds the objective on the nodes of a tree, and splits them."""

    first_steps = 1
    """The number of nodes in the first round."""
    most_steps = 1
    """The most nodes that are worth treating in one round."""

    def __init__(self, search: Search) -> None:
        self.search = search

    @abstractmethod
    def start(self) -> Queue:
        """A queue of nodes that cover the feasible set."""

    @abstractmethod
    def advance(self, queue: Queue, steps: int) -> Array:
        """Take about `steps` of the lowest nodes, and add them to the search's iterations.

        Each feasible point of those nodes must end up in a node that is added to the queue, or
        under a bound that is settled. Returns points for the heuristics, the most promising first.
        """

    @property
    def cutoff(self) -> float:
        """A node with this bound or a higher one needs no closer look."""
        return self.search.value - PRUNING * self.search.allowance

    def bound_of(self, bound: float) -> float:
        """The bound on the objective that one in the queue stands for."""
        return bound

    def is_finished(self, queue: Queue) -> bool:
        return self.search.is_closed or self.bound_of(queue.lowest) >= self.cutoff


def branch_and_bound(
    relaxation: Relaxation, heuristics: Sequence[Heuristic] = (), most_nodes: float = math.inf
) -> None:
    """Raise the search's bound until the gap is closed, no node can be split, or about
    `most_nodes` have been examined."""
    search, queue, steps = relaxation.search, relaxation.start(), relaxation.first_steps
    last = search.iterations + most_nodes
    while search.iterations < last:
        started = perf_counter()
        points = relaxation.advance(queue, math.ceil(min(steps, last - search.iterations)))
        if len(points):
            for heuristic in heuristics:
                heuristic(points)
        is_quick = perf_counter() - started < _QUICK_ROUND
        search.vertices = len(queue)
        bound = relaxation.bound_of(min(queue.lowest, queue.settled))
        if bound == math.inf and search.x is None:
            raise Infeasible
        search.raise_bound(bound)
        if relaxation.is_finished(queue):
            return
        search.tick()
        growth = 2 if search.callback else 4
        steps = min(steps * growth if is_quick else steps // 2 + 1, relaxation.most_steps)
