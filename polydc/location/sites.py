"""Weighted sites, each with the gauge that measures the distance from it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _limits
from .._arrays import Array
from ..errors import InputError
from ..functions.calculus import total
from ..functions.convex import Convex
from ..functions.distances import KinkSum, NormSum, gauge_sum
from ..functions.gauges import gauge_pieces
from ..functions.interface import ConvexFunction, wrapped
from ..numerics import TINY
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron

_ALL = slice(None)
Gauge = float | Array
"""The p of an lp norm, or the rows D of a polyhedral gauge max(Dx)."""


class Sites:
    """Points as rows, with non-negative weights. The distance from site a to x is gauge(x - a).

    `gauge` is "l1", "l2", "linf", "l<p>" such as "l1.5", a `Polyhedron` that is the unit ball, or
    a list with one of those for each site.

    >>> Sites([[0, 0], [4, 0]], [1, 2], "l1").distance([1, 1])
    10.0
    """

    def __init__(
        self,
        points: Any,
        weights: Any = None,
        gauge: Any = "l2",
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        self.points = arrays.matrix(points, "points")
        count, self.n = self.points.shape
        if count and not self.n:
            raise InputError("points has no columns, but a site needs at least one coordinate")
        if count and max(self.points.max(), -self.points.min()) > _limits.COORDINATE:
            row = int(np.abs(self.points).max(axis=1).argmax())
            raise InputError(f"points[{row}] lies beyond the limit of {_limits.COORDINATE:g}")
        self.weights = _weights(weights, count)
        self.names = None if names is None else list(names)
        if self.names is not None and len(self.names) != count:
            raise InputError(f"names has {len(self.names)} entries, but needs {count}")
        self.gauge = gauge
        self._kinds: Array | None = None
        """For each site, its index into `_gauges`. None if all share one."""
        if isinstance(gauge, list | tuple | np.ndarray) or hasattr(gauge, "tolist"):
            self.gauge = given = gauge.tolist() if hasattr(gauge, "tolist") else list(gauge)
            self._sort_gauges(given)
        else:
            self._gauges = [_checked_gauge(gauge, "gauge", self.n)]
        self.points.flags.writeable = self.weights.flags.writeable = False

    def _sort_gauges(self, given: list[Any]) -> None:
        if len(given) != len(self):
            raise InputError(f"gauge has {len(given)} entries, but needs {len(self)}")
        try:
            distinct = {gauge: kind for kind, gauge in enumerate(dict.fromkeys(given))}
        except TypeError:
            raise InputError("gauge must hold names such as 'l1', or polyhedra") from None
        self._kinds = np.fromiter(map(distinct.__getitem__, given), np.int32, len(given))
        firsts = np.zeros(len(distinct), int)
        firsts[self._kinds[::-1]] = np.arange(len(given))[::-1]
        self._gauges = [
            _checked_gauge(gauge, f"gauge[{first}]", self.n)
            for gauge, first in zip(distinct, firsts, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.points)

    def distance(self, x: Any) -> Any:
        """The weighted sum of the distances to a point, or to each row."""
        X, single = arrays.points(x, "x", self.n)
        origin = self.points.mean(axis=0) if len(self) else np.zeros(self.n)
        values = distance_sum(self, origin).values(X - origin)
        return float(values[0]) if single else values

    def function(self) -> ConvexFunction:
        """The weighted sum of distances, as a function. It is polyhedral if every gauge is."""
        return wrapped(distance_sum(self, np.zeros(self.n)))

    def __repr__(self) -> str:
        return f"<{len(self)} sites in R^{self.n}>"


def gauges_of(sites: Sites) -> tuple[list[Gauge], Array | None]:
    """The distinct gauges, and each site's index into them, or None if all share one."""
    return sites._gauges, sites._kinds


