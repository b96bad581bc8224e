"""What a polyhedral function adds to the protocol: its epigraph, as a P-representation."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix
from ..polyhedra.polyhedron import Polyhedron, polyhedron_of
from ..polyhedra.rows import Rows, intersection, product
from .convex import Convex, Transformed
from .epigraphs import Epigraph
from .evaluation import Evaluator


class Polyhedral(Convex):
    """A function whose epigraph is a polyhedron."""

    label = "polyhedral function"
    rows: Rows
    """The epigraph, in (x, r). Functions with a closed form build it on demand."""

    @cached_property
    def epigraph(self) -> Polyhedron:
        return Epigraph(self.rows)

    @cached_property
    def domain(self) -> Polyhedron:
        if self.is_finite:
            return Polyhedron.box(np.full(self.n, -np.inf), np.inf)
        return polyhedron_of(self.rows.hiding(self.n))

    def level_set(self, level: float) -> Polyhedron:
        top = np.append(np.zeros(self.n), level)
        return polyhedron_of(self.rows.preimage(sparse.eye_array(self.n + 1, self.n), top))

    def forms(self) -> Matrix | None:
        return None if self.is_explicit else self.rows.B[:, :-1]

    def transformed(self, M: Matrix | None, t: Array, factor: float) -> Convex:
        return _PolyhedralTransformed(self, M, t, factor)

    def evaluator(self) -> Evaluator:
        """The LP that gives the values from the rows. Each thread has its own."""
        if not hasattr(self._threads, "evaluator"):
            self._threads.evaluator = Evaluator(self.rows)
        return self._threads.evaluator

    @cached_property
    def _threads(self) -> threading.local:
        return threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {key: item for key, item in self.__dict__.items() if key != "_threads"}


class _PolyhedralTransformed(Transformed, Polyhedral):
    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        return mapped_rows(rows_of(self.inner), self.M, self.t, self.factor)


def rows_of(function: Convex) -> Rows:
    """The epigraph of a function that is known to be polyhedral."""
    assert isinstance(function, Polyhedral)
    return function.rows


def mapped_rows(rows: Rows, M: Matrix | None, t: Array, factor: float) -> Rows:
    """The epigraph of x -> factor * f(Mx + t), from that of f."""
    M = sparse.eye_array(len(t)) if M is None else sparse.csr_array(M)
    both = sparse.block_diag([M, sparse.csr_array([[1 / factor]])])
    return rows.preimage(both, np.append(t, 0.0))


def summed_rows(parts: list[Rows]) -> Rows:
    """The epigraph of a sum. Every summand but the first gets a height of its own, as a u."""
    n, others = parts[0].n - 1, len(parts) - 1
    if not others:
        return parts[0]
    place = np.arange(len(parts) * (n + 1))
    part, column = np.divmod(place, n + 1)
    rows = np.concatenate([place, np.full(others, n)])
    columns = np.concatenate([np.where(column < n, column, n + part), n + 1 + np.arange(others)])
    signs = np.concatenate([np.ones(len(place)), -np.ones(others)])
    return product(parts).preimage(sparse.csr_array((signs, (rows, columns)))).hiding(n + 1)


def restricted_rows(epigraph: Rows, domains: list[Rows]) -> Rows:
    """The part of an epigraph that lies above all the domains."""
    forget = sparse.eye_array(epigraph.n - 1, epigraph.n)
    return intersection([epigraph, *(domain.preimage(forget) for domain in domains)])


def conjugate_rows(epigraph: Rows) -> Rows:
    """Example 5: the epigraph of f*, from that of f, which must not be empty."""
    n = epigraph.n - 1
    # (y, s) is in epi f* if y'x - r <= s on epi f: the support function is taken at (y, -1).
    spread = sparse.eye_array(n + 2, format="csc")[:, [*range(n), n + 1]]
    return epigraph.support_epigraph().preimage(spread, -np.eye(1, n + 2, n)[0])
