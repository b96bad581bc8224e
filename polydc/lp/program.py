"""Hot-started linear programs, by HiGHS.

Every optimum that HiGHS reports is checked against the optimality conditions, and every claim of
infeasibility by its Farkas ray. A solve that fails the check, or ends in an unknown status, is
repeated cold with other settings, and then refused.
Callers scale their data to about one: HiGHS's tolerances are absolute.

Benson's algorithms solve one LP thousands of times, a few pivots apart, and HiGHS then spends its
time on setting up. So once a matrix has been solved often enough, `simplex` takes over HiGHS's
basis. Its answers pass the same check, and whatever it cannot answer goes back to HiGHS.
"""

from __future__ import annotations

import itertools
import math
import struct
from contextlib import suppress
from enum import Enum
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .. import _budget
from .._arrays import Array, Sparse
from ..errors import AccuracyError, LimitError
from ..numerics.lps import (
    ACCEPTED_ERROR,
    INTERIOR_TOLERANCE,
    LEAST_SECONDS,
    LOOSE_TOLERANCE,
    NOISE,
    SMALLEST_ENTRY,
    TOLERANCE,
    VISIBLE,
)
from . import threads
from .check import examine, is_farkas_ray
from .simplex import Basis, SavedBasis, kernels

_MOST_DOUBTS = 16
_ZOOM = 1024.0
"""With limits and costs this much larger, the solver's tolerances hide that much less."""
_FIRST_TRIES = 8
"""Magnifying ends once it has failed this many times more often than it has helped."""
_GENEROUS = 1e9
_NO_FLOOR = np.array([-np.inf])
_HANDOVER = 75_000
"""The work after which `simplex` takes over. A solve counts as its nonzeros and 600 more."""
_Model, _State = highspy.HighsModelStatus, highspy.HighsBasisStatus
_STATES = np.array([_State.kLower, _State.kUpper, _State.kBasic], dtype=object)
_OPTIMAL = _Model.kOptimal.value
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": SMALLEST_ENTRY,
    "simplex_scale_strategy": 0,
}
_RETRIES: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": _DUAL_SIMPLEX},
    {"simplex_strategy": _PRIMAL_SIMPLEX, "simplex_scale_strategy": 2},
    {"simplex_strategy": _DUAL_SIMPLEX, "simplex_scale_strategy": 2, "presolve": "on"},
    {
        "primal_feasibility_tolerance": LOOSE_TOLERANCE,
        "dual_feasibility_tolerance": LOOSE_TOLERANCE,
    },
    {
        "solver": "ipm",
        "ipm_iteration_limit": 300,  # It needs a few dozen, or else never ends.
        "primal_feasibility_tolerance": INTERIOR_TOLERANCE,
        "dual_feasibility_tolerance": INTERIOR_TOLERANCE,
    },
)


class Outcome(Enum):
    """How an LP ended."""

    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2


