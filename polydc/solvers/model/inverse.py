"""The way back from a presolved problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..._arrays import Array


@dataclass(frozen=True)
class Inverse:
    """Takes an answer to a presolved problem back to the problem before.

    The presolved problem's `objective` at x must be the earlier one's at `point(x)`.
    """

    point: Callable[[Array], Array] | None = None
    """An affine map, or None if the variables are the same."""
    charge: float = 0.0
    """By how much a bound is lowered, for what the step dropped."""
    assumption: str = ""
    """What the step took for granted. The result's message repeats it."""

    def of_point(self, x: Array) -> Array:
        return x.copy() if self.point is None else self.point(x)

    def of_direction(self, d: Array) -> Array:
        return d if self.point is None else self.point(d) - self.point(0 * d)

    def then(self, earlier: Inverse) -> Inverse:
        """This inverse, followed by that of an earlier step."""

        def point(x: Array) -> Array:
            return earlier.of_point(self.of_point(x))

        assumption = "; ".join(filter(None, [earlier.assumption, self.assumption]))
        moves = self.point is not None or earlier.point is not None
        return Inverse(point if moves else None, self.charge + earlier.charge, assumption)
