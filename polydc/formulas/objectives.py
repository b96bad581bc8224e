"""The public `MOLP`, which takes linear formulas as well as matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Matrix
from ..errors import InputError
from ..molp import problem


class MOLP(problem.MOLP):
    """Minimise or maximise objectives @ x, subject to row_lower <= A @ x <= row_upper and
    lower <= x <= upper.

    A bound may be a scalar. One that is missing, or beyond 1e20, is infinite. `sense` is "min",
    "max", or a list with one for each objective. Objective vectors are compared entry by entry,
    unless the rows of `cone` generate the ordering cone or those of `dual_cone` its dual. The cone
    must be pointed and solid. The duality parameter `c` is a point inside it, which is scaled to a
    last entry of 1 or -1.

    The objectives may be linear formulas, whose constraints go into `subject_to`, or in A's place.

    >>> from polydc import solve_molp, variables
    >>> x, y = variables(["x", "y"], lower=0, upper=2)
    >>> solve_molp(MOLP([x + 1, y], [y <= x], sense=["min", "max"])).vertices.tolist()
    [[1.0, 0.0], [3.0, 2.0]]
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
        subject_to: Any = None,
    ) -> None:
        matrices, offset = (objectives, A, row_lower, row_upper, lower, upper), None
        if subject_to is not None or _has_formulas(objectives):
            from .matrices import linear_program

            if (
                row_lower is not None
                or row_upper is not None
                or not (A is None or subject_to is None)
            ):
                raise InputError(
                    "formulas take their constraints in subject_to, without A's bounds"
                )
            given = A if subject_to is None else subject_to
            offset, matrices = linear_program(objectives, given, lower, upper)
        super().__init__(*matrices, sense=sense, cone=cone, dual_cone=dual_cone, c=c)
        if offset is not None:
            self.offset = offset


def _has_formulas(objectives: Any) -> bool:
    """Told without loading the formulas, which a problem of matrices never needs."""
    is_list = isinstance(objectives, list | tuple)
    is_list |= isinstance(objectives, np.ndarray) and objectives.dtype == object
    return any(map(callable, objectives if is_list else [objectives]))
