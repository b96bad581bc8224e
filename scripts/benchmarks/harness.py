"""Timing, memory and the report that every benchmark suite writes to."""

from __future__ import annotations

import argparse
import importlib
import importlib.util
import math
import os
import pkgutil
import platform
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("POLYDC_SHARED", ROOT.parent / "shared"))
"""A folder whose `data/vlp` and `data/cdd` hold the peers' example files."""


class Report:
    """Prints one line per figure, and counts missed targets and wrong values."""

    def __init__(self, only: str = "", quick: bool = False) -> None:
        self.only, self.quick = only, quick
        self.failures = 0

    def wants(self, case: str) -> bool:
        """Whether the command line asks for this case."""
        return self.only.lower() in case.lower()

    def has(self, module: str, case: str) -> bool:
        """Whether a peer is installed. If not, the case is reported as skipped."""
        found = importlib.util.find_spec(module) is not None
        if not found:
            self.note(f"{case}: skipped, because {module} is not installed")
        return found

    def note(self, text: str) -> None:
        print(f"       {text}", flush=True)

    def target(
        self,
        case: str,
        figure: float,
        unit: str,
        *,
        least: float = -math.inf,
        most: float = math.inf,
        detail: str = "",
    ) -> None:
        goal = f"at least {least:g}" if least > -math.inf else f"at most {most:g}"
        text = f"{case}: {figure:.3g} {unit} ({goal}){'; ' if detail else ''}{detail}"
        self._line(least <= figure <= most, "MISSED", text)

    def agree(self, case: str, ours: float, theirs: float, tolerance: float = 1e-6) -> None:
        """Report a value only if it differs from the peer's."""
        if not abs(ours - theirs) <= tolerance * max(1.0, abs(theirs)):
            self._line(False, "WRONG", f"{case}: polydc has {ours!r}, the peer {theirs!r}")

    def _line(self, good: bool, fault: str, text: str) -> None:
        self.failures += not good
        print(f"{'met' if good else fault:<7}{text}", flush=True)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds and the result of one call."""
    start = perf_counter()
    result = work()
    return perf_counter() - start, result


def warm(work: Callable[[], Any], seconds: float = 1.0) -> tuple[float, Any]:
    """The median seconds and the result of calls that follow a first, untimed one."""
    work()
    times: list[float] = []
    while not times or (sum(times) < seconds and len(times) < 25):
        elapsed, result = timed(work)
        times.append(elapsed)
    return sorted(times)[len(times) // 2], result


def process(command: Sequence[str], **options: Any) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process, which must succeed."""
    run = subprocess.run(
        [sys.executable, "-S", "-c", _MEASURE, *command], capture_output=True, text=True, **options
    )
    if run.returncode:
        raise RuntimeError(f"{command} failed: {run.stderr}")
    seconds, kilobytes = map(float, run.stdout.split())
    return seconds, kilobytes * 1024 / 1e6


# A child inherits its parent's peak memory, so a small process has to start it.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def duration(seconds: float) -> str:
    if seconds == math.inf:
        return "no proof"
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def geometric_mean(figures: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, figures)) / len(figures))


def main() -> int:
    folder = Path(__file__).parent
    suites = [
        module.name
        for module in pkgutil.iter_modules([str(folder)])
        if "\ndef run(" in (folder / f"{module.name}.py").read_text(encoding="utf-8")
    ]
    parser = argparse.ArgumentParser(description="Time polydc beside its peers.")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--only", default="", help="run the cases whose name holds this word")
    parser.add_argument("--quick", action="store_true", help="leave out the slowest cases")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(suites):
        parser.error(f"unknown suite {unknown.pop()!r}; choose from {', '.join(suites)}")
    report = Report(arguments.only, arguments.quick)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.suites or suites:
        print(f"\n{name}", flush=True)
        importlib.import_module(f"{__package__}.{name}").run(report)
    return 1 if report.failures else 0
