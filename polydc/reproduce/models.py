"""An instance of each model of Horst and Thoai's Section 3, with an answer in closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import models
from ..formulas.declaring import variables
from ..formulas.objectives import MOLP
from ..formulas.operations import exp
from ..functions.interface import Quadratic
from ..models import Ball
from ..plot import canvas
from ..polyhedra.polyhedron import Polyhedron
from ..result import Result
from .experiment import Cell, Experiment, Record, Settings

TRIANGLE = np.array([[1.0, 0.0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]])


def _bilevel(**options: Any) -> Result:
    """A leader chooses x, and a follower then the y >= 0 that minimises (y - 1)^2 - 1.5xy within
    three rows. Of the follower's four regimes the best has x = 1 and y = 0."""
    z = variables(5, 0, [10, 10, 100, 100, 100])
    x, y, prices = z[0], z[1], z[2:]
    slacks = [3 * x - y - 3, -x + 0.5 * y + 4, -x - y + 7]
    slope = 2 * (y - 1) - 1.5 * x + prices @ [1, -0.5, 1]
    f = (x - 5) ** 2 + (2 * y + 1) ** 2
    return models.complementarity(f, [prices, y], [*slacks, slope], **options)


def _islands(**options: Any) -> Result:
    return models.bridge(Ball([0, 0], 1), Polyhedron.box([4, 5], [6, 7]), **options)


def _lake(**options: Any) -> Result:
    ellipse = Quadratic(np.diag([1 / 25, 1 / 9]), r=-1)
    return models.bridge_to_shore(Ball([1, 0], 1), ellipse, **options)


def _design(**options: Any) -> Result:
    square = Polyhedron.box([0, 0], [2, 2])
    return models.design_centering(Ball([0, 0], 1), square, [Ball([1, 1], 0.5)], **options)


def _service(**options: Any) -> Result:
    return models.attraction(TRIANGLE, lambda distances: exp(-distances / 10), **options)


def _efficient(**options: Any) -> Result:
    x, y = variables(2)
    problem = MOLP(np.eye(2), [[1, 2], [2, 1]], None, 6, lower=0, sense="max")
    return models.over_efficient_set(x**2 + y**2, problem, **options)


INSTANCES: dict[str, tuple[Callable[..., Result], float]] = {
    "complementarity": (_bilevel, 17.0),
    "bridge between islands": (_islands, math.sqrt(41) - 1),
    "bridge to the shore": (_lake, 3 * math.sqrt(15 / 16) - 1),
    "design centering": (_design, (math.sqrt(2) - 0.5) / (math.sqrt(2) + 1)),
    "attraction": (_service, 3 * math.exp(-0.1)),
    "packing 2": (partial(models.packing, 2), math.sqrt(2)),
    "packing 3": (partial(models.packing, 3), math.sqrt(6) - math.sqrt(2)),
    "packing 4": (partial(models.packing, 4), 1.0),
    "packing 5": (partial(models.packing, 5), math.sqrt(0.5)),
    "efficient set": (_efficient, 7.2),
}


def experiment() -> Experiment:
    cells = [
        Cell(name, "", {"model": name}, partial(_solve, solve), expected=value, tolerance=1e-6)
        for name, (solve, value) in INSTANCES.items()
    ]
    title = "Horst and Thoai, Section 3: an instance of each model"
    notes = ["The paper has no instances. These have answers in closed form."]
    return Experiment("models", title, "model", "", cells, notes, draw=_draw, tabulate=_table)


def _solve(solve: Callable[..., Result], settings: Settings) -> Result:
    return solve(**settings.common)


def _table(records: Sequence[Record]) -> list[list[str]]:
    lines = [["model", "method", "status", "value", "known", "seconds"]]
    for record in records:
        result, cell = record.result, record.cell
        figures = f"{result.value:.8f}", f"{cell.expected:.8f}", f"{record.figures['seconds']:.4f}"
        lines.append([cell.row, result.method, record.mark or "optimal", *figures])
    return lines


def _ellipse(axes: Any, centre: Any, radii: Any, colour: str) -> None:
    angles = np.linspace(0, 2 * math.pi, 200)
    outline = centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])
    axes.fill(*outline.T, color=colour, alpha=0.35, linewidth=0)


def _box(axes: Any, low: Sequence[float], side: float, **style: Any) -> None:
    axes.fill(*(low + side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])).T, **style)


def _draw(figure: Any, records: Sequence[Record]) -> None:
    """The solutions that lie in the plane."""
    planar = [r for r in records if r.cell.row not in ("complementarity", "efficient set")]
    for i, record in enumerate(planar):
        name, x, value = record.cell.row, record.figures["x"], record.result.value
        axes = figure.add_subplot(2, 4, i + 1, aspect="equal", title=name)
        points = x[: len(x) // 2 * 2].reshape(-1, 2)
        if name == "bridge between islands":
            _ellipse(axes, np.zeros(2), 1, canvas.GREEN)
            _box(axes, [4, 5], 2, color=canvas.GREEN, alpha=0.35, linewidth=0)
        elif name == "bridge to the shore":
            _ellipse(axes, np.zeros(2), [5, 3], canvas.BLUE)
            _ellipse(axes, np.array([1, 0]), 1, canvas.GREEN)
        elif name == "design centering":
            _box(axes, [0, 0], 2, fill=False)
            _ellipse(axes, np.ones(2), 0.5, "grey")
            _ellipse(axes, points[0], value, canvas.BLUE)
        elif name == "attraction":
            axes.plot(*TRIANGLE.T, "o", color=canvas.BLUE)
        else:
            _box(axes, [-value / 2] * 2, 1 + value, fill=False)
            for point in points:
                _ellipse(axes, point, value / 2, canvas.BLUE)
        axes.plot(*points.T, "o-" if name.startswith("bridge") else "o", color=canvas.VERMILION)
