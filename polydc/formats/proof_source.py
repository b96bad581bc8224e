"""What ties a proof to a file. The file is read again, since a checksum binds no numbers."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..checker.forms import Form, combined
from ..checker.location import NORMS
from ..checker.program import Program
from ..checker.reading import mapping, table
from ..errors import InputError, InputWarning
from ..location.problem import Location
from ..location.proving import stated_sites, task
from ..numerics.places import REPROJECTED
from ..polyhedra.polyhedron import definition_of
from ..proofs.notation import written
from ..proofs.request import Request
from ..proofs.statement import stated
from ..result import Result, plain
from ..solvers.model.translate import checked_arguments
from .gauges import Gauges
from .problem import read_problem
from .sites import SiteTable, plain_reading, read_sites
from .text import PathLike

_READING = (
    "gauge define_gauge crs column sheet decimal delimiter encoding skip_row "
    "repel_column repel_sheet repel_skip_row role where layer"
)
_LAYOUT = ("decimal", "delimiter", "encoding", "sheet")


def prover(
    proof: Any,
    location: Location,
    tol: float | None,
    sites: SiteTable,
    reading: dict[str, Any],
    keep_away: float,
) -> Callable[[Result], Result]:
    """What adds a proof to a study's result, with the options by which its sites were read."""
    options = {key: plain(reading[key]) for key in _READING.split() if reading.get(key)}
    defined = options.get("define_gauge", {})
    gauges = Gauges(defined, plain_reading(reading.get("decimal"), reading.get("encoding")))

    def spelled(name: Any) -> Any:
        """A norm's name or a ball's corners, so that no other file is needed."""
        gauge = gauges.from_option(name, "--gauge")
        return gauge if isinstance(gauge, str) else np.array(definition_of(gauge).points)[:, :2]

    if "gauge" in options:
        options["gauge"] = spelled(options["gauge"])
    if defined:
        options["define_gauge"] = {name: spelled(ball) for name, ball in defined.items()}
    source = {"reading": plain(options), "keep_away": keep_away}
    request = replace(Request.of(proof), source=source | {"repel": bool(reading.get("repel"))})
    plane = sites.projection
    projection = None if plane is None else f"{plane.name} ({plane.crs})"
    return request.prepared(lambda: task(location, tol, projection))


def compared(document: dict[str, Any], path: PathLike, repel: PathLike | None) -> tuple[bool, str]:
    """Whether the problem of a proof that holds is the file's, and what was found."""
    problem = document["problem"]
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            if problem["kind"] == "location":
                source = table(document.get("source", {}), "source", "", "reading keep_away repel")
                return _sites(problem, source, path, repel)
            file = read_problem(path)
            sign = 1 if file.sense == "minimize" else -1
            own = stated(file.objective, *checked_arguments(file.objective, file.subject_to), sign)
    except (ValueError, TypeError, AttributeError, OverflowError) as error:  # Also from `source`.
        return False, f"reading it as the proof's kind of problem fails with: {error}"
    numbers: dict[Any, int] = {}
    theirs = _essentials(problem, numbers)
    for what, item in _essentials(written(own), numbers).items():
        if item != theirs[what]:
            return False, f"the two differ in their {what}"
    return True, f"That is the problem in {path}."


def _essentials(problem: dict[str, Any], numbers: dict[Any, int]) -> dict[str, Any]:
    """A program, whatever the order of its terms and constraints. Equal maxima get one number."""
    program, keys = Program(problem), dict[str, Any]()

    def form(terms: Form) -> frozenset[Any]:
        total = combined((c, {keys.get(name, name): Fraction(1)}) for name, c in terms.items())
        return frozenset(total.items())

    for name, pieces in program.maxima.items():
        keys[name] = numbers.setdefault(frozenset(map(form, pieces)), len(numbers))
    products: dict[Any, Fraction] = defaultdict(Fraction)
    for c, *factors in program.products:
        products[frozenset(keys.get(name, name) for name in factors)] += c
    functions = {f.name: (f.hidden, set(map(form, f.rows))) for f in program.functions.values()}
    return {
        "variables": program.variables,
        "objectives": (program.sign, form(program.objective), products, functions),
        "constraints": (program.hidden, set(map(form, program.constraints))),
    }


