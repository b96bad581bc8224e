"""What a solver reports: its status, its progress and its result."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _display
from .errors import InputError

if TYPE_CHECKING:
    from ._arrays import Array

FORMAT = 1
"""The version of every JSON document that polydc writes."""
NO_PROOF = "no proof was written"
"""How a message begins to say so, where one was asked for."""


class Status(StrEnum):
    """How a run ended. Only `optimal` claims that the gap is closed."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"
    INACCURATE = "inaccurate"

    @property
    def exit_code(self) -> int:
        """The command's exit code for this status."""
        return {"optimal": 0, "infeasible": 3, "unbounded": 4}.get(self.value, 5)


@dataclass(frozen=True)
class Stats:
    """The work that a run did. `vertices` counts those of the last approximation."""

    seconds: float = 0.0
    iterations: int = 0
    cuts: int = 0
    vertices: int = 0
    lps: int = 0


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a run, as a callback sees it. A callback that returns true ends the run."""

    x: Array | None
    value: float
    bound: float
    gap: float
    iterations: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `minimize`, `maximize` or `locate`.

    `value` is the objective recomputed at `x`, `bound` the proven limit on the other side, and
    `gap` the distance between the two. Without a feasible point, `x` is None and `value` is
    infinite. When the status is `unbounded`, the objective improves without end along
    `x + t * ray`; if it is already infinite at `x`, the ray is zero. `route` names the algorithm
    that gave the bound, and `proof` the file that a proof was written to.

    From `locate`, `x` has a row for each facility if there are several, and `assignment` gives
    each attracting site's facility, counting from zero and through the existing ones last.

    `result[formula]` and `result["name"]` give values at `x`, each in its own shape.
    """

    status: Status
    x: Array | None
    value: float
    bound: float
    gap: float
    ray: Array | None = None
    method: str = ""
    message: str = ""
    stats: Stats = field(default_factory=Stats)
    route: str = field(default="", kw_only=True)
    proof: str | None = field(default=None, kw_only=True)
    assignment: Array | None = field(default=None, kw_only=True, repr=False)

    _shapes = None
    """The shape of each named block of x, if the variables have names. It is no field."""
    __iter__ = None

    def __getitem__(self, key: Any) -> Any:
        if not (isinstance(key, str) or (callable(key) and hasattr(key, "n"))):
            raise TypeError(f"a result takes a variable's name or a formula, not {key!r:.40}")
        if self.x is None:
            raise InputError(f"there is no point to take values at: the status is {self.status}")
        if not isinstance(key, str):
            if key.n != self.x.size:
                raise InputError(f"the formula has {key.n} variables, but x has {self.x.size}")
            return key(self.x.ravel())
        if key not in self._blocks:
            from ._arrays import suggestion

            raise UnknownName(f"unknown variable {key!r}; {suggestion(key, self._blocks)}")
        block = self._blocks[key]
        return block.copy() if block.ndim else float(block)

    @cached_property
    def _blocks(self) -> dict[str, Array]:
        return {} if self.x is None else split(self.x, self._shapes)

    def _rows(self) -> list[tuple[str, str]]:
        rays = {} if self.ray is None else split(self.ray, self._shapes)
        return _display.rows(self, self._blocks, rays)

    def __str__(self) -> str:
        return _display.as_text(self._rows())

    def _repr_html_(self) -> str:
        return _display.as_table(self._rows())

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON data, with None for what is infinite or absent.

        `assignment` is left out where it tells nothing.
        """
        fields, x = asdict(self), self.x
        if self.assignment is None or not (self.assignment.any() or (x is not None and x.ndim > 1)):
            del fields["assignment"]
        return {"format": FORMAT, **plain(fields)}


class UnknownName(InputError, KeyError):
    __str__ = InputError.__str__


def named(result: Result, shapes: dict[str, tuple[int, ...]]) -> Result:
    """The result, whose x is made of blocks with these names and shapes."""
    twin = replace(result)
    object.__setattr__(twin, "_shapes", shapes)
    return twin


def split(x: Array, shapes: dict[str, tuple[int, ...]] | None) -> dict[str, Array]:
    blocks, start = {}, 0
    for name, shape in (shapes or {"x": x.shape}).items():
        blocks[name] = x.ravel()[start : start + math.prod(shape)].reshape(shape)
        start += math.prod(shape)
    return blocks


def plain(data: Any) -> Any:
    """Turn arrays, enums and non-finite numbers into what strict JSON can hold."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: plain(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    if isinstance(data, float):
        return data + 0.0 if math.isfinite(data) else None
    return data.value if isinstance(data, StrEnum) else data
