"""Bounds on the variables that the user did not give, but that no optimal point passes."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._arrays import Array
from ...errors import AccuracyError
from ...formulas import graph
from ...formulas.evaluation import Evaluation
from ...formulas.graph import Linear
from ...formulas.growth import sublevel_box
from ...formulas.propagation import narrowed
from ...formulas.recording import recorded
from ...formulas.tape import Tape
from ...numerics import EPS, HUGE
from ...numerics.cones import CROSSING, UNDERFLOW
from ...numerics.operations import LINEAR
from ...numerics.searches import CONFINING_ROOM, LEVEL_ROOM
from ...polyhedra.polyhedron import definition_of
from .region import Region
from .slopes import Fading
from .written import Model, polyhedron

_MOST_PROBED = 300
"""Up to this many variables, each is worth two LPs for its bounds."""
_MOST_SIZED = 4
_BRIEFLY = 1 / 16
_MOST_FLAT = 12
"""For more variables without bounds, deriving them takes longer than solving a convex problem."""


def narrow(model: Model, constraints: list[Linear], by_lp: bool = False) -> None:
    """Confine the model to the box that the constraints imply. With `by_lp`, what they imply for
    linear forms counts too, which bounds a turned ellipse."""
    n = model.space.n
    tape = recorded(graph.constant(0.0), [*constraints, *model.rows], model.lower, model.upper)
    ranges = narrowed(tape, model.lower, model.upper)
    if ranges is None:
        # Rounding in the data may have parted a constraint from a bound that it touches.
        loose = [u - CROSSING * abs(u.const) for u in (*constraints, *model.rows)]
        lower, upper = (
            model.lower - CROSSING * abs(model.lower),
            model.upper + CROSSING * abs(model.upper),
        )
        tape = recorded(graph.constant(0.0), loose, lower, upper)
        ranges = narrowed(tape, lower, upper)
    if ranges is None:
        return model.require([graph.constant(1.0)])
    _confine(model, *ranges[:, :n])
    if by_lp and np.isinf(ranges[:, :n]).any() and n <= _MOST_PROBED:
        slabs = _slabs(tape, ranges)
        region = Region([*model.domains, *([polyhedron(slabs, n)] if slabs else [])], n)
        with suppress(AccuracyError):  # These bounds are welcome, but not needed.
            if region.point is not None:
                _confine(model, *region.bounds)
    return None


def _slabs(tape: Tape, ranges: Array) -> list[Linear]:
    """The inequalities u <= 0 that the nodes' ranges give for linear forms of several variables."""
    slabs = []
    for k, (op, first, end) in enumerate(tape.nodes[: tape.goals].tolist()):
        operands = tape.operands[first:end]
        if op == LINEAR and len(operands) > 1 and operands.max() < tape.n:
            u = graph.affine(operands, tape.weights[first:end], tape.numbers.item(k))
            ends = zip((-1.0, 1.0), ranges[:, k].tolist(), strict=True)
            slabs += [(u - limit) * sign for sign, limit in ends if abs(limit) < HUGE]
    return slabs


def _confine(model: Model, lower: Array, upper: Array) -> None:
    """Add a box, a little wider, so that its walls touch nothing and rounding loses nothing."""
    sizes = np.abs([lower, upper])
    margins = np.minimum(upper - lower, sizes) / 64 + CONFINING_ROOM * sizes
    model.confine(lower - margins[0], upper + margins[1])


def wants_bounds(model: Model) -> bool:
    """Whether to derive bounds that no rule needs: a fading term has no length of its own."""
    count = np.isinf(model.upper - model.lower).sum()
    return bool(0 < count <= _MOST_FLAT) and len(Fading(model).in_open_terms) > 0


def derive_bounds(model: Model, is_needed: bool) -> None:
    """Confine the model by its constraints, and by the objective's value at a feasible point.

    Bounds that are merely welcome get less work."""
    excesses = list(model.nonlinear)
    narrow(model, excesses, by_lp=True)
    if (level := _some_value(model)) < np.inf:
        excesses.append(model.objective.root - (level + LEVEL_ROOM * abs(level) + UNDERFLOW))
        narrow(model, excesses, by_lp=True)
    for u in excesses:
        if np.isinf([model.lower, model.upper]).any():
            model.confine(
                *sublevel_box(u, 0.0, model.lower, model.upper, 1 if is_needed else _BRIEFLY)
            )
    narrow(model, excesses)


def _some_value(model: Model) -> float:
    """The least value at some feasible points, which are drawn at many distances."""
    n = model.space.n
    region = Region(model.domains, n)
    if region.point is None:
        return np.inf
    steps = np.random.default_rng(0).normal(size=(min(960, 100_000 // n), n))
    steps *= np.resize(np.repeat(4.0 ** np.arange(-3, 13), 2), len(steps))[:, None]
    X = np.clip(region.point + steps, model.lower, model.upper)
    # A point that is cut back to a bound may lie on a pole. So half of them bounce off it.
    X[::2] = np.clip(2 * X - region.point - steps, model.lower, model.upper)[::2]
    if region.box is None:
        walls = definition_of(region.polyhedron).rows
        X = X[(X @ walls.B.T - walls.c >= 0).all(axis=1)] if walls.is_plain else X[:0]
    X = np.vstack([region.point, X])
    values = Evaluation([model.objective.root, *model.nonlinear], n).values(X)
    is_feasible = (values[:, 1:] <= 0).all(axis=1) & np.isfinite(values[:, 0])
    rows = np.flatnonzero(is_feasible)[values[is_feasible, 0].argsort()]
    # Far out, terms may cancel, and leave a value that is all rounding.
    tried = [*rows[:_MOST_SIZED], *rows[_MOST_SIZED :: len(rows) // _MOST_SIZED + 1]]
    return min(
        (values[i, 0] + 16 * EPS * model.objective.size(X[i]) for i in tried), default=np.inf
    )
