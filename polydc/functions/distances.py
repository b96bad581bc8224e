"""Weighted sums of distances to many points, each evaluated in the fastest way for its gauge."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, blocks
from .._jit import kernel
from ..numerics.functions import SYMMETRIC
from ..polyhedra.rows import Rows
from .convex import Convex
from .pieces import MaxSum, absolute_sum
from .polyhedral import Polyhedral

_COMPILE_FROM = 2000
"""From this many sites on, a compiled loop saves more than it costs to load."""

_CACHED_TERMS = 8192
"""So many terms, and the arrays made from them, stay in the processor's cache."""


class KinkSum(Polyhedral):
    """The sum of w_i |a'(x - p_i)| over the points p_i and the rows a of `axes`.

    That covers l1 distances, and in the plane every symmetric polygonal gauge. Along each axis
    the points are sorted once; a value then costs a binary search in the running sums.
    """

    is_explicit = is_finite = True

    def __init__(self, points: Array, weights: Array, axes: Array) -> None:
        self.n, self.points, self.weights, self.axes = points.shape[1], points, weights, axes
        self._tables: dict[tuple[KinkSum, ...], KinkTables] = {}

    def joined(self, *others: KinkSum) -> KinkTables:
        """The tables for the sum with `others`. They are kept, since sorting is the main cost."""
        if others not in self._tables:
            self._tables[others] = KinkTables([self, *others])
        return self._tables[others]

    def tangents(self, X: Array) -> tuple[Array, Array]:
        return self.joined().tangents(X)

    def recession(self, D: Array) -> Array:
        return np.abs(D @ self.axes.T).sum(axis=1) * self.weights.sum()

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        A = (self.weights[:, None, None] * self.axes).reshape(-1, self.n)
        a = -(self.weights[:, None] * (self.points @ self.axes.T)).ravel()
        return absolute_sum(A, a).rows


class KinkTables(Convex):
    """The look-up tables that evaluate one or more `KinkSum`s together."""

    def __init__(self, parts: Sequence[KinkSum]) -> None:
        self.n, self.axes = parts[0].n, np.vstack([part.axes for part in parts])
        rows = [(axis, part) for part in parts for axis in part.axes]
        ends = np.cumsum([len(part.weights) + 1 for _, part in rows])
        self.firsts = np.append(0, ends[:-1])[:, None]
        self.pieces = np.empty((3, ends[-1]))
        self.kinks = [
            _running_sums(part.points @ axis, part.weights, self.pieces[:, first:end])
            for (axis, part), first, end in zip(rows, self.firsts[:, 0], ends, strict=True)
        ]

    def _rates(self, X: Array) -> tuple[Array, Array]:
        along = self.axes @ X.T
        which = self.firsts + list(map(np.ndarray.searchsorted, self.kinks, along))
        pieces = self.pieces.take(which, axis=1)
        along -= pieces[2]
        along *= pieces[0]
        along += pieces[1]
        return np.add.reduce(along), pieces[0]

    def values(self, X: Array) -> Array:
        return self._rates(X)[0]

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, rates = self._rates(X)
        return values, rates.T @ self.axes


def _running_sums(kinks: Array, weights: Array, pieces: Array) -> Array:
    """Sort the kinks, and fill in each linear piece's slope, and its lower end's height and place.

    The heights are summed outwards from the minimum, so no term cancels another.
    """
    order = kinks.argsort()
    kinks, weights = kinks.take(order), weights.take(order)
    slopes, heights, places = pieces
    passed, lost = _compensated_sums(weights)
    slopes[0] = -(passed[-1] + lost[-1]) / 2
    passed -= passed[-1] / 2
    lost -= lost[-1] / 2
    np.add(passed, lost, out=slopes[1:])
    slopes *= 2
    middle = int(slopes.searchsorted(0.0)) - 1
    rises = np.abs(slopes[1:-1]) * (kinks[1:] - kinks[:-1])
    np.add(*_compensated_sums(rises[:middle][::-1]), out=heights[:middle][::-1])
    heights[middle : middle + 2] = 0.0
    np.add(*_compensated_sums(rises[middle:]), out=heights[middle + 2 :])
    heights += (weights * np.abs(kinks - kinks[middle])).sum()
    places[: middle + 1], places[middle + 1 :] = kinks[: middle + 1], kinks[middle:]
    return kinks


def _compensated_sums(terms: Array) -> tuple[Array, Array]:
    """The running sums of non-negative terms, and what rounding has taken from each.

    Together they round less over a million terms than a plain sum does over two. By Dekker, the
    error of the rounded sum s of a >= b >= 0 is exactly b - (s - a).
    """
    sums, lost = terms.cumsum(), np.zeros(len(terms))
    before, added, after = sums[:-1], terms[1:], sums[1:]
    for start in range(0, len(added), _CACHED_TERMS):
        block = slice(start, start + _CACHED_TERMS)
        larger = np.maximum(before[block], added[block])
        smaller = np.minimum(before[block], added[block])
        lost[1:][block] = smaller - (after[block] - larger)
    return sums, lost.cumsum(out=lost)


class GaugeSum(Polyhedral):
    """The sum of w_i max(D(x - p_i)): one polyhedral gauge, for many points."""

    is_explicit = is_finite = True

    def __init__(self, points: Array, weights: Array, D: Array) -> None:
        self.n, self.points, self.weights, self.D = points.shape[1], points, weights, D
        self._levels = np.ascontiguousarray(D @ points.T)

    def tangents(self, X: Array) -> tuple[Array, Array]:
        values, shares = _gauge_sums(self._levels, self.weights, X @ self.D.T)
        return values, shares @ self.D

    def recession(self, D: Array) -> Array:
        return (D @ self.D.T).max(axis=1) * self.weights.sum()

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        return _spelled_out(self.points, self.weights, self.D).rows


