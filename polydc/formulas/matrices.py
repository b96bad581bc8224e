"""Linear formulas and constraints as the matrices of a linear program."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..errors import InputError
from . import graph, printing
from .constraint import Constraint, excess_of
from .operations import vector
from .space import Space
from .symbolic import Symbolic, entries_of, space_of


def linear_program(
    objectives: Any, subject_to: Any, lower: Any, upper: Any
) -> tuple[Array, tuple[Any, Any, Any, Any, Any, Any]]:
    """The objectives' constants; and their matrix, A, the rows' bounds and the variables'."""
    formula = vector(objectives)
    if not isinstance(formula, Symbolic):
        raise InputError("subject_to goes with objectives that are formulas")
    space = space_of(formula)
    P, offset = _rows(formula, space, "objectives")
    given = (
        subject_to if isinstance(subject_to, Iterable) else [subject_to] * (subject_to is not None)
    )
    blocks, lows, highs = [sparse.csr_array((0, space.n))], [np.zeros(0)], [np.zeros(0)]
    for k, item in enumerate(given):
        for constraint in item if isinstance(item, list | tuple) else [item]:
            if not isinstance(constraint, Constraint):
                kind = type(constraint).__name__
                raise InputError(f"subject_to[{k}] must be a constraint, not {kind}")
            excess, is_equation = excess_of(constraint)
            A, constants = _rows(excess, space, f"subject_to[{k}]")
            blocks.append(A)
            highs.append(0.0 - constants)
            lows.append(highs[-1] if is_equation else np.full(len(constants), -np.inf))
    limits = np.concatenate(lows), np.concatenate(highs)
    return offset, (P, sparse.vstack(blocks, format="csr"), *limits, *space.box(lower, upper))


def _rows(formula: Symbolic, space: Space, name: str) -> tuple[Sparse, Array]:
    if space_of(formula) is not space:
        raise InputError("the objectives and subject_to must come from one call of variables")
    entries = list(entries_of(formula))
    if curved := [u for u in entries if u.atoms]:
        (text,) = printing.written(curved[:1], space.name)
        raise InputError(f"{name} must be linear, but holds {text:.80}")
    M, constants = graph.matrix(entries, space.n)
    return sparse.csr_array(M), constants
