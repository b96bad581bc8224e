"""Forbidden areas with a curved border, after Blanquero and Carrizosa (2000), Section 2.1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array, blocks
from ..errors import InputError
from ..numerics import EPS, HUGE
from ..numerics.places import CLOSED_CURVE, FINEST_EXIT, PROBE, SHORTEST_ARC
from .areas import cross
from .borders import Border, nearest_points, sides
from .obstacles import ROUNDING, Discovery, Obstacle, box_of

_CROSSINGS = 8
"""About so many arcs lie at the height of a point."""
_MOST_HALVED = 1000
"""So many arcs are halved at once. A short round lets the caller keep its time limit."""


class CurvedArea:
    """An area whose border is a closed curve. Call it with t in [0, 1] for points of that."""

    def __call__(self, t: Any) -> Array:
        times = arrays.numbers(t, "t")
        points = [self._point(float(time)) for time in times.ravel()]
        return np.array(points).reshape(*times.shape, 2)

    def parameter(self, x: Any) -> float:
        """The t of the border's point that is nearest to x, among finer and finer samples."""
        target = arrays.vector(x, "x", 2)
        step = 1 / 1024
        times = np.arange(1025) * step
        for _ in range(14):
            nearest = times[np.hypot(*(self(times) - target).T).argsort()[:8]]
            step /= 8
            times = np.unique(np.clip(nearest[:, None] + np.arange(-8, 9) * step, 0, 1))
        return float(nearest[0])

    def _point(self, t: float) -> Array:
        raise NotImplementedError

    def _obstacle(self, origin: Array, size: float) -> Obstacle:
        raise NotImplementedError


class Curve(CurvedArea):
    """The area that the closed curve (u(t), v(t)), 0 <= t <= 1, winds around.

    Each coordinate is a `DCFunction` of one variable, or a pair (plus, minus) of convex
    callables that stands for plus(t) - minus(t). The curve may cross itself, and is itself allowed.

    >>> from math import cos, sin, tau
    >>> circle = Curve.smooth(lambda t: cos(tau * t), lambda t: sin(tau * t), tau**2)
    >>> circle(0).tolist()
    [1.0, 0.0]
    """

    def __init__(self, u: Any, v: Any) -> None:
        self._parts = [*_decomposition(u, "u"), *_decomposition(v, "v")]
        start, quarter, half, end = self([0, 0.27, 0.61, 1])
        self._gap = float(np.hypot(*(end - start)))
        size = np.abs([quarter - start, half - start]).max()
        if (
            self._gap
            > CLOSED_CURVE * size + 16 * EPS * np.abs([self._convex(0), self._convex(1)]).max()
        ):
            raise InputError(
                f"the curve must be closed, but runs from {start.tolist()} at t = 0 "
                f"to {end.tolist()} at t = 1"
            )

    @staticmethod
    def smooth(u: Callable[[float], float], v: Callable[[float], float], bound: float) -> Curve:
        """The curve of two callables with |u''| and |v''| at most `bound`, by formula (10)."""
        half = arrays.scalar(bound, "bound", least=0) / 2
        if not (callable(u) and callable(v)):
            raise InputError("u and v must be functions of t")

        def bowl(t: float) -> float:
            return half * (t - 0.5) ** 2

        return Curve((lambda t: u(t) + bowl(t), bowl), (lambda t: v(t) + bowl(t), bowl))

    def _convex(self, t: float) -> Array:
        """The four convex parts: u's plus and minus, then v's."""
        return arrays.vector([part(t) for part in self._parts], f"the curve at t = {t:g}", 4)

    def _point(self, t: float) -> Array:
        parts = self._convex(t)
        return parts[::2] - parts[1::2]

    def _obstacle(self, origin: Array, size: float) -> Obstacle:
        return _Wound(self, origin, size)


def obstacle_of(area: CurvedArea, origin: Array, size: float) -> Obstacle:
    """The area for a search in coordinates of about this size around the origin."""
    return area._obstacle(origin, size)


def _decomposition(given: Any, name: str) -> tuple[Any, Any]:
    if isinstance(given, tuple | list) and len(given) == 2 and all(map(callable, given)):
        return given[0], given[1]
    if getattr(given, "n", None) == 1 and hasattr(given, "g") and hasattr(given, "h"):
        return given.g, given.h
    raise InputError(
        f"{name} must be a DCFunction of one variable, or a pair of convex functions of t; "
        "for a smooth function, use Curve.smooth"
    )


