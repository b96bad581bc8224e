"""The papers' experiments. Each is a module with a function `experiment()`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .experiment import Experiment

TABLES = ("table1", "table2", "table3", "table4", "table5")
"""Löhne and Wagner's experiments, which can run on every engine."""
NAMES = (*TABLES, "weber", "goal", "compromise", "models")


def load(name: str) -> Experiment:
    """The experiment with one of the `NAMES`. Nothing is solved yet."""
    return import_module(f".{name}", __name__).experiment()
