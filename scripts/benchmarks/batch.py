"""Batches: the gain from a second worker, the overhead of a job, and growth with their number."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter, sleep

import numpy as np
import psutil

import polydc as dc

from .harness import Report, duration, timed, warm


def run(report: Report) -> None:
    for case, measure in ("two workers", _workers), ("overhead", _overhead), ("growth", _growth):
        if report.wants(case):
            with tempfile.TemporaryDirectory() as folder:
                measure(report, Path(folder))


def _workers(report: Report, folder: Path) -> None:
    if (psutil.cpu_count() or 1) < 2:
        report.note("two workers: skipped, because the machine has one core")
        return
    # Of several sizes, take the one that is nearest to 0.1 s on this machine.
    samples = [_write(folder / f"{size}.vlp", size) for size in range(40, 161, 20)]
    times = [(warm(partial(_solve, sample), 0.15)[0], sample) for sample in samples]
    seconds, sample = min(times, key=lambda pair: abs(math.log(pair[0] / 0.1)))
    paths = _copies(sample, 120 if report.quick else 200)
    (one, _), (two, _) = (_batch(paths, jobs) for jobs in (1, 2))
    detail = f"{len(paths)} jobs of {duration(seconds)}: {duration(one)} and {duration(two)}"
    report.target("two workers against one", one / two, "times", least=1.7, detail=detail)
    one, two = (_unsupervised(sample, len(paths), count) for count in (1, 2))
    detail = f"{duration(one)} and {duration(two)}"
    report.note(
        f"two plain processes against one, on the same jobs: {one / two:.3g} times; {detail}"
    )


def _unsupervised(sample: Path, jobs: int, processes: int) -> float:
    """The seconds for the jobs in plain loops, which shows what the machine itself allows."""
    solve = "dc.solve_molp(dc.read_vlp(sys.argv[1])).to_dict()"
    code = f"import sys, polydc as dc\nfor _ in range({jobs // processes}): {solve}"
    start = perf_counter()
    for running in [
        subprocess.Popen([sys.executable, "-c", code, sample]) for _ in range(processes)
    ]:
        running.wait()
    return perf_counter() - start


def _overhead(report: Report, folder: Path) -> None:
    paths = _copies(_tiny(folder), 1000)
    _solve_tiny(paths[0])
    bare, _ = timed(lambda: [_solve_tiny(path) for path in paths])
    whole, _ = _batch(paths, 1)
    detail = f"1000 jobs: {duration(whole)} with start-up, and {duration(bare)} in a plain loop"
    overhead = 1e3 * (whole - bare) / len(paths)
    report.target("overhead of a tiny job", overhead, "ms", most=5, detail=detail)


def _growth(report: Report, folder: Path) -> None:
    if report.quick:
        return
    sample = _tiny(folder)
    (short, small), (long, large) = (_batch(_copies(sample, n), 2) for n in (1000, 10_000))
    case = "growth from 1,000 to 10,000 jobs"
    detail = f"{duration(short)} and {duration(long)}"
    report.target(f"{case}, time", long / short, "times", most=11, detail=detail)
    detail = f"{small:.0f} MB and {large:.0f} MB"
    report.target(f"{case}, driver's memory", large / small, "times", most=1.25, detail=detail)


def _write(path: Path, size: int) -> Path:
    rng = np.random.default_rng(0)
    costs, rows = rng.random((2, size)), rng.random((size, size))
    dc.write_vlp(dc.MOLP(-costs, rows, row_upper=1, lower=0), path)
    return path


def _solve(path: Path) -> object:
    return dc.solve_molp(dc.read_vlp(path)).to_dict()


def _tiny(folder: Path) -> Path:
    path = folder / "sample.ine"
    path.write_text("begin\n3 3 integer\n0 1 0\n0 0 1\n1 -1 -1\nend\n", encoding="ascii")
    return path


def _solve_tiny(path: Path) -> object:
    from polydc.formats.cdd import enumerate_file

    return enumerate_file(path).to_dict()


def _copies(sample: Path, count: int) -> list[Path]:
    """Copies of a file, alone in a new folder."""
    folder = sample.with_name(str(count))
    folder.mkdir()
    paths = [folder / f"{number}{sample.suffix}" for number in range(count)]
    for path in paths:
        path.write_bytes(sample.read_bytes())
    return paths


def _batch(paths: list[Path], jobs: int) -> tuple[float, float]:
    """The seconds of the whole command, and the peak megabytes of its driver alone."""
    folder = paths[0].parent
    outputs = ["--out", f"{folder}-{jobs}.jsonl", "--csv", f"{folder}-{jobs}.csv"]
    command = [sys.executable, "-m", "polydc", "batch", str(folder), "--jobs", str(jobs), *outputs]
    start, peak = perf_counter(), 0
    with psutil.Popen([*command, "--json"], stdout=subprocess.PIPE) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
            sleep(0.02)
        seconds, counts = perf_counter() - start, json.load(driver.stdout)["counts"]
    if counts != {"optimal": len(paths)}:
        raise RuntimeError(f"{command} ended with {counts}")
    return seconds, peak / 1e6
