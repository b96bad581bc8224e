"""The kinds of input, each named after the command that solves one of them."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple, TypeAlias

from .._model_files import MODEL_SUFFIXES
from ..result import Result
from .options import Choices
from .summary import FAILED

Solver: TypeAlias = Callable[..., dict[str, Any]]
"""From a path and options to the command's JSON document."""


class Kind(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    options: tuple[str, ...]
    keys: tuple[str, ...]
    """The keys that a line has even if its job failed."""
    load: Callable[[], Solver]
    """Imports the solver, which only workers do, and outside a job's time."""


def _locate() -> Solver:
    from ..formats.study import locate_file

    def solve(path: str, **options: Any) -> dict[str, Any]:
        if options.get("nuisance", "distance") == "distance":
            options.pop("reach", None)  # A sweep over the nuisances may include this one.
        document = locate_file(path, **options)
        for other in document.get("alternatives", []):
            if other["status"] in FAILED and document["status"] not in FAILED:
                document |= {"status": other["status"], "message": "an alternative is not proven"}
        front = document.get("tradeoff")
        if front and front["status"] in FAILED and document["status"] not in FAILED:
            document |= {"status": front["status"], "message": f"trade-off: {front['message']}"}
        return document

    return solve


def _solve() -> Solver:
    from ..formats.problem import read_problem

    def solve(path: str, constants: Any = None, **options: Any) -> dict[str, Any]:
        return read_problem(path, constants=constants).solve(**options).to_dict()

    return solve


def _molp() -> Solver:
    from ..formats.vlp import read_vlp
    from ..molp.vector import solve_molp

    return lambda path, **options: solve_molp(read_vlp(path), **options).to_dict()


def _enumerate() -> Solver:
    from ..formats.cdd import enumerate_file

    return lambda path, **options: enumerate_file(path, **options).to_dict()


_ONLY_BY_NAME = (".txt", ".gpkg", ".shp", ".zip", ".kml", ".kmz", ".fgb", ".tsp")
_TABLES = (".csv", ".tsv", ".xlsx", ".geojson", *_ONLY_BY_NAME)
_LIMITS = ("time_limit", "memory_limit")
_DC = ("method", "prune", "engine", "tol", *_LIMITS)
_SITES = (
    *_DC,
    *("gauge", "define_gauge", "repulsion", "region", "forbid", "keep_away", "repel", "tradeoff"),
    *("tradeoff_steps", "crs", "column", "sheet", "decimal", "delimiter", "encoding", "skip_row"),
    *("tradeoff_max", "repel_column", "repel_sheet", "repel_skip_row", "role", "nuisance", "reach"),
    *("objective", "facilities", "existing", "candidates", "alternatives", "spacing", "within"),
    *("buffer", "where", "region_where", "forbid_where", "layer", "region_layer", "forbid_layer"),
)
_RESULT = tuple(field.name for field in fields(Result) if field.name != "assignment")
_SETS = ("status", "vertices", "directions", "lines", "A_ub", "b_ub", "A_eq", "b_eq")

KINDS = {
    "locate": Kind("site tables", _TABLES, _SITES, _RESULT, _locate),
    "solve": Kind(
        "problem files", (".toml", ".json", *MODEL_SUFFIXES), (*_DC, "constants"), _RESULT, _solve
    ),
    "molp": Kind(
        ".vlp files", (".vlp",), ("algorithm", "eps", *_LIMITS), (*_SETS, "solutions"), _molp
    ),
    "enumerate": Kind("cdd files", (".ine", ".ext"), ("cross_check", *_LIMITS), _SETS, _enumerate),
}
SUFFIXES = {suffix: name for name, kind in KINDS.items() for suffix in kind.suffixes}


def kind_of(path: str) -> str | None:
    return SUFFIXES.get(os.path.splitext(path)[1].lower())


def is_input(path: str) -> bool:
    """Whether a file that a folder holds is a job. Text and GIS files are often notes or areas."""
    return kind_of(path) is not None and not path.lower().endswith(_ONLY_BY_NAME)


def unknown_kind(path: str) -> str:
    return f"{path}: not a kind of file that polydc solves; those end in {', '.join(SUFFIXES)}"


def applicable(path: str, options: Choices) -> Choices:
    """The options that this file takes, so that the others do not multiply its jobs."""
    taken = set(KINDS[kind].options if (kind := kind_of(path)) else ())
    if path.lower().endswith(MODEL_SUFFIXES):
        taken.remove("constants")
    return {name: options[name] for name in options if name in taken}


def failure(kind: str | None, status: str, message: str) -> dict[str, Any]:
    """The document of a job without a result."""
    blank = dict.fromkeys(KINDS[kind].keys if kind else ())
    return blank | {"status": str(status), "message": message, "stats": None}
