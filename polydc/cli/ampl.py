"""`polydc STUB -AMPL`: the protocol by which AMPL, Pyomo and JuMP call a solver."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any

from .._arrays import choice
from .._output import check_writable
from ..errors import InputError, PolydcError
from ..formats.ampl import solution
from ..formats.ampl.reader import NlFile

_VARIABLE = "polydc_options"
_SETTING = re.compile(r"""\s*+([^\s=]++)(?:\s*+=\s*+|\s++)("[^"]*+"|'[^']*+'|\S++)""")
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def _truth(text: str) -> bool:
    if text.lower() not in _TRUTH:
        raise ValueError
    return _TRUTH[text.lower()]


_OPTIONS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["method", "engine", "subdivision", "proof"], str),
    **dict.fromkeys(["tol", "time_limit", "memory_limit"], float),
    **dict.fromkeys(["prune", "verbose", "wantsol"], _truth),
}
_OTHER_NAMES = {"timelimit": "time_limit", "timelim": "time_limit", "outlev": "verbose"}


def run(argv: list[str]) -> int:
    """Solve STUB.nl, and write STUB.sol. The outcome is in that file, so the exit code is 0."""
    stub, *words = [word for word in argv if word not in ("-AMPL", "-s")] or [""]
    if not stub:
        raise InputError("-AMPL needs a file, as in: polydc model.nl -AMPL")
    path = stub if stub.lower().endswith(".nl") else f"{stub}.nl"
    model, answer = NlFile(path), f"{path[:-3]}.sol"
    check_writable(answer, [path])
    try:
        options = _parsed(os.environ.get(_VARIABLE, "")) | _parsed(" ".join(map(_quoted, words)))
        options.pop("wantsol", None)  # The file is always written.
        result = model.problem().solve(**options)
    except PolydcError as error:
        solution.write_failure(answer, model.header, str(error))
        raise
    solution.write_result(answer, model.header, result)
    print(solution.message_of(result))
    return 0


def _quoted(word: str) -> str:
    """One argument, with quotes around a value that has spaces."""
    name, equals, value = word.partition("=")
    return f'{name}="{value}"' if equals and " " in value and value[0] not in "\"'" else word


def _parsed(text: str) -> dict[str, Any]:
    """Options written as name=value or as name value."""
    options, place = {}, 0
    while text[place:].strip():
        if (found := _SETTING.match(text, place)) is None:
            raise InputError(f"the option {text[place:].strip()!r:.40} needs a value")
        name, value = found[1].lower().replace("-", "_"), found[2].strip("\"'")
        name, place = choice(_OTHER_NAMES.get(name, name), "option", _OPTIONS), found.end()
        try:
            options[name] = _OPTIONS[name](value)
        except ValueError:
            wanted = "a number" if _OPTIONS[name] is float else "0 or 1"
            raise InputError(f"the option {name} must be {wanted}, not {value!r:.40}") from None
    return options
