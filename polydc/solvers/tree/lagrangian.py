"""A local optimum of a tape, by the augmented Lagrangian with damped, projected Newton steps.

SciPy's SLSQP gives up on dependent constraints, which pooling and packing models are full of. A
penalty minds them no more than it minds an infeasible start.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...formulas.derivatives import Derivatives
from ...formulas.tape import Tape
from ...numerics import EPS, TINY
from ...numerics.trees import FIRST_DAMPING, LOCAL_ACCURACY, MOST_PENALTY, OFF_VERTICAL, RESTORABLE

_MOST_STEPS, _STEPS_PER_ROUND = 250, 30


def sorted_limits(tape: Tape) -> tuple[Array, Array]:
    """One limit of each pair that makes an equation, and the other limits."""
    keys: dict[tuple[Any, ...], int] = {}
    equations = []
    for k in range(tape.limits, len(tape.nodes)):
        own = slice(*tape.nodes[k, 1:])
        terms = sorted(zip(tape.operands[own].tolist(), tape.weights[own].tolist(), strict=True))
        key, opposite = (
            (s * tape.numbers.item(k), *((a, s * c) for a, c in terms)) for s in (1, -1)
        )
        if keys.pop(opposite, None) is not None:
            equations.append(k)
        elif terms:
            keys[key] = k
    return np.array(equations, np.intp), np.array(list(keys.values()), np.intp)


class Descent:
    """One run, in variables z and rows of about unit size. If there are several goals, a last
    variable lies above them all."""

    def __init__(self, tape: Tape, limits: tuple[Array, Array], ends: Array, start: Array) -> None:
        self.tape, self.ends, self.start, self.at = tape, ends, start, Derivatives(tape)
        self.unit = np.minimum(
            ends[1] - ends[0], np.where(np.isinf(ends).any(axis=0), 1, 10) * (1 + np.abs(start))
        )
        goals = np.arange(tape.goals, tape.limits)
        self.extra = int(len(goals) > 1)
        self.rows = np.concatenate([*limits, goals[: len(goals) * self.extra]])
        self.is_equation = np.arange(len(self.rows)) < len(limits[0])
        self.lifts = (self.rows < tape.limits)[:, None][:, : self.extra] * 1.0
        self.box = np.hstack(
            [
                (ends - start) / np.maximum(self.unit, TINY),
                np.tile([[-np.inf], [np.inf]], self.extra),
            ]
        )
        self.steps = 0
        self.sizes = self._sizes()

    def _sizes(self) -> Array:
        """Each node's change over the units. The start may be special, so a second point counts."""
        n, found = self.tape.n, []
        for z in np.cos(np.arange(n) * 2.4) / 8, np.zeros(n):
            self.at.move(self.point(z))
            self.at.differentiate()
            found.append(np.abs(self.at.slopes * self.unit).max(axis=1))
        other, own = np.nan_to_num(found, nan=0.0, posinf=0.0)
        sizes = np.where(own > 0, np.clip(other, own, 100 * own), other)
        sizes[sizes < TINY] = 1.0
        sizes[self.tape.goals : self.tape.limits] = sizes[self.tape.goals : self.tape.limits].max()
        return sizes

    def point(self, z: Array) -> Array:
        return np.clip(self.start + self.unit * z[: self.tape.n], *self.ends)

    def _values(self, z: Array) -> tuple[float, Array]:
        """The objective and the rows."""
        self.at.move(self.point(z))
        values = self.at.values / self.sizes
        if self.extra:
            return z[-1], values[self.rows] - self.lifts[:, 0] * z[-1]
        return values[self.tape.goals], values[self.rows]

    def _jacobian(self, which: Array) -> Array:
        rows = self.rows[which]
        own = self.at.slopes[rows] * self.unit / self.sizes[rows, None]
        return np.hstack([own, -self.lifts[which]]) if self.extra else own

    def _merit(self, z: Array, prices: Array, penalty: float) -> tuple[float, Array]:
        """The augmented Lagrangian, and the multipliers that it implies."""
        value, rows = self._values(z)
        implied = prices + penalty * rows
        implied[~self.is_equation & (implied < 0)] = 0.0
        return value + float((implied - prices) @ (implied + prices)) / (2 * penalty), implied

    def _model(self, implied: Array, penalty: float) -> tuple[Array, Array]:
        """The merit's gradient and Hessian at the last point."""
        n, goal, held = self.tape.n, self.tape.goals, self.is_equation | (implied > 0)
        self.at.differentiate()
        J, weights = self._jacobian(held), np.zeros(len(self.sizes))
        weights[goal] = 1.0
        weights[self.rows] = implied
        gradient, H = implied[held] @ J, penalty * (J.T @ J)
        H[:n, :n] += self.at.hessian(weights / self.sizes) * self.unit * self.unit[:, None]
        if self.extra:
            gradient[-1] += 1.0
        else:
            gradient += self.at.slopes[goal] * self.unit / self.sizes[goal]
        return gradient, H

    def run(self, penalty: float) -> Array:
        """The point that it ends at. A small first `penalty` lets it pass through constraints."""
        z, prices = np.zeros(self.box.shape[1]), np.zeros(len(self.rows))
        z[self.tape.n :] = self._values(z)[1][self.rows < self.tape.limits].max(initial=0.0)
        last, self.damping = np.inf, FIRST_DAMPING
        while self.steps < _MOST_STEPS and penalty < MOST_PENALTY:
            z, is_least = self._minimised(z, prices, penalty, max(min(last, 1.0) ** 2 / 1e4, EPS))
            implied = self._merit(z, prices, penalty)[1]
            miss, prices = np.abs(implied - prices).max(initial=0.0) / penalty, implied
            if not miss > LOCAL_ACCURACY and (is_least and last < np.inf):
                break
            penalty *= 1.0 if miss < last / 10 or miss <= LOCAL_ACCURACY else 8.0
            last = miss
        return self._restored(z)

    def _minimised(
        self, z: Array, prices: Array, penalty: float, enough: float
    ) -> tuple[Array, bool]:
        """Also returns whether the steps ended since they gain less than `enough`."""
        (lower, upper), (merit, implied) = self.box, self._merit(z, prices, penalty)
        for _ in range(_STEPS_PER_ROUND):
            _budget.current().check_time()
            self.steps += 1
            gradient, H = self._model(implied, penalty)
            if not np.isfinite(H).all():
                return z, True
            for _try in range(16):
                if (step := _newton(H, gradient, self.damping, lower - z, upper - z)) is not None:
                    hope = -step @ (gradient + H @ step / 2)
                    value, own = self._merit(z + step, prices, penalty)
                    if value < merit - 0.05 * hope < merit:
                        break
                    if 0 <= hope < enough / 100:
                        return z, True
                self.damping = max(6 * self.damping, LOCAL_ACCURACY)
            else:
                return z, True
            gain, z, merit, implied = merit - value, z + step, value, own
            self.damping /= 6 if gain > 0.6 * hope else 1
            if gain < enough:
                return z, True
        return z, False

    def _restored(self, z: Array) -> Array:
        """The point, after a few of Newton's steps onto the constraints that it barely misses."""
        for _ in range(6 if len(self.rows) else 0):
            excess = self._values(z)[1]
            misses = np.where(self.is_equation, np.abs(excess), excess)
            if not 4 * EPS < misses.max() < RESTORABLE:
                break
            self.at.differentiate()
            held, moves = misses > -misses.max(), (self.box[0] < z) & (z < self.box[1])
            if not np.isfinite(J := self._jacobian(held)[:, moves]).all():
                break
            z[moves] -= np.linalg.lstsq(J, excess[held], rcond=OFF_VERTICAL)[0]
            z = np.clip(z, *self.box)
        return self.point(z)


def _newton(H: Array, gradient: Array, damping: float, lower: Array, upper: Array) -> Array | None:
    """The damped step within bounds, or None if the damping leaves the matrix indefinite.

    A variable that the step takes past a bound is held there, and the others' step is found anew.
    """
    from scipy.linalg.lapack import dposv

    step = np.zeros(len(gradient))
    is_free = ((lower < 0) | (gradient < 0)) & ((upper > 0) | (gradient > 0)) & (lower < upper)
    for _ in range(5):
        if not len(free := is_free.nonzero()[0]):
            break
        step[free] = 0.0
        rows = H[free]
        block = rows[:, free]
        block.flat[:: len(free) + 1] += damping
        _, own, failure = dposv(block, -gradient[free] - rows @ step)
        if failure:
            return None
        step[free] = kept = np.minimum(np.maximum(own, lower[free]), upper[free])
        if (kept == own).all():
            break
        is_free[free] = kept == own
    return step
