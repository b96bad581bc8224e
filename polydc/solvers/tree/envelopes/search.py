"""The route `envelopes`."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...._arrays import Array
from ....errors import AccuracyError
from ....formulas.derivatives import Derivatives
from ....formulas.propagation import narrowed
from ....formulas.tape import Tape
from ....lp.simplex import SavedBasis
from ....numerics.trees import FARTHEST_SPLIT
from ...search import Search
from ..branching import Relaxation, branch_and_bound
from ..endless import check_rays, missing_bound
from ..local import LocalSolver
from ..queue import Queue
from .logarithms import with_logarithms
from .multiplying import with_multiplied_equations
from .program import Layout, NodeProgram
from .splitting import Splitter

_ROUNDS = 4
"""The most times that one node adds tangents."""
_PROBINGS, _MOST_PROBED = 3, 200
"""At the root, LPs find the ranges of up to so many operands, so many times at most."""
_PROBED_DEPTHS, _WORTH_PROBING = 4, 0.3
"""They may do so again at each multiple of this depth, which pays if it closes this much gap."""
_FEW_LPS = 150
"""A search with no more LPs does not wait for the compiled simplex method."""
_FIRST_NODES, _LAST_NODES = 3, 100
"""In logarithms, a geometric program needs no more than the first. A last try gets the second."""
_MOST_TRIED = 8
"""In up to this many variables, logarithms come first where ranges have no end."""
_PATIENCE = 400
"""The search ends if so many nodes with a range without an end have not raised the bound."""


def solve(search: Search) -> None:
    if search.problem.n <= _MOST_TRIED and not search.problem.has_bounded_ranges:
        with suppress(AccuracyError):
            in_logarithms(search)
        if search.is_closed:
            return
    envelopes = branch(search)
    if not search.is_closed and envelopes.stuck is not None:
        check_rays(search, envelopes.rays)
        with suppress(AccuracyError):
            in_logarithms(search, _LAST_NODES)
        if not search.is_closed:
            raise AccuracyError(missing_bound(search, envelopes.tape, envelopes.stuck))


def in_logarithms(search: Search, most_nodes: float = _FIRST_NODES) -> None:
    """A short search, if the points that can beat the best one keep some product positive."""
    problem, tape = search.problem, search.problem.tape
    assert tape is not None
    bounds = problem.written_region.plain_bounds
    LocalSolver(search, tape, *bounds, nodes_per_start=0).polish()
    if search.x is not None and np.abs(search.x).max() > FARTHEST_SPLIT:
        return  # The logarithms would lead on beyond the largest float.
    ranges = narrowed(tape, *bounds, search.value)
    if ranges is not None and (longer := with_logarithms(tape, ranges)) is not tape:
        envelopes = Envelopes(search, longer, ranges[:, : tape.goals])
        _run(envelopes, most_nodes)
        envelopes.local.polish()


def branch(search: Search, most_nodes: float = math.inf) -> Envelopes:
    """The search alone, without looking into why it left the gap open."""
    tape = search.problem.tape
    assert tape is not None
    bounds = np.array(search.problem.written_region.plain_bounds)
    envelopes = Envelopes(search, tape, bounds)
    _run(envelopes, most_nodes)
    envelopes.local.finish()
    return envelopes


def _run(envelopes: Envelopes, most_nodes: float) -> None:
    envelopes.search.route = "envelopes"
    envelopes.search.tick()
    branch_and_bound(envelopes, [envelopes.local], most_nodes)


@dataclass(slots=True)
class _Node:
    ranges: Array
    at: Array
    """The solution of the parent's LP."""
    depth: int = 0
    basis: SavedBasis | None = None


