"""Branch and bound over boxes, with a DC decomposition that is made anew for each."""

from __future__ import annotations

import math

import numpy as np

from ...molp.description import tidy
from ..search import Search
from .boxes import Boxes
from .branching import branch_and_bound
from .compiled.subtree import BEST
from .enclosure import enclosure
from .local import LocalSolver

_TRIAL_WORK = 240_000
"""A trial's nodes, times the square of the number of variables."""
_GLANCE_WORK = 600
"""A glance's nodes, times four more than the number of variables."""


def briefly(search: Search) -> None:
    """Give up after about the time that an outer approximation takes for its first cuts."""
    solve(search, _TRIAL_WORK / search.problem.n**2)


def at_a_glance(search: Search) -> None:
    """Give up after about the time that other routes take to measure the feasible set."""
    problem = search.problem
    solve(search, _GLANCE_WORK / (4 + problem.n))
    if not search.is_closed:
        search.restate(problem)  # They find a closer scale than that of the box.


def solve(search: Search, most_nodes: float = math.inf) -> None:
    problem, tape = search.problem, search.problem.tape
    assert tape is not None
    search.tick()
    box = enclosure(search)
    if box is None:
        return
    search.route, boxes = "boxes", Boxes(search, tape, *box)
    local = LocalSolver(search, tape, *box, nodes_per_start=20 + 20_000 / tape.n**1.5)
    branch_and_bound(boxes, [local], most_nodes)
    if search.x is not None and not search.problem.is_free.any():
        search.raise_bound(search.value)
    if not search.is_closed:  # At a cusp only the exact point will do, so try a rounded one.
        best = boxes.domain[BEST]
        search.offer_any(tidy(best, np.maximum(np.abs(best), 1.0)))
        local.snap(best)
    if not search.is_closed and most_nodes == math.inf and (poles := problem.fading.at_poles):
        search.note(f"a pole may be the cause; bound {problem.name(poles[0])} away from it")
