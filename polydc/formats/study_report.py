"""A study in lines and tables of text, for the terminal and for the page."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from . import phrases
from .phrases import length
from .study import Study

Table = tuple[str, list[list[str]]]
"""A title, and rows below a header. The last column is text."""

_REGIONS = {
    "hull": "the convex hull of all sites",
    "box": "the box around all sites",
    "plane": "the whole plane",
}
_RUNNERS_UP = 10
"""How many candidates are listed beyond the chosen ones."""


def tables(document: dict[str, Any]) -> Iterator[Table]:
    if document.get("facilities"):
        yield _facilities(document)
    if document.get("candidates"):
        yield _candidates(document)
    if document.get("alternatives") and document["x"] is not None:
        yield _alternatives(document)
    if document.get("tradeoff", {}).get("sites"):
        yield _tradeoff(document)


def fields(
    study: Study, document: dict[str, Any], figures: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Labelled lines, with those of `figures` on the value and the bound among them."""
    result, projection = study.result, study.table.projection
    unit = f" {projection.unit}" if projection else ""
    lines = [("Status", f"{result.status}{': ' * bool(result.message)}{result.message}")]
    if result.x is not None and result.x.ndim == 1:
        lines.append(("Site", _position(document, document)))
        if document["nearest"]:
            places = (
                f"{place['name']} ({length(place['distance'])}{unit}"
                f"{', repelling' * (place['role'] == 'repel')})"
                for place in document["nearest"]
            )
            lines.append(("Nearest", ", ".join(places)))
    if result.x is not None:
        lines += _for_planners(document, unit)
    if result.ray is not None:
        ray = result.ray if result.ray.ndim == 1 else result.ray[-1]
        lines.append(("Direction", ", ".join(f"{value + 0.0:.6g}" for value in ray)))
    lines += figures
    if result.x is not None and study.location.repel is not None:
        harm = f"{phrases.harm_name(document)} {phrases.harm(document, document) + 0.0:.12g}"
        lines.append(("Totals", f"attraction {document['attraction'] + 0.0:.12g}, {harm}"))
    if study.location.plan.departures:
        lines.append(("Model", phrases.model(study.location, unit)))
    region = [_REGIONS.get(study.region, study.region)]
    if count := document["forbidden"]:
        region.append(f"outside {count:,} forbidden polygon{'s' * (count != 1)}")
    if distance := document["keep_away"]:
        varies = (
            len(study.location.radii) < document["sites"]["repel"]
            or study.location.radii.min() < distance
        )
        region.append(
            f"{'up to ' * bool(varies)}{distance + 0.0:.12g}{unit} away from repelling sites"
        )
    lines.append(("Region", ", ".join(region)))
    counts = "{attract:,} attracting, {repel:,} repelling".format(**document["sites"])
    renamed = [
        f"{field} from {title!r}"
        for field, title in study.table.columns.items()
        if title.lower() != field
    ]
    renamed += [
        f"repelling {field} from {title!r}"
        for field, title in study.table.repel_columns.items()
        if title.lower() != field and title != study.table.columns[field]
    ]
    lines.append(("Sites", "; ".join([counts, *([", ".join(renamed)] if renamed else [])])))
    if projection is not None:
        error = f"distances are true to {100 * projection.distortion:.2g}%"
        code = "" if "[" in projection.crs else f" ({projection.crs})"  # WKT fills a page.
        lines.append(("Projection", f"{projection.name}{code}; {error}"))
    return lines


def _position(site: dict[str, Any], document: dict[str, Any]) -> str:
    plane = "x = {}, y = {}".format(*(f"{value + 0.0:.10g}" for value in site["x"]))
    if site["lon_lat"] is None:
        return plane
    degrees, given = ("lon = {:.6f}, lat = {:.6f}".format(*site[key]) for key in ("lon_lat", "x"))
    if not document["projection"]["degrees"]:
        return f"{plane} ({degrees})"
    return degrees if given == degrees else f"{given} (in WGS 84: {degrees})"


def _for_planners(document: dict[str, Any], unit: str) -> Iterator[tuple[str, str]]:
    if document["mean_distance"] is not None:
        mean, most = (length(document[key]) + unit for key in ("mean_distance", "largest_distance"))
        yield "Travel", f"{mean} on average, by weight, and {most} at most"
    if closest := document["nearest_repelling"]:
        yield (
            "Neighbour",
            f"{phrases.repelling(closest)} repels, {length(closest['distance'])}{unit} away",
        )
    if document["binding"]:
        yield "Held by", ", ".join(dict.fromkeys(map(phrases.rule, document["binding"])))
    if area := document.get("within"):
        count = len(area["xy"])
        parts = f"{count} part{'s' * (count != 1)}"
        yield (
            "Near best",
            f"{phrases.area(area['area'], unit.strip())} within {area['percent']:g}%, in {parts}",
        )


