"""Löhne and Wagner's Table 3: Example 27 by both algorithms."""

from __future__ import annotations

from functools import partial
from itertools import zip_longest

from ..result import Result
from ..solvers.minimize import minimize
from .examples import example27
from .experiment import Cell, Experiment, Settings

_SECONDS = {
    "DCECAM": (0.21, 3.57, 2.47, 345.12),
    "DCPA": (0.22, 4.63, 0.78, 502.29),
    "primal": (0.04, 0.09, 0.29, 2.05, 65.76, 5107.84),
    "dual": (0.03, 0.04, 0.05, 0.09, 0.32, 1.17, 47.36, 247.21, 3028.10),
}


def experiment() -> Experiment:
    cells = [
        Cell(
            str(n),
            method,
            {"n": n, "algorithm": method},
            partial(_solve, n, method) if method in ("primal", "dual") else None,
            {} if seconds is None else {"seconds": seconds},
            expected=0.0,
        )
        for n, times in enumerate(zip_longest(*_SECONDS.values()), 2)
        for method, seconds in zip(_SECONDS, times, strict=True)
    ]
    return Experiment(
        "table3",
        "Löhne and Wagner, Table 3: Example 27",
        "n",
        "algorithm",
        cells,
        ["DCECAM and DCPA are not run; the paper quotes them from Ferrer, Bagirov and Beliakov."],
        enumerates=True,
        size="n",
        series="algorithm",
    )


def _solve(n: int, method: str, settings: Settings) -> Result:
    return minimize(example27(n), method=method, **settings.options)
