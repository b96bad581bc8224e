"""The `polydc` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any, NoReturn

from .._display import printable
from .._version import __version__
from ..errors import AccuracyError, InputError, InputWarning, LimitError, PolydcError
from ..result import Status
from .common import print_json

_COMMANDS = {
    "locate": "find the best site for a facility that attracts some places and repels others",
    "solve": "solve the DC program in a TOML, JSON, .nl, .lp or .mps file",
    "verify": "check a proof in exact arithmetic",
    "molp": "solve the multiple objective or vector linear program in a .vlp file",
    "enumerate": "turn a cdd file of inequalities into generators, or the reverse",
    "reproduce": "run the papers' experiments",
    "batch": "solve many files, with one line of results for each",
    "compile": "compile all solvers now, which each otherwise does when it is first needed",
}
_BAD_INPUT = 2
_PATIENCE = 0.4
"""About the seconds that loading Numba takes, which one small problem never wins back."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    argv = list(sys.argv[1:] if argv is None else argv)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        try:
            return _run(argv)
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1


def _run(argv: list[str]) -> int:
    try:
        if "-AMPL" in argv:
            from . import ampl

            with _postponed("solve"):
                return ampl.run(argv)
        arguments = _parser(argv).parse_args(argv)
        with nullcontext() if argv[0] == "verify" else _postponed(argv[0]):
            code = int(arguments.run(arguments))
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        return _fail(argv, "interrupted", Status.STOPPED)
    except MemoryError:
        return _fail(argv, "the machine's memory ran out", Status.STOPPED)
    except LimitError as error:
        return _fail(argv, str(error), Status.STOPPED)
    except AccuracyError as error:
        return _fail(argv, str(error), Status.INACCURATE)
    except PolydcError as error:
        return _fail(argv, str(error), None)


def _postponed(command: str) -> AbstractContextManager[Any]:
    from .._jit import postponed

    return postponed(0.0 if command in ("batch", "reproduce") else _PATIENCE)


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    """The parser, with the arguments of the chosen command only, so that no other is imported."""
    parser = _Parser(prog="polydc", description="Proven global minima of DC programs.")
    parser.epilog = "AMPL, Pyomo and JuMP call it as: polydc STUB.nl -AMPL [NAME=VALUE ...]"
    parser.add_argument("-v", "--version", action="version", version=f"polydc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if argv[:1] == [name]:
            module = import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document")
            command.set_defaults(run=module.run)
    return parser


def _fail(argv: list[str], message: str, status: Status | None) -> int:
    print(f"polydc: {status or 'error'}: {printable(message)}", file=sys.stderr)
    if status is None:
        return _BAD_INPUT
    if "--json" in argv:
        print_json({"status": status, "message": message})
    return status.exit_code


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"polydc: warning: {printable(str(message))}", file=sys.stderr)
