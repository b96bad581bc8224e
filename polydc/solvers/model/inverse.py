"""The way back from a presolved problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ...numerics.scaling import power_of_two


@dataclass(frozen=True)
class Inverse:
    """Takes an answer to a presolved problem back to the problem before.

    The presolved problem's `objective` at x must be the earlier one's at `point(x)`.
    """

    point: Callable[[Array], Array] | None = None
    """The map, or None if the variables are the same."""
    charge: float = 0.0
    """By how much a bound is lowered, for what the step dropped."""
    assumption: str = ""
    """What the step took for granted. The result's message repeats it."""
    ray_note: str = ""
    """What to say of a ray, if the map is not affine."""
    forward: Callable[[Array], Array] | None = None
    """The map's inverse, which takes the user's start to the presolved problem."""
    value: Callable[[Array], tuple[float, float]] | None = None
    """Where the earlier objective has far more rounding: its value at `point(x)`, and the error."""
    is_shift: bool = False
    """Whether the origin was moved, so that tolerances no longer show the data's rounding."""

    def of_point(self, x: Array) -> Array:
        return x.copy() if self.point is None else self.point(x)

    def of_start(self, x: Array) -> Array:
        return x if self.forward is None else self.forward(x)

    def of_direction(self, x: Array, d: Array) -> Array:
        """For the ray from x."""
        if self.is_shift and not self.ray_note:  # A short step would be lost in the far origin.
            d = d * (2.0**50 / power_of_two(np.abs(d).max()))
        return d if self.point is None else np.nan_to_num(self.point(x + d) - self.point(x))

    def then(self, earlier: Inverse) -> Inverse:
        """This inverse, followed by that of an earlier step."""

        def point(x: Array) -> Array:
            return earlier.of_point(self.of_point(x))

        def forward(x: Array) -> Array:
            return self.of_start(earlier.of_start(x))

        def value(x: Array) -> tuple[float, float]:
            assert earlier.value is not None
            return earlier.value(self.of_point(x))

        assumption = "; ".join(filter(None, [earlier.assumption, self.assumption]))
        moves = self.point is not None or earlier.point is not None
        charge, note = self.charge + earlier.charge, self.ray_note or earlier.ray_note
        is_shift = self.is_shift or earlier.is_shift
        own = self.value if earlier.value is None else value
        return Inverse(point if moves else None, charge, assumption, note, forward, own, is_shift)