def _sites(
    problem: dict[str, Any], source: dict[str, Any], path: PathLike, repel: PathLike | None
) -> tuple[bool, str]:
    options = table(source.get("reading", {}), "source.reading", "", _READING)
    for name in options.get("gauge"), *mapping(options.get("define_gauge", {}), "source").values():
        if isinstance(name, str) and not re.fullmatch("l1|l2|linf", name):
            raise InputError("source names an unknown gauge")  # It could be any file's name.
    gauges = {site["gauge"] for site in problem["attract"] + problem["repel"]}
    if not source and len(gauges) == 1 and gauges.isdisjoint(problem["gauges"]):
        options["gauge"] = gauges.pop()  # A proof from Python does not say how it was read.
    try:
        found = read_sites(path, repel=repel, **options)
    except InputError:  # It may have been saved again since, in another layout.
        options = {key: item for key, item in options.items() if key not in _LAYOUT}
        found = read_sites(path, repel=repel, **options)
    distances = np.maximum(found.keep_away, float(source.get("keep_away", 0)))
    own = written(stated_sites(found.attract, found.repel, distances))
    is_partial = bool(source.get("repel")) and repel is None
    hint = "; it was written with a second table, so try --repel" * is_partial
    further = max(len(problem["repel"]) - len(own["repel"]), 0) * is_partial
    slack = 0 if found.projection is None else REPROJECTED
    for role, word, extra in ("attract", "attracting", 0), ("repel", "repelling", further):
        if (count := len(own[role])) + extra != len(problem[role]):
            return False, f"it has {count:,} {word} sites, and the proof {len(problem[role]):,}"
        for ours, theirs in _matched(own[role], problem[role][:count]):
            if not source and "keep_away" not in ours:
                theirs = {key: item for key, item in theirs.items() if key != "keep_away"}
            if what := _difference(ours, theirs, own["gauges"], problem["gauges"], slack):
                x, y = (float(Fraction(c)) for c in ours["at"])
                name = repr(ours["name"]) if "name" in ours else f"the site at ({x:.10g}, {y:.10g})"
                return False, f"the two differ in the {what} of {name:.60}{hint}"
    files = f"{path} and {repel}" if repel else f"{path}"
    skips = sum(np.size(item) for key, item in options.items() if key.endswith("skip_row"))
    chosen = [
        f"{key} {item!r}" for key, item in options.items() if not re.search("gauge|skip", key)
    ]
    chosen += [f"{skips:,} of the rows left out"] * bool(skips)
    files += f" (read with {', '.join(chosen)})" * bool(chosen)
    rest = f", and {further:,} repelling ones from another table" * bool(further)
    return True, f"Its sites are those in {files}{rest}. Its areas and options are as it states."


def _matched(first: list[Any], second: list[Any]) -> Iterator[tuple[Any, Any]]:
    """The sites in pairs, whatever their order. Those that are written alike are left out."""

    def key(site: dict[str, Any]) -> tuple[Any, ...]:
        numbers = *site["at"], site["weight"], site.get("keep_away", 0)
        return *map(Fraction, numbers), site["gauge"] if site["gauge"] in NORMS else ""

    common = Counter(map(key, first)) & Counter(map(key, second))
    sides = []
    for sites in first, second:
        left, own = common.copy(), []
        for site in sorted(sites, key=key):
            left[alike := key(site)] -= 1
            own += [site] * (left[alike] < 0 or not alike[-1])
        sides.append(own)
    return zip(*sides, strict=True)


def _difference(ours: Any, theirs: Any, own_balls: Any, balls: Any, slack: float) -> str:
    if any(
        abs(Fraction(a) - Fraction(b)) > slack
        for a, b in zip(ours["at"], theirs["at"], strict=True)
    ):
        return "position"
    if Fraction(ours["weight"]) != Fraction(theirs["weight"]):
        return "weight"
    if _gauge(ours, own_balls) != _gauge(theirs, balls):
        return "gauge"
    distances = {Fraction(site.get("keep_away", 0)) for site in (ours, theirs)}
    return "keep-away distance" * (len(distances) > 1)


def _gauge(site: dict[str, Any], balls: dict[str, Any]) -> Any:
    name = site["gauge"]
    return {tuple(map(Fraction, row)) for row in balls[name]} if name in balls else name
