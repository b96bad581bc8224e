"""The polyhedron that a problem's linear constraints describe."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._arrays import Array, Matrix, dense, fastest
from ...cone.pair import independent_rows
from ...molp.exploring import explore
from ...molp.support import Support
from ...numerics import EPS, TINY
from ...numerics.frame import Frame, spanning
from ...numerics.scaling import power_of_two, unit_rows
from ...numerics.searches import (
    ALONG_ROW,
    DIRECTION_RANK,
    LEFT_OF_EXCUSE,
    MAYBE_EQUATION,
    NO_SLAB,
    OFF_CONE,
    OPEN_END,
    OUTSIDE,
    REPAIR_RANK,
    STRAY_ENTRY,
)
from ...polyhedra import queries
from ...polyhedra.polyhedron import Polyhedron, definition_of, polyhedron_of
from ...polyhedra.rows import intersection


class Region:
    """An intersection of polyhedra. Boxes and sets with known corners need no LP."""

    def __init__(self, parts: Sequence[Polyhedron], n: int) -> None:
        self.n = n
        self.box: tuple[Array, Array] | None = None
        """The bounds, if they alone describe the set."""
        boxes = [box for part in parts if (box := definition_of(part).box) is not None]
        lower = np.max([np.full(n, -np.inf)] + [box[0] for box in boxes], axis=0)
        upper = np.min([np.full(n, np.inf)] + [box[1] for box in boxes], axis=0)
        self.given_bounds = lower, upper
        """Those of the parts that are boxes. A repaired point meets them exactly."""
        if len(boxes) == len(parts):
            self.box, self.polyhedron = (lower, upper), Polyhedron.box(lower, upper)
            return
        rows = intersection([definition_of(part).rows for part in parts])
        self.polyhedron = parts[0] if len(parts) == 1 else polyhedron_of(rows)
        if rows.is_plain and np.diff(rows.B.indptr).max(initial=0) <= 1:
            program = rows.program().tightened()
            self.box = program.lower[:n], program.upper[:n]

    @cached_property
    def support(self) -> Support:
        return definition_of(self.polyhedron).support()

    @property
    def row_units(self) -> Array:
        """The variables' units as the rows relate them. It is zero for one that no row holds."""
        B = definition_of(self.polyhedron).rows.B
        return self.support.natural_units() * (np.bincount(B.indices, minlength=self.n) > 0)

    @cached_property
    def corners(self) -> Array | None:
        points = definition_of(self.polyhedron).points
        return points[:, :-1] if points is not None and points[:, -1].all() else None

    @cached_property
    def point(self) -> Array | None:
        """A point of the set, central where that is cheap. None if the set is empty."""
        if self.box is not None:
            lower, upper = self.box
            if (lower > upper).any():
                return None
            middle, bounded = np.clip(0.0, lower, upper), np.isfinite(upper - lower)
            middle[bounded] = (lower[bounded] + upper[bounded]) / 2
            return middle
        if self.corners is not None:
            return self.corners.mean(axis=0) if len(self.corners) else None
        return None if self.support.point is None else self.support.point.y

    @cached_property
    def _span(self) -> tuple[Array, Array, Frame]:
        """Points and directions that reach the bounding box and span the set, and its frame."""
        if self.corners is not None:
            points, directions = self.corners, np.zeros((0, self.n))
            frame = spanning(points, directions, power_of_two(np.ptp(points, axis=0)))
            ends = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
            return points[ends], directions, frame
        frame, found = explore(self.support)
        rows = np.array([extreme.y for extreme in found])
        is_point = np.array([extreme.is_point for extreme in found])
        return rows[is_point], rows[~is_point], frame

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The bounding box of the set, which must not be empty. It can cost 2n LPs."""
        if self.box is not None:
            return self.box
        points, directions, frame = self._span
        steps = directions / frame.scale
        noise = OPEN_END * np.abs(steps).max(axis=1, keepdims=True, initial=0.0)
        return (
            np.where((steps < -noise).any(axis=0), -np.inf, points.min(axis=0)),
            np.where((steps > noise).any(axis=0), np.inf, points.max(axis=0)),
        )

    @cached_property
    def plain_bounds(self) -> tuple[Array, Array]:
        """The box of the walls that hold one variable."""
        if self.box:
            return self.box
        W, w0 = self.walls[:, :-1], self.walls[:, -1:]
        with np.errstate(all="ignore"):
            ends, is_bound = -w0 / W, np.count_nonzero(W, axis=1, keepdims=True) == 1
        lower = np.where(is_bound & (W > 0), ends, -np.inf).max(axis=0, initial=-np.inf)
        upper = np.where(is_bound & (W < 0), ends, np.inf).min(axis=0, initial=np.inf)
        return np.where(np.isclose(lower, upper, 8 * EPS, 0), upper, lower) + 0.0, upper + 0.0

    def samples(self, lengths: Array) -> Array:
        """Points that spread over the set, the first of them in its relative interior."""
        if self.box is None:
            points, directions, frame = self._span
            steps = directions / np.abs(directions / lengths).max(axis=1, keepdims=True, initial=0)
            centre = points.mean(axis=0) + (steps.mean(axis=0) if len(steps) else 0.0)
            centre = centre if len(steps) else frame.centre
            return np.vstack([centre, points, centre + steps])
        lower, upper = self.box
        assert self.point is not None
        inward = lengths * (np.isinf(upper) * 1.0 - np.isinf(lower))
        centre = self.point + np.where((self.point == lower) | (self.point == upper), inward, 0.0)
        steps = np.vstack([np.zeros(self.n), np.diag(lengths), -np.diag(lengths)])
        return np.clip(centre + steps, lower, upper)

    def frame(self, centre: Array, scale: Array) -> Frame:
        """Coordinates on the set's affine hull, around one of its points."""
        if self.box is not None:
            free = self.box[0] < self.box[1]
            return Frame(centre, scale, np.eye(self.n)[free], np.eye(self.n)[~free])
        equations = self._equations
        if not len(equations):
            return Frame.solid(centre, scale)
        axes = np.linalg.svd(unit_rows(equations * scale))[2]
        return Frame(centre, scale, axes[len(equations) :], axes[: len(equations)])

    @cached_property
    def _equations(self) -> Array:
        """Independent normals of the affine hull.

        Where the set has rows of its own, only dependent rows can make it flat. Looking for those
        guards against a solid set that the probes took for flat.
        """
        frame = self._span[2]
        equations = frame.equations()[:, :-1]
        if not len(equations) or self._plain is None:
            return equations
        rows = self.walls[:, :-1]
        units = unit_rows(rows * frame.scale)
        is_level = rows.any(axis=1) & (np.abs(units @ frame.basis.T).sum(axis=1) <= MAYBE_EQUATION)
        is_level[is_level] = _are_tight(self.walls[is_level] * np.append(frame.scale, 1.0))
        chosen = independent_rows(units[is_level])
        return rows[is_level][chosen if len(chosen) < is_level.sum() else []]

    @cached_property
    def walls(self) -> Array:
        """Rows (w, w0) of the inequalities w'x + w0 >= 0. A projection is enumerated for them."""
        rows = definition_of(self.polyhedron).rows
        if rows.is_plain:
            return np.column_stack([dense(rows.B), -rows.c])
        found = definition_of(self.polyhedron).description()
        return np.vstack([found.facets, found.equations, -found.equations])

    @cached_property
    def _plain(self) -> tuple[Matrix, Matrix, Array] | None:
        rows = definition_of(self.polyhedron).rows
        B = fastest(rows.B)
        return (B, abs(B), rows.c) if rows.is_plain else None

    @property
    def is_explicit(self) -> bool:
        """Whether the set has bounds or rows of its own, by which `repaired` judges a point."""
        return self.box is not None or self._plain is not None

    def may_hold(self, x: Array) -> bool:
        """False for a point outside a set that `repaired` would take on trust."""
        return self.is_explicit or bool(self.polyhedron.contains(x, tol=OUTSIDE))

    def repaired(self, x: Array, lengths: Array) -> tuple[Array, float]:
        """A point that is in the set up to rounding, moved onto the rows that it violates.

        Also returns the violation that is left, as a share of the rows' change over `lengths`.
        A set without rows of its own is taken on trust.
        """
        if self.box is not None:
            return np.clip(x, *self.box), 0.0
        x = np.clip(x, *self.given_bounds)
        if self._plain is None:
            return x, 0.0
        B, sizes, c = self._plain
        units = sizes @ lengths
        units[units < TINY] = 1.0  # A row of zeros has no unit.
        held, best, least = np.zeros(len(c), dtype=bool), x, (np.inf, np.inf)
        for turn in range(6):
            digits = np.abs(x) + np.minimum(lengths, np.abs(x).max()) / 16
            missing = c - B @ x
            excess = (missing - 8 * EPS * (sizes @ digits)) / units
            # One far coordinate excuses much, but a row without it can still be met closely.
            coarse = (missing - 16 * EPS * (sizes @ (np.abs(x) + np.minimum(digits, 1.0)))) / units
            if (worst := (excess.max(initial=0.0), coarse.max(initial=0.0))) < least:
                best, least = x, worst
            held |= (excess > 0) | (coarse > 0)
            if not any(worst) or held.sum() * self.n > 250_000:
                break
            # At first a coordinate stays on its bound, since a root would magnify the least step.
            steps = lengths * ((turn > 0) | (x != self.given_bounds).all(axis=0))
            rows = dense(B[np.flatnonzero(held)]) * steps / units[held, None]
            x = x + steps * np.linalg.lstsq(rows, missing[held] / units[held], rcond=REPAIR_RANK)[0]
            held |= B @ x < c - 8 * EPS * (sizes @ digits)  # Or the next step would cross it too.
            x = np.clip(x, *self.given_bounds)
        return best, least[0]

    def largest_squares(self, rows: Array, x: Array) -> Array:
        """For each row w, the largest value of (w'(y - x))^2 at a point y of the set."""
        if self.box is not None:
            steps = np.array(self.box) - x
            with np.errstate(invalid="ignore"):  # A zero entry meets an infinite bound.
                ends = np.where(rows == 0, 0.0, rows * steps[:, None])
            reach = np.maximum(ends.max(axis=0).sum(axis=1), -ends.min(axis=0).sum(axis=1))
            return reach * reach
        found = np.zeros(len(rows))
        for k, row in enumerate(rows):
            for end in map(self.support.minimise, (row, -row)):
                found[k] = max(found[k], (row @ (end.y - x)) ** 2 if end.is_point else np.inf)
        return found

    def onto_directions(self, d: Array, lengths: Array) -> tuple[Array, float]:
        """A direction that nearly `recedes`, moved onto the rows that it runs along.

        Also returns by what factor those rows magnify the rounding of their entries. It is
        infinite for a set without rows of its own.
        """
        step = d / lengths
        step = np.where(np.abs(step) > STRAY_ENTRY * np.abs(step).max(), step, 0.0)
        if self.box is not None:
            is_blocked = np.isfinite(np.where(step > 0, self.box[1], self.box[0]))
            return np.where(is_blocked, 0.0, step) * lengths, 1.0
        if self._plain is None:
            return step * lengths, np.inf
        B, sizes, _ = self._plain
        along = np.flatnonzero(np.abs(B @ d) <= ALONG_ROW * (sizes @ lengths) * np.abs(step).max())
        rows = unit_rows(dense(B[along]) * lengths)
        if not (rows * step).any():
            return step * lengths, 1.0
        correction, _, rank, values = np.linalg.lstsq(rows, rows @ step, rcond=DIRECTION_RANK)
        return (step - correction) * lengths, float(values[0] / values[rank - 1])

    def recedes(self, d: Array, lengths: Array) -> bool:
        """Whether no row blocks a direction."""
        step = np.abs(d / lengths).max() * lengths
        if self.box is not None:
            rising, falling = d > ALONG_ROW * step, d < -ALONG_ROW * step
            return bool(
                np.isinf(self.box[1][rising]).all() and np.isinf(self.box[0][falling]).all()
            )
        if self._plain is None:
            real = np.where(np.abs(d) > ALONG_ROW * step, d, 0.0)
            definition = definition_of(self.polyhedron)
            return any(queries.recedes(definition, own[None], OFF_CONE) for own in (d, real))
        B, sizes, _ = self._plain
        # An entry that is all but zero may be all error. It excuses no more than its own size.
        errors = np.minimum(ALONG_ROW * step, np.abs(d))
        rises, excuses = B @ d, sizes @ errors
        if not (rises >= -excuses).all():
            return False
        real = np.where(errors < np.abs(d), d, 0.0)
        if any((B @ own >= -ALONG_ROW * (sizes @ np.abs(own))).all() for own in (d, real)):
            return True
        near = np.flatnonzero(rises < excuses)
        return _are_met(dense(B[near]) * errors / excuses[near, None], rises[near] / excuses[near])


