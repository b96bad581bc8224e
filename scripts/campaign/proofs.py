"""Solving with a proof, so that the exact checker judges every case that can have one."""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import polydc as dc
from polydc.proofs.request import Request

COUNTS = Counter[str]()
"""How many proofs were `verified`, and how many were `excused`."""
_SECONDS = 90
_LATE = "no proof was written: the time limit was reached"
_EXCUSES = ("floats taken exactly, the problem is", "no exactly feasible point", "is not convex")
"""Rounding has changed the problem, by tilting a level direction or by closing a flat region."""


def proven(solve: Callable[..., dc.Result], *arguments: object, **options: object) -> dc.Result:
    """The result of a solve. In the classes that have proofs, it must have one that holds."""
    with tempfile.TemporaryDirectory() as folder:
        request = Request(str(Path(folder) / "proof.json"), is_optional=True)
        result = solve(*arguments, **{"time_limit": _SECONDS, **options}, proof=request)
        if result.message.endswith(_LATE) and "time_limit" in options:  # That is for the solve.
            result = solve(*arguments, **{**options, "time_limit": _SECONDS}, proof=request)
        if result.proof:
            verdict = dc.verify(result.proof)
            assert verdict.holds and verdict.status == result.status, verdict.message
            COUNTS["verified"] += 1
            return result
    reason = result.message.partition("no proof was written: ")[2]
    if not reason.startswith(("the status is", "it is outside")):
        assert any(excuse in reason for excuse in _EXCUSES), f"no proof: {reason}"
        COUNTS["excused"] += 1
    return result
