"""The LP of one node, in columns and rows of about unit size."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ...._arrays import Array
from ....errors import AccuracyError
from ....formulas.tape import Tape
from ....lp.program import LinearProgram, Outcome
from ....lp.simplex import SavedBasis
from ....numerics import HUGE, TINY
from ....numerics.intervals import PAD
from ....numerics.lps import NOISE
from ....numerics.operations import LINEAR
from ....numerics.trees import CUT_DEPTH, FAINT_ENTRY, PROBE_ROOM, WIDE_RANGE
from . import cuts


class Layout:
    """What one tape's LPs share. The columns are the nodes before the goals, and the objective.

    The first rows define the linear nodes, and state the goals and the limits. The cuts follow.
    """

    def __init__(self, tape: Tape) -> None:
        self.tape, self.cuts, self.width = tape, cuts.planned(tape), tape.goals + 1
        columns, entries, starts, consts = list[int](), list[float](), [0], list[float]()
        is_equation = []
        for k, (op, first, end) in enumerate(tape.nodes.tolist()):
            if op != LINEAR or (k >= tape.limits and end - first < 2):  # That is a range.
                continue
            own = [min(k, tape.goals)] if k < tape.limits else []
            columns += [*tape.operands[first:end].tolist(), *own]
            entries += [*tape.weights[first:end].tolist(), *[-1.0] * len(own)]
            starts.append(len(columns))
            consts.append(tape.numbers.item(k))
            is_equation.append(k < tape.goals)
        self.fixed, self.entries, self.consts = len(consts), np.array(entries), np.array(consts)
        self.is_equation = np.append(is_equation, np.zeros(len(self.cuts.owners))).astype(bool)
        self.columns = np.append(columns, self.cuts.columns).astype(np.intp)
        self.starts = np.append(starts, self.cuts.starts[1:] + starts[-1]).astype(np.intp)
        self.rows = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class NodeProgram:
    """`bound` is what the LP proves. With an optimum, `point` holds the nodes' values there.

    `at` and `best` have their values at the parent's solution and at the best point.
    """

    def __init__(
        self, layout: Layout, ranges: Array, at: Array, best: Array, basis: SavedBasis | None
    ) -> None:
        self.layout, self.ranges, self._best, tape = layout, ranges, best, layout.tape
        goals = ranges[:, tape.goals : tape.limits].max(axis=1, keepdims=True)
        lower, upper = self.ends = np.hstack([ranges[:, : tape.goals], goals])
        near = np.clip(np.append(np.where(np.abs(at) < HUGE, at, 0.0), 0.0), lower, upper)
        scale = 1 + np.abs(near)
        with np.errstate(invalid="ignore"):
            is_narrow = (upper - lower) / WIDE_RANGE <= scale
            self.centre = np.where(is_narrow, (lower + upper) / 2, near)
        self.unit = np.where(is_narrow, np.maximum(upper - self.centre, self.centre - lower), scale)
        self.box = (self.ends - self.centre) / np.maximum(self.unit, TINY)
        self.bound: float = goals.item(0)
        self.point: Array | None = None
        self.ray: Array | None = None
        self.weights = np.zeros(tape.goals)
        """For each node, the rate at which the bound would rise if its cuts moved."""
        A, lows, highs, self._sizes = self._rows(at)
        self.lp = LinearProgram(A, lows, highs, *self.box)
        self._wide, self._height = (
            np.flatnonzero(~is_narrow),
            np.eye(1, layout.width, tape.goals)[0],
        )
        self.lp.set_cost(self._height)
        if basis is not None:
            self.lp.restore_basis(basis)
        self._owners = layout.cuts.owners
        self.solve()
        self.basis = None if self.point is None else self.lp.save_basis()

    def _rows(self, at: Array) -> tuple[sparse.csr_array, Array, Array, Array]:
        """The rows in the LP's columns, their limits, and what each was divided by."""
        layout = self.layout
        rows, columns, count = layout.rows, layout.columns, len(layout.is_equation)
        cuts.fill(layout.tape, layout.cuts, self.ranges, at, self._best)
        given = np.concatenate([layout.entries, layout.cuts.entries])
        consts = np.concatenate([layout.consts, layout.cuts.consts])
        with np.errstate(all="ignore"):
            entries, moved = given * self.unit[columns], given * self.centre[columns]
            sizes = np.maximum(np.bincount(rows, np.abs(entries), count), TINY)
            room = 4 * PAD * (np.bincount(rows, np.abs(moved), count) + np.abs(consts) + sizes)
            # The LP solver would drop a faint entry, so its whole range is allowed for here.
            is_faint = (np.abs(entries) < FAINT_ENTRY * sizes[rows]) & (entries != 0)
            reach = np.abs(self.box).max(axis=0)[columns[is_faint]] * np.abs(entries[is_faint])
            room += np.bincount(rows[is_faint], reach, count)
            levels = -consts - np.bincount(rows, moved, count)
            highs, lows = (levels + room) / sizes, (levels - room) / sizes
            entries /= sizes[rows]
        is_void = ~(np.abs(highs) < 1 / FAINT_ENTRY**2) | (sizes == TINY)
        is_kept = (entries != 0) & ~is_faint & ~is_void[rows]
        starts = np.append(0, np.cumsum(np.bincount(rows[is_kept], minlength=count)))
        A = sparse.csr_array((entries[is_kept], columns[is_kept], starts), (count, layout.width))
        A.sum_duplicates()
        lows = np.where(layout.is_equation & ~is_void, lows, -np.inf)
        return A, lows, np.where(is_void, np.inf, highs), np.where(is_void, np.inf, sizes)

    def solve(self) -> None:
        """If the LP solver fails, the bound stays as it was, and there is no point."""
        lp, self.point = self.lp, None
        try:
            outcome = lp.solve()
        except AccuracyError:
            return
        if outcome is Outcome.INFEASIBLE:
            self.bound = math.inf
        elif outcome is Outcome.UNBOUNDED:
            self.ray = (lp.ray * self.unit)[:-1]
        else:
            centre, unit = self.centre.item(-1), self.unit.item(-1)
            least = centre + (unit or TINY) * self._proven(self._height)
            self.bound = max(self.bound, least - PAD * (abs(centre) + unit))
            self.point = np.clip(self.centre + self.unit * lp.x, *self.ends)[:-1]
            rates = (np.abs(lp.duals) * unit / self._sizes)[self.layout.fixed :]
            self.weights = np.bincount(self._owners, rates, len(self.point)).astype(float)

    def _proven(self, cost: Array) -> float:
        """The LP's bound, less what slopes too small for its check can gain over a wide range.

        Multipliers of the size of rounding are left out, as each would give a free column a slope.
        So are those of the wrong sign, which would hide one.
        """
        lp, wide = self.lp, self._wide
        if not len(wide):
            return lp.bound
        A, weights = lp.matrix, np.abs(lp.duals)
        is_noise = weights < NOISE * weights.max(initial=0.0)
        is_bounded_below = np.zeros(len(weights), bool)
        is_bounded_below[: self.layout.fixed] = self.layout.is_equation[: self.layout.fixed]
        is_noise |= (lp.duals > 0) & ~is_bounded_below
        duals = np.where(is_noise, 0.0, lp.duals)
        slopes, sizes = (cost - duals @ A)[wide], (np.abs(cost) + np.abs(duals) @ abs(A))[wide]
        rooms = np.abs(np.where(slopes > 0, *self.box[:, wide]) - lp.x[wide])
        is_real = np.abs(slopes) > FAINT_ENTRY * sizes
        moved = 2 * weights[is_noise].sum()  # The most that they did on the narrow columns.
        return lp.bound - float(moved + np.abs(slopes[is_real]) @ rooms[is_real])

    def add_tangents(self) -> bool:
        """Add the tangents that cut the point off clearly, and solve again if there are any."""
        assert self.point is not None
        A, _, highs, sizes = self._rows(self.point)
        deep = np.flatnonzero((A @ self.lp.x - highs)[self.layout.fixed :] > CUT_DEPTH)
        rows = deep + self.layout.fixed
        if len(deep):
            self.lp.add_rows(A[rows].toarray(), np.full(len(rows), -np.inf), highs[rows])
            self._sizes = np.append(self._sizes, sizes[rows])
            self._owners = np.append(self._owners, self.layout.cuts.owners[deep])
            self.solve()
        return bool(len(deep))

    def by_reduced_costs(self, value: float) -> Array:
        """The ranges, without what a column's reduced cost shows to be worse than a value."""
        lp, box = self.lp, self.box.copy()
        rates = -(lp.duals @ lp.matrix)
        room = (value - self.bound) / max(self.unit.item(-1), TINY)
        with np.errstate(all="ignore"):
            reach = room / np.abs(rates) + PROBE_ROOM
            box[1] = np.where(rates > PROBE_ROOM, np.fmin(box[1], box[0] + reach), box[1])
            box[0] = np.where(rates < -PROBE_ROOM, np.fmax(box[0], self.box[1] - reach), box[0])
        return self._ranges(
            np.where(np.isnan(box) | (np.abs(self.box[::-1]) == np.inf), self.box, box)
        )

    def probed(self, columns: Array, is_hot: bool) -> Array:
        """The ranges, with those of some columns narrowed to what the LP leaves them.

        `is_hot` says that the search is long enough for the compiled simplex method.
        """
        lp, box = self.lp, self.box.copy()
        if is_hot:
            lp.expect_many()
        is_due = np.zeros(box.shape, bool)
        is_due[:, columns] = self.unit[columns] > 0
        for side, j in np.argwhere(is_due):
            if not is_due[side, j]:
                continue
            sign = 1.0 - 2.0 * side
            lp.set_cost(cost := sign * np.eye(1, box.shape[1], j)[0])
            try:
                if lp.solve() is not Outcome.OPTIMAL:
                    continue
            except AccuracyError:
                break
            least = self._proven(cost)
            box[side, j] = sign * max(sign * box[side, j], least - PROBE_ROOM * (1 + abs(least)))
            is_due &= np.abs(lp.x - box) > CUT_DEPTH  # An end that a solution touches cannot move.
        return self._ranges(box)

    def _ranges(self, box: Array) -> Array:
        ranges, has_moved = self.ranges.copy(), (box != self.box)[:, :-1]
        with np.errstate(invalid="ignore"):
            ends = self.centre + self.unit * box
            ends += 2 * PAD * (np.abs(ends) + np.abs(self.centre)) * [[-1.0], [1.0]]
        ends = np.clip(ends, *self.ends)[:, :-1]
        ranges[:, : self.layout.tape.goals][has_moved] = ends[has_moved]
        return ranges
