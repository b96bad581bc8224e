"""The parts of a DC program, and what follows from them whatever its scale."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.propagation import narrowed
from ...formulas.recording import recorded
from ...formulas.spelling import spelled
from ...formulas.tape import Tape
from ...formulas.vectors import Spread
from ...functions.bare import has_full_domain
from ...functions.calculus import total
from ...functions.convex import Convex, Difference, Function
from ...functions.pieces import is_affine
from ...functions.polyhedral import Polyhedral
from ...functions.quadratic import Squares
from ...functions.sets import Indicator
from ...functions.valleys import Valley, blurred, narrow_valley
from ...molp.support import Support
from ...numerics import HUGE
from ...numerics.operations import APPLIED
from ...numerics.searches import CURVED_GAP, POLYHEDRAL_GAP
from ...polyhedra.polyhedron import Polyhedron, definition_of
from .region import Region
from .slopes import Fading
from .written import Model

FEW = 4
"""Up to this many variables, tangent planes beat LPs over a P-representation."""


@dataclass(frozen=True, eq=False)
class Unscaled:
    """A `Problem`, as far as it is known without its lengths."""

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

    def blurred_value(self, x: Array) -> tuple[float, float]:
        """See `valleys.blurred`. Where a matrix was factored, its rounding counts too."""
        value, error = blurred(self.objective, x)
        squares = [term for term in self.given.g.terms() if isinstance(term, Squares)]
        return value, max(error, sum(term.factor_error(x) for term in squares))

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
    def has_hidden_domain(self) -> bool:
        """Whether a bare P-representation in g confines the variables."""
        return any(not term.is_finite for term in self.g_parts[0])

    @cached_property
    def point(self) -> Array | None:
        """A point of dom g that satisfies the linear constraints, or None."""
        if not self.has_hidden_domain:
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
        if self.h_domains or self.has_hidden_domain:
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
    def domain(self) -> Region:
        """`region`, within the domains of g's bare P-representations."""
        if not self.has_hidden_domain:
            return self.region
        terms = [t for t in self.g_parts[0] if isinstance(t, Polyhedral)]
        return Region([*self.domains, *(t.domain for t in terms if not has_full_domain(t))], self.n)
