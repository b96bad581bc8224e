"""A polyhedral function that is only known by its P-representation."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import Array, Matrix
from ..polyhedra.polyhedron import polyhedron_of
from ..polyhedra.rows import Rows
from .calculus import total
from .convex import Convex
from .epigraphs import Epigraph
from .maxima import Maxima, read_maxima
from .pieces import MaxSum, affine
from .polyhedral import Polyhedral, conjugate_rows, mapped_rows
from .sets import Indicator


class Bare(Polyhedral):
    """It is evaluated in closed form if its rows show one, and otherwise by an LP."""

    is_explicit = is_finite = False

    def __init__(self, rows: Rows) -> None:
        self.n, self.rows = rows.n - 1, rows

    @cached_property
    def closed_form(self) -> Convex | None:
        """The function as a sum of maxima on a domain, if its rows show that."""
        if self.rows.is_plain:
            return _from_plain_rows(self.rows)
        maxima = read_maxima(self.rows)
        return None if maxima is None else _from_maxima(maxima)

    @cached_property
    def _horizon(self) -> Bare:
        return Bare(self.rows.recession())

    def tangents(self, X: Array) -> tuple[Array, Array]:
        return (self.closed_form or self.evaluator()).tangents(X)

    def recession(self, D: Array) -> Array:
        if self.closed_form is not None:
            return self.closed_form.recession(D)
        return self._horizon.evaluator().rates(D)

    def terms(self) -> tuple[Convex, ...]:
        return (self,) if self.closed_form is None else self.closed_form.terms()

    def transformed(self, M: Matrix | None, t: Array, factor: float) -> Convex:
        return Bare(mapped_rows(self.rows, M, t, factor))


def conjugate(function: Polyhedral) -> Bare:
    """The conjugate of a function with a point. The two epigraphs share their enumeration."""
    found = Bare(conjugate_rows(function.rows))
    found.epigraph = Epigraph(found.rows, function.epigraph)
    return found


def _from_plain_rows(rows: Rows) -> Convex | None:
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
    domain = polyhedron_of(Rows.plain(B[walls], rows.c[walls]))
    return total([function, Indicator(domain)], function.n)


def enumerated(function: Polyhedral) -> Convex | None:
    """A function as affine pieces on a domain, from the facets of its epigraph."""
    found = function.epigraph.inequalities()
    A = np.vstack([found.A_ub, found.A_eq, -found.A_eq])
    b = np.concatenate([found.b_ub, found.b_eq, -found.b_eq])
    return _from_plain_rows(Rows.plain(-A, -b))


def has_full_domain(function: Polyhedral) -> bool:
    """Whether a function with a nonempty domain is below +inf everywhere.

    That holds if its domain recedes along n + 1 directions that span the space positively.
    """
    directions = np.vstack([np.eye(function.n), -np.ones(function.n)])
    return function.is_finite or bool((function.recession(directions) < np.inf).all())


def _from_maxima(maxima: Maxima) -> Convex:
    parts: list[Convex] = []
    firsts = maxima.starts[:-1]
    for count in np.unique(maxima.counts).tolist():
        rows = maxima.pieces[(firsts[maxima.counts == count] + np.arange(count)[:, None]).ravel()]
        parts.append(MaxSum(rows[:, :-1], rows[:, [-1]].toarray()[:, 0], count))
    if maxima.linear.any() or not parts:
        parts.append(affine(maxima.linear[:-1], maxima.linear[-1]))
    if maxima.domain is not None:
        parts.append(Indicator(polyhedron_of(maxima.domain)))
    return total(parts, len(maxima.linear) - 1)
