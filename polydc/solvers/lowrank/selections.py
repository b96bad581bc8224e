"""Branch and bound over the choices themselves, for few groups in any dimension.

Code each group's choice as a vertex of a regular simplex, which has length one. The objective is
then a quadratic form z'Mz, and for any diagonal matrix L that is constant on each group, it equals
a constant less z'(L - M)z. The semidefinite relaxation finds an L that makes this form positive
with a small constant. With its triangular factor, every further choice adds a square to a running
sum, so the choices are searched as in sphere decoding. A part that takes too long is split on one
group, and each piece gets an L of its own.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._arrays import Array
from ..._jit import kernel
from ...numerics import EPS
from .incumbent import Incumbent
from .semidefinite import SemidefiniteBound
from .sums import Simplices

LISTED = 4096
"""Up to this many choices are simply all tried."""
MOST = 600
"""The largest dimension of z."""


def listed(simplices: Simplices, incumbent: Incumbent) -> Iterator[float]:
    """Yield the maximum, found by trying every choice."""
    W, gains = simplices.centre[None], np.zeros(1)
    for j, size in enumerate(simplices.counts):
        W = (W[:, None] + simplices.points[:size, j]).reshape(-1, W.shape[1])
        gains = (gains[:, None] + simplices.gains[:size, j]).ravel()
    values = np.einsum("ij,ij->i", W, W) + gains
    incumbent.offer(np.array(np.unravel_index(values.argmax(), tuple(simplices.counts)), np.intp))
    incumbent.search.iterations += len(values)
    yield float(values.max())


def search(simplices: Simplices, incumbent: Incumbent) -> Iterator[float]:
    """Yield upper bounds on the maximum, the last of which closes the gap."""
    form, ticket = _Form(simplices), count()
    start = np.full(len(simplices.counts), -1)
    if (simplices.counts == 2).all() and not form.M[0].any():  # Turning every sign changes nothing.
        start[np.abs(form.M).sum(axis=0)[1:].argmax()] = 0
    waiting, dropped = [(-np.inf, next(ticket), start)], -np.inf
    while waiting:
        inherited, number, choice = heapq.heappop(waiting)
        bound, group = -inherited, None
        if bound > incumbent.enough:
            bound, group = form.explore(choice, incumbent, is_first=not number)
        if group is None:
            dropped = max(dropped, bound)
        for option in range(0 if group is None else simplices.counts[group]):
            part = choice.copy()
            part[group] = option
            heapq.heappush(waiting, (max(-bound, inherited), next(ticket), part))
        yield max(dropped, -waiting[0][0] if waiting else -np.inf) + form.error


def _simplex(size: int) -> Array:
    """The vertices of a regular simplex around the origin, as rows of length one."""
    columns = np.arange(1, size)
    rows = np.arange(size)[:, None]
    helmert = np.where(rows < columns, 1.0, np.where(rows == columns, -columns, 0.0))
    return helmert * np.sqrt(size / (size - 1) / (columns * (columns + 1)))


class _Form:
    """The objective as constant + z'Mz. The first entry of z is one; `owners` has the others'
    groups, and `codes[choice, entry]` their values."""

    def __init__(self, simplices: Simplices) -> None:
        counts = self.counts = simplices.counts
        self.owners = np.repeat(np.arange(len(counts)), counts - 1)
        self.codes = np.zeros((counts.max(), len(self.owners)))
        for size in np.unique(counts):
            own = counts[self.owners] == size
            self.codes[:size, own] = np.tile(_simplex(size), int((counts == size).sum()))
        is_real = np.arange(counts.max())[:, None] < counts
        means = (simplices.points * is_real[:, :, None]).sum(axis=0) / counts[:, None]
        centre, points = simplices.centre + means.sum(axis=0), simplices.points - means
        # What depends on one group alone is affine in that group's code.
        alone = simplices.gains + (points * (points + 2 * centre)).sum(axis=2)
        shares = self.codes * (1 - 1 / counts[self.owners])
        B = np.zeros((len(self.owners), len(centre)))
        for option, share in enumerate(shares):
            B += share[:, None] * points[option, self.owners]
        self.M = np.zeros((len(B) + 1, len(B) + 1))
        self.M[1:, 1:] = (B @ B.T) * (self.owners[:, None] != self.owners)
        self.M[0, 1:] = self.M[1:, 0] = (shares * alone[:, self.owners]).sum(axis=0) / 2
        self.constant = centre @ centre + ((alone * is_real).sum(axis=0) / counts).sum()
        # Entries that are only rounding would hide ties and independent groups.
        lengths = np.append(np.linalg.norm(centre), np.linalg.norm(B, axis=1))
        noise = np.abs(self.M) <= 16 * EPS * lengths[:, None] * (lengths + lengths.max())
        noise &= noise.T
        self.error = np.abs(self.M[noise]).sum()
        self.M[noise] = 0.0
        self.error += 16 * EPS * (np.abs(self.M).sum() + np.abs(alone).max(axis=0).sum())

    def explore(
        self, choice: Array, incumbent: Incumbent, is_first: bool
    ) -> tuple[float, int | None]:
        """Search the completions of a choice, in which open groups are -1.

        Returns a bound on them, and the group to split on if they have not been settled.
        """
        choice, owners = choice.copy(), self.owners
        is_open = choice[owners] < 0
        z = np.append(
            1.0, np.where(is_open, 0.0, self.codes[choice[owners], np.arange(len(owners))])
        )
        pull = self.M @ z
        constant, entries = self.constant + z @ pull, np.flatnonzero(is_open)
        # A group that is coupled to no other open one just takes its best option.
        coupling = np.abs(self.M[1 + entries][:, 1 + entries]).sum(axis=0)
        weights = np.bincount(owners[entries], coupling, len(choice))
        for group in np.flatnonzero((choice < 0) & (weights == 0)):
            own = np.flatnonzero(owners == group)
            gains = 2 * self.codes[: self.counts[group], own] @ pull[1 + own]
            choice[group], constant = gains.argmax(), constant + gains.max()
        entries = np.flatnonzero(choice[owners] < 0)
        if not len(entries):
            incumbent.offer(choice)
            return constant, None
        M = self.M[np.ix_(np.append(0, 1 + entries), np.append(0, 1 + entries))]
        M[0, 1:] = M[1:, 0] = pull[1 + entries]
        groups, blocks = np.unique(owners[entries], return_inverse=True)
        codes, counts = np.ascontiguousarray(self.codes[:, entries]), self.counts[groups]
        relaxation = SemidefiniteBound(M, np.append(0, 1 + blocks))
        if is_first:
            relaxation.tighten(incumbent.enough - constant)
            choice[groups] = relaxation.rounded(codes, counts)
            incumbent.offer(choice)
        relaxation.tighten(incumbent.enough - constant)
        bound = constant + relaxation.bound
        incumbent.search.iterations += 1
        if bound <= incumbent.enough:
            return bound, None

        R, order, entry_order = relaxation.factor()
        slack, found = incumbent.enough - incumbent.value, np.full(len(groups), -1)
        starts = np.append(0, np.cumsum(counts[order] - 1))
        arguments = np.ascontiguousarray(codes[:, entry_order]), starts, found
        table = np.empty((max(len(R), 256),) * 2)  # So large a call is never interpreted.
        steps = 100_000 + 60 * len(R) ** 2
        is_done = _decode(R, *arguments, table, bound - incumbent.enough, slack, steps)
        if found[0] >= 0:
            choice[groups[order]] = found
            incumbent.offer(choice)
        if is_done:
            return incumbent.value + slack + relaxation.error, None
        return bound, int(groups[weights[groups].argmax()])


@kernel(reorder=True, is_large=True)
def _decode(
    R: Array,
    codes: Array,
    starts: Array,
    found: Array,
    table: Array,
    radius: float,
    slack: float,
    steps: int,
) -> bool:
    """Search for the choices with |z @ R|^2 below a radius, which shrinks with each one found.

    R is upper triangular. Group j has the entries `starts[j]` to `starts[j + 1]` of z after its
    leading one. Returns False if the steps ran out.
    """
    groups, size = len(starts) - 1, len(R)
    costs, chosen = np.empty((groups, len(codes))), np.zeros(groups, np.int64)
    for i in range(size):
        table[0, i] = R[0, i]
    level, spent, is_new = 0, R[0, 0] ** 2, True
    while level >= 0:
        first, last = starts[level] + 1, starts[level + 1] + 1
        if is_new:
            steps -= 1
            if steps < 0:
                return False
            for option in range(last - first + 1):
                cost = spent
                for i in range(first, last):
                    residual = table[level, i]
                    for e in range(first, i + 1):
                        residual += codes[option, e - 1] * R[e, i]
                    cost += residual * residual
                costs[level, option] = cost
        pick = 0
        for option in range(1, last - first + 1):
            if costs[level, option] < costs[level, pick]:
                pick = option
        spent, is_new = costs[level, pick], False
        if spent >= radius:
            level -= 1
            continue
        costs[level, pick], chosen[level] = np.inf, pick
        if level + 1 == groups:
            radius = spent - slack
            for j in range(groups):
                found[j] = chosen[j]
            continue
        before, after = table[level, last:size], table[level + 1, last:size]
        for e in range(first, last):
            row, code = R[e, last:], codes[pick, e - 1]
            for i in range(len(row)):
                after[i] = before[i] + code * row[i]
            before = after
        level, is_new = level + 1, True
    return True
