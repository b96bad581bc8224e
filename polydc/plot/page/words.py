"""The page's sentences, for a reader who has not seen the manual."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import Any

from ...formats.study import Study
from ...result import Result

FRONT = (
    "Each point is the best site for some weight of the nuisance. Point at one, or tap it, to see "
    "it on the map."
)
_HARMS = {
    "distance": "less the same sum for the repelling places, however far away they are",
    "linear": "plus a nuisance to the repelling places that falls evenly to zero at the reach",
    "exponential": "plus a nuisance to the repelling places that falls by 63% with each reach",
    "gaussian": "plus a nuisance to the repelling places that is all but gone at twice the reach",
    "inverse": "plus a nuisance to the repelling places that halves when the distance doubles",
    "inverse-square": "plus a nuisance to the repelling places that falls as the inverse square",
}
_INPUTS = {
    "sites": "Places",
    "layer": "Their layer",
    "sheet": "Their sheet",
    "where": "Only those with",
    "skip_row": "Rows left out",
    "column": "Columns",
    "role": "Role of every place",
    "repel": "Repelling places",
    "repel_column": "Their columns",
    "repel_sheet": "Their sheet",
    "repel_skip_row": "Their rows left out",
    "crs": "Coordinate system",
    "gauge": "Distance measured by",
    "define_gauge": "Further gauges",
    "region": "Region",
    "region_layer": "Its layer",
    "region_where": "Only its parts with",
    "forbid": "Closed areas",
    "forbid_layer": "Their layers",
    "forbid_where": "Only those with",
    "buffer": "Widened by",
    "keep_away": "Distance to keep",
    "nuisance": "Nuisance",
    "reach": "Its reach",
    "repulsion": "Factor on repelling weights",
    "facilities": "New facilities",
    "existing": "Existing facilities",
    "candidates": "Candidates",
    "alternatives": "Alternatives",
    "spacing": "Their spacing",
    "within": "Near-best area, in percent",
    "tol": "Tolerance",
    "time_limit": "Time limit, in seconds",
}
_UNSAID = {"region": "hull", "repulsion": 1, "facilities": 1}


def figures(result: Result) -> list[tuple[str, str]]:
    pairs = ("Value", result.value), ("Bound", result.bound)
    return [(label, f"{value:,.10g}") for label, value in pairs if math.isfinite(value)]


def verdict(study: Study) -> str:
    """What the bound proves."""
    result = study.result
    if result.status == "infeasible":
        return "It is proven that no point keeps all the rules."
    if result.status == "unbounded":
        return "The region has no end, and a site farther out is always better."
    if result.x is None:
        return f"No allowed site was found: {result.message}."
    noun = "layout" if result.x.ndim > 1 else "site"
    if not math.isfinite(result.gap):
        return f"This {noun} keeps all the rules, but nothing is proven about better ones."
    share = result.gap / abs(result.value) if result.value else math.inf
    gain = f"{100 * share:.2g}%" if share < math.inf else f"{result.gap:.2g}"
    gain = "a millionth" if share * 1_000_000 <= 1 or not result.gap else gain
    proven = f"the bound proves that no allowed {noun} is better by more than {gain} of its value."
    if result.status == "optimal":
        return f"This is the best {noun} under the stated weights and rules: {proven}"
    return f"The search ended early, so this {noun} may not be the best. Still, {proven}"


def aim(study: Study) -> str:
    location = study.location
    if location.plan.is_maximin:
        return "The site is to be as far as can be from the nearest repelling place."
    whither = "its nearest facility" if location.plan.shares_places else "the facility"
    harm = f", {_HARMS[location.plan.nuisance]}" if location.repel is not None else ""
    return (
        f"The value to be made least is the sum of each attracting place's weight times its "
        f"distance to {whither}{harm}. Distances run straight, and do not follow roads."
    )


def inputs(options: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The options that were given. Of a file, the page tells the name but not the folder."""
    for name, label in _INPUTS.items():
        if (given := options.get(name)) and given != _UNSAID.get(name):
            if isinstance(given, dict):
                given = [f"{key}: {_short(item)}" for key, item in given.items()]
            yield label, ", ".join(map(_short, given if isinstance(given, list) else [given]))


def _short(given: Any) -> str:
    text = f"{given:g}" if isinstance(given, float) else str(given)
    return os.path.basename(text) if os.path.isfile(text) else text[:200]
