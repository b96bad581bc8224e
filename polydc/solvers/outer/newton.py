"""The convex subproblem (10) for a smooth g on a polytope, by Newton's method with active sets.

The proof does not rest on it: the bound is the least value, over the polytope, of the tangent at
the point that it ends at. That is tight only where the gradient is right to its last digits. So it
fails at a kink, and cutting planes then take over.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...functions.calculus import total
from ...functions.pieces import is_affine
from ...numerics import EPS, TINY
from ...numerics.approximations import DIFFERENCE_STEP, LEAST_CURVATURE, LEVEL_STEP
from ...numerics.scaling import unit_rows
from ...polyhedra.polyhedron import definition_of
from ..feasibility import admitted
from ..model.problem import Problem
from ..model.unscaled import FEW
from ..search import Search
from .kelley import CuttingPlanes
from .minimisers import Minimiser, Subproblem
from .tangents import has_all_tangents

_MOST_VARIABLES, _MOST_WALLS = 100, 2000
_FIRST_TRIES = 3
"""Newton's method is dropped once it has failed this many times more often than it has served."""
_STEPS = np.array([1.0, 3.0, 2.0, *0.4 ** np.arange(1, 20)])
"""The multiples of a step that are tried. The longer ones suit a minimum as flat as that of x^4."""


class Newton(Subproblem):
    """`linear` serves for the affine part of g. `centre` and `zoom` are for the cutting planes."""

    @staticmethod
    def fits(problem: Problem) -> bool:
        rows, tangents = problem.g_parts
        if not FEW < problem.n <= _MOST_VARIABLES or not all(map(is_affine, rows)):
            return False
        if not all(map(has_all_tangents, tangents)):
            return False
        own = definition_of(problem.region.polyhedron).rows
        is_small = own.is_plain and len(own.c) <= _MOST_WALLS
        return is_small and bool(np.isfinite(problem.region.bounds).all())

    def __init__(
        self, search: Search, linear: Subproblem, centre: Array | None = None, zoom: float = 1.0
    ) -> None:
        self._view = centre, zoom
        self.search, self.problem, self.linear = search, search.problem, linear
        self.curved = total(self.problem.g_parts[1], self.problem.n)
        self.lengths = self.problem.lengths
        self.walls = self.problem.region.walls
        self.walls = self.walls[self.walls[:, :-1].any(axis=1)]
        self.normals = unit_rows(self.walls[:, :-1] * self.lengths)
        self.x, self.active, self._credit = search.start, list[int](), _FIRST_TRIES

    @cached_property
    def _planes(self) -> CuttingPlanes:
        return CuttingPlanes(self.search, *self._view)

    def extreme(self, cost: Array) -> Minimiser:
        return self.linear.extreme(cost)

    def minimise(self, y: Array, accuracy: float = 0.0, enough: float = math.inf) -> Minimiser:
        if self._credit:
            with np.errstate(all="ignore"):
                self._descend(y, accuracy)
                answer = self._proven(y)
            origin = self.search.start
            is_close = answer.slack <= (accuracy or self.search.tol * abs(answer.height) / 4)
            is_close &= math.isfinite(answer.slack)
            if is_close or answer.least(y, origin) >= enough:
                self._credit += 1
                return answer
            self._credit -= 1
        return self._planes.minimise(y, accuracy, enough)

    def _proven(self, y: Array) -> Minimiser:
        if (x := admitted(self.problem, self.x)) is None:
            self.x, self.active = self.search.start, []
            return Minimiser(self.x, self.problem.g.value(self.x), math.inf)
        (height, slope), whole = self.curved.tangent(x), self.problem.g.value(x)
        if not np.isfinite(whole + slope.sum()):
            return Minimiser(x, whole, math.inf)
        least = self.linear.minimise(y - slope).least(y - slope, x)
        lower, upper = self.problem.region.bounds
        rounding = 2 * EPS * (np.abs(slope) + np.abs(y)) @ (upper - lower)
        return Minimiser(x, whole, max(whole - height - least, 0.0) + rounding)

    def _descend(self, y: Array, accuracy: float) -> None:
        """Go on from the last point and its walls."""
        n, least, idle, has_gained = self.problem.n, math.inf, 0, False
        for _ in range(40 + 4 * n):
            _budget.current().check_time()
            if (found := self._newton(y)) is None:
                return
            step, multipliers, residual = found
            idle = 0 if residual < least or has_gained else idle + 1
            least = min(least, residual)
            worst = multipliers.min(initial=0.0)
            is_done = residual <= accuracy / 16 or idle > 3
            if worst < -accuracy / (16 * n) and (is_done or residual < -worst):
                del self.active[int(multipliers.argmin())]
                least = math.inf
            elif is_done:
                return
            else:
                has_gained = self._move(y, step * self.lengths)

    def _newton(self, y: Array) -> tuple[Array, Array, float] | None:
        """The step along the active walls, their multipliers, and what those leave of the slope."""
        n, lengths, A = self.problem.n, self.lengths, self.normals[self.active]
        steps = DIFFERENCE_STEP * np.minimum(lengths, 1 + np.abs(self.x))
        slopes = self.problem.g.tangents(np.vstack([self.x, self.x + np.diag(steps)]))[1]
        gradient = (slopes[0] - y) * lengths
        H = (slopes[1:] - slopes[0]) * lengths * (lengths / steps)[:, None]
        if not np.isfinite(H).all():
            return None
        along = np.linalg.qr(A.T, "complete")[0][:, len(A) :] if len(A) else np.eye(n)
        values, axes = np.linalg.eigh(along.T @ (H + H.T) @ along / 2)
        rest = along.T @ gradient
        floor = LEAST_CURVATURE * max(values.max(initial=0.0), np.abs(rest).max(initial=TINY))
        step = -along @ axes @ (rest @ axes / np.maximum(np.abs(values), floor))
        multipliers = np.linalg.lstsq(A.T, gradient)[0] if len(A) else np.zeros(0)
        return step, multipliers, float(np.abs(along @ rest).sum())

    def _move(self, y: Array, step: Array) -> bool:
        """Take the best multiple of the step. Returns whether that gains, or meets a wall."""
        W, x = self.walls[:, :-1], self.x
        is_ahead = self.normals @ unit_rows(step / self.lengths) < -LEVEL_STEP
        rooms = np.where(is_ahead, np.maximum(W @ x + self.walls[:, -1], 0.0) / -(W @ step), np.inf)
        room = rooms.min(initial=np.inf)
        shares = np.append(np.minimum(_STEPS * min(room, 1.0), room), 0.0)
        heights = self.problem.g.values(x + np.outer(shares, step))
        values = np.nan_to_num(heights - shares * (y @ step), nan=np.inf)
        rounding = 16 * EPS * (abs(heights[-1]) + np.abs(y) @ np.abs(x))
        best = 0 if values[0] <= values.min() + rounding else values.argmin()
        self.x = x + shares[best] * step
        if shares[best] == room:
            self.active.append(int(rooms.argmin()))
        return bool(shares[best] == room or values[best] < values[-1] - rounding)
