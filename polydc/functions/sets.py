"""The indicator of a polyhedron."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import Array, Matrix, fastest
from ..numerics.functions import IN_DOMAIN, OTHER_COORDINATES
from ..polyhedra.polyhedron import Polyhedron, definition_of, polyhedron_of
from ..polyhedra.rows import Rows
from .convex import Convex
from .pieces import constant
from .polyhedral import Polyhedral, restricted_rows


class Indicator(Polyhedral):
    """Zero on a polyhedron, and +inf outside it."""

    is_explicit = is_finite = False

    def __init__(self, domain: Polyhedron) -> None:
        self.n, self.domain = domain.n, domain

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        return restricted_rows(constant(self.n).rows, [definition_of(self.domain).rows])

    def tangents(self, X: Array) -> tuple[Array, Array]:
        rows = definition_of(self.domain).rows
        if not rows.is_plain:
            return np.where(self.evaluator().tangents(X)[0] < np.inf, 0.0, np.inf), 0 * X
        return np.where(_satisfied(rows.B, rows.c, X), 0.0, np.inf), 0 * X

    def recession(self, D: Array) -> Array:
        return Indicator(polyhedron_of(definition_of(self.domain).rows.recession())).values(D)

    def scaled(self, factor: float) -> Convex:
        return self

    def composed(self, M: Matrix, t: Array) -> Convex:
        return Indicator(polyhedron_of(definition_of(self.domain).rows.preimage(M, t)))


def _satisfied(B: Matrix, c: Array, X: Array) -> Array:
    B, c = fastest(B), c[:, None]
    sizes = np.abs(X) + OTHER_COORDINATES * np.abs(X).max(axis=1, keepdims=True, initial=0.0)
    return (B @ X.T - c >= -IN_DOMAIN * (abs(B) @ sizes.T + np.abs(c))).all(axis=0)
