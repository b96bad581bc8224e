"""Sums and maxima of convex functions. Each keeps its parts' closed forms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, Matrix, stacked
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows, intersection
from .convex import Compound, Convex
from .distances import KinkSum
from .pieces import MaxSum, constant
from .polyhedral import Polyhedral, restricted_rows, rows_of, summed_rows
from .quadratic import Squares
from .sets import Indicator


class Sum(Compound):
    """A sum. Terms of one kind are joined when the sum is first used, to be evaluated at once."""

    @cached_property
    def parts(self) -> tuple[Convex, ...]:
        by_pieces: dict[int, list[MaxSum]] = defaultdict(list)
        quadratics, rest = [], []
        for term in (term for part in self.given for term in part.terms()):
            if isinstance(term, MaxSum):
                by_pieces[term.pieces].append(term)
            elif isinstance(term, Squares):
                quadratics.append(term)
            else:
                rest.append(term)
        joined: list[Convex] = [MaxSum.joined(group) for group in by_pieces.values()]
        return (*joined, *([Squares.joined(quadratics)] if quadratics else []), *rest)

    def terms(self) -> tuple[Convex, ...]:
        return self.parts

    @cached_property
    def _evaluated(self) -> list[Convex]:
        kinked = [part for part in self.parts if isinstance(part, KinkSum)]
        others = [part for part in self.parts if not isinstance(part, KinkSum)]
        return [*others, KinkSum.joined(*kinked)] if kinked else others

    def values(self, X: Array) -> Array:
        values = self._evaluated[0].values(X)
        for part in self._evaluated[1:]:
            values = values + part.values(X)
        return values

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self._evaluated[0].tangents(X)
        for part in self._evaluated[1:]:
            height, slope = part.tangents(X)
            values, slopes = values + height, slopes + slope
        return values, slopes

    def recession(self, D: Array) -> Array:
        rates = np.array([part.recession(D) for part in self.parts])
        return np.where(np.isposinf(rates).any(axis=0), np.inf, rates.sum(axis=0))

    def forms(self) -> Matrix | None:
        return _all_forms(self.parts)

    def scaled(self, factor: float) -> Convex:
        return total([part.scaled(factor) for part in self.parts], self.n)

    def composed(self, M: Matrix, t: Array) -> Convex:
        return total([part.composed(M, t) for part in self.parts], M.shape[1])


class PolyhedralSum(Sum, Polyhedral):
    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        domains, rest = split(self)
        epigraph = summed_rows([rows_of(part) for part in rest or [constant(self.n)]])
        return restricted_rows(epigraph, [definition_of(domain).rows for domain in domains])


class Maximum(Compound):
    """A pointwise maximum."""

    def values(self, X: Array) -> Array:
        return np.max([part.values(X) for part in self.given], axis=0)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = self.given[0].tangents(X)
        for part in self.given[1:]:
            height, slope = part.tangents(X)
            slopes = np.where((height > values)[:, None], slope, slopes)
            values = np.maximum(values, height)
        return values, slopes

    def recession(self, D: Array) -> Array:
        return np.max([part.recession(D) for part in self.given], axis=0)

    def forms(self) -> Matrix | None:
        if not (self.is_finite and self.has_slopes):
            return None
        forms = _all_forms(self.given)
        # The parts' linear remainders differ, and the maximum depends on those differences.
        slopes = np.vstack([part.tangents(np.zeros((1, self.n)))[1] for part in self.given])
        if forms is None or not np.isfinite(slopes).all():
            return None
        return stacked([forms, slopes[1:] - slopes[0]])

    def scaled(self, factor: float) -> Convex:
        return largest([part.scaled(factor) for part in self.given])

    def composed(self, M: Matrix, t: Array) -> Convex:
        return largest([part.composed(M, t) for part in self.given])


class PolyhedralMaximum(Maximum, Polyhedral):
    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        return intersection([rows_of(part) for part in self.given])


def total(parts: Sequence[Convex], n: int) -> Convex:
    """The sum of any number of functions on R^n."""
    flat = [one for part in parts for one in (part.given if isinstance(part, Sum) else [part])]
    if len(flat) < 2:
        return flat[0] if flat else constant(n)
    return PolyhedralSum(flat) if _all_polyhedral(flat) else Sum(flat)


def largest(parts: Sequence[Convex]) -> Convex:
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


def vanished(function: Convex) -> Convex:
    """Zero times a function, which keeps its polyhedral domain."""
    terms = [term for term in function.terms() if isinstance(term, Polyhedral)]
    return total([Indicator(term.domain) for term in terms if not term.is_finite], function.n)


def split(function: Convex) -> tuple[list[Polyhedron], list[Convex]]:
    """The sets of the indicators among a function's terms, and the other terms."""
    terms = function.terms()
    domains = [term.domain for term in terms if isinstance(term, Indicator)]
    return domains, [term for term in terms if not isinstance(term, Indicator)]


def _all_polyhedral(parts: Iterable[Convex]) -> bool:
    return all(isinstance(part, Polyhedral) for part in parts)


def _all_forms(parts: Sequence[Convex]) -> Matrix | None:
    forms = [part.forms() for part in parts]
    return None if any(form is None for form in forms) else stacked(forms)
