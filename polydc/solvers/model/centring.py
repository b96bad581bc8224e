"""Moving the origin to the far place around which products are written, such as map coordinates.

Relaxations and decompositions multiply products out around the origin. Far from it, their terms
cancel and leave few digits. The constants of the moved formulas are worked out exactly.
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
from ...numerics.operations import POWER, PRODUCT
from ...numerics.scaling import halves, power_of_two
from ...numerics.searches import MODERATE, NARROW_VALLEY
from .inverse import Inverse
from .rewriting import MOST_VARIABLES, Formulas

_NEARER = 100.0
"""The new origin is this many times nearer to every form's zero than the old one was."""


def centred(given: Formulas, sign: int) -> tuple[Formulas, Inverse] | None:
    """None, unless all linear forms are small at one place in the box, far from its origin."""
    space = given.space
    if space.n > MOST_VARIABLES or (space.upper - space.lower).max() < MODERATE:
        return None
    if not any(a.kind == PRODUCT or (a.kind == POWER and a.p > 2) for a in given.atoms):
        return None
    if (centre := _centre(given)) is None:
        return None
    objective, *rows = graph.with_slopes([given.objective, *given.rows], partial(_moved, centre))
    function = Expression(given.objective * sign, space.n)

    def point(z: Array) -> Array:
        return np.clip(centre + z, space.lower, space.upper)

    def value(z: Array) -> tuple[float, float]:
        return function.value(point(z)), 0.0

    inverse = Inverse(point, forward=lambda x: x - centre, value=value, is_shift=True)
    return given.replaced(space.lower - centre, space.upper - centre, objective, rows), inverse


def _centre(given: Formulas) -> Array | None:
    space = given.space
    forms = [u for atom in given.atoms for u in atom.args if u.slope and not u.atoms]
    if not any(abs(u.const) > MODERATE * max(map(abs, u.slope.values())) for u in forms):
        return None
    F, f = _unit_rows(forms, space.n)
    origin, units = np.clip(0.0, space.lower, space.upper), power_of_two(np.abs(F).max(axis=0))
    centre = origin - np.linalg.lstsq(F / units, F @ origin + f, rcond=NARROW_VALLEY)[0] / units
    centre = np.clip(np.round(centre), space.lower, space.upper)
    near = np.abs(F @ origin + f).max() / _NEARER
    if near * _NEARER < MODERATE or np.abs(F @ centre + f).max() > near:
        return None
    # Linear constraints may keep the points elsewhere, where they would lose digits.
    walls = [*given.inequalities, *given.equations, *(-u for u in given.equations)]
    W, w = _unit_rows([u for u in walls if u.slope and not u.atoms], space.n)
    return centre if (W @ centre + w <= near).all() else None


def _unit_rows(forms: list[Linear], n: int) -> tuple[Array, Array]:
    M, consts = graph.matrix(forms, n)
    sizes = power_of_two(np.abs(F := dense(M)).max(axis=1))
    return F / sizes[:, None], consts / sizes


def _moved(centre: Array, slope: Mapping[int, float]) -> list[tuple[float, Linear]]:
    """The slope, and its value at the centre in two parts, of which the first will cancel."""
    ids, coefficients = graph.arrays(slope)
    products = (halves(coefficients)[:, None] * halves(centre[ids])).ravel().tolist()
    high = math.fsum(products)
    return [(1.0, Linear(slope, {}, high)), (1.0, graph.constant(math.fsum([*products, -high])))]
