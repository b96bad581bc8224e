import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))


@pytest.fixture(scope="session")
def campaign():
    """The random problems of the stress campaign."""
    from campaign import general

    return general
