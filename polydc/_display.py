"""A result as labelled lines, for the command, for `print` and for notebooks."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

Rows = list[tuple[str, str]]

_SHOWN, _NAMES = 50, 200
"""The most entries of a block that are shown, and the most blocks."""


def rows(result: Any, blocks: Mapping[str, Any], rays: Mapping[str, Any], more: str = "") -> Rows:
    """All lines on a `Result`. `more` says where to find the entries that are left out."""
    status = [("Status", f"{result.status}: {result.message}")]
    return status + _by_name(blocks, "", more) + _by_name(rays, "Ray of ", more) + figures(result)


def _by_name(blocks: Mapping[str, Any], prefix: str, more: str) -> Rows:
    found = []
    for name, block in itertools.islice(blocks.items(), _NAMES):
        lines = block.reshape(-1, block.shape[-1] if block.ndim else 1)
        shown = lines[: max(_SHOWN // lines.shape[1], 3), :_SHOWN]
        texts = [", ".join(map(number, line)) for line in shown.tolist()]
        texts[-1] += f", ... ({block.size} in all{more})" * (shown.size < block.size)
        found += [("" if k else prefix + name, text) for k, text in enumerate(texts)]
    if len(blocks) > _NAMES:
        found.append(("...", f"{len(blocks)} names in all{more}"))
    return found


def figures(result: Any) -> Rows:
    """The lines on a result's value, bound and work."""
    found = []
    if result.x is not None:
        found.append(("Value", number(result.value)))
    if math.isfinite(result.bound):
        found.append(("Bound", f"{number(result.bound)} (gap {result.gap:.2g})"))
    stats = result.stats
    work = f"{result.method}, {stats.iterations} iterations, {stats.seconds:.3g} s"
    found += [("Proof", result.proof)] if result.proof else []
    return [*found, ("Route", result.route), ("Method", work)]


def as_text(lines: Iterable[tuple[str, str]]) -> str:
    """The lines, with the texts aligned."""
    lines = [(printable(label), printable(text)) for label, text in lines]
    width = max(len(label) for label, _ in lines) + 2
    return "\n".join(f"{label:<{width}}{text}" for label, text in lines)


def as_table(lines: Iterable[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    cells = (
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in lines
    )
    return f"<table>{''.join(cells)}</table>"


def number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def printable(text: str) -> str:
    """One line of users' text that cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)
