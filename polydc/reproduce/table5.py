"""Löhne and Wagner's Table 5: Example 29 by the dual algorithm."""

from __future__ import annotations

from functools import partial

from ..result import Result
from ..solvers.minimize import minimize
from .examples import example29
from .experiment import Cell, Experiment, Settings

_VALUES = (-1.25, -2.75, -3.75, -4.75, -5.75, -6.75, -7.75, -8.75, -9.75)
_SECONDS = (0.02, 0.02, 0.02, 0.02, 0.05, 0.21, 1.85, 21.5, 281.0)


def experiment() -> Experiment:
    cells = [
        Cell("", str(n), {"n": n}, partial(_solve, n), {"value": value, "seconds": seconds}, value)
        for n, (value, seconds) in enumerate(zip(_VALUES, _SECONDS, strict=True), 2)
    ]
    title = "Löhne and Wagner, Table 5: Example 29, method dual"
    return Experiment("table5", title, "", "n", cells, enumerates=True, size="n")


def _solve(n: int, settings: Settings) -> Result:
    return minimize(example29(n), method="dual", **settings.options)
