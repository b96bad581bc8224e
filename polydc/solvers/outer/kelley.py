"""The convex subproblem (10) for any g and convex constraints, by Kelley's cutting planes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ...errors import AccuracyError
from ...functions.calculus import total
from ...functions.convex import Convex
from ...functions.polyhedral import rows_of
from ...lp.program import LinearProgram, Outcome
from ...molp.balancing import anchored
from ...molp.program import Program
from ...numerics import EPS, HUGE
from ...numerics.approximations import (
    EXTREME_ACCURACY,
    FINEST_ACCURACY,
    NEARLY_ACTIVE,
)
from ...numerics.scaling import power_of_two
from ...polyhedra.rows import Rows
from ..model.unscaled import FEW
from ..search import Infeasible, Search
from .local import local_minimum
from .minimisers import Minimiser, Subproblem
from .tangents import far_tangent, has_all_tangents

_WEIGHT = 256.0
"""Cuts are scaled up by this, so that the LP's tolerance lets less of a violation pass."""
_COST = 16 * _WEIGHT
"""The largest cost. Heavy cuts have small multipliers, whose sign the LP must still get right."""
_PATIENCE = 6
"""After this many LPs for one y, a local solver is asked where the tangents belong."""
_BLIND = 1000.0
"""An LP is blind if it overlooks this multiple of the accuracy, and as small a part of a value."""
_LEAST_UNIT = 2.0**-30
"""The unit of a term's height is at least this share of the largest."""


