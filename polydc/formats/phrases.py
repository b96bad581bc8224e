"""The words for a study's figures, which the report and the maps share."""

from __future__ import annotations

import math
from typing import Any

from ..location.problem import Location


def length(distance: float | None) -> str:
    if distance is None:
        return "-"
    return f"{distance:,.0f}" if 999.5 <= distance < 1e15 else f"{distance:.3g}"


def rounded_length(distance: float, unit: str) -> str:
    """With its unit, which is the kilometre for many metres."""
    if unit == "m" and distance >= 1000:
        distance, unit = distance / 1000, "km"
    return f"{length(distance)} {unit}".rstrip()


def area(size: float, unit: str) -> str:
    if unit == "m" and size >= 100_000:
        size, unit = size / 1_000_000, "km"
    return f"{length(size)} sq {unit}" if unit else f"an area of {length(size)}"


def harm_name(document: dict[str, Any]) -> str:
    if document["objective"] == "maximin":
        return "least distance"
    return "repulsion" if document["nuisance"] == "distance" else "nuisance"


def harm(site: dict[str, Any], document: dict[str, Any]) -> float:
    """The total that `harm_name` names."""
    if site["repulsion"] is None:
        return math.inf
    return float(site["repulsion"] if document["nuisance"] == "distance" else 0 - site["repulsion"])


def repelling(site: dict[str, Any]) -> str:
    return str(site["name"] or f"site {site['index'] + 1}")


def rule(binding: dict[str, Any]) -> str:
    index = binding["index"]
    if binding["rule"] == "keep_away":
        return f"the distance to keep from {repelling(binding)}"
    if binding["rule"] == "spacing":
        return f"the spacing from alternative {index + 1}"
    if binding["rule"] == "region":
        return "the region's border"
    return "a forbidden area" if index is None else f"forbidden polygon {index + 1}"


def model(location: Location, unit: str) -> str:
    """`unit` begins with a space, or is empty."""
    plan = location.plan
    parts = [f"{plan.facilities} new facilities" if plan.facilities > 1 else "one new facility"]
    if plan.existing is not None:
        parts[0] += f" beside {len(plan.existing):,} existing"
    if plan.candidates is not None:
        parts[0] += f", among {len(plan.candidates):,} candidates"
    if plan.is_maximin:
        parts.append("as far as can be from the nearest repelling site")
    elif plan.fades and len(plan.reach):
        reaches = dict.fromkeys(map(length, (plan.reach.min(), plan.reach.max())))
        parts.append(f"{plan.nuisance} nuisance with a reach of {' to '.join(reaches)}{unit}")
    return "; ".join(parts)
