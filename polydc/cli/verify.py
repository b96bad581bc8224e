"""`polydc verify`: check a proof in exact arithmetic."""

from __future__ import annotations

import argparse
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .._display import printable
from ..formats.proof import verify
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("proof", metavar="PROOF", help="a file that --proof wrote")
    parser.add_argument(
        "input",
        metavar="INPUT",
        nargs="?",
        help="the file of sites, or the problem file, that the proof must be about",
    )
    parser.add_argument("--repel", metavar="FILE", help="the second table, if there was one")


def run(arguments: argparse.Namespace) -> int:
    verdict = verify(arguments.proof, arguments.input, repel=arguments.repel)
    if arguments.json:
        document: dict[str, Any] = {
            "holds": verdict.holds,
            "status": verdict.status,
            "message": verdict.message,
        }
        for key in "value", "bound":
            number = getattr(verdict, key)
            is_exact = isinstance(number, Fraction)
            document[key] = float(number) if is_exact and abs(number) < sys.float_info.max else None
            document[f"exact_{key}"] = _exactly(number) if is_exact else None
        common.print_json(document)
    else:
        print(*map(printable, verdict.message.split("\n")), sep="\n")
    return 0 if verdict.holds else 1


def _exactly(number: Fraction) -> str:
    """Unlike `str`, a `Decimal` writes an integer of any length."""
    return f"{Decimal(number.numerator)}/{Decimal(number.denominator)}".removesuffix("/1")
