"""`polydc locate`: the best site for a facility, from a planner's files."""

from __future__ import annotations

import argparse
import os
from typing import Any

from .._display import figures, printable
from .._output import check_writable
from ..errors import InputError
from . import common

_NOT_FOR_THE_STUDY = ("sites", "plot", "out", "assignment", "report", "json", "run")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sites",
        metavar="SITES",
        help="a GIS file or TSPLIB points, or a CSV, TSV, xlsx or JSON table with the columns x "
        "and y, or lon and lat; and "
        "perhaps name, role (attract, repel or both), weight, gauge, keep_away and reach",
    )
    add = parser.add_argument_group("problem").add_argument
    add(
        "--gauge",
        metavar="G",
        help="how distance is measured: l2 (the default), l1, linf, l<p>, or a unit ball, as "
        'corners such as "2,0 0,1 -1,0 0,-1" or in a file',
    )
    add(
        "--define-gauge",
        action="append",
        metavar="NAME=BALL",
        help="a unit ball that the column gauge can name",
    )
    add(
        "--region",
        metavar="R",
        default="hull",
        help="where the facility may go: hull (of all sites, the default), box, plane, or "
        "polygons in a GIS file, WKT or a table of corners",
    )
    add(
        "--forbid",
        action="append",
        default=[],
        metavar="FILE",
        help="polygons whose interiors are closed to the facility; may be repeated",
    )
    add(
        "--keep-away",
        default=0.0,
        metavar="D",
        help="the least distance to each repelling site: in metres if the coordinate system is "
        "known, and else in the unit of x and y; or with a unit, as in 8km",
    )
    add(
        "--buffer",
        default=0.0,
        metavar="D",
        help="widen all forbidden shapes, lines and points too",
    )
    add("--repel", metavar="FILE", help="a second table, whose sites all repel")
    add("--repulsion", type=float, default=1.0, metavar="F", help="multiply the repelling weights")
    add("--role", help="the role of every row of SITES: attract, repel or both")
    add = parser.add_argument_group("model").add_argument
    add(
        "--nuisance",
        default="distance",
        metavar="KIND",
        help="how a repelling site suffers: distance (the default, which never fades), linear, "
        "exponential, gaussian, inverse or inverse-square",
    )
    add("--reach", metavar="R", help="the distance over which the nuisance fades")
    add(
        "--objective",
        default="sum",
        metavar="KIND",
        help="sum (the default), or maximin: as far as can be from the nearest repelling site",
    )
    add("--facilities", type=int, default=1, metavar="P", help="how many new facilities to site")
    add("--existing", metavar="FILE", help="facilities that already serve the attracting sites")
    add("--candidates", metavar="FILE", help="the only points that may be chosen; they are ranked")
    add = parser.add_argument_group("choices").add_argument
    add("--alternatives", type=int, metavar="K", help="list the K best sites that lie apart")
    add("--spacing", metavar="D", help="the least distance between two alternatives")
    add(
        "--within",
        type=percentage,
        metavar="PERCENT",
        help="find the area that is worse by at most this share of the best site's attraction",
    )
    add("--tradeoff", action="store_true", help="list the best site for each weight of repulsion")
    add("--tradeoff-steps", type=int, metavar="N", help="list at most this many sites")
    add("--tradeoff-max", type=float, metavar="W", help="end at this weight")
    add = parser.add_argument_group("reading").add_argument
    add("--crs", help="the coordinate system of files that name none, such as EPSG:25832")
    add(
        "--column",
        action="append",
        metavar="FIELD=HEADER",
        help="the header of a field's column, as in weight=Population; name=none reads no names",
    )
    add(
        "--repel-column",
        action="append",
        metavar="FIELD=HEADER",
        help="the same for the table of --repel alone, in place of what --column says",
    )
    add("--decimal", metavar="MARK", help="point or comma, where the numbers do not show it")
    add("--delimiter", metavar="CHAR", help="what separates the cells, if it is not found")
    add("--encoding", metavar="NAME", help="the code page, such as cp1250, if it is not Unicode")
    for prefix, table in ("--", "SITES"), ("--repel-", "the table of --repel"):
        add(f"{prefix}sheet", metavar="NAME", help=f"the sheet that holds {table}")
        add(
            f"{prefix}skip-row",
            action="append",
            type=int,
            default=[],
            metavar="N",
            help=f"leave out this line of {table}; may be repeated",
        )
    for prefix, what in ("--", "SITES"), ("--region-", "--region"), ("--forbid-", "--forbid"):
        add(
            f"{prefix}where",
            action="append",
            metavar="FIELD=VALUE",
            help=f"use only the matching rows or features of {what}; may be repeated",
        )
        add(f"{prefix}layer", action="append", metavar="NAME", help=f"the layer of {what} to read")
    add = parser.add_argument_group("output").add_argument
    add("--report", metavar="FILE", help="write a page with a map to pan and zoom, as .html")
    add("--plot", metavar="FILE", help="draw the map, as .png, .svg, .pdf or .jpg")
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write the result as .geojson, .gpkg or .csv; may be repeated",
    )
    add("--assignment", metavar="FILE", help="write each attracting site's facility as .csv")
    common.add_solver_options(parser)


