"""The ways to enumerate a polyhedron, and the choice between them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .._arrays import choice, dense, has_twins, unit_rows
from ..cone.pair import minimal_pair
from ..molp import description as descriptions
from ..molp import explicit
from ..molp.benson import Projection
from ..molp.description import Description
from ..molp.frame import Frame, explore
from ..molp.program import Program
from ..molp.support import Support
from . import cdd

if TYPE_CHECKING:
    from .polyhedron import Polyhedron

METHODS = ("auto", "outer", "inner", "molp", "cdd")


def checked(method: Any) -> str:
    return choice(method, "method", METHODS)


def describe(polyhedron: Polyhedron, method: str) -> Description:
    points, exact = polyhedron._points, polyhedron._exact
    if points is not None and method in ("auto", "cdd"):
        points = points if exact is None else exact
        if method == "cdd":
            return cdd.from_generators(explicit.fractions(points))
        return explicit.from_generators(points)
    rows = polyhedron._rows
    if method == "cdd":
        lifted = np.column_stack([dense(rows.B), dense(rows.C), -rows.c])
        return cdd.from_inequalities(explicit.fractions(lifted) if exact is None else exact, rows.n)
    if method == "auto" and rows.is_plain:
        plain = np.column_stack([dense(rows.B), -rows.c]) if exact is None else exact
        return explicit.from_inequalities(plain)
    if method == "molp":
        return _by_molp(rows.program())
    return Projection(rows.program(), method).run()


def _by_molp(program: Program) -> Description:
    """Löhne and Wagner, Section 6: minimise (x, -sum(x)), ordered by the non-negative orthant.

    The set is the face of the upper image on which the coordinates sum to zero. The sum mixes
    the coordinates, so they are centred and scaled first.
    """
    n = len(program.offset)
    support = Support(program.presolved())
    if support.point is None:
        return Description.empty(n)
    frame, _ = explore(support)
    centred = replace(support.program, offset=support.program.offset - frame.centre)
    lifted = centred.mapped(np.vstack([np.eye(n), -np.ones(n)]) / frame.scale)
    upper_image = replace(
        lifted,
        image=sparse.hstack([lifted.image, sparse.eye_array(n + 1)], format="csr"),
        A=sparse.hstack([lifted.A, sparse.csr_array((lifted.A.shape[0], n + 1))], format="csr"),
        lower=np.append(lifted.lower, np.zeros(n + 1)),
        upper=np.append(lifted.upper, np.full(n + 1, np.inf)),
    )
    found = Projection(upper_image, "outer", ordered=True).run()
    is_vertex = found.rays[:, -1] != 0
    on_face = np.flatnonzero(is_vertex | (found.rays[:, :-1].sum(axis=1) < 1e-6))
    rays, lines = (np.delete(rows, n, axis=1) for rows in (found.rays[on_face], found.lines))
    if has_twins(unit_rows(rays), 1e-8):
        # Rounding has split a vertex, so the incidences cannot be trusted to cut out the face.
        return Projection(program, "outer").run()
    # On the face the last coordinate is -sum(x). Its own facet becomes 0 >= 0.
    cuts = np.column_stack([found.facets[:, :n] - found.facets[:, [n]], found.facets[:, -1]])
    cuts[np.abs(cuts[:, :-1]).max(axis=1) <= 1e-9] = 0.0
    cuts = np.vstack([cuts, np.eye(1, n + 1, n)])
    incidence = sparse.hstack([found.incidence, ~is_vertex[:, None]], format="csr")[on_face]
    pair = minimal_pair(incidence.sorted_indices(), rays, lines, cuts)
    return descriptions.describe(pair, Frame.solid(frame.centre, frame.scale))
