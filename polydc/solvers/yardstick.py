"""The size of the objective around a point, from which absolute tolerances are taken."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from ..functions.convex import Difference
from ..numerics import EPS
from ..numerics.searches import NOT_ZERO
from .feasibility import linear_terms
from .model.problem import Problem

_MOST_SAMPLES = 8
_MOST_AXES = 200
_BALANCING_ROUNDS = 6
_LOPSIDED = 1024
"""One variable may change the objective this many times more than another over a neighbourhood."""
_CLOSER, _CLOSEST = 16.0 ** -np.arange(1, 30), 256
_FLAT = 64 * EPS
"""A formula that changes by less than this share of its terms is level."""
_FAR_ORIGIN = 1024
"""A point this many times its reach from zero carries more rounding than its neighbourhood."""


class Measurement(NamedTuple):
    """What was measured at x. It serves for points within `range` of x."""

    x: Array
    range: Array
    is_close: bool
    rounding: float
    """The rounding error of the objective's values."""
    variation: float
    """The objective's change over the neighbourhood."""
    terms: float
    """The size of a formula's terms at x, and at least one. Unlike the variation, no choice of a
    neighbourhood can inflate it. It is infinite where it was not measured."""
    levers: float
    """Likewise the sum of |slope * x|, by which the coordinates' rounding moves the value."""