def distances(
    sites: Sites, X: Array, origin: Array | float = 0.0, rows: Array | slice = _ALL
) -> Array:
    """A row of the unweighted distances from these sites for each row of origin + X."""
    points, (gauges, kinds) = sites.points[rows], gauges_of(sites)
    found, shifts = np.empty((len(X), len(points))), np.broadcast_to(origin, sites.n)
    for kind, gauge in enumerate(gauges):
        chosen = _ALL if kinds is None else np.flatnonzero(kinds[rows] == kind)
        columns = [own[chosen] - shift for own, shift in zip(points.T, shifts, strict=True)]
        for block in arrays.blocks(len(X), len(columns[0])):
            offsets = [at[:, None] - own for at, own in zip(X[block].T, columns, strict=True)]
            found[block, chosen] = _lengths(offsets, gauge)
    return found


def _lengths(offsets: list[Any], gauge: Gauge) -> Any:
    if isinstance(gauge, np.ndarray):
        return reduce(np.maximum, (sum(map(np.multiply, row, offsets)) for row in gauge))
    if gauge == 2:
        return np.sqrt(sum(map(np.square, offsets)))
    sizes = list(map(np.abs, offsets))
    top = reduce(np.maximum, sizes)
    if gauge in (1, math.inf):
        return sum(sizes) if gauge == 1 else top
    return top * sum((size / (top + TINY)) ** gauge for size in sizes) ** (1 / gauge)


def facets_of(gauge: Gauge, n: int) -> Array | None:
    """The rows D with gauge(x) = max(Dx), or None for a round gauge."""
    if isinstance(gauge, np.ndarray):
        return gauge
    if gauge == math.inf or n == 1:
        return np.vstack([np.eye(n), -np.eye(n)])
    return np.array(list(product([1.0, -1.0], repeat=n))) if gauge == 1 else None


def distance_sum(sites: Sites, origin: Array) -> Convex:
    """The weighted sum of distances to origin + x. A nearby origin saves digits."""
    parts, (gauges, kinds) = [], gauges_of(sites)
    for kind, gauge in enumerate(gauges):
        chosen = sites.weights > 0
        rows = np.flatnonzero(chosen if kinds is None else chosen & (kinds == kind))
        if len(rows):
            points = sites.points.take(rows, axis=0)
            for column, shift in zip(points.T, origin, strict=True):
                column -= shift
            parts.append(_distances(points, sites.weights[rows], gauge))
    return total(parts, len(origin))


def _distances(points: Array, weights: Array, gauge: Gauge) -> Convex:
    n = points.shape[1]
    if isinstance(gauge, np.ndarray):
        return gauge_sum(points, weights, gauge)
    if gauge == 1 or n == 1:
        return KinkSum(points, weights, np.eye(n))
    if gauge < math.inf:
        return NormSum(points, weights, gauge)
    if n == 2:
        return KinkSum(points, weights, np.array([[0.5, 0.5], [0.5, -0.5]]))
    return gauge_sum(points, weights, np.vstack([np.eye(n), -np.eye(n)]))


def _weights(given: Any, count: int) -> Array:
    if given is None:
        return np.ones(count)
    weights = arrays.vector(given, "weights", 1 if np.isscalar(given) else count)
    if (weights < 0).any():
        i = int(np.argmax(weights < 0))
        raise InputError(
            f"weights[{i}] is {weights[i]:g}, but must not be negative; "
            "give repelling sites as `repel`, with positive weights"
        )
    return weights * np.ones(count)


def _checked_gauge(gauge: Any, name: str, n: int) -> Gauge:
    if isinstance(gauge, str):
        found = re.fullmatch(r"l(inf|\d{1,9}(?:\.\d+)?)", gauge.strip().lower(), re.ASCII)
        if found is None:
            hint = arrays.suggestion(gauge, ["l1", "l2", "linf"])
            raise InputError(f"unknown {name} {gauge!r}; {hint}")
        if float(found[1]) < 1:
            raise InputError(f"{name} {gauge!r} is not convex: p must be at least 1")
        return float(found[1])
    if not isinstance(gauge, Polyhedron):
        raise InputError(
            f"{name} must be a name such as 'l1', or a Polyhedron, not {type(gauge).__name__}"
        )
    pieces = gauge_pieces(checked_polyhedron(gauge, name, n or None), name)
    if not pieces[-1].any():
        shape = gauge.generators()
        if len(shape.directions) + len(shape.lines):
            raise InputError(f"{name} is not a unit ball: it is unbounded")
        pieces = pieces[:-1]
    return pieces
