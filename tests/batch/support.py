"""Inputs with known answers, and the means to watch real processes."""

import itertools
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def cube(path, side=1, n=2):
    """Writes the cube [0, side]^n. With n = 40 its vertices outlast every test."""
    unit = [[int(i == j) for j in range(n)] for i in range(n)]
    rows = [[0, *row] for row in unit] + [[side, *(-a for a in row)] for row in unit]
    body = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    path = Path(path)
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text(f"H-representation\nbegin\n{2 * n} {n + 1} integer\n{body}end\n")
    return str(path)


def cubes(count, n=2):
    """Cubes whose side is the number in their name."""
    return [cube(f"in/{side:04}.ine", side, n) for side in range(1, count + 1)]


def towns():
    """The best site is the heavy town (0, 0), or (1, 0) in the region, or (2, 0) off the lake."""
    files = {
        "towns.csv": "name,x,y,weight\nA,0,0,5\nB,9,1,1\nC,4,8,-1\n",
        "region.wkt": "POLYGON ((1 -5, 9 -5, 9 5, 1 5, 1 -5))",
        "lake.wkt": "POLYGON ((0 -6, 2 -6, 2 6, 0 6, 0 -6))",
        "ball.wkt": "POLYGON ((1 0, 0 1, -1 0, 0 -1, 1 0))",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    return ["towns.csv"]


def assert_solved_once(paths, n=2, out="r.jsonl"):
    """The file holds one line for each of these cubes, with the right corners."""
    records = lines(out)
    assert sorted(record["job"] for record in records) == sorted(paths)
    for record in records:
        corners = itertools.product([0, int(Path(record["job"]).stem)], repeat=n)
        assert record["status"] == "optimal", record["message"]
        assert sorted(map(tuple, record["vertices"])) == list(corners)


def lines(out="r.jsonl"):
    return [json.loads(line) for line in Path(out).read_bytes().splitlines()]


def count_lines(out="r.jsonl"):
    return Path(out).read_bytes().count(b"\n") if Path(out).exists() else 0


def by_job(records):
    """The records in a fixed order, without their timings."""
    untimed = [record | {"stats": None} for record in records]
    return sorted(untimed, key=lambda record: (record["job"], json.dumps(record["options"])))


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.005)
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until_busy(worker):
    """Waits until a worker that has been solving is well into a further job."""
    used = worker.cpu_times().user
    wait_for(lambda: worker.cpu_times().user > used + 0.15)


class Processes:
    """Starts Python modules as processes, and ends them and their children afterwards."""

    def __init__(self):
        self._started = []

    def start(self, module, *arguments, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-m", module, *map(str, arguments)]
        self._started.append(psutil.Popen(command, **streams | options))
        return self._started[-1]

    def batch(self, *arguments, **options):
        return self.start("polydc", "batch", *arguments, "--out", "r.jsonl", **options)

    def end(self):
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.communicate()
