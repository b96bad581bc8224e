"""A polyhedron's generators and inequalities, as an enumeration returns them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..cone import Pair
from ..cone.exact import rounded
from ..errors import AccuracyError
from ..numerics.cones import NO_ENTRY, NO_STEP, SHORT_DECIMAL
from ..numerics.frame import Frame
from ..numerics.scaling import unit_rows


@dataclass(frozen=True, eq=False)
class Generators:
    """conv(vertices) + cone(directions) + span(lines), each as rows.

    A nonempty set has one point of each minimal face in `vertices`, and the empty set none.
    """

    vertices: Array
    directions: Array
    lines: Array


@dataclass(frozen=True, eq=False)
class Inequalities:
    """{x : A_ub @ x <= b_ub, A_eq @ x = b_eq}. The empty set is the one row 0 <= -1."""

    A_ub: Array
    b_ub: Array
    A_eq: Array
    b_eq: Array


@dataclass(frozen=True, eq=False)
class Description:
    """Both descriptions, in homogeneous rows.

    A generator is (y, 1) or (y, 0), vertices first. A facet or equation is (w, w0), for
    w'y + w0 >= 0 or = 0. `incidence` has a row per generator and a column per facet. `columns`
    holds, where they were asked for, the program's columns that give each generator. `exact` is
    the same description in fractions, if it was computed so.
    """

    rays: Array
    lines: Array
    facets: Array
    equations: Array
    incidence: Sparse
    columns: Array | None = None
    exact: Description | None = None

    @classmethod
    def empty(cls, n: int) -> Description:
        none = np.zeros((0, n + 1))
        return cls(none, none, -np.eye(1, n + 1, n), none, sparse.csr_array((0, 1), dtype=bool))

    @property
    def counts(self) -> dict[str, int]:
        vertices = int(np.count_nonzero(self.rays[:, -1]))
        return {
            "vertices": vertices,
            "directions": len(self.rays) - vertices,
            "lines": len(self.lines),
            "facets": len(self.facets),
            "equations": len(self.equations),
        }

    @property
    def generators(self) -> Generators:
        is_vertex = self.rays[:, -1] != 0
        return Generators(
            self.rays[is_vertex, :-1], self.rays[~is_vertex, :-1], self.lines[:, :-1].copy()
        )

    @property
    def inequalities(self) -> Inequalities:
        return Inequalities(
            0 - self.facets[:, :-1],
            self.facets[:, -1].copy(),
            self.equations[:, :-1].copy(),
            0 - self.equations[:, -1],
        )


def describe(pair: Pair, frame: Frame | None = None, columns: Array | None = None) -> Description:
    """Read a polyhedron off its homogenisation.

    `frame` gives the coordinates of a floating-point pair. Without one, the pair holds integers.
    `columns` has a row per ray, for the ray as the pair scales it.
    """
    rays, facets = pair.rays, pair.facets
    is_vertex = rays[:, -1] > (0 if frame is None else NO_ENTRY)
    if not is_vertex.any():
        return Description.empty(len(frame.centre) if frame else rays.shape[1] - 1)
    # The facet t >= 0 is the one that holds no vertex. It is no facet of the polyhedron.
    real = np.flatnonzero(pair.incidence[np.flatnonzero(is_vertex)].sum(axis=0))
    facets, lines, equations = facets[real], pair.lines, pair.equations
    exact = None
    if frame is None:
        divisors = np.where(is_vertex, rays[:, -1], 1)[:, None] * Fraction(1)
        exact = Description(rays / divisors, lines, facets, equations, None)
        sizes = np.where(is_vertex, rays[:, -1], np.abs(rays).max(axis=1))[:, None]
        rays, lines = _ratios(rays, sizes), rounded(lines)
        columns = None if columns is None else _ratios(columns, sizes)
        facets, equations = _by_normal(facets), _by_normal(equations)
    else:
        rays = np.where(np.abs(rays) > NO_STEP, rays, 0.0)
        rays[~is_vertex, -1] = 0.0
        # An equation that comes from facets has their noise, even along a pinned coordinate.
        equations, nearest = equations.copy(), rays[rays[:, -1].argmax()]
        equations[:, -1] = -(equations[:, :-1] @ nearest[:-1]) / nearest[-1]
        rays = frame.generators_out(rays)
        sizes = np.where(is_vertex, rays[:, -1], np.abs(rays).max(axis=1))[:, None]
        rays, columns = rays / sizes, None if columns is None else columns / sizes
        rays[is_vertex, :-1] = tidy(rays[is_vertex, :-1], frame.scale)
        rays[~is_vertex] = _tidy_rows(rays[~is_vertex], 1 / frame.scale)
        lines = frame.generators_out(lines * (np.arange(lines.shape[1]) < lines.shape[1] - 1))
        lines = _tidy_rows(lines, 1 / frame.scale)
        facets = tidy_normals(frame.normals_out(facets), frame)
        equations = np.vstack([frame.normals_out(equations), frame.equations()])
        equations = tidy_normals(equations, frame)
    order = np.lexsort((*rays[:, -2::-1].T, ~is_vertex))
    by_facet = np.lexsort(facets[:, ::-1].T)
    incidence = pair.incidence[order][:, real[by_facet]]
    if exact is not None:
        exact = replace(
            exact, rays=exact.rays[order], facets=exact.facets[by_facet], incidence=incidence
        )
    columns = None if columns is None else columns[order]
    return Description(rays[order], lines, facets[by_facet], equations, incidence, columns, exact)


def tidy(values: Array, scale: Array | float) -> Array:
    """Replace values by short decimals that lie within rounding noise of them."""
    digits = np.clip(9 - np.ceil(np.log10(scale)), -22, 22)
    up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
    short = np.round(values * up / down) * down / up
    return np.where(np.abs(short - values) <= SHORT_DECIMAL * scale, short, values) + 0.0


def _ratios(rows: Array, sizes: Array) -> Array:
    try:
        return (rows / sizes).astype(float)
    except OverflowError:
        raise AccuracyError("the answer lies beyond the range of floating point") from None


def _by_normal(rows: Array) -> Array:
    """Rows (w, w0) divided by the largest entry of w."""
    return _ratios(rows, np.abs(rows[:, :-1]).max(axis=1, keepdims=True, initial=0))


def _tidy_rows(rows: Array, weights: Array) -> Array:
    """Rows (y, 0) with a largest entry of one, without entries that are noise after weighting."""
    rows = rows.copy()
    rows[:, :-1] *= np.abs(unit_rows(rows[:, :-1] * weights)) > NO_ENTRY
    rows = unit_rows(rows)
    return tidy(rows, np.where(rows != 0, np.abs(rows), 1.0))


def tidy_normals(rows: Array, frame: Frame) -> Array:
    """Rows (w, w0) with a largest entry of one in w, and without rounding noise."""
    # In very different units, noise can be the largest entry. It must not set the row's size.
    real = np.abs(unit_rows(rows[:, :-1] * frame.scale)) > NO_ENTRY
    sizes = np.abs(rows[:, :-1] * real).max(axis=1, keepdims=True, initial=0)
    if not sizes.all():
        raise AccuracyError("rounding left a facet without a normal")
    rows = _ratios(rows, sizes)
    result = _tidy_rows(rows * (np.arange(rows.shape[1]) < rows.shape[1] - 1), frame.scale)
    constants = rows[:, -1] + (rows - result)[:, :-1] @ frame.centre
    result[:, -1] = tidy(constants, np.abs(rows[:, :-1]) @ frame.scale)
    return result
