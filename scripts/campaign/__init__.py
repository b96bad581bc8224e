"""Seeded stress cases. A module's `case(seed)` gives "ok" or "inaccurate", or raises."""

import importlib
import logging

import numpy as np


class _Refutations(logging.Handler):
    """Gathers what polydc logs, which it does only when a feasible point refutes a bound."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


def outcome(name: str, seed: int) -> str:
    """A case's "ok" or "inaccurate". A refuted bound fails it, even if the answer is right."""
    logger, refutations = logging.getLogger("polydc"), _Refutations()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(refutations)
    try:
        found = importlib.import_module(f"{__name__}.{name}").case(seed)
    finally:
        logger.removeHandler(refutations)
        logger.setLevel(level)
    assert not refutations.texts, refutations.texts[0]
    return found


def generous(seed: int) -> float:
    """For a quarter of the seeds, a bound that stands for "no limit". Otherwise infinity."""
    rng = np.random.default_rng([seed, 99])
    return 10.0 ** rng.integers(6, 16) if rng.random() < 0.25 else np.inf
