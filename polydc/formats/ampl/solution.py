"""The .sol file, by which a solver answers."""

from __future__ import annotations

from ..._display import number, printable
from ..._output import write_text
from ..._version import __version__
from ...result import Result
from .lines import Header

FAILURE = 500
_CODES = {"optimal": 0, "inaccurate": 100, "infeasible": 200, "unbounded": 300, "stopped": 400}
"""AMPL's solve_result_num. 100 means "solved?", and so needs a point."""
_HAS_TOLERANCE = "3"
"""As the second option, this says that a tolerance follows the options."""


def message_of(result: Result) -> str:
    figures = [f"objective {number(result.value)}"] * (result.x is not None)
    figures += [f"bound {number(result.bound)}", f"route {result.route}"]
    return (
        f"polydc {__version__}: {result.status}; {'; '.join(figures)}\n{printable(result.message)}"
    )


def write_result(path: str, header: Header, result: Result) -> None:
    has_failed = result.x is None and result.status == "inaccurate"
    x = [] if result.x is None else result.x.tolist()
    _write(path, header, message_of(result), FAILURE if has_failed else _CODES[result.status], x)


def write_failure(path: str, header: Header, cause: str) -> None:
    _write(path, header, f"polydc {__version__}: error: {printable(cause)}", FAILURE, [])


def _write(path: str, header: Header, message: str, code: int, x: list[float]) -> None:
    """There are no dual values."""
    options = list(header.options[1:])
    tolerance = [options.pop()] if options[1:2] == [_HAS_TOLERANCE] and len(options) > 3 else []
    count = str(len(options) + 2 * len(tolerance))
    sizes = header.constraints, 0, header.variables, len(x)
    lines = [message, "", "Options", count, *options, *map(str, sizes), *tolerance, *map(repr, x)]
    write_text(path, "\n".join([*lines, f"objno 0 {code}\n"]))
