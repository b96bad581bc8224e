"""The plot of problems proven against time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .harness import ROOT, Report

_COLOURS = {"polydc": "#0072b2", "SCIP": "#d55e00", "Gurobi": "#009e73"}


def plot(report: Report, name: str, times: Mapping[str, Sequence[float]], limit: float) -> None:
    """Write `build/NAME.png`. A problem without a proof has an infinite time."""
    if not report.has("matplotlib", "the plot"):
        return
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, own in times.items():
        proven = sorted(filter(math.isfinite, own))
        steps = [*proven, max([limit, *proven])], [*range(1, len(proven) + 1), len(proven)]
        axes.step(*steps, where="post", color=_COLOURS[solver], label=f"{solver}: {len(proven)}")
    total = len(times["polydc"])
    axes.set(xscale="log", xlabel="seconds for each problem", ylabel=f"proven, of {total}")
    axes.set_ylim(0, total * 1.03)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    (ROOT / "build").mkdir(exist_ok=True)
    figure.savefig(ROOT / "build" / f"{name}.png", dpi=110)
    report.note(f"plotted in build/{name}.png")