def _pair(document: dict[str, Any]) -> tuple[str, str]:
    return ("lon", "lat") if (document["projection"] or {}).get("degrees") else ("x", "y")


def _coordinates(x: list[float], document: dict[str, Any]) -> list[str]:
    return [format(value, ".6f" if _pair(document)[0] == "lon" else ".9g") for value in x]


def _near(site: dict[str, Any]) -> str:
    return str(site["nearest"][0]["name"]) if site["nearest"] else ""


def _facilities(document: dict[str, Any]) -> Table:
    rows = [["", *_pair(document), "places", "load", "mean distance", "largest", "where"]]
    for site in document["facilities"]:
        where = [site["name"] or (f"near {_near(site)}" if site["nearest"] else "")]
        where += ["existing"] * site["existing"]
        where += [f"held by {phrases.rule(rule)}" for rule in site["binding"][:1]]
        rows.append(
            [
                str(site["facility"]),
                *_coordinates(site["x"], document),
                f"{site['places']:,}",
                f"{site['load']:,.7g}",
                *(length(site[key]) for key in ("mean_distance", "largest_distance")),
                ", ".join(filter(None, where)),
            ]
        )
    return "Facilities", rows


def _candidates(document: dict[str, Any]) -> Table:
    sites = document["candidates"]
    chosen, closed = sum(s["chosen"] for s in sites), sum(not s["allowed"] for s in sites)
    shown = [site for site in sites if site["allowed"]][: chosen + _RUNNERS_UP]
    rows = [["", *_pair(document), "value", "worse by", "name"]]
    for site in shown:
        value = math.inf if site["value"] is None else site["value"]
        loss = "chosen" if site["chosen"] else _loss(value, document)
        name = site["name"] or f"candidate {site['index'] + 1}"
        rows.append(
            [str(site["rank"]), *_coordinates(site["x"], document), f"{value:.9g}", loss, name]
        )
    notes = [f"the best {len(shown):,} of {len(sites):,}" if len(shown) < len(sites) else "all"]
    notes += [f"{closed:,} not allowed"] * bool(closed)
    notes += ["each of the others in place of the chosen one that suits it"] * (chosen > 1)
    return f"Candidates: {'; '.join(notes)}", rows


def _loss(value: float, document: dict[str, Any]) -> str:
    """By how much a value is worse than the best, measured as --within measures it."""
    base = document["value" if document["objective"] == "maximin" else "attraction"]
    loss = abs(value - document["value"])
    return f"{loss / base:.2%}" if base else f"{loss:.3g}"


def _alternatives(document: dict[str, Any]) -> Table:
    rows = [["", *_pair(document), "value", "worse by", "mean distance", "status", "nearest"]]
    for k, site in enumerate(document["alternatives"], 1):
        figures = ["-"] * 5
        if site["x"] is not None:
            figures = [*_coordinates(site["x"], document), f"{site['value']:.9g}"]
            figures += [_loss(site["value"], document), length(site["mean_distance"])]
        rows.append([str(k), *figures, site["status"], _near(site)])
    return "Alternatives", rows


def _tradeoff(document: dict[str, Any]) -> Table:
    front = document["tradeoff"]
    count = len(front["sites"])
    kind = "all breakpoints" if front["exact"] else "others are best at the weights between"
    notes = [kind, *([front["message"]] if front["message"] else [])]
    harm = phrases.harm_name(document)
    rows = [["", "weight from", "to", *_pair(document), "attraction", harm, "nearest"]]
    for k, site in enumerate(front["sites"], 1):
        weights = (
            math.inf if site[key] is None else site[key] for key in ("weight_from", "weight_to")
        )
        first, *others = site["x"] if isinstance(site["x"][0], list) else [site["x"]]
        rows.append(
            [
                str(k),
                *(f"{weight:.7g}" for weight in weights),
                *_coordinates(first, document),
                *(f"{total:.9g}" for total in (site["attraction"], phrases.harm(site, document))),
                "" if others else _near(site),
            ]
        )
        rows += [["", "", "", *_coordinates(x, document), "", "", ""] for x in others]
    title = f"Trade-off ({front['status']}): {count} site{'s' * (count != 1)}; {'; '.join(notes)}"
    return title, rows
