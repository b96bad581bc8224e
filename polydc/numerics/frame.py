"""Coordinates in which a polyhedron is solid, centred and of about unit size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from . import EPS
from .scaling import power_of_two, unit_rows

FLAT = 1e-9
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
        moving = np.abs(self.basis).max(axis=0, initial=0.0) > FLAT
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
    rank = int((sizes > max(FLAT, noise) * np.sqrt(len(spread))).sum())
    if rank == n:
        return Frame.solid(centre, scale)
    return Frame(centre, scale, axes[:rank], axes[rank:])


def widths(points: Array, fallback: Array) -> Array:
    """Half the points' extent along each coordinate, or `fallback` where that is only noise."""
    half = np.ptp(points, axis=0) / 2
    noise = rounding(points)
    real = half > np.maximum(noise, 1e-11 * fallback)
    return power_of_two(np.where(real, half, np.maximum(fallback, noise / FLAT)))


def rounding(points: Array) -> Array:
    """The error of computed points along each coordinate."""
    return 64 * EPS * np.abs(points).max(axis=0)
