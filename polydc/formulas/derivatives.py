"""Values, gradients and second derivatives of all nodes of a recorded tape, at one point."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import Array
from .._jit import kernel, routine
from ..numerics import HUGE
from ..numerics.operations import (
    ABS,
    EXP,
    LINEAR,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    XLOGX,
    needs_sign,
    raised,
    slope_of,
    value_of,
)
from ..numerics.trees import OFF_VERTICAL
from .tape import Tape


class Derivatives:
    """After `move`, `values` holds each node's value. After `differentiate`, `slopes` has a row
    with each node's gradient."""

    def __init__(self, tape: Tape) -> None:
        self.tape, size = tape, len(tape.nodes)
        self.values, self._rates = np.zeros(size), np.zeros(len(tape.operands))

    @cached_property
    def slopes(self) -> Array:
        return np.eye(len(self.values), self.tape.n)

    def move(self, x: Array) -> None:
        self.values[: len(x)] = x
        _apply_all(self.tape, self.values, self.values, self._rates)

    def differentiate(self) -> None:
        _chain(self.tape, self._rates, self.slopes)

    def hessian(self, weights: Array) -> Array:
        """That of the nodes' weighted sum, whose weights it uses up. Kinks count as straight."""
        found = np.zeros((self.tape.n, self.tape.n))
        _bend(self.tape, self.values, self._rates, self.slopes, weights, found)
        return found + found.T


def have_poles(tape: Tape) -> Array:
    """Which nodes are infinite where their last operand is zero."""
    ops = tape.nodes[:, 0]
    return (ops == LOG) | (ops == QUOTIENT) | ((ops == POWER) & (tape.numbers < 0))


def is_at_a_pole(tape: Tape, x: Array) -> bool:
    """Whether such a node meets a true zero. Otherwise an infinite value is an overflow."""
    (at := Derivatives(tape)).move(x)
    has_underflow = not at.values[tape.nodes[:, 0] == EXP].all()
    last = tape.operands[tape.nodes[have_poles(tape), 2] - 1]
    return not (has_underflow or at.values[last].all())


def applied(tape: Tape, values: Array) -> Array:
    """Each node's value, if its operands had the given ones."""
    found = values.copy()
    _apply_all(tape, values, found, np.empty(len(tape.operands)))
    return found


@kernel
def _apply_all(tape: Tape, values: Array, found: Array, rates: Array) -> None:
    for k in range(tape.n, len(values)):
        found[k] = min(max(_apply(tape, k, values, rates), -HUGE), HUGE)


@kernel(interpreted_calls=0)
def _chain(tape: Tape, rates: Array, slopes: Array) -> None:
    for k in range(tape.n, len(slopes)):
        for j in range(np.uint64(tape.n)):
            slopes[k, j] = 0.0
        for e in range(tape.nodes[k, 1], tape.nodes[k, 2]):
            rate, a = min(max(rates[e], -HUGE), HUGE), tape.operands[e]
            for j in range(np.uint64(tape.n)):
                slopes[k, j] += rate * slopes[a, j]


@kernel(interpreted_calls=0)
def _bend(
    tape: Tape, values: Array, rates: Array, slopes: Array, weights: Array, half: Array
) -> None:
    """Add a matrix that gives the Hessian together with its transpose."""
    for k in range(len(values) - 1, tape.n - 1, -1):
        op, first, end, p = tape.nodes[k, 0], tape.nodes[k, 1], tape.nodes[k, 2], tape.numbers[k]
        if weights[k] == 0:
            continue
        for e in range(first, end):
            weights[tape.operands[e]] += weights[k] * rates[e]
        if op != PRODUCT and op <= ABS:
            continue
        a, b, bend = tape.operands[first], tape.operands[end - 1], 2.0
        if op != PRODUCT:
            z = values[a]
            bend = values[k] if op == EXP else -values[k]
            if op <= XLOGX:
                bend = (
                    p * (p - 1) * raised(z, p - 2)
                    if op == POWER
                    else -1 / (z * z)
                    if op == LOG
                    else 1 / z
                )
            if (needs_sign(op, p) and z <= 0) or not abs(bend) < HUGE:
                continue
        for i in range(tape.n):
            factor = weights[k] * bend / 2 * slopes[a, i]
            for j in range(np.uint64(tape.n if factor else 0)):
                half[i, j] += factor * slopes[b, j]


@routine
def _apply(tape: Tape, k: int, values: Array, rates: Array) -> float:
    """A node's value, and in `rates` its derivative for each operand.

    Beyond its domain a curve goes on along a steep tangent, which leads a descent back.
    """
    op, first, end, p = tape.nodes[k, 0], tape.nodes[k, 1], tape.nodes[k, 2], tape.numbers[k]
    if op >= ABS:
        z = values[tape.operands[first]]
        inside = max(z, OFF_VERTICAL) if needs_sign(op, p) and z <= 0 else z
        rates[first] = slope_of(op, p, inside)
        return value_of(op, p, inside) + rates[first] * (z - inside)
    if op == PRODUCT:
        rates[first + 1], rates[first] = (
            values[tape.operands[first]],
            values[tape.operands[first + 1]],
        )
        return rates[first] * rates[first + 1]
    for e in range(first, end):
        rates[e] = tape.weights[e] if op == LINEAR else 1.0 * (op == NORM and e == end - 1)
    for _ in range(int(p) if op == MAX else 0):
        best = -1
        for e in range(first, end):
            if rates[e] == 0 and (
                best < 0 or values[tape.operands[e]] > values[tape.operands[best]]
            ):
                best = e
        rates[best] = 1.0
    total = p if op == LINEAR else 0.0
    for e in range(first, end):
        total += rates[e] * values[tape.operands[e]]
    return total