class Envelopes(Relaxation):
    def __init__(self, search: Search, tape: Tape, ranges: Array) -> None:
        """The tape may go beyond the problem's own. `ranges` are those of its first nodes."""
        super().__init__(search)
        given, tape = search.problem.tape, with_multiplied_equations(tape)
        assert given is not None
        self.tape, self.layout = tape, Layout(tape)
        self.root = np.tile([[-np.inf], [np.inf]], len(tape.nodes))
        self.root[:, : ranges.shape[1]] = ranges
        found = narrowed(tape, *self.root)
        self.root = self.root if found is None else found
        self.splitter = Splitter(tape, self.root)
        lower, upper = self.root[:, : tape.n]
        self.local = LocalSolver(search, given, lower, upper, nodes_per_start=15)
        self.rays: list[Array] = []
        """Directions in which an LP had no bound."""
        self.stuck: Array | None = None
        """The ranges of a node that cannot be closed, as they have no end."""
        self._level, self._idle, self._credit = -math.inf, 0, 3.0
        self._best, self._best_x = Derivatives(tape), np.empty(0)
        self._best.values[:] = np.nan
        operands = self.splitter.candidates
        self._probed = operands[operands < tape.n] if len(operands) > 2 * tape.n else operands

    def start(self) -> Queue:
        root = _Node(self.root, np.clip(0.0, *self.root[:, : self.tape.goals]))
        return Queue(np.array([root]), 600 + 2 * self.root.nbytes)

    def is_finished(self, queue: Queue) -> bool:
        return self.stuck is not None or super().is_finished(queue)

    @np.errstate(over="ignore", invalid="ignore")  # Ranges reach the end of floating point.
    def advance(self, queue: Queue, steps: int) -> Array:
        search, n = self.search, self.tape.n
        (known,), (node,) = queue.take(1)
        search.iterations += 1
        bound, ranges, program = self._bounded(node)
        bound = max(bound, known)
        if program is None or bound >= self.cutoff:
            self._close(queue, bound, node)
            return np.zeros((0, n))
        if program.ray is not None and len(self.rays) < 8:
            self.rays.append(program.ray[:n])
            check_rays(search, self.rays[-1:])
        at = node.at if program.point is None else program.point
        self.local.offer(at[:n])
        parts = self.splitter.parts(ranges, program.point, program.weights)
        nodes = [_Node(part, at, node.depth + 1, program.basis) for part in parts[::-1]]
        if nodes:
            queue.add(np.full(len(nodes), bound), nodes, search.value)
        else:
            queue.settle(bound)
        self._watch(ranges, bound, bool(parts))
        return np.clip(at, *ranges[:, : len(at)])[None, :n]

    def _close(self, queue: Queue, bound: float, node: _Node) -> None:
        if bound < self.search.value:  # The allowed gap may yet shrink.
            queue.add(np.array([bound]), [replace(node, basis=None)], self.search.value)
        else:
            queue.settle(self.search.value if self.search.x is not None else bound)

    def _watch(self, ranges: Array, bound: float, was_split: bool) -> None:
        """Notice when the ranges without an end keep the bound down for good."""
        search, used = self.search, self.splitter.operands
        if np.isfinite(ranges[:, used]).all() and bound > -math.inf:
            return
        gap = min(search.value - self._level, abs(self._level))
        if bound > self._level and not bound - self._level < gap / 100:
            self._level, self._idle = bound, 0
        self._idle += 1
        if not was_split or self._idle > _PATIENCE:
            self.stuck = ranges

    def _bounded(self, node: _Node) -> tuple[float, Array, NodeProgram | None]:
        """A node's bound, its narrowed ranges, and its LP unless it is empty."""
        bound, ranges, program = self._solved(node.ranges, node)
        for turn in range(self._probings(node.depth)):
            if program is None or bound >= self.cutoff:
                break
            if not node.depth:
                self._begin(bound, program, turn)
            if (found := self._narrowed(ranges)) is None:
                return math.inf, ranges, None
            is_hot = self.search.budget.lps > _FEW_LPS
            before, ranges = bound, self._program(found, node).probed(self._probed, is_hot)
            if has_shrunk := _has_shrunk(found[:, self._probed], ranges[:, self._probed]):
                own, ranges, program = self._solved(ranges, node)
                bound = max(bound, own)
            if node.depth:
                has_paid = bound - before > _WORTH_PROBING * (self.cutoff - before)
                self._credit += 2.0 if has_paid else -1.0
            if not has_shrunk:
                break
        return bound, ranges, program

    def _probings(self, depth: int) -> int:
        """How often LPs find the operands' ranges at a node. Deeper down they do while it pays."""
        if len(self._probed) > _MOST_PROBED or depth % _PROBED_DEPTHS:
            return 0
        self._credit += 0.05
        return _PROBINGS if not depth else int(self._credit > 0 and self.search.x is not None)

    def _begin(self, bound: float, program: NodeProgram, turn: int) -> None:
        """Look for a good point first, which makes the ranges far narrower."""
        self.search.raise_bound(min(bound, self.search.value))
        if not turn and program.point is not None:
            self.local.descend(program.point[: self.tape.n])
        if not self.search.is_closed:
            self.local.start_anew()
        self.search.tick()

    def _narrowed(self, ranges: Array) -> Array | None:
        return narrowed(self.tape, ranges[0], ranges[1], self.search.value)

    def _program(self, ranges: Array, node: _Node) -> NodeProgram:
        if (x := self.search.x) is not None and x is not self._best_x:
            self._best_x = x
            self._best.move(x)
        return NodeProgram(self.layout, ranges, node.at, self._best.values, node.basis)

    def _solved(self, ranges: Array, node: _Node) -> tuple[float, Array, NodeProgram | None]:
        """The node takes over the solution and the basis, for its next LP."""
        search = self.search
        if (found := self._narrowed(ranges)) is None:
            return math.inf, ranges, None
        program = self._tightened(self._program(found, node))
        if program.point is not None and program.bound < self.cutoff:
            node.at, node.basis = program.point, program.basis
            found = found if search.x is None else program.by_reduced_costs(search.value)
        return program.bound, found, program

    def _tightened(self, program: NodeProgram) -> NodeProgram:
        for _ in range(_ROUNDS):
            before = program.bound
            if program.point is None or before >= self.cutoff or not program.add_tangents():
                break
            if program.bound - before < 0.1 * min(self.cutoff - before, abs(before)):
                break
        return program


def _has_shrunk(before: Array, after: Array) -> bool:
    return bool((after[1] - after[0] < 0.8 * (before[1] - before[0])).any())
