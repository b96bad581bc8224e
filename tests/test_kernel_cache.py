"""Compiled kernels: what keys their cache, a damaged cache, the time limit, and Ctrl-C.

The kernels here are tiny. Each `project.load()` imports them afresh, as a new process would.
"""

import builtins
import errno
import importlib
import io
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numba
import numpy as np
import pytest
from numba.core import event

import polydc as dc
from polydc import _budget, _jit
from polydc._jit import compiler
from polydc.lp import threads
from polydc.solvers.tree import mip

SOURCES = {
    "codes": """
from typing import NamedTuple
import numpy as np
EXP, LOG = 1, 2
SHIFT = 10.0
TABLE = np.array([100.0, 200.0])
UNUSED = 5
class Pair(NamedTuple):
    first: float
    second: float
""",
    "helpers": """
from polydc._jit import helper
from .codes import TABLE
@helper
def inner(x, factor=1.0):
    return factor * x + TABLE[0]
@helper
def outer(x):
    return inner(x)
""",
    "kernels": """
from polydc._jit import kernel
from . import codes
from .codes import EXP
from .helpers import outer
@kernel
def total(x, pair):
    def shifted(y):
        return y + codes.SHIFT
    return shifted(outer(x[0])) + EXP + pair.first
""",
}
LARGE = np.full(50_000, 1000.0)


class Project:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.split(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        module = importlib.import_module("tiny.kernels")
        return lambda x=LARGE: module.total(x, module.codes.Pair(0.5, 0.25))

    def run(self):
        """The kernel's answer, and whether it had to be compiled."""
        with event.install_recorder("numba:compile") as recorder:
            return self.load()(), bool(recorder.buffer)

    @property
    def cached(self):
        return sorted(self.folder.glob("__pycache__/*"))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    project = Project(tmp_path / "tiny")
    yield project
    project.forget()


@contextmanager
def during(kind, action):
    """Call `action` whenever Numba starts work of this kind."""

    class Listener(event.Listener):
        def on_start(self, _):
            action()

        def on_end(self, _):
            pass

    with event.install_listener(kind, Listener()):
        yield


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        ("codes", "EXP, LOG", "LOG, EXP", 1112.5),
        ("codes", "10.0", "20.0", 1121.5),
        ("codes", "100.0", "300.0", 1311.5),
        ("codes", "first: float\n    second", "second: float\n    first", 1111.25),
        ("helpers", "x + TABLE", "x - TABLE", 911.5),
        ("helpers", "factor=1.0", "factor=2.0", 2111.5),
    ],
    ids=["constant", "attribute", "helper's array", "argument's fields", "helper", "default"],
)
def test_a_change_in_another_file_reaches_the_kernel(project, name, old, new, value):
    assert project.run() == (1111.5, True)
    files = project.cached
    project.edit(name, old, new)
    assert project.run() == (value, True)
    assert project.cached == files


def test_a_change_of_compiler_options_compiles_again(project):
    project.run()
    project.edit("kernels", "@kernel", "@kernel(reorder=True)")
    assert project.run() == (1111.5, True)
    project.edit("helpers", "import helper", "import routine as helper")
    assert project.run() == (1111.5, True)


def test_a_numba_that_was_not_tested_compiles_by_its_own_pipeline(project, monkeypatch):
    monkeypatch.setattr(compiler, "_NEWEST_TESTED", (0, 0))
    with event.install_recorder("numba:run_pass") as recorder:
        assert project.run() == (1111.5, True)
    assert not any("polydc" in entry.data["name"] for _, entry in recorder.buffer)


@_jit.helper
def _moved(A, B, counts, i, j):
    A[i, j] += B[j, i] + B[-1, -2] + counts[i]
    counts[-1 - i] = A[i, j]
    return A[j][i] + counts[j]


@_jit.routine
def _summed(A, B, counts):
    total = 0.0
    for i in range(-3, 3):
        for j in range(-3, 3):
            total += _moved(A, B, counts, i, j)
    return total


@pytest.mark.parametrize("has_short_loops", [False, True])
@pytest.mark.parametrize(
    "view", [np.array, np.asfortranarray, lambda A: np.repeat(A, 2, axis=1)[::-1, ::2]]
)
def test_compiled_indexing_agrees_with_numpy(view, has_short_loops):
    def arguments():
        A = np.arange(12.0).reshape(3, 4)
        return view(A), view(A.astype(np.float32) / 2), np.arange(4, dtype=np.int32)

    ours, theirs = arguments(), arguments()
    run = _jit.kernel(
        lambda A, B, c: _summed(A, B, c), has_short_loops=has_short_loops, interpreted_calls=0
    )
    assert run(*ours) == _summed(*theirs)
    assert all((a == b).all() for a, b in zip(ours, theirs, strict=True))


def test_unrelated_changes_keep_the_cache(project):
    project.run()
    project.edit("codes", "UNUSED = 5", "UNUSED = 6")
    project.edit("kernels", "@kernel", "def other():\n    pass\n# A remark.\n@kernel")
    (project.folder / "new.py").write_text("EXP = 7")
    assert project.run() == (1111.5, False)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"total", b"tOtal"),
    ],
    ids=["empty", "cut short", "altered"],
)
def test_a_damaged_cache_is_written_again(project, damage):
    project.run()
    for path in project.cached:
        path.write_bytes(damage(path.read_bytes()))
    assert project.run() == (1111.5, True)
    assert project.run() == (1111.5, False)


