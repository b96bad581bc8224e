"""The frame of a program's image, found by probing it."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from ..numerics.cones import OPEN_WIDTH, PROBED
from ..numerics.frame import FLAT, Frame, rounding, spanning, widths
from ..numerics.scaling import power_of_two, unit_rows
from .description import Description
from .support import Extreme, Support


def explore(support: Support, scale: Array | None = None) -> tuple[Frame, list[Extreme]]:
    """Find the frame of a nonempty image, and points and directions that span it.

    The probes along the axes give the scale, unless it is known. Then each normal of the hull found
    so far is probed both ways, until none of them leaves it.
    """
    found = support.probes()
    if not any(extreme.is_point for extreme in found) and support.point is not None:
        found.append(support.point)
    found += support.loose_directions()
    points, directions = _split(found)
    scale = _scale(points, directions, support.natural_units()) if scale is None else scale
    frame = spanning(points, directions, scale)
    while len(frame.normals):
        costs = frame.normals / scale
        more = found + [support.minimise(cost) for cost in np.vstack([costs, -costs])]
        wider = spanning(*_split(more), scale)
        if len(wider.normals) >= len(frame.normals):
            break
        frame, found = wider, more
    return frame, found


def agrees(description: Description, frame: Frame, found: list[Extreme]) -> bool:
    """Whether the generators reach as far along each axis as its probes did, and no farther.

    They may not if the frame has taken an LP's error for the width of the set.
    """
    n = len(frame.centre)
    rays = np.vstack([description.rays, description.lines, -description.lines])
    steps = (rays[:, :-1] - rays[:, -1:] * frame.centre) / frame.scale
    is_vertex = rays[:, -1] != 0
    vertices, directions = steps[is_vertex], unit_rows(steps[~is_vertex])
    room = max(PROBED, 200 * frame.noise) * np.abs(vertices).max(initial=1.0)
    for k, probe in enumerate(found[: 2 * n]):
        sign, j = (1.0, k) if k < n else (-1.0, k - n)
        if not probe.is_point:
            continue
        least = sign * (probe.y[j] - frame.centre[j]) / frame.scale[j]
        missed = abs((sign * vertices[:, j]).min(initial=np.inf) - least)
        if missed > room * max(1.0, abs(least)) or (sign * directions[:, j] < -PROBED).any():
            return False
    return True


def _scale(points: Array, directions: Array, units: Array) -> Array:
    open_ended = np.abs(unit_rows(directions / units)).max(axis=0, initial=0.0) > FLAT
    # A far-off origin calls for larger units. One factor for all keeps the directions' angles.
    needed = rounding(points) / (FLAT * units)
    units = units * np.where(open_ended, power_of_two(needed[open_ended].max(initial=1.0)), 1.0)
    scale = widths(points, units)
    return np.where(open_ended & (scale < OPEN_WIDTH * units), units, scale)


def _split(found: list[Extreme]) -> tuple[Array, Array]:
    rows = np.array([extreme.y for extreme in found])
    is_point = np.array([extreme.is_point for extreme in found])
    return rows[is_point], rows[~is_point]
