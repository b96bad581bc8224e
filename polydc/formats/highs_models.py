""".lp and .mps files, with a linear or quadratic objective."""

from __future__ import annotations

import os
import re
import warnings

import numpy as np

from .. import _limits
from ..errors import InputError, InputWarning
from ..formulas import atoms, graph
from ..formulas.graph import Linear
from ..formulas.vectors import Spread, multiplied
from ..lp.files import Model, parsed
from .problem_file import ProblemFile, assembled, within
from .text import PathLike, read_text

_FLAGS = re.MULTILINE | re.IGNORECASE
_UNREAD = re.compile(
    r"^(LAZYCONS|USERCUTS|DELAYEDROWS|MODELCUTS|SOS|SETS|INDICATORS|GENCONS|PWLOBJ|PWLNAM|PWLCON"
    r"|CSECTION|SCENARIOS|BRANCH)\b[ \t]*+$",
    _FLAGS,
)
"""Sections of an .mps file that polydc has no use for. HiGHS takes some of them for data."""
_ROWS = re.compile(r"^[ \t]*+ROWS[ \t]*+$(.*?)^[ \t]*+COLUMNS[ \t]*+$", _FLAGS | re.DOTALL)
_FREE_ROW = re.compile(r"^[ \t]*+N[ \t]++(.++)", _FLAGS)
_SENSE = re.compile(r"^[ \t]*+OBJSENSE?+\b(?:\s++|^\*.*+)*+(\S*+)", _FLAGS)
_COMMENTED_SENSE = re.compile(r"^\*SENSE: ?MAX", _FLAGS)
_END = re.compile(r"^[ \t]*+ENDATA\b(?:\s++|^\*.*+)*+", _FLAGS)


def read_highs_model(path: PathLike) -> ProblemFile:
    text, name = read_text(path), os.fspath(path)
    suffix = os.path.splitext(name)[1].lower()
    with within(name):
        is_maximum = suffix == ".mps" and _checked_mps(text, name)
        model = parsed(text, suffix)
        n = len(model.cost)
        if not 0 < n <= _limits.VARIABLES:
            raise InputError(f"it has {n:,} variables, but 1 to {_limits.VARIABLES:,} are allowed")
        if len(set(model.names)) < n:
            raise InputError("two columns have one name; the entries of a column must be together")
        if not np.isfinite(np.concatenate([model.cost, model.A.data, model.triangle.data])).all():
            raise InputError("a coefficient is not a finite number")
        rows = multiplied(model.A, Spread.whole(n), n)
        sense = "maximize" if is_maximum or model.is_maximum else "minimize"
        return assembled(
            name, model.names, model.bounds, sense, _objective(model), rows, model.limits
        )


def _checked_mps(text: str, name: str) -> bool:
    """Refuse what HiGHS would drop without a word. Returns whether the file asks for a maximum,
    of which HiGHS misses some spellings."""

    def line(place: int) -> int:
        return text.count("\n", 0, place) + 1

    if found := _UNREAD.search(text):
        raise InputError(f"line {line(found.start())}: the section {found[1]} is not supported")
    if (found := _END.search(text)) and found.end() < len(text):
        raise InputError(f"line {line(found.end())}: what follows ENDATA would be dropped")
    rows = _ROWS.search(text)
    if rows and len(free := list(_FREE_ROW.finditer(text, *rows.span(1)))) > 1:
        raise InputError(
            f"line {line(free[1].start())}: {free[1][1].strip():.60} is a second objective (a row "
            "of type N), which would be dropped; remove one"
        )
    if found := _SENSE.search(text):
        if not re.fullmatch("(MAX|MIN)(IMI[SZ]E|IMUM)?", found[1].upper()):
            raise InputError(f"line {line(found.end())}: OBJSENSE must be MAX or MIN")
        return found[1].upper().startswith("MAX")
    if is_commented := bool(_COMMENTED_SENSE.search(text)):
        message = f"{name}: maximising, as PuLP's comment *SENSE says; OBJSENSE would be clearer"
        warnings.warn(message, InputWarning, stacklevel=2)
    return is_commented


def _objective(model: Model) -> Linear:
    n, H = len(model.cost), model.triangle.tocoo()
    x = list(Spread.whole(n))
    terms = zip(H.row.tolist(), H.col.tolist(), H.data.tolist(), strict=True)
    products = [(c / 2 if i == j else c, atoms.product(x[j], x[i])) for i, j, c in terms if c]
    return graph.combine([(1.0, graph.affine(np.arange(n), model.cost)), *products], model.offset)
