"""Best-first branch and bound over boxes, and the same bound for boxes that others supply."""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._jit import kernel, routine
from .cell import examine, narrow, restore
from .layout import HUGE, PAD, Program, Tape, Work

VALUE, SETTLED, RADIUS, OPEN, CELLS, PROBES, TOL, FLOOR = range(8)
"""The entries of `state`: the best value, the least bound of the cells that rounding has settled,
the radius of the descent, three counts, and the relative and the absolute tolerance."""

SEARCH, BOUND, NARROW = range(3)
"""What `advance` can do."""

_LEAST_RADIUS = 1e-20
_POLISH = 1e-6
"""The descent goes on to this share of the tolerance, which settles the digits of the point."""
_FREE_PROBES = 100
"""The descent may take this many steps, and beyond them one for every four cells."""


@routine
def _push(heap: Array, state: Array, box: Array, bound: float) -> None:
    n, i = box.shape[1], int(state[OPEN])
    state[OPEN] += 1
    while i > 0 and heap[(i - 1) // 2, 2 * n] >= bound:
        for j in range(2 * n + 1):
            heap[i, j] = heap[(i - 1) // 2, j]
        i = (i - 1) // 2
    for j in range(n):
        heap[i, j], heap[i, n + j] = box[0, j], box[1, j]
    heap[i, 2 * n] = bound


@routine
def _pop(heap: Array, state: Array) -> None:
    state[OPEN] -= 1
    key, last, i = heap.shape[1] - 1, int(state[OPEN]), 0
    while i < last:
        child = 2 * i + 1
        if child + 1 < last and heap[child + 1, key] < heap[child, key]:
            child += 1
        if child >= last or heap[child, key] >= heap[last, key]:
            child = last
        for j in range(key + 1):
            heap[i, j] = heap[child, j]
        i = child


@routine
def _choose(work: Work, domain: Array, linear: float) -> tuple[int, float]:
    """The variable to split, or -1, and the place."""
    box = work.box
    chosen, best = -1, 0.0
    for j in range(box.shape[1]):
        width = box[1, j] - box[0, j]
        if domain[3, j] > 0 and width > max(
            4 * PAD * max(-box[0, j], box[1, j]), 1e-30 * domain[3, j]
        ):
            fault = min(work.mass[j, 2], HUGE) + 0.1 * linear + 1e-200
            score = fault * np.sqrt(width / domain[3, j])
            if not score <= best:
                chosen, best = j, score
    return chosen, 0.4 * (box[0, chosen] + box[1, chosen]) + 0.2 * work.point[chosen]


@kernel
def advance(
    tape: Tape,
    work: Work,
    lp: Program,
    domain: Array,
    heap: Array,
    state: Array,
    steps: int,
    task: int,
) -> int:
    """Take up to `steps` steps, and return how many were left when there was no more to do.

    The rows of `domain` are the lower and the upper bounds, the best point, and the widths of the
    variables that may be split. A row of `heap` is a box and its bound. `SEARCH` takes turns
    between the lowest box and a descent, which examines a small box around the best point.
    `BOUND` raises the bounds of the first `steps` rows, and `NARROW` shrinks the domain.
    """
    n, box = tape.n, work.box
    for step in range(steps):
        value = state[VALUE]
        allowance = 0.9 * max(state[TOL] * abs(value), state[FLOOR]) if value < np.inf else 0.0
        is_closed = task == SEARCH and (state[OPEN] == 0 or heap[0, 2 * n] >= value - allowance)
        may_probe = state[PROBES] < _FREE_PROBES + state[CELLS] / 4 and task == SEARCH
        is_probe = may_probe and state[RADIUS] > _LEAST_RADIUS and (is_closed or step % 2 == 1)
        if (is_closed and not is_probe) or state[SETTLED] == -np.inf:
            return steps - step
        row = step if task == BOUND else 0
        for j in range(n):
            if is_probe or task == NARROW:
                reach = state[RADIUS] * (domain[1, j] - domain[0, j]) if is_probe else np.inf
                box[0, j] = max(domain[2, j] - reach, domain[0, j])
                box[1, j] = min(domain[2, j] + reach, domain[1, j])
            else:
                box[0, j], box[1, j] = heap[row, j], heap[row, n + j]
        if task == NARROW:
            if not narrow(tape, work, value):
                return steps - step
            for j in range(n):
                domain[0, j], domain[1, j] = box[0, j], box[1, j]
            continue
        enough = _POLISH * allowance if is_probe else allowance
        bound, estimate, linear = examine(tape, work, lp, value, enough)
        chosen, place = _choose(work, domain, linear)
        is_open = bound < value - allowance
        if estimate < value or (is_open and (linear < 0 or estimate == np.inf)):
            for j in range(n):
                work.point[j] = box[2, j]
            found = restore(tape, work, lp, domain)
            if found < value:
                state[VALUE], size = found, 0.0
                for j in range(n):
                    domain[2, j] = work.point[j]
                    size = max(
                        size, (box[1, j] - box[0, j]) / (domain[1, j] - domain[0, j] + 1e-300)
                    )
                if not is_probe:
                    state[RADIUS] = size / 4
        if is_probe:
            state[PROBES] += 1
            gain = value - state[VALUE]
            if linear < 0 or bound >= value - enough:
                state[RADIUS] *= 2.0 if gain > allowance else 0.0
            else:
                state[RADIUS] *= 2.0 if gain > 0.6 * (value - bound) else 0.7 if gain > 0 else 0.25
            continue
        state[CELLS] += 1
        bound = heap[row, 2 * n] = max(bound, heap[row, 2 * n])
        if task == BOUND:
            continue
        _pop(heap, state)
        if bound >= state[VALUE] or bound == np.inf:
            continue
        if not is_open:
            _push(heap, state, box, bound)
        elif chosen < 0 or linear < 0:
            state[SETTLED] = min(state[SETTLED], bound)
        else:
            top, box[1, chosen] = box[1, chosen], place
            _push(heap, state, box, bound)
            box[0, chosen], box[1, chosen] = place, top
            _push(heap, state, box, bound)
    return 0
