"""The two minimal descriptions of a cone."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..numerics.cones import INDEPENDENT
from ..numerics.scaling import unit_rows
from .incidence import maximal_columns, maximal_overlaps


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


def minimal_pair(by_ray: Sparse, rays: Array, lines: Array, cuts: Array) -> Pair:
    """Sort the cuts into facets, equations and redundant ones, by the rays that lie on them."""
    by_cut = by_ray.tocsc()
    is_equation = np.diff(by_cut.indptr) == len(rays)
    if len(rays) == 1:  # The one facet of a half-line holds no ray.
        facets = np.flatnonzero(~is_equation)[:1]
    else:
        facets = np.flatnonzero(maximal_columns(*_index_lists(by_ray, by_cut), ~is_equation))
    equations = cuts[is_equation]
    equations = equations[independent_rows(equations)]
    return Pair(rays, lines, cuts[facets], equations, by_cut[:, facets].tocsr())


def adjacency(incidence: Sparse, rank: int) -> Sparse:
    """Which rays of a pointed cone of dimension `rank` share an edge, given their facets."""
    count = incidence.shape[0]
    if rank <= 2:
        return sparse.csr_array(~np.eye(count, dtype=bool))
    lists = _index_lists(incidence.tocsr(), incidence.tocsc())
    ends = maximal_overlaps(*lists, rank - 2).T
    return sparse.csr_array((np.ones(ends.shape[1], dtype=bool), ends), shape=(count, count))


def _index_lists(by_row: Sparse, by_column: Sparse) -> list[Array]:
    lists = (by_row.indptr, by_row.indices, by_column.indptr, by_column.indices)
    return [part.astype(np.int32) for part in lists]


def independent_rows(rows: Array, tolerance: float = INDEPENDENT) -> list[int]:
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
