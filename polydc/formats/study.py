"""A location problem from a planner's files, and its answer in the planner's coordinates."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._lengths import in_plane
from ..errors import InputError, InputWarning
from ..location.choices import check_alternatives, continued
from ..location.plan import Plan
from ..location.problem import Location
from ..location.report import name_of
from ..location.solving import advise, solve_logged
from ..location.tradeoff import Tradeoff, sweep
from ..result import Progress, Result
from ..solvers.options import Options
from .selection import Selection
from .sites import SiteTable, plain_reading, read_sites
from .study_areas import Areas
from .study_document import Documenter
from .text import PathLike

if TYPE_CHECKING:
    from ..location.near_best import NearBest


@dataclass(frozen=True, eq=False)
class Study:
    """A problem as it was read, with its result in the plane and whatever else was asked for.

    `alternatives` begins with the result itself, and `spacing` lies between them.
    """

    table: SiteTable
    location: Location
    region: str
    result: Result
    tradeoff: Tradeoff | None
    alternatives: Sequence[Result] = ()
    spacing: float = 0.0
    near_best: NearBest | None = None

    @property
    def unit(self) -> str:
        return self.table.projection.unit if self.table.projection else ""

    def document(self) -> dict[str, Any]:
        """Strict JSON data. Each `x` is in the coordinates that the sites were given in."""
        return Documenter(self.location, self.table).whole(
            self.result, self.region, self.tradeoff, self.alternatives, self.spacing, self.near_best
        )


def locate_file(path: PathLike, **options: Any) -> dict[str, Any]:
    """The JSON document of `polydc locate`. The options are those of `run_study`."""
    return run_study(path, **options).document()


def run_study(
    path: PathLike,
    *,
    region: PathLike = "hull",
    forbid: Sequence[PathLike] | PathLike = (),
    region_where: Any = None,
    region_layer: Any = None,
    forbid_where: Any = None,
    forbid_layer: Any = None,
    buffer: float | str = 0.0,
    keep_away: float | str = 0.0,
    repulsion: float = 1.0,
    nuisance: str = "distance",
    reach: Any = None,
    objective: str = "sum",
    facilities: int = 1,
    alternatives: int | None = None,
    spacing: Any = None,
    within: float | None = None,
    tradeoff: bool = False,
    tradeoff_steps: int | None = None,
    tradeoff_max: float | None = None,
    method: str = "auto",
    prune: bool = True,
    engine: str = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    proof: Any = None,
    verbose: bool = False,
    **reading: Any,
) -> Study:
    """Read and solve. Each option is the command's flag; `reading` goes to `read_sites`."""
    repulsion = arrays.scalar(repulsion, "--repulsion", least=0)
    if tradeoff_steps is not None:
        arrays.count(tradeoff_steps, "--tradeoff-steps", 2)
    if tradeoff_max is not None:
        arrays.scalar(tradeoff_max, "--tradeoff-max", least=0, infinite=True)
    if spacing is not None and alternatives is None:
        raise InputError("--spacing is the distance between alternatives; add --alternatives")
    table = read_sites(path, **reading)
    keep_away, buffer = (
        arrays.scalar(in_plane(given, flag, table.metres), flag, least=0)
        for given, flag in ((keep_away, "--keep-away"), (buffer, "--buffer"))
    )
    reach, spacing = (
        in_plane(reach, "--reach", table.metres),
        in_plane(spacing, "--spacing", table.metres),
    )
    shapes = Areas(table, plain_reading(reading.get("decimal"), reading.get("encoding")))
    shapes.read_region(region, Selection.of(region_where, region_layer, "--region-"))
    sources = [forbid] if isinstance(forbid, str | os.PathLike) else forbid
    shapes.read_forbidden(sources, Selection.of(forbid_where, forbid_layer, "--forbid-"), buffer)
    area, forbidden = shapes.region, shapes.forbidden
    if keep_away and table.repel is None:
        warnings.warn(
            "--keep-away has no effect, because no site repels", InputWarning, stacklevel=2
        )
    distances = np.maximum(table.keep_away, keep_away)
    reaches = _reaches(table, nuisance, reach)
    plan = Plan(nuisance, reaches, objective, facilities, table.existing, table.candidates, "--")
    location = Location(table.attract, table.repel, area, forbidden, distances, repulsion, plan)
    advise(location)
    options = Options(method, prune, tol, callback=callback, engine=engine, verbose=verbose)
    if alternatives is not None:
        check_alternatives(location, options, alternatives, spacing)
    if within is not None:
        from ..location.near_best import check_near_best, near_best

        check_near_best(location, within)
    with _budget.limited(time_limit, memory_limit):
        if proof is not None:
            from .proof_source import prover

            prove = prover(proof, location, tol, table, reading, keep_away)
        result = solve_logged(location, options)
        front = None
        if tradeoff or tradeoff_steps is not None or tradeoff_max is not None:
            front = Tradeoff(result.status, (), False, result.message)
            if result.status != "stopped":
                front = sweep(location, tradeoff_steps, tradeoff_max, options)
        others = (
            continued(location, options, result, alternatives, spacing or 0.0)
            if alternatives
            else []
        )
        answers: list[Any] = [result, *others, *(front.sites if front else ())]
        shapes.check([answer.x for answer in answers if answer.x is not None])
        result = result if proof is None else prove(result)
    near = None
    if within is not None and result.status == "optimal" and result.x is not None:
        near = near_best(location, result.x, within)
    name = area if isinstance(area, str) else str(region)
    return Study(table, location, name, result, front, others, spacing or 0.0, near)


def _reaches(table: SiteTable, nuisance: str, reach: float | None) -> Any:
    """The column's reaches, if the nuisance fades. The option serves where a cell is empty."""
    if nuisance == "distance" or table.repel is None or (column := table.reach) is None:
        return reach
    is_empty = np.isnan(column)
    if reach is None and is_empty.any():
        row = int(is_empty.argmax())
        site = name_of(table.repel, row) or f"repelling site {row + 1}"
        raise InputError(f"{site!r:.60} has no reach; fill its cell, or add --reach for such sites")
    if reach is not None and arrays.scalar(reach, "--reach") <= 0:
        raise InputError(f"--reach must be positive, not {reach:g}")
    if reach is not None and not is_empty.any():
        message = "every repelling site has its own reach, so --reach is not used"
        warnings.warn(message, InputWarning, stacklevel=2)
    return np.where(is_empty, reach or 0.0, column)
