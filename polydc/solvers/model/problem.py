"""A DC program in the one form that all methods take."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError
from ...formulas import read
from ...formulas.tape import Tape
from ...functions import ask
from ...functions.calculus import split, total
from ...functions.convex import ConvexFunction, DCFunction
from ...functions.pieces import is_affine
from ...functions.polyhedral import PolyhedralFunction
from ...functions.sets import Indicator, enumerated, is_finite
from ...molp.support import SecondLook, Support
from ...numerics import EPS
from ...numerics.scaling import power_of_two
from ...numerics.searches import FEASIBILITY
from ...polyhedra.polyhedron import Polyhedron, definition_of
from ..outer.answer import Subproblem
from .lengths import near_share, open_lengths
from .reduction import forms
from .region import Region

FEW = 4
"""Up to this many variables, tangent planes beat LPs over a P-representation."""


class Problem:
    """Minimise g - h over `region`, with c <= 0 for every c in `convex` and in `reverse`.

    Indicators have been moved from g to `region`, and from h to `h_domains`. `objective` is the
    function as the user gave it, for recomputing values. `source` is whatever the problem was
    translated from, for methods that read a formula.
    """

    def __init__(
        self,
        f: DCFunction,
        domains: Sequence[Polyhedron] = (),
        convex: Sequence[ConvexFunction] = (),
        reverse: Sequence[DCFunction] = (),
        *,
        source: Any = None,
    ) -> None:
        self.n, self.source, self.reverse = f.n, source, list(reverse)
        own, terms = split(f.g)
        self.given, self.constraints = f, list(domains)
        """f as it was given, and the polyhedra that are not among its terms."""
        self.g = total(terms, f.n)
        self.convex: list[ConvexFunction] = []
        for constraint in convex:
            self._add(constraint)
        self.domains = [*own, *self.constraints]
        self.region = Region(self.domains, f.n)
        self.h_domains, terms = split(total([_total_form(term) for term in ask.terms(f.h)], f.n))
        self.h = total(terms, f.n)
        self.h_is_finite = all(ask.is_finite(t) or isinstance(t, PolyhedralFunction) for t in terms)
        self.objective: Any = DCFunction(self.g, self.h)
        self.anchor: Array | None = None
        """A point inside the convex constraints, and as far from their border as was cheap."""
        self.solver: Subproblem | None = None
        self.second_looks: list[SecondLook] = []
        """For each LP on whose optima a bound rests, what its tolerance may have hidden."""

    def _add(self, constraint: ConvexFunction) -> None:
        if isinstance(constraint, PolyhedralFunction):
            self.constraints.append(constraint.level_set(0.0))
        else:
            own, terms = split(constraint)
            self.constraints += own
            self.convex.append(total(terms, self.n))

    def with_parts(self, g: ConvexFunction, h: ConvexFunction) -> Problem:
        """The same objective and constraints, under another decomposition."""
        other = Problem.__new__(Problem)
        stated = {name: item for name, item in vars(self).items() if not hasattr(Problem, name)}
        vars(other).update(stated, g=g, h=h)
        return other

    @property
    def obstacle(self) -> str | None:
        """Why the objective stands whole as g, which is then not convex. Usually None."""
        return None if self.source is None else self.source.obstacle

    @property
    def is_curved(self) -> bool:
        """Whether the problem lies outside Löhne and Wagner's class."""
        is_polyhedral = self.g_is_polyhedral or self.h_is_polyhedral
        return bool(self.reverse or self.obstacle) or not is_polyhedral

    @property
    def rank(self) -> int:
        """The number of linear forms on which h depends."""
        return len(self.h_forms[0])

    @property
    def g_is_polyhedral(self) -> bool:
        """Whether g, with all constraints in its domain, is a polyhedral function."""
        return isinstance(self.g, PolyhedralFunction) and not self.convex and not self.reverse

    @property
    def h_is_polyhedral(self) -> bool:
        return isinstance(self.h, PolyhedralFunction)

    @cached_property
    def g_parts(self) -> tuple[list[ConvexFunction], list[ConvexFunction]]:
        """The terms of g that go into an LP as rows, and those that it meets through tangents."""
        rows: list[ConvexFunction] = []
        tangents: list[ConvexFunction] = []
        for term in ask.terms(self.g):
            fits = self.n > FEW or not ask.is_explicit(term) or is_affine(term)
            (rows if fits and isinstance(term, PolyhedralFunction) else tangents).append(term)
        return rows, tangents

    @cached_property
    def lp_part(self) -> PolyhedralFunction:
        """The first of `g_parts`, on the region."""
        function = total([*self.g_parts[0], Indicator(self.region.polyhedron)], self.n)
        assert isinstance(function, PolyhedralFunction)
        return function

    @cached_property
    def lp_support(self) -> Support:
        support = definition_of(self.lp_part.epigraph).support()
        self.second_looks.append(support.watch())
        return support

    @cached_property
    def _has_hidden_domain(self) -> bool:
        return any(not ask.is_finite(term) for term in self.g_parts[0])

    @cached_property
    def point(self) -> Array | None:
        """A point of dom g that satisfies the linear constraints, or None."""
        if not self._has_hidden_domain:
            return self.region.point
        return None if self.lp_support.point is None else self.lp_support.point.y[:-1]

    @property
    def start(self) -> Array:
        """The most central point known that satisfies the linear and the convex constraints."""
        x = self.point if self.anchor is None else self.anchor
        assert x is not None
        return x

    @cached_property
    def h_forms(self) -> tuple[Array, Array]:
        """P and L with PL = I, such that h is a function of Px plus a linear one."""
        return forms(self.h, self.lengths)

    @cached_property
    def domain(self) -> Region:
        """`region`, within the domains of g's bare P-representations."""
        if not self._has_hidden_domain:
            return self.region
        terms = [t for t in self.g_parts[0] if isinstance(t, PolyhedralFunction)]
        return Region([*self.domains, *(t.domain for t in terms if not is_finite(t))], self.n)

    @cached_property
    def lengths(self) -> Array:
        """The problem's own scale along each variable: about half the width of the domain."""
        x = self.point
        if x is None:
            return np.ones(self.n)
        half = self._halves.copy()
        if np.isinf(half).any():
            half[np.isinf(half)] = self._open_lengths(x, half)
        return power_of_two(np.where(half > 0, half, half.max() or np.abs(x).max()))

    @cached_property
    def is_free(self) -> Array:
        """Which variables are not pinned. The length of the others is only a stand-in."""
        return self._halves > 0

    @cached_property
    def _halves(self) -> Array:
        x, region, half = self.point, self.region, np.full(self.n, np.inf)
        if x is None:
            return half
        if self._has_hidden_domain and self.n <= 30:
            ends = self.lp_support.probes()
            places = np.array([e.y if e.is_point else np.full(self.n + 1, np.nan) for e in ends])
            half = (places[self.n + 1 :].diagonal() - places.diagonal())[:-1] / 2
            half[np.isnan(half)] = np.inf
        elif region.box is not None or self.n <= 30:
            half = (region.bounds[1] - region.bounds[0]) / 2
        elif not self._has_hidden_domain:
            half = region.support.natural_units()
        return np.where(half <= 16 * EPS * np.abs(x), 0.0, half)

    def measure(self, lower: Array, upper: Array) -> None:
        """Take the problem's scale from a box around the feasible set, which saves the LPs."""
        if "_halves" not in vars(self):
            half, size = (upper - lower) / 2, np.abs(lower)
            self._halves = half = np.where(half <= 1e-12 * size, 0.0, half)
            self.lengths = power_of_two(np.where(half > 0, half, half.max() or size.max()))

    def _parts(self, by_lp: bool) -> list[ConvexFunction]:
        """What may be evaluated anywhere of g and of h, with or without the help of an LP."""

        def fits(term: ConvexFunction) -> bool:
            if ask.is_explicit(term):
                return ask.is_finite(term) or bool(self.obstacle)
            return by_lp and isinstance(term, PolyhedralFunction)

        terms = [list(filter(fits, ask.terms(part))) for part in (self.g, self.h)]
        return [total(own, self.n) for own in terms if own]

    def _open_lengths(self, x: Array, half: Array) -> Array:
        """Lengths for the variables that have no bounds. Many of them share a few probes."""
        which = np.flatnonzero(np.isinf(half))
        probe = np.arange(len(which)) % 30
        axes = np.zeros((probe.max() + 1, self.n))
        axes[probe, which] = 1.0
        others = np.where(np.isinf(half), 0.0, half)[None]
        parts = [*self.convex, *(f for c in self.reverse for f in (c.g, c.h))]
        parts = [part for part in parts if ask.is_explicit(part) and ask.is_finite(part)]
        found, has_features = open_lengths(parts, x, axes, others[:0])
        if not has_features:
            found, has_features = open_lengths(self._parts(by_lp=False), x, axes, others)
        found = found[probe]
        if self._has_hidden_domain:
            found = np.maximum(found, self.lp_support.natural_units()[which])
        elif self.region.box is None and not has_features and not others.any():
            units = self.region.support.natural_units()[which]
            found = (
                found * (units / np.where(found > 0, found, np.inf)).max() if found.any() else units
            )
        for term in ask.terms(self.h):
            if isinstance(term, PolyhedralFunction) and not ask.is_explicit(term):
                found = np.where(
                    found > 0, found, definition_of(term.epigraph).support().natural_units()[which]
                )
        return found if found.any() else np.maximum(np.abs(x[which]), 1.0)

    def reach(self, x: Array, closely: bool = False) -> Array:
        """The half-widths of the neighbourhood of x from which absolute tolerances are taken.

        A box that is merely generous, such as [-1e9, 1e9], must not loosen them, nor must a far
        origin. `closely` spends some evaluations to find the size of the features at x.
        """
        reach = np.minimum(self.lengths, max(1.0, 1e-6 * np.abs(x).max()))
        if not closely:
            return reach
        most = (self.lengths / reach).max()
        share = near_share(self._parts(by_lp=True), x, reach * self.is_free, most)
        return np.minimum(self.lengths, reach * share)

    def size(self, x: Array) -> float:
        """The size of the terms that add up to the objective at x."""
        f = self.objective
        if isinstance(f, DCFunction):
            values = [ask.values(term, x[None])[0] for term in (*ask.terms(f.g), *ask.terms(f.h))]
        else:
            terms = [atom.linear * weight for atom, weight in read.root(f).atoms.items()]
            values = list(Tape([read.root(f), *terms], self.n).values(x[None])[0])
        return float(np.abs(values).sum())

    def admitted(self, x: Array) -> Array | None:
        """A point that a method found in the region, or None if rounding put it too far out."""
        x, excess = self.region.repaired(x, self.lengths)
        is_out = excess > 0 and excess > 1e-10 * (self.reach(x, closely=True) / self.lengths).min()
        return None if is_out else x

    def pulled_inside(self, x: Array) -> Array | None:
        """x itself if it satisfies the convex constraints, and otherwise a point that does on the
        way to the anchor. None if the anchor is not inside them and x is too far out."""
        if not self.convex:
            return x
        anchor = self.start
        inner = np.array([ask.values(c, anchor[None])[0] for c in self.convex])
        outer = np.array([ask.values(c, x[None])[0] for c in self.convex])
        broken = outer > 0
        if not broken.any():
            return x
        if (inner[broken] >= 0).any() or np.isinf(outer).any():
            return x if self.violation(x) <= 1 else None
        # By convexity, each constraint lies below its chord.
        share = (inner[broken] / (inner[broken] - outer[broken])).min()
        return anchor + share * (x - anchor)

    def violation(self, x: Array) -> float:
        """The worst nonlinear constraint at x, as a multiple of its tolerance."""
        worst = 0.0
        written = self.source and [*self.source.convex, *self.source.reverse]
        for constraint in written or [*self.convex, *self.reverse]:
            excess = ask.values(constraint, x[None])[0]
            if excess > 0:
                worst = max(worst, excess / (self._tolerance(constraint, x) or 1e-300))
        return worst

    def _tolerance(self, constraint: Any, x: Array) -> float:
        """The constraint's own slope counts, not what its g and h have in common."""
        parts = [constraint.g, constraint.h] if isinstance(constraint, DCFunction) else [constraint]
        heights, slopes = zip(*(ask.tangents(part, x[None]) for part in parts), strict=True)
        reach, net = self.reach(x), np.abs(slopes[0] - sum(slopes[1:]))[0]
        if not np.isfinite(net).all():
            return 0.0
        rounding = np.abs(slopes).sum(axis=0)[0] @ np.abs(x) + np.abs(heights).sum()
        if all(ask.is_finite(part) for part in parts):
            # Where the slope vanishes, as that of (x - 1)^2 does, only the values show the scale.
            near = x + np.vstack([np.diag(reach)[:8], -reach]) / 1024
            changes = np.abs(ask.values(constraint, near) - (heights[0] - sum(heights[1:])))
            rounding += 1024**2 * changes[np.isfinite(changes)].max(initial=0.0)
        if hasattr(constraint, "_root"):
            rounding += abs(read.root(constraint).const)
        return float(FEASIBILITY * net @ reach + 16 * EPS * rounding)


def _total_form(term: ConvexFunction) -> ConvexFunction:
    """A term of h as a function that is finite everywhere, plus an indicator where it has one."""
    if not isinstance(term, PolyhedralFunction) or ask.is_explicit(term):
        return term
    if term.epigraph.is_empty():
        return Indicator(term.domain)
    if ask.recession(term, np.zeros((1, term.n)))[0] < 0:
        raise InputError("h is -inf wherever it is not +inf: no row bounds r from below")
    function = term if is_finite(term) else enumerated(term)
    assert function is not None
    return function
