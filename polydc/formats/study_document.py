"""The JSON document of `polydc locate`, from which the printed report and the files are made."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from ..location import areas, report
from ..location.problem import Location
from ..location.tradeoff import Tradeoff
from ..result import Result, plain
from .sites import SiteTable

if TYPE_CHECKING:
    from ..location.near_best import NearBest

_NEAREST = 3
_DECIMALS = 9
"""Of a degree: a tenth of a millimetre, which hides the rounding of the projection."""
_ABSENT = "x xy lon_lat attraction repulsion mean_distance largest_distance nearest_repelling"


class Documenter:
    def __init__(self, location: Location, table: SiteTable) -> None:
        self._location, self._table = location, table

    def whole(
        self,
        result: Result,
        region: str,
        front: Tradeoff | None,
        alternatives: Sequence[Result],
        spacing: float,
        near: NearBest | None,
    ) -> dict[str, Any]:
        location, table, plan = self._location, self._table, self._location.plan
        document = result.to_dict() | self._site(result.x) | self._served(location, result.x)
        document["region"] = region
        document["forbidden"] = len(location.polygons)
        document["keep_away"] = float(location.radii.max(initial=0.0))
        document["objective"], document["nuisance"] = plan.objective, plan.nuisance
        document["reach"] = float(plan.reach.max()) if plan.fades and len(plan.reach) else None
        document["sites"] = {
            role: 0 if sites is None else len(sites)
            for role, sites in (("attract", location.attract), ("repel", location.repel))
        }
        document["columns"] = table.columns
        document["repel_columns"] = table.repel_columns
        document["projection"] = table.projection and {
            key: getattr(table.projection, key)
            for key in ("crs", "name", "unit", "distortion", "degrees", "given_crs")
        }
        if plan.shares_places:
            document["assignment"] = result.assignment
            document["facilities"] = [] if result.x is None else self._facilities(result.x)
        if plan.candidates is not None:
            document["candidates"] = [] if result.x is None else self._candidates(result.x)
        if alternatives:
            document["alternatives"] = self._alternatives(alternatives, spacing)
        if near is not None:
            document["within"] = self._area(near)
        if front is not None:
            document["tradeoff"] = {
                "status": front.status,
                "exact": front.exact,
                "message": front.message,
                "sites": [
                    {"weight_from": site.weight_from, "weight_to": site.weight_to}
                    | self._site(site.x)
                    for site in front.sites
                ],
            }
        return dict(plain(document))

    def given(self, x: Array) -> Array:
        """Points of the plane in the coordinates that the sites were given in."""
        if (projection := self._table.projection) is None:
            return x
        given = projection.to_given(x)
        return given.round(_DECIMALS) if projection.degrees else given

    def _degrees(self, x: Array) -> Array | None:
        projection = self._table.projection
        return None if projection is None else projection.to_degrees(x).round(_DECIMALS)

    def _position(self, x: Array) -> dict[str, Any]:
        return {"x": self.given(x), "xy": x, "lon_lat": self._degrees(x)}

    def _nearest(self, x: Array) -> list[dict[str, Any]]:
        return [
            {"name": place.name, "role": place.role, "distance": place.distance}
            for place in self._location.nearest(x, _NEAREST)
        ]

    def _site(self, x: Array | None) -> dict[str, Any]:
        """With several facilities, the nearest places are those of the first."""
        if x is None:
            return dict.fromkeys(_ABSENT.split()) | {"nearest": []}
        attraction, repulsion = self._location.account(x)
        totals = {"attraction": attraction, "repulsion": repulsion}
        return self._position(x) | totals | {"nearest": self._nearest(np.atleast_2d(x)[0])}

    def _served(self, location: Location, x: Array | None) -> dict[str, Any]:
        if x is None:
            return {"binding": []}
        whole, count = report.services(location, x)[0], len(np.atleast_2d(x))
        return {
            "mean_distance": whole.mean_distance,
            "largest_distance": whole.largest_distance,
            "nearest_repelling": report.nearest_repelling(location, x),
            "binding": [rule for k in range(count) for rule in report.binding(location, x, k)],
        }

    def _facilities(self, x: Array) -> list[dict[str, Any]]:
        location, existing, X = self._location, self._location.plan.existing, np.atleast_2d(x)
        points = X if existing is None else np.vstack([X, existing.points])
        found = []
        for k, service in enumerate(report.services(location, x)[1]):
            is_new = k < len(X)
            name = self._candidate_at(X[k]) if is_new else report.name_of(existing, k - len(X))
            found.append(
                {"facility": k + 1, "existing": not is_new, "name": name}
                | self._position(points[k])
                | service._asdict()
                | {
                    "nearest": self._nearest(points[k]),
                    "nearest_repelling": report.nearest_repelling(location, points[k]),
                    "binding": report.binding(location, x, k) if is_new else [],
                }
            )
        return found

    def _candidate_at(self, x: Array) -> str | None:
        if (sites := self._location.plan.candidates) is None:
            return None
        return report.name_of(sites, int((sites.points == x).all(axis=1).argmax()))

    def _candidates(self, x: Array) -> list[dict[str, Any]]:
        from ..location.candidates import ranking

        sites = self._location.plan.candidates
        positions = self._position(sites.points)
        return [
            {
                "rank": None if np.isnan(value) else rank,
                "index": row,
                "name": report.name_of(sites, row),
                "chosen": is_chosen,
                "allowed": not np.isnan(value),
                "value": value,
            }
            | {key: None if rows is None else rows[row] for key, rows in positions.items()}
            for rank, (row, value, is_chosen) in enumerate(ranking(self._location, x), 1)
        ]

    def _alternatives(self, results: Sequence[Result], spacing: float) -> list[dict[str, Any]]:
        found, location = [], self._location
        for result in results:
            figures = {key: getattr(result, key) for key in ("status", "value", "bound", "gap")}
            found.append(figures | self._site(result.x) | self._served(location, result.x))
            if result.x is not None:
                location = location.apart_from(result.x, spacing)
        return found

    def _area(self, near: NearBest) -> dict[str, Any]:
        """The polygons are lists of rings, as in GeoJSON's MultiPolygon."""
        rings = [areas.rings(polygon) for polygon in near.shape.geoms]
        found: dict[str, Any] = {"percent": near.percent, "limit": near.limit}
        positions = [[self._position(ring) for ring in own] for own in rings]
        for key in "x", "xy", "lon_lat":
            found[key] = [[ring[key] for ring in own] for own in positions]
        if self._table.projection is None:
            found["lon_lat"] = None
        return found | {"area": near.shape.area}
