"""Who goes where: a row for each attracting site, as CSV."""

from __future__ import annotations

import os
from collections.abc import Iterable

from .._output import check_writable, write_csv
from ..errors import InputError
from .study import Study
from .study_document import Documenter
from .text import PathLike

_DECIMALS = 6
"""They hide the rounding of the way to the plane and back."""


def check_assignment(path: PathLike, inputs: Iterable[PathLike]) -> None:
    if os.path.splitext(path)[1].lower() != ".csv":
        raise InputError(f"cannot write --assignment {path}: the name must end in .csv")
    check_writable(path, inputs)


def write_assignment(study: Study, path: PathLike) -> None:
    """Facilities are numbered from one, as in the report. Without an answer there is no row."""
    attract, x, projection = study.location.attract, study.result.x, study.table.projection
    pair = ("lon", "lat") if projection and projection.degrees else ("x", "y")
    rows: Iterable[list[object]] = []
    if attract is not None and x is not None:
        owners, ways = study.location.ways(x)
        given = Documenter(study.location, study.table).given(attract.points)
        if projection and not projection.degrees:
            given = given.round(_DECIMALS)
        columns = [column.tolist() for column in (*given.T, attract.weights, owners + 1, ways)]
        rows = map(list, zip(attract.names or [""] * len(attract), *columns, strict=True))
    write_csv(path, ("name", *pair, "weight", "facility", "distance"), rows)
