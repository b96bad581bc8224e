"""How a facility disturbs a repelling site, as a function of the distance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ..functions.calculus import total
from ..functions.convex import Convex
from ..functions.pieces import MaxSum
from .sites import Sites, facets_of, gauges_of

NUISANCES: dict[str, Callable[[Array, Array], Array]] = {
    "distance": lambda d, _: -d,
    "linear": lambda d, reach: np.maximum(reach - d, 0.0),
    "exponential": lambda d, reach: reach * np.exp(-d / reach),
    "gaussian": lambda d, reach: reach * np.exp(-np.square(d / reach)),
    "inverse": lambda d, reach: reach * (reach / d),
    "inverse-square": lambda d, reach: reach * np.square(reach / d),
}
"""Each at a distance and a reach, in the order of the numbers that the kernels know them by."""

_MOST_AXES = 10
"""The l1 norm in more dimensions has too many pieces."""


def is_polygonal(sites: Sites | None) -> bool:
    if sites is None:
        return True
    return sites.n <= _MOST_AXES and all(
        facets_of(gauge, sites.n) is not None for gauge in gauges_of(sites)[0]
    )


def floored_distances(sites: Sites, reach: Array, origin: Array) -> Convex:
    """The weighted sum of max(reach, distance) to origin + x, for polygonal gauges.

    Less the sum of the distances, it is the linear nuisance.
    """
    parts, (gauges, kinds) = [], gauges_of(sites)
    for kind, gauge in enumerate(gauges):
        chosen = (sites.weights > 0) & (True if kinds is None else kinds == kind)
        if chosen.any():
            weights, facets = sites.weights[chosen], facets_of(gauge, sites.n)
            assert facets is not None
            facets = np.vstack([facets, np.zeros(sites.n)])
            heights = -facets @ (sites.points[chosen] - origin).T
            heights[-1] = reach[chosen]
            slopes = (facets[:, None] * weights[:, None]).reshape(-1, sites.n)
            parts.append(MaxSum(slopes, (heights * weights).ravel(), len(facets)))
    return total(parts, sites.n)
