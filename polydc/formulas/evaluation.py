"""Values and gradients of formulas, from one pass forwards and one back over a tape."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, blocks
from .._jit import helper, kernel
from ..functions.convex import Function
from ..numerics.functions import LEVEL_ARGUMENT, ON_BORDER, OTHER_ENTRIES
from ..numerics.operations import (
    ABS,
    APPLIED,
    LINEAR,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIN,
    VARIABLE,
    needs_sign,
    slope_of,
    value_of,
)
from .graph import Linear, ordered
from .tape import flattened

_VALUES, _TANGENTS, _RATES = range(3)


class Expression(Function):
    """A scalar formula as solvers see it. Its tangents are gradients, and bound nothing."""

    def __init__(self, root: Linear, n: int) -> None:
        self.n, self.root = n, root

    @cached_property
    def evaluation(self) -> Evaluation:
        return Evaluation([self.root], self.n)

    @cached_property
    def is_finite(self) -> bool:  # type: ignore[override]
        return self.evaluation.is_finite

    def values(self, X: Array) -> Array:
        return self.evaluation.values(X)[:, 0]

    def tangents(self, X: Array) -> tuple[Array, Array]:
        return self.evaluation.tangents(X)

    def size(self, x: Array) -> float:
        return self.evaluation.size(x)

    def linear_size(self, x: Array) -> float:
        return float(abs(self.root.const) + sum(abs(c * x[j]) for j, c in self.root.slope.items()))


class Evaluation:
    """Evaluates several formulas in n variables.

    A point's row of the table V holds the nodes' values. Its row of U holds, for each operand of
    an atom, the atom's derivative for it.
    """

    def __init__(self, roots: Sequence[Linear], n: int) -> None:
        self.n, self.atoms = n, ordered(roots)
        self._tape, places = flattened(roots, self.atoms, n)
        self._size, self._arguments = self._tape.limits, sum(len(a.args) for a in self.atoms)
        self._clamps = np.empty((self._size, 3))
        """For each curve: the ends beyond which it goes on straight, and its `floor`."""
        if places:
            self._clamps[places] = [(*atom.clamp, atom.floor) for atom in self.atoms]
        pairs = zip(places, self.atoms, strict=True)
        self._calls = [(k, atom.function) for k, atom in pairs if atom.kind == APPLIED]

    @property
    def is_finite(self) -> bool:
        """Whether the functions that it applies may be asked anywhere."""
        return all(function.is_finite for _, function in self._calls)

    def values(self, X: Array) -> Array:
        """A row of the roots' values for each point. NaN stands for undefined."""
        return self._outputs(X, _VALUES)

    def size(self, x: Array) -> float:
        """The last root's absolute value, plus those of its nonlinear terms."""
        values, tape = self._sweep(x[None], _VALUES)[0][0], self._tape
        own = slice(*tape.nodes[-1, 1:])
        is_atom = tape.operands[own] >= self.n
        with np.errstate(all="ignore"):
            terms = tape.weights[own][is_atom] * values[tape.operands[own][is_atom]]
            return float(abs(values[-1]) + np.abs(terms).sum())

    def rates(self, D: Array) -> Array:
        """The limit of value(x + td) / t for each direction, for lowered atoms. NaN is unknown."""
        return self._outputs(D, _RATES)

    def _outputs(self, X: Array, mode: int) -> Array:
        goals = self._tape.goals
        found = np.empty((len(X), self._size - goals))
        for block in blocks(len(X), self._size + self._arguments):
            found[block] = self._sweep(X[block], mode)[0][:, goals:]
        return found

    def tangents(self, X: Array) -> tuple[Array, Array]:
        """The last root's values and gradients. At a kink every user of an atom gets the same
        subgradient of it, which is what makes the gradient of a balanced formula a subgradient."""
        values, slopes = np.empty(len(X)), np.empty(X.shape)
        for block in blocks(len(X), self._size + self._arguments):
            V, U = self._sweep(X[block], _TANGENTS)
            values[block] = V[:, -1]
            _backward(*self._tape[:3], V, U)
            slopes[block] = V[:, : self.n]
        return values, slopes

    def _sweep(self, X: Array, mode: int) -> tuple[Array, Array]:
        """The kernel pauses at each applied function, which is evaluated here."""
        V, U = np.empty((len(X), self._size)), np.empty((len(X), self._arguments))
        V[:, : self.n], done = X, self.n
        arrays = *self._tape[:4], self._clamps, V, U  # Numba takes a plain tuple's parts faster.
        for k, function in self._calls:
            _forward(*arrays, self.n, done, k + 1, mode)
            Y = U[:, self._tape.nodes[k, 1] : self._tape.nodes[k, 2]]
            known = np.flatnonzero(np.isfinite(Y).all(axis=1))
            if mode == _TANGENTS:
                V[known, k], Y[known] = function.tangents(Y[known])
            else:
                V[known, k] = (function.values if mode == _VALUES else function.recession)(Y[known])
            done = k + 1
        _forward(*arrays, self.n, done, self._size, mode)
        return V, U