class _Wound(Obstacle):
    """A `Curve` as a chain of rectangles, each around one arc and its chord.

    A convex function sags below its chord by at most twice what it does in the middle, which bounds
    the arc's distance from the chord. Outside the rectangles, curve and chords wind alike.
    """

    def __init__(self, curve: Curve, origin: Array, size: float) -> None:
        super().__init__()
        self._curve, self._origin = curve, origin
        times = np.linspace(0, 1, 65)
        parts = [curve._convex(t) for t in times]
        self._noise = 8 * EPS * np.abs(parts).max() + curve._gap
        self._arcs = np.array([self._arc(*times[k : k + 2], *parts[k : k + 2]) for k in range(64)])
        self._arcs[-1, 2:4] = self._arcs[0, :2]
        self._slack = ROUNDING * max(size, np.abs(self._arcs[:, :4]).max())
        self._nodes = {tuple(point) for point in self._arcs[:, :2]}
        self._discover(self._arcs, self._arcs)

    def _arc(self, t0: float, t1: float, first: Array, last: Array) -> Array:
        """The row: the chord's ends, the width, t0, t1, and the parts at t0, the middle and t1."""
        middle = self._curve._convex((t0 + t1) / 2)
        sag = (first + last) / 2 - middle
        if sag.min() < -8 * self._noise:
            raise InputError(
                f"a part of the curve's {'uuvv'[sag.argmin()]} is not convex near t = {t0:.6g}; "
                "for Curve.smooth, the bound is too small"
            )
        width = 2 * math.hypot(max(*sag[:2], 0), max(*sag[2:], 0)) + self._noise
        ends = [parts[::2] - parts[1::2] - self._origin for parts in (first, last)]
        return np.concatenate([*ends, [width, t0, t1], first, middle, last])

    @property
    def bands(self) -> Array:
        return self._arcs

    def _halves(self, arc: Array) -> Array:
        half = (arc[5] + arc[6]) / 2
        first = self._arc(arc[5], half, arc[7:11], arc[11:15])
        second = self._arc(half, arc[6], arc[11:15], arc[15:])
        second[2:4] = arc[2:4]
        return np.array([first, second])

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        return _closing_in(x, self._arcs, self._halves, tol)

    def allows(self, x: Array) -> bool:
        while tuple(x) not in self._nodes:
            winds, _, around = self._survey(x[None])
            if not len(around):
                return not winds[0]
            if not self._halve(around[[self._arcs[around, 4].argmax()]]):
                break
        return True

    def sharpen(self, X: Array) -> None:
        found = [self._survey(X[rows])[2] for rows in blocks(len(X), _CROSSINGS)]
        around = np.unique(np.concatenate(found))
        self._halve(around[np.argsort(-self._arcs[around, 4])[:_MOST_HALVED]])

    def _halve(self, rows: Array) -> bool:
        """Put halves in the place of these arcs. Returns whether any was wider than rounding."""
        arcs = self._arcs[rows]
        is_wide = arcs[:, 4] > self._slack + 3 * self._noise
        if not len(rows := rows[is_wide & (arcs[:, 6] - arcs[:, 5] >= SHORTEST_ARC)]):
            return False
        arcs = self._arcs[rows]
        halves = np.array([self._halves(arc) for arc in arcs])
        self._arcs = np.insert(self._arcs, rows + 1, halves[:, 1], axis=0)
        self._arcs[rows + rows.argsort().argsort()] = halves[:, 0]
        self._nodes.update(map(tuple, halves[:, 1, :2]))
        self._discover(halves.reshape(2 * len(arcs), -1), arcs)
        return True

    def blocks(self, X: Array) -> Array:
        inside = np.zeros(len(X), dtype=bool)
        for rows in blocks(len(X), _CROSSINGS):
            winds, covered, _ = self._survey(X[rows])
            winds[covered] = False
            inside[rows] = winds
        return inside

    def _discover(self, arcs: Array, replaced: Array) -> None:
        corners = _rectangles(arcs)
        segments = np.concatenate([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 4)
        box = box_of(np.vstack([corners, _rectangles(replaced)]).reshape(-1, 2))
        box += [[-2 * self._slack], [2 * self._slack]]
        self.discoveries.append(Discovery(Border(segments), box, True, arcs[:, :2]))

    def _survey(self, X: Array) -> tuple[Array, Array, Array]:
        """Which rows the chords wind around, and the pairs of a row and a rectangle it lies in."""
        first, last, width = self._arcs[:, 1], self._arcs[:, 3], self._arcs[:, 4] + self._slack
        low, high = np.minimum(first, last) - 2 * width, np.maximum(first, last) + 2 * width
        order = X[:, 1].argsort()  # An arc meets a run of the rows, once they are sorted by height.
        starts = X[order, 1].searchsorted(low)
        counts = X[order, 1].searchsorted(high, side="right") - starts
        k = np.repeat(np.arange(len(counts)), counts)
        i = order[np.arange(len(k)) - (counts.cumsum() - counts - starts)[k]]
        along, length = _chords(self._arcs[k])
        offsets = X[i] - self._arcs[k, :2]
        aside, ahead = cross(along, offsets), (offsets * along).sum(axis=1) - length / 2
        covers = (np.abs(aside) <= width[k]) & (np.abs(ahead) <= length / 2 + width[k])
        rises = (first[k] <= X[i, 1]).astype(int) - (last[k] <= X[i, 1])
        return np.bincount(i, rises * (rises * aside > 0), len(X)) != 0, i[covers], k[covers]


def _closing_in(
    x: Array, arcs: Array, halves: Callable[[Array], Array], tol: float
) -> Iterator[tuple[float, Array]]:
    """`Obstacle.exits` by halving arcs. A row starts with a chord's ends, a width, t0 and t1."""
    while True:
        reached = np.hypot(*(arcs[:, :2] - x).T)
        least = nearest_points(x, arcs)[0] - arcs[:, 4]
        yield float(least.min()), arcs[reached.argmin(), :2].copy()
        coarse = (least < (1 - tol) * reached.min()) & (arcs[:, 6] - arcs[:, 5] > FINEST_EXIT)
        if not coarse.any():
            return
        coarse &= coarse.cumsum() <= _MOST_HALVED
        arcs = np.vstack([arcs[~coarse], *map(halves, arcs[coarse])])


def _chords(arcs: Array) -> tuple[Array, Array]:
    along = arcs[:, 2:4] - arcs[:, :2]
    length = np.hypot(*along.T)
    along[length == 0, 0] = 1.0
    return along / np.where(length > 0, length, 1.0)[:, None], length


def _rectangles(arcs: Array) -> Array:
    forward = _chords(arcs)[0] * arcs[:, 4:5]
    left = forward[:, ::-1] * [-1.0, 1.0]
    back, front = arcs[:, :2] - forward, arcs[:, 2:4] + forward
    return np.stack([back - left, front - left, front + left, back + left], axis=1)


class LevelSet(CurvedArea):
    """The bounded convex area {x : function(x) < 0}, given with a point `inside` it.

    `function` is convex, and takes one point. The border comes from formula (11): its point at t
    lies from `inside` in the direction of the angle 2 pi t, where a line search finds it.

    >>> LevelSet(lambda x: x[0] ** 2 + 4 * x[1] ** 2 - 4, [0, 0])(0).tolist()
    [2.0, 0.0]
    """

    def __init__(self, function: Callable[[Array], float], inside: Any) -> None:
        if not callable(function):
            raise InputError(f"function must be callable, not {type(function).__name__}")
        self._function, self._inside = function, arrays.vector(inside, "inside", 2)
        if (level := self._level(self._inside)) >= 0:
            raise InputError(f"the function must be negative at the point inside, but is {level:g}")

    def _level(self, x: Array) -> float:
        name = f"the function at {x.tolist()}"
        return min(float(arrays.vector(self._function(x.copy()), name, 1, infinite=True)[0]), 1e100)

    def _point(self, t: float) -> Array:
        from scipy.optimize import brentq

        direction = np.array([math.cos(math.tau * t), math.sin(math.tau * t)])

        def level(step: float) -> float:
            return self._level(self._inside + step * direction)

        far = 1.0
        while level(far) < 0:
            far *= 4
            if far > 1e15 * max(1.0, *np.abs(self._inside)):
                raise InputError(f"the level set has no end along {direction.round(6).tolist()}")
        least = EPS * max(*np.abs(self._inside), 1 / HUGE)
        return self._inside + brentq(level, 0, far, xtol=least, maxiter=1000) * direction

    def _obstacle(self, origin: Array, size: float) -> Obstacle:
        return _Inscribed(self, origin, size)


class _Inscribed(Obstacle):
    """A `LevelSet` as the polygon of its known border points, which by convexity lies inside."""

    def __init__(self, area: LevelSet, origin: Array, size: float) -> None:
        super().__init__()
        self._area, self._origin = area, origin
        self._times, self._bands = np.arange(16) / 16, np.zeros((0, 5))
        self._corners = area(self._times) - origin
        self._slack = ROUNDING * max(size, *np.abs(self._corners).ravel()) + 4 * EPS * max(
            abs(origin)
        )
        self._discover(self._corners, sides(self._corners))

    @property
    def bands(self) -> Array:
        if len(self._bands) != len(self._corners):
            self._bands = np.pad(sides(self._corners), [(0, 0), (0, 1)])
        return self._bands

    def allows(self, x: Array) -> bool:
        if self._area._level(x + self._origin) >= 0 or (self._corners == x).all(axis=1).any():
            return True
        if not self.blocks(x[None])[0]:
            east, north = x - (self._area._inside - self._origin)
            t = math.atan2(north, east) / math.tau % 1 % 1
            k = int(self._times.searchsorted(t, side="right"))
            low, high = self._times[k - 1], self._times[k] if k < len(self._times) else 1.0
            # Halving the arc as well keeps the chords from closing in from one side only.
            times = np.setdiff1d([t, (low + high) / 2], [low, high])
            points = self._area(times) - self._origin
            chain = np.vstack([self._corners[k - 1], points, self._corners[k % len(self._times)]])
            self._times = np.insert(self._times, k, times)
            self._corners = np.insert(self._corners, k, points, axis=0)
            self._discover(points, sides(chain)[:-1])
        return not self.blocks(x[None])[0]

    def sharpen(self, X: Array) -> None:
        k, rows = np.unique(self._facing(X), return_index=True)
        low, high = self._times[k - 1], np.append(self._times, 1.0)[k]
        longest = np.argsort(low - high)[:_MOST_HALVED]
        chosen = [
            i
            for i in np.sort(longest)
            if high[i] - low[i] > SHORTEST_ARC and self._area._level(X[rows[i]] + self._origin) < 0
        ]
        if not chosen:
            return
        k, times = k[chosen], (low + high)[chosen] / 2
        points = self._area(times) - self._origin
        start, end = self._corners[k - 1], self._corners[k % len(self._times)]
        self._times = np.insert(self._times, k, times)
        self._corners = np.insert(self._corners, k, points, axis=0)
        self._discover(points, np.block([[start, points], [points, end]]))

    def _facing(self, X: Array) -> Array:
        """For each point, the corner that ends the chord which faces it from the point inside."""
        east, north = (X - (self._area._inside - self._origin)).T
        return self._times.searchsorted(np.arctan2(north, east) / math.tau % 1, side="right")

    def blocks(self, X: Array) -> Array:
        middle, k = self._area._inside - self._origin, self._facing(X)
        east, north = (X - middle).T
        start, end = self._corners[k - 1], self._corners[k % len(self._times)]
        behind = cross(end - start, X - start) > self._slack * np.hypot(*(end - start).T)
        # A very short chord has no reliable direction, so the distances of its ends decide.
        radius, ends = np.hypot(east, north), [np.hypot(*(at - middle).T) for at in (start, end)]
        angle = math.tau * (np.append(self._times, 1.0)[k] - self._times[k - 1])
        least = np.minimum(*ends) * np.cos(angle / 2) - self._slack
        return (radius < least) | (behind & (radius < np.maximum(*ends)))

    def exits(self, x: Array, tol: float) -> Iterator[tuple[float, Array]]:
        def halves(arc: Array) -> Array:
            t = (arc[5] + arc[6]) / 2
            point = self._area._point(t) - self._origin
            return np.array([[*arc[:2], *point, 0, arc[5], t], [*point, *arc[2:4], 0, t, arc[6]]])

        times = self._times
        arcs = np.column_stack([sides(self._corners), 0 * times, times, [*times[1:], 1]])
        return _closing_in(x, arcs, halves, tol)

    def _discover(self, points: Array, segments: Array) -> None:
        middle = self._area._inside - self._origin
        sagging = cross(segments[:, 2:] - segments[:, :2], middle - segments[:, :2]) > 0
        for x in (segments[sagging, :2] + segments[sagging, 2:]) / 2:
            probe = x + PROBE * (middle - x) + self._origin
            if self._area._level(probe) > 0 and self.blocks((probe - self._origin)[None])[0]:
                raise InputError(f"the level set's function is not convex near {probe.tolist()}")
        box = box_of(np.vstack([segments.reshape(-1, 2), middle]))
        box += [[-2 * self._slack], [2 * self._slack]]
        self.discoveries.append(Discovery(Border(segments), box, trials=points))
