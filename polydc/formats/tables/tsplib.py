"""The points of a TSPLIB file (Reinelt, 1991), with their demands as weights if it has any."""

from __future__ import annotations

import math
import re
from itertools import chain

from ...errors import InputError
from .delimited import split_lines
from .table import Reading, Table, from_rows

_GAUGES = {"EUC_2D": "", "CEIL_2D": "", "ATT": "", "GEO": "", "MAN_2D": "l1", "MAX_2D": "linf"}


def is_tsplib(text: str) -> bool:
    head = text[:20_000]
    return all(
        re.search(pattern, head, re.MULTILINE | re.IGNORECASE)
        for pattern in (r"^[ \t]*(?:DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:", r"^[ \t]*\w+_SECTION\b")
    )


def read_tsplib(text: str, name: str, reading: Reading) -> Table:
    settings, section = {}, ""
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    for number, line in enumerate(split_lines(text, name), 1):
        word, colon, value = (part.strip() for part in line.upper().partition(":"))
        if word == "EOF":
            break
        if word.endswith("_SECTION"):
            section = word
        elif colon:
            settings[word] = value
        elif section and (cells := line.split()):
            sections.setdefault(section, []).append((number, cells))
    kind = settings.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind not in _GAUGES or "NODE_COORD_SECTION" not in sections:
        raise InputError(
            f"{name}: this TSPLIB file of type {kind[:30]} has no points in the plane; "
            f"it needs a NODE_COORD_SECTION, and one of {', '.join(_GAUGES)}"
        )
    nodes, demands = sections["NODE_COORD_SECTION"], sections.get("DEMAND_SECTION", [])
    for rows, width, what in (nodes, 3, "two coordinates"), (demands, 2, "its demand"):
        for number, cells in rows:
            if len(cells) != width:
                raise InputError(f"{name}, line {number}: a node's number and {what} are needed")
    if settings.get("DIMENSION", str(len(nodes))).lstrip("0") != str(len(nodes)):
        raise InputError(
            f"{name}: DIMENSION is {settings['DIMENSION'][:30]}, but there are {len(nodes)} nodes"
        )
    weights = dict(cells for _, cells in demands)
    header = ["name", *(("lat", "lon") if kind == "GEO" else ("x", "y"))]
    header += ["weight"] * bool(weights) + ["gauge"] * bool(_GAUGES[kind])
    body = (
        (
            number,
            [node, *(map(_degrees, pair) if kind == "GEO" else pair)]
            + [weights.get(node, "")] * bool(weights)
            + [_GAUGES[kind]] * bool(_GAUGES[kind]),
        )
        for number, (node, *pair) in nodes
    )
    return from_rows(name, "line", chain([(0, header)], body), reading, True)


def _degrees(cell: str) -> str | float:
    """The type GEO writes degrees and minutes as DDD.MM."""
    try:
        minutes, degrees = math.modf(float(cell))
    except ValueError:
        return cell
    return degrees + minutes * 5 / 3
