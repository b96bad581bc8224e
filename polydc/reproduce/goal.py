"""Blanquero and Carrizosa's Example 2.2: goal programming for 50 norms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..formulas.declaring import variables
from ..formulas.operations import cos, vector
from ..models import goal_programming
from ..plot import canvas
from ..result import Result
from .experiment import Cell, Experiment, Record, Settings

GOALS = (10.0, 0.0, 70.0, 11.0, 9.0)
VALUES = {1.0: 31.8755555, 1.5: 23.0572071, 2.0: 19.5618278}
"""From a fine grid and local polishing. The paper prints no values."""


def criteria() -> Any:
    x, y = variables(["x", "y"], 0, [6, 4])
    waves = x + 10 * cos(5 * math.pi * y)
    return vector([waves, x**2 - 6 * x + y**2, 10 * x + 7 * y, x**2 - 6 * x + 4 * y, x**2 + y**2])


def experiment() -> Experiment:
    cells = [
        Cell(f"{p:.4f}", "", {"p": p}, partial(_solve, p), expected=VALUES.get(p))
        for p in np.linspace(1, 2, 50).tolist()
    ]
    title = "Blanquero and Carrizosa (2000), Example 2.2: goal programming"
    return Experiment("goal", title, "p", "", cells, draw=_draw, tabulate=_table)


def _solve(p: float, settings: Settings) -> Result:
    return goal_programming(criteria(), GOALS, p=p, tol=1e-9, **settings.common)


def _table(records: Sequence[Record]) -> list[list[str]]:
    lines = [["p", "status", "value", "x", "y", "seconds"]]
    for record in records:
        result = record.result
        place = ["", ""] if result.x is None else [f"{entry:.5f}" for entry in result.x]
        figures = [f"{result.value:.7f}", *place, f"{record.figures['seconds']:.4f}"]
        lines.append([record.cell.row, record.mark or "optimal", *figures])
    return lines


def _draw(figure: Any, records: Sequence[Record]) -> None:
    """Figures 3 and 4."""
    x, y = np.meshgrid(np.linspace(0, 6, 61), np.linspace(0, 4, 241))
    deviations = criteria()(np.column_stack([x.ravel(), y.ravel()])) - GOALS
    surface = figure.add_subplot(1, 2, 1, projection="3d")
    heights = np.linalg.norm(deviations, axis=1).reshape(x.shape)
    surface.plot_surface(x, y, heights, rstride=1, cstride=2, cmap="viridis", linewidth=0)
    surface.view_init(28, 25)
    surface.set(xlabel="x", ylabel="y", title="Figure 3: the objective for p = 2")
    path = figure.add_subplot(1, 2, 2)
    path.set(xlabel="x", ylabel="y", title="Figure 4: the optimal solutions")
    if records:
        points = np.array([record.result.x for record in records])
        path.plot(*points.T, ":", color=canvas.BLUE, linewidth=0.6)
        dots = path.scatter(*points.T, c=[record.cell.parameters["p"] for record in records])
        figure.colorbar(dots, ax=path, label="p")
