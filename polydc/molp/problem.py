"""A multiple objective or vector linear program, checked.

Beyond its public attributes, other modules read one through `sign_of`, `worsening` and `image_of`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays as arrays
from .._arrays import Array, Matrix, Sparse
from ..errors import InputError
from .ordering import Ordering
from .program import Program

LARGEST = 1e100
"""The largest coefficient. Products of larger ones would leave the range of floats."""

_INFINITE = 1e20
"""LP solvers take a bound of this size as absent, and their users write it so."""


class MOLP:
    """The problem as matrices. `formulas/objectives.py` has the public class, and its manual.

    The algorithms leave out `offset`, the objectives' constants, which only moves the image.
    """

    def __init__(
        self,
        objectives: Matrix,
        A: Matrix | None = None,
        row_lower: Any = None,
        row_upper: Any = None,
        lower: Any = None,
        upper: Any = None,
        *,
        sense: str | Sequence[str] = "min",
        cone: Matrix | None = None,
        dual_cone: Matrix | None = None,
        c: Any = None,
    ) -> None:
        self.objectives: Sparse = arrays.sparse_matrix(objectives, "objectives")
        q, n = self.objectives.shape
        if not q or not n:
            raise InputError(f"objectives has shape {(q, n)}, but needs a row and a column")
        self.A: Sparse = arrays.sparse_matrix([] if A is None else A, "A", columns=n)
        rows = self.A.shape[0]
        if rows and row_lower is None and row_upper is None:
            raise InputError("A needs row_lower or row_upper, or it constrains nothing")
        self.row_lower = _bound(row_lower, "row_lower", rows, -np.inf)
        self.row_upper = _bound(row_upper, "row_upper", rows, np.inf)
        self.lower = _bound(lower, "lower", n, -np.inf)
        self.upper = _bound(upper, "upper", n, np.inf)
        self.sense, self.senses = _senses(sense, q)
        if len(set(self.senses)) > 1:
            if cone is not None or dual_cone is not None:
                raise InputError("a cone orders the objectives itself, so it takes one sense")
            cone = np.diag([1.0 if own == "min" else -1.0 for own in self.senses])
        self.offset = np.zeros(q)
        if cone is not None and dual_cone is not None:
            raise InputError("give cone or dual_cone, not both")
        self.cone, self.dual_cone = (
            None if given is None else arrays.matrix(given, name, columns=q)
            for given, name in ((cone, "cone"), (dual_cone, "dual_cone"))
        )
        for name, entries in ("objectives", self.objectives.data), ("A", self.A.data):
            if np.abs(entries).max(initial=0.0) > LARGEST:
                raise InputError(f"{name} has an entry beyond the limit of {LARGEST:g}")
        self._ordering = Ordering(q, self.cone, self.dual_cone)
        self.c = self._ordering.parameter(None if c is None else arrays.vector(c, "c", q))

    def __repr__(self) -> str:
        (q, n), m = self.objectives.shape, self.A.shape[0]
        sense = ", ".join(self.senses) if len(set(self.senses)) > 1 else self.sense
        return f"<MOLP: {sense} of {q} objectives, {n} columns, {m} rows>"


def sign_of(problem: MOLP) -> float:
    """The factor that turns the problem into a minimisation."""
    return 1.0 if problem.sense == "min" else -1.0


def worsening(problem: MOLP) -> Array:
    """The generators of the cone of directions in which an objective vector gets worse."""
    return sign_of(problem) * problem._ordering.generators


def image_of(problem: MOLP) -> Program:
    """The upper or lower image. Its columns are x and then the cone's coefficients."""
    worse = sparse.csr_array(worsening(problem).T)
    q, extra = worse.shape
    A = problem.A
    return Program(
        sparse.hstack([problem.objectives, worse], format="csr"),
        np.zeros(q),
        sparse.csr_array((A.data, A.indices, A.indptr), (A.shape[0], A.shape[1] + extra)),
        problem.row_lower,
        problem.row_upper,
        np.append(problem.lower, np.zeros(extra)),
        np.append(problem.upper, np.full(extra, np.inf)),
    )


def _senses(given: Any, count: int) -> tuple[str, tuple[str, ...]]:
    """The sense in the ordering cone, and that of each objective."""
    words = list(given) if isinstance(given, list | tuple | np.ndarray) else [given] * count
    if len(words) != count:
        raise InputError(f"sense has {len(words)} entries, but there are {count} objectives")
    senses = tuple(str(arrays.choice(word, "sense", ("min", "max"))) for word in words)
    return min(senses, key=("min", "max").index), senses


def _bound(given: Any, name: str, size: int, missing: float) -> Array:
    bound = arrays.numbers(missing if given is None else given, name, infinite=True)
    bound = arrays.vector(bound, name, size, infinite=True) if bound.ndim else np.full(size, bound)
    bound[bound * np.sign(missing) >= _INFINITE] = missing
    if (wrong := bound * np.sign(missing) < -LARGEST).any():
        raise InputError(f"{name}[{wrong.argmax()}] is infinite, or nearly so, on the wrong side")
    return bound
