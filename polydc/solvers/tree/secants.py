"""Quadratic programs by branch and bound over the ranges of h's principal axes.

On a range, a square lies below its secant, so a box of ranges has an LP as its bound. The work
grows with the rank of h alone, and far more slowly than the vertices of an outer approximation.
"""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np
from scipy import sparse

from ..._arrays import EPS, Array, dense, power_of_two
from ...functions import ask
from ...functions.calculus import total
from ...functions.convex import ConvexFunction
from ...functions.polyhedral import PolyhedralFunction
from ...functions.quadratic import Quadratic
from ...functions.sets import Indicator
from ...lp.program import LinearProgram, Outcome
from ..outer.kelley import in_own_units
from ..search import Search

_BYTES_PER_BOX = 400


def solve(search: Search) -> None:
    """Close the gap, unless an axis has no finite range."""
    search.route, relaxation = "secants", _Relaxation(search)
    box = relaxation.ranges()
    if box is None:
        return
    order = itertools.count()
    waiting: list[tuple[float, int, Array]] = []
    current: tuple[float, Array] | None = (-math.inf, box)
    settled = math.inf
    while current is not None or waiting:
        # Going on with a child keeps the LP near its last basis.
        bound, box = current or heapq.heappop(waiting)[::2]
        current = None
        if bound < search.value - search.allowance * 0.9:
            bound, halves = relaxation.branch(box, bound)
            search.iterations += 1
            if halves:
                current = bound, halves[0]
                heapq.heappush(waiting, (bound, next(order), halves[1]))
        if current is None:
            settled = min(settled, bound)
        search.vertices = len(waiting)
        search.raise_bound(min(settled, waiting[0][0] if waiting else math.inf))
        if search.is_closed:
            return
        search.budget.check_memory(len(waiting) * (_BYTES_PER_BOX + box.nbytes))
        search.tick()


def _axes(function: ConvexFunction, lengths: Array) -> Array:
    """Rows W with which a function's quadratic term is |W(x - c)|^2 plus its tangent at c."""
    factors = [dense(term._F) for term in ask.terms(function) if isinstance(term, Quadratic)]
    if not factors:
        return np.zeros((0, len(lengths)))
    F = np.vstack(factors)
    if (np.count_nonzero(F, axis=1) == 1).all():
        squares = (F * F).sum(axis=0)
        return np.diag(np.sqrt(squares))[squares > 0]
    _, sizes, axes = np.linalg.svd(F * lengths, full_matrices=False)
    return (sizes[:, None] * axes / lengths)[sizes > 8 * EPS * sizes.max(initial=0.0)]


