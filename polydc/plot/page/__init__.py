"""`--report`: one HTML file with a map to pan and zoom, which needs no network."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from string import Template
from typing import Any

from ..._extras import require
from ..._output import check_writable, write_text
from ..._version import __version__
from ...errors import InputError
from ...formats import study_report
from ...formats.study import Study
from ...formats.text import PathLike
from ..maps import title_of
from . import words


def check_page(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, a page that could not be made or saved."""
    if os.path.splitext(path)[1].lower() not in (".html", ".htm"):
        raise InputError(f"cannot write --report {path}: the name must end in .html")
    check_writable(path, inputs)
    if find_spec("bokeh") is None:
        require("bokeh", "plot", "A page")


def write_page(
    study: Study, document: dict[str, Any], options: dict[str, Any], path: PathLike
) -> None:
    """`options` are those of `run_study`, with the table's path as "sites"."""
    from bokeh.embed import components
    from bokeh.resources import Resources

    from .figures import Figures

    figures = Figures(study, document)
    script, places = components(figures.shown)
    title, _, subtitle = title_of(study.location, study.result, study.unit).partition("\n")
    facts = study_report.fields(study, document, words.figures(study.result))
    facts = [
        (
            label,
            text.replace(study.region, os.path.basename(study.region))
            if label == "Region" and os.path.isfile(study.region)
            else text,
        )
        for label, text in facts
    ]
    parts = {
        "title": escape(title),
        "subtitle": escape(subtitle[:1].upper() + subtitle[1:]),
        "verdict": escape(words.verdict(study)),
        "map": places["map"],
        "layers": places["layers"],
        "note": escape(figures.note),
        "front": _section("The trade-off", f"<p>{words.FRONT}</p>{places['front']}")
        if "front" in places
        else "",
        "tables": "".join(
            _section(name, _table(rows)) for name, rows in study_report.tables(document)
        ),
        "facts": _list(facts),
        "aim": escape(words.aim(study)),
        "inputs": _list(words.inputs(options)),
        "version": __version__,
        "library": Resources(
            mode="inline", components=["bokeh", "bokeh-widgets"], log_level="error"
        ).render_js(),
        "script": script,
    }
    template = Template(files(__name__).joinpath("page.html").read_text(encoding="utf-8"))
    write_text(path, template.substitute(parts))


def _section(title: str, content: str) -> str:
    name, _, rest = title.partition(": ")
    remark = f'<p class="small">{escape(rest)}</p>' if rest else ""
    return f"<section><h2>{escape(name)}</h2>{remark}{content}</section>"


def _list(pairs: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in pairs)


def _table(rows: list[list[str]]) -> str:
    def lines() -> Iterator[str]:
        for k, row in enumerate(rows):
            tag = "td" if k else "th"
            yield f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

    return f'<div class="wide"><table>{"".join(lines())}</table></div>'
