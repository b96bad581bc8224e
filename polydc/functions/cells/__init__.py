"""The cells on which a sum of maxima is affine, and their corners, without any LP.

The corners with their values generate epi f. The cells' affine functions are its facets, and so
the vertices of epi f*. Both come in batches, so that a caller need not store them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...cone import Cone
from ...errors import AccuracyError
from ...molp.description import Description
from ...numerics import EPS
from ...numerics.cones import (
    CELL_TOLERANCES,
    CLEAR_KINK,
    COARSEST_CELLS,
    DISTINCT_PIECES,
    EXPLICIT,
    HIDDEN_KINK,
    ON_PIECE,
)
from ...numerics.scaling import power_of_two, unit_rows
from ..maxima import Maxima
from . import kernel as k
from .framing import cell_frame

Found = TypeVar("Found")

WIDEST = 256
"""The most variables for which cells are worth trying."""


class Batch(NamedTuple):
    """Some cells and corners, in the coordinates z of the subdivision's frame.

    A cell is the row (a, a0) of its function a'z + a0. A corner is (z, t, value), homogeneous, with
    t = 0 for a direction. `lines` has the same columns, and is the same in every batch.
    """

    cells: Array
    corners: Array
    lines: Array


class _Trouble(Exception):
    def __init__(self, kind: int) -> None:
        self.kind = kind


class Subdivision:
    """A function's cells. `domain` describes its domain, which is not empty, or is None for R^n."""

    def __init__(self, maxima: Maxima, domain: Description | None = None) -> None:
        self.domain, self.starts = domain, maxima.starts
        _budget.current().check_memory(32.0 * maxima.pieces.shape[0] * len(maxima.linear))
        pieces = maxima.pieces.toarray()
        self.frame = frame = cell_frame(pieces, maxima, domain)
        self.pieces = np.ascontiguousarray(frame.normals_in(pieces))
        self.linear = frame.normals_in(maxima.linear)
        self.sizes = np.abs(self.pieces).max(axis=1, initial=0.0)
        self.spread = np.abs(self.pieces).sum(axis=0) + np.abs(self.linear)
        """For each coefficient of a cell's function, a bound on the terms that it sums."""
        firsts = np.repeat(self.starts[:-1], maxima.counts)
        slopes, scaled = pieces[:, :-1], self.pieces[:, :-1]
        differ = (np.abs(slopes - slopes[firsts]) > DISTINCT_PIECES * np.abs(slopes)).any(axis=1)
        kinks = np.abs(scaled - scaled[firsts])
        seen = kinks.max(axis=1) > HIDDEN_KINK * np.abs(scaled).max(axis=1)
        shares = unit_rows(kinks).max(axis=0, initial=0.0)
        if (differ & ~seen).any() or ((shares > 0) & (shares < HIDDEN_KINK)).any():
            raise AccuracyError("the frame that was found hides a piece or a variable")
        larger = np.maximum(self.sizes, self.sizes[firsts])[differ]
        apart = np.abs(self.pieces - self.pieces[firsts]).max(axis=1, initial=0.0)[differ]
        self._coarsest = min(COARSEST_CELLS, CLEAR_KINK * (apart / larger).min(initial=np.inf))
        """The widest tolerance at which the pieces of each group still differ."""

    def walk(self, consume: Callable[[Iterator[Batch]], Found], corners: bool) -> Found:
        """Hand all batches to `consume`, which is called anew whenever an attempt fails.

        Without `corners`, only the cells are reported. Raises `AccuracyError` if no attempt works.
        """
        words = 1 + (0 if self.domain is None else (len(self.domain.facets) + 32) // k.BITS)
        # At a corner far outside the frame, a wider tolerance would merge what is well apart.
        heights = self._whole()[1][:, -1]
        widest = max(CELL_TOLERANCES[0], COARSEST_CELLS * heights[heights > 0].min(initial=1.0))
        tolerances = [tolerance for tolerance in CELL_TOLERANCES if tolerance <= widest]
        while tolerances and words <= 256:
            tolerance = tolerances[0] * (1 + self.frame.noise / EPS / 32)
            if tolerance > self._coarsest:
                break
            try:
                return consume(self._batches(tolerance, words, corners))
            except _Trouble as trouble:
                if trouble.kind == k.NO_ROOM:
                    break
                if trouble.kind == k.DOUBT:
                    del tolerances[0]
                else:
                    words *= 4
        raise AccuracyError("the function's cells are too intricate to be told apart")

    @property
    def has_few_groups(self) -> bool:
        """Whether the cells may well outnumber the corners so far that `lifted` is faster."""
        counts, n = np.diff(self.starts), len(self.frame.scale)
        return n > 5 and len(counts) <= 2 * n and np.log2(counts).sum() > 11

    def lifted(self) -> tuple[Array, Array]:
        """The corners and lines without the cells, from the set with a height for each group."""
        firsts, counts, width = self.starts[:-1], np.diff(self.starts), len(self.linear)
        relative = self.pieces - np.repeat(self.pieces[firsts], counts, axis=0)
        units = power_of_two(np.maximum.reduceat(np.abs(relative).max(axis=1), firsts))
        walls = [np.eye(1, width, width - 1)]
        if (domain := self.domain) is not None:
            walls += map(
                self.frame.normals_in, (domain.facets, domain.equations, -domain.equations)
            )
        heights = np.repeat(np.eye(len(counts)), counts, axis=0)
        rows = np.hstack([-relative / np.repeat(units, counts)[:, None], heights])
        cone = Cone(
            np.vstack([np.pad(np.vstack(walls), [(0, 0), (0, len(counts))]), rows]),
            max(EXPLICIT, 200 * self.frame.noise),
        )
        if cone.doubtful:
            raise AccuracyError("a vertex lies too near a facet for floating point to decide")
        # A ray on which some height stays above its group's pieces is an upward direction.
        rays = cone.rays[cone.alive()]
        rays = rays[np.minimum.reduceat(rays @ rows.T, firsts, axis=1).max(axis=1) < ON_PIECE]
        value = np.concatenate([self.linear + self.pieces[firsts].sum(axis=0), units])
        corners, lines = (np.column_stack([r[:, :width], r @ value]) for r in (rays, cone.lines))
        return corners, lines

    def _batches(self, tolerance: float, words: int, corners: bool) -> Iterator[Batch]:
        width, groups = len(self.linear), len(self.starts) - 1
        lines, rays, walls = self._whole()
        size, depth = len(lines) + len(rays), 1024 + 16 * int(np.diff(self.starts).max(initial=0))
        if size > k.MOST_RAYS:
            raise _Trouble(k.NO_ROOM)
        stored = np.empty((12 * k.MOST_RAYS, width))
        marks = np.empty((len(stored), words), np.int64)
        stored[:size], marks[:size] = np.vstack([lines, rays]), 0
        marks[len(lines) : size] = _packed(walls, words)
        records, sums = np.empty((depth, 5), np.int64), np.empty((depth, width))
        records[0], sums[0] = (0, len(lines), len(rays), 0, groups), self.linear
        masks = np.zeros((depth, 2, words), np.int64)
        masks[0, k.USED] = _packed(np.ones((1, walls.shape[1]), bool), words)[0]
        random = np.random.default_rng(0)
        lists = np.empty(128 * groups + 1, np.int32)
        lists[:groups] = random.permutation(groups)
        probe = random.uniform(1, 2, len(rays)) @ rays + random.uniform(-1, 1, len(lines)) @ lines
        rank = width - (0 if self.domain is None else len(self.domain.equations))
        count, budget = np.zeros(5, np.int64), _budget.current()
        count[k.STACKED] = 1
        lines_out = np.empty((width, width + 1))
        state = (self.pieces, self.sizes, self.starts, probe, stored, marks, records, sums, masks)
        while count[k.STACKED]:
            budget.check_time()
            cells = np.empty((2 * k.MOST_RAYS, width))
            found = np.empty((3 * k.MOST_RAYS * corners, width + 1))
            k.split_cells(*state, lists, count, cells, found, lines_out, tolerance, rank)
            if count[k.TROUBLE]:
                raise _Trouble(int(count[k.TROUBLE]))
            if count[k.CELLS_OUT]:
                cells, found = cells[: count[k.CELLS_OUT]], found[: count[k.RAYS_OUT]]
                yield Batch(cells, found, lines_out[: count[k.LINES_OUT]])

    def _whole(self) -> tuple[Array, Array, Array]:
        """The first cell's lines and rays, and which walls each ray lies on. One wall is t >= 0."""
        domain, axes = self.domain, np.eye(len(self.linear))
        if domain is None:
            return axes[:-1], axes[-1:], np.zeros((1, 1), bool)
        lines, rays = (unit_rows(self.frame.generators_in(r)) for r in (domain.lines, domain.rays))
        return lines, rays, np.column_stack([domain.incidence.toarray(), rays[:, -1] == 0])


def _packed(flags: Array, words: int) -> Array:
    """Rows of flags as rows of words."""
    padded = np.zeros((len(flags), words * k.BITS), bool)
    padded[:, : flags.shape[1]] = flags
    return padded.reshape(len(flags), words, k.BITS) @ (1 << np.arange(k.BITS, dtype=np.int64))
