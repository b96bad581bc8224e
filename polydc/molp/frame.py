"""Coordinates in which a polyhedron is solid, centred and of about unit size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import EPS, Array, power_of_two, unit_rows
from .support import Extreme, Support

_FLAT = 1e-9
"""A set that is thinner than this, relative to its size, counts as flat."""


@dataclass(frozen=True, eq=False)
class Frame:
    """y = centre + scale * (z @ basis), where the rows of `basis` and `normals` together are
    orthonormal. The set lies in the subspace that `basis` spans."""

    centre: Array
    scale: Array
    basis: Array
    normals: Array

    @classmethod
    def solid(cls, centre: Array, scale: Array) -> Frame:
        n = len(centre)
        return cls(centre, scale, np.eye(n), np.zeros((0, n)))

    @property
    def noise(self) -> float:
        """The rounding error of a point in these coordinates, large if the origin is far off."""
        moving = np.abs(self.basis).max(axis=0, initial=0.0) > _FLAT
        return EPS * float((np.abs(self.centre) / self.scale)[moving].max(initial=1.0))

    def generators_in(self, rows: Array) -> Array:
        """Homogeneous generators (y, t) as (z, t)."""
        t = rows[..., -1:]
        z = ((rows[..., :-1] - t * self.centre) / self.scale) @ self.basis.T
        return np.concatenate([z, t], axis=-1)

    def generators_out(self, rows: Array) -> Array:
        t = rows[..., -1:]
        return np.concatenate([rows[..., :-1] @ self.basis * self.scale + t * self.centre, t], -1)

    def normals_in(self, rows: Array) -> Array:
        """Inequalities w'y + w0 >= 0, as rows (w, w0), in terms of z."""
        w = rows[..., :-1]
        constant = rows[..., -1:] + w @ self.centre[:, None]
        return np.concatenate([(w * self.scale) @ self.basis.T, constant], axis=-1)

    def normals_out(self, rows: Array) -> Array:
        w = rows[..., :-1] @ self.basis / self.scale
        return np.concatenate([w, rows[..., -1:] - w @ self.centre[:, None]], axis=-1)

    def equations(self) -> Array:
        """The equations of the subspace, as rows (w, w0)."""
        w = self.normals / self.scale
        return np.column_stack([w, -w @ self.centre])


def spanning(points: Array, directions: Array, scale: Array) -> Frame:
    """The frame of the points' and directions' affine hull, centred in their relative interior."""
    directions = unit_rows(directions / scale)
    centre = points.mean(axis=0)
    spread = np.vstack([(points - centre) / scale, directions])
    if len(directions):
        centre = centre + scale * directions.mean(axis=0)
    n = len(centre)
    _, sizes, axes = np.linalg.svd(spread, full_matrices=len(spread) < n)
    noise = 16 * EPS * np.abs(points / scale).max()
    rank = int((sizes > max(_FLAT, noise) * np.sqrt(len(spread))).sum())
    if rank == n:
        return Frame.solid(centre, scale)
    return Frame(centre, scale, axes[:rank], axes[rank:])


def widths(points: Array, fallback: Array) -> Array:
    """Half the points' extent along each coordinate, or `fallback` where that is only noise."""
    half = np.ptp(points, axis=0) / 2
    noise = _noise(points)
    real = half > np.maximum(noise, 1e-11 * fallback)
    return power_of_two(np.where(real, half, np.maximum(fallback, noise / _FLAT)))


def _noise(points: Array) -> Array:
    return 64 * EPS * np.abs(points).max(axis=0)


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


def _scale(points: Array, directions: Array, units: Array) -> Array:
    open_ended = np.abs(unit_rows(directions / units)).max(axis=0, initial=0.0) > _FLAT
    # A far-off origin calls for larger units. One factor for all keeps the directions' angles.
    needed = _noise(points) / (_FLAT * units)
    units = units * np.where(open_ended, power_of_two(needed[open_ended].max(initial=1.0)), 1.0)
    scale = widths(points, units)
    return np.where(open_ended & (scale < 1e-3 * units), units, scale)


def _split(found: list[Extreme]) -> tuple[Array, Array]:
    rows = np.array([extreme.y for extreme in found])
    is_point = np.array([extreme.is_point for extreme in found])
    return rows[is_point], rows[~is_point]
