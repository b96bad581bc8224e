"""A problem of quadratics and maxima, restated as one quadratic program on a cube.

A maximum in h is the best choice among its pieces, which gets binary variables. One in g gets a
variable above its pieces.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._arrays import Array, dense
from ....functions.calculus import total
from ....functions.convex import Convex
from ....functions.maxima import Maxima, read_maxima
from ....functions.pieces import is_affine
from ....functions.polyhedral import Polyhedral, rows_of
from ....functions.quadratic import Squares
from ....numerics import EPS
from ....numerics.scaling import power_of_two
from ....numerics.trees import EQUATION_PENALTY
from ....polyhedra.polyhedron import definition_of
from ...model.problem import Problem
from .kernel import Program

MOST_VARIABLES, MOST_ROWS = 250, 400
"""A node's work grows with the cube of their sum."""
_NEAR_ORIGIN = 2.0
"""The kernel allows for the rounding of a row whose constant has terms this many times its own."""


@dataclass(frozen=True, eq=False)
class Lifted:
    """At x = centre + half z, the objective is base + unit * the program's, within `error`."""

    program: Program
    centre: Array
    half: Array
    base: float
    unit: float
    error: float

    def point(self, z: Array) -> Array:
        x, is_free = self.centre.copy(), self.half > 0
        x[is_free] += self.half[is_free] * z[: is_free.sum()]
        return x


def maxima_of(function: Convex) -> list[Array] | None:
    """Each maximum's pieces as rows (slope, constant), or None if that is not what it holds."""
    terms = [t for t in function.terms() if not isinstance(t, Squares) and not is_affine(t)]
    if not terms:
        return []
    flat = total(terms, function.n)
    found: Maxima | None = read_maxima(rows_of(flat)) if isinstance(flat, Polyhedral) else None
    if found is None or found.domain is not None or len(found.counts) > MOST_VARIABLES:
        return None
    return [found.linear[None], *np.split(dense(found.pieces), found.starts[1:-1])]


def size(problem: Problem) -> int | None:
    """The number of the program's variables, or None if the problem is of another kind."""
    if problem.convex or problem.h_domains or problem.n > MOST_VARIABLES:
        return None
    rows = definition_of(problem.region.polyhedron).rows
    ours, theirs = maxima_of(problem.g), maxima_of(problem.h)
    if ours is None or theirs is None or not rows.is_plain:
        return None
    count = problem.n + len(ours[1:]) + sum(len(P) if len(P) > 2 else 1 for P in theirs[1:])
    walls = np.count_nonzero(np.diff(rows.B.indptr) > 1) + sum(map(len, ours))
    return count if count <= MOST_VARIABLES and walls <= MOST_ROWS else None


def lifted(problem: Problem, lower: Array, upper: Array) -> Lifted:
    """The problem within a bounded box."""
    centre, half = (lower + upper) / 2, (upper - lower) / 2
    builder = _Builder(centre, half)
    for sign, function in (1.0, problem.g), (-1.0, problem.h):
        for term in function.terms():
            if isinstance(term, Squares) or is_affine(term):
                builder.add_smooth(sign, term)
        for pieces in maxima_of(function) or []:
            builder.add_maximum(sign, pieces)
    if problem.region.box is None:
        walls = problem.region.walls
        builder.add_walls(walls[np.count_nonzero(walls[:, :-1], axis=1) > 1])
    return builder.finished()


