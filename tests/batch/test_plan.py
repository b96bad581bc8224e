"""From paths, options and manifests to jobs."""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest

import polydc as dc
from polydc.batch.jobs import Hasher
from polydc.batch.plan import Plan


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        Path(name).write_text(name)


def planned(paths, outputs=(), **options):
    return [(Path(job.path).as_posix(), job.options) for _, job in Plan(paths, options, outputs)]


def test_a_folder_gives_its_inputs_and_nothing_else():
    inputs = ["d/A.VLP", "d/b.ine", "d/c.ext", "d/p.json", "d/p.toml", "d/s.csv", "d/sub/t.xlsx"]
    touch(*inputs, "d/notes.md", "d/.hidden.csv", "d/.git/x.json", "d/~$t.xlsx", "d/out.json")
    touch("d/region.csv")
    Path("d/manifest.toml").write_text('inputs = ["*.csv"]')
    Path("d/old.csv").write_text("job,command,status,value,bound,gap,x\n")
    assert [path for path, _ in planned("d", ["d/out.json"], region="d/region.csv")] == inputs


def test_patterns_expand_but_a_name_with_brackets_is_itself():
    touch("a[1].vlp", "a1.vlp", "x/y/a2.vlp")
    assert planned("a[1].vlp") == [("a[1].vlp", {})]
    assert planned(["**/a?.vlp", "a1.vlp"]) == [("a1.vlp", {}), ("x/y/a2.vlp", {})]


def test_a_manifest_crosses_each_input_with_the_options_of_its_kind():
    touch("m/s.csv", "m/p.vlp", "m/zone.wkt")
    Path("m/study.toml").write_text(
        'inputs = ["s.csv", "*.vlp"]\n[options]\ngauge = ["l1", "l2"]\nrepulsion = [1, 2, 2.0]\n'
        'forbid = "zone.wkt"\ntime-limit = 5\nalgorithm = ["primal", "dual"]\n'
    )
    common = {"time_limit": 9, "forbid": [os.path.join("m", "zone.wkt")]}
    assert planned("m/study.toml", time_limit=9) == [
        *(("m/s.csv", common | {"gauge": g, "repulsion": r}) for g in ("l1", "l2") for r in (1, 2)),
        *(("m/p.vlp", {"time_limit": 9, "algorithm": a}) for a in ("primal", "dual")),
    ]


def test_forbidden_files_count_together_unless_lists_of_them_are_listed():
    touch("s.csv", "a.wkt", "b.wkt")
    assert planned("s.csv", forbid=["a.wkt", Path("b.wkt")]) == [
        ("s.csv", {"forbid": ["a.wkt", "b.wkt"]})
    ]
    alternatives = [[], ["a.wkt"], ["a.wkt", "b.wkt"]]
    assert [o["forbid"] for _, o in planned("s.csv", forbid=alternatives)] == alternatives


def test_numpy_ranges_are_lists_of_options():
    touch("s.csv")
    assert [o["repulsion"] for _, o in planned("s.csv", repulsion=np.arange(3))] == [0, 1, 2]


def test_the_files_that_options_name_belong_to_the_hash():
    touch("s.csv", "r.wkt", "f.wkt")
    ((_, job),) = Plan("s.csv", {"region": "r.wkt", "forbid": "f.wkt"}, [])
    hasher = Hasher()
    hashes = {hasher(job)}
    for name in "s.csv", "r.wkt", "f.wkt":
        Path(name).write_text("changed")
        hashes.add(hasher(job))
    assert len(hashes) == 4


