"""Which part of the formulas a node is split on, and where."""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ....formulas.derivatives import applied
from ....formulas.tape import Tape
from ....numerics import TINY
from ....numerics.intervals import PAD
from ....numerics.operations import ABS, LINEAR, NORM, POWER, PRODUCT
from ....numerics.trees import FARTHEST_SPLIT, LEAST_RANGE


class Splitter:
    def __init__(self, tape: Tape, root: Array) -> None:
        self.tape, kinds = tape, tape.nodes[: tape.goals, 0]
        owners = np.flatnonzero((kinds > LINEAR) & (kinds != NORM))
        pairs = [(k, a) for k in owners for a in tape.operands[slice(*tape.nodes[k, 1:])]]
        self.owners, self.operands = np.reshape(np.array(pairs, np.intp), (-1, 2)).T
        """Each nonlinear node with each of its operands."""
        self.candidates = np.unique(self.operands)
        is_bent = (kinds == ABS) | ((kinds == POWER) & (tape.numbers[: tape.goals] < 0))
        self.has_zero = np.zeros(tape.goals, bool)
        """The operands that have a kink or a pole at zero."""
        self.has_zero[self.operands[is_bent[self.owners]]] = True
        self.products = np.flatnonzero(kinds == PRODUCT)
        self.widths = self._widths(root)

    def _widths(self, ranges: Array) -> Array:
        return ranges[1, : self.tape.goals] - ranges[0, : self.tape.goals]

    def parts(self, ranges: Array, point: Array | None, weights: Array) -> list[Array]:
        """The node's parts, or none if no split can help. `point` is the LP's solution."""
        lower, upper = ranges[:, : self.tape.goals]
        widths, near = upper - lower, np.abs(np.clip(0.0, lower, upper))
        self.widths = np.where(np.isinf(self.widths), widths, self.widths)
        with np.errstate(all="ignore"):
            shares = np.where(np.isinf(widths), 1.0, np.minimum(widths / (self.widths + TINY), 1.0))
        can_split = (widths > 16 * PAD * near) & (shares > LEAST_RANGE) & (near < FARTHEST_SPLIT)
        errors = np.ones(len(lower)) if point is None else self._errors(point, weights)
        if parts := self._by_a_zero_product(ranges, errors):
            return parts
        if point is None:  # What keeps the LP from an answer is a range without an end.
            errors *= np.where(np.isinf(widths), 1.0, LEAST_RANGE)
            shares = shares * np.where(np.isinf(widths), 2 / np.log(np.e + near), 1.0)
        scores = np.bincount(self.operands, errors[self.owners], len(lower)) * np.sqrt(shares)
        j = int((scores * can_split).argmax())
        if not scores[j] * can_split[j] > 0:
            return []
        left, right = ranges.copy(), ranges.copy()
        at = np.clip(0.0, lower[j], upper[j]) if point is None else point[j]
        left[1, j] = right[0, j] = place = self._place(j, lower.item(j), upper.item(j), float(at))
        return [left, right] if at <= place else [right, left]

    def _errors(self, point: Array, weights: Array) -> Array:
        """How far each node is from the value that its operands give, weighted by its part in the
        bound. A node that has no part must still be met by a feasible point."""
        with np.errstate(all="ignore"):
            errors = np.abs(applied(self.tape, point) - point)
        errors = np.where(np.isfinite(errors), errors, FARTHEST_SPLIT)
        errors[errors <= 64 * PAD * np.abs(point)] = 0.0
        priced = errors * weights
        plain = errors / np.where(np.isinf(self.widths), 1 + np.abs(point), self.widths + TINY)
        return priced / (priced.max() + TINY) + 0.1 * plain / (plain.max() + TINY)

    def _by_a_zero_product(self, ranges: Array, errors: Array) -> list[Array]:
        """Where a product must vanish, one of its factors must."""
        tape, found = self.tape, self.products[~ranges[:, self.products].any(axis=0)]
        factors = tape.operands[tape.nodes[found, 1, None] + np.arange(2)]
        scores = errors[found] * np.abs(ranges[:, factors]).max(axis=0).all(axis=1)
        if not scores.max(initial=0.0) > 0:
            return []
        parts = []
        for j in factors[scores.argmax()]:
            if ranges[0, j] <= 0 <= ranges[1, j]:
                parts.append(ranges.copy())
                parts[-1][:, j] = 0.0
        return parts

    def _place(self, j: int, lower: float, upper: float, at: float) -> float:
        if lower < 0 < upper and (self.has_zero[j] or upper - lower == np.inf):
            return 0.0
        near, sign = (lower, 1.0) if abs(lower) <= abs(upper) else (upper, -1.0)
        if upper - lower > 100 * (1 + abs(near)) and not lower < 0 < upper:
            # A vast range is split by its order of magnitude.
            step = min(max(abs(at - near), 1 + 3 * abs(near)), 100 * (1 + abs(near)))
            return near + sign * min(step, (upper - lower) / 2)
        return 0.35 * (lower + upper) + 0.3 * at
