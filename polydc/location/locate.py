"""`locate`: the best site for a facility that some places attract and others repel."""

from __future__ import annotations

from typing import Any

from .. import _budget
from .._output import PathLike
from ..result import Result
from ..solvers.options import Callback, Options
from .plan import Plan
from .problem import Location
from .sites import Sites
from .solving import advise, solve_logged


def locate(
    attract: Sites | None,
    repel: Sites | None = None,
    *,
    region: Any = "hull",
    forbidden: Any = (),
    keep_away: Any = 0.0,
    nuisance: str = "distance",
    reach: Any = None,
    objective: str = "sum",
    facilities: int = 1,
    existing: Any = None,
    candidates: Any = None,
    method: str = "auto",
    prune: bool = True,
    engine: str = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
    proof: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Minimise the weighted distances to `attract` less those to `repel` (Example 25).

    `region` is "hull" (of all sites), "box", "plane", a `Polyhedron`, a polygon's corners, or a
    Shapely shape, which may have holes and several parts. `forbidden` holds polygons, each a
    list of corners or a Shapely shape, and `Curve`s and `LevelSet`s. Their interiors are closed
    to the facility, and so are the seams between polygons; outer borders are not. `keep_away` is
    the least Euclidean distance to the repelling sites: one number, or one for each.

    `nuisance` is "distance", or one that fades over `reach`: "linear", "exponential", "gaussian",
    "inverse" or "inverse-square". The objective "maximin" maximises the least distance to a
    repelling site instead. With several `facilities`, or `existing` ones, each attracting site
    goes to its nearest. `candidates` are the only points that may be chosen. The other options
    are those of `minimize`.

    >>> towns = Sites([[0, 0], [6, 0], [3, 4]], [1, 1, 3], "l1")
    >>> lake = [[2, 3], [4.5, 3], [4.5, 5], [2, 5]]
    >>> result = locate(towns, Sites([[0, 4]], [0.5], "l1"), forbidden=[lake])
    >>> str(result.status), result.x.tolist(), result.value
    ('optimal', [3.0, 3.0], 13.0)
    """
    options = Options(method, prune, tol, callback=callback, engine=engine, verbose=verbose)
    plan = Plan(nuisance, reach, objective, facilities, existing, candidates)
    with _budget.limited(time_limit, memory_limit):
        with _budget.untimed():
            location = Location(attract, repel, region, forbidden, keep_away, plan=plan)
            advise(location)
        if proof is None:
            return solve_logged(location, options)
        from ..proofs.request import Request
        from .proving import task

        prove = Request.of(proof).prepared(lambda: task(location, tol))
        return prove(solve_logged(location, options))
