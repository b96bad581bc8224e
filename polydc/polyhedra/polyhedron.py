"""The `Polyhedron` class."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array, Matrix, Sparse
from ..errors import InputError
from ..molp.description import Generators, Inequalities
from . import calculus, queries
from .definition import METHODS, Definition
from .rows import Rows, intersection, minkowski_sum, product
from .volume import volume


class Polyhedron:
    """The set {x : Bx + Cu >= c for some u}, with `C=None` for no u.

    A polyhedron is immutable. Nothing is enumerated until `generators` or `inequalities` asks: the
    operations only stack matrices, and some solve one LP to learn whether the set is empty.

    >>> square = Polyhedron.box([0, 0], [1, 1])
    >>> square.generators().vertices.tolist()
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]
    """

    __array_ufunc__ = None

    n: int
    """The dimension of the space that the set lies in."""
    _definition: Definition

    def __init__(self, B: Matrix, C: Matrix | None, c: Any) -> None:
        B = arrays.sparse_matrix(B, "B")
        rows, n = B.shape
        C = sparse.csr_array((rows, 0)) if C is None else arrays.sparse_matrix(C, "C", rows)
        self.n = _dimension(n, "B")
        self._definition = Definition(n, rows=Rows(B, C, arrays.vector(c, "c", rows)))

    @staticmethod
    def from_inequalities(
        A_ub: Matrix | None = None, b_ub: Any = None, A_eq: Matrix | None = None, b_eq: Any = None
    ) -> Polyhedron:
        """The set {x : A_ub @ x <= b_ub, A_eq @ x = b_eq}. Either pair may be left out."""
        blocks, limits = [], []
        n = None
        for A, b, kind in (A_ub, b_ub, "ub"), (A_eq, b_eq, "eq"):
            if (A is None) != (b is None):
                raise InputError(f"A_{kind} and b_{kind} must be given together")
            if A is None:
                continue
            A = arrays.sparse_matrix(A, f"A_{kind}", columns=n)
            b = arrays.vector(b, f"b_{kind}", A.shape[0])
            if A.shape != (0, 0):
                n = _dimension(A.shape[1], f"A_{kind}")
                blocks += [-A, A] if kind == "eq" else [-A]
                limits += [-b, b] if kind == "eq" else [-b]
        if n is None:
            raise InputError("A_ub or A_eq is needed, to tell the number of coordinates")
        B = sparse.vstack(blocks, format="csr")
        return polyhedron_of(Rows.plain(B, np.concatenate(limits)))

    @staticmethod
    def from_generators(vertices: Any, directions: Any = None, lines: Any = None) -> Polyhedron:
        """The set conv(vertices) + cone(directions) + span(lines); empty without vertices."""
        vertices = arrays.matrix(vertices, "vertices")
        n = _dimension(vertices.shape[1], "vertices")
        directions = arrays.matrix([] if directions is None else directions, "directions", None, n)
        lines = arrays.matrix([] if lines is None else lines, "lines", None, n)
        rows = np.vstack([vertices, directions, lines, -lines])
        points = np.column_stack([rows, np.arange(len(rows)) < len(vertices)])
        return polyhedron_of(Definition(n, points=points))

    @staticmethod
    def box(lower: Any, upper: Any) -> Polyhedron:
        """The set {x : lower <= x <= upper}. Bounds may be infinite, and one may be a scalar."""
        low = arrays.vector(lower, "lower", infinite=True)
        high = arrays.vector(upper, "upper", infinite=True)
        if np.ndim(lower) and np.ndim(upper):
            high = arrays.vector(upper, "upper", len(low), infinite=True)
        low, high = (bound.copy() for bound in np.broadcast_arrays(low, high))
        for name, wrong in ("lower", low == np.inf), ("upper", high == -np.inf):
            if wrong.any():
                raise InputError(f"{name}[{wrong.argmax()}] is infinite on the wrong side")
        return polyhedron_of(Definition(_dimension(len(low), "lower"), box=(low, high)))

    @property
    def representation(self) -> tuple[Sparse, Sparse, Array]:
        """Copies of (B, C, c), with B and C sparse."""
        rows = self._definition.rows
        return rows.B.copy(), rows.C.copy(), rows.c.copy()

    def generators(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Generators:
        """The vertices, extreme directions and a basis of the lines.

        `method` is "outer" or "inner" (Benson's two algorithms), "molp" (Löhne and Wagner's
        Section 6), "cdd" (exact, by pycddlib) or "auto". The limits are in seconds and megabytes,
        and raise `LimitError`. `AccuracyError` is raised rather than a doubtful answer returned.
        """
        with _budget.limited(time_limit, memory_limit):
            return self._definition.description(arrays.choice(method, "method", METHODS)).generators

    def inequalities(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Inequalities:
        """A minimal system of inequalities and equations. The options are as for `generators`."""
        with _budget.limited(time_limit, memory_limit):
            return self._definition.description(
                arrays.choice(method, "method", METHODS)
            ).inequalities

    def is_empty(self) -> bool:
        """Whether the set has no point."""
        return self._definition.is_empty()

    def is_bounded(self) -> bool:
        """Whether the set has no direction. The empty set is bounded."""
        support = queries.resolved(self._definition).support()
        return support.point is None or all(extreme.is_point for extreme in support.probes())

    def dimension(self) -> int:
        """The dimension of the affine hull, and -1 for the empty set."""
        return queries.dimension(self._definition)

    def volume(
        self, *, time_limit: float | None = None, memory_limit: float | None = None
    ) -> float:
        """The volume in R^n: zero for a flat or empty set, and infinite for any other that is
        unbounded. It enumerates the set, and the limits are as for `generators`."""
        with _budget.limited(time_limit, memory_limit):
            return volume(self._definition)

    def contains(self, other: Any, *, tol: float = 1e-9) -> Any:
        """Whether the set holds a point, each of several rows of points, or a polyhedron.

        `tol` is relative to the sets' size. A polyhedron that is not given by generators is
        tested against this set's inequalities, which are enumerated if they were not given.
        """
        tol = arrays.scalar(tol, "tol", least=0)
        if isinstance(other, Polyhedron):
            inner = checked_polyhedron(other, "other", self.n)._definition
            return queries.includes(self._definition, inner, tol)
        points, single = arrays.points(other, "other", self.n)
        inside = queries.holds(self._definition, points, tol)
        return bool(inside[0]) if single else inside

    def equals(self, other: Polyhedron, *, tol: float = 1e-9) -> bool:
        """Whether each of the two sets contains the other."""
        other = checked_polyhedron(other, "other", self.n)
        return self.contains(other, tol=tol) and other.contains(self, tol=tol)

    def _with(self, others: tuple[Any, ...], n: int | None) -> list[Definition]:
        checked = (checked_polyhedron(P, f"others[{k}]", n) for k, P in enumerate(others))
        return [P._definition for P in (self, *checked)]

    def minkowski_sum(self, *others: Polyhedron) -> Polyhedron:
        """The sums of one point from each set; also `P + Q`."""
        return polyhedron_of(minkowski_sum([P.rows for P in self._with(others, self.n)]))

    def intersection(self, *others: Polyhedron) -> Polyhedron:
        """The points that lie in all the sets; also `P & Q`."""
        return polyhedron_of(intersection([P.rows for P in self._with(others, self.n)]))

    def product(self, *others: Polyhedron) -> Polyhedron:
        """The Cartesian product."""
        return polyhedron_of(product([P.rows for P in self._with(others, None)]))

    def hull(self, *others: Polyhedron) -> Polyhedron:
        """The closed convex hull of the union."""
        return polyhedron_of(calculus.hull(self._with(others, self.n)))

    def image(self, M: Matrix, t: Any = None) -> Polyhedron:
        """{Mx + t : x lies in the set}; also `M @ P + t`."""
        M = arrays.sparse_matrix(M, "M", columns=self.n)
        if not M.shape[0]:
            raise InputError("M has no rows, but a polyhedron needs at least one coordinate")
        t = np.zeros(M.shape[0]) if t is None else arrays.vector(t, "t", M.shape[0])
        return polyhedron_of(calculus.image(self._definition, M, t))

    def preimage(self, M: Matrix, t: Any = None) -> Polyhedron:
        """{x : Mx + t lies in the set}."""
        M = arrays.sparse_matrix(M, "M", rows=self.n)
        _dimension(M.shape[1], "M")
        t = None if t is None else arrays.vector(t, "t", self.n)
        return polyhedron_of(self._definition.rows.preimage(M, t))

    def polar(self) -> Polyhedron:
        """{y : y'x <= 1 for every x in the set}."""
        return polyhedron_of(calculus.polar(self._definition))

    def conic_hull(self) -> Polyhedron:
        """The least closed convex cone that holds the set and the origin."""
        return polyhedron_of(calculus.conic_hull(self._definition))

    def recession_cone(self) -> Polyhedron:
        """The directions along which the set goes on without end. The empty set has only 0."""
        return polyhedron_of(calculus.recession_cone(self._definition))

    def __add__(self, other: Any) -> Polyhedron:
        if isinstance(other, Polyhedron):
            return self.minkowski_sum(other)
        return self.image(sparse.eye_array(self.n), arrays.vector(other, "the shift", self.n))

    __radd__ = __add__

    def __sub__(self, shift: Any) -> Polyhedron:
        if isinstance(shift, Polyhedron):
            raise InputError("P - Q is ambiguous; P + -Q is the set of differences")
        return self + -arrays.vector(shift, "the shift", self.n)

    def __mul__(self, factor: float) -> Polyhedron:
        if not isinstance(factor, Real):
            return NotImplemented
        return self.image(arrays.scalar(factor, "the factor") * sparse.eye_array(self.n))

    __rmul__ = __mul__

    def __neg__(self) -> Polyhedron:
        return self * -1.0

    def __rmatmul__(self, M: Matrix) -> Polyhedron:
        return self.image(M)

    def __and__(self, other: Polyhedron) -> Polyhedron:
        return self.intersection(other)

    def __contains__(self, point: Any) -> bool:
        return self.contains(arrays.vector(point, "the point", self.n))

    def __le__(self, other: Polyhedron) -> bool:
        return other.contains(self) if isinstance(other, Polyhedron) else NotImplemented

    def __repr__(self) -> str:
        return f"<Polyhedron in R^{self.n}>"


def definition_of(polyhedron: Polyhedron) -> Definition:
    """The data behind a polyhedron."""
    return polyhedron._definition


def polyhedron_of(given: Definition | Rows) -> Polyhedron:
    """Wrap data that need no checking."""
    polyhedron = Polyhedron.__new__(Polyhedron)
    polyhedron.n = given.n
    polyhedron._definition = Definition(given.n, rows=given) if isinstance(given, Rows) else given
    return polyhedron


def _dimension(n: int, name: str) -> int:
    if n < 1:
        raise InputError(f"{name} has no columns, but a polyhedron needs at least one coordinate")
    return n


def checked_polyhedron(candidate: Any, name: str, n: int | None = None) -> Polyhedron:
    """`candidate` itself, if it is a polyhedron in R^n."""
    if not isinstance(candidate, Polyhedron):
        raise InputError(f"{name} must be a Polyhedron, not {type(candidate).__name__}")
    if n is not None and candidate.n != n:
        raise InputError(f"{name} lies in R^{candidate.n}, but must lie in R^{n}")
    return candidate