class Yardstick:
    """Measures a problem's objective, and keeps the last reading."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.samples: list[Array] = []
        """A few feasible points. They show the directions in which g and h are finite."""
        self._last: Measurement | None = None
        self._is_strict = not problem.is_curved

    def remember(self, X: Array) -> None:
        if len(self.samples) < _MOST_SAMPLES:
            self.samples.extend(X[:_MOST_SAMPLES].copy())

    def near(self, x: Array) -> Measurement:
        """The last reading if x is in its range, and otherwise a cheap one."""
        last = self._last
        if last is not None and (np.abs(x - last.x) <= last.range).all():
            return last
        return self._read(x, closely=False)

    def at(self, x: Array) -> Measurement:
        """A close reading at x itself, which costs some evaluations."""
        last = self._last
        if last is not None and last.x is x and last.is_close:
            return last
        return self._read(x, closely=True)

    def _read(self, x: Array, closely: bool) -> Measurement:
        problem = self.problem
        reach, objective = problem.reach(x, closely), problem.objective
        # What g and h have in common can dwarf their difference, and must not loosen a tolerance.
        # A formula is evaluated without it, so that it does not even count as rounding.
        is_direct = problem.is_curved and not isinstance(objective, Difference)
        parts = [objective] if is_direct else None
        size, variation = self.variation(x, reach, parts)
        moderate = problem.drawn_in(x) if closely and is_direct else None
        most = _LOPSIDED * (2 if self._is_strict or moderate is not None else _LOPSIDED) * size
        if closely and problem.n <= _MOST_AXES and variation > most:
            reach = self._balanced(x, reach, size, None if moderate is None else parts)
            variation = self.variation(x, reach, parts)[1]
            if self._is_strict and variation <= 2 * len(x) * most:  # The axes' changes add up.
                variation = min(variation, _LOPSIDED * size)
        if closely and is_direct and variation > _LOPSIDED * size:
            reach, variation = self._short_of_walls(x, reach, size, variation)
        blur, terms, levers = self._blur(x, reach, variation, parts), np.inf, np.inf
        if is_direct:
            size, variation = self._of_formula(x, moderate, size, variation)
        elif problem.is_curved:
            variation = self.variation(x, reach, [objective])[1]
        if closely:
            terms, levers = max(1.0, objective.size(x) / 2), linear_terms(objective, x)
        served = reach / 4 if closely else problem.lengths
        rounding = EPS * (256 * size + 64 * (blur + problem.fading.weight_of_logarithms))
        self._last = Measurement(x, served, closely, rounding, variation, terms, levers)
        return self._last

    def _blur(self, x: Array, reach: Array, variation: float, parts: list[Any] | None) -> float:
        """The change over the size of the coordinates, whose rounding the values inherit."""
        far = max(float((np.abs(x) / reach).max()), 1.0)
        if far > _FAR_ORIGIN:  # One narrow variable must not pass for a far origin of all.
            narrow = self.variation(x, np.maximum(np.abs(x), reach) / far, parts)[1]
            variation = min(variation, narrow)
        return variation * far

    def _of_formula(
        self, x: Array, moderate: Array | None, size: float, variation: float
    ) -> tuple[float, float]:
        """The size and the variation, corrected where a formula is level or x lies far out."""
        problem, objective = self.problem, self.problem.objective
        if variation <= _FLAT * (terms := objective.size(x)) < np.inf:
            size = max(size, terms)  # The terms cancel, and only they tell the rounding.
        if moderate is not None:
            usual = self.variation(moderate, problem.reach(moderate), [objective])[1]
            variation = min(variation, max(usual or variation, _LOPSIDED * size))
        return size, variation

    def _short_of_walls(
        self, x: Array, reach: Array, size: float, variation: float
    ) -> tuple[Array, float]:
        """The reach and the variation, without a pole or an exponential wall nearby.

        Beside one, any value would pass for zero. Closer to x, a real value dominates the change.
        """
        least = (self.problem.reach(x) / reach).max() / _CLOSEST
        for share in _CLOSER[least <= _CLOSER]:
            near = self.variation(x, share * reach, [self.problem.objective])[1]
            if 0 < near <= size and near < share**3 * variation:
                return share * reach, min(near / share**2, _LOPSIDED * size)
        return reach, variation

    def relax(self) -> None:
        """Stop holding a small value to a gap of its own size, which was out of reach."""
        self._is_strict, self._last = False, None

    def _balanced(self, x: Array, reach: Array, size: float, parts: list[Any] | None) -> Array:
        """A neighbourhood over which no variable changes g and h far more than the others do.

        Without tight bounds the reach is alike for all variables, whatever their units. If all of
        them are tiny, only the size of the value shows that.
        """
        problem, reach = self.problem, reach.copy()
        explicit = [part for part in (problem.g, problem.h) if part.is_explicit]
        finite = [part for part in parts or explicit if part.is_finite]
        for _ in range(_BALANCING_ROUNDS if finite else 0):
            X = np.vstack([x, x + np.diag(reach), x - np.diag(reach)])
            values = np.array([part.values(X) for part in finite])
            moves = np.abs(values[:, 1:] - values[:, :1]).sum(axis=0)
            changes = np.fmax(*moves.reshape(2, -1)) * problem.is_free
            least = changes[changes > 0].min(initial=np.inf)
            is_real = self._is_strict and size > NOT_ZERO * least
            ceiling = _LOPSIDED * (size if is_real else max(size, least))
            is_steep = (changes > 2 * ceiling) & np.isfinite(changes)
            if not is_steep.any():
                break
            reach[is_steep] *= np.sqrt(ceiling / changes[is_steep])
        return reach

    def variation(
        self, x: Array, reach: Array, parts: list[Any] | None = None
    ) -> tuple[float, float]:
        """The size of g and h at a point of their domain, and their change within `reach` of it.

        `parts` may name other functions, which are defined wherever g and h are.
        """
        problem = self.problem
        steps = np.reshape(self.samples, (-1, len(x))) - x
        with np.errstate(over="ignore"):  # A sample that far away tells nothing.
            steps /= np.maximum(np.abs(steps / reach).max(axis=1, keepdims=True), 1.0)
        size, change = 0.0, 0.0
        for part in parts or (problem.g, problem.h):
            own = np.vstack([steps, steps / 2])  # A sample may lie where the part is infinite.
            sides = [part.g, part.h] if isinstance(part, Difference) else [part]
            if has_probes := all(side.is_finite or not side.is_explicit for side in sides):
                uneven = reach * np.cos(np.arange(len(x)) * 2.4)
                own = np.vstack([steps, reach, -reach, uneven, -uneven]) * problem.is_free
            if parts:  # Unlike a convex function, they may return to their value at x.
                own = np.vstack([own, 0.37 * own])
            X = np.vstack([x, x + own])
            if parts and problem.region.box:
                X = np.clip(X, *problem.region.box)
            values = part.values(X)
            if np.isfinite(values[0]):
                size += abs(values[0])
                changes = np.where(np.isfinite(values), np.abs(values - values[0]), 0.0)
                if parts and has_probes:  # A sample may lie beside a pole.
                    probes = changes[1:].reshape(2, -1)[:, len(steps) :]
                    changes = probes if probes.any() else changes
                change += changes.max()
        return float(size), float(change)
