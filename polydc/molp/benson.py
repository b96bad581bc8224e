"""Benson's outer and inner approximation of a program's image."""

from __future__ import annotations

import numpy as np

from .. import _budget
from .._arrays import Array
from ..cone import Cone
from ..cone.kernels import ALIVE, CONFIRMED, PENDING
from ..errors import AccuracyError, LimitError
from . import explicit
from .description import Description, describe, tidy_normals
from .frame import Frame, explore
from .oracles import Optimisation, Oracle, Separation, Shooting
from .program import Program
from .support import Extreme, Support

_TOLERANCES = (2e-10, 1e-8, 1e-11)
"""Tried in turn when rounding breaks the combinatorics."""

_WIDEST_SPREAD = 1e7
"""Beyond this ratio between scaled coefficients, the LPs cannot tell vertices apart."""


class Approximation:
    """A cone that an oracle refines, one ray at a time, until it confirms every ray."""

    def __init__(self, oracle: Oracle, tolerance: float) -> None:
        self.oracle, self.tolerance = oracle, tolerance
        self.cone = Cone(oracle.start(), tolerance)
        self.steps = 0
        while self._cut_a_line():
            pass
        self._stack: list[int] = self.cone.alive().tolist()
        self.effort = 0.0

    def _cut_a_line(self) -> bool:
        for line in np.vstack([self.cone.lines, -self.cone.lines]):
            normal = self.oracle.cut(line, self.tolerance)
            if normal is not None and self.cone.cut(normal) is not None:
                return True
        return False

    def step(self) -> bool:
        """Confirm or cut off one ray. Returns False when none is left.

        The newest ray comes first: it lies near the last one, so the LP needs few pivots.
        """
        cone, stack, states = self.cone, self._stack, self.cone.states
        while stack and states[stack[-1]] != PENDING:
            stack.pop()
        if not stack:
            return False
        index = stack.pop()
        self.steps += 1
        normal = self.oracle.cut(cone.rays[index], self.tolerance)
        born = None if normal is None else cone.cut(normal, index)
        if normal is None:
            states[index] = CONFIRMED
            self.effort += 0.1
        elif born is None:
            raise AccuracyError("a vertex lies too near a facet for floating point to decide")
        else:
            stack.extend(born.tolist())
            self.effort += 1 + len(born) / 8
        return True

    def description(self) -> Description:
        pair = self.cone.pair()
        pair = pair.polar() if isinstance(self.oracle, Optimisation) else pair
        known = self.oracle.witnesses
        columns = None
        if known is not None:
            columns = np.array([known[ray.tobytes()][:-1] for ray in pair.rays])
        return describe(pair, self.oracle.frame, columns)


