"""polydc beside other users of HiGHS in one process, and after a fork.

Each case has a process of its own, since HiGHS's pool of threads outlives a solve.
"""

import os
import subprocess
import sys

import pytest

PREAMBLE = """
import multiprocessing, os, threading
from concurrent.futures import ThreadPoolExecutor
import highspy, numpy as np, polydc as dc
from polydc.lp import threads as pools
from polydc.solvers.tree import mip

mip._SMALL_TREE = 0  # Even a small MIP goes to HiGHS.

def ours(method, **options):
    x = dc.variables(5)
    f, box = dc.sum(abs(x - 1)) - 2 * abs(x[0] + x[1]), [-3 <= x, x <= 2, dc.sum(x) <= 4]
    result = dc.minimize(f, box, method=method, **options)
    assert result.status == "optimal" and abs(result.value + 4) < 1e-6, result

def theirs(threads, callback=None):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.setOptionValue("presolve", "off")
    x = highs.addBinaries(12)
    highs.addConstr(highs.qsum((7 + 2 * i) * x[i] for i in range(12)) <= 60.5)
    if callback:
        highs.cbMipImprovingSolution.subscribe(callback)
    highs.maximize(highs.qsum((8 + 2 * i) * x[i] for i in range(12)))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, highs.getModelStatus()
    assert round(highs.getObjectiveValue()) == 64

def mixed(threads):
    for method in "primal", "mip":
        ours(method)
    for method in "dual", "mip":
        theirs(threads)
        ours(method)
    theirs(threads)

def branch():
    # This one is large enough for HiGHS to hand work to the other threads of its pool.
    random, x = np.random.default_rng(0), dc.variables(8, -1, 1)
    f = dc.sum(abs(random.normal(size=(9, 8)) @ x)) - dc.sum(abs(random.normal(size=(9, 8)) @ x))
    ours("primal")
    return dc.minimize(f, method="mip", time_limit=100).value

def forked():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(branch).get(60)
"""


@pytest.fixture(params=["as installed", "without asking for the pool's size"])
def run(request):
    older = "" if request.param == "as installed" else "pools._pool_size = None\n"

    def run(code):
        command = [sys.executable, "-c", PREAMBLE + older + code]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr

    return run


def test_other_runs_may_have_any_number_of_threads_in_any_python_thread(run):
    run("""
mixed(1)
with ThreadPoolExecutor(4) as pool:
    together = threading.Barrier(4)
    list(pool.map(lambda threads: (together.wait(), mixed(threads)), [0, 1, 2, 3]))
""")


def test_solving_inside_a_callback_of_another_run(run):
    run("""
def nested(threads):
    calls = []
    theirs(threads, lambda event: calls.append((ours("primal"), ours("mip"))))
    assert calls

for threads in 1, 3:
    with ThreadPoolExecutor(1) as pool:
        pool.submit(nested, threads).result()
""")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_solves_whoever_used_highs_before(run):
    run("""
value = branch()
assert abs(forked() - value) < 1e-6
theirs(3)
assert abs(forked() - value) < 1e-6
""")


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads in /proc")
def test_highs_starts_no_thread(run):
    run("""
counts, real = [], mip._BranchAndCut._found
count = lambda: counts.append(len(os.listdir("/proc/self/task")))
mip._BranchAndCut._found = lambda *arguments: (count(), real(*arguments))
import scipy.optimize  # Its linear algebra may start threads.
count()
ours("primal"), count(), ours("mip"), count()
assert len(counts) > 3 and len(set(counts)) == 1, counts
""")


def test_a_mip_beside_another_pool_keeps_the_budget_and_hears_ctrl_c(run):
    run("""
import signal
from polydc import _budget
signal.signal(signal.SIGINT, signal.default_int_handler)
theirs(3)
limits = []

def interrupt(*_):
    limits.append(_budget.current().megabytes)
    signal.raise_signal(signal.SIGINT)

mip._BranchAndCut._found = interrupt
try:
    ours("mip", memory_limit=123)
except KeyboardInterrupt:
    pass
except AssertionError as error:
    assert error.args[0].status == "stopped", error
else:
    raise AssertionError("Ctrl-C was lost")
assert set(limits) == {123}
""")
