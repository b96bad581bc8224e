"""A box around the points that can be optimal, which every method here starts from."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...formulas.growth import sublevel_box
from ...formulas.propagation import narrowed
from ...formulas.rules import NeedsBounds
from ...formulas.tape import Tape
from ...numerics.searches import LEVEL_ROOM
from ...numerics.trees import BOX_ROOM, EXTENT_ROOM
from ..model.slopes import open_variables
from ..outer.existence import begin
from ..outer.subproblem import subproblem
from ..search import Infeasible, Search
from .boxes import Boxes

Box = tuple[Array, Array]


def enclosure(search: Search) -> Box | None:
    """The box, or None if no point is better than the best one. Each way to find it is tried only
    where the cheaper ones leave a variable unbounded."""
    problem, tape = search.problem, search.problem.tape
    everything = np.full(problem.n, -np.inf), np.full(problem.n, np.inf)
    box: Box | None = problem.written_region.plain_bounds if tape else everything
    cheap = _by_intervals, _by_value, _by_rows, _by_intervals
    for shrink in *cheap, _by_convexity, _by_value, _by_growth, _by_intervals:
        assert box is not None
        box = None if (box[0] > box[1]).any() else shrink(search, tape, box)
        if box is None:
            if search.x is None:
                raise Infeasible
            search.raise_bound(search.value, "presolve")
            return None
        if _is_bounded(box):
            search.restate(problem.within(*box))
            return box
    assert box is not None
    j = int(np.isinf(box[1] - box[0]).argmax())
    name = problem.name(j)
    other = "" if problem.reverse else ", or use method 'auto'"
    raise NeedsBounds(
        f"method {search.method!r} needs a bounded feasible set, but found no "
        f"{'lower' if box[0][j] == -np.inf else 'upper'} bound on {name}; add one{other}"
    )


def _is_bounded(box: Box) -> bool:
    return bool((box[1] - box[0] < 1e150).all())


def _by_intervals(search: Search, tape: Tape | None, box: Box) -> Box | None:
    if tape is None:
        return box
    ranges = narrowed(tape, *box, search.value)
    return None if ranges is None else (ranges[0, : tape.n], ranges[1, : tape.n])


def _by_rows(search: Search, tape: Tape | None, box: Box) -> Box | None:
    region = search.problem.domain
    if region.point is None:
        return None
    lower, upper = region.bounds
    room = EXTENT_ROOM * np.where(np.isfinite(upper - lower), upper - lower, 0.0) if tape else 0.0
    lower = np.maximum(box[0], lower - room)
    return lower, np.maximum(np.minimum(box[1], upper + room), lower)


def _by_convexity(search: Search, _: Tape | None, box: Box) -> Box:
    problem, ends = search.problem, np.array(box)
    if problem.convex:
        if search.anchor is None:
            begin(search)
        for side, j in np.argwhere(np.isinf(ends)):
            sign = 1.0 - 2.0 * side
            answer = subproblem(search).extreme(sign * np.eye(1, problem.n, j)[0])
            if answer.ray is None:
                ends[side, j] = answer.x[j] - sign * (answer.slack + BOX_ROOM * problem.lengths[j])
    if problem.source is not None:
        # Along a curved border without an end, an LP may take a fading slope for a limit.
        held = open_variables(problem.source, [c.root for c in problem.source.convex])
        if np.isinf(ends[:, held]).any():
            return box
    return ends[0], ends[1]


def _by_growth(search: Search, _: Tape | None, box: Box) -> Box:
    source = search.problem.source
    if source is not None:
        levels = [(source.objective.root, search.value + LEVEL_ROOM * abs(search.value))]
        for u, level in [*levels * (search.x is not None), *((u, 0.0) for u in source.nonlinear)]:
            search.budget.check_time()
            box = sublevel_box(u, level, *box)
    return box


def _by_value(search: Search, tape: Tape | None, box: Box) -> Box | None:
    """Find a feasible point in ever larger parts of the box, and keep what can match its value."""
    if tape is None or search.x is not None:
        return _by_intervals(search, tape, box)
    lower, upper = box
    centre = np.clip(0.0, lower, upper)
    for radius in np.maximum(np.abs(centre), 1.0) * 100.0 ** np.arange(0.5, 7)[:, None]:
        ends = np.where(np.isinf(box), [centre - radius, centre + radius], box)
        boxes = Boxes(search, tape, *ends)
        boxes.advance(boxes.start(), 200)
        if search.x is not None:
            break
        if search.problem.domain.point is None:  # Far enough out, rounding would admit a point.
            return None
    return _by_intervals(search, tape, box)
