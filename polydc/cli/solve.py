"""`polydc solve`: the DC program in a problem file, or in an .nl, .lp or .mps file."""

from __future__ import annotations

import argparse

from .. import _display
from .._constants import setting
from ..errors import InputError
from ..result import split
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a .toml, .json, .nl, .lp or .mps file")
    parser.add_argument(
        "--set",
        dest="constants",
        action="append",
        metavar="NAME=VALUE",
        help="replace one of the file's constants",
    )
    common.add_solver_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.problem import read_problem

    settings = [*map(setting, arguments.constants or [])]
    if len(dict(settings)) < len(settings):
        raise InputError("--set names a constant twice; polydc batch tries several values")
    problem = read_problem(arguments.problem, constants=dict(settings))
    with common.progress_line(arguments.verbose) as callback:
        result = problem.solve(**common.solver_options(arguments), callback=callback)
    if arguments.json:
        common.print_json(result.to_dict())
        return result.status.exit_code
    shapes = {name: own.shape for name, own in problem.variables.items()}
    blocks, rays = ({} if x is None else split(x, shapes) for x in (result.x, result.ray))
    common.print_fields(_display.rows(result, blocks, rays, "; --json lists them"))
    return result.status.exit_code
