"""The gauge and the support function of a polyhedron."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..errors import InputError
from ..polyhedra.calculus import lean_rows
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows
from .bare import Bare, has_full_domain
from .pieces import MaxSum
from .polyhedral import Polyhedral

_FEW = 3
"""Up to this dimension, enumerating a set costs less than the LPs that it saves."""


def gauge_of(P: Polyhedron) -> Polyhedral:
    if P.n <= _FEW or definition_of(P).rows.is_plain:
        pieces = gauge_pieces(P, "P")
        return MaxSum(pieces, np.zeros(len(pieces)), len(pieces))
    function = Bare(lean_rows(definition_of(P)).homogenised())
    if P.is_empty() or not has_full_domain(function):
        raise _no_origin("P")
    return function


def gauge_pieces(ball: Polyhedron, name: str) -> Array:
    """The rows D with gauge(x) = max(Dx)."""
    if ball.n > _FEW and (given := definition_of(ball).rows).is_plain:
        A, b, is_flat, is_bounded = -given.B.toarray(), -given.c, False, False
        needed = A.any(axis=1) | (b < 0)
        A, b = A[needed], b[needed]
    else:
        rows, generators = ball.inequalities(), ball.generators()
        A, b, is_flat = rows.A_ub, rows.b_ub, bool(len(rows.b_eq))
        is_bounded = not len(generators.directions) + len(generators.lines)
    if is_flat or (b <= 0).any():
        raise _no_origin(name)
    return A / b[:, None] if is_bounded else np.vstack([A / b[:, None], np.zeros(ball.n)])


def _no_origin(name: str) -> InputError:
    return InputError(f"{name} is not a unit ball: the origin must lie inside it, off its border")


def support_of(P: Polyhedron) -> Polyhedral:
    if P.is_empty():
        raise InputError("P is empty, so it has no support function")
    box, points = definition_of(P).box, definition_of(P).points
    if box is not None and np.isfinite(box).all():
        ends = sparse.vstack([sparse.diags_array(bound) for bound in box])
        return MaxSum(ends, np.zeros(2 * P.n), 2)
    if points is not None:
        heights = np.column_stack([-points[:, :-1], points[:, -1]])
        return Bare(Rows.plain(heights, np.zeros(len(heights))))
    return Bare(lean_rows(definition_of(P)).support_epigraph())
