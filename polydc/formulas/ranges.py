"""The ranges of a formula's parts over a box, or over a polyhedron within it."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._arrays import Array
from ..functions.convex import Convex
from ..numerics import intervals
from ..numerics.intervals import ALL, INF, Interval
from ..numerics.operations import APPLIED
from .graph import Atom, Linear, Wide, ordered, variables_of

Extent = Callable[[Mapping[int, float], bool], Interval]
"""The range of a linear form over a polyhedron, given whether the box leaves it unbounded."""


class Ranges:
    """Encloses combinations over a box. `extent` knows more about linear forms, if it is given."""

    def __init__(self, lower: Array, upper: Array, extent: Extent | None = None) -> None:
        self.lower, self.upper, self.extent = lower, upper, extent
        self._atoms: dict[Atom, Interval] = {}
        self._known: dict[Linear, Interval] = {}

    def variable(self, i: int) -> Interval:
        return self.lower.item(i), self.upper.item(i)

    def of(self, u: Linear) -> Interval:
        found = self._known.get(u)
        if found is None:
            found = self._known[u] = self._combination(u)
        return found

    def atom(self, atom: Atom) -> Interval:
        known = self._atoms
        if atom not in known:
            is_ready = all(child in known for u in atom.args for child in u.atoms)
            for one in [atom] if is_ready else ordered([atom.linear]):
                if one not in known:
                    known[one] = self._image(one, [self.of(u) for u in one.args])
        return known[atom]

    def _image(self, atom: Atom, args: list[Interval]) -> Interval:
        if atom.kind == APPLIED:
            low, high = applied_range(atom.function, args)
            return max(low, atom.function.least), high
        if atom.clamp is not Atom.clamp:
            args = [(max(args[0][0], atom.clamp[0]), max(args[0][1], atom.clamp[0]))]
        return intervals.image(atom.kind, atom.p, args)

    def least(self, u: Linear, splits: int = 100) -> float:
        """A lower bound on u. While it is not positive, the box is split where it is lowest."""
        used, widths = variables_of([u]), self.upper - self.lower
        cells = [(self.of(u)[0], 0, self.lower, self.upper)]
        if not u.atoms or not 0 < len(used) <= 6 or not 0 < widths[used].max() < INF:
            return cells[0][0]
        for split in range(splits):
            low, _, lower, upper = cells[0]
            middle = np.clip(0.0, lower, upper)
            middle[used] = (lower[used] + upper[used]) / 2
            if low > 0 or not Ranges(middle, middle).of(u)[0] >= 0:
                break
            heapq.heappop(cells)
            for side, box in enumerate(halves(lower, upper, used, widths)):
                own = Ranges(*box, self.extent).of(u)[0]
                heapq.heappush(cells, (max(own, low), 1 + 2 * split + side, *box))
        return cells[0][0]

    def form(self, slope: Mapping[int, float]) -> Interval:
        """The range of a linear form."""
        low = high = 0.0
        if isinstance(slope, Wide):
            with np.errstate(all="ignore"):
                ends = self.lower[slope.ids] * slope.coefficients
                others = self.upper[slope.ids] * slope.coefficients
                low = float(np.minimum(ends, others).sum())
                high = float(np.maximum(ends, others).sum())
        else:
            for i, c in slope.items():
                a, b = c * self.lower.item(i), c * self.upper.item(i)
                low, high = (low + a, high + b) if c > 0 else (low + b, high + a)
        found = intervals.proper(low, high)
        if self.extent is None or not slope:
            return found
        return intervals.meet(found, self.extent(slope, not intervals.is_bounded(found)))

    def _combination(self, u: Linear) -> Interval:
        low, high = self.form(u.slope)
        joint = []
        for atom, c in u.atoms.items():
            a, b = intervals.scale(self.atom(atom), c)
            low, high = low + a, high + b
            if atom.is_square and len(atom.args[0].slope) == 1:
                joint.append(atom)
        found = intervals.proper(low + u.const, high + u.const)
        if len(joint) + bool(u.slope) > 1 and joint:
            return intervals.meet(found, self._separable(u, joint))
        return found

    def _separable(self, u: Linear, squares: list[Atom]) -> Interval:
        """The range, with each variable's squares and its linear term taken together."""
        own: dict[int, list[tuple[float, float, float]]] = {}
        for atom in squares:
            ((i, a),) = atom.args[0].slope.items()
            own.setdefault(i, []).append((u.atoms[atom], a, atom.args[0].const))
        found = self.form({i: c for i, c in u.slope.items() if i not in own})
        for atom in u.atoms.keys() - set(squares):
            found = intervals.add(found, intervals.scale(self.atom(atom), u.atoms[atom]))
        for i, terms in own.items():
            found = intervals.add(found, _parabola(terms, u.slope.get(i, 0.0), self.variable(i)))
        return found[0] + u.const, found[1] + u.const


def halves(lower: Array, upper: Array, used: list[int], widths: Array) -> list[tuple[Array, Array]]:
    """The box, cut across the used variable that keeps the largest share of its width."""
    shares = (upper - lower)[used] / np.where(widths[used] > 0, widths[used], INF)
    i, top, bottom = used[int(shares.argmax())], upper.copy(), lower.copy()
    top[i] = bottom[i] = (lower[i] + upper[i]) / 2
    return [(lower, top), (bottom, upper)]


def _parabola(terms: list[tuple[float, float, float]], slope: float, box: Interval) -> Interval:
    """The range of slope * x plus the sum of c (ax + b)^2."""
    bend = sum(c * a * a for c, a, _ in terms)
    if not bend:
        return ALL
    turn = -(slope / 2 + sum(c * a * b for c, a, b in terms)) / bend
    values = [
        slope * x + sum(c * (a * x + b) * (a * x + b) for c, a, b in terms)
        if abs(x) < INF
        else bend * INF
        for x in (*box, min(max(turn, box[0]), box[1]))
    ]
    return (min(values), max(values)) if all(value == value for value in values) else ALL


def applied_slopes(function: Convex) -> list[Interval]:
    """Bounds on each partial derivative. For a gauge these are -gauge(-e_i) and gauge(e_i), the
    constants of Blanquero and Carrizosa's Propositions 1.1 and 1.2."""
    known = function.slope_range
    if known is not None:
        return [known] * function.n
    axes = np.eye(function.n)
    falls, rises = function.recession(-axes).tolist(), function.recession(axes).tolist()
    return [intervals.proper(-fall, rise) for fall, rise in zip(falls, rises, strict=True)]


def applied_range(function: Convex, args: Sequence[Interval]) -> Interval:
    """A convex function lies above its tangents, and is largest at a corner of the box."""
    if not function.is_finite or not function.has_slopes:
        return ALL
    lower, upper = np.array(args).T
    is_bounded = np.isfinite(upper - lower).all()
    if is_bounded and (function.slope_range or ALL)[0] >= 0:
        low, high = function.values(np.array([lower, upper])).tolist()
        return low, high
    centre = (lower + upper) / 2 if is_bounded else np.clip(0.0, lower, upper)
    height, slope = function.tangent(centre)
    steps = list(zip((lower - centre).tolist(), (upper - centre).tolist(), strict=True))
    low = height + sum(intervals.scale(a, s)[0] for a, s in zip(steps, slope.tolist(), strict=True))
    if is_bounded and len(args) <= 6:
        return float(low), float(function.values(np.array([*itertools.product(*args)])).max())
    rises = map(intervals.times, steps, applied_slopes(function))
    return float(low), float(height + sum(rise[1] for rise in rises))
