"""Benson's outer and inner approximation of a program's image."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import _budget
from .._arrays import Array
from ..errors import AccuracyError, LimitError
from ..numerics.cones import (
    FAR_VERTEX,
    FINEST_BENSON,
    NO_ENTRY,
    PASSABLE_BLUR,
    PRECISION,
    USUAL_BENSON,
    WIDEST_BENSON,
)
from ..numerics.frame import Frame
from . import explicit
from .approximation import Approximation, Race
from .description import Description, tidy_normals
from .exploring import agrees, explore
from .generous import Generous
from .oracles import Optimisation, Oracle, Separation, Shooting
from .program import Program
from .support import Extreme, Support

_WIDEST_SPREAD = 1e7
"""Beyond this ratio between scaled coefficients, the LPs cannot tell vertices apart."""

_FEW_VERTICES = 3e4
"""If the feasible set can have no more vertices, exact arithmetic costs little."""


class Projection:
    """One enumeration of a program's image. Its attributes outlive a limit that ends `run`.

    `method` is "outer", "inner" or "auto". With `slack`, a direction of the image, the result is
    approximate: the outer approximation moved by `slack` lies inside the set, and the set moved
    by `slack` lies inside the inner approximation. With `witnesses`, the description holds the
    program's columns for every generator. `ordered` promises that the columns in no row give
    a solid cone of directions, as in an upper image. Without `exactly`, no other arithmetic stands
    in where floating point leaves a doubt. `scale` is the size of the image, if it is known.
    """

    def __init__(
        self,
        program: Program,
        method: str = "auto",
        *,
        slack: Array | None = None,
        witnesses: bool = False,
        ordered: bool = False,
        exactly: bool = True,
        scale: Array | None = None,
    ) -> None:
        self.program, self.method = program, method
        self._slack, self._witnesses = slack, witnesses
        self.oracles: list[Oracle] = []
        self._race: Race | None = None
        self._may_be_exact, self._scale = exactly, scale
        self._outer = Shooting if ordered else Separation
        self._support: Support | None = None
        self._explored: tuple[Frame, list[Extreme]] | None = None

    @property
    def approximation(self) -> Approximation | None:
        """The approximation that was refined last."""
        return None if self._race is None else self._race.leader

    def run(self) -> Description:
        """The image. Raises `AccuracyError` rather than leave a doubt about its vertices."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                return self._in_floating_point(self.program, self._witnesses)
        except (AccuracyError, FloatingPointError) as error:
            return self.settled(error)

    def settled(self, doubt: Exception) -> Description:
        """The image in exact arithmetic, where floating point has left this doubt."""
        if (exact := self._exactly(self.program)) is not None:
            return exact
        reason = ", and the problem is too large for exact arithmetic" * self._may_be_exact
        raise AccuracyError(f"{doubt}{reason}") from None

    def _exactly(self, program: Program, most_vertices: float = 1e9) -> Description | None:
        """The exact answer, if the feasible set itself has few enough vertices."""
        if not self._may_be_exact or len(program.lower) > 60:
            return None
        if _most_vertices(program.tightened()) > most_vertices:
            return None
        try:
            budget = _budget.current()
            with _budget.limited(budget.exact_seconds, min(budget.megabytes, 200)):
                exact = explicit.from_program(program)
        except LimitError:
            _budget.current().check_time()
            return None
        self.method = "exact"
        return exact

    def _in_floating_point(self, given: Program, witnesses: bool) -> Description:
        program = given.tightened() if witnesses else given.presolved()
        self._support = support = Support(program)
        if (generous := Generous.of(program, support)) is not None:
            if (image := self._without(generous, witnesses)) is not None:
                return image
            self._support, self._explored, self.oracles = support, None, []
            if generous.is_blinding:
                raise AccuracyError("limits of very different sizes all shape the set")
            if _is_exact(given) and (exact := self._exactly(given, _FEW_VERTICES)):
                return exact
        if support.point is None:
            return Description.empty(len(program.offset))
        if support.scaling.spread > _WIDEST_SPREAD and (exact := self._exactly(given, 1e6)):
            return exact
        return self._approximated(given, support, witnesses)

    def _without(self, generous: Generous, witnesses: bool) -> Description | None:
        """The image, if the generous limits leave it as it is without them."""
        method = self.method
        if not generous.evidently_matter():
            image = generous.spared(self._in_floating_point(generous.relaxed, True))
            if image is not None:
                return image if witnesses else replace(image, columns=None)
        self.method = method
        return None

    def _approximated(self, given: Program, support: Support, witnesses: bool) -> Description:
        self._explored = frame, found = explore(support, self._scale)
        slack = np.zeros(len(given.offset)) if self._slack is None else self._slack
        arguments = (support, frame, found, frame.basis @ (slack / frame.scale), witnesses)
        failure: AccuracyError | None = None
        passable: Race | None = None
        for kinds, tolerance, wary in self._attempts(frame):
            is_last_resort = tolerance == WIDEST_BENSON or wary
            if is_last_resort and (passable or not failure):
                break
            self.oracles = [kind(*arguments) for kind in kinds]
            self._race = Race(self.oracles, tolerance, wary)
            try:
                winner = self._race.run()
            except AccuracyError as error:
                failure = error
                continue
            if self._slack is not None:
                return self._description(self._race)
            blur = winner.blur()
            is_clear = blur <= max(PRECISION, 20 * frame.noise)
            # Exact arithmetic would take rounding noise in the data at its word.
            t = winner.cone.rays[winner.cone.alive(), -1]
            is_far = not winner.is_inner and ((t > winner.tolerance) & (t < FAR_VERTEX)).any()
            is_close = (winner.cone.doubtful or is_far or not is_clear) and _is_exact(given)
            if is_close and (exact := self._exactly(given, _FEW_VERTICES)):
                return exact
            if is_clear:
                return self._checked(self._race)
            if blur <= min(PASSABLE_BLUR, tolerance / 25):
                passable = passable or self._race
        if passable is None:
            raise failure or AccuracyError("some vertices lie too near a facet for floating point")
        return self._checked(passable)

    def _attempts(self, frame: Frame) -> list[tuple[tuple[type[Oracle], ...], float, bool]]:
        """The algorithms and tolerances to try in turn, and whether the cuts are wary.

        Close vertices blur the inner algorithm's facets, and flat edges the outer one's vertices.
        Up to three dimensions, an approximation's size is linear in its cuts, and needs no hedge.
        """
        dimension = len(frame.basis)
        choices: list[tuple[type[Oracle], ...]] = [(Optimisation,)]
        if self.method == "outer" and dimension:
            choices = [(self._outer,)]
        elif self.method == "auto" and dimension:
            choices = [(Optimisation, self._outer)[: 1 + (dimension > 3)], (self._outer,)]
        usual, finest, widest = (
            max(t, 200 * frame.noise) for t in (USUAL_BENSON, FINEST_BENSON, WIDEST_BENSON)
        )
        attempts = [(kinds, tolerance, False) for kinds in choices for tolerance in (usual, finest)]
        last_resorts = [(choices[0], widest, False), (choices[-1], usual, True)]
        return list(dict.fromkeys(attempts + last_resorts))

    def _description(self, race: Race) -> Description:
        self._race, winner = race, race.leader
        assert winner is not None
        self.method = "inner" if winner.is_inner else "outer"
        return winner.description()

    def _checked(self, race: Race) -> Description:
        assert self._explored is not None
        description = self._description(race)
        if not agrees(description, *self._explored):
            raise AccuracyError("the set is too thin for the LP solver")
        return description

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


def _is_exact(p: Program) -> bool:
    parts = (p.image.data, p.offset, p.A.data, p.row_lower, p.row_upper, p.lower, p.upper)
    return all(map(explicit.is_exact_data, parts))


def _half_spaces(normals: list[Array], frame: Frame) -> Array:
    """Rows in the frame as rows in the image's coordinates, without the trivial t >= 0."""
    rows = np.reshape(normals, (-1, len(frame.basis) + 1))
    rows = rows[np.abs(rows[:, :-1]).max(axis=1, initial=0.0) > NO_ENTRY]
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