class _Builder:
    """Collects the objective as a symmetric form M in (z, 1), with the constant as entry -1."""

    def __init__(self, centre: Array, half: Array) -> None:
        self.centre, self.half, self.free = centre, half, np.flatnonzero(half > 0)
        self.count, self.M = len(self.free), np.zeros((MOST_VARIABLES + 1,) * 2)
        self.binaries: list[int] = []
        self.rows: list[Array] = []
        self.equations: list[Array] = []
        self.terms = 0.0
        """The size of what was summed into M, from which its rounding follows."""

    def _forms(self, rows: Array) -> Array:
        """Affine functions of x, as functions of z."""
        forms = np.zeros((len(rows), len(self.M)))
        forms[:, : len(self.free)] = rows[:, self.free] * self.half[self.free]
        forms[:, -1] = rows[:, :-1] @ self.centre + rows[:, -1]
        return forms

    def _add_product(self, j: int, form: Array) -> None:
        self.M[j] += form / 2
        self.M[:, j] += form / 2

    def _new(self, count: int) -> list[int]:
        self.count += count
        return list(range(self.count - count, self.count))

    def add_smooth(self, sign: float, term: Convex) -> None:
        (height,), (slope,) = term.tangents(self.centre[None])
        form = self._forms(np.append(slope, 0.0)[None])[0]
        form[-1] = height
        self._add_product(-1, sign * form)
        self.terms += abs(height) + np.abs(slope) @ (self.half + np.abs(self.centre))
        if isinstance(term, Squares):
            F = dense(term.F)[:, self.free] * self.half[self.free]
            self.M[: len(self.free), : len(self.free)] += sign * (F.T @ F)
            self.terms += np.square(np.abs(F).sum(axis=1)).sum()

    def add_maximum(self, sign: float, pieces: Array) -> None:
        forms = self._forms(pieces)
        self.terms += (np.abs(pieces) @ np.append(np.abs(self.centre) + self.half, 1.0)).max()
        reach = np.abs(forms[:, :-1]).sum(axis=1)
        low, high = (forms[:, -1] - reach).max(), (forms[:, -1] + reach).max()
        forms = forms[(forms[:, -1] + reach > low) | (forms[:, -1] - reach == low)]
        if len(forms) == 1 or low == high:
            self._add_product(-1, sign * forms[0])
        elif sign > 0:
            height = np.zeros(len(self.M))
            height[[*self._new(1), -1]] = 0.51 * (high - low), (high + low) / 2
            self._add_product(-1, height)
            self.rows += list(forms - height)
        elif len(forms) == 2:
            self.binaries += self._new(1)
            self._add_product(-1, -forms.mean(axis=0))
            self._add_product(self.count - 1, (forms[1] - forms[0]) / 2)
        else:  # Exactly one of the binaries is +1.
            chosen, mean, equation = (
                self._new(len(forms)),
                forms.mean(axis=0),
                np.zeros(len(self.M)),
            )
            self._add_product(-1, -mean)
            for j, form in zip(chosen, forms, strict=True):
                self._add_product(j, (mean - form) / 2)
            equation[chosen], equation[-1] = 1.0, len(forms) - 2.0
            self.binaries += chosen
            self.equations.append(equation)

    def add_walls(self, walls: Array) -> None:
        """Rows (w, w0) of w'x + w0 >= 0. Two opposite ones are an equation."""
        keys = [(wall + 0.0).tobytes() for wall in walls]
        places = {key: k for k, key in enumerate(keys)}
        noise = 4 * EPS * np.abs(walls) @ np.append(np.abs(self.centre), 1.0)
        for k, (wall, form) in enumerate(zip(walls, self._forms(-walls), strict=True)):
            opposite = places.get((0.0 - wall).tobytes())
            if places[keys[k]] != k:
                continue
            if opposite is None:
                form[-1] -= noise[k]
                self.rows.append(form)
            elif opposite > k:
                self._add_equation(form, noise[k])

    def _add_equation(self, form: Array, noise: float) -> None:
        """Far from the origin, the rounding of its constant exceeds what the search allows for,
        and could part it from a corner of the cube. A further variable then takes that up."""
        if noise <= 4 * EPS * np.abs(form[:-1]).sum() * _NEAR_ORIGIN:
            self.equations.append(form)
        elif self.count < MOST_VARIABLES:
            form[self._new(1)] = noise
            self.equations.append(form)
        else:
            self.rows += [side - noise * np.eye(len(form))[-1] for side in (form, -form)]

    def finished(self) -> Lifted:
        n, used = self.count, [*range(self.count), -1]
        M = self.M[np.ix_(used, used)]
        rows = np.reshape(self.rows + self.equations, (-1, len(self.M)))[:, used]
        sizes = np.abs(rows[:, :-1]).sum(axis=1)
        is_equation = (np.arange(len(rows)) >= len(self.rows))[sizes > 0]
        rows = rows[sizes > 0] / power_of_two(sizes[sizes > 0])[:, None]
        is_held = rows[:, :-1].any(axis=0)
        is_binary = ~is_held & (M.diagonal()[:-1] <= 0)
        is_binary[self.binaries] = True
        base, M[-1, -1] = M[-1, -1], 0.0
        unit = float(power_of_two(np.abs(M).sum(axis=1).max() or 1.0))
        # The squares of the equations vanish, and leave only their solutions to be made convex.
        M = M / unit + EQUATION_PENALTY * (rows[is_equation].T @ rows[is_equation])
        ends = np.flatnonzero(is_binary)
        base += unit * (M[-1, -1] + M[ends, ends].sum())
        M[ends, ends] = 0.0
        parts = M[:n, :n].copy(), M[-1, :n].copy(), np.ascontiguousarray(rows)
        program = Program(*parts, is_equation, is_binary, is_held)
        return Lifted(program, self.centre, self.half, base, unit, 16 * EPS * self.terms)
