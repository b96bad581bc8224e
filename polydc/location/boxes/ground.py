"""Where a facility may stand, within a square window around the origin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ..._arrays import Array
from ...numerics import HUGE, TINY
from ..areas import load_shapely
from ..borders import box_corners
from ..curves import obstacle_of
from ..obstacles import Obstacle, Outside, Polygons, box_of
from ..problem import Location
from . import kernel as k
from . import tree as t
from .chains import Chain
from .field import Field
from .rules import WALL

NO_RULES = np.zeros((0, 4))
_NO_OWN_RULES = np.zeros((0, 0, 4))
_ONE_ZONE = np.zeros((0, 2))
_NO_CUTOFF = np.full(1, np.inf)
_MOST_WALLS = 64
"""A convex region with more corners is indexed like any other polygon."""
_WIDENING = 32.0
_SHARP = -0.99
"""The product of the normals at a corner of about 8 degrees."""


class Ground:
    """The allowed points within `half` of the origin along both axes.

    `half` is infinite if that is all of the region. `outline` is the convex region's part.
    """

    def __init__(self, location: Location, outline: Array, half: float) -> None:
        self.outline, self.half, origin = outline, half, location.origin
        self.size = float(np.abs(location.extent - origin).max())
        # A window grows without end, and must not take the size of a single site with it.
        self.size = self.size or min(np.abs(outline).max(initial=0.0), location.surroundings) or 1.0
        """Of the coordinates near the sites, which sets what counts as rounding."""
        obstacles: list[Obstacle] = []
        if len(outline) > _MOST_WALLS:
            obstacles.append(Outside(load_shapely().polygons([outline]), self.size))
            outline = box_corners(*box_of(outline))
        if location.parts:
            parts = load_shapely().transform(location.parts, lambda X: X - origin)
            obstacles.append(Outside(parts, self.size))
        if location.polygons:
            obstacles.append(Polygons(location.union.merged, self.size))
        obstacles += [obstacle_of(curve, origin, self.size) for curve in location.curves]
        self.chains = [Chain(obstacle, self.size) for obstacle in obstacles]
        self._walls = _walls(outline) if len(outline) else np.array([[WALL, 0, 0, -self.size]])
        x, y = (location.centres - origin).T
        self._discs = t.planted([x, y, 1.0, location.radii])[0]

    def grid(self, side: int) -> Array:
        """Squares that cover the ground. Their centres and sizes are exact in floating point."""
        if not len(self.outline):
            return np.zeros((0, k.WIDTH))
        low, high = box_of(self.outline)
        step = 2.0 ** math.ceil(math.log2(((high - low).max() or self.size) / side))
        first, last = np.floor(low / step), np.ceil(high / step)
        x, y = np.meshgrid(*map(np.arange, first, np.maximum(last, first + 1)))
        squares = _squares(step * (np.column_stack([x.ravel(), y.ravel()]) + 0.5))
        squares[:, k.HALF] = step / 2
        return squares

    def examine(
        self,
        field: Field,
        squares: Array,
        cutoffs: Array,
        rules: Array = NO_RULES,
        seeds: Array = _ONE_ZONE,
    ) -> None:
        """Fill in the squares' bounds and trial points, under some further rules."""
        own = _NO_OWN_RULES
        if self.chains and len(rows := np.flatnonzero(squares[:, k.CLEAR] == 0)):
            own = np.full((len(squares), 2 * len(self.chains), 4), np.inf)
            are_clear = np.ones(len(rows), dtype=bool)
            for i, chain in enumerate(self.chains):
                own[rows, 2 * i : 2 * i + 2], is_closed, is_clear = chain.rules(squares[rows])
                squares[rows[is_closed], k.BOUND] = np.inf
                are_clear &= is_clear
            squares[rows, k.CLEAR] = are_clear
        walls = np.concatenate([self._walls, rules]) if len(rules) else self._walls
        _examine(field, squares, self._discs, walls, own, self.size, seeds, cutoffs)

    def values(self, field: Field, X: Array, rules: Array = NO_RULES) -> Array:
        """The objective, or infinity where a wall, a disc or a rule closes a point."""
        squares = _squares(X)
        squares[:, k.CLEAR], squares[:, k.COARSE] = 1, TINY * bool(field.grouping)
        self.examine(field, squares, _NO_CUTOFF, rules)
        return squares[:, k.BOUND]

    def allowed(self, field: Field, X: Array, rules: Array = NO_RULES) -> tuple[Array, Array]:
        """The allowed points with a finite value, and those values."""
        X = X[~np.isnan(_checked(X, self.chains)[:, 0])]
        values = self.values(field, X, rules)
        return X[values < np.inf], values[values < np.inf]

    def trials(self, squares: Array, most: int) -> tuple[Array, Array]:
        """The trial points that no chain closes, some of them moved, and their squares' rows."""
        X, rows = squares[:, k.TRIAL_X : k.TRIAL_Y + 1].copy(), np.arange(len(squares))
        doubted = rows[squares[:, k.CLEAR] == 0] if self.chains else rows[:0]
        if not len(doubted):
            return X, rows
        moved = rows[:0]  # A second move may undo the first, so each one is noted.
        for chain in self.chains:
            mended = chain.mended(X[doubted], squares[doubted, k.HALF], most)
            moved = np.union1d(moved, doubted[(mended != X[doubted]).any(axis=1)])
            X[doubted] = mended
            doubted = doubted[~np.isnan(mended[:, 0])]
        X[moved] = _checked(X[moved], self.chains[:-1])  # The last one has had the last word.
        # Where borders only touch, a polygon's corner may be the one allowed point around.
        corners = [
            _checked(c.corners(squares[moved]), self.chains) for c in self.chains if len(moved)
        ]
        X, rows = np.vstack([X, *corners]), np.append(rows, np.tile(moved, len(self.chains)))
        is_found = ~np.isnan(X[:, 0])
        return X[is_found], rows[is_found]


