"""The coordinates in which a function's cells are told apart."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...molp.description import Description
from ...numerics.cones import NEARLY_PARALLEL, ROUNDED_ZERO, THROUGH_CENTRE, WELL_BALANCED
from ...numerics.frame import Frame
from ...numerics.scaling import power_of_two, unit_rows
from ..maxima import Maxima


def cell_frame(pieces: Array, maxima: Maxima, domain: Description | None) -> Frame:
    """Coordinates in which the kinks, or a smaller domain, are centred and of about unit size."""
    n = pieces.shape[1] - 1
    kinks = pieces - np.repeat(pieces[maxima.starts[:-1]], maxima.counts, axis=0)
    low, high = np.full(n, -np.inf), np.full(n, np.inf)
    if domain is not None:
        found = domain.generators
        is_closed = ~np.vstack([found.directions, found.lines]).any(axis=0)
        low[is_closed] = found.vertices.min(axis=0)[is_closed]
        high[is_closed] = found.vertices.max(axis=0)[is_closed]
        if not is_closed.all():
            kinks = np.vstack([kinks, domain.facets, domain.equations])
    kinks = kinks[kinks[:, :-1].any(axis=1)]
    centre, scale = _middle(kinks)
    half = (high - low) / 2
    is_small = (half <= 4 * scale) | (np.isfinite(half) & ~kinks[:, :-1].any(axis=0))
    centre = np.clip(centre, low, high)
    centre[is_small] = low[is_small] + half[is_small]
    # A scale far below the centre would resolve nothing more, and far corners less.
    scale = np.where(is_small & (half > 0), half, np.maximum(scale, np.abs(centre) / 32))

    # A corner that lies far out along one axis is blurred along all, so no axis may stand out.
    rows = np.abs(kinks[:, :-1] * scale)
    extents = np.where(np.isfinite(half), half / scale, 1.0)
    distances = np.abs(kinks[:, :-1] @ centre + kinks[:, -1]) / rows.max(axis=1, initial=0.0)
    np.maximum.at(extents, rows.argmax(axis=1), distances * np.isinf(half)[rows.argmax(axis=1)])
    excess = extents / extents[extents > 0].min(initial=np.inf) / 1024
    scale = power_of_two(scale * np.maximum(excess, 1.0))
    is_pinned = half == 0
    if is_pinned.any():  # Their scale is arbitrary, and must not make the pieces large.
        rows = np.vstack([pieces, maxima.linear])
        slopes = np.abs(rows[:, :-1]).max(axis=0)
        usual = (slopes * scale)[~is_pinned].max(initial=0.0)
        usual = usual or np.abs(rows @ np.append(centre, 1.0)).max()
        is_large = is_pinned & (slopes * scale > usual) & (usual > 0)
        modest = np.maximum(usual / slopes[is_large], np.abs(centre[is_large]) / 32)
        scale[is_large] = power_of_two(modest)
    return Frame.solid(np.where(is_pinned, low, np.round(centre / scale * 16) * scale / 16), scale)


def _middle(kinks: Array) -> tuple[Array, Array]:
    """A point near the planes with these rows, and their usual distance from it along each axis."""
    units = _units(kinks[:, :-1])
    rows = kinks * np.append(units, 1.0)
    rows /= np.abs(rows[:, :-1]).max(axis=1, keepdims=True, initial=0.0)
    centre = np.linalg.lstsq(rows[:, :-1], -rows[:, -1], rcond=NEARLY_PARALLEL)[0]
    offsets = np.abs(rows[:, :-1] @ centre + rows[:, -1])
    # The rounding of one coordinate of the centre stems from all of them, and from all planes.
    common = max(np.abs(centre).max(initial=0.0), np.abs(rows[:, -1]).max(initial=0.0) / 10)
    noise = THROUGH_CENTRE * (np.abs(rows[:, :-1]) @ np.abs(centre)) + ROUNDED_ZERO * common
    offsets[offsets <= noise] = 0.0
    if not offsets.any():
        return centre * units, units * (np.abs(centre).max(initial=0.0) or 1.0)
    # Planes that involve one variable each tell of the units only by their distances.
    first = np.full(len(units), np.median(offsets[offsets > 0]))
    both = _balanced(np.column_stack([rows[:, :-1], offsets]), first)
    return centre * units, units * both[:-1] / both[-1]


def _units(rows: Array) -> Array:
    """`_balanced`, unless rows of very different sizes have misled it.

    Balancing the logarithms ignores the sizes of rows, but is itself misled by rounded zeros.
    """
    units, used = _balanced(rows), rows != 0

    def smallest(factors: Array) -> float:
        return float(unit_rows(np.abs(rows) * factors)[used].min(initial=1.0))

    if smallest(units) > WELL_BALANCED:
        return units
    logs, shifts = np.log(np.where(used, np.abs(rows), 1.0)), np.zeros(len(units))
    for _ in range(64):
        middles = ((logs + shifts) * used).sum(axis=1) / used.sum(axis=1)
        shifts = ((middles[:, None] - logs) * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
    other = np.exp(shifts)
    return other if smallest(other) > WELL_BALANCED else units


def _balanced(rows: Array, first: Array | None = None) -> Array:
    """Factors for the columns, after which the entries of each row are of like size.

    `first` is a guess at all but the last factor.
    """
    sizes, used = np.abs(rows), np.maximum(np.count_nonzero(rows, axis=0), 1)
    largest = sizes.max(axis=0, initial=0.0)
    units = 1 / np.where(largest > 0, largest, 1.0) if first is None else np.append(first, 1.0)
    for _ in range(6):
        means = unit_rows(sizes * units).sum(axis=0) / used
        units = units / np.where(means > 0, means, 1.0)
    return units
