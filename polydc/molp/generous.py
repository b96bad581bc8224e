"""Limits that lie far beyond all others, such as 1e10 for "no limit".

They would set the scale of an enumeration, and everything that matters would vanish in its
tolerance. So the image is first found without them. If they cut nothing off it, it is the answer.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..errors import AccuracyError
from ..numerics.cones import GENEROUS
from .description import Description
from .program import Program
from .scaling import limit_sizes
from .support import Support

_GAP = 1e4
"""Limits are generous if they exceed all smaller ones by this factor."""
_ROUNDED_ZERO = 1e12
"""Beyond this factor, the smaller ones may just as well be zeros with rounding errors."""
_BLINDING = 1e9
"""Beside large limits that exceed the others by this factor, floating point sees no detail."""
_MOST_CHECKED = 200
"""Each generous limit costs an LP if it is to be shown redundant."""


def lean(program: Program) -> Program:
    """The same set, without its generous limits if they are redundant."""
    p = program
    limits = np.abs(np.concatenate([p.row_lower, p.row_upper, p.lower, p.upper]))
    limits = limits[np.isfinite(limits) & (limits > 0)]
    if not p.A.shape[0] or not len(limits) or limits.max() < _GAP * limits.min():
        return program
    with suppress(AccuracyError):
        generous = Generous.of(program, Support(program))
        if generous is not None and generous.are_redundant():
            return generous.relaxed
    return program


@dataclass(frozen=True, eq=False)
class Generous:
    """A program, and the same one without its generous limits."""

    given: Program
    relaxed: Program
    is_blinding: bool
    """Whether floating point is of no use where the limits turn out to matter."""

    @staticmethod
    def of(program: Program, support: Support) -> Generous | None:
        """The program's generous limits, if it has any. `support` is its oracle."""
        p = program
        centre = np.zeros(len(p.lower)) if support.point is None else support.scaling.shift
        limits = np.array([[*p.row_lower, *p.lower], [*p.row_upper, *p.upper]])
        sizes, parts = limit_sizes(program, centre)
        has_room = (limits - np.append(p.A @ centre, centre)) * [[-1], [1]] > 0
        is_dropped, is_blinding = np.zeros(limits.shape, dtype=bool), False
        is_usable = np.isfinite(sizes) & (sizes > 0)
        for part in np.unique(parts[(is_usable & has_room).any(axis=0)]):
            own = is_usable & (parts == part)
            ordered = np.sort(sizes[own])
            for k in np.flatnonzero(ordered[1:] > _GAP * ordered[:-1])[-1:]:
                far = own & has_room & (sizes > ordered[k]) & (limits[0] < limits[1])
                ratio = ordered[k + 1] / ordered[k]
                is_large = np.abs(limits[far]).max(initial=0.0) >= GENEROUS
                if is_large or ratio < _ROUNDED_ZERO:
                    is_dropped |= far
                    is_blinding |= is_large and ratio > _BLINDING
        if not is_dropped.any():
            return None
        low, high = np.where(is_dropped, [[-np.inf], [np.inf]], limits)
        rows = len(p.row_lower)
        relaxed = Program(p.image, p.offset, p.A, low[:rows], high[:rows], low[rows:], high[rows:])
        return Generous(program, relaxed, bool(is_blinding))

    def evidently_matter(self) -> bool:
        """Whether the limits cut off a direction that a few LPs find."""
        support = Support(self.relaxed)
        probes = [] if support.point is None else support.probes()
        directions = (end for end in probes if not end.is_point)
        return any(self._columns(end.y, support.columns(end)) is None for end in directions)

    def are_redundant(self) -> bool:
        """Whether the other limits imply the generous ones, as far as a few LPs can tell."""
        G, g = self._dropped()
        if len(g) > _MOST_CHECKED:
            return False
        support = Support(replace(self.relaxed, image=G, offset=-g))
        lowest = map(support.minimise, np.eye(len(g))) if support.point else []
        return all(end.is_point and end.y[k] >= 0 for k, end in enumerate(lowest))

    def spared(self, image: Description) -> Description | None:
        """The relaxed program's image with columns that keep the limits, or None if it has none."""
        if not len(image.rays):
            return image
        assert image.columns is not None
        columns, is_vertex = image.columns.copy(), image.rays[:, -1] != 0
        if not self._keeps(columns[is_vertex], 1.0).all():
            return None
        for k in np.flatnonzero(~is_vertex):
            if (own := self._columns(image.rays[k, :-1], columns[k])) is None:
                return None
            columns[k] = own
        lines = image.lines[:, :-1]
        if any(self._columns(line, None) is None for line in np.vstack([lines, -lines])):
            return None
        return replace(image, columns=columns)

    def _keeps(self, columns: Array, height: float) -> Array:
        """Which points, at a height of one, or directions, at zero, keep the generous limits."""
        G, g = self._dropped()
        return (columns @ G.T >= height * g).all(axis=1)

    def _dropped(self) -> tuple[Sparse, Array]:
        """The generous limits, as G @ v >= g."""
        G, g = self.given.inequalities()
        kept = self.relaxed.finite_limits()[self.given.finite_limits()]
        return sparse.csr_array(G[~kept]), g[~kept]

    def _columns(self, direction: Array, known: Array | None) -> Array | None:
        """A direction of the given program's columns that has this image, if there is one."""
        if known is not None and self._keeps(known[None], 0.0)[0]:
            return known
        support = Support(self.given.recession().along(direction))
        return None if support.point is None else support.columns(support.point)