class Projection:
    """One enumeration of a program's image. Its attributes outlive a limit that ends `run`.

    `method` is "outer", "inner" or "auto". With `slack`, a direction of the image, the result is
    approximate: the outer approximation moved by `slack` lies inside the set, and the set moved
    by `slack` lies inside the inner approximation. With `witnesses`, the description holds the
    program's columns for every generator. `ordered` promises that the columns in no row give
    a solid cone of directions, as in an upper image. After `run`, `doubtful` tells whether some
    vertex lay so near a facet that the counts depend on the tolerance.
    """

    def __init__(
        self,
        program: Program,
        method: str = "auto",
        *,
        slack: Array | None = None,
        witnesses: bool = False,
        ordered: bool = False,
    ) -> None:
        self.program, self.method = program, method
        self._slack, self._witnesses = slack, witnesses
        self.oracles: list[Oracle] = []
        self.approximation: Approximation | None = None
        self.doubtful = False
        self._outer = Shooting if ordered else Separation
        self._support: Support | None = None
        self._explored: tuple[Frame, list[Extreme]] | None = None

    def run(self) -> Description:
        try:
            return self._in_floating_point()
        except AccuracyError as error:
            exact = self._exactly()
            if exact is None:
                raise AccuracyError(
                    f"{error}, and the problem is too large for exact arithmetic"
                ) from None
            return exact

    def _exactly(self, megabytes: float = 200) -> Description | None:
        """The exact answer, if the feasible set itself has few enough vertices."""
        if len(self.program.lower) > 40:
            return None
        try:
            with _budget.limited(memory_limit=min(_budget.current().megabytes, megabytes)):
                exact = explicit.from_program(self.program)
        except LimitError:
            _budget.current().check_time()
            return None
        self.method = "exact"
        return exact

    def _in_floating_point(self) -> Description:
        program = self.program.tightened() if self._witnesses else self.program.presolved()
        self._support = support = Support(program)
        if support.point is None:
            return Description.empty(len(program.offset))
        if support.scaling.spread > _WIDEST_SPREAD and (exact := self._exactly()):
            return exact
        self._explored = frame, found = explore(support)
        slack = np.zeros(len(program.offset)) if self._slack is None else self._slack
        arguments = (support, frame, found, frame.basis @ (slack / frame.scale), self._witnesses)
        methods = self._candidates(len(frame.basis))
        for tolerance in _TOLERANCES:
            kinds = [self._outer if method == "outer" else Optimisation for method in methods]
            self.oracles = [kind(*arguments) for kind in kinds]
            try:
                winner = self._race(max(tolerance, 200 * frame.noise))
                break
            except AccuracyError:
                if tolerance == _TOLERANCES[-1]:
                    raise
        self.method = "inner" if isinstance(winner.oracle, Optimisation) else "outer"
        if winner.cone.doubtful and self._slack is None:
            if exact := self._exactly(20):
                return exact
            self.doubtful = True
        return winner.description()

    def supporting(self) -> Array:
        """The facets of a finished inner approximation, each moved out until it supports the set.

        This and `bounds` need `witnesses`.
        """
        assert self.approximation is not None
        cone, oracle = self.approximation.cone, self.approximation.oracle
        known = (oracle.half_spaces.get(ray.tobytes()) for ray in cone.rays[cone.alive()])
        rows = np.reshape([row for row in known if row is not None], (-1, len(oracle.slack)))
        return tidy_normals(oracle.frame.normals_out(rows), oracle.frame)

    def bounds(self) -> Description:
        """The generators inside the set and the inequalities on it that the run has met so far.

        Neither list is minimal, and they describe two different sets.
        """
        n, support = len(self.program.offset), self._support
        none = np.zeros((0, n + 1))
        met: list[Extreme] = []
        facets = [none]
        if support is not None and support.point is not None:
            met = [support.point, *support.loose_directions()]
        if self._explored is not None:
            frame, met = self._explored
            probes = zip(np.vstack([np.eye(n), -np.eye(n)]), met, strict=False)
            facets += [np.append(w, -w @ extreme.y) for w, extreme in probes if extreme.is_point]
        rows = [np.append(support.columns(e), e.is_point) for e in met if support is not None]
        for oracle in self.oracles:
            rows += (oracle.witnesses or {}).values()
            normals = np.reshape(list(oracle.half_spaces.values()), (-1, len(oracle.slack)))
            facets.append(tidy_normals(frame.normals_out(normals), frame))
        both = np.reshape(rows, (-1, len(self.program.lower) + 1))
        columns, t = both[:, :-1], both[:, -1:]
        rays = np.hstack([columns @ self.program.image.T + t * self.program.offset, t])
        sizes = np.where(t > 0, t, np.abs(rays).max(axis=1, keepdims=True))
        real = sizes[:, 0] > 0
        rays, columns = rays[real] / sizes[real], columns[real] / sizes[real]
        facets_met = np.unique(np.vstack(facets) + 0.0, axis=0)
        return Description(rays, none, facets_met, none, None, columns)

    def _candidates(self, dimension: int) -> list[str]:
        if dimension == 0:
            return ["inner"]
        if self.method != "auto":
            return [self.method]
        return ["inner"] if dimension <= 3 else ["inner", "outer"]

    def _race(self, tolerance: float) -> Approximation:
        """Advance whichever approximation has cost less so far, until one is complete.

        Each needs about one LP per vertex and facet, but either can pass through vastly more
        vertices than the result has, and nothing tells beforehand which. Confirming a ray is
        progress, so it counts for little, and a large approximation is a handicap.
        """
        budget = _budget.current()
        runners = [Approximation(oracle, tolerance) for oracle in self.oracles]
        while True:
            self.approximation = runner = min(runners, key=_handicap)
            for _ in range(8):
                budget.check_time()
                if not runner.step():
                    return runner


def _handicap(runner: Approximation) -> float:
    return runner.effort + float(runner.cone.skeleton.count[ALIVE])
