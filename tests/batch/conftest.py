import pytest
from batch.support import Processes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def processes():
    started = Processes()
    yield started
    started.end()
