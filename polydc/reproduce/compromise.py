"""Blanquero and Carrizosa's Table 1 of 2009: two decompositions of a norm, under covering."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formulas.declaring import variables
from ..formulas.operations import cos, norm, vector
from ..plot import canvas
from ..solvers.minimize import minimize
from .experiment import Cell, Experiment, Outcome, Record, Settings

IDEAL = np.array([16.0, 25.0, 88.0, 17.0, 52.0])
WORST = np.array([-10.0, 0.0, 0.0, 0.0, 0.0])
"""As printed. The fourth criterion's real minimum is -24."""
VALUES = {1.0: 1.20756424, 2.0: 0.6580037, 10.0: 0.45628287}
"""From a fine grid and local polishing. The paper prints no values."""

_CENTRE = np.array([3.0, 2.0])
_RULES = {"general": "(2)", "monotone": "(9)"}
_PUBLISHED = {"general": (93, 202, 183, 188, 406, 368), "monotone": (51, 101, 93, 104, 204, 188)}
_NOTES = (
    "The paper gives 0 as the least value of the fourth criterion, which is -24. These runs take "
    "the printed 0.",
    "An iteration adds one cut, as in the paper. polydc works out a few tangents at a time, and "
    "drops those whose vertex an earlier one has cut off. The last, closer look takes those up "
    "too, which adds vertices.",
    "The published times, 0.1406 s and 0.0625 s, come from other hardware, so a ratio to them is "
    "no measured speed-up.",
)


def criteria(x: Any, y: Any) -> Any:
    waves = x + 10 * cos(5 * math.pi * y)
    return vector([waves, 6 * x - x**2 + y**2, 10 * x + 7 * y, 2 * x - x**2 + 4 * y, x**2 + y**2])


def experiment() -> Experiment:
    # Measuring from the centre changes g and h by one affine function, and so no iterate, but it
    # keeps them small enough for the accuracy that is asked.
    point = variables(2, -_CENTRE, _CENTRE) + _CENTRE
    shortfalls = (IDEAL - criteria(*point)) / (IDEAL - WORST)
    cells = [
        Cell(
            f"{p:.4f}",
            rule,
            {"decomposition": rule, "p": p},
            partial(_solve, shortfalls, p, rule),
            {"mean_iterations": _PUBLISHED[rule][2], "mean_vertices": _PUBLISHED[rule][5]},
            VALUES.get(p),
        )
        for rule in _RULES
        for p in np.linspace(1, 10, 180).tolist()
    ]
    title = "Blanquero and Carrizosa (2009), Table 1: compromise programming for 180 values of p"
    return Experiment("compromise", title, "p", "", cells, _NOTES, draw=_draw, tabulate=_table)


def _solve(shortfalls: Any, p: float, rule: str, settings: Settings) -> Outcome:
    f = norm(shortfalls, p).using(rule)
    result = minimize(f, method="covering", tol=1e-10, **settings.common)
    result = result if result.x is None else replace(result, x=result.x + _CENTRE)
    return Outcome(result, {"iterations": result.stats.cuts, "tangents": result.stats.iterations})


def _of(rule: str, records: Sequence[Record], figure: str) -> Any:
    return np.array([record.figures[figure] for record in records if record.cell.column == rule])


def _table(records: Sequence[Record]) -> list[list[str]]:
    header = ["iterations min", "max", "mean", "vertices min", "max", "mean", "seconds", "proven"]
    lines = [["decomposition", "", *header]]
    for rule, number in _RULES.items():
        if len(seconds := _of(rule, records, "seconds")):
            counts = (_of(rule, records, figure) for figure in ("iterations", "vertices"))
            ours = [f"{n:.0f}" for own in counts for n in (own.min(), own.max(), own.mean())]
            proven = sum(not record.mark for record in records if record.cell.column == rule)
            ours += [f"{seconds.sum():.2f}", f"{proven} of {len(seconds)}"]
            lines.append([f"{rule} {number}", "polydc", *ours])
            lines.append(["", "published", *map(str, _PUBLISHED[rule]), "", ""])
    return lines


def _draw(figure: Any, records: Sequence[Record]) -> None:
    work, values = figure.subplots(1, 2)
    for rule, colour in zip(_RULES, (canvas.BLUE, canvas.VERMILION), strict=True):
        p = [record.cell.parameters["p"] for record in records if record.cell.column == rule]
        work.plot(p, _of(rule, records, "iterations"), ".", color=colour, label=rule)
        work.axhline(_PUBLISHED[rule][2], color=colour, linestyle="--", label="published mean")
        values.plot(p, _of(rule, records, "value"), color=canvas.BLUE)
    work.set(xlabel="p", ylabel="iterations", ylim=(0, None), title="The covering method's work")
    work.legend()
    values.set(xlabel="p", ylabel="distance to the ideal point", title="The best compromise")