def _are_met(A: Array, a: Array) -> bool:
    """Whether Ae + a >= 0 for one e in the unit cube: all rows must put up with the same error."""
    from scipy.optimize import lsq_linear

    m, n = A.shape
    ends = np.repeat([[-1.0, 0.0], [1.0, np.inf]], [n, m], axis=1)
    fit = lsq_linear(np.hstack([A, -np.eye(m)]), -a, ends, method="bvls")
    return bool(np.abs(fit.fun).max() <= LEFT_OF_EXCUSE)


def _are_tight(walls: Array) -> Array:
    """Which of some walls hold with equality. In a generous box, a slab looks as flat as they do.

    Unless all of them meet, it is those whose opposite follows from the others.
    """
    walls = walls / np.linalg.norm(walls[:, :-1], axis=1, keepdims=True)
    W, w0 = walls[:, :-1], walls[:, -1]
    x = np.linalg.lstsq(W, -w0, rcond=MAYBE_EQUATION)[0]
    slacks = W @ x + w0
    if (np.abs(slacks) <= NO_SLAB * np.abs(w0).max(initial=0.0)).all():
        return np.ones(len(walls), bool)
    from scipy.optimize import nnls

    columns = np.vstack([W.T, slacks / np.abs(slacks).max()])
    return np.array([nnls(columns, -own)[1] <= MAYBE_EQUATION for own in columns.T])
