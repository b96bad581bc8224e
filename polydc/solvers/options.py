"""The options that every solving function takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import _arrays as arrays
from ..errors import InputError
from ..polyhedra.cdd import gmp
from ..result import Progress

Callback = Callable[[Progress], Any]

METHODS = (
    "auto",
    "primal",
    "dual",
    "covering",
    "cutting-plane",
    "simplicial",
    "conical",
    "prismatic",
    "rectangular",
    "mip",
)
ON_SIMPLICES = ("simplicial", "conical", "prismatic")
SUBDIVISIONS = ("bisection", "lambda-bisection", "lambda-radial")
ENGINES = ("auto", "benson", "cdd")


@dataclass(frozen=True)
class Options:
    """The options, checked."""

    method: str = "auto"
    prune: bool = True
    tol: float | None = None
    time_limit: float | None = None
    callback: Callback | None = None
    memory_limit: float | None = None
    subdivision: str | None = None
    engine: str = "auto"
    verbose: bool = False

    def __post_init__(self) -> None:
        arrays.choice(self.method, "method", METHODS)
        arrays.choice(self.engine, "engine", ENGINES)
        if self.engine != "auto" and self.method not in ("auto", "primal", "dual"):
            raise InputError(
                f"engine {self.engine!r} runs the methods 'primal' and 'dual', not {self.method!r}"
            )
        if self.engine == "cdd":
            gmp()
        if self.prune not in (True, False):
            raise InputError(f"prune must be True or False, not {self.prune!r}")
        if self.verbose not in (True, False):
            raise InputError(f"verbose must be True or False, not {self.verbose!r}")
        if self.subdivision is not None:
            arrays.choice(self.subdivision, "subdivision", SUBDIVISIONS)
            if self.method not in ON_SIMPLICES:
                raise InputError(
                    "subdivision applies to the methods 'simplicial', 'conical' and 'prismatic', "
                    f"not to {self.method!r}"
                )
        if self.tol is not None:
            arrays.scalar(self.tol, "tol", least=0)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a callable, not {type(self.callback).__name__}")

    @property
    def needs_parts(self) -> bool:
        """Whether the method is sure to need g and h, and not only a formula."""
        return not (self.prune and self.engine == "auto" and self.method in ("auto", "rectangular"))
