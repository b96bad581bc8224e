"""The `Polyhedron` class."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array, Matrix, Sparse
from ..errors import InputError
from ..molp.description import Description, Generators, Inequalities
from ..molp.program import Program
from ..molp.support import Support
from . import enumeration
from .rows import Rows


class Polyhedron:
    """The set {x : Bx + Cu >= c for some u}, with `C=None` for no u.

    A polyhedron is immutable. Nothing is enumerated until `generators` or `inequalities` asks.

    >>> square = Polyhedron.box([0, 0], [1, 1])
    >>> square.generators().vertices.tolist()
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]
    """

    __array_ufunc__ = None

    n: int
    """The dimension of the space that the set lies in."""
    _points: Array | None = None
    """Homogeneous generators, if the set was given by them."""
    _box: tuple[Array, Array] | None = None
    """The bounds, if the set was given as a box."""

    def __init__(self, B: Matrix, C: Matrix | None, c: Any) -> None:
        B = arrays.sparse_matrix(B, "B")
        rows, n = B.shape
        C = sparse.csr_array((rows, 0)) if C is None else arrays.sparse_matrix(C, "C", rows)
        self.n = _dimension(n, "B")
        self._rows = Rows(B, C, arrays.vector(c, "c", rows))

    @staticmethod
    def _blank(n: int) -> Polyhedron:
        polyhedron = Polyhedron.__new__(Polyhedron)
        polyhedron.n = n
        return polyhedron

    @staticmethod
    def _of(rows: Rows) -> Polyhedron:
        """Wrap rows that need no checking."""
        polyhedron = Polyhedron._blank(rows.n)
        polyhedron._rows = rows
        return polyhedron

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
        return Polyhedron._of(Rows.plain(B, np.concatenate(limits)))

    @staticmethod
    def from_generators(vertices: Any, directions: Any = None, lines: Any = None) -> Polyhedron:
        """The set conv(vertices) + cone(directions) + span(lines); empty without vertices."""
        vertices = arrays.matrix(vertices, "vertices")
        n = _dimension(vertices.shape[1], "vertices")
        directions = arrays.matrix([] if directions is None else directions, "directions", None, n)
        lines = arrays.matrix([] if lines is None else lines, "lines", None, n)
        rows = np.vstack([vertices, directions, lines, -lines])
        polyhedron = Polyhedron._blank(n)
        polyhedron._points = np.column_stack([rows, np.arange(len(rows)) < len(vertices)])
        return polyhedron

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
        polyhedron = Polyhedron._blank(_dimension(len(low), "lower"))
        polyhedron._box = low, high
        return polyhedron

    @cached_property
    def _rows(self) -> Rows:
        if self._box is not None:
            return Rows.box(*self._box)
        assert self._points is not None
        return Rows.generated(self._points)

    @property
    def representation(self) -> tuple[Sparse, Sparse, Array]:
        """Copies of (B, C, c), with B and C sparse."""
        return self._rows.B.copy(), self._rows.C.copy(), self._rows.c.copy()

    @cached_property
    def _program(self) -> Program:
        """The set for an LP solver, presolved."""
        if self._box is None:
            return self._rows.program().presolved()
        n, none = self.n, np.zeros(0)
        identity = sparse.eye_array(n, format="csr")
        return Program(identity, np.zeros(n), sparse.csr_array((0, n)), none, none, *self._box)

    def _support(self) -> Support:
        """A new optimising oracle. It holds LP state, so it is never shared between threads."""
        return Support(self._program)

    def _describe(self, method: str) -> Description:
        return enumeration.describe(self, method)

    def _description(self, method: str = "auto") -> Description:
        known = self.__dict__.setdefault("_descriptions", {})
        if method not in known:
            known[method] = self._describe(method)
        return known[method]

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
            return self._description(enumeration.checked(method)).generators

    def inequalities(
        self,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
    ) -> Inequalities:
        """A minimal system of inequalities and equations. The options are as for `generators`."""
        with _budget.limited(time_limit, memory_limit):
            return self._description(enumeration.checked(method)).inequalities

    def is_empty(self) -> bool:
        """Whether the set has no point."""
        return self._support().point is None

    def __repr__(self) -> str:
        return f"<Polyhedron in R^{self.n}>"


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
