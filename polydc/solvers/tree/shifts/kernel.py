"""Many nodes of the search in one call. A node is a box, with the duals that its parent had."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Array
from ...._jit import kernel, routine
from ....numerics import EPS
from ....numerics.trees import LEAST_SHIFT, LEAST_SPAN, NEARLY_FEASIBLE
from ..queue import Heap, pop, push
from .barrier import Node, raise_bound

CUTOFF, VALUE, SETTLED, NODES, SHARE = range(5)
"""The entries of `state`. VALUE is that of the best point, which a new one has to beat."""
LOWER, UPPER, SHIFTS, MULTIPLIERS = range(4)
"""The rows of a node."""
_MOST_SWEEPS = 30
_CONTINUOUS_SCORE = 0.1
"""Halving a range gains this share of what fixing a binary does."""


class Program(NamedTuple):
    """Minimise z'Qz + 2q'z over [-1, 1]^n, where rows @ (z, 1) <= 0, or = 0 for an equation."""

    Q: Array
    q: Array
    rows: Array
    is_equation: Array
    is_binary: Array
    """The variables that some optimum has at an end. Their squares have no coefficient."""
    is_held: Array
    """Those that occur in a row."""


@kernel(reorder=True, is_large=True, interpreted_calls=0)
def advance(
    program: Program,
    node: Node,
    heap: Heap,
    nodes: Array,
    scratch: Array,
    places: Array,
    state: Array,
    steps: int,
) -> bool:
    """Take up to `steps` nodes. Returns whether the first row of `scratch` holds a better point."""
    n, point = len(program.q), scratch[0]
    box = scratch[1:5]
    for _ in range(steps):
        cutoff = state[CUTOFF]
        if heap.length[0] == 0 or heap.bounds[0] >= cutoff:
            break
        bound = heap.bounds[0]
        _copy(nodes[pop(heap)], box)
        state[NODES] += 1
        if not _narrow(program, box):
            continue
        k, m, base = _restrict(program, node, box, places)
        own, last = (
            raise_bound(node, k, m, bound - base, cutoff - base, state[SHARE]) if k else (0.0, 0.0)
        )
        bound = max(bound, base + own)
        if bound >= cutoff and k:
            state[SETTLED] = min(state[SETTLED], bound)
            continue
        chosen, best, has_shrunk = -1, 0.0, False
        for j in range(n):
            point[j] = box[LOWER, j]
        for i in range(k):
            j, u, shift = places[i], min(max(node.u[i], -1.0), 1.0), node.duals[0, i]
            half = (box[UPPER, j] - box[LOWER, j]) / 2
            point[j] += half * (u + 1)
            box[SHIFTS, j] = shift / (half * half)
            spread, is_binary = node.inverse[i, i], program.is_binary[j]
            kept = _kept(node.u[i], shift, spread, 1.01 * (cutoff - base - last))
            if kept < 2:
                state[SETTLED] = min(state[SETTLED], cutoff)
                reach = 0.0 if is_binary else max(kept * half, min(LEAST_SPAN, 2 * half))
                end = UPPER if node.u[i] > 0 else LOWER
                box[1 - end, j] = box[end, j] + (-reach if end == UPPER else reach)
                point[j] = min(max(point[j], box[LOWER, j]), box[UPPER, j])
                has_shrunk |= reach < half
            # This is the variable's part in what the relaxation gains by not being a point.
            score = max(shift * spread - 1, LEAST_SHIFT * half) * (
                1 if is_binary else _CONTINUOUS_SCORE
            )
            if score > best and box[UPPER, j] - box[LOWER, j] > 2 * LEAST_SPAN:
                chosen, best = j, score
        for i in range(m):
            box[MULTIPLIERS, places[n + i]] = node.duals[0, k + i]
        if chosen < 0 and has_shrunk:
            _copy(box, nodes[push(heap, bound)])
        elif chosen < 0:  # Newton's method stops short, if the node holds a better point.
            state[SETTLED] = min(state[SETTLED], max(bound, base - _most_change(node, k)))
        for side in range(2 if chosen >= 0 else 0):
            part = nodes[push(heap, bound)]
            _copy(box, part)
            place = 0.35 * (box[LOWER, chosen] + box[UPPER, chosen]) + 0.3 * point[chosen]
            part[side, chosen] = box[1 - side, chosen] if program.is_binary[chosen] else place
        if _improve(program, point, scratch[5]) < state[VALUE]:
            return True
    return False


@routine
def _most_change(node: Node, k: int) -> float:
    """How far the objective can lie below its value at the node's centre."""
    change = 0.0
    for i in range(k):
        change += 2 * abs(node.c[i])
        for j in range(i + 1):
            change += 2 * abs(node.C[i, j])
    return 1.01 * change


