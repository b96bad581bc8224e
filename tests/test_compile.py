"""`polydc compile` reaches every kernel."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import polydc

CODE = """
from polydc import _jit
from polydc.cli import main
main(["compile"])
print(*(function.__name__ for function in _jit._in_use))
"""


def test_every_kernel_is_compiled_and_the_progress_is_shown():
    run = subprocess.run([sys.executable, "-c", CODE], capture_output=True, text=True, check=True)
    texts = (
        path.read_text(encoding="utf-8") for path in Path(polydc.__file__).parent.rglob("*.py")
    )
    kernels = [name for text in texts for name in re.findall(r"^@kernel.*\ndef (\w+)", text, re.M)]
    assert Counter(run.stdout.splitlines()[-1].split()) == Counter(kernels)
    assert "1/7 polyhedra" in run.stderr and "All solvers are compiled" in run.stdout
