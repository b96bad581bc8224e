"""Vector linear programs beside Bensolve, on the peers' example files.

Both times include reading the file and leave out starting the process. Bensolve runs through
`benpy`, which cannot pass on an epsilon, so the one approximate case needs a `bensolve` command.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import polydc as dc

from .harness import ROOT, SHARED, Report, duration, geometric_mean, process, timed, warm

FOLDER = SHARED / "data" / "vlp"
EPS = {"ex07.vlp": 0.05}
HARDEST = "21-22-87-b.vlp"
WORTH_TIMING = 0.25
"""Files on which Bensolve needs fewer seconds do not count towards the ratio."""


def run(report: Report) -> None:
    if not FOLDER.is_dir():
        report.note("skipped, because the peers' files are absent; POLYDC_SHARED names them")
        return
    warnings.simplefilter("ignore", dc.InputWarning)
    answers = json.loads((FOLDER.parent / "expected.json").read_text())["vlp"]["answers"]
    has_peer, ratios = report.has("benpy", "Bensolve"), []
    for name, answer in answers.items():
        if not report.wants(name):
            continue
        path, eps = FOLDER / name, EPS.get(name, 0.0)
        seconds, result = warm(lambda p=path, e=eps: dc.solve_molp(dc.read_vlp(p), eps=e))
        counts = (answer["vertices"], answer["facets"]) if isinstance(answer, dict) else None
        if counts:
            report.agree(f"{name}, vertices", len(result.vertices), counts[0], 0)
            report.agree(f"{name}, facets", len(result.b_ub), counts[1], 0)
        if path.stat().st_size < 2000:  # Textbook examples, which take milliseconds.
            continue
        if name == HARDEST:
            report.target(name, seconds, "s", most=10)
        whole, megabytes = process([sys.executable, "-m", "polydc", "molp", str(path), f"-e{eps}"])
        detail = f"the whole process takes {duration(whole)}"
        report.target(f"{name}, memory", megabytes, "MB", most=2000, detail=detail)
        if eps and not shutil.which("bensolve"):
            report.note(f"{name}: {duration(seconds)}; no peer, without a bensolve command")
        elif has_peer:
            theirs, words = _bensolve(path, eps, counts, 5 if report.quick else 20)
            detail = f"polydc {duration(seconds)}, Bensolve {words}"
            if theirs >= WORTH_TIMING:
                ratios.append(theirs / seconds)
                report.target(name, ratios[-1], "times faster", least=1, detail=detail)
    if ratios and not report.only:
        mean = geometric_mean(ratios)
        report.target(f"geometric mean over {len(ratios)} files", mean, "times faster", least=3)


def _bensolve(
    path: Path, eps: float, counts: tuple[int, int] | None, patience: float
) -> tuple[float, str]:
    """The time of the faster algorithm with the right counts, or a lower bound on it."""
    best, words, wrong = patience, f"over {patience:g} s", []
    for algorithm in "dual", "primal":
        try:
            seconds, found = _attempt(path, eps, algorithm, best + 1.5)
        except subprocess.TimeoutExpired:
            continue
        if counts is not None and found != counts:
            wrong.append(seconds)
        elif seconds < best:
            best, words = seconds, f"{duration(seconds)} ({algorithm})"
    if len(wrong) == 2:
        return min(wrong), f"{duration(min(wrong))}, with wrong counts from both algorithms"
    return best, words


def _attempt(
    path: Path, eps: float, algorithm: str, patience: float
) -> tuple[float, tuple[int, ...]]:
    """Run Bensolve in a process of its own, which can be ended."""
    command = [sys.executable, "-m", "benchmarks.molp", str(path), algorithm]
    with tempfile.TemporaryDirectory() as folder:
        if eps:
            command = ["bensolve", str(path), "-a", algorithm, "-e", str(eps), "-o", f"{folder}/b"]
        options = {"capture_output": True, "timeout": patience, "cwd": ROOT / "scripts"}
        seconds, done = timed(lambda: subprocess.run(command, check=True, **options))
    if eps:
        return seconds, ()
    seconds, *found = json.loads(done.stdout.splitlines()[-1])
    return seconds, tuple(found)


def _through_benpy(path: str, algorithm: str) -> None:
    import benpy

    p = dc.read_vlp(path)
    limits = {"a": p.row_lower, "b": p.row_upper, "l": p.lower, "s": p.upper}
    problem = benpy.vlpProblem(B=p.A.toarray(), P=p.objectives.toarray(), opt_dir=1, **limits)
    chosen = {"alg_phase1": algorithm, "alg_phase2": algorithm, "message_level": 0}
    problem.options = problem.default_options | chosen
    writing, _ = timed(problem.to_vlp_string)  # benpy hands Bensolve a file.
    seconds, solution = timed(lambda: benpy.solve(problem))
    counts = [int(sum(image.vertex_type)) for image in (solution.Primal, solution.Dual)]
    print(f"\n{json.dumps([seconds - writing, *counts])}")


if __name__ == "__main__":
    _through_benpy(*sys.argv[1:])
