"""Directions along which g and h grow nearly alike.

Cones and LPs cannot see a slope below their tolerances, yet any fall without end makes a problem
unbounded. So they only point out such directions, and g and h themselves settle them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from ... import _budget
from ..._arrays import Array, blocks
from ...errors import AccuracyError, LimitError
from ...functions.calculus import total
from ...functions.convex import Convex
from ...functions.distances import NormSum
from ...functions.polyhedral import Polyhedral
from ...numerics import EPS, TINY
from ...numerics.approximations import POLYHEDRAL_TIE, TIE
from ...numerics.functions import LEVEL_ARGUMENT
from ..search import Search, Unbounded

_LP_ROUNDING = 64.0
"""The factor by which a rate from an LP is less exact than one from a closed form."""
_TAIL = 64.0
"""Beyond a point t steps out, where its slope lacks s of the limit, an lp norm falls behind its
tangent's level by s t / (p - 1) in all. This stands for 1 / (p - 1)."""
_OUT = 2.0 ** np.array([12, 20, 24])
"""So many lengths out, slopes show how a function nears its final one."""
_LEAST_GRACE = 1.0
"""Seconds for a second look beyond the time limit. An LP can stall on its steep cost."""


class Unattained(AccuracyError):
    """The objective goes on falling towards a limit far out, which no other method would reach."""

    def __init__(self) -> None:
        super().__init__("ever farther points may be better; bound the variables")


class Flattening(Unattained):
    """Along d, a curved function only nears its final slope, as log x and 1 / x do. An outer
    approximation takes that for level too soon, so only interval arithmetic can go on."""

    def __init__(self, d: Array) -> None:
        super().__init__()
        self.d = d


@dataclass(eq=False)
class Tie:
    """A direction d along which a curved g and h both grow at `rate`, to within `width`."""

    d: Array
    rate: float
    width: float
    hides: bool = False
    """Whether a tangent has been met beyond which the objective goes on falling."""

    @staticmethod
    def along(g: Convex, d: Array, needed: float, unit: float) -> Tie | None:
        own = float(g.recession(d[None])[0])
        width = 2 * TIE * (unit + abs(own))
        return Tie(d, own, width) if np.inf > width >= abs(own - needed) else None

    def hidden_falls(self, steps: Array, slopes: Array) -> Array:
        """For tangents so far from the start: how far g - h goes on falling along d, where the
        tangent's slope is so near the limit that an approximation takes it for level."""
        lack = self.rate - slopes @ self.d
        rounding = 4 * EPS * (np.abs(slopes) @ np.abs(self.d))
        length = np.hypot.reduce(self.d, initial=0.0)  # Its square may overflow.
        distances = np.abs(steps @ (self.d / length)) / length
        is_hidden = (rounding < lack) & (lack <= self.width)
        self.hides |= bool(is_hidden.any())
        return np.where(is_hidden, _TAIL * lack * distances, 0.0)


def keeps_up(
    rate: float, needed: float, unit: float, is_polyhedral: bool, settle: Callable[[], None]
) -> bool:
    """Whether an approximation of g, rising at `rate`, keeps up with h, which rises at `needed`.

    `unit` is the objective's change over one length. Near a tie, `settle` looks closer first.
    """
    size = unit + abs(rate)
    if abs(rate - needed) <= TIE * size:
        settle()
    return bool(rate >= needed - (POLYHEDRAL_TIE if is_polyhedral else TIE) * size)


def settle_tie(search: Search, d: Array) -> None:
    """Raise `Unbounded` if d is feasible, and h outgrows g along it by more than the rounding of
    their data. If they grow alike within that, the result says so."""
    problem = search.problem
    if not d.any() or not problem.region.recedes(d, problem.lengths):
        return
    d, magnifier = problem.region.onto_directions(d, problem.lengths)
    if d.any() and _flattens(search, d / np.abs(d / problem.lengths).max()):
        raise Flattening(d)
    if any(not constraint.recession(d[None])[0] <= 0 for constraint in problem.convex):
        return
    own, other = (part.recession(d[None])[0] for part in (problem.g, problem.h))
    if not (np.isfinite(own) and np.isfinite(other)):
        return
    fall, is_checked = other - own, magnifier < np.inf and not problem.reverse
    rounding = _rounding(problem.g, d) + _rounding(problem.h, d)
    rounding *= max(magnifier if is_checked else _LP_ROUNDING, _forgiven(problem.g, d))
    if fall > rounding and not is_checked:
        raise AccuracyError("h seems to outgrow g along a direction, by too little to be sure")
    if fall > rounding:
        raise Unbounded(search.start, d)
    if -fall < rounding:
        search.assume("far out, the slopes of g and h count as level within their rounding")


