"""The ordering cone of a vector linear program, and the duality parameter inside it."""

from __future__ import annotations

import warnings

import numpy as np

from .._arrays import Array
from ..errors import InputError, InputWarning
from ..numerics.cones import POSITIVE_PRODUCT
from ..numerics.scaling import unit_rows
from . import explicit


class Ordering:
    """A pointed, solid cone: the combinations of `generators`, and {y : normals @ y >= 0}."""

    def __init__(self, q: int, cone: Array | None, dual_cone: Array | None) -> None:
        given = dual_cone if cone is None else cone
        if given is None:
            self.generators = self.normals = np.eye(q)
            return
        given = given[given.any(axis=1)]
        # Given the dual cone, this describes the cone; given the cone, its dual.
        other = explicit.from_inequalities(np.column_stack([given, np.zeros(len(given))]))
        not_pointed, not_solid = len(other.lines), len(other.equations)
        if cone is not None:
            not_pointed, not_solid = not_solid, not_pointed
        if not_pointed:
            raise InputError("the ordering cone is not pointed: it contains a line")
        if not_solid:
            raise InputError("the ordering cone is not solid: it has no interior point")
        found = other.generators.directions
        if other.exact is not None and np.abs(other.exact.rays).max() < 2**53:
            found = other.exact.generators.directions.astype(float)  # Whole numbers stay exact.
        self.generators, self.normals = (found, given) if cone is None else (given, found)

    def parameter(self, c: Array | None) -> Array:
        """The given duality parameter or a chosen one, scaled to a last entry of 1 or -1."""
        if c is not None:
            if (self.normals @ c <= POSITIVE_PRODUCT * (np.abs(self.normals) @ np.abs(c))).any():
                raise InputError("the duality parameter c does not lie inside the ordering cone")
            if c[-1]:
                return c / abs(c[-1])
            warnings.warn(
                "the duality parameter c ends in 0, so another is chosen", InputWarning, 3
            )
        rays = unit_rows(self.generators)
        last = rays[:, -1]
        up, down = last[last > 0].sum(), -last[last < 0].sum()
        # Generators that point down get so little weight that the sum points up, if any does.
        weights = np.where(last < 0, min(1.0, up / (2 * down)) if up and down else 1.0, 1.0)
        c = weights @ rays
        return c / abs(c[-1])
