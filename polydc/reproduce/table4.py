"""Löhne and Wagner's Table 4: a convex quadratic of low rank, maximised over a cube."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..result import Result
from ..solvers.minimize import maximize
from .examples import example28, example28_matrix
from .experiment import Cell, Experiment, Settings

_SECONDS = {
    10: {2: 0.02, 3: 0.04, 4: 0.6, 5: 8.7, 6: 76.0},
    50: {2: 0.02, 3: 1.57, 4: 22.5},
    200: {2: 0.04, 3: 2.39, 4: 62440.0},
    1000: {2: 0.15, 3: 3.10},
    5000: {2: 1.50, 3: 13.60},
}
# The paper prints no values. These come from an independent program, and SCIP has confirmed those
# for n <= 1000 and the last one.
_MAXIMA = {
    10: (245, 1000, 1756, 2979, 4971),
    50: (5569, 14585, 36834, 75019, 119669),
    200: (81325, 211454, 585750, 1174579, 1755687),
    1000: (2095249, 5281611, 14465729, 29429859, 43930034),
    5000: (52438388, 132328853, 362108022, 734871258, 1096765893),
}
_PRINTED_P = (
    (3, -4, 1, 1, -4, 3, -1, -3, 3, -3),
    (3, -2, -3, 3, -4, -1, 3, -4, 2, 1),
    (0, 2, -4, 2, 0, -4, 3, -2, -2, 3),
    (-4, 3, -3, -2, 3, -4, 1, 2, -4, 2),
)
_PRINTED_X = (1, -1, 1, 1, -1, 1, -1, -1, 1, -1)


def experiment() -> Experiment:
    cells = [
        Cell(
            str(n),
            str(m),
            {"n": n, "m": m},
            partial(_solve, n, m),
            {"seconds": _SECONDS[n][m]} if m in _SECONDS[n] else {},
            expected=maximum,
            tolerance=1e-9,
            check=_as_printed if (n, m) == (10, 4) else None,
        )
        for n, maxima in _MAXIMA.items()
        for m, maximum in enumerate(maxima, 2)
    ]
    rows = "; ".join(" ".join(map(str, row)) for row in _PRINTED_P)
    return Experiment(
        "table4",
        "Löhne and Wagner, Table 4: Example 28, method primal",
        "n",
        "m",
        cells,
        [
            "The values are maxima. At n = 10 and m = 4 the run is also checked against the "
            f"printed matrix P = ({rows}) and, up to its sign, the printed solution {_PRINTED_X}."
        ],
        enumerates=True,
        size="n",
        series="m",
    )


def _solve(n: int, m: int, settings: Settings) -> Result:
    h, cube = example28(example28_matrix(n, m))
    return maximize(h, cube, method="primal", **settings.options)


def _as_printed(result: Result, _: Settings) -> str | None:
    assert result.x is not None
    if not np.array_equal(example28_matrix(10, 4), _PRINTED_P):
        return "the matrix differs from the printed one"
    if not np.allclose(result.x * result.x[0], _PRINTED_X):
        return f"the solution {result.x.tolist()} differs from the printed one"
    return None