@pytest.mark.parametrize("step", ["write", "replace"])
def test_a_full_disk_costs_only_the_cache(project, monkeypatch, step):
    real = io.open

    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def open_but_refuse(path, mode="r", *arguments, **options):
        file = real(path, mode, *arguments, **options)
        if mode == "wb" and str(project.folder) in str(path):
            file.close()
            refuse()
        return file

    with monkeypatch.context() as patch:
        if step == "write":
            patch.setattr(io, "open", open_but_refuse)
            patch.setattr(builtins, "open", open_but_refuse)
        else:
            patch.setattr(os, "replace", refuse)
        assert project.run() == (1111.5, True)
    assert not project.cached


def test_each_processor_has_its_own_entry_and_its_own_free_compilation(project):
    project.edit("helpers", "import helper", "import routine as helper")
    code = f"""
import sys
sys.path.insert(0, {str(project.folder.parent)!r})
import numpy as np
from numba.core import event
from polydc import _budget
from tiny import codes, kernels
with _budget.limited(1000) as budget:
    deadline = budget.deadline
    with event.install_recorder("numba:compile") as compiled:
        _budget.perf_counter = lambda: len(compiled.buffer)
        value = kernels.total(np.full(50_000, 1000.0), codes.Pair(0.5, 0.25))
print(value, bool(compiled.buffer), round(budget.deadline - deadline) == len(compiled.buffer))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(project.folder / "cache")}
    for processor, compiles in [({}, True), ({"NUMBA_CPU_NAME": "generic"}, True), ({}, False)]:
        command = [sys.executable, "-c", code]
        printed = subprocess.check_output(command, env=environment | processor, text=True)
        assert printed == f"1111.5 {compiles} True\n"


def test_a_cached_solver_is_not_interpreted(project, monkeypatch):
    project.edit("kernels", "@kernel", "@kernel(is_large=True)")
    monkeypatch.setattr(_jit, "_interpreted", 0)
    assert type(project.load()(LARGE[:1])) is np.float64  # Compiled code gives a plain float.
    project.run()
    monkeypatch.setattr(_jit, "_interpreted", 0)
    assert type(project.load()(LARGE[:1])) is float


@pytest.fixture
def clock(monkeypatch):
    """The budgets' time, which passes only when a test adds to it."""
    passed = []
    monkeypatch.setattr(_budget, "perf_counter", lambda: sum(passed))
    return passed


def test_no_enclosing_limit_counts_a_compilation(project, clock):
    total = project.load()
    with during("numba:compile", lambda: clock.append(100)), _budget.limited() as outer:
        outer.deadline = 20
        with _budget.limited() as inner:
            inner.deadline = 10
            total()
            with _budget.untimed():
                total(LARGE.astype(np.float32))  # Other types are compiled separately.
    assert sum(clock) >= 200 and (outer.remaining, inner.remaining) == (20, 10)


def test_no_limit_counts_the_wait_for_another_thread_to_compile(project, clock):
    total, compiling, waiting = project.load(), threading.Event(), threading.Event()
    main = threading.current_thread()

    def hold():
        compiling.set()
        assert waiting.wait(60)
        clock.append(100)

    def queue():
        if threading.current_thread() is main and compiling.is_set():
            waiting.set()

    with (
        during("numba:compile", hold),
        during("numba:compiler_lock", queue),
        ThreadPoolExecutor(1) as other,
        _budget.limited() as budget,
    ):
        budget.deadline = 10
        first = other.submit(total)
        assert compiling.wait(60)
        assert total() == first.result()
    assert sum(clock) >= 100 and budget.remaining == 10


@pytest.mark.parametrize("place", ["numba:compile", "numba:llvm_lock"])
def test_ctrl_c_ends_a_compilation_and_the_kernel_still_works(project, place):
    total, presses = project.load(), []

    class Finalised:
        """Python drops what is raised here, as it does in LLVM's callbacks."""

        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def press_once():
        if not presses and (place == "numba:compile" or passes.buffer):
            presses.append(place)
            Finalised()

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            event.install_recorder("numba:run_pass") as passes,
            during(place, press_once),
            pytest.raises(KeyboardInterrupt),
        ):
            total()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert not project.cached  # The compiler did not run to its end.
    assert total() == 1111.5


def test_the_packages_kernels_have_the_same_fingerprints_in_every_process():
    """A value whose text holds an address, say, would make every process compile again."""
    code = """
import importlib, pathlib, polydc
from polydc._jit import kernel
from polydc._jit.compiler import Compiled
root, wrapper = pathlib.Path(polydc.__file__).parent, kernel(len).__code__
for path in sorted(root.rglob("*.py")):
    if "@kernel" in path.read_text(encoding="utf-8"):
        name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        for item in vars(importlib.import_module(name)).values():
            if getattr(item, "__code__", None) is wrapper:
                print(item.__name__, Compiled(item.__wrapped__, *[False] * 3)._cache._digest.hex())
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "12"
    )
    assert first == second and "_forward" in first and "cut_all" in first


def test_highs_does_not_count_a_compilation_in_its_callbacks(clock, monkeypatch):
    """HiGHS has a clock of its own, whose limit must move with the deadline."""
    limits, runs, real = [], [], threads.run_alone

    def run_alone(highs, stop):
        runs.append(highs)
        real(highs, stop)

    def found(*_):
        limits.append(runs[-1].getOptions().time_limit)
        with _budget.paused():
            clock.append(100)

    monkeypatch.setattr(threads, "run_alone", run_alone)
    monkeypatch.setattr(mip, "_SMALL_TREE", 0)
    monkeypatch.setattr(mip._BranchAndCut, "_found", found)
    x = dc.variables(5, -3, 2)
    with _budget.limited() as budget:
        budget.deadline = 1000
        dc.minimize(dc.sum(abs(x - 1)) - 2 * abs(x[0] + x[1]), [dc.sum(x) <= 4], method="mip")
    assert limits[:2] == [1000, 1100]
