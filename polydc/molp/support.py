"""The optimising oracle of a program's image."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _budget
from .._arrays import Array, fastest
from ..errors import AccuracyError
from ..lp.program import LinearProgram, Outcome
from ..numerics.lps import TOLERANCE
from ..numerics.scaling import power_of_two
from .program import Program
from .scaling import Scaled, scaled

SecondLook = Callable[[], Iterator[tuple[Array, bool]]]
"""Gives points and directions, each with whether it is a point; see `Support.watch`."""


class Extreme(NamedTuple):
    """A point of the image at which a cost is least, or a direction along which it falls."""

    y: Array
    is_point: bool
    v: Array
    """The scaled program's columns that give `y`."""
    step: Array
    """`y` without the scaled program's offset, which may be far larger and so round it."""
    slack: float = 0.0
    """By how much the cost may be lower elsewhere, for all that the LP's multipliers prove."""


class Support:
    """Minimises linear costs over a program's image: in closed form if it has only bounds, and
    otherwise by a hot-started LP. `point` is a feasible `Extreme`, or None for the empty set."""

    def __init__(self, program: Program) -> None:
        self.point: Extreme | None = None
        self._nearly_falling: set[int] = set()
        if program.is_contradictory:
            return
        self._use(scaled(program))
        if self._find_point() and self.point is not None and self.lp is not None:
            centred = scaled(program, self.columns(self._vertex(self.point, self.lp)))
            if centred.shift.any():
                first = self.scaling
                self._use(centred)
                if not self._find_point():  # In a thin set, the shift's rounding can leave none.
                    self._use(first)
                    self._find_point()

    def _use(self, scaling: Scaled) -> None:
        self.scaling = scaling
        self.program = p = scaling.program
        self._image = fastest(p.image)
        is_dense = isinstance(self._image, np.ndarray)
        self._transposed = self._image.T.copy() if is_dense else self._image.T.tocsr()
        self.units = np.zeros(len(p.offset))
        """How far each coordinate of the image moves when a scaled column moves by one."""
        row_of = np.repeat(np.arange(len(p.offset)), np.diff(p.image.indptr))
        np.maximum.at(self.units, row_of, np.abs(p.image.data))
        self._rest = np.clip(0.0, p.lower, p.upper)
        in_no_row = np.bincount(p.A.indices, minlength=len(p.lower)) == 0
        rising = np.flatnonzero(in_no_row & np.isinf(p.upper))
        falling = np.flatnonzero(in_no_row & np.isinf(p.lower))
        self._loose = np.concatenate([rising, falling])
        self._loose_signs = np.repeat([1.0, -1.0], [len(rising), len(falling)])
        self._lowest = np.where(np.isfinite(p.lower), p.lower, self._rest)
        self._highest = np.where(np.isfinite(p.upper), p.upper, self._rest)
        self.lp = None
        if p.A.shape[0]:
            limits = (p.row_lower, p.row_upper, p.lower, p.upper)
            self.lp = LinearProgram(p.A, *limits, costs_change=True)

    def _find_point(self) -> bool:
        feasible = self.lp is None or self.lp.solve() is Outcome.OPTIMAL
        self.point = self._point(self.lp.x if self.lp else self._rest) if feasible else None
        return feasible

    def _vertex(self, point: Extreme, lp: LinearProgram) -> Extreme:
        """A point of a minimal face. The simplex method leaves free columns at zero if it can,
        which in an unbounded set may be far from every vertex. The least sum of slacks is not."""
        p = self.program
        is_free = np.isinf(p.lower) & np.isinf(p.upper)
        if not (is_free & (point.v == 0))[p.A.indices].any():
            return point
        sides = np.isfinite(p.row_lower) * 1.0 - np.isfinite(p.row_upper)
        cost = sides @ p.A + np.isfinite(p.lower) - np.isfinite(p.upper)
        lp.set_cost(cost / (np.abs(cost).max() or 1.0))
        return self._point(lp.x) if lp.solve() is Outcome.OPTIMAL else point

    def _point(self, v: Array, slack: float = 0.0) -> Extreme:
        step = self._image @ v
        return Extreme(step + self.program.offset, True, v, step, slack)

    def _direction(self, v: Array) -> Extreme:
        step = self._image @ v
        return Extreme(step, False, v, step)

    def columns(self, extreme: Extreme) -> Array:
        """The original program's columns for a point or direction."""
        return self.scaling.columns * extreme.v + self.scaling.shift * extreme.is_point

    def loose_directions(self) -> list[Extreme]:
        """The directions of columns that no row holds, such as an ordering cone's generators."""
        moving = np.flatnonzero(np.isin(self._loose, self.program.image.indices))
        _budget.current().check_memory(8 * len(moving) * len(self._rest))
        found = [self._loose_direction(k) for k in moving.tolist()]
        return [direction for direction in found if direction.y.any()]

    def _loose_direction(self, k: int) -> Extreme:
        v = np.zeros(len(self._rest))
        v[self._loose[k]] = self._loose_signs[k]
        return self._direction(v)

    def minimise(self, cost: Array) -> Extreme:
        """Minimise cost'y over the image, which must not be empty."""
        # Scale before the product, so that a cost which cancels to noise stays noise.
        size = (np.abs(cost) * self.units).max() or 1.0
        cost = self._transposed @ (cost / size)
        if len(self._loose):
            slopes = cost[self._loose] * self._loose_signs
            if slopes.min() < -TOLERANCE:
                return self._loose_direction(int(slopes.argmin()))
            self._nearly_falling.update(np.flatnonzero(slopes < 0).tolist())
            cost[self._loose] *= slopes > 0
        if self.lp is None:
            return self._point(np.where(cost > 0, self._lowest, self._highest))
        self.lp.set_cost(cost)
        outcome = self.lp.solve()
        if outcome is Outcome.INFEASIBLE:
            raise AccuracyError("the set is too close to empty for the LP solver")
        if outcome is Outcome.UNBOUNDED:
            return self._direction(self.lp.ray)
        return self._point(self.lp.x, size * (self.lp.value - self.lp.bound))

    def watch(self) -> SecondLook:
        """Note from now on where a cost falls by less than the LP's tolerance. The function that
        is returned follows those costs to a point or a direction of the image."""
        if self.point is not None and self.lp is not None:
            self.lp.watch()
        return self.second_look

    def second_look(self) -> Iterator[tuple[Array, bool]]:
        while self._nearly_falling:
            yield self._loose_direction(self._nearly_falling.pop()).y, False
        if self.point is not None and self.lp is not None:
            for cost in self.lp.steepened_costs():
                self.lp.set_cost(cost)
                if (outcome := self.lp.solve()) is Outcome.OPTIMAL:
                    yield self._point(self.lp.x).y, True
                elif outcome is Outcome.UNBOUNDED:
                    yield self._direction(self.lp.ray).y, False
            self.lp.watch()

    @property
    def minimises_many(self) -> bool:
        """Whether `minimise_many` can be used."""
        return self.lp is None or self.lp.solves_many

    def minimise_many(self, costs: Array, floors: Array) -> tuple[Array, Array, Array]:
        """`minimise` for rows of costs that fall along no loose direction.

        Returns the indices of the costs that were minimised, and their points' `step` and `v`.
        `floors` are for cost'step, and let an LP leave out costs; see `LinearProgram.solve_many`.
        """
        sizes = (np.abs(costs) * self.units).max(axis=1)
        sizes[sizes == 0] = 1.0
        costs = np.ascontiguousarray((costs / sizes[:, None]) @ self._image)
        if self.lp is None:
            solved, v = np.arange(len(costs)), np.where(costs > 0, self._lowest, self._highest)
        else:
            loose, signs = self._loose, self._loose_signs
            falling, which = np.nonzero(costs[:, loose] * signs < 0)
            costs[falling, loose[which]] = 0.0
            solved, v = self.lp.solve_many(costs, floors / sizes)
        return solved, v @ self._transposed, v

    def probes(self) -> list[Extreme]:
        """The extremes along each coordinate: first all the least, then all the greatest."""
        _budget.current().check_memory(16 * len(self.units) * len(self._rest))
        axes = np.eye(len(self.units))
        return [self.minimise(cost) for cost in np.vstack([axes, -axes])]

    def natural_units(self) -> Array:
        """`units` as powers of two. A coordinate that never moves gets one, or its smaller size."""
        sizes = np.minimum(np.abs(self.program.offset), 1.0)
        return power_of_two(np.where(self.units > 0, self.units, sizes))
