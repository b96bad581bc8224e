"""A DC program in the one form that all methods take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import Array
from ...errors import InputError
from ...functions.bare import enumerated, has_full_domain
from ...functions.calculus import split, total
from ...functions.convex import Convex, Difference, Function
from ...functions.polyhedral import Polyhedral
from ...functions.sets import Indicator
from ...numerics.scaling import power_of_two
from ...numerics.searches import FAR_REACH, MODERATE, PINNED
from ...polyhedra.polyhedron import Polyhedron
from .feature_sizes import near_share
from .forms import forms
from .lengths import evaluable, filled, halves
from .region import Region
from .unscaled import Unscaled
from .written import Model

_FREE_OF_SCALE = {"point", "domain", "g_parts", "lp_part", "lp_support", "tape", "ranges"}
"""What is derived without the lengths."""


@dataclass(frozen=True, eq=False)
class Problem(Unscaled):
    """Minimise g - h over `region`, with c <= 0 for every c in `convex` and in `reverse`.

    It never changes: a presolve step makes a new one, and the state of a run is in its `Search`.
    What can be derived from it is derived when it is first asked for.
    """

    known_halves: Array | None = None
    """Half the widths of a box around the feasible set, if they are known without LPs."""

    @staticmethod
    def of(
        f: Difference,
        constraints: Sequence[Polyhedron] = (),
        convex: Sequence[Convex] = (),
        reverse: Sequence[Difference] = (),
        source: Model | None = None,
        objective: Function | None = None,
    ) -> Problem:
        """Sort the terms and the constraints by their kind."""
        polyhedra, curved = list(constraints), []
        for constraint in convex:
            if isinstance(constraint, Polyhedral):
                polyhedra.append(constraint.level_set(0.0))
            else:
                own, terms = split(constraint)
                polyhedra += own
                curved.append(total(terms, f.n))
        g_domains, g_terms = split(f.g)
        h_domains, h_terms = split(total([_total_form(term) for term in f.h.terms()], f.n))
        g, h, domains = total(g_terms, f.n), total(h_terms, f.n), (*g_domains, *polyhedra)
        return Problem(
            g,
            h,
            Difference(g, h) if objective is None or h_domains else objective,
            f,
            tuple(polyhedra),
            domains,
            Region(domains, f.n),
            tuple(h_domains),
            tuple(curved),
            tuple(reverse),
            source,
        )

    def within(self, lower: Array, upper: Array) -> Problem:
        """The same problem, with its scale taken from a box around the feasible set."""
        if self.known_halves is not None or "_halves" in vars(self):
            return self
        half = (upper - lower) / 2
        other = replace(self, known_halves=np.where(half <= PINNED * np.abs(lower), 0.0, half))
        vars(other).update({name: vars(self)[name] for name in vars(self).keys() & _FREE_OF_SCALE})
        return other

    @property
    def rank(self) -> int:
        """The number of linear forms on which h depends."""
        return len(self.h_forms[0])

    @cached_property
    def h_forms(self) -> tuple[Array, Array]:
        """P and L with PL = I, such that h is a function of Px plus a linear one."""
        return forms(self.h, self.lengths)

    @cached_property
    def lengths(self) -> Array:
        """The problem's own scale along each variable: about half the width of the domain."""
        half = self._halves
        if self.known_halves is None or not half.any():
            half = filled(self, half)
        return power_of_two(np.where(half > 0, half, half.max()))

    @cached_property
    def is_free(self) -> Array:
        """Which variables are not pinned. The length of the others is only a stand-in."""
        return self._halves > 0

    @cached_property
    def _halves(self) -> Array:
        return halves(self) if self.known_halves is None else self.known_halves

    def reach(self, x: Array, closely: bool = False) -> Array:
        """The half-widths of the neighbourhood of x from which absolute tolerances are taken.

        A box that is merely generous, such as [-1e9, 1e9], must not loosen them, nor must a far
        origin. `closely` spends some evaluations to find the size of the features at x.
        """
        reach = np.minimum(self.lengths, max(1.0, FAR_REACH * np.abs(x).max()))
        if not closely:
            return reach
        share = self._feature_share(x, reach)
        share = share if share < np.inf else 1.0
        if share > 1 and not all(t.is_finite for t in self.g.terms() if t.is_explicit):
            # A logarithm or a root is not probed. It may turn as near as the origin.
            share = min(share, max(1.0, np.abs(x).max() / reach.max()))
        return np.minimum(self.lengths, reach * share)

    def drawn_in(self, x: Array) -> Array | None:
        """x with its far coordinates made moderate, or None if it has none or no formulas.

        Along an asymptote, as that of r^2 h = 2, formulas grow so steep that any tolerance from a
        neighbourhood lets everything pass. So a far point gets little more than this one does.
        """
        if self.source is None or np.abs(x).max() <= MODERATE:
            return None
        centre = np.clip(0.0, self.source.lower, self.source.upper)
        return np.clip(x, centre - MODERATE, centre + MODERATE)

    def detail(self, x: Array) -> float:
        """The size of the features of g and h around x, as a share of the lengths."""
        reach = self.reach(x)
        return min(1.0, self._feature_share(x, reach) * (reach / self.lengths).min())

    def _feature_share(self, x: Array, reach: Array) -> float:
        most = (self.lengths / reach).max()
        return near_share(evaluable(self, by_lp=True), x, reach * self.is_free, most)


def _total_form(term: Convex) -> Convex:
    """A term of h as a function that is finite everywhere, plus an indicator where it has one."""
    if not isinstance(term, Polyhedral) or term.is_explicit:
        return term
    if term.epigraph.is_empty():
        return Indicator(term.domain)
    if term.recession(np.zeros((1, term.n)))[0] < 0:
        raise InputError("h is -inf wherever it is not +inf: no row bounds r from below")
    function = term if has_full_domain(term) else enumerated(term)
    assert function is not None
    return function
