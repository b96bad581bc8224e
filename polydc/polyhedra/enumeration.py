"""The ways to enumerate a polyhedron, and the choice between them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _budget
from .._arrays import choice, dense
from ..molp import explicit
from ..molp.benson import Projection
from ..molp.description import Description
from ..molp.lifting import by_molp
from . import cdd

if TYPE_CHECKING:
    from .polyhedron import Polyhedron

METHODS = ("auto", "outer", "inner", "molp", "cdd")


def checked(method: Any) -> str:
    return choice(method, "method", METHODS)


def describe(polyhedron: Polyhedron, method: str) -> Description:
    points, exact = polyhedron._points, polyhedron._exact
    if points is not None and method in ("auto", "cdd"):
        points = points if exact is None else exact
        if method == "cdd":
            return cdd.from_generators(explicit.fractions(points))
        return explicit.from_generators(points)
    rows = polyhedron._rows
    if method == "cdd":
        lifted = np.column_stack([dense(rows.B), dense(rows.C), -rows.c])
        return cdd.from_inequalities(explicit.fractions(lifted) if exact is None else exact, rows.n)
    if method == "auto" and rows.is_plain:
        plain = np.column_stack([dense(rows.B), -rows.c]) if exact is None else exact
        return explicit.from_inequalities(plain)
    if method == "molp" or (method == "auto" and not _budget.current().takes_shortcuts):
        return by_molp(rows.program())
    return Projection(rows.program(), method).run()
