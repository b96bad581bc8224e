"""Löhne and Wagner's Table 2: the location problem by the dual algorithm."""

from . import location
from .experiment import Experiment

_SECONDS = (
    (3.84, 16.64, 63.50, 198.76, 573.40),
    (10.13, 40.87, 111.28, 358.97, 915.98),
    (18.17, 103.39, 216.55, 593.61, 1436.48),
    (44.35, 192.98, 465.88, 943.77, 1778.65),
    (58.85, 338.85, 688.54, 1316.08, 2793.30),
    (91.52, 406.74, 1005.94, 2065.33, 4503.63),
    (2077.18, 8082.09, None, None, None),
)


def experiment() -> Experiment:
    few = (20, 40, 60, 80, 100)
    return Experiment(
        "table2",
        "Löhne and Wagner, Table 2: Example 25, method dual",
        "attracting",
        "repelling",
        location.cells("dual", (*few, 1000, 5000), few, _SECONDS),
        location.NOTES,
        enumerates=True,
        size="attracting",
        series="repelling",
    )
