"""HiGHS's readers of .lp and .mps files, which pass over much with no more than a line in a log."""

from __future__ import annotations

import os
import re
import tempfile
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from ..errors import InputError
from ..numerics.lps import SMALLEST_ENTRY

_HARMLESS = re.compile(
    r"coefficients are summed|as (row|column|col)\w* with spaces|fixed format parser"
)
_KINDS = {"kInteger": "integer", "kSemiContinuous": "semi-continuous", "kSemiInteger": "integer"}


class Model(NamedTuple):
    """Optimise offset + cost'x + x'Hx / 2, with x and Ax between the two rows of their limits."""

    is_maximum: bool
    names: list[str]
    offset: float
    cost: Array
    triangle: Sparse
    """The lower half of H, with its diagonal."""
    A: Sparse
    bounds: Array
    limits: Array


def parsed(text: str, suffix: str) -> Model:
    """The model in the text of a file. Whatever HiGHS leaves out is an error."""
    highs: Any = highspy.Highs()
    log: list[str] = []
    highs.cbLogging.subscribe(lambda event: log.append(event.message.strip()))
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", SMALLEST_ENTRY)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.setOptionValue("infinite_cost", np.inf)
    with tempfile.TemporaryDirectory() as folder:
        with open(path := os.path.join(folder, f"model{suffix}"), "w", encoding="utf-8") as file:
            file.write(text + "\n")
        try:
            status = highs.readModel(path)
        except (RuntimeError, ValueError, IndexError) as error:
            raise InputError(f"HiGHS cannot read it: {error!s:.200}") from None
    faults = [line for line in log if line.startswith(("WARNING", "ERROR"))]
    for line in faults:
        if not _HARMLESS.search(line):
            raise InputError(_explained(line))
    if status == highspy.HighsStatus.kError:
        raise InputError("HiGHS cannot read it")
    return _model(highs.getModel())


def _explained(line: str) -> str:
    """HiGHS's message in one line, with the place first."""
    place = re.search(r"--> .*:(\d+):(\d+)", line)
    cause = " ".join(line.split("\n")[0].split()[1:])[:200]
    advice = "".join(f"; {text}" for text in re.findall(r"= help: (.*)", line))
    what = "would drop a part of the model" if line.startswith("WARNING") else "cannot read it"
    where = f"line {place[1]}, column {place[2]}: " if place else ""
    return f"{where}HiGHS {what}: {cause}{advice}"


def _model(given: Any) -> Model:
    lp, H = given.lp_, given.hessian_
    n, m, names = lp.num_col_, lp.num_row_, list(lp.col_names_)
    for k, kind in enumerate(lp.integrality_):
        if kind.name != "kContinuous":
            word = _KINDS.get(kind.name, "integer")
            raise InputError(f"{word} variables are not supported, and {names[k]:.60} is one")
    M = lp.a_matrix_
    A = sparse.csc_array((M.value_, M.index_, M.start_), (m, n), dtype=float).tocsr()
    triangle = sparse.csc_array((n, n))
    if H.dim_:
        triangle = sparse.csc_array((H.value_, H.index_, H.start_), (n, n), dtype=float)
    return Model(
        lp.sense_ == highspy.ObjSense.kMaximize,
        names,
        lp.offset_,
        np.array(lp.col_cost_, float),
        triangle,
        A,
        np.array([lp.col_lower_, lp.col_upper_], float),
        np.array([lp.row_lower_, lp.row_upper_], float),
    )
