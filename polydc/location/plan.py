"""What is to be sited, and by which objective: the options of `locate` beyond the paper's model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _arrays as arrays
from .. import _limits
from .._arrays import Array
from ..errors import InputError
from .nuisance import NUISANCES
from .sites import Sites

OBJECTIVES = ("sum", "maximin")


@dataclass(frozen=True, eq=False)
class Plan:
    """The options as given, until `checked` makes `reach` a vector and the points `Sites`.

    `dashes` stands before an option's name in messages.
    """

    nuisance: str = "distance"
    reach: Any = None
    objective: str = "sum"
    facilities: int = 1
    existing: Any = None
    candidates: Any = None
    dashes: str = ""

    @property
    def fades(self) -> bool:
        return self.nuisance != "distance"

    @property
    def is_maximin(self) -> bool:
        return self.objective == "maximin"

    @property
    def shares_places(self) -> bool:
        """Whether the attracting sites have more than one facility to choose from."""
        return self.facilities > 1 or self.existing is not None

    @property
    def departures(self) -> list[str]:
        """The options by which it leaves the paper's model, for messages."""
        used = {
            f"nuisance {self.nuisance}": self.fades,
            "objective maximin": self.is_maximin,
            f"facilities {self.facilities}": self.facilities > 1,
            "existing": self.existing is not None,
            "candidates": self.candidates is not None,
        }
        return [self.dashes + name for name, is_used in used.items() if is_used]

    def checked(self, attract: Sites | None, repel: Sites | None, n: int) -> Plan:
        flag = self.dashes
        arrays.choice(self.nuisance, f"{flag}nuisance", NUISANCES)
        arrays.choice(self.objective, f"{flag}objective", OBJECTIVES)
        count = arrays.count(self.facilities, f"{flag}facilities")
        if self.is_maximin:
            self._check_maximin(repel)
        if count > 1 and attract is None:
            raise InputError(
                f"{flag}facilities {count} needs attracting sites to serve; for several places far "
                f"from the repelling ones, use {flag}alternatives"
            )
        if count > _limits.FACILITIES:
            raise InputError(f"{flag}facilities is {count}, but at most {_limits.FACILITIES}")
        candidates = self._points(self.candidates, "candidates", n)
        if candidates is not None and count > len(candidates):
            raise InputError(
                f"{flag}facilities is {count}, but {flag}candidates holds only "
                f"{len(candidates)} point{'s' * (len(candidates) != 1)}"
            )
        existing = self._points(self.existing, "existing", n) or None
        reach = self._reach(0 if repel is None else len(repel))
        return replace(
            self, reach=reach, facilities=count, existing=existing, candidates=candidates
        )

    def _check_maximin(self, repel: Sites | None) -> None:
        name = f"{self.dashes}objective maximin"
        if repel is None:
            raise InputError(f"{name} needs repelling sites to stay away from")
        if self.facilities > 1:
            raise InputError(
                f"{name} sites one facility, but {self.dashes}facilities is {self.facilities}; "
                f"{self.dashes}alternatives gives several places a distance apart"
            )
        if self.fades:
            raise InputError(
                f"{name} counts only the least distance; leave out {self.dashes}nuisance"
            )

    def _reach(self, count: int) -> Array:
        name = f"{self.dashes}reach"
        if self.reach is None:
            if self.fades and count:
                raise InputError(
                    f"{self.dashes}nuisance {self.nuisance} needs {name}, the distance over which "
                    "it fades"
                )
            return np.ones(count)
        if not self.fades:
            raise InputError(
                f"{name} needs a nuisance that fades; set {self.dashes}nuisance to one of "
                + ", ".join(list(NUISANCES)[1:])
            )
        reach = arrays.vector(self.reach, name, count if np.ndim(self.reach) else 1)
        if (reach <= 0).any():
            raise InputError(f"{name} must be positive, not {reach.min():g}")
        if (
            not 1 / _limits.COORDINATE
            <= reach.min(initial=1)
            <= reach.max(initial=1)
            <= _limits.COORDINATE
        ):
            raise InputError(f"{name} must lie within a factor of {_limits.COORDINATE:g} of one")
        return reach * np.ones(count)

    def _points(self, given: Any, name: str, n: int) -> Sites | None:
        if given is None:
            return None
        name = self.dashes + name
        if not isinstance(given, Sites):
            points = arrays.numbers(given, name)
            if points.size and np.abs(points).max() > _limits.COORDINATE:
                raise InputError(f"{name} lies beyond the limit of {_limits.COORDINATE:g}")
            given = Sites(arrays.points(points, name, n)[0] if points.size else np.zeros((0, n)))
        if len(given) and given.n != n:
            raise InputError(f"{name} lies in R^{given.n}, but the sites in R^{n}")
        return given
