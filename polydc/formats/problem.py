"""Problem files: a DC program in TOML or JSON, as formulas or as matrices."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _limits
from .._collector import uncollected
from .._model_files import MODEL_SUFFIXES
from ..errors import InputError
from ..formulas.declaring import variables
from ..formulas.formula import Formula
from ..formulas.symbolic import described
from ..functions.interface import ConvexFunction, DCFunction, PolyhedralFunction, Quadratic, wrapped
from ..functions.pieces import constant
from ..polyhedra.polyhedron import Polyhedron
from ..result import FORMAT
from .formula_functions import RESERVED
from .formula_parser import CONSTANTS, TOO_LARGE, Misread, Parser, suggested
from .formula_sizes import first_too_large
from .problem_file import ProblemFile, within
from .text import PathLike, read_text

_SENSES = ("minimize", "maximize")
_KEYS = ("format", "variables", "constants", *_SENSES, "subject_to", "rule", "g", "h")
_FORMS = {"B": ("Bbc", "C"), "D": ("Dd", "Pp"), "Q": ("Q", "qr")}
"""The keys that each way of giving a convex function needs, and those that it may have."""

_NAME = re.compile(r"[^\W\d]\w*")
_DOTTED = re.compile(
    r"""(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+)"""
    f"{{{_limits.NESTING}}}",
    re.MULTILINE,
)
"""A key of very many parts, on which the TOML reader takes quadratic time and memory."""


@uncollected()
def read_problem(path: PathLike, *, constants: Mapping[str, Any] | None = None) -> ProblemFile:
    """Read a TOML or JSON problem file, or a model in an .nl, .lp or .mps file.

    Formulas are parsed, never run as Python. `constants` replaces some of the file's own.
    """
    suffix = os.path.splitext(path)[1].lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in MODEL_SUFFIXES:
        return _read_document(path, constants)
    if constants:
        raise InputError(f"{path}: only a TOML or JSON problem file has constants to set")
    if suffix == ".nl":
        from .ampl.reader import read_nl

        return read_nl(path)
    from .highs_models import read_highs_model

    return read_highs_model(path)


def _read_document(path: PathLike, replaced: Any) -> ProblemFile:
    text = read_text(path)
    name = os.fspath(path)
    with within(name):
        document = _document(text, os.path.splitext(name)[1].lower())
        _check_keys(document, _KEYS)
        _check_placement(document)
        version = document.get("format", FORMAT)
        if version is True or version != FORMAT:
            raise InputError(
                f"format is {version!r:.40}, but this version of polydc reads {FORMAT}"
            )
        stated = [key for key in (*_SENSES, "g", "h") if key in document]
        if not stated or (len(stated) > 1 and stated[0] in _SENSES):
            found = f"it has {' and '.join(stated)}" if stated else "it has none of them"
            raise InputError(f"a problem needs one of minimize, maximize, or g and h, but {found}")
        function = None if stated[0] in _SENSES else _difference(document)
        x, named = _variables(document, function)
        constants = _constants(document.get("constants", {}), named)
        parser = Parser(named | _replaced(constants, replaced), 0 * x.ravel()[0])
    source = _Source(name, text)
    given = document.get("subject_to", [])
    items = given if isinstance(given, list) else [given]
    formulas = ["" if function else document[stated[0]], *items]
    texts = [formula if isinstance(formula, str) else "" for formula in formulas]
    if (k := first_too_large(texts, parser.names, parser.zero)) is not None:
        key = f"subject_to[{k - 1}]" if k else stated[0]
        raise InputError(f"{source.place(key, texts[k], 0)}: {TOO_LARGE}")
    objective = function or source.parsed(stated[0], document[stated[0]], parser.objective)
    if "rule" in document:
        with within(name):
            objective = (parser.zero + objective).using(document["rule"])
    constraints = [
        constraint
        for i, item in enumerate(items)
        for constraint in source.parsed(f"subject_to[{i}]", item, parser.constraints)
    ]
    sense = "maximize" if "maximize" in document else "minimize"
    return ProblemFile(name, sense, objective, tuple(constraints), named)


def _document(text: str, suffix: str) -> dict[str, Any]:
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        if not is_json and _DOTTED.search(text):
            raise RecursionError
        document = json.loads(text, object_pairs_hook=_table) if is_json else tomllib.loads(text)
        if _depth(document) > _limits.NESTING:
            raise RecursionError
    except RecursionError:
        raise InputError(f"nested deeper than the limit of {_limits.NESTING}") from None
    except InputError:
        raise
    except ValueError as error:
        hint = "; use straight quotes" * bool(re.search("[\u201c\u201d\u201e]", text))
        hint += "; replace the no-break spaces" * ("\xa0" in text)
        raise InputError(
            f"not valid {'JSON' if is_json else 'TOML'}: {error!s:.200}{hint}"
        ) from None
    if not isinstance(document, dict):
        raise InputError("a problem is an object with keys, such as variables and minimize")
    return document


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, item in pairs:
        if key in table:
            raise InputError(f"the key {key!r:.40} appears twice")
        table[key] = item
    return table


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [item for item in level if isinstance(item, list | dict)]:
        depth += 1
        level = [item for one in level for item in (one.values() if isinstance(one, dict) else one)]
    return depth


def _check_keys(table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r:.40}; {suggested(key, dict.fromkeys(known))}")


def _check_placement(document: dict[str, Any]) -> None:
    """In TOML, a key that follows a [table] belongs to that table."""
    for name, table in document.items():
        for key in (*_SENSES, "subject_to", "variables") if isinstance(table, dict) else ():
            if key in table:
                raise InputError(f"{key} is inside {name}; move it above the first [table]")


def _variables(
    document: dict[str, Any], function: DCFunction | None
) -> tuple[Formula, dict[str, Formula]]:
    given = document.get("variables", {"x": function.n} if function else None)
    if not isinstance(given, list | dict):
        raise InputError(
            'variables must be a table, such as { x = 4 }, or a list, such as ["x", "y"]'
        )
    with within("variables"):
        for name in given:
            _check_name(name)
        x = variables(given)
    if function is not None and function.n != x.n:
        raise InputError(f"variables declares {x.n} variables, but g and h have {function.n}")
    if isinstance(given, list):
        return x, dict(zip(given, x, strict=True))
    blocks = {name: x[name] for name in given}
    return x, {name: own if own.ndim else own.ravel() for name, own in blocks.items()}


def _check_name(name: Any) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"{name!r:.40} is not a name; use letters, digits and _")
    if name in RESERVED or name in CONSTANTS:
        raise InputError(f"{name!r} already has a meaning in formulas; choose another name")


def _constants(given: Any, taken: Collection[str]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("constants must be a table of numbers, vectors and matrices")
    found = {}
    with within("constants"):
        for name, item in given.items():
            _check_name(name)
            if name in taken:
                raise InputError(f"{name!r} is a variable too")
            value = arrays.numbers(_numeric(item, name), name, infinite=True)
            if value.ndim > 2 or not value.size:
                raise InputError(f"{name} must be a number, a vector or a matrix")
            found[name] = value if value.ndim else float(value)
    return found


def _replaced(constants: dict[str, Any], given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError("constants must map names to numbers, vectors or matrices")
    found = dict(constants)
    for name, item in (given or {}).items():
        if name not in constants:
            hint = suggested(str(name), constants) if constants else "the file has none"
            raise InputError(f"there is no constant {name!r:.40} to set; {hint}")
        value, own = arrays.numbers(item, name, infinite=True), np.shape(constants[name])
        if value.ndim != len(own) or not value.size:
            raise InputError(f"{name} is {described(own)}, but is set to {described(value.shape)}")
        found[name] = value if value.ndim else float(value)
    return found


def _numeric(item: Any, name: str) -> Any:
    """The item, once it is known to hold no truth values or text that would pass as numbers."""
    level = [item]
    while level:
        for entry in level:
            if type(entry) not in (int, float, list):
                raise InputError(f"{name} holds {entry!r:.40}, which is not a number")
        level = [inner for entry in level if type(entry) is list for inner in entry]
    return item


def _difference(document: dict[str, Any]) -> DCFunction:
    parts = {}
    for key in "g", "h":
        if key in document:
            with within(key):
                parts[key] = _function(document[key])
    zero = wrapped(constant(next(iter(parts.values())).n))
    return DCFunction(parts.get("g", zero), parts.get("h", zero))


def _function(table: Any) -> ConvexFunction:
    if isinstance(table, dict):
        _check_keys(table, "".join(needed + optional for needed, optional in _FORMS.values()))
    form = next((key for key in _FORMS if key in table), None) if isinstance(table, dict) else None
    if form is None:
        raise InputError("a table with the keys B, b, C, c, or D, d, P, p, or Q, q, r is needed")
    needed, optional = _FORMS[form]
    for key in table:
        if key not in needed + optional:
            raise InputError(
                f"{key} does not go with {form}, whose keys are {', '.join(needed + optional)}"
            )
    given = {key: _numeric(item, key) for key, item in table.items() if item is not None}
    for key in needed + ("Pp" if "P" in given or "p" in given else ""):
        if key not in given:
            raise InputError(f"the key {key} is missing")
    if form == "B":
        return PolyhedralFunction(given["B"], given["b"], given.get("C"), given["c"])
    if form == "Q":
        return Quadratic(given["Q"], given.get("q"), given.get("r", 0.0))
    D, domain = arrays.matrix(given["D"], "D"), None
    if "P" in given and np.size(P := arrays.matrix(given["P"], "P", None, D.shape[1])):
        domain = Polyhedron(P, None, arrays.vector(given["p"], "p", len(P)))
    return PolyhedralFunction.max_affine(D, given["d"], domain)


@dataclass(frozen=True)
class _Source:
    """The file's text, for telling where in it a formula went wrong."""

    name: str
    text: str

    def parsed(self, key: str, formula: Any, parse: Any) -> Any:
        if not isinstance(formula, str):
            raise InputError(f"{self.name}: {key} must be a formula in quotes, not {formula!r:.40}")
        try:
            return parse(formula)
        except Misread as error:
            raise InputError(f"{self.place(key, formula, error.offset)}: {error.message}") from None

    def place(self, key: str, formula: str, offset: int) -> str:
        row = formula.count("\n", 0, offset)
        column = offset - formula.rfind("\n", 0, offset)
        starts = [self.text.find(formula + quote) for quote in "\"'"]
        start = max(s if self.text[s - 1 : s] in ('"', "'", "\n") else -1 for s in starts)
        if start < 0 or not formula:  # Escapes have changed the text.
            inner = f", line {row + 1}" if "\n" in formula else ""
            return f"{self.name}: {key}{inner}, column {column}"
        line = self.text.count("\n", 0, start) + 1 + row
        return f"{self.name}, line {line}: {key}, column {column}"
