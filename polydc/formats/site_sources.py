"""From a file or a frame to its table of sites, whatever its format."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..errors import InputError
from .geo import geojson
from .geo.feature_sites import feature_table
from .geo.features import frame_features, is_geo_frame, read_features
from .tables import Reading, Table, read_delimited, read_frame, text_or_table
from .tables.tsplib import is_tsplib, read_tsplib
from .text import read_bytes


def opened(source: Any, name: str, reading: Reading) -> Callable[[Reading], Table]:
    """What makes the table under a reading. The file, which may be a pipe, is read only once."""
    selection = reading.selection
    if not isinstance(source, str | os.PathLike):
        if not (is_geo_frame(source) or hasattr(source, "columns") or isinstance(source, Mapping)):
            raise InputError(f"{name} must be a path or a data frame, not {type(source).__name__}")
        selection.refuse_layers(name)
        if is_geo_frame(source):
            return partial(feature_table, frame_features(source, name))
        return partial(read_frame, source, name)
    name, data = str(source), read_bytes(source)
    if (layers := read_features(data, name, selection, reading.encoding, True)) is not None:
        if len(layers) > 1:
            raise InputError(f"{name}: the sites come from one layer, but several are named")
        return partial(feature_table, layers[0])
    selection.refuse_layers(name)
    return partial(_table, data, name)


def _table(data: bytes, name: str, reading: Reading) -> Table:
    content = text_or_table(data, name, reading)
    if isinstance(content, Table):
        return content
    if geojson.is_json(content):
        return geojson.read_points(content, name, reading)
    return (read_tsplib if is_tsplib(content) else read_delimited)(content, name, reading)