def _checked(X: Array, chains: list[Chain]) -> Array:
    """The points, with NaN for each that a chain closes."""
    X = X.copy()
    for chain in chains:
        if len(asked := np.flatnonzero(~np.isnan(X[:, 0]))):
            X[asked[~chain.allows(X[asked])]] = np.nan
    return X


def grounds(location: Location, field: Field) -> Iterator[Ground]:
    """Ever wider windows, the last of which may hold the whole region."""
    whole, half = location.outline, 4 * location.surroundings
    while half < HUGE:
        if whole is not None and (
            field.rewards_distance or np.abs(whole).max(initial=0) <= 4 * half
        ):
            break
        outline = location.outline_within(half * np.array([[-1.0, -1.0], [1.0, 1.0]]))
        assert outline is not None
        yield Ground(location, outline, half)
        half *= _WIDENING
    if whole is not None:
        yield Ground(location, whole, math.inf)


def sampled(field: Field, X: Array, coarse: float = 0.0) -> Array:
    """The objective at any points, allowed or not. Each group of sites may lose `coarse`."""
    squares = _squares(X)
    squares[:, k.COARSE] = max(coarse, TINY) * bool(field.grouping)
    _examine(field, squares, _no_discs(), NO_RULES, _NO_OWN_RULES, 1.0, _ONE_ZONE, _NO_CUTOFF)
    return squares[:, k.BOUND]


@cache
def _no_discs() -> t.Tree:
    return t.planted([np.zeros(0)])[0]


def _examine(
    field: Field,
    squares: Array,
    discs: t.Tree,
    rules: Array,
    own: Array,
    size: float,
    seeds: Array,
    cutoffs: Array,
) -> None:
    terms = tuple(field.pulls), tuple(field.pushes), field.gauges, field.facets, field.model
    place = tuple(discs), rules, own, size
    k.examine(squares, *terms, float(field.factor), *place, seeds, cutoffs, field.grouping)


def _squares(centres: Array) -> Array:
    squares = np.zeros((len(centres), k.WIDTH))
    squares[:, :2], squares[:, k.BOUND] = centres, -np.inf
    return squares


def _walls(outline: Array) -> Array:
    """The rules of a convex polygon. A flat or pointed one needs those of its box as well, since
    the slack of two nearly opposite walls leaves a long strip beyond their corner."""
    along = np.roll(outline, -1, axis=0) - outline
    lengths = np.hypot(*along.T)
    normals = along[lengths > 0, ::-1] * [1.0, -1.0] / lengths[lengths > 0, None]
    if len(outline) < 3 or (normals * np.roll(normals, 1, axis=0)).sum(axis=1).min() < _SHARP:
        normals = np.vstack([normals, np.eye(2), -np.eye(2)])
    limits = (normals @ outline.T).max(axis=1)
    return np.column_stack([np.full(len(normals), WALL), normals, limits])
