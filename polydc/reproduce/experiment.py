"""What an experiment is made of, and what running one of its cells gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..result import Result, Status

Figures = Mapping[str, Any]
"""Numbers, vectors or short texts by name, such as "value", "seconds", "iterations" or "x"."""


@dataclass(frozen=True)
class Settings:
    """What the command line asks of every cell."""

    full: bool = False
    time_limit: float | None = None
    memory_limit: float | None = None
    engine: str = "auto"
    proof: Any = None

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `minimize` or `locate` for a cell of Tables 1 to 5."""
        return {"prune": not self.full, "engine": self.engine, **self.common}

    @property
    def common(self) -> dict[str, Any]:
        """Those that every cell takes."""
        return self.limits | ({} if self.proof is None else {"proof": self.proof})

    @property
    def limits(self) -> dict[str, Any]:
        """The limits, as keyword arguments of `minimize` or `locate`."""
        return {"time_limit": self.time_limit, "memory_limit": self.memory_limit}


@dataclass(frozen=True)
class Outcome:
    """A result, with figures that add to its own or replace them."""

    result: Result
    figures: Figures = field(default_factory=dict)


@dataclass(frozen=True)
class Cell:
    """One place in a paper's table. Without `solve`, it only quotes the paper.

    `solve` is timed. `expected` is the right value, which must be met within `tolerance`, relative
    above one and absolute below. `check` is not timed, sees only optimal results, and returns what
    is wrong with one, or None.
    """

    row: str
    column: str
    parameters: Mapping[str, Any]
    solve: Callable[[Settings], Result | Outcome] | None
    published: Figures = field(default_factory=dict)
    expected: float | None = None
    tolerance: float = 1e-8
    check: Callable[[Result, Settings], str | None] | None = None


@dataclass(frozen=True)
class Experiment:
    """A table of cells. Rows and columns come in the order in which the cells first name them.

    Each row shows one line for each of the figures in `shown`, and below it the published one.
    If the cells have the parameter `size`, their times are plotted against it, with one curve for
    each value of the parameter `series`.
    """

    name: str
    title: str
    rows: str
    columns: str
    cells: Sequence[Cell]
    notes: Sequence[str] = ()
    shown: Sequence[str] = ("value", "seconds")
    enumerates: bool = False
    """Whether `Settings.full` and `Settings.engine` apply, so that the vertices are counted."""
    size: str | None = None
    series: str | None = None
    draw: Callable[[Any, Sequence[Record]], None] | None = None
    """Draws the paper's figures on a Matplotlib figure, from the cells that have a point."""
    tabulate: Callable[[Sequence[Record]], list[list[str]]] | None = None
    """Gives a header and lines to show in place of a table of cells that would be too long."""


@dataclass(frozen=True)
class Record:
    """A cell that has been run. `fault` says what is wrong with its result, if anything."""

    cell: Cell
    result: Result
    figures: Figures
    fault: str | None = None
    proof: Result | None = None
    """The result of the further solve that was asked for a proof."""

    @property
    def mark(self) -> str:
        """The word that sets the cell apart from a proven, right value. Empty for those."""
        if self.fault:
            return "WRONG"
        return "" if self.result.status is Status.OPTIMAL else str(self.result.status)

    def to_dict(self, name: str) -> dict[str, Any]:
        """A row of the command's JSON document."""
        return {
            "name": name,
            "parameters": dict(self.cell.parameters),
            "method": self.result.method,
            "route": self.result.route,
            "status": self.result.status,
            **{key: item for key, item in self.figures.items() if key != "x"},
            "expected": self.cell.expected,
            "fault": self.fault,
            **({} if self.proof is None else {"proof": self.proof.proof}),
            "published": dict(self.cell.published) or None,
        }
