"""Branch and bound over boxes of slopes, for many segments in few dimensions.

The maximum equals that of phi(w) - |w|^2 over all w, where phi(w) = 2 centre'w + the sum of
|2 half'w + gain| is convex. On a box, -|w|^2 lies below any of its tangents, and a convex function
is largest at a corner, which gives the bound. Without gains, the square root of the maximum is that
of phi(w) / |w|, so only the faces of a cube are searched.

Where the sum of the segments is nearly a ball, the value at a box's centre c bounds it about as
well: if the best w lies within r of c, the maximum is at most phi(c) - |c|^2 + r^2.

A segment whose sign is settled on a box joins the linear part, so small boxes are cheap.
"""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..._arrays import Array
from ..._budget import Budget, cores
from ...numerics import EPS, TINY
from ...numerics.searches import FACE_ROOM, REACH_ROOM
from . import slope_kernel as k
from .incumbent import Incumbent
from .slope_box import CENTRE, END, FIXED, HALF, LINEAR
from .sums import Segments

WIDEST = 14
"""The most dimensions. A box has a value for each corner."""
_FEW_OPEN, _ROUND = 24, 0.3


def search(segments: Segments, incumbent: Incumbent) -> Iterator[float]:
    """Yield upper bounds on the maximum, the last of which closes the gap.

    A long search takes a second thread. The two meet after each call, so every run is the same.
    """
    budget = incumbent.search.budget
    stacks = [_Stack(segments, budget)]
    error = segments.error + stacks[0].plant(segments, incumbent.value - segments.extra)
    with ThreadPoolExecutor(1) as second:
        for call in itertools.count():
            if call > 1 and call.bit_count() == 1:
                incumbent.climb(_climbed(segments, call))
            # A batch's workers, and others who ask for one thread, get one.
            if call == 4 and cores() > 1 and os.environ.get("OMP_NUM_THREADS") != "1":
                stacks.append(_Stack(segments, budget))
            stacks.sort(key=len, reverse=True)
            if not len(stacks[-1]):
                stacks[-1].take_from(stacks[0])
            known, slack = incumbent.value - segments.extra, incumbent.enough - incumbent.value
            task = known, slack, 100_000 << 4 * min(call, 2)  # The first call may be interpreted.
            others = [second.submit(stack.split, *task) for stack in stacks[1:]]
            splits = stacks[0].split(*task)
            incumbent.search.iterations += splits + sum(other.result() for other in others)
            for stack in stacks:
                if stack.levels[k.BEST] > known:
                    incumbent.climb(segments.original(stack.best[: len(segments.axes)]))
            yield max(stack.bound for stack in stacks) + segments.extra + error
            if not any(stacks):
                return


