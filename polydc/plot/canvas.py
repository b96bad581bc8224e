"""Figures that need no display, in which text stays text, saved whole or not at all."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .._extras import require
from .._output import check_writable, replacing
from ..errors import InputError
from ..formats.text import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7"

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_STYLE = {"text.usetex": False, "font.size": 9.5, "axes.formatter.useoffset": False}


def check_picture(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a picture that could not be drawn or saved."""
    _format(path)
    check_writable(path, inputs)
    require("matplotlib", "plot", "A picture")


@contextmanager
def drawing(path: PathLike | None, size: tuple[float, float] = (8, 6)) -> Iterator[Figure]:
    """A figure of `size` inches. Unless `path` is None, it is saved there when the block ends."""
    kind = None if path is None else _format(path)
    matplotlib = require("matplotlib", "plot", "A picture")
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, dpi=150, layout="constrained")
        yield figure
        if path is not None:
            with replacing(path) as file:
                figure.savefig(file, format=kind, dpi=150)


def literal(text: str, width: int = 40) -> str:
    """Users' text as a label of one line, which Matplotlib does not read as mathematics."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")


def _format(path: PathLike) -> str:
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"cannot write {path}: a picture's name ends in .png, .svg, .pdf or .jpg")
    return kind
