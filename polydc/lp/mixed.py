"""Mixed-integer linear programs, by HiGHS.

Callers scale their data to about one, and check every point that they are handed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

import highspy
import numpy as np

from .. import _budget
from .._arrays import Array, Sparse
from .._interrupts import deferred_interrupt
from ..errors import AccuracyError, LimitError
from ..numerics.lps import LEAST_SECONDS, SMALLEST_ENTRY
from . import threads

_Model = highspy.HighsModelStatus


class Constraints(Protocol):
    """row_lower <= Ax <= row_upper and lower <= x <= upper."""

    @property
    def A(self) -> Sparse: ...
    @property
    def row_lower(self) -> Array: ...
    @property
    def row_upper(self) -> Array: ...
    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...


def branch_and_cut(
    program: Constraints,
    cost: Array,
    binaries: Array,
    settings: dict[str, Any],
    start: Array | None,
    found: Callable[[Array], None],
    progress: Callable[[float, int], None],
) -> float:
    """Minimise cost'v over the program's columns, and return the bound, which is infinite if no
    point is feasible. `found` gets each better point, and `progress` the bound and the number of
    nodes. Whatever these two raise ends the run, and is raised again."""
    highs, A = highspy.Highs(), program.A
    budget = _budget.current()
    budget.check_time()
    common = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    common |= {
        "small_matrix_value": SMALLEST_ENTRY,
        "time_limit": max(budget.remaining, LEAST_SECONDS),
    }
    for name, value in (common | settings).items():
        highs.setOptionValue(name, value)
    columns = np.arange(len(cost), dtype=np.int32)
    highs.addVars(len(cost), program.lower, program.upper)
    highs.changeColsCost(len(cost), columns, cost)
    highs.changeColsIntegrality(len(binaries), columns[binaries], np.ones(len(binaries), np.uint8))
    rows = A.indptr[:-1].astype(np.int32), A.indices.astype(np.int32), A.data
    status = highs.addRows(A.shape[0], program.row_lower, program.row_upper, A.nnz, *rows)
    if status == highspy.HighsStatus.kError:
        raise AccuracyError("the coefficients span too many magnitudes for the MIP solver")
    if start is not None:
        highs.setSolution(len(binaries), columns[binaries], start)
    raised: list[BaseException] = []
    deadline = budget.deadline

    def listen(event: Any, is_point: bool) -> None:
        try:
            if is_point:
                found(np.array(event.data_out.mip_solution))
            elif not raised:
                progress(event.data_out.mip_dual_bound, event.data_out.mip_node_count)
        except BaseException as error:  # No exception may pass through HiGHS.
            raised.append(error)
        if budget.deadline > deadline:  # A kernel was compiled, and HiGHS's own clock ran on.
            highs.setOptionValue("time_limit", common["time_limit"] + budget.deadline - deadline)
        if raised and not is_point:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: listen(event, True))
    highs.cbMipInterrupt.subscribe(lambda event: listen(event, False))
    with deferred_interrupt(raised):
        threads.run_alone(highs, stop=raised.append)
    if raised:
        raise raised[0]
    outcome, info = highs.getModelStatus(), highs.getInfo()
    if outcome == _Model.kInfeasible:
        return math.inf
    if outcome not in (_Model.kOptimal, _Model.kTimeLimit):
        raise AccuracyError(f"the MIP solver ended with: {highs.modelStatusToString(outcome)}")
    if (solution := highs.getSolution()).value_valid:
        found(np.array(solution.col_value))
    if outcome == _Model.kTimeLimit:
        progress(info.mip_dual_bound, info.mip_node_count)
        raise LimitError("the time limit was reached")
    return float(min(info.mip_dual_bound, info.objective_function_value))
