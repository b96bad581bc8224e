"""The options of a job: their names, their checks, and the files that they name."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from pathlib import PurePath
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError

Options: TypeAlias = dict[str, Any]
"""One JSON value for each option that a job was given."""

Choices: TypeAlias = dict[str, list[Any]]
"""The values to try for each option."""


class Option(NamedTuple):
    """`holds` is bool, float, str, or list for several strings that count as one value."""

    holds: type
    default: Any
    metavar: str
    help: str
    words: tuple[str, ...] = ()
    """The strings allowed, if there is a list of them."""
    is_file: Callable[[str], bool] | None = None
    """Which strings are paths."""


_METHODS = ("auto", "primal", "dual", "covering", "cutting-plane", "simplicial", "conical")

OPTIONS = {
    "method": Option(str, "auto", "NAME", "the DC method", (*_METHODS, "prismatic", "mip")),
    "prune": Option(bool, True, "", "enumerate every vertex"),
    "tol": Option(float, None, "TOL", "the relative gap that counts as optimal"),
    "time_limit": Option(float, None, "SECONDS", "stop each job after this time"),
    "memory_limit": Option(float, None, "MB", "stop each job before it uses more than this"),
    "gauge": Option(str, None, "G", "site tables: the distance, such as l1, l2 or linf"),
    "repulsion": Option(float, 1.0, "FACTOR", "site tables: a factor on the repelling weights"),
    "region": Option(
        str,
        "hull",
        "R",
        "site tables: hull, box, plane or a file",
        is_file=lambda text: text not in ("hull", "box", "plane"),
    ),
    "forbid": Option(list, [], "FILE", "site tables: forbidden areas", is_file=bool),
    "keep_away": Option(float, 0.0, "D", "site tables: the least distance to repelling sites"),
    "algorithm": Option(
        str, "auto", "NAME", ".vlp: auto, primal or dual", ("auto", "primal", "dual")
    ),
    "eps": Option(float, 0.0, "E", ".vlp: approximate the image to within E"),
    "cross_check": Option(bool, False, "", ".ine and .ext: compare with exact cdd"),
}


def choices(given: Mapping[str, Any], folder: str) -> Choices:
    """Checked lists of values, in the order of `OPTIONS`. Paths are taken from `folder`."""
    found: Choices = {}
    for spelling, values in given.items():
        name = spelling.replace("-", "_")
        if name not in OPTIONS:
            raise unknown("option", spelling, OPTIONS)
        if name in found:
            raise InputError(f"the option {name} is given twice")
        if values is not None:
            found[name] = [_checked(name, value, folder) for value in _alternatives(name, values)]
    return {name: found[name] for name in OPTIONS if name in found}


def side_files(options: Options) -> list[str]:
    """The files that the options name."""
    paths: list[str] = []
    relocated(options, paths.append)
    return paths


def relocated(options: Options, move: Callable[[str], Any]) -> Options:
    """The options, with `move(path)` in place of each path."""
    moved = dict(options)
    for name, value in options.items():
        if name in OPTIONS and (is_file := OPTIONS[name].is_file):
            if isinstance(value, list):
                moved[name] = [move(text) if is_file(text) else text for text in value]
            elif value is not None and is_file(value):
                moved[name] = move(value)
    return moved


def unknown(what: str, word: str, known: Collection[str]) -> InputError:
    from .._arrays import suggestion  # Only a mistake makes the driver load NumPy.

    return InputError(f"unknown {what} {word!r}; {suggestion(word, known)}")


def _alternatives(name: str, values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if not _is_list(values):
        return [values]
    values = list(values)
    if OPTIONS[name].holds is list and not any(map(_is_list, values)):
        return [values]
    if not values:
        raise InputError(f"{name} is an empty list, which leaves no jobs")
    return values


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _checked(name: str, value: Any, folder: str) -> Any:
    """The value as JSON data. None leaves the option out."""
    holds = OPTIONS[name].holds
    if value is None:
        return None
    if holds is float:
        return _number(name, value)
    if holds is bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value
    if holds is list:
        return [_text(name, item, folder) for item in (value if _is_list(value) else [value])]
    return _text(name, value, folder)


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
    option = OPTIONS[name]
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(
            f"{name} must be a word{' or a path' * bool(option.is_file)}, not {text!r}"
        )
    if option.words and text not in option.words:
        raise unknown(name, text, option.words)
    if not (option.is_file and option.is_file(text)):
        return text
    path = str(PurePath(folder, os.path.expanduser(text)))
    if not os.path.isfile(path):
        raise InputError(f"{name} names {path}, but there is no such file")
    return path if option.is_file(path) else os.path.join(os.curdir, path)
