import json
import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest

from polydc.cli import main

ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and several tests press it."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The project's own example files."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def shared():
    """The peers' example files and their answers, which are GPL and so lie outside the project."""
    folder = Path(os.environ.get("POLYDC_SHARED", ROOT.parent / "shared")) / "data"
    if not folder.is_dir():
        pytest.skip("the peers' example files are absent; POLYDC_SHARED names their folder")
    return folder


@pytest.fixture(scope="session")
def cdd():
    """Marks a test that needs pycddlib. Continuous integration must have it."""
    if os.environ.get("CI") == "true":
        return __import__("cdd.gmp")
    pytest.importorskip("cdd.gmp", reason="pycddlib is missing; it needs cddlib's headers")
    return __import__("cdd.gmp")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def command(capsys):
    """Runs `polydc ARGUMENTS...` in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Run(code, *capsys.readouterr())

    return run
