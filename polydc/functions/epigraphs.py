"""The epigraphs of a sum of maxima and of its conjugate, enumerated from the function's cells."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .. import _budget
from .._arrays import Array, power_of_two, unit_rows
from ..errors import AccuracyError
from ..molp.description import Generators, Inequalities, tidy
from ..polyhedra.polyhedron import Polyhedron
from ..polyhedra.rows import Rows
from .cells import WIDEST, Batch, Subdivision
from .maxima import read_maxima


class Epigraph(Polyhedron):
    """epi f. If f is the conjugate of another function, `source` is the epigraph of that one.

    The method "auto" takes the cells where the rows show a sum of maxima, and otherwise the general
    route, which it also falls back on. The generators of either set are the facets of the other.
    """

    def __init__(self, rows: Rows, source: Polyhedron | None = None) -> None:
        self.n, self._rows = rows.n, rows
        self._source = source if isinstance(source, Epigraph) else None

    @cached_property
    def _sides(self) -> tuple[Generators, Generators] | None:
        """The generators of epi f and of epi f*, if the cells give them."""
        if self._source is not None:
            return None if self._source._sides is None else self._source._sides[::-1]
        try:
            cells = subdivision(self._rows)
            return None if cells is None else _both_sides(cells)
        except AccuracyError:
            return None

    def _by_cells(self, method: str) -> tuple[Generators, Generators] | None:
        # Plain rows need no LP either, and are treated exactly.
        return self._sides if method == "auto" and not self._rows.is_plain else None

    def generators(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Generators:
        with _budget.limited(time_limit, memory_limit):
            if (sides := self._by_cells(method)) is None:
                return super().generators(method)
        found = sides[0]
        return Generators(_sorted(found.vertices), _sorted(found.directions), found.lines.copy())

    def inequalities(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Inequalities:
        with _budget.limited(time_limit, memory_limit):
            if (sides := self._by_cells(method)) is None:
                return super().inequalities(method)
        # A generator (y, s) of the other epigraph says y'x - r <= s, or y'x <= s as a direction.
        other = sides[1]
        rows = [_young(other.vertices, -1.0), _young(other.directions, 0.0)]
        facets, equations = 0 - _sorted(np.vstack(rows) * -1), _young(other.lines, 0.0)
        return Inequalities(facets[:, :-1], facets[:, -1], equations[:, :-1], equations[:, -1])


def subdivision(epigraph: Rows) -> Subdivision | None:
    """The cells of the function with this epigraph, if it is a sum of maxima with a point."""
    maxima = read_maxima(epigraph) if epigraph.n <= WIDEST else None
    if maxima is None:
        return None
    if maxima.domain is None:
        return Subdivision(maxima)
    domain = Polyhedron._of(maxima.domain)._description()
    return Subdivision(maxima, domain) if len(domain.rays) else None


def epigraph_points(cells: Subdivision, corners: Array) -> tuple[Array, Array]:
    """The points (x, r) and the directions among homogeneous corners."""
    frame, is_vertex = cells.frame, corners[:, -2] > 0
    corners = corners / np.where(is_vertex, corners[:, -2], 1.0)[:, None]
    points, directions = (np.delete(corners[part], -2, axis=1) for part in (is_vertex, ~is_vertex))
    points[:, :-1] = points[:, :-1] * frame.scale + frame.centre
    units = np.append(frame.scale, power_of_two(cells.spread.sum()))
    directions[:, -1] /= units[-1]
    directions = np.where(np.abs(directions) > 1e-14, directions, 0.0) * units
    return points, directions


def conjugate_points(cells: Subdivision, functions: Array) -> Array:
    """The vertices (y, s) of epi f* that belong to the cells' affine functions y'x - s."""
    slopes = functions[:, :-1] / cells.frame.scale
    return np.column_stack([slopes, slopes @ cells.frame.centre - functions[:, -1]])


def _both_sides(cells: Subdivision) -> tuple[Generators, Generators]:
    functions, corners, lines = cells.walk(_gathered, corners=True)
    frame, domain, n = cells.frame, cells.domain, len(cells.frame.scale)
    up, height = np.eye(1, n + 1, n), power_of_two(cells.spread.sum() / 16)
    vertices, directions = epigraph_points(cells, corners)
    vertices = tidy(vertices, np.append(frame.scale, height) / 8)
    # The upward direction is extreme unless it is the sum of two that lie over a line of dom f.
    is_steep = len(lines) == (n if domain is None else len(domain.lines))
    directions = np.vstack([directions, up[: int(is_steep)]])
    own = Generators(vertices, _neat(directions), _neat(epigraph_points(cells, lines)[1]))

    slopes = power_of_two(cells.spread[:-1] / frame.scale / 16)
    vertices = tidy(conjugate_points(cells, functions), np.append(slopes, height) / 8)
    if domain is None:
        return own, Generators(vertices, up, up[:0])
    walls, equations = (
        rows * np.append(-np.ones(n), 1) for rows in (domain.facets, domain.equations)
    )
    # The same holds for the conjugate unless t >= 0 follows from the domain's walls.
    far = domain.incidence[np.flatnonzero(domain.rays[:, -1] == 0)]
    is_steep = not (np.ravel(far.sum(axis=0)) == far.shape[0]).any()
    directions = np.vstack([walls, up[: int(is_steep)]])
    return own, Generators(vertices, _neat(directions), _neat(equations))


def _gathered(batches: Iterator[Batch]) -> Batch:
    budget, size, kept = _budget.current(), 0, []
    for batch in batches:
        kept.append(Batch(*(part.copy() for part in batch)))
        size += batch.cells.nbytes + batch.corners.nbytes
        budget.check_memory(5 * size)
    cells, corners, lines = zip(*kept, strict=True)
    return Batch(np.vstack(cells), np.vstack(corners), lines[0])


def _neat(directions: Array) -> Array:
    rows = unit_rows(directions)
    return tidy(rows, np.where(rows != 0, np.abs(rows), 1.0))


def _young(generators: Array, of_height: float) -> Array:
    """Rows (w, limit) with a largest entry of one in w, leaving out those with w = 0."""
    rows = np.insert(generators, -1, of_height, axis=1)
    sizes = np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
    return rows[sizes[:, 0] > 0] / sizes[sizes[:, 0] > 0]


def _sorted(rows: Array) -> Array:
    return rows[np.lexsort(rows.T[::-1])]
