"""A location problem from a planner's files, and its answer in the planner's coordinates."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _budget
from .._arrays import Array
from ..errors import InputError, InputWarning
from ..location import areas
from ..location.problem import REGIONS, Location
from ..location.solving import solve
from ..location.tradeoff import Tradeoff, sweep
from ..result import Progress, Result, plain
from ..solvers.options import Options
from .geo.shapes import is_inline
from .sites import SiteTable, read_sites, shapes_for
from .text import PathLike

_NEAREST = 3
_DECIMALS = 9
"""Of a degree: a tenth of a millimetre, which hides the rounding of the projection."""


@dataclass(frozen=True, eq=False)
class Study:
    """A problem as it was read, with its result in the plane and, if asked for, its trade-off."""

    table: SiteTable
    location: Location
    region: str
    result: Result
    tradeoff: Tradeoff | None

    def document(self) -> dict[str, Any]:
        """Strict JSON data. Each `x` is in the coordinates that the sites were given in."""
        location, projection = self.location, self.table.projection
        document = self.result.to_dict() | self._site(self.result.x)
        document["region"] = self.region
        document["forbidden"] = len(location.polygons)
        document["keep_away"] = float(location.radii.max(initial=0.0))
        document["sites"] = {
            role: 0 if sites is None else len(sites)
            for role, sites in (("attract", location.attract), ("repel", location.repel))
        }
        document["columns"] = self.table.columns
        document["repel_columns"] = self.table.repel_columns
        document["projection"] = projection and {
            key: getattr(projection, key)
            for key in ("crs", "name", "unit", "distortion", "degrees", "given_crs")
        }
        if self.tradeoff is not None:
            document["tradeoff"] = {
                "status": self.tradeoff.status,
                "exact": self.tradeoff.exact,
                "message": self.tradeoff.message,
                "sites": [
                    {"weight_from": site.weight_from, "weight_to": site.weight_to}
                    | self._site(site.x)
                    for site in self.tradeoff.sites
                ],
            }
        return dict(plain(document))

    def _site(self, x: Array | None) -> dict[str, Any]:
        if x is None:
            absent = dict.fromkeys(["x", "xy", "lon_lat", "attraction", "repulsion"])
            return absent | {"nearest": []}
        projection = self.table.projection
        degrees = None if projection is None else projection.to_degrees(x).round(_DECIMALS)
        given = x if projection is None else projection.to_given(x)
        if projection is not None and projection.degrees:
            given = given.round(_DECIMALS)
        attraction, repulsion = self.location.totals(x[None])
        return {
            "x": given,
            "xy": x,
            "lon_lat": degrees,
            "attraction": attraction[0],
            "repulsion": repulsion[0],
            "nearest": [
                {"name": place.name, "role": place.role, "distance": place.distance}
                for place in self.location.nearest(x, _NEAREST)
            ],
        }


def locate_file(path: PathLike, **options: Any) -> dict[str, Any]:
    """The JSON document of `polydc locate`. The options are those of `run_study`."""
    return run_study(path, **options).document()


def run_study(
    path: PathLike,
    *,
    region: PathLike = "hull",
    forbid: Sequence[PathLike] | PathLike = (),
    keep_away: float = 0.0,
    repulsion: float = 1.0,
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
    **reading: Any,
) -> Study:
    """Read and solve. Each option is the command's flag; `reading` goes to `read_sites`."""
    keep_away = arrays.scalar(keep_away, "--keep-away", least=0)
    repulsion = arrays.scalar(repulsion, "--repulsion", least=0)
    if tradeoff_steps is not None:
        arrays.count(tradeoff_steps, "--tradeoff-steps", 2)
    if tradeoff_max is not None:
        arrays.scalar(tradeoff_max, "--tradeoff-max", least=0, infinite=True)
    table = read_sites(path, **reading)

    def polygons(sources: Sequence[PathLike], option: str) -> list[Any]:
        return shapes_for(sources, table, option, reading.get("decimal"), reading.get("encoding"))

    area: Any = str(region).lower()
    if area not in REGIONS:
        if not (is_inline(region) or os.path.exists(region)):
            raise InputError(
                f"--region {region}: no such file, and not one of {', '.join(REGIONS)}"
            )
        parts = polygons([region], "--region")
        area = parts[0] if len(parts) == 1 else areas.load_shapely().GeometryCollection(parts)
    sources = [forbid] if isinstance(forbid, str | os.PathLike) else forbid
    forbidden = polygons(sources, "--forbid")
    if keep_away and table.repel is None:
        warnings.warn(
            "--keep-away has no effect, because no site repels", InputWarning, stacklevel=2
        )
    distances = np.maximum(table.keep_away, keep_away)
    location = Location(table.attract, table.repel, area, forbidden, distances, repulsion)
    options = Options(method, prune, tol, callback=callback, engine=engine)
    with _budget.limited(time_limit, memory_limit):
        if proof is not None:
            from .proof_source import prover

            prove = prover(proof, location, tol, table, reading, keep_away)
        result = solve(location, options)
        front = None
        if tradeoff or tradeoff_steps is not None or tradeoff_max is not None:
            front = Tradeoff(result.status, (), False, result.message)
            if result.status != "stopped":
                front = sweep(location, tradeoff_steps, tradeoff_max, options)
        result = result if proof is None else prove(result)
    return Study(table, location, area if isinstance(area, str) else str(region), result, front)
