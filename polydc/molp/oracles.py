"""The two oracles of Benson's algorithms, in a frame's homogeneous coordinates.

Each takes a ray of the current approximation and returns a valid cut, which the ray violates if
any cut does. Each also keeps the points and half-spaces that it has met: they are the inner and
outer approximations that a stopped run returns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..errors import AccuracyError
from ..lp import LinearProgram, Outcome
from .frame import Frame
from .support import Extreme, Support


class Oracle:
    """What both oracles share.

    `slack` is a direction, in the frame: a point counts as inside if adding `slack` brings it
    inside. `witnesses` maps the bytes of a generator (z, t) to the program's columns for it.
    """

    def __init__(
        self, support: Support, frame: Frame, found: list[Extreme], slack: Array, witnesses: bool
    ) -> None:
        self.support, self.frame, self.found = support, frame, found
        self.slack = np.append(slack, 0.0)
        self.witnesses: dict[bytes, Array] | None = {} if witnesses else None
        self.half_spaces: list[Array] = []
        self._to_frame = frame.basis / frame.scale

    def start(self) -> Array:
        """The first cuts."""
        raise NotImplementedError

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        """A cut that `ray` violates by more than `tolerance`, or None."""
        raise NotImplementedError

    def _generator(self, extreme: Extreme) -> Array:
        row = np.empty(len(self.slack))
        row[:-1] = self._to_frame @ (extreme.y - self.frame.centre * extreme.is_point)
        row[-1] = extreme.is_point
        size = np.abs(row).max() or 1.0
        row /= size
        if self.witnesses is not None:
            self.witnesses[row.tobytes()] = self.support.columns(extreme) / size
        return row


class Separation(Oracle):
    """The outer algorithm's oracle. With the centre inside the set, (z, t) belongs to it if
    t >= gauge(z). The gauge is an LP in which only the bounds of z change, and its duals are
    the cut."""

    def __init__(
        self, support: Support, frame: Frame, found: list[Extreme], slack: Array, witnesses: bool
    ) -> None:
        super().__init__(support, frame, found, slack, witnesses)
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
                    (self._to_frame @ (p.offset - frame.centre))[:, None],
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
        self._t = columns
        self._z = np.arange(columns + 1, columns + 1 + k, dtype=np.int32)
        self._centre = _centre_columns(found, frame)

    def start(self) -> Array:
        return np.eye(1, len(self.slack), len(self.slack) - 1)

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        lp, asked = self._lp, ray + ray[-1] * self.slack
        lp.set_bounds(self._z, asked[:-1], asked[:-1])
        if lp.solve() is not Outcome.OPTIMAL:
            raise AccuracyError("the set is too thin for the LP solver")
        normal = np.ones(len(ray))
        normal[:-1] = -lp.duals[: len(self._z)]
        normal /= np.abs(normal).max()
        if normal @ asked < -tolerance:
            if self.witnesses is not None:
                self.half_spaces.append(normal)
            return normal
        if self.witnesses is not None:
            scaling = self.support.scaling
            v = lp.x[: self._t] + (ray[-1] - lp.x[self._t]) * self._centre
            self.witnesses[ray.tobytes()] = scaling.columns * v + ray[-1] * scaling.shift
        return None


class Optimisation(Oracle):
    """The inner algorithm's oracle. It works on the polar cone, whose rays are inequalities and
    whose cuts are the points and directions that an LP finds beyond them."""

    def start(self) -> Array:
        return np.array([self._generator(extreme) for extreme in self.found])

    def cut(self, ray: Array, tolerance: float) -> Array | None:
        if np.abs(ray[:-1]).max(initial=0.0) <= 1e-13:
            return None
        extreme = self.support.minimise(ray[:-1] @ self._to_frame)
        row = self._generator(extreme)
        value = row @ ray
        if self.witnesses is not None and extreme.is_point:
            self.half_spaces.append(np.append(ray[:-1], ray[-1] - value / row[-1]))
        if value + row[-1] * (self.slack @ ray) < -tolerance:
            return row
        return None


def _centre_columns(found: list[Extreme], frame: Frame) -> Array:
    """The scaled columns that give the frame's centre; see `frame.spanning`."""
    centre = np.mean([extreme.v for extreme in found if extreme.is_point], axis=0)
    steps = [e.v / (np.abs(e.y / frame.scale).max() or 1.0) for e in found if not e.is_point]
    return centre + np.mean(steps, axis=0) if steps else centre
