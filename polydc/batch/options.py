"""The options of a job: their names, their checks, and the files that they name."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import product
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any, NamedTuple, TypeAlias

from .. import _limits
from .._constants import checked
from .._lengths import parsed
from ..errors import InputError

Options: TypeAlias = dict[str, Any]
"""One JSON value for each option that a job was given."""

Choices: TypeAlias = dict[str, list[Any]]
"""The values to try for each option."""


class Option(NamedTuple):
    """A value is one of `holds`, or a list or a dictionary of them if the default is one."""

    holds: type
    default: Any
    metavar: str
    help: str
    words: tuple[str, ...] = ()
    """The strings allowed, if there is a list of them."""


_ALGORITHMS = ("auto", "primal", "dual")
_GENERAL = ("covering", "cutting-plane", "simplicial", "conical", "prismatic", "rectangular")
_METHODS = (*_ALGORITHMS, *_GENERAL, "mip")
_NUISANCES = ("distance", "linear", "exponential", "gaussian", "inverse", "inverse-square")
_ENGINES = ("auto", "benson", "cdd")

OPTIONS = {
    "method": Option(str, "auto", "NAME", ", ".join(_METHODS), _METHODS),
    "prune": Option(bool, True, "", "enumerate every vertex"),
    "engine": Option(str, "auto", "NAME", ", ".join(_ENGINES), _ENGINES),
    "tol": Option(float, None, "TOL", "the relative gap that counts as optimal"),
    "time_limit": Option(float, None, "SECONDS", "stop each job after this time"),
    "memory_limit": Option(float, None, "MB", "stop each job before it uses more than this"),
    "constants": Option(float, {}, "NAME=VALUE", "replace a constant of the problem files"),
    "gauge": Option(str, None, "G", "the distance: l1, l2, linf, l<p>, corners or a file"),
    "define_gauge": Option(str, {}, "NAME=G", "a gauge that the tables may name"),
    "repulsion": Option(float, 1.0, "FACTOR", "a factor on all repelling weights"),
    "region": Option(str, "hull", "R", "hull, box, plane, corners or a file"),
    "forbid": Option(str, [], "FILE", "forbidden areas; all of these files count together"),
    "buffer": Option(float, 0.0, "D", "widen all forbidden shapes"),
    "where": Option(str, [], "FIELD=VALUE", "use only the matching sites; all count together"),
    "region_where": Option(str, [], "FIELD=VALUE", "the same as --where, for --region"),
    "forbid_where": Option(str, [], "FIELD=VALUE", "the same as --where, for --forbid"),
    "layer": Option(str, None, "NAME", "the layer that holds the sites"),
    "region_layer": Option(str, None, "NAME", "the layer of --region"),
    "forbid_layer": Option(str, [], "NAME", "a layer of --forbid; all count together"),
    "keep_away": Option(float, 0.0, "D", "the least distance to repelling sites"),
    "repel": Option(str, None, "FILE", "a second table, of repelling sites"),
    "role": Option(str, None, "ROLE", "the role of every row", ("attract", "repel", "both")),
    "nuisance": Option(str, "distance", "KIND", ", ".join(_NUISANCES), _NUISANCES),
    "reach": Option(float, None, "R", "the distance over which the nuisance fades"),
    "objective": Option(str, "sum", "KIND", "sum or maximin", ("sum", "maximin")),
    "facilities": Option(int, 1, "P", "how many new facilities to site"),
    "existing": Option(str, None, "FILE", "facilities that already serve"),
    "candidates": Option(str, None, "FILE", "the only points that may be chosen"),
    "alternatives": Option(int, None, "K", "list the K best sites that lie apart"),
    "spacing": Option(float, None, "D", "the least distance between two alternatives"),
    "within": Option(float, None, "PERCENT", "find the area that is nearly as good"),
    "tradeoff": Option(bool, False, "", "also vary the weight of repulsion"),
    "tradeoff_steps": Option(int, None, "N", "list at most this many sites of the trade-off"),
    "tradeoff_max": Option(float, None, "W", "end the trade-off at this weight"),
    "crs": Option(str, None, "CRS", "the coordinate system of files that name none"),
    "column": Option(str, {}, "FIELD=HEADER", "the column that holds a field"),
    "sheet": Option(str, None, "NAME", "the sheet of a workbook"),
    "decimal": Option(str, None, "MARK", "the decimal mark"),
    "delimiter": Option(str, None, "MARK", "the mark between cells"),
    "encoding": Option(str, None, "NAME", "the tables' encoding"),
    "skip_row": Option(int, [], "N", "a row to leave out; all of these count together"),
    "repel_column": Option(str, {}, "FIELD=HEADER", "the same as --column, for --repel alone"),
    "repel_sheet": Option(str, None, "NAME", "the same as --sheet, for --repel"),
    "repel_skip_row": Option(int, [], "N", "the same as --skip-row, for --repel"),
    "algorithm": Option(str, "auto", "NAME", ", ".join(_ALGORITHMS), _ALGORITHMS),
    "eps": Option(float, 0.0, "E", "approximate the image to within E"),
    "cross_check": Option(bool, False, "", "compare with exact cdd"),
}

LENGTHS = ("keep_away", "buffer", "reach", "spacing")
"""These may have a unit."""
_FILES = ("forbid", "repel", "existing", "candidates")
_FILES_OR_TEXT = ("gauge", "define_gauge", "region")
_NEVER_A_FILE = re.compile(r"hull|box|plane|linf|l[\d.]+", re.IGNORECASE)


def choices(given: Mapping[str, Any], folder: str) -> Choices:
    """Checked lists of values, in the order of `OPTIONS`. Paths are taken from `folder`."""
    found: Choices = {}
    for spelling, values in given.items():
        name = "constants" if spelling == "set" else spelling.replace("-", "_")
        if name not in OPTIONS:
            raise unknown("option", spelling, OPTIONS)
        if name in found:
            raise InputError(f"the option {name} is given twice")
        if name == "constants" and values is not None:
            found[name] = [table for one in _alternatives(name, values) for table in _swept(one)]
        elif values is not None:
            found[name] = [_checked(name, value, folder) for value in _alternatives(name, values)]
    for gauge in found.get("gauge", []) if "define_gauge" not in found else []:
        if gauge and not _NEVER_A_FILE.fullmatch(gauge) and not os.path.exists(gauge):
            _check_gauge(gauge)
    return {name: found[name] for name in OPTIONS if name in found}


def _swept(table: Any) -> list[dict[str, Any]]:
    """Each combination of the constants' values. A list holds the values to try."""
    if not (isinstance(table, Mapping) and all(isinstance(name, str) for name in table)):
        raise InputError(f"constants must be a table of names and values, not {table!r:.60}")
    lists = {}
    for name in sorted(table):
        given = table[name].tolist() if hasattr(table[name], "tolist") else table[name]
        lists[name] = [checked(name, one) for one in (given if _is_list(given) else [given])]
        if not lists[name]:
            raise InputError(f"the constant {name} is an empty list, which leaves no jobs")
    if math.prod(map(len, lists.values())) > _limits.BATCH_JOBS:
        raise InputError(f"the constants make more jobs than the limit of {_limits.BATCH_JOBS:,}")
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def merged(listed: Choices, given: Choices) -> Choices:
    """A manifest's options, of which those that are given replace some. So do single constants."""
    found = listed | given
    if "constants" in listed and "constants" in given:
        tables = (one | other for one in listed["constants"] for other in given["constants"])
        found["constants"] = list({repr(table): table for table in tables}.values())
    return found


