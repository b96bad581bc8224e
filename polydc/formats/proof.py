"""`verify`: read a proof, have it checked, and say in plain words what it proves."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..checker import reading
from ..checker.document import Proven, check
from ..errors import InputError
from .text import PathLike, decode, read_bytes

_SHOWN = 6
_REGIONS = {"hull": "the convex hull of all sites", "box": "the box around all sites"}


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if the proof `holds`.

    `value` and `bound` are exact fractions, and mean what they do in a `Result`: so they are
    infinite where a problem is unbounded or infeasible. They and `status` are None unless the
    proof holds.
    """

    holds: bool
    status: str | None
    value: Fraction | float | None
    bound: Fraction | float | None
    message: str

    def __bool__(self) -> bool:
        return self.holds


def verify(
    path: PathLike, input: PathLike | None = None, *, repel: PathLike | None = None
) -> Verdict:
    """Check a proof in exact arithmetic. With `input`, it must also be about that file.

    `repel` is the second table of sites, if there was one. A file that cannot be read as a proof
    raises `InputError`.
    """
    text = decode(read_bytes(path, reading.BYTES), os.fspath(path))
    if input is None and repel is not None:
        raise InputError("a second table needs the first one too")
    for file in (file for file in (input, repel) if file is not None):
        if not Path(str(file)).is_fifo():  # A pipe can be read only once.
            read_bytes(file)
    try:
        claim = check(document := reading.parsed(text))
    except reading.Invalid as fault:
        return Verdict(False, None, None, None, f"The proof does not hold: {fault}.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problem = document["problem"]
    sign = -1 if problem.get("sense") == "maximize" else 1
    lines = ["The proof holds.", *_problem(problem), *_conclusion(document, claim, sign)]
    if input is not None:
        from .proof_source import compared  # Only this needs the readers, and NumPy with them.

        if repel is not None and problem["kind"] != "location":
            raise InputError(f"{path} is not about sites, so it has no second table")
        is_alike, remark = compared(document, input, repel)
        if not is_alike:
            return Verdict(False, None, None, None, f"The proof is not about {input}: {remark}.")
        lines.append(remark)
    beyond = sign * (math.inf if claim.status == "infeasible" else -math.inf)
    value, bound = (beyond if number is None else number for number in claim[1:])
    return Verdict(True, claim.status, value, bound, "\n".join(lines))


def _counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def _problem(problem: dict[str, Any]) -> list[str]:
    if problem["kind"] == "program":
        kind = "piecewise-linear" + " and quadratic" * bool(problem["products"])
        return [
            f"The problem: {problem['sense'].replace('ize', 'ise')} a {kind} function of "
            f"{_counted(len(problem['variables']), 'variable')}, under "
            f"{_counted(len(problem['constraints']), 'inequality', 'inequalities')}."
        ]
    sites, region = problem["attract"] + problem["repel"], problem["region"]
    gauges = {site["gauge"] for site in sites}
    norms = sorted(gauges - problem["gauges"].keys()) + ["polygonal"] * bool(
        gauges & problem["gauges"].keys()
    )
    goal = f"the weighted distances to {_counted(len(problem['attract']), 'attracting site')}"
    if problem["repel"]:
        factor = Fraction(problem["repulsion"])
        times = f"{_decimal(factor)} times " * (factor != 1)
        goal += f", less {times}those to {_counted(len(problem['repel']), 'repelling site')}"
    rules = [
        f"in {_REGIONS.get(region, 'the plane') if isinstance(region, str) else 'the given region'}"
    ]
    if problem["forbidden"]:
        rules.append(f"outside {_counted(len(problem['forbidden']), 'forbidden polygon')}")
    if radii := [Fraction(site["keep_away"]) for site in sites if "keep_away" in site]:
        span = " to ".join(dict.fromkeys([_decimal(min(radii)), _decimal(max(radii))]))
        rules.append(f"at least {span} away from {_counted(len(radii), 'site')}")
    lines = [
        f"The problem: minimise {goal} ({', '.join(norms)}).",
        f"The site must lie {', '.join(rules)}.",
    ]
    if problem["seams"]:
        lines.append(
            f"It must also avoid {_counted(len(problem['seams']), 'further polygon')}, "
            "under `seams` in the proof. That such polygons only close hair-wide gaps between "
            "the forbidden ones is not checked."
        )
    if problem["projection"] is not None:
        lines.append(
            "All of this is about the projected coordinates in the proof, not about degrees or "
            f"the globe. The proof names the projection as {problem['projection']!r:.200}."
        )
    return lines


def _conclusion(document: dict[str, Any], claim: Proven, sign: int) -> list[str]:
    if claim.status == "infeasible":
        return ["No point is feasible."]
    point = f"The point {_vector(document['x'])} is feasible"
    if claim.value is None or claim.bound is None:
        if not any(map(Fraction, document["ray"])):
            return [
                f"{point}, and the objective is {'minus' if sign > 0 else 'plus'} infinity there."
            ]
        way = f"{'falls' if sign > 0 else 'rises'} without end along {_vector(document['ray'])}"
        return [f"{point}, and from there the objective {way}."]
    up, down = (ROUND_CEILING, ROUND_FLOOR)[::sign]
    most, below, best = ("most", "below", "minimum") if sign > 0 else ("least", "above", "maximum")
    gap = abs(claim.value - claim.bound)
    return [
        f"{point}, and its value is at {most} {_decimal(claim.value, up)}.",
        f"No feasible point has a value {below} {_decimal(claim.bound, down)}.",
        f"Before rounding, these differ by {_decimal(gap, ROUND_CEILING, 2)} at most, "
        f"so the point is that close to the {best}."
        if gap
        else f"So it is exactly the {best}.",
    ]


def _vector(entries: list[str]) -> str:
    shown = [_decimal(Fraction(entry)) for entry in entries[:_SHOWN]]
    is_exact = all(Fraction(a) == Fraction(b) for a, b in zip(shown, entries, strict=False))
    return f"({', '.join(shown + ['...'] * (len(entries) > _SHOWN))}{', rounded' * (not is_exact)})"


def _decimal(number: Fraction, rounding: str = ROUND_HALF_EVEN, digits: int = 13) -> str:
    found = Context(digits, rounding).divide(number.numerator, number.denominator).normalize()
    return f"{found:f}" if -5 < found.adjusted() < digits else f"{found:e}"