class LinearProgram:
    """Minimise cost'x subject to row_lower <= Ax <= row_upper and lower <= x <= upper.

    After an optimal `solve`, `x`, `duals` (of the rows) and `value` hold the solution. The
    value is no bound: `bound` is what the duals prove. After an unbounded solve, `ray` holds a
    direction of descent. Pass `costs_change` where mostly the cost changes between solves, since
    the primal simplex method then starts from a feasible basis.

    After `require`, an optimum with too large an error is solved again under a magnifying glass.
    `error` is the largest that any optimum was left with.
    """

    _is_helper = False

    def __init__(
        self,
        A: Sparse,
        row_lower: Array,
        row_upper: Array,
        lower: Array,
        upper: Array,
        *,
        costs_change: bool = False,
    ) -> None:
        A = sparse.csr_array(A)
        self._starts = A.indptr.astype(np.int32)
        self._indices = A.indices.astype(np.int32)
        self._entries = A.data.astype(float)
        self._row_limits = np.array([row_lower, row_upper], dtype=float)
        self._limits = np.array([lower, upper], dtype=float)
        self._columns = np.arange(A.shape[1], dtype=np.int32)
        self._cost = np.zeros(A.shape[1])
        self._settings = _SETTINGS | {
            "simplex_strategy": _PRIMAL_SIMPLEX if costs_change else _DUAL_SIMPLEX,
            "simplex_iteration_limit": min(100_000 + 200 * sum(A.shape), 2**31 - 1),
        }
        self._highs = self._load()
        self._recession: LinearProgram | None = None
        self._basis: Basis | None = None
        self._work, self._handover = 0, _HANDOVER
        self.x = self.ray = np.zeros(A.shape[1])
        self.duals = np.zeros(A.shape[0])
        self.value = self.bound = math.nan
        self.precision, self.error = math.inf, 0.0
        self._magnifying = _FIRST_TRIES
        self._doubts: list[tuple[float, Array]] | None = None

    def _load(self, widest: float = math.inf) -> Any:
        """A new HiGHS, without the columns' bounds beyond `widest`."""
        lower, upper = self._limits
        highs: Any = highspy.Highs()
        _configure(highs, self._settings)
        lower = np.where(lower < -widest, -np.inf, lower)
        upper = np.where(upper > widest, np.inf, upper)
        highs.addVars(len(self._columns), lower, upper)
        highs.changeColsCost(len(self._columns), self._columns, self._cost)
        if self.rows:
            status = highs.addRows(
                self.rows,
                *self._row_limits,
                len(self._entries),
                self._starts[:-1],
                self._indices,
                self._entries,
            )
            if status == highspy.HighsStatus.kError:
                raise AccuracyError("the coefficients span too many magnitudes for the LP solver")
        return highs

    @property
    def rows(self) -> int:
        return len(self._starts) - 1

    @property
    def matrix(self) -> Sparse:
        shape = (self.rows, len(self._columns))
        return sparse.csr_array((self._entries, self._indices, self._starts), shape=shape)

    def require(self, precision: float) -> None:
        """Ask for optima with at most this relative error, and forget the earlier errors."""
        self.precision, self.error = precision, 0.0
        # HiGHS keeps updating its factors for as long as a test solve has no larger error.
        self._settings["rebuild_refactor_solution_error_tolerance"] = precision / 64
        _configure(self._highs, self._settings)

    def set_cost(self, cost: Array) -> None:
        self._cost = np.array(cost, dtype=float)
        if self._basis is None:
            self._highs.changeColsCost(len(self._columns), self._columns, self._cost)

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        """Change the bounds of `columns`, an increasing int32 array."""
        self._limits[0, columns] = lower
        self._limits[1, columns] = upper
        if self._basis is None:
            self._highs.changeColsBounds(len(columns), columns, lower, upper)
        self._recession = None

    def fix_last(self, values: Array) -> None:
        """Fix the last columns at these values. It is `set_bounds` for Benson's inner loop."""
        count = len(values)
        self._limits[:, -count:] = values
        if self._basis is None:
            self._highs.changeColsBounds(count, self._columns[-count:], values, values)
        self._recession = None

    def add_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        """Append dense rows. The basis is kept."""
        self._hand_back()
        which, indices = np.nonzero(rows)
        entries, indices = rows[which, indices], indices.astype(np.int32)
        starts = np.searchsorted(which, np.arange(len(rows) + 1)).astype(np.int32)
        status = self._highs.addRows(
            len(rows), lower, upper, len(entries), starts[:-1], indices, entries
        )
        if status == highspy.HighsStatus.kError:
            raise AccuracyError("a cut spans too many magnitudes for the LP solver")
        self._starts = np.concatenate([self._starts, starts[1:] + self._starts[-1]])
        self._indices = np.concatenate([self._indices, indices])
        self._entries = np.concatenate([self._entries, entries])
        self._row_limits = np.concatenate([self._row_limits, [lower, upper]], axis=1)
        self._recession = None

    def delete_rows(self, rows: Array) -> None:
        """Remove `rows`, given in increasing order."""
        self._hand_back()
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        keep = np.ones(self.rows, dtype=bool)
        keep[rows] = False
        lengths = np.diff(self._starts)
        entries = np.repeat(keep, lengths)
        self._indices, self._entries = self._indices[entries], self._entries[entries]
        self._starts = np.concatenate([[0], np.cumsum(lengths[keep])]).astype(np.int32)
        self._row_limits = np.ascontiguousarray(self._row_limits[:, keep])
        self._recession = None

    def solve(self) -> Outcome:
        """Solve from the last basis. Raises `AccuracyError` if no attempt can be trusted."""
        budget = _budget.current()
        budget.lps += 1
        if self._basis is None and self._work >= self._handover and budget.takes_shortcuts:
            self._basis = self._take_over()
        if self._basis is not None:
            if (outcome := self._pivot(self._basis, budget)) is not None:
                return outcome
            self._hand_back()
            self._handover *= 2
        self._work += len(self._entries) + 600
        if np.isnan(self._cost).any() or np.isnan(self._limits).any():  # HiGHS may never return.
            raise AccuracyError("a number overflows where an LP needs it")
        if (outcome := self._attempt(budget)) is not None:
            return outcome
        for settings, widest in itertools.product(_RETRIES, self._bounds_to_try()):
            self._highs = self._load(widest)
            _configure(self._highs, settings)
            outcome = self._attempt(budget)
            _configure(self._highs, self._settings)
            if outcome is not None:
                return outcome
        raise AccuracyError("the LP solver gave no answer that passes the optimality check")

    def _bounds_to_try(self) -> list[float]:
        """HiGHS can fail on bounds that stand for "no limit". An answer without them is checked
        against them like any other."""
        sizes = np.abs(self._limits)
        return [math.inf, _GENEROUS] if (sizes[sizes < np.inf] > _GENEROUS).any() else [math.inf]

    def save_basis(self) -> SavedBasis | None:
        """The basis of the last solve, if it has one, for `restore_basis`."""
        if self._basis is not None:
            return self._basis.save()
        given = self._highs.getBasis()
        if not given.valid:
            return None
        states = np.array([state.value for state in given.col_status + given.row_status])
        return SavedBasis(states == _State.kBasic.value, states == _State.kUpper.value)

    def restore_basis(self, saved: SavedBasis) -> None:
        """Start the next solve from an earlier basis. Rows may have been added, but not deleted."""
        added = len(self._columns) + self.rows - len(saved.is_basic)
        if added:
            is_basic = np.append(saved.is_basic, np.ones(added, bool))
            saved = SavedBasis(is_basic, np.append(saved.at_upper, np.zeros(added, bool)))
        if self._basis is not None:
            self._basis.restore(saved)
            return
        states = _STATES[np.where(saved.is_basic, 2, saved.at_upper)].tolist()
        basis, n = highspy.HighsBasis(), len(self._columns)
        basis.col_status, basis.row_status, basis.alien = states[:n], states[n:], False
        self._highs.setBasis(basis)

    def expect_many(self) -> None:
        """Let `simplex` take over now. It pays for a few dozen solves, once it is compiled."""
        self._work = max(self._work, self._handover)

    def _take_over(self) -> Basis | None:
        start = self.save_basis() if len(self._entries) else None
        return None if start is None else Basis(self.matrix, self._row_limits, start)

    def _hand_back(self) -> None:
        """Bring HiGHS up to date, and let it solve again."""
        self._work = 0
        if self._basis is not None:
            self._basis = None
            self._highs.changeColsCost(len(self._columns), self._columns, self._cost)
            self._highs.changeColsBounds(len(self._columns), self._columns, *self._limits)

    @property
    def solves_many(self) -> bool:
        """Whether `solve_many` can be used."""
        return self._basis is not None

    def solve_many(self, costs: Array, floors: Array) -> tuple[Array, Array]:
        """Look for a point below its floor for each row of `costs`, without Python in between.

        Returns the indices of the costs that were minimised, and a checked optimum for each. Left
        out are the costs for which an earlier optimum already lies below both floors, and those
        that only `solve` can settle.
        """
        assert self._basis is not None
        budget, n = _budget.current(), len(self._columns)
        _, answers = self._basis.optimise(costs, floors, self._limits, budget)
        solved = np.flatnonzero(~np.isnan(answers[:, -1]))
        budget.lps += len(solved)
        errors = self._examine(costs[solved], answers[solved])[0]
        is_good = errors <= min(ACCEPTED_ERROR, self.precision if self._magnifying else math.inf)
        solved, self.error = solved[is_good], errors[is_good].max(initial=self.error)
        return solved, answers[solved, :n]

    def _pivot(self, basis: Basis, budget: _budget.Budget) -> Outcome | None:
        status, answers = basis.optimise(self._cost[None], _NO_FLOOR, self._limits, budget)
        if status == kernels.OPTIMAL:
            return self._accept(answers)
        return Outcome.UNBOUNDED if status == kernels.UNBOUNDED and self._find_ray() else None

    def _examine(self, costs: Array, answers: Array) -> Array:
        lists = self._starts, self._indices, self._entries
        return examine(*lists, self._row_limits, self._limits, costs, answers)

    def _accept(self, answers: Array) -> Outcome | None:
        """Take the one row of x, the duals and the value, if it passes the check."""
        n, cost = len(self._columns), self._cost[None]
        error, slack = self._examine(cost, answers).ravel().tolist()
        if not error <= ACCEPTED_ERROR:
            return None
        if error > self.precision and self._magnifying:
            closer = self._magnified()
            left = (math.inf, 0.0) if closer is None else self._examine(cost, closer).ravel()
            self._magnifying += 1 if left[0] <= self.precision else -1
            if closer is not None and left[0] < error:
                answers, (error, slack) = closer, left
        self.x, self.duals, self.value = answers[0, :n], answers[0, n:-1], answers.item(-1)
        self.bound = self.value - slack
        self.error = max(self.error, error)
        if self._doubts is not None and error > 0:
            self._doubt(self._doubts, error)
        return Outcome.OPTIMAL

    def _magnified(self) -> Array | None:
        """The answer of a copy with larger limits and costs, scaled back, if it has an optimum."""
        try:
            limits = *(_ZOOM * self._row_limits), *(_ZOOM * self._limits)
            closer = LinearProgram(self.matrix, *limits)
            closer.set_cost(_ZOOM * self._cost)
            for source in self, closer:  # The second solve only factors the final basis afresh.
                closer._highs.setBasis(source._highs.getBasis())
                if closer.solve() is not Outcome.OPTIMAL:
                    return None
        except AccuracyError:
            return None
        return np.concatenate([closer.x, closer.duals, [np.nan]])[None] / _ZOOM

    def watch(self) -> None:
        """From now on, note the optima from which the cost falls by less than the tolerance."""
        self._doubts = []

    def steepened_costs(self) -> list[Array]:
        """The noted costs, each with its fall made steep enough to be followed. Ends the watch."""
        doubts, self._doubts = self._doubts or [], None
        return [cost for _, cost in doubts]

    def _doubt(self, doubts: list[tuple[float, Array]], error: float) -> None:
        """Keep the costs with the largest multipliers of the wrong sign. Of those that look like
        rounding, the largest one is enough."""
        if doubts and error <= min(doubts[0][0], NOISE):
            return
        A = self.matrix
        rows = _unearned(self.duals, A @ self.x, self._row_limits)
        columns = _unearned(self._cost - self.duals @ A, self.x, self._limits)
        size = max(np.abs(rows).max(initial=0.0), np.abs(columns).max())
        if size > 0:
            doubts.append((size, self._cost + (rows @ A + columns) * (VISIBLE / size)))
            doubts.sort(key=lambda doubt: -doubt[0])
            doubts[1:] = [doubt for doubt in doubts[1:_MOST_DOUBTS] if doubt[0] > NOISE]

    def _attempt(self, budget: _budget.Budget) -> Outcome | None:
        highs = self._highs
        if budget.deadline < math.inf:
            budget.check_time()
            # HiGHS compares its limit with the total time of all runs of an instance.
            highs.setOptionValue(
                "time_limit", highs.getRunTime() + max(budget.remaining, LEAST_SECONDS)
            )
            status = _run(highs)
            highs.setOptionValue("time_limit", math.inf)
        else:
            status = _run(highs)
        if status.value == _OPTIMAL:
            return self._accept(_answers(highs))
        if status == _Model.kTimeLimit:
            raise LimitError("the time limit was reached")
        if status == _Model.kInfeasible and self._has_farkas_ray():
            return Outcome.INFEASIBLE
        if status == _Model.kUnbounded and self._find_ray():
            return Outcome.UNBOUNDED
        return None

    def _has_farkas_ray(self) -> bool:
        """Try HiGHS's own ray, and then the duals of the LP that minimises the rows' violation."""
        A, limits = self.matrix, (self._row_limits, self._limits)
        if any((lower > upper).any() for lower, upper in limits):
            return True
        _, has_ray, ray = self._highs.getDualRay()
        if has_ray and is_farkas_ray(A, *limits, np.array(ray)):
            return True
        if self._is_helper:
            return False
        slacks, count = sparse.eye_array(self.rows), 2 * self.rows
        bounds = np.hstack([self._limits, np.tile([[0.0], [np.inf]], count)])
        # Magnified, a violation near the solver's tolerance cannot pass for none.
        rows = sparse.hstack([A, slacks, -slacks])
        elastic = _Helper(rows, *(_ZOOM * self._row_limits), *(_ZOOM * bounds))
        elastic.set_cost(np.repeat([0.0, 1.0], [A.shape[1], count]))
        with suppress(AccuracyError):
            return elastic.solve() is Outcome.OPTIMAL and is_farkas_ray(A, *limits, elastic.duals)
        return False

    def _find_ray(self) -> bool:
        """Find a direction of descent by an LP of its own, which is checked like any other."""
        if self._is_helper:
            return False
        if self._recession is None:
            row_lower, row_upper = np.where(np.isfinite(self._row_limits), 0.0, self._row_limits)
            lower, upper = np.where(np.isfinite(self._limits), 0.0, np.sign(self._limits))
            self._recession = _Helper(self.matrix, row_lower, row_upper, lower, upper)
        self._recession.set_cost(self._cost)
        found = self._recession.solve() is Outcome.OPTIMAL and self._recession.value < -TOLERANCE
        self.ray = self._recession.x
        return found


class _Helper(LinearProgram):
    """An LP that looks for a ray of another. It has an optimum, and so needs no helper itself."""

    _is_helper = True


def _unearned(multipliers: Array, values: Array, limits: Array) -> Array:
    """The multipliers whose sign asks for a limit that the value does not touch; zero elsewhere."""
    asked = np.where(multipliers > 0, limits[0], limits[1])
    return np.where(np.abs(values - asked) > VISIBLE * (1 + np.abs(values)), multipliers, 0.0)


def _configure(highs: Any, settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        highs.setOptionValue(name, value)


def _run(highs: Any) -> Any:
    threads.run(highs)
    return highs.getModelStatus()


def _answers(highs: Any) -> Array:
    """One row of x, the duals, and room for the value."""
    solution = highs.getSolution()
    x, duals = solution.col_value, solution.row_dual
    answers = np.empty((1, len(x) + len(duals) + 1))
    # HiGHS hands over lists, which `struct` converts several times faster than NumPy does.
    struct.pack_into(f"{answers.size - 1}d", answers.data, 0, *x, *duals)
    return answers
