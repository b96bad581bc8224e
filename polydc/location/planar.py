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
from ..functions.convex import DCFunction
from .borders import Border, clipped, depths, sides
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
        self, f: DCFunction, polygon: Array, obstacles: Sequence[Obstacle], value: float
    ) -> None:
        self._g, self._h, self._polygon, self._obstacles = f.g, f.h, polygon, obstacles
        self._size = float(np.abs(polygon).max())
        self.x: Array | None = None
        self.value = value
        self.noise = 0.0
        """The rounding in the values, which `bound` allows for."""
        self._planes = np.zeros((0, 3))
        self._edges = np.zeros((0, 6))
        """The cells' sides, each with the model's heights at its ends."""
        self._known = Border()
        self._pool = np.zeros((0, 5))
        middle = polygon.mean(axis=0)
        self._cut(middle, *(part[0] for part in f.g._tangents(middle[None])))
        self._learn()

    @property
    def cuts(self) -> int:
        return len(self._planes)

    def __len__(self) -> int:
        return len(self._pool)

    @property
    def bytes(self) -> int:
        return self._pool.nbytes + self._known.segments.nbytes + self._edges.nbytes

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
            rough = rough[promises[rough].argsort()[: _MANY // 4]]
            self._pool[rough, _H] = self._h._values(self._pool[rough, _X])
            self._pool[rough, _ROUGH] = 0
        else:
            x = point[_X]
            heights, slopes = self._g._tangents(x[None])
            value = float(heights[0] - point[_H])
            self._offer(x, value)
            shortfall = heights[0] - point[_MODEL]
            # A blocked point needs no plane, but gets one if the model is poor there.
            if shortfall > self.noise / 4 and not shortfall < self.value - value < math.inf:
                self._cut(x, heights[0], slopes[0])
            self._pool = self._pool[(self._pool[:, _X] != x).any(axis=1)]
            self._learn()
        self._pool = self._pool[self._pool[:, _MODEL] - self._pool[:, _H] < self.value]

    def _offer(self, x: Array, value: float) -> None:
        if value < self.value and all(obstacle.allows(x) for obstacle in self._obstacles):
            self.x, self.value = x, value

    def _cut(self, x: Array, height: float, slope: Array) -> None:
        plane = np.append(slope, height - slope @ x)
        sizes = abs(height) + np.abs(slope).sum() * self._size + self._h._values(x[None])[0]
        self.noise = max(self.noise, ROUNDING * float(sizes))
        cell, rivals = self._polygon, plane - self._planes
        # Scaled to lead alike at x, the worst rival is the first one met on the way to a corner.
        # So it gives a side of the finished cell, and no clipping is wasted.
        leads = np.maximum(rivals[:, :2] @ x + rivals[:, 2], self.noise or 1.0)
        rivals /= leads[:, None]
        while len(rivals) and len(cell):
            leads = rivals[:, :2] @ cell.T + rivals[:, 2:]
            least = leads.min(axis=1)
            worst = int(least.argmin())
            if least[worst] >= 0:
                break
            cell = clipped(cell, leads[worst])
            least[worst] = 0
            rivals = rivals[least < 0]
        self._planes = np.vstack([self._planes, plane])
        model = self._pool[:, _X] @ slope + plane[2]
        np.maximum(self._pool[:, _MODEL], model, out=self._pool[:, _MODEL])
        ends = self._edges[:, :4].reshape(-1, 2) @ slope + plane[2]
        buried = (ends.reshape(-1, 2) > self._edges[:, 4:] + self.noise).all(axis=1)
        edges = sides(cell)
        heights = (edges.reshape(-1, 2) @ slope + plane[2]).reshape(-1, 2)
        self._edges = np.vstack([self._edges[~buried], np.hstack([edges, heights])])
        self._admit(np.vstack([cell, self._within(Border(edges).crossings(self._known))]))

    def _learn(self) -> None:
        """Take in the borders that the obstacles have shown."""
        while obstacle := next((each for each in self._obstacles if each.discoveries), None):
            found = obstacle.discoveries.pop(0)
            X = self._pool[:, _X]
            near = np.flatnonzero(((found.box[0] <= X) & (found.box[1] >= X)).all(axis=1))
            self._pool = np.delete(self._pool, near[obstacle.blocks(X[near])], axis=0)
            lines = self._known + Border(self._edges[:, :4])
            if found.is_tangled:
                lines += found.border
            self._known += found.border
            corners = found.border.segments[:, :2]
            self._admit(self._within(np.vstack([corners, found.border.crossings(lines)])))
            if len(trials := self._within(found.trials)):
                values = self._g._values(trials) - self._h._values(trials)
                for k in values.argsort():
                    self._offer(trials[k], float(values[k]))

    def _within(self, X: Array) -> Array:
        return X[depths(self._polygon, X) >= -ROUNDING * self._size] if len(X) else X

    def _admit(self, X: Array) -> None:
        """Pool the points that could beat the best so far and are not known to be blocked."""
        if not len(X):
            return
        rows = np.empty((len(X), 5))
        rows[:, _X], rows[:, _ROUGH] = X, len(X) > _MANY
        for block in blocks(len(X), len(self._planes)):
            rows[block, _MODEL] = (X[block] @ self._planes[:, :2].T + self._planes[:, 2]).max(
                axis=1
            )
        rows[:, _H] = self._ceiling(X) if len(X) > _MANY else self._h._values(X)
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
        grid = self._h._values(low + step * nodes).reshape(cells + 1, cells + 1)
        position = ((X - low) / step).T
        i, j = corner = np.minimum(position.astype(int), cells - 1)
        s, t = position - corner
        west, east = ((1 - t) * grid[k, j] + t * grid[k, j + 1] for k in (i, i + 1))
        return (1 - s) * west + s * east
