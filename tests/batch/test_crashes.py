"""Real signals to real processes: what a crash, a limit or Ctrl-C may cost."""

import os
import signal
import time

import psutil
import pytest
from batch.support import (
    assert_solved_once,
    by_job,
    count_lines,
    cube,
    cubes,
    is_gone,
    lines,
    posix,
    wait_for,
    wait_until_busy,
)

import polydc as dc
from polydc.batch import sandbox

pytestmark = posix


def after_each(*actions):
    """A `progress` that applies one action to the only worker after each recorded job."""
    others = psutil.Process().children()
    waiting = list(actions)

    def progress(_, record):
        if record and waiting and (action := waiting.pop(0)):
            (worker,) = (p for p in psutil.Process().children() if p not in others)
            wait_until_busy(worker)
            action(worker)

    return progress


def test_a_dead_worker_costs_its_job_one_line():
    first, second, last = cubes(3)
    paths = [first, cube("a.ine", n=40), second, cube("b.ine", n=40), last]
    progress = after_each(
        psutil.Process.kill, None, lambda worker: worker.send_signal(signal.SIGSEGV)
    )
    summary = dc.batch(paths, "r.jsonl", jobs=1, progress=progress)
    assert [record["status"] for record in lines()] == ["optimal", "error"] * 2 + ["optimal"]
    assert "SIGKILL" in lines()[1]["message"] and "SIGSEGV" in lines()[3]["message"]
    assert summary.exit_code == 1


def test_killed_worker_and_killed_run_resume_to_the_serial_results(processes, command):
    paths = cubes(100)
    run = processes.batch("in", "--jobs", 2)
    wait_for(lambda: count_lines() >= 10)
    run.children()[0].kill()
    recorded = count_lines()
    wait_for(lambda: count_lines() >= recorded + 10)
    workers = run.children()
    run.kill()
    run.wait()
    wait_for(lambda: all(map(is_gone, workers)), seconds=5)
    kept = dc.batch.read("r.jsonl")
    solved = [record for record in kept if record["status"] == "optimal"]
    assert len(kept) - 1 <= len(solved) < len(paths)

    resumed = command("batch", "in", "--out", "r.jsonl", "--retry-failed", "--json", "-j", 1)
    assert (resumed.code, resumed.json["skipped"]) == (0, len(solved))
    assert lines()[: len(solved)] == solved
    assert_solved_once(paths)
    dc.batch("in", "serial.jsonl", jobs=1)
    assert by_job(lines()) == by_job(lines("serial.jsonl"))


@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 2), ("SIGTERM", 1), ("SIGKILL", 1)])
def test_a_signal_leaves_no_busy_worker_behind(processes, name, jobs):
    paths = [cube("small.ine"), cube("a.ine", n=40), cube("b.ine", n=40)]
    run = processes.batch(*paths, "--jobs", jobs, "--csv", "r.csv", start_new_session=True)
    wait_for(count_lines)
    workers = run.children()
    assert len(workers) == jobs
    wait_until_busy(workers[0])
    start = time.monotonic()
    os.killpg(run.pid, getattr(signal, name))
    out, err = run.communicate(timeout=10)
    wait_for(lambda: all(map(is_gone, workers)), seconds=5)
    assert time.monotonic() - start < 5
    assert [record["job"] for record in lines()] == ["small.ine"]
    if name == "SIGINT":
        assert (run.returncode, out) == (5, "3 jobs: 1 optimal, 2 pending\n")
        assert err == "polydc: interrupted; run the same command to resume\n"
        assert count_lines("r.csv") == 2


def test_a_job_stops_at_its_time_limit_or_is_killed_past_it(monkeypatch):
    monkeypatch.setattr(sandbox, "GRACE_SECONDS", 1.0)
    paths = [cube("a.ine", n=40), cube("frozen.ine", n=40), cube("small.ine")]
    progress = after_each(psutil.Process.suspend)
    summary = dc.batch(paths, "r.jsonl", jobs=1, time_limit=0.6, progress=progress)
    stopped, killed, solved = lines()
    assert (stopped["status"], stopped["message"]) == ("stopped", "the time limit was reached")
    assert killed["status"] == "stopped"
    assert killed["message"] == "the job passed the time limit of 0.6 s, and its worker was killed"
    assert (solved["status"], summary.exit_code) == ("optimal", 5)


def test_a_job_past_its_memory_limit_is_killed(monkeypatch, folder):
    # Reading a file is outside the solvers' own count of memory.
    monkeypatch.setattr(sandbox, "SPARE_MEGABYTES", 150.0)
    row = "1 " + "1234567 " * 9 + "\n"
    (folder / "big.ine").write_text(f"begin\n600000 10 integer\n{row * 600_000}end\n")
    dc.batch(["big.ine", cube("small.ine")], "r.jsonl", jobs=1, memory_limit=10)
    assert [record["status"] for record in lines()] == ["stopped", "optimal"]
    assert "passed the memory limit of 10 MB" in lines()[0]["message"]


def test_a_full_disk_is_a_clear_error_and_keeps_whole_lines(processes):
    import resource

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    paths = cubes(12)
    run = processes.batch("in", "--jobs", 1, preexec_fn=shrink_disk)
    _, err = run.communicate(timeout=60)
    assert run.returncode == 2
    assert err.startswith("polydc: error: cannot write r.jsonl: ") and err.count("\n") == 1
    kept = lines()
    assert 0 < len(kept) < len(paths)
    assert dc.batch("in", "r.jsonl", jobs=1).skipped == len(kept)
    assert_solved_once(paths)


def test_a_second_run_on_the_same_file_is_refused(processes):
    paths = cubes(3)
    rivals = []

    def start_rival(_, record):
        if record and not rivals:
            rivals.append(processes.batch("in"))
            assert "r.jsonl is in use by another run" in rivals[0].communicate(timeout=60)[1]
            assert dc.batch.read("r.jsonl") == [record]

    dc.batch("in", "r.jsonl", jobs=1, progress=start_rival)
    assert rivals[0].returncode == 2
    assert_solved_once(paths)


def test_workers_have_one_thread_each_and_end_with_the_run(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    others, workers = psutil.Process().children(), {}

    def look(_, record):
        if record:
            workers.update({p: p.environ() for p in psutil.Process().children() if p not in others})

    dc.batch(cubes(20), "r.jsonl", progress=look)
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    assert len(workers) == min(cores, 20)
    for worker, settings in workers.items():
        assert settings["OMP_NUM_THREADS"] == settings["OPENBLAS_NUM_THREADS"] == "1"
        assert is_gone(worker)


def test_a_worker_that_cannot_start_ends_the_run_and_blames_no_job(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "no number")
    with pytest.raises(dc.PolydcError, match="cannot start a worker process"):
        dc.batch(cubes(2), "r.jsonl", jobs=1)
    assert lines() == []
