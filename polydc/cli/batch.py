"""`polydc batch`: many inputs and options, with one line of results for each job."""

from __future__ import annotations

import argparse
import shutil
import sys
from contextlib import suppress
from time import monotonic
from typing import Any

from .._constants import setting
from .._display import printable
from ..batch.kinds import KINDS
from ..batch.options import LENGTHS, OPTIONS
from ..batch.summary import FAILED, Summary
from .common import print_json

_FAILURES_SHOWN = 20
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a file, a folder, a pattern or a TOML manifest"
    )
    parser.add_argument(
        "-o",
        "--out",
        required=True,
        metavar="RESULTS.jsonl",
        help="add one line per job to this file, and skip the jobs that it already holds",
    )
    parser.add_argument("--csv", metavar="FILE", help="also write a flat summary")
    parser.add_argument(
        "--proofs", metavar="DIR", help="write a proof for each job that can have one"
    )
    parser.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="jobs at a time; the default is one per core"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which you must trust"
    )
    parser.add_argument(
        "--retry-failed",
        action="store_true",
        help="run the jobs again that ended as error, stopped or inaccurate",
    )
    parser.add_argument("--verbose", action="store_true", help="log a line for each job")
    groups: dict[str, Any] = {}
    for name, option in OPTIONS.items():
        title = "options for " + ", ".join(k.title for k in KINDS.values() if name in k.options)
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        flag = f"--{'no-' * (option.default is True)}{name.replace('_', '-')}"
        holds = str if name in LENGTHS else option.holds
        how: dict[str, Any] = {"action": "append", "type": holds, "metavar": option.metavar}
        if option.holds is bool:
            how = {"action": "store_const", "const": not option.default}
        elif name == "constants":
            flag, how["type"] = "--set", str
        elif option.default == {}:
            how["type"] = _pair
        groups[title].add_argument(flag, dest=name, help=option.help, **how)
    parser.epilog = "Repeat an option to try each value. Options replace a manifest's values."


def run(arguments: argparse.Namespace) -> int:
    from ..batch.runner import run as run_batch

    options = {
        name: dict(value) if option.default == {} else value
        for name, option in OPTIONS.items()
        if (value := getattr(arguments, name)) is not None and name != "constants"
    }
    for name, value in map(setting, arguments.constants or []):
        options.setdefault("constants", {}).setdefault(name, []).append(value)
    display = _Display(arguments.out, arguments.verbose)
    try:
        summary = run_batch(
            arguments.paths,
            arguments.out,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            csv=arguments.csv,
            proofs=arguments.proofs,
            retry_failed=arguments.retry_failed,
            progress=display,
            verbose=arguments.verbose,
            **options,
        )
    finally:
        display.clear()
    if summary.pending:
        print("polydc: interrupted; run the same command to resume", file=sys.stderr)
    elif summary.failed > display.failures:
        print("polydc: --retry-failed runs the jobs again that failed earlier", file=sys.stderr)
    if arguments.json:
        print_json(summary.to_dict())
    else:
        pending = f", {summary.pending} pending" * bool(summary.pending)
        skipped = f" ({summary.skipped} from an earlier run)" * bool(summary.skipped)
        jobs = f"{summary.total} job{'s' * (summary.total != 1)}"
        print(f"{jobs}: {(_counts(summary) + pending).removeprefix(', ')}{skipped}")
    return summary.exit_code


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} has no = between a name and its value")
    return name.strip(), value


def _counts(summary: Summary) -> str:
    return ", ".join(f"{count} {status}" for status, count in summary.counts.items())


class _Display:
    """Failures as they come, and progress: one live line in a terminal, or a few in a log."""

    def __init__(self, out: str, is_logged: bool) -> None:
        self.failures = 0
        self._out = out
        self._terminal = sys.stderr.isatty() and not is_logged
        self._started = monotonic()
        self._due = 0.0 if self._terminal else self._started + _LOG_SECONDS

    def __call__(self, summary: Summary, record: dict[str, Any] | None) -> None:
        if record and record["status"] in FAILED:
            self._report(record)
        if monotonic() < self._due:
            return
        self._due = monotonic() + (_TERMINAL_SECONDS if self._terminal else _LOG_SECONDS)
        done = summary.total - summary.pending
        parts = [f"{done}/{summary.total} jobs", _counts(summary)]
        if done > summary.skipped:
            left = (monotonic() - self._started) / (done - summary.skipped) * summary.pending
            parts.append(f"about {left / 60:.0f} min left" if left > 90 else f"{left:.0f} s left")
        line = "; ".join(filter(None, parts))
        if self._terminal:
            self._write(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}")
        else:
            self._write(f"polydc: {line}\n")

    def clear(self) -> None:
        if self._terminal:
            self._write("\r\x1b[K")
            self._due = 0.0

    def _report(self, record: dict[str, Any]) -> None:
        self.failures += 1
        if self.failures > _FAILURES_SHOWN + 1:
            return
        job, message = record["job"], record["message"]
        text = f"{record['status']}: {message if message.startswith(job) else f'{job}: {message}'}"
        if self.failures > _FAILURES_SHOWN:
            text = f"more jobs failed; {self._out} has their messages"
        self.clear()
        self._write(f"polydc: {printable(text)}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # A closed terminal or a full log must not end the batch.
            print(text, end="", file=sys.stderr, flush=True)
