"""A whole proof: its claim, and the checks that each kind of claim needs."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from ..errors import InputError
from . import cases, cells
from .location import Location
from .plane import triple
from .program import Program
from .reading import mapping, number, numbers, require, table, word

FORMAT = 1


class Proven(NamedTuple):
    status: str
    value: Fraction | None
    bound: Fraction | None


def check(document: Any) -> Proven:
    """What the document proves. Raises `Invalid` if it does not hold."""
    version = mapping(document, "the proof").get("format")
    if type(version) is not int or version != FORMAT:
        raise InputError(f"format is {version!r:.40}, but this version of polydc reads {FORMAT}")
    table(document, "the proof", "format status x value bound ray problem evidence", "source")
    status = word(document["status"], "status", "optimal", "unbounded", "infeasible")
    used = {"optimal": ("x", "value", "bound"), "unbounded": ("x", "ray")}.get(status, ())
    for key in "x", "value", "bound", "ray":
        require((document[key] is not None) == (key in used), f"{key} does not fit the status")
    value, bound = (
        number(document[key], key) if key in used else None for key in ("value", "bound")
    )
    kind = mapping(document["problem"], "problem").get("kind")
    is_program = word(kind, "problem.kind", "program", "location") == "program"
    claim = Proven(status, value, bound)
    (_check_program if is_program else _check_location)(document, claim)
    return claim


def _check_program(document: dict[str, Any], claim: Proven) -> None:
    program = Program(document["problem"])
    if claim.status == "infeasible":
        return cases.check_cases(program, table(document["evidence"], "evidence", "steps"), None)
    keys = "hidden_ray" if claim.bound is None else "squares steps"
    evidence = table(document["evidence"], "evidence", f"hidden minorants {keys}")
    x = program.read_point(document["x"], evidence["hidden"], "x")
    minorants = program.minorants(evidence["minorants"])
    here = program.along(x, {}, minorants)
    if claim.value is None or claim.bound is None:
        ray = program.read_point(document["ray"], evidence["hidden_ray"], "ray")
        far = program.along(x, ray, minorants)
        falls = far is None or (far[0] or far[1]) < 0
        return require(falls, "the ray does not improve without end")
    require(here and here[2] <= program.sign * claim.value, "the point does not reach the value")
    cases.check_cases(program, evidence, program.sign * claim.bound)


def _check_location(document: dict[str, Any], claim: Proven) -> None:
    location = Location(document["problem"])
    keys = {"optimal": "side centre pairs rings steps", "unbounded": "side"}
    evidence = table(
        document["evidence"], "evidence", keys.get(claim.status, "centre pairs rings steps")
    )
    if claim.status != "infeasible":
        x = triple(*numbers(document["x"], "x", 2), 1)
        location.check_point(x, triple(*numbers(evidence["side"], "evidence.side", 2), 0))
        if claim.value is None:
            return location.check_ray(triple(*numbers(document["ray"], "ray", 2), 0))
        require(location.upper(x) <= claim.value, "the point does not reach the value")
    cells.check_cells(location, evidence, claim.bound)