class _Relaxation:
    """An LP whose last columns are w (h's axes), v (g's axes) and heights over v's tangents.

    All three are in units in which the objective is about one.
    """

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        self.centre, self.lengths, n = problem.start, problem.lengths, problem.n
        centre = self.centre[None]
        terms = ask.terms(problem.g)
        curved = total([t for t in terms if not isinstance(t, PolyhedralFunction)], n)
        flat = [t for t in terms if isinstance(t, PolyhedralFunction)]
        flat_part = total([*flat, Indicator(problem.region.polyhedron)], n)
        assert isinstance(flat_part, PolyhedralFunction)
        W, V = _axes(problem.h, self.lengths), _axes(curved, self.lengths)
        axes = np.vstack([W, V]) * self.lengths
        self.size, variation = search.variation(self.centre, self.lengths)
        root = float(power_of_two(math.sqrt(max(variation, (axes * axes).sum(axis=1).max()))))
        self.unit, self.k, self.m = root * root, len(W), len(V)
        base = ask.values(total(flat, n), centre)[0]
        (high,), (rising,) = ask.tangents(curved, centre)
        (low,), (falling,) = ask.tangents(problem.h, centre)
        self.base = base + high - low
        scale = sparse.diags_array(np.append(self.lengths, self.unit))
        p = in_own_units(flat_part._rows.preimage(scale, np.append(self.centre, base)))
        own, count = len(p.lower), len(axes)
        links = np.zeros((count, own + count + self.m))
        links[:, :n], links[:, own : own + count] = axes / root, -np.eye(count)
        padded = sparse.hstack([p.A, sparse.csr_array((p.A.shape[0], count + self.m))])
        self.lp = LinearProgram(
            sparse.vstack([padded, sparse.csr_array(links)]),
            np.append(p.row_lower, np.zeros(count)),
            np.append(p.row_upper, np.zeros(count)),
            np.concatenate([p.lower, np.full(count, -np.inf), np.zeros(self.m)]),
            np.append(p.upper, np.full(count + self.m, np.inf)),
        )
        self.w = np.arange(own, own + self.k, dtype=np.int32)
        self.v = np.arange(own + self.k, own + count)
        self.links = slice(p.A.shape[0], p.A.shape[0] + self.k)
        self.cost = np.zeros(links.shape[1])
        self.cost[: n + 1] = np.append((rising - falling) * self.lengths / self.unit, 1.0)
        self.cost[own + count :] = 1.0

    def ranges(self) -> Array | None:
        """The least and greatest w as two rows, or None if the LP can be unbounded."""
        lp, found = self.lp, np.zeros((2, self.k + self.m))
        for (side, sign), (i, column) in itertools.product(
            enumerate((1.0, -1.0)), enumerate([*self.w, *self.v])
        ):
            lp.set_cost(sign * np.eye(1, len(self.cost), column)[0])
            if lp.solve() is not Outcome.OPTIMAL:
                return None
            found[side, i] = lp.x[column] - sign * 1e-12
        for share in 0.0, 0.25, 0.5, 0.75, 1.0:
            self._add_tangents(np.arange(self.m), [1 - share, share] @ found[:, self.k :])
        lp.set_cost(self.cost)
        return found[:, : self.k] if lp.solve() is Outcome.OPTIMAL else None

    def _add_tangents(self, which: Array, at: Array) -> None:
        if len(which):
            rows, index = np.zeros((len(which), len(self.cost))), np.arange(len(which))
            rows[index, self.v[which]], rows[index, self.v[which] + self.m] = -2 * at, 1.0
            self.lp.add_rows(rows, -at * at, np.full(len(which), np.inf))
            self.search.cuts += len(which)

    def branch(self, box: Array, known: float) -> tuple[float, list[Array]]:
        """A bound on the box, and its two halves if it stays open; the likelier one is first."""
        search, lp, (lower, upper) = self.search, self.lp, box
        self.cost[self.w] = -(lower + upper)
        lp.set_cost(self.cost)
        lp.set_bounds(self.w, lower, upper)
        while True:
            if lp.solve() is not Outcome.OPTIMAL:
                return math.inf, []
            least = self.base + self.unit * (lp.value + lower @ upper)
            w, v = lp.x[self.w], lp.x[self.v]
            over, under = (w - lower) * (upper - w), v * v - lp.x[self.v + self.m]
            estimate = least + self.unit * (over.sum() + under.sum())
            if estimate < search.value:
                x = self.centre + self.lengths * lp.x[: len(self.centre)]
                search.offer(x[None], np.array([estimate]))
            bound = max(known, least - EPS * (64 * self.unit + 8 * self.size))
            room = (search.value - bound) / self.unit
            if room * self.unit <= search.allowance * 0.9:
                return bound, []
            if under.max(initial=0.0) <= 2e-10 or under.sum() <= max(over.sum(), room) / 2:
                break
            worst = np.flatnonzero(under >= under.max() / 4)
            self._add_tangents(worst, v[worst])
        i = int(over.argmax())
        if over[i] <= 1e-15:
            return bound, []
        # Moving w off its limit raises the bound at its reduced cost, which narrows its range.
        rates = self.cost[self.w] + lp.duals[self.links]
        reach = (search.value - least) / self.unit / np.maximum(np.abs(rates), 1e-9) + 1e-12
        low = np.where(rates < -1e-9, np.maximum(lower, w - reach), lower)
        high = np.where(rates > 1e-9, np.minimum(upper, w + reach), upper)
        split = 0.6 * w[i] + 0.2 * (lower[i] + upper[i])
        halves = [np.array([low, high]), np.array([low, high])]
        halves[0][1, i] = halves[1][0, i] = split
        return bound, halves if w[i] < split else halves[::-1]
