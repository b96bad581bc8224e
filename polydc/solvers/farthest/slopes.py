"""Branch and bound over boxes of slopes, for many segments in few dimensions.

The maximum equals that of phi(w) - |w|^2 over all w, where phi(w) = 2 centre'w + the sum of
|2 half'w + gain| is convex. On a box, -|w|^2 lies below any of its tangents, and a convex function
is largest at a corner, which gives the bound. Without gains, the square root of the maximum is that
of phi(w) / |w|, so only the faces of a cube are searched.

A segment whose sign is settled on a box joins the linear part, so small boxes are cheap.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._arrays import EPS, Array
from . import slope_kernel as k
from .record import Record
from .sums import Segments

WIDEST = 14
"""The most dimensions. A box has a value for each corner."""


def search(segments: Segments, record: Record) -> Iterator[float]:
    """Yield upper bounds on the maximum, the last of which closes the gap."""
    is_conical, d = segments.gains is None, segments.dimension
    width, count = d + 1, len(segments.halves)
    if segments.gains is None:
        rows, linear = segments.halves, segments.centre
        centres = np.vstack([np.eye(width), -np.eye(width)] if linear.any() else [np.eye(width)])
        halves = 1 - np.abs(centres)
    else:
        rows = np.column_stack([2 * segments.halves, segments.gains])
        linear, centres = np.append(2 * segments.centre, 0.0), np.append(segments.centre, 1.0)[None]
        halves = np.append(np.abs(segments.halves).sum(axis=0), 0.0)[None]
    roots, depth = len(centres), 64 + 30 * d
    record.search.budget.check_memory(8.0 * (depth * 2**d + 5 * count * width))
    pool = np.empty((width, 5 * count + 4096))
    pool[:, :count] = rows.T
    boxes, places = np.empty((depth, 4, width)), np.zeros((depth, 4), np.int64)
    corners, bounds = np.empty((depth, 2**d)), np.full(depth, _first_bound(segments))
    # The first axis is the longest, so its faces come last on the stack, and first in the search.
    order = np.argsort(-np.abs(centres).argmax(axis=1), kind="stable")
    boxes[:roots, k.CENTRE], boxes[:roots, k.HALF] = centres[order], halves[order]
    boxes[:roots, k.LINEAR], boxes[:roots, k.SPREAD] = linear, np.abs(rows).sum(axis=0)
    places[:roots, k.FIXED] = np.abs(centres[order]).argmax(axis=1) if is_conical else d
    places[:roots, k.END] = count
    extent = np.abs(centres[0]) + halves[0]
    size = float((boxes[0, k.SPREAD] + np.abs(linear)) @ extent)
    error = segments.error + 4 * EPS * math.log2(count + 2) * (
        size**2 / width if is_conical else size
    )

    state, best = np.array([roots, 0]), np.zeros(width)
    levels = np.full(3, -np.inf)
    for call in itertools.count():
        if call > 1 and call.bit_count() == 1:
            record.climb(_climbed(segments, call))
        levels[k.BEST] = known = record.value - segments.extra
        levels[k.SLACK] = record.enough - record.value
        work = 100_000 << 4 * min(call, 2)  # The first call may be interpreted.
        k.split_boxes(pool, boxes, places, corners, bounds, state, levels, best, is_conical, work)
        record.search.iterations += int(state[k.SPLITS])
        if levels[k.BEST] > known:
            record.climb(segments.original(best[: len(segments.axes)]))
        most = bounds[: state[k.STACKED]].max(initial=max(levels[k.DROPPED], levels[k.BEST]))
        yield most + segments.extra + error
        if not state[k.STACKED]:
            return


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
