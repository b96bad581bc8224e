"""The results file: what is skipped, what is repaired, and what is left alone."""

import codecs
import hashlib
import json
import os
import random
import shutil
from pathlib import Path

import pytest
from batch.support import assert_solved_once, cube, cubes, lines

import polydc as dc
from polydc.batch.results import open_results


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        dc.batch(cubes(3), "r.jsonl", jobs=1)
    return folder


@pytest.fixture
def results(solved, folder):
    """The results of three cubes, which have been moved here with them."""
    shutil.copytree(solved, folder, dirs_exist_ok=True)
    return folder / "r.jsonl"


def test_a_line_names_its_input_hash_options_and_version(results):
    record = lines()[0]
    assert record["job"] == os.path.join("in", "0001.ine")
    assert record["hash"] == hashlib.sha256(Path(record["job"]).read_bytes()).hexdigest()
    assert (record["format"], record["polydc"], record["options"]) == (1, dc.__version__, {})


def test_finished_jobs_are_skipped_however_they_are_spelled(results, folder, command):
    before = results.read_bytes()
    os.utime("in/0001.ine", (0, 0))
    for paths in "in", "./in/", "in/*.ine", "**/0*", folder / "in", ["in", "in/../in/0002.ine"]:
        summary = dc.batch(paths, results, cross_check=False, time_limit=float("inf"))
        assert (summary.total, summary.skipped) == (3, 3)
    run = command("batch", "in", "--out", results, "--retry-failed")
    assert run == (0, "3 jobs: 3 optimal (3 from an earlier run)\n", "")
    assert results.read_bytes() == before


def test_changed_inputs_and_options_run_again(results, folder):
    before = results.read_bytes()
    cube("in/0002.ine", side=7)
    (folder / "m.toml").write_text('inputs = "in/0003.ine"\n[options]\nmemory_limit = 900')
    summary = dc.batch(["in", "m.toml"], results, jobs=1)
    assert (summary.total, summary.skipped) == (4, 2)
    assert results.read_bytes().startswith(before)
    assert [max(r["vertices"])[0] for r in lines()] == [1, 2, 3, 7, 3]
    assert [max(r["vertices"])[0] for r in dc.batch.read(results)] == [1, 7, 3, 3]


def test_failed_jobs_run_again_on_request_or_once_mended(results, command):
    Path("in/0004.ine").write_text("begin\n")
    arguments = ("batch", "in", "in/0005.ine", "--out", results, "--jobs", 1)
    first = command(*arguments)
    assert (first.code, first.out) == (1, "5 jobs: 3 optimal, 2 error (3 from an earlier run)\n")
    assert "0004.ine" in first.err and "0005.ine" in first.err
    second = command(*arguments, "--json")
    assert (second.code, second.json["skipped"]) == (1, 5)
    assert "--retry-failed" in second.err
    cube("in/0004.ine", 4)
    assert command(*arguments, "--retry-failed", "--json").json == {
        "format": 1,
        "total": 5,
        "counts": {"optimal": 4, "error": 1},
        "skipped": 3,
        "failed": 1,
        "pending": 0,
    }
    assert len(lines()) == 5


def test_a_file_torn_at_any_byte_keeps_its_whole_lines(results):
    data = results.read_bytes()
    first = data.index(b"\n") + 1
    for size in [*range(40), *range(first - 3, first + 40), len(data) - 2, len(data) - 1]:
        for tail in [b"", b"\0" * 50] if size > first else [b""]:
            results.write_bytes(data[:size] + tail)
            with open_results(results):
                whole = data[: size + (not tail)]
                assert results.read_bytes() == whole[: whole.rfind(b"\n") + 1]


def test_the_job_of_a_torn_line_runs_again(results):
    results.write_bytes(results.read_bytes()[:-30])
    assert len(dc.batch.read(results)) == 2
    assert dc.batch("in", results).skipped == 2
    assert_solved_once(cubes(3))


def test_a_file_saved_by_an_editor_still_resumes(results):
    results.write_bytes(codecs.BOM_UTF8 + results.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert dc.batch("in", results, csv="r.csv").skipped == 3
    assert Path("r.csv").read_text().count("optimal") == 3


@pytest.mark.parametrize(
    "content",
    [
        b"my thesis",
        b"x,y\n1,2\n",
        b'{"job": "mine", "status": "optimal"}\n',
        b'{"format": 1, "status": "optimal"}',
        b'{\n  "format": 1\n}\n',
        b'{"notes": "cut sho',
        b"[1, 2]\n",
        b"\x89PNG\r\n\x1a\n\0\0",
        b"\0" * 100,
    ],
)
def test_a_file_that_is_not_ours_is_left_alone(results, content, command):
    Path("theirs").write_bytes(content)
    for flags in ("--out", "theirs"), ("--out", results, "--csv", "theirs"):
        run = command("batch", "in", *flags)
        assert run.code == 2
        assert "theirs is not" in run.err
        assert Path("theirs").read_bytes() == content


def test_a_dash_is_no_results_file(results, command):
    assert command("batch", "in", "--out", "-").code == 2
    assert not Path("-").exists()


def test_damage_before_the_last_line_is_named_and_not_repaired(results):
    first, second, third = results.read_bytes().splitlines(keepends=True)
    for text, message in [
        (first + second[:50] + b"\n" + third, "line 2: not a line of results"),
        (first + second + b"a note", "line 3: not a line of results"),
        (first + second.replace(b'"format": 1', b'"format": 2'), "line 2: .* newer format"),
    ]:
        results.write_bytes(text)
        with pytest.raises(dc.InputError, match=message):
            dc.batch("in", results)
        assert results.read_bytes() == text


def test_mangled_results_give_an_input_error_or_a_table(results):
    rng, clean = random.Random(0), lines()
    oddities = [None, True, 1, 10**400, 1.5, "", "\0", "\ud800", [], [[1]], {}, {"forbid": [1]}]
    refused = 0
    for _ in range(100):
        record = dict(clean[1])
        name = rng.choice([*record, "warnings"])
        record[name] = rng.choice(oddities)
        if rng.random() < 0.2:
            del record[name]
        results.write_text("".join(json.dumps(r) + "\n" for r in [*clean, record]))
        try:
            with open_results(results):
                pass
            if name != "hash":  # Another hash only makes the job run again.
                assert dc.batch("in", results, csv="r.csv").pending == 0
        except dc.InputError:
            refused += 1
    assert 10 < refused < 90


def test_a_results_file_that_vanishes_ends_the_run(results):
    def remove(_, record):
        if record:
            results.unlink()

    with pytest.raises(dc.PolydcError, match="deleted or replaced"):
        dc.batch(["in", "missing.ine"], results, progress=remove)


def test_an_input_that_changes_under_its_job_gets_no_result():
    paths = cubes(2)

    def edit(_, record):
        if record and record["job"] == paths[0]:
            cube(paths[1], side=1000)

    dc.batch(paths, "r.jsonl", jobs=1, progress=edit)
    assert (lines()[1]["status"], lines()[1]["hash"]) == ("error", None)
    assert "changed while it ran" in lines()[1]["message"]
    assert dc.batch(paths, "r.jsonl").counts == {"optimal": 2}
    assert max(lines()[1]["vertices"]) == [1000, 1000]