@routine
def _kept(u: float, shift: float, spread: float, gap: float) -> float:
    """How far from the end nearer to u a variable can lie, if the other end is out of reach.

    At v, the objective exceeds the bound by (v - u)^2 / spread + shift (1 - v^2) at least.
    """
    near, far = (1 - abs(u)) ** 2 / spread - gap, (1 + abs(u)) ** 2 / spread - gap
    if not (near < 0 < far and shift > 0):
        return 2.0
    bend, slope = 1 / spread - shift, 2 * shift - 2 * (1 - abs(u)) / spread
    kept = -2 * near / (slope + np.sqrt(slope * slope - 4 * bend * near))
    return min(1.01 * kept, 2.0) if kept >= 0 else 2.0


@routine
def _copy(source: Array, target: Array) -> None:
    for row in range(4):
        for j in range(source.shape[1]):
            target[row, j] = source[row, j]


@routine
def _narrow(program: Program, box: Array) -> bool:
    """Shrink the box by the rows, and by the sign of the gradient. False if nothing is left."""
    Q, q, rows, is_equation, is_binary, is_held = program
    n = len(q)
    for _ in range(4):
        has_fixed = False
        for i in range(len(rows)):
            for side in range(2 if is_equation[i] else 1):
                sign = 1.0 - 2 * side
                room = 4 * EPS * (n + abs(rows[i, n])) - sign * rows[i, n]
                for j in range(n):
                    slope = sign * rows[i, j]
                    room -= min(slope * box[LOWER, j], slope * box[UPPER, j])
                if room < 0:
                    return False
                for j in range(n):
                    slope, low, high = sign * rows[i, j], box[LOWER, j], box[UPPER, j]
                    if abs(slope) * (high - low) > room and high - low > LEAST_SPAN:
                        reach = 0.0 if is_binary[j] else max(room / abs(slope), LEAST_SPAN)
                        box[LOWER, j] = low if slope > 0 else high - reach
                        box[UPPER, j] = low + reach if slope > 0 else high
                        has_fixed |= reach < 0.7 * (high - low)
        for j in range(n):
            low, high = box[LOWER, j], box[UPPER, j]
            if low == high or is_held[j]:
                continue
            least = most = q[j]
            for i in range(np.uint64(n)):
                one, other = Q[j, i] * box[LOWER, i], Q[j, i] * box[UPPER, i]
                least, most = least + min(one, other), most + max(one, other)
            bend, noise = Q[j, j], 4 * EPS * n
            least -= min(bend * low, bend * high) + noise
            most -= max(bend * low, bend * high) - noise
            if is_binary[j]:
                low, high = high if most < 0 else low, low if least > 0 else high
            else:  # An optimum has the best value of this variable for the others.
                low, high = min(max(-most / bend, low), high), max(min(-least / bend, high), low)
                if 0 < high - low < LEAST_SPAN:
                    continue
            has_fixed |= high - low < 0.7 * (box[UPPER, j] - box[LOWER, j])
            box[LOWER, j], box[UPPER, j] = low, high
        if not has_fixed:
            break
    return True


