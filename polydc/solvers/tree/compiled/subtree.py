"""Many steps of the branch and bound over boxes in one call, on the tree's own heap.

With a return to Python after each box, the search is several times slower.
`scripts/benchmark trees` measures that.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._jit import kernel, routine
from ....formulas.blur import is_blurred
from ....formulas.tape import Tape
from ....lp.simplex.dense import DenseProgram
from ....numerics import HUGE, TINY
from ....numerics.intervals import PAD
from ....numerics.trees import LEAST_BLAME, LEAST_RADIUS, LEAST_WIDTH, POLISH, PRUNING
from ..queue import Heap, pop, push
from .cell import examine, restore
from .layout import Work

VALUE, SETTLED, RADIUS, CELLS, PROBES, TOL, FLOOR, DOUBTS, MISSES = range(9)
"""The entries of `state`: the best value, the least bound of the boxes that cannot be split, the
radius of the next probe, two counts, the relative and the absolute tolerance, the count of boxes
that were split though their gap looked like rounding, and that of points restored in vain."""

LOWER, UPPER, BEST, WIDTH = range(4)
"""The rows of `domain`: the bounds, the best point, and the widths of the variables that may be
split."""

SEARCH, BOUND = range(2)
"""What `advance` can do. They share one kernel, so that their common code is compiled once."""

_FREE_PROBES = 100
"""There may be this many probes, and beyond them one for every four boxes."""
_FREE_MISSES = 100
"""Once there is a point, so many may be restored in vain, and then one for every eight boxes."""
_FREE_DOUBTS = 50
"""One degenerate LP can make a real gap look like rounding, so that verdict must recur first."""


@kernel(is_large=True, has_short_loops=True, interpreted_calls=4)
def advance(
    tape: Tape,
    work: Work,
    lp: DenseProgram,
    domain: Array,
    heap: Heap,
    boxes: Array,
    state: Array,
    steps: int,
    task: int,
) -> int:
    """Take up to `steps` steps, and return how many were left when there was no more to do.

    `SEARCH` takes turns between the lowest box and a probe, which looks for a better point in a
    small box around the best one. `BOUND` raises `heap.bounds[i]` for `boxes[i]`, in their order.
    """
    for step in range(steps):
        value = state[VALUE]
        allowance = PRUNING * max(state[TOL] * abs(value), state[FLOOR]) if value < np.inf else 0.0
        known, is_probe = -np.inf, False
        if task == BOUND:
            _copy_box(boxes[step], work.box)
        else:
            is_closed = heap.length[0] == 0 or heap.bounds[0] >= value - allowance
            is_probe = _may_probe(state) and (is_closed or step % 2 == 1)
            if (is_closed and not is_probe) or state[SETTLED] == -np.inf:
                return steps - step
            if is_probe:
                _surround_best(work, domain, state[RADIUS])
            else:
                known = heap.bounds[0]
                _copy_box(boxes[pop(heap)], work.box)

        enough = POLISH * allowance if is_probe else allowance
        was_wide = _choose_split(work, domain, 0.0)[0] >= 0
        bound, estimate, linear = examine(tape, work, lp, value, enough)
        is_open, is_exact = bound < value - allowance, linear < 0
        variable, place = _choose_split(work, domain, max(linear, 0.0))
        is_hopeful = estimate < value or (is_open and estimate == np.inf)
        is_due = is_probe or value == np.inf or state[MISSES] < _FREE_MISSES + state[CELLS] / 8
        if (is_hopeful and is_due) or (is_open and is_exact):
            for j in range(tape.n):
                work.point[j] = work.box[2, j]
            found = restore(tape, work, lp, domain)
            if found < value and not is_blurred(tape, work.least):
                _keep_point(work, domain, state, found, is_probe)
            state[MISSES] = 0.0 if found < value - allowance else state[MISSES] + 1

        if is_probe:
            is_exhausted = is_exact or bound >= value - enough
            gain = value - state[VALUE]
            state[RADIUS] *= _radius_factor(gain, value - bound, allowance, is_exhausted)
            state[PROBES] += 1
            continue
        state[CELLS] += 1
        bound = max(bound, known)
        if task == BOUND:
            heap.bounds[step] = max(bound, heap.bounds[step])
        elif bound >= state[VALUE]:
            continue
        elif not is_open or (variable < 0 and was_wide):
            # The allowed gap may yet shrink. A box that has shrunk to a point needs a new bound.
            _copy_box(work.box, boxes[push(heap, bound)])
        elif variable < 0 or (is_exact and state[DOUBTS] > _FREE_DOUBTS + state[CELLS] / 50):
            state[SETTLED] = min(state[SETTLED], bound)
        else:
            state[DOUBTS] += is_exact
            for side in UPPER, LOWER:
                half = boxes[push(heap, bound)]
                _copy_box(work.box, half)
                half[side, variable] = place
    return 0


@routine
def _copy_box(source: Array, target: Array) -> None:
    for j in range(source.shape[1]):
        target[LOWER, j], target[UPPER, j] = source[LOWER, j], source[UPPER, j]


@routine
def _may_probe(state: Array) -> bool:
    return state[PROBES] < _FREE_PROBES + state[CELLS] / 4 and state[RADIUS] > LEAST_RADIUS


@routine
def _surround_best(work: Work, domain: Array, radius: float) -> None:
    for j in range(domain.shape[1]):
        reach = radius * (domain[UPPER, j] - domain[LOWER, j])
        work.box[LOWER, j] = max(domain[BEST, j] - reach, domain[LOWER, j])
        work.box[UPPER, j] = min(domain[BEST, j] + reach, domain[UPPER, j])


@routine
def _radius_factor(gain: float, promise: float, allowance: float, is_exhausted: bool) -> float:
    """The rule of a trust region: it grows if a probe gained most of what its bound promised."""
    if is_exhausted:
        return 2.0 if gain > allowance else 0.0
    if gain > 0.6 * promise:
        return 2.0
    return 0.7 if gain > 0 else 0.25


@routine
def _keep_point(work: Work, domain: Array, state: Array, value: float, is_probe: bool) -> None:
    """Note a new best point. If it comes from a box of the tree, the probes start anew."""
    state[VALUE], share = value, 0.0
    for j in range(domain.shape[1]):
        domain[BEST, j] = work.point[j]
        width = work.box[UPPER, j] - work.box[LOWER, j]
        share = max(share, width / (domain[UPPER, j] - domain[LOWER, j] + TINY))
    if not is_probe:
        state[RADIUS] = share / 4


@routine
def _choose_split(work: Work, domain: Array, linear: float) -> tuple[int, float]:
    """The variable to split, or -1, and the place. Blame and width both count."""
    box = work.box
    chosen, best = -1, 0.0
    for j in range(box.shape[1]):
        width, whole = box[UPPER, j] - box[LOWER, j], domain[WIDTH, j]
        rounding = 4 * PAD * max(-box[LOWER, j], box[UPPER, j])
        if whole > 0 and width > max(rounding, LEAST_WIDTH * whole):
            blame = min(work.mass[j, 2], HUGE) + 0.1 * linear + LEAST_BLAME
            score = blame * np.sqrt(np.sqrt(width / whole))
            if not score <= best:
                chosen, best = j, score
    return chosen, 0.4 * (box[LOWER, chosen] + box[UPPER, chosen]) + 0.2 * work.point[chosen]
