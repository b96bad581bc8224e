"""Questions about polyhedra that LPs answer: dimension, membership and inclusion."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..errors import AccuracyError
from ..lp.program import LinearProgram, Outcome
from ..molp.exploring import explore
from ..molp.support import Support
from ..numerics import EPS
from ..numerics.cones import DISTANCE_ERROR
from .definition import Definition
from .rows import Rows

_ROUNDING = 32 * EPS
_FEW, _GENEROUS = 4, 1e9


def resolved(P: Definition) -> Definition:
    """The set by its own inequalities, if that is cheap and LPs would not see its detail.

    A hull turns a bound that stands for "no limit" into a coefficient, which no scaling removes.
    """
    if P.n > _FEW or P.box is not None or P.points is not None or P.rows.is_plain:
        return P
    sizes = np.abs(P.rows.C.data)
    if sizes.max() <= _GENEROUS * np.median(sizes):
        return P
    return Definition(P.n, rows=Rows.plain(*_inequalities(P)))


def dimension(P: Definition) -> int:
    if P.exact is not None:  # LPs would see only the rounded numbers.
        found = P.description()
        return P.n - len(found.equations) if len(found.rays) else -1
    support = resolved(P).support()
    return -1 if support.point is None else len(explore(support)[0].basis)


def holds(P: Definition, points: Array, tol: float, size: Array | float = 0.0) -> Array:
    """Which of the points lie in the set. `tol` is relative to its size, or to a larger `size`."""
    P = resolved(P)
    support = P.support()
    if support.point is None:
        return np.zeros(len(points), dtype=bool)
    slack = tol * np.maximum(_sizes(support), size) + _ROUNDING * np.abs(points)
    if P.points is None and P.rows.is_plain:
        B, c = P.rows.B, P.rows.c
        return (points @ B.T + slack @ abs(B).T >= c).all(axis=1)
    return _distances(support, points) <= (slack / _sizes(support)).max(axis=1) + DISTANCE_ERROR


def includes(outer: Definition, inner: Definition, tol: float) -> bool:
    outer, inner = resolved(outer), resolved(inner)
    support = inner.support()
    if support.point is None:
        return True
    if outer.is_empty():
        return False
    if inner.points is not None:
        rows = inner.points
        points, directions = rows[rows[:, -1] != 0, :-1], rows[rows[:, -1] == 0, :-1]
        inside = holds(outer, points, tol, support.units).all()
        return bool(inside) and recedes(outer, directions, tol)
    B, c = _inequalities(outer)
    sizes = np.maximum(_sizes(outer.support()), support.units)
    for k in range(len(c)):
        w = B[[k]].toarray()[0]
        lowest = support.minimise(w)
        slack = np.abs(w) @ (tol * sizes + _ROUNDING * np.abs(lowest.y))
        if not lowest.is_point or w @ lowest.y + slack < c[k]:
            return False
    return True


def recedes(P: Definition, directions: Array, tol: float) -> bool:
    """Whether the set, which must not be empty, has no end along any of the directions."""
    if not len(directions):
        return True
    cone = Support(P.program.recession())
    lengths = np.abs(directions / _sizes(cone)).max(axis=1, keepdims=True)
    return bool(
        (_distances(cone, directions / np.where(lengths, lengths, 1)) <= tol + DISTANCE_ERROR).all()
    )


def _inequalities(P: Definition) -> tuple[Sparse, Array]:
    """(B, c) such that the set is {x : Bx >= c}."""
    if P.points is None and P.rows.is_plain:
        return P.rows.B, P.rows.c
    found = P.description()
    rows = np.vstack([found.facets, found.equations, -found.equations])
    return sparse.csr_array(rows[:, :-1]), -rows[:, -1]


def _sizes(support: Support) -> Array:
    """The set's scale along each coordinate, as its data suggest it."""
    fixed = np.abs(support.program.offset)
    return np.where(support.units > 0, support.units, np.where(fixed > 0, fixed, 1.0))


def _distances(support: Support, points: Array) -> Array:
    """Each point's l1 distance from the set, in units of `_sizes`."""
    p, sizes = support.program, _sizes(support)
    n, columns = p.image.shape
    eye, zeros = sparse.eye_array(n), np.zeros(n)
    link = [sparse.diags_array(1 / sizes) @ p.image, eye, -eye, -eye]
    lp = LinearProgram(
        sparse.block_array([link, [p.A, None, None, None]], format="csr"),
        np.concatenate([zeros, p.row_lower]),
        np.concatenate([zeros, p.row_upper]),
        np.concatenate([p.lower, zeros, zeros, zeros]),
        np.concatenate([p.upper, np.full(2 * n, np.inf), zeros]),
    )
    lp.set_cost(np.concatenate([np.zeros(columns), np.ones(2 * n), zeros]))
    target = np.arange(columns + 2 * n, columns + 3 * n, dtype=np.int32)
    found = np.empty(len(points))
    for k, point in enumerate((points - p.offset) / sizes):
        lp.set_bounds(target, point, point)
        if lp.solve() is not Outcome.OPTIMAL:
            raise AccuracyError("the set is too close to empty for the LP solver")
        found[k] = lp.value
    return found
