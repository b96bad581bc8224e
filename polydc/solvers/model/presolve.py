"""The presolve steps, in the order in which they run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from ...errors import AccuracyError
from .cancelling import cancel_curvature
from .inverse import Inverse
from .problem import Problem

Step = Callable[[Problem], tuple[Problem, Inverse] | None]
"""Gives a new problem and the way back, or None if it finds nothing to do."""

STEPS: list[Step] = [
    cancel_curvature,
]


def presolve(problem: Problem) -> tuple[Problem, Inverse]:
    """The problem after all steps, and the way back through all of them."""
    inverse = Inverse()
    for step in STEPS:
        with suppress(AccuracyError):  # No step is needed, and the search may yet succeed.
            if (found := step(problem)) is not None:
                problem, own = found
                inverse = own.then(inverse)
    return problem, inverse
