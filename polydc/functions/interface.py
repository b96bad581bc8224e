"""The classes of functions that users see.

Each checks its arguments, and wraps a function of the protocol in `convex.py`. `unwrapped` and
`wrapped` lead from one to the other. An operation's result decides its class, so that a sum of
polyhedral functions is a `PolyhedralFunction` again. That is why the classes share a module.
"""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array, Matrix, Sparse
from ..errors import InputError
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron, definition_of, polyhedron_of
from ..polyhedra.rows import Rows, minkowski_sum
from .bare import Bare, conjugate
from .calculus import largest, total, vanished
from .convex import Convex, Difference, Function
from .gauges import gauge_of, support_of
from .oracle import BlackBox
from .pieces import MaxSum, constant
from .polyhedral import Polyhedral
from .quadratic import Squares, factor_of
from .sets import Indicator


class ConvexFunction:
    """A closed convex function on R^n. Call it with a point, or with points as rows.

    Sums and non-negative multiples are convex again, and `g - h` is a `DCFunction`.
    """

    __array_ufunc__ = None

    n: int
    """The number of variables."""
    _inner: Any

    def _wrap(self, inner: Convex) -> None:
        self.n, self._inner = inner.n, inner

    def __call__(self, x: Any) -> Any:
        return _called(self._inner, x)

    def subgradient(self, x: Any) -> Array:
        """A subgradient at a point of the domain, or one for each row."""
        X, single = arrays.points(x, "x", self.n)
        if not self._inner.is_finite and (outside := np.isinf(self._inner.values(X))).any():
            point = X[outside.argmax()].tolist()
            raise InputError(f"x = {point} lies outside the domain, so it has no subgradient")
        slopes = self._inner.tangents(X)[1]
        return slopes[0] if single else slopes

    def compose(self, M: Matrix, t: Any = None) -> Any:
        """The function x -> f(Mx + t)."""
        M = arrays.either_matrix(M, "M", self.n)
        if not M.shape[1]:
            raise InputError("M has no columns, but a function needs at least one variable")
        t = np.zeros(self.n) if t is None else arrays.vector(t, "t", self.n)
        return wrapped(self._inner.composed(M, t))

    def maximum(self, *others: ConvexFunction | float) -> Any:
        """The pointwise maximum of this function and the others."""
        parts = [checked_function(other, "others", self.n) for other in others]
        return wrapped(largest([self._inner, *parts]))

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, ConvexFunction | Real):
            return NotImplemented
        if isinstance(other, Real) and other == 0:
            return self
        summand = checked_function(other, "the other summand", self.n)
        return wrapped(total([self._inner, summand], self.n))

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Any:
        if not isinstance(factor, Real):
            return NotImplemented
        value = arrays.scalar(factor, "the factor")
        scaled = wrapped(self._inner.scaled(abs(value)) if value else vanished(self._inner))
        return -scaled if value < 0 else scaled

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * _reciprocal(divisor) if isinstance(divisor, Real) else NotImplemented

    def __neg__(self) -> DCFunction:
        return DCFunction(wrapped(constant(self.n)), self)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, ConvexFunction):
            return DCFunction(self, other)
        return self + -1 * other if isinstance(other, Real | DCFunction) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other if isinstance(other, Real) else NotImplemented

    def __repr__(self) -> str:
        return f"<{self._inner.label} on R^{self.n}>"


