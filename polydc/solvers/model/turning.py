"""Turning the axes along a narrow valley, as a polynomial fit to calendar years has.

Along such a valley the slope is less than the rounding of the slopes across it, so that a method
would stop far from the bottom, or take it for endless. In the new variables the valley is round.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from ..._arrays import Array, dense
from ...formulas import graph
from ...formulas.evaluation import Expression
from ...formulas.graph import Linear
from ...functions.valleys import Valley, blurred, narrow_valley
from ...numerics.scaling import halves, power_of_two, unit_rows
from .inverse import Inverse
from .rewriting import MOST_VARIABLES, Formulas
from .written import curved_atoms


def turned(given: Formulas, sign: int) -> tuple[Formulas, Inverse] | None:
    """None, unless all forms and rows of a curved problem share a valley, in free variables.

    A bound or a kink across the valley would become as narrow as the valley was.
    """
    space, objective = given.space, given.objective
    is_free = np.isinf(space.lower) & np.isinf(space.upper)
    if is_free.sum() < 2 or space.n > MOST_VARIABLES:
        return None
    valley = _shared_valley(given)
    if valley is None or not is_free[valley.ids].all():
        return None
    M, ids = np.eye(space.n), valley.ids
    M[np.ix_(ids, ids)] = valley.axes
    new_objective, *new_rows = graph.with_slopes(
        [objective, *given.rows], partial(_times, halves(M))
    )
    function = Expression(objective * sign, space.n)

    def forward(x: Array) -> Array:
        z = x.copy()
        z[ids] = valley.back @ np.nan_to_num(x[ids])
        return z

    inverse = Inverse(lambda z: M @ z, forward=forward, value=lambda z: blurred(function, M @ z))
    return given.replaced(space.lower, space.upper, new_objective, new_rows), inverse


def _times(matrix: Array, slope: Mapping[int, float]) -> list[tuple[float, Linear]]:
    """A slope times a matrix's halves. The terms cancel along the valley, so their sum is exact."""
    if not slope:
        return []
    ids, coefficients = graph.arrays(slope)
    products = halves(coefficients)[:, None, :, None] * matrix[:, ids]
    row = np.array([math.fsum(own) for own in products.reshape(-1, matrix.shape[2]).T.tolist()])
    return [(1.0, graph.affine(np.flatnonzero(row), row[row != 0], 0.0))]


def _shared_valley(given: Formulas) -> Valley | None:
    atoms, rows, n = given.atoms, given.rows, given.space.n
    forms = [u for atom in atoms for u in atom.args if u.slope]
    walls = [u for u in rows if u.slope and not u.atoms]
    alone = {i for u in (*forms, *walls) if len(u.slope) == 1 for i in u.slope}
    if all(alone.issuperset(u.slope) for u in forms) or not curved_atoms(atoms):
        return None
    F = dense(graph.matrix([*forms, *walls], n)[0])
    units = power_of_two(np.abs(F[: len(forms)]).max(axis=0))
    return narrow_valley(unit_rows(F / units) * units)
