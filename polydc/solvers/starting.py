"""The user's starting point."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .search import Search


def try_start(search: Search, start: Array) -> None:
    """Offer the point, within the variables' bounds. NaN stands for an entry that was not given."""
    lower, upper = search.problem.region.plain_bounds
    if (lower <= upper).all():
        x = np.clip(np.where(np.isfinite(start), start, 0.0), lower, upper)
        search.given_start = x
        with np.errstate(all="ignore"):
            search.offer(x[None])
