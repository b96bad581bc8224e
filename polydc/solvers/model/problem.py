"""A DC program in the one form that all methods take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Array
from ...errors import InputError
from ...formulas import graph
from ...formulas.propagation import narrowed
from ...formulas.recording import recorded
from ...formulas.spelling import spelled
from ...formulas.tape import Tape
from ...formulas.vectors import Spread
from ...functions.bare import enumerated, has_full_domain
from ...functions.calculus import split, total
from ...functions.convex import Convex, Difference, Function
from ...functions.pieces import is_affine
from ...functions.polyhedral import Polyhedral
from ...functions.quadratic import Squares
from ...functions.sets import Indicator
from ...functions.valleys import Valley, narrow_valley, values_around
from ...molp.support import Support
from ...numerics import EPS, HUGE
from ...numerics.operations import APPLIED
from ...numerics.scaling import power_of_two
from ...numerics.searches import CURVED_GAP, FAR_REACH, MODERATE, PINNED, POLYHEDRAL_GAP
from ...polyhedra.polyhedron import Polyhedron, definition_of
from .feature_sizes import near_share, open_lengths
from .forms import forms
from .region import Region
from .slopes import Fading
from .written import Model

FEW = 4
"""Up to this many variables, tangent planes beat LPs over a P-representation."""
_MOST_PROBED = 30
"""Up to this many variables, each gets probes of its own for its length."""
_FREE_OF_SCALE = {"point", "domain", "g_parts", "lp_part", "lp_support", "tape", "ranges"}
"""What is derived without the lengths."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise g - h over `region`, with c <= 0 for every c in `convex` and in `reverse`.

    It never changes: a presolve step makes a new one, and the state of a run is in its `Search`.
    What can be derived from it is derived when it is first asked for.
    """

    g: Convex
    h: Convex
    objective: Function
    """The function as the user gave it, for recomputing values."""
    given: Difference
    """g and h before any rewriting, with their indicators."""
    constraints: tuple[Polyhedron, ...]
    """The polyhedra that are not among those indicators."""
    domains: tuple[Polyhedron, ...]
    """Those, and the sets of g's indicators."""
    region: Region
    """Their intersection."""
    h_domains: tuple[Polyhedron, ...]
    convex: tuple[Convex, ...]
    reverse: tuple[Difference, ...]
    source: Model | None = None
    """The formulas, if it was written with them."""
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
    def n(self) -> int:
        return self.g.n

    def name(self, i: int) -> str:
        """That of a variable, for messages."""
        return f"x[{i}]" if self.source is None else self.source.space.name(i)

    @cached_property
    def h_is_finite(self) -> bool:
        return all(term.is_finite or isinstance(term, Polyhedral) for term in self.h.terms())

    @property
    def obstacle(self) -> str | None:
        """Why the objective stands whole as g, which is then not convex. Usually None."""
        return None if self.source is None else self.source.obstacle

    @cached_property
    def fading(self) -> Fading:
        return Fading(self.source)

    @property
    def has_fading_terms(self) -> bool:
        return bool(self.fading.terms)

    @property
    def fades(self) -> bool:
        """Whether slopes fade or grow without end along some variable."""
        return len(self.fading.variables) > 0

    @property
    def is_curved(self) -> bool:
        """Whether the problem lies outside Löhne and Wagner's class."""
        is_polyhedral = self.g_is_polyhedral or self.h_is_polyhedral
        return bool(self.reverse or self.obstacle) or not is_polyhedral

    @property
    def usual_gap(self) -> float:
        """The default of `tol`."""
        return CURVED_GAP if self.is_curved else POLYHEDRAL_GAP

    @property
    def rank(self) -> int:
        """The number of linear forms on which h depends."""
        return len(self.h_forms[0])

    @property
    def g_is_polyhedral(self) -> bool:
        """Whether g, with all constraints in its domain, is a polyhedral function."""
        return isinstance(self.g, Polyhedral) and not self.convex and not self.reverse

    @property
    def h_is_polyhedral(self) -> bool:
        return isinstance(self.h, Polyhedral)

    @cached_property
    def g_parts(self) -> tuple[list[Convex], list[Convex]]:
        """The terms of g that go into an LP as rows, and those that it meets through tangents."""
        rows: list[Convex] = []
        tangents: list[Convex] = []
        for term in self.g.terms():
            fits = self.n > FEW or not term.is_explicit or is_affine(term)
            (rows if fits and isinstance(term, Polyhedral) else tangents).append(term)
        return rows, tangents

    @cached_property
    def valley(self) -> Valley | None:
        """That of g's curved terms, if it is narrow."""
        terms = [term for term in self.g.terms() if not isinstance(term, Polyhedral)]
        return narrow_valley(total(terms, self.n).forms()) if terms and not self.obstacle else None

    def values_around(self, x: Array) -> Array:
        """See `valleys.values_around`. Where a matrix was factored, its rounding shows too."""
        values = values_around(self.objective, x)
        squares = [term for term in self.given.g.terms() if isinstance(term, Squares)]
        return np.append(values, values[0] - sum(term.factor_error(x) for term in squares))

    @cached_property
    def lp_part(self) -> Polyhedral:
        """The first of `g_parts`, on the region."""
        function = total([*self.g_parts[0], Indicator(self.region.polyhedron)], self.n)
        assert isinstance(function, Polyhedral)
        return function

    @cached_property
    def lp_support(self) -> Support:
        return definition_of(self.lp_part.epigraph).support()

    @cached_property
    def _has_hidden_domain(self) -> bool:
        return any(not term.is_finite for term in self.g_parts[0])

    @cached_property
    def point(self) -> Array | None:
        """A point of dom g that satisfies the linear constraints, or None."""
        if not self._has_hidden_domain:
            return self.region.point
        return None if self.lp_support.point is None else self.lp_support.point.y[:-1]

    @cached_property
    def written_region(self) -> Region:
        """`domain`, without the level sets of piecewise-linear formulas."""
        source = self.source
        if source is None or len(source.nonlinear) == len(source.convex) + len(source.reverse):
            return self.domain
        return Region(source.domains, self.n)

    @cached_property
    def tape(self) -> Tape | None:
        """The objective and the constraints, or None if one of them has no closed form."""
        if self.h_domains or self._has_hidden_domain:
            return None
        n, region = self.n, self.written_region
        if self.source is None:
            functions: list[Any] = [self.objective, *self.convex, *self.reverse]
            objective, *constraints = (spelled(f, [*Spread.whole(n)], n) for f in functions)
        else:
            objective, constraints = self.source.objective.root, self.source.nonlinear
        walls = np.zeros((0, n + 1)) if region.box else -region.walls
        # A wall in one variable is a bound, which the search gets from `plain_bounds`.
        walls = walls[np.count_nonzero(walls[:, :-1], axis=1) != 1]
        rows = [graph.affine(np.arange(n), wall[:-1], float(wall[-1])) for wall in walls]
        tape = recorded(objective, [*rows, *constraints], *region.plain_bounds)
        return None if (tape.nodes[:, 0] == APPLIED).any() else tape

    @cached_property
    def ranges(self) -> Array | None:
        """Those of the tape's nodes. None without a tape, or if they leave no point."""
        tape = self.tape
        return None if tape is None else narrowed(tape, *self.written_region.plain_bounds)

    @property
    def has_bounded_ranges(self) -> bool:
        return self.ranges is not None and bool((np.abs(self.ranges) < HUGE).all())

    @cached_property
    def h_forms(self) -> tuple[Array, Array]:
        """P and L with PL = I, such that h is a function of Px plus a linear one."""
        return forms(self.h, self.lengths)

    @cached_property
    def domain(self) -> Region:
        """`region`, within the domains of g's bare P-representations."""
        if not self._has_hidden_domain:
            return self.region
        terms = [t for t in self.g_parts[0] if isinstance(t, Polyhedral)]
        return Region([*self.domains, *(t.domain for t in terms if not has_full_domain(t))], self.n)

    @cached_property
    def lengths(self) -> Array:
        """The problem's own scale along each variable: about half the width of the domain."""
        half = self._halves.copy()
        if self.known_halves is None or not half.any():
            if (x := self.point) is None:
                return np.ones(self.n)
            if np.isinf(half).any():
                half[np.isinf(half)] = self._open_lengths(x, half)
            half = half if half.any() else half + np.abs(x).max()
        return power_of_two(np.where(half > 0, half, half.max()))

    @cached_property
    def is_free(self) -> Array:
        """Which variables are not pinned. The length of the others is only a stand-in."""
        return self._halves > 0

    @cached_property
    def _halves(self) -> Array:
        if self.known_halves is not None:
            return self.known_halves
        x, region, half = self.point, self.region, np.full(self.n, np.inf)
        if x is None:
            return half
        if self._has_hidden_domain and self.n <= _MOST_PROBED:
            ends = self.lp_support.probes()
            places = np.array([e.y if e.is_point else np.full(self.n + 1, np.nan) for e in ends])
            half = (places[self.n + 1 :].diagonal() - places.diagonal())[:-1] / 2
            half[np.isnan(half)] = np.inf
        elif region.box is not None or self.n <= _MOST_PROBED:
            half = (region.bounds[1] - region.bounds[0]) / 2
        elif not self._has_hidden_domain:
            half = region.support.natural_units()
        return np.where(half <= 16 * EPS * np.abs(x), 0.0, half)

    def _parts(self, by_lp: bool) -> list[Convex]:
        """What may be evaluated anywhere of g and of h, with or without the help of an LP."""

        def fits(term: Convex) -> bool:
            if term.is_explicit:
                return term.is_finite or bool(self.obstacle)
            return by_lp and isinstance(term, Polyhedral)

        terms = [list(filter(fits, part.terms())) for part in (self.g, self.h)]
        return [total(own, self.n) for own in terms if own]

    def _open_lengths(self, x: Array, half: Array) -> Array:
        """Lengths for the variables that have no bounds. Many of them share a few probes."""
        which = np.flatnonzero(np.isinf(half))
        probe = np.arange(len(which)) % _MOST_PROBED
        axes = np.zeros((probe.max() + 1, self.n))
        axes[probe, which] = 1.0
        others = np.where(np.isinf(half), 0.0, half)[None]
        parts = [*self.convex, *(f for c in self.reverse for f in (c.g, c.h))]
        parts = [part for part in parts if part.is_explicit and part.is_finite]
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
        if self.region.box is None and found.any() and not found.all():
            # A variable that only rows hold moves as far as the others in them do.
            units = self.region.row_units[which]
            ratio = (found / np.where(units > 0, units, np.inf)).max()
            found = np.where(found > 0, found, ratio * units)
        for term in self.h.terms():
            if isinstance(term, Polyhedral) and not term.is_explicit:
                found = np.where(
                    found > 0, found, definition_of(term.epigraph).support().natural_units()[which]
                )
        return found if found.any() else np.maximum(np.abs(x[which]), 1.0)

    def reach(self, x: Array, closely: bool = False) -> Array:
        """The half-widths of the neighbourhood of x from which absolute tolerances are taken.

        A box that is merely generous, such as [-1e9, 1e9], must not loosen them, nor must a far
        origin. `closely` spends some evaluations to find the size of the features at x.
        """
        reach = np.minimum(self.lengths, max(1.0, FAR_REACH * np.abs(x).max()))
        if not closely:
            return reach
        share = self._feature_share(x, reach)
        return np.minimum(self.lengths, reach * (share if share < np.inf else 1.0))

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
        return near_share(self._parts(by_lp=True), x, reach * self.is_free, most)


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
