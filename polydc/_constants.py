"""Values for a problem file's constants, from a command line, a manifest or a call."""

from __future__ import annotations

import re
import sys
import tomllib
from numbers import Real
from typing import Any

from .errors import InputError


def setting(text: str) -> tuple[str, Any]:
    """The name and the value of NAME=VALUE."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and name):
        raise InputError(f"--set needs NAME=VALUE, not {text!r:.60}")
    try:
        is_list = re.fullmatch(r"\[[^\n#]*\]", value)
        return name, checked(name, tomllib.loads(f"v = {value}")["v"] if is_list else float(value))
    except (ValueError, RecursionError):
        raise InputError(
            f"--set {name}: {value!r:.60} is neither a number such as 1.5 nor a vector such as "
            "[1, 2]; for a batch, repeat --set to try each value"
        ) from None


def checked(name: str, value: Any, axes: int = 2) -> Any:
    """A finite number, or lists of them, as JSON data."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and value and axes:
        return [checked(name, item, axes - 1) for item in value]
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"the constant {name} holds {value!r:.40}, which is not a finite number")
    return float(value) + 0.0


def _is_finite(value: Any) -> bool:
    """Also for a whole number that no float can hold."""
    return bool(abs(value) <= sys.float_info.max)
