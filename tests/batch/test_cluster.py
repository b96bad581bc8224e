"""A real Dask scheduler with two workers, on loopback, in a folder without the inputs."""

import json
import socket
import subprocess
from pathlib import Path

import pytest
from batch.support import (
    Processes,
    assert_solved_once,
    by_job,
    count_lines,
    cube,
    cubes,
    is_gone,
    lines,
    posix,
    towns,
    wait_for,
    wait_until_busy,
)

import polydc as dc

distributed = pytest.importorskip("distributed")
pytestmark = posix

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, processes, folder):
        options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        common = (*LOOPBACK, "--scheduler-file", "scheduler.json")
        self.scheduler = processes.start("dask", "scheduler", *common, "--port", 0, **options)
        plain = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
        self.workers = [
            processes.start("dask", "worker", *common, *plain, **options) for _ in range(2)
        ]
        file = folder / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)


@pytest.fixture(scope="module")
def clusters(tmp_path_factory):
    """Gives a cluster that is still whole, since starting one takes seconds."""
    processes, started = Processes(), []

    def whole():
        if not started or any(map(is_gone, [started[-1].scheduler, *started[-1].workers])):
            processes.end()
            started.append(Cluster(processes, tmp_path_factory.mktemp("cluster")))
        return started[-1]

    yield whole
    processes.end()


def test_the_files_that_options_name_travel_with_their_jobs(clusters):
    paths = [*towns(), cube("cube.ine"), "bad.csv"]
    Path("bad.csv").write_text("x,y\n1,one\n")
    options = {"region": "region.wkt", "forbid": [[], ["lake.wkt"]], "gauge": "ball.wkt"}
    dc.batch(paths, "r.jsonl", scheduler=clusters().address, **options)
    dc.batch(paths, "local.jsonl", jobs=1, **options)
    assert by_job(lines()) == by_job(lines("local.jsonl"))
    sites = [record["x"] for record in by_job(lines()) if record["job"] == "towns.csv"]
    assert sorted(sites) == [pytest.approx([1, 0]), pytest.approx([2, 0])]


def test_proofs_travel_back(clusters):
    dc.batch(towns(), "r.jsonl", scheduler=clusters().address, gauge="ball.wkt", proofs="proofs")
    (record,) = lines()
    assert dc.verify(record["proof"], "towns.csv").value == pytest.approx(record["value"])


def test_an_interrupt_ends_the_jobs_on_the_cluster(clusters):
    cluster, busy = clusters(), []

    def interrupt(_, record):
        if record:
            wait_for(lambda: all(worker.children() for worker in cluster.workers))
            busy.extend(child for worker in cluster.workers for child in worker.children())
            wait_until_busy(busy[0])
            raise KeyboardInterrupt

    paths = [cube("small.ine"), cube("a.ine", n=40), cube("b.ine", n=40)]
    summary = dc.batch(paths, "r.jsonl", scheduler=cluster.address, progress=interrupt)
    assert (summary.counts, summary.pending) == ({"optimal": 1}, 2)
    wait_for(lambda: all(map(is_gone, busy)), seconds=15)


def test_losing_a_worker_costs_nothing_and_losing_the_scheduler_keeps_the_results(
    clusters, processes
):
    cluster, paths = clusters(), cubes(30)

    def lose_worker(summary, _):
        if summary.pending == 20:
            cluster.workers[0].kill()

    summary = dc.batch("in", "r.jsonl", scheduler=cluster.address, progress=lose_worker)
    assert is_gone(cluster.workers[0])
    assert summary.counts == {"optimal": 30}
    assert_solved_once(paths)

    run = processes.batch(
        "in", cube("in/0031.ine", 31), cube("z.ine", n=40), "--scheduler", cluster.address
    )
    wait_for(lambda: count_lines() == 31)
    cluster.scheduler.kill()
    _, err = run.communicate(timeout=60)
    assert run.returncode == 2
    assert err.startswith(f"polydc: error: lost the Dask scheduler at {cluster.address}; ")
    assert err.count("\n") == 1
    assert_solved_once([*paths, "in/0031.ine"])


@pytest.mark.parametrize("port", ["closed", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(command, port):
    import dask

    cubes(2)
    cube("in/notes.md")
    dc.batch(["in/notes.md", "in/missing.ine"], "r.jsonl")
    before = Path("r.jsonl").read_bytes()
    with socket.socket() as own, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        own.bind(("127.0.0.1", 0))
        if port == "silent":
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        run = command("batch", "in", "--out", "r.jsonl", "--scheduler", address)
    assert run.code == 2
    assert run.err.endswith(f"reach a Dask scheduler at {address}: no answer within 0.3 s\n")
    assert run.err.count("\n") == 1
    assert Path("r.jsonl").read_bytes() == before


def test_a_malformed_address_ends_the_command_at_once(processes):
    run = processes.batch(cube("cube.ine"), "--scheduler", "tcp://127.0.0.1:port")
    _, err = run.communicate(timeout=15)
    assert (run.returncode, err.count("\n")) == (2, 1)
    assert "cannot reach a Dask scheduler at tcp://127.0.0.1:port" in err
