"""A k-d tree over sites, discs or segments, laid out so that a kernel walks it without a stack.

The nodes stand in preorder. To enter a node, go on to the next one; to pass it, jump to its `SKIP`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._jit import kernel, routine

# Rows of `items`. An item covers its place, widened by WIDE and HIGH. Further rows may follow.
X, Y, WEIGHT, RANGE, KIND, WIDE, HIGH = range(7)
# Columns of `nodes`: a box, the weighted centre, the weight, the mean products of the offsets
# from that centre, and the least, the largest and the weighted sum of RANGE.
LEFT, BOTTOM, RIGHT, TOP, MID_X, MID_Y, MASS, XX, XY, YY, LEAST, MOST, TOTAL = range(13)
# Columns of `links`.
FIRST, END, SKIP = range(3)


class Tree(NamedTuple):
    items: Array
    nodes: Array
    links: Array


def planted(rows: list[Array | float], leaf: int = 8) -> tuple[Tree, Array]:
    """The tree of the items with these rows, and their order in it. Kinds never share a node."""
    items = np.zeros((max(len(rows), HIGH + 1), np.size(rows[X])))
    for target, row in zip(items, rows, strict=False):
        target[:] = row
    order = np.argsort(items[KIND], kind="stable")
    if not len(order):
        return Tree(items, np.zeros((0, TOTAL + 1)), np.zeros((0, SKIP + 1), np.int64)), order
    links = _split(items[X, order], items[Y, order], items[KIND, order], order, leaf)
    tree = Tree(items.take(order, axis=1), np.empty((len(links), TOTAL + 1)), links)
    summarise(*tree)
    return tree, order


@kernel(interpreted_calls=0)
def _split(x: Array, y: Array, kinds: Array, order: Array, leaf: int) -> Array:
    """Halve each box along its longer side, sorting the first, second and fourth array."""
    count = len(x)
    links, stack = np.empty((2 * count, 3), np.int64), np.empty((count + 1, 2), np.int64)
    top, size, end = 0, 0, count
    for i in range(count - 1, -1, -1):
        if i == 0 or kinds[i - 1] != kinds[i]:
            stack[top, 0], stack[top, 1] = i, end
            top, end = top + 1, i
    while top:
        top -= 1
        first, end = stack[top, 0], stack[top, 1]
        links[size, FIRST], links[size, END] = first, end
        size += 1
        if end - first <= leaf:
            continue
        left, right, bottom, upper = x[first], x[first], y[first], y[first]
        for i in range(first, end):
            left, right = min(left, x[i]), max(right, x[i])
            bottom, upper = min(bottom, y[i]), max(upper, y[i])
        is_wide = right - left >= upper - bottom
        along, cut = (x, (left + right) / 2) if is_wide else (y, (bottom + upper) / 2)
        middle = first
        for i in range(first, end):  # Swapping every item avoids a branch that cannot be foreseen.
            is_low = along[i] < cut
            x[i], x[middle] = x[middle], x[i]
            y[i], y[middle] = y[middle], y[i]
            order[i], order[middle] = order[middle], order[i]
            middle += is_low
        if not first < middle < end:
            middle = (first + end) // 2
        stack[top, 0], stack[top, 1] = middle, end
        stack[top + 1, 0], stack[top + 1, 1] = first, middle
        top += 2
    for k in range(size - 1, -1, -1):
        is_leaf = links[k, END] - links[k, FIRST] <= leaf
        links[k, SKIP] = k + 1 if is_leaf else links[links[k + 1, SKIP], SKIP]
    return links[:size].copy()


@kernel(interpreted_calls=0)
def summarise(items: Array, nodes: Array, links: Array) -> None:
    """Fill `nodes` from the items, whose weights must be positive."""
    for k in range(len(nodes) - 1, -1, -1):
        node = nodes[k]
        node[LEFT] = node[BOTTOM] = node[LEAST] = np.inf
        node[RIGHT] = node[TOP] = node[MOST] = -np.inf
        node[MID_X] = node[MID_Y] = node[MASS] = node[TOTAL] = 0.0
        node[XX] = node[XY] = node[YY] = 0.0
        if links[k, SKIP] == k + 1:
            for i in range(links[k, FIRST], links[k, END]):
                x, y, wide, high = items[X, i], items[Y, i], items[WIDE, i], items[HIGH, i]
                weight, reach = items[WEIGHT, i], items[RANGE, i]
                _cover(node, x - wide, y - high, x + wide, y + high, reach, reach)
                _weigh(node, x, y, weight, weight * reach)
            continue
        for child in (k + 1, links[k + 1, SKIP]):
            part = nodes[child]
            _cover(node, part[LEFT], part[BOTTOM], part[RIGHT], part[TOP], part[LEAST], part[MOST])
            _weigh(node, part[MID_X], part[MID_Y], part[MASS], part[TOTAL])
            for column in (XX, XY, YY):
                node[column] += part[column] * (part[MASS] / node[MASS])


@routine
def _cover(
    node: Array, left: float, bottom: float, right: float, top: float, least: float, most: float
) -> None:
    node[LEFT], node[BOTTOM] = min(node[LEFT], left), min(node[BOTTOM], bottom)
    node[RIGHT], node[TOP] = max(node[RIGHT], right), max(node[TOP], top)
    node[LEAST], node[MOST] = min(node[LEAST], least), max(node[MOST], most)


@routine
def _weigh(node: Array, x: float, y: float, mass: float, total: float) -> None:
    whole = node[MASS] + mass
    old, new = node[MASS] / whole, mass / whole
    east, north = x - node[MID_X], y - node[MID_Y]
    node[XX] = old * (node[XX] + new * east * east)
    node[XY] = old * (node[XY] + new * east * north)
    node[YY] = old * (node[YY] + new * north * north)
    node[MID_X] += new * east
    node[MID_Y] += new * north
    node[MASS] = whole
    node[TOTAL] += total


@routine
def nearest_square(nodes: Array, k: int, x: float, y: float, h: float) -> float:
    """The least square distance between a node's box and the square x +- h, y +- h."""
    east = max(nodes[k, LEFT] - x - h, x - h - nodes[k, RIGHT], 0.0)
    north = max(nodes[k, BOTTOM] - y - h, y - h - nodes[k, TOP], 0.0)
    return east * east + north * north


@routine
def radius_of(nodes: Array, k: int) -> float:
    """How far a node's items may lie from its centre."""
    return math.sqrt(farthest_square(nodes, k, nodes[k, MID_X], nodes[k, MID_Y], 0.0))


@routine
def farthest_square(nodes: Array, k: int, x: float, y: float, h: float) -> float:
    east = max(x - nodes[k, LEFT], nodes[k, RIGHT] - x) + h
    north = max(y - nodes[k, BOTTOM], nodes[k, TOP] - y) + h
    return east * east + north * north
