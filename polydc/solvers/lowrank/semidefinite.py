"""The semidefinite bound on z'Mz, where z consists of blocks of length one.

For any diagonal L that is constant on each block and makes L - M positive semidefinite, the sum of
those constants is a bound. They are found by the interior-point method of Helmberg, Rendl,
Vanderbei and Wolkowicz. Every iterate is valid, so the bound never rests on convergence.
"""

from __future__ import annotations

import numpy as np

from ... import _budget
from ..._arrays import Array
from ...numerics import EPS
from ...numerics.searches import FIRST_LEVELS


class SemidefiniteBound:
    """`blocks` numbers each entry's block, in ascending order. The first entry of z is one."""

    def __init__(self, M: Array, blocks: Array) -> None:
        self.M, self.blocks = M, blocks
        self.firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
        sums = np.maximum.reduceat(np.abs(M).sum(axis=1), self.firsts)
        self.levels = 1.05 * sums + FIRST_LEVELS * sums.max()
        self.X = np.diag(1 / np.bincount(blocks)[blocks])

    @property
    def error(self) -> float:
        """What rounding in the factor of L - M can hide."""
        return float(2 * EPS * len(self.M) * self.levels.sum())

    @property
    def bound(self) -> float:
        return float(self.levels.sum()) + self.error

    def _slack(self, levels: Array) -> Array:
        return np.diag(levels[self.blocks]) - self.M

    def _summed(self, A: Array) -> Array:
        if len(self.firsts) == len(A):
            return A
        return np.add.reduceat(np.add.reduceat(A, self.firsts), self.firsts, axis=1)

    def tighten(self, enough: float) -> None:
        """Lower the bound to `enough`, or until that is clearly out of reach.

        It stops well inside the cone then, where the factor has large pivots that prune early.
        """
        share, budget = 0.3, _budget.current()
        for _ in range(60):
            budget.check_time()
            X, bound = self.X, self.bound
            reached = float(np.vdot(X, self.M))
            if bound <= enough or bound - reached <= max(reached - enough, 8 * self.error):
                return
            mu = share * (bound - reached) / len(X)
            try:
                inverse = np.linalg.inv(self._slack(self.levels))
                traces = np.add.reduceat(inverse.diagonal(), self.firsts)
                step = np.linalg.solve(self._summed(inverse * X), mu * traces - 1)
            except np.linalg.LinAlgError:
                return
            move = mu * inverse - X - (inverse * step[self.blocks]) @ X
            move = (move + move.T) / 2
            primal = _longest(X, move)
            dual = _longest(self._slack(self.levels), np.diag(step[self.blocks]))
            if not dual:
                return
            self.X, self.levels = X + primal * move, self.levels + dual * step
            share = 0.2 if primal + dual > 1.6 else 0.5

    def rounded(self, codes: Array, counts: Array) -> Array:
        """A good option for each block but the first: random roundings of X, each improved."""
        sizes, axes = np.linalg.eigh(self.X)
        Z = np.random.default_rng(0).normal(size=(32, len(sizes))) * np.sqrt(np.abs(sizes)) @ axes.T
        blocks, entries, samples = self.blocks[1:] - 1, np.arange(codes.shape[1]), np.arange(len(Z))
        barred = np.where(np.arange(len(codes))[:, None] < counts, 0.0, -np.inf)

        def scores(pulls: Array) -> Array:
            return np.add.reduceat(pulls[:, None, 1:] * codes, self.firsts[1:] - 1, axis=2) + barred

        choices = scores(Z * np.sign(Z[:, :1])).argmax(axis=1)
        Z[:, 0] = 1.0
        for _ in range(2 * len(counts)):
            Z[:, 1:] = codes[choices[:, blocks], entries]
            options = scores(Z @ self.M)
            gains = options.max(axis=1) - np.take_along_axis(options, choices[:, None], 1)[:, 0]
            if gains.max() <= self.error:
                break
            block = gains.argmax(axis=1)
            choices[samples, block] = options[samples, :, block].argmax(axis=1)
        return choices[np.einsum("ij,ij->i", Z @ self.M, Z).argmax()]

    def factor(self) -> tuple[Array, Array, Array]:
        """An upper triangular R with z'(L - M)z = |z @ R|^2, and the order of the blocks and of
        the entries after the first, each being the one that the earlier ones pin down best."""
        A, blocks = self._slack(self.levels), self.blocks
        spread, sizes = np.linalg.inv(A), np.bincount(blocks)
        taken, block = np.zeros(len(sizes)), 0
        order: list[int] = []
        while len(order) < len(sizes):
            order.append(block)
            taken[block] = np.inf
            for entry in range(self.firsts[block], self.firsts[block] + sizes[block]):
                if spread[entry, entry] > 0:
                    spread -= spread[entry, :, None] * (spread[entry] / spread[entry, entry])
            block = int((np.add.reduceat(spread.diagonal(), self.firsts) / sizes + taken).argmin())
        entries = np.argsort(np.argsort(order)[blocks], kind="stable")
        A[np.diag_indices(len(A))] += self.error / len(A) / 2
        lower = np.linalg.cholesky(A[np.ix_(entries[::-1], entries[::-1])])
        return np.ascontiguousarray(lower[::-1, ::-1]), np.array(order[1:]) - 1, entries[1:] - 1


def _longest(A: Array, move: Array) -> float:
    """A step of at most one that keeps a positive definite matrix so, with some room."""
    for step in 0.75 ** np.arange(40):
        try:
            np.linalg.cholesky(A + 1.05 * step * move)
        except np.linalg.LinAlgError:
            continue
        return float(step)
    return 0.0
