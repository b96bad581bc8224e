"""An experiment's results in the paper's layout: as plain text, Markdown and LaTeX."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from .experiment import Cell, Experiment, Record, Settings

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_MARKDOWN = {c: f"\\{c}" for c in "\\|*_<`["}
_NAMES = {"lps": "LPs"}
_LABELS = 2
"""The columns before the figures: the row's name and the figure's."""


@dataclass(frozen=True)
class Sheet:
    """A table of texts. Each block holds the lines of one of the paper's rows."""

    title: str
    header: list[str]
    blocks: list[list[list[str]]]
    notes: list[str]

    def text(self) -> str:
        lines = [self.header, *(line for block in self.blocks for line in block)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

        def aligned(line: list[str]) -> str:
            texts = (
                text.ljust(width) if i < _LABELS else text.rjust(width)
                for i, (text, width) in enumerate(zip(line, widths, strict=True))
            )
            return "  ".join(text for text in texts if text).rstrip()

        rule = "-" * max(map(len, map(aligned, lines)))
        body = [text for block in self.blocks for text in (*map(aligned, block), rule)]
        notes = [textwrap.fill(note, 100, break_on_hyphens=False) for note in self.notes]
        return "\n".join([self.title, "", aligned(self.header), rule, *body, *notes, ""])

    def markdown(self) -> str:
        def line(texts: list[str]) -> str:
            return f"| {' | '.join(_escaped(text, _MARKDOWN) for text in texts)} |"

        rule = line(["---"] * _LABELS + ["---:"] * (len(self.header) - _LABELS))
        table = [line(self.header), rule, *(line(row) for block in self.blocks for row in block)]
        notes = [_escaped(note, _MARKDOWN) for note in self.notes]
        title = f"# {_escaped(self.title, _MARKDOWN)}"
        return "\n\n".join([title, "\n".join(table), *notes]) + "\n"

    def latex(self) -> str:
        def line(texts: list[str]) -> str:
            return " & ".join(_escaped(text, _LATEX) for text in texts) + r" \\"

        caption = _escaped(" ".join([f"{self.title}.", *self.notes]), _LATEX)
        caption = caption.replace("--", "-{}-")  # Two hyphens would become a dash.
        columns = "l" * _LABELS + "r" * (len(self.header) - _LABELS)
        lines = [r"\begin{table}", r"\centering\scriptsize", rf"\begin{{tabular}}{{{columns}}}"]
        for block in [[self.header], *self.blocks]:
            lines += [r"\hline", *map(line, block)]
        lines += [r"\hline", r"\end{tabular}", rf"\caption{{{caption}}}", r"\end{table}", ""]
        return "\n".join(lines)


def sheet(experiment: Experiment, records: Sequence[Record], settings: Settings) -> Sheet:
    """Lay out the cells that have been run. The others stay blank."""
    title = _title(experiment, records, settings)
    notes = [*experiment.notes, *_remarks(experiment, records)]
    if experiment.enumerates and settings.engine != "benson":
        notes.append(
            f"For the published method, run: polydc reproduce {experiment.name} --engine benson"
        )
    if experiment.tabulate is not None:
        header, *body = experiment.tabulate(records)
        return Sheet(title, header, [body], notes)
    places = {(cell.row, cell.column): cell for cell in experiment.cells}
    done = {(record.cell.row, record.cell.column): record for record in records}
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*places, strict=True))
    counts = ["vertices", "lps"] if settings.engine != "auto" else ["vertices"] * settings.full
    has_one_route = len({record.result.route for record in records}) == 1
    blocks = []
    for row in rows:
        cells = [places.get((row, column)) for column in columns]
        own = [done.get((row, column)) for column in columns]
        lines = []
        for figure in [*experiment.shown, *counts * experiment.enumerates]:
            lines.append([_NAMES.get(figure, figure), *(_ours(record, figure) for record in own)])
            if any(figure in cell.published for cell in experiment.cells):
                lines.append([f"published {figure}", *(_theirs(cell, figure) for cell in cells)])
        if not has_one_route:
            lines.append(["route", *(record.result.route if record else "" for record in own)])
        if any(record and record.mark for record in own):
            lines.append(["status", *(record.mark if record else "" for record in own)])
        blocks.append([["" if i else row, *line] for i, line in enumerate(lines)])
    across = f"{experiment.columns}:" if experiment.columns else ""
    return Sheet(title, [experiment.rows, across, *columns], blocks, notes)


def _title(experiment: Experiment, records: Sequence[Record], settings: Settings) -> str:
    """The experiment's title, and what ran."""
    title = experiment.title
    if experiment.enumerates:
        is_full = settings.full or settings.engine != "auto"
        title += ", every vertex enumerated" if is_full else ", pruned"
    routes = list(dict.fromkeys(record.result.route for record in records))
    return f"{title}; route{'s' * (len(routes) > 1)}: {', '.join(routes)}"


def _remarks(experiment: Experiment, records: Sequence[Record]) -> list[str]:
    remarks = []
    if any("seconds" in cell.published for cell in experiment.cells):
        remarks.append(
            "The published times come from other hardware, so a ratio to them is no measured "
            "speed-up. A dash means that the paper has no figure."
        )
    if any(record.mark and not record.fault for record in records):
        remarks.append("A cell with a status is not proven; its value is the best that was found.")
    remarks += [f"WRONG at {place(r.cell)}: {r.fault}." for r in records if r.fault]
    return remarks


def place(cell: Cell) -> str:
    """A cell's parameters, in words."""
    return ", ".join(f"{key} = {item}" for key, item in cell.parameters.items()) or cell.row


def _ours(record: Record | None, figure: str) -> str:
    if record is None or record.figures.get(figure) is None:
        return ""
    item = record.figures[figure]
    return f"{item:.4f}" if figure == "seconds" else _written(item, 10)


def _theirs(cell: Cell | None, figure: str) -> str:
    if cell is None:
        return ""
    return _written(cell.published[figure], 10) if figure in cell.published else "-"


def _written(item: Any, digits: int) -> str:
    if isinstance(item, str | Integral):
        return str(item)
    if isinstance(item, Real):
        return f"{float(item) + 0.0:.{digits}g}" if math.isfinite(item) else "none"
    return f"({', '.join(_written(entry, 6) for entry in item)})"


def _escaped(text: str, table: dict[str, str]) -> str:
    return "".join(table.get(c, c) for c in text)
