import json

import pytest

import polydc as dc


@pytest.fixture
def prove(tmp_path):
    """Solves with a proof that must hold, and gives the result, the verdict and the document."""

    def run(solve, *arguments, **options):
        path = tmp_path / "proof.json"
        path.unlink(missing_ok=True)
        result = solve(*arguments, **options, proof=path)
        assert result.proof == str(path), result.message
        verdict = dc.verify(path)
        assert verdict and verdict.status == result.status, verdict.message
        return result, verdict, json.loads(path.read_text(encoding="utf-8"))

    return run


@pytest.fixture
def verdict_on(tmp_path):
    def run(document, *more):
        path = tmp_path / "edited.json"
        path.write_text(json.dumps(document), encoding="utf-8")
        return dc.verify(path, *more)

    return run
