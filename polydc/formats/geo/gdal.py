"""Calls of GDAL, each in a process with few drivers and with limits."""

from __future__ import annotations

import importlib.util
import os
import pickle
import subprocess
import sys
from typing import Any

from ... import _limits
from ..._extras import require
from ...errors import InputError
from . import gdal_process

_FOREIGN_SETTINGS = ("GDAL_", "OGR_", "CPL_", "LIBKML_", "SHAPE_", "PROJ_NETWORK")
_KEPT_SETTINGS = ("GDAL_DATA",)


def check_installed(name: str) -> None:
    """Without loading GDAL into this process."""
    if importlib.util.find_spec("pyogrio") is None:
        require("pyogrio", "geo", name)


def run(task: str, name: str, drivers: list[str], size: int, **arguments: Any) -> Any:
    """`size` is the bytes of the file, which set how much time and memory it may take."""
    check_installed(name)
    environment = {
        key: value
        for key, value in os.environ.items()
        if key in _KEPT_SETTINGS or not key.startswith(_FOREIGN_SETTINGS)
    }
    environment |= {"OPENBLAS_NUM_THREADS": "1", "OGR_GPKG_NUM_THREADS": "1"}
    seconds = _limits.GIS_SECONDS + size / 1_000_000
    memory = _limits.GIS_BYTES + _limits.GIS_GROWTH * size
    try:
        ended = subprocess.run(
            [sys.executable, "-I", gdal_process.__file__],
            input=pickle.dumps((sys.path, memory, drivers, task, pickle.dumps(arguments))),
            capture_output=True,
            timeout=seconds,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{name}: GDAL took more than the limit of {seconds:.0f} s") from None
    outcome, answer = ("large", "") if ended.returncode else pickle.loads(ended.stdout)
    if outcome == "large" or (outcome == "failed" and "memory" in answer.lower()):
        raise InputError(
            f"{name} is damaged, or holds more than the limits of {_limits.DECLARED_SIZE:,} "
            f"features and {memory / 1_000_000:,.0f} MB"
        )
    if outcome == "failed":
        reason = answer.replace(arguments["path"], os.path.basename(name)).partition("; It might")[
            0
        ]
        raise InputError(f"{name}: cannot {task} this file ({reason[:200]})")
    return answer
