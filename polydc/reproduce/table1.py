"""Löhne and Wagner's Table 1: the location problem by the primal algorithm."""

from . import location
from .experiment import Experiment

_SECONDS = (
    (0.37, 0.51, 0.53, 0.47, 0.86, 5.16, 52.55),
    (3.36, 2.89, 5.77, 4.88, 6.77, 22.07, 176.67),
    (17.92, 23.29, 34.54, 25.34, 37.55, 91.24, 462.10),
    (74.16, 96.38, 117.54, 154.28, 152.81, 291.03, 899.93),
    (292.85, 337.41, 289.85, 342.32, 387.56, 945.23, 1797.00),
)


def experiment() -> Experiment:
    few = (20, 40, 60, 80, 100)
    return Experiment(
        "table1",
        "Löhne and Wagner, Table 1: Example 25, method primal",
        "attracting",
        "repelling",
        location.cells("primal", few, (*few, 1000, 5000), _SECONDS),
        location.NOTES,
        enumerates=True,
        size="repelling",
        series="attracting",
    )