def _forgiven(g: Convex, d: Array) -> float:
    """By how many roundings d misses the directions along which g's curved terms count as level.
    A linear term can fall by as much, as that of exp(u) - u does where u rises."""
    curved = [term for term in g.terms() if not isinstance(term, Polyhedral)]
    if not curved or (F := total(curved, g.n).forms()) is None:
        return 0.0
    misses = np.abs(F @ d) / np.maximum(abs(F) @ np.abs(d), TINY)
    return float(misses[misses <= LEVEL_ARGUMENT].max(initial=0.0)) / EPS


def _flattens(search: Search, d: Array) -> bool:
    """Whether g and h tie along a feasible d, and more is to be gained there than `Tie` charges:
    from a constraint that goes on loosening, or from a term that never stops falling behind."""
    problem = search.problem
    if problem.g_is_polyhedral:
        return False
    unit = search.variation(search.start, problem.lengths)[1]
    if not Tie.along(problem.g, d, problem.h.recession(d[None])[0], unit):
        return False
    loosens = False
    for constraint in problem.convex:
        slope = np.abs(constraint.tangent(search.start)[1])
        width = 2 * TIE * (slope @ problem.lengths)
        if not (rate := constraint.recession(d[None])[0]) <= width:
            return False
        if rate >= -width:
            loosens |= rate < -_LP_ROUNDING * EPS * (slope @ np.abs(d))
            loosens |= any(lacks[0] for lacks in _lacks(search, constraint, d))
    decay = (_OUT[1] / _OUT[2]) ** (1 + 1 / _TAIL)
    others = total([t for t in problem.g.terms() if not isinstance(t, NormSum)], problem.n)
    return loosens or any(far > decay * near for _, near, far in _lacks(search, others, d))


def _lacks(search: Search, function: Convex, d: Array) -> Iterator[Array]:
    """For each curved term, what its slopes at the steps `_OUT` lack of the final one."""
    for term in function.terms():
        if not isinstance(term, Polyhedral) and np.isfinite(rate := term.recession(d[None])[0]):
            with np.errstate(all="ignore"):
                slopes = term.tangents(search.start + np.outer(_OUT, d))[1]
                lacks, sizes = rate - slopes @ d, abs(rate) + np.abs(slopes) @ np.abs(d)
            yield np.where(lacks > _LP_ROUNDING * EPS * sizes, lacks, 0.0)


def _rounding(function: Convex, d: Array) -> float:
    """The error in a rate along d that comes from rounding the data and adding up the terms."""
    moving, size = np.flatnonzero(d), 0.0
    for block in blocks(len(moving), len(d)):
        steps = np.zeros((len(moving[block]), len(d)))
        steps[np.arange(len(steps)), moving[block]] = d[moving[block]]
        for term in function.terms():
            rates = np.abs(term.recession(np.vstack([steps, -steps, d])))
            rates = np.where(np.isfinite(rates), rates, 0.0)
            size += max(rates[:-1].reshape(2, -1).max(axis=0).sum(), rates[-1])
    forms = function.forms()
    summands = 1 if forms is None else forms.shape[0]
    return EPS * size * (2 + np.sqrt(summands)) * (1 if function.is_explicit else _LP_ROUNDING)


@contextmanager
def second_looks(search: Search) -> Iterator[None]:
    """After a method, follow the slopes that its LPs took for zero. They may lead to a better
    point, or to a direction of endless fall."""
    try:
        yield
    except (AccuracyError, LimitError):
        _look_again(search)
        raise
    _look_again(search)


def _look_again(search: Search) -> None:
    n = search.problem.n
    with _budget.untimed(max(_LEAST_GRACE, search.budget.seconds / 2)):
        for look in search.second_looks:
            found: list[tuple[Array, bool]] = []
            try:
                with suppress(AccuracyError):  # The steeper cost may be noise, which LPs fail on.
                    found += look()
            except LimitError:
                search.bound = -np.inf  # It rests on slopes that nothing has checked.
                raise
            for y, is_point in found:
                if is_point:
                    search.offer(y[None, :n])
                else:
                    settle_tie(search, y[:n])
