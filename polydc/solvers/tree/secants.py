"""Quadratic programs by branch and bound over the ranges of h's principal axes.

On a range, a square lies below its secant, so a box of ranges has an LP as its bound. The work
grows with the rank of h alone, and far more slowly than the vertices of an outer approximation.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..._arrays import Array, dense
from ...functions.calculus import total
from ...functions.convex import Convex
from ...functions.polyhedral import Polyhedral, rows_of
from ...functions.quadratic import Squares
from ...functions.sets import Indicator
from ...lp.program import LinearProgram, Outcome
from ...numerics import EPS
from ...numerics.scaling import power_of_two
from ...numerics.trees import CHORD_GAP, LEAST_RATE, RANGE_ROOM, TANGENT_GAP
from ..outer.kelley import in_own_units
from ..search import Search
from .branching import branch_and_bound
from .linear import LinearRelaxation


def solve(search: Search) -> None:
    """Close the gap, unless an axis has no finite range."""
    search.route, chords = "secants", Chords(search)
    if chords.find_ranges():
        branch_and_bound(chords)


def _axes(function: Convex, lengths: Array) -> Array:
    """Rows W with which a function's quadratic term is |W(x - c)|^2 plus its tangent at c."""
    factors = [dense(term.F) for term in function.terms() if isinstance(term, Squares)]
    if not factors:
        return np.zeros((0, len(lengths)))
    F = np.vstack(factors)
    if (np.count_nonzero(F, axis=1) == 1).all():
        squares = (F * F).sum(axis=0)
        return np.diag(np.sqrt(squares))[squares > 0]
    _, sizes, axes = np.linalg.svd(F * lengths, full_matrices=False)
    return (sizes[:, None] * axes / lengths)[sizes > 8 * EPS * sizes.max(initial=0.0)]


