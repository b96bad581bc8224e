"""What several commands share: the solver's options, progress, and printing."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._display import as_text
from ..result import FORMAT, Progress, plain

_SOLVER_OPTIONS = (
    "method",
    "prune",
    "engine",
    "tol",
    "time_limit",
    "memory_limit",
    "proof",
    "verbose",
)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    group.add_argument(
        "--method",
        default="auto",
        help="auto (the default), primal, dual, covering, cutting-plane, simplicial, conical, "
        "prismatic, rectangular or mip",
    )
    group.add_argument(
        "--no-prune", dest="prune", action="store_false", help="enumerate every vertex"
    )
    add_engine(group)
    group.add_argument("--tol", type=float, help="the relative gap that counts as optimal")
    add_limits(group)
    group.add_argument("--proof", metavar="FILE", help="also write a proof, for polydc verify")
    group.add_argument("--verbose", action="store_true", help="log the search on standard error")


def add_engine(group: Any) -> None:
    group.add_argument(
        "--engine",
        default="auto",
        help="auto (the default) may take any shortcut; benson runs Löhne and Wagner's algorithms "
        "as published; cdd runs them on exact cdd's vertices",
    )


def add_limits(group: Any) -> None:
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop after this time")
    group.add_argument(
        "--memory-limit", type=float, metavar="MB", help="stop before using more than this"
    )


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `minimize` or `locate`."""
    return {name: getattr(arguments, name) for name in _SOLVER_OPTIONS}


@contextmanager
def progress_line(is_logged: bool = False) -> Iterator[Callable[[Progress], None] | None]:
    """A callback that keeps one line of a terminal up to date. None with a log, or no terminal."""
    if is_logged or not sys.stderr.isatty():
        yield None
        return
    shown = 0.0

    def show(state: Progress) -> None:
        nonlocal shown
        if state.seconds >= max(shown + 0.2, 0.5):
            shown = state.seconds
            figures = f"best {state.value:.10g}  bound {state.bound:.10g}  gap {state.gap:.2g}"
            print(f"\r\x1b[K{shown:.0f} s  {figures}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps({"format": FORMAT, **plain(document)}, allow_nan=False))


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Labelled lines, with the texts aligned."""
    print(as_text(fields))
