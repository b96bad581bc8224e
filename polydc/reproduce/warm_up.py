"""Small problems that between them call every kernel. A test holds that."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..cone.pair import adjacency
from ..errors import MissingExtraError
from ..formulas import operations as ops
from ..formulas.declaring import variables
from ..functions.interface import PolyhedralFunction
from ..location.locate import locate
from ..location.sites import Sites
from ..lp.program import LinearProgram
from ..polyhedra.polyhedron import Polyhedron
from ..solvers.minimize import maximize, minimize
from . import examples


def _drawn(*shape: int) -> Array:
    return np.random.default_rng(shape).normal(size=shape)


def _formulas() -> None:
    x = variables(3, -2, 2)
    f = ops.sin(3 * x) @ x[::-1] + ops.norm(x - 1)
    minimize(f)
    minimize(ops.sum(x**4) - ops.sum_squares(x), [ops.norm(x) >= 1], method="simplicial", tol=0.01)


def _envelopes() -> None:
    x = variables(3, lower=0)
    minimize(x[0] + x[2] - x[1], [x[0] * x[1] == 0, x[1] <= 2 + x[0], x[0] * x[2] <= 1])
    x = variables(24, -1, 1)
    minimize(_drawn(24) @ x, [x[:12] * x[12:] == 0.25], callback=lambda now: now.iterations > 30)


def _quadratics() -> None:
    x = variables(12, -1, 1)
    maximize(ops.sum_squares(_drawn(12, 12) @ x), [_drawn(4, 12) @ x <= 1])
    x = variables(24)
    minimize(ops.sum_squares(np.tri(24) @ x) - ops.sum(abs(_drawn(24, 24) @ x)))
    for rank, width in (3, 100), (20, 20):
        maximize(ops.sum_squares(_drawn(rank, width) @ variables(width, -1, 1)))


def _polyhedra() -> None:
    cube = Polyhedron.box(-np.ones(40), 1)
    for method in "outer", "inner":
        cube.image(_drawn(3, 40)).generators(method)
    Polyhedron.from_generators(np.round(_drawn(60, 4))).inequalities()
    Polyhedron.from_inequalities(np.round(_drawn(60, 4)), np.ones(60)).generators()
    adjacency(sparse.csr_array(~np.eye(4, dtype=bool)), 4)
    f = examples.example27(4)
    minimize(f, prune=False)
    assert isinstance(f.g, PolyhedralFunction)
    B, b, C, c = f.g.representation
    minimize(PolyhedralFunction(B, b, -C, c) - f.h, method="dual")


def _programs() -> None:
    """An LP goes to the compiled simplex method once it has been solved often."""
    A = sparse.csr_array(_drawn(20, 10))
    lp = LinearProgram(A, -np.ones(20), np.ones(20), -np.ones(10), np.ones(10))
    for cost in _drawn(3000, 10):
        lp.set_cost(cost)
        lp.solve()
    if (basis := lp.save_basis()) is not None:
        lp.restore_basis(basis)


def _sites(count: int, gauge: Any = "l2") -> Sites:
    return Sites(_drawn(count, 2), gauge=gauge)


def _one_facility() -> None:
    triangle = Polyhedron.from_generators([[1, 0], [-1, 1], [-1, -1]])
    for gauge in "l2", "l1", triangle:
        locate(_sites(2000, gauge), _sites(100, gauge))


def _planning() -> None:
    towns = _sites(40)
    locate(towns, _sites(9), nuisance="exponential", reach=1, facilities=3)
    locate(towns, facilities=4, candidates=_drawn(30, 2))
    with suppress(MissingExtraError):
        lake = [[-1, -1], [1, -1], [0, 1]]
        locate(towns, _sites(9), nuisance="gaussian", reach=1, forbidden=[lake])


WORKLOADS: dict[str, Callable[[], None]] = {
    "polyhedra": _polyhedra,
    "linear programs": _programs,
    "one facility": _one_facility,
    "fading nuisance and several facilities": _planning,
    "formulas in a few variables": _formulas,
    "formulas in many variables, or without bounds": _envelopes,
    "quadratic programs": _quadratics,
}
