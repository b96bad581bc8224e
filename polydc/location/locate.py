"""`locate`: the best site for a facility that some places attract and others repel."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .._arrays import Array
from ..errors import InputError
from ..functions.convex import DCFunction, constant
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from ..result import Progress, Result
from ..solvers.minimize import Options, solve
from ..solvers.problem import Problem
from ..solvers.search import Callback
from .hull import hull
from .sites import Sites


def locate(
    attract: Sites | None,
    repel: Sites | None = None,
    *,
    region: Any = "hull",
    method: str = "auto",
    prune: bool = True,
    tol: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
) -> Result:
    """Minimise the weighted distances to `attract` less those to `repel` (Example 25)."""
    options = Options(method, prune, tol, time_limit, callback, memory_limit)
    points = np.vstack([sites.points for sites in (attract, repel) if sites])
    origin = central(points)
    n = len(origin)

    def state() -> Problem:
        g, h = (sites._function(origin) if sites else constant(n) for sites in (attract, repel))
        return Problem(DCFunction(g, h), _domains(region, points - origin, origin))

    def moved(progress: Progress) -> Any:
        assert callback is not None
        return callback(replace(progress, x=None if progress.x is None else progress.x + origin))

    result = solve(state, replace(options, callback=callback and moved))
    return result if result.x is None else replace(result, x=result.x + origin)


def central(points: Array) -> Array:
    """A round point amid the points, which moves short decimals without rounding them."""
    low, high = (np.array([pick(column) for column in points.T]) for pick in (np.min, np.max))
    step = 10.0 ** np.floor(np.log10((high - low).max() or 1.0))
    return np.round((low + high) / 2 / step) * step


def _domains(region: Any, points: Array, origin: Array) -> list[Polyhedron]:
    if isinstance(region, Polyhedron):
        rows = checked_polyhedron(region, "region", len(origin))._rows
        return [Polyhedron._of(rows.preimage(np.eye(len(origin)), origin))]
    if not isinstance(region, str):
        raise InputError("region must be a name or a Polyhedron")
    if arrays.choice(region, "region", ("hull", "box", "plane")) == "plane":
        return []
    return [hull(points) if region == "hull" else Polyhedron.box(points.min(0), points.max(0))]
