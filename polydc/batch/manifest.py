"""Manifests: TOML files that name inputs, and the lists of options to cross them with."""

from __future__ import annotations

import os
import re
import tomllib
from typing import Any

from ..errors import InputError
from ..formats.text import read_text
from .options import OPTIONS, Choices, choices, unknown

_FORMAT = 1
_KEYS = ("format", "inputs", "options", "constants")
_MANIFEST_KEY = re.compile(r"""^\s*(["']?inputs?["']?\s*=|\[\s*options\s*\])""", re.MULTILINE)
_PROBLEM_KEY = re.compile(r"""^[\s\["']*(minimize|maximize|g|h)["'\s]*[=\].]""", re.MULTILINE)
_CONSTANTS = re.compile(r"^\[\s*constants\s*\].*(?:\n(?!\[\s*[a-z]).*)*", re.MULTILINE)
"""The table of constants, whose names may be any of the keys."""


def is_manifest(path: str) -> bool:
    """Whether a file is meant as a manifest, even one with mistakes, and not as a problem."""
    if not (path.lower().endswith(".toml") and os.path.isfile(path)):
        return False
    try:
        text = "\n".join(filter(None, map(str.strip, read_text(path).split("\n"))))
    except InputError:
        return False
    text = _CONSTANTS.sub("", text)
    return bool(_MANIFEST_KEY.search(text)) and not _PROBLEM_KEY.search(text)


def read_manifest(path: str) -> tuple[list[str], Choices]:
    """The inputs as written, and the options, whose files are found from the manifest's folder."""
    text = read_text(path)
    try:
        return _interpret(tomllib.loads(text), os.path.dirname(path))
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _interpret(table: dict[str, Any], folder: str) -> tuple[list[str], Choices]:
    for key in table:
        if key not in _KEYS and key.replace("-", "_") in OPTIONS:
            raise InputError(f"{key} is an option, and belongs below a line [options]")
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    if table.get("format", _FORMAT) != _FORMAT:
        raise InputError(f"format is {table['format']!r}, but this polydc reads format {_FORMAT}")
    options = table.get("options", {})
    if not isinstance(options, dict):
        raise InputError("options must be a table, below a line [options]")
    if "inputs" in options:
        raise InputError("inputs belongs above the line [options]")
    inputs = table.get("inputs")
    inputs = [inputs] if isinstance(inputs, str) else inputs
    if not (isinstance(inputs, list) and inputs and all(isinstance(p, str) for p in inputs)):
        raise InputError('inputs must list files, folders or patterns, as in inputs = ["*.csv"]')
    if "constants" in table:
        if "constants" in options:
            raise InputError("the constants are given twice")
        options = options | {"constants": table["constants"]}
    return inputs, choices(options, folder)