def _check_gauge(text: str) -> None:
    """A misspelt gauge would fail every job alike, so it stops the batch before it starts."""
    from ..formats.gauges import Gauges
    from ..formats.tables import Reading

    Gauges({}, Reading({})).from_option(text, "gauge")


def side_files(options: Options) -> list[str]:
    """The files that the options name."""
    paths: list[str] = []
    relocated(options, paths.append)
    return paths


def relocated(
    options: Options, move: Callable[[str], Any], is_file: Callable[[str], bool] = os.path.isfile
) -> Options:
    """The options, with `move(path)` in place of each path."""
    moved = dict(options)
    for name, value in options.items():
        if name in _FILES:
            moved[name] = _each(value, move)
        elif name in _FILES_OR_TEXT:
            moved[name] = _each(value, lambda text: move(text) if is_file(text) else text)
    return moved


def unknown(what: str, word: str, known: Collection[str]) -> InputError:
    from .._arrays import suggestion  # Only a mistake makes the driver load NumPy.

    return InputError(f"unknown {what} {word!r}; {suggestion(word, known)}")


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: change(value[key]) for key in sorted(value)}
    return list(map(change, value)) if _is_list(value) else change(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _alternatives(name: str, values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if not _is_list(values):
        return [values]
    values = list(values)
    if OPTIONS[name].default == [] and not any(map(_is_list, values)):
        return [values]
    if not values:
        raise InputError(f"{name} is an empty list, which leaves no jobs")
    return values


def _checked(name: str, value: Any, folder: str) -> Any:
    """The value as JSON data. None leaves the option out."""
    default = OPTIONS[name].default
    if value is None:
        return None
    if default == []:
        return [_single(name, item, folder) for item in (value if _is_list(value) else [value])]
    if default != {}:
        return _single(name, value, folder)
    if not (isinstance(value, Mapping) and all(isinstance(key, str) for key in value)):
        raise InputError(f"{name} must be a table of {OPTIONS[name].metavar}, not {value!r}")
    return _each(value, lambda item: _single(name, item, folder))


def _single(name: str, value: Any, folder: str) -> Any:
    holds = OPTIONS[name].holds
    if holds is str:
        return _text(name, value, folder)
    if name in LENGTHS and isinstance(value, str):
        number, metres = parsed(value, name)
        length = _number(name, number)
        return length if metres is None else value
    if holds is float:
        return _number(name, value)
    if holds is bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value
    if not isinstance(value, Integral) or not _number(name, value):
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def _number(name: str, value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large a number") from None
    if number == math.inf and name.endswith("_limit"):
        return None
    if not 0 <= number < math.inf:
        raise InputError(f"{name} is {number:g}, but must be finite and at least 0")
    return number + 0.0


def _text(name: str, value: Any, folder: str) -> str:
    if name in ("column", "repel_column") and value in (None, ""):
        return ""
    if name in ("crs", "sheet", "repel_sheet") and type(value) is int:
        return str(value)
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{name} must be text, not {text!r}")
    if (words := OPTIONS[name].words) and text not in words:
        raise unknown(name, text, words)
    if name in _FILES or (name in _FILES_OR_TEXT and not _NEVER_A_FILE.fullmatch(text)):
        path = str(PurePath(folder, os.path.expanduser(text)))
        if os.path.isfile(path):
            return path
        if name in _FILES or os.path.splitext(text)[1][1:].isalpha():
            raise InputError(f"{name} names {path}, but there is no such file")
    return text