class PolyhedralFunction(ConvexFunction):
    """The function whose epigraph is {(x, r) : Bx + br + Cu >= c for some u}.

    `C=None` stands for no u. A function given this way is evaluated by linear programming.
    Those built by `max_affine`, `gauge`, sums and the like keep their closed forms.

    >>> f = PolyhedralFunction([[-1], [1]], [1, 1], None, [0, 0])
    >>> f([-3]), f.conjugate()([0.5]), f.conjugate()([2])
    (3.0, 0.0, inf)
    """

    _inner: Polyhedral

    def __init__(self, B: Matrix, b: Any, C: Matrix | None, c: Any) -> None:
        B = arrays.sparse_matrix(B, "B")
        rows, n = B.shape
        if not n:
            raise InputError("B has no columns, but a function needs at least one variable")
        b = arrays.vector(b, "b", rows)
        C = sparse.csr_array((rows, 0)) if C is None else arrays.sparse_matrix(C, "C", rows)
        B = sparse.hstack([B, sparse.csr_array(b[:, None])], format="csr")
        self._wrap(Bare(Rows(B, C, arrays.vector(c, "c", rows))))
        # r can grow without end exactly if b + Cu >= 0 for some u.
        if (b < 0).any() and (not C.nnz or polyhedron_of(Rows.plain(C, -b)).is_empty()):
            raise InputError(f"b[{b.argmin()}] bounds r from above, so this is not an epigraph")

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
        D = arrays.either_matrix(D, "D")
        if not min(D.shape):
            raise InputError(f"D has shape {D.shape}, but needs at least one row and one column")
        function = wrapped(MaxSum(D, arrays.vector(d, "d", D.shape[0]), D.shape[0]))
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
        function = Bare(definition_of(epigraph).rows)
        function.epigraph = epigraph
        return wrapped(function)

    @property
    def representation(self) -> tuple[Sparse, Array, Sparse, Array]:
        """Copies of (B, b, C, c), with B and C sparse."""
        rows = self._inner.rows
        return rows.B[:, :-1], rows.B[:, [self.n]].toarray()[:, 0], rows.C.copy(), rows.c.copy()

    @property
    def epigraph(self) -> Polyhedron:
        """The set {(x, r) : r >= f(x)}."""
        return self._inner.epigraph

    @property
    def domain(self) -> Polyhedron:
        """The set on which the function is below +inf."""
        return self._inner.domain

    def level_set(self, level: float) -> Polyhedron:
        """The set {x : f(x) <= level}."""
        return self._inner.level_set(arrays.scalar(level, "level"))

    def conjugate(self) -> PolyhedralFunction:
        """Example 5: the function y -> sup of y'x - f(x)."""
        if isinstance(self._inner, Indicator):
            return support(self.domain)
        self._require_a_point("conjugate")
        return wrapped(conjugate(self._inner))

    def infimal_convolution(self, other: PolyhedralFunction) -> PolyhedralFunction:
        """Example 4: the function whose epigraph is the sum of the two epigraphs."""
        rows = _checked_polyhedral(other, "other", self.n).rows
        return wrapped(Bare(minkowski_sum([self._inner.rows, rows])))

    def convex_envelope(self, *others: PolyhedralFunction) -> PolyhedralFunction:
        """The greatest closed convex function that lies below this one and the others."""
        functions = [
            self._inner,
            *(_checked_polyhedral(other, "others", self.n) for other in others),
        ]
        cones = [f.rows.homogenised() for f in functions if not f.epigraph.is_empty()]
        if not cones:
            return self
        width = self.n + 1
        at_one = sparse.eye_array(width + 1, width), np.eye(1, width + 1, width)[0]
        return wrapped(Bare(minkowski_sum(cones).preimage(*at_one)))

    def recession_function(self) -> PolyhedralFunction:
        """The function d -> the limit of f(x + td) / t."""
        self._require_a_point("recession function")
        return wrapped(Bare(self._inner.rows.recession()))

    def subdifferential(self, x: Any) -> Polyhedron:
        """The set of all subgradients at x. It is empty outside the domain."""
        x = arrays.vector(x, "x", self.n)
        n, rows = self.n, self._inner.rows
        active = self._inner.evaluator().active_rows(x)
        if active is None:
            return Polyhedron.from_generators(np.zeros((0, n)))
        # y is a subgradient if y'd <= s for all (d, s) in the epigraph's tangent cone.
        tangent = Rows(rows.B[active], rows.C[active], np.zeros(len(active)))
        at_y = sparse.eye_array(n + 2, n), -np.eye(1, n + 2, n)[0]
        return polyhedron_of(tangent.support_epigraph().preimage(*at_y))

    def _require_a_point(self, what: str) -> None:
        if not self._inner.is_finite and self.epigraph.is_empty():
            raise InputError(f"the function is +inf everywhere, so it has no {what}")


class Quadratic(ConvexFunction):
    """The function x'Qx + q'x + r. The symmetric part of Q must be positive semidefinite.

    For a sum of squares |Px|^2 of many variables, `Quadratic(np.eye(m)).compose(P)` never forms
    the large matrix P'P.

    >>> Quadratic([[1, 0], [0, 4]], [1, 0])([2, 1])
    10.0
    """

    _inner: Squares

    def __init__(self, Q: Matrix, q: Any = None, r: float = 0.0) -> None:
        Q = arrays.either_matrix(Q, "Q")
        n = Q.shape[0]
        if Q.shape[1] != n or not n:
            raise InputError(f"Q has shape {Q.shape}, but must be square")
        slope = np.zeros(n) if q is None else arrays.vector(q, "q", n)
        offset = arrays.scalar(r, "r")
        F = factor_of(Q)
        self._wrap(Squares(F, np.zeros(F.shape[0]), slope, offset).made("matrix", Q))

    @property
    def Q(self) -> Array:
        """The symmetric matrix, dense."""
        return self._inner.Q

    @property
    def q(self) -> Array:
        """The linear coefficients."""
        return self._inner.q

    @property
    def r(self) -> float:
        """The constant."""
        return self._inner.r

    def conjugate(self) -> Quadratic:
        """The function y -> sup of y'x - f(x). Q must be positive definite."""
        root = self._inner.inverse_root()
        if root is None:
            raise InputError("Q is singular, so the conjugate is not finite and not a Quadratic")
        return wrapped(Squares(root / 2, -(root @ self.q) / 2, np.zeros(self.n), -self.r))


