"""The `PolyhedralFunction` class: Löhne and Wagner's Definition 1 and Examples 2 to 5."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array, Matrix, Sparse
from ..errors import InputError
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron, definition_of, polyhedron_of
from ..polyhedra.rows import Rows, intersection, minkowski_sum, product
from .convex import ConvexFunction, checked_function
from .evaluation import Evaluator


class PolyhedralFunction(ConvexFunction):
    """The function whose epigraph is {(x, r) : Bx + br + Cu >= c for some u}.

    `C=None` stands for no u. A function given this way is evaluated by linear programming.
    Those built by `max_affine`, `gauge`, sums and the like keep their closed forms.

    >>> f = PolyhedralFunction([[-1], [1]], [1, 1], None, [0, 0])
    >>> f([-3]), f.conjugate()([0.5]), f.conjugate()([2])
    (3.0, 0.0, inf)
    """

    _is_explicit = False
    _is_finite = False
    _rows: Rows
    """The epigraph, in (x, r). Functions with a closed form build it on demand."""
    _conjugate_of: PolyhedralFunction | None = None

    def __init__(self, B: Matrix, b: Any, C: Matrix | None, c: Any) -> None:
        B = arrays.sparse_matrix(B, "B")
        rows, self.n = B.shape
        if not self.n:
            raise InputError("B has no columns, but a function needs at least one variable")
        b = arrays.vector(b, "b", rows)
        C = sparse.csr_array((rows, 0)) if C is None else arrays.sparse_matrix(C, "C", rows)
        B = sparse.hstack([B, sparse.csr_array(b[:, None])], format="csr")
        self._rows = Rows(B, C, arrays.vector(c, "c", rows))
        # r can grow without end exactly if b + Cu >= 0 for some u.
        if (b < 0).any() and (not C.nnz or polyhedron_of(Rows.plain(C, -b)).is_empty()):
            raise InputError(f"b[{b.argmin()}] bounds r from above, so this is not an epigraph")

    @staticmethod
    def _of(rows: Rows) -> PolyhedralFunction:
        """Wrap an epigraph that needs no checking."""
        function = PolyhedralFunction.__new__(PolyhedralFunction)
        function.n, function._rows = rows.n - 1, rows
        return function

    @staticmethod
    def from_matrix(A: Matrix, n: int) -> PolyhedralFunction:
        """Definition 1: the function of n variables with the one matrix A = (B, b, C, c)."""
        A, n = arrays.sparse_matrix(A, "A"), arrays.count(n, "n")
        if A.shape[1] < n + 2:
            raise InputError(f"A has {A.shape[1]} columns, but needs at least n + 2 = {n + 2}")
        return PolyhedralFunction(A[:, :n], A[:, [n]], A[:, n + 1 : -1], A[:, [-1]])

    @staticmethod
    def max_affine(D: Matrix, d: Any, domain: Polyhedron | None = None) -> PolyhedralFunction:
        """Example 2: the largest entry of Dx + d on `domain`, and +inf outside it."""
        from .pieces import MaxSum
        from .sets import indicator

        D = arrays.either_matrix(D, "D")
        if not min(D.shape):
            raise InputError(f"D has shape {D.shape}, but needs at least one row and one column")
        function = MaxSum(D, arrays.vector(d, "d", D.shape[0]), D.shape[0])
        if domain is None:
            return function
        return function + indicator(checked_polyhedron(domain, "domain", function.n))

    @staticmethod
    def from_generators(vertices: Any, directions: Any = None) -> PolyhedralFunction:
        """Example 3: the epigraph is conv(vertices) + cone(directions), with rows (x, r).

        The upward direction is added.
        """
        vertices = arrays.matrix(vertices, "vertices")
        width = vertices.shape[1]
        if width < 2 or not len(vertices):
            raise InputError("vertices needs at least one row (x, r) of at least two entries")
        given = arrays.matrix([] if directions is None else directions, "directions", None, width)
        up = np.eye(1, width, width - 1)
        epigraph = Polyhedron.from_generators(vertices, np.vstack([given, up]))
        function = PolyhedralFunction._of(definition_of(epigraph).rows)
        function.epigraph = epigraph
        return function

    @property
    def representation(self) -> tuple[Sparse, Array, Sparse, Array]:
        """Copies of (B, b, C, c), with B and C sparse."""
        rows = self._rows
        return rows.B[:, :-1], rows.B[:, [self.n]].toarray()[:, 0], rows.C.copy(), rows.c.copy()

    @cached_property
    def epigraph(self) -> Polyhedron:
        """The set {(x, r) : r >= f(x)}."""
        from .epigraphs import Epigraph

        source = self._conjugate_of
        return Epigraph(self._rows, None if source is None else source.epigraph)

    @cached_property
    def domain(self) -> Polyhedron:
        """The set on which the function is below +inf."""
        if self._is_finite:
            return Polyhedron.box(np.full(self.n, -np.inf), np.inf)
        return polyhedron_of(self._rows.hiding(self.n))

    def level_set(self, level: float) -> Polyhedron:
        """The set {x : f(x) <= level}."""
        top = np.append(np.zeros(self.n), arrays.scalar(level, "level"))
        return polyhedron_of(self._rows.preimage(sparse.eye_array(self.n + 1, self.n), top))

    def conjugate(self) -> PolyhedralFunction:
        """Example 5: the function y -> sup of y'x - f(x)."""
        self._require_a_point("conjugate")
        n = self.n
        # (y, s) is in epi f* if y'x - r <= s on epi f: the support function is taken at (y, -1).
        spread = sparse.eye_array(n + 2, format="csc")[:, [*range(n), n + 1]]
        rows = self._rows.support_epigraph().preimage(spread, -np.eye(1, n + 2, n)[0])
        function = PolyhedralFunction._of(rows)
        function._conjugate_of = self
        return function

    def infimal_convolution(self, other: PolyhedralFunction) -> PolyhedralFunction:
        """Example 4: the function whose epigraph is the sum of the two epigraphs."""
        other = checked_polyhedral(other, "other", self.n)
        return PolyhedralFunction._of(minkowski_sum([self._rows, other._rows]))

    def convex_envelope(self, *others: PolyhedralFunction) -> PolyhedralFunction:
        """The greatest closed convex function that lies below this one and the others."""
        functions = [self, *(checked_polyhedral(other, "others", self.n) for other in others)]
        cones = [f._rows.homogenised() for f in functions if not f.epigraph.is_empty()]
        if not cones:
            return self
        width = self.n + 1
        at_one = sparse.eye_array(width + 1, width), np.eye(1, width + 1, width)[0]
        return PolyhedralFunction._of(minkowski_sum(cones).preimage(*at_one))

    def recession_function(self) -> PolyhedralFunction:
        """The function d -> the limit of f(x + td) / t."""
        self._require_a_point("recession function")
        return self._horizon

    def subdifferential(self, x: Any) -> Polyhedron:
        """The set of all subgradients at x. It is empty outside the domain."""
        x = arrays.vector(x, "x", self.n)
        n, rows = self.n, self._rows
        active = self._evaluator().active_rows(x)
        if active is None:
            return Polyhedron.from_generators(np.zeros((0, n)))
        # y is a subgradient if y'd <= s for all (d, s) in the epigraph's tangent cone.
        tangent = Rows(rows.B[active], rows.C[active], np.zeros(len(active)))
        at_y = sparse.eye_array(n + 2, n), -np.eye(1, n + 2, n)[0]
        return polyhedron_of(tangent.support_epigraph().preimage(*at_y))

    def _require_a_point(self, what: str) -> None:
        if not self._is_finite and self.epigraph.is_empty():
            raise InputError(f"the function is +inf everywhere, so it has no {what}")

    @cached_property
    def _horizon(self) -> PolyhedralFunction:
        return PolyhedralFunction._of(self._rows.recession())

    @cached_property
    def _closed_form(self) -> ConvexFunction | None:
        """The function as a sum of maxima on a domain, if its rows show that."""
        from .maxima import read_maxima
        from .sets import from_plain_rows

        if self._rows.is_plain:
            return from_plain_rows(self._rows)
        maxima = read_maxima(self._rows)
        return None if maxima is None else maxima.function()

    @cached_property
    def _threads(self) -> threading.local:
        return threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {key: item for key, item in self.__dict__.items() if key != "_threads"}

    def _evaluator(self) -> Evaluator:
        if not hasattr(self._threads, "evaluator"):
            self._threads.evaluator = Evaluator(self._rows)
        return self._threads.evaluator

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        if self._closed_form is not None:
            return self._closed_form._tangents(X)
        return self._evaluator().tangents(X)

    def _recession(self, D: Array) -> Array:
        if self._closed_form is not None:
            return self._closed_form._recession(D)
        return self._horizon._evaluator().rates(D)

    def _forms(self) -> Matrix | None:
        return None if self._is_explicit else self._rows.B[:, :-1]

    def _terms(self) -> tuple[ConvexFunction, ...]:
        if type(self) is PolyhedralFunction and self._closed_form is not None:
            return self._closed_form._terms()
        return (self,)

    def _scaled(self, factor: float) -> ConvexFunction:
        if self._is_explicit:
            return super()._scaled(factor)
        return PolyhedralFunction._of(mapped_rows(self._rows, None, np.zeros(self.n), factor))

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        if self._is_explicit:
            return super()._composed(M, t)
        return PolyhedralFunction._of(mapped_rows(self._rows, M, t, 1.0))

    def __repr__(self) -> str:
        return f"<polyhedral function on R^{self.n}>"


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


def checked_polyhedral(candidate: Any, name: str, n: int) -> PolyhedralFunction:
    function = checked_function(candidate, name, n)
    if not isinstance(function, PolyhedralFunction):
        raise InputError(f"{name} must be a polyhedral function")
    return function
