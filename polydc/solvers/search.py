"""The state of one run: the best point, the bound, and when the gap between them is closed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, NoReturn

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, LimitError
from ..formulas.derivatives import is_at_a_pole
from ..formulas.evaluation import Expression
from ..molp.support import SecondLook
from ..numerics import EPS
from ..numerics.cones import UNDERFLOW
from ..numerics.lps import ROUNDED_COST
from ..numerics.searches import CURVED_GAP, CUSP, GAP_FLOOR, LEVER_FLOOR, MODERATE, WIDEST_FLOOR
from ..result import Progress
from .feasibility import admitted, is_trusted, linear_terms, split_error, value_error, violation
from .model.inverse import Inverse
from .model.problem import Problem
from .options import Callback, Options
from .outer.minimisers import Subproblem
from .rays import is_blocked
from .yardstick import Measurement, Yardstick

_NO_PRESOLVE = Inverse()
AS_WRITTEN = ("boxes", "envelopes")
"""These routes bound a formula itself. What a presolve drops from g and h is not charged to
them, and they resolve values to the size of the formula's terms."""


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
    values round that a callback or a result shows. `inverse` undoes the presolve for them.
    """

    def __init__(
        self,
        problem: Problem,
        tol: float | None,
        callback: Callback | None,
        sign: int = 1,
        inverse: Inverse = _NO_PRESOLVE,
    ) -> None:
        self._usual_tol = problem.usual_gap
        self.problem, self.tol = problem, self._usual_tol if tol is None else tol
        self.inverse, self.yardstick = inverse, Yardstick(problem)
        self.options = Options()
        """Those under which the running route was chosen."""
        self.has_begun = False
        self.anchor: Array | None = None
        """A point inside the convex constraints, and as far from their border as was cheap."""
        self.given_start: Array | None = None
        """The user's, from which a local solver descends first."""
        self.horizon = math.inf
        """Points with a larger coordinate are not taken."""
        self.subproblem: Subproblem | None = None
        """The solver of the convex subproblem, which keeps its cuts and bases for the whole run."""
        self.second_looks: list[SecondLook] = []
        """For each LP on whose optima a bound rests, what its tolerance may have hidden."""
        self.callback, self.sign = callback, sign
        self.budget = _budget.current()
        self.x: Array | None = None
        self.value, self.bound = math.inf, -math.inf
        self.method = ""
        self.route = self.proven_by = "presolve"
        """The algorithm that is running, and the one that gave the bound."""
        self.pending_check: Literal["intervals", "probes"] | None = None
        """What a bound from tangents must pass, where slopes are extreme; see `fading.py`."""
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self.iterations = self.cuts = self.vertices = 0
        self.noise = 0.0
        """A gap that a method has shown to be rounding in the values of g and h. It excuses
        nothing on a route that does without them."""
        if inverse.assumption:
            self.assume(inverse.assumption)

    @property
    def start(self) -> Array:
        """The most central point known that satisfies the linear and the convex constraints."""
        x = self.problem.point if self.anchor is None else self.anchor
        assert x is not None
        return x

    def restate(self, problem: Problem) -> None:
        """Go on with the same problem in another form."""
        self.problem = self.yardstick.problem = problem

    def pulled_inside(self, x: Array) -> Array | None:
        """x itself if it satisfies the convex constraints, and otherwise a point that does on the
        way to the anchor. None if the anchor is not inside them and x is too far out."""
        if not self.problem.convex:
            return x
        anchor = self.start
        inner = np.array([c.value(anchor) for c in self.problem.convex])
        outer = np.array([c.value(x) for c in self.problem.convex])
        broken = outer > 0
        if not broken.any():
            return x
        if (inner[broken] >= 0).any() or np.isinf(outer).any():
            return x if violation(self.problem, x) <= 1 else None
        # By convexity, each constraint lies below its chord.
        share = (inner[broken] / (inner[broken] - outer[broken])).min()
        return anchor + share * (x - anchor)

    def offer(self, X: Array, estimates: Array | None = None) -> None:
        """Consider points that satisfy the linear constraints, up to rounding.

        `estimates` are their values, if known. The best point's value is computed anew.
        """
        if not len(X):
            return
        self.yardstick.remember(X)
        problem = self.problem
        values = problem.objective.values(X) if estimates is None else estimates
        better = np.flatnonzero(values < self.value)
        for i in better[values[better].argsort()[:8]]:
            x = admitted(problem, X[i]) if np.abs(X[i]).max() < self.horizon else None
            if x is None or violation(problem, x, 1.0) > 1:
                continue
            value = problem.objective.value(x)
            if value == -math.inf:
                if problem.source and problem.tape and not is_at_a_pole(problem.tape, x):
                    continue
                raise Unbounded(x, np.zeros(len(x)), "the objective is infinite at x")
            if value < self.value:
                if not is_trusted(problem, x, value) or self._gains_only_rounding(x, value):
                    continue
                self.x, self.value = x.copy(), value
                self._confront()
            if value < math.inf:
                return

    def _gains_only_rounding(self, x: Array, value: float) -> bool:
        """Far out along a level direction, the coordinates round to some value a little lower."""
        if self.x is None or np.abs(x).max() <= max(MODERATE, 2 * np.abs(self.x).max()):
            return False
        return self.value - value < 64 * EPS * linear_terms(self.problem.objective, x)

    def offer_any(self, x: Array) -> None:
        """Consider a point that may lie anywhere."""
        region = self.problem.region
        if region.is_explicit or (
            np.isfinite(x).all()
            and self.problem.objective.value(x) < self.value
            and region.may_hold(x)
        ):
            self.offer(x[None])

    def raise_bound(self, bound: float, route: str | None = None) -> None:
        """Take a bound from the running route, or from the one that is named."""
        if bound > self.bound:
            self.bound, self.proven_by = bound, route or self.route
        self._confront()

    @property
    def is_provisional(self) -> bool:
        """Whether the bound awaits a check, before which nobody may see it."""
        return self.pending_check is not None and self.proven_by not in AS_WRITTEN

    def _confront(self) -> None:
        if self.is_refuted(self.bound):
            self.contradict()

    def is_refuted(self, bound: float) -> bool:
        """Whether a bound passes the best value by more than rounding can."""
        excess = bound - self.value
        if self.x is None or not excess > self._usual_tol * abs(self.value) + UNDERFLOW:
            return False
        reading = self.yardstick.at(self.x)
        leeway = reading.rounding + self._usual_tol * reading.variation
        if violation(self.problem, self.x) > 0:
            # The bound is for the exact constraints. They may leave no point at all, or only worse.
            leeway += CUSP * reading.variation if excess < math.inf else math.inf
        if excess > leeway and self.problem.valley:
            leeway += 2 * self.problem.blurred_value(self.x)[1]
        if excess > leeway and not (self.problem.g.is_explicit and self.problem.h.is_explicit):
            # The values come from LPs, which take the faintest slopes for zero.
            leeway += 16 * ROUNDED_COST * self.variation(self.x, self.problem.reach(self.x))[1]
        if excess > leeway and isinstance(self.problem.objective, Expression):
            leeway += 0.0 if self.proven_by in AS_WRITTEN else split_error(self.problem, self.x)
        return excess > leeway and excess > leeway + value_error(self.problem, self.x)

    def contradict(self) -> NoReturn:
        """Withdraw the bound, which a feasible point refutes, and end the method that gave it."""
        import logging

        if self.is_provisional and self.pending_check == "intervals":  # It was only a guess.
            self.bound = -math.inf
            raise Contradiction("tangents cannot follow such extreme slopes; narrow the bounds")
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
        self.assumptions.append(text)
        self.note(text)

    def adopt_notes(self, other: Search) -> None:
        """Take over the remarks of a search whose bound this one has taken."""
        self.assumptions += other.assumptions
        for text in other.notes:
            self.note(text)

    @property
    def allowance(self) -> float:
        """The gap that counts as closed."""
        x = self.x
        if x is None:
            return 0.0
        relative = self.tol * abs(self.value)
        reading = self.yardstick.near(x)
        noise = 0.0 if self.route in AS_WRITTEN else self.noise
        if max(self._floor(reading), noise) > relative and not reading.is_close:
            reading = self.yardstick.at(x)
        noise = min(noise, self.tol * reading.variation, CURVED_GAP * reading.terms)
        return max(relative, self._floor(reading, noise))

    def _floor(self, reading: Measurement, noise: float = 0.0) -> float:
        """The gap that counts as closed at a value of zero."""
        floor = max(reading.rounding + GAP_FLOOR * self.tol * reading.variation, noise)
        # A pole or a steep wall nearby inflates the variation.
        is_sharp = self.route in AS_WRITTEN or self.problem.has_fading_terms
        share = max(self.tol, CURVED_GAP if is_sharp else WIDEST_FLOOR)
        return min(floor, max(share * reading.terms, LEVER_FLOOR * reading.levers))

    def variation(
        self, x: Array, reach: Array, parts: list[Any] | None = None
    ) -> tuple[float, float]:
        """See `Yardstick.variation`."""
        return self.yardstick.variation(x, reach, parts)

    @property
    def is_closed(self) -> bool:
        gap = self.value - self.bound
        if gap > self.allowance or self.x is None:
            return False
        if gap > self.tol * abs(self.value):  # Only the floor closes it, so that must be fresh.
            self.yardstick.at(self.x)
        return gap <= self.allowance

    @property
    def x_as_given(self) -> Array | None:
        """The best point, with the presolve undone."""
        return None if self.x is None else self.inverse.of_point(self.x)

    @property
    def bound_as_given(self) -> float:
        """The bound, with the presolve undone."""
        return float(min(self.bound, self.value) - self.charge)

    @property
    def charge(self) -> float:
        """How far g - h, on which the bound rests, may lie above the objective."""
        if not isinstance(self.problem.objective, Expression):
            return self.inverse.charge
        if self.proven_by in AS_WRITTEN:
            return 0.0
        error = 0.0 if self.x is None else split_error(self.problem, self.x)
        # The routes' own margins cover a small one.
        return self.inverse.charge + (error if error and 8 * error > self.allowance else 0.0)

    @property
    def is_swamped(self) -> bool:
        """Whether the gap is closed but for that charge."""
        return self.is_closed and self.value - self.bound_as_given > self.allowance

    def tick(self) -> None:
        """Report progress, and end the run if the callback or a limit asks for that."""
        if self.callback is not None:
            bound = -math.inf if self.is_provisional else self.bound_as_given
            progress = Progress(
                self.x_as_given,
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
        """Run a method, and test its last word: a known point refutes that none is feasible, and
        a constraint that blocks a ray refutes the ray."""
        try:
            method(self)
        except Infeasible:
            self.raise_bound(math.inf)
            raise
        except Unbounded as proof:
            if is_blocked(self.problem, proof.x, proof.ray):
                raise AccuracyError("a constraint blocks the ray that was found") from None
            raise
