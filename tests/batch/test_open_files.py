"""Tidying the results where, as on Windows, an open file cannot be replaced."""

import errno
import os
from pathlib import Path

import psutil
import pytest
from batch.support import assert_solved_once, cube, cubes, lines, posix

import polydc as dc
from polydc.batch.results import open_results


@pytest.fixture
def windows(monkeypatch):
    real = os.replace

    def replace(source, target):
        opened = {os.path.realpath(file.path) for file in psutil.Process().open_files()}
        if opened & {os.path.realpath(source), os.path.realpath(target)}:
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.fixture
def mended():
    """Two inputs, of which the first has failed in an earlier run."""
    paths = cubes(2)
    Path(paths[0]).write_text("nonsense")
    dc.batch.run(paths, "r.jsonl", jobs=1, csv="r.csv")
    cube(paths[0], 1)
    return paths


def test_replaced_lines_are_dropped(mended, windows):
    dc.batch.run(mended, "r.jsonl", jobs=1, csv="r.csv")
    assert_solved_once(mended)
    assert "error" not in Path("r.csv").read_text()


def test_the_lines_stay_while_somebody_else_has_the_file_open(mended, windows):
    with open("r.jsonl", "rb"):
        dc.batch.run(mended, "r.jsonl", jobs=1)
    assert sorted(record["status"] for record in lines()) == ["error", "optimal", "optimal"]
    assert sorted(os.listdir()) == ["in", "r.csv", "r.jsonl"]


@posix
def test_the_lock_is_kept_where_an_open_file_can_be_replaced(mended, monkeypatch):
    real, refusals = os.replace, []

    def replace(source, target):
        with pytest.raises(dc.InputError, match="in use") as refusal, open_results(target):
            pass
        refusals.append(refusal)
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    dc.batch.run(mended, "r.jsonl", jobs=1)
    assert len(refusals) == 1
