"""The two minimal descriptions of a cone."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._arrays import Array, Sparse, unit_rows
from .kernels import maximal_columns
from .skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Pair:
    """cone(rays) + span(lines) = {y : facets @ y >= 0, equations @ y = 0}, without redundancy.

    `incidence` has a row per ray and a column per facet.
    """

    rays: Array
    lines: Array
    facets: Array
    equations: Array
    incidence: Sparse

    def polar(self) -> Pair:
        """The dual cone, in which rays and facets change roles."""
        return Pair(self.facets, self.equations, self.rays, self.lines, self.incidence.T.tocsr())


def minimal_pair(skeleton: Skeleton, alive: Array, rays: Array, lines: Array, cuts: Array) -> Pair:
    """Sort the cuts into facets, equations and redundant ones, by their incidences."""
    by_ray = skeleton.incidence(alive)
    by_cut = by_ray.tocsc()
    is_equation = np.diff(by_cut.indptr) == len(alive)
    if len(alive) == 1:  # The one facet of a half-line holds no ray.
        facets = np.flatnonzero(~is_equation)[:1]
    else:
        lists = (by_ray.indptr, by_ray.indices, by_cut.indptr, by_cut.indices)
        facets = np.flatnonzero(
            maximal_columns(*(part.astype(np.int32) for part in lists), ~is_equation)
        )
    equations = cuts[is_equation]
    equations = equations[independent_rows(equations)]
    return Pair(rays, lines, cuts[facets], equations, by_cut[:, facets].tocsr())


def independent_rows(rows: Array, tolerance: float = 1e-8) -> list[int]:
    """The indices of a basis of the row space. Rows of Python integers are treated exactly."""
    exact = rows.dtype == object
    rest = rows * Fraction(1) if exact else unit_rows(rows)
    chosen: list[int] = []
    while len(chosen) < min(rows.shape):
        row, column = divmod(int(np.abs(rest).argmax()), rows.shape[1])
        if abs(rest[row, column]) <= (0 if exact else tolerance):
            break
        chosen.append(row)
        rest = rest - (rest[:, column] / rest[row, column])[:, None] * rest[row]
    return sorted(chosen)
