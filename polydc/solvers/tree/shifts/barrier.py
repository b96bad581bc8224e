"""The bound on one node: Shor's relaxation, by Newton's method on its dual.

The node minimises u'Cu + 2c'u over [-1, 1]^k, with rows Gu + g <= 0. For any shifts s >= 0 that
make C + diag(s) positive definite, and any multipliers y >= 0, the least value of

    u'Cu + 2c'u + sum of s (u^2 - 1) + y'(Gu + g)

over all u is a bound. A logarithmic barrier keeps every iterate such a pair, so the bound never
rests on convergence. The barrier's weight follows the gap to the cutoff: the iterates either pass
the cutoff, or come to rest, and the node is then split.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Array
from ...._jit import routine
from ....numerics import EPS
from ....numerics.trees import LEAST_SHIFT, NEWTON_RIDGE

_MOST_STEPS = 120
_CENTRAL, _AT_REST = 3.0, 0.7
"""The squares of Newton's decrement below which the weight may fall, and the steps may end."""
_LIFT = 1.5
"""A node's duals start higher than its parent's by this many times the parent's gap, in all."""


class Node(NamedTuple):
    """Room for one node. Only the first k variables and the first m rows are in use."""

    C: Array
    c: Array
    G: Array
    g: Array
    is_signed: Array
    """For each shift and then each multiplier, whether it must stay positive."""
    duals: Array
    """The shifts and then the multipliers, a trial, a step, and the gradient."""
    u: Array
    factor: Array
    inverse: Array
    images: Array
    """The rows times the inverse."""
    system: Array


def allocate(n: int, rows: int) -> Node:
    both = n + rows
    square, wide = (n, n), (rows, n)
    shapes = (
        square,
        (n,),
        wide,
        (rows,),
        (both,),
        (4, both),
        (n,),
        square,
        square,
        wide,
        (both, both),
    )
    return Node(*(np.zeros(shape) for shape in shapes))


@routine
def _dot(A: Array, i: int, B: Array, j: int, start: int, end: int) -> float:
    total = 0.0
    for k in range(np.uint64(start), np.uint64(end)):
        total += A[i, k] * B[j, k]
    return total


@routine
def _cholesky(A: Array, k: int) -> bool:
    """In place, in the lower half. The diagonal gets the reciprocals of the factor's."""
    for j in range(k):
        pivot = A[j, j] - _dot(A, j, A, j, 0, j)
        if not pivot > 0:
            return False
        A[j, j] = scale = 1 / np.sqrt(pivot)
        for i in range(j + 1, k):
            A[i, j] = (A[i, j] - _dot(A, i, A, j, 0, j)) * scale
    return True


@routine
def _forwards(L: Array, k: int, x: Array) -> None:
    for i in range(k):
        total = x[i]
        for j in range(np.uint64(i)):
            total -= L[i, j] * x[j]
        x[i] = total * L[i, i]


@routine
def _backwards(L: Array, k: int, x: Array) -> None:
    for i in range(k - 1, -1, -1):
        x[i] = own = x[i] * L[i, i]
        for j in range(np.uint64(i)):
            x[j] -= L[i, j] * own


@routine
def _evaluate(node: Node, k: int, m: int, row: int) -> tuple[float, float]:
    """The bound and the barrier at a row of `duals`. The bound is -inf outside the domain."""
    C, c, G, g, is_signed, duals, u, factor, _, _, _ = node
    bound = barrier = size = 0.0
    for j in range(k + m):
        if is_signed[j]:
            if not duals[row, j] > 0:
                return -np.inf, 0.0
            barrier += np.log(duals[row, j])
    for i in range(k):
        for j in range(np.uint64(i + 1)):
            factor[i, j] = C[i, j]
        factor[i, i] += duals[row, i]
        u[i] = -c[i]
        bound -= duals[row, i]
        size += abs(C[i, i]) + abs(duals[row, i])
    if not _cholesky(factor, k):
        return -np.inf, 0.0
    for i in range(m):
        y = duals[row, k + i]
        bound += y * g[i]
        size += abs(y) * (1 + abs(g[i]))
        for j in range(np.uint64(k)):
            u[j] -= y / 2 * G[i, j]
    _forwards(factor, k, u)
    for j in range(k):
        bound -= u[j] * u[j]
        size += u[j] * u[j]
        barrier -= 2 * np.log(factor[j, j])
    _backwards(factor, k, u)
    # The factor is exact for a matrix that differs by rounding, and u lies within the unit box.
    return bound - _rounding(k) * size, barrier


