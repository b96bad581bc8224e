"""The epigraphs of a sum of maxima and of its conjugate, enumerated from the function's cells."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from .. import _budget
from .._arrays import Array, has_twins
from ..errors import AccuracyError
from ..molp.description import Generators, Inequalities, tidy
from ..numerics.cones import NO_STEP, TWIN_CORNERS, TWIN_DIRECTIONS
from ..numerics.scaling import power_of_two, unit_rows
from ..polyhedra.definition import Definition
from ..polyhedra.polyhedron import Polyhedron, definition_of, polyhedron_of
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
        self._definition = Definition(rows.n, rows=rows)
        self._source = source if isinstance(source, Epigraph) else None

    @cached_property
    def _cells(self) -> Subdivision | None:
        return subdivision(self._rows)

    @cached_property
    def _sides(self) -> tuple[Generators, Generators] | None:
        """The generators of epi f and of epi f*, if the cells give them."""
        if self._source is not None:
            return None if self._source._sides is None else self._source._sides[::-1]
        with suppress(AccuracyError):
            if (cells := self._cells) is not None:
                functions, corners, lines = cells.walk(_gathered, corners=True)
                return _of_function(cells, corners, lines), _of_conjugate(cells, functions)
        return None

    @cached_property
    def by_cells(self) -> Generators | None:
        with suppress(AccuracyError):
            cells = self._cells if self._source is None else None
            if cells is not None and cells.has_few_groups:
                return _of_function(cells, *cells.lifted())
        return None if self._sides is None else self._sides[0]

    def _takes_cells(self, method: str) -> bool:
        # Plain rows need no LP either, and are treated exactly.
        return method == "auto" and not self._rows.is_plain and _budget.current().takes_shortcuts

    def generators(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Generators:
        with _budget.limited(time_limit, memory_limit):
            found = self.by_cells if self._takes_cells(method) else None
            if found is None:
                return super().generators(method)
        return Generators(_sorted(found.vertices), _sorted(found.directions), found.lines.copy())

    def inequalities(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Inequalities:
        with _budget.limited(time_limit, memory_limit):
            sides = self._sides if self._takes_cells(method) else None
            if sides is None:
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
    domain = definition_of(polyhedron_of(maxima.domain)).description()
    return Subdivision(maxima, domain) if len(domain.rays) else None


def _epigraph_points(cells: Subdivision, corners: Array) -> tuple[Array, Array]:
    """The points (x, r) and the directions among homogeneous corners."""
    frame, is_vertex = cells.frame, corners[:, -2] > 0
    corners = corners / np.where(is_vertex, corners[:, -2], 1.0)[:, None]
    points, directions = (np.delete(corners[part], -2, axis=1) for part in (is_vertex, ~is_vertex))
    points[:, :-1] = points[:, :-1] * frame.scale + frame.centre
    units = np.append(frame.scale, power_of_two(cells.spread.sum()))
    directions[:, -1] /= units[-1]
    directions = np.where(np.abs(directions) > NO_STEP, directions, 0.0) * units
    return points, directions


def conjugate_points(cells: Subdivision, functions: Array) -> Array:
    """The vertices (y, s) of epi f* that belong to the cells' affine functions y'x - s."""
    slopes = functions[:, :-1] / cells.frame.scale
    return np.column_stack([slopes, slopes @ cells.frame.centre - functions[:, -1]])


def _of_function(cells: Subdivision, corners: Array, lines: Array) -> Generators:
    frame, domain, n = cells.frame, cells.domain, len(cells.frame.scale)
    up, height = np.eye(1, n + 1, n), power_of_two(cells.spread.sum() / 16)
    places = unit_rows(corners[:, :-1])
    if has_twins(places, TWIN_CORNERS) or has_twins(places[places[:, -1] <= 0], TWIN_DIRECTIONS):
        raise AccuracyError("rounding made two cells report the same corner")
    vertices, directions = _epigraph_points(cells, corners)
    vertices = tidy(vertices, np.append(frame.scale, height) / 8)
    # The upward direction is extreme unless it is the sum of two that lie over a line of dom f.
    is_steep = len(lines) == (n if domain is None else len(domain.lines))
    directions = np.vstack([directions, up[: int(is_steep)]])
    lines = lines * (np.arange(n + 2) != n)
    return Generators(vertices, _neat(directions), _neat(_epigraph_points(cells, lines)[1]))


def _of_conjugate(cells: Subdivision, functions: Array) -> Generators:
    domain, n = cells.domain, len(cells.frame.scale)
    sizes = np.append(cells.spread[:-1] / cells.frame.scale, cells.spread.sum())
    vertices = tidy(conjugate_points(cells, functions), power_of_two(sizes) / 128)
    up = np.eye(1, n + 1, n)
    if domain is None:
        return Generators(vertices, up, up[:0])
    walls, equations = (
        rows * np.append(-np.ones(n), 1) for rows in (domain.facets, domain.equations)
    )
    # The upward direction is extreme unless t >= 0 follows from the domain's walls.
    far = domain.incidence[np.flatnonzero(domain.rays[:, -1] == 0)]
    is_steep = not (np.ravel(far.sum(axis=0)) == far.shape[0]).any()
    directions = np.vstack([walls, up[: int(is_steep)]])
    return Generators(vertices, _neat(directions), _neat(equations))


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