class _Stack:
    """The boxes that one thread has yet to look at, in the arrays that the kernel works on."""

    def __init__(self, segments: Segments, budget: Budget) -> None:
        self.is_conical, d = segments.gains is None, segments.dimension
        depth, columns = 64 + 48 * d, 5 * len(segments.halves) + 4096
        budget.check_memory(16.0 * (depth * 2**d + columns * (d + 1)))
        self.pool, self.corners = np.empty((d + 1, columns)), np.full((depth, 2**d), np.nan)
        self.least_capped = _least_capped(segments)
        self.boxes, self.places = np.empty((depth, 4, d + 1)), np.zeros((depth, 4), np.int64)
        self.bounds, self.best = np.empty(depth), np.zeros(d + 1)
        self.state, self.levels = np.zeros(2, np.int64), np.full(3, -np.inf)

    def __len__(self) -> int:
        return int(self.state[k.STACKED])

    @property
    def bound(self) -> float:
        return float(self.bounds[: len(self)].max(initial=self.levels[[k.BEST, k.DROPPED]].max()))

    def plant(self, segments: Segments, known: float) -> float:
        """Start with boxes that hold every w better than `known`. Returns the rounding error."""
        spread = np.abs(segments.halves).sum(axis=0)
        if segments.gains is None:
            rows, linear = segments.halves, segments.centre
            reach = spread + np.abs(linear)
            fixed, centres, halves = _faces(reach, known, both=bool(linear.any()))
            size = reach @ reach
        else:
            rows = np.column_stack([2 * segments.halves, segments.gains])
            linear, fixed = np.append(2 * segments.centre, 0.0), np.array([len(spread)])
            centres, halves = np.append(segments.centre, 1.0), np.append(spread, 0.0)
            size = (np.abs(rows).sum(axis=0) + np.abs(linear)) @ (np.abs(centres) + halves)
        self.pool[:, : len(rows)], self.state[k.STACKED] = rows.T, len(fixed)
        boxes, places = self.boxes[: len(fixed)], self.places[: len(fixed)]
        boxes[:, CENTRE], boxes[:, HALF], boxes[:, LINEAR] = centres, halves, linear
        places[:, FIXED], places[:, END] = fixed, len(rows)
        self.bounds[: len(fixed)] = _first_bound(segments)
        return float(4 * EPS * math.log2(len(rows) + 2) * size)

    def take_from(self, other: _Stack) -> None:
        """Take every second box of another stack."""
        count, end = len(other), other.places[: len(other), END].max(initial=0)
        self.pool[:, :end] = other.pool[:, :end]
        for name in "boxes", "places", "corners", "bounds":
            mine, theirs = getattr(self, name), getattr(other, name)
            mine[: count // 2], theirs[: count - count // 2] = theirs[1:count:2], theirs[:count:2]
        self.state[k.STACKED], other.state[k.STACKED] = count // 2, count - count // 2

    def split(self, known: float, slack: float, work: int) -> int:
        """Work on the boxes for a while, and return how many were halved."""
        self.levels[k.BEST], self.levels[k.SLACK] = known, slack
        stack = self.pool, self.boxes, self.places, self.corners, self.bounds
        progress = self.state, self.levels, self.best
        k.split_boxes(*stack, *progress, self.is_conical, self.least_capped, work)
        return int(self.state[k.SPLITS])


def _least_capped(segments: Segments) -> int:
    """A bound from a box's centre costs one value, and one from its corners dozens. The second
    is worth that where the sum of the segments is far from round, or few of them are open."""
    sizes = np.linalg.norm(segments.halves, axis=0)
    return _FEW_OPEN if np.median(sizes) > _ROUND * sizes.max() else len(segments.halves) + 1


def _faces(reach: Array, known: float, both: bool) -> tuple[Array, Array, Array]:
    """The fixed axes, centres and half-widths of the parts of the cube's faces that matter.

    The best slope is the best w itself, whose entries lie within `reach`. If it is longer than
    `known` allows, its largest entry has some least size, and that limits the ratios to the others.
    """
    squares = np.sort(np.square(reach * (1 + REACH_ROOM)))
    # The sum of min(squares, t) is the least of these linear functions of t.
    least = ((known - np.cumsum(squares) + squares) / np.arange(len(reach), 0, -1)).max()
    least = math.sqrt(max(least, 0.0)) * (1 - FACE_ROOM) or TINY
    # The longest axis comes last on the stack, and first in the search.
    fixed = np.flatnonzero(reach >= least)[::-1].repeat(1 + both)
    centres = np.eye(len(reach))[fixed] * np.resize([-1.0, 1.0][1 - both :], len(fixed))[:, None]
    return fixed, centres, np.minimum(reach, least) / least * (centres == 0)


def _first_bound(segments: Segments) -> float:
    """The bound that comes from the ball around the cube of signs."""
    longest = np.linalg.norm(segments.halves[:, 0]) * math.sqrt(len(segments.halves))
    gained = 0.0 if segments.gains is None else np.abs(segments.gains).sum()
    return float((np.linalg.norm(segments.centre) + longest) ** 2 + gained)


def _climbed(segments: Segments, seed: int) -> Array:
    """The best w that ascents from random slopes reach. A good one shortens a long search."""
    halves, gains = segments.halves, segments.gains
    gains = np.zeros(len(halves)) if gains is None else gains
    starts = min(48, 1 + 1_000_000 // len(halves))
    W = np.random.default_rng(seed).normal(size=(starts, halves.shape[1])) * np.abs(halves).sum(0)
    before = W
    for step in range(24):
        # Where the set is nearly a ball, plain ascent crawls, so it is given momentum.
        aims = W + 0.8 * (W - before) if step > 1 else W
        signs = np.copysign(1.0, 2 * aims @ halves.T + gains)
        before, W = W, signs @ halves + segments.centre
        order = np.argsort(-np.einsum("ij,ij->i", W, W) - signs @ gains)
        order = order[: 1 + len(order) // 2] if step % 4 == 3 else order
        before, W = before[order], W[order]
    return segments.original(W[0])