class Chords(LinearRelaxation):
    """An LP whose last columns are w (h's axes), v (g's axes) and heights over v's tangents.

    All three are in units in which the objective is about one. A node is a box of the w.
    """

    def __init__(self, search: Search) -> None:
        problem = search.problem
        self.centre, self.lengths, n = search.start, problem.lengths, problem.n
        centre = self.centre[None]
        terms = problem.g.terms()
        curved = total([t for t in terms if not isinstance(t, Polyhedral)], n)
        flat = [t for t in terms if isinstance(t, Polyhedral)]
        flat_part = total([*flat, Indicator(problem.region.polyhedron)], n)
        assert isinstance(flat_part, Polyhedral)
        W, V = _axes(problem.h, self.lengths), _axes(curved, self.lengths)
        axes = np.vstack([W, V]) * self.lengths
        self.size, variation = search.variation(self.centre, self.lengths)
        root = float(power_of_two(math.sqrt(max(variation, (axes * axes).sum(axis=1).max()))))
        self.unit, self.k, self.m = root * root, len(W), len(V)
        base = total(flat, n).values(centre)[0]
        (high,), (rising,) = curved.tangents(centre)
        (low,), (falling,) = problem.h.tangents(centre)
        self.base = base + high - low
        scale = sparse.diags_array(np.append(self.lengths, self.unit))
        p = in_own_units(rows_of(flat_part).preimage(scale, np.append(self.centre, base)))
        own, count = len(p.lower), len(axes)
        links = np.zeros((count, own + count + self.m))
        links[:, :n], links[:, own : own + count] = axes / root, -np.eye(count)
        padded = sparse.hstack([p.A, sparse.csr_array((p.A.shape[0], count + self.m))])
        lp = LinearProgram(
            sparse.vstack([padded, sparse.csr_array(links)]),
            np.append(p.row_lower, np.zeros(count)),
            np.append(p.row_upper, np.zeros(count)),
            np.concatenate([p.lower, np.full(count, -np.inf), np.zeros(self.m)]),
            np.append(p.upper, np.full(count + self.m, np.inf)),
        )
        self.w = np.arange(own, own + self.k)
        self.v = np.arange(own + self.k, own + count)
        self.links = slice(p.A.shape[0], p.A.shape[0] + self.k)
        self.cost = np.zeros(links.shape[1])
        self.cost[: n + 1] = np.append((rising - falling) * self.lengths / self.unit, 1.0)
        self.cost[own + count :] = 1.0
        self.least = -math.inf
        """The bound of the last LP."""
        super().__init__(search, lp, self.w, np.zeros((2, self.k)))

    def find_ranges(self) -> bool:
        """Find the first box and the first tangents. Returns False if the LP can be unbounded."""
        lp, axes = self.lp, np.concatenate([self.w, self.v]).astype(np.int32)
        ranges = np.zeros((2, len(axes)))
        for side, sign in enumerate((1.0, -1.0)):
            for i, column in enumerate(axes):
                lp.set_cost(sign * np.eye(1, len(self.cost), column)[0])
                if lp.solve() is not Outcome.OPTIMAL:
                    return False
                ranges[side, i] = sign * (lp.bound - RANGE_ROOM)
        if not np.isfinite(ranges).all():
            return False
        self.box = ranges[:, : self.k]
        for share in 0.0, 0.25, 0.5, 0.75, 1.0:
            self._add_tangents(np.arange(self.m), [1 - share, share] @ ranges[:, self.k :])
        lp.set_cost(self.cost)
        return lp.solve() is Outcome.OPTIMAL

    def _add_tangents(self, which: Array, at: Array) -> None:
        if len(which):
            rows, index = np.zeros((len(which), len(self.cost))), np.arange(len(which))
            rows[index, self.v[which]], rows[index, self.v[which] + self.m] = -2 * at, 1.0
            self.lp.add_rows(rows, -at * at, np.full(len(which), np.inf))
            self.search.cuts += len(which)

    def bound(self, box: Array) -> float:
        """Add tangents for as long as they, and not the chords, leave most of the gap."""
        search, (lower, upper) = self.search, box
        self.cost[self.w] = -(lower + upper)
        self.lp.set_cost(self.cost)
        rounding = EPS * (64 * self.unit + 8 * self.size)
        while True:
            self.least = self.base + self.unit * (self.solve() + lower @ upper) - rounding
            if self.least >= search.value:
                return self.least
            v = self.lp.x[self.v]
            tangent_gaps = v * v - self.lp.x[self.v + self.m]
            by_tangents, by_chords = tangent_gaps.sum(), self._chord_gaps(box).sum()
            estimate = self.least + self.unit * (by_tangents + by_chords)
            if estimate < search.value:
                search.offer(self.point()[None], np.array([estimate]))
            room = (search.value - self.least) / self.unit
            is_minor = by_tangents <= max(by_chords, room) / 2
            if is_minor or tangent_gaps.max() <= TANGENT_GAP or self.least >= self.cutoff:
                return self.least
            worst = np.flatnonzero(tangent_gaps >= tangent_gaps.max() / 4)
            self._add_tangents(worst, v[worst])

    def split(self, box: Array) -> list[Array]:
        """Split the axis whose chord is worst, between the LP's solution and the middle."""
        gaps = self._chord_gaps(box)
        i = int(gaps.argmax())
        if gaps[i] <= CHORD_GAP:
            return []
        w = self.lp.x[self.w[i]]
        place = 0.6 * w + 0.2 * (box[0, i] + box[1, i])
        left = self._narrowed(box)
        right = left.copy()
        left[1, i] = right[0, i] = place
        return [left, right] if w < place else [right, left]

    def point(self) -> Array:
        return self.centre + self.lengths * self.lp.x[: len(self.centre)]

    def _chord_gaps(self, box: Array) -> Array:
        w = self.lp.x[self.w]
        return (w - box[0]) * (box[1] - w)

    def _narrowed(self, box: Array) -> Array:
        """Moving w off its limit raises the bound at its reduced cost, which narrows its range."""
        lower, upper = box
        rates = self.cost[self.w] + self.lp.duals[self.links]
        room = (self.search.value - self.least) / self.unit
        reach = room / np.maximum(np.abs(rates), LEAST_RATE) + RANGE_ROOM
        low = np.where(rates < -LEAST_RATE, np.maximum(lower, upper - reach), lower)
        high = np.where(rates > LEAST_RATE, np.minimum(upper, lower + reach), upper)
        return np.array([low, high])
