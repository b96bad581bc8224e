"""Values and gradients of a formula, from one pass forwards and one back over flat arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, blocks
from .._jit import helper, kernel
from ..functions import ask
from .graph import (
    ABS,
    APPLIED,
    EXP,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    SAME,
    SIN,
    XLOGX,
    Atom,
    Linear,
    compressed,
    ordered,
)

_VALUES, _TANGENTS, _RATES = range(3)

_ROUNDING = 1e-12
"""An argument that is negative by this share of its terms counts as zero."""


class Tape:
    """Evaluates combinations of atoms in n variables.

    A point's row of the table V holds the variables, then the atoms, then the roots. Its row of U
    holds the atoms' arguments, each replaced by the derivative for it once that is known.
    """

    def __init__(self, roots: Sequence[Linear], n: int) -> None:
        self.n, self.outputs, self.atoms = n, len(roots), ordered(roots)
        columns = {atom: n + k for k, atom in enumerate(self.atoms)}
        steps = [*self.atoms, *(Atom(SAME, [root]) for root in roots)]
        rows: list[Linear] = []
        code = []
        for atom in steps:
            code.append((atom.kind, len(rows), len(rows) + len(atom.args)))
            rows += atom.args
        self._program = (
            np.array(code, dtype=np.intp).reshape(-1, 3),
            *compressed(rows, columns),
            np.array([row.const for row in rows], dtype=float),
            np.array([(a.p, *a.clamp, a.floor) for a in steps], dtype=float).reshape(-1, 4),
        )
        self._calls = [(k, *code[k][1:]) for k, atom in enumerate(steps) if atom.kind == APPLIED]
        self._steps, self._rows = len(steps), len(rows)

    def values(self, X: Array) -> Array:
        """A row of the roots' values for each point. NaN stands for undefined."""
        return self._outputs(X, _VALUES)

    def rates(self, D: Array) -> Array:
        """The limit of value(x + td) / t for each direction, for lowered atoms. NaN is unknown."""
        return self._outputs(D, _RATES)

    def _outputs(self, X: Array, mode: int) -> Array:
        found = np.empty((len(X), self.outputs))
        for block in blocks(len(X), self.n + self._steps + self._rows):
            found[block] = self._sweep(X[block], mode)[0][:, self.n + len(self.atoms) :]
        return found

    def tangents(self, X: Array) -> tuple[Array, Array]:
        """The last root's values and gradients. At a kink every user of an atom gets the same
        subgradient of it, which is what makes the gradient of a balanced formula a subgradient."""
        values, slopes = np.empty(len(X)), np.empty(X.shape)
        for block in blocks(len(X), self.n + self._steps + self._rows):
            V, U = self._sweep(X[block], _TANGENTS)
            values[block] = V[:, -1]
            _backward(*self._program[:4], V, U)
            slopes[block] = V[:, : self.n]
        return values, slopes

    def _sweep(self, X: Array, mode: int) -> tuple[Array, Array]:
        V, U = np.empty((len(X), self.n + self._steps)), np.empty((len(X), self._rows))
        V[:, : self.n] = X
        done = 0
        for k, first, last in self._calls:
            _forward(*self._program, V, U, done, k + 1, mode)
            function, Y = self.atoms[k].function, U[:, first:last]
            known = np.flatnonzero(np.isfinite(Y).all(axis=1))
            if mode == _TANGENTS:
                V[known, self.n + k], Y[known] = ask.tangents(function, Y[known])
            else:
                evaluate = ask.values if mode == _VALUES else ask.recession
                V[known, self.n + k] = evaluate(function, Y[known])
            done = k + 1
        _forward(*self._program, V, U, done, self._steps, mode)
        return V, U


