"""What an installed polydc must cope with."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import polydc
from polydc._extras import require

SOLVE = """
import numpy as np, polydc as dc
points = np.random.default_rng(0).uniform(size=(3000, 2))
print(dc.Sites(points).distance([0, 0]) / np.hypot(*points.T).sum(), dc.__file__)
"""


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "polydc"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(polydc.__file__).parent, package, ignore=ignored)
    # Permissions do not bind root, but a file in the place of each cache folder does.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    environment.pop("NUMBA_CACHE_DIR", None)
    run = subprocess.run(
        [sys.executable, "-c", SOLVE], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    ratio, place = run.stdout.split(maxsplit=1)
    assert float(ratio) == pytest.approx(1) and place.startswith(str(package)) and not run.stderr


def test_solving_after_other_code_has_set_up_the_threads_of_highs():
    code = """
import highspy, polydc as dc
other = highspy.Highs()
other.setOptionValue("output_flag", False)
other.setOptionValue("threads", 3)
other.minimize(other.addVariable(1, 2))
print("ours:", flush=True)
x = dc.variables(5)
f, box = dc.sum(abs(x - 1)) - 2 * abs(x[0] + x[1]), [-3 <= x, x <= 2, dc.sum(x) <= 4]
print(*(dc.minimize(f, box, method=method).value for method in ("primal", "dual", "mip")))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    ours = run.stdout.split("ours:")[1]  # Some versions greet the other code with a banner.
    assert list(map(float, ours.split())) == pytest.approx([-4] * 3)


def test_a_missing_extra_names_the_command_that_installs_it():
    with pytest.raises(polydc.MissingExtraError, match=r"pip install .*\[plot\]"):
        require("no_such_package", "plot", "drawing")


def test_version_citation_and_type_marker(command):
    with pytest.raises(SystemExit) as ending:
        command("--version")
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text(encoding="utf-8")
    assert ending.value.code == 0 and f"\nversion: {polydc.__version__}\n" in citation
    assert (Path(polydc.__file__).parent / "py.typed").exists()