@helper
def _curve(
    op: int, p: float, clamp: Array, u: float, size: float, mode: int
) -> tuple[float, float]:
    """The value and the slope of a curve that goes on along its tangents outside its clamp.

    `size` is that of the terms of u.
    """
    low, high, floor = clamp[0], clamp[1], clamp[2]
    if mode == _RATES:
        u = 0.0 if abs(u) <= LEVEL_ARGUMENT * size < np.inf else u
        if u == 0 or u != u or op >= SIN:
            return (np.nan if op >= SIN and not abs(u) < np.inf else 0 * u), 0.0
        return u * slope_of(op, p, high if u > 0 else low), 0.0
    if mode == _TANGENTS:
        low = max(low, floor) if floor > 0 else low
    elif -ON_BORDER * size <= u <= 0 and (needs_sign(op, p) or (op == POWER and floor > 0)):
        u = abs(0 * u)
    at = low if u < low else high if u > high else u
    value = value_of(op, p, at)
    if at == u and mode == _VALUES:
        return value, 0.0
    slope = slope_of(op, p, at)
    return (value if at == u else value + slope * (u - at)), slope


@helper
def _norm(p: float, u: Array) -> float:
    """The lp norm of u, which is replaced by a subgradient."""
    top, where, total = 0.0, 0, 0.0
    for i in range(len(u)):
        if not abs(u[i]) <= top and top == top:
            top, where = abs(u[i]), i
    if p == np.inf or not 0 < top < np.inf:
        for i in range(len(u)):
            u[i] = np.sign(u[i]) if i == where else 0.0
        return top
    for i in range(len(u)):
        share = abs(u[i]) / top
        rate = share if p == 2 else share ** (p - 1)
        total += rate * share
        u[i] = rate * np.sign(u[i])
    root = np.sqrt(total) if p == 2 else total ** (1 / p)
    for i in range(len(u)):
        u[i] *= root / total
    return top * root


@kernel(has_short_loops=True)
def _forward(
    nodes: Array,
    operands: Array,
    weights: Array,
    numbers: Array,
    clamps: Array,
    V: Array,
    U: Array,
    n: int,
    begin: int,
    end: int,
    mode: int,
) -> None:
    for point in range(len(V)):
        v, u = V[point], U[point]
        noise = size = 0.0
        if mode == _RATES:
            for j in range(n):
                noise = max(noise, OTHER_ENTRIES * abs(v[j]))
        for k in range(begin, end):
            op, first, last = nodes[k, 0], nodes[k, 1], nodes[k, 2]
            if op == LINEAR:
                total = numbers[k] * (mode != _RATES)
                size = abs(total)  # A curve directly follows its argument, and needs this.
                for e in range(first, last):
                    total += weights[e] * v[operands[e]]
                    size += abs(weights[e]) * (abs(v[operands[e]]) + noise)
                v[k] = total
                continue
            for e in range(first, last):
                u[e] = v[operands[e]]
            value = u[first]
            if op == ABS:
                value, u[first] = abs(value), 1.0 if value >= 0 else -1.0
            elif op == MAX:
                where = first
                for e in range(first, last):
                    if not u[e] <= value and value == value:
                        value, where = u[e], e
                    u[e] = 0.0
                u[where] = 1.0
            elif op == NORM:
                value = _norm(numbers[k], u[first:last])
            elif op == PRODUCT:
                value, u[first], u[first + 1] = value * u[first + 1], u[first + 1], value
            elif op == QUOTIENT:
                value, u[first] = value / u[first + 1], 1 / u[first + 1]
                u[first + 1] = -value * u[first]
            elif op == APPLIED:
                value = np.nan
            else:
                value, u[first] = _curve(op, numbers[k], clamps[k], value, size, mode)
            v[k] = value


@kernel
def _backward(nodes: Array, operands: Array, weights: Array, V: Array, U: Array) -> None:
    """Replace V by the derivatives of its last column."""
    for point in range(len(V)):
        v = V[point]
        for j in range(len(v)):
            v[j] = j == len(v) - 1
        for k in range(len(nodes) - 1, -1, -1):
            if nodes[k, 0] == VARIABLE:
                break
            if v[k] != 0:
                rates = weights if nodes[k, 0] == LINEAR else U[point]
                for e in range(nodes[k, 1], nodes[k, 2]):
                    v[operands[e]] += v[k] * rates[e]
