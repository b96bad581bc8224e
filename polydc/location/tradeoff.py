"""The best sites for every weight of repulsion.

The least attraction - weight * repulsion is concave in the weight, and each site gives a line
above it. Where the lines of two neighbouring best sites cross, one more solve either finds a site
between them or proves a breakpoint (Eisner and Severance's method). With polyhedral attraction
only finitely many sites are ever best, so this ends with all breakpoints.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import count
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..errors import InputError
from ..numerics import EPS
from ..numerics.places import BELOW_BREAK_EVEN, SAME_TOTALS
from ..result import FORMAT, Progress, Result, Status, plain
from ..solvers.options import Options
from .plan import Plan
from .problem import Location
from .sites import Sites
from .solving import remarks, solve

_CURVED_STEPS = 12
_LAST_WEIGHT = 100.0
_FIRST_SHARE = 0.001
"""The first weight where that of zero meets a pole, as a share of the one that evens the totals."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """A site that is best for each weight of repulsion from `weight_from` to `weight_to`.

    `attraction` and `repulsion` are its weighted sums of distances, before that weight applies.
    Under a fading nuisance, `repulsion` is minus that nuisance, and for maximin the least distance.
    """

    x: Array
    attraction: float
    repulsion: float
    weight_from: float
    weight_to: float


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """The outcome of `tradeoff`, with the sites in order of rising repulsion.

    If `exact` is true, each site's range of weights ends where the next one's begins, and no best
    site is missing. Otherwise further sites are best in the gaps.
    """

    status: Status
    sites: tuple[Alternative, ...]
    exact: bool
    message: str = ""
    measure: str = "distance"
    """What the sites' repulsion is: "distance", "nuisance" (minus that) or "least distance"."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON data, with None for a weight without end."""
        return {"format": FORMAT, **plain(asdict(self))}


def tradeoff(
    attract: Sites | None,
    repel: Sites | None,
    *,
    region: Any = "hull",
    forbidden: Any = (),
    keep_away: Any = 0.0,
    nuisance: str = "distance",
    reach: Any = None,
    objective: str = "sum",
    facilities: int = 1,
    existing: Any = None,
    candidates: Any = None,
    steps: int | None = None,
    max_weight: float | None = None,
    method: str = "auto",
    prune: bool = True,
    engine: str = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
) -> Tradeoff:
    """Minimise attraction - weight * repulsion for all weights from 0 to `max_weight`.

    Without `max_weight`, the weight grows until only repulsion counts, or until no site is best.
    `steps` limits the number of sites. By default there is no limit if the attracting sites'
    gauges and all borders are polygons or keep-away circles, and it is 12 otherwise. The other
    arguments are those of `locate`; the limits hold for the whole run.

    >>> found = tradeoff(Sites([[0, 0], [4, 0]], [3, 1], "l1"), Sites([[-1, 0]], gauge="l1"))
    >>> [(site.x.tolist(), site.weight_to) for site in found.sites]
    [([0.0, 0.0], 2.0), ([4.0, 0.0], inf)]
    """
    plan = Plan(nuisance, reach, objective, facilities, existing, candidates)
    location = Location(attract, repel, region, forbidden, keep_away, plan=plan)
    with _budget.limited(time_limit, memory_limit):
        return sweep(
            location,
            steps,
            max_weight,
            Options(method, prune, tol, callback=callback, engine=engine),
        )


def sweep(
    location: Location, steps: int | None, max_weight: float | None, options: Options
) -> Tradeoff:
    """`tradeoff` for a checked problem, within the current budget."""
    most = math.inf if location.has_finite_front else _CURVED_STEPS
    if steps is not None:
        most = arrays.count(steps, "steps", 2)
    last = math.inf
    if max_weight is not None:
        last = arrays.scalar(max_weight, "max_weight", least=0, infinite=True)
    front, plan = _Front(location, options), location.plan
    if not location.is_one_difference and plan.candidates is None and location.n == 2:
        is_endless = location.outline is None
        if is_endless and plan.is_maximin:
            raise InputError(f"the trade-off for maximin needs a bounded {plan.dashes}region")
        if is_endless and plan.fades and last == math.inf:
            last = _LAST_WEIGHT
            front.note = f"the region has no end, so the weights end at {last:g}"
    try:
        front.explore(last, most)
    except _Unproven as failure:
        return front.outcome(failure.result.status, failure.result.message)
    except KeyboardInterrupt:
        return front.outcome(Status.STOPPED, "interrupted")
    notes = [front.note, *remarks(location, None, 0.0)]
    return front.outcome(Status.OPTIMAL, "; ".join(filter(None, notes)))


class _Unproven(Exception):
    def __init__(self, result: Result) -> None:
        self.result = result


@dataclass(eq=False)
class _Site:
    x: Array
    attraction: float
    repulsion: float
    low: float
    high: float
    doubt: float
    """The gap that its solve left."""
    open_gaps: int = 0
    """On how many sides of it sites may be missing."""

    def value(self, weight: float) -> float:
        if weight == math.inf:
            return -self.repulsion
        return self.attraction - (weight * self.repulsion if weight else 0.0)


