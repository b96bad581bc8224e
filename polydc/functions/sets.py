"""The polyhedral functions of a set: its indicator, gauge and support function."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix, fastest
from ..errors import InputError
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron, definition_of, polyhedron_of
from ..polyhedra.rows import Rows
from .convex import ConvexFunction, constant
from .pieces import MaxSum
from .polyhedral import PolyhedralFunction, restricted_rows

_SLACK = 1e-9
"""How far a point may violate a row, relative to the row's terms, and still count as inside."""

_FEW = 3
"""Up to this dimension, enumerating a set costs less than the LPs that it saves."""


class Indicator(PolyhedralFunction):
    """Zero on a polyhedron, and +inf outside it."""

    def __init__(self, domain: Polyhedron) -> None:
        self.n, self.domain = domain.n, domain

    @cached_property
    def _rows(self) -> Rows:  # type: ignore[override]
        return restricted_rows(constant(self.n)._rows, [definition_of(self.domain).rows])

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        rows = definition_of(self.domain).rows
        if not rows.is_plain:
            return np.where(self._evaluator().tangents(X)[0] < np.inf, 0.0, np.inf), 0 * X
        return np.where(_satisfied(rows.B, rows.c, X), 0.0, np.inf), 0 * X

    def _recession(self, D: Array) -> Array:
        return Indicator(polyhedron_of(definition_of(self.domain).rows.recession()))._values(D)

    def _scaled(self, factor: float) -> ConvexFunction:
        return self

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        return Indicator(polyhedron_of(definition_of(self.domain).rows.preimage(M, t)))

    def conjugate(self) -> PolyhedralFunction:
        return support(self.domain)


def _satisfied(B: Matrix, c: Array, X: Array) -> Array:
    B, c = fastest(B), c[:, None]
    # Rounding in one coordinate can stem from any other, so the largest counts too, far less.
    sizes = np.abs(X) + 1e-4 * np.abs(X).max(axis=1, keepdims=True, initial=0.0)
    return (B @ X.T - c >= -_SLACK * (abs(B) @ sizes.T + np.abs(c))).all(axis=0)


def indicator(P: Polyhedron) -> PolyhedralFunction:
    """The function that is zero on P and +inf outside it."""
    return Indicator(checked_polyhedron(P, "P"))


def gauge(P: Polyhedron) -> PolyhedralFunction:
    """The function x -> min{r >= 0 : x in rP}. The origin must lie in the interior of P.

    >>> gauge(Polyhedron.box([-1, -2], [1, 2]))([1, 6])
    3.0
    """
    P = checked_polyhedron(P, "P")
    if P.n <= _FEW or definition_of(P).rows.is_plain:
        pieces = gauge_pieces(P, "P")
        return MaxSum(pieces, np.zeros(len(pieces)), len(pieces))
    function = PolyhedralFunction._of(definition_of(P).rows.homogenised())
    if P.is_empty() or not is_finite(function):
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


def support(P: Polyhedron) -> PolyhedralFunction:
    """The function y -> the supremum of y'x over P, which must not be empty."""
    P = checked_polyhedron(P, "P")
    if P.is_empty():
        raise InputError("P is empty, so it has no support function")
    box, points = definition_of(P).box, definition_of(P).points
    if box is not None and np.isfinite(box).all():
        ends = sparse.vstack([sparse.diags_array(bound) for bound in box])
        return MaxSum(ends, np.zeros(2 * P.n), 2)
    if points is not None:
        heights = np.column_stack([-points[:, :-1], points[:, -1]])
        return PolyhedralFunction._of(Rows.plain(heights, np.zeros(len(heights))))
    return PolyhedralFunction._of(definition_of(P).rows.support_epigraph())


def from_plain_rows(rows: Rows) -> ConvexFunction | None:
    """An epigraph without u, as affine pieces on a domain. None if no row bounds r."""
    B, b = rows.B[:, :-1], rows.B[:, [rows.n - 1]].toarray()[:, 0]
    pieces, walls = np.flatnonzero(b > 0), np.flatnonzero(b == 0)
    if not len(pieces) or (b < 0).any():
        return None
    D = B[pieces]
    D.data /= -np.repeat(b[pieces], np.diff(D.indptr))
    function = MaxSum(D, rows.c[pieces] / b[pieces], len(pieces))
    if not len(walls):
        return function
    return function + Indicator(polyhedron_of(Rows.plain(B[walls], rows.c[walls])))


def enumerated(function: PolyhedralFunction) -> ConvexFunction | None:
    """A function as affine pieces on a domain, from the facets of its epigraph."""
    found = function.epigraph.inequalities()
    A = np.vstack([found.A_ub, found.A_eq, -found.A_eq])
    b = np.concatenate([found.b_ub, found.b_eq, -found.b_eq])
    return from_plain_rows(Rows.plain(-A, -b))


def is_finite(function: PolyhedralFunction) -> bool:
    """Whether a function with a nonempty domain is below +inf everywhere.

    That holds if its domain recedes along n + 1 directions that span the space positively.
    """
    directions = np.vstack([np.eye(function.n), -np.ones(function.n)])
    return function._is_finite or bool((function._recession(directions) < np.inf).all())
