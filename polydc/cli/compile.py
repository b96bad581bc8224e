"""`polydc compile`: build every kernel now, so that no later solve waits for the compiler."""

from __future__ import annotations

import argparse
import sys
from time import perf_counter

from .common import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The machine code is kept, until polydc or Numba is upgraded."


def run(arguments: argparse.Namespace) -> int:
    from .._jit import interpret_nothing
    from ..reproduce.warm_up import WORKLOADS

    interpret_nothing()
    seconds = {}
    for count, (name, work) in enumerate(WORKLOADS.items(), 1):
        print(f"{count}/{len(WORKLOADS)} {name}", end="", file=sys.stderr, flush=True)
        started = perf_counter()
        work()
        seconds[name] = perf_counter() - started
        print(f": {seconds[name]:.1f} s", file=sys.stderr)
    if arguments.json:
        print_json({"seconds": seconds})
    else:
        print(f"All solvers are compiled, after {sum(seconds.values()):.0f} s.")
    return 0
