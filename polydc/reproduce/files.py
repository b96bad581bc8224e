"""The files of `polydc reproduce --out`: CSV, Markdown, LaTeX, and time against size."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._output import check_writable, make_folder, write_csv, write_text
from ..errors import InputWarning, MissingExtraError
from ..plot import canvas
from ..result import plain
from .experiment import Experiment, Record, Settings
from .layout import sheet


def prepare(folder: Path, names: Sequence[str]) -> None:
    """Make the folder, and refuse it before any work is done if it cannot take the files."""
    make_folder(folder)
    for name in names:
        for ending in "csv", "md", "tex", "png":
            check_writable(folder / f"{name}.{ending}")


def write_rows(folder: Path, experiment: Experiment, records: Sequence[Record]) -> None:
    """One line for each cell that has been run."""
    rows = [_flat(plain(record.to_dict(experiment.name))) for record in records]
    quoted = (f"published_{key}" for cell in experiment.cells for key in cell.published)
    header = list(dict.fromkeys([*(key for row in rows for key in row), *quoted]))
    lines = ([row.get(key) for key in header] for row in rows)
    write_csv(folder / f"{experiment.name}.csv", header, lines)


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    published = {f"published_{key}": item for key, item in (row.pop("published") or {}).items()}
    return {"name": row.pop("name"), **row.pop("parameters"), **row, **published}


def write_tables(
    folder: Path, experiment: Experiment, records: Sequence[Record], settings: Settings
) -> None:
    table = sheet(experiment, records, settings)
    write_text(folder / f"{experiment.name}.md", table.markdown())
    write_text(folder / f"{experiment.name}.tex", table.latex())
    path = folder / f"{experiment.name}.png"
    try:
        if experiment.draw is not None:
            with canvas.drawing(path, (13, 6)) as figure:
                experiment.draw(figure, [one for one in records if one.result.x is not None])
                figure.suptitle(canvas.literal(table.title, 110))
        elif experiment.size is not None:
            _plot(path, experiment, records, table.title)
    except MissingExtraError as error:
        warnings.warn(f"{path.name} is left out: {error}", InputWarning, stacklevel=1)


def _plot(path: Path, experiment: Experiment, records: Sequence[Record], title: str) -> None:
    """Our times as solid curves, and the published ones dashed."""
    size, series = experiment.size or "", experiment.series or ""
    cells = [cell for cell in experiment.cells if size in cell.parameters]
    seconds = {id(record.cell): record.figures["seconds"] for record in records}
    marked = [record.cell for record in records if record.mark and size in record.cell.parameters]
    colours = [canvas.BLUE, canvas.VERMILION, canvas.GREEN, canvas.ORANGE, canvas.PURPLE, "black"]
    with canvas.drawing(path, (8, 5)) as figure:
        axes = figure.add_subplot(yscale="log", xlabel=size, ylabel="seconds")
        for i, kind in enumerate(dict.fromkeys(cell.parameters.get(series) for cell in cells)):
            own = [cell for cell in cells if cell.parameters.get(series) == kind]
            colour, sizes = colours[i % len(colours)], [cell.parameters[size] for cell in own]
            ours = [seconds.get(id(cell), float("nan")) for cell in own]
            theirs = [cell.published.get("seconds", float("nan")) for cell in own]
            label = "polydc" if kind is None else f"{series} = {kind}"
            axes.plot(sizes, ours, "o-", color=colour, markersize=4, label=label)
            axes.plot(sizes, theirs, "o--", color=colour, markersize=4, fillstyle="none")
        if any("seconds" in cell.published for cell in cells):
            axes.plot(
                [], [], "o--", color="grey", fillstyle="none", label="published, on other\nhardware"
            )
        if marked:
            places = [cell.parameters[size] for cell in marked]
            times = [seconds[id(cell)] for cell in marked]
            axes.plot(places, times, "kx", markersize=9, label="not proven")
        ticks = sorted({cell.parameters[size] for cell in cells})
        if ticks[-1] > 20 * ticks[0]:
            axes.set_xscale("log")
        else:
            axes.set_xticks(ticks)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        figure.suptitle(canvas.literal(title, 110))
