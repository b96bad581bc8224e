"""`polydc molp`: the upper image of the vector linear program in a .vlp file."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from .._display import number
from .common import add_limits, print_fields

if TYPE_CHECKING:
    from .._arrays import Array
    from ..molp.result import MOLPResult

_ROWS_SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.vlp", help="the problem, in Bensolve's format")
    parser.add_argument(
        "-a",
        "--algorithm",
        "--alg_phase2",
        default="auto",
        choices=("auto", "primal", "dual"),
        help="Benson's outer (primal) or inner (dual) approximation; the default is auto",
    )
    parser.add_argument(
        "-e",
        "--eps",
        "--eps_phase2",
        type=float,
        default=0.0,
        metavar="E",
        help="approximate the image to within E times the duality parameter c",
    )
    parser.add_argument(
        "-o",
        "--output",
        "--output_filename",
        metavar="PREFIX",
        help="write PREFIX_img_p.sol and Bensolve's other result files",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the front of 2 or 3 objectives")
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.bensolve import result_paths, write_bensolve
    from ..formats.vlp import read_vlp
    from ..molp.vector import solve_molp

    problem = read_vlp(arguments.file)
    if arguments.output is not None:
        result_paths(arguments.output, [arguments.file])
    if arguments.plot is not None:
        from ..plot import polyhedra as pictures

        pictures.check_picture(arguments.plot, len(problem.c), [arguments.file])
    result = solve_molp(
        problem,
        algorithm=arguments.algorithm,
        eps=arguments.eps,
        time_limit=arguments.time_limit,
        memory_limit=arguments.memory_limit,
    )
    if arguments.json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        _report(result)
    if arguments.output is not None:
        write_bensolve(result, arguments.output)
    if arguments.plot is not None and len(result.vertices):
        pictures.plot_front(result, arguments.plot)
    return result.status.exit_code


def _report(result: MOLPResult) -> None:
    fields = [("Status", ": ".join(filter(None, (result.status, result.message))))]
    groups = {"Vertices": result.vertices, "Directions": result.directions, "Lines": result.lines}
    if result.status != "infeasible":
        fields += [(label, str(len(rows))) for label, rows in groups.items()]
        fields.append(("Facets" if result.status == "optimal" else "Bounds", str(len(result.b_ub))))
    stats = result.stats
    print_fields(
        [*fields, ("Method", f"{result.algorithm}, {stats.lps} LPs, {stats.seconds:.3g} s")]
    )
    image = "upper" if result.problem.sense == "min" else "lower"
    for label, rows in groups.items():
        if len(rows):
            print(f"\n{label} of the {image} image")
            _print_rows(rows)


def _print_rows(rows: Array) -> None:
    cells = [list(map(number, row)) for row in rows[:_ROWS_SHOWN].tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("".join(cell.rjust(width + 2) for cell, width in zip(row, widths, strict=True)))
    if len(rows) > len(cells):
        print(f"  and {len(rows) - len(cells)} more; --json and -o give them all")
