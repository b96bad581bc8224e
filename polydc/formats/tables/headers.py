"""Which column of a table means what."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError

_COORDINATES = {
    "x": "x easting east xcoord xcoordinate coordx pointx utmx xutm xm xkm rechtswert ostwert ost "
    "utme utmeast utmeasting xkoordinate xkoord coordinatex xpos posx",
    "y": "y northing north ycoord ycoordinate coordy pointy utmy yutm ym ykm hochwert nordwert "
    "nord utmn utmnorth utmnorthing ykoordinate ykoord coordinatey ypos posy",
    "lon": "lon longitude long lng londd londeg langengrad laengengrad lange longitud longitudine "
    "decimallongitude gpslon gpslongitude lonwgs84 longitudedeg",
    "lat": "lat latitude latdd latdeg breitengrad breite latitud latitudine "
    "decimallatitude gpslat gpslatitude latwgs84 latitudedeg",
}
SITE_FIELDS = {
    **_COORDINATES,
    "weight": "weight weights w wt population pop inhabitants residents demand importance gewicht "
    "einwohner einwohnerzahl bevolkerung poids peso weighting gewichtung",
    "name": "name sitename placename place town city village municipality site location label "
    "ort ortsname gemeinde stadt nom nombre nome id",
    "role": "role rolle",
    "gauge": "gauge norm metric",
    "keep_away": "keepaway keepawaydistance keepawaym mindistance minimumdistance mindist setback "
    "mindestabstand keepawaykm setbackm setbackkm setbackft setbackmi mindistancem mindistancekm",
    "reach": "reach reachm reachkm reichweite",
}
POINT_FIELDS = {**_COORDINATES, "name": SITE_FIELDS["name"] + " candidate facility"}
CORNER_FIELDS = {
    **_COORDINATES,
    "polygon": "polygon polygonid poly part area shape shapeid zone name id fid",
    "ring": "ring hole",
}
NUMERIC = ("x", "y", "lon", "lat", "weight", "keep_away", "reach")
DISTANCES = {"keep_away", "reach"}

ROLES = {
    **dict.fromkeys(["attract", "attracts", "attracting", "attraction", "attractive"], "attract"),
    **dict.fromkeys(["attractor", "pull", "anziehend"], "attract"),
    **dict.fromkeys(["repel", "repels", "repelling", "repulsion", "repulsive"], "repel"),
    **dict.fromkeys(["repellent", "repeller", "push", "obnoxious", "abstossend"], "repel"),
    **dict.fromkeys(["both", "beides", "beide"], "both"),
}
"""The role that each word in a cell stands for."""

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_UNIT = re.compile(r"(?:[\W_]|(?=km))(k?m|ft|mi)\s*$", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d$")
_FIRST_WINS = ("name", "polygon")


def folded(text: str) -> str:
    """A word in small letters of their usual width."""
    return unicodedata.normalize("NFKD", text[:200]).casefold()


def key(header: Any) -> str:
    """A header without its case, accents, spaces, punctuation and bracketed unit."""
    return "".join(filter(str.isalnum, _UNIT.sub("", folded(str(header)))))


def unit(header: str) -> str:
    """What a header such as `x (km)` holds in brackets, or one such as `x_km` at its end."""
    found = _UNIT.search(header[:200]) or _LAST_UNIT.search(header[:200])
    return found[1].strip().casefold() if found else ""


def is_nothing(title: str) -> bool:
    """Whether the user's header for a field says to read no column."""
    return title.strip().casefold() in ("", "none")


def candidates(
    header: Sequence[str], fields: Mapping[str, str], named: Mapping[str, str]
) -> dict[str, list[int]] | None:
    """The columns that could be each field, or None if this row names no pair of coordinates.

    `named` gives the user's header for a field. One that `is_nothing` leaves the field out,
    unless a column is called so.
    """
    keys = [key(cell) for cell in header]
    found: dict[str, list[int]] = {}
    for field, title in named.items():
        exact = [k for k, cell in enumerate(header) if cell == title.strip()]
        loose = [k for k, word in enumerate(keys) if word and word == key(title)]
        if title and loose + exact:
            found[field] = exact or loose
    taken = {k for columns in found.values() for k in columns}
    chosen = set(found)
    for field, synonyms in fields.items():
        if field in found or (field in named and is_nothing(named[field])):
            continue
        words = synonyms.split()
        stems = [_YEAR.sub("", word) for word in keys] if field == "weight" else keys
        columns = [k for k, word in enumerate(stems) if word in words and k not in taken]
        columns.sort(key=lambda k: words.index(stems[k]))
        if columns:
            found[field] = [k for k in columns if keys[k] == words[0]] or columns
    pairs = [("x", "y"), ("lon", "lat")]
    if chosen & {"lon", "lat"}:
        pairs.reverse()
    for pair, other in zip(pairs, reversed(pairs), strict=True):
        if all(field in found for field in pair):
            return {field: columns for field, columns in found.items() if field not in other}
    return None


def settle(
    found: Mapping[str, list[int]], header: Sequence[str], place: str, flags: str | None
) -> dict[str, int]:
    """One column for each field. Two that fit equally well are an error."""
    for field, columns in found.items():
        if len(columns) > 1 and field not in _FIRST_WINS:
            first, second = (header[k] for k in columns[:2])
            cure = f'choose with {flags}column "{field}={first}"'
            if first == second or flags is None:
                cure = "rename one"
            raise InputError(f"{place}: both {first!r} and {second!r} could be {field}; {cure}")
    return {field: columns[0] for field, columns in found.items()}
