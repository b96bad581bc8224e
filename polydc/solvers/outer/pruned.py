"""The pruned outer approximation that Algorithm 13, Algorithm 21 and covering share.

A concave function is minimised over a convex set. Its least value over the vertices of an outer
approximation is a bound, provided that it falls along none of the directions. Only the lowest
vertices are cut off, and each cut brings a feasible point, until the two meet.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._arrays import Array
from ...cone import Cone, ExactCone
from ...cone.layout import CONFIRMED, PENDING
from ...errors import AccuracyError
from ...numerics import EPS
from ...numerics.approximations import CLOSEST_LOOK, CONE_TOLERANCE, LOST_VERTEX
from ...numerics.cones import FAR_VERTEX
from ...numerics.scaling import power_of_two
from ..search import Contradiction, Search

_MOST_DIRECTION_CUTS = 25
"""It doubles with each dimension. Where a curved g grows like h, directions never run out."""
_MOST_RESTARTS = 6
_USUAL_SLOPE = 16.0
"""The tolerance has room for cuts that rise this many times faster than the units suggest."""


class Side:
    """The set and the concave function, in coordinates of about unit size around a centre.

    A cut is a row (w, w0), for w'p + w0 >= 0.
    """

    unit: float
    """About how much the function changes over one unit of the coordinates."""
    size: float
    """The size of the terms that make up its value at the centre."""
    noise: float = 0.0
    """The rounding error of a point in these coordinates."""
    hidden_fall: float = 0.0
    """How far the function may fall along the directions that have passed for level."""
    is_polyhedral: bool
    """Whether there are only finitely many cuts."""
    has_height = True
    """Whether the last coordinate is a height, which is never negative."""
    batch = 1
    """How many vertices are worth refining at once."""

    def start(self) -> Array:
        """The first cuts."""
        raise NotImplementedError

    def scores(self, points: Array) -> Array:
        """The function at each point, or a lower bound on it."""
        raise NotImplementedError

    def cuts(self, points: Array) -> Array:
        """A valid cut for each point. If the point satisfies it, a feasible x that is as good as
        the point's score has been offered to the search."""
        raise NotImplementedError

    def direction_cut(self, direction: Array) -> Array | None:
        """None if the function does not fall along the direction, and otherwise a cut for it."""
        raise NotImplementedError


def solve(
    search: Search, make: Callable[[Search, Array, float], Side], most: float = np.inf
) -> None:
    """Close the gap. `make(search, centre, zoom)` gives the side around a feasible point.

    Where rounding stops the first attempt, the next looks closer at the best point, and the last
    keeps the vertices in exact arithmetic. A trial leaves the gap open instead of that attempt,
    or once it has more than `most` vertices.
    """
    attempt = restarts = 0
    while attempt < (3 if most == np.inf else 2):
        side = make(search, *(close_up(search) if attempt else (search.start, 1.0)))
        try:
            _Approximation(search, side, is_exact=attempt == 2).run(most)
        except AccuracyError as error:
            if isinstance(error, Again) and (restarts := restarts + 1) <= _MOST_RESTARTS:
                continue
            if attempt == 2 or isinstance(error, Endless | Contradiction):
                raise
        if search.is_closed or search.vertices > most:
            return
        attempt += 1


def close_up(search: Search) -> tuple[Array, float]:
    """The best point, and the share of the problem's lengths that its tolerance is taken from."""
    problem, x = search.problem, search.x
    if x is None:
        return search.start, 1.0
    share = (problem.reach(x, closely=True) / problem.lengths).min() / 8
    least = min(CLOSEST_LOOK * (np.abs(x) / problem.lengths)[problem.is_free].max(initial=0.0), 0.5)
    return x, float(power_of_two(max(share, least)))


class Again(AccuracyError):
    """The side has learnt something that its earlier cuts lack, so the attempt starts anew."""


class Endless(AccuracyError):
    """A closer look would not help: the trouble lies at infinity."""


def _check_finite(cuts: Array) -> None:
    if not np.isfinite(cuts).all():
        raise AccuracyError("a function is infinite, or too large, where a cut is needed")