class _Front:
    def __init__(self, location: Location, options: Options) -> None:
        self._location, self._options = location, options
        self._sites: list[_Site] = []
        self._open: list[tuple[float, int, _Site, _Site]] = []
        self._numbers = count()
        self.note = ""

    def explore(self, last: float, most: float) -> None:
        self._sites.append(self._best(0.0))
        self._sites.append(self._last(last))
        first, final = self._sites
        if first.repulsion == -math.inf < final.repulsion:
            weight = _FIRST_SHARE * min(last, final.attraction / -(final.repulsion or -1) or 1)
            self._sites[0] = self._best(weight)
            notes = [self.note, "at a weight of zero, the nuisance is infinite at the best site"]
            self.note = "; ".join(filter(None, notes))
        self._queue(*self._sites)
        while self._open and len(self._sites) < most:
            _, _, left, right = self._open[0]
            weight = _crossing(left, right)
            found = self._best(weight) if self._differ(left, right) else None
            heapq.heappop(self._open)
            left.open_gaps -= 1
            right.open_gaps -= 1
            if (
                found is not None
                and self._beats(found, left, weight)
                and self._beats(found, right, weight)
            ):
                self._sites.insert(self._sites.index(right), found)
                self._queue(left, found)
                self._queue(found, right)
            else:
                left.high = right.low = weight
                self._drop_tie(right)
                self._drop_tie(left)

    def _queue(self, left: _Site, right: _Site) -> None:
        """The widest gap in the picture of the two totals comes first."""
        first, last = self._sites[0], self._sites[-1]
        width = math.hypot(
            (right.attraction - left.attraction) / (last.attraction - first.attraction or 1),
            (right.repulsion - left.repulsion) / (last.repulsion - first.repulsion or 1),
        )
        heapq.heappush(self._open, (-width, next(self._numbers), left, right))
        left.open_gaps += 1
        right.open_gaps += 1

    def _best(self, weight: float) -> _Site:
        result = solve(self._location, self._options, weight)
        if result.status != Status.OPTIMAL or result.x is None:
            raise _Unproven(result)
        location = self._location
        attraction, repulsion = location.account(result.x)
        doubt = 0.0 if location.has_finite_front and location.is_one_difference else result.gap
        return _Site(result.x, attraction, repulsion, weight, weight, doubt)

    def _last(self, weight: float) -> _Site:
        """The best site at this weight, or at the largest that leaves the problem bounded."""
        while True:
            try:
                return self._best(weight)
            except _Unproven as failure:
                if failure.result.ray is None or not self._location.is_one_difference:
                    raise
                limit = self._location.break_even(failure.result.ray)
            self.note = f"beyond a weight of {limit:.9g}, farther away is always better"
            # At the limit itself, a round gauge may have its best site at infinity.
            shy = BELOW_BREAK_EVEN * (limit >= weight) if self._location.is_polyhedral else 0.01
            weight = min(limit, weight) * (1 - shy)

    def _differ(self, left: _Site, right: _Site) -> bool:
        return self._beats(right, left, math.inf) and self._beats(left, right, 0.0)

    def _beats(self, site: _Site, other: _Site, weight: float) -> bool:
        """Whether one site is better than another by more than rounding."""
        pull, push = (0.0, 1.0) if weight == math.inf else (1.0, weight)
        steepest = self._location.steepness
        noise = SAME_TOTALS * (pull * other.attraction + push * abs(other.repulsion))
        noise += 8 * EPS * np.abs(site.x).max() * (pull * steepest[0] + push * steepest[1])
        if site.low == weight:
            noise += site.doubt
        return bool(site.value(weight) < other.value(weight) - noise)

    def _drop_tie(self, site: _Site) -> None:
        """Remove a site that is best at one weight only, where its neighbours are too."""
        sites = self._sites
        k = sites.index(site)
        before, after = sites[k - 1] if k else None, sites[k + 1] if k + 1 < len(sites) else None
        if site.open_gaps:
            return
        if before and after:
            weight = _crossing(before, after)
            if not self._beats(site, before, weight):
                before.high = after.low = weight
                del sites[k]
        elif before and not self._beats(site, before, site.high):
            before.high = sites.pop(k).high
        elif after and not self._beats(site, after, site.low):
            after.low = sites.pop(k).low

    def outcome(self, status: Status, message: str) -> Tradeoff:
        sites = (Alternative(s.x, s.attraction, s.repulsion, s.low, s.high) for s in self._sites)
        plan, is_exact = self._location.plan, status == Status.OPTIMAL and not self._open
        measure = "least distance" if plan.is_maximin else "nuisance" if plan.fades else "distance"
        return Tradeoff(status, tuple(sites), is_exact, message, measure)


def _crossing(left: _Site, right: _Site) -> float:
    """The weight at which two sites are equally good, kept between those they are known for."""
    gain = right.repulsion - left.repulsion
    weight = (right.attraction - left.attraction) / gain if gain > 0 else math.inf
    return min(max(weight, left.high), right.low)
