"""Why the tree has a compiled loop over boxes, and why there are two compiled simplex methods.

If one of these targets is missed, the special code has stopped paying and should go.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
from scipy import sparse

import polydc as dc
from polydc import _budget
from polydc._jit import kernel
from polydc.lp.simplex import Basis, SavedBasis, dense, kernels
from polydc.solvers.tree.boxes import Boxes

from .general import TOL
from .harness import Report, duration, geometric_mean, warm

_REPEATS = 200


def loop_over_boxes(report: Report, case: str) -> None:
    """The same search with one box for each call of the kernel. The loop is there for problems of
    very many cheap boxes, like one with a circle of optima. A packing's boxes are dear."""
    advance, (x, y) = Boxes.advance, dc.variables(2, -2, 2)
    circle = x**4 + 2 * x**2 * y**2 + y**4 - 2 * x**2 - 2 * y**2
    solves = {f"packing {k}": partial(dc.models.packing, k, tol=TOL) for k in (6, 7)}
    for name, solve in (solves | {"a circle of optima": partial(dc.minimize, circle)}).items():
        compiled, _ = warm(solve, 0.2)
        # A box and a probe take turns, so two steps are the least.
        with mock.patch.object(Boxes, "advance", lambda self, queue, _: advance(self, queue, 2)):
            stepwise, _ = warm(solve, 0.2)
        report.note(f"{name}: {duration(compiled)}, and {duration(stepwise)} box by box")
    report.target(f"{case}, on cheap boxes", stepwise / compiled, "times as fast", least=2)


def random_rows(rng: np.random.Generator, count: int, width: int, entries: int) -> np.ndarray:
    """Rows for a `DenseProgram`: affine minorants of the last variable, each in a few others."""
    rows = np.zeros((count, width + 1))
    for row in rows:
        row[rng.choice(width - 1, entries, replace=False)] = rng.uniform(-1, 1, entries)
    rows[:, -2], rows[:, -1] = -1.0, rng.uniform(0, 1, count)
    return rows


def both(rows: np.ndarray) -> tuple[dense.DenseProgram, Basis]:
    """One LP for each method, with all variables in [-1, 1] but the last, which is in [-9, 9]."""
    count, width = len(rows), rows.shape[1] - 1
    lp = dense.allocate(count, width)
    lp.rows[:count], lp.box[:], lp.box[:, -1] = rows, [[-1.0], [1.0]], [-9.0, 9.0]
    for i in range(count):
        dense.normalise(lp, i)
    slacks = SavedBasis(np.arange(width + count) >= width, np.zeros(width + count, bool))
    limits = np.array([np.full(count, -np.inf), -rows[:, -1]])
    basis = Basis(sparse.csr_array(rows[:, :-1]), limits, slacks)
    basis._state[: kernels.UPPER + 1, :width] = lp.box
    return lp, basis


@kernel
def repeat_dense(lp: dense.DenseProgram, repeats: int) -> float:
    bound = 0.0
    for _ in range(repeats):
        bound = dense.solve(lp, len(lp.rows) - 1, False)
    return bound


def repeat_sparse() -> Callable[..., float]:
    """A compiled loop that solves an LP from its first basis, and never sets up the matrix."""
    import numba

    optimise = numba.njit(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")(
        kernels.optimise.__wrapped__
    )

    @numba.njit
    def repeat(by_row, by_column, first, inverse, slots, cost, repeats):  # type: ignore[no-untyped-def]
        state, place, count = (
            first.copy(),
            np.empty(first.shape[1], np.int64),
            np.zeros(3, np.int64),
        )
        floors, answers = np.full(1, -np.inf), np.empty((1, first.shape[1] + 1))
        for _ in range(repeats):
            for j in range(len(place)):
                place[j] = -1
                for i in kernels.UP, kernels.DOWN, kernels.WEIGHT:
                    state[i, j] = first[i, j]
            count[0] = count[1] = count[2] = 0
            optimise(
                by_row, by_column, state, inverse, slots, place, count, 999, cost, floors, answers
            )
        return answers[0, -1]

    return repeat


def new_small_lps(report: Report, case: str) -> None:
    rng, ratios, repeat = np.random.default_rng(0), [], repeat_sparse()
    for count, width in (2, 3), (6, 3), (8, 5), (20, 9):
        times = np.zeros(2)
        for _ in range(10):
            lp, basis = both(random_rows(rng, count, width, width - 1))
            ours, bound = warm(partial(repeat_dense, lp, _REPEATS), 0.005)
            arrays = *basis._lists, basis._state, basis._inverse, basis._slots
            cost = np.eye(1, width, width - 1)
            theirs, value = warm(partial(repeat, *arrays, cost, _REPEATS), 0.005)
            report.agree(case, bound, value)
            times += np.array([ours, theirs]) * 1e6 / (10 * _REPEATS)
        report.note(
            f"{count} rows, {width} columns: dense {times[0]:.2f}, sparse {times[1]:.2f} µs"
        )
        ratios.append(times[1] / times[0])
    report.target(case, geometric_mean(ratios), "times as fast", least=1.2)


def resolved_large_lps(report: Report, case: str) -> None:
    """One variable is fixed at a value that moves a little, as in Benson's algorithm."""
    rng, ratios = np.random.default_rng(0), []
    for count, width in (120, 60), (400, 150):
        lp, basis = both(random_rows(rng, count, width, 4))
        cost, floor = np.eye(1, width, width - 1), np.array([-np.inf])

        def sweep(solve: Callable[[], float], box: np.ndarray = lp.box) -> float:
            total = 0.0
            for value in np.linspace(-1, 1, 20):
                box[:, 0] = value
                total += solve()
            return total

        optimise = partial(basis.optimise, cost, floor, lp.box, _budget.Budget())
        ours, value = warm(partial(sweep, lambda optimise=optimise: optimise()[1][0, -1]), 0.1)
        theirs, bound = warm(partial(sweep, partial(repeat_dense, lp, 1)), 0.1)
        report.agree(case, value, bound)
        figures = f"sparse {duration(ours / 20)}, dense {duration(theirs / 20)}"
        report.note(f"{count} rows, {width} columns: {figures}")
        ratios.append(theirs / ours)
    report.target(case, geometric_mean(ratios), "times as fast", least=1.2)


def run(report: Report) -> None:
    if report.wants(case := "the compiled loop over boxes"):
        loop_over_boxes(report, case)
    if report.wants(case := "the dense simplex method on new small LPs"):
        new_small_lps(report, case)
    if report.wants(case := "the sparse simplex method on changed large LPs"):
        resolved_large_lps(report, case)
