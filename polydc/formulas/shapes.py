"""Convex functions that formulas apply as a whole: order statistics, distances and gauges."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, dense
from ..errors import AccuracyError, InputError
from ..functions.convex import Convex
from ..functions.polyhedral import Polyhedral
from ..numerics import EPS
from ..numerics.functions import THINNEST
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows


class LogSumExp(Convex):
    """log(sum(exp(x)))."""

    slope_range = (0.0, 1.0)

    def __init__(self, n: int) -> None:
        self.n = n

    def tangents(self, X: Array) -> tuple[Array, Array]:
        top = X.max(axis=1)
        terms = np.exp(X - top[:, None])
        sums = terms.sum(axis=1)
        return top + np.log(sums), terms / sums[:, None]

    def recession(self, D: Array) -> Array:
        return D.max(axis=1)


class Huber(Convex):
    """x^2 for |x| up to `width`, and its tangents beyond."""

    n, least = 1, 0.0

    def __init__(self, width: float) -> None:
        self.width, self.slope_range = width, (-2 * width, 2 * width)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        inner = np.clip(X, -self.width, self.width)
        return (inner * (2 * X - inner))[:, 0], 2 * inner

    def recession(self, D: Array) -> Array:
        return 2 * self.width * np.abs(D[:, 0])


class SumLargest(Polyhedral):
    """The sum of the k largest entries. Its slopes give Blanquero and Carrizosa's (5)."""

    is_explicit = is_finite = True
    slope_range = (0.0, 1.0)

    def __init__(self, n: int, k: int) -> None:
        self.n, self.k = n, k

    def tangents(self, X: Array) -> tuple[Array, Array]:
        slopes = np.zeros(X.shape)
        np.put_along_axis(slopes, X.argpartition(-self.k, axis=1)[:, -self.k :], 1.0, axis=1)
        return (slopes * X).sum(axis=1), slopes

    def recession(self, D: Array) -> Array:
        return self.values(D)

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        """r >= kt + sum(u), with u >= x - t and u >= 0."""
        n, one, ones = self.n, sparse.eye_array(self.n), np.ones((self.n, 1))
        B = sparse.block_diag([sparse.eye_array(2 * n, n) * -1.0, np.ones((1, 1))], format="csr")
        C = sparse.block_array([[one, ones], [one, None], [-ones.T, [[-self.k]]]], format="csr")
        return Rows(sparse.csr_array(B), sparse.csr_array(C), np.zeros(2 * n + 1))


class Distance(Convex):
    """The Euclidean distance to a polyhedron that is not empty."""

    slope_range = (-1.0, 1.0)
    least = 0.0

    def __init__(self, P: Polyhedron) -> None:
        self.n, self.box = P.n, definition_of(P).box
        if self.box is not None:
            return
        if (given := definition_of(P).rows).is_plain:
            A, b = -dense(given.B), -given.c
        else:
            rows = P.inequalities()
            A = np.vstack([rows.A_ub, rows.A_eq, -rows.A_eq])
            b = np.concatenate([rows.b_ub, rows.b_eq, -rows.b_eq])
        lengths = np.linalg.norm(A, axis=1)
        used = lengths > 0
        self.A, self.b = A[used] / lengths[used, None], b[used] / lengths[used]

    def tangents(self, X: Array) -> tuple[Array, Array]:
        if self.box is not None:
            steps = X - np.clip(X, *self.box)
        else:
            steps = np.reshape([self._step(x, self.b) for x in X], X.shape)
        lengths = np.linalg.norm(steps, axis=1)
        return lengths, steps / np.where(lengths > 0, lengths, 1.0)[:, None]

    def _step(self, x: Array, b: Array) -> Array:
        """The shortest s with A(x - s) <= b: a least-distance problem, whose dual is NNLS."""
        from scipy.optimize import nnls

        excess = self.A @ x - b - 2 * EPS * (np.abs(self.A) @ np.abs(x) + np.abs(b))
        unit = excess.max(initial=0.0)
        if unit <= 0:
            return np.zeros(self.n)
        E, last = np.vstack([self.A.T, excess / unit]), np.eye(1, self.n + 1, self.n)[0]
        residual = E @ nnls(E, last, maxiter=50 * len(b))[0] - last
        if residual[-1] > -THINNEST:
            raise AccuracyError("the polyhedron is too thin to measure the distance to it")
        return residual[:-1] * (-unit / residual[-1])

    def recession(self, D: Array) -> Array:
        if self.box is not None:
            ends = (np.where(np.isfinite(end), 0.0, end) for end in self.box)
            return np.linalg.norm(D - np.clip(D, *ends), axis=1)
        return np.array([np.linalg.norm(self._step(d, 0 * self.b)) for d in D])


class LevelGauge(Convex):
    """The gauge whose unit ball is the bounded set {y : function(y) <= 0}."""

    label, least = "gauge", 0.0

    def __init__(self, function: Convex) -> None:
        self.n, self.function = function.n, function
        self._depth = float(function.values(np.zeros((1, self.n)))[0])
        if not self._depth < 0:
            raise InputError(
                f"the function is {self._depth:g} at the origin, but must be negative there"
            )

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, slopes = np.zeros(len(X)), np.zeros(X.shape)
        sizes = np.abs(X).max(axis=1)
        moved = np.flatnonzero(sizes)
        D = X[moved] / sizes[moved, None]
        steps = self._border(D)
        normals = self.function.tangents(D * steps[:, None])[1]
        values[moved] = sizes[moved] / steps
        # Blanquero and Carrizosa, Proposition 2.2.
        slopes[moved] = normals / (steps * (normals * D).sum(axis=1))[:, None]
        return values, slopes

    def _border(self, D: Array) -> Array:
        """The root s > 0 of function(sd) for each row d, by Newton's method from outside.

        Halving takes over where the function is infinite, or so steep that Newton crawls.
        """
        inner, outer = np.zeros(len(D)), np.ones(len(D))
        with np.errstate(all="ignore"):
            while (short := self.function.values(D * outer[:, None]) <= 0).any():
                if outer.max() > 1e100:
                    direction = D[outer.argmax()].tolist()
                    raise InputError(f"the level set is unbounded in the direction {direction}")
                inner, outer = np.where(short, outer, inner), np.where(short, 16 * outer, outer)
            for _ in range(1200):
                heights, normals = self.function.tangents(D * outer[:, None])
                newton = outer - heights / (normals * D).sum(axis=1)
                newton = np.where((newton >= inner) & (newton <= outer * 1.001), newton, np.nan)
                if ((outer - newton <= 4 * EPS * outer) | (outer - inner <= EPS * outer)).all():
                    return outer
                outer = np.fmin(newton, outer)
                middle = (inner + outer) / 2
                short = self.function.values(D * middle[:, None]) <= 0
                inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
        raise AccuracyError("the border of the level set was not found")

    def recession(self, D: Array) -> Array:
        return self.values(D)