@routine
def _rounding(k: int) -> float:
    return 2 * EPS * (k + 4)


@routine
def _invert(node: Node, k: int) -> None:
    """From the factor L. The rows of `system` get the columns of L's inverse on the way."""
    L, S, T = node.factor, node.inverse, node.system
    for j in range(k):
        T[j, j] = L[j, j]
        for i in range(j + 1, k):
            T[j, i] = -_dot(L, i, T, j, j, i) * L[i, i]
    for i in range(k):
        for j in range(i + 1):
            S[i, j] = S[j, i] = _dot(T, i, T, j, i, k)


@routine
def _newton(node: Node, k: int, m: int, weight: float) -> float:
    """Find the step, and return the square of its decrement, or zero if there is none."""
    _, _, G, g, is_signed, duals, u, _, S, images, system = node
    _invert(node, k)
    for i in range(k):
        for j in range(np.uint64(i + 1)):
            system[i, j] = S[i, j] * (2 * u[i] * u[j] + weight * S[i, j])
        duals[3, i] = u[i] * u[i] - 1 + weight * S[i, i]
    for i in range(m):
        excess = g[i]
        for j in range(k):
            images[i, j] = _dot(G, i, S, j, 0, k)
            system[k + i, j] = u[j] * images[i, j]
            excess += G[i, j] * u[j]
        for j in range(i + 1):
            system[k + i, k + j] = _dot(images, i, G, j, 0, k) / 2
        duals[3, k + i] = excess
    for j in range(k + m):
        # Where a node has no interior, only the price of their rounding holds the duals back.
        duals[3, j] -= _rounding(k) * np.sign(duals[0, j]) * (1 + (abs(g[j - k]) if j >= k else 0))
        system[j, j] *= 1 + NEWTON_RIDGE
        if is_signed[j]:
            duals[3, j] += weight / duals[0, j]
            system[j, j] += weight / duals[0, j] ** 2
        duals[2, j] = duals[3, j]
    if not _cholesky(system, k + m):
        return 0.0
    _forwards(system, k + m, duals[2])
    _backwards(system, k + m, duals[2])
    return _dot(duals, 2, duals, 3, 0, k + m) / weight


@routine
def raise_bound(
    node: Node, k: int, m: int, known: float, cutoff: float, share: float
) -> tuple[float, float]:
    """Improve the first row of `duals`. Returns the best bound, and the last one. If the best is
    below the cutoff, `u` is the last one's relaxed point, and `inverse` that of its matrix.

    `known` is the parent's bound. The smaller the `share`, the closer the bound comes to the best
    one, and the longer that takes.
    """
    duals, count = node.duals, k
    for j in range(k + m):
        count += node.is_signed[j] > 0
    for j in range(k + m if known > -np.inf else 0):  # Newton's method crawls near the border.
        duals[0, j] += _LIFT * (cutoff - known) / count * (j < k or node.is_signed[j] > 0)
    bound, barrier, lift = -np.inf, 0.0, LEAST_SHIFT
    for _ in range(40):  # The parent's shifts fit, but for rounding.
        bound, barrier = _evaluate(node, k, m, 0)
        if bound > -np.inf:
            break
        for j in range(k):
            duals[0, j] += lift * (abs(duals[0, j]) + abs(node.C[j, j]) + LEAST_SHIFT)
        lift *= 16
    best, weight, decrement = bound, share * (cutoff - bound) / count, np.inf
    for step in range(_MOST_STEPS + 1):
        if not -np.inf < best < cutoff:
            break
        wanted = share * (cutoff - best) / count
        if decrement < _CENTRAL:
            weight = max(wanted, weight / 3)
        decrement = _newton(node, k, m, weight)
        is_due = weight > 1.15 * wanted
        if step == _MOST_STEPS or not decrement > 0 or (decrement < _AT_REST and not is_due):
            break
        length = 1.0
        for j in range(k + m):
            if node.is_signed[j] and duals[2, j] < 0:
                length = min(length, -0.8 * duals[0, j] / duals[2, j])
        merit, is_better = bound + weight * barrier, False
        for _halving in range(12):
            for j in range(k + m):
                duals[1, j] = duals[0, j] + length * duals[2, j]
            bound, barrier = _evaluate(node, k, m, 1)
            if bound + weight * barrier > merit + 0.1 * length * weight * decrement:
                is_better = True
                break
            length /= 2
        if not is_better:
            bound = _evaluate(node, k, m, 0)[0]
            break
        for j in range(k + m):
            duals[0, j] = duals[1, j]
        best = max(best, bound)
    return best, bound