def percentage(text: str) -> float:
    return float(text.strip().removesuffix("%"))


def run(arguments: argparse.Namespace) -> int:
    from ..formats.assignment import check_assignment, write_assignment
    from ..formats.geo.export import check_export, export
    from ..formats.study import run_study
    from ..formats.study_report import fields, tables

    options = {k: v for k, v in vars(arguments).items() if k not in _NOT_FOR_THE_STUDY}
    options["column"] = _pairs(arguments.column, "--column", "weight=Population")
    options["repel_column"] = _pairs(arguments.repel_column, "--repel-column", "weight=Pupils")
    options["define_gauge"] = balls = _pairs(arguments.define_gauge, "--define-gauge", "wind=w.wkt")
    given = [arguments.sites, arguments.repel, arguments.region, arguments.gauge, *arguments.forbid]
    given += [arguments.existing, arguments.candidates]
    inputs = [path for path in [*given, *balls.values()] if path]
    if arguments.proof is not None:
        check_writable(arguments.proof, inputs)
        if arguments.proof in (
            *arguments.out,
            arguments.plot,
            arguments.assignment,
            arguments.report,
        ):
            raise InputError(f"{arguments.proof} cannot hold both the proof and another output")
    for path in arguments.out:
        check_export(path, inputs)
    if arguments.assignment is not None:
        check_assignment(arguments.assignment, inputs)
        if os.path.abspath(arguments.assignment) in map(os.path.abspath, arguments.out):
            raise InputError(f"{arguments.assignment} cannot hold both --assignment and --out")
    if arguments.plot is not None:
        from ..plot.canvas import check_picture

        check_picture(arguments.plot, inputs)
    if arguments.report is not None:
        from ..plot.page import check_page, write_page

        check_page(arguments.report, inputs)
    with common.progress_line(arguments.verbose) as callback:
        study = run_study(arguments.sites, callback=callback, **options)
    document = study.document()
    # The answer is printed first, so that a file that cannot be written does not lose it.
    if arguments.json:
        common.print_json(document)
    else:
        *values, route, method = figures(study.result)
        common.print_fields([*fields(study, document, values), route, method])
        for title, rows in tables(document):
            _print_table(title, rows)
    for path in arguments.out:
        export(document, path)
    if arguments.assignment is not None:
        write_assignment(study, arguments.assignment)
    if arguments.plot is not None:
        from ..plot.tradeoff import plot_report

        plot_report(study, arguments.plot)
    if arguments.report is not None:
        write_page(study, document, options | {"sites": arguments.sites}, arguments.report)
    outcomes: list[Any] = [*filter(None, [study.tradeoff]), study.result, *study.alternatives]
    return next(filter(None, (outcome.status.exit_code for outcome in outcomes)), 0)


def _print_table(title: str, rows: list[list[str]]) -> None:
    """The last column is text, and is left out if it is empty."""
    print(f"\n{title}")
    widths = [max(len(row[k]) for row in rows) for k in range(len(rows[0]) - 1)]
    has_text = any(row[-1] for row in rows[1:])
    for row in rows:
        text = printable(row[-1]) if has_text else ""
        print("  ".join([*map(str.rjust, row, widths), text]).rstrip())


def _pairs(items: list[str] | None, option: str, example: str) -> dict[str, str]:
    pairs = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{option} needs a name and a value, as in {example}, not {item!r}")
        pairs[name.strip()] = value
    return pairs
