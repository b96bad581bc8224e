"""The least g - h on a convex polygon less obstacles: Algorithm 13, with more vertices.

Tangent planes of g form a lower model, whose linear pieces are convex cells. On a cell,
model - h is concave, so over the cell's allowed part it is least at an extreme point: a corner of
the cell or of a border, or a crossing of two of those lines. (An arc of a disc's rim bends away
from the allowed part, so only its ends count.) A pool holds all such points, and the least
model - h in the pool is a lower bound. The search looks at that point. If the model is too low
there, it adds a tangent plane; if an obstacle objects, it adds that obstacle's border.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, blocks
from ..functions.convex import Difference
from .borders import Border, Walls, clipped, sides
from .obstacles import ROUNDING, Obstacle, box_of

_MANY = 1000
"""Among more new points than this, h is estimated from above until a point comes into question."""

_X, _MODEL, _H, _ROUGH = slice(0, 2), 2, 3, 4
"""The columns of the pool."""


class Pool:
    """Call `step` until `bound` is close enough to `value`, or the pool is empty.

    `value` starts as that of a point known from elsewhere, and `x` is set once that is beaten.
    """

    def __init__(
        self, f: Difference, polygon: Array, obstacles: Sequence[Obstacle], value: float
    ) -> None:
        self._g, self._h, self._polygon, self._obstacles = f.g, f.h, polygon, obstacles
        self._walls = Walls(polygon)
        self._size = float(np.abs(polygon).max())
        self.x: Array | None = None
        self.value = value
        self.noise = 0.0
        """The rounding in the values, which `bound` allows for."""
        self._planes = np.zeros((3, 0))
        self._edges = np.zeros((6, 0))
        """A column for each side of a cell: its ends, and the model's heights there."""
        self._known = Border()
        self._pool = np.zeros((0, 5))
        middle = polygon.mean(axis=0)
        self._cut(middle, *(part[0] for part in f.g.tangents(middle[None])))
        self._learn()

    @property
    def cuts(self) -> int:
        return self._planes.shape[1]

    def __len__(self) -> int:
        return len(self._pool)

    @property
    def bytes(self) -> int:
        return self._pool.nbytes + self._known.bytes + self._edges.nbytes

    @property
    def bound(self) -> float:
        least = (self._pool[:, _MODEL] - self._pool[:, _H]).min(initial=self.value)
        return float(least) - self.noise

    def step(self) -> None:
        """Examine the point of the pool that promises most."""
        promises = self._pool[:, _MODEL] - self._pool[:, _H]
        best = int(promises.argmin())
        point = self._pool[best].copy()
        if point[_ROUGH]:
            rough = np.flatnonzero(self._pool[:, _ROUGH])
            if len(rough) > _MANY:
                rough = rough[promises[rough].argpartition(len(rough) // 4)[: len(rough) // 4]]
            self._pool[rough, _H] = self._h.values(self._pool[rough, _X])
            self._pool[rough, _ROUGH] = 0
        else:
            x = point[_X]
            heights, slopes = self._g.tangents(x[None])
            value = float(heights[0] - point[_H])
            self._offer(x, value)
            shortfall = heights[0] - point[_MODEL]
            # A blocked point needs no plane, but gets one if the model is poor there.
            if shortfall > self.noise / 4 and not shortfall < self.value - value < math.inf:
                self._cut(x, heights[0], slopes[0])
            self._keep((self._pool[:, 0] != x[0]) | (self._pool[:, 1] != x[1]))
            self._learn()
        self._keep(self._pool[:, _MODEL] - self._pool[:, _H] < self.value)

    def _keep(self, chosen: Array) -> None:
        if not chosen.all():
            self._pool = self._pool.compress(chosen, axis=0)

    def _offer(self, x: Array, value: float) -> None:
        if value < self.value and all(obstacle.allows(x) for obstacle in self._obstacles):
            self.x, self.value = x, value

    def _cut(self, x: Array, height: float, slope: Array) -> None:
        plane = np.append(slope, height - slope @ x)
        sizes = abs(height) + np.abs(slope).sum() * self._size + self._h.value(x)
        self.noise = max(self.noise, ROUNDING * float(sizes))
        cell, rivals = self._polygon, plane[:, None] - self._planes
        # Scaled to lead alike at x, the worst rival is the first one met on the way to a corner.
        # So it gives a side of the finished cell, and no clipping is wasted.
        rivals /= np.maximum(x @ rivals[:2] + rivals[2], self.noise or 1.0)
        while rivals.size and len(cell):
            leads = cell @ rivals[:2] + rivals[2]
            least = leads.min(axis=0)
            worst = int(least.argmin())
            if least[worst] >= 0:
                break
            cell = clipped(cell, leads[:, worst])
            least[worst] = 0
            rivals = rivals.compress(least < 0, axis=1)
        self._planes = np.column_stack([self._planes, plane])
        model = self._pool[:, _X] @ slope + plane[2]
        np.maximum(self._pool[:, _MODEL], model, out=self._pool[:, _MODEL])
        old, new, level = self._edges, sides(cell), plane[2] - self.noise
        showing = (slope @ old[:2] + level <= old[4]) | (slope @ old[2:4] + level <= old[5])
        heights = (new.reshape(-1, 2) @ slope + plane[2]).reshape(-1, 2)
        self._edges = np.hstack([old.compress(showing, axis=1), np.hstack([new, heights]).T])
        self._admit(np.vstack([cell, self._within(Border(new).crossings(self._known))]))

    def _learn(self) -> None:
        """Take in the borders that the obstacles have shown."""
        while obstacle := next((each for each in self._obstacles if each.discoveries), None):
            found = obstacle.discoveries.pop(0)
            (left, bottom), (right, top) = found.box
            x, y = self._pool[:, _X].T
            blocked = (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
            blocked[blocked] = obstacle.blocks(self._pool[blocked, _X])
            self._keep(~blocked)
            others = [self._known, Border(self._edges[:4].T), *[found.border] * found.is_tangled]
            points = [found.border.starts, *map(found.border.crossings, others)]
            self._known.extend(found.border)
            self._admit(self._within(np.vstack(points)))
            if len(trials := self._within(found.trials)):
                values = self._g.values(trials) - self._h.values(trials)
                for k in values.argsort():
                    self._offer(trials[k], float(values[k]))

    def _within(self, X: Array) -> Array:
        return X[self._walls.depths(X) >= -ROUNDING * self._size] if len(X) else X

    def _admit(self, X: Array) -> None:
        """Pool the points that could beat the best so far and are not known to be blocked."""
        if not len(X):
            return
        rows = np.empty((len(X), 5))
        rows[:, _X], rows[:, _ROUGH] = X, len(X) > _MANY
        for block in blocks(len(X), self.cuts):
            rows[block, _MODEL] = (X[block] @ self._planes[:2] + self._planes[2]).max(axis=1)
        rows[:, _H] = self._ceiling(X) if len(X) > _MANY else self._h.values(X)
        rows = rows[rows[:, _MODEL] - rows[:, _H] < self.value]
        for obstacle in self._obstacles:
            if len(rows):
                rows = rows[~obstacle.blocks(rows[:, _X])]
        self._pool = np.concatenate([self._pool, rows])

    def _ceiling(self, X: Array, cells: int = 16) -> Array:
        """h interpolated on a grid, which by convexity is at least h."""
        low, high = box_of(X)
        step = np.where(high > low, high - low, self._size or 1.0) / cells
        nodes = np.indices((cells + 1, cells + 1)).reshape(2, -1).T
        grid = self._h.values(low + step * nodes).reshape(cells + 1, cells + 1)
        position = ((X - low) / step).T
        i, j = corner = np.minimum(position.astype(int), cells - 1)
        s, t = position - corner
        west, east = ((1 - t) * grid[k, j] + t * grid[k, j + 1] for k in (i, i + 1))
        return (1 - s) * west + s * east
