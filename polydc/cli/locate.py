"""`polydc locate`: the best site for a facility, from a planner's files."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

from .._output import check_writable
from ..errors import InputError
from . import common
from .common import number

if TYPE_CHECKING:
    from ..formats.study import Study

_NOT_FOR_THE_STUDY = ("sites", "plot", "out", "json", "run")
_REGIONS = {
    "hull": "the convex hull of all sites",
    "box": "the box around all sites",
    "plane": "the whole plane",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sites",
        metavar="SITES",
        help="a CSV, TSV, xlsx or GeoJSON file with the columns x and y, or lon and lat, and "
        "perhaps name, role (attract or repel), weight, gauge and keep_away",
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
        "polygons in GeoJSON, WKT or a table of corners",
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
        type=float,
        default=0.0,
        metavar="D",
        help="the least distance to each repelling site: in metres if the coordinate system is "
        "known, and else in the unit of x and y",
    )
    add("--repel", metavar="FILE", help="a second table, whose sites all repel")
    add("--repulsion", type=float, default=1.0, metavar="F", help="multiply the repelling weights")
    add = parser.add_argument_group("trade-off").add_argument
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
    add = parser.add_argument_group("output").add_argument
    add("--plot", metavar="FILE", help="draw the map, as .png, .svg, .pdf or .jpg")
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write the result as .geojson or .csv; may be repeated",
    )
    common.add_solver_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.geo.export import check_export, export
    from ..formats.study import run_study

    options = {k: v for k, v in vars(arguments).items() if k not in _NOT_FOR_THE_STUDY}
    options["column"] = _pairs(arguments.column, "--column", "weight=Population")
    options["repel_column"] = _pairs(arguments.repel_column, "--repel-column", "weight=Pupils")
    options["define_gauge"] = balls = _pairs(arguments.define_gauge, "--define-gauge", "wind=w.wkt")
    given = [arguments.sites, arguments.repel, arguments.region, arguments.gauge, *arguments.forbid]
    inputs = [path for path in [*given, *balls.values()] if path]
    if arguments.proof is not None:
        check_writable(arguments.proof, inputs)
        if arguments.proof in (*arguments.out, arguments.plot):
            raise InputError(f"{arguments.proof} cannot hold both the proof and another output")
    for path in arguments.out:
        check_export(path, inputs)
    if arguments.plot is not None:
        from ..plot.canvas import check_picture

        check_picture(arguments.plot, inputs)
    with common.progress_line() as callback:
        study = run_study(arguments.sites, callback=callback, **options)
    document = study.document()
    # The answer is printed first, so that a file that cannot be written does not lose it.
    if arguments.json:
        common.print_json(document)
    else:
        common.print_fields(_fields(study, document))
        if study.tradeoff is not None and study.tradeoff.sites:
            _print_tradeoff(document)
    for path in arguments.out:
        export(document, path)
    if arguments.plot is not None:
        from ..plot.tradeoff import plot_report

        unit = study.table.projection.unit if study.table.projection else ""
        plot_report(study.location, study.result, study.tradeoff, unit, arguments.plot)
    return (study.tradeoff or study.result).status.exit_code or study.result.status.exit_code


def _pairs(items: list[str] | None, option: str, example: str) -> dict[str, str]:
    pairs = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{option} needs a name and a value, as in {example}, not {item!r}")
        pairs[name.strip()] = value
    return pairs


def _fields(study: Study, document: dict[str, Any]) -> list[tuple[str, str]]:
    result, projection = study.result, study.table.projection
    unit = f" {projection.unit}" if projection else ""
    fields = [("Status", f"{result.status}{': ' * bool(result.message)}{result.message}")]
    if result.x is not None:
        fields.append(("Site", _position(document, document)))
        if document["nearest"]:
            places = (
                f"{place['name']} ({_length(place['distance'])}{unit}"
                f"{', repelling' * (place['role'] == 'repel')})"
                for place in document["nearest"]
            )
            fields.append(("Nearest", ", ".join(places)))
    if result.ray is not None:
        fields.append(("Direction", ", ".join(f"{value + 0.0:.6g}" for value in result.ray)))
    *figures, route, method = common.result_fields(result)
    fields += figures
    if result.x is not None and study.location.repel is not None:
        totals = (f"{key} {number(document[key])}" for key in ("attraction", "repulsion"))
        fields.append(("Totals", ", ".join(totals)))
    region = [_REGIONS.get(study.region, study.region)]
    if count := document["forbidden"]:
        region.append(f"outside {count:,} forbidden polygon{'s' * (count != 1)}")
    if distance := document["keep_away"]:
        varies = (
            len(study.location.radii) < document["sites"]["repel"]
            or study.location.radii.min() < distance
        )
        region.append(
            f"{'up to ' * bool(varies)}{number(distance)}{unit} away from repelling sites"
        )
    fields.append(("Region", ", ".join(region)))
    counts = "{attract:,} attracting, {repel:,} repelling".format(**document["sites"])
    renamed = [
        f"{field} from {title!r}"
        for field, title in study.table.columns.items()
        if title.lower() != field
    ]
    renamed += [
        f"repelling {field} from {title!r}"
        for field, title in study.table.repel_columns.items()
        if title.lower() != field and title != study.table.columns[field]
    ]
    fields.append(("Sites", "; ".join([counts, *([", ".join(renamed)] if renamed else [])])))
    if projection is not None:
        error = f"distances are true to {100 * projection.distortion:.2g}%"
        code = "" if "[" in projection.crs else f" ({projection.crs})"  # WKT fills a page.
        fields.append(("Projection", f"{projection.name}{code}; {error}"))
    return [*fields, route, method]


def _position(site: dict[str, Any], document: dict[str, Any]) -> str:
    plane = "x = {}, y = {}".format(*(f"{value + 0.0:.10g}" for value in site["x"]))
    if site["lon_lat"] is None:
        return plane
    degrees, given = ("lon = {:.6f}, lat = {:.6f}".format(*site[key]) for key in ("lon_lat", "x"))
    if not document["projection"]["degrees"]:
        return f"{plane} ({degrees})"
    return degrees if given == degrees else f"{given} (in WGS 84: {degrees})"


def _length(distance: float) -> str:
    return f"{distance:,.0f}" if 1000 <= distance < 1e15 else f"{distance:.3g}"


def _print_tradeoff(document: dict[str, Any]) -> None:
    front = document["tradeoff"]
    count = len(front["sites"])
    kind = "all breakpoints" if front["exact"] else "others are best at the weights between"
    notes = [kind, *([front["message"]] if front["message"] else [])]
    print(f"\nTrade-off ({front['status']}): {count} site{'s' * (count != 1)}; {'; '.join(notes)}")
    degrees = (document["projection"] or {}).get("degrees")
    pair = ("lon", "lat") if degrees else ("x", "y")
    rows = [["", "weight from", "to", *pair, "attraction", "repulsion", "nearest"]]
    for k, site in enumerate(front["sites"], 1):
        weights = (
            math.inf if site[key] is None else site[key] for key in ("weight_from", "weight_to")
        )
        rows.append(
            [
                str(k),
                *(f"{weight:.7g}" for weight in weights),
                *(format(value, ".6f" if degrees else ".9g") for value in site["x"]),
                *(f"{site[key]:.9g}" for key in ("attraction", "repulsion")),
                common.printable(site["nearest"][0]["name"]) if site["nearest"] else "",
            ]
        )
    widths = [max(len(row[k]) for row in rows) for k in range(7)]
    for row in rows:
        name = row[7] if any(site["nearest"] for site in front["sites"][:1]) else ""
        print("  ".join([*map(str.rjust, row, widths), name]).rstrip())
