"""Blanquero and Carrizosa's Example 2.1: a Weber problem outside a rose with eight petals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formulas.declaring import variables
from ..formulas.operations import norm, vector
from ..location.curves import Curve
from ..location.locate import locate
from ..location.sites import Sites
from ..plot import canvas
from ..solvers.minimize import minimize
from .experiment import Cell, Experiment, Outcome, Record, Settings

SITES = np.array([[0.0, 3.0], [-2.0, 4.0], [4.0, -2.0]])
WEIGHTS = (2.0, 3.0, 2.0)
VALUE = 20.02361308
_TOL = 1e-10


def _rose(t: Any) -> list[Any]:
    """The border's point, for numbers or for a formula."""
    radius = 5 * np.cos(8 * math.pi * t)
    return [radius * np.cos(2 * math.pi * t), radius * np.sin(2 * math.pi * t)]


def along_border() -> Any:
    """The objective (9), as a formula in the border's parameter."""
    point = vector(_rose(variables(1, 0, 1)[0]))
    return sum(weight * norm(point - site) for weight, site in zip(WEIGHTS, SITES, strict=True))


def experiment() -> Experiment:
    published = {"t": 0.28527653858, "x": (-0.6947487405, 3.082955211)}
    ways: dict[str, Callable[[Settings], Outcome]] = {
        "locate, in the plane": _in_plane,
        "covering, on the border": partial(_on_border, "covering"),
        "auto, on the border": partial(_on_border, "auto"),
    }
    cells = [Cell("", way, {"way": way}, solve, published, VALUE) for way, solve in ways.items()]
    title = "Blanquero and Carrizosa (2000), Example 2.1: a Weber problem with a forbidden region"
    notes = ["The published t is good to about 3e-7. The least value is taken at t = 0.28527629."]
    shown = ("value", "t", "x", "iterations", "seconds")
    return Experiment("weber", title, "", "", cells, notes, shown, draw=_draw)


def _in_plane(settings: Settings) -> Outcome:
    rose = Curve.smooth(lambda t: _rose(t)[0], lambda t: _rose(t)[1], 340 * math.pi**2)
    sites = Sites(SITES, WEIGHTS)
    result = locate(sites, region="plane", forbidden=[rose], tol=_TOL, **settings.common)
    return Outcome(result, {} if result.x is None else {"t": float(rose.parameter(result.x))})


def _on_border(method: str, settings: Settings) -> Outcome:
    result = minimize(along_border(), method=method, tol=_TOL, **settings.common)
    if result.x is None:
        return Outcome(result)
    return Outcome(replace(result, x=np.array(_rose(result.x[0]))), {"t": float(result.x[0])})


def _draw(figure: Any, records: Sequence[Record]) -> None:
    """Figures 1 and 2."""
    plane, border = figure.subplots(1, 2)
    t = np.linspace(0, 1, 2001)
    plane.fill(*_rose(t), facecolor="0.9", edgecolor="0.4", label="forbidden region")
    plane.scatter(*SITES.T, s=30 * np.array(WEIGHTS), color=canvas.BLUE, label="demand points")
    border.plot(t, along_border()(t[:, None]), color=canvas.BLUE)
    for record in records[:1]:
        best = {"marker": "*", "markersize": 14, "color": canvas.VERMILION, "linestyle": ""}
        plane.plot(*record.figures["x"], label="optimum", **best)
        border.plot(record.figures["t"], record.result.value, **best)
    plane.set(aspect="equal", xlabel="x", ylabel="y", title="Figure 1: the region and the sites")
    plane.legend(loc="lower left")
    border.set(xlabel="t", ylabel="F(t)", title="Figure 2: the objective along the border")