class OracleFunction(ConvexFunction):
    """A convex function of n variables: `value(x)` and `subgradient(x)` take one point.

    Convexity is the caller's promise. As h, values are enough. As g, the function needs
    subgradients too. It must be finite on the polyhedron that the linear constraints describe.

    >>> OracleFunction(2, lambda x: x @ x)([3, 4])
    25.0
    """

    def __init__(
        self,
        n: int,
        value: Callable[[Array], Any],
        subgradient: Callable[[Array], Any] | None = None,
    ) -> None:
        n = arrays.count(n, "n")
        if not callable(value):
            raise InputError(f"value must be a callable, not {type(value).__name__}")
        if subgradient is not None and not callable(subgradient):
            raise InputError(f"subgradient must be a callable, not {type(subgradient).__name__}")
        self._wrap(BlackBox(n, value, subgradient))


class DCFunction:
    """The difference g - h of two convex functions. It is +inf wherever g is."""

    __array_ufunc__ = None

    def __init__(self, g: ConvexFunction, h: ConvexFunction) -> None:
        self.n = checked_function(g, "g").n
        inner = checked_function(h, "h", self.n)
        self.g, self.h = g, h if isinstance(h, ConvexFunction) else wrapped(inner)

    def __call__(self, x: Any) -> Any:
        return _called(unwrapped(self), x)

    def compose(self, M: Matrix, t: Any = None) -> DCFunction:
        """The function x -> f(Mx + t)."""
        return DCFunction(self.g.compose(M, t), self.h.compose(M, t))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, DCFunction):
            return DCFunction(self.g + other.g, self.h + other.h)
        if isinstance(other, ConvexFunction | Real):
            return DCFunction(self.g + other, self.h)
        return NotImplemented

    __radd__ = __add__

    def __neg__(self) -> DCFunction:
        return DCFunction(self.h, self.g)

    def __sub__(self, other: Any) -> Any:
        known = isinstance(other, DCFunction | ConvexFunction | Real)
        return self + -1 * other if known else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __mul__(self, factor: Any) -> Any:
        if not isinstance(factor, Real):
            return NotImplemented
        value = arrays.scalar(factor, "the factor")
        scaled = DCFunction(self.g * abs(value), self.h * abs(value))
        return -scaled if value < 0 else scaled

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * _reciprocal(divisor) if isinstance(divisor, Real) else NotImplemented

    def __repr__(self) -> str:
        return f"<DC function on R^{self.n}>"


def indicator(P: Polyhedron) -> PolyhedralFunction:
    """The function that is zero on P and +inf outside it."""
    return wrapped(Indicator(checked_polyhedron(P, "P")))


def gauge(P: Polyhedron) -> PolyhedralFunction:
    """The function x -> min{r >= 0 : x in rP}. The origin must lie in the interior of P.

    >>> gauge(Polyhedron.box([-1, -2], [1, 2]))([1, 6])
    3.0
    """
    return wrapped(gauge_of(checked_polyhedron(P, "P")))


def support(P: Polyhedron) -> PolyhedralFunction:
    """The function y -> the supremum of y'x over P, which must not be empty."""
    return wrapped(support_of(checked_polyhedron(P, "P")))


_CLASSES = ((Polyhedral, PolyhedralFunction), (Squares, Quadratic), (BlackBox, OracleFunction))


def wrapped(inner: Convex | Difference) -> Any:
    """A function as users see it, in the class that offers the most for it."""
    if isinstance(inner, Difference):
        return DCFunction(wrapped(inner.g), wrapped(inner.h))
    kind = next((outer for own, outer in _CLASSES if isinstance(inner, own)), ConvexFunction)
    function = kind.__new__(kind)
    function._wrap(inner)
    return function


def unwrapped(function: ConvexFunction | DCFunction) -> Any:
    """The `Convex` or the `Difference` behind a function that a user gave."""
    if isinstance(function, DCFunction):
        return Difference(unwrapped(function.g), unwrapped(function.h))
    return function._inner


def as_difference(function: ConvexFunction | DCFunction) -> Difference:
    inner = unwrapped(function)
    return inner if isinstance(inner, Difference) else Difference(inner, constant(inner.n))


def checked_function(candidate: Any, name: str, n: int | None = None) -> Convex:
    """`candidate` as a convex function on R^n. If n is given, a number counts as one."""
    if n is not None and isinstance(candidate, Real):
        return constant(n, arrays.scalar(candidate, name))
    if not isinstance(candidate, ConvexFunction):
        raise InputError(f"{name} must be a convex function, not {type(candidate).__name__}")
    if n is not None and candidate.n != n:
        raise InputError(f"{name} has {candidate.n} variables, but needs {n}")
    return unwrapped(candidate)


def _checked_polyhedral(candidate: Any, name: str, n: int) -> Polyhedral:
    function = checked_function(candidate, name, n)
    if not isinstance(function, Polyhedral):
        raise InputError(f"{name} must be a polyhedral function")
    return function


def _called(function: Function, x: Any) -> Any:
    if hasattr(x, "_applied"):  # A vector formula gives a formula.
        return x._applied(function)
    X, single = arrays.points(x, "x", function.n)
    values = function.values(X)
    return float(values[0]) if single else values


def _reciprocal(divisor: Any) -> float:
    if arrays.scalar(divisor, "the divisor") == 0:
        raise InputError("the divisor is 0")
    return 1 / float(divisor)