class _Approximation:
    def __init__(self, search: Search, side: Side, is_exact: bool) -> None:
        self.search, self.side, self.is_exact = search, side, is_exact
        cuts = side.start()
        _check_finite(cuts)
        cuts = np.vstack([np.eye(1, cuts.shape[1], cuts.shape[1] - 1), cuts])
        self.tolerance = 16 * (EPS + side.noise) if is_exact else CONE_TOLERANCE + 16 * side.noise
        if self.tolerance * _USUAL_SLOPE >= 1 and not is_exact:
            raise AccuracyError("the centre lies too far out for floating point")
        self.cone = ExactCone(cuts) if is_exact else Cone(cuts, self.tolerance)
        self.direction_cuts, self.farthest, self.least_beaten = 0, 0.0, np.inf
        self.is_whole = True
        """Once far vertices may be lost, the attempt only finds a better centre for the next."""
        self.steepness = 1.0
        """The cone's tolerance is across a cut, so along the height it grows with their slope."""
        # The vertices that may still lie below the best value, with their scores, and with how
        # far an error of one in their homogeneous coordinates moves those.
        self.open, self.scores, self.weights = np.zeros(0, np.intp), np.zeros(0), np.zeros(0)

    def run(self, most: float) -> None:
        search, side, cone = self.search, self.side, self.cone
        stuck = None
        while True:
            self._update()
            # Without a product near the tolerance, every vertex is far better than that.
            error = self._error / (1 if self.is_exact or cone.doubtful else 30)
            margins = error * self.weights + 8 * EPS * side.size
            lowered = self.scores - margins
            bound = lowered.min(initial=search.value) - side.hidden_fall
            if self.is_whole:
                search.raise_bound(bound)
            elif bound >= search.value - search.allowance:
                return
            search.vertices = len(cone)
            if search.is_closed or not len(lowered) or len(cone) > most:
                return
            search.tick()
            count = min(max(side.batch, len(cone) // 4000), 1 + len(lowered) // 2)
            if count == 1 or len(cone.lines):
                chosen = lowered.argmin(axis=0, keepdims=True)
            else:
                chosen = lowered.argpartition(count - 1)[:count]
                chosen = chosen[lowered[chosen].argsort()]
            indices = self.open[chosen]
            if indices[0] == stuck:
                if self.is_exact:
                    search.noise = 4 * float(margins[chosen[0]])
                return
            if lowered[chosen[0]] == -np.inf:
                self._count_far_cut()
            stuck = indices[0] if self._refine(indices) else None

    @property
    def _error(self) -> float:
        return self.tolerance * self.steepness

    def _refine(self, indices: Array) -> bool:
        """Cut off vertices. Returns whether the first of them survived."""
        search, cone = self.search, self.cone
        rays = cone.rays[indices]
        cuts = self.side.cuts(rays[:, :-1] / rays[:, -1:])
        search.iterations += len(indices)
        _check_finite(cuts)
        slope = self._slope(cuts)
        skeleton, before = cone.skeleton, cone.skeleton.cuts
        if self.is_exact:
            # Exact arithmetic would go on cutting off the rounding of the cuts themselves.
            deep = (cuts * rays).sum(axis=1) < -4 * EPS * np.abs(cuts * rays).sum(axis=1)
            for cut in cuts[deep]:
                cone.cut(cut)
        elif len(indices) == 1:
            cone.cut(cuts[0], indices[0])
        else:
            cone.cut_many(cuts, indices)
        is_new = cone.skeleton is not skeleton
        survives = not is_new and bool(cone.states[indices[0]] == CONFIRMED)
        search.cuts += 0 if is_new else skeleton.cuts - before
        self._allow_for(slope)
        if is_new:
            self.open = self.open[:0]
        return survives

    def _slope(self, cuts: Array) -> float:
        """How many times larger than its height's entry a cut is, at most."""
        if not self.side.has_height or self.is_exact:
            return 0.0
        floors = cuts[cuts[:, -2] > 0]
        slope = float((np.hypot.reduce(floors, axis=1) / floors[:, -2]).max(initial=0.0))
        if 2 * self.tolerance * slope >= 1:
            # The cone would take such a cut for a wall, and lose the vertices high above it.
            raise AccuracyError("a cut is too steep for floating point")
        return slope

    def _allow_for(self, slope: float) -> None:
        """After a steeper cut, a vertex that was beaten narrowly is in doubt again."""
        if slope > max(self.steepness, _USUAL_SLOPE):
            cone, self.steepness, self.open = self.cone, 2 * slope, self.open[:0]
            cone.states[(cone.states == CONFIRMED) & (cone.rays[:, -1] > 0)] = PENDING

    def _update(self) -> None:
        """Settle the new directions, score the new vertices, and drop those that are beaten."""
        search, side, cone = self.search, self.side, self.cone
        new = self._new_vertices()
        rays = cone.rays[new]
        far = max(FAR_VERTEX if side.is_polyhedral else 0.0, 64 * self.tolerance)
        if not self.is_exact and cone.doubtful and (rays[:, -1] < far).any():
            if side.is_polyhedral:
                raise AccuracyError("a vertex lies too far out to be told from a direction")
            self.is_whole = False
        points = rays[:, :-1] / rays[:, -1:]
        scores = side.scores(points)
        if np.isnan(scores).any():
            raise AccuracyError("a function is too large at a vertex of the approximation")
        cone.states[new] = CONFIRMED
        if not self.is_exact:
            # A vertex on an edge between two far ones inherits their rounding, however near it is.
            scores = scores - 4 * EPS * self.farthest * side.unit
            self._note_farthest(rays)
        indices = np.concatenate([self.open, new])
        scores = np.concatenate([self.scores, scores])
        weights = side.unit * np.abs(points).max(axis=1, initial=1.0)
        weights = np.concatenate([self.weights, weights])
        lowered = scores - self._error * weights - 8 * EPS * side.size
        keep = lowered < search.value
        self.open, self.scores, self.weights = indices[keep], scores[keep], weights[keep]
        self.least_beaten = lowered[~keep].min(initial=self.least_beaten)
        # The best point lies in the approximation, so some vertex must be as low.
        if not keep.any() and self.least_beaten > search.value + LOST_VERTEX * side.unit:
            raise AccuracyError("rounding has lost the vertices around the best point")

    def _note_farthest(self, rays: Array) -> None:
        across = np.abs(rays[:, : rays.shape[1] - 1 - self.side.has_height]) / rays[:, -1:]
        self.farthest = max(self.farthest, across.max(initial=0.0))

    def _new_vertices(self) -> Array:
        """Cut until every line and direction passes, and return the vertices without a score."""
        cone = self.cone
        while True:
            # The index of a dead vertex may be in use again, so this comes before any is confirmed.
            alive = np.flatnonzero(cone.states[self.open] == CONFIRMED)
            self.open, self.scores = self.open[alive], self.scores[alive]
            self.weights = self.weights[alive]
            new = np.flatnonzero(cone.states == PENDING)
            is_vertex = cone.rays[new, -1] > 0
            if not len(cone.lines) and is_vertex.all():
                return new
            self._note_farthest(cone.rays[new[is_vertex]])  # A direction's cut may start there.
            if not any(self._cut_direction(line) for line in [*cone.lines, *-cone.lines]):
                for index in new[~is_vertex]:
                    if cone.states[index] == PENDING and cone.rays[index, -1] <= 0:
                        if self._cut_direction(cone.rays[index], index):
                            break
                        cone.states[index] = CONFIRMED
                else:
                    return new[is_vertex]

    def _cut_direction(self, ray: Array, index: int | None = None) -> bool:
        search, cone = self.search, self.cone
        cut = self.side.direction_cut(ray[:-1])
        if cut is None:
            return False
        _check_finite(cut)
        search.tick()
        search.cuts += 1
        self._count_far_cut()
        skeleton, slope = cone.skeleton, self._slope(cut[None]) if self.side.is_polyhedral else 0.0
        if cone.cut(cut, index) is None:
            raise AccuracyError("a direction lies too near a cut for floating point to decide")
        self._allow_for(slope)
        if cone.skeleton is not skeleton:
            self.open = self.open[:0]
        return True

    def _count_far_cut(self) -> None:
        self.direction_cuts += 1
        most = _MOST_DIRECTION_CUTS * 2 ** self.cone.rays.shape[1]
        if self.direction_cuts > most and not self.side.is_polyhedral:
            raise Endless(
                "far out, g and h grow too nearly alike to prove a bound; bound the variables"
            )