class CuttingPlanes(Subproblem):
    """An LP over the polyhedral part of g, with a column for the height of each other term.

    The tangents stay from one y to the next. The LP's multipliers give the bound.
    """

    def __init__(self, search: Search, centre: Array | None = None, zoom: float = 1.0) -> None:
        problem = search.problem
        self.search, self.problem, self.terms = search, problem, problem.g_parts[1]
        self.origin = origin = search.start if centre is None else centre
        lengths, self._is_close_up = problem.lengths * zoom, zoom < 1
        self.bases = np.array([term.value(origin) for term in self.terms])
        self.curved = total(self.terms, problem.n)
        self.rest = total(problem.g_parts[0], problem.n)
        self.base = self.rest.value(origin)
        changes = np.array([_variation(part, origin, lengths) for part in (self.rest, *self.terms)])
        # The unit of a term that is level here must not dwarf the costs of the others.
        other = _variation(problem.h, origin, lengths) if problem.h.has_slopes else 0.0
        changes[changes == 0] = changes.max() or other or 1.0
        # Nor may it be so small that the LP drops it, and takes a tangent farther on for a wall.
        changes[1:] = np.maximum(changes[1:], _LEAST_UNIT * max(changes.max(), other))
        self.scale, self.units = np.append(lengths, changes[0]), changes[1:]
        """The LP's first columns are (x, r), less the origin and its height, in these units."""
        rows = rows_of(problem.lp_part)
        p = in_own_units(
            rows.preimage(sparse.diags_array(self.scale), np.append(origin, self.base))
        )
        self.program = p
        self.width, self.own_rows = len(p.lower), p.A.shape[0]
        free = np.full(len(self.terms), np.inf)
        A = sparse.hstack([p.A, sparse.csr_array((p.A.shape[0], len(free)))])
        limits = np.append(p.lower, -free), np.append(p.upper, free)
        self.lp = LinearProgram(A, p.row_lower, p.row_upper, *limits)
        for j in range(len(self.terms)):
            self._cut(j, origin)
        self._is_boxed = bool(np.isfinite((p.upper - p.lower)[: problem.n]).all())
        self._width = problem.valley.width if problem.valley else 1.0
        self.lp.watch()
        search.second_looks.append(self._second_look)

    def _second_look(self) -> Iterator[tuple[Array, bool]]:
        """Follow the slopes that the LP took for zero; see `Support.watch`."""
        lp, n, scale = self.lp, self.problem.n, self.scale[:-1]
        for cost in lp.steepened_costs():
            lp.set_cost(cost)
            for _ in range(_PATIENCE):
                if (outcome := lp.solve()) is Outcome.OPTIMAL:
                    yield self.origin + lp.x[:n] * scale, True
                if outcome is not Outcome.UNBOUNDED or not lp.ray[:n].any():
                    break
                d = lp.ray[:n] * scale / np.abs(lp.ray[:n]).max()
                yield d, False
                # The ray may fall only for want of tangents, and hide one that really does.
                for j in range(len(self.terms) + len(self.problem.convex)):
                    self._cut(j, self.origin + d)
        lp.watch()

    def _cut(self, j: int, x: Array) -> None:
        """Add the tangent at x of term j, of constraint j - len(terms), or for -1 of all terms."""
        function = [*self.terms, *self.problem.convex, self.curved][j]
        height, slope = function.tangent(x)
        row = np.zeros(self.width + len(self.terms))
        row[: len(x)] = -slope * self.scale[:-1]
        if j < len(self.terms):
            own = slice(j, j + 1) if j >= 0 else slice(None)
            row[self.width :][own], height = self.units[own], height - self.bases[own].sum()
        # A tangent from far away is lowered by its own rounding, which would show here.
        error = 4 * EPS * (abs(height) + np.abs(slope) @ np.abs(x - self.origin))
        limit = height + slope @ (self.origin - x) - error
        size = (np.abs(row).max() or abs(limit) or 1.0) / _WEIGHT
        if not math.isfinite(limit / size):
            raise AccuracyError("a convex function is infinite where its tangent is needed")
        self.lp.add_rows(row[None] / size, np.array([limit / size]), np.array([np.inf]))

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        return self._solve(y, 1.0, accuracy, enough + y @ (self.origin - self.search.start))

    def extreme(self, cost: Array) -> Minimiser:
        return self._solve(
            -cost, 0.0, EXTREME_ACCURACY * float(np.abs(cost) @ self.scale[:-1]), math.inf
        )

    def _solve(self, y: Array, weight: float, accuracy: float, enough: float) -> Minimiser:
        """Minimise weight * g(x) - y'x."""
        problem, lp, origin = self.problem, self.lp, self.origin
        n, cost = problem.n, np.zeros(self.width + len(self.terms))
        cost[: n + 1], cost[self.width :] = np.append(-y, weight) * self.scale, weight * self.units
        size = np.abs(cost).max() or 1.0
        offset = weight * (self.base + self.bases.sum())
        lp.set_cost(cost * (_COST / size))

        def value_of(answer: Minimiser) -> float:
            return answer.height - y @ (answer.x - origin)

        def answer_at(x: Array) -> Minimiser:
            return Minimiser(x, problem.g.value(x) if weight else 0.0)

        first = best = answer_at(origin)
        least, last = -math.inf, origin * np.nan
        for step in range(200 + 100 * n**2):
            if step == _PATIENCE:
                guess = self._local_minimum(best.x, cost / size, weight / size, accuracy / size)
                best = best if guess is None else min(best, answer_at(guess), key=value_of)
            outcome = lp.solve()
            if outcome is Outcome.INFEASIBLE:
                raise (
                    Infeasible if self.search.anchor is None else AccuracyError("a cut is too deep")
                )
            if outcome is Outcome.UNBOUNDED:
                d = lp.ray[:n] * self.scale[:-1]
                if not self._cut_ray(d, y, weight):
                    return first._replace(ray=d)
                continue
            # A fall that is below the rounding of the largest cost does not show in the LP.
            # The bounds only rise, so an earlier one that is higher has overlooked some slope.
            least = lp.bound * size / _COST + offset - EPS * size
            found = lp.x[: n + 1] * self.scale
            x = origin + found[:-1]
            heights = np.array([term.value(x) for term in self.terms])
            inner = self.search.pulled_inside(x)
            if inner is not None and inner is x:
                height = self.base + found[-1] + heights.sum() if weight else 0.0
                best = min(best, Minimiser(x, float(height)), key=value_of)
            elif inner is not None:
                best = min(best, answer_at(inner), key=value_of)
            if value_of(best) - least <= accuracy or least >= enough or (x == last).all():
                least = min(least, 2 * value_of(best) - least)  # An excess shows the LP's error.
                unseen = self._unseen_fall(cost * (_COST / size), best.x) * size / _COST
                # What matters so much over a guessed way may well go on beyond it.
                is_blind = unseen > max(accuracy * _BLIND, abs(value_of(best)) / _BLIND)
                least -= math.inf if is_blind and accuracy and not self._is_boxed else unseen
                break
            last = x
            is_low = heights > self.bases + self.units * (lp.x[self.width :] + 4 * EPS)
            is_violated = [constraint.value(x) > 0 for constraint in problem.convex]
            self._forget()
            for j in np.flatnonzero([*(is_low & (weight > 0)), *is_violated]).tolist():
                self._cut(j, x)
        return best._replace(slack=max(0.0, value_of(best) - least))

    def _unseen_fall(self, cost: Array, x: Array) -> float:
        """What the slopes that the LP took for zero may gain: across the neighbourhood of x, and
        where no bound stops them, over a way as long as x is large. In a close-up, both are very
        many of the LP's units. The narrower a valley is, the longer are the ways along it."""
        n, p, lp, problem = len(x), self.program, self.lp, self.problem
        if self._is_boxed and not self._is_close_up and self._width == 1:
            return 0.0
        duals = lp.duals.copy()
        duals[self.own_rows :] = np.maximum(duals[self.own_rows :], 0.0)
        slopes = (cost - duals @ lp.matrix)[:n]
        rooms = np.abs(np.where(slopes > 0, p.lower[:n], p.upper[:n]) - lp.x[:n])
        ways = np.where(np.isinf(rooms), np.abs(x) + problem.lengths, 4 * problem.reach(x))
        return float(np.abs(slopes) @ np.minimum(rooms, ways / self.scale[:n] / self._width))

    def _local_minimum(self, x: Array, cost: Array, weight: float, accuracy: float) -> Array | None:
        """A feasible point from a local solver, with tangents added closely around it."""
        problem, n, scale = self.problem, self.problem.n, self.scale[:-1]
        if n <= FEW or not all(map(has_all_tangents, (*self.terms, *problem.convex))):
            return None
        start = self.lp.x[: self.width].copy()
        start[:n] = (x - self.origin) / scale
        functions = [(c, weight_of(c, self.origin, scale)) for c in problem.convex]
        functions.insert(0, (self.curved, weight))
        v = local_minimum(self.program, cost[: self.width], start, functions, self.origin, scale)
        if v is None:
            return None
        x, radius = self.origin + scale * v[:n], math.sqrt(max(accuracy, FINEST_ACCURACY)) / 4
        active = [
            j for j, (c, unit) in enumerate(functions[1:]) if unit * c.value(x) > -NEARLY_ACTIVE
        ]
        for step in np.vstack([np.zeros(n), np.eye(n), -np.ones(n) / math.sqrt(n)]):
            for j in [-1] * bool(weight and self.terms) + [len(self.terms) + j for j in active]:
                self._cut(j, x + radius * scale * step)
        return self.search.pulled_inside(x)

    def _cut_ray(self, d: Array, y: Array, weight: float) -> bool:
        """Cut off a ray of the LP, unless the objective really falls along it."""
        problem, origin = self.problem, self.origin
        if not d.any():  # Only a height falls, whose tangents were all forgotten.
            if not self.terms and self.base > -math.inf:
                raise AccuracyError("g is so level at the best point that the LP lost its height")
            for j in range(len(self.terms)):
                self._cut(j, origin)
            return bool(self.terms)
        d = d / np.abs(d / problem.lengths).max()
        for j, constraint in enumerate(problem.convex, len(self.terms)):
            if (x := far_tangent(constraint, origin, d, 0.0, strictly=True)) is not None:
                self._cut(j, x)
                return True
        if not weight or not self.terms:
            return False
        needed = y @ d - self.rest.recession(d[None])[0]
        x = far_tangent(self.curved, origin, d, needed)
        if x is not None:
            for j in range(len(self.terms)):
                self._cut(j, x)
        return x is not None

    def _forget(self) -> None:
        """Drop the older half of the idle tangents, once they slow the LP down."""
        cuts = self.lp.rows - self.own_rows
        if cuts > 300 + 30 * self.problem.n * len(self.terms or [0]):
            older = self.own_rows + np.arange(cuts // 2)
            self.lp.delete_rows(older[self.lp.duals[older] == 0])


def in_own_units(rows: Rows) -> Program:
    """The rows for an LP. Their own coordinates keep their units, and the u's follow from those.

    The engine's scaling would take its units from the limits, and so undo a zoom.
    """
    program = rows.program()
    by_row, by_column = anchored(program.A, rows.n)
    A = sparse.diags_array(by_row) @ program.A @ sparse.diags_array(by_column)
    return Program.from_rows(sparse.csr_array(A), by_row * rows.c, rows.n).tightened()


def weight_of(constraint: Convex, x: Array, lengths: Array) -> float:
    """The factor that makes a constraint change by about one over the lengths."""
    size = _variation(constraint, x, lengths) or power_of_two(abs(constraint.value(x)))
    return 1 / float(size)


def _variation(function: Convex, x: Array, lengths: Array) -> float:
    """About how much a function changes over one length, as a power of two or zero."""
    height, slope = function.tangent(x)
    change = np.abs(slope) @ lengths
    if function.is_finite:
        steps = np.vstack([lengths, lengths * np.cos(np.arange(len(x)) * 2.4)])
        change = max(change, np.abs(function.values(x + np.vstack([steps, -steps])) - height).max())
    return float(power_of_two(change)) if change > 1 / HUGE else 0.0
