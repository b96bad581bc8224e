"""`polydc enumerate`: the other representation of the polyhedron in a cdd file."""

from __future__ import annotations

import argparse
import json
import sys

from .._display import printable
from .common import add_limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.ine|FILE.ext", help="inequalities or generators")
    parser.add_argument(
        "--cross-check", action="store_true", help="compare with exact cdd; fail on a difference"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the cdd file here")
    parser.add_argument("--plot", metavar="FILE", help="draw a set in 2 or 3 dimensions")
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    from .._output import check_writable, write_text
    from ..formats.cdd import convert, parse_cdd

    given = parse_cdd(arguments.file)
    if arguments.output is not None:
        check_writable(arguments.output, [arguments.file])
    if arguments.plot is not None:
        from ..plot import polyhedra as pictures

        pictures.check_picture(arguments.plot, given.polyhedron.n, [arguments.file])
    result = convert(given, arguments.cross_check, arguments.time_limit, arguments.memory_limit)
    if arguments.json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    if result.description is None:
        print(f"polydc: {result.status}: {printable(result.message)}", file=sys.stderr)
        return result.status.exit_code
    if arguments.output is not None:
        write_text(arguments.output, result.to_cdd())
    if not arguments.json:
        print(result.to_cdd() if arguments.output is None else result.summary(), end="")
    if arguments.plot is not None and len(result.description.rays):
        pictures.plot_polyhedron(given.polyhedron, arguments.plot)
    return result.status.exit_code
