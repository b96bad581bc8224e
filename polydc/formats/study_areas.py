"""The region and the forbidden areas of a study, from the files that its options name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from ..errors import InputError, InputWarning
from ..location import areas
from ..location.obstacles import box_of
from ..location.problem import REGIONS
from .geo.alignment import aligned
from .geo.repair import Repair
from .geo.shapes import Outline, is_inline, read_outline
from .selection import NotThere, Selection
from .sites import SiteTable
from .tables import Reading
from .text import PathLike


class Areas:
    """`region` and `forbidden` are ready for `locate`, once both have been read in that order."""

    def __init__(self, table: SiteTable, reading: Reading) -> None:
        self._table, self._reading, self._repairs = table, reading, list[Repair]()
        self.region: Any = "hull"
        self.forbidden: list[Any] = []
        further = [] if table.candidates is None else [table.candidates.points]
        self._window: Array | None = box_of(np.vstack([table.points, *further]))

    def read_region(self, source: PathLike, selection: Selection) -> None:
        if (name := str(source).lower()) in REGIONS:
            if selection.where or selection.layers:
                raise InputError("--region-where and --region-layer need a file as --region")
            self.region, self._window = name, None if name == "plane" else self._window
            return
        if not (is_inline(source) or os.path.exists(source)):
            raise InputError(
                f"--region {source}: no such file, and not one of {', '.join(REGIONS)}"
            )
        outline = read_outline(source, "--region", replace(self._reading, selection=selection))
        parts = self._aligned([outline], Repair(True))
        self.region = (
            parts[0] if len(parts) == 1 else areas.load_shapely().GeometryCollection(parts)
        )
        self._window = box_of(Outline("", parts).corners)

    def read_forbidden(
        self, sources: Sequence[PathLike], selection: Selection, buffer: float
    ) -> None:
        """Among several files, a selection holds for those that have its layers and fields."""
        if not sources and (selection.where or selection.layers or buffer):
            raise InputError("--forbid-where, --forbid-layer and --buffer need a file as --forbid")
        outlines, faults = [], list[NotThere]()
        for source in sources:
            own = selection
            while True:
                try:
                    outlines.append(
                        read_outline(source, "--forbid", replace(self._reading, selection=own))
                    )
                    break
                except NotThere as fault:
                    faults.append(fault)
                    if sum(other.asked == fault.asked for other in faults) == len(sources):
                        raise
                    own = own.without(fault.asked)
        for lack in faults:
            if lack.asked[0] == "field":
                warnings.warn(
                    f"{lack.name} has no field {lack.asked[1]!r}, so --forbid-where "
                    "does not narrow it",
                    InputWarning,
                    stacklevel=2,
                )
        self.forbidden = self._aligned(outlines, Repair(False, self._window, buffer))

    def _aligned(self, outlines: list[Outline], repair: Repair) -> list[Any]:
        self._repairs.append(repair)
        return (
            aligned(outlines, self._table.points, self._table.projection, repair)
            if outlines
            else []
        )

    def check(self, answers: Sequence[Array]) -> None:
        """Refuse answers that rest on an ambiguous repair."""
        for repair in self._repairs if answers else ():
            repair.check(np.vstack(answers))
