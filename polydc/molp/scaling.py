"""Centring and scaling of a program, so that absolute LP tolerances mean something."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics import EPS
from ..numerics.cones import (
    DUST,
    FARTHEST_SET,
    GENEROUS,
    ROUNDED_ENTRY,
    ROUNDED_LIMIT,
    ROUNDED_ZERO,
    THROUGH_CENTRE,
)
from ..numerics.scaling import power_of_two
from .balancing import balanced, parts_of
from .program import Program


@dataclass(frozen=True, eq=False)
class Scaled:
    """A program in new columns, with old = shift + columns * new. The image set is unchanged."""

    program: Program
    shift: Array
    columns: Array
    rows: Array

    @property
    def spread(self) -> float:
        """The ratio of the largest to the smallest matrix entry, which scaling could not remove."""
        sizes = np.abs(self.program.A.data)
        sizes = sizes[sizes > ROUNDED_ENTRY * sizes.max(initial=0.0)]
        return float(sizes.max() / sizes.min()) if len(sizes) else 1.0


def scaled(program: Program, near: Array | None = None) -> Scaled:
    """Scale rows and columns by powers of two.

    `near` is a feasible v. It becomes the origin where that makes the limits much smaller, as
    for map coordinates; elsewhere a shift would only cost digits.
    """
    program, fixed = _without_fixed(program)
    A = program.A
    row_of = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    rows, columns = balanced(A, row_of, np.isinf(program.lower) & np.isinf(program.upper))
    part = parts_of(row_of, A.indices, A.shape)
    units = np.concatenate([rows, 1 / columns])
    limits = np.array(
        [
            np.concatenate([program.row_lower, program.lower]),
            np.concatenate([program.row_upper, program.upper]),
        ]
    )
    dust = _dust(A, np.abs(limits), units, part)
    size = _size(np.abs(limits) * units, dust, part, len(rows))
    # A limit that keeps the whole set far from the origin must stay within the LP solver's reach.
    np.maximum.at(size, part, np.maximum(limits[0], -limits[1]) * units / FARTHEST_SET)
    shift = np.zeros(A.shape[1])
    if near is not None:
        near = np.where(program.lower == program.upper, 0.0, near)
        moved = limits - np.concatenate([A @ near, near])
        reach = np.concatenate([abs(A) @ np.abs(near), np.abs(near)])
        slack = np.where(np.abs(moved) > THROUGH_CENTRE * reach, np.abs(moved), 0.0)
        moved_size = _size(slack * units, dust, part, len(rows))
        better = ((moved_size > 0) & (16 * moved_size < size))[part]
        # On a coarse grid, the shift leaves whole numbers and short binary fractions unrounded.
        # Other data carry rounding errors, and only `near` itself is known to satisfy them.
        grid = columns * power_of_two(moved_size)[part[len(rows) :]] / 16
        shift = np.where(better[len(rows) :], np.round(near / grid) * grid, 0.0)
        on_grid = limits - np.concatenate([A @ shift, shift])
        steps = (on_grid * units / power_of_two(moved_size)[part])[:, better] * 2**16
        if (steps == np.round(steps)).all():
            limits = on_grid
        else:
            moved[np.abs(moved) <= 4 * EPS * reach] = 0.0
            limits = np.where(better, moved, limits)
            shift = np.where(better[len(rows) :], near, 0.0)
        size[part[better]] = moved_size[part[better]]
    unit = power_of_two(size)[part]
    rows, columns = rows / unit[: len(rows)], columns * unit[len(rows) :]
    span = program.upper - program.lower
    is_cone = (size == 0)[part[len(rows) :]] & (span > 0)
    if is_cone.any():
        stretch = _matching(program.image, columns, part[len(rows) :], is_cone, len(part))[part]
        rows, columns = rows / stretch[: len(rows)], columns * stretch[len(rows) :]
    # A column with a short range counts for no more than it can move.
    columns = np.where(span == 0, power_of_two(np.abs(fixed)), columns)
    if (short := (span > 0) & (1024 * span < columns)).any():
        columns = np.where(short, power_of_two(span), columns)
        largest = np.zeros(len(rows))
        np.maximum.at(largest, row_of, np.abs(A.data) * columns[A.indices])
        rows = np.where(largest > 0, 1 / power_of_two(largest), rows)
    limits = limits * np.concatenate([rows, 1 / columns])
    result = Program(
        _times(program.image, columns[program.image.indices]),
        program.offset + program.image @ shift,
        _times(A, rows[row_of] * columns[A.indices]),
        *limits[:, : len(rows)],
        *limits[:, len(rows) :],
    )
    return Scaled(result, shift + fixed, columns, rows)


def limit_sizes(program: Program, centre: Array) -> tuple[Array, Array]:
    """How far the lower and the upper limits of the rows and then the columns lie from `centre`.

    Also returns a label for each. Equal labels mean that the sizes are in a common unit, since rows
    or the image connect them.
    """
    p, fixed = _without_fixed(program)
    centre, count = np.where(p.lower == p.upper, 0.0, centre - fixed), p.A.shape[0]
    both = sparse.vstack([p.A, p.image], format="csr")
    row_of = np.repeat(np.arange(both.shape[0]), np.diff(both.indptr))
    rows, columns = balanced(both, row_of, np.zeros(len(centre), bool))
    limits = np.array([[*p.row_lower, *p.lower], [*p.row_upper, *p.upper]])
    sizes = np.abs(limits - np.append(p.A @ centre, centre))
    sizes[sizes <= THROUGH_CENTRE * np.append(abs(p.A) @ np.abs(centre), np.abs(centre))] = 0.0
    parts = np.delete(parts_of(row_of, both.indices, both.shape), slice(count, both.shape[0]))
    return sizes * np.append(rows[:count], 1 / columns), parts


def _matching(image: Sparse, columns: Array, part: Array, is_cone: Array, parts: int) -> Array:
    """A factor for each part. A part without limits is a cone, which has no unit of its own: it
    gets the one in which it moves the image as far as the other parts do."""
    row_of = np.repeat(np.arange(image.shape[0]), np.diff(image.indptr))
    sizes, owner = np.abs(image.data) * columns[image.indices], part[image.indices]
    stretch, waiting = np.ones(parts), is_cone[image.indices] & (sizes > 0)
    rank = np.bincount(owner, minlength=parts) + np.arange(parts) / parts
    for _ in range(8):
        if not waiting.any():
            break
        reach, fit = np.zeros(image.shape[0]), np.full(parts, np.inf)
        np.maximum.at(reach, row_of, sizes * stretch[owner] * ~waiting)
        touching = waiting & (reach[row_of] > 0)
        np.minimum.at(fit, owner[touching], reach[row_of[touching]] / sizes[touching])
        if not touching.any():  # Among cones alone, the largest keep their units.
            np.maximum.at(reach, row_of[waiting], rank[owner[waiting]])
            fit[owner[waiting]] = 1.0
            fit[owner[waiting & (rank[owner] < reach[row_of])]] = np.inf
        stretch *= power_of_two(fit)
        waiting &= np.isinf(fit[owner])
    return stretch


def _without_fixed(p: Program) -> tuple[Program, Array]:
    """The program with its fixed columns empty and fixed at zero, and the values that they had."""
    is_fixed = p.lower == p.upper
    values = np.where(is_fixed, p.lower, 0.0)
    if not is_fixed.any():
        return p, values
    limits = np.array([p.row_lower, p.row_upper]) - p.A @ values
    limits[np.abs(limits) <= 4 * EPS * (abs(p.A) @ np.abs(values))] = 0.0
    image, A = (_times(M.copy(), ~is_fixed[M.indices]) for M in (p.image, p.A))
    image.eliminate_zeros()
    A.eliminate_zeros()
    offset = p.offset + p.image @ values
    return Program(
        image, offset, A, limits[0], limits[1], p.lower - values, p.upper - values
    ), values


def _times(A: Sparse, factors: Array) -> Sparse:
    return sparse.csr_array((A.data * factors, A.indices, A.indptr), shape=A.shape)


def _dust(A: Sparse, limits: Array, units: Array, part: Array) -> Array:
    """For each part, how far it is moved by columns whose whole range is negligible.

    Once scaled, they look like ordinary columns beside generous ones. So a wider range counts only
    if it is moderate as written, and if no rows of other columns side with the narrow one.
    """
    sizes, is_row = limits * units, np.arange(len(part)) < A.shape[0]
    ranges, widest = np.where(is_row, np.inf, sizes.max(axis=0)), np.zeros(len(part))
    np.maximum.at(widest, part, np.where(is_row | (limits >= GENEROUS), 0.0, sizes).max(axis=0))
    is_dust = (ranges > 0) & (ranges < DUST * widest[part])
    if is_dust.any():
        is_row[is_row] = abs(A) @ ~is_dust[A.shape[0] :] > 0
        of_rows = _typical(np.where(is_row, sizes, 0.0), part)[part]
        is_dust &= (of_rows == 0) | (ranges < DUST * of_rows)
    return 64 * np.bincount(part[is_dust], ranges[is_dust], len(part))


def _size(sizes: Array, dust: Array, part: Array, rows: int) -> Array:
    """Each part's unit, from the sizes of its rows' and then its columns' limits.

    Generous bounds on the columns must not hide what the rows describe, so where the two are far
    apart the unit lies between them. Neither a rounded zero nor `dust` counts.
    """
    largest = np.zeros(len(part))
    np.maximum.at(largest, part, np.where(sizes < 1e3, sizes, 0.0).max(axis=0))
    sizes = np.where(sizes > np.maximum(ROUNDED_LIMIT * largest, dust)[part], sizes, 0.0)
    is_row = np.arange(len(part)) < rows
    both, of_rows = _typical(sizes, part), _typical(np.where(is_row, sizes, 0.0), part)
    between = np.maximum(1e3 * of_rows, np.sqrt(of_rows * both))
    return np.where(of_rows > ROUNDED_ZERO * both, np.minimum(both, between), both)


def _typical(sizes: Array, part: Array) -> Array:
    """The lower median of each part's finite, positive sizes, or zero if it has none."""
    usable = np.isfinite(sizes) & (sizes > 0)
    values, labels = sizes[usable], np.broadcast_to(part, sizes.shape)[usable]
    counts = np.bincount(labels, minlength=len(part))
    ordered = np.append(values[np.lexsort((values, labels))], 0.0)
    return ordered[np.where(counts > 0, np.cumsum(counts) - counts + (counts - 1) // 2, -1)]