def _spelled_out(points: Array, weights: Array, D: Array) -> MaxSum:
    slopes = (D[:, None, :] * weights[:, None]).reshape(-1, D.shape[1])
    return MaxSum(slopes, -((D @ points.T) * weights).ravel(), len(D))


@kernel(reorder=True)
def _gauge_sums(levels: Array, weights: Array, asked: Array) -> tuple[Array, Array]:
    """For each row of `asked`, the sum of distances, and the weight on each piece."""
    pieces, count = levels.shape
    values, shares = np.zeros(len(asked)), np.zeros(asked.shape)
    best, chosen = np.empty(512), np.empty(512)
    for start in range(0, count, 512):
        w = weights[start : start + 512]
        for row in range(len(asked)):
            for piece in range(pieces):
                own, here = levels[piece, start : start + 512], asked[row, piece]
                for i in range(len(w)):
                    wins = piece == 0 or here - own[i] > best[i]
                    best[i] = here - own[i] if wins else best[i]
                    chosen[i] = piece if wins else chosen[i]
            part = 0.0
            for i in range(len(w)):
                part += w[i] * best[i]
            values[row] += part
            for piece in range(pieces):
                part = 0.0
                for i in range(len(w)):
                    part += w[i] if chosen[i] == piece else 0.0
                shares[row, piece] += part
    return values, shares


def gauge_sum(points: Array, weights: Array, D: Array) -> Convex:
    """The sum of w_i max(D(x - p_i)), for positive weights."""
    axes = _zones(D) if len(points) > 8 else None
    if axes is not None:
        return KinkSum(points, weights, axes)
    if len(points) < _COMPILE_FROM // 10:
        return _spelled_out(points, weights, D)
    return GaugeSum(points, weights, D)


def _zones(D: Array) -> Array | None:
    """Axes with max(Dx) = sum(abs(axes @ x)), if D holds the corners of a symmetric polygon.

    Such a polygon is the sum of half its edges, each centred at the origin.
    """
    if D.shape[1] != 2 or len(D) % 2 or not D.any(axis=1).all():
        return None
    corners = D[np.argsort(np.arctan2(D[:, 1], D[:, 0]))]
    half = len(D) // 2
    if (np.abs(corners[:half] + corners[half:]) > SYMMETRIC * np.abs(D).max(axis=0)).any():
        return None
    return np.diff(corners[: half + 1], axis=0) / 2


class NormSum(Convex):
    """The sum of w_i |x - p_i| in the lp norm, for 1 < p < inf."""

    def __init__(self, points: Array, weights: Array, p: float) -> None:
        self.n, self.weights, self.p = points.shape[1], weights, p
        self._columns = np.ascontiguousarray(points.T)
        self.points = self._columns.T
        self._is_compiled = p == 2 and self.n == 2 and len(weights) >= _COMPILE_FROM

    def _norms(self, offsets: Array) -> Array:
        """The norms over the first axis."""
        if self.p == 2:
            return np.sqrt(np.einsum("i...,i...->...", offsets, offsets))
        sizes = np.abs(offsets)
        top = sizes.max(axis=0)
        sizes /= np.where(top > 0, top, 1.0)
        return top * (sizes**self.p).sum(axis=0) ** (1 / self.p)

    def _offsets(self, X: Array) -> Array:
        """x - p, indexed by coordinate, x and p."""
        return X.T[:, :, None] - self._columns[:, None, :]

    def values(self, X: Array) -> Array:
        if self._is_compiled:
            return self.tangents(X)[0]
        values = np.empty(len(X))
        for block in blocks(len(X), self._columns.size):
            values[block] = self._norms(self._offsets(X[block])) @ self.weights
        return values

    def tangents(self, X: Array) -> tuple[Array, Array]:
        if self._is_compiled:
            return _euclidean_sums(self._columns, self.weights, np.ascontiguousarray(X))
        values, slopes = np.empty(len(X)), np.empty(X.shape)
        for block in blocks(len(X), self._columns.size):
            offsets = self._offsets(X[block])
            norms = self._norms(offsets)
            values[block] = norms @ self.weights
            offsets /= np.where(norms > 0, norms, 1.0)
            if self.p != 2:
                offsets = np.copysign(np.abs(offsets) ** (self.p - 1), offsets)
            slopes[block] = (offsets @ self.weights).T
        return values, slopes

    def recession(self, D: Array) -> Array:
        return self._norms(D.T) * self.weights.sum()


@kernel(reorder=True)
def _euclidean_sums(columns: Array, weights: Array, X: Array) -> tuple[Array, Array]:
    values, slopes = np.zeros(len(X)), np.zeros(X.shape)
    for start in range(0, len(weights), 1024):
        east, north = columns[0, start : start + 1024], columns[1, start : start + 1024]
        w = weights[start : start + 1024]
        for row in range(len(X)):
            x, y = X[row, 0], X[row, 1]
            value = along = across = 0.0
            for i in range(len(w)):
                dx, dy = x - east[i], y - north[i]
                distance = math.sqrt(dx * dx + dy * dy)
                pull = w[i] / distance if distance > 0 else 0.0
                value += w[i] * distance
                along += pull * dx
                across += pull * dy
            values[row] += value
            slopes[row, 0] += along
            slopes[row, 1] += across
    return values, slopes
