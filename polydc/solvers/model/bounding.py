"""Bounds on the variables that the user did not give, but that no optimal point passes."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...formulas import graph, read
from ...formulas.graph import Linear
from ...formulas.growth import sublevel_box
from ...formulas.narrowing import Narrowing
from ...formulas.tape import Tape
from ...polyhedra.polyhedron import definition_of
from .region import Region
from .written import Model, polyhedron

_MOST_PROBED = 300
"""Up to this many variables, each is worth two LPs for its bounds."""


def narrow(model: Model, constraints: list[Linear], by_lp: bool = False) -> None:
    """Confine the model to the box that the constraints imply. With `by_lp`, what they imply for
    linear forms counts too, which bounds a turned ellipse."""
    narrowing = Narrowing([*constraints, *model.rows], model.ranges())
    is_feasible, box = narrowing.run(), narrowing.box
    if is_feasible and by_lp and np.isinf(box).any() and model.space.n <= _MOST_PROBED:
        _confine(model, *box)
        slabs = [polyhedron(narrowing.slabs, model.space.n)] if narrowing.slabs else []
        region = Region([*model.domains, *slabs], model.space.n)
        box = box if region.point is None else region.bounds
    if is_feasible:
        _confine(model, *box)
    else:
        model.require([graph.constant(1.0)])


def _confine(model: Model, lower: Array, upper: Array) -> None:
    """Add a box, a little wider, so that its walls touch nothing and rounding loses nothing."""
    sizes = np.abs([lower, upper])
    margins = np.minimum(upper - lower, sizes) / 64 + 1e-9 * sizes
    model.confine(lower - margins[0], upper + margins[1])


def derive_bounds(model: Model) -> None:
    """Confine the model by its constraints, and by the objective's value at a feasible point."""
    excesses = list(model.nonlinear)
    narrow(model, excesses, by_lp=True)
    if (level := _some_value(model)) < np.inf:
        excesses.append(read.root(model.objective) - (level + 1e-6 * abs(level)))
        narrow(model, excesses, by_lp=True)
    for u in excesses:
        if np.isinf([model.lower, model.upper]).any():
            model.confine(*sublevel_box(u, 0.0, model.lower, model.upper))
    narrow(model, excesses)


def _some_value(model: Model) -> float:
    """The least value at some feasible points, which are drawn at many distances."""
    n = model.space.n
    region = Region(model.domains, n)
    if region.point is None:
        return np.inf
    steps = np.random.default_rng(0).normal(size=(min(960, 100_000 // n), n))
    steps *= np.resize(4.0 ** np.arange(-3, 13), len(steps))[:, None]
    X = np.clip(region.point + steps, model.lower, model.upper)
    if region.box is None:
        rows = definition_of(region.polyhedron).rows
        X = X[(X @ rows.B.T - rows.c >= 0).all(axis=1)] if rows.is_plain else X[:0]
    values = Tape([read.root(model.objective), *model.nonlinear], n).values(
        np.vstack([region.point, X])
    )
    is_feasible = (values[:, 1:] <= 0).all(axis=1) & np.isfinite(values[:, 0])
    return float(values[is_feasible, 0].min(initial=np.inf))
