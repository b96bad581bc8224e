"""The two classes of problems, each restated as the farthest point of a sum of simplices."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Array, Matrix, Sparse, dense
from ...functions.convex import Convex
from ...functions.maxima import read_maxima
from ...functions.pieces import is_affine
from ...functions.polyhedral import Polyhedral, rows_of
from ...functions.quadratic import Squares
from ...numerics import EPS
from ...polyhedra.polyhedron import definition_of
from ..model.problem import Problem
from ..model.unscaled import FEW

_MOST_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Segments:
    """extra + the maximum of |centre + signs @ halves|^2 + signs @ gains, within `error`.

    `gains` is None if they all vanish.
    """

    centre: Array
    halves: Array
    gains: Array | None
    axes: Array
    shift: Array
    extra: float
    error: float

    @property
    def dimension(self) -> int:
        """That of the slopes to be searched. Without gains, their length does not matter."""
        return len(self.centre) - (self.gains is None)

    def original(self, point: Array) -> Array:
        """The w that a point stands for."""
        return (point - self.shift) @ self.axes


@dataclass(frozen=True, eq=False)
class Simplices:
    """Choose one of `counts[j]` points for each group j, to maximise |w|^2 + the sum of their
    gains, where w is `centre` + the sum of the points.

    `points` is indexed by choice, group and coordinate; short groups repeat a point. The problem's
    optimum is `base` less that maximum. `place(w)` is a feasible x that is at least as good as the
    choice that gave w, and `size` bounds the terms of `base`.
    """

    centre: Array
    points: Array
    gains: Array
    counts: Array
    base: float
    size: float
    place: Callable[[Array], Array]

    @property
    def choices(self) -> int:
        """The dimension of the product of the simplices."""
        return int(self.counts.sum()) - len(self.counts)

    @property
    def selections(self) -> float:
        return math.prod(self.counts.tolist()) if len(self.counts) < 64 else math.inf

    @cached_property
    def principal(self) -> tuple[Array, Array, Array]:
        """The singular value decomposition of half the edges at each group's first point."""
        edges = (self.points[0] - self.points[1:]).reshape(-1, len(self.centre))
        return np.linalg.svd(edges / 2, full_matrices=False)

    def segments(self) -> Segments:
        """The same for groups of two, on the principal axes of the space that they span."""
        halves = (self.points[0] - self.points[1]) / 2
        gains = (self.gains[0] - self.gains[1]) / 2
        centre = self.centre + self.points.sum(axis=(0, 1)) / 2
        left, sizes, axes = self.principal
        rank = max(1, int((sizes > 16 * EPS * sizes[0]).sum()))
        left, sizes, axes = left[:, :rank], sizes[:rank], axes[:rank]
        own = axes @ centre
        extra = self.gains.sum() / 2 + np.square(centre - own @ axes).sum()
        halves = halves @ axes.T
        # Gains that are linear in w only move the centre.
        shift = gains @ left / np.where(sizes > 0, 2 * sizes, 1.0)
        error, reach = np.abs(gains - 2 * halves @ shift).sum(), np.abs(halves).sum(axis=0).max()
        if error > 16 * EPS * (reach**2 + np.abs(gains).sum()) or np.abs(shift).max() > 16 * reach:
            return Segments(own, halves, gains, axes, 0 * shift, extra, 0.0)
        extra -= shift @ (2 * own + shift)
        own, length = own + shift, np.linalg.norm(np.abs(halves).sum(axis=0))
        # A centre that is only rounding would hide the symmetry, which halves the search.
        if (offset := np.linalg.norm(own)) <= 16 * EPS * length:
            own, error = 0 * own, error + offset * (2 * length + offset)
        return Segments(own, halves, None, axes, shift, extra, error)


@dataclass(frozen=True, eq=False)
class Zonotope:
    """The points centre + image @ (half * s), for s in a cube. None stands for the identity."""

    centre: Array
    half: Array
    image: Sparse | None

    @staticmethod
    def of(problem: Problem) -> Zonotope | None:
        """The feasible set, if g is affine on it and it is a box or the image of one."""
        if problem.convex or problem.reverse or not is_affine(problem.g):
            return None
        if problem.region.box is not None:
            lower, upper = problem.region.box
            is_bounded = np.isfinite(upper - lower).all()
            return Zonotope((lower + upper) / 2, (upper - lower) / 2, None) if is_bounded else None
        p = definition_of(problem.region.polyhedron).program
        if p.A.shape[0] or not np.isfinite(p.upper - p.lower).all():
            return None
        return Zonotope(
            p.image @ (p.lower + p.upper) / 2 + p.offset, (p.upper - p.lower) / 2, p.image
        )

    @staticmethod
    def under_quadratic(problem: Problem) -> Zonotope | None:
        """The same, if also h is quadratic."""
        return None if _quadratic(problem.h) is None else Zonotope.of(problem)

    def rates(self, forms: Matrix) -> Array:
        """How fast a linear form, or each row of them, changes with each entry of s."""
        return dense(forms if self.image is None else forms @ self.image) * self.half

    def corner(self, rates: Array) -> Array:
        """The point at which s has the signs of `rates`."""
        step = np.where(rates >= 0, self.half, -self.half)
        return self.centre + (step if self.image is None else self.image @ step)


