"""The sites' gauges, in the form that the kernel takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ...numerics import EPS
from ..areas import cross
from ..sites import Gauge, facets_of

_MOST_SIDES = 64


class Kind(NamedTuple):
    """A gauge, as some of the sites have it."""

    gauge: Gauge
    are_twins: bool = False
    outside: tuple[int, ...] = ()
    """The facets that measure only ways out of the region."""


def unkinked(
    kinds: list[Kind], index: Array, x: Array, y: Array, outline: Array, size: float
) -> tuple[list[Kind], Array]:
    """Further kinds for the sites whose gauge has a kink along a side of a convex region.

    A square across a kink is bounded poorly, which stalls the search if that side is level.
    Without the facet beyond the side, the gauge has no kink there, and is the same in the region.
    `size` is that of the sites' coordinates, which a vast region must not loosen.
    """
    if not 1 < len(outline) <= _MOST_SIDES:
        return kinds, index
    kinds, index = list(kinds), index.copy()
    for corner, side in zip(outline, np.roll(outline, -1, axis=0) - outline, strict=True):
        east, north = side / np.hypot(*side)
        apart = np.abs((x - corner[0]) * north - (y - corner[1]) * east)
        is_on = apart + 2 * EPS * np.abs(corner) @ np.abs([north, east]) <= 8 * EPS * size
        for old in np.unique(index[is_on]).tolist():
            kind = kinds[old]
            if more := _beyond(kind, np.array([east, north])):
                index[is_on & (index == old)] = len(kinds)
                kinds.append(kind._replace(outside=kind.outside + more))
    return kinds, index


def _beyond(kind: Kind, along: Array) -> tuple[int, ...]:
    """The facets to the right of a line through the site that end in a kink on that line."""
    if (facets := facets_of(kind.gauge, 2)) is None:
        return ()
    rows, found = np.delete(np.arange(len(facets)), kind.outside), list[int]()
    for way in along, -along:
        lengths = facets[rows] @ way
        tied = rows[lengths >= lengths.max() - 4 * EPS * np.abs(facets).max()]
        found += np.delete(tied, (facets[tied] @ [-along[1], along[0]]).argmax()).tolist()
    return tuple(found)


def tabled(kinds: Sequence[Kind]) -> tuple[Array, Array]:
    """The kernel's `gauges` and `facets`."""
    table, stacked, start = np.zeros((len(kinds), 6)), [np.zeros((0, 2))], 0
    for row, (gauge, are_twins, outside) in zip(table, kinds, strict=True):
        if (facets := facets_of(gauge, 2)) is None:
            diagonal = 2 ** (1 / gauge - 0.5)
            row[:] = gauge, 0, 0, min(diagonal, 1.0), max(diagonal, 1.0), are_twins
            continue
        ring = facets[np.arctan2(facets[:, 1], facets[:, 0]).argsort()]
        along = np.roll(ring, -1, axis=0) - ring
        lengths = np.hypot(*along.T)
        slowest = (cross(ring, along)[lengths > 0] / lengths[lengths > 0]).min()
        if outside:  # A zero facet keeps the lengths from turning negative beyond the region.
            facets = np.vstack([np.delete(facets, outside, axis=0), np.zeros(2)])
        row[:] = 0, start, start + len(facets), slowest, np.hypot(*facets.T).max(), are_twins
        stacked.append(facets)
        start += len(facets)
    return table, np.vstack(stacked)