def test_an_option_that_nothing_takes_is_pointed_out():
    touch("p.vlp")
    with pytest.warns(dc.InputWarning, match="gauge applies to none"):
        assert planned("p.vlp", gauge=["l1", "l2"]) == [("p.vlp", {})]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_manifest_as_windows_saves_it(encoding):
    touch("Städte.csv")
    Path("m.toml").write_bytes('inputs = "Städte.csv"\r\n[options]\r\ntol = 0.1'.encode(encoding))
    assert planned("m.toml") == [("Städte.csv", {"tol": 0.1})]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('inputs = ["s.csv"', "Unclosed array"),
        ('input = "s.csv"', "did you mean 'inputs'"),
        ("inputs = []", "inputs must list"),
        ('inputs = "*.vlp"', "no input files found"),
        ('inputs = "s.csv"\nformat = 2', "reads format 1"),
        ('inputs = "s.csv"\ngauge = "l1"', "belongs below a line [options]"),
        ('[options]\ninputs = "s.csv"', "belongs above"),
        ('inputs = "s.csv"\n[options]\ngauges = "l1"', "did you mean 'gauge'"),
        ('inputs = "s.csv"\n[options]\ngauge = ["manhattan", "lnif"]', "unknown gauge 'lnif'"),
        ('inputs = "s.csv"\n[options]\nmethod = ["primal", "duel"]', "did you mean 'dual'"),
        ('inputs = "s.csv"\n[options]\nmethod = []', "empty list"),
        ('inputs = "s.csv"\n[options]\ntol = "small"', "tol must be a number"),
        ('inputs = "s.csv"\n[options]\ntol = nan', "tol is nan"),
        ('inputs = "s.csv"\n[options]\nprune = 0', "true or false"),
        ('inputs = "s.csv"\n[options]\nforbid = "lake.wkt"', "lake.wkt, but there is no such"),
        ("inputs = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_wrong_manifest_is_named_before_any_work(text, message):
    touch("s.csv")
    Path("m.toml").write_text(text)
    with pytest.raises(dc.InputError, match=f"^m.toml: .*{re.escape(message)}"):
        dc.batch("m.toml", "r.jsonl")
    assert not Path("r.jsonl").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paths": []}, "no inputs"),
        ({"paths": "gone.vlp"}, "gone.vlp: no such file"),
        ({"paths": ["s.csv", "gone"]}, "gone: no such file or folder"),
        ({"paths": [3]}, "paths must hold paths"),
        ({"out": "s.csv"}, "cannot write s.csv: it is one of the input files"),
        ({"out": "."}, "it is a folder"),
        ({"out": "gone/r.jsonl"}, "no folder gone"),
        ({"csv": "r.jsonl"}, "cannot hold both"),
        ({"csv": "s.csv"}, "s.csv is not the summary"),
        ({"jobs": 0}, "jobs must be"),
        ({"scheduler": ""}, "scheduler must be"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"tol": range(1000), "repulsion": range(1000), "keep_away": range(1000)}, "the limit is"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    touch("s.csv")
    with pytest.raises(dc.InputError, match=message):
        dc.batch(**{"paths": "s.csv", "out": "r.jsonl"} | arguments)
    assert Path("s.csv").read_text() == "s.csv"


@pytest.mark.filterwarnings("ignore::polydc.InputWarning")
def test_mangled_manifests_give_only_input_errors():
    touch("s.csv", "a.wkt")
    clean = 'format = 1\ninputs = ["s.csv"]\n[options]\ntol = [1, 2]\nforbid = [["a.wkt"], []]\n'
    clean += 'region = "box"\nprune = [true]\nmethod = "dual"\n'
    tokens = re.findall(r'"[^"]*"|\w+|\W', clean)
    odd = ["{a=1}", "1979-05-27", "inf", "9" * 400, '""', r'"\u0000"', "[[[1]]]", '"[*"', "true"]
    rng, refused = random.Random(0), 0
    for _ in range(600):
        mangled = list(tokens)
        mangled[rng.randrange(len(tokens))] = rng.choice([*odd, *odd, *tokens])
        Path("m.toml").write_text("".join(mangled))
        try:
            planned("m.toml")
        except dc.InputError:
            refused += 1
    assert 300 < refused < 600
