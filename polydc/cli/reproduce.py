"""`polydc reproduce`: run the papers' experiments, and show them beside the published figures."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import reproduce
from .._display import printable
from .._output import make_folder
from ..errors import InputError
from ..reproduce.experiment import Experiment, Record, Settings
from ..reproduce.layout import place, sheet
from ..reproduce.runner import proved, run_cell
from ..result import NO_PROOF, Status
from .common import add_engine, print_json

_WRONG = 1
_SECONDS, _SECONDS_OF_AN_ENGINE = 60.0, 300.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(reproduce.NAMES)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{names}; all by default")
    parser.add_argument(
        "--full", action="store_true", help="enumerate every vertex, with shortcuts, and count them"
    )
    add_engine(parser)
    parser.add_argument(
        "--published", action="store_true", help="leave out the cells that the paper left blank"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write CSV, Markdown, LaTeX and plots here"
    )
    parser.add_argument(
        "--proofs", type=Path, metavar="DIR", help="write a proof for each cell that can have one"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="mark a cell after this time, and go on (default: 60, or 300 with an engine)",
    )
    parser.add_argument("--memory-limit", type=float, metavar="MB", help="the same for memory")


def run(arguments: argparse.Namespace) -> int:
    from .._arrays import choice, scalar
    from ..reproduce import files
    from ..solvers.options import Options

    names = [choice(name, "experiment", reproduce.NAMES) for name in arguments.names]
    engine = Options(engine=arguments.engine).engine
    known = reproduce.NAMES if engine == "auto" else reproduce.TABLES
    names = list(dict.fromkeys(names or known))
    if others := [name for name in names if name not in known]:
        raise InputError(f"--engine {engine} is for {', '.join(known)}, not for {others[0]}")
    seconds = arguments.time_limit
    if seconds is None:
        seconds = _SECONDS if engine == "auto" else _SECONDS_OF_AN_ENGINE
    settings = Settings(arguments.full, seconds, arguments.memory_limit, engine)
    for name, limit in settings.limits.items():
        if limit is not None:
            scalar(limit, f"--{name.replace('_', '-')}", least=0, infinite=True)
    if arguments.out is not None:
        files.prepare(arguments.out, names)
    if arguments.proofs is not None:
        make_folder(arguments.proofs)
    done: dict[str, list[Record]] = {}
    is_complete = True
    try:
        for name in names:
            _run_experiment(reproduce.load(name), done.setdefault(name, []), settings, arguments)
    except KeyboardInterrupt:
        print("polydc: stopped: interrupted; the finished cells are kept", file=sys.stderr)
        is_complete = False
    rows: list[dict[str, Any]] = [r.to_dict(name) for name, own in done.items() for r in own]
    if arguments.json:
        print_json({"full": settings.full, "engine": engine, "rows": rows})
    if faults := [(name, r) for name, own in done.items() for r in own if r.fault]:
        for name, record in faults:
            print(f"polydc: wrong: {name}, {place(record.cell)}: {record.fault}", file=sys.stderr)
        return _WRONG
    is_proven = all(row["status"] not in (Status.STOPPED, Status.INACCURATE) for row in rows)
    return 0 if is_complete and is_proven else Status.STOPPED.exit_code


def _run_experiment(
    experiment: Experiment, records: list[Record], settings: Settings, arguments: argparse.Namespace
) -> None:
    """Add to `records` cell by cell. However the run ends, what is finished is shown and saved."""
    from ..reproduce import files

    cells = [c for c in experiment.cells if c.solve and (c.published or not arguments.published)]
    try:
        for number, cell in enumerate(cells, 1):
            _show(f"{experiment.name}: cell {number} of {len(cells)}, {place(cell)}")
            records.append(run_cell(cell, settings))
            if arguments.proofs is not None:
                records[-1] = proved(records[-1], settings, arguments.proofs, experiment.name)
            if arguments.out is not None:
                files.write_rows(arguments.out, experiment, records)
    finally:
        _show("")
        if records and arguments.out is not None:
            files.write_tables(arguments.out, experiment, records, settings)
        if records and not arguments.json:
            print(sheet(experiment, records, settings).text(), flush=True)
            if arguments.proofs is not None:
                print(*_on_proofs(records, arguments.proofs), "", sep="\n", flush=True)


def _on_proofs(records: list[Record], folder: Path) -> Iterator[str]:
    """How many cells have a proof, and why the others have none."""
    results = [record.proof for record in records if record.proof is not None]
    reasons = Counter(r.message.partition(f"{NO_PROOF}: ")[2] for r in results if not r.proof)
    yield f"{len(results) - reasons.total()} of {len(records)} cells have a proof in {folder}."
    for reason, count in reasons.items():
        yield f"No proof for {count}: {printable(reason)}."


def _show(progress: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\x1b[K{progress}", end="", file=sys.stderr, flush=True)
