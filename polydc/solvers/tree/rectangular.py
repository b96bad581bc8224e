"""Branch and bound over boxes, with a DC decomposition that is made anew for each."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from ...molp.description import tidy
from ..search import Infeasible, Search
from .boxes import Boxes
from .enclosure import enclosure
from .recording import tape_of

_CALL_SECONDS = 0.02
"""The compiled loop returns about this often, so that limits and Ctrl-C are noticed."""


def solve(search: Search) -> None:
    tape = tape_of(search.problem)
    assert tape is not None
    search.tick()
    box = enclosure(search, tape)
    if box is None:
        return
    search.route, boxes = "boxes", Boxes(search, tape, *box)
    boxes.start()
    steps = 1 if search.callback else max(1, min(128, 2500 // len(tape.nodes)))
    while True:
        started = perf_counter()
        has_more = boxes.branch(steps)
        search.iterations, search.vertices = boxes.examined, boxes.open
        if boxes.bound == math.inf and search.x is None:
            raise Infeasible
        search.raise_bound(boxes.bound)
        if not has_more:
            if search.x is not None and not search.problem.is_free.any():
                search.raise_bound(search.value)
            if not search.is_closed:  # At a cusp, only the exact point will do.
                search.offer(tidy(boxes.domain[2], np.maximum(np.abs(boxes.domain[2]), 1.0))[None])
            return
        search.tick()
        is_quick = perf_counter() - started < _CALL_SECONDS / 2
        steps = steps * (2 if search.callback else 4) if is_quick else steps // 2 + 1