@helper
def curve(kind: int, p: float, u: float) -> tuple[float, float]:
    """A curve's value and derivative."""
    if kind == POWER:
        if p == 2:
            return u * u, 2 * u
        if p == 0.5:
            return np.sqrt(u), 0.5 / np.sqrt(u)
        return u**p, p * u ** (p - 1)
    if kind == EXP:
        return np.exp(u), np.exp(u)
    if kind == LOG:
        return np.log(u), 1 / u
    if kind == XLOGX:
        return 0.0 if u == 0 else u * np.log(u), np.log(u) + 1
    if kind == SIN:
        return np.sin(u), np.cos(u)
    return np.cos(u), -np.sin(u)


@helper
def _clamped(kind: int, numbers: Array, u: float, size: float, mode: int) -> tuple[float, float]:
    """A curve that goes on along its tangents outside [low, high]."""
    p, low, high, floor = numbers[0], numbers[1], numbers[2], numbers[3]
    if mode == _RATES:
        if u == 0 or u != u or kind >= SIN:
            return (np.nan if kind >= SIN and not abs(u) < np.inf else 0 * u), 0.0
        return u * curve(kind, p, high if u > 0 else low)[1], 0.0
    if mode == _TANGENTS:
        low = max(low, floor) if floor > 0 else low
    elif -_ROUNDING * size <= u <= 0:
        has_border = kind in (LOG, XLOGX) or (kind == POWER and (floor > 0 or p != np.floor(p)))
        u = abs(0 * u) if has_border else u
    at = low if u < low else high if u > high else u
    value, slope = curve(kind, p, at)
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


@kernel
def _forward(
    code: Array,
    starts: Array,
    indices: Array,
    entries: Array,
    consts: Array,
    numbers: Array,
    V: Array,
    U: Array,
    begin: int,
    end: int,
    mode: int,
) -> None:
    n = V.shape[1] - len(code)
    for point in range(len(V)):
        v, u = V[point], U[point]
        noise = 0.0
        if mode == _RATES:
            for j in range(n):
                noise = max(noise, 1e-3 * abs(v[j]))
        for k in range(begin, end):
            kind, first, last = code[k, 0], code[k, 1], code[k, 2]
            size = 0.0
            for row in range(first, last):
                total = consts[row] * (mode != _RATES)
                size = abs(total)
                for j in range(starts[row], starts[row + 1]):
                    total += entries[j] * v[indices[j]]
                    size += abs(entries[j]) * (abs(v[indices[j]]) + noise)
                if mode == _RATES and kind >= POWER and abs(total) <= 1e-11 * size < np.inf:
                    total = 0.0
                u[row] = total
            value = u[first]
            if kind == SAME:
                u[first] = 1.0
            elif kind == ABS:
                value, u[first] = abs(value), 1.0 if value >= 0 else -1.0
            elif kind == MAX:
                where = first
                for row in range(first, last):
                    if not u[row] <= value and value == value:
                        value, where = u[row], row
                    u[row] = 0.0
                u[where] = 1.0
            elif kind == NORM:
                value = _norm(numbers[k, 0], u[first:last])
            elif kind == PRODUCT:
                value, u[first], u[first + 1] = value * u[first + 1], u[first + 1], value
            elif kind == QUOTIENT:
                value, u[first] = value / u[first + 1], 1 / u[first + 1]
                u[first + 1] = -value * u[first]
            elif kind == APPLIED:
                value = np.nan
            else:
                value, u[first] = _clamped(kind, numbers[k], value, size, mode)
            v[n + k] = value


@kernel
def _backward(
    code: Array, starts: Array, indices: Array, entries: Array, V: Array, U: Array
) -> None:
    """Replace V by the derivatives of its last column."""
    n = V.shape[1] - len(code)
    for point in range(len(V)):
        v = V[point]
        for j in range(len(v)):
            v[j] = j == len(v) - 1
        for k in range(len(code) - 1, -1, -1):
            if v[n + k] != 0:
                for row in range(code[k, 1], code[k, 2]):
                    weight = v[n + k] * U[point, row]
                    if weight != 0:
                        for j in range(starts[row], starts[row + 1]):
                            v[indices[j]] += weight * entries[j]
