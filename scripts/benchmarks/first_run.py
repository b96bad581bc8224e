"""A whole process for one formula, with an empty cache of compiled code and then a full one."""

from __future__ import annotations

import os
import statistics
import sys
import tempfile

from .harness import Report, process

CODE = """
import numpy as np
import polydc as dc

x = dc.variables(5, -2, 2)
result = dc.minimize(dc.sum(dc.sin(3 * x) * np.roll(x, 1)) + dc.sum(x**2) / 4)
assert result.status == "optimal"
"""


def run(report: Report) -> None:
    command = [sys.executable, "-c", CODE]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        first, *later = (process(command, env=environment)[0] for _ in range(6))
    report.target("a formula in five variables, first process", first, "s", most=8)
    report.target("the same, later processes", statistics.median(later), "s", most=1.4)
