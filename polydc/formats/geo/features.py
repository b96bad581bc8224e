"""Shapes with fields, from Shapefile, GeoPackage, KML, KMZ, FlatGeobuf or a GeoDataFrame.

GDAL sees only a copy of the file, in a folder of its own, and only the driver for its content.
"""

from __future__ import annotations

import io
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ... import _limits
from ..._arrays import Array
from ..._shapefile import PARTS, shapefile_parts
from ...errors import InputError, InputWarning
from ...location import areas
from ..selection import Selection
from ..text import read_bytes
from . import gdal

_SIGNATURES = {
    ".shp": rb"\0\0'\n",
    ".gpkg": rb"SQLite format 3",
    ".fgb": rb"fgb.fgb",
    ".kml": rb"\W*<.*?\bkml\b",
    ".zip": rb"PK(?:\x03\x04|\x05\x06)",
}
_DRIVERS = {
    ".shp": ["ESRI Shapefile"],
    ".gpkg": ["GPKG"],
    ".fgb": ["FlatGeobuf"],
    ".kml": ["LIBKML", "KML"],
}
_KML_STYLING = {"timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"}
_KML_STYLING |= {"drawOrder", "icon", "snippet"}
_SMALL_ARCHIVE = 10_000_000
"""Up to this size, an archive may unpack to any multiple of its own. Padded fields pack well."""


@dataclass(frozen=True, eq=False)
class Features:
    """Shapely geometries, or None, with a column for each title. `numbers` count from one."""

    name: str
    shapes: Array
    titles: list[str]
    columns: list[Array]
    crs: str | None
    numbers: Array

    def place(self, k: int) -> str:
        return f"{self.name}, feature {self.numbers[k]}"

    def taken(self, chosen: Array) -> Features:
        columns = [column[chosen] for column in self.columns]
        return replace(
            self, shapes=self.shapes[chosen], columns=columns, numbers=self.numbers[chosen]
        )

    def selected(self, selection: Selection) -> Features:
        if not selection.where:
            return self
        return self.taken(
            selection.rows(self.name, self.titles, lambda k: self.columns[k].tolist())
        )


def is_geo_frame(source: Any) -> bool:
    return hasattr(type(source), "geometry") and hasattr(type(source), "crs")


def frame_features(frame: Any, name: str) -> Features:
    """Those of a GeoDataFrame or a GeoSeries."""
    titles = [t for t in getattr(frame, "columns", ()) if str(frame[t].dtype) != "geometry"]
    columns = [
        frame[t].to_numpy(object, na_value=None) if frame[t].isna().any() else frame[t].to_numpy()
        for t in titles
    ]
    crs = frame.crs and (
        ":".join(frame.crs.to_authority(min_confidence=100) or ()) or frame.crs.to_wkt()
    )
    shapes = areas.load_shapely().force_2d(np.array(frame.geometry.array, dtype=object))
    return Features(
        name,
        shapes,
        list(map(str, titles)),
        columns,
        _system(crs, name),
        np.arange(1, len(shapes) + 1),
    )


def read_features(
    data: bytes, name: str, selection: Selection, encoding: str | None, needs_fields: bool
) -> list[Features] | None:
    """One for each chosen layer, or None if these bytes are in no such format."""
    if (kind := _kind(data)) is None:
        if name.lower().endswith(PARTS):
            raise InputError(f"{name} is only a part of a Shapefile; give the .shp beside it")
        return None
    files = {kind: data}
    if kind == ".zip":
        if (unpacked := _unpacked(data, name, selection)) is None:
            return None
        kind, files, stem, selection = unpacked
    elif kind == ".shp":
        stem = Path(name).stem
        files |= {suffix: read_bytes(path) for suffix, path in shapefile_parts(name).items()}
        selection.layers_among(name, [stem], False)
    elif kind == ".gpkg" and os.path.isfile(f"{name}-wal") and os.path.getsize(f"{name}-wal"):
        _warn(f"{name} is open in another program, whose latest changes are not read; close it")
    if kind == ".shp":
        _check_parts(name, stem, files, needs_fields or bool(selection.where))
        selection = replace(selection, layers=())
    if kind == ".kml" and re.search(rb"<!ENTITY", files[kind]):
        raise InputError(f"{name}: this KML declares entities, which are not read")
    with tempfile.TemporaryDirectory(prefix="polydc-") as folder:
        for suffix, content in files.items():
            Path(folder, f"layer{suffix}").write_bytes(content)
        path, size = os.path.join(folder, f"layer{kind}"), sum(map(len, files.values()))
        asked = {
            "wanted": selection.layers,
            "takes_all": kind == ".kml",
            "most": _limits.DECLARED_SIZE,
        }
        asked |= {"encoding": encoding} if encoding and kind == ".shp" else {}
        names, found = gdal.run("read", name, _DRIVERS[kind], size, path=path, **asked)
    chosen = selection.layers_among(name, names, kind == ".kml")
    layers = [
        _layer(name if len(names) == 1 else f"{name}, layer {own!r}", *found[own]) for own in chosen
    ]
    return [_joined(name, layers)] if kind == ".kml" else layers


