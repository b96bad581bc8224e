"""Benson's outer and inner approximation of a program's image."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, LimitError
from . import explicit
from .approximation import Approximation, Race
from .description import Description, tidy_normals
from .frame import Frame, explore
from .oracles import Optimisation, Oracle, Separation, Shooting
from .program import Program
from .support import Extreme, Support

_TOLERANCES = (2e-10, 1e-8, 1e-11)
"""Tried in turn when rounding breaks the combinatorics."""

_SECOND_OPINION = 1e8
"""A doubtful run of up to about this many nanoseconds is repeated with a wider tolerance."""

_WIDEST_SPREAD = 1e7
"""Beyond this ratio between scaled coefficients, the LPs cannot tell vertices apart."""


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
        self._race: Race | None = None
        self.doubtful = False
        self._outer = Shooting if ordered else Separation
        self._support: Support | None = None
        self._explored: tuple[Frame, list[Extreme]] | None = None

    @property
    def approximation(self) -> Approximation | None:
        """The approximation that was refined last."""
        return None if self._race is None else self._race.leader

    def run(self) -> Description:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                return self._in_floating_point()
        except (AccuracyError, FloatingPointError) as error:
            exact = self._exactly()
            if exact is None:
                raise AccuracyError(
                    f"{error}, and the problem is too large for exact arithmetic"
                ) from None
            return exact

    def _exactly(self, most_vertices: float = 1e9) -> Description | None:
        """The exact answer, if the feasible set itself has few enough vertices."""
        if len(self.program.lower) > 60 or _most_vertices(self.program.tightened()) > most_vertices:
            return None
        try:
            with _budget.limited(memory_limit=min(_budget.current().megabytes, 200)):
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
        if support.scaling.spread > _WIDEST_SPREAD and (exact := self._exactly(1e6)):
            return exact
        self._explored = frame, found = explore(support)
        slack = np.zeros(len(program.offset)) if self._slack is None else self._slack
        arguments = (support, frame, found, frame.basis @ (slack / frame.scale), self._witnesses)
        kinds = self._candidates(len(frame.basis))

        def attempt(tolerance: float) -> Approximation:
            self.oracles = [kind(*arguments) for kind in kinds]
            self._race = Race(self.oracles, max(tolerance, 200 * frame.noise))
            return self._race.run()

        for tolerance in _TOLERANCES:
            try:
                winner = attempt(tolerance)
                break
            except AccuracyError:
                if tolerance == _TOLERANCES[-1]:
                    raise
        if self._slack is None and winner.is_doubtful():
            # Exact arithmetic would take rounding noise in the data at its word.
            if _is_exact(self.program) and (exact := self._exactly(3e4)):
                return exact
            # If no product lies near a wider tolerance, the doubtful ones were noise.
            if winner.steps * winner.oracle.lp_cost + winner.cutting < _SECOND_OPINION:
                with suppress(AccuracyError):
                    second = attempt(15 * winner.tolerance)
                    winner = winner if second.is_doubtful() else second
            self.doubtful = winner.is_doubtful()
        self.method = "inner" if winner.is_inner else "outer"
        return winner.description()

    def supporting(self) -> Array:
        """The facets of a finished inner approximation, each moved out until it supports the set.

        This and `bounds` need `witnesses`.
        """
        assert self.approximation is not None
        cone, oracle = self.approximation.cone, self.approximation.oracle
        known = (oracle.half_spaces.get(ray.tobytes()) for ray in cone.rays[cone.alive()])
        return _half_spaces([row for row in known if row is not None], oracle.frame)

    def bounds(self) -> Description:
        """The generators inside the set and the inequalities on it that the run has met so far.

        Neither list is minimal, and they describe two different sets.
        """
        n, support = len(self.program.offset), self._support
        none = np.zeros((0, n + 1))
        met: list[Extreme] = []
        facets: list[Array] = [none]
        if support is not None and support.point is not None:
            met = [support.point]
        if self._explored is not None:
            met = self._explored[1]
            probes = zip(np.vstack([np.eye(n), -np.eye(n)]), met, strict=False)
            facets += [np.append(w, -w @ extreme.y) for w, extreme in probes if extreme.is_point]
        rows = [np.append(support.columns(e), e.is_point) for e in met if support is not None]
        for oracle in self.oracles:
            rows += [np.append(*known) for known in (oracle.witnesses or {}).values()]
            facets.append(_half_spaces(list(oracle.half_spaces.values()), oracle.frame))
        both = np.reshape(rows, (-1, len(self.program.lower) + 1))
        columns, t = both[:, :-1], both[:, -1:]
        rays = np.hstack([columns @ self.program.image.T + t * self.program.offset, t])
        sizes = np.where(t > 0, t, np.abs(rays).max(axis=1, keepdims=True))
        real = sizes[:, 0] > 0
        rays, columns = rays[real] / sizes[real], columns[real] / sizes[real]
        facets_met = np.unique(np.vstack(facets) + 0.0, axis=0)
        return Description(rays, none, facets_met, none, None, columns)

    def _candidates(self, dimension: int) -> list[type[Oracle]]:
        """Up to three dimensions, an approximation's size is linear in its cuts."""
        if self.method == "outer" and dimension:
            return [self._outer]
        hedged = self.method == "auto" and dimension > 3
        return [Optimisation, self._outer] if hedged else [Optimisation]


def _is_exact(p: Program) -> bool:
    parts = (p.image.data, p.offset, p.A.data, p.row_lower, p.row_upper, p.lower, p.upper)
    return all(map(explicit.is_exact_data, parts))


def _half_spaces(normals: list[Array], frame: Frame) -> Array:
    """Rows in the frame as rows in the image's coordinates, without the trivial t >= 0."""
    rows = np.reshape(normals, (-1, len(frame.basis) + 1))
    rows = rows[np.abs(rows[:, :-1]).max(axis=1, initial=0.0) > 1e-13]
    return tidy_normals(frame.normals_out(rows), frame)


def _most_vertices(program: Program) -> float:
    """McMullen's bound on the vertices of the feasible set, without the columns in no row."""
    held = np.unique(program.A.indices)
    lower = np.concatenate([program.row_lower, program.lower[held]])
    upper = np.concatenate([program.row_upper, program.upper[held]])
    equations = int((lower == upper).sum())
    facets = int(np.isfinite([lower, upper]).sum()) - 2 * equations + 1
    d = min(max(len(held) - equations, 1), facets)
    boxed = int(np.delete(np.isfinite(program.upper - program.lower), held).sum())
    return 2**boxed * 2 * math.comb(facets - (d + 1) // 2, d // 2)
