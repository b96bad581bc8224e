"""The oracles of Benson's algorithms, in a frame's homogeneous coordinates.

Each takes a ray of the current approximation and returns a valid cut, which the ray violates if
any cut does. With `witnesses`, each also keeps the points and half-spaces that it has met: they
are the inner and outer approximations that a stopped run returns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .. import _budget
from .._arrays import Array
from ..cone.pair import independent_rows
from ..errors import AccuracyError
from ..lp.program import LinearProgram, Outcome
from ..numerics.cones import NO_ENTRY, PRECISION
from ..numerics.frame import Frame
from ..numerics.scaling import unit_rows
from .program import Program
from .support import Extreme, Support


class Oracle:
    """What the oracles share.

    `slack` is a direction, in the frame: a point counts as inside if adding `slack` brings it
    inside. `witnesses` maps the bytes of a generator (z, t) to the program's columns for it
    and to t, and `half_spaces` those of a ray to the valid inequality that was found for it.
    """

    def __init__(
        self, support: Support, frame: Frame, found: list[Extreme], slack: Array, witnesses: bool
    ) -> None:
        self.support, self.frame, self.found = support, frame, found
        self.slack, self.has_slack = np.append(slack, 0.0), bool(slack.any())
        self.witnesses: dict[bytes, tuple[Array, float]] | None = {} if witnesses else None
        self.half_spaces: dict[bytes, Array] = {}
        self.lps: list[LinearProgram] = []
        if support.lp is not None:
            self._adopt(support.lp)
        self.forgiven: dict[bytes, Array] = {}
        """For a ray that was confirmed although it violates a cut beyond `PRECISION`, that cut."""
        self._to_frame = frame.basis / frame.scale
        self._start = support.program.offset - frame.centre
        A = support.program.A
        self.lp_cost = 1e5 + 2.0 * A.nnz * min(*A.shape, 100)
        """An estimate of the nanoseconds that one cut takes."""

    def _adopt(self, lp: LinearProgram) -> None:
        """Hold an LP to the precision that an enumeration without slack needs."""
        self.lps.append(lp)
        if not self.has_slack:
            lp.require(PRECISION)

    def _prepare(self) -> None:
        """Build the LP, if the oracle has one of its own."""

    def start(self) -> Array:
        """The first cuts. This comes before any call of `cut`."""
        self._prepare()
        return np.eye(1, len(self.slack), len(self.slack) - 1)

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        """A cut that `ray` violates by more than `tolerance`, or None."""
        raise NotImplementedError

    def _keep(self, key: Array, v: Array, t: float) -> None:
        """Note the scaled columns `v`, which give a generator of height `t`."""
        if self.witnesses is not None:
            scaling = self.support.scaling
            _budget.current().check_memory(len(self.witnesses) * (16 * len(v) + 300))
            self.witnesses[key.tobytes()] = scaling.columns * v + t * scaling.shift, t


class Separation(Oracle):
    """The outer algorithm's oracle. With the centre inside the set, (z, t) belongs to it if
    t >= gauge(z). The gauge is an LP in which only the bounds of z change, and its duals are
    the cut."""

    def _prepare(self) -> None:
        support, frame = self.support, self.frame
        p = support.program
        k, columns = len(frame.basis), len(p.lower)
        # Homogenise with the last column t. Only bounds of zero can stay bounds.
        lower, upper = np.where(p.lower >= 0, 0.0, -np.inf), np.where(p.upper <= 0, 0.0, np.inf)
        both = sparse.vstack([p.A, sparse.eye_array(columns)], format="csr")
        low = np.concatenate([p.row_lower, np.where(p.lower == 0, -np.inf, p.lower)])
        high = np.concatenate([p.row_upper, np.where(p.upper == 0, np.inf, p.upper)])
        above, below = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        below = below[low[below] != high[below]]
        limits = np.concatenate([low[above], high[below]])
        image = sparse.csr_array(self._to_frame) @ p.image
        A = sparse.block_array(
            [
                [
                    image,
                    (self._to_frame @ self._start)[:, None],
                    -sparse.eye_array(k),
                ],
                [both[np.concatenate([above, below])], -limits[:, None], None],
            ],
            format="csr",
        )
        is_equation = low[above] == high[above]
        self._lp = LinearProgram(
            A,
            np.concatenate([np.zeros(k + len(above)), np.full(len(below), -np.inf)]),
            np.concatenate([np.zeros(k), np.where(is_equation, 0, np.inf), np.zeros(len(below))]),
            np.concatenate([lower, np.zeros(k + 1)]),
            np.concatenate([upper, [np.inf], np.zeros(k)]),
        )
        self._lp.set_cost(np.eye(1, columns + 1 + k, columns)[0])
        self._adopt(self._lp)
        self._t = columns
        self._centre = _centre_columns(self.found, frame)

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        lp, asked = self._lp, ray + ray[-1] * self.slack
        lp.fix_last(asked[:-1])
        if lp.solve() is not Outcome.OPTIMAL:
            raise AccuracyError("the set is too thin for the LP solver")
        normal = np.ones(len(ray))
        normal[:-1] = -lp.duals[: len(ray) - 1]
        normal /= np.abs(normal).max()
        if (depth := -(normal @ asked)) > tolerance:
            if self.witnesses is not None:
                self.half_spaces[ray.tobytes()] = normal
            return normal
        if depth > PRECISION:
            self.forgiven[ray.tobytes()] = normal
        self._keep(ray, lp.x[: self._t] + (ray[-1] - lp.x[self._t]) * self._centre, ray[-1])
        return None


class Shooting(Oracle):
    """The outer algorithm's oracle for a set with a solid recession cone, such as an upper image.

    It finds the least step along an inner direction of that cone that brings a point into the
    set, or a direction into the cone. Unlike the gauge, this leaves bounds as bounds, and every
    LP ends at a boundary point.
    """

    def _prepare(self) -> None:
        inward = self.slack[:-1]
        if not inward.any():
            loose = np.array([extreme.y for extreme in self.support.loose_directions()])
            inward = unit_rows(loose @ self._to_frame.T).mean(axis=0)
        p = self.support.program
        self._origin = self._to_frame @ self._start
        self._lps = [self._steps(part, unit_rows(inward)) for part in (p.recession(), p)]
        for lp in self._lps:
            self._adopt(lp)

    def _steps(self, p: Program, inward: Array) -> LinearProgram:
        """Minimise a >= 0 over the columns (v, a, z), where v gives z + a * inward."""
        k, zeros = len(inward), np.zeros(len(inward) + 1)
        link = [sparse.csr_array(self._to_frame) @ p.image, -inward[:, None], -sparse.eye_array(k)]
        lp = LinearProgram(
            sparse.block_array([link, [p.A, None, None]], format="csr"),
            np.concatenate([zeros[1:], p.row_lower]),
            np.concatenate([zeros[1:], p.row_upper]),
            np.concatenate([p.lower, zeros]),
            np.concatenate([p.upper, [np.inf], zeros[1:]]),
        )
        lp.set_cost(np.eye(1, len(p.lower) + 1 + k, len(p.lower))[0])
        return lp

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        height = ray.item(-1)
        is_point, size = height > 0, height or 1.0
        lp, n = self._lps[is_point], len(self.support.program.lower)
        z = ray[:-1] / size
        lp.fix_last(z - self._origin if is_point else z)
        if lp.solve() is not Outcome.OPTIMAL:
            raise AccuracyError("the ordering cone is too thin for the LP solver")
        v = lp.x[:n]
        if lp.value * len(z) <= PRECISION:  # No cut can be deeper than that.
            if self.witnesses is not None:
                self._keep(ray, size * v, ray[-1])
            return None
        duals = lp.duals[: len(z)]
        entries = [*duals.tolist(), lp.value - float(duals.dot(z))]
        largest = max(map(abs, entries))
        normal = np.divide(entries, -largest)
        depth = size * lp.value / largest if is_point else -(normal @ ray)
        if self.has_slack:
            depth -= height * (normal @ self.slack)
        if depth <= tolerance:
            if depth > PRECISION:
                self.forgiven[ray.tobytes()] = normal
            self._keep(ray, size * v, ray[-1])
            return None
        if not is_point:  # The cone's facet is known, but not yet where it touches the set.
            w = -duals
            touching = self.support.minimise(w @ self._to_frame)
            if not touching.is_point:
                raise AccuracyError("a direction lies too near a facet for the LP solver")
            normal = unit_rows(np.append(w, -w @ self._to_frame @ (touching.step + self._start)))
            v = touching.v
        if self.witnesses is not None:
            self._keep(np.append(normal, 0.0), v, 1.0)
            self.half_spaces[ray.tobytes()] = normal
        return normal


class Optimisation(Oracle):
    """The inner algorithm's oracle. It works on the polar cone, whose rays are inequalities and
    whose cuts are the points and directions that an LP finds beyond them."""

    def start(self) -> Array:
        """A simplex, and the directions. The other points are better met in their turn."""
        rows = np.array([self._generator(extreme) for extreme in self.found])
        chosen = rows[:, -1] == 0
        chosen[independent_rows(rows)] = True
        return rows[chosen]

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        if ray[-1] == 1 and np.abs(ray[:-1]).max(initial=0.0) <= NO_ENTRY:
            return None
        cost = ray[:-1] @ self._to_frame
        extreme = self.support.minimise(cost)
        depth = np.inf
        if extreme.is_point:
            height = cost @ (extreme.step + self._start) + ray[-1]
            depth = -(height + self.slack @ ray)
            if self.witnesses is not None:
                self.half_spaces[ray.tobytes()] = moved = ray.copy()
                moved[-1] -= height
        if depth > (tolerance if self.has_slack else PRECISION):
            row = self._generator(extreme)
            if (depth := -(row @ ray + row[-1] * (self.slack @ ray))) > tolerance:
                return row
            self.forgiven[ray.tobytes()] = row
        return None

    def cut_many(self, rays: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """`cut` for several rays: the indices of those that are confirmed and of those that are
        violated, and the cuts of the latter. Some rays may be left undecided."""
        costs = rays[:, :-1] @ self._to_frame
        floors = -(costs @ self._start + rays[:, -1] + rays @ self.slack + tolerance)
        solved, points, columns = self.support.minimise_many(costs, floors)
        rays = rays[solved]
        rows = np.ones(rays.shape)
        rows[:, :-1] = (points + self._start) @ self._to_frame.T
        depths = np.einsum("ij,ij->i", rows, rays)
        rows = unit_rows(rows)
        excesses = -(depths + rays @ self.slack) * rows[:, -1]
        violated = excesses > tolerance
        for k in np.flatnonzero(~violated & (excesses > PRECISION)):
            self.forgiven[rays[k].tobytes()] = rows[k]
        if self.witnesses is not None:
            moved = np.column_stack([rays[:, :-1], rays[:, -1] - depths])
            self.half_spaces.update(zip(map(np.ndarray.tobytes, rays), moved, strict=True))
            for row, v in zip(rows[violated], columns[violated], strict=True):
                self._keep(row, v * row[-1], row[-1])
        return solved[~violated], solved[violated], rows[violated]

    def _generator(self, extreme: Extreme) -> Array:
        row = np.empty(len(self.slack))
        row[:-1] = self._to_frame @ (extreme.step + self._start * extreme.is_point)
        row[-1] = extreme.is_point
        size = np.abs(row).max() or 1.0
        row /= size
        self._keep(row, extreme.v / size, row[-1])
        return row


def _centre_columns(found: list[Extreme], frame: Frame) -> Array:
    """The scaled columns that give the frame's centre; see `frame.spanning`."""
    centre = np.mean([extreme.v for extreme in found if extreme.is_point], axis=0)
    steps = [e.v / (np.abs(e.y / frame.scale).max() or 1.0) for e in found if not e.is_point]
    return centre + np.mean(steps, axis=0) if steps else centre
