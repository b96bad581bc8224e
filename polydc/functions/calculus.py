"""Sums, maxima and affine transforms of convex functions. Each keeps its parts' closed forms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, Matrix, stacked
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows, intersection
from .convex import ConvexFunction, constant
from .distances import KinkSum
from .pieces import MaxSum
from .polyhedral import PolyhedralFunction, mapped_rows, restricted_rows, summed_rows
from .quadratic import Quadratic
from .sets import Indicator


class _Compound(ConvexFunction):
    """A function made of others, with the qualities that all of them share."""

    def __init__(self, parts: Sequence[ConvexFunction]) -> None:
        self.n, self._given = parts[0].n, tuple(parts)
        self._is_explicit = all(part._is_explicit for part in parts)
        self._is_finite = all(part._is_finite for part in parts)
        self._has_slopes = all(part._has_slopes for part in parts)


class Sum(_Compound):
    """A sum. Terms of one kind are joined when the sum is first used, to be evaluated at once."""

    @cached_property
    def parts(self) -> tuple[ConvexFunction, ...]:
        by_pieces: dict[int, list[MaxSum]] = defaultdict(list)
        quadratics, rest = [], []
        for term in (term for part in self._given for term in part._terms()):
            if isinstance(term, MaxSum):
                by_pieces[term.pieces].append(term)
            elif isinstance(term, Quadratic):
                quadratics.append(term)
            else:
                rest.append(term)
        joined: list[ConvexFunction] = [MaxSum.joined(group) for group in by_pieces.values()]
        return (*joined, *([Quadratic._joined(quadratics)] if quadratics else []), *rest)

    def _terms(self) -> tuple[ConvexFunction, ...]:
        return self.parts

    @cached_property
    def _evaluated(self) -> list[ConvexFunction]:
        kinked = [part for part in self.parts if isinstance(part, KinkSum)]
        others = [part for part in self.parts if not isinstance(part, KinkSum)]
        return [*others, KinkSum.joined(*kinked)] if kinked else others

    def _values(self, X: Array) -> Array:
        values = self._evaluated[0]._values(X)
        for part in self._evaluated[1:]:
            values = values + part._values(X)
        return values

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self._evaluated[0]._tangents(X)
        for part in self._evaluated[1:]:
            height, slope = part._tangents(X)
            values, slopes = values + height, slopes + slope
        return values, slopes

    def _recession(self, D: Array) -> Array:
        rates = np.array([part._recession(D) for part in self.parts])
        return np.where(np.isposinf(rates).any(axis=0), np.inf, rates.sum(axis=0))

    def _forms(self) -> Matrix | None:
        return _all_forms(self.parts)

    def _scaled(self, factor: float) -> ConvexFunction:
        return total([part._scaled(factor) for part in self.parts], self.n)

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        return total([part._composed(M, t) for part in self.parts], M.shape[1])


class PolyhedralSum(Sum, PolyhedralFunction):
    @cached_property
    def _rows(self) -> Rows:  # type: ignore[override]
        domains, rest = split(self)
        epigraph = summed_rows([_rows_of(part) for part in rest or [constant(self.n)]])
        return restricted_rows(epigraph, [definition_of(domain).rows for domain in domains])


class Maximum(_Compound):
    """A pointwise maximum."""

    def _values(self, X: Array) -> Array:
        return np.max([part._values(X) for part in self._given], axis=0)

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self._given[0]._tangents(X)
        for part in self._given[1:]:
            height, slope = part._tangents(X)
            slopes = np.where((height > values)[:, None], slope, slopes)
            values = np.maximum(values, height)
        return values, slopes

    def _recession(self, D: Array) -> Array:
        return np.max([part._recession(D) for part in self._given], axis=0)

    def _forms(self) -> Matrix | None:
        if not (self._is_finite and self._has_slopes):
            return None
        forms = _all_forms(self._given)
        # The parts' linear remainders differ, and the maximum depends on those differences.
        slopes = np.vstack([part._tangents(np.zeros((1, self.n)))[1] for part in self._given])
        return None if forms is None else stacked([forms, slopes[1:] - slopes[0]])

    def _scaled(self, factor: float) -> ConvexFunction:
        return largest([part._scaled(factor) for part in self._given])

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        return largest([part._composed(M, t) for part in self._given])


class PolyhedralMaximum(Maximum, PolyhedralFunction):
    @cached_property
    def _rows(self) -> Rows:  # type: ignore[override]
        return intersection([_rows_of(part) for part in self._given])


class Transformed(_Compound):
    """x -> factor * inner(Mx + t), where M=None stands for the identity."""

    def __init__(self, inner: ConvexFunction, M: Matrix | None, t: Array, factor: float) -> None:
        super().__init__([inner])
        self.inner, self.M, self.t, self.factor = inner, M, t, factor
        self.n = inner.n if M is None else M.shape[1]

    def _forward(self, X: Array) -> Array:
        return X if self.M is None else np.ascontiguousarray((self.M @ X.T).T)

    def _values(self, X: Array) -> Array:
        return self.factor * self.inner._values(self._forward(X) + self.t)

    def _tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self.inner._tangents(self._forward(X) + self.t)
        return self.factor * values, self.factor * (slopes if self.M is None else slopes @ self.M)

    def _recession(self, D: Array) -> Array:
        return self.factor * self.inner._recession(self._forward(D))

    def _forms(self) -> Matrix | None:
        forms = self.inner._forms()
        return forms if self.M is None else self.M if forms is None else forms @ self.M

    def _scaled(self, factor: float) -> ConvexFunction:
        return transformed(self.inner, self.M, self.t, self.factor * factor)

    def _composed(self, M: Matrix, t: Array) -> ConvexFunction:
        if self.M is not None:
            M, t = self.M @ M, self.M @ t
        return transformed(self.inner, M, t + self.t, self.factor)


class PolyhedralTransformed(Transformed, PolyhedralFunction):
    @cached_property
    def _rows(self) -> Rows:  # type: ignore[override]
        return mapped_rows(_rows_of(self.inner), self.M, self.t, self.factor)


def total(parts: Sequence[ConvexFunction], n: int) -> ConvexFunction:
    """The sum of any number of functions on R^n."""
    flat = [one for part in parts for one in (part._given if isinstance(part, Sum) else [part])]
    if len(flat) < 2:
        return flat[0] if flat else constant(n)
    return PolyhedralSum(flat) if _all_polyhedral(flat) else Sum(flat)


def largest(parts: Sequence[ConvexFunction]) -> ConvexFunction:
    """The pointwise maximum of at least one function."""
    n, domains, single, others = parts[0].n, [], [], []
    for part in parts:
        own, rest = split(part)
        domains += own
        finite = total(rest, n)
        if isinstance(finite, MaxSum) and finite.groups == 1:
            single.append(finite)
        else:
            others.append(finite)
    if single:
        d = np.concatenate([part.d for part in single])
        others.append(MaxSum(stacked([part.D for part in single]), d, len(d)))
    if len(others) > 1:
        others = [PolyhedralMaximum(others) if _all_polyhedral(others) else Maximum(others)]
    return total([*others, *map(Indicator, domains)], n)


def transformed(
    inner: ConvexFunction, M: Matrix | None = None, t: Array | None = None, factor: float = 1.0
) -> ConvexFunction:
    """x -> factor * inner(Mx + t), for a function with no better way to say that."""
    kind = PolyhedralTransformed if isinstance(inner, PolyhedralFunction) else Transformed
    return kind(inner, M, np.zeros(inner.n) if t is None else t, factor)


def vanished(function: ConvexFunction) -> ConvexFunction:
    """Zero times a function, which keeps its polyhedral domain."""
    terms = [term for term in function._terms() if isinstance(term, PolyhedralFunction)]
    return total([Indicator(term.domain) for term in terms if not term._is_finite], function.n)


def split(function: ConvexFunction) -> tuple[list[Polyhedron], list[ConvexFunction]]:
    """The sets of the indicators among a function's terms, and the other terms."""
    terms = function._terms()
    domains = [term.domain for term in terms if isinstance(term, Indicator)]
    return domains, [term for term in terms if not isinstance(term, Indicator)]


def _all_polyhedral(parts: Iterable[ConvexFunction]) -> bool:
    return all(isinstance(part, PolyhedralFunction) for part in parts)


def _rows_of(function: ConvexFunction) -> Rows:
    assert isinstance(function, PolyhedralFunction)
    return function._rows


def _all_forms(parts: Sequence[ConvexFunction]) -> Matrix | None:
    forms = [part._forms() for part in parts]
    return None if any(form is None for form in forms) else stacked(forms)
