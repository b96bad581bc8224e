"""The state of one run: the best point, the bound, and when the gap between them is closed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .. import _budget
from .._arrays import EPS, Array
from ..errors import AccuracyError, LimitError
from ..functions import ask
from ..functions.convex import DCFunction
from ..molp.description import tidy
from ..result import Progress, Result, Stats, Status
from .model.problem import Problem

Callback = Callable[[Progress], Any]

_FLOOR = 1e-3
"""Near a value of zero, `tol` applies to this share of the objective's variation around x."""

_CUSP = 0.1
"""The share of that variation which the tolerance of the constraints may gain at a cusp."""

_TOO_WIDE = "the bounds are so wide that rounding in the curvature of g - h matters; narrow them"


class Infeasible(Exception):
    """A method has proven that no point is feasible."""


class Unbounded(Exception):
    """A method has proven that the objective falls without end along x + t * ray."""

    def __init__(self, x: Array, ray: Array, reason: str = "") -> None:
        self.x, self.ray = x, ray
        self.reason = reason or "the objective improves without end along the ray"


class Contradiction(AccuracyError):
    """A feasible point lies below a method's bound, so that method must not go on."""


class Search:
    """What a method reports to: it offers points, raises the bound and calls `tick`.

    The search always minimises. With `sign` -1 it stands for a maximisation, and turns the
    values round that a callback or a result shows.
    """

    def __init__(
        self, problem: Problem, tol: float | None, callback: Callback | None, sign: int = 1
    ) -> None:
        polyhedral = problem.g_is_polyhedral or problem.h_is_polyhedral
        has_parts = not getattr(problem.source, "obstacle", None)
        self._is_curved = bool(problem.reverse) or not (polyhedral and has_parts)
        self._usual_tol = 1e-6 if self._is_curved else 1e-9
        self.problem, self.tol = problem, self._usual_tol if tol is None else tol
        self.callback, self.sign = callback, sign
        self.budget = _budget.current()
        self.x: Array | None = None
        self.value, self.bound = math.inf, -math.inf
        self.method = ""
        self.route = self.proven_by = "presolve"
        """The algorithm that is running, and the one that gave the bound."""
        self.notes: list[str] = []
        self._assumptions: list[str] = []
        self.iterations = self.cuts = self.vertices = 0
        self.noise = 0.0
        """A gap that a method has shown to be rounding in the values of g and h."""
        self._charge = problem.charge
        if self._charge == math.inf:
            self._charge = 0.0
            self.assume("g and h bend alike within the rounding of their data, and count as level")
        self._samples: list[Array] = []
        self._floor, self._floor_at, self._floor_reach = 0.0, np.zeros(0), np.zeros(0)
        self._floor_is_close, self._rounding, self._variation = False, 0.0, 0.0

    def offer(self, X: Array, estimates: Array | None = None) -> None:
        """Consider points that satisfy the linear constraints, up to rounding.

        `estimates` are their values, if known. The best point's value is computed anew.
        """
        if not len(X):
            return
        if len(self._samples) < 8:
            self._samples.extend(X[:8].copy())
        problem = self.problem
        values = ask.values(problem.objective, X) if estimates is None else estimates
        better = np.flatnonzero(values < self.value)
        for i in better[values[better].argsort()[:8]]:
            x = problem.admitted(X[i])
            if x is None or problem.violation(x) > 1:
                continue
            value = ask.value(problem.objective, x)
            if value == -math.inf:
                raise Unbounded(x, np.zeros(len(x)), "the objective is infinite at x")
            if value < self.value:
                self.x, self.value = x.copy(), value
                self._confront()
            if value < math.inf:
                return

    def raise_bound(self, bound: float, route: str | None = None) -> None:
        """Take a bound from the running route, or from the one that is named."""
        if bound > self.bound:
            self.bound, self.proven_by = bound, route or self.route
        self._confront()

    def _confront(self) -> None:
        """Raise `Contradiction` if the bound passes the best value by more than rounding can."""
        excess = self.bound - self.value
        if self.x is None or not excess > self._usual_tol * abs(self.value):
            return
        if self._floor_at is not self.x or not self._floor_is_close:
            self._set_floor(self.x, closely=True)
        leeway = self._rounding + self._usual_tol * self._variation
        if self.problem.violation(self.x) > 0:
            # The bound is for the exact constraints. They may leave no point at all, or only worse.
            leeway += _CUSP * self._variation if excess < math.inf else math.inf
        if excess > leeway and excess > leeway + 16 * EPS * self.problem.size(self.x):
            self.contradict()

    def contradict(self) -> NoReturn:
        """Withdraw the bound, which a feasible point refutes, and end the method that gave it."""
        import logging

        text = f"a feasible point refuted a bound of method {self.method!r}, which was withdrawn"
        logging.getLogger("polydc").info("%s: %r < %r", text, self.value, self.bound)
        self.note(text)
        self.bound = -math.inf
        raise Contradiction("no bound could be trusted")

    def note(self, text: str) -> None:
        """Add a remark to the result's message."""
        if text not in self.notes:
            self.notes.append(text)

    def assume(self, text: str) -> None:
        """Add a remark on what the bound rests on. A result without a bound leaves it out."""
        self._assumptions.append(text)
        self.note(text)

    def adopt_notes(self, other: Search) -> None:
        """Take over the remarks of a search whose bound this one has taken."""
        self._assumptions += other._assumptions
        for text in other.notes:
            self.note(text)

    @property
    def allowance(self) -> float:
        """The gap that counts as closed."""
        x = self.x
        if x is None:
            return 0.0
        relative = self.tol * abs(self.value)
        if not len(self._floor_at) or (np.abs(x - self._floor_at) > self._floor_reach / 4).any():
            self._set_floor(x, closely=False)
        if max(self._floor, self.noise) > relative and not self._floor_is_close:
            self._set_floor(x, closely=True)
        return max(relative, self._floor, min(self.noise, self.tol * self._variation))

    def _set_floor(self, x: Array, closely: bool) -> None:
        reach = self.problem.reach(x, closely)
        self._floor_at, self._floor_is_close = x, closely
        # Where the floor is far from mattering, x may move a long way before it is looked at again.
        self._floor_reach = reach if closely else 4 * self.problem.lengths
        # What g and h have in common can dwarf their difference, and must not loosen the floor.
        # A formula is evaluated without it, so that it does not even count as rounding.
        objective = self.problem.objective
        is_direct = self._is_curved and not isinstance(objective, DCFunction)
        parts = [objective] if is_direct else None
        size, variation = self.variation(x, reach, parts)
        blur = variation * (far := max(float((np.abs(x) / reach).max()), 1.0))
        if far > 1024:  # One narrow variable must not pass for a far origin of all.
            blur = min(blur, far * self.variation(x, np.maximum(np.abs(x), reach) / far, parts)[1])
        rounding = EPS * (256 * size + 64 * blur)
        if self._is_curved and not is_direct:
            variation = self.variation(x, reach, [objective])[1]
        self._rounding, self._variation = rounding, variation
        self._floor = rounding + _FLOOR * self.tol * variation

    def variation(
        self, x: Array, reach: Array, parts: list[Any] | None = None
    ) -> tuple[float, float]:
        """The size of g and h at a point of their domain, and their change within `reach` of it.

        `parts` may name other functions, which are defined wherever g and h are.
        """
        problem = self.problem
        steps = np.reshape(self._samples, (-1, len(x))) - x
        steps /= np.maximum(np.abs(steps / reach).max(axis=1, keepdims=True), 1.0)
        size, change = 0.0, 0.0
        for part in parts or (problem.g, problem.h):
            own = np.vstack([steps, steps / 2])  # A sample may lie where the part is infinite.
            sides = [part.g, part.h] if isinstance(part, DCFunction) else [part]
            if all(ask.is_finite(side) or not ask.is_explicit(side) for side in sides):
                uneven = reach * np.cos(np.arange(len(x)) * 2.4)
                own = np.vstack([steps, reach, -reach, uneven, -uneven]) * problem.is_free
            if parts:  # Unlike a convex function, they may return to their value at x.
                own = np.vstack([own, 0.37 * own])
            X = np.vstack([x, x + own])
            values = ask.values(
                part, np.clip(X, *problem.region.box) if parts and problem.region.box else X
            )
            if np.isfinite(values[0]):
                size += abs(values[0])
                change += np.abs(values[np.isfinite(values)] - values[0]).max()
        return float(size), float(change)

    @property
    def is_closed(self) -> bool:
        gap = self.value - self.bound
        if gap > self.allowance or self.x is None:
            return False
        if gap > self.tol * abs(self.value) and self._floor_at is not self.x:
            self._set_floor(self.x, closely=True)
        return gap <= self.allowance

    @property
    def bound_as_given(self) -> float:
        """The bound on the objective as it was given, and not on its reduced g and h."""
        return float(min(self.bound, self.value) - self._charge)

    def tick(self) -> None:
        """Report progress, and end the run if the callback or a limit asks for that."""
        if self.callback is not None:
            bound = self.bound_as_given
            progress = Progress(
                None if self.x is None else self.x.copy(),
                self.sign * self.value,
                self.sign * bound,
                self.value - bound,
                self.iterations,
                self.budget.seconds,
            )
            if self.callback(progress):
                raise LimitError("the callback ended the run")
        self.budget.check_time()

    def follow(self, method: Callable[[Search], None]) -> None:
        """Run a method. That no point is feasible is a bound, which a known point refutes."""
        try:
            method(self)
        except Infeasible:
            self.raise_bound(math.inf)
            raise

    def run(self, method: Callable[[Search], None]) -> Result:
        """Run a method, and turn the way in which it ends into a result."""
        try:
            self.follow(method)
            status, message = Status.INACCURATE, "floating point could not close the gap"
        except Infeasible as proof:
            self.x, self.value, self.bound = None, math.inf, math.inf
            return self._result(Status.INFEASIBLE, str(proof) or "no point is feasible")
        except Unbounded as proof:
            self.x, self.bound = proof.x, -math.inf
            size = np.abs(proof.ray).max()
            self.value = ask.value(self.problem.objective, proof.x) if size else -np.inf
            return self._result(Status.UNBOUNDED, proof.reason, tidy(proof.ray / (size or 1), 1.0))
        except LimitError as limit:
            status, message = Status.STOPPED, str(limit)
        except KeyboardInterrupt:
            status, message = Status.STOPPED, "the run was interrupted"
        except AccuracyError as error:
            status, message = Status.INACCURATE, str(error)
        with _budget.untimed():
            if self.x is not None and self.is_closed:
                if self.value - self.bound_as_given <= self.allowance:
                    status, message = Status.OPTIMAL, "the gap is closed"
                    self._polish(self.x)
                else:
                    status, message = Status.INACCURATE, _TOO_WIDE
        return self._result(status, message)

    def _polish(self, x: Array) -> None:
        """Prefer a point of short decimals, if it differs by rounding alone and is as good."""
        problem = self.problem
        short = problem.admitted(tidy(x, problem.reach(x)))
        if short is None or (short == x).all() or problem.violation(short) > problem.violation(x):
            return
        value = ask.value(problem.objective, short)
        if math.isfinite(value) and value - self.bound_as_given <= self.allowance * 0.999:
            self.x, self.value = short, value

    def _result(self, status: Status, message: str, ray: Array | None = None) -> Result:
        bound = self.bound_as_given
        gap = 0.0 if status is Status.INFEASIBLE else self.value - bound
        budget = self.budget
        if math.isinf(bound):
            self.notes = [note for note in self.notes if note not in self._assumptions]
        return Result(
            status,
            None if self.x is None else self.x + 0.0,
            self.sign * self.value + 0.0,
            self.sign * bound + 0.0,
            math.inf if math.isnan(gap) else gap,
            ray,
            self.method,
            "; ".join([message, *self.notes]),
            Stats(budget.seconds, self.iterations, self.cuts, self.vertices, budget.lps),
            route=self.route if self.bound == -math.inf else self.proven_by,
        )