def merged(rows: Array) -> Array:
    """Fewer segments [-row, row] with the same sum: parallel ones are joined, zeros dropped."""
    leads = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)[:, 0]
    rows, leads = rows[leads != 0], leads[leads != 0]
    units = rows / leads[:, None]
    order = np.argsort(units @ np.cos(np.arange(1, rows.shape[1] + 1) * 2.4))
    units, is_first = units[order], np.ones(len(rows), bool)
    is_first[1:] = (units[1:] != units[:-1]).any(axis=1)
    if is_first.all():
        return rows
    lengths = np.add.reduceat(np.abs(leads[order]), np.flatnonzero(is_first))
    return units[is_first] * lengths[:, None]


def _quadratic(function: Convex) -> Squares | None:
    """The function's quadratic term, if the others are affine."""
    curved = [term for term in function.terms() if not is_affine(term)]
    return curved[0] if len(curved) == 1 and isinstance(curved[0], Squares) else None


def over_zonotope(problem: Problem) -> Simplices | None:
    """Example 28's class: h is quadratic, and g is affine on a zonotope."""
    region, quadratic = Zonotope.of(problem), _quadratic(problem.h)
    assert region is not None and quadratic is not None
    F, f, linear = quadratic.F, quadratic.f, quadratic.slope
    x = region.centre[None]
    if not 0 < F.shape[0] * len(region.half) <= _MOST_ENTRIES:
        return None
    affine = [term for term in problem.h.terms() if term is not quadratic]
    slope = linear + sum(term.tangents(x)[1][0] for term in affine)
    (low,), (falling,) = problem.g.tangents(x)
    high, centre = problem.h.values(x)[0], (x @ F.T + f)[0]
    halves, gains = region.rates(F).T, region.rates(slope - falling)
    both = merged(np.column_stack([halves, gains]))
    both = np.stack([both, -both])
    return Simplices(
        centre,
        np.ascontiguousarray(both[:, :, :-1]),
        both[:, :, -1].copy(),
        np.full(both.shape[1], 2),
        low - high + centre @ centre,
        abs(low) + abs(high) + centre @ centre,
        lambda w: region.corner(halves @ (2 * w) + gains),
    )


def parabola(problem: Problem) -> Squares | None:
    """The quadratic term of g, if the rest is affine and h is polyhedral.

    Constraints are ignored, which gives a bound, and the optimum if none of them binds. That is
    worth trying only where the outer approximation would struggle.
    """
    quadratic, region = _quadratic(problem.g), problem.region
    if quadratic is None or not problem.h_is_polyhedral:
        return None
    if region.box is not None and np.isinf(region.box).all():
        return quadratic
    is_checked = region.box is not None or definition_of(region.polyhedron).rows.is_plain
    return quadratic if is_checked and len(problem.h_forms[0]) > FEW else None


def under_parabola(problem: Problem) -> Simplices | None:
    """Example 29's class. With x = lowest + w @ root, g is |w|^2 above its least value."""
    quadratic, h = parabola(problem), problem.h
    assert quadratic is not None and isinstance(h, Polyhedral)
    root, maxima = quadratic.inverse_root(), read_maxima(rows_of(h))
    if root is None or maxima is None or maxima.domain is not None or not len(maxima.counts):
        return None
    counts = maxima.counts
    if counts.max() * len(counts) * problem.n > _MOST_ENTRIES:
        return None
    lowest = problem.point
    assert lowest is not None
    for _ in range(3):
        lowest = lowest - (root @ problem.g.tangent(lowest)[1]) @ root / 2
    low, slope = problem.g.tangent(lowest)
    rows = maxima.starts[:-1] + np.minimum(np.arange(counts.max())[:, None], counts - 1)
    at_lowest = np.append(lowest, 1.0)
    points, gains = maxima.pieces[:, :-1] @ root.T / 2, maxima.pieces @ at_lowest
    high = maxima.linear @ at_lowest
    return Simplices(
        root @ (maxima.linear[:-1] - slope) / 2,
        points[rows],
        gains[rows],
        counts,
        low - high,
        abs(low) + abs(high),
        lambda w: lowest + w @ root,
    )
