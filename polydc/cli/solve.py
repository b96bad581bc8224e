"""`polydc solve`: the DC program in a TOML or JSON file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from . import common

if TYPE_CHECKING:
    from .._arrays import Array
    from ..formats.problem import ProblemFile

_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a .toml or .json file")
    common.add_solver_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.problem import read_problem

    problem = read_problem(arguments.problem)
    with common.progress_line() as callback:
        result = problem.solve(**common.solver_options(arguments), callback=callback)
    if arguments.json:
        common.print_json(result.to_dict())
        return result.status.exit_code
    fields = [("Status", f"{result.status}: {result.message}")]
    if result.x is not None:
        fields += _by_name(problem, result.x, "")
    if result.ray is not None:
        fields += _by_name(problem, result.ray, "Ray of ")
    common.print_fields(fields + common.result_fields(result))
    return result.status.exit_code


def _by_name(problem: ProblemFile, x: Array, prefix: str) -> list[tuple[str, str]]:
    fields, start = [], 0
    for name, variable in problem.variables.items():
        size = (variable.shape or (1,))[0]
        texts = [common.number(value) for value in x[start : start + min(size, _SHOWN)]]
        rest = f", ... ({size} in all; --json lists them)" * (size > _SHOWN)
        fields.append((prefix + name, ", ".join(texts) + rest))
        start += size
    return fields