def _kind(data: bytes) -> str | None:
    head = data[:4000]
    return next(
        (kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None
    )


def _unpacked(
    data: bytes, name: str, selection: Selection
) -> tuple[str, dict[str, bytes], str, Selection] | None:
    """The kind, the parts and the stem of an archive's map, and what is left to select in it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(entry.filename.replace("\\", "/")): entry
                for entry in archive.infolist()
            }
            members = {
                path: entry for path, entry in members.items() if not path.name.startswith("._")
            }
            maps = [path for path in members if path.suffix.lower() in _DRIVERS]
            if not maps:
                return None
            if {path.suffix.lower() for path in maps} == {".kml"}:  # The first is the document.
                maps = maps[:1]
            path = maps[0]
            if len(maps) > 1 or path.suffix.lower() == ".shp":
                stems = [own.stem for own in maps]
                stems = stems if len(set(stems)) == len(stems) else list(map(str, maps))
                chosen = selection.layers_among(name, stems, False)
                if len(chosen) > 1:
                    raise InputError(f"{name}: an archive gives one layer at a time")
                path, selection = maps[stems.index(chosen[0])], replace(selection, layers=())
            kind, stem = path.suffix.lower(), path.with_suffix("")
            suffixes = (kind, *PARTS) if kind == ".shp" else (kind,)
            parts = {
                own.suffix.lower(): entry
                for own, entry in members.items()
                if own.suffix.lower() in suffixes and own.with_suffix("") == stem
            }
            most = min(_limits.FILE_BYTES, max(_limits.PACKING * len(data), _SMALL_ARCHIVE))
            if sum(entry.file_size for entry in parts.values()) > most:
                raise InputError(f"{name} unpacks to more than the limit of {most // 10**6} MB")
            files = {
                suffix: archive.open(entry).read(entry.file_size) for suffix, entry in parts.items()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        if not name.lower().endswith((".zip", ".kmz")):
            return None  # The reader of workbooks has its own word for this.
        raise InputError(f"{name}: the archive is damaged or encrypted ({error!s:.100})") from None
    if _kind(files[kind]) != kind:
        raise InputError(f"{name}: its {path.name!r:.80} is not what its name says")
    return kind, files, path.stem, selection


def _check_parts(name: str, stem: str, files: dict[str, bytes], needs_fields: bool) -> None:
    if ".dbf" not in files:
        message = f"{name}: {stem}.dbf is missing, which holds the Shapefile's fields"
        if needs_fields:
            raise InputError(f"{message}; put it beside the .shp")
        _warn(message)
    if ".prj" not in files:
        _warn(
            f"{name}: {stem}.prj is missing, which names the Shapefile's coordinate system; "
            "it is taken to be that of --crs, or else of the other files"
        )


def _layer(
    name: str, crs: str | None, wkb: Array, titles: list[str], columns: list[Array]
) -> Features:
    with np.errstate(all="ignore"):
        shapes = areas.load_shapely().from_wkb(wkb, on_invalid="fix")
    return Features(
        name, shapes, titles, list(columns), _system(crs, name), np.arange(1, len(shapes) + 1)
    )


def _system(crs: str | None, name: str) -> str | None:
    if not crs or re.match(r'(?:LOCAL_CS|ENGCRS)\[|\w+\["Undefined', crs):
        return None
    if re.search(
        r"PARAMETERFILE\[[^]]*[/\\]|(?:grids?|init|file)=[^\s\"]*[/\\]", crs, re.IGNORECASE
    ):
        raise InputError(f"{name}: its coordinate system points to another file, which is not read")
    return "EPSG:4326" if crs == "OGC:CRS84" else crs


def _joined(name: str, folders: list[Features]) -> Features:
    """KML's folders as one layer, without the fields that only say how to draw."""
    titles = list(dict.fromkeys(t for own in folders for t in own.titles if t not in _KML_STYLING))
    columns = [
        np.concatenate(
            [
                own.columns[own.titles.index(title)].astype(object)
                if title in own.titles
                else np.full(len(own.shapes), None)
                for own in folders
            ]
        )
        for title in titles
    ]
    filled = [
        k for k, column in enumerate(columns) if any(cell not in (None, "") for cell in column)
    ]
    shapes = np.concatenate([own.shapes for own in folders])
    titles, columns = [titles[k] for k in filled], [columns[k] for k in filled]
    return Features(name, shapes, titles, columns, "EPSG:4326", np.arange(1, len(shapes) + 1))


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