@routine
def _restrict(program: Program, node: Node, box: Array, places: Array) -> tuple[int, int, float]:
    """State the node on [-1, 1]^k, without fixed variables and without rows that cannot bind.

    Returns k, the number of rows, and a bound on the objective at the centre.
    """
    Q, q, rows, is_equation, is_binary, _ = program
    n, k, m, base, size = len(q), 0, 0, 0.0, 0.0
    centre, half = node.duals[1], node.duals[2]
    for j in range(n):
        centre[j] = (box[LOWER, j] + box[UPPER, j]) / 2
    for j in range(n):
        slope = q[j]
        for i in range(np.uint64(n)):
            slope += Q[j, i] * centre[i]
            size += abs(Q[j, i])
        base += centre[j] * (slope + q[j])
        size += 2 * abs(q[j])
        if box[LOWER, j] < box[UPPER, j]:
            places[k], half[k] = j, (box[UPPER, j] - box[LOWER, j]) / 2
            node.c[k], node.is_signed[k] = slope * half[k], not is_binary[j]
            node.duals[0, k] = box[SHIFTS, j] * half[k] * half[k]
            k += 1
    for i in range(k):
        for j in range(i + 1):
            node.C[i, j] = Q[places[i], places[j]] * half[i] * half[j]
    for i in range(len(rows)):
        level, reach = rows[i, n], 0.0
        for j in range(np.uint64(n)):
            level += rows[i, j] * centre[j]
        for j in range(k):
            node.G[m, j] = rows[i, places[j]] * half[j]
            reach += abs(node.G[m, j])
        if reach > 0 and (is_equation[i] or level + reach > 0):
            places[n + m], node.g[m], node.is_signed[k + m] = i, level, not is_equation[i]
            node.duals[0, k + m] = box[MULTIPLIERS, i]
            m += 1
    return k, m, base - 8 * EPS * size


@routine
def _mend(program: Program, z: Array) -> bool:
    """Project z onto one broken row after another, within the cube. False if some stay broken."""
    rows, n = program.rows, len(z)
    for _ in range(_MOST_SWEEPS):
        is_whole = True
        for i in range(len(rows)):
            excess, length = rows[i, n], 0.0
            for j in range(np.uint64(n)):
                excess += rows[i, j] * z[j]
            if (abs(excess) if program.is_equation[i] else excess) <= NEARLY_FEASIBLE:
                continue
            is_whole = False
            for j in range(n):
                length += rows[i, j] ** 2 * (z[j] * np.sign(excess * rows[i, j]) > -1)
            for j in range(n if length > 0 else 0):
                z[j] = min(max(z[j] - excess / length * rows[i, j], -1.0), 1.0)
        if is_whole:
            return True
    return False


@routine
def _improve(program: Program, z: Array, slopes: Array) -> float:
    """Descend along one free variable after another. Returns the value, if the rows nearly hold."""
    Q, q, _, _, _, is_held = program
    n = len(q)
    if not _mend(program, z[:n]):
        return np.inf
    for j in range(n):
        slopes[j] = q[j]
        for i in range(np.uint64(n)):
            slopes[j] += Q[j, i] * z[i]
    for _ in range(8):
        gain = 0.0
        for j in range(n):
            if is_held[j]:
                continue
            low, high = -1 - z[j], 1 - z[j]
            step = min(max(-slopes[j] / Q[j, j], low), high) if Q[j, j] > 0 else low
            if Q[j, j] <= 0 and Q[j, j] * (low + high) + 2 * slopes[j] < 0:
                step = high
            if step != 0:
                gain -= step * (2 * slopes[j] + Q[j, j] * step)
                z[j] += step
                for i in range(np.uint64(n)):
                    slopes[i] += Q[j, i] * step
        if gain <= LEAST_SHIFT:
            break
    value = 0.0
    for j in range(n):
        value += z[j] * (slopes[j] + q[j])
    return value
